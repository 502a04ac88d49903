"""Satellites whose banks only grow: they get more than they can use, and lose it when they leave (23.9.c)."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from sqlalchemy import func, select

from domain.decisions import MonthClosed
from domain.money import money_text
from domain.units import Unit
from projections.reports.warnings.base import Alert, Watched
from projections.tables import decisions

# A summer's growth is normal. So it takes a year's, or half a year's that the bills could not have used.
YEAR, HALF_YEAR = 12, 6
_ACTION = "Ask the host to lower its percentage. What it holds goes back to the host if it closes or is removed."


def _held(month: MonthClosed, unit: Unit) -> Counter[str]:
    held = Counter(dict(month.banks) if unit == "USD" else {})
    for account, _, wh in month.kwh_banks if unit == "kWh" else ():
        held[account] += wh
    return held


def growing_banks(watched: Watched) -> Iterator[Alert]:
    months = watched.months(YEAR + 1) if watched.banks else []
    if len(months) <= HALF_YEAR:
        return
    d, banks = decisions.c, [_held(month, watched.unit) for month in months]
    billed = (*watched.rows_of(decisions), d.day.between(months[-HALF_YEAR].period_start, months[-1].day))
    query = select(d.account, func.sum(d.charges_cents)).where(*billed).group_by(d.account)
    charges = dict(watched.connection.execute(query).tuples().all())
    for account in sorted(watched.banks):
        series = [month.get(account, 0) for month in reversed(banks)]
        rises = next((n for n, (later, earlier) in enumerate(pairwise(series)) if later <= earlier), len(series) - 1)
        billed_cents = charges.get(account) or 0
        if rises >= YEAR or (rises >= HALF_YEAR and watched.unit == "USD" and series[0] > billed_cents):
            detail = (
                f"Its bank rose in each of the {rises} months to {months[-1].day}, from {watched.text(series[rises])}"
            )
            detail += f" to {watched.text(series[0])}; six months' bills came to {money_text(billed_cents)}"
            yield Alert("growing_bank", account, months[-1].day, series[0], detail, _ACTION)
