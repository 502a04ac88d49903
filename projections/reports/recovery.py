"""Value Stack credit by component, service class, voltage and month, for the VDER-CR statement (26.B.5, 12.B.2)."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

from sqlalchemy import func, select

from domain.calendar import month_of
from domain.facts import profile_on
from domain.money import dollars, split
from projections import tables as t
from projections.reports.base import Report, Row, Scope

e = t.entries.c


def _by_class(scope: Scope, project: str, host: str) -> Iterator[tuple[date, str, str, int]]:
    """(day, component, class, cents). A shared component goes to the classes as its period was allocated."""
    keys = (e.day, e.period_end, e.kind, e.source, e.target, e.account)
    wanted = e.source.in_(["value_stack", "undivided"])
    query = select(*keys, func.sum(e.amount)).where(e.project == project, wanted, *scope.by_project(t.entries))
    rows = [row for row in scope.connection.execute(query.group_by(*keys)) if row[-1]]
    profiles = scope.view.profiles({host, *(row.account for row in rows)})

    def class_of(account: str, day: date) -> str:
        return profile_on(profiles[account], day).service_class if account in profiles else ""

    weights: dict[tuple[date, date, str], Counter[str]] = defaultdict(Counter)
    for day, end, kind, source, _, account, cents in rows:
        if source == "undivided":
            weights[day, end, kind][class_of(account, end)] += cents
    for day, end, kind, source, target, account, cents in rows:
        if source == "value_stack" and target != "undivided":
            yield day, kind, class_of(account, end), cents
        elif source == "value_stack":
            apart = weights.get((day, end, "drv_allocation")) if kind == "drv" else None
            shares = apart or weights.get((day, end, "allocation")) or {class_of(host, end): 1}
            yield from (
                (day, kind, name, part if cents > 0 else -part) for name, part in split(abs(cents), shares).items()
            )


def _recovery(scope: Scope) -> Iterator[Row]:
    totals: Counter[tuple[str, date, str, str, str]] = Counter()
    for name, project in scope.view.projects.items():
        if scope.takes_project(name):
            for day, component, service_class, cents in _by_class(scope, name, project.host_account):
                totals[scope.view.utilities[name], month_of(day), component, service_class, project.voltage] += cents
    return (
        (utility, f"{month:%Y-%m}", *rest, dollars(cents))
        for (utility, month, *rest), cents in sorted(totals.items())
        if cents
    )


REPORTS = (Report("recovery", ("utility", "month", "component", "service_class", "voltage", "amount"), _recovery),)
