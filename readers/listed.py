"""Rows that come in a request and not in a file. They pass the same checks as a file's."""

import json
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from hashlib import sha256

from domain.submission import SourceFile, Submission
from readers import cells, nyiso
from readers.hints import Hints
from readers.layouts import LAYOUTS
from readers.table import Column, Layout, Table

Rows = Sequence[Mapping[str, object]]
LISTED_LAYOUTS = {layout.name: layout for layout in (*LAYOUTS, nyiso.LISTED)}


class ListedTable(Table):
    def __init__(self, layout: Layout, name: str, rows: Rows, submission: Submission) -> None:
        columns = layout.columns
        self._rows = [["" if row.get(column) is None else str(row[column]) for column in columns] for row in rows]
        super().__init__(
            layout, SourceFile(name, sha256(json.dumps(self._rows).encode()).hexdigest()), submission, Hints()
        )
        self._columns = [Column(c, n, parser, c in layout.required) for n, (c, parser) in enumerate(columns.items())]

    def _cells(self) -> Iterator[tuple[int, list[str], str | None]]:
        return ((number, row, None) for number, row in enumerate(self._rows, start=1))

    def number(self, cell: str, below_a_thousand: bool = False) -> Decimal:
        if not cells.is_plain(cell):
            raise ValueError("it is not a number")
        return Decimal(cell)


def read_lists(lists: Mapping[str, Rows], origin: str) -> Submission:
    """The rows of each kind are recorded as coming from `ORIGIN/KIND`, numbered from 1."""
    submission = Submission()
    for kind, rows in lists.items():
        if rows:
            table = ListedTable(LISTED_LAYOUTS[kind], f"{origin}/{kind}", rows, submission)
            submission.files[table.source] = None
            table.layout.read(table)
    return submission
