"""Recording an import: what is new, what is known, and what contradicts the ledger."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

from sqlalchemy import func, select

from domain.bills import Bill
from domain.calendar import BEGINNING
from domain.events import ImportRecorded
from domain.facts import Fact
from domain.shelf import Shelf
from domain.submission import Offer, Problem, RefusedError, SourceFile, Submission, bad_option, room_for, shelf_of
from ledger.desk.disputes import link, still_open
from ledger.integrity import KnownAccounts, check_offers, check_openings, needs_a_reason
from ledger.journal import recording
from ledger.mapper import source_json
from ledger.series_intake import SeriesIntake
from ledger.storage.sqlite import new_projections, scratch
from ledger.store import Store
from ledger.tracking import Track, untracked
from projections.drafts import Draft, draft_of
from projections.fact_view import FactView
from projections.tables import imports

Key = tuple[str, str, str]
MAX_PROBLEMS = 10_000  # checking stops soon after


Admitted = tuple[Draft, str, int | None, bool]  # with its source, what it supersedes, and whether it corrects


@dataclass
class ImportResult:
    import_no: int | None = None  # None when nothing was new
    recorded: Counter[str] = field(default_factory=Counter)  # by noun; reads and prices one by one
    corrected: int = 0
    skipped: int = 0
    warnings: list[Problem] = field(default_factory=list)


def _key(fact: Fact) -> Key:
    return fact.noun, fact.owner, fact.identity


def _differences(new: Fact, old: Fact) -> list[tuple[str, str]]:
    """(column, how it differs)."""
    found = []
    for name, value in new:
        before = getattr(old, name)
        if name == "shares" and value != before:
            account = min(account for account, _ in set(value) ^ set(before))
            now, then = (dict(shares).get(account, "no row") for shares in (value, before))
            found.append(("percent", f"account {account} has {now} here and {then} there"))
        elif name == "items" and value != before:
            item = min(item.name for item in set(value) ^ set(before))
            found.append(("item", f"the {item} is not the same"))
        elif name not in ("ref", "rows") and value != before:
            now, then = ("blank" if side is None else side for side in (value, before))
            found.append((name, f"{name} is {now} here and {then} there"))
    return found


def _recorded(view: FactView, offers: Iterable[Offer]) -> dict[Key, Fact]:
    """The facts on file that the offers could repeat, correct or overlap."""
    by_kind: dict[type[Fact], list[Fact]] = defaultdict(list)
    for offer in offers:
        by_kind[type(offer.fact)].append(offer.fact)
    found: list[Fact] = []
    for kind, facts in by_kind.items():
        # A bill is never dated before its period, so older ones cannot overlap these.
        first = min(fact.period_start if isinstance(fact, Bill) else fact.day for fact in facts)
        dated = kind.noun not in ("project", "account", "opening", "upgrade", "use")
        found += view.of(kind, {fact.owner for fact in facts}, first if dated else BEGINNING)
    return {_key(fact): fact for fact in found}


def _sort_out(
    offers: Sequence[Offer], recorded: dict[Key, Fact], correcting: bool, result: ImportResult, problems: list[Problem]
) -> Iterator[tuple[Offer, Fact | None]]:
    """The offers that are new, each with the fact that it corrects."""
    seen: dict[Key, Offer] = {}
    for offer in offers:
        fact, key = offer.fact, _key(offer.fact)
        twin, old = seen.setdefault(key, offer), recorded.get(key)
        rival = old if twin is offer else twin.fact
        changes = _differences(fact, rival) if rival else []
        if rival and not changes:
            result.skipped += 1
        elif twin is not offer:
            where = f"{twin.file.name}, row {twin.row}"
            problems.append(offer.problem(changes[0][0], f"{fact.describe()} is also at {where}: {changes[0][1]}"))
        elif old and not correcting:
            cause = f"{fact.describe()} differs from the one recorded: {'; '.join(text for _, text in changes)}"
            problems.append(needs_a_reason(offer.problem(changes[0][0], cause)))
        else:
            result.recorded[fact.noun] += 1
            result.corrected += old is not None
            yield offer, old


def _plan(view: FactView, submission: Submission, correcting: bool) -> tuple[Shelf[Admitted], ImportResult]:
    result, problems, accounts = ImportResult(), list(submission.problems), KnownAccounts(view, submission)
    admitted: Shelf[Admitted] = submission.new_shelf()
    number = (view.connection.scalar(select(func.max(imports.c.import_no))) or 0) + 1

    def admit(fact: Fact, file: SourceFile, row: int, supersedes: int | None, corrects: bool) -> None:
        entry = (draft_of(fact, import_no=number), source_json(*file, row, number), supersedes, corrects)
        admitted.add(shelf_of(fact), entry, room_for(fact))

    for offers in submission.offers.parts():
        recorded, fresh = _recorded(view, offers), []
        for offer, old in _sort_out(offers, recorded, correcting, result, problems):
            fresh.append(offer)
            admit(offer.fact, offer.file, offer.row, old.ref if old else None, old is not None)
        problems += check_offers(view, submission, accounts, fresh, recorded.values())
        problems += () if correcting else check_openings(view, fresh)
        if len(problems) > MAX_PROBLEMS:
            break

    series = SeriesIntake(view, submission, correcting)
    for batch, file, row, corrects in series.admit(accounts):
        admit(batch, file, row, None, corrects)
        if len(series.problems) > MAX_PROBLEMS:
            break
    result.recorded += series.recorded
    result.corrected += series.corrected
    result.skipped += series.skipped
    result.warnings = list(dict.fromkeys([*submission.warnings, *series.warnings]))
    if problems := problems + series.problems:
        order = dict(zip((file.name for file in submission.files), count()))
        raise RefusedError(*sorted(problems, key=lambda p: (order.get(p.file or "", -1), p.row or 0)))
    result.import_no = number if admitted else None
    return admitted, result


def record(
    store: Store,
    submission: Submission,
    actor: str,
    reason: str | None = None,
    track: Track = untracked,
    dispute: int | None = None,
) -> ImportResult:
    """All of the submission or none of it. With a `reason`, facts that differ are recorded as corrections."""
    if reason is not None and not reason.strip():
        raise bad_option("correct", "a correction needs a reason")
    plan = None
    if dispute is None and not store.database.exists():  # a refused first import must not leave a ledger behind
        with scratch() as empty, new_projections(empty):
            plan = _plan(FactView(empty), submission, reason is not None)
        store.database.create()
    with recording(store, actor, "import") as journal:
        if plan is None or journal.position:
            plan = _plan(FactView(journal.connection), submission, reason is not None)
        admitted, result = plan
        if dispute is not None:
            still_open(journal.connection, dispute)
        if (number := result.import_no) is None:
            return result
        files = tuple((file.name, file.sha256) for file in submission.files)
        summary = ImportRecorded(dated=journal.today, import_no=number, files=files, facts=result.recorded.total())
        journal.add(summary, reason=reason)
        for draft, source, supersedes, corrects in track(admitted, "Recording", len(admitted)):
            journal.append(draft, supersedes, source, reason if corrects else None)
        if dispute is not None:
            link(journal, dispute, "import", number)
    return result
