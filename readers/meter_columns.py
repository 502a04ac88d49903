"""The headings that meter downloads use, and what their cells may hold."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from functools import lru_cache

from domain.series import Channel
from readers import cells, clock
from readers.energy import UNITS
from readers.hints import EnergyUnit, zone_named
from readers.table import ACCOUNT_HEADINGS, Layout, Parser, Table, measured, whole

_HEADINGS = {
    "account": " ".join(("account", *ACCOUNT_HEADINGS)),
    "meter": "meter meternumber meterno meterid meterserial serialnumber servicepoint servicepointid",
    "service": "service",
    "type": "type servicetype commodity",
    "direction": "direction flow flowdirection channel",
    "date": "date day readdate readingdate usagedate startdate intervaldate",
    "end_date": "enddate",
    "start": "start starttime startdatetime from begin begintime intervalstart intervalstarttime intervalbeginning "
    "hourbeginning hb",
    "end": "end endtime enddatetime to intervalend intervalendtime intervalending hourending he",
    "time": "time hour timestamp datetime readtime localtime interval",
    "minutes": "minutes intervalminutes durationminutes",
    "time_zone": "timezone tz",
    "delivered": "delivered import imported imports fromgrid gridimport del inflow",
    "received": "received export exported exports togrid gridexport rec outflow returned injected injection",
    "usage": "usage consumption consumed used",
    "generated": "generated generation production produced ac",
    "net": "net netusage netconsumption",
    "value": "value quantity",
    "unit": "unit units uom unitofmeasure",
    "quality": "quality readtype readingtype status",
    "notes": "notes note",
    "estimated": "estimated",
    "unused": "name address cost costs weather temperature demand capacityfactor projectid",
}
_NAMES = {heading: name for name, headings in _HEADINGS.items() for heading in headings.split()}
TIMES, ENERGY = {"date", "start", "end", "time"}, ("delivered", "received", "usage", "generated", "net", "value")
_FILLERS = frozenset({"energy", "electric", "electricity", "total", "utc", "gmt", "est", *UNITS})
_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_SPACED_UNIT = re.compile(r"(?<![a-z])(?:[km][\W_]?)?w(?:[\W_]?h)?(?![a-z])")  # `k Wh` is not Wh
_NOT_ELECTRIC = re.compile(r"gas|water|steam|therm|ccf|gallon", re.IGNORECASE)


def _words(heading: str) -> list[str]:
    joined = _SPACED_UNIT.sub(lambda unit: cells.fold(unit[0]), heading.casefold())
    return re.findall(r"[a-z0-9]+", joined)


def unit_in(heading: str) -> EnergyUnit | None:
    return next((UNITS[word] for word in _words(heading) if word in UNITS), None)


def zone_in(heading: str) -> str | None:
    words = set(_words(heading))
    if ("est" in words and "edt" not in words) or {"eastern", "standard"} <= words:
        return "EST"
    return "Eastern" if words & {"eastern", "et", "ept", "edt"} else "UTC" if words & {"utc", "gmt"} else None


def direction_in(cell: str) -> Channel | None:
    names = {_NAMES.get(word) for word in _words(cell)} | set(_words(cell))
    if names & {"received", "generated", "reverse"}:
        return "received"
    return "delivered" if names & {"delivered", "usage", "forward"} else None


def _direction(cell: str) -> Channel:
    if (channel := direction_in(cell)) is None:
        raise ValueError("it must be delivered or received")
    return channel


def _unit(cell: str) -> EnergyUnit:
    if cells.fold(cell) not in UNITS:
        raise ValueError(f"it must be one of: {', '.join(UNITS.values())}")
    return UNITS[cells.fold(cell)]


@lru_cache(maxsize=4096)
def _time(cell: str) -> datetime | timedelta:
    """A whole time, a time of day, or an hour's number."""
    if re.fullmatch(r"\d\d?", cell, re.ASCII):
        if int(cell) > 24:
            raise ValueError("an hour's number is 0 to 24; give the 25-hour day's times with their offsets")
        return timedelta(hours=int(cell))
    return clock.time_of_day(cell) if re.match(r"\d\d?(:| ?[AP]M)", cell, re.IGNORECASE) else clock.stamp(cell)


def _estimated(cell: str) -> bool:
    return bool(re.search(r"(?<!not )estimat|^e(st)?\.?$", cell, re.IGNORECASE))


def passes_over(table: Table, row: Mapping[str, str]) -> bool:
    """Gas, and a row of units under the header."""
    if _NOT_ELECTRIC.search(f"{row['type']} {row['service']} {row['unit']}"):
        table.title["not_electric"] = "yes"
        return True
    units = {name: UNITS[cells.fold(row[name])] for name in ENERGY if cells.fold(row[name]) in UNITS}
    table.title.update(units)
    return bool(units)


class MeterLayout(Layout):
    def column_for(self, heading: str) -> str | None:
        bare = _BRACKETS.sub(" ", heading)
        words = [word for word in _words(bare) if word not in _FILLERS]
        name = "".join(words)
        if not name and "total" not in _words(bare) and (unit_in(heading) or "energy" in _words(bare)):
            return "value"
        return _NAMES.get(name) or _NAMES.get(re.sub("^[km]?wh|[km]?wh$", "", name))

    def fit(self, headings: Sequence[str]) -> tuple[float, int]:
        """Below a whole header of our own; with nothing but a `value`, below most of one."""
        found = set(filter(None, map(self.column_for, headings)))
        energy = found.intersection(ENERGY)
        return (0.55 if energy == {"value"} else 0.9) if energy and found & TIMES else 0, len(found)


COLUMNS: dict[str, Parser] = {
    "account": cells.identifier, "meter": cells.identifier, "service": cells.text, "type": cells.text,
    "direction": _direction,
    "date": clock.stamp, "end_date": clock.stamp, "start": _time, "end": _time, "time": _time, "minutes": whole,
    "time_zone": zone_named, "unit": _unit, "quality": _estimated, "notes": _estimated,
    "estimated": cells.yes_or_no,
    **dict.fromkeys(ENERGY, measured),
}  # fmt: skip
