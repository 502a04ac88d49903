"""NYISO's zonal prices: its own files, its custom reports, and frames saved from gridstatus."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import lru_cache, partial
from typing import NamedTuple

from domain.calendar import NEW_YORK, minute_of
from domain.facts import Zone
from domain.schedules import PriceMarket
from domain.series import Price
from domain.shelf import Shelf
from readers import cells, clock, real_time
from readers.files import UnreadableError
from readers.hints import zone_named
from readers.table import Layout, Parser, Table, Values, moment, numeric

STAMP, NAME, LBMP = "Time Stamp", "Name", "LBMP ($/MWHr)"
ZONE, END, MARKET = "Time Zone", "Interval End", "Market"
_NEIGHBOURS = frozenset({"hq", "npx", "oh", "pjm"})  # priced in the same file, but not zones
_REAL_TIME = "these are real-time prices, and the Value Stack pays the day-ahead price (Rule 26.B.6.i)"
_MARKETS: dict[str, PriceMarket | None] = {
    "dayaheadhourly": "day_ahead",
    "realtime5min": "real_time",
    "realtimehourly": "real_time",
    "realtime15min": None,  # advisory: nothing settles on it
}

zone = cells.Choice(Zone)


class _Row(NamedTuple):
    stamp: datetime
    ends: bool | None  # whether the stamp ends its interval, if the file says
    market: PriceMarket | None
    lbmp: Decimal
    row: int


@lru_cache(maxsize=64)
def _location(cell: str) -> str | None:
    try:
        return None if cells.fold(cell) in _NEIGHBOURS else zone(cell)
    except ValueError as error:
        raise ValueError(f"{error}. Prices at a generator's bus go in a bus_prices file") from None


def _market(cell: str) -> PriceMarket | None:
    name = cells.fold(cell).removeprefix("markets")
    if name not in _MARKETS:
        raise ValueError("it must be DAY_AHEAD_HOURLY, REAL_TIME_HOURLY or REAL_TIME_5_MIN")
    return _MARKETS[name]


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
            table.submission.prices.add(values["zone"], (price, table.source))


def _off_the_hour(row: _Row) -> bool:
    return bool(row.stamp.minute or row.stamp.second)


def _hourly(table: Table, rows: Sequence[_Row]) -> Iterator[Price]:
    """Hour beginning. Of autumn's two 01:00 rows, the first is daylight time unless the file runs backwards."""
    seen: Counter[datetime] = Counter()
    repeating: list[tuple[datetime, _Row]] = []
    ends = [row.stamp.replace(tzinfo=None) for row in (rows[0], rows[-1])]
    for row in reversed(rows) if ends[0] > ends[1] else rows:
        first, second = clock.instants(row.stamp, NEW_YORK)
        if _off_the_hour(row):
            table.complain(row.row, STAMP, "the time is not on the hour, as in a real-time file, and the others are")
        elif first > second:
            table.complain(row.row, STAMP, "New York's clocks skip this hour")
        else:
            yield Price(minute_of(second if seen[first] % 2 else first), row.lbmp, row.row)
            seen[first] += 1
            repeating += [(first, row)] * (first < second)
    for first, row in repeating:
        if seen[first] == 1:
            cause = f"01:00 comes twice on {row.stamp:%Y-%m-%d}, and only once here"
            table.warn(f"{cause}: it is taken as the first, and the second has no price", row.row, STAMP)


def _said_by_name(table: Table) -> PriceMarket | None:
    """NYISO's hourly real-time file differs from its day-ahead file in nothing but its name."""
    name = re.split(r"[/\\]", table.source.name)[-1].casefold()
    if "hamlbmp" in name:
        raise UnreadableError("its name shows it to hold hour-ahead prices, which are advisory")
    return "day_ahead" if "damlbmp" in name else "real_time" if re.search("real.?time|rtlbmp", name) else None


def _row(row: int, values: Values, market: PriceMarket | None, ends: bool | None) -> _Row:
    stamp = values[STAMP]
    if END in values and values[END].replace(tzinfo=None).minute != stamp.minute:
        stamp, ends = values[END], True
    stamp = stamp.replace(tzinfo=stamp.tzinfo or values.get(ZONE))
    return _Row(stamp, ends, values.get(MARKET, market), values[LBMP], row)


def _read(table: Table, market: PriceMarket | None = None, ends: bool | None = None) -> None:
    shelf: Shelf[_Row] = table.submission.new_shelf()
    off_the_hour, advisory = 0, False
    for number, values, readable in table.rows():
        advisory |= (unused := readable and values.get(MARKET, "") is None)
        if readable and not unused and values[NAME] and _is_a_price(table, number, LBMP, values[LBMP]):
            shelf.add(values[NAME], row := _row(number, values, market, ends))
            off_the_hour += _off_the_hour(row)
    if advisory:
        table.warn("its 15-minute prices are advisory, and were not read")
    in_minutes = 2 * off_the_hour > len(shelf)
    usual: PriceMarket = "real_time" if in_minutes else _said_by_name(table) or table.hints.market or "day_ahead"
    if len(shelf) and not market and MARKET not in table.headings and table.hints.market not in (None, usual):
        raise UnreadableError(f"its {'times show' if in_minutes else 'name shows'} it to be {usual}", option="market")
    if in_minutes and END not in table.headings and cells.fold(table.headings[STAMP]) == "intervalstart":
        raise UnreadableError(f"real-time intervals vary in length, so it needs the column {END}", table.header_row)
    weigher = real_time.Weigher(table, STAMP)
    for name, rows in shelf.by_owner():
        if own := [row for row in rows if (row.market or usual) == "day_ahead"]:
            for price in _hourly(table, own):
                table.submission.prices.add(name, (price, table.source))
        own = [row for row in rows if (row.market or usual) == "real_time"]
        ending = [row.ends or (in_minutes and END not in table.headings) for row in own]
        if hourly := [row for row, ended in zip(own, ending, strict=True) if not ended]:
            weigher.offer(name, _hourly(table, hourly))
        weigher.weigh(name, [(row.stamp, row.lbmp, row.row) for row, ended in zip(own, ending, strict=True) if ended])
    weigher.finish()


def _refuse_unplaced(table: Table) -> None:
    cause = "these prices name no zone and no market, and their times have no offset; import NYISO's own files"
    raise UnreadableError(cause, table.header_row)


def _custom_report(market: PriceMarket, prefix: str, stamp: str) -> Layout:
    return Layout(
        "prices",
        _COLUMNS,
        {ZONE: zone_named},
        partial(_read, market=market, ends=prefix == "RTD"),
        ("Zone PTID", *(f"{prefix} Zonal {part}" for part in ("Losses", "Congestion", "Price Version"))),
        {STAMP: [stamp], NAME: ["Zone Name"], LBMP: [f"{prefix} Zonal LBMP"], ZONE: [f"{stamp} Time Zone"]},
    )


_COLUMNS: dict[str, Parser] = {STAMP: clock.stamp, NAME: _location, LBMP: numeric}
_PARTS = [f"Marginal Cost {part} ($/{unit})" for part in ("Losses", "Congestion") for unit in ("MWHr", "MWH")]

# Not a file: prices as the prices report gives them, and as a request may.
LISTED = Layout("prices", {"zone": zone, "start": moment, "lbmp": numeric}, {}, _read_listed)
PUBLISHED = Layout("prices", _COLUMNS, {ZONE: zone_named}, _read, ("PTID", *_PARTS), {LBMP: ["LBMP", "LBMP ($/MWh)"]})
PRICE_LAYOUTS = (
    PUBLISHED,
    _custom_report("day_ahead", "DAM", "Eastern Date Hour"),
    _custom_report("real_time", "TWI", "Eastern Date Hour"),
    _custom_report("real_time", "RTD", "RTD End Time Stamp"),
    Layout(
        "prices",
        _COLUMNS | {MARKET: _market},
        {END: clock.stamp},
        _read,
        ("Time", "Location Type", "Energy", "Congestion", "Loss", "Unnamed: 0"),
        {STAMP: ["Interval Start"], NAME: ["Location"], LBMP: ["LMP"]},
    ),
    Layout(
        "prices",
        _COLUMNS | {MARKET: _market},
        {},
        _read,
        ("Location Type", "Energy", "Congestion", "Loss", "Unnamed: 0"),
        {STAMP: ["Time"], NAME: ["Location"], LBMP: ["LMP"]},
    ),
    Layout("prices", {"Datetime": cells.text, "Price (USD/MWh)": cells.text}, {}, _refuse_unplaced),
)
