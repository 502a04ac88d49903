"""A dispute as its reader sees it: each step, what it led to, and what became of the bill."""

from dataclasses import dataclass
from decimal import Decimal

from sqlalchemy import func, select

from domain.casework import CaseStep, Dispute, DisputeLinked
from domain.money import dollars
from ledger.audit.sentences import sentence
from ledger.desk.disputes import position_of
from ledger.event_log import EventLog
from projections import case_view
from projections.lookup import name_of
from projections.reports.base import Scope
from projections.tables import entries


@dataclass(frozen=True)
class CaseFile:
    dispute: Dispute
    name: str
    credit_before: Decimal  # on the disputed bill, when the dispute was opened...
    credit_after: Decimal  # ...and when it was closed, or now
    steps: list[tuple[CaseStep, str]]


def case_file(log: EventLog, scope: Scope, number: int) -> CaseFile:
    dispute, e = case_view.dispute(log.connection, number, scope.position), entries.c
    opened = dispute.opened

    def credit(position: int) -> Decimal:
        on_bill = (e.account == opened.account, e.period_end == opened.period_end, e.target == "bill")
        return dollars(log.connection.scalar(select(func.sum(e.amount)).where(*on_bill, e.position <= position)) or 0)

    steps = []
    for step in dispute.steps:
        text, link = sentence(log, log.event(step.position)), step.record
        if isinstance(link, DisputeLinked) and link.link == "adjustment":
            own = case_view.proposal(scope.connection, link.target, scope.position).steps
            steps += [(each, sentence(log, log.event(each.position))) for each in own]
        elif isinstance(link, DisputeLinked):
            text += f" {sentence(log, log.event(position_of(scope.connection, link.link, link.target)))}"
        steps.append((step, text))
    last = dispute.steps[-1].position if dispute.closed else scope.position
    credits_ = credit(dispute.steps[0].position), credit(last)
    return CaseFile(dispute, name_of(scope.view, opened.account), *credits_, sorted(steps, key=lambda s: s[0].position))
