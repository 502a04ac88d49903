"""The parts of a Green Button feed (NAESB's ESPI), and how their links tie them together."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from domain.shelf import Shelf
from readers.files import InputFile, NotInputError, UnreadableError
from readers.xml_stream import Element, elements

_RESOURCES = ("UsagePoint", "MeterReading", "ReadingType")
_TYPE_FIELDS = (
    "accumulationBehaviour", "commodity", "dataQualifier", "defaultQuality", "flowDirection", "intervalLength",
    "powerOfTenMultiplier", "uom",
)  # fmt: skip


class Reading(NamedTuple):
    block: int
    ordinal: int  # within the block
    start: int | None  # seconds since the epoch
    seconds: int | None
    value: Decimal | None
    qualities: tuple[int, ...]
    line: int


@dataclass
class Entry:
    line: int
    kind: str = ""
    fields: dict[str, int] = field(default_factory=dict)
    links: dict[str, list[str]] = field(default_factory=dict)  # by rel

    @property
    def own(self) -> str:
        return self.links.get("self", [""])[0]


def _number(element: Element, *path: str) -> int | None:
    text = element.text(*path)
    if text and not re.fullmatch(r"[-+]?\d{1,18}(\.0*)?", text, re.ASCII):
        raise UnreadableError(f"{text[:40]!r}: it is not a whole number", element.line, path[-1])
    return int(text.partition(".")[0]) if text else None


def _reading(element: Element, block: int, ordinal: int) -> Reading:
    value = element.text("value")
    if value and not re.fullmatch(r"[-+]?\d{1,18}(\.\d{0,9})?", value, re.ASCII):  # some feeds write decimals
        raise UnreadableError(f"{value[:40]!r}: it is not a number", element.line, "value")
    qualities = (_number(each, "quality") for each in element.all("ReadingQuality"))
    period = _number(element, "timePeriod", "start"), _number(element, "timePeriod", "duration")
    known = tuple(quality for quality in qualities if quality is not None)
    return Reading(block, ordinal, *period, Decimal(value) if value else None, known, element.line)


def _path(href: str) -> str:
    """One feed may write a link whole in one place and short in another."""
    return re.sub(r"^\w+://[^/]*", "", href.partition("?")[0]).rpartition("/resource/")[2].strip("/")


def _parents(href: str) -> Iterator[str]:
    while href:
        yield href
        href = href.rpartition("/")[0]


class Feed:
    """Entries come in any order, so readings wait on a shelf until the links are all known."""

    def __init__(self, file: InputFile, readings: Shelf[Reading]) -> None:
        self.readings = readings
        self.blocks: list[tuple[Entry, int | None]] = []  # each with the start of its interval
        self.resources: dict[str, dict[str, Entry]] = {kind: {} for kind in _RESOURCES}  # by their own links
        self._parse(file)
        self._pointing: dict[str, dict[str, Entry]] = {kind: {} for kind in _RESOURCES}
        for kind, entries in self.resources.items():
            for entry in entries.values():
                self._pointing[kind] |= dict.fromkeys(entry.links.get("related", ()), entry)

    def _parse(self, file: InputFile) -> None:
        entry, ordinal = Entry(1), 0
        for element in elements(file.chunks(), {"entry", "IntervalBlock", "IntervalReading", *_RESOURCES}):
            if element.name == "IntervalReading":
                self.readings.add(str(len(self.blocks)), _reading(element, len(self.blocks), ordinal))
                ordinal += 1
            elif element.name == "IntervalBlock":
                self.blocks.append((entry, _number(element, "interval", "start")))
                ordinal, entry.line = 0, element.line
            elif element.name in _RESOURCES:
                numbers = {name: _number(element, name) for name in _TYPE_FIELDS}
                numbers["service"] = _number(element, "ServiceCategory", "kind")
                entry.kind, entry.line = element.name, element.line
                entry.fields = {name: number for name, number in numbers.items() if number is not None}
            else:
                self._keep(entry, element)
                entry = Entry(element.line)
        if ordinal or not (self.blocks or self.resources["UsagePoint"]):
            raise NotInputError("it is XML or HTML, and no Green Button feed; if it is a table, save it as CSV or xlsx")

    def _keep(self, entry: Entry, element: Element) -> None:
        for link in element.all("link"):
            entry.links.setdefault(link.attributes.get("rel", ""), []).append(_path(link.attributes.get("href", "")))
        if entry.kind:
            known = self.resources[entry.kind].setdefault(entry.own or f"line {entry.line}", entry)
            if known.fields != entry.fields:
                raise UnreadableError(f"{entry.kind} {entry.own} is also at line {known.line}, and differs", entry.line)
            if known is not entry:  # a feed may repeat it for each block
                related = [*known.links.get("related", ()), *entry.links.get("related", ())]
                known.links["related"] = list(dict.fromkeys(related))

    def _only(self, kind: str) -> Entry | None:
        return next(iter(self.resources[kind].values())) if len(self.resources[kind]) == 1 else None

    def owner(self, kind: str, entry: Entry | None) -> Entry | None:
        """The resource that points at the entry or its collection, or whose own link leads to it."""
        hrefs = [*entry.links.get("self", ()), *entry.links.get("up", ())] if entry else []
        for href in (parent for own in hrefs for parent in _parents(own)):
            if found := self.resources[kind].get(href) or self._pointing[kind].get(href):
                return found
        return self._only(kind)

    def reading_type(self, meter_reading: Entry | None) -> Entry | None:
        related = meter_reading.links.get("related", []) if meter_reading else []
        found = [self.resources["ReadingType"][href] for href in related if href in self.resources["ReadingType"]]
        if meter_reading and any(other.fields != found[0].fields for other in found):
            raise UnreadableError("the MeterReading links to two ReadingTypes", meter_reading.line)
        return found[0] if found else self._only("ReadingType")
