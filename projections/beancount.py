"""The entries as a Beancount journal, with the balances that settlement carried forward as exact assertions.

The entries and the carried balances are recorded apart, so `bean-check` compares two independent accounts.
"""

import re
from collections.abc import Iterator
from datetime import date
from itertools import product

from sqlalchemy import func, select

from domain.calendar import DAY
from domain.credits.catalog import ALL_BOOKS
from domain.credits.decisions import ProgramBilled
from domain.decisions import MonthClosed
from domain.postings import OF_AN_ACCOUNT
from domain.units import Unit, in_units
from projections import tables as t
from projections.entry_view import moves
from projections.reports.base import Scope, commit_of
from projections.times import moment_text
from projections.wording import KINDS

_ACCOUNTS = {
    "value_stack": "Income:ValueStack",
    "generation": "Income:Generation",
    "converted": "Equity:Converted",
    "usage": "Expenses:Usage",
    "customer": "Income:BilledToCustomer",
    "cbc": "Expenses:CustomerBenefitContribution",
    "utility": "Income:BorneByUtility",
    "manual": "Income:ManualAdjustments",
    "opening": "Equity:OpeningBalances",
    "undivided": "Equity:Undivided",
    "between_hosts": "Equity:BetweenHosts",
    "host_bank": "Assets:HostBank",
    "bank": "Assets:Bank",
    "fees": "Assets:SubscriptionFees",
    "bill": "Expenses:BillCredit",
    "host_payment": "Expenses:HostPayment",
    "admin_fee": "Expenses:AdminFee",
    "forfeited": "Expenses:Forfeited",
    "withheld": "Assets:Withheld",
    "pool": "Equity:Pool",
    "program": "Income:Program",
    "paid": "Expenses:Paid",
    "charged": "Expenses:Charged",
    "arrears": "Expenses:ArrearsRelief",
}
e, d = t.entries.c, t.decisions.c


def _part(prefix: str, name: str) -> str:
    """An id in the letters that Beancount allows. No two ids give the same text."""
    return f"{prefix}-" + re.sub(r"[^A-Za-z0-9]", lambda m: "--" if m[0] == "-" else f"-{ord(m[0]):X}-", name)


def account_name(book: str, project: str, account: str = "") -> str:
    name = f"{_ACCOUNTS[book]}:{_part('P', project)}"
    return f"{name}:{_part('A', account)}" if book in OF_AN_ACCOUNT else name


def _quoted(text: str) -> str:
    """On one line and in quotes, so that it can never be a directive."""
    plain = "".join(character if character.isprintable() else " " for character in text)
    return '"' + plain.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _amount(amount: int, unit: Unit, tou: str, tolerance: str = "") -> str:
    """Each time-of-use period's kWh are a commodity of their own."""
    return f"{in_units(amount, unit)}{tolerance} " + "_".join(filter(None, [unit, tou])).upper()


def journal(scope: Scope) -> Iterator[str]:
    yield 'option "title" "Hostbank"'
    yield 'option "operating_currency" "USD"'
    yield 'option "tolerance_multiplier" "0"'
    query = select(e.project, func.min(e.day), func.max(e.day)).where(*scope.by_project(t.entries))
    for project, first, last in scope.connection.execute(query.group_by(e.project).order_by(e.project)).all():
        books = _books(scope, project)
        yield from _openings(scope, project, books, first)
        yield from _transactions(scope, project)
        if project in ALL_BOOKS:
            yield from _program_assertions(scope, project, {account for book, account in books if book == "bank"})
            continue
        yield from _assertions(scope, project, [account for book, account in books if book == "bank"], first, last)


def _books(scope: Scope, project: str) -> list[tuple[str, str]]:
    query = select(e.source, e.target, e.account).where(e.project == project, *scope.by_project(t.entries))
    used = {
        (book, account if book in OF_AN_ACCOUNT else "")
        for *books, account in scope.connection.execute(query.distinct())
        for book in books
    }
    return sorted(used | {("host_bank", ""), ("fees", ""), ("undivided", "")})


def _openings(scope: Scope, project: str, books: list[tuple[str, str]], day: date) -> Iterator[str]:
    profiles = scope.view.profiles({account for _, account in books if account})
    yield ""
    for book, account in books:
        yield f"{day} open {account_name(book, project, account)}"
        yield f"  project: {_quoted(project)}"
        if account:
            yield f"  account: {_quoted(account)}"
        if account in profiles:
            yield f"  name: {_quoted(profiles[account][-1].name)}"


def _transactions(scope: Scope, project: str) -> Iterator[str]:
    query = select(t.entries, commit_of(e.position, "recorded_at").label("recorded_at"))
    query = query.where(e.project == project, *scope.by_project(t.entries)).order_by(e.day, e.position, e.line)
    for row in scope.connection.execute(query):
        narration = _quoted(f"{KINDS[row.kind]}, period to {row.period_end}")
        yield f"\n{row.day} * {narration}{' #adjustment' if row.adjustment else ''}"
        marks = {"entry": f"{row.position}.{row.line}", "rule": row.rule, "recorded": moment_text(row.recorded_at)}
        marks |= {"rate": row.rate} if row.rate else {}
        yield from (f"  {name}: {_quoted(text)}" for name, text in marks.items())
        yield f"  {account_name(row.source, project, row.account)}  {_amount(-row.amount, row.unit, row.tou)}"
        yield f"  {account_name(row.target, project, row.account)}  {_amount(row.amount, row.unit, row.tou)}"


def _assertions(scope: Scope, project: str, banks: list[str], first: date, last: date) -> Iterator[str]:
    """Beancount checks a balance at the start of its day."""

    kwh = select(e.tou).distinct().where(e.project == project, e.unit == "kWh", moves("bank", "host_bank"))
    periods = sorted(scope.connection.scalars(kwh.where(e.position <= scope.position)))

    def asserted(day: date, month: MonthClosed | None) -> Iterator[str]:
        held, wh = dict(month.banks if month else ()), {row[:2]: row[2] for row in (month.kwh_banks if month else ())}
        host, host_bank, fees = (month.account, month.host_bank_cents, month.fees_cents) if month else ("", 0, 0)
        holders = [("bank", account) for account in sorted({*banks, *held})]
        balances = [(*holder, _amount(held.get(holder[1], 0), "USD", "", " ~ 0")) for holder in holders]
        for book, cents in (("host_bank", host_bank), ("fees", fees), ("undivided", 0)):
            balances.append((book, "", _amount(cents, "USD", "", " ~ 0")))
        for (book, account), tou in product([*holders, ("host_bank", host)], periods):
            balances.append((book, account, _amount(wh.get((account, tou), 0), "kWh", tou, " ~ 0")))
        yield ""
        yield from (
            f"{day + DAY} balance {account_name(book, project, account)}  {text}" for book, account, text in balances
        )

    closed = (d.project == project, d.name == MonthClosed.stored_as, t.standing_at(t.decisions, scope.position))
    month = None
    for body in scope.connection.scalars(select(d.body).where(*closed, d.day >= first).order_by(d.day)):
        month = MonthClosed.model_validate_json(body)
        yield from asserted(month.day, month)
    if month is None or month.day < last:  # the later entries left every balance as it was
        yield from asserted(last, month)


def _program_assertions(scope: Scope, project: str, banks: set[str]) -> Iterator[str]:
    """After each day on which a program settled a bill."""
    own = (d.project == project, d.name == ProgramBilled.stored_as, t.standing_at(t.decisions, scope.position))
    bills = map(
        ProgramBilled.model_validate_json, scope.connection.scalars(select(d.body).where(*own).order_by(d.period_end))
    )
    yield ""
    for (day, account), cents in sorted({(bill.day, bill.account): bill.bank_cents for bill in bills}.items()):
        if account in banks:
            yield f"{day + DAY} balance {account_name('bank', project, account)}  {_amount(cents, 'USD', '', ' ~ 0')}"
