"""Reports read projections. They never rerun settlement."""

from projections.reports import cases, eligibility, exceptions, inputs, money, rollforward, warnings
from projections.reports.base import Report

_MODULES = (money, rollforward, exceptions, warnings, cases, eligibility, inputs)
REPORTS: dict[str, Report] = {report.name: report for module in _MODULES for report in module.REPORTS}
