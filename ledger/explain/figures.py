"""What can be explained: an entry, or a figure of the bills, balances, values, payments or forfeitures report."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Literal, cast

from sqlalchemy import literal, select

from domain.calendar import END
from domain.decisions import BillDecision, Decision, HostDecision, PeriodSettled
from domain.facts import Bill
from domain.money import money_text, to_cents
from domain.postings import Book, Posting, net
from domain.submission import NotFoundError, RefusedError, bad_option
from ledger.event_log import EventLog
from ledger.explain import bills, postings
from ledger.explain.banks import opened_node
from ledger.explain.postings import explain_posting
from ledger.explain.shares import Shares
from ledger.explain.tree import Basis, Detail, Node
from ledger.explain.vantage import Posted, Vantage
from projections.lookup import find_bill, project_in, projects_ever
from projections.reports.base import Scope, commit_of, end_of_commit
from projections.reports.money import grace_periods
from projections.tables import decisions, entries, grace, payments
from projections.wording import KINDS, period_text

d, e = decisions.c, entries.c


def _together(label: str, parts: Sequence[Node], basis: Sequence[Basis] = ()) -> Node:
    """A sum, or its one part under the sum's label."""
    if len(parts) == 1:
        return replace(parts[0], label=label, basis=[*basis, *parts[0].basis])
    return Node(label, sum(part.cents for part in parts), basis=basis, parts=lambda: parts)


def entry(log: EventLog, scope: Scope, name: str) -> Node:
    """As it was when it was recorded, whatever has been restated since."""
    match = re.fullmatch(r"([0-9]{1,18})\.([0-9]{1,9})", name)
    if match is None:
        raise RefusedError(f"{name!r} is not an entry: write it as in the entries report, such as 1204.3")
    position, line = int(match[1]), int(match[2])
    known = select(e.line).where(e.position == position, e.line == line, *scope.by_account(entries))
    if scope.connection.scalar(known) is None:
        raise NotFoundError(f"the ledger {_had(scope)} no entry {name}: the entries report lists them")
    event = log.event(position)
    posting = event.entries[line]
    at = Vantage(log, end_of_commit(scope.connection, position))
    now = _matching(at, Posted(position, event.body), posting)
    if event.adjustment is None and now:
        return replace(now, entries=[name])
    parts = [replace(now, label="As restated")] if now else []
    if event.supersedes:
        began = scope.connection.execute(select(commit_of(literal(position), "position"))).scalar_one()
        before = Vantage(log, cast(int, began) - 1)
        if old := _matching(before, Posted(event.supersedes, log.event(event.supersedes).body), posting):
            parts.append(replace(old, label="Less what was posted before").negated())
    decision = cast(Decision, event.body)
    label = f"Adjustment to: {KINDS[posting.kind]}: {decision.project}, account {posting.account}, {decision.dated}"
    basis = [Basis(f"Recorded {event.recorded_at.isoformat()} by {event.actor}; a diff of that time names the cause")]
    return Node(label, posting.cents, rule="restatement", basis=basis, entries=[name], parts=lambda: parts)


def _had(scope: Scope) -> str:
    return "then had" if scope.is_past else "has"


def _matching(at: Vantage, posted: Posted, like: Posting) -> Node | None:
    for index, posting in enumerate(posted.decision.postings):
        if posting[:-1] == like[:-1]:
            return explain_posting(at, posted, index)
    return None


def _issued_bill(scope: Scope, account: str, day: date) -> Bill:
    if (found := find_bill(scope.view, account, day)).day > scope.on:
        raise NotFoundError(f"that bill of account {account} is dated {found.day}, which is after {scope.on}")
    return found


def bill(log: EventLog, scope: Scope, day: date) -> Node:
    """The credit on the bill of the scope's account."""
    account, at = scope.account or "", Vantage(log, scope.position)
    found = _issued_bill(scope, account, day)
    settled = _settlements(at, scope, found)
    label = f"Credit on the bill of account {account} for {period_text(found.period_start, found.period_end)}"
    if not settled:
        return Node(label, 0, basis=[_why_unsettled(at, scope, found)])
    return _together(label, [_credit(at, posted) for posted in settled], list(_bill_notes(scope, found, settled)))


def _settlements(at: Vantage, scope: Scope, found: Bill) -> list[Posted]:
    own = (d.project.in_(projects_ever(scope, found.account)), d.account == found.account)
    return at.decisions(*own, d.period_end == found.period_end, d.charges_cents.is_not(None), d.day >= found.period_end)


def bill_part(log: EventLog, scope: Scope, day: date, part: Literal["charges", "applied", "fee"]) -> Node:
    """Another figure of the bill of the scope's account."""
    at, found = Vantage(log, scope.position), _issued_bill(scope, scope.account or "", day)
    bill = f"on the bill of account {found.account} for {period_text(found.period_start, found.period_end)}"
    if part == "charges":
        parts = [Node("Delivery", to_cents(found.delivery_charges)), Node("Supply", to_cents(found.supply_charges))]
        return _together(f"Charges {bill}", parts, [at.basis("As the billing system gave them", found.ref)])
    settled = _settlements(at, scope, found)
    if part == "applied":
        return _together(f"Credit applied {bill}", [bills.applied_part(at, posted) for posted in settled])
    fees = [(posted, n) for posted in settled for n, p in enumerate(posted.decision.postings) if p.target == "fees"]
    return _together(f"Subscription fee {bill}", [explain_posting(at, *fee) for fee in fees])


def _why_unsettled(at: Vantage, scope: Scope, found: Bill) -> Basis:
    for project in sorted(projects_ever(scope, found.account)):
        if (opening := scope.view.opening(project)) and found.day < opening.day:
            return at.basis(f"It is the earlier system's: {project} opens in this ledger on {opening.day}", opening.ref)
    why = "No project has settled it: the account was not a member then, or the bill awaits a settlement"
    return at.basis(why, found.ref)


def _credit(at: Vantage, posted: Posted) -> Node:
    decision = cast(BillDecision, posted.decision)
    credit = net(decision.postings, "bill")
    rule = next((posting.rule for posting in decision.postings if posting.target == "bill"), "applied")
    return bills.bill_credit(at, posted, 0, Node(f"From {decision.project}", credit, rule=rule))


def _bill_notes(scope: Scope, found: Bill, settled: Sequence[Posted]) -> Iterator[Basis]:
    query = select(e.position, e.line, e.cents, e.adjustment).where(
        e.account == found.account, e.period_end == found.period_end, e.target == "bill", *scope.by_account(entries)
    )
    rows = sorted(scope.connection.execute(query))
    if changes := [f"{money_text(cents)} (entry {position}.{line})" for position, line, cents, again in rows if again]:
        issued = money_text(sum(row.cents for row in rows if not row.adjustment))
        yield Basis(f"First issued as {issued}, then adjusted by {', '.join(changes)}")
    if any(cast(BillDecision, posted.decision).refs[0] != found.ref for posted in settled):
        yield Basis("The bill has been corrected since, and awaits a settlement")


def balance(log: EventLog, scope: Scope) -> Node:
    """The banks of the scope's account, or else the host bank of its project."""
    at = Vantage(log, scope.position)
    account = scope.account or project_in(scope).host_account
    banks = []
    for project in sorted(projects_ever(scope, account)):
        hosted = scope.view.hosts.get(account) == project
        bank = _bank(at, project, "host_bank" if hosted else "bank", None if hosted else account, scope.on)
        if hosted or at.movements(project, "bank", account):
            banks.append(bank)
    where = f" with {banks[0].label}" if len(banks) == 1 else ""
    when = f" on {scope.on}" if scope.on < END else ""
    return _together(f"Balance of account {account}{where}{when}", banks)


def _bank(at: Vantage, project: str, book: Book, account: str | None, on: date) -> Node:
    movements = [movement for movement in at.movements(project, book, account) if movement.day <= on]

    def parts() -> Iterator[Node]:
        for node in map(partial(opened_node, at, project), movements):
            yield replace(node, opens_at=max(node.opens_at, Detail.rates))

    label = f"{project} (the host bank)" if book == "host_bank" else project
    return Node(label, sum(movement.cents for movement in movements), parts=parts)


def value(log: EventLog, scope: Scope, day: date, component: str | None = None) -> Node:
    """What the project's period was worth."""
    at, project = Vantage(log, scope.position), scope.project or ""
    found = _issued_bill(scope, project_in(scope).host_account, day)
    period = period_text(found.period_start, found.period_end)
    settled = at.decisions(d.project == project, d.name == PeriodSettled.stored_as, d.period_end == found.period_end)
    if not settled:
        raise NotFoundError(f"the period {period} of {project} {_had(scope)} not been settled")
    decision = cast(PeriodSettled, settled[0].decision)
    shares, names = Shares(at, settled[0].position, decision), [one.name for one in decision.components]
    if component is None:
        parts = [replace(shares.whole_component(name), basis=()) for name in names]
        total = sum(part.cents for part in parts)
        return Node(f"Value of {project} for {period}", total, basis=shares.value.generation(), parts=lambda: parts)
    if component not in names:
        raise bad_option("component", f"the period {period} has {', '.join(names) or 'no value'}")
    return replace(shares.whole_component(component), label=f"{KINDS[component]}: {project}, {period}")


def _postings(log: EventLog, scope: Scope, day: date | None, book: Book, what: str, report: str) -> Node:
    at, project = Vantage(log, scope.position), scope.project or ""
    movements = [movement for movement in at.movements(project, book) if day in (None, movement.day)]
    movements = [movement for movement in movements if movement.day <= scope.on]
    if not movements:
        when = f" on {day}" if day else ""
        raise NotFoundError(f"{project} {_had(scope)} no {what}{when}: the {report} report lists them")
    parts = [replace(explain_posting(at, *at.behind(project, m)), entries=m.entries) for m in movements]
    return (
        parts[0] if len(parts) == 1 else _together(f"Every {what} of {project}" + (f" on {day}" if day else ""), parts)
    )


def forfeiture(log: EventLog, scope: Scope, day: date | None) -> Node:
    return _postings(log, scope, day, "forfeited", "forfeiture", "forfeitures")


def low_mark(log: EventLog, scope: Scope, opened_on: date, opening: bool = False) -> Node:
    """Of a grace period of the scope's project. It is the credit at risk while that is open.

    With `opening`, the bank that the period opened on.
    """
    project = scope.project or ""
    if (row := grace_periods(scope.connection, scope.by_project(grace)).get((project, opened_on))) is None:
        raise NotFoundError(f"{project} {_had(scope)} no grace period of {opened_on}: the grace report lists them")
    latest = cast(HostDecision, log.event(row.position).body)
    return (postings.opening_balance if opening else postings.low_mark)(
        Vantage(log, scope.position), latest, latest.grace[row.line]
    )


def payment(log: EventLog, scope: Scope, day: date) -> Node:
    node, p = _postings(log, scope, day, "host_payment", "payment", "payments"), payments.c
    query = select(p.due_cents, p.issued_cents, p.adjustment).where(p.day == day, *scope.by_project(payments))
    lines = scope.connection.execute(query.order_by(p.position)).all()
    if all(due == issued and not adjustment for due, issued, adjustment in lines):
        return node
    return replace(node, basis=[*node.basis, *(Basis(_issued(*line)) for line in lines)])


def payment_part(log: EventLog, scope: Scope, day: date, part: Literal["fees", "admin_fee", "remitted"]) -> Node:
    """Another figure of the payments report."""
    at, project, p = Vantage(log, scope.position), scope.project or "", payments.c
    if part == "remitted":
        query = select(p.due_cents, p.issued_cents, p.adjustment).where(p.day == day, *scope.by_project(payments))
        lines = [Node(_issued(*line), line[1]) for line in scope.connection.execute(query.order_by(p.position))]
        return Node(f"Remitted to {project}, {day}", sum(line.cents for line in lines), parts=lambda: lines)
    books: tuple[Book, ...] = ("host_payment", "admin_fee") if part == "fees" else ("admin_fee",)
    moved = [m for book in books for m in at.movements(project, book) if m.day == day <= scope.on]
    parts = [explain_posting(at, *at.behind(project, movement)) for movement in moved]
    return _together(f"{'Subscription fees' if part == 'fees' else 'Admin fee'}: {project}, {day}", parts)


def _issued(due: int, issued: int, adjustment: bool) -> str:
    text = f"{'A restatement changed it by' if adjustment else 'It was first worked out as'} {money_text(due)}"
    if due < 0:
        return f"{text}, which comes off later payments (ruling as-issued)"
    kept = f", keeping back {money_text(due - issued)} for an earlier overpayment (ruling as-issued)" * (due > issued)
    return f"{text}, and billing was told to pay {money_text(issued)}{kept}"
