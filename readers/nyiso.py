"""NYISO's day-ahead zonal price files."""

import re
from collections import Counter
from datetime import UTC, datetime, time
from decimal import Decimal
from functools import lru_cache

from domain.calendar import NEW_YORK, minute_of
from domain.facts import Zone
from domain.series import Price
from readers import cells
from readers.table import Layout, Table, numeric

STAMP, NAME, LBMP = "Time Stamp", "Name", "LBMP ($/MWHr)"
_NEIGHBOURS = frozenset({"hq", "npx", "oh", "pjm"})  # priced in the same file, but not zones
_REAL_TIME = "these are real-time prices, and the Value Stack pays the day-ahead price (Rule 26.B.6.i)"

zone = cells.choice(Zone)


@lru_cache(maxsize=64)
def _location(cell: str) -> str | None:
    return None if cells.fold(cell) in _NEIGHBOURS else zone(cell)


@lru_cache(maxsize=1024)
def _instants(cell: str) -> tuple[int, int]:
    """An Eastern clock time as minutes since the epoch: in daylight time, then in standard time if it repeats."""
    match = re.fullmatch(r"([\d/.-]+)(?:[ T]+(\d\d?):(\d\d)(?::\d\d)?(?: ?([AP])M)?)?", cell.upper())
    if match is None:
        raise ValueError("it is not a time; NYISO writes 07/03/2023 14:00")
    hour = int(match[2] or 0)
    hour = hour % 12 + 12 * (match[4] == "P") if match[4] else hour
    clock = datetime.combine(cells.day(match[1]), time(hour, int(match[3] or 0)), NEW_YORK)
    if clock.astimezone(UTC).astimezone(NEW_YORK).hour != hour:
        raise ValueError("New York's clocks skip this hour")
    return minute_of(clock), minute_of(clock.replace(fold=1))


def _is_a_price(table: Table, row: int, column: str, lbmp: Decimal) -> bool:
    if not (plausible := abs(lbmp) < 10**6 and int(lbmp.as_tuple().exponent) >= -20):
        table.complain(row, column, f"{lbmp} is not a price in $/MWh")
    return plausible


def _read_listed(table: Table) -> None:
    for row, values, readable in table.rows():
        if readable and minute_of(values["start"]) % 60:
            table.complain(row, "start", f"the time is not on the hour: {_REAL_TIME}")
        elif readable and _is_a_price(table, row, "lbmp", values["lbmp"]):
            price = Price(minute_of(values["start"]), values["lbmp"], row)
            table.submission.prices[values["zone"]].append((price, table.source))


def _read(table: Table) -> None:
    # NYISO's hourly real-time file differs from its day-ahead file in nothing but its name.
    if re.search(r"\d{8}(realtime|rtlbmp)_[^/\\]*$", table.source.name):
        table.complain(None, None, _REAL_TIME)
        return
    seen: Counter[tuple[str, int]] = Counter()
    for row, values, readable in table.rows():
        if not readable or values[NAME] is None:
            continue
        (first, second), lbmp = values[STAMP], values[LBMP]
        if first % 60:
            table.complain(row, STAMP, f"the time is not on the hour: {_REAL_TIME}")
            return
        if not _is_a_price(table, row, LBMP, lbmp):
            continue
        start = second if seen[values[NAME], first] % 2 else first
        seen[values[NAME], first] += 1
        table.submission.prices[values[NAME]].append((Price(start, lbmp, row), table.source))


# Not a file: prices as the prices report gives them, and as a request may.
LISTED = Layout("prices", {"zone": zone, "start": cells.moment, "lbmp": numeric}, {}, _read_listed)

DAY_AHEAD = Layout(
    "prices",
    {STAMP: _instants, NAME: _location, LBMP: numeric},
    {},
    _read,
    unused=("PTID", "Marginal Cost Losses ($/MWHr)", "Marginal Cost Congestion ($/MWHr)"),
)
