"""An openings file: one row for each balance or standing of a project. A project's rows are one fact."""

from datetime import date
from typing import Any

from pydantic import TypeAdapter, ValidationError

from domain.cutover import Item, ItemName, OpeningBalances, flaws
from domain.submission import Offer
from domain.units import Unit
from readers.cells import Choice, day, identifier, text, time_period
from readers.table import Layout, Table, cause_of_invalid, numeric


def _read(table: Table) -> None:
    adapter = TypeAdapter(Item)
    projects: dict[str, tuple[date, list[tuple[Item, int]]]] = {}
    unreadable = set()
    for row, values, readable in table.rows():
        project = values.pop("project", "")
        item = _item(table, row, adapter, values) if readable else None
        if item is None:
            unreadable.add(project)
            continue
        opening_on, items = projects.setdefault(project, (values["opening_on"], []))
        if opening_on != values["opening_on"]:
            table.complain(row, "opening_on", f"project {project} opens on {opening_on} at row {items[0][1]}")
        items.append((item, row))
    for project, (opening_on, items) in projects.items():
        if project not in unreadable:  # or one bad cell would also be a missing row
            _offer(table, project, opening_on, sorted(items, key=lambda pair: pair[0].name))


def _item(table: Table, row: int, adapter: TypeAdapter[Item], values: dict[str, Any]) -> Item | None:
    try:
        if cell := values.get("value"):
            values["value"] = table.percentage(cell) if values["item"] == "net_crediting" else table.amount(cell)
    except ValueError as cause:
        table.complain(row, "value", f"{values['value'][:60]!r}: {cause}")
        return None
    try:
        return adapter.validate_python(tuple(map(values.get, Item._fields)))
    except ValidationError as invalid:
        for error in invalid.errors():
            table.complain(row, Item._fields[int(error["loc"][0])], cause_of_invalid(error))
        return None


def _offer(table: Table, project: str, opening_on: date, pairs: list[tuple[Item, int]]) -> None:
    items, rows = tuple(item for item, _ in pairs), tuple(row for _, row in pairs)
    found = list(flaws(opening_on, items))
    for index, column, cause in found:
        table.complain(rows[index], column, f"project {project}: {cause}" if column == "item" else cause)
    if found:
        return
    try:
        opening = OpeningBalances(project=project, opening_on=opening_on, items=items, rows=rows)
    except ValidationError as invalid:
        table.complain(min(rows), "project", cause_of_invalid(invalid.errors()[0]))
        return
    places = {item.account: row for item, row in pairs if item.account}
    table.submission.offer(Offer(opening, table.source, min(rows), places))


OPENINGS = Layout(
    "openings",
    {"project": identifier, "opening_on": day, "item": Choice(ItemName)},
    {
        "account": identifier,
        "date": day,
        "value": text,
        "low_mark": numeric,
        "low_mark_on": day,
        "unit": Choice(Unit),
        "tou": time_period,
    },
    _read,
)
