"""Judging and settling again, to find verdicts and decisions that do not follow from the facts."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import islice
from typing import TypeVar

from sqlalchemy import Connection, select

from domain.calendar import BEGINNING, END
from domain.decisions import Verdict
from domain.events import SettlementOpened
from domain.restatement import restate
from domain.settlement.run import settle
from ledger.audit.balancing import name_of
from ledger.crew import Crew
from ledger.group_facts import GroupLoader
from ledger.opening import judge_received, revise_roster
from ledger.tracking import Track
from projections import tables as t
from projections.decision_view import last_opened, last_seen, load_progress, posted_since
from projections.fact_view import FactView
from projections.move_view import moves_of
from projections.roster_view import tenures_of
from projections.stretch import Stretch

P = TypeVar("P")

FAULTS_SHOWN = 20  # for each check


@dataclass(frozen=True)
class Checking:
    """Spreads a check over the crew. Workers read the live projections, up to the head that was rebuilt."""

    crew: Crew
    rebuilt: Connection
    head: int
    track: Track

    def each(self, check: Callable[[Connection, P], Iterator[str]], parts: Sequence[P], what: str) -> Iterator[str]:
        found = self.crew.map(partial(_first_faults, check), parts, lambda: nullcontext(self.rebuilt))
        return (fault for faults in self.track(found, what, len(parts)) for fault in faults)


def _first_faults(check: Callable[[Connection, P], Iterator[str]], connection: Connection, part: P) -> list[str]:
    return list(islice(check(connection, part), FAULTS_SHOWN))


@dataclass
class Opening:
    """One settlement's verdicts, and the position of the facts that they were reached on."""

    after: int
    view_at: int
    verdicts: list[Verdict]


def noting(stretches: Iterator[Stretch], openings: list[Opening]) -> Iterator[Stretch]:
    """Passes a replay on, and adds its settlements to `openings`."""
    position = after = 0
    verdicts: list[tuple[int, Verdict]] = []
    for stretch in stretches:
        yield stretch
        position = stretch.last
        for draft, stamp in stretch.others:
            if isinstance(draft.record, Verdict):
                verdicts.append((stamp.position, draft.record))
            elif isinstance(draft.record, SettlementOpened):
                view_at = verdicts[0][0] - 1 if verdicts else stamp.position
                openings.append(Opening(after, view_at, [verdict for _, verdict in verdicts]))
                after, verdicts = stamp.position, []
    if verdicts:  # recorded by no settlement, so no fact calls for them
        openings.append(Opening(position, position, [verdict for _, verdict in verdicts]))


def _judged_otherwise(connection: Connection, opening: Opening) -> Iterator[str]:
    again = {verdict.ref: verdict for verdict in judge_received(FactView(connection, opening.view_at), opening.after)}
    recorded = {verdict.ref: verdict for verdict in opening.verdicts}
    for ref in sorted(again.keys() | recorded.keys()):
        if again.get(ref) != recorded.get(ref):
            verdict = again.get(ref) or recorded[ref]
            yield f"{verdict.project}: the verdict on the {verdict.request} of {verdict.day} differs"


def verdict_faults(checking: Checking, openings: list[Opening]) -> Iterator[str]:
    yield from checking.each(_judged_otherwise, openings, "Judging again")
    view = last_seen(checking.rebuilt)
    for project in sorted({*view.projects, *view.connection.scalars(select(t.tenures.c.project).distinct())}):
        if revise_roster(view, project, BEGINNING):
            yield f"{project}: its roster does not follow from its accepted forms"


_Run = tuple[int, date, tuple[str, ...]]  # the position of its facts, its last day, and its group


@dataclass
class _SettlingAgain:
    head: int
    loader: GroupLoader | None = None

    def __call__(self, connection: Connection, part: tuple[_Run, list[str]]) -> Iterator[str]:
        (as_of, through, group), own = part
        if self.loader is None or self.loader.view.position != as_of:
            self.loader = GroupLoader(FactView(connection, as_of))
        self.loader.view.connection = connection
        posted = posted_since(connection, group, BEGINNING, self.head)
        # Every stay, and not the few that settlement picks, so that a fault in its picking shows.
        members = {tenure.account for project in group for tenure in tenures_of(self.loader.view, project)}
        facts = self.loader.load(group, BEGINNING, moves_of(self.loader.view, members))
        decided = [each for each in settle(facts, through, posted.values()).decisions if each.project in own]
        for revision in restate(decided, {at: old for at, old in posted.items() if old.project in own}):
            found = f"event {revision.supersedes} is not" if revision.supersedes else "no event records"
            yield f"{name_of(revision.decision)}: {found} what the facts give"


def decision_faults(checking: Checking, projects: list[str]) -> Iterator[str]:
    """Settle again from the beginning. A group with work pending is settled as far as its last run went."""
    progress, latest = load_progress(checking.rebuilt), last_opened(checking.rebuilt)
    runs: dict[_Run, list[str]] = defaultdict(list)
    for project in sorted({*projects, *progress, *FactView(checking.rebuilt, latest).projects}):
        at = progress.get(project)
        if at is None or at.run is None:
            runs[0 if at and at.pending_from else latest, END, (project,)].append(project)
        elif any(progress[partner].pending_from for partner in at.run.group):
            runs[at.run.as_of, at.run.through, at.run.group].append(project)
        else:
            runs[latest, END, at.run.group].append(project)
    yield from checking.each(_SettlingAgain(checking.head), sorted(runs.items()), "Settling again")
