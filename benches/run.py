#!/usr/bin/env python3
"""Runs Tertium's benchmark. See README.md beside this file, or `--help`."""

import sys

from suite import chart, options, report, toolchain
from suite.sections import SECTIONS
from suite.session import Session


def main() -> int:
    """Exits with 1 if a run failed or two counts differ. A missed target is a finding, not a failure."""
    chosen = options.parse(SECTIONS)
    if not sys.platform.startswith("linux"):
        sys.exit("The benchmark reads memory and CPU use as Linux reports them, so it runs only there.")
    session = Session(chosen, chosen.binary or toolchain.product())
    for name in chosen.sections:
        SECTIONS[name](session)
    text = report.markdown(session.results, chosen)
    print(text, end="")
    for path, content in ((chosen.markdown, text), (chosen.chart, chart.svg(session.results.races))):
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content, encoding="utf-8")
    return 1 if session.results.faults else 0


if __name__ == "__main__":
    sys.exit(main())
