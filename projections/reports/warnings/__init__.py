"""Warnings before harm: what will go wrong unless someone acts."""

from collections.abc import Iterator

from domain.units import UNITS, in_units
from projections.reports.base import Report, Row, Scope
from projections.reports.warnings.base import Watched
from projections.reports.warnings.duties import yearly_duties
from projections.reports.warnings.forfeiture import coming_forfeitures
from projections.reports.warnings.growth import growing_banks
from projections.reports.warnings.timeliness import late_credit

_URGENCY = ("credit_late", "forfeiture", "credit_due", "growing_bank", "recertification", "lsrv_calls")


def _warnings(scope: Scope) -> Iterator[Row]:
    projects = [p for name, p in sorted(scope.view.projects.items()) if scope.takes_project(name)]
    found = [
        (watched.project, alert, watched.unit)
        for profile in projects
        for watched in (Watched(scope, profile, unit) for unit in UNITS[: 1 + profile.net_metered])
        for check in (coming_forfeitures, late_credit, growing_banks, yearly_duties)
        for alert in check(watched)
        if scope.account in (None, alert.account, watched.host) or alert.account == watched.host
    ]
    for project, alert, unit in sorted(found, key=lambda pair: (_URGENCY.index(pair[1].kind), pair[1].day)):
        amounts = (
            None if amount is None else in_units(amount, unit) for amount in (alert.amount, alert.disburse_cents)
        )
        yield (alert.kind, project, alert.account, alert.day, *amounts, alert.detail, alert.action, unit)


REPORTS = (
    Report(
        "warnings", ("kind", "project", "account", "date", "amount", "disburse", "detail", "action", "unit"), _warnings
    ),
)
