"""Reads and writes rows as tables and as facts."""

import csv
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

Row = Sequence[int | str]

# What the product, clingo and Prolog all read alike without quotes.
_BARE = re.compile(r"0|-?[1-9][0-9]*|(?!not$)[a-z][A-Za-z0-9_]*")


def read(path: Path) -> list[Row]:
    """The rows of a `.csv` or `.tsv` with a header, of a `.facts` file, or of a SNAP edge list with `#` comments."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        if path.suffix in (".csv", ".tsv"):
            rows = csv.reader(file, delimiter="," if path.suffix == ".csv" else "\t")
            next(rows, None)
            return [tuple(row) for row in rows if row]
        if path.suffix == ".facts":
            return [tuple(line.rstrip("\r\n").split("\t")) for line in file if line.strip()]
        return [tuple(line.split()) for line in file if line.strip() and not line.startswith("#")]


def write(path: Path, header: Sequence[str], rows: Iterable[Row]) -> None:
    """Writes a CSV file in the one form that the compiled peers read."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def fact(table: str, row: Row) -> str:
    """The row as a clause, such as `edge(1,2).`"""
    terms = (cell if _BARE.fullmatch(cell) else json.dumps(cell, ensure_ascii=False) for cell in map(str, row))
    return f"{table}({','.join(terms)})."
