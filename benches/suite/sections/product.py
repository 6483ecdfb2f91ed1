"""Costs of the product that no peer has a match for."""

from dataclasses import replace

from .. import engines
from ..engines import Job
from ..paths import PROGRAMS
from ..results import Target, duration, number, ratio
from ..session import Session


def strategies(session: Session) -> None:
    """The three ways to settle indefinite rows must agree, and `auto` must pick the faster."""
    table = session.results.table("Strategies", "Workload", "Strategy", "Time", "Peak")
    for case in session.cases(["blood"]):
        seconds = {}
        for strategy in ("auto", "compiled", "solver"):
            options = ("--strategy", strategy)
            job = engines.tertium(session.binary, case.workload, case.input, session.options.workers, *options)
            measured = session.measure(case.label, replace(job, engine=f"{job.engine}, {strategy}"))
            table.rows.append((case.label, strategy, duration(measured.seconds), number(measured.peak_mib, " MiB")))
            seconds[strategy] = measured.seconds
        auto = seconds.pop("auto")
        figure = ratio(auto, min(filter(None, seconds.values()), default=None))
        # When it picks well the two runs do the same work, so the margin is for noise.
        session.results.targets.append(Target(case.label, "auto against the faster strategy", figure, "at most", 1.15))


def start_up(session: Session) -> None:
    """A whole run on two facts."""
    command = (session.binary, "run", PROGRAMS / "startup.dl", "--count", "--format", "json")
    job = Job("Tertium", (*command, "--workers", str(session.options.workers)), is_peer=False)
    # A run this short is noisy, and cheap to repeat.
    measured = session.measure("start-up", job, repeats=10 * session.options.repeats)
    milliseconds = ratio(measured.seconds, 1e-3)
    session.results.targets.append(Target("start-up", "time for two facts", milliseconds, "at most", 10, " ms"))
