"""An account whose files name several meters: one meter twice, one that was replaced, or a choice to make."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from domain.calendar import time_text
from domain.overlaps import Reconciled, reconcile, whole
from domain.series import DAY_MINUTES
from domain.submission import Problem, Read


def _added(reads: Sequence[Read]) -> Iterator[Read]:
    run: list[Read] = []
    end = 0
    for read in sorted(reads, key=lambda read: read.interval.start):
        if run and read.interval.start >= end:
            yield whole(run)
            run = []
        end = max(end, read.interval.end) if run else read.interval.end
        run.append(read)
    yield whole(run)


def _follow_each_other(meters: Sequence[Sequence[Read]]) -> bool:
    """Each runs before the next, but for the read in which it was changed. A removed meter may go on with zeros."""
    running = ([r.interval for r in reads if r.interval.delivered_kwh or r.interval.received_kwh] for reads in meters)
    runs = sorted(filter(None, running))
    return all(
        old[-1].start <= new[0].start and old[0].start < new[-1].start and old[-1].end - new[0].start <= DAY_MINUTES
        for old, new in pairwise(runs)
    )


def one_series(account: str, reads: Sequence[Read], chosen: frozenset[str], warnings: list[Problem]) -> Reconciled:
    """Where `chosen` names any of the account's meters, those count, and are added up."""
    meters: dict[str, list[Read]] = {}
    for read in reads:
        meters.setdefault(read.meter, []).append(read)
    picked = chosen & meters.keys()
    each = {name: reconcile(own) for name, own in meters.items() if not picked or not name or name in picked}
    if len(each) == 1:
        return next(iter(each.values()))
    repeats, problems = sum(r.repeats for r in each.values()), [p for r in each.values() for p in r.problems]
    named, unnamed = {name: r.reads for name, r in each.items() if name}, each[""].reads if "" in each else []
    together = [read for own in named.values() for read in own]
    names, first, as_one = ", ".join(sorted(named)), together[0], reconcile(together)
    if picked:
        together = list(_added(together))
    elif not as_one.problems:
        together, repeats = as_one.reads, repeats + as_one.repeats
        cause = f"meters {names} have the same reads, which are counted once. If they are two meters, name both"
        warnings += [first.problem(None, cause, "meter")] * bool(as_one.repeats)
    elif _follow_each_other(list(named.values())):
        together = list(_added(together))
        warnings.append(first.problem(None, f"meters {names} follow each other, and are added up where they meet"))
    else:
        at = min(read.interval.start for read in together)
        cause = f"account {account} has meters {names} side by side, from {time_text(at)}"
        cause += ". Name the one that counts, or each one that is to be added"
        return Reconciled([], 0, [*problems, first.problem(None, cause, "meter")])
    result = reconcile([*together, *unnamed])
    return Reconciled(result.reads, repeats + result.repeats, problems + result.problems)
