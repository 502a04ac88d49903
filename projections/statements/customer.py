"""A member's statement: the credit that it received, what each bill got, and what is banked."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache

from sqlalchemy import func, select

from domain.calendar import BEGINNING, END, month_end
from domain.decisions import PeriodSettled
from domain.money import dollars
from domain.postings import net
from domain.submission import RefusedError, bad_option
from projections import tables as t
from projections.lookup import name_of, projects_ever
from projections.reports import REPORTS
from projections.reports.base import Row, Scope
from projections.statements.base import (
    Line,
    Section,
    Statement,
    as_of,
    held_before,
    lines,
    roll,
    share_table,
    totalled,
)
from projections.wording import KINDS, WITHHELD

e, d = t.entries.c, t.decisions.c
_SHARED = ("value_stack", "undivided")
_RECEIVED_COLUMNS = ("Date", "Project", "What", "Period to", "Your share, %", "Amount")
_BANK_NOTE = "Banked credit goes to your later bills. It is not paid out, and returns to the host if you leave."


def days_asked(month: date | None, first: date | None, last: date | None) -> tuple[date, date]:
    if month and (first or last):
        raise bad_option("month", "give a month, or a first and a last day, but not both")
    return (month, month_end(month)) if month else (first or BEGINNING, last or END)


def customer_statement(scope: Scope, first: date = BEGINNING, last: date = END) -> Statement:
    """Of the scope's account, for bills dated between the two days."""
    account, view = scope.account or "", scope.view
    if first > min(last, scope.on):
        raise bad_option("from", f"the first day, {first}, is after the last, {min(last, scope.on)}")
    projects, last = projects_ever(scope, account), min(last, scope.on)
    if not projects - {view.hosts.get(account)} and account in view.hosts:
        project = view.hosts[account]
        raise RefusedError(f"account {account} hosts {project} and is no satellite: ask for the host statement")
    own = (e.account == account, e.project.in_(projects))
    moves = [line for line in lines(scope, first, last, *own) if net([line.posting], "bank")]
    opening = held_before(scope, first, "bank", *own).get(account, 0)
    bills = list(_bills(scope, first, last))
    days = [line.day for line in moves] + [row[1] for row in bills if isinstance(row[1], date)]
    start, end = (
        (first if first > BEGINNING else min(days, default=None)),
        (last if last < END else max(days, default=None)),
    )
    note = " ".join([_BANK_NOTE, *_withheld(scope, projects, first, last)])
    names = (view.projects[project].name if project in view.projects else project for project in sorted(projects))
    return Statement(
        "Credit statement",
        [
            ("Customer", name_of(view, account)),
            ("Account", account),
            ("Credit from", ", ".join(names) or "no project yet"),
            ("Bills dated", f"{start or 'up'} to {end or 'now'}" if start or end else "none yet"),
            *as_of(scope),
        ],
        [
            roll("Your bank", opening, sorted(map(_summed, moves), key=lambda move: move[1] < 0), note),
            _bill_section(bills),
            totalled("Credit received and returned", _RECEIVED_COLUMNS, list(_received(scope, moves)), 5),
        ],
    )


def _withheld(scope: Scope, projects: set[str], first: date, last: date) -> Iterator[str]:
    own = (d.project.in_(projects), d.account == scope.account, d.day.between(first, last), d.withheld.is_not(None))
    query = select(d.withheld, func.min(d.day), func.max(d.day)).where(*own, t.standing_at(t.decisions, scope.position))
    for cause, start, end in scope.connection.execute(query.group_by(d.withheld)):
        bills = f"bill of {start}" if start == end else f"bills from {start} to {end}"
        yield f"The {bills} could not draw on it: {WITHHELD[cause]}."


def _summed(line: Line) -> tuple[str, int]:
    names = {"bill": "Credit on your bills", "fees": "Subscription fees"}
    name = "Credit received" if line.posting.source in _SHARED else names.get(line.posting.target)
    return name or KINDS[line.posting.kind], net([line.posting], "bank")


def _bills(scope: Scope, first: date, last: date) -> Iterator[Row]:
    for row in REPORTS["bills"].records(scope):
        if row["billed_on"] and first <= row["billed_on"] <= last:
            credit = [row[name] for name in ("applied", "subscription_fee", "bill_credit")]
            left = row["charges"] - row["bill_credit"]
            yield (
                row["period_end"],
                row["billed_on"],
                row["charges"],
                *credit,
                left,
                row["as_issued"],
                row["adjusted_by"],
            )


def _bill_section(rows: list[Row]) -> Section:
    columns = ("Period to", "Billed", "Charges", "Credit applied", "Subscription fee", "Bill credit", "Charges left")
    note = (
        "Under Net Crediting, the subscription fee is the host's part of the credit applied."
        if any(row[4] for row in rows)
        else ""
    )
    if not any(row[-1] for row in rows):
        return totalled("Your bills", columns, [row[:-2] for row in rows], 2, note)
    note += " Figures are as corrected; a correction reaches a later bill as a line of its own."
    return totalled("Your bills", (*columns, "First issued", "Corrected by"), rows, 2, note.strip())


def _received(scope: Scope, moves: list[Line]) -> Iterator[Row]:
    @cache
    def share(project: str, day: date, period_end: date) -> Decimal | None:
        same = (d.project == project, d.day == day, d.period_end == period_end, d.name == PeriodSettled.stored_as)
        body = scope.connection.scalar(select(d.body).where(*same, t.standing_at(t.decisions, scope.position)))
        return share_table(scope, PeriodSettled.model_validate_json(body)).get(scope.account or "") if body else None

    for project, day, period_end, posting in moves:
        if posting.target not in ("bill", "fees"):
            period = (period_end, share(project, day, period_end)) if posting.source in _SHARED else (None, None)
            yield (day, project, KINDS[posting.kind], *period, dollars(net([posting], "bank")))
