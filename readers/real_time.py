"""Real-time prices, time-weighted into hours. They serve buy-back, and never price a Value Stack hour."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import cast

from domain.calendar import EPOCH, NEW_YORK, local_time, time_text
from domain.facts import Zone
from domain.money import to_cents
from domain.schedules import BusPrice
from domain.series import Price
from domain.submission import Offer
from domain.words import counted
from readers import clock
from readers.table import Table

HOUR = 3_600
LONGEST_INTERVAL = 600  # seconds. Most are 300; a longer wait than this is a gap in the file.

Ended = tuple[datetime, Decimal, int]  # the end of an interval, its price, its row


def _in_seconds(rows: Sequence[Ended]) -> Iterator[tuple[int, Decimal, int]]:
    """A time in autumn's repeated hour is the second one once the clock has gone back."""
    latest = 0
    backwards = rows[0][0].replace(tzinfo=None) > rows[-1][0].replace(tzinfo=None)
    for stamp, lbmp, row in reversed(rows) if backwards else rows:
        first, second = ((each - EPOCH) // timedelta(seconds=1) for each in clock.instants(stamp, NEW_YORK))
        latest = second if first < latest <= second else first
        yield latest, lbmp, row


class Weigher:
    def __init__(self, table: Table, column: str) -> None:
        self._table, self._column = table, column
        self._offered = 0
        self._left_out: dict[int, int] = {}  # hours, each with a row

    def offer(self, zone: str, prices: Iterable[Price]) -> None:
        for start, lbmp, row in prices:
            fact = BusPrice(zone=cast(Zone, zone), market="real_time", start=local_time(start), lbmp=lbmp)
            self._table.submission.offer(Offer(fact, self._table.source, row))
            self._offered += 1

    def weigh(self, zone: str, rows: Sequence[Ended]) -> None:
        hours: dict[int, dict[tuple[int, Decimal], int]] = defaultdict(dict)
        for end, lbmp, row in _in_seconds(rows) if rows else ():
            hours[(end - 1) // HOUR].setdefault((end, lbmp), row)
        has_seconds = any(stamp.second for stamp, _, _ in rows)
        for hour, priced in sorted(hours.items()):
            intervals, row = sorted(priced), min(priced.values())
            ends = [hour * HOUR, *(end for end, _ in intervals)]
            seconds = [end - before for before, end in pairwise(ends)]
            # A dispatch off the five-minute beat has seconds in its time, unless a spreadsheet has dropped them.
            blurred = not has_seconds and any(end % 300 for end in ends)
            if sum(seconds) < HOUR or blurred or not all(0 < length <= LONGEST_INTERVAL for length in seconds):
                self._left_out.setdefault(hour, row)
            else:
                mean = sum(Fraction(lbmp) * length for (_, lbmp), length in zip(intervals, seconds, strict=True)) / HOUR
                self.offer(zone, [Price(60 * hour, Decimal(to_cents(Fraction(mean))).scaleb(-2), row)])

    def finish(self) -> None:
        table = self._table
        if self._offered:
            table.warn("these are real-time prices: they serve buy-back, and never the Value Stack (Rule 26.B.6.i)")
        if self._left_out:
            hour, hours = min(self._left_out), counted(len(self._left_out), "hour")
            cause = f"real-time prices are left out for {hours}, from {time_text(60 * hour)}"
            cause += ": intervals are missing, or their times have lost their seconds"
            if self._offered:
                table.warn(cause, self._left_out[hour], self._column)
            else:
                table.complain(self._left_out[hour], self._column, cause)
