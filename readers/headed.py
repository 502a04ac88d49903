"""A table under a header: where its columns are, how it spells numbers, and which of its rows are data."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property

from domain.submission import SourceFile, Submission
from readers import cells
from readers.files import UnreadableError
from readers.header import Header
from readers.hints import Hints
from readers.table import NUMBERS, Column, Table

_TOTAL = re.compile(r"\s*(grand\s*|sub-?\s*)?(totals?|sum)\b", re.IGNORECASE)
_SUPPLIED = {"account": "name the account", "project": "name the project", "received_on": "give the day it came"}


class HeadedTable(Table):
    header_row: int

    def __init__(self, header: Header, source: SourceFile, submission: Submission, hints: Hints) -> None:
        super().__init__(header.layout, source, submission, hints)
        self._header, self._grid = header, header.grid
        self.header_row, self.title = header.row, header.title
        names = [self.layout.column_for(name) for name in header.cells]
        self.headings = {name: heading for name, heading in zip(names, header.cells, strict=True) if name}
        self.unknown = [text for name, text in zip(names, header.cells, strict=True) if not name and cells.fold(text)]
        self._defaults = self._supplied()
        self._columns = self._place_columns(names)

    def _supplied(self) -> Mapping[str, str]:
        given = {name: getattr(self.hints, name) or self.title.get(name) for name in self.layout.suppliable}
        return {name: str(value) for name, value in given.items() if value}

    def _place_columns(self, names: list[str | None]) -> list[Column]:
        layout = self.layout
        missing = [name for name in layout.required if name not in names and name not in self._defaults]
        if missing:
            cause = f"it looks like a file of {layout.name}, but lacks the column {', '.join(missing)}"
            if not set(missing) <= set(layout.suppliable):
                raise UnreadableError(cause, self.header_row, missing[0])
            *others, last = missing
            for name in others:
                self.complain(self.header_row, name, f"it has no such column; {_SUPPLIED[name]}", name)
            raise UnreadableError(f"it has no such column; {_SUPPLIED[last]}", self.header_row, last, option=last)
        places = {}
        for name in layout.columns:
            found = [index for index, own in enumerate(names) if own == name]
            exact = [index for index in found if cells.fold(self._header.cells[index]) == cells.fold(name)]
            if len(found := exact or found) > 1:
                twice = " and ".join(repr(self._header.cells[index].strip()) for index in found[:2])
                raise UnreadableError(f"the column is there twice, as {twice}", self.header_row, name)
            places[name] = found[0] if found else None
        if self.unknown:
            self.warn(
                f"a file of {layout.name} has no column {', '.join(self.unknown)}, so it was not read", self.header_row
            )
        return [Column(name, places[name], parser, name in layout.required) for name, parser in layout.columns.items()]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """What the file's numbers prove it to be."""
        indexes = [c.place for c in self._columns if c.parser in NUMBERS and c.place is not None]
        marks: set[str | None] = set()
        for number, row in self._grid.rows():
            if number > self.header_row:
                marks |= {cells.decimal_mark(cells.bare_number(row[i].strip())) for i in indexes if i < len(row)}
        marks.discard(None)
        return marks.pop() if len(marks) == 1 else None

    def number(self, cell: str, below_a_thousand: bool = False) -> Decimal:
        delimiter = self._grid.delimiter
        if delimiter in (",", None) and cells.is_plain(cell):
            return Decimal(cell)
        bare = cells.bare_number(cell)
        mark = cells.decimal_mark(bare)
        if mark is None and below_a_thousand:
            mark = "," if "," in bare else "."
        elif mark is None and re.search(r"[.,]", bare):
            mark = self._decimal_mark if delimiter else None
            if mark is None and "," in bare and delimiter == ";":
                raise ValueError("the comma could mark decimals or thousands; write it without a separator")
        return cells.number(bare, mark or ".")

    def _is_a_total(self, row: list[str]) -> bool:
        """It says so in one cell, and has nothing else but numbers."""
        if not any(map(_TOTAL.match, row)):
            return False
        words = [c.place for c in self._columns if c.parser not in NUMBERS and c.place is not None]
        labels = [row[index] for index in words if index < len(row) and row[index].strip()]
        return len(labels) <= 1 and all(map(_TOTAL.match, labels))

    def _named(self, row: list[str]) -> dict[str, str]:
        return {
            c.name: row[c.place].strip() if c.place is not None and c.place < len(row) else "" for c in self._columns
        }

    def _cells(self) -> Iterator[tuple[int, list[str], str | None]]:
        header, delimiter = self._header.cells, self._grid.delimiter
        width = max(index for index, name in enumerate(header) if name.strip() or not index) + 1
        width = width if delimiter == "," else len(header)
        too_wide = f"it has more cells than the header's {width}; quote text that holds a comma" if delimiter else None
        indexes = [column.place for column in self._columns if column.place is not None]
        first = indexes[0]
        for number, row in self._grid.rows(strict_after=self.header_row):
            filled = (first < len(row) and row[first].strip()) or any(row[i].strip() for i in indexes if i < len(row))
            if number <= self.header_row or row == header or not filled:
                continue
            if ("total" in (text := "".join(row).casefold()) or "sum" in text) and self._is_a_total(row):
                self.total = number, self._named(row)
            elif not (self.layout.passes_over and self.layout.passes_over(self, self._named(row))):
                yield number, row, too_wide if len(row) > width and "".join(row[width:]).strip() else None
