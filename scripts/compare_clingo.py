#!/usr/bin/env python3
"""Compares a tertium binary with clingo on seeded random programs.

Under `stable`, the true rows must be clingo's cautious consequences, and the true and indefinite rows together its
brave ones. On a program without `not`, the same must hold under `gcwa`. Needs `pip install clingo`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from random import Random

import clingo
from random_programs import head_cycles, whole_language
from search_programs import large_bounds, loops_of_choices

FAMILIES = {
    "head-cycles": head_cycles,
    "language": whole_language,
    "loops-of-choices": loops_of_choices,
    "large-bounds": large_bounds,
}
EXIT_INCONSISTENT = 3
TIMEOUT_SECONDS = 60
MOST_REPORTS = 3

# Rows that are not false, an indefinite one with `?` after it. An inconsistent program has one row that says so.
Rows = frozenset[str]
INCONSISTENT = Rows({"(inconsistent)"})


class RunError(Exception):
    """The binary gave no answer."""


def consequences(program: str, mode: str) -> Rows | None:
    # With its equivalence preprocessing on, clingo 5.8 loses answer sets of some disjunctive programs.
    control = clingo.Control(["--eq=0", "--models=0", f"--enum-mode={mode}", "--warn=none"])
    control.add("base", [], program)
    control.ground([("base", [])])
    last = None
    with control.solve(yield_=True) as models:
        for model in models:
            last = Rows(str(symbol) for symbol in model.symbols(shown=True))
    return last


def clingo_rows(program: str) -> Rows:
    cautious, brave = consequences(program, "cautious"), consequences(program, "brave")
    if cautious is None or brave is None:
        return INCONSISTENT
    return cautious | {f"{row}?" for row in brave - cautious}


def row(line: str) -> str:
    fields = json.loads(line)
    arguments = f"({','.join(map(str, fields['tuple']))})" if fields["tuple"] else ""
    return f"{fields['relation']}{arguments}{'?' if fields['truth'] == 'indefinite' else ''}"


def tertium_rows(binary: Path, path: Path, semantics: str, workers: int) -> Rows:
    command = [str(binary), "run", str(path), "-s", semantics, "--workers", str(workers), "--format", "json"]
    try:
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=TIMEOUT_SECONDS, check=False)
    except subprocess.TimeoutExpired as error:
        raise RunError(f"no answer in {TIMEOUT_SECONDS} s") from error
    if done.returncode == EXIT_INCONSISTENT:
        return INCONSISTENT
    if done.returncode != 0:
        raise RunError(f"exit {done.returncode}\n{done.stderr}")
    return Rows(map(row, done.stdout.splitlines()))


def disagreements(binary: Path, path: Path, program: str, wanted: Rows, workers: int) -> Iterator[str]:
    path.write_text(program, encoding="utf-8")
    for semantics in ["stable"] if "not " in program else ["stable", "gcwa"]:
        try:
            got = tertium_rows(binary, path, semantics, workers)
        except RunError as error:
            yield f"under {semantics}: {error}"
            continue
        if got != wanted:
            yield f"under {semantics}: only clingo has {sorted(wanted - got)}, only tertium {sorted(got - wanted)}"


def compare(binary: Path, family: str, seeds: range, path: Path) -> bool:
    """Prints the first disagreements and a summary, and tells whether there were none."""
    tally: Counter[str] = Counter()
    for seed in seeds:
        program = FAMILIES[family](Random(seed))
        wanted = clingo_rows(program)
        faults = list(disagreements(binary, path, program, wanted, workers=1 + seed % 2))
        tally["failed"] += bool(faults)
        tally["inconsistent"] += wanted == INCONSISTENT
        tally["in doubt"] += any(each.endswith("?") for each in wanted)
        if faults and tally["failed"] <= MOST_REPORTS:
            print(f"--family {family} --seed {seed}", program, *faults, "", sep="\n", flush=True)
    print(
        f"{family}: {tally['failed']} of {len(seeds)} programs disagree "
        f"({tally['in doubt']} have indefinite rows, {tally['inconsistent']} are inconsistent)"
    )
    return not tally["failed"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="such as target/release/tertium")
    parser.add_argument("--count", type=int, default=300, help="programs of each family (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="the first seed (default: %(default)s)")
    parser.add_argument("--family", choices=FAMILIES, help="only this family of programs")
    options = parser.parse_args()
    if not options.binary.is_file():
        parser.error(f"{options.binary} is not a file")
    seeds = range(options.seed, options.seed + options.count)
    families = [options.family] if options.family else list(FAMILIES)
    with tempfile.TemporaryDirectory() as folder:
        agreed = [compare(options.binary.resolve(), family, seeds, Path(folder, "random.dl")) for family in families]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
