"""`consequences.py FACTS PROGRAM...` counts clingo's cautious and brave consequences in the product's JSON form.

The last line gives the time spent inside clingo, so that neither Python's start nor this script is charged to it.
"""

import json
import re
import sys
import time
from collections import Counter
from pathlib import Path

import clingo


def consequences(control: clingo.Control, mode: str) -> tuple[Counter[str], float]:
    """The number of shown atoms of each predicate that hold in `mode`, and the seconds it took to find them."""
    settings = control.configuration.solve
    assert isinstance(settings, clingo.Configuration)
    settings.enum_mode = mode
    counts: Counter[str] = Counter()
    cost: list[int] = []
    finished = 0.0

    def count(model: clingo.Model) -> None:
        nonlocal finished
        finished = time.perf_counter()
        cost.extend(model.cost)
        counts.update(symbol.name for symbol in model.symbols(shown=True))

    began = time.perf_counter()
    if not control.solve(on_last=count).satisfiable:
        sys.exit("the program has no stable model")
    # The next search need not prove the least cost again.
    if cost:
        settings.opt_mode = ",".join(["enum", *map(str, cost)])
    return counts, finished - began


def main(facts: str, *programs: str) -> None:
    """Grounds once and solves twice."""
    began = time.perf_counter()
    control = clingo.Control(["--models=0", "--warn=none", "--opt-mode=optN"])
    for path in (facts, *programs):
        control.load(path)
    control.ground()
    grounding = time.perf_counter() - began
    true, cautious = consequences(control, "cautious")
    possible, brave = consequences(control, "brave")
    for program in programs:
        for name in re.findall(r"#show (\w+)/", Path(program).read_text(encoding="utf-8")):
            print(json.dumps({"relation": name, "true": true[name], "indefinite": possible[name] - true[name]}))
    print(json.dumps({"own_seconds": grounding + cautious + brave}))


if __name__ == "__main__":
    main(*sys.argv[1:])
