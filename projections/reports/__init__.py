"""Reports read projections. They never rerun settlement."""

from projections.reports import cases, eligibility, exceptions, inputs, money, programs, recovery, rollforward, warnings
from projections.reports.base import Report

_MODULES = (money, rollforward, programs, recovery, exceptions, warnings, cases, eligibility, inputs)
REPORTS: dict[str, Report] = {report.name: report for module in _MODULES for report in module.REPORTS}
