"""A settlement run: open it, have the touched groups worked out, and record each whole or not at all."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import Connection

from domain.calendar import END
from domain.credits.billing import Held
from domain.decisions import HostDecision, RequestRejected
from ledger.crew import ALONE, Crew
from ledger.group_settling import NEVER_RUN, GroupSettler, Proposal, Tally
from ledger.journal import Journal, recording, writing
from ledger.opening import open_settlement
from ledger.programs.settling import ProgramResult, settle_programs
from ledger.store import Store
from ledger.tracking import Track, giving_way, untracked
from projections.bulk import chunks
from projections.decision_view import last_seen, load_progress, pending_projects, touched_after
from projections.move_view import load_groups

GROUPS_PER_WRITE = 8


@dataclass
class SettleResult(Tally):
    programs_settled: int = 0  # the other programs' decisions, posted for the first time
    programs_restated: int = 0
    waiting: dict[str, date] = field(default_factory=dict)  # accounts whose programs have bills left, from a day
    held: list[Held] = field(default_factory=list)
    rejected: list[RequestRejected] = field(default_factory=list)


def settle_all(
    store: Store,
    actor: str,
    through: date | None = None,
    track: Track = untracked,
    only: Collection[str] | None = None,
    account: str | None = None,
    crew: Crew = ALONE,
) -> SettleResult:
    """With `only`, just the groups of those projects, and the programs of `account`."""
    result = SettleResult()
    with recording(store, actor, "settle") as journal:
        result.rejected = open_settlement(journal)
    _settle_pending(store, actor, through or END, track, result, only, crew)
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
    store: Store, actor: str, through: date, track: Track, tally: Tally, only: Collection[str] | None, crew: Crew
) -> None:
    with store.reading() as connection:
        view = last_seen(connection)
        groups = load_groups(view, pending_projects(connection) if only is None else only)
    settler = GroupSettler(view.position, through)
    parts = list(chunks(groups, max(1, min(GROUPS_PER_WRITE, len(groups) // (4 * crew.size)))))
    for proposals in giving_way(track(crew.map(settler, parts, store.reading), "Settling", len(parts))):
        if not proposals:
            continue
        with writing(store, actor, "settle") as journal:
            outdated = _outdated(journal.connection, proposals, settler.as_of)
            _record(journal, [each for each in proposals if outdated.isdisjoint(each.progress)], tally)
            if outdated:  # worked out again under the lock, so that other writers cannot starve the run
                journal.flush()
                view = last_seen(journal.connection)
                again = GroupSettler(view.position, through)(view.connection, load_groups(view, outdated))
                _record(journal, again, tally)


def _outdated(connection: Connection, proposals: Sequence[Proposal], as_of: int) -> set[str]:
    """The projects of each group that another writer has settled, or touched with later facts."""
    then = {project: at for proposal in proposals for project, at in proposal.progress.items()}
    now, changed = load_progress(connection, then), touched_after(connection, then, as_of)
    changed |= {
        name for name, at in then.items() if now.get(name, NEVER_RUN) != at or (at.run and at.run.as_of > as_of)
    }
    return {project for proposal in proposals if changed & proposal.progress.keys() for project in proposal.progress}


def _record(journal: Journal, proposals: Sequence[Proposal], tally: Tally) -> None:
    for proposal in proposals:
        for draft, supersedes in proposal.drafts:
            journal.append(draft, supersedes)
        tally.add(proposal.tally)
