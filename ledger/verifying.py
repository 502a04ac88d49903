"""Proving a ledger from its events. Every check reads a fresh rebuild, or projections shown to equal one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, zip_longest

from sqlalchemy import Connection, Date, Text, func, select
from sqlalchemy.exc import DBAPIError

from domain.casework import AdjustmentProposed, ManualAdjustment, approval_of, same_person
from domain.credits.catalog import ALL_BOOKS
from domain.editions import corrections_since
from domain.submission import RefusedError
from ledger.audit.balancing import overdrawn, unbalanced
from ledger.audit.checkpoint import Checkpoint, checkpoint_faults
from ledger.audit.rechecking import FAULTS_SHOWN, Checking, Opening, decision_faults, noting, verdict_faults
from ledger.changes import Changes
from ledger.crew import ALONE, Crew
from ledger.programs.verifying import is_behind, program_faults
from ledger.replay import BrokenChainError, project_all, replay
from ledger.storage.backend import is_passing
from ledger.storage.sqlite import new_projections, scratch
from ledger.store import Store, head_of
from ledger.tracking import Track, untracked
from projections import case_view
from projections import tables as t
from projections.bulk import STREAMED
from projections.decision_view import last_opened, load_progress
from projections.fact_view import FactView
from projections.program_view import has_programs

_PROJECTIONS = "projections equal a rebuild"


@dataclass
class Verification:
    events: int = 0
    unsettled: bool = False  # some facts or bills await a settlement
    corrections: list[str] = field(default_factory=list)  # to calculations, which the ledger has not adopted
    faults: dict[str, list[str]] = field(default_factory=dict)  # by check

    @property
    def passed(self) -> bool:
        return not any(self.faults.values())

    def run(self, check: str, faults: Iterator[str]) -> None:
        found = self.faults[check] = []
        try:
            found.extend(islice(faults, FAULTS_SHOWN))
        except BrokenChainError as error:
            found.append(str(error))
        except Exception as error:
            if isinstance(error, RefusedError | OSError) or is_passing(error):
                raise  # the check was not made, which says nothing of the ledger
            # Forged events can hold what no settlement would have recorded. That is a failure, not a crash.
            found.append(f"the events do not fit together ({type(error).__name__}: {error})")


def verify(
    store: Store,
    track: Track = untracked,
    checkpoint: Checkpoint | None = None,
    trusted_key: str | None = None,
    crew: Crew = ALONE,
) -> Verification:
    result = Verification()
    with store.database.reading() as live, scratch() as rebuilt:
        if checkpoint:
            result.run("history matches the checkpoint", checkpoint_faults(live, checkpoint, trusted_key, track))
        openings: list[Opening] = []
        try:
            with new_projections(rebuilt):
                project_all(noting(replay(live, track, crew), openings), rebuilt)
        except BrokenChainError as error:
            result.faults["hash chains"] = [str(error)]
            return result
        result.events, result.faults["hash chains"] = head_of(live), []
        if result.passed and (cut := _cut_tail(live, result.events)):
            result.faults[_PROJECTIONS] = [cut]
        if not result.passed:  # the other checks would blame sound events for those that are gone
            return result
        result.corrections = corrections_since(FactView(rebuilt).edition)
        result.faults |= {"entries balance": [], "no bank below zero": []}  # they are listed first
        result.run(_PROJECTIONS, _projection_faults(live, rebuilt))
        checking = Checking(crew if result.passed else ALONE, rebuilt, result.events, track)
        projects = sorted(set(rebuilt.scalars(select(t.decisions.c.project).distinct())))
        result.run("entries balance", checking.each(partial(unbalanced, head=result.events), projects, "Adding up"))
        result.run("no bank below zero", overdrawn(rebuilt))
        result.run("verdicts follow from the facts", verdict_faults(checking, openings))
        result.run("decisions follow from the facts", decision_faults(checking, sorted(set(projects) - ALL_BOOKS)))
        if has_programs(FactView(rebuilt)):
            result.run("the other programs follow from the facts", program_faults(rebuilt))
        result.run("adjustments had a second person's approval", _approval_faults(rebuilt))
        pending = any(at.pending_from for at in load_progress(rebuilt).values())
        result.unsettled = pending or is_behind(rebuilt) or bool(Changes(rebuilt, last_opened(rebuilt)))
    return result


def _cut_tail(live: Connection, events: int) -> str | None:
    with suppress(DBAPIError), live.begin_nested():  # the comparison of the tables reports that
        if (known := int(live.scalar(select(func.sum(t.streams.c.version))) or 0)) > events:
            return f"event {events + 1} is missing: the log ends there, and the projections know of {known:,} events"
    return None


def _projection_faults(live: Connection, rebuilt: Connection) -> Iterator[str]:
    for table in t.metadata.sorted_tables:
        # Dates as text, so that a damaged value is a difference and not a crash.
        columns = [column.cast(Text) if isinstance(column.type, Date) else column for column in table.columns]
        query = select(*(column.label(f"c{n}") for n, column in enumerate(columns))).order_by(*table.primary_key)
        try:
            with live.begin_nested():  # PostgreSQL would take no further query after an error
                sides = (
                    side.exec_driver_sql(str(query.compile(side)), execution_options=STREAMED)
                    for side in (live, rebuilt)
                )
                found, expected = next((pair for pair in zip_longest(*sides) if pair[0] != pair[1]), (None, None))
        except DBAPIError as error:
            if is_passing(error):
                raise
            cause = str(error.orig).splitlines()[0]
            yield f"table {table.name} cannot be read ({cause}); `hostbank rebuild` restores it"
            continue
        if found is not None or expected is not None:
            found_text, expected_text = (str(tuple(row))[:200] if row else "no row" for row in (found, expected))
            yield f"table {table.name} has {found_text} where the events give {expected_text}"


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
