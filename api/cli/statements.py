"""`hostbank statement`."""

from collections.abc import Callable
from datetime import date
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from api.cli.options import Db, KnownAt, Text, day_option, ledger_location, open_log, sharing
from api.cli.output import FORMAT_HELP, Output, chosen, emit_workbook, text_to
from api.cli.parsing import parse_month

if TYPE_CHECKING:
    from projections.reports.base import Scope
    from projections.statements.base import Statement

app = typer.Typer(no_args_is_help=True, help="Print a customer's or a host's statement.")

Month = Annotated[date | None, typer.Option(parser=parse_month, metavar="YYYY-MM", help="The bills dated that month.")]


class Layout(StrEnum):
    table = "table"
    html = "html"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"


class _Wanted(NamedTuple):
    project: str | None
    account: str | None
    make: Callable[["Scope"], "Statement"]


def _print(
    wanted: _Wanted,
    context: typer.Context,
    format_: Annotated[Layout | None, typer.Option("--format", help=FORMAT_HELP)] = None,
    output: Output = None,
    known_at: KnownAt = None,
    db: Db = None,
) -> None:
    from api.formats import statements as formats
    from projections.reports.base import Scope

    with open_log(ledger_location(context, db)) as log:
        statement = wanted.make(Scope(log.connection, wanted.project, wanted.account, known_at=known_at))
    layout = chosen(format_, output, Layout.table)
    if layout is Layout.xlsx:
        emit_workbook(lambda: formats.workbook(statement), output)
        return
    writers = {
        Layout.table: formats.write_plain,
        Layout.html: formats.write_html,
        Layout.csv: formats.write_csv,
        Layout.json: formats.write_json,
    }
    with text_to(output) as out:
        writers[layout](statement, out)


@app.command()
@sharing(_print)
def customer(
    account: Text,
    first: Annotated[date | None, day_option("Only bills dated from this day on.", "--from")] = None,
    last: Annotated[date | None, day_option("Only bills dated up to this day.", "--to")] = None,
    month: Month = None,
) -> _Wanted:
    """A member's credit, bills and bank."""
    from projections.statements.customer import customer_statement, days_asked

    first, last = days_asked(month, first, last)
    return _Wanted(None, account, partial(customer_statement, first=first, last=last))


@app.command()
@sharing(_print)
def host(project: Text, month: Month = None) -> _Wanted:
    """A project's month. Default: that of its last host bill."""
    from projections.statements.host import host_statement

    return _Wanted(project, None, partial(host_statement, month=month))
