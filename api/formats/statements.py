"""A statement as text, a printable page, CSV, JSON or a workbook."""

import json
from collections.abc import Iterator
from decimal import Decimal
from io import BytesIO
from typing import TextIO

from api.formats.cells import SheetWriter, cell_text, csv_line, printable, shown_text
from api.formats.tables import Table, write_text
from projections.reports.base import Row
from projections.statements.base import Section, Statement


def _all_rows(section: Section) -> list[Row]:
    return [*section.rows, *filter(None, [section.total])]


def write_plain(statement: Statement, out: TextIO) -> None:
    width = max(len(label) for label, _ in statement.heading)
    out.write(f"{statement.title}\n\n")
    out.writelines(f"{label:{width}}  {shown_text(cell)}\n" for label, cell in statement.heading)
    for section in statement.sections:
        out.write(f"\n{section.title}\n")
        write_text(Table("entries", section.columns, _all_rows(section)), out)
        if section.note:
            out.write(f"{printable(section.note)}\n")


def write_html(statement: Statement, out: TextIO) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(
        loader=PackageLoader("api.formats"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["shown"] = shown_text
    pages.globals["numeric"] = lambda section, n: any(isinstance(row[n], Decimal | int) for row in section.rows)
    out.writelines(pages.get_template("statement.html").generate(statement=statement))


def _grid(statement: Statement) -> Iterator[tuple[Row, bool]]:
    """One section under another. (row, whether it stands out)."""
    yield (statement.title,), True
    yield from ((row, False) for row in statement.heading)
    for section in statement.sections:
        yield from (((), False), ((section.title,), True), (section.columns, True))
        yield from ((row, row is section.total) for row in _all_rows(section))
        if section.note:
            yield (section.note,), False


def write_csv(statement: Statement, out: TextIO) -> None:
    out.writelines(csv_line(row) for row, _ in _grid(statement))


def as_json(statement: Statement) -> str:
    sections = [
        {"title": s.title, "columns": s.columns, "rows": s.rows, "total": s.total, "note": s.note or None}
        for s in statement.sections
    ]
    whole = {"title": statement.title, "heading": dict(statement.heading), "sections": sections}
    return json.dumps(whole, default=cell_text)


def write_json(statement: Statement, out: TextIO) -> None:
    out.write(as_json(statement) + "\n")


def workbook(statement: Statement) -> bytes:
    from xlsxwriter import Workbook

    content = BytesIO()
    with Workbook(content, {"constant_memory": True}) as book:
        writer = SheetWriter(book, "Statement")
        writer.sheet.set_column(0, 0, 38)
        writer.sheet.set_column(1, max(len(section.columns) for section in statement.sections), 18)
        writer.sheet.set_landscape()
        writer.sheet.fit_to_pages(1, 0)
        for number, (row, bold) in enumerate(_grid(statement)):
            writer.write(number, row, bold)
    return content.getvalue()
