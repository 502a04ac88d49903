"""What can be explained: an entry, or a figure of the bills, balances, values, payments or forfeitures report."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Literal, cast

from sqlalchemy import literal, select

from domain.bills import Bill
from domain.calendar import END
from domain.credits.catalog import line_of, place_of
from domain.credits.decisions import ProgramBilled
from domain.decisions import BillDecision, Decision, HostDecision, PeriodSettled
from domain.money import money_text, to_cents
from domain.postings import Book, Posting, net
from domain.submission import NotFoundError, RefusedError, bad_option
from domain.units import UNITS, Unit, credit_text
from ledger.event_log import EventLog
from ledger.explain import bills, net_metering, postings, programs
from ledger.explain.banks import opened_node
from ledger.explain.postings import explain_posting
from ledger.explain.shares import Shares
from ledger.explain.tree import Basis, Detail, Node, summed
from ledger.explain.vantage import Posted, Vantage
from projections.lookup import caveats, find_bill, project_in, projects_ever, unit_of, units_in
from projections.reports.base import Scope, commit_of, end_of_commit
from projections.reports.money import grace_periods
from projections.tables import decisions, entries, grace, payments
from projections.wording import KINDS, period_text

d, e = decisions.c, entries.c
BillPart = Literal["charges", "applied", "fee", "billed_kwh", "cbc"]


def _together(label: str, parts: Sequence[Node], basis: Sequence[Basis] = (), unit: Unit = "USD") -> Node:
    """A sum, or its one part under the sum's label."""
    if len(parts) == 1:
        return replace(parts[0], label=label, basis=[*basis, *parts[0].basis], unit=unit)
    return summed(label, parts, unit, basis)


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
    return Node(
        label, posting.amount, rule="restatement", basis=basis, entries=[name], parts=lambda: parts, unit=posting.unit
    )


def _had(scope: Scope) -> str:
    return "then had" if scope.is_past else "has"


def _matching(at: Vantage, posted: Posted, like: Posting) -> Node | None:
    for index, posting in enumerate(posted.decision.postings):
        if posting.blank == like.blank:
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
    wanted = (d.period_end == found.period_end, d.charges_cents.is_not(None), d.day >= found.period_end)
    return sorted(at.decisions(*own, *wanted), key=lambda posted: place_of(posted.decision.project))


def bill_part(log: EventLog, scope: Scope, day: date, part: BillPart) -> Node:
    """Another figure of the bill of the scope's account."""
    at, found = Vantage(log, scope.position), _issued_bill(scope, scope.account or "", day)
    bill = f"on the bill of account {found.account} for {period_text(found.period_start, found.period_end)}"
    if part == "charges":
        parts = [Node("Delivery", to_cents(found.delivery_charges)), Node("Supply", to_cents(found.supply_charges))]
        return _together(f"Charges {bill}", parts, [at.basis("As the billing system gave them", found.ref)])
    settled = _settlements(at, scope, found)
    if part == "applied":
        return _together(f"Credit applied {bill}", [_applied(at, posted) for posted in settled])
    if part != "fee":
        return _billed(at, settled, part, f"{'kWh' if part == 'billed_kwh' else KINDS[part]} {bill}", found)
    fees = [(posted, n) for posted in settled for n, p in enumerate(posted.decision.postings) if p.target == "fees"]
    return _together(f"Subscription fee {bill}", [explain_posting(at, *fee) for fee in fees])


def _billed(at: Vantage, settled: Sequence[Posted], kind: str, label: str, found: Bill) -> Node:
    """The kWh or the CBC that the bill is to charge for."""
    unit: Unit = "kWh" if kind == "billed_kwh" else "USD"
    for posted in settled:
        decision = cast(BillDecision, posted.decision)
        for index, posting in enumerate(decision.postings):
            if posting.kind == kind:
                return replace(explain_posting(at, posted, index), label=label)
        if unit == "kWh" and decision.billed_wh is not None:
            if isinstance(decision, PeriodSettled):
                return net_metering.billed_kwh(at, posted, 0, Node(label, 0, unit=unit))
            return Node(label, decision.billed_wh, basis=[at.basis("The bill's own registers", found.ref)], unit=unit)
    raise NotFoundError(f"that bill {'has no kWh' if unit == 'kWh' else 'carries no CBC'}, or has not been settled")


def _why_unsettled(at: Vantage, scope: Scope, found: Bill) -> Basis:
    for project in sorted(projects_ever(scope, found.account)):
        if (opening := scope.view.opening(project)) and found.day < opening.day:
            return at.basis(f"It is the earlier system's: {project} opens in this ledger on {opening.day}", opening.ref)
    if waits := list(caveats(scope)):
        return at.basis(f"It has not been settled, so its credit is not known yet. {waits[-1].rstrip('.')}", found.ref)
    return at.basis("No project has settled it: the account was not a member then", found.ref)


def _credit(at: Vantage, posted: Posted) -> Node:
    decision = cast(BillDecision, posted.decision)
    credit = net(decision.postings, "bill")
    rule = next((posting.rule for posting in decision.postings if posting.target == "bill"), "applied")
    node = Node(f"From {line_of(decision.project) or decision.project}", credit, rule=rule)
    if isinstance(decision, ProgramBilled):
        return programs.on_the_bill(at, posted, node)
    return bills.with_conversions(at, posted, node, partial(bills.bill_credit, at, posted, 0))


def _applied(at: Vantage, posted: Posted) -> Node:
    return _credit(at, posted) if isinstance(posted.decision, ProgramBilled) else bills.applied_part(at, posted)


def _bill_notes(scope: Scope, found: Bill, settled: Sequence[Posted]) -> Iterator[Basis]:
    query = select(e.position, e.line, e.amount, e.adjustment).where(
        e.account == found.account, e.period_end == found.period_end, e.target == "bill", *scope.by_account(entries)
    )
    rows = sorted(scope.connection.execute(query))
    if changes := [f"{money_text(cents)} (entry {position}.{line})" for position, line, cents, again in rows if again]:
        issued = money_text(sum(row.amount for row in rows if not row.adjustment))
        yield Basis(f"First issued as {issued}, then adjusted by {', '.join(changes)}")
    if wh := sum(p.amount for posted in settled for p in posted.decision.postings if p.kind == "kwh_credit"):
        yield Basis(f"The bank also took {credit_text(wh, 'kWh')} off its usage: see its kWh (--part billed_kwh)")
    if any(cast(BillDecision, posted.decision).refs[0] != found.ref for posted in settled):
        yield Basis("The bill has been corrected since, and awaits a settlement")


def balance(log: EventLog, scope: Scope) -> Node:
    """The banks of the scope's account, or else the host bank of its project."""
    at = Vantage(log, scope.position)
    account = scope.account or project_in(scope).host_account
    banks, unit = [], unit_of(scope)
    for project in sorted(projects_ever(scope, account)):
        hosted = scope.view.hosts.get(account) == project
        bank = _bank(at, project, "host_bank" if hosted else "bank", None if hosted else account, scope.on, unit)
        if hosted or at.movements(project, "bank", account, unit):
            banks.append(bank)
    where = f" with {banks[0].label}" if len(banks) == 1 else ""
    when = f" on {scope.on}" if scope.on < END else ""
    others = [Basis(f"It has also banked {other}: ask for that unit") for other in units_in(scope) if other != unit]
    return _together(f"Balance of account {account}{where}{when}", banks, others, unit)


def _bank(at: Vantage, project: str, book: Book, account: str | None, on: date, unit: Unit) -> Node:
    movements = [movement for movement in at.movements(project, book, account, unit) if movement.day <= on]

    def parts() -> Iterator[Node]:
        for node in map(partial(opened_node, at, project), movements):
            yield replace(node, opens_at=max(node.opens_at, Detail.rates))

    label = f"{project} (the host bank)" if book == "host_bank" else line_of(project) or project
    return Node(label, sum(movement.amount for movement in movements), parts=parts)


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
    bought = [
        n for n, posting in enumerate(decision.postings) if posting.source == "generation" and decision.reckonings
    ]
    if bought := [n for n in bought if component in (None, decision.postings[n].kind)]:
        return _together(f"Value of {project} for {period}", [explain_posting(at, settled[0], n) for n in bought])
    excess = [n for n, posting in enumerate(decision.postings) if posting.kind == "excess_generation"]
    if not names and (excess or decision.nettings) and component in (None, "excess_generation"):
        parts = [explain_posting(at, settled[0], index) for index in excess]
        return _together(f"Excess generation of {project} for {period}", parts, unit="kWh")
    if component is None:
        parts = [replace(shares.whole_component(name), basis=()) for name in names]
        return summed(f"Value of {project} for {period}", parts, basis=shares.value.generation())
    if component not in names:
        raise bad_option("component", f"the period {period} has {', '.join(names) or 'no value'}")
    return replace(shares.whole_component(component), label=f"{KINDS[component]}: {project}, {period}")


def _postings(log: EventLog, scope: Scope, day: date | None, book: Book, what: str, report: str) -> Node:
    at, project = Vantage(log, scope.position), scope.project or ""
    units = [scope.unit] if scope.unit and book == "forfeited" else UNITS
    found = (
        [m for m in at.movements(project, book, None, u) if day in (None, m.day) and m.day <= scope.on] for u in units
    )
    movements, *others = [each for each in found if each] or [[]]
    if not movements:
        when = f" on {day}" if day else ""
        raise NotFoundError(f"{project} {_had(scope)} no {what}{when}: the {report} report lists them")
    parts = [replace(explain_posting(at, *at.behind(project, m)), entries=m.entries) for m in movements]
    label = parts[0].label if len(parts) == 1 else f"Every {what} of {project}" + (f" on {day}" if day else "")
    more = [Basis("It also forfeited kWh: ask for that unit")] * bool(others)
    return _together(label, parts, more, movements[0].posting.unit)


def forfeiture(log: EventLog, scope: Scope, day: date | None) -> Node:
    return _postings(log, scope, day, "forfeited", "forfeiture", "forfeitures")


def low_mark(log: EventLog, scope: Scope, opened_on: date, opening: bool = False, tou: str | None = None) -> Node:
    """Of a grace period of the scope's project. It is the credit at risk while that is open.

    With `opening`, the bank that the period opened on.
    """
    project = scope.project or ""
    found = grace_periods(scope.connection, [*scope.by_project(grace), grace.c.opened_on == opened_on]).values()
    if not (rows := [row for row in found if row.unit == (scope.unit or min(each.unit for each in found))]):
        raise NotFoundError(f"{project} {_had(scope)} no grace period of {opened_on}: the grace report lists them")
    at, explain = Vantage(log, scope.position), postings.opening_balance if opening else postings.low_mark
    latest = (
        (cast(HostDecision, log.event(row.position).body), row.line) for row in rows if tou in (None, row.tou or "flat")
    )
    parts = [explain(at, decision, decision.grace[line]) for decision, line in latest]
    return _together(parts[0].label if parts else "Nothing", parts, unit=rows[0].unit)


def _payments(scope: Scope, day: date) -> Sequence[tuple[int, int, bool]]:
    """(cents due, cents issued, whether it adjusts), as billing was told."""
    p = payments.c
    query = select(p.due_cents, p.issued_cents, p.adjustment).where(p.day == day, *scope.by_project(payments))
    return scope.connection.execute(query.order_by(p.position)).tuples().all()


def payment(log: EventLog, scope: Scope, day: date) -> Node:
    node, lines = _postings(log, scope, day, "host_payment", "payment", "payments"), _payments(scope, day)
    if all(due == issued and not adjustment for due, issued, adjustment in lines):
        return node
    return replace(node, basis=[*node.basis, *(Basis(_issued(*line)) for line in lines)])


def payment_part(log: EventLog, scope: Scope, day: date, part: Literal["fees", "admin_fee", "remitted"]) -> Node:
    """Another figure of the payments report."""
    at, project = Vantage(log, scope.position), scope.project or ""
    if part == "remitted":
        lines = [Node(_issued(*line), line[1]) for line in _payments(scope, day)]
        return summed(f"Remitted to {project}, {day}", lines)
    books: tuple[Book, ...] = ("host_payment", "admin_fee") if part == "fees" else ("admin_fee",)
    moved = [m for book in books for m in at.movements(project, book) if m.day == day <= scope.on]
    moved = [movement for movement in moved if part != "fees" or movement.posting.source == "fees"]
    parts = [explain_posting(at, *at.behind(project, movement)) for movement in moved]
    return _together(f"{'Subscription fees' if part == 'fees' else 'Admin fee'}: {project}, {day}", parts)


def _issued(due: int, issued: int, adjustment: bool) -> str:
    text = f"{'A restatement changed it by' if adjustment else 'It was first worked out as'} {money_text(due)}"
    if due < 0:
        return f"{text}, which comes off later payments (ruling as-issued)"
    kept = f", keeping back {money_text(due - issued)} for an earlier overpayment (ruling as-issued)" * (due > issued)
    return f"{text}, and billing was told to pay {money_text(issued)}{kept}"
