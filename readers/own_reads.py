"""A reads file in our own layout."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Literal

from domain.calendar import NEW_YORK, minute_of
from domain.series import MAX_INTERVAL_MINUTES, Interval
from domain.shelf import Shelf
from domain.submission import Read
from readers import cells, clock
from readers.files import UnreadableError
from readers.meter_tables import SEPARATOR, offer_series
from readers.meter_times import Series, Stamped
from readers.table import Layout, Table, Values, measured, whole


def _faults(values: Values) -> Iterator[tuple[str, str]]:
    for column in ("delivered_kwh", "received_kwh"):
        kwh = values[column]
        if (kwh and not 0 < kwh < 10**12) or kwh.as_tuple().exponent < -20:
            yield column, f"{values[column]}: energy is zero or more, below 10¹², with 20 decimals at most"
    if not 0 < values["minutes"] <= MAX_INTERVAL_MINUTES:
        yield "minutes", f"{values['minutes']}: an interval lasts from 1 minute to 400 days"
    if values["start"].second:
        yield "start", "it must be a whole minute"


def _read(table: Table) -> None:
    on_the_clock: Shelf[Stamped] = table.submission.new_shelf()
    offer, source, minute = table.submission.offer_read, table.source, lru_cache(maxsize=4_096)(minute_of)
    for row, values, readable in table.rows():
        if not readable:
            continue
        start, minutes, meter = values["start"], values["minutes"], values.get("meter", "")
        if not (start.tzinfo or table.hints.zone):
            cause = "it needs its UTC offset, as in 2023-07-03T14:00-04:00, or a time zone: autumn has two 01:00s"
            raise UnreadableError(cause, row, "start", "time_zone")
        for column, cause in _faults(values):
            table.complain(row, column, cause)
            readable = False
        energy, estimated = (values["delivered_kwh"], values["received_kwh"]), values.get("quality") == "estimated"
        if readable and start.tzinfo:
            offer(
                values["account"], Read(Interval(minute(start), minutes, *energy, estimated, row), source, None, meter)
            )
        elif readable:
            key = SEPARATOR.join((values["account"], meter, ""))
            on_the_clock.add(key, Stamped(start, None, minutes, *energy, None, estimated, row))
    for key, rows in on_the_clock.by_owner():
        offer_series(table, key, Series(table, rows, table.hints.zone or NEW_YORK), ("kWh", "kWh"))


READS = Layout(
    "reads",
    {
        "account": cells.identifier, "start": clock.stamp, "minutes": whole,
        "delivered_kwh": measured, "received_kwh": measured,
    },
    {"quality": cells.Choice(Literal["actual", "estimated"]), "meter": cells.identifier},
    _read,
    suppliable=("account",),
)  # fmt: skip
