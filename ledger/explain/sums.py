"""Figures that are sums of entries: a month's flow, an event's change to a bank, a bill as first issued."""

from dataclasses import replace
from datetime import date

from sqlalchemy import select

from domain.calendar import month_end
from domain.postings import Book
from domain.submission import NotFoundError
from ledger.audit.history import changes_by_line
from ledger.event_log import EventLog
from ledger.explain import figures
from ledger.explain.postings import explain_posting
from ledger.explain.tree import Node, summed
from ledger.explain.vantage import Vantage
from projections.lookup import projects_ever, unit_of
from projections.reports.base import Scope
from projections.reports.programs import CreditPart, credit_columns
from projections.tables import decisions, entries
from projections.trends import Flow, flow_of

_FLOWS: dict[Flow, str] = {"received": "Credit received", "applied": "Credit applied", "other": "Other movements"}


def _signed(node: Node, amount: int) -> Node:
    return node if node.amount == amount else node.negated()


def flow(log: EventLog, scope: Scope, month: date, kind: Flow) -> Node:
    """What the banks of the scope's account received, applied or otherwise moved in a month."""
    at, account, last, parts = Vantage(log, scope.position), scope.account or "", min(month_end(month), scope.on), []
    unit = unit_of(scope)
    for project in sorted(projects_ever(scope, account)):
        book: Book = "host_bank" if scope.view.hosts.get(account) == project else "bank"
        for moved in at.movements(project, book, account if book == "bank" else None, unit):
            if month <= moved.day <= last and flow_of(moved.posting, book) == kind:
                node = replace(explain_posting(at, *at.behind(project, moved)), entries=moved.entries)
                parts.append(_signed(node, -moved.amount if kind == "applied" else moved.amount))
    return summed(f"{_FLOWS[kind]}: account {account}, {month:%B %Y}", parts, unit)


def change(log: EventLog, scope: Scope, position: int) -> Node:
    """What one event did to the balance in the history of the scope's account or project."""
    if not 0 < position <= min(log.head, scope.position):
        raise NotFoundError(f"the ledger has no event {position}")
    whole, unit = Scope(scope.connection, position=scope.position), scope.unit or "USD"
    parts = [
        _signed(figures.entry(log, whole, f"{position}.{line}"), amount)
        for line, amount in changes_by_line(log, scope, log.event(position), unit)
    ]
    return summed(f"Change to the balance of {scope.account or scope.project} by event {position}", parts, unit)


def issued(log: EventLog, scope: Scope, period_end: date, adjustments: bool) -> Node:
    """The credit on a bill as billing was first told it, or the adjustments since."""
    e = entries.c
    own = (e.period_end == period_end, e.target == "bill", e.source != "opening", e.adjustment == adjustments)
    found = sorted(scope.connection.execute(select(e.position, e.line).where(*own, *scope.by_account(entries))))
    label = f"{'Adjustments to the credit' if adjustments else 'Credit first issued'} on the bill of account"
    parts = [figures.entry(log, scope, f"{position}.{line}") for position, line in found]
    return summed(f"{label} {scope.account} to {period_end}", parts, "USD")


def credit(log: EventLog, scope: Scope, day: date, part: CreditPart = "earned") -> Node:
    """A figure of the credits report, for the scope's account on a day."""
    at, account, parts = Vantage(log, scope.position), scope.account or "", []
    own = (decisions.c.project.in_(projects_ever(scope, account)), decisions.c.account == account)
    for posted in at.decisions(*own, decisions.c.day == day, decisions.c.day <= scope.on):
        for index, posting in enumerate(posted.decision.postings):
            if part in credit_columns(posted.decision.project, posting.source, posting.target):
                parts.append(explain_posting(at, posted, index))
    if not parts:
        raise NotFoundError(f"account {account} has nothing {part} on {day}: the credits report lists what it has")
    return summed(f"{part.replace('_', ' ').capitalize()}: account {account}, {day}", parts, "USD")
