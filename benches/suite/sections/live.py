"""Update streams: what a commit costs, and that the answers stay right."""

from dataclasses import replace

from .. import engines
from ..results import Target, duration, number, ratio
from ..session import Case, Measured, Session

_WITH_PEER = ("closure", "reach")
# The least speed-up of a commit over a fresh run. Every commit on `companies` touches its one hard cluster.
_WITH_DOUBT = {"repair": 500, "blood": 500, "game": 500, "companies": 10}
_OTHERS = ("pointsto", "lookup", "triangle")


def commits(session: Session) -> None:
    """Each stream must end with the counts of a fresh run on the tables that it leaves."""
    results = session.results
    table = results.table("Live", "Workload", "Engine", "Load", "Median commit", "Peak", "Fresh run / commit")
    for case in session.cases((*_WITH_PEER, *_WITH_DOUBT, *_OTHERS)):
        after = replace(case, label=f"{case.label} after its updates", input=case.input.after_updates)
        session.product(after, once=True)
        fresh = session.product(case)
        job = engines.tertium(
            session.binary, case.workload, case.input, session.options.workers, "--updates", case.input.updates
        )
        ours = session.measure(after.label, replace(job, engine=f"{job.engine}, live"))
        if ours.history:
            session.agree(case.label, ours.engine, ours.history[0])
        shown = [ours]
        if case.workload.name in _WITH_PEER:
            peer = session.measure(
                after.label, engines.differential(case.workload, case.input, session.options.workers)
            )
            _compare(session, case, ours, peer)
            shown.append(peer)
        if least := _WITH_DOUBT.get(case.workload.name):
            figure = ratio(fresh.seconds, ours.commit_seconds)
            results.targets.append(Target(case.label, "commit's speed-up over a fresh run", figure, "at least", least))
        if case.workload.name == "triangle":
            figure = ratio(ours.peak_mib, fresh.peak_mib)
            results.targets.append(Target(case.label, "live peak against one run", figure, "at most", 2.5))
        for each in shown:
            times = duration(each.load_seconds), duration(each.commit_seconds)
            gain = number(ratio(fresh.seconds, each.commit_seconds), "×") if each is ours else ""
            table.rows.append((case.label, each.engine, *times, number(each.peak_mib, " MiB"), gain))


def _compare(session: Session, case: Case, ours: Measured, peer: Measured) -> None:
    results = session.results
    for what, figure in (
        ("load", ratio(ours.load_seconds, peer.load_seconds)),
        ("median commit", ratio(ours.commit_seconds, peer.commit_seconds)),
        ("live peak", ratio(ours.peak_mib, peer.peak_mib)),
    ):
        results.targets.append(Target(case.label, f"{what} against {peer.engine}", figure, "at most", 1.25))
    for commit, (our_counts, peer_counts) in enumerate(zip(ours.history, peer.history, strict=False)):
        # Only the first difference is reported, since the later ones follow from it.
        if our_counts != peer_counts:
            subject = f"{case.label} at commit {commit}"
            session.agree(subject, peer.engine, peer_counts)
            session.agree(subject, ours.engine, our_counts)
            break
