"""Finding a table's header, and with it the kind of file, below whatever title it has."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from readers import cells
from readers.files import NotInputError, UnreadableError
from readers.grid import Grid, Row
from readers.table import Layout

EMPTY = "it is empty"
TITLE_ROWS = 40  # how far down a header may be
_LABELS = {
    "project": ("project", "projectid"),
    "received_on": ("receivedon", "received", "datereceived", "receiveddate"),
    "account": ("account", "accountnumber", "accountno"),
    "meter": ("meter", "meternumber", "meterid"),
    "time_zone": ("timezone",),
}
_TITLED = {label: name for name, labels in _LABELS.items() for label in labels}


class Header(NamedTuple):
    grid: Grid
    layout: Layout
    row: int
    cells: list[str]
    title: dict[str, str]  # such as the `Account Number` above a download


def _title(rows: Sequence[Row]) -> dict[str, str]:
    found: dict[str, str] = {}
    for _, row in rows:
        parts = [part for part in map(str.strip, row) if part]
        for cell, following in zip(parts, [*parts[1:], ""], strict=False):
            label, _, rest = cell.partition(":")
            value = rest.strip() or ("" if following.endswith(":") else following)
            if value and (name := _TITLED.get(cells.fold(label))):
                found.setdefault(name, value)
    return found


def _top(grid: Grid) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in takewhile(lambda row: row[0] <= TITLE_ROWS, grid.rows()):
            rows.append(row)
    except UnreadableError as error:
        if grid.delimiter is None:
            raise
        rows.append((error.row or 1, ["?"]))  # it may read with another delimiter
    return rows


def find_header(grids: Sequence[Grid], layouts: Sequence[Layout]) -> Header:
    """`grids` are the ways in which one file may be divided into cells."""
    best: tuple[tuple[float, int], Header] | None = None
    empty = True
    for grid in grids:
        rows = _top(grid)
        for index, (number, row) in enumerate(rows):
            empty = empty and not "".join(row).strip()
            names = [name for name in row if 0 < len(name) < 200]
            for layout in layouts if len(names) > 1 else ():
                score = layout.fit(names)
                if score[0] >= 0.5 and (best is None or score > best[0]):
                    best = score, Header(grid, layout, number, row, _title(rows[:index]))
    if best is None and empty:
        raise NotInputError(EMPTY, 1)
    if best is None:
        kinds = ", ".join(dict.fromkeys(layout.name for layout in layouts))
        raise NotInputError(f"its header is not that of any input file ({kinds})", 1)
    return best[1]
