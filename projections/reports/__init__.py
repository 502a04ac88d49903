"""Reports read projections. They never rerun settlement."""

from projections.reports import exceptions, inputs, money

REPORTS = {report.name: report for module in (money, exceptions, inputs) for report in module.REPORTS}
