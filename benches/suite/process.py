"""Runs one command under a time limit, and reads its JSON Lines."""

import json
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

Command = tuple[str | Path, ...]
Counts = Mapping[str, tuple[int, int]]
"""Each relation's true and indefinite rows."""


class RunError(Exception):
    """An engine gave no answer."""


class TimeLimitError(RunError):
    """An engine was stopped at the time limit."""


@dataclass
class Run:
    """What one run answered and cost. The last three fields are for live runs."""

    counts: dict[str, tuple[int, int]] = field(default_factory=dict)
    seconds: float = 0.0
    peak_mib: float = 0.0
    load_seconds: float = 0.0
    commit_seconds: list[float] = field(default_factory=list)
    history: list[Counts] = field(default_factory=list)
    """The counts after loading and after each commit."""


@contextmanager
def started(command: Sequence[str | Path], timeout: float) -> Iterator["subprocess.Popen[str]"]:
    """The running command, with pipes to and from it. The caller reads its output to the end."""
    expired = threading.Event()
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        # A group of its own lets one signal end both the meter and the engine below it.
        child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, text=True, process_group=0
        )

        def stop() -> None:
            expired.set()
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)

        timer = threading.Timer(timeout, stop)
        timer.start()
        try:
            # A command that dies closes its pipe; its exit status and message say more than that does.
            with suppress(BrokenPipeError):
                yield child
            child.communicate()
        finally:
            timer.cancel()
            if child.returncode is None:
                stop()
                child.wait()
        if expired.is_set():
            raise TimeLimitError(f"stopped after {timeout:g} s")
        if child.returncode != 0:
            errors.seek(0)
            raise RunError(" ".join(errors.read().split())[-400:] or f"exit status {child.returncode}")


def measure(meter: Path, command: Command, timeout: float) -> Run:
    """Runs the command once."""
    run = Run()
    began = time.perf_counter()
    with started((meter, *command), timeout) as child:
        assert child.stdout
        for line in child.stdout:
            _record(run, line, time.perf_counter() - began)
    return run


def _record(run: Run, line: str, elapsed: float) -> None:
    try:
        message = json.loads(line, parse_float=Decimal)
    except json.JSONDecodeError:
        message = None
    match message:
        case {"relation": name, "true": true, "indefinite": indefinite}:
            run.counts[name] = (true, indefinite)
        case {"tuple": row, "truth": truth}:
            # Where the values matter, each row counts as a relation of its own.
            cells = (f"{cell.normalize():f}" if isinstance(cell, Decimal) else str(cell) for cell in row)
            name = f"({', '.join(cells)})"
            run.counts[name] = (int(truth == "true"), int(truth == "indefinite"))
            if truth == "false":
                del run.counts[name]
        case {"cost": _}:
            pass
        case {"commit": commit, "micros": micros}:
            run.history.append(dict(run.counts))
            if commit == 0:
                # By the driver's clock, so that starting and reading tables count for every engine.
                run.load_seconds = elapsed
            else:
                run.commit_seconds.append(micros / 1e6)
        case {"own_seconds": seconds}:
            run.seconds = float(seconds)
        case {"wall_seconds": seconds, "peak_kib": peak}:
            run.seconds = run.seconds or float(seconds)
            run.peak_mib = peak / 1024
        case _:
            raise RunError(f"unexpected output: {line.strip()}")
