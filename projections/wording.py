"""The words that histories, explanations and statements share."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from domain.calendar import runs
from domain.decisions import Withheld
from domain.money import EXACT
from domain.postings import Posting

_RELIEF_PAYMENTS = {
    "reservation": "reservation payment",
    "true_up": "true-up",
    "performance": "performance payment",
    "bonus": "bonus payment",
}
_POOL_FLOWS = {
    "share": "Customer share, to the {} pool",
    "credit": "Monthly {} credit",
    "returned": "Returned to the {} pool at closure",
    "carrying": "Carrying charges on the {} pool",
    "nypa_revenue": "NYPA's revenue, to the {} pool",
    "returned_fee": "Admin fees returned to the {} pool",
    "opening": "Opening balance of the {} pool",
}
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
    "project_payment": "Project payment",
    "payment_released": "Withheld payments, released",
    "pool_fee": "Admin fee",
    "incurred_costs": "Incurred costs",
    "buy_back_payment": "Buy-back payment",
    "buy_back_shortfall": "Buy-back shortfall",
    "buy_back_customer": "Customer charge",
    "buy_back_make_whole": "Make-whole charge",
    "buy_back_demand": "Contract demand charge",
    "program_credit": "Bill credit",
    "program_closure": "Paid out at closure",
    "farm_discount": "Residential Agricultural Discount",
    "ev_enrolment": "EV enrolment incentive",
    "ev_participation": "EV participation incentive",
    "ev_rebate": "EV demand charge rebate",
    "arrears_relief": "Arrears relief",
    "exit_fee": "Early exit fee",
    "upgrade_share": "Share of an upgrade",
    "upgrade_fee": "Processing fee",
    "upgrade_refund": "Reimbursement for an upgrade",
    **{
        f"{program}_{payment}": f"{name} {text}"
        for program, name in (("relief", "Load relief"), ("dlm", "DLM"))
        for payment, text in _RELIEF_PAYMENTS.items()
    },
    **{
        f"{pool}_{flow}": text.format(name)
        for pool, name in (("solar_for_all", "Solar for All"), ("reach", "REACH"))
        for flow, text in _POOL_FLOWS.items()
    },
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
    return rule if rule == "SC5" else f"Rule {rule}" if rule[0].isdigit() else f"ruling {rule}"
