"""Reads that cover the same time: which repeat, refine or complete each other, and which disagree."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

from domain.calendar import time_text
from domain.money import exact_sum
from domain.series import Channel, Interval, Timeline
from domain.submission import Problem, Read

CHANNELS: tuple[Channel, ...] = get_args(Channel)
MAX_LAYERS = 8  # lengths of read that one file may give for the same time


class Meeting(NamedTuple):
    """New reads, and the old ones that they overlap. `result` would take the place of the old."""

    verdict: Literal["new", "repeats", "improves", "differs", "erases"]
    new: Sequence[Read]
    old: Sequence[Read]
    result: Sequence[Read]

    def problem(self, cause: str) -> Problem:
        here, there = whole(self.new).interval, whole(self.old).interval
        known = [f"{channel}_kwh" for channel in CHANNELS if channel in _channels(self.new) & _channels(self.old)]
        column = next((n for n in ("start", "minutes", *known) if getattr(here, n) != getattr(there, n)), "quality")
        return self.new[0].problem(column, f"{cause} ({described(self.old)})")


def described(reads: Sequence[Read]) -> str:
    total, lacks = whole(reads).interval, whole(reads).lacks
    energy = " and ".join(f"{_energy(reads, channel):f} kWh {channel}" for channel in CHANNELS if channel != lacks)
    span = f"{total.minutes} minutes from {time_text(total.start)}" + f" in {len(reads)} reads" * (len(reads) > 1)
    return f"{span}, {'estimated' if total.estimated else 'actual'}, {energy}"


def _energy(reads: Iterable[Read], channel: Channel) -> Decimal:
    return exact_sum(r.interval.delivered_kwh if channel == "delivered" else r.interval.received_kwh for r in reads)


def _channels(reads: Sequence[Read]) -> set[Channel]:
    """Those that all of them have."""
    return {channel for channel in CHANNELS if all(read.lacks != channel for read in reads)}


def _cover(reads: Sequence[Read]) -> tuple[int, int, int]:
    return reads[0].interval.start, reads[-1].interval.end, sum(read.interval.minutes for read in reads)


def whole(reads: Sequence[Read]) -> Read:
    """Their sum, from the first start to the last end."""
    start, end = min(r.interval.start for r in reads), max(r.interval.end for r in reads)
    estimated, first = any(read.interval.estimated for read in reads), reads[0]
    energy = _energy(reads, "delivered"), _energy(reads, "received")
    lacks = first.lacks if all(read.lacks == first.lacks for read in reads) else None
    return first._replace(interval=Interval(start, end - start, *energy, estimated, first.interval.row), lacks=lacks)


def _completed(new: Sequence[Read], old: Sequence[Read], channel: Channel) -> Read:
    """With the channel that the new reads lack, over the time that both cover."""
    read, kept = whole(new), _energy(old, channel)
    interval = read.interval._replace(estimated=read.interval.estimated or whole(old).interval.estimated)
    interval = interval._replace(delivered_kwh=kept) if channel == "delivered" else interval._replace(received_kwh=kept)
    return read._replace(interval=interval, lacks=None)


def _judge(new: Sequence[Read], old: Sequence[Read]) -> Meeting:
    ours, theirs = _channels(new), _channels(old)
    same_time, lost = _cover(new) == _cover(old), [c for c in CHANNELS if c not in ours and c != whole(old).lacks]
    if lost and not same_time and any(_energy(old, channel) for channel in lost):
        return Meeting("erases", new, old, ())
    result = [_completed(new, old, lost[0])] if lost and same_time and whole(new).lacks else new
    estimate, was_estimate = whole(new).interval.estimated, whole(old).interval.estimated
    agree = same_time and all(_energy(new, channel) == _energy(old, channel) for channel in ours & theirs)
    if agree and ours & theirs and estimate and not was_estimate:
        return Meeting("differs", new, old, result)
    if agree:
        cured = was_estimate and not whole(result).interval.estimated
        better = bool(ours - theirs) or cured or len(result) > len(old)
        return Meeting("improves" if better else "repeats", new, old, result)
    replaces = not estimate and all(read.interval.estimated for read in old)
    return Meeting("improves" if replaces else "differs", new, old, result)


class _Timed(NamedTuple):
    start: int
    end: int
    read: Read


class Standing:
    """Reads that do not overlap."""

    def __init__(self, reads: Iterable[Read] = ()) -> None:
        self._timeline: Timeline[_Timed] = Timeline()
        self.put(reads)

    def put(self, reads: Iterable[Read]) -> None:
        for read in reads:
            self._timeline.put(_Timed(read.interval.start, read.interval.end, read), 0)

    def under(self, read: Read) -> list[Read]:
        return [timed.read for timed, _ in self._timeline.overlapping(read.interval.start, read.interval.end)]

    def reads(self) -> list[Read]:
        return [timed.read for timed, _ in self._timeline.items()]

    def meet(self, reads: Iterable[Read]) -> Iterator[Meeting]:
        """`reads` are in time order, and do not overlap each other."""
        new: list[Read] = []
        old: list[Read] = []
        for read in reads:
            under = self.under(read)
            if old and not (under and under[0] is old[-1]):
                yield _judge(new, old)
                new, old = [], []
            if under:
                new.append(read)
                old += under[bool(old) :]
            else:
                yield Meeting("new", (read,), (), (read,))
        if old:
            yield _judge(new, old)


class Reconciled(NamedTuple):
    reads: list[Read]  # in time order
    repeats: int
    problems: list[Problem]


def _overlap(meeting: Meeting) -> Problem:
    other = meeting.old[0]
    return meeting.problem(f"the read overlaps the one at {other.file.name}, row {other.interval.row}")


def _layers(reads: Sequence[Read], problems: list[Problem]) -> Iterator[list[Read]]:
    """Runs that do not overlap: actual reads before estimates, file by file, and the shortest first."""
    groups: dict[tuple[object, ...], dict[tuple[object, ...], Read]] = {}
    for read in sorted(reads, key=lambda read: read.interval.estimated):
        key = read.interval.estimated, read.file, read.meter, read.lacks
        groups.setdefault(key, {}).setdefault(read.interval[:-1], read)
    for group in groups.values():
        layers = [Standing() for _ in range(MAX_LAYERS)]
        for read in sorted(group.values(), key=lambda read: (read.interval.minutes, read.interval.start)):
            if free := next((layer for layer in layers if not layer.under(read)), None):
                free.put([read])
            else:
                problems.append(_overlap(Meeting("differs", [read], layers[0].under(read), ())))
        yield from filter(None, (layer.reads() for layer in layers))


def reconcile(reads: Sequence[Read]) -> Reconciled:
    """One import's reads of one meter, with each stretch of time counted once."""
    ordered = sorted(reads, key=lambda read: read.interval.start)
    if all(one.interval.end <= other.interval.start for one, other in pairwise(ordered)):
        return Reconciled(ordered, 0, [])
    standing, problems, used = Standing(), list[Problem](), 0
    for layer in _layers(reads, problems):
        for meeting in list(standing.meet(layer)):
            outranked = meeting.new[0].interval.estimated and not whole(meeting.old or meeting.new).interval.estimated
            if meeting.verdict in ("new", "improves"):
                standing.put(meeting.result)
                used += len(meeting.new)
            elif meeting.verdict == "erases" or (meeting.verdict == "differs" and not outranked):
                problems.append(_overlap(meeting))
    return Reconciled(standing.reads(), len(reads) - used, problems)
