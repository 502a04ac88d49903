"""Reports read projections. They never rerun settlement."""

from projections.reports import cases, exceptions, inputs, money, rollforward, warnings
from projections.reports.base import Report

_MODULES = (money, rollforward, exceptions, warnings, cases, inputs)
REPORTS: dict[str, Report] = {report.name: report for module in _MODULES for report in module.REPORTS}
