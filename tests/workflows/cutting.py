"""Cutting a set of input files over, as a utility that adopts Hostbank in mid-life would."""

from datetime import timedelta

from domain.decisions import MonthClosed
from domain.money import dollars
from projections.decision_view import carried_into
from projections.fact_view import FactView


def opening_rows(earlier, day):
    """What `earlier`, playing the old system, hands over on the first of a month."""
    rows = []
    with earlier.store.database.reading() as connection:
        view = FactView(connection)
        closures = view.closures(view.owners("account"))
        for project in view.projects:
            if carried := carried_into(connection, project, day):
                items = [
                    *_items(carried),
                    *({"item": "closed", "account": a} for a, on in closures.items() if on < day),
                ]
                rows += [{"project": project, "opening_on": day} | item for item in items]
    return rows


def _items(carried: MonthClosed):
    standing = carried.standing
    yield {"item": "host_bank", "value": dollars(carried.host_bank_cents)}
    dates = {
        "form": standing.form_on,
        "anniversary": standing.anniversary,
        "last_host_bill": standing.billed_on,
        "last_anniversary": standing.last_anniversary,
    }
    yield from ({"item": item, "date": day} for item, day in dates.items() if day)
    for item, amounts in (("bank", carried.banks), ("sent", carried.sent)):
        yield from ({"item": item, "account": account, "value": dollars(cents)} for account, cents in amounts)
    for period in carried.grace:
        marks = {"low_mark": dollars(period.low_mark), "low_mark_on": period.low_mark_on}
        yield {"item": "grace", "date": period.opened_on, "value": dollars(period.opening_amount)} | marks
    if status := standing.net_crediting:
        yield {"item": "net_crediting", "value": status.savings_percent, "account": status.anchor}
    yield {"item": "fees", "value": dollars(carried.fees_cents)}
    yield {"item": "applied_behind_fees", "value": dollars(carried.fee_base_cents)}
    if standing.ended:
        yield {"item": standing.ended}


def from_then_on(bills, day):
    return [bill for bill in bills if str(bill["billed_on"]) >= str(day)]


def later_results(reports, bills, day):
    """The rows that bills from `day` on have a part in. `reports` maps a name to rows of text."""
    periods = {(bill["account"], str(bill["period_end"])) for bill in from_then_on(bills, day)}
    eve = str(day - timedelta(1))
    keep = {
        "bills": lambda row: (row["account"], row["period_end"]) in periods and row["applied"] != "0.00",
        "balances": lambda _: True,
        "forfeitures": lambda row: row["date"] > eve,
        "payments": lambda row: row["date"] > eve,
    }
    return {name: [row for row in reports[name] if wanted(row)] for name, wanted in keep.items()}
