"""What a program answers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum
from typing import TYPE_CHECKING, NoReturn

from . import _native, display

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

Value = None | int | Decimal | date | time | datetime | str
Row = tuple[Value, ...]

_ROWS_AT_ONCE = 4096


class Truth(Enum):
    """Whether a row holds in every world, in some, or in none."""

    TRUE = "true"
    INDEFINITE = "indefinite"
    FALSE = "false"

    def __bool__(self) -> bool:
        if self is Truth.INDEFINITE:
            raise TypeError("an indefinite row is neither true nor false: test it with `is Truth.TRUE`")
        return self is Truth.TRUE

    def __str__(self) -> str:
        return self.value


class Relation:
    """The true and the indefinite rows of one relation, in order. As a frame, it has a last column `truth`."""

    def __init__(self, native: _native.Relation) -> None:
        self._native = native
        self.name: str = native.name()
        self.columns: list[str] = native.columns()

    def __len__(self) -> int:
        return self._native.len()

    def __iter__(self) -> Iterator[tuple[Row, Truth]]:
        for start in range(0, len(self), _ROWS_AT_ONCE):
            yield from self._rows(start, start + _ROWS_AT_ONCE)

    def _rows(self, start: int, stop: int) -> list[tuple[Row, Truth]]:
        return [(row, Truth.TRUE if holds else Truth.INDEFINITE) for row, holds in self._native.rows(start, stop)]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.stream()

    def to_arrow(self) -> pyarrow.Table:
        import pyarrow

        return pyarrow.table(self)

    def to_polars(self) -> polars.DataFrame:
        import polars

        return polars.DataFrame(self)

    def to_pandas(self) -> pandas.DataFrame:
        """It needs pyarrow. Integers with gaps stay integers."""
        import pandas

        table = self.to_arrow()
        frame = table.to_pandas(split_blocks=True)
        for name, column in zip(table.column_names, table.columns, strict=True):
            if column.null_count and column.type == "int64":
                frame[name] = column.to_pandas(types_mapper=lambda _: pandas.Int64Dtype())
        return frame

    def _preview(self) -> display.Preview:
        rows = [[*row, truth] for row, truth in self._rows(0, display.MOST_ROWS)]
        return display.Preview(self.name, [*self.columns, "truth"], rows, len(self))

    def __repr__(self) -> str:
        return self._preview().text()

    def _repr_html_(self) -> str:
        return self._preview().html()


class Answers(Mapping[str, Relation]):
    """The output relations by name. Where two share one, each is also found as `name/arity`."""

    def __init__(self, native: _native.Answers) -> None:
        self._native = native
        self._relations: dict[str, Relation] = {}
        for relation in map(Relation, native.relations()):
            is_taken = relation.name in self._relations
            self._relations[_signature(relation) if is_taken else relation.name] = relation

    def __getitem__(self, name: str) -> Relation:
        found = self._relations.get(name)
        if found is None:
            found = next((it for it in self._relations.values() if _signature(it) == name), None)
        return self._refuse(name) if found is None else found

    def __iter__(self) -> Iterator[str]:
        return iter(self._relations)

    def __len__(self) -> int:
        return len(self._relations)

    def truth(self, relation: str, *row: Value | float) -> Truth:
        found = self._native.truth(relation, row)
        return self._refuse(f"{relation}/{len(row)}") if found is None else Truth(found)

    @property
    def cost(self) -> list[tuple[Value, Value]]:
        """With preferences, each level's sum in the best worlds and then the level, highest first."""
        return self._native.cost()

    def _refuse(self, name: str) -> NoReturn:
        outputs = ", ".join(map(_signature, self._relations.values())) or "none"
        raise KeyError(f"{name} is not an output; they are {outputs}")

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self.values()))

    def _repr_html_(self) -> str:
        return "".join(relation._repr_html_() for relation in self.values())


def _signature(relation: Relation) -> str:
    return f"{relation.name}/{len(relation.columns)}"


@dataclass(frozen=True)
class Change:
    """A row whose truth a commit changed."""

    relation: str
    row: Row
    truth: Truth
    was: Truth


@dataclass(frozen=True, repr=False)
class Explanation:
    """Why a row has its truth. `str()` gives what the command `why` prints."""

    truth: Truth
    _text: str
    _json: str

    def to_json(self) -> str:
        """What the command prints with `--format json`."""
        return self._json

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return display.tree(self._text)
