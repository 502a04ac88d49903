"""Allocation forms: in our own columns, or as hosts send them."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter, ValidationError

from domain import facts
from domain.money import exact_sum
from domain.shelf import Shelf
from domain.submission import Offer
from readers import cells
from readers.table import Layout, Table, Values, cause_of_invalid, percent

_SHARE: TypeAdapter[tuple[str, Decimal]] = TypeAdapter(tuple[facts.Id, facts.Quantity])
_OTHER_HEADINGS = (
    "Account Name", "Name", "Customer Name", "Subscriber Name", "Satellite Name", "Address", "Service Address",
    "Utility", "Service Class", "No.", "Line",
)  # fmt: skip


def _passes_over(table: Table, row: Mapping[str, str]) -> bool:
    """An unused line, a total without a label, and the notes and signature below a total."""
    if not row["account"] and not any(cell for name, cell in row.items() if name != "percent"):
        figure = cells.bare_number(row["percent"]).replace(",", ".")
        if cells.is_plain(figure) and round(Decimal(figure).min(Decimal(999)).max(Decimal(-1)), 3) in (0, 100):
            return True
    return table.total is not None and not (any(map(str.isdigit, row["percent"])) or row["account"].isdigit())


def _shares(table: Table, rows: list[tuple[int, Values]]) -> dict[str, tuple[Decimal, int]]:
    shares: dict[str, tuple[Decimal, int]] = {}
    for row, values in rows:
        if (account := values["account"]) in shares:
            table.complain(row, "account", f"account {account} is on this form twice, also at row {shares[account][1]}")
        try:
            shares.setdefault(account, (_SHARE.validate_python((account, values["percent"]))[1], row))
        except ValidationError as invalid:
            error = invalid.errors()[0]
            table.complain(row, "percent" if error["loc"][0] else "account", cause_of_invalid(error))
    return shares


def _offer(table: Table, key: dict[str, Any], rows: dict[str, tuple[Decimal, int]]) -> None:
    places = {account: row for account, (_, row) in rows.items()}
    shares = tuple(sorted((account, share) for account, (share, _) in rows.items()))
    first = min(places.values(), default=0)
    try:
        form = facts.AllocationForm(**key, shares=shares, rows=tuple(places[account] for account, _ in shares))
        table.submission.offer(Offer(form, table.source, first, places))
    except ValidationError as invalid:
        for error in invalid.errors():
            table.complain(first, str(error["loc"][0]), cause_of_invalid(error))


def _check_sum(table: Table, total: Decimal, count: int, first: int) -> None:
    if (
        count > 1
        and abs(total - 1) < Decimal("0.00001")
        and "project" not in table.headings
        and not table.has_percent_signs
    ):
        table.complain(first, "percent", "the shares add up to 1, so they may be fractions; write each with its % sign")
    elif table.total and not table.problems:
        row, stated = table.total[0], table.total[1]["percent"]
        try:
            differs = bool(stated) and table.percentage(stated) != cells.as_typed(total)
        except ValueError:  # it is only a check
            return
        if differs:
            table.warn(f"the total says {stated}, and the rows add up to {total:f}", row, "percent")


def _read(table: Table) -> None:
    shelf: Shelf[tuple[int, Values]] = table.submission.new_shelf()
    for row, values, readable in table.rows():
        if readable:
            shelf.add(f"{values['project']}\t{values['received_on']}\t{values.get('kind', 'regular')}", (row, values))
    for _, rows in shelf.by_owner():
        first, shares = rows[0][1], _shares(table, rows)
        if len(rows) == len(shelf):
            _check_sum(table, exact_sum(share for share, _ in shares.values()), len(shares), rows[0][0])
        _offer(table, {name: first[name] for name in ("project", "received_on", "kind") if name in first}, shares)


ALLOCATIONS = Layout(
    "allocations",
    {"project": cells.identifier, "received_on": cells.day, "account": cells.identifier, "percent": percent},
    {"kind": cells.Choice(facts.FormKind)},
    _read,
    unused=_OTHER_HEADINGS,
    aliases={
        "account": (
            "Utility Account Number", "Satellite Account", "Satellite Account Number", "Customer Account Number",
        ),
        "percent": (
            "Distribution Percentage", "Distribution Percent", "Distribution", "Allocation Percentage",
            "Allocation Percent", "Allocation", "Percentage", "Share",
        ),
    },
    suppliable=("project", "received_on"),
    passes_over=_passes_over,
)  # fmt: skip
