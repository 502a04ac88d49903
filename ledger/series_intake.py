"""Which of an import's reads and prices are new, and the batches that record them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple, TypeVar, cast

from domain.calendar import time_text
from domain.facts import Zone
from domain.series import (
    MAX_INTERVAL_MINUTES,
    Batch,
    Interval,
    MeterRead,
    Price,
    PricesPublished,
    ReadsVoided,
    Timeline,
    month_at,
    standing_prices,
    standing_reads,
)
from domain.submission import Problem, SourceFile, Submission
from ledger.integrity import needs_a_reason
from projections.fact_view import FactView

T = TypeVar("T", Interval, Price)


class NewBatch(NamedTuple):
    batch: Batch
    file: SourceFile
    row: int
    corrects: bool


def _same(one: Interval, other: Interval) -> bool:
    return one[:-1] == other[:-1]  # all but the row


def _read_problem(read: Interval, file: SourceFile, other: Interval, cause: str) -> Problem:
    columns = ("start", "minutes", "delivered_kwh", "received_kwh")
    column = next((name for name in columns if getattr(read, name) != getattr(other, name)), "quality")
    quality = "estimated" if other.estimated else "actual"
    there = f"{other.minutes} minutes from {time_text(other.start)}, {quality}, "
    there += f"{other.delivered_kwh} kWh delivered and {other.received_kwh} received"
    return Problem(f"{cause} ({there})", file.name, read.row, column)


def _batched(items: Sequence[tuple[T, SourceFile, bool]]) -> Iterator[tuple[tuple[T, ...], SourceFile, bool]]:
    batches: dict[tuple[date, SourceFile, bool], list[T]] = defaultdict(list)
    for item, file, corrects in items:
        batches[month_at(item.start), file, corrects].append(item)
    return ((tuple(sorted(batch)), file, corrects) for (_, file, corrects), batch in batches.items())


class SeriesIntake:
    def __init__(self, view: FactView, correcting: bool) -> None:
        self._view = view
        self._correcting = correcting
        self.recorded: Counter[str] = Counter()
        self.corrected = self.skipped = 0
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []

    def admit(self, submission: Submission) -> list[NewBatch]:
        reads = [batch for account, rows in submission.reads.items() for batch in self._reads(account, rows)]
        return reads + [batch for zone, rows in submission.prices.items() for batch in self._prices(zone, rows)]

    def _distinct(self, rows: Sequence[tuple[Interval, SourceFile]]) -> list[tuple[Interval, SourceFile]]:
        """The submission's own reads without repeats. Its actual reads displace its estimates."""
        offered: Timeline[Interval] = Timeline()
        for index in sorted(range(len(rows)), key=lambda index: (rows[index][0].estimated, rows[index][0].start)):
            read, file = rows[index]
            others = offered.overlapping(read.start, read.end)
            if not others:
                offered.put(read, index)
            elif _same(read, others[0][0]) or (read.estimated and not any(other.estimated for other, _ in others)):
                self.skipped += 1
            else:
                other, other_file = rows[others[0][1]]
                cause = f"the read overlaps the one at {other_file.name}, row {other.row}"
                self.problems.append(_read_problem(read, file, other, cause))
        return [rows[index] for _, index in offered.items()]

    def _reads(self, account: str, rows: Sequence[tuple[Interval, SourceFile]]) -> Iterator[NewBatch]:
        rows = self._distinct(rows)
        months = month_at(rows[0][0].start - MAX_INTERVAL_MINUTES), month_at(rows[-1][0].end - 1)
        batches = self._view.batches(MeterRead.noun, account, *months)
        recorded = standing_reads(batches)
        known = {
            read[:-1] for batch in batches if isinstance(batch, MeterRead) for read in batch.intervals if read.estimated
        }
        fresh = []
        for read, file in rows:
            others = [other for other, _ in recorded.overlapping(read.start, read.end)]
            replaces = not read.estimated and all(other.estimated for other in others)
            outdated = read[:-1] in known and not self._correcting and not all(other.estimated for other in others)
            if others and (_same(read, others[0]) or outdated):  # an estimate stays known after its actual came
                self.skipped += 1
            elif others and not replaces and not self._correcting:
                differs = _read_problem(read, file, others[0], "the read differs from the one recorded")
                self.problems.append(needs_a_reason(differs))
            else:
                corrects = bool(others) and not replaces
                fresh.append((read, file, corrects))
                self.corrected += corrects
                for other in others:  # a batch displaces reads of its own month only
                    if month_at(other.start) != month_at(read.start):
                        erasure = ReadsVoided(account=account, first=other.start, last=other.start)
                        yield NewBatch(erasure, file, read.row, corrects)
        self.recorded[MeterRead.noun] += len(fresh)
        for intervals, file, corrects in _batched(fresh):
            yield NewBatch(MeterRead(account=account, intervals=intervals), file, intervals[0].row, corrects)

    def _prices(self, zone: str, rows: Sequence[tuple[Price, SourceFile]]) -> Iterator[NewBatch]:
        """26.B.6.i: the first price published for an hour stands, unless it is corrected as a mistake."""
        starts = [price.start for price, _ in rows]
        batches = self._view.batches(PricesPublished.noun, zone, month_at(min(starts)), month_at(max(starts)))
        standing = {price.start: price.lbmp for price, _ in standing_prices(batches).items()}
        offered: set[int] = set()
        fresh = []
        for price, file in rows:
            first = standing.get(price.start)
            if first is None or (first != price.lbmp and self._correcting and price.start not in offered):
                fresh.append((price, file, first is not None))
                self.corrected += first is not None
                standing[price.start] = price.lbmp
            else:
                self.skipped += 1
                if first != price.lbmp:
                    cause = f"{zone} at {time_text(price.start)} is republished as {price.lbmp}, and {first} stands"
                    self.warnings.append(Problem(f"{cause} (Rule 26.B.6.i)", file.name, price.row, "LBMP"))
            offered.add(price.start)
        self.recorded[PricesPublished.noun] += len(fresh)
        for prices, file, corrects in _batched(fresh):
            yield NewBatch(PricesPublished(zone=cast(Zone, zone), prices=prices), file, prices[0].row, corrects)
