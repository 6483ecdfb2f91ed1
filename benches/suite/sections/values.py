"""What a decimal, a date or a timestamp costs beside a small integer, and Parquet beside CSV."""

import subprocess
from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path
from random import Random

from .. import tables
from ..engines import Job
from ..paths import INPUTS
from ..results import Target, duration, number, ratio
from ..session import Measured, Session

_ROWS = 1_000_000

# Each type's spelling of a key below a million. The first is the measure of the others.
_TYPES: dict[str, Callable[[int], str]] = {
    "int": str,
    "decimal": lambda key: f"{key // 100}.{key % 100:02}",
    "date": lambda key: (date(1000, 1, 1) + timedelta(days=key)).isoformat(),
    "timestamp": lambda key: (datetime(2020, 1, 1) + timedelta(seconds=97 * key)).isoformat(),
}

# The rule of each task, and the types that it can take.
_TASKS = {
    "join": ("out(A, B) :- left(A, K), right(B, K).", list(_TYPES)),
    "sum": ("out(G, S) :- G = 0..9, S = #sum { K, A : left(A, K), A \\ 10 = G }.", ["int", "decimal"]),
}


def kinds(session: Session) -> None:
    """The same join and the same sum, on a column of each type."""
    results = session.results
    table = results.table("Kinds of value", "Task", "Type", "Time", "Peak")
    folders = {name: _prepare(name, int(_ROWS * session.options.scale), session.options.seed) for name in _TYPES}
    for task, (rule, types) in _TASKS.items():
        measured = {name: _measure(session, task, rule, name, folders[name]) for name in types}
        for name, own in measured.items():
            table.rows.append((task, name, duration(own.seconds), number(own.peak_mib, " MiB")))
            if name != "int":
                plain, subject = measured["int"], f"{task} on {name}"
                results.targets += [
                    Target(subject, "time against int", ratio(own.seconds, plain.seconds), "at most", 1.5),
                    Target(subject, "peak against int", ratio(own.peak_mib, plain.peak_mib), "at most", 1.5),
                ]


def formats(session: Session) -> None:
    """Loading the same rows from CSV and from Parquet."""
    results = session.results
    table = results.table("Loading a million rows", "Type", "CSV", "Parquet")
    for name in _TYPES:
        folder, times = _prepare(name, int(_ROWS * session.options.scale), session.options.seed), []
        for suffix in ("csv", "parquet"):
            program = folder / f"{suffix}.dl"
            program.write_text(f'#decl left(id: int, key: {name}). #input left "left.{suffix}". #show left/2.')
            command = (session.binary, "run", program, "--workers", str(session.options.workers))
            job = Job(f"Tertium, {suffix}", (*command, "--count", "--format", "json"), is_peer=False)
            times.append(session.measure(f"loading {name}", job).seconds)
            if suffix == "csv":
                subprocess.run([*command, "--format", "parquet", "--out", folder], check=True)
        table.rows.append((name, *map(duration, times)))
        results.targets.append(Target(f"loading {name}", "Parquet against CSV", ratio(*times[::-1]), "at most", 1))


def _prepare(name: str, rows: int, seed: int) -> Path:
    folder, random = INPUTS / f"values-{name}-{rows}-seed{seed}", Random(seed)
    folder.mkdir(parents=True, exist_ok=True)
    for side in ("left", "right"):
        cells = ((row, _TYPES[name](random.randrange(min(rows, _ROWS)))) for row in range(rows))
        tables.write(folder / f"{side}.csv", ["id", "key"], cells)
    return folder


def _measure(session: Session, task: str, rule: str, name: str, folder: Path) -> Measured:
    program = folder / f"{task}.dl"
    sides = [side for side in ("left", "right") if side in rule]
    declared = [f'#decl {side}(id: int, key: {name}). #input {side} "{side}.csv".' for side in sides]
    program.write_text("\n".join([*declared, rule, "#show out/2.\n"]))
    command = (session.binary, "run", program, "--count", "--format", "json", "--workers", str(session.options.workers))
    return session.measure(f"values {task}", Job(f"Tertium, {name}", command, is_peer=False))
