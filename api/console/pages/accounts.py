"""An account: its balance, its credit by month, its bills and its timeline."""

from datetime import date
from typing import Any

from fastapi import Response

from api.console.access import console_pages
from api.console.drawings import credit_chart
from api.console.visit import TheVisit, Visit
from api.downloads import statement_file, statement_format
from api.parsing import parse_month
from api.viewing import PathId
from domain.bills import Bill
from domain.calendar import month_end
from domain.facts import profile_on
from domain.units import Unit
from ledger.audit import history
from ledger.event_log import EventLog
from projections.balances import holding_in
from projections.directory import names_of
from projections.lookup import billed_months, caveats, profiles_in, projects_ever, units_in
from projections.program_view import programs_of
from projections.reports import REPORTS
from projections.reports.base import Scope
from projections.statements.customer import customer_statement, days_asked
from projections.trends import account_months

pages = console_pages()
RECENT_BILLS, RECENT_EVENTS = 12, 8


def _heading(scope: Scope) -> dict[str, Any]:
    account, profiles = scope.account or "", profiles_in(scope)
    hosted, closed_on = scope.view.hosts.get(account), scope.view.closures([account]).get(account)
    projects = names_of(scope, "project", projects_ever(scope, account))
    return {
        "account": account,
        "profile": profile_on(profiles, scope.on),
        "projects": dict(sorted(projects.items())),
        "hosted": hosted,
        "in_programs": bool(programs_of(scope.connection, account, scope.position)),
        "on_site": hosted is not None and scope.view.projects[hosted].program == "on_site",
        "billed_months": billed_months(scope, account),
        "closed_on": closed_on if closed_on and closed_on <= scope.on else None,
        "notes": list(caveats(scope)),
    }


def _bills(scope: Scope) -> list[dict[str, Any]]:
    """The newest first. One that no project has settled is there too, without a credit."""
    rows = {row["period_end"]: row | {"period_start": None} for row in REPORTS["bills"].records(scope)}
    for bill in scope.view.of(Bill, [scope.account or ""], last=scope.on):
        charges = bill.delivery_charges + bill.supply_charges
        unsettled = {"period_end": bill.period_end, "billed_on": bill.day, "charges": charges}
        unsettled |= dict.fromkeys(("bill_credit", "billed_kwh", "cbc"))
        rows[bill.period_end] = rows.get(bill.period_end, unsettled) | {"period_start": bill.period_start}
    return [rows[end] for end in sorted(rows, reverse=True)]


def timeline(log: EventLog, scope: Scope) -> list[dict[str, Any]]:
    """The latest day first."""
    return [dict(zip(history.COLUMNS, row, strict=True)) for row in history.history(log, scope, by_date=True)][::-1]


def _month_link(v: Visit, account: str, figure: str, month: date, unit: Unit) -> str:
    if figure == "banked":
        return v.explain("balance", account=account, day=month_end(month), unit=unit)
    return v.explain(figure, account=account, month=f"{month:%Y-%m}", unit=unit)


@pages.get("/accounts/{account}")
def account_page(v: TheVisit, account: PathId) -> Response:
    def link(figure: str, month: date) -> str:
        return _month_link(v, account, figure, month, unit)

    with v.call.reading() as log:
        scope = v.view.scope(log, account=account)
        units = units_in(scope)
        unit = v.unit or units[0]
        heading, months, bills = _heading(scope), account_months(scope, unit), _bills(scope)
        return v.render(
            "account",
            **heading,
            holding=holding_in(scope),
            units=units,
            unit=unit,
            months=months,
            month_link=link,
            chart=credit_chart(months, unit, link) if months else None,
            bills=bills[:RECENT_BILLS],
            credits=sorted(REPORTS["credits"].records(scope), key=lambda row: row["date"], reverse=True)[:RECENT_BILLS],
            bill_count=len(bills),
            last_bill=next((bill for bill in bills if bill["bill_credit"] is not None and bill["billed_on"]), None),
            events=timeline(log, scope)[:RECENT_EVENTS],
            disputes=list(REPORTS["disputes"].records(scope)),
        )


@pages.get("/accounts/{account}/bills")
def bills_page(v: TheVisit, account: PathId) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log, account=account)
        return v.render("account_bills", **_heading(scope), **v.page_of(_bills(scope)))


@pages.get("/accounts/{account}/timeline")
def timeline_page(v: TheVisit, account: PathId) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log, account=account)
        return v.render("account_timeline", **_heading(scope), **v.page_of(timeline(log, scope)))


@pages.get("/accounts/{account}/statement")
def statement(v: TheVisit, account: PathId) -> Response:
    with v.call.reading() as log:
        made = customer_statement(
            v.view.scope(log, account=account), *days_asked(v.given("month", parse_month), None, None)
        )
    return statement_file(made, v.given("format", statement_format) or "html", account)
