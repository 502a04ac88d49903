"""Options and exit statuses that the commands share."""

import getpass
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import date
from enum import StrEnum
from functools import update_wrapper
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli.parsing import as_text, parse_day, parse_moment
from api.limits import MAX_NUMBER

if TYPE_CHECKING:
    from ledger.event_log import EventLog
    from ledger.store import Store

NEEDS_A_PERSON = 1
REFUSED = 2


def text_option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, parser=as_text, metavar=metavar, help=help_text)


def day_option(help_text: str, *names: str) -> Any:
    return typer.Option(*names, parser=parse_day, metavar="DATE", help=help_text)


Db = Annotated[
    str | None,
    typer.Option(
        "--db", metavar="PATH|URL", help="A file, or postgresql://HOST/NAME. Default: HOSTBANK_DB, else ./hostbank.db."
    ),
]
Actor = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Who is recording. Default: HOSTBANK_ACTOR, else your login name."),
]
Workers = Annotated[int, typer.Option(min=1, max=60, metavar="N", help="Spread the work over this many processes.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Spread the work over a Dask cluster.")]
KnownAt = Annotated[
    Any,
    typer.Option(parser=parse_moment, metavar="TIMESTAMP", help="Only what had been recorded by then, or by @EVENT."),
]
Text = Annotated[str, typer.Argument(callback=as_text)]
Day = Annotated[date, typer.Argument(parser=parse_day, metavar="DATE", help="YYYY-MM-DD")]
Number = Annotated[int, typer.Argument(min=1, max=MAX_NUMBER)]
ForDispute = Annotated[
    int | None, typer.Option(min=1, max=MAX_NUMBER, metavar="NUMBER", help="Link it to the dispute that caused it.")
]


def sharing(runner: Callable[..., None]) -> Callable[[Callable[..., Any]], Callable[..., None]]:
    """Gives a command the runner's options. What the command returns is the runner's first argument."""

    def decorate(command: Callable[..., Any]) -> Callable[..., None]:
        own = inspect.signature(command).parameters
        _, *shared = inspect.signature(runner).parameters.values()

        def run(**arguments: Any) -> None:
            runner(command(**{name: arguments.pop(name) for name in own}), **arguments)

        parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own.values(), *shared)]
        update_wrapper(run, command)
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        del run.__dict__["__wrapped__"]
        return run

    return decorate


def named_ledger(context: typer.Context, db: str | None) -> str | None:
    """--db is taken before or after the command."""
    for location in (db, context.find_root().params.get("db")):
        if location is not None:
            return str(location)
    return os.environ.get("HOSTBANK_DB") or None


def ledger_location(context: typer.Context, db: str | None) -> str:
    location = named_ledger(context, db)
    return "hostbank.db" if location is None else location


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


@contextmanager
def open_log(location: str) -> Iterator["EventLog"]:
    """One consistent view of the events and their projections."""
    from ledger.event_log import EventLog

    with open_store(location) as store, store.database.reading() as connection:
        yield EventLog(store, connection)


class Measure(StrEnum):
    usd = "USD"
    kwh = "kWh"
