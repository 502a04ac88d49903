"""An account's bills and payments, as sections of a statement."""

from collections import Counter
from datetime import date
from typing import Any

from domain.units import in_units
from projections.reports import REPORTS
from projections.reports.base import Scope
from projections.statements.base import Section, lines, totalled
from projections.tables import entries

_COLUMNS = {
    "period_end": "Period to",
    "billed_on": "Billed",
    "kwh_credit": "kWh credit",
    "billed_kwh": "kWh to bill",
    "charges": "Charges",
    "applied": "Credit applied",
    "subscription_fee": "Subscription fee",
    "bill_credit": "Bill credit",
    "left": "Charges left",
    "cbc": "CBC",
    "as_issued": "First issued",
    "adjusted_by": "Corrected by",
}
_PROGRAM_COLUMNS = {
    "date": "Date",
    "line": "Program",
    "earned": "Earned",
    "applied": "On the bill",
    "to_arrears": "Against arrears",
    "paid": "Paid",
    "returned": "Returned to the pool",
    "charged": "Charged",
}
_NOTES = {
    "kwh_credit": "The charges are before the kWh credit, so your bill has what is left of them.",
    "subscription_fee": "Under Net Crediting, the subscription fee is the host's part of the credit applied.",
    "cbc": "No credit offsets the Customer Benefit Contribution (CBC).",
    "adjusted_by": "Figures are as corrected; a correction reaches a later bill as a line of its own.",
}


def bills_between(scope: Scope, first: date, last: date) -> list[dict[str, Any]]:
    offset: Counter[date] = Counter()
    for line in lines(scope, first, last, entries.c.account == scope.account, entries.c.kind == "kwh_credit"):
        offset[line.period_end] += line.posting.amount
    return [
        row | {"kwh_credit": in_units(offset[row["period_end"]], "kWh") if offset[row["period_end"]] else None}
        for row in REPORTS["bills"].records(scope)
        if row["billed_on"] and first <= row["billed_on"] <= last
    ]


def bill_section(title: str, bills: list[dict[str, Any]]) -> Section:
    used = {
        name for bill in bills for name, cell in bill.items() if cell or (name == "billed_kwh" and cell is not None)
    }
    unused = {"kwh_credit", "billed_kwh", "cbc", "adjusted_by"} - used
    unused |= {"as_issued"} if "adjusted_by" in unused else set()
    # Billing prices the kWh that are left, so the ledger does not know what such a bill comes to.
    shown = [name for name in _COLUMNS if name not in unused and (name != "left" or "kwh_credit" in unused)]
    whole = (bill | {"left": bill["charges"] - bill["bill_credit"]} for bill in bills)
    rows = [tuple(bill[name] for name in shown) for bill in whole]
    note = " ".join(text for name, text in _NOTES.items() if name in used)
    return totalled(title, tuple(_COLUMNS[name] for name in shown), rows, 2, note)


def payment_section(title: str, scope: Scope, first: date, last: date) -> Section | None:
    found = [row for row in REPORTS["payments"].records(scope) if first <= row["date"] <= last]
    origin = {"subscription_fees": "Subscription fees", "admin_fee": "Admin fee", "cash_out": "Cash-out"}
    origin |= {"to_pool": "To the pool", "withheld": "Withheld"}
    origin = {name: text for name, text in origin.items() if any(row[name] for row in found)}
    names = {"date": "Date", **origin, "paid": "Due", "as_issued": "First issued", "remitted": "Remitted"}
    rows, columns = [tuple(row[name] for name in names) for row in found], tuple(names.values())
    note = "Where due and remitted differ, an overpayment comes off later payments." * any(
        row["paid"] != row["remitted"] for row in found
    )
    return Section(title, columns, rows, note=note) if rows else None


def program_section(scope: Scope, first: date, last: date) -> Section | None:
    found = [row for row in REPORTS["credits"].records(scope) if first <= row["date"] <= last]
    shown = [name for name in _PROGRAM_COLUMNS if any(row[name] for row in found)]
    columns, rows = tuple(_PROGRAM_COLUMNS[name] for name in shown), [tuple(row[n] for n in shown) for row in found]
    note = "What is on the bill is part of the bill credit." * ("applied" in shown)
    return totalled("Other programs and charges", columns, rows, 2, note) if found else None
