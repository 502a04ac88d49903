"""Writing a table as text, CSV, JSON or a workbook."""

import json
import shutil
from collections.abc import Iterable, Sequence
from decimal import Decimal
from io import BytesIO
from typing import NamedTuple, TextIO

from api.formats.cells import SheetWriter, cell_text, csv_line, shown_text
from domain.submission import RefusedError
from projections.reports.base import Row

XLSX_MAX_ROWS = 1_048_575
FOLDED_MAX_ROWS = 2_000  # folding cells to the terminal's width is slow beyond this


class Table(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Iterable[Row]


def write_csv(table: Table, out: TextIO) -> None:
    out.write(csv_line(table.columns))
    out.writelines(map(csv_line, table.rows))


def write_json(table: Table, out: TextIO) -> None:
    """Amounts are strings, so that no reader turns them into floats."""
    separator = "\n"
    out.write("[")
    for row in table.rows:
        out.write(separator + json.dumps(dict(zip(table.columns, row, strict=True)), default=cell_text))
        separator = ",\n"
    out.write("\n]\n")


def telling_columns(columns: Sequence[str], rows: Sequence[Row]) -> list[int]:
    """For a person: not those that are blank throughout, nor a unit that is always dollars."""
    return [
        n for n, name in enumerate(columns) if any(r[n] is not None and (name, r[n]) != ("unit", "USD") for r in rows)
    ]


def write_text(table: Table, out: TextIO) -> None:
    found = list(table.rows)
    if not found:
        out.write(f"No {table.name}.\n")
        return
    shown = telling_columns(table.columns, found)
    numeric = [any(isinstance(row[index], Decimal | int) for row in found) for index in shown]
    header = [table.columns[index] for index in shown]
    body = [[shown_text(row[index]) for index in shown] for row in found]
    widths = [max(map(len, column)) for column in zip(header, *body, strict=True)]
    too_wide = out.isatty() and sum(widths) + 2 * len(widths) > shutil.get_terminal_size().columns
    if too_wide and len(body) <= FOLDED_MAX_ROWS and any(len(text) > 40 for line in body for text in line):
        _write_folded(header, body, numeric, out)
        return
    for line in (header, ["-" * width for width in widths], *body):
        cells = (
            text.rjust(w) if right else text.ljust(w) for text, w, right in zip(line, widths, numeric, strict=True)
        )
        out.write("  ".join(cells).rstrip() + "\n")


def _write_folded(header: Sequence[str], body: Sequence[Sequence[str]], numeric: Sequence[bool], out: TextIO) -> None:
    """Wrap sentences to the terminal. An id or an amount is never cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(file=out)
    words = [
        max(len(word) for text in column for word in text.split(" ")) for column in zip(header, *body, strict=True)
    ]
    if sum(words) + 2 * len(words) + 30 > console.width:
        for line in body:  # one record under another
            for name, text in zip(header, line, strict=True):
                console.print(Text(name.ljust(max(map(len, header))), "dim"), Text(text), soft_wrap=True)
            console.print()
        return
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False, leading=1)
    for name, right, width in zip(header, numeric, words, strict=True):
        table.add_column(name, justify="right" if right else "left", min_width=width, overflow="fold")
    for line in body:
        table.add_row(*map(Text, line))
    console.print(table)


def workbook(table: Table) -> bytes:
    from xlsxwriter import Workbook

    content = BytesIO()
    with Workbook(content, {"constant_memory": True}) as book:
        writer = SheetWriter(book, table.name)
        writer.sheet.set_column(0, len(table.columns) - 1, 18)
        writer.sheet.freeze_panes(1, 0)
        writer.write(0, table.columns, bold=True)
        for number, row in enumerate(table.rows, start=1):
            if number > XLSX_MAX_ROWS:
                raise RefusedError(f"a workbook holds {XLSX_MAX_ROWS:,} rows: filter the report, or use --format csv")
            writer.write(number, row)
    return content.getvalue()
