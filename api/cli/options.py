"""Options and exit statuses that the commands share."""

import getpass
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ledger.store import Store

NEEDS_A_PERSON = 1
REFUSED = 2


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date; write it as YYYY-MM-DD") from None
    if not 1900 < day.year < 2200:
        raise typer.BadParameter("the year must lie between 1901 and 2199")
    return day


def parse_moment(text: str) -> datetime:
    """Without an offset it is New York time, and a bare date is the end of that day."""
    from domain.calendar import NEW_YORK

    try:
        moment = datetime.fromisoformat(text if len(text) > len("YYYY-MM-DD") else f"{text}T23:59:59.999999")
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time; write it as 2024-03-01T17:00-05:00") from None
    parse_day(moment.date().isoformat())
    return moment if moment.tzinfo else moment.replace(tzinfo=NEW_YORK)


def day_option(help_text: str) -> Any:
    return typer.Option(parser=parse_day, metavar="DATE", help=help_text)


Db = Annotated[
    str | None,
    typer.Option("--db", metavar="PATH|URL", help="The ledger. Default: HOSTBANK_DB, else ./hostbank.db."),
]
Actor = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Who is recording. Default: HOSTBANK_ACTOR, else your login name."),
]


def named_ledger(context: typer.Context, db: str | None) -> str | None:
    """--db is taken before or after the command."""
    for location in (db, context.find_root().params.get("db")):
        if location is not None:
            return str(location)
    return os.environ.get("HOSTBANK_DB") or None


def ledger_location(context: typer.Context, db: str | None) -> str:
    location = named_ledger(context, db)
    return "hostbank.db" if location is None else location


def as_text(argument: str) -> str:
    """An argument can hold bytes that are not text."""
    return argument.encode("utf-8", "replace").decode()


def actor_name(actor: str | None) -> str:
    try:
        return as_text((actor or "").strip() or os.environ.get("HOSTBANK_ACTOR") or getpass.getuser())
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


@contextmanager
def open_store(location: str) -> Iterator["Store"]:
    from ledger.database import Database
    from ledger.store import Store

    with closing(Database(location)) as database:
        yield Store(database)
