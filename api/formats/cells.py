"""One cell in each format. Whatever a user typed stays text."""

import csv
import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from io import StringIO
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from projections.reports.base import Cell

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def cell_text(cell: "Cell") -> str:
    return "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)


def shown_text(cell: "Cell") -> str:
    """For a person, with thousands marked."""
    return f"{cell:,f}" if isinstance(cell, Decimal) else printable(cell_text(cell))


def csv_line(cells: Iterable["Cell"]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    texts = (f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell_text(cell) for cell in cells)
    line = StringIO()
    csv.writer(line).writerow(texts)  # with its own line ending, or it would not quote a carriage return
    return line.getvalue()[:-2] + "\n"


class SheetWriter:
    def __init__(self, book: Any, name: str) -> None:
        self.sheet = book.add_worksheet(name)
        numbers = {"text": "@", "date": "yyyy-mm-dd", "cents": "#,##0.00", "number": "General"}
        self._formats = {
            (kind, bold): book.add_format({"num_format": pattern, "bold": bold})
            for kind, pattern in numbers.items()
            for bold in (False, True)
        }

    def write(self, row: int, cells: Iterable["Cell"], bold: bool = False) -> None:
        for column, cell in enumerate(cells):
            if isinstance(cell, date):
                self.sheet.write_datetime(row, column, cell, self._formats["date", bold])
            elif isinstance(cell, int) or (isinstance(cell, Decimal) and len(cell.as_tuple().digits) <= 15):
                cents = isinstance(cell, Decimal) and cell.as_tuple().exponent == -2  # 15 digits is all a cell keeps
                self.sheet.write_number(row, column, cell, self._formats["cents" if cents else "number", bold])
            elif cell is not None:
                self._write_text(row, column, cell_text(cell), self._formats["text", bold])

    def _write_text(self, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>"):  # XlsxWriter would take it for its own XML
            self.sheet.write_rich_string(row, column, text[0], style, text[1:], style)
        else:
            self.sheet.write_string(row, column, text, style)
