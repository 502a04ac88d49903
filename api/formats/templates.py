"""Blank input files."""

from io import BytesIO
from typing import Any

from api.formats.cells import csv_line
from readers import cells, nyiso, table
from readers.layouts import LAYOUTS

HOST_FORM = "form"
_LAYOUTS = {layout.name: layout for layout in (*LAYOUTS, nyiso.PUBLISHED)}
KINDS = (*_LAYOUTS, HOST_FORM)
_FORM_ROWS: tuple[list[str], ...] = (
    ["Allocation form"],
    ["Project", ""],
    ["Received on", ""],
    [],
    ["Account Number", "Account Name", "Distribution Percentage"],
)
LAST_ROW = 2**20 - 1


def _rows(kind: str) -> list[list[str]]:
    if kind == HOST_FORM:
        return list(_FORM_ROWS)
    return [list(_LAYOUTS[kind].required if kind == "prices" else _LAYOUTS[kind].columns)]


def as_csv(kind: str) -> bytes:
    return "".join(map(csv_line, _rows(kind))).encode()


def _lay_out(book: Any, sheet: Any, kind: str) -> None:
    """Ids are text, so that a spreadsheet keeps their leading zeros."""
    text, day = book.add_format({"num_format": "@"}), book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
    if kind == HOST_FORM:
        sheet.set_column(0, 1, 30, text)
        sheet.set_column(2, 2, 26, book.add_format({"num_format": "0.000%"}))
        sheet.write_blank(2, 1, None, day)
        return
    layout = _LAYOUTS[kind]
    for column, name in enumerate(_rows(kind)[0]):
        parser = layout.columns[name]
        style = day if parser is cells.day else None if parser in table.NUMBERS or name == "value" else text
        sheet.set_column(column, column, max(14, len(name) + 3), style)
        if (options := getattr(parser, "options", ())) and len(",".join(options)) < 255:  # all that a list may hold
            sheet.data_validation(1, column, LAST_ROW, column, {"validate": "list", "source": list(options)})


def as_workbook(kind: str) -> bytes:
    """The headings of the columns that must be filled are bold."""
    from xlsxwriter import Workbook

    content, rows = BytesIO(), _rows(kind)
    with Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet(kind)
        _lay_out(book, sheet, kind)
        bold, plain = book.add_format({"bold": True}), book.add_format({"italic": True})
        for number, row in enumerate(rows):
            for column, heading in enumerate(filter(None, row)):
                needed = kind == HOST_FORM or heading in _LAYOUTS[kind].required
                sheet.write_string(number, column, heading, bold if needed else plain)
        sheet.freeze_panes(len(rows), 0)
    return content.getvalue()
