"""A host's injection, hour by hour (rulings: hourly-netting, actual-reads)."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal, localcontext
from functools import lru_cache
from itertools import groupby
from operator import sub
from typing import Literal, NamedTuple

from domain.calendar import DAY, day_of, days, first_hour, hours_of_month, month_of
from domain.money import EXACT, exact_sum, scaled, unscaled
from domain.series import DAY_MINUTES, Batch, MeterRead, standing_reads

ZERO = Decimal(0)
Fault = Literal["missing_reads", "estimated_reads"]


class Hour(NamedTuple):
    injection_kwh: Decimal
    fault: Fault | None
    refs: frozenset[int]
    consumption_kwh: Decimal = ZERO


class Totals(NamedTuple):
    """Of the actual reads that start in a period, whatever their length."""

    delivered_kwh: Decimal
    received_kwh: Decimal
    faults: dict[Fault, list[int]]  # the hours that they do not cover
    refs: set[int]


UNREAD = Hour(ZERO, "missing_reads", frozenset())


class Month(NamedTuple):
    """A month's hours as columns, so that valuation can add them up without a loop of its own."""

    first_hour: int
    places: int
    net: Sequence[int]  # received less delivered, in 10 ** -places kWh, and 0 in a faulty hour
    refs: Sequence[frozenset[int]]
    faulty: dict[int, Hour]  # by hour, in order


class Meter:
    def __init__(self, fetch_reads: Callable[[date], Iterable[Batch]]) -> None:
        self._fetch_reads = fetch_reads
        self.month = lru_cache(maxsize=8)(self._load_month)

    def hour(self, hour: int) -> Hour:
        month = self.month(month_of(day_of(hour)))
        net, refs = month.net[hour - month.first_hour], month.refs[hour - month.first_hour]
        kwh = unscaled(abs(net), month.places)
        return month.faulty.get(hour) or (Hour(kwh, None, refs) if net > 0 else Hour(ZERO, None, refs, kwh))

    def totals(self, first: date, last: date) -> Totals:
        start, end = 60 * first_hour(first), 60 * first_hour(last + DAY)
        months = sorted({month_of(day) for day in days(first - 2 * DAY, last)})
        reads = standing_reads(batch for month in months for batch in self._fetch_reads(month)).overlapping(start, end)
        # Nothing says how a read of many days divides between two periods.
        reads = [(r, ref) for r, ref in reads if r.minutes <= DAY_MINUTES or start <= r.start < r.end <= end]
        covered, estimated = Counter[int](), set[int]()
        for read, _ in reads:
            for hour in range(read.start // 60, -(-read.end // 60)):
                covered[hour] += min(read.end, 60 * hour + 60) - max(read.start, 60 * hour)
                estimated.update([hour] * read.estimated)
        faults: dict[Fault, list[int]] = {"missing_reads": [], "estimated_reads": []}
        for hour in range(start // 60, end // 60):
            if covered[hour] < 60 or hour in estimated:
                faults["missing_reads" if covered[hour] < 60 else "estimated_reads"].append(hour)
        own = [(read, ref) for read, ref in reads if read.start >= start and not read.estimated]
        delivered = exact_sum(read.delivered_kwh for read, _ in own)
        received = exact_sum(read.received_kwh for read, _ in own)
        return Totals(delivered, received, faults, {ref for _, ref in own})

    def _load_month(self, month: date) -> Month:
        hours, batches = hours_of_month(month), list(self._fetch_reads(month))
        batch = batches[0] if len(batches) == 1 else None
        if type(batch) is MeterRead and batch.runs == ((60 * hours.start, 60, len(hours)),) and not batch.estimated:
            net = list(map(sub, batch.received, batch.delivered))  # the usual month: one actual read for each hour
            return Month(hours.start, batch.places, net, [frozenset([batch.ref])] * len(hours), {})
        with localcontext(EXACT):
            return _of_any_reads(hours, batches)


def _of_any_reads(hours: range, batches: Sequence[Batch]) -> Month:
    nets, used, faulty = [ZERO] * len(hours), [UNREAD.refs] * len(hours), dict.fromkeys(hours, UNREAD)
    for hour, group in groupby(standing_reads(batches).items(), key=lambda item: item[0].start // 60):
        net_kwh, minutes, estimated, refs = ZERO, 0, False, set()
        for read, ref in group:
            if read.end <= 60 * (hour + 1):  # one that runs on cannot be netted within the hour
                net_kwh += read.received_kwh - read.delivered_kwh
                minutes += read.minutes
                estimated |= read.estimated
                refs.add(ref)
        if minutes < 60:
            continue
        used[hour - hours.start] = frozenset(refs)
        if estimated:
            faulty[hour] = Hour(ZERO, "estimated_reads", frozenset(refs), max(ZERO, -net_kwh))
        else:
            nets[hour - hours.start] = net_kwh
            del faulty[hour]
    return Month(hours.start, *scaled(nets), used, faulty)
