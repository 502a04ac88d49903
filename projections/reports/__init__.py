"""Reports read projections. They never rerun settlement."""

from projections.reports import cases, exceptions, inputs, money, rollforward, warnings

_MODULES = (money, rollforward, exceptions, warnings, cases, inputs)
REPORTS = {report.name: report for module in _MODULES for report in module.REPORTS}
