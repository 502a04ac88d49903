"""Proving a ledger from its events. Every check reads a fresh rebuild, not the live projections."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from itertools import islice, zip_longest
from typing import Any

from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DBAPIError

from domain.calendar import BEGINNING, END
from domain.casework import AdjustmentProposed, ManualAdjustment, approval_of, same_person
from domain.credits.catalog import ALL_BOOKS
from domain.decisions import Decision, Verdict
from domain.events import Event, SettlementOpened
from domain.money import money_text
from domain.postings import Book, Posting, net
from domain.restatement import restate
from domain.settlement.run import settle
from domain.units import credit_text
from ledger.audit.checkpoint import Checkpoint, checkpoint_faults
from ledger.database import scratch_projections
from ledger.group_facts import GroupLoader
from ledger.opening import judge_received, revise_roster
from ledger.programs.verifying import is_behind, program_faults
from ledger.replay import BrokenChainError, replay
from ledger.store import Store
from ledger.touches import Changes
from ledger.tracking import Track, untracked
from projections import case_view
from projections import tables as t
from projections.decision_view import last_opened, load_progress, overpaid_cents, posted_since
from projections.entry_view import ALIKE, POSTING, SUMMED
from projections.fact_view import FactView
from projections.program_view import has_programs
from projections.roster_view import load_moves

FAULTS_SHOWN = 20  # for each check
_PROJECTIONS = "projections equal a rebuild"


@dataclass
class Verification:
    events: int = 0
    unsettled: bool = False  # some facts or bills await a settlement
    faults: dict[str, list[str]] = field(default_factory=dict)  # by check, in the order run

    @property
    def passed(self) -> bool:
        return not any(self.faults.values())

    def run(self, check: str, faults: Iterator[str]) -> None:
        found = self.faults[check] = []
        try:
            found.extend(islice(faults, FAULTS_SHOWN))
        except BrokenChainError as error:
            found.append(str(error))
        except Exception as error:  # noqa: BLE001
            # Forged events can hold what no settlement would have recorded. That is a failure, not a crash.
            found.append(f"the events do not fit together ({type(error).__name__}: {error})")


@dataclass
class _Opening:
    """One settlement's verdicts, and the position of the facts that they were reached on."""

    after: int
    view_at: int
    verdicts: list[Verdict]


def verify(
    store: Store, track: Track = untracked, checkpoint: Checkpoint | None = None, trusted_key: str | None = None
) -> Verification:
    result = Verification()
    with store.database.reading() as live, scratch_projections() as rebuilt:
        if checkpoint:
            result.run("history matches the checkpoint", checkpoint_faults(store, live, checkpoint, trusted_key, track))
        openings: list[_Opening] = []
        try:
            result.events = _read_log(replay(store, live, rebuilt, track), openings)
        except BrokenChainError as error:
            result.faults["hash chains"] = [str(error)]
            return result
        result.faults["hash chains"] = []
        if result.passed and (cut := _cut_tail(live, result.events)):
            result.faults[_PROJECTIONS] = [cut]
        if not result.passed:  # the other checks would blame sound events for those that are gone
            return result
        projects = sorted(set(rebuilt.scalars(select(t.decisions.c.project).distinct())))
        result.run("entries balance", (fault for project in projects for fault in _unbalanced(rebuilt, project)))
        result.run("no bank below zero", _overdrawn(rebuilt))
        result.run(_PROJECTIONS, _projection_faults(live, rebuilt))
        result.run("verdicts follow from the facts", _verdict_faults(rebuilt, openings))
        result.run(
            "decisions follow from the facts", _decision_faults(rebuilt, sorted(set(projects) - ALL_BOOKS), track)
        )
        if has_programs(FactView(rebuilt)):
            result.run("the other programs follow from the facts", program_faults(rebuilt))
        result.run("adjustments had a second person's approval", _approval_faults(rebuilt))
        pending = any(at.pending_from for at in load_progress(rebuilt).values())
        result.unsettled = pending or is_behind(rebuilt) or bool(Changes(rebuilt, last_opened(rebuilt)))
    return result


def _cut_tail(live: Connection, events: int) -> str | None:
    with suppress(DBAPIError):  # the comparison of the tables reports that
        if (known := int(live.scalar(select(func.sum(t.streams.c.version))) or 0)) > events:
            return f"event {events + 1} is missing: the log ends there, and the projections know of {known:,} events"
    return None


def _read_log(events: Iterator[Event[Any]], openings: list[_Opening]) -> int:
    position = after = 0
    verdicts: list[tuple[int, Verdict]] = []
    for event in events:
        position = event.position
        if isinstance(event.body, Verdict):
            verdicts.append((position, event.body))
        elif isinstance(event.body, SettlementOpened):
            view_at = verdicts[0][0] - 1 if verdicts else position
            openings.append(_Opening(after, view_at, [verdict for _, verdict in verdicts]))
            after, verdicts = position, []
    if verdicts:  # recorded by no settlement, so no fact calls for them
        openings.append(_Opening(position, position, [verdict for _, verdict in verdicts]))
    return position


def _unbalanced(rebuilt: Connection, project: str) -> Iterator[str]:
    """A posting has two equal sides by its form. So check that entries add up to the decisions, and clear."""
    e = t.entries.c
    posted = posted_since(rebuilt, [project], BEGINNING).values()
    left: Counter[tuple[date, date, Posting]] = Counter()
    query = select(e.day, e.period_end, *SUMMED).where(e.project == project).group_by(e.day, e.period_end, *ALIKE)
    for day, period_end, *fields in rebuilt.execute(query):
        posting = Posting._make(fields)
        left[day, period_end, posting.blank] += posting.amount
    for decision in posted:
        if cents := net(decision.postings, "undivided"):
            yield f"{_name(decision)}: {money_text(cents)} of its value was not allocated"
        yield from _conversion_faults(decision)
        for posting in decision.postings:
            left[decision.dated, decision.period_end, posting.blank] -= posting.amount
    for (day, _, posting), amount in left.items():
        if amount:
            entries = f"the {posting.kind} entries of {posting.account}"
            yield f"{project}, {day}: {entries} miss their decision by {credit_text(amount, posting.unit)}"
    due = sum(net(decision.postings, "host_payment") for decision in posted)
    issued = rebuilt.scalar(select(func.sum(t.payments.c.issued_cents)).where(t.payments.c.project == project)) or 0
    if issued - overpaid_cents(rebuilt, project) != due:
        yield f"{project}: {money_text(issued)} was issued to the host, against payments of {money_text(due)}"
    clearing = select(e.account, e.day).where(
        e.project == project, (e.source == "between_hosts") | (e.target == "between_hosts")
    )
    for account, day in rebuilt.execute(clearing.distinct()):
        rows = rebuilt.execute(select(*POSTING).where(e.account == account, e.day == day))
        if cents := net(map(Posting._make, rows), "between_hosts"):
            yield f"{project}, {day}: {money_text(cents)} of account {account}'s banks reached no host"


def _conversion_faults(decision: Decision) -> Iterator[str]:
    """At each rate, the dollars are the kWh's worth to within a cent for each time-of-use period."""
    for rate in {posting.rate for posting in decision.postings if posting.rate}:
        own = [posting for posting in decision.postings if posting.rate == rate]
        wh, cents = net(own, "converted", "kWh"), -net(own, "converted")
        if abs(wh * Fraction(rate) / 10 - cents) > sum(posting.unit == "kWh" for posting in own):
            yield f"{_name(decision)}: {credit_text(wh, 'kWh')} at ${rate} became {money_text(cents)}"


def _overdrawn(rebuilt: Connection) -> Iterator[str]:
    """At the end of every day, as restated."""
    e = t.entries.c
    books: tuple[Book, ...] = ("bank", "host_bank", "withheld")
    for book in books:
        holder = e.account if book == "bank" else e.project
        cents = func.sum(e.amount * ((e.target == book).cast(e.amount.type) - (e.source == book).cast(e.amount.type)))
        keys = (e.project, holder.label("holder"), e.unit, e.tou, e.day)
        daily = select(
            *keys, func.sum(cents).over(partition_by=(e.project, holder, e.unit, e.tou), order_by=e.day).label("amount")
        )
        running = daily.where((e.source == book) | (e.target == book)).group_by(*keys).subquery()
        for project, account, unit, tou, day, balance in rebuilt.execute(running.select().where(running.c.amount < 0)):
            bank = f"the bank of {account}" if book == "bank" else f"the {book.replace('_', ' ')}"
            yield f"{project}: {bank} is {credit_text(balance, unit, tou)} on {day}"


def _projection_faults(live: Connection, rebuilt: Connection) -> Iterator[str]:
    for table in t.metadata.sorted_tables:
        # As the driver gives them, so that a damaged value is a difference and not a crash.
        query = str(table.select().order_by(*table.primary_key).compile(rebuilt))
        try:
            pairs = zip_longest(live.exec_driver_sql(query), rebuilt.exec_driver_sql(query))
            found, expected = next((pair for pair in pairs if pair[0] != pair[1]), (None, None))
        except DBAPIError as error:
            yield f"table {table.name} cannot be read ({error.orig}); `hostbank rebuild` restores it"
            continue
        if found is not None or expected is not None:
            found_text, expected_text = (str(tuple(row))[:200] if row else "no row" for row in (found, expected))
            yield f"table {table.name} has {found_text} where the events give {expected_text}"


def _verdict_faults(rebuilt: Connection, openings: list[_Opening]) -> Iterator[str]:
    for opening in openings:
        again = {verdict.ref: verdict for verdict in judge_received(FactView(rebuilt, opening.view_at), opening.after)}
        recorded = {verdict.ref: verdict for verdict in opening.verdicts}
        for ref in sorted(again.keys() | recorded.keys()):
            if again.get(ref) != recorded.get(ref):
                verdict = again.get(ref) or recorded[ref]
                yield f"{verdict.project}: the verdict on the {verdict.request} of {verdict.day} differs"
    view = FactView(rebuilt, last_opened(rebuilt))
    for project in sorted(view.projects.keys() | set(rebuilt.scalars(select(t.tenures.c.project).distinct()))):
        if revise_roster(view, project, BEGINNING):
            yield f"{project}: its roster does not follow from its accepted forms"


def _decision_faults(rebuilt: Connection, projects: list[str], track: Track) -> Iterator[str]:
    """Settle again from the beginning. A group with work pending is settled as far as its last run went."""
    progress, latest = load_progress(rebuilt), last_opened(rebuilt)
    runs: dict[tuple[int, date, tuple[str, ...]], list[str]] = defaultdict(list)
    for project in sorted({*projects, *progress, *FactView(rebuilt, latest).projects}):
        at = progress.get(project)
        if at is None or at.run is None:
            runs[0 if at and at.pending_from else latest, END, (project,)].append(project)
        elif any(progress[partner].pending_from for partner in at.run.group):
            runs[at.run.as_of, at.run.through, at.run.group].append(project)
        else:
            runs[latest, END, at.run.group].append(project)
    loaders: dict[int, GroupLoader] = {}
    for (as_of, through, group), own in track(sorted(runs.items()), "Settling again", len(runs)):
        if as_of not in loaders:
            view = FactView(rebuilt, as_of)
            loaders = {as_of: GroupLoader(view, load_moves(view, view.projects))}
        posted = posted_since(rebuilt, group, BEGINNING)
        outcome = settle(loaders[as_of].load(group, BEGINNING), through, posted.values())
        decided = [decision for decision in outcome.decisions if decision.project in own]
        for revision in restate(decided, {at: old for at, old in posted.items() if old.project in own}):
            found = f"event {revision.supersedes} is not" if revision.supersedes else "no event records"
            yield f"{_name(revision.decision)}: {found} what the facts give"


def _approval_faults(rebuilt: Connection) -> Iterator[str]:
    f = t.facts.c
    for position in rebuilt.scalars(select(f.until).where(f.noun == ManualAdjustment.noun, f.until.is_not(None))):
        yield f"event {position} voids or replaces an approved adjustment"
    for case in case_view.proposals(rebuilt):
        first, *later = case.steps
        if not isinstance(first.record, AdjustmentProposed) or len(later) > 1:
            yield f"event {case.steps[-1].position} decides an adjustment that was not awaiting a decision"
        elif case.status == "approved" and later[0].record != approval_of(case.proposed):
            yield f"event {later[0].position} approves something else than event {first.position} proposed"
        elif case.status == "approved" and same_person(first.actor, later[0].actor):
            yield f"event {later[0].position}: {first.actor} approved an adjustment of their own"


def _name(decision: Decision) -> str:
    return f"{decision.project}, account {decision.account}, {decision.slot[0]} ending {decision.period_end}"
