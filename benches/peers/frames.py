"""`frames.py BINARY` times two million rows through one rule: as frames in Python, and as CSV files in the command."""

import importlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from statistics import median

ROWS = 2_000_000
RULES = "#decl visit(id: int, city: text, days: int). stay(I, C, D) :- visit(I, C, D), D >= 0. #show stay/3."


def timed(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times)


def main(binary: str) -> None:
    tertium, polars = map(importlib.import_module, ("tertium", "polars"))
    random = Random(1)
    cities, days = [f"city {random.randrange(1000)}" for _ in range(ROWS)], random.choices(range(99), k=ROWS)
    frame = polars.DataFrame({"id": random.sample(range(ROWS), ROWS), "city": cities, "days": days})
    as_pandas, program = frame.to_pandas(), tertium.Program(RULES)
    with tempfile.TemporaryDirectory() as folder:
        frame.write_csv(Path(folder, "visit.csv"))
        Path(folder, "p.dl").write_text(RULES)
        command = [binary, "run", f"{folder}/p.dl", "--facts", folder, "--out", f"{folder}/out"]
        times = {
            "CSV files": timed(lambda: subprocess.run(command, check=True)),
            "polars": timed(lambda: program.run({"visit": frame})["stay"].to_polars()),
            "pandas": timed(lambda: program.run({"visit": as_pandas})["stay"].to_pandas()),
        }
    print(json.dumps(times))


if __name__ == "__main__":
    main(*sys.argv[1:])
