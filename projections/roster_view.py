"""Accepted forms and requests, and the tenures that follow from them, at one position of the ledger."""

from collections.abc import Iterable
from datetime import date
from typing import cast

from sqlalchemy import ColumnElement, exists, select

from domain.calendar import BEGINNING
from domain.docket import Docket, FormEntry
from domain.facts import AllocationForm, FormKind
from domain.requests import Request
from domain.roster import Tenure
from projections.bulk import among
from projections.fact_view import FactView
from projections.tables import facts, standing_at, tenures, verdicts

TENURE = [tenures.c[name] for name in Tenure._fields]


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


def _standing(view: FactView, not_left_before: date) -> tuple[ColumnElement[bool], ...]:
    return standing_at(tenures, view.position), tenures.c.left_on.is_(None) | (tenures.c.left_on >= not_left_before)


def tenures_of(view: FactView, project: str, not_left_before: date = BEGINNING) -> set[Tenure]:
    query = select(*TENURE).where(tenures.c.project == project, *_standing(view, not_left_before))
    return set(map(Tenure._make, view.connection.execute(query).all()))


def listings(view: FactView, accounts: Iterable[str], not_left_before: date = BEGINNING) -> list[tuple[str, str, date]]:
    """(account, project, from_day) for every tenure of the accounts, past or present."""
    c = tenures.c
    query = select(c.account, c.project, c.from_day).where(
        among(c.account, accounts), *_standing(view, not_left_before)
    )
    return list(view.connection.execute(query).tuples().all())
