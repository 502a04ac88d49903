"""Who belongs to which project and when, and which projects that ties into one group."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from itertools import permutations
from typing import NamedTuple

from domain.calendar import BEGINNING, END
from domain.cutover import OpeningBalances
from domain.decisions import ProjectRecord
from domain.docket import Docket


class Tenure(NamedTuple):
    """An account's unbroken run on a project's accepted forms."""

    account: str
    joined_on: date  # the form that lists it was received...
    from_day: date  # ...and governs periods that start on or after this day
    cdg: bool
    left_on: date | None = None  # the same for the form that drops it
    to_day: date | None = None


class RosterRevised(ProjectRecord):
    stored_as = "project.roster_revised.v1"

    removed: tuple[Tenure, ...]
    added: tuple[Tenure, ...]


def tenures_from(day: date, docket: Docket, recorded: Iterable[Tenure]) -> set[Tenure]:
    """Work out again, from the forms received on or after `day`, the tenures that had not ended before it."""
    current = {t.account: t._replace(left_on=None, to_day=None) for t in recorded if t.joined_on < day}
    ended = set()
    for entry in docket.regular:
        if entry.received_on < day:
            continue
        listed, due = docket.satellites(entry), docket.due(entry.received_on)
        cdg = docket.program_asked(entry.received_on) == "cdg"
        for account in current.keys() - listed:
            ended.add(current.pop(account)._replace(left_on=entry.received_on, to_day=due))
        for account in listed - current.keys():
            current[account] = Tenure(account, entry.received_on, due, cdg)
    return ended | set(current.values())


class Stay(NamedTuple):
    """A tenure set against its host's bills. It needs their dates, and nothing that settlement decides."""

    project: str
    tenure: Tenure
    admitted_on: date | None  # the host bill that made it a member
    released_on: date | None  # the host bill that returned its bank
    host_closed_on: date | None
    tied: bool = False  # under Remote Net Metering, whose hosts settle with all who share an account with them

    def opened_by(self, opening: OpeningBalances) -> "Stay":
        """What the earlier system's bills did is done as of the opening."""
        form_on, day = opening.date_of("form") or BEGINNING, opening.day
        return self._replace(
            admitted_on=day if self.tenure.joined_on <= form_on else self.admitted_on,
            released_on=day if (self.tenure.left_on or END) <= form_on else self.released_on,
            host_closed_on=day if opening.one("host_closed") else self.host_closed_on,
        )

    def covers(self, billed_on: date) -> bool:
        started = self.admitted_on is not None and self.admitted_on <= billed_on
        return started and (self.released_on is None or billed_on < self.released_on)

    def hands_over_to(self, later: "Stay") -> bool:
        """A move: dropped by one host, then listed by the next. Remote Crediting hosts share instead."""
        return self.precedes(later) and (self.tenure.cdg or later.tenure.cdg) and not (self.tied or later.tied)

    def precedes(self, later: "Stay") -> bool:
        left_on = self.tenure.left_on
        return left_on is not None and left_on <= later.tenure.joined_on

    @property
    def stranded(self) -> bool:
        """Its host closed first, so the account keeps this bank and spends it beside the next (23.7.4.c)."""
        return self.host_closed_on is not None and self.released_on is None


def _moved_before(one: Stay, other: Stay, day: date) -> bool:
    """A move whose old host had taken its bank back by then is over."""
    return any(old.hands_over_to(new) and (old.released_on or END) < day for old, new in ((one, other), (other, one)))


class Moves:
    """The stays of accounts that have had more than one project."""

    def __init__(self, stays: Iterable[Stay]) -> None:
        self._stays: dict[str, list[Stay]] = defaultdict(list)
        for stay in stays:
            self._stays[stay.tenure.account].append(stay)

    def __contains__(self, account: str) -> bool:
        return account in self._stays

    def _pairs(self) -> Iterable[tuple[Stay, Stay]]:
        for stays in self._stays.values():
            yield from ((one, other) for one, other in permutations(stays, 2) if one.project != other.project)

    def ties(self) -> set[tuple[str, str]]:
        """Pairs of projects whose credit can meet on one bill."""
        return {
            (one.project, other.project)
            for one, other in self._pairs()
            if one.stranded or not (one.hands_over_to(other) or other.hands_over_to(one))
        }

    def successors(self, since: Mapping[str, date]) -> Iterable[tuple[str, date]]:
        """Projects that wait for a member which another still held on the day its host bills changed."""
        for one, other in self._pairs():
            day = since.get(one.project)
            if day and one.hands_over_to(other) and (one.released_on is None or one.released_on >= day):
                yield other.project, max(day, other.admitted_on or END)

    def meetings(self, since: Mapping[str, date]) -> Iterable[tuple[str, date]]:
        """Projects that have served one of these accounts, as has another, and from when that can matter."""
        for one, other in self._pairs():
            day = since.get(one.tenure.account)
            if day and one.admitted_on and other.admitted_on and not _moved_before(one, other, day):
                yield one.project, max(day, one.admitted_on, other.admitted_on)

    def _unreleased(self, account: str, project: str, billed_on: date) -> list[tuple[Stay, Stay]]:
        """(old, new), where an open host has dropped the account and not yet taken its bank back."""
        stays = [stay for stay in self._stays.get(account, ()) if stay.covers(billed_on)]
        return [
            (old, new)
            for old, new in permutations(stays, 2)
            if new.project == project != old.project and old.precedes(new) and billed_on < (old.host_closed_on or END)
        ]

    def awaited(self, account: str, project: str, billed_on: date) -> set[str]:
        """The hosts that dropped the account before `project` listed it, and have yet to take its bank back."""
        return {old.project for old, _ in self._unreleased(account, project, billed_on)}

    def served_elsewhere(self, account: str, project: str, billed_on: date) -> bool:
        """A moving member's bills draw on its old host until that host releases it (ruling: moves)."""
        return any(old.hands_over_to(new) for old, new in self._unreleased(account, project, billed_on))


def groups(ties: Collection[tuple[str, str]], projects: Iterable[str]) -> list[tuple[str, ...]]:
    """The groups that hold the given projects."""
    group_of = {project: {project} for tie in ties for project in tie}
    for one, other in ties:
        if group_of[one] is not group_of[other]:
            merged = group_of[one] | group_of[other]
            group_of.update(dict.fromkeys(merged, merged))
    return sorted({tuple(sorted(group_of.get(project, {project}))) for project in projects})
