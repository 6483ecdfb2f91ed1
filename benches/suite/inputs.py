"""Lays out a workload's input as a folder that every engine can read."""

import hashlib
import shutil
from dataclasses import dataclass
from pathlib import Path
from random import Random

from . import generators, tables
from .paths import INPUTS
from .tables import Row
from .workloads import Data, Workload

_CHANGED_ROWS = 100
_UNUSED_VALUE = 100_000_000


@dataclass(frozen=True)
class Input:
    """A folder with `TABLE.csv` for each table, and an update stream."""

    data: Data
    folder: Path

    @property
    def updates(self) -> Path:
        return self.folder / "updates.txt"

    @property
    def after_updates(self) -> "Input":
        """The tables as the update stream leaves them."""
        return Input(self.data, self.folder / "after-updates")

    def table(self, name: str) -> Path:
        return self.folder / f"{name}.csv"

    def facts(self) -> Path:
        """A file of every row as a fact, for the peers that read no tables."""
        path = self.folder / "facts.lp"
        rows = ((name, row) for name in self.data.columns for row in tables.read(self.table(name)))
        with path.open("w", encoding="utf-8") as file:
            file.writelines(f"{tables.fact(name, row)}\n" for name, row in rows)
        return path


def prepare(workload: Workload, scale: float, seed: int) -> Input:
    """The workload's input, written only if the folder does not hold it already."""
    data = workload.data
    name = f"{workload.name}-real" if workload.files else f"{data.generator.__name__}-{scale:g}"
    made = Input(data, INPUTS / f"{name}-seed{seed}")
    stamp, digest = made.folder / "digest", _digest(workload)
    if stamp.exists() and stamp.read_text() == digest:
        return made
    shutil.rmtree(made.folder, ignore_errors=True)
    made.after_updates.folder.mkdir(parents=True)
    random = Random(seed)
    contents = _read_real(workload) if workload.files else data.generator(random, scale)
    for table, columns in data.columns.items():
        # Ascent counts a repeated row twice, and rows in key order would flatter an engine that sorts.
        rows: list[Row] = list(dict.fromkeys(map(tuple, contents[table])))
        if not workload.files:
            random.shuffle(rows)
        tables.write(made.table(table), columns.split(), rows)
        if table == data.updated_table:
            _write_updates(made, rows, random)
        else:
            shutil.copy(made.table(table), made.after_updates.table(table))
    stamp.write_text(digest)
    return made


def novel(row: Row, serial: int) -> Row:
    """The row with its last value replaced by one that no table holds, and that no other `serial` gives."""
    return (*row[:-1], _UNUSED_VALUE + serial)


def _digest(workload: Workload) -> str:
    """Changes when the real files do, or the code that makes inputs."""
    code = [Path(__file__).with_stem(stem) for stem in ("generators", "inputs", "puzzles", "tables", "workloads")]
    digest = hashlib.sha256(repr(workload.files).encode())
    for path in code + [path for paths in workload.files.values() for path in paths]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _read_real(workload: Workload) -> generators.Tables:
    contents: dict[str, list[Row]] = {table: [] for table in workload.files}
    for table, paths in workload.files.items():
        columns = workload.data.columns[table].split()
        for path in paths:
            rows = tables.read(path)
            if wrong := next((row for row in rows if len(row) != len(columns)), None):
                raise SystemExit(f"{path}: {table} has the columns {', '.join(columns)}, but a row is {wrong}")
            contents[table].extend(rows)
    return contents


def _write_updates(made: Input, rows: list[Row], random: Random) -> None:
    """Each commit removes a row or restores it.

    A tenth stay out and one new row comes in, so that an engine that ignored the stream would end with wrong counts.
    """
    table = made.data.updated_table
    columns = made.data.columns[table].split()
    chosen = random.sample(rows, min(_CHANGED_ROWS, len(rows)))
    gone = set(chosen[::10])
    changes = [(added, row) for row in chosen for added in ((0,) if row in gone else (0, 1))]
    new = [novel(row, 0) for row in chosen[:1]]
    changes += [(1, row) for row in new]
    commits = (f"{'+' if added else '-'}{tables.fact(table, row)}\ncommit.\n" for added, row in changes)
    made.updates.write_text("".join(commits), encoding="utf-8")
    tables.write(made.table("updates"), ["added", *columns], ((added, *row) for added, row in changes))
    tables.write(made.after_updates.table(table), columns, (row for row in rows + new if row not in gone))
