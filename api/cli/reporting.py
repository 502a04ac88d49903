"""`hostbank report` and `hostbank feed`."""

from contextlib import closing
from datetime import date
from typing import Annotated

import typer

from api.cli.options import Db, KnownAt, day_option, ledger_location, text_option
from api.cli.output import FormatOption, Output, emit
from api.cli.terminal import complain
from api.formats.report_names import ABOUT
from api.limits import MAX_NUMBER

NOTES_SHOWN = 5
_WITHOUT_NOTES = ("disputes", "exceptions", "imports", "prices", "reads", "terms")  # no settled figures


def report(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="One of the reports above.")],
    format_: FormatOption = None,
    project: Annotated[str | None, text_option("ID", "Only this project.")] = None,
    account: Annotated[str | None, text_option("ID", "Only this account, or its projects.")] = None,
    on: Annotated[date | None, day_option("Only bills dated, and requests received, up to this day.")] = None,
    known_at: KnownAt = None,
    output: Output = None,
    db: Db = None,
) -> None:
    from api.formats.tables import Table
    from domain.submission import RefusedError
    from ledger.database import Database
    from projections.lookup import caveats
    from projections.reports import REPORTS
    from projections.reports.base import Scope

    if name not in REPORTS:
        raise RefusedError(f"there is no report {name!r}; the reports are {', '.join(REPORTS)}")
    with closing(Database(ledger_location(context, db))) as database, database.reading() as connection:
        scope = Scope(connection, project, account, on, known_at)
        emit(Table(name, REPORTS[name].columns, REPORTS[name].rows(scope)), format_, output)
        if name not in _WITHOUT_NOTES:
            complain("note", list(caveats(scope)), NOTES_SHOWN)


report.__doc__ = "Print a report.\n\n\b\n" + "\n".join(f"{name:12} {about}" for name, about in ABOUT.items())


def feed(
    context: typer.Context,
    after: Annotated[str | None, text_option("CURSOR", "The id of the last line taken. Default: the start.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, max=MAX_NUMBER, help="At most this many lines.")] = None,
    format_: FormatOption = None,
    output: Output = None,
    db: Db = None,
) -> None:
    """Print the billing feed: bill credits and host payments.

    Lines never change. A restatement adds a line with the difference, which names the line that it corrects. Keep the id of the last line that you took, and pass it as --after next time.
    """  # noqa: E501
    from api.formats.tables import Table
    from ledger.database import Database
    from projections.feed import COLUMNS, lines_after

    with closing(Database(ledger_location(context, db))) as database, database.reading() as connection:
        emit(Table("new lines", COLUMNS, lines_after(connection, after, limit)), format_, output)
