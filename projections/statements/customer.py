"""A member's statement: the credit that it received, what each bill got, and what is banked."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache

from sqlalchemy import func, select

from domain.calendar import BEGINNING, END, month_end
from domain.credits.catalog import ALL_BOOKS, line_of
from domain.decisions import PeriodSettled
from domain.postings import Posting
from domain.submission import RefusedError, bad_option
from domain.units import in_units
from projections import tables as t
from projections.lookup import profiles_in, projects_ever, units_in
from projections.reports.base import Row, Scope
from projections.statements.base import (
    HEADINGS,
    Line,
    Section,
    Statement,
    as_of,
    held_before,
    is_share,
    lines,
    named,
    roll,
    share_table,
    titled,
    totalled,
)
from projections.statements.bills import bill_section, bills_between, payment_section, program_section
from projections.wording import KINDS, WITHHELD

e, d = t.entries.c, t.decisions.c
_RECEIVED_COLUMNS = ("Date", "Project", "What", "Period to", "Your share, %")
_OWN_NOTE = "Banked credit goes to your later bills."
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
    hosted = view.hosts.get(account)
    on_site = hosted if hosted and view.projects[hosted].program == "on_site" else None
    if hosted and not on_site and projects == {hosted}:
        raise RefusedError(f"account {account} hosts {hosted} and is no satellite: ask for the host statement")
    own = (e.account == account, e.project.in_(projects))

    def change(line: Line) -> int:
        return line.posting.into("host_bank" if line.project == on_site else "bank")

    moves = [line for line in lines(scope, first, last, *own) if change(line)]
    banks, received = list[Section](), list[Section]()
    for unit in sorted(units_in(scope)):
        opening = held_before(scope, first, "bank", unit, *own).get(account, 0)
        opening += sum(held_before(scope, first, "host_bank", unit, e.project == on_site).values()) if on_site else 0
        changes = [(line, change(line)) for line in moves if line.posting.unit == unit]
        summed = sorted(((_summed(line.posting), amount) for line, amount in changes), key=lambda move: move[1] < 0)
        note = " ".join(
            [_OWN_NOTE if on_site or projects <= ALL_BOOKS else _BANK_NOTE, *_withheld(scope, projects, first, last)]
        )
        banks.append(roll("Your bank", unit, opening, summed, "" if banks else note))
        title, columns = titled("Credit received and returned", unit), (*_RECEIVED_COLUMNS, HEADINGS[unit])
        received.append(totalled(title, columns, list(_received(scope, changes)), 5))
    bills = bills_between(scope, first, last)
    own_project = Scope(scope.connection, on_site, None, scope.on, position=scope.position)
    paid = payment_section("Payments to you", own_project, first, last) if on_site else None
    days = [line.day for line in moves] + [row["billed_on"] for row in bills]
    start = first if first > BEGINNING else min(days, default=None)
    end = last if last < END else max(days, default=None)
    names = (view.projects[p].name if p in view.projects else line_of(p) or p for p in sorted(projects))
    return Statement(
        "Credit statement",
        [
            ("Customer", profiles_in(scope)[-1].name),
            ("Account", account),
            ("Credit from", ", ".join(names) or "no project yet"),
            ("Bills dated", f"{start or 'up'} to {end or 'now'}" if start or end else "none yet"),
            *as_of(scope),
        ],
        [
            *banks,
            bill_section("Your bills", bills),
            *filter(None, [paid, program_section(scope, first, last)]),
            *received,
        ],
    )


def _withheld(scope: Scope, projects: set[str], first: date, last: date) -> Iterator[str]:
    own = (d.project.in_(projects), d.account == scope.account, d.day.between(first, last), d.withheld.is_not(None))
    query = select(d.withheld, func.min(d.day), func.max(d.day)).where(*own, t.standing_at(t.decisions, scope.position))
    for cause, start, end in scope.connection.execute(query.group_by(d.withheld).order_by(d.withheld)):
        bills = f"bill of {start}" if start == end else f"bills from {start} to {end}"
        yield f"The {bills} could not draw on it: {WITHHELD[cause]}."


def _summed(posting: Posting) -> str:
    names = {"bill": "Credit on your bills", "fees": "Subscription fees", "converted": KINDS[posting.kind]}
    return "Credit received" if is_share(posting) else names.get(posting.target) or named(posting._replace(rate=""))


def _received(scope: Scope, changes: list[tuple[Line, int]]) -> Iterator[Row]:
    @cache
    def share(project: str, day: date, period_end: date) -> Decimal | None:
        same = (d.project == project, d.day == day, d.period_end == period_end, d.name == PeriodSettled.stored_as)
        body = scope.connection.scalar(select(d.body).where(*same, t.standing_at(t.decisions, scope.position)))
        return share_table(scope, PeriodSettled.model_validate_json(body)).get(scope.account or "") if body else None

    for (project, day, period_end, posting), amount in sorted(changes, key=lambda pair: (pair[0].day, pair[1] < 0)):
        if posting.target not in ("bill", "fees"):
            period = (period_end, share(project, day, period_end)) if is_share(posting) else (None, None)
            own = posting.kind == "allocation" and posting.target == "host_bank"
            what = "The project's value" if own else named(posting)
            yield (day, line_of(project) or project, what, *period, in_units(amount, posting.unit))
