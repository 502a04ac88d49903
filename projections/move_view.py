"""The accounts that have had several projects, and the groups that they tie together.

Over the years most accounts move, so each question loads only the stays that can bear on it.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Date, FromClause, Select, Text, bindparam, exists, func, select, union

from domain.bills import Bill
from domain.calendar import BEGINNING, add_months, month_of
from domain.cutover import OpeningBalances
from domain.facts import ProjectProfile
from domain.roster import Moves, Stay, Tenure, groups
from projections.bulk import among, ids
from projections.fact_view import FactView
from projections.roster_view import TENURE, listings
from projections.tables import directory, facts, standing, tenures

_MINE, _OTHER, _OPENING = tenures.alias(), tenures.alias(), facts.alias()
c, f, n = tenures.c, facts.c, directory.c
_FLOOR = bindparam("floor", type_=Date)


def _is_project() -> ColumnElement[bool]:
    return (n.noun == ProjectProfile.noun) & standing(directory)


def _first_host_bill(host: Any, period_from: ColumnElement[date], since: Any) -> ColumnElement[Any]:
    due = (f.day >= period_from, f.day >= since, f.identity >= period_from.cast(Text))
    query = select(f.day).where(f.noun == Bill.noun, f.owner == host, *due, standing(facts))
    return query.order_by(f.day).limit(1).scalar_subquery()


def released_by(view: FactView, project: str, account: str, day: date) -> bool:
    """Whether a host bill dated up to the day has ended each of the account's stays."""
    query = select(_first_host_bill(view.projects[project].host_account, c.to_day, BEGINNING)).select_from(tenures)
    ends = view.ask(query.where(c.project == project, c.account == account, standing(tenures)))
    return bool(ends) and all(end is not None and end <= day for (end,) in ends)


@cache
def _stays() -> Select[Any]:
    o, opening = _OTHER.c, _OPENING.c
    elsewhere = exists().where(o.account == c.account, o.project != c.project, standing(_OTHER))
    host = select(n.host_account).where(n.owner == c.project, _is_project()).correlate(tenures).scalar_subquery()
    opened = (opening.noun == OpeningBalances.noun, opening.owner == c.project, standing(_OPENING))
    opened_on = select(opening.day).where(*opened).correlate(tenures).scalar_subquery()
    bills = [_first_host_bill(host, day, func.coalesce(opened_on, BEGINNING)) for day in (c.from_day, c.to_day)]
    query = select(c.project, opened_on, *bills, *TENURE)
    return query.where(among(c.account, ids("accounts")), standing(tenures), elsewhere)


def moves_of(view: FactView, accounts: Collection[str]) -> Moves:
    """Every stay of those of the accounts that have had more than one project."""
    rows = view.ask(_stays(), accounts=accounts) if accounts else ()
    projects = {name: view.projects[name] for name in {row[0] for row in rows}}
    closures, stays = view.closures(project.host_account for project in projects.values()), []
    for name, has_opening, admitted_on, released_on, *tenure in rows:
        project = projects[name]
        tied = project.program == "remote_net_metering"
        stay = Stay(name, Tenure(*tenure), admitted_on, released_on, closures.get(project.host_account), tied)
        stays.append(stay.opened_by(balances) if has_opening and (balances := view.opening(name)) else stay)
    return Moves(stays)


def _leaving(table: FromClause) -> ColumnElement[bool]:
    """True of every tenure that was dropped and not released before a month, and of a few more."""
    recent = (f.day >= _FLOOR, f.day < bindparam("month"), f.identity >= bindparam("floor_text"))
    billed = exists().where(f.noun == Bill.noun, f.owner == n.host_account, *recent, standing(facts))
    behind = union(
        select(n.owner).where(_is_project(), ~billed),
        select(f.owner).where(f.noun == OpeningBalances.noun, f.day > _FLOOR, standing(facts)),
    )
    return table.c.left_on.is_not(None) & ((table.c.to_day > _FLOOR) | table.c.project.in_(behind))


def _accounts(view: FactView, query: Select[Any], projects: Collection[str], month: date) -> set[str]:
    floor = add_months(month, -3)  # a host that is billed every month has by then billed a period that starts later
    return {row[0] for row in view.ask(query, projects=projects, month=month, floor=floor, floor_text=str(floor))}


def _shared() -> Select[Any]:
    m, o = _MINE.c, _OTHER.c
    query = select(m.account).join_from(_MINE, _OTHER, (m.account == o.account) & (m.project != o.project))
    return query.where(among(m.project, ids("projects")), standing(_MINE), standing(_OTHER))


@cache
def _arriving() -> Select[Any]:
    return _shared().where(_OTHER.c.left_on <= _MINE.c.joined_on, _leaving(_OTHER))


def moves_into(view: FactView, projects: Collection[str], month: date) -> Moves:
    """Of the projects' members that an earlier host may still hold, in the month or later."""
    return moves_of(view, _accounts(view, _arriving(), projects, month))


@cache
def _dropped() -> Select[Any]:
    return select(c.account).where(among(c.project, ids("projects")), standing(tenures), _leaving(tenures))


def leavers(view: FactView, since: Mapping[str, date]) -> set[str]:
    """The accounts that each project has dropped, and may still have held on its day."""
    by_month = defaultdict(list)
    for project, day in since.items():
        by_month[month_of(day)].append(project)
    return {account for month, own in by_month.items() for account in _accounts(view, _dropped(), own, month)}


def _unusual(view: FactView) -> set[str]:
    """The projects that can stay tied to a member's next host: closed ones, and remote net-metered ones."""
    closing = select(f.owner).where(f.noun == OpeningBalances.noun, f.body.contains("host_closed"))
    remote = {name for name, project in view.projects.items() if project.program == "remote_net_metering"}
    closed = {view.hosts[host] for host in view.closures(view.hosts)}
    return remote | closed | set(view.connection.scalars(closing))


@cache
def _perhaps_tying() -> Select[Any]:
    """All but the plain moves between open hosts."""
    m, o = _MINE.c, _OTHER.c
    of_unusual = select(c.account).where(among(c.project, ids("unusual")), standing(tenures))
    at_once = (m.left_on.is_(None) | (m.left_on > o.joined_on)) & (o.left_on.is_(None) | (o.left_on > m.joined_on))
    return _shared().where(at_once | ~(m.cdg | o.cdg) | m.account.in_(of_unusual))


def load_groups(view: FactView, projects: Collection[str]) -> list[tuple[str, ...]]:
    """The groups that hold the projects."""
    if not projects:
        return []
    ties = {(view.hosts[account], project) for account, project, _ in listings(view, view.hosts)}
    unusual, seen, reach = _unusual(view), set[str](), set(projects)
    while new := reach - seen:
        ties |= moves_of(view, {row[0] for row in view.ask(_perhaps_tying(), projects=new, unusual=unusual)}).ties()
        seen, reach = reach, {project for group in groups(ties, projects) for project in group}
    return groups(ties, projects)
