"""The benchmark's command line."""

from argparse import ArgumentParser, ArgumentTypeError
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from .workloads import WORKLOADS, Workload


@dataclass(frozen=True)
class Options:
    """The fields are described by `--help`."""

    sections: list[str]
    workloads: Mapping[str, Workload]
    binary: Path | None
    repeats: int
    patience: float
    timeout: float
    workers: int
    scale: float
    seed: int
    markdown: Path | None
    chart: Path | None


def parse(sections: Collection[str]) -> Options:
    """Reads the process's arguments, and exits with status 2 if they are wrong."""
    parser = _parser(sections)
    values = vars(parser.parse_args())
    for name in ("repeats", "timeout", "workers", "scale"):
        if values[name] <= 0:
            parser.error(f"--{name} must be above 0")
    folders, files = values.pop("inputs"), values.pop("table")
    if edge_list := values.pop("edge_list"):
        files.append(("edge-list.edge", edge_list))
    try:
        real = _real_workloads(folders, files)
    except ValueError as error:
        parser.error(str(error))
    if "edge-list" in (values["workloads"] or ()) and "edge-list" not in real:
        parser.error("the workload edge-list needs --edge-list FILE")
    names = values["workloads"] or [name for name in WORKLOADS if name != "edge-list" or name in real]
    values["workloads"] = {name: real.get(name, WORKLOADS[name]) for name in names}
    return Options(**values)


def _parser(sections: Collection[str]) -> ArgumentParser:
    parser = ArgumentParser(description="Runs Tertium beside its peers, checks their counts, and marks each target.")
    add = parser.add_argument
    for option, names, default in (("--sections", sections, list(sections)), ("--workloads", WORKLOADS, None)):
        add(option, nargs="+", choices=list(names), default=default, metavar="NAME", help=f"of {', '.join(names)}")
    add("--binary", type=_existing, metavar="PATH", help="measure this tertium, and do not build one")
    add("--repeats", type=int, default=3, metavar="N", help="runs to take each median over (%(default)s)")
    add("--patience", type=float, default=3, metavar="SECONDS", help="stop repeating after this long (%(default)s)")
    add("--timeout", type=float, default=120, metavar="SECONDS", help="stop a run after this long (%(default)s)")
    add("--workers", type=int, default=2, metavar="N", help="threads for each parallel engine (%(default)s)")
    add("--scale", type=float, default=1, help="multiplies every generated input; the targets are for %(default)s")
    add("--seed", type=int, default=1, help="for the generated inputs (%(default)s)")
    add("--inputs", type=_pair, action="append", default=[], metavar="NAME=DIR", help="real tables for a workload")
    add("--table", type=_pair, action="append", default=[], metavar="NAME.TABLE=FILE", help="real rows for one table")
    add("--edge-list", type=_existing, metavar="FILE", help="also take the transitive closure of a SNAP edge list")
    add("--markdown", type=Path, metavar="FILE", help="also write the report to this file")
    add("--chart", type=Path, metavar="FILE", help="write an SVG chart of the product against its peers")
    return parser


def _existing(text: str) -> Path:
    if not Path(text).exists():
        raise ArgumentTypeError(f"{text} does not exist")
    return Path(text).resolve()


def _pair(text: str) -> tuple[str, Path]:
    name, equals, path = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text} has no =")
    if name.partition(".")[0] not in WORKLOADS:
        raise ArgumentTypeError(f"{name} names no workload; there are {', '.join(WORKLOADS)}")
    return name, _existing(path)


def _real_workloads(folders: list[tuple[str, Path]], files: list[tuple[str, Path]]) -> dict[str, Workload]:
    """The workloads that the user gave files for. A table that has several holds the rows of them all."""
    found: defaultdict[str, dict[str, list[Path]]] = defaultdict(dict)
    for name, folder in folders:
        if name not in WORKLOADS:
            raise ValueError(f"--inputs takes a whole workload; use --table for {name}")
        for table in WORKLOADS[name].data.columns:
            paths = (folder / f"{table}.{suffix}" for suffix in ("csv", "tsv", "facts"))
            found[name].setdefault(table, []).extend(path for path in paths if path.is_file())
    for qualified, path in files:
        name, _, table = qualified.partition(".")
        if table not in (known := WORKLOADS[name].data.columns):
            raise ValueError(f"{qualified} is no table; {name} has {', '.join(known)}")
        found[name].setdefault(table, []).append(path)
    for name, given in found.items():
        for table in WORKLOADS[name].data.columns:
            if not given.get(table):
                raise ValueError(f"{name} has no file for its table {table}: add --table {name}.{table}=FILE")
    return {name: replace(WORKLOADS[name], files=given) for name, given in found.items()}
