"""The baseline of a month: its rows, already serialised, into empty tables with the ledger's indexes."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import psycopg

from projections.tables import metadata

# Streams' heads, banks and progress are rewritten in place, so the baseline is spared them.
_ADDED = {"events": "id"} | {n: "position" for n, t in metadata.tables.items() if "position" in t.c and n != "progress"}


class Raw(NamedTuple):
    events_seconds: float
    seconds: float  # with the projections' rows
    rows: int
    head: int
    bills: int  # that were settled
    size: int  # of the ledger, in bytes


def _queries(after: int) -> tuple[dict[str, str], str]:
    rows = {table: f"SELECT * FROM {table} WHERE {key} > {after} ORDER BY {key}" for table, key in _ADDED.items()}  # noqa: S608
    settled = f"SELECT count(*) FROM feed WHERE position > {after} AND kind = 'bill_credit' AND NOT adjustment"  # noqa: S608
    return rows, f"SELECT max(id), ({settled}) FROM events"  # noqa: S608


def on_sqlite(ledger: str, after: int) -> Raw:
    (queries, totals), times, count, scratch = _queries(after), [], 0, Path(f"{ledger}.raw")
    with closing(sqlite3.connect(ledger)) as source, closing(sqlite3.connect(scratch)) as target:
        target.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -65536")
        for (statement,) in source.execute("SELECT sql FROM sqlite_master WHERE type != 'trigger' AND sql NOT NULL"):
            target.execute(statement)
        for table, query in queries.items():
            if rows := source.execute(query).fetchall():
                started = time.perf_counter()
                with target:
                    target.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)  # noqa: S608
                times.append(time.perf_counter() - started)
                count += len(rows)
        head, bills = source.execute(totals).fetchone()
    scratch.unlink()
    return Raw(times[0], sum(times), count, head, bills, Path(ledger).stat().st_size)


def on_postgresql(ledger: str, after: int) -> Raw:
    (queries, totals), times, count = _queries(after), [], 0
    with psycopg.connect(ledger, autocommit=True) as connection, connection.cursor() as cursor:
        for table, query in queries.items():
            with cursor.copy(f"COPY ({query}) TO STDOUT (FORMAT BINARY)".encode()) as copy:
                data = b"".join(map(bytes, copy))
            cursor.execute(f"CREATE TABLE raw (LIKE {table} INCLUDING ALL)".encode())
            started = time.perf_counter()
            with cursor.copy("COPY raw FROM STDIN (FORMAT BINARY)") as copy:
                copy.write(data)
            times.append(time.perf_counter() - started)
            count += cursor.rowcount
            cursor.execute("DROP TABLE raw")
        ((head, bills),) = cursor.execute(totals.encode())
        ((size,),) = cursor.execute("SELECT pg_database_size(current_database())")
    return Raw(times[0], sum(times), count, head, bills, size)
