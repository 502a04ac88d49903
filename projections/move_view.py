"""The accounts that have had several projects, and the groups that they tie together.

Over the years most accounts move, so each question loads only the stays that can bear on it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, FromClause, Text, exists, func, select, union

from domain.bills import Bill
from domain.calendar import BEGINNING, add_months, month_of
from domain.cutover import OpeningBalances
from domain.facts import ProjectProfile
from domain.roster import Moves, Stay, Tenure, groups
from projections.bulk import among
from projections.fact_view import FactView
from projections.roster_view import TENURE, listings
from projections.tables import directory, facts, standing_at, tenures

_MINE, _OTHER, _OPENING = tenures.alias(), tenures.alias(), facts.alias()
f, m, n, o = facts.c, _MINE.c, directory.c, _OTHER.c


def _is_project(view: FactView) -> ColumnElement[bool]:
    return (n.noun == ProjectProfile.noun) & standing_at(directory, view.position)


def _first_host_bill(view: FactView, host: Any, period_from: ColumnElement[date], since: Any) -> ColumnElement[Any]:
    due = (f.day >= period_from, f.day >= since, f.identity >= period_from.cast(Text))
    query = select(f.day).where(f.noun == Bill.noun, f.owner == host, *due, standing_at(facts, view.position))
    return query.order_by(f.day).limit(1).scalar_subquery()


def released_by(view: FactView, project: str, account: str, day: date) -> bool:
    """Whether a host bill dated up to the day has ended each of the account's stays."""
    c, host = tenures.c, view.projects[project].host_account
    query = select(_first_host_bill(view, host, c.to_day, BEGINNING)).select_from(tenures)
    own = (c.project == project, c.account == account, standing_at(tenures, view.position))
    ends = view.connection.scalars(query.where(*own)).all()
    return bool(ends) and all(end is not None and end <= day for end in ends)


def moves_of(view: FactView, accounts: Collection[str]) -> Moves:
    """Every stay of those of the accounts that have had more than one project."""
    if not accounts:
        return Moves(())
    c, at, opening = tenures.c, view.position, _OPENING.c
    elsewhere = exists().where(o.account == c.account, o.project != c.project, standing_at(_OTHER, at))
    host = select(n.host_account).where(n.owner == c.project, _is_project(view)).correlate(tenures).scalar_subquery()
    opened = (opening.noun == OpeningBalances.noun, opening.owner == c.project, standing_at(_OPENING, at))
    opened_on = select(opening.day).where(*opened).correlate(tenures).scalar_subquery()
    bills = [_first_host_bill(view, host, day, func.coalesce(opened_on, BEGINNING)) for day in (c.from_day, c.to_day)]
    query = select(c.project, opened_on, *bills, *TENURE).where(among(c.account, accounts), standing_at(tenures, at))
    rows = view.connection.execute(query.where(elsewhere)).all()
    projects = {name: view.projects[name] for name in {row[0] for row in rows}}
    closures, stays = view.closures(project.host_account for project in projects.values()), []
    for name, has_opening, admitted_on, released_on, *tenure in rows:
        project = projects[name]
        tied = project.program == "remote_net_metering"
        stay = Stay(name, Tenure(*tenure), admitted_on, released_on, closures.get(project.host_account), tied)
        stays.append(stay.opened_by(balances) if has_opening and (balances := view.opening(name)) else stay)
    return Moves(stays)


def _leaving(view: FactView, table: FromClause, month: date) -> ColumnElement[bool]:
    """True of every tenure that was dropped and not released before the month, and of a few more."""
    floor, at = add_months(month, -3), view.position
    recent = (f.noun == Bill.noun, f.owner == n.host_account, f.day >= floor, f.day < month)
    billed = exists().where(*recent, f.identity >= floor.isoformat(), standing_at(facts, at))
    behind = union(
        select(n.owner).where(_is_project(view), ~billed),
        select(f.owner).where(f.noun == OpeningBalances.noun, f.day > floor, standing_at(facts, at)),
    )
    return table.c.left_on.is_not(None) & ((table.c.to_day > floor) | table.c.project.in_(behind))


def _shared(view: FactView, projects: Iterable[str], *conditions: ColumnElement[bool]) -> set[str]:
    query = select(m.account).join_from(_MINE, _OTHER, (m.account == o.account) & (m.project != o.project))
    standing = (standing_at(_MINE, view.position), standing_at(_OTHER, view.position))
    return set(view.connection.scalars(query.where(among(m.project, projects), *standing, *conditions)).all())


def moves_into(view: FactView, projects: Collection[str], month: date) -> Moves:
    """Of the projects' members that an earlier host may still hold, in the month or later."""
    return moves_of(view, _shared(view, projects, o.left_on <= m.joined_on, _leaving(view, _OTHER, month)))


def leavers(view: FactView, since: Mapping[str, date]) -> set[str]:
    """The accounts that each project has dropped, and may still have held on its day."""
    by_month, c, found = defaultdict(list), tenures.c, set[str]()
    for project, day in since.items():
        by_month[month_of(day)].append(project)
    for month, projects in by_month.items():
        own = (among(c.project, projects), standing_at(tenures, view.position), _leaving(view, tenures, month))
        found.update(view.connection.scalars(select(c.account).where(*own)))
    return found


def _unusual(view: FactView) -> set[str]:
    """The projects that can stay tied to a member's next host: closed ones, and remote net-metered ones."""
    closing = select(f.owner).where(f.noun == OpeningBalances.noun, f.body.contains("host_closed"))
    remote = {name for name, project in view.projects.items() if project.program == "remote_net_metering"}
    closed = {view.hosts[host] for host in view.closures(view.hosts)}
    return remote | closed | set(view.connection.scalars(closing))


def load_groups(view: FactView, projects: Collection[str]) -> list[tuple[str, ...]]:
    """The groups that hold the projects."""
    if not projects:
        return []
    c = tenures.c
    ties = {(view.hosts[account], project) for account, project, _ in listings(view, view.hosts)}
    of_unusual = select(c.account).where(among(c.project, _unusual(view)), standing_at(tenures, view.position))
    overlapping = (m.left_on.is_(None) | (m.left_on > o.joined_on)) & (o.left_on.is_(None) | (o.left_on > m.joined_on))
    doubtful = overlapping | ~(m.cdg | o.cdg) | m.account.in_(of_unusual)
    seen, reach = set[str](), set(projects)
    while new := reach - seen:
        ties |= moves_of(view, _shared(view, new, doubtful)).ties()
        seen, reach = reach, {project for group in groups(ties, projects) for project in group}
    return groups(ties, projects)
