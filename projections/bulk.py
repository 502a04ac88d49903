"""Many rows or many keys at a time, on either database."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cache, lru_cache
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import BindParameter, ColumnElement, Connection, Table, Text, TypeDecorator, bindparam
from sqlalchemy.dialects import postgresql
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

T = TypeVar("T")
Rows = Sequence[tuple[Any, ...]]

KEYS_PER_QUERY = 5_000  # well inside every database's limit on parameters
STREAMED = {"yield_per": 2_000}  # for a long result, which PostgreSQL's driver would fetch whole

# The driver is slow to find that a value has no adapter. Dates are stored as SQLAlchemy's Date stores them.
sqlite3.register_adapter(date, lru_cache(maxsize=4096)(date.isoformat))
sqlite3.register_adapter(bool, int)
sqlite3.register_adapter(type(None), {None: None}.get)


def chunks(items: Iterable[T], size: int = KEYS_PER_QUERY) -> Iterator[list[T]]:
    rest = iter(items)
    while chunk := list(islice(rest, size)):
        yield chunk


class _Ids(TypeDecorator[Any]):
    impl, cache_ok = Text, True

    def process_bind_param(self, value: Any, dialect: Any) -> str:
        named = sorted(value)
        return json.dumps(named if "".join(named).isprintable() else list(filter(str.isprintable, named)))  # as ids are


def ids(name: str) -> BindParameter[Any]:
    return bindparam(name, type_=_Ids)


class _Among(FunctionElement[Any]):
    inherit_cache = True


@compiles(_Among)
def _among(element: _Among, compiler: Any, **options: Any) -> str:
    column, listed = (compiler.process(clause, **options) for clause in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"{column} IN (SELECT value FROM json_each({listed}))"  # noqa: S608
    return f"{column} = ANY(ARRAY(SELECT json_array_elements_text(CAST({listed} AS json))))"


def among(column: ColumnElement[Any], wanted: Iterable[str] | BindParameter[Any]) -> ColumnElement[bool]:
    """For a column that an index looks up: any number of ids, as one parameter."""
    return _Among(column, wanted if isinstance(wanted, BindParameter) else bindparam(None, list(wanted), type_=_Ids))


@cache
def _columns(table: Table, width: int) -> tuple[str, list[str]]:
    """`TABLE (COLUMNS)`, and their types in PostgreSQL."""
    columns, dialect = list(table.columns)[:width], postgresql.dialect()  # type: ignore[no-untyped-call]
    names = ", ".join(f'"{column.name}"' for column in columns)
    return f"{table.name} ({names})", [column.type.compile(dialect).split()[0].lower() for column in columns]


def insert_rows(connection: Connection, table: Table, rows: Rows, on_conflict: str = "") -> None:
    """Tuples of the first columns, straight to the driver: Core's work on a row would cost more than writing it."""
    if not rows:
        return
    target, types = _columns(table, len(rows[0]))
    if connection.dialect.name == "sqlite":
        # The caller rolls back after an error. OR FAIL spares SQLite a journal for each row.
        statement = f"INSERT OR FAIL INTO {target} VALUES ({', '.join('?' * len(types))}) {on_conflict}"  # noqa: S608
        connection.exec_driver_sql(statement, list(rows))
    elif on_conflict:
        cells = ", ".join(f"CAST(r ->> {place} AS {kind})" for place, kind in enumerate(types))
        source = f"SELECT {cells} FROM jsonb_array_elements(CAST(%s AS jsonb)) AS r"  # noqa: S608
        connection.exec_driver_sql(f"INSERT INTO {target} {source} {on_conflict}", (json.dumps(rows),))
    else:
        _copy(connection, f"COPY {target} FROM STDIN (FORMAT BINARY)", types, rows)


def _copy(connection: Connection, statement: str, types: list[str], rows: Rows) -> None:
    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types(types)
            for row in rows:
                copy.write_row(row)
    except driver.Error as error:
        raise DBAPIError.instance(statement, None, error, driver.Error, dialect=connection.dialect) from error
