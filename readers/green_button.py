"""Green Button XML to reads. The codes are those of NAESB's ESPI schema, version 4.0."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Literal, NamedTuple

from domain.calendar import time_text
from domain.money import EXACT, exact_sum
from domain.shelf import Shelf
from domain.submission import Problem, Read, SourceFile, Submission
from readers import limits
from readers.energy import in_kwh, interval_of, split_net
from readers.espi import Entry, Feed, Reading
from readers.files import InputFile, UnreadableError
from readers.hints import Hints

Flow = Literal["delivered", "received", "net"]
_FLOWS: dict[int, Flow] = {1: "delivered", 8: "delivered", 19: "received", 10: "received", 4: "net"}
_UNITS = {72: "Wh", 38: "W"}
_ELECTRIC = frozenset({0, 1, 2, 26})  # commodities; 0 is none stated
_DELTAS = frozenset({0, 4})  # accumulations; the others are registers or instants
_MEANS = frozenset({0, 2, 12})  # qualifiers; the others are peaks and the like
_ACTUAL = frozenset({0, 7, 14, 16, 17, 18, 19})  # qualities; 8 to 13 and 15 are estimated, doubted or forecast
_LAST_SECOND = 7 * 10**9  # in the year 2191


class _Channel(NamedTuple):
    meter: str
    flow: Flow
    unit: str
    power_of_ten: int
    seconds: int | None  # for readings that state none
    quality: int


class _Figure(NamedTuple):
    start: int  # seconds
    seconds: int
    kwh: Decimal
    estimated: bool
    line: int


class _Reader:
    def __init__(self, feed: Feed, source: SourceFile, submission: Submission, hints: Hints) -> None:
        self._feed, self._source, self._submission, self._hints = feed, source, submission, hints
        self._said: set[str] = set()
        self._problems = 0
        self._repeats: dict[int, list[int]] = {}  # their lines, by the start

    def _warn(self, cause: str, line: int | None, option: str | None = None) -> None:
        if cause not in self._said and len(self._said) < limits.MAX_PROBLEMS:
            self._said.add(cause)
            self._submission.warnings.append(Problem(cause, self._source.name, line, None, option))

    def _complain(self, cause: str, line: int) -> None:
        self._problems += 1
        if self._problems > limits.MAX_PROBLEMS:
            raise UnreadableError("reading stopped here, after so many errors", line)
        self._submission.problems.append(Problem(cause, self._source.name, line))

    def _skipped(self, point: Entry | None, kind: Entry) -> str | None:
        own = kind.fields
        if (point and point.fields.get("service")) or own.get("commodity", 0) not in _ELECTRIC:
            return "gas, or another service"
        if own.get("uom", 72) not in _UNITS:
            return f"uom {own['uom']}, which is not real energy"
        if own.get("accumulationBehaviour", 0) not in _DELTAS or own.get("dataQualifier", 0) not in _MEANS:
            return "registers or peaks, which are not the energy of an interval"
        if own.get("flowDirection") and own["flowDirection"] not in _FLOWS:
            return f"flowDirection {own['flowDirection']}, which is not delivered, received or net"
        return None

    def channel(self, block: Entry) -> _Channel | None:
        meter_reading = self._feed.owner("MeterReading", block)
        kind, point = self._feed.reading_type(meter_reading), self._feed.owner("UsagePoint", meter_reading or block)
        if kind is None:
            raise UnreadableError("no link leads from this IntervalBlock to a ReadingType", block.line)
        if point is None and self._feed.resources["UsagePoint"]:
            raise UnreadableError("no link says which UsagePoint this IntervalBlock belongs to", block.line)
        if what := self._skipped(point, kind):
            self._warn(f"readings were skipped for being of {what}", kind.line)
            return None
        own, hints = kind.fields, self._hints
        if not (unit := _UNITS.get(own.get("uom", 0)) or hints.unit):
            raise UnreadableError("the ReadingType does not say its unit", kind.line, "uom", "unit")
        if abs(power := own.get("powerOfTenMultiplier", 0)) > 12:
            raise UnreadableError(f"{power}: it must lie between -12 and 12", kind.line, "powerOfTenMultiplier")
        if not own.get("flowDirection") and not hints.positive:
            self._warn("there is no flowDirection, so its energy was read as delivered", kind.line, "positive")
        flow = _FLOWS.get(own.get("flowDirection", 0)) or hints.positive or "delivered"
        meter = point.own.rpartition("/")[2] if point else ""
        return _Channel(meter, flow, unit, power, own.get("intervalLength"), own.get("defaultQuality", 0))

    def without_demand(self, channels: list[_Channel | None]) -> list[_Channel | None]:
        """Watts beside a meter's own energy may be peaks, and would at best repeat it."""
        metered = {(each.meter, each.flow) for each in channels if each and each.unit.endswith("h")}
        demand = {each for each in channels if each and each.unit.endswith("W") and (each.meter, each.flow) in metered}
        if demand:
            self._warn("readings were skipped for being of demand, where the meter also gives its energy", None)
        return [None if each in demand else each for each in channels]

    def figure(self, reading: Reading, channel: _Channel) -> _Figure | None:
        seconds, start = reading.seconds or channel.seconds, reading.start
        if start is None and seconds and (first := self._feed.blocks[reading.block][1]) is not None:
            start = first + reading.ordinal * seconds
        if start is None or not seconds or seconds < 0 or not 0 <= start < start + seconds < _LAST_SECOND:
            self._complain("the reading needs a start and a duration, in seconds, between 1970 and 2190", reading.line)
        elif reading.value is None:
            self._warn("a reading has no value, so its time stays unread", reading.line)
        else:
            value = reading.value.scaleb(channel.power_of_ten, EXACT)  # of the value alone: cost has its own scale
            estimated = not _ACTUAL.issuperset(reading.qualities or [channel.quality])
            return _Figure(start, seconds, in_kwh(value, channel.unit, seconds), estimated, reading.line)
        return None

    def _in_minutes(self, figures: Sequence[_Figure]) -> Iterator[_Figure]:
        """Without repeats, and with readings of some seconds added up to whole minutes."""
        run: list[_Figure] = []
        for _, same in groupby(sorted(figures), key=lambda figure: figure[:-1]):
            figure, *repeats = same
            if repeats:
                self._repeats[figure.start] = [each.line for each in repeats]
                self._warn(
                    f"the reading from {time_text(figure.start // 60)} is repeated, and counts once", repeats[0].line
                )
            if not run and figure.seconds % 60 == 59:  # its last second was left out
                figure = figure._replace(seconds=figure.seconds + 1)
            if figure.start != (run[-1].start + run[-1].seconds if run else figure.start // 60 * 60):
                self._complain(f"the readings near {time_text(figure.start // 60)} fill no whole minute", figure.line)
                run = []
                continue
            run.append(figure)
            if (seconds := figure.start + figure.seconds - run[0].start) % 60 == 0:
                kwh, estimated = exact_sum(each.kwh for each in run), any(each.estimated for each in run)
                yield _Figure(run[0].start, seconds, kwh, estimated, run[0].line)
                run = []
        if run:
            self._complain(f"the readings near {time_text(run[0].start // 60)} fill no whole minute", run[0].line)

    def offer(self, account: str, channel: _Channel, figures: Sequence[_Figure], alone: bool) -> None:
        """A meter's lone channel that goes below zero is net. Some feeds write all that was received below zero."""
        below, above = any(f.kwh < 0 for f in figures), any(f.kwh > 0 for f in figures)
        net = channel.flow == "net" or (channel.flow == "delivered" and alone and below)
        for start, seconds, kwh, estimated, line in self._in_minutes(figures):
            energy: tuple[Decimal | None, Decimal | None] = split_net(kwh) if net else (kwh, None)
            if channel.flow == "received":
                energy = None, kwh if above else kwh.copy_abs()
            try:
                interval, lacks = interval_of(start // 60, seconds // 60, *energy, estimated, line)
                self._submission.offer_read(account, Read(interval, self._source, lacks, channel.meter))
            except ValueError as error:
                self._complain(str(error), line)
                for other in self._repeats.get(start, ()):
                    self._complain(f"the start of row {line} is repeated, and {error}", other)


def read(file: InputFile, source: SourceFile, submission: Submission, hints: Hints) -> None:
    feed = Feed(file, submission.new_shelf())
    submission.files[source] = None
    if not hints.account:
        raise UnreadableError("a Green Button feed names no account; name the account", option="account")
    reader = _Reader(feed, source, submission, hints)
    channels = reader.without_demand([reader.channel(block) for block, _ in feed.blocks])
    numbered = {channel: str(n) for n, channel in enumerate(dict.fromkeys(filter(None, channels)))}
    figures: Shelf[_Figure] = submission.new_shelf()
    flows: dict[str, dict[Flow, tuple[int, int]]] = {}  # by meter, each with its first and last second
    for reading in feed.readings:
        if (channel := channels[reading.block]) and (figure := reader.figure(reading, channel)):
            figures.add(numbered[channel], figure)
            spans, end = flows.setdefault(channel.meter, {}), figure.start + figure.seconds
            first, last = spans.get(channel.flow, (figure.start, end))
            spans[channel.flow] = min(first, figure.start), max(last, end)
    if not flows:
        raise UnreadableError("it has no readings of electric energy")
    by_number = {number: channel for channel, number in numbered.items()}
    for number, own in figures.by_owner():
        channel = by_number[number]
        spans = flows[channel.meter]
        if channel.flow == "net" and spans.keys() >= {"delivered", "received"}:  # net would count their time twice
            first, *_, last = sorted(spans["delivered"] + spans["received"])
            own = [each for each in own if each.start + each.seconds <= first or each.start >= last]
        reader.offer(hints.account, channel, own, alone=len(spans) == 1)
