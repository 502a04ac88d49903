"""Tables of meter reads as utilities and monitors give them for download."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import NamedTuple

from domain.calendar import DAY, NEW_YORK
from domain.money import exact_sum
from domain.series import Channel
from domain.shelf import Shelf
from domain.submission import Read
from domain.words import counted
from readers import cells, clock, meter_columns
from readers.energy import in_kwh, interval_of, split_net
from readers.files import UnreadableError
from readers.hints import zone_named
from readers.meter_columns import MeterLayout, direction_in, unit_in, zone_in
from readers.meter_times import Series, Stamped
from readers.table import Table, Values

SEPARATOR = "\0"  # no cell has one


class _Shape(NamedTuple):
    """What a download's header says, with what was given for the rest."""

    stamp: str  # the column
    delivered: str | None
    received: str | None
    units: dict[str, str | None]  # by column


def _shape(table: Table) -> _Shape:
    has, hints = table.headings, table.hints
    delivered = next((name for name in ("delivered", "usage") if name in has), None)
    received = next((name for name in ("received", "generated") if name in has), None)
    unsigned = next((name for name in ("net", "value") if name in has), None)
    if unsigned and not (delivered or received):
        if not hints.positive and "direction" not in has:
            cause = "it does not say whether a figure above zero was delivered to the customer or received"
            table.complain(table.header_row, has[unsigned].strip(), cause, "positive")
        delivered, received = (None, unsigned) if hints.positive == "received" else (unsigned, None)
    elif not (delivered and received) and (unread := [name for name in table.unknown if "wh" in cells.fold(name)]):
        cause = "it may be the meter's other channel: call it Delivered or Received, or remove it"
        table.complain(table.header_row, unread[0].strip(), cause)
    stamp = next(name for name in ("start", "time", "end", "date") if name in has)
    return _Shape(stamp, delivered, received, {name: unit_in(has[name]) for name in (delivered, received) if name})


def _at(values: Values, column: str, day_column: str) -> datetime | timedelta | None:
    found = values.get(column)
    if isinstance(found, timedelta) and day_column in values:
        return clock.midnight(values[day_column].date()) + found
    return found


def _stamped(table: Table, shape: _Shape, row: int, values: Values) -> tuple[Channel | None, Stamped]:
    """With the direction, where each has its own rows. Raises ValueError."""
    stamp = _at(values, shape.stamp, "date")
    if not isinstance(stamp, datetime):
        raise ValueError("it is blank" if stamp is None else "it is a time of day, and the row has no date")
    end = _at(values, "end", "end_date") if shape.stamp in ("start", "time") else None
    if isinstance(zone := values.get("time_zone"), timezone):  # a named zone is the whole file's
        stamp = stamp.replace(tzinfo=stamp.tzinfo or zone)
    figures = values.get(shape.delivered or ""), values.get(shape.received or "")
    direction: Channel | None = values.get("direction")
    if not direction and direction_in(values.get("type", "")) == "received":  # `usage` says nothing: it may be net
        direction = "received"
    if direction and not (shape.delivered and shape.received):
        figure = values.get(shape.delivered or shape.received or "")
        figures = (figure, None) if direction == "delivered" else (None, figure)
    estimated = any(values.get(name) for name in ("quality", "notes", "estimated"))
    end = end or values.get("end_date")
    return direction, Stamped(stamp, end, values.get("minutes"), *figures, values.get("unit"), estimated, row)


def _ending(table: Table, shape: _Shape, days_alone: bool, has_hour_24: bool) -> bool:
    has = table.headings
    if shape.stamp in ("start", "end") or "end" in has or "end_date" in has or days_alone or has_hour_24:
        return shape.stamp == "end" or (shape.stamp == "time" and has_hour_24 and "end" not in has)
    said = {"ending", "beginning"} & set(has[shape.stamp].casefold().replace("(", " ").replace(")", " ").split())
    if not (said or table.hints.stamps):
        cause = "it does not say whether a time is that of an interval's beginning or its ending"
        table.complain(table.header_row, has[shape.stamp].strip(), cause, "stamps")
    return "ending" in (said or [table.hints.stamps])


def _zone(table: Table, column: str, on_a_bill: bool, said: tzinfo | None = None) -> tzinfo:
    """For times without an offset. `on_a_bill`: a utility's download, which shows its customer's own clock."""
    name = zone_in(table.headings.get(column, "")) or zone_in(table.title.get("time_zone", ""))
    said = said or (zone_named(name) if name else None)
    if zone := (table.hints.zone or said) if said in (None, NEW_YORK) else said:  # `Eastern` may mean EST all year
        return zone
    if on_a_bill:
        table.warn("its times name no zone, and were read as New York's clock", option="time_zone")
    else:
        cause = "its times need a UTC offset, as in 2023-07-03T14:00-04:00, or a time zone"
        table.complain(table.header_row, table.headings.get(column, column).strip(), cause, "time_zone")
    return NEW_YORK


def _closed_days(rows: list[Stamped]) -> list[Stamped]:
    """Between dates alone, the last day counts, unless the next read starts on it."""
    starts = {row.stamp for row in rows}
    shared = any(row.end in starts and row.end != row.stamp for row in rows)
    return rows if shared else [r._replace(end=r.end + DAY) if isinstance(r.end, datetime) else r for r in rows]


def _signed(rows: list[Stamped], two_columns: bool, net: bool) -> list[Stamped]:
    """In a lone column, a figure below zero is the other channel's. An export may be written below zero throughout."""
    if two_columns:
        inverted = not any(row.received and row.received > 0 for row in rows)
        return [row._replace(received=row.received and row.received.copy_abs()) for row in rows] if inverted else rows
    if not net and not any((row.delivered or row.received or 0) < 0 for row in rows):
        return rows
    pairs = (
        split_net(r.delivered) if r.delivered is not None else split_net(r.received or Decimal(0))[::-1] for r in rows
    )
    return [row._replace(delivered=pair[0], received=pair[1]) for row, pair in zip(rows, pairs, strict=True)]


def offer_series(table: Table, key: str, series: Series, units: Sequence[str]) -> None:
    """`units` are those of the delivered and received figures, for rows that name none."""
    account, meter, _ = key.split(SEPARATOR)
    for start, minutes, rows, length in series.timed():
        energy = []
        for unit, figures in zip(units, ([r.delivered for r in rows], [r.received for r in rows]), strict=True):
            known = [
                in_kwh(f, row.unit or unit, 60 * length) for row, f in zip(rows, figures, strict=True) if f is not None
            ]
            energy.append(exact_sum(known) if known else None)
        try:
            read, lacks = interval_of(start, minutes, energy[0], energy[1], any(r.estimated for r in rows), rows[0].row)
            table.submission.offer_read(account, Read(read, table.source, lacks, meter))
        except ValueError as error:
            table.complain(rows[0].row, None, str(error))


def _units(table: Table, shape: _Shape) -> list[str]:
    units = {name: unit or table.title.get(name) or table.hints.unit for name, unit in shape.units.items()}
    for name in (name for name, unit in units.items() if not unit and "unit" not in table.headings):
        table.complain(table.header_row, table.headings[name].strip(), "it does not say its unit", "unit")
    found = [units.get(name or "") for name in (shape.delivered, shape.received)]
    return [unit or found[0] or found[1] or "" for unit in found]


def _keyed(table: Table, shape: _Shape) -> Iterator[tuple[str, Values, Stamped]]:
    blank, halves = [], []
    titled = table.title.get("account")
    for row, values, readable in table.rows():
        if not readable:
            continue
        try:
            direction, stamped = _stamped(table, shape, row, values)
        except ValueError as error:
            table.complain(row, table.headings[shape.stamp].strip(), str(error))
            continue
        named = values.get("account") or (titled and cells.identifier(titled))
        if not (account := named or table.hints.account):
            raise UnreadableError("it names no account; name the account", row, "account", "account")
        if named:
            table.submission.downloaded.add(named)
        if stamped.delivered is None and stamped.received is None:
            blank.append(row)
        else:
            halves += [row] * bool(shape.delivered and shape.received and None in (stamped.delivered, stamped.received))
            meter = values.get("meter") or values.get("service") or table.title.get("meter", "")
            yield SEPARATOR.join((account, meter, direction or "")), values, stamped
    if halves:
        table.warn(f"one channel is blank in {counted(len(halves), 'row')}, and is 0 until a file brings it", halves[0])
    if blank:
        table.warn(f"there is no figure in {counted(len(blank), 'row')}, whose time stays unread", blank[0])


def _read_download(table: Table) -> None:
    shape, has = _shape(table), table.headings
    shelf: Shelf[Stamped] = table.submission.new_shelf()
    naive, hour_24, days_alone, said, unitless = False, False, shape.stamp == "date", None, None
    for key, values, row in _keyed(table, shape):
        shelf.add(key, row)
        naive, said = naive or row.stamp.tzinfo is None, said or values.get("time_zone")
        hour_24 |= values.get(shape.stamp) == DAY
        days_alone &= not (row.stamp.hour or row.stamp.minute)
        unitless = unitless or (None if row.unit else row.row)
    if "not_electric" in table.title:
        table.warn("its rows for gas or water were skipped")
    if not len(shelf):
        if "not_electric" in table.title and not table.problems:
            table.complain(None, None, "it has no reads of electricity")
        return
    ending, units = _ending(table, shape, days_alone, hour_24), _units(table, shape)
    zone = _zone(table, shape.stamp, days_alone or {"date", "start"} <= has.keys(), said) if naive else NEW_YORK
    if unitless and "unit" in has and not units[0]:
        table.complain(unitless, has["unit"].strip(), "it is blank", "unit")
    for key, rows in shelf.by_owner() if not table.problems else ():
        rows = _closed_days(rows) if days_alone else rows
        own_rows = bool(shape.delivered and shape.received) or not key.endswith(SEPARATOR)
        rows = _signed(rows, own_rows, net="net" in shape.units)
        offer_series(table, key, Series(table, rows, zone, ending, days_alone), units)


DOWNLOAD = MeterLayout("reads", {}, meter_columns.COLUMNS, _read_download, passes_over=meter_columns.passes_over)
