"""The templates, and how values read in them. Everything is escaped."""

from datetime import date, datetime
from decimal import Decimal
from functools import cache
from hashlib import sha256
from importlib.resources import files
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from api.formats.cells import cell_text
from api.roles import role_text
from domain.calendar import NEW_YORK
from domain.casework import same_person
from domain.credits.catalog import line_of
from domain.units import DOLLARS, KILOWATT_HOURS, Unit, in_units, units_text
from domain.words import counted, facts_text
from projections.wording import KINDS, number_text, rule_text

_MEDIA = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
BANKS = {"Dollars": DOLLARS} | {f"kWh {each.tou.replace('_', '-')}".strip(): each for each in reversed(KILOWATT_HOURS)}
_NAMES = {
    "cdg": "CDG",
    "remote_crediting": "Remote Crediting",
    "on_site": "On-site",
    "remote_net_metering": "Remote Net Metering",
    "value_stack": "Value Stack",
    "phase_one": "Phase One",
    "grandfathered": "Grandfathered",
    "buy_back": "Buy-back",
    "solar_for_all": "Solar for All",
    "reach": "REACH",
}
_TERMS = {
    "cdg": "CDG",
    "lbmp": "LBMP",
    "kwh": "kWh",
    "RGE": "RG&E",
    "cbc": "CBC",
    "tou": "Time of use",
    "kw": "kW",
    "lsrv": "LSRV",
    "chp": "CHP",
    "nypa": "NYPA",
}


@cache
def assets() -> dict[str, tuple[bytes, str]]:
    """The content and media type of each static file."""
    found = (files("api.console") / "static").iterdir()
    return {file.name: (file.read_bytes(), _MEDIA[file.name.rpartition(".")[2]]) for file in found}


@cache
def _asset_url(name: str) -> str:
    return f"/static/{name}?v={sha256(assets()[name][0]).hexdigest()[:8]}"


def segment(owner: str) -> str:
    return quote(owner, safe="")


def money(amount: Decimal | int | None, unit: Unit | None = "USD") -> str:
    """Dollars or kWh; a whole number is cents or watt-hours."""
    if amount is None:
        return ""
    unit = unit or "USD"
    return units_text(in_units(amount, unit) if isinstance(amount, int) else amount, unit).replace("-", "−")


def _time(moment: datetime | str) -> str:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return f"{moment.astimezone(NEW_YORK):%Y-%m-%d %H:%M %Z}"


def _sentence(text: str) -> str:
    """An id that starts it stays as it is."""
    first = text[:1].upper() if text.partition(" ")[0].rstrip(":").isalpha() else text[:1]
    return first + text[1:] + "." * (text[-1:] not in ".?!")


def _label(name: str) -> str:
    words = " ".join(_TERMS.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:]


def _cell(cell: str | int | Decimal | date | None) -> str:
    return f"{cell:,f}" if isinstance(cell, Decimal) else cell_text(cell)


templates = Environment(
    loader=PackageLoader("api.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {
    "cell": _cell,
    "counted": counted,
    "kind": lambda name: KINDS.get(name) or _label(name),
    "label": _label,
    "money": money,
    "month": lambda day: f"{day:%b %Y}",
    "number": lambda number: f"{number:,}" if isinstance(number, int) else number_text(number),
    "role": role_text,
    "rule": rule_text,
    "segment": segment,
    "sentence": _sentence,
    "time": _time,
}
templates.globals |= {
    "asset": _asset_url,
    "facts_text": facts_text,
    "line_of": line_of,
    "banks_to_adjust": [(name, name) for name in BANKS],
}
templates.filters["program"] = lambda name: _NAMES[name]
templates.tests["same_person_as"] = same_person
templates.tests["amount"] = lambda cell: isinstance(cell, Decimal | int)
