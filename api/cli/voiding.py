"""`hostbank void`: one subcommand for each kind of fact, named by what identifies it in its input file."""

from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import (
    Actor,
    Db,
    ForDispute,
    Text,
    actor_name,
    day_option,
    ledger_location,
    open_store,
    sharing,
    text_option,
)
from api.cli.parsing import parse_day, parse_minutes
from api.cli.previewing import DryRunFlag, Only, Preview, PreviewFormat, PreviewOutput
from api.cli.terminal import say, track
from api.limits import MAX_NUMBER
from domain.words import counted

if TYPE_CHECKING:
    from ledger.store import Store
    from ledger.voiding import Voiding

app = typer.Typer(
    no_args_is_help=True,
    help="Void a fact, or a whole import, recorded in error.\n\n"
    "Nothing is deleted: the void is a new event, and the next `hostbank settle` restates what the fact had touched.",
)

Action = Callable[["Voiding"], str]  # voids, and says what
Day = Annotated[date, typer.Argument(parser=parse_day, help="YYYY-MM-DD")]
First = Annotated[str, typer.Argument(help="A day, or a start time with its offset.")]
Last = Annotated[str | None, typer.Argument(help="The last day or start time. Default: the first.")]


def _void(
    action: Action,
    context: typer.Context,
    reason: Annotated[str, text_option("REASON", "Why it is void.", "--reason")],
    dispute: ForDispute = None,
    dry_run: DryRunFlag = False,
    only: Only = None,
    format_: PreviewFormat = None,
    output: PreviewOutput = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    from ledger.voiding import Voiding

    def act(store: "Store") -> str:
        return action(Voiding(store, actor_name(actor), reason, dispute))

    with open_store(ledger_location(context, db)) as store:
        if (preview := Preview(dry_run, only, format_, output)).check():
            from ledger.desk.dry_run import try_recording

            run = try_recording(store, actor_name(actor), act, only, track)
            preview.show(run, f"It would void {run.result}.")
        else:
            say(f"Voided {act(store)}.", "Run `hostbank settle` to restate what this touches.")


def _fact(noun: str, owner: str, *identity: object) -> Action:
    from domain.facts import identity_of

    return lambda voiding: f"the {voiding.fact(noun, owner, identity_of(*identity)).describe()}"


def _span(first: str, last: str | None) -> tuple[int, int]:
    return parse_minutes(first)[0], parse_minutes(last or first)[1]


@app.command("import")
@sharing(_void)
def import_(
    number: Annotated[int, typer.Argument(min=1, max=MAX_NUMBER, help="From `hostbank report imports`.")],
) -> Action:
    """All that an import recorded. What it had corrected stands again."""
    return lambda voiding: f"import {number}, with its {counted(voiding.whole_import(number), 'fact')}"


@app.command()
@sharing(_void)
def event(
    number: Annotated[int, typer.Argument(min=1, max=MAX_NUMBER, help="From a history or an explanation.")],
) -> Action:
    """Any fact but reads and prices, by the number of its event."""
    return lambda voiding: f"the {voiding.event(number).describe()}"


@app.command()
@sharing(_void)
def bill(account: Text, period_start: Day) -> Action:
    """A bill."""
    return _fact("bill", account, period_start)


@app.command()
@sharing(_void)
def reads(account: Text, first: First, last: Last = None) -> Action:
    """An account's meter reads over days, or one of them."""
    return lambda voiding: counted(voiding.series("reads", account, *_span(first, last)), "read")


@app.command()
@sharing(_void)
def prices(zone: Text, first: First, last: Last = None) -> Action:
    """A zone's prices over days, or one of them."""
    return lambda voiding: counted(voiding.series("prices", zone.upper(), *_span(first, last)), "price")


@app.command()
@sharing(_void)
def form(
    project: Text,
    received_on: Day,
    annual: Annotated[bool, typer.Option("--annual", help="The annual form of that day.")] = False,
) -> Action:
    """An allocation form."""
    return _fact("form", project, received_on, "annual" if annual else "regular")


@app.command()
@sharing(_void)
def request(
    project: Text,
    received_on: Day,
    request: Text,
    account: Annotated[str | None, text_option("ID", "The satellite that it names.")] = None,
) -> Action:
    """An election, a switch, a disbursement or another request."""
    return _fact("request", project, received_on, request, account)


@app.command()
@sharing(_void)
def rate(
    utility: Text,
    rate: Text,
    effective_on: Day,
    key: Annotated[str | None, text_option("KEY", "Its key, if it has one.", "--key")] = None,
) -> Action:
    """A rate."""
    return _fact("rate", utility.upper(), rate, effective_on, key)


@app.command()
@sharing(_void)
def hours(
    utility: Text,
    kind: Text,
    start: Annotated[str, typer.Argument(help="With its offset.")],
    area: Annotated[str | None, text_option("AREA", "Its area, if it has one.", "--area")] = None,
) -> Action:
    """Peak hours, or an LSRV call."""
    from domain.calendar import time_text

    return _fact("hours", utility.upper(), kind, time_text(_span(start, None)[0]), area)


@app.command()
@sharing(_void)
def term(utility: Text, term: Text, effective_on: Day) -> Action:
    """An amendment of a tariff term."""
    return _fact("term", utility.upper(), term, effective_on)


@app.command()
@sharing(_void)
def account(
    account: Text,
    effective_on: Annotated[date | None, day_option("The row dated this day, and not the undated one.")] = None,
) -> Action:
    """An account, or one dated change to it."""
    return _fact("account", account, effective_on)


@app.command()
@sharing(_void)
def opening(project: Text) -> Action:
    """A project's opening balances."""
    return _fact("opening", project)


@app.command()
@sharing(_void)
def project(project: Text) -> Action:
    """A project that has no form or request left."""
    return _fact("project", project)
