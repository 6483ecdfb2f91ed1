"""DuckDB's side of the warehouse.

`warehouse.py tables SCALE FOLDER` writes TPC-H as Parquet, clean and with rivals for a tenth of three tables' keys.
`warehouse.py answer SQL FOLDER THREADS` prints the rows as the product would, and the time spent inside DuckDB.
"""

import json
import subprocess
import sys
import sysconfig
import time
from decimal import Decimal
from pathlib import Path

import duckdb

# Each table's key, and how the rival differs.
RIVALS = {
    "customer": ("c_custkey", "(c_nationkey + 7) % 25 as c_nationkey, 'BUILDING' as c_mktsegment"),
    "orders": ("o_orderkey", "o_orderdate + 45 as o_orderdate, '2-HIGH' as o_orderpriority"),
    "lineitem": (
        "l_orderkey, l_linenumber",
        "l_shipdate - 25 as l_shipdate, l_receiptdate - 9 as l_receiptdate, "
        "(l_discount + 0.02)::decimal(15, 2) as l_discount",
    ),
}


def tables(scale: str, folder: str) -> None:
    """Also writes `updates.txt` for the question `local`, each of whose commits adds or removes a rival."""
    clean, conflicting = Path(folder, "clean"), Path(folder, "conflicting")
    conflicting.mkdir(parents=True, exist_ok=True)
    generator = Path(sysconfig.get_path("scripts"), "tpchgen-cli")
    subprocess.run([generator, "parquet", "-s", scale, "--output-dir", clean], check=True)
    for path in clean.glob("*.parquet"):
        rows = f"from '{path}'"
        if path.stem in RIVALS:
            key, rival = RIVALS[path.stem]
            rows += f" union all select * replace ({rival}) from '{path}' where hash({key}) % 10 = 0"
        duckdb.sql(f"copy ({rows}) to '{conflicting / path.name}'")
    # Orders of the year in question, so that each commit reaches the joins.
    orders = f"select o_orderkey, o_custkey from '{clean}/orders.parquet' where year(o_orderdate) = 1994 order by 1"
    facts = [f'orders({order}, {buyer}, "1996-01-01").' for order, buyer in duckdb.execute(orders).fetchmany(100)]
    Path(folder, "updates.txt").write_text("".join(f"{sign}{fact}\ncommit.\n" for fact in facts for sign in "+-"))


def answer(statement: str, folder: str, threads: str) -> None:
    """The last column of a row says whether it is certain."""
    began = time.perf_counter()
    with duckdb.connect(config={"threads": threads}) as database:
        for path in Path(folder).glob("*.parquet"):
            database.sql(f"create view {path.stem} as from '{path}'")
        rows = database.sql(statement).fetchall()
    seconds = time.perf_counter() - began
    for *cells, is_certain in rows:
        row = ", ".join(str(cell) if isinstance(cell, Decimal) else json.dumps(cell) for cell in cells)
        print(f'{{"tuple": [{row}], "truth": "{"true" if is_certain else "indefinite"}"}}')
    print(json.dumps({"own_seconds": seconds}))


if __name__ == "__main__":
    if sys.argv[1] == "tables":
        tables(*sys.argv[2:])
    else:
        answer(*sys.argv[2:])
