"""`hostbank void`: one subcommand for each kind of fact, named by what identifies it in its input file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli.options import Actor, Db, actor_name, as_text, day_option, ledger_location, open_store, parse_day
from api.cli.terminal import counted, say

if TYPE_CHECKING:
    from ledger.voiding import Voiding

app = typer.Typer(
    no_args_is_help=True,
    help="Void a fact, or a whole import, recorded in error.\n\n"
    "Nothing is deleted: the void is a new event, and the next `hostbank settle` restates what the fact had touched.",
)

Reason = Annotated[str, typer.Option("--reason", metavar="REASON", help="Why it is void.")]
Text = Annotated[str, typer.Argument(callback=as_text)]
Day = Annotated[date, typer.Argument(parser=parse_day, help="YYYY-MM-DD")]
First = Annotated[str, typer.Argument(help="A day, or a start time with its offset.")]
Last = Annotated[str | None, typer.Argument(help="The last day or start time. Default: the first.")]


@contextmanager
def _voiding(context: typer.Context, db: str | None, actor: str | None, reason: str) -> Iterator["Voiding"]:
    from ledger.voiding import Voiding

    with open_store(ledger_location(context, db)) as store:
        yield Voiding(store, actor_name(actor), as_text(reason))
    say("Run `hostbank settle` to restate what this touches.")


def _void_fact(voiding: "Voiding", noun: str, owner: str, *identity: object) -> None:
    from domain.facts import identity_of

    say(f"Voided the {voiding.fact(noun, owner, identity_of(*identity)).describe()}.")


def _parsed(parser: Callable[[str], Any], text: str) -> Any:
    try:
        return parser(text)
    except ValueError as error:
        raise typer.BadParameter(f"{text!r}: {error}") from None


def _span(first: str, last: str | None) -> tuple[int, int]:
    from domain.calendar import DAY, first_hour, minute_of
    from readers.cells import moment

    def bounds(text: str) -> tuple[int, int]:
        if len(text) > len("YYYY-MM-DD"):
            return (minute_of(_parsed(moment, text)),) * 2
        return 60 * first_hour(parse_day(text)), 60 * first_hour(parse_day(text) + DAY) - 1

    return bounds(first)[0], bounds(last or first)[1]


@app.command("import")
def import_(
    context: typer.Context,
    number: Annotated[int, typer.Argument(min=1, max=2**31, help="From `hostbank report imports`.")],
    reason: Reason,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """All that an import recorded. What it had corrected stands again."""
    with _voiding(context, db, actor, reason) as voiding:
        say(f"Voided import {number}, with its {counted(voiding.whole_import(number), 'fact')}.")


@app.command()
def bill(
    context: typer.Context,
    account: Text,
    period_start: Day,
    reason: Reason,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """A bill."""
    with _voiding(context, db, actor, reason) as voiding:
        _void_fact(voiding, "bill", account, period_start)


@app.command()
def reads(
    context: typer.Context,
    account: Text,
    first: First,
    reason: Reason,
    last: Last = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """An account's meter reads over days, or one of them."""
    with _voiding(context, db, actor, reason) as voiding:
        say(f"Voided {counted(voiding.series('reads', account, *_span(first, last)), 'read')}.")


@app.command()
def prices(
    context: typer.Context,
    zone: Text,
    first: First,
    reason: Reason,
    last: Last = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """A zone's prices over days, or one of them."""
    with _voiding(context, db, actor, reason) as voiding:
        say(f"Voided {counted(voiding.series('prices', zone.upper(), *_span(first, last)), 'price')}.")


@app.command()
def form(
    context: typer.Context,
    project: Text,
    received_on: Day,
    reason: Reason,
    annual: Annotated[bool, typer.Option("--annual", help="The annual form of that day.")] = False,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """An allocation form."""
    with _voiding(context, db, actor, reason) as voiding:
        _void_fact(voiding, "form", project, received_on, "annual" if annual else "regular")


@app.command()
def request(
    context: typer.Context,
    project: Text,
    received_on: Day,
    request: Text,
    reason: Reason,
    account: Annotated[str | None, typer.Option(metavar="ID", help="The satellite that it names.")] = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """An election, a switch, a disbursement or another request."""
    with _voiding(context, db, actor, reason) as voiding:
        _void_fact(voiding, "request", project, received_on, request, account)


@app.command()
def rate(
    context: typer.Context,
    utility: Text,
    rate: Text,
    effective_on: Day,
    reason: Reason,
    key: Annotated[str | None, typer.Option("--key", metavar="KEY", help="Its key, if it has one.")] = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """A rate."""
    with _voiding(context, db, actor, reason) as voiding:
        _void_fact(voiding, "rate", utility.upper(), rate, effective_on, key)


@app.command()
def hours(
    context: typer.Context,
    utility: Text,
    kind: Text,
    start: Annotated[str, typer.Argument(help="With its offset.")],
    reason: Reason,
    area: Annotated[str | None, typer.Option("--area", metavar="AREA", help="Its area, if it has one.")] = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """Peak hours, or an LSRV call."""
    from domain.calendar import time_text

    with _voiding(context, db, actor, reason) as voiding:
        _void_fact(voiding, "hours", utility.upper(), kind, time_text(_span(start, None)[0]), area)


@app.command()
def term(
    context: typer.Context,
    utility: Text,
    term: Text,
    effective_on: Day,
    reason: Reason,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """An amendment of a tariff term."""
    with _voiding(context, db, actor, reason) as voiding:
        _void_fact(voiding, "term", utility.upper(), term, effective_on)


@app.command()
def account(
    context: typer.Context,
    account: Text,
    reason: Reason,
    effective_on: Annotated[date | None, day_option("The row dated this day, and not the undated one.")] = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """An account, or one dated change to it."""
    with _voiding(context, db, actor, reason) as voiding:
        _void_fact(voiding, "account", account, effective_on)


@app.command()
def project(context: typer.Context, project: Text, reason: Reason, actor: Actor = None, db: Db = None) -> None:
    """A project that has no form or request left."""
    with _voiding(context, db, actor, reason) as voiding:
        _void_fact(voiding, "project", project)
