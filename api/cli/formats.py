"""Writing a report as a table, CSV, JSON or a workbook."""

import csv
import json
import shutil
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from io import BytesIO
from typing import TextIO

from api.cli.terminal import printable
from domain.submission import RefusedError
from projections.reports.base import Cell, Report, Row

XLSX_MAX_ROWS = 1_048_575
FOLDED_MAX_ROWS = 2_000  # folding cells to the terminal's width is slow beyond this


def cell_text(cell: Cell) -> str:
    return "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)


def write_csv(report: Report, rows: Iterable[Row], out: TextIO) -> None:
    def inert(cell: Cell) -> str:
        # A spreadsheet would run text that starts with one of these as a formula.
        formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if formula else cell_text(cell)

    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(report.columns)
    writer.writerows(map(inert, row) for row in rows)


def write_json(report: Report, rows: Iterable[Row], out: TextIO) -> None:
    """Amounts are strings, so that no reader turns them into floats."""
    separator = "\n"
    out.write("[")
    for row in rows:
        out.write(separator + json.dumps(dict(zip(report.columns, row, strict=True)), default=cell_text))
        separator = ",\n"
    out.write("\n]\n")


def write_table(report: Report, rows: Iterable[Row], out: TextIO) -> None:
    found = list(rows)
    if not found:
        out.write(f"No {report.name}.\n")
        return
    shown = [index for index in range(len(report.columns)) if any(row[index] is not None for row in found)]
    numeric = [any(isinstance(row[index], Decimal | int) for row in found) for index in shown]
    header = [report.columns[index] for index in shown]
    body = [
        [f"{c:,f}" if isinstance(c := row[i], Decimal) else printable(cell_text(c)) for i in shown] for row in found
    ]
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


def workbook(report: Report, rows: Iterable[Row]) -> bytes:
    from xlsxwriter import Workbook

    content = BytesIO()
    with Workbook(content, {"constant_memory": True}) as book:
        sheet = book.add_worksheet(report.name)
        dates, cents = (book.add_format({"num_format": text}) for text in ("yyyy-mm-dd", "#,##0.00"))
        sheet.set_column(0, len(report.columns) - 1, 18)
        sheet.freeze_panes(1, 0)
        sheet.write_row(0, 0, report.columns, book.add_format({"bold": True}))
        for number, row in enumerate(rows, start=1):
            if number > XLSX_MAX_ROWS:
                raise RefusedError(f"a workbook holds {XLSX_MAX_ROWS:,} rows: filter the report, or use --format csv")
            for column, cell in enumerate(row):
                if isinstance(cell, date):
                    sheet.write_datetime(number, column, cell, dates)
                elif isinstance(cell, Decimal) and len(cell.as_tuple().digits) <= 15:  # all that a cell keeps
                    sheet.write_number(number, column, cell, cents if cell.as_tuple().exponent == -2 else None)
                elif isinstance(cell, int):
                    sheet.write_number(number, column, cell)
                elif cell is not None:
                    sheet.write_string(number, column, cell_text(cell))
    return content.getvalue()
