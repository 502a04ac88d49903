"""Reports, statements and exports as files. Each is whole before its first byte is sent, so none is cut short."""

import gzip
import re
from collections.abc import Callable, Iterator
from io import TextIOWrapper
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Literal, TextIO, get_args

from starlette.responses import Response, StreamingResponse

from api.formats import statements, tables, templates
from api.parsing import one_of
from ledger.audit.archive import write_archive
from ledger.store import Store
from projections import beancount
from projections.reports.base import Scope
from projections.statements.base import Statement

TableFormat = Literal["csv", "xlsx"]
StatementFormat = Literal["html", "csv", "xlsx"]
table_format: Callable[[str], TableFormat] = one_of(*get_args(TableFormat))
statement_format: Callable[[str], StatementFormat] = one_of(*get_args(StatementFormat))

MEDIA = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
    "beancount": "text/plain",
    "jsonl.gz": "application/gzip",
}


def _file(name: str, ending: str, write: Callable[[IO[bytes]], object]) -> Response:
    spool = SpooledTemporaryFile(2**20)  # noqa: SIM115
    try:
        write(spool)
    except BaseException:
        spool.close()
        raise

    def chunks() -> Iterator[bytes]:
        with spool:
            spool.seek(0)
            while chunk := spool.read(2**18):
                yield chunk

    safe = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")  # an id is a user's text
    headers = {"Content-Disposition": f'attachment; filename="{safe}.{ending}"', "Content-Length": str(spool.tell())}
    return StreamingResponse(chunks(), media_type=MEDIA[ending], headers=headers)


def _text_file(name: str, ending: str, write: Callable[[TextIO], object]) -> Response:
    def encoded(file: Any) -> None:
        text = TextIOWrapper(file, encoding="utf-8", newline="")
        try:
            write(text)
        finally:
            text.detach()

    return _file(name, ending, encoded)


def table_file(table: tables.Table, format_: TableFormat, name: str | None = None) -> Response:
    if format_ == "xlsx":
        return _file(name or table.name, format_, lambda file: file.write(tables.workbook(table)))
    return _text_file(name or table.name, format_, lambda out: tables.write_csv(table, out))


def template_file(kind: str, format_: TableFormat) -> Response:
    make = templates.as_workbook if format_ == "xlsx" else templates.as_csv
    return _file(kind, format_, lambda file: file.write(make(kind)))


def statement_file(statement: Statement, format_: StatementFormat, owner: str) -> Response:
    name = f"{statement.title} {owner}".lower()
    if format_ == "xlsx":
        return _file(name, format_, lambda file: file.write(statements.workbook(statement)))
    write = statements.write_html if format_ == "html" else statements.write_csv
    return _text_file(name, format_, lambda out: write(statement, out))


def journal_file(scope: Scope) -> Response:
    lines = (f"{line}\n" for line in beancount.journal(scope))
    return _text_file(f"journal {scope.project or ''}", "beancount", lambda out: out.writelines(lines))


def archive_file(store: Store) -> Response:
    def write(file: IO[bytes]) -> None:
        packed: Any = gzip.GzipFile("", "wb", 6, file, 0)
        with packed:
            write_archive(store, packed)

    return _file("archive", "jsonl.gz", write)
