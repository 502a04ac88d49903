"""`hostbank report`."""

import sys
from contextlib import closing
from datetime import date, datetime
from enum import StrEnum
from io import StringIO
from pathlib import Path
from typing import Annotated

import typer

from api.cli.options import Db, as_text, day_option, ledger_location, parse_moment


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"


def report(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="One of the reports above.")],
    format_: Annotated[Format | None, typer.Option("--format", help="Default: table, or by --output's ending.")] = None,
    project: Annotated[str | None, typer.Option(metavar="ID", help="Only this project.")] = None,
    account: Annotated[str | None, typer.Option(metavar="ID", help="Only this account, or its projects.")] = None,
    on: Annotated[date | None, day_option("Only bills dated, and requests received, up to this day.")] = None,
    known_at: Annotated[
        datetime | None,
        typer.Option(parser=parse_moment, metavar="TIMESTAMP", help="Only what had been recorded by then."),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to a file.")] = None,
    db: Db = None,
) -> None:
    """Print a report.

    \b
    values       each period's value, by component
    bills        the credit on each bill, as restated and as first issued
    balances     satellite banks and host banks
    grace        grace periods and their low marks
    forfeitures  credit lost, and why
    payments     Net Crediting payments to hosts
    entries      every posting, original or adjustment
    rejections   rejected forms and requests, with the rule
    exceptions   what needs a person, and what to do about it
    reads        metered energy, by account and day
    prices       day-ahead prices, by zone and hour
    imports      each import, with the number that `void import` takes
    terms        tariff windows, notice days and limits
    """
    from api.cli import formats
    from domain.submission import RefusedError
    from ledger.database import Database
    from projections.reports import REPORTS
    from projections.reports.base import Scope

    if name not in REPORTS:
        raise RefusedError(f"there is no report {name!r}; the reports are {', '.join(REPORTS)}")
    ending = output.suffix.lower().removeprefix(".") if output else ""
    format_ = format_ or Format.__members__.get(ending, Format.table)
    if format_ is Format.xlsx and output is None and sys.stdout.isatty():
        raise RefusedError("a workbook cannot be shown in a terminal: add --output FILE")
    writers = {
        Format.table: formats.write_table,
        Format.csv: formats.write_csv,
        Format.json: formats.write_json,
    }
    with closing(Database(ledger_location(context, db))) as database, database.reading() as connection:
        if output and output.exists() and output.samefile(database.path):
            raise RefusedError("--output names the ledger itself")
        scope = Scope(connection, project and as_text(project), account and as_text(account), on, known_at)
        chosen = REPORTS[name]
        if format_ is Format.xlsx:
            content = formats.workbook(chosen, chosen.rows(scope))
        elif output:
            writers[format_](chosen, chosen.rows(scope), text := StringIO())
            content = text.getvalue().encode()
        else:
            writers[format_](chosen, chosen.rows(scope), sys.stdout)
            return
    try:
        (output.write_bytes if output else sys.stdout.buffer.write)(content)
    except OSError as error:
        raise RefusedError(f"cannot write {output or 'the report'}: {error.strerror}") from error
