"""The roll-forward: opening + created − applied − forfeited − paid out = closing, for each project and period."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

from sqlalchemy import func, select

from domain.calendar import DAY
from domain.credits.catalog import ALL_BOOKS
from domain.decisions import PeriodSettled
from domain.units import UNITS, Unit, in_units
from projections import tables as t
from projections.reports.base import Report, Row, Scope

e, d = t.entries.c, t.decisions.c
_Flows = dict[date, Counter[str]]
_PAID = ("host_payment", "admin_fee", "pool")
_HELD = ("bank", "host_bank", "fees", "withheld")


def _rollforward(scope: Scope) -> Iterator[Row]:
    """A period runs from a host bill's date to the day before the next."""
    periods: dict[str, dict[date, date]] = defaultdict(dict)
    settled = select(d.project, d.day, d.period_end).where(d.name == PeriodSettled.stored_as)
    for project, day, end in scope.connection.execute(
        settled.where(*scope.by_project(t.decisions)).order_by(d.period_end)
    ):
        periods[project][day] = end
    flows: dict[str, dict[Unit, _Flows]] = defaultdict(lambda: defaultdict(lambda: defaultdict(Counter)))
    keys = (e.project, e.unit, e.day, e.source, e.target)
    own = (e.project.not_in(ALL_BOOKS), (e.source != "customer") | (e.target == "undivided"))
    query = select(*keys, func.sum(e.amount)).where(*own, *scope.by_project(t.entries))
    for project, unit, day, source, target, amount in scope.connection.execute(query.group_by(*keys)):
        if amount:
            flows[project][unit][day].update({source: -amount, target: amount})
    for project in sorted(periods.keys() | flows.keys()):
        for unit in sorted(flows[project]) or UNITS[:1]:
            yield from _project(project, unit, periods[project], flows[project][unit])


def _project(project: str, unit: Unit, periods: dict[date, date], flows: _Flows) -> Iterator[Row]:
    starts = sorted({*periods, min([*periods, *flows])})
    books: list[Counter[str]] = [Counter() for _ in starts]
    for day, moved in flows.items():
        books[bisect_right(starts, day) - 1].update(moved)
    closing = 0
    for start, following, moved in zip(starts, [*starts[1:], None], books, strict=True):
        opening = closing - moved["opening"]
        # The closing figure comes from the banks, and the flows from the books on the other side.
        closing += sum(moved[book] for book in _HELD)
        # A conversion uses up kWh, and creates dollars.
        used, made = (moved["converted"], 0) if unit == "kWh" else (0, -moved["converted"])
        earned = made - moved["value_stack"] - moved["generation"] - moved["utility"] - moved["customer"]
        parts = (earned, -moved["manual"], -moved["between_hosts"])
        out = (moved["bill"] + moved["usage"] + used, moved["forfeited"], sum(moved[book] for book in _PAID))
        amounts = (in_units(amount, unit) for amount in (opening, sum(parts), *out, closing, *parts[1:]))
        converted = in_units(used + made, unit) if used + made else None
        yield (project, periods.get(start), start, following and following - DAY, *amounts, converted, unit)


REPORTS = (
    Report(
        "rollforward",
        ("project", "period_end", "from", "to", "opening", "created", "applied", "forfeited", "paid_out", "closing",
         "created_manually", "created_by_transfer", "converted", "unit"),
        _rollforward,
        "project",
    ),
)  # fmt: skip
