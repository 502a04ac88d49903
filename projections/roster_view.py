"""Accepted forms and requests, and the tenures that follow from them, at one position of the ledger."""

from collections.abc import Iterable
from datetime import date
from typing import cast

from sqlalchemy import bindparam, exists, select

from domain.calendar import BEGINNING
from domain.docket import Docket, FormEntry
from domain.facts import AllocationForm, FormKind
from domain.requests import Request
from domain.roster import Tenure
from projections.bulk import among, ids
from projections.fact_view import FACTS, FactView, in_recorded_order
from projections.tables import AT, facts, standing, tenures, verdicts

f, m, v = facts.c, tenures.c, verdicts.c
TENURE = [m[name] for name in Tenure._fields]

_ACCEPTED = (f.owner == bindparam("project"), exists().where(v.ref == f.position, v.position <= AT, v.rule.is_(None)))
_FORMS = select(f.day, f.identity, f.position).where(f.noun == AllocationForm.noun, *_ACCEPTED, standing(facts))
_SPENT = (f.day <= bindparam("spent")) & f.identity.contains("\tdisburse\t")
_REQUESTS = FACTS.where(f.noun == Request.noun, *_ACCEPTED, ~_SPENT)
_RECENT = (standing(tenures), m.left_on.is_(None) | (m.left_on >= bindparam("since")))
_TENURES = select(*TENURE).where(m.project == bindparam("project"), *_RECENT)
_LISTINGS = select(m.account, m.project, m.from_day).where(among(m.account, ids("accounts")), *_RECENT)


def load_docket(view: FactView, project: str, disbursed_through: date = BEGINNING) -> Docket | None:
    """None if the project is not on file. Disbursements received up to the given day are left out."""
    if project not in view.projects:
        return None
    forms = [
        FormEntry(day, cast(FormKind, identity.split("\t")[1]), ref)
        for day, identity, ref in view.ask(_FORMS, project=project)
    ]
    requests = cast(Iterable[Request], in_recorded_order(view.ask(_REQUESTS, project=project, spent=disbursed_through)))
    tariff = view.tariff_of(project)
    return Docket(view.projects[project], tariff, forms, requests, view.form, view.opening(project))


def tenures_of(view: FactView, project: str, not_left_before: date = BEGINNING) -> set[Tenure]:
    return set(map(Tenure._make, view.ask(_TENURES, project=project, since=not_left_before)))


def listings(view: FactView, accounts: Iterable[str], not_left_before: date = BEGINNING) -> list[tuple[str, str, date]]:
    """(account, project, from_day) for every tenure of the accounts, past or present."""
    named = list(accounts)
    return list(map(tuple, view.ask(_LISTINGS, accounts=named, since=not_left_before))) if named else []
