"""Which of an import's reads and prices are new, and the batches that record them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple, TypeVar, cast

from domain.calendar import time_text
from domain.facts import Zone
from domain.meters import one_series
from domain.overlaps import Standing, whole
from domain.series import (
    Batch,
    Channel,
    Interval,
    MeterRead,
    Price,
    PricesPublished,
    ReadsVoided,
    month_at,
    standing_prices,
    standing_reads,
)
from domain.shelf import Shelf
from domain.submission import Problem, Read, SourceFile, Submission
from ledger.integrity import KnownAccounts, needs_a_reason
from ledger.read_checks import doubtful_reads, impossible_reads
from projections.fact_view import FactView

T = TypeVar("T", Interval, Price)
ON_FILE = SourceFile("the ledger", "")


class NewBatch(NamedTuple):
    batch: Batch
    file: SourceFile
    row: int
    corrects: bool


def _batched(items: Sequence[tuple[T, SourceFile, bool]]) -> Iterator[tuple[tuple[T, ...], SourceFile, bool]]:
    batches: dict[tuple[date, SourceFile, bool], list[T]] = defaultdict(list)
    for item, file, corrects in items:
        batches[month_at(item.start), file, corrects].append(item)
    return ((tuple(sorted(batch)), file, corrects) for (_, file, corrects), batch in batches.items())


class SeriesIntake:
    def __init__(self, view: FactView, submission: Submission, correcting: bool) -> None:
        self._view, self._submission, self._correcting = view, submission, correcting
        self.recorded: Counter[str] = Counter()
        self.corrected = self.skipped = 0
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []

    def admit(self, accounts: KnownAccounts) -> Iterator[NewBatch]:
        submission, meters = self._submission, set()
        known = accounts.among(submission.metered | {submission.stand_in or ""})
        projects = {**dict(self._view.projects.items()), **submission.projects}.values() if submission.metered else ()
        hosts = {project.host_account: project for project in projects}
        for account, offered in self._by_account(known):
            meters |= {read.meter for read in offered}
            reads, repeats, problems = one_series(account, offered, submission.meters, self.warnings)
            self.skipped += repeats
            self.problems += problems
            if account not in known:
                option = "account" if account in submission.downloaded else None
                self.problems.append(offered[0].problem("account", accounts.complaint(account), option))
            elif reads:
                fresh = self._fresh(account, reads)
                if project := hosts.get(account):
                    new = [read for read, _, _ in fresh]
                    self.problems += () if self._correcting else impossible_reads(project, new)
                    self.warnings += doubtful_reads(project, new)
                yield from self._batches(account, fresh)
        if absent := submission.meters - meters:
            named = ", ".join(sorted(meters - {""})[:20]) or "none"
            self.problems.append(Problem(f"no file has meter {min(absent)}; they name {named}", option="meter"))
        for zone, rows in submission.prices.by_owner():
            yield from self._prices(zone, rows)

    def _by_account(self, known: set[str]) -> Iterator[tuple[str, list[Read]]]:
        """A download may spell its account as the ledger does not. Only then does the account given stand in."""
        submission = self._submission
        strangers = submission.downloaded - known
        if not submission.stand_in or len(strangers) != 1:
            return submission.reads.by_owner()
        moved: Shelf[Read] = submission.new_shelf()
        for account, reads in submission.reads.by_owner():
            if account in strangers:
                cause = f"account {account} is not on file, so its reads were taken for {submission.stand_in}"
                self.warnings.append(Problem(cause, reads[0].file.name))
            for read in reads:
                moved.add(submission.stand_in if account in strangers else account, read)
        return moved.by_owner()

    def _fresh(self, account: str, reads: Sequence[Read]) -> list[tuple[Read, bool, Sequence[Read]]]:
        """(a read to record, whether it corrects, the recorded reads that it displaces)."""
        batches = self._view.reads_reaching(account, reads[0].interval.start, reads[-1].interval.end)
        own = {batch.ref: batch for batch in batches if isinstance(batch, MeterRead)}
        if all(batch.end <= reads[0].interval.start for batch in own.values()):
            return [(read, False, ()) for read in reads]
        estimates = {read[:-1] for b in own.values() if b.estimated for read in b.intervals if read.estimated}
        standing = standing_reads(batches).overlapping(reads[0].interval.start, reads[-1].interval.end)
        fresh: list[tuple[Read, bool, Sequence[Read]]] = []
        for meeting in Standing(Read(read, ON_FILE, own[ref].lacks) for read, ref in standing).meet(reads):
            differs = meeting.verdict == "differs"
            # An estimate stays known after its actual read came.
            outdated = differs and all(read.interval[:-1] in estimates for read in meeting.new)
            outdated = outdated and not self._correcting and not all(old.interval.estimated for old in meeting.old)
            if meeting.verdict == "repeats" or outdated:
                self.skipped += len(meeting.new)
            elif meeting.verdict == "erases":
                cause = f"the read has no {whole(meeting.new).lacks} kWh, and would erase those of the one recorded"
                self.problems.append(meeting.problem(cause))
            elif differs and not self._correcting:
                self.problems.append(needs_a_reason(meeting.problem("the read differs from the one recorded")))
            else:
                fresh += [(read, differs, () if n else meeting.old) for n, read in enumerate(meeting.result)]
        return fresh

    def _batches(self, account: str, fresh: Sequence[tuple[Read, bool, Sequence[Read]]]) -> Iterator[NewBatch]:
        by_lack: dict[Channel | None, list[tuple[Interval, SourceFile, bool]]] = defaultdict(list)
        for read, corrects, displaced in fresh:
            by_lack[read.lacks].append((read.interval, read.file, corrects))
            self.corrected += corrects
            for start in (old.interval.start for old in displaced):
                if month_at(start) != month_at(read.interval.start):  # a batch displaces within its month only
                    erasure = ReadsVoided(account=account, first=start, last=start)
                    yield NewBatch(erasure, read.file, read.interval.row, corrects)
        self.recorded[MeterRead.noun] += len(fresh)
        for lacks, items in by_lack.items():
            for intervals, file, corrects in _batched(items):
                batch = MeterRead.of(account, intervals, lacks)
                yield NewBatch(batch, file, intervals[0].row, corrects)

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
