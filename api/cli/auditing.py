"""`hostbank history` and `hostbank diff`."""

from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from api.cli.options import Db, KnownAt, day_option, ledger_location, open_log, text_option
from api.cli.output import Format, FormatOption, Output, emit
from api.cli.parsing import as_text, parse_moment
from api.cli.terminal import track
from api.formats.cells import shown_text
from domain.words import counted

if TYPE_CHECKING:
    from ledger.audit.changes import Difference
    from projections.reports.base import Row

NOTES_SHOWN = 20


class Order(StrEnum):
    recorded = "recorded"
    date = "date"


def history(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="ACCOUNT|PROJECT", callback=as_text)],
    order: Annotated[Order, typer.Option(help="As recorded, or by the date that each applies to.")] = Order.recorded,
    on: Annotated[date | None, day_option("Only what applies to days up to this one.")] = None,
    known_at: KnownAt = None,
    format_: FormatOption = None,
    output: Output = None,
    db: Db = None,
) -> None:
    """Tell an account's or a project's events in order.

    Each comes with the running balance, who recorded it, when, and from what source. An account's balance is the sum of its banks, and a project's is its host bank.
    """  # noqa: E501
    from api.formats.tables import Table
    from ledger.audit import history as told
    from projections.lookup import scope_of

    with open_log(ledger_location(context, db)) as log:
        rows = told.history(log, scope_of(log.connection, name, on=on, known_at=known_at), order is Order.date)
        emit(Table("history", told.COLUMNS, rows), format_, output, partial(_write_history, rows))


def _write_history(rows: Iterable["Row"], out: TextIO) -> None:
    from api.formats.trees import wrapped

    lines = [[shown_text(cell) for cell in row] for row in rows]
    if not lines:
        out.write("No events.\n")
        return
    lines.insert(0, ["event", "date", "what", "change", "balance", *[""] * 4, "kWh change", "kWh balance"])
    amounts = (3, 4, 9, 10) if any(line[10] for line in lines[1:]) else (3, 4)
    widths = {column: max(len(line[column]) for line in lines) for column in (0, *amounts)}
    for line in lines:
        lead = f"{line[0]:>{widths[0]}}  {line[1]:10}  " + "".join(f"{line[n]:>{widths[n]}}  " for n in amounts)
        out.write(wrapped(line[2], lead, blank := " " * len(lead), out))
        if line is not lines[0]:
            actor, recorded_at, source = line[5:8]
            out.write(wrapped(f"{actor}, {recorded_at[:19]}Z, {source}", f"{blank}· ", f"{blank}  ", out))


def diff(
    context: typer.Context,
    first: Annotated[Any, typer.Argument(parser=parse_moment, metavar="FROM", help="A time, a date or @EVENT.")],
    last: Annotated[Any, typer.Argument(parser=parse_moment, metavar="[TO]", help="Default: now.")] = None,
    project: Annotated[str | None, text_option("ID", "Only this project.")] = None,
    account: Annotated[str | None, text_option("ID", "Only this account, and its projects' own figures.")] = None,
    format_: FormatOption = None,
    output: Output = None,
    db: Db = None,
) -> None:
    """Show what changed between two recorded times, and why.

    Lists every value, bill credit, payment, forfeiture, low mark and balance that differs, with the facts that caused it.
    """  # noqa: E501
    from ledger.audit.changes import between, difference

    with open_log(ledger_location(context, db)) as log:
        found = difference(log, *between(log, first, last), project, account, track)
    show_difference(found, format_, output, found.recorded)


def show_difference(
    found: "Difference", format_: Format | None, output: Path | None, recorded: Iterable[str] = ()
) -> None:
    from api.formats.tables import Table, write_text
    from api.formats.trees import wrapped
    from ledger.audit.changes import COLUMNS

    def notes(title: str, lines: list[str], out: TextIO) -> None:
        if lines:
            out.write(f"\n{title}\n")
            out.writelines(wrapped(line, "  ", "    ", out) for line in lines[:NOTES_SHOWN])
        if len(lines) > NOTES_SHOWN:
            out.write(f"  ... and {len(lines) - NOTES_SHOWN:,} more.\n")

    def as_table(out: TextIO) -> None:
        # Sentences would stretch the columns, so they go below.
        figures = [row[:-1] for row in found.rows() if row[5] is not None]
        write_text(Table("figure changes", COLUMNS[:-1], figures), out)
        for figure, title in (("exception_raised", "New exceptions:"), ("exception_cleared", "Exceptions cleared:")):
            notes(title, [f"{c.project}, {c.day}: {c.detail}" for c in found.changes if c.figure == figure], out)
        notes("Caused by:", [f"{event}: {text}" for event, text in found.causes.items()], out)
        notes("Recorded in between:", list(recorded), out)
        if figures:
            out.write(f"\nIn all: {counted(len(figures), 'figure')}, on {counted(found.accounts, 'account')}.\n")

    emit(Table("changes", COLUMNS, found.rows()), format_, output, as_table)
