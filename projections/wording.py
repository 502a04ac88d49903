"""The words that histories, explanations and statements share."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from domain.calendar import runs
from domain.decisions import Withheld
from domain.money import EXACT
from domain.postings import Posting

KINDS = {
    "energy": "Energy",
    "capacity": "Capacity",
    "environmental": "Environmental",
    "drv": "Demand Reduction Value",
    "lsrv": "Locational System Relief Value",
    "h_value": "H-Value",
    "mtc": "Market Transition Credit",
    "community_credit": "Community Credit",
    "non_mass_market_credit": "Non-mass-market credit",
    "hourly_adder": "Other per-kWh rates",
    "excess_generation": "Excess generation",
    "monetary_credit": "Excess generation, in dollars",
    "kwh_credit": "Credit against usage",
    "conversion": "Converted to dollars for the bill",
    "bank_allocation": "Share of the host bank",
    "leftover": "Left over by satellites billed earlier",
    "unused": "Handed back to the host unused",
    "billed_kwh": "kWh to bill",
    "cbc": "Customer Benefit Contribution",
    "cash_out": "Cashed out at avoided cost",
    "cash_out_reset": "Forfeited at the cash-out, being above avoided cost",
    "violation": "Forfeited for a violation",
    "opt_in": "Forfeited on moving to the Value Stack",
    "negative_period": "Negative value borne by the utility",
    "allocation": "Share of the project's value",
    "drv_allocation": "Share of the Demand Reduction Value",
    "annual_allocation": "Annual allocation of the host bank",
    "disbursement": "Disbursement from the host bank",
    "removal": "Returned to the host on removal",
    "closure": "Returned to the host at closure",
    "bill_credit": "Bill credit",
    "subscription_fee": "Subscription fee",
    "admin_fee": "Admin fee",
    "host_payment": "Payment to the host",
    "grace_period": "Forfeited when a grace period ran out",
    "host_closed": "Forfeited because the host closed",
    "term_ended": "Forfeited because the term ended",
    "manual_adjustment": "Manual adjustment",
    "opening": "Opening balance",
}
WITHHELD: dict[Withheld, str] = {
    "closed": "the account has closed",
    "suspended": "the account is suspended, because more capacity serves it than Rule 35.C.2 allows",
    "not_a_member": "the account is not a member",
    "moving": "the account is moving here, and its old host has not yet released it",
}


def kind_text(posting: Posting) -> str:
    return KINDS[posting.kind] + f", {posting.tou.replace('_', '-')}" * bool(posting.tou)


def period_text(start: date, end: date) -> str:
    return f"{start} to {end}"


def number_text(number: Decimal) -> str:
    """Exact, without the zeros that arithmetic leaves."""
    return f"{number.normalize(EXACT):,f}"


def rows_text(rows: Iterable[int]) -> str:
    """`row 7`, `rows 7–9`, or the span of rows that have others between them."""
    ordered = sorted(set(rows))
    if len(ordered) < 2:
        return f"row {ordered[0]}" if ordered else ""
    span = f"rows {ordered[0]}–{ordered[-1]}"
    return span if len(runs(ordered)) == 1 else f"{len(ordered):,} of {span}"


def rule_text(rule: str) -> str:
    return f"Rule {rule}" if rule[0].isdigit() else f"ruling {rule}"
