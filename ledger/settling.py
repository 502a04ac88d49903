"""A settlement run: open it, then settle and restate each touched group in a transaction of its own."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from domain.bills import Bill
from domain.calendar import BEGINNING, END, month_of
from domain.credits.billing import Held
from domain.cutover import OpeningBalances
from domain.decisions import AdjustmentPosted, Decision, HostDecision, OpeningPosted, RequestRejected
from domain.events import ProjectSettled
from domain.notices import Notice
from domain.restatement import Revision, issue_payments, restate
from domain.settlement.run import Hold, Outcome, settle
from ledger.group_facts import GroupLoader
from ledger.journal import Journal, writing
from ledger.opening import open_settlement
from ledger.programs.settling import ProgramResult, settle_programs
from ledger.store import Store
from ledger.tracking import Track, giving_way, untracked
from projections.decision_view import Progress, bills_told, last_opened, load_progress, overpaid_cents, posted_since
from projections.fact_view import FactView
from projections.roster_view import load_groups

_NEVER_RUN = Progress(None, None, None)


@dataclass
class SettleResult:
    settled: int = 0  # bills settled for the first time
    restated: int = 0  # bills whose amounts changed
    openings: int = 0  # posted for the first time
    adjustments: int = 0  # manual ones, likewise
    programs_settled: int = 0  # the other programs' decisions, likewise
    programs_restated: int = 0
    waiting: dict[str, date] = field(default_factory=dict)  # accounts whose programs have bills left, from a day
    held: list[Held] = field(default_factory=list)
    rejected: list[RequestRejected] = field(default_factory=list)
    raised: Counter[str] = field(default_factory=Counter)  # new exceptions, by kind


def settle_all(
    store: Store,
    actor: str,
    through: date | None = None,
    track: Track = untracked,
    only: Collection[str] | None = None,
    account: str | None = None,
) -> SettleResult:
    """With `only`, just the groups of those projects, and the programs of `account`."""
    store.database.check()
    result = SettleResult()
    with writing(store, actor, "settle") as journal:
        result.rejected = open_settlement(journal)
    _settle_pending(store, actor, through or END, track, result, only)
    if only is None or account:
        _count_programs(settle_programs(store, actor, through or END, track, account), result)
    return result


def _count_programs(programs: ProgramResult, result: SettleResult) -> None:
    result.waiting, result.held = programs.waiting, programs.held
    for (decision, _, adjustment), old in programs.revisions:
        result.programs_settled += adjustment is None and bool(decision.postings)
        result.programs_restated += bool(adjustment)
        known = old.notices if isinstance(old, HostDecision) else ()
        notices = decision.notices if isinstance(decision, HostDecision) else ()
        result.raised.update(notice.kind for notice in notices if notice not in known and notice.kind != "not_shared")


def _settle_pending(
    store: Store, actor: str, through: date, track: Track, result: SettleResult, only: Collection[str] | None
) -> None:
    with store.transaction(writes=False) as session:
        planned = FactView(session.connection(), last_opened(session.connection()))
        pending = [project for project, at in load_progress(planned.connection).items() if at.pending_from]
        groups, moves = load_groups(planned, pending if only is None else only)
    loader = GroupLoader(planned, moves)
    for group in giving_way(track(groups, "Settling", len(groups))):
        with writing(store, actor, "settle") as journal:
            if (opened := last_opened(journal.connection)) != loader.view.position:
                loader = GroupLoader(FactView(journal.connection, opened), moves)
            loader.view.connection, parts = journal.connection, [group]
            # Another writer has opened a later settlement. Planning under the lock, a run cannot be starved.
            if loader.view is not planned:
                parts, loader.moves = load_groups(loader.view, group)
            for part in parts:
                _settle_group(journal, loader, part, through, result)


def _settle_group(
    journal: Journal, loader: GroupLoader, group: tuple[str, ...], through: date, result: SettleResult
) -> None:
    progress = dict.fromkeys(group, _NEVER_RUN) | load_progress(journal.connection, group)
    start = min((at.pending_from for at in progress.values() if at.pending_from), default=None)
    # What is settled stays settled, whatever --through says.
    reached = max(at.run.through if at.run else BEGINNING for at in progress.values())
    if start is None or start > max(through, reached):
        return
    posted = posted_since(journal.connection, group, month_of(start))
    outcome = settle(loader.load(group, month_of(start)), max(through, reached), posted.values())
    told = bills_told(journal.connection, outcome.decisions, before=loader.view.position)
    revisions = list(restate(outcome.decisions, posted, told))
    resume_on = outcome.waiting[0].day if outcome.waiting else None
    waits = _claws_back(outcome, posted, revisions)
    if waits:
        revisions, resume_on = [], start
    else:
        reached = max(reached, outcome.reached)

    for decision, supersedes, adjustment in revisions:
        journal.add(decision, supersedes=supersedes, adjustment=adjustment)
    for payment in issue_payments(revisions, {p: overpaid_cents(journal.connection, p) for p in group}):
        journal.add(payment)
        result.raised["host_overpaid"] += payment.due_cents < 0
    for project, at in progress.items():
        run = ProjectSettled(
            project=project,
            dated=outcome.hold.day if outcome.hold else reached,
            group=group,
            as_of=loader.view.position,
            through=reached,
            resume_on=resume_on,
            held=_held(project, outcome.hold, waits),
        )
        if waits:  # what is posted still follows from the earlier facts
            before = at.run or run.model_copy(update={"group": (project,), "as_of": 0, "through": BEGINNING})
            run = run.model_copy(update={"group": before.group, "as_of": before.as_of, "through": before.through})
        if revisions or run != at.run or at.pending_from != resume_on:
            journal.add(run, supersedes=at.position)
    _count(revisions, posted, result)


def _claws_back(outcome: Outcome, posted: Mapping[int, Decision], revisions: Sequence[Revision]) -> bool:
    """Would stopping at the held bill reverse credit that later bills already have? (ruling: held-restatement)"""
    if outcome.hold is None:
        return False
    bills = {(step.account, step.period_start) for step in outcome.waiting if isinstance(step, Bill)}
    openings = {step.project for step in outcome.waiting if isinstance(step, OpeningBalances)}

    def waits(old: Decision) -> bool:
        if isinstance(old, OpeningPosted):
            return old.project in openings
        return old.on_a_bill and (old.account, old.period_start) in bills

    revised = (posted[revision.supersedes] for revision in revisions if revision.supersedes)
    return any(old.postings and waits(old) for old in revised)


def _held(project: str, hold: Hold | None, waits: bool) -> tuple[Notice, ...]:
    if hold is None:
        return ()
    notices = hold.notices
    if project != hold.project:
        notices = (notices[0]._replace(detail=f"it shares an account with project {hold.project}, which is held"),)
    suffix = "; what was posted stands until it can be restated" if waits else ""
    return tuple(notice._replace(detail=notice.detail + suffix) for notice in notices)


def _count(revisions: Sequence[Revision], posted: Mapping[int, Decision], result: SettleResult) -> None:
    bills = [revision for revision in revisions if revision.decision.on_a_bill]
    result.settled += len({(r.decision.account, r.decision.period_start) for r in bills if r.adjustment is None})
    result.restated += len({(r.decision.account, r.decision.period_start) for r in bills if r.adjustment})
    for decision, supersedes, _ in revisions:
        if isinstance(decision, HostDecision):
            old = posted.get(supersedes or 0)
            known = old.notices if isinstance(old, HostDecision) else ()
            result.openings += old is None and isinstance(decision, OpeningPosted)
            result.adjustments += old is None and isinstance(decision, AdjustmentPosted)
            result.raised.update(notice.kind for notice in decision.notices if notice not in known)
