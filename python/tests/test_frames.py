"""Frames in and out, with the real libraries."""

from datetime import date, datetime, time
from decimal import Decimal

import duckdb
import pandas
import polars
import pyarrow
import pytest

import tertium
from tertium import Program, Truth

pytestmark = pytest.mark.filterwarnings("error")

SALES = "#decl sale(id: int, item: text?, price: decimal?, day: date, at: time, seen: timestamp). #show sale/6."
ROWS = [
    (1, "pen", Decimal("2.5"), date(2024, 2, 29), time(8, 30), datetime(2024, 3, 1, 19, 10, 0, 250000)),
    (2, None, None, date(1960, 1, 1), time(0, 0), datetime(1960, 1, 1)),
]
NAMES = ["id", "item", "price", "day", "at", "seen"]
TABLE = pyarrow.table(dict(zip(NAMES, zip(*ROWS, strict=True), strict=True)))


def rows(relation):
    return [row for row, _ in relation]


@pytest.mark.parametrize("convert", [lambda it: it, pyarrow.Table.to_pandas, polars.from_arrow, duckdb.from_arrow])
def test_each_library_gives_the_same_rows_by_the_columns_names(convert):
    shuffled = TABLE.select(NAMES[::-1]).append_column("ignored", [[[1], [2]]])
    assert rows(Program(SALES).run({"sale": convert(shuffled)})["sale"]) == ROWS
    with Program(SALES).live({"sale": []}) as database:
        assert [change.row for change in database.commit(insert={"sale": convert(shuffled)})] == ROWS


def test_each_library_takes_the_rows_with_their_types():
    relation = Program(SALES).run({"sale": ROWS})["sale"]
    wanted = [(*row, "true") for row in ROWS]
    assert relation.to_arrow().select(NAMES).cast(TABLE.schema) == TABLE
    assert relation.to_polars().rows() == wanted
    assert duckdb.from_arrow(relation.to_arrow()).fetchall() == wanted
    frame = relation.to_pandas()
    assert (list(frame.columns), tuple(frame.iloc[0])) == ([*NAMES, "truth"], wanted[0])


def test_an_empty_relation_has_its_declared_types():
    table = Program(SALES).run({"sale": TABLE.slice(0, 0)})["sale"].to_arrow()
    assert [str(kind) for kind in table.schema.types[:4]] == ["int64", "string", "decimal128(38, 0)", "date32[day]"]


def test_a_column_gets_the_narrowest_type_that_holds_all_its_values():
    relation = Program("p(1, 1, #null, 1). p(2, 0.25, 9007199254740993, a) | q. #show p/4.").run()["p"]
    frame = relation.to_pandas()
    assert [list(frame[name])[1] for name in frame] == [2, Decimal("0.25"), 9007199254740993, "a", "indefinite"]
    assert frame.iloc[0, 3] == "1"


def test_pandas_ways_with_gaps_categories_zones_and_indexes():
    frame = pandas.DataFrame(
        {
            "n": [1, None, 3],
            "kind": pandas.Categorical(["a", None, "b"]),
            "small": pandas.Series([0.1, 0.2, 0.3], dtype="float32"),
            "at": pandas.to_datetime(["2024-01-01 02:00", None, "2024-01-01 03:00"]).tz_localize("Etc/GMT-2"),
        }
    ).iloc[[1, 0]]
    wanted = [(None, None, Decimal("0.2"), None), (1, "a", Decimal("0.1"), datetime(2024, 1, 1))]
    assert rows(Program("#show p/4.").run({"p": frame})["p"]) == wanted


def test_many_batches_and_threads_lose_no_row():
    frame = polars.concat(
        [polars.DataFrame({"a": range(start, start + 30_000)}) for start in (0, 30_000)], rechunk=False
    )
    answers = Program("q(B, A) :- p(A, B).").run({"p": frame.with_columns(b=polars.col("a").cast(str))})
    assert answers["q"].to_polars().select("A", "B").sort("A").rows() == [(row, str(row)) for row in range(60_000)]
    assert answers.truth("q", "59999", 59_999) is Truth.TRUE


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"n": [1, None], "m": [1, 1]}, "row 2"),
        ({"n": [1.5], "m": [1]}, "1.5"),
        ({"n": [float("inf")], "m": [1]}, "out of range"),
        ({"n": [[1]], "m": [1]}, "column `n`"),
        ({"m": [1], "other": [1]}, "no column `n`"),
    ],
)
def test_a_frame_that_does_not_fit_is_refused(columns, cause):
    with pytest.raises(tertium.ProgramError, match=cause):
        Program("#decl p(n: int, m: int).").run({"p": pyarrow.table(columns)})
