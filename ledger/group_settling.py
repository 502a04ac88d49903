"""Working out what groups of projects should record. It only reads, so any worker can do it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from domain.bills import Bill
from domain.calendar import BEGINNING, month_of
from domain.cutover import OpeningBalances
from domain.decisions import AdjustmentPosted, BillSettled, Decision, HostDecision, OpeningPosted
from domain.events import ProjectSettled
from domain.notices import Notice
from domain.restatement import Revision, issue_payments, restate
from domain.roster import Moves
from domain.settlement.run import Hold, Outcome, settle
from ledger.group_facts import GroupLoader
from projections.decision_view import Progress, bills_told, load_progress, overpaid_cents, posted_since
from projections.drafts import Draft, draft_of
from projections.fact_view import FactView
from projections.move_view import moves_into

Group = tuple[str, ...]
NEVER_RUN = Progress(None, None, None)


@dataclass
class Tally:
    settled: int = 0  # bills settled for the first time
    restated: int = 0  # bills whose amounts changed
    openings: int = 0  # posted for the first time
    adjustments: int = 0  # manual ones, likewise
    raised: Counter[str] = field(default_factory=Counter)  # new exceptions, by kind

    def add(self, other: "Tally") -> None:
        for name, count in vars(other).items():
            setattr(self, name, getattr(self, name) + count)


class Proposal(NamedTuple):
    progress: dict[str, Progress]  # of the group's projects, when it was worked out
    drafts: list[tuple[Draft, int | None]]  # each with the event that it supersedes
    tally: Tally


class GroupSettler:
    """From the facts up to the settlement opened at `as_of`."""

    def __init__(self, as_of: int, through: date) -> None:
        self.as_of, self._through = as_of, through
        self._loader: GroupLoader | None = None

    def __call__(self, connection: Connection, groups: Sequence[Group]) -> list[Proposal]:
        loader = self._loader = self._loader or GroupLoader(FactView(connection, self.as_of))
        loader.view.connection = connection
        known = load_progress(connection, [project for group in groups for project in group])
        due = []
        for group in groups:
            progress = {project: known.get(project, NEVER_RUN) for project in group}
            start = min((at.pending_from for at in progress.values() if at.pending_from), default=None)
            if start and start <= max(self._through, _reached(progress)):
                due.append((progress, start))
        if not due:
            return []
        projects = [project for progress, _ in due for project in progress]
        moves = moves_into(loader.view, projects, month_of(min(start for _, start in due)))
        return [_propose(loader, moves, progress, start, self._through) for progress, start in due]


def _reached(progress: Mapping[str, Progress]) -> date:
    """What is settled stays settled, whatever --through says."""
    return max(at.run.through if at.run else BEGINNING for at in progress.values())


def _propose(loader: GroupLoader, moves: Moves, progress: dict[str, Progress], start: date, through: date) -> Proposal:
    connection, group, reached = loader.view.connection, tuple(progress), _reached(progress)
    posted = posted_since(connection, group, month_of(start))
    outcome = settle(loader.load(group, month_of(start), moves), max(through, reached), posted.values())
    told = bills_told(connection, outcome.decisions, before=loader.view.position)
    revisions = list(restate(outcome.decisions, posted, told))
    resume_on = outcome.waiting[0].day if outcome.waiting else None
    waits = _claws_back(outcome, posted, revisions)
    if waits:
        revisions, resume_on = [], start
    else:
        reached = max(reached, outcome.reached)

    tally = _count(revisions, posted)
    drafts = [(draft_of(decision, adjustment), supersedes) for decision, supersedes, adjustment in revisions]
    for payment in issue_payments(revisions, {project: overpaid_cents(connection, project) for project in group}):
        drafts.append((draft_of(payment), None))
        tally.raised["host_overpaid"] += payment.due_cents < 0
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
            drafts.append((draft_of(run), at.position))
    return Proposal(progress, drafts, tally)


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


def _count(revisions: Sequence[Revision], posted: Mapping[int, Decision]) -> Tally:
    tally, settled, restated = Tally(), set[tuple[str, date]](), set[tuple[str, date]]()
    for decision, supersedes, adjustment in revisions:
        if decision.on_a_bill and adjustment != ():
            (settled if adjustment is None else restated).add((decision.account, decision.period_start))
        if type(decision) is not BillSettled and isinstance(decision, HostDecision):
            old = posted.get(supersedes or 0)
            known = old.notices if isinstance(old, HostDecision) else ()
            tally.openings += old is None and isinstance(decision, OpeningPosted)
            tally.adjustments += old is None and isinstance(decision, AdjustmentPosted)
            tally.raised.update(notice.kind for notice in decision.notices if notice not in known)
    tally.settled, tally.restated = len(settled), len(restated)
    return tally
