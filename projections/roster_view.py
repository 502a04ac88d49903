"""Accepted forms and requests, and the tenures that follow from them, at one position of the ledger."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Any, cast

from sqlalchemy import ColumnElement, Text, exists, select

from domain.bills import Bill
from domain.calendar import BEGINNING
from domain.docket import Docket, FormEntry
from domain.facts import AllocationForm, FormKind
from domain.requests import Request
from domain.roster import Moves, Stay, Tenure, groups
from projections.bulk import chunks
from projections.fact_view import FactView
from projections.tables import facts, standing_at, tenures, verdicts

_TENURE = [tenures.c[name] for name in Tenure._fields]


def load_docket(view: FactView, project: str, disbursed_through: date = BEGINNING) -> Docket | None:
    """None if the project is not on file. Disbursements received up to the given day are left out."""
    if project not in view.projects:
        return None
    c, v = facts.c, verdicts.c
    accepted = exists().where(v.ref == c.position, v.position <= view.position, v.rule.is_(None))
    own = (c.owner == project, accepted)
    query = select(c.day, c.identity, c.position).where(c.noun == AllocationForm.noun, *own)
    forms = [
        FormEntry(day, cast(FormKind, identity.split("\t")[1]), ref)
        for day, identity, ref in view.connection.execute(query.where(standing_at(facts, view.position)))
    ]
    spent = (c.day <= disbursed_through) & c.identity.contains("\tdisburse\t")
    requests = cast(Iterable[Request], view.where(c.noun == Request.noun, *own, ~spent))
    tariff = view.tariff(view.utilities[project])
    return Docket(view.projects[project], tariff, forms, requests, view.form, view.opening(project))


def tenures_of(view: FactView, project: str, not_left_before: date = BEGINNING) -> set[Tenure]:
    c = tenures.c
    query = select(*_TENURE).where(
        c.project == project,
        standing_at(tenures, view.position),
        c.left_on.is_(None) | (c.left_on >= not_left_before),
    )
    return {Tenure(*row) for row in view.connection.execute(query)}


def listings(view: FactView, accounts: Iterable[str]) -> list[tuple[str, str, date]]:
    """(account, project, from_day) for every tenure of the accounts, past or present."""
    c = tenures.c
    query = select(c.account, c.project, c.from_day).where(standing_at(tenures, view.position))
    return [
        row for chunk in chunks(accounts) for row in view.connection.execute(query.where(c.account.in_(chunk))).tuples()
    ]


def _first_host_bill(view: FactView, host: str, period_from: ColumnElement[date], since: date) -> ColumnElement[Any]:
    c = facts.c
    due = (c.day >= since, c.day >= period_from, c.identity >= period_from.cast(Text))
    query = select(c.day).where(c.noun == Bill.noun, c.owner == host, *due, standing_at(facts, view.position))
    return query.order_by(c.day).limit(1).scalar_subquery()


def released_by(view: FactView, project: str, account: str, day: date) -> bool:
    """Whether a host bill dated up to the day has ended each of the account's stays."""
    c, host = tenures.c, view.projects[project].host_account
    query = select(_first_host_bill(view, host, c.to_day, BEGINNING)).select_from(tenures)
    own = (c.project == project, c.account == account, standing_at(tenures, view.position))
    ends = view.connection.scalars(query.where(*own)).all()
    return bool(ends) and all(end is not None and end <= day for end in ends)


def load_moves(view: FactView, projects: Collection[str]) -> Moves:
    """The stays of every account that these projects share with another, past or present."""
    mine, other = tenures.alias(), tenures.alias()
    shared = (mine.c.account == other.c.account) & (mine.c.project != other.c.project)
    movers: dict[str, set[str]] = {}
    for chunk in chunks(projects):
        query = select(mine.c.account, mine.c.project, other.c.project).join_from(mine, other, shared)
        standing = (standing_at(mine, view.position), standing_at(other, view.position))
        for account, *pair in view.connection.execute(query.where(mine.c.project.in_(chunk), *standing)):
            for project in pair:
                movers.setdefault(project, set()).add(account)
    closures = view.closures(view.projects[project].host_account for project in movers)
    c, stays = tenures.c, []
    for project, accounts in movers.items():
        host, opening = view.projects[project].host_account, view.opening(project)
        tied = view.projects[project].program == "remote_net_metering"
        bills = [
            _first_host_bill(view, host, day, opening.day if opening else BEGINNING) for day in (c.from_day, c.to_day)
        ]
        rows = select(*bills, *_TENURE).where(c.project == project, standing_at(tenures, view.position))
        for chunk in chunks(accounts):
            for admitted_on, released_on, *tenure in view.connection.execute(rows.where(c.account.in_(chunk))):
                stay = Stay(project, Tenure(*tenure), admitted_on, released_on, closures.get(host), tied)
                stays.append(stay.opened_by(opening) if opening else stay)
    return Moves(stays)


def load_groups(view: FactView, projects: Collection[str]) -> tuple[list[tuple[str, ...]], Moves]:
    """The groups that hold the projects, and the moves of their accounts."""
    hosting = {(view.hosts[account], project) for account, project, _ in listings(view, view.hosts)}
    reach = set(projects)
    while True:
        moves = load_moves(view, reach)
        found = groups(moves.ties() | hosting, projects)
        members = {project for group in found for project in group}
        if members == reach:
            return found, moves
        reach = members
