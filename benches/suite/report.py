"""The results as Markdown, with the columns padded so that a terminal shows them well too."""

import os
import platform
from collections import Counter
from pathlib import Path

from .options import Options
from .results import Results, Table, number


def markdown(results: Results, options: Options) -> str:
    """The whole report."""
    targets = Table("Targets", ("Workload", "Measure", "Figure", "Target", "Verdict"))
    for target in results.targets:
        bound = f"{target.side} {target.bound:g}{target.unit}"
        targets.rows.append((target.subject, target.what, number(target.figure, target.unit), bound, target.verdict))
    verdicts = Counter(target.verdict.lower() for target in results.targets)
    tally = ", ".join(f"{count} {verdict}" for verdict, count in sorted(verdicts.items())) or "none"
    parts = [
        _setting(options),
        *(_table(table) for table in (*results.tables, targets) if table.rows),
        _list("Notes", results.notes),
        _list("Faults", results.faults),
        f"Targets: {tally}. Comparisons of counts that agreed: {results.agreements}. Faults: {len(results.faults)}.",
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _setting(options: Options) -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next(
        (line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine()
    )
    gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{model}, {len(os.sched_getaffinity(0))} cores, {gib:.0f} GiB. Workers: {options.workers}. "
        f"Seed: {options.seed}.\nEach figure is the median of {options.repeats} runs, "
        f"or of as many as began within {options.patience:g} s."
    )


def _table(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    rows = [table.header, tuple("-" * width for width in widths), *table.rows]
    lines = (" | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return f"## {table.title}\n\n" + "\n".join(f"| {line} |" for line in lines)


def _list(title: str, items: list[str]) -> str:
    return f"## {title}\n\n" + "\n".join(f"- {item}" for item in dict.fromkeys(items)) if items else ""
