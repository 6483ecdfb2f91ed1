"""The command line that makes each engine answer a workload."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from . import toolchain
from .inputs import Input
from .paths import PEERS
from .process import Command
from .workloads import Workload


@dataclass(frozen=True)
class Job:
    """One engine, set up for one input."""

    engine: str
    command: Command
    is_peer: bool = True


class MissingPeerError(Exception):
    """A peer is not installed. The message says how to get it."""


def tertium(binary: Path, workload: Workload, given: Input, workers: int, *options: str | Path) -> Job:
    command: Command = (binary, "run", *workload.programs, "--facts", given.folder, "--count", "--format", "json")
    name = f"Tertium, {workers} worker{'s' * (workers != 1)}"
    return Job(name, (*command, "--workers", str(workers), *options), is_peer=False)


def ascent(workload: Workload, given: Input, workers: int, *, reordered: bool = False) -> list[Job]:
    """Serial and parallel Ascent; which is faster depends on the workload."""
    program, name = workload.rules[0], "Ascent"
    if reordered:
        program, name = f"{program}-reordered", "Ascent reordered"
    binary = ("env", f"RAYON_NUM_THREADS={workers}", toolchain.peer("ascent"))
    return [Job(f"{name}, {mode}", (*binary, program, mode, given.folder)) for mode in ("serial", "parallel")]


def differential(workload: Workload, given: Input, workers: int) -> Job:
    return Job("differential dataflow", (toolchain.peer("differential"), workload.rules[0], str(workers), given.folder))


def python_for(peer: str, packages: tuple[str, ...]) -> Path:
    python = toolchain.python_with(packages)
    if python is None:
        raise MissingPeerError(f"{peer} was skipped: `pip install {' '.join(packages)}` failed.")
    return python


def clingo(workload: Workload, given: Input) -> Job:
    python = python_for("clingo", toolchain.CLINGO)
    return Job("clingo", (python, PEERS / "consequences.py", given.facts(), *workload.programs))


def prolog(workload: Workload, given: Input) -> Job:
    if not shutil.which("swipl"):
        raise MissingPeerError("SWI-Prolog was skipped: `swipl` is not on the path. Debian has it in swi-prolog-nox.")
    return Job("SWI-Prolog", ("swipl", "-O", PEERS / f"{workload.rules[0]}.pl", "--", given.facts()))
