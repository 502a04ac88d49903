"""The reports on disputes and manual adjustments."""

from collections.abc import Iterator
from decimal import Decimal

from sqlalchemy import ColumnElement, func, select

from domain.casework import CaseRecord, Dispute, Proposal
from domain.decisions import AdjustmentPosted
from domain.money import dollars
from domain.units import in_units
from projections import case_view
from projections.reports.base import Report, Row, Scope
from projections.tables import casework, decisions, entries

c = casework.c


def _known(scope: Scope) -> list[ColumnElement[bool]]:
    return [c.position <= scope.position, *([] if scope.account is None else [c.account == scope.account])]


def _disputes(scope: Scope) -> Iterator[Row]:
    """The open ones first, and the oldest of those first."""
    found = [
        Dispute(case.opened, [s for s in case.steps if isinstance(s.record, CaseRecord) and s.record.day <= scope.on])
        for case in case_view.disputes(scope.connection, *_known(scope))
        if case.opened.day <= scope.on and (scope.accounts is None or case.opened.account in scope.accounts)
    ]
    for case in sorted(found, key=lambda case: (case.closed is not None, case.opened.day, case.opened.number)):
        opened, closed = case.opened, case.closed
        age = ((closed.day if closed else scope.today) - opened.day).days
        links = ", ".join(f"{link.link} {link.target}" for link in case.links) or None
        bill = (opened.account, opened.period_end, dollars(opened.cents))
        ending = (closed.day, closed.finding) if closed else (None, None)
        yield (
            opened.number,
            case.status,
            opened.day,
            age,
            *bill,
            case.steps[0].actor,
            opened.complaint,
            links,
            *ending,
        )


def _posted(scope: Scope, case: Proposal) -> Decimal:
    e, d = entries.c, decisions.c
    own = (d.project == case.proposed.project, d.day == case.proposed.effective_on)
    query = select(func.sum(e.amount)).join_from(decisions, entries, d.position == e.position).where(*own)
    query = query.where(d.subject == AdjustmentPosted.subject_of(case.proposed.number), e.source == "manual")
    return in_units(scope.connection.scalar(query.where(e.position <= scope.position)) or 0, case.proposed.unit)


def _adjustments(scope: Scope) -> Iterator[Row]:
    for case in case_view.proposals(scope.connection, *_known(scope)):
        asked = case.proposed
        if scope.project in (None, asked.project) and asked.effective_on <= scope.on:
            people = (case.steps[0].actor, None if case.status == "proposed" else case.steps[-1].actor)
            bank = (
                asked.project,
                asked.account,
                asked.effective_on,
                in_units(asked.amount, asked.unit),
                _posted(scope, case),
            )
            yield (
                asked.number,
                case.status,
                *bank,
                *people,
                asked.dispute,
                asked.reason,
                asked.unit,
                asked.tou or None,
            )


REPORTS = (
    Report(
        "disputes",
        ("dispute", "status", "opened_on", "age_days", "account", "period_end", "amount", "opened_by", "complaint",
         "led_to", "closed_on", "finding"),
        _disputes,
    ),
    Report(
        "adjustments",
        ("adjustment", "status", "project", "account", "date", "amount", "posted", "proposed_by", "decided_by",
         "dispute", "reason", "unit", "tou"),
        _adjustments,
    ),
)  # fmt: skip
