"""The roll-forward: opening + created − applied − forfeited − paid out = closing, for each project and period."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

from sqlalchemy import func, select

from domain.calendar import DAY
from domain.decisions import PeriodSettled
from domain.money import dollars
from projections import tables as t
from projections.reports.base import Report, Row, Scope

e, d = t.entries.c, t.decisions.c
_HELD = ("bank", "host_bank", "fees")


def _rollforward(scope: Scope) -> Iterator[Row]:
    """A period runs from a host bill's date to the day before the next."""
    periods: dict[str, dict[date, date]] = defaultdict(dict)
    settled = select(d.project, d.day, d.period_end).where(d.name == PeriodSettled.stored_as)
    for project, day, end in scope.connection.execute(
        settled.where(*scope.by_project(t.decisions)).order_by(d.period_end)
    ):
        periods[project][day] = end
    flows: dict[str, dict[date, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    keys = (e.project, e.day, e.source, e.target)
    query = select(*keys, func.sum(e.cents)).where(*scope.by_project(t.entries)).group_by(*keys)
    for project, day, source, target, cents in scope.connection.execute(query):
        if cents:
            flows[project][day].update({source: -cents, target: cents})
    for project in sorted(periods.keys() | flows.keys()):
        yield from _project(project, periods[project], flows[project])


def _project(project: str, periods: dict[date, date], flows: dict[date, Counter[str]]) -> Iterator[Row]:
    starts = sorted({*periods, min([*periods, *flows])})
    books: list[Counter[str]] = [Counter() for _ in starts]
    for day, moved in flows.items():
        books[bisect_right(starts, day) - 1].update(moved)
    closing = 0
    for start, following, moved in zip(starts, [*starts[1:], None], books, strict=True):
        opening = closing - moved["opening"]
        # The closing figure comes from the banks, and the flows from the books on the other side.
        closing += sum(moved[book] for book in _HELD)
        parts = (-moved["value_stack"] - moved["utility"], -moved["manual"], -moved["between_hosts"])
        out = (moved["bill"], moved["forfeited"], moved["host_payment"] + moved["admin_fee"])
        amounts = map(dollars, (opening, sum(parts), *out, closing, *parts[1:]))
        yield (project, periods.get(start), start, following and following - DAY, *amounts)


REPORTS = (
    Report(
        "rollforward",
        ("project", "period_end", "from", "to", "opening", "created", "applied", "forfeited", "paid_out", "closing",
         "created_manually", "created_by_transfer"),
        _rollforward,
        "project",
    ),
)  # fmt: skip
