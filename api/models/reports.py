"""A typed row for each report, made from the report's own columns."""

from typing import Any

from pydantic import create_model

from api.models.base import Account, Credit, Date, Money, Project, Quantity, Rule, Time, Told, Tou
from domain.units import Unit
from projections.reports import REPORTS
from projections.reports.base import Report

_COLUMNS: list[tuple[Any, str]] = [
    (Account, "account"),
    (Project, "project"),
    (Rule, "rule"),
    (Date, "date period_end billed_on opened_on low_mark_on ended_on received_on closed_on"),
    (Time, "recorded_at start"),
    (
        Money,
        "amount charges applied subscription_fee bill_credit as_issued adjusted_by balance opening_balance at_risk "
        "forfeited subscription_fees admin_fee paid remitted opening created paid_out closing created_manually "
        "created_by_transfer disburse posted cbc cash_out converted to_pool withheld earned to_arrears returned "
        "charged project_shares nypa_revenue returned_fees carrying_charges returned_banks credited as_published "
        "monthly_credit",
    ),
    (Quantity, "delivered_kwh received_kwh lbmp billed_kwh rate used_kw cap_kw"),
    (Unit, "unit"),
    (Tou, "tou"),
    (int, "dispute age_days adjustment intervals estimated import facts projects customers"),
]
_TYPES = {column: kind for kind, columns in _COLUMNS for column in columns.split()}  # any other is text
_OWN_TYPES = {"rollforward": {"from": Date, "to": Date}}
_MAY_BE_BLANK = {
    "bills": "billed_on charges billed_kwh cbc",
    "grace": "ended_on",
    "rollforward": "period_end to converted",
    "payments": "cash_out to_pool withheld",
    "pools": "as_published customers monthly_credit",
    "entries": "rate",
    "tranches": "cap_kw",
    "rejections": "account",
    "warnings": "amount disburse",
    "disputes": "led_to closed_on finding",
    "adjustments": "decided_by dispute",
    "imports": "corrects voided",
    "terms": "value meaning",
}


def _row_model(report: Report) -> type[Told]:
    types, blank = _TYPES | _OWN_TYPES.get(report.name, {}), _MAY_BE_BLANK.get(report.name, "").split()
    blank.append("tou")
    if "unit" in report.columns:
        types = {column: Credit if kind is Money else kind for column, kind in types.items()}
    fields: Any = {c: (types.get(c, str) | None if c in blank else types.get(c, str), ...) for c in report.columns}
    return create_model(f"{report.name.title()}Line", __base__=Told, **fields)


ROWS = {name: _row_model(report) for name, report in REPORTS.items()}
