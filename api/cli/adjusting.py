"""`hostbank adjust`."""

from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import (
    Actor,
    Db,
    ForDispute,
    Number,
    Text,
    actor_name,
    day_option,
    ledger_location,
    open_store,
    sharing,
    text_option,
)
from api.cli.parsing import parse_cents
from api.cli.terminal import say

if TYPE_CHECKING:
    from ledger.desk.adjustments import Adjustments

app = typer.Typer(
    no_args_is_help=True,
    help="Adjust a bank by hand, with a second person's approval.\n\n"
    "Where a fact is wrong, correct the fact instead. `hostbank report adjustments` lists them.",
)

Action = Callable[["Adjustments"], list[str]]
Reason = Annotated[str, text_option("TEXT", "Why.")]


def _record(action: Action, context: typer.Context, actor: Actor = None, db: Db = None) -> None:
    from ledger.desk.adjustments import Adjustments

    with open_store(ledger_location(context, db)) as store:
        say(*action(Adjustments(store, actor_name(actor))))


@app.command()
@sharing(_record)
def propose(
    account: Text,
    amount: Annotated[int, typer.Option(parser=parse_cents, metavar="DOLLARS", help="Below zero takes credit away.")],
    reason: Reason,
    project: Annotated[str | None, text_option("ID", "Needed if the account has several.")] = None,
    on: Annotated[date | None, day_option("Bills from this day on see it. Default: today.")] = None,
    dispute: ForDispute = None,
) -> Action:
    """Propose a change to a satellite's bank, or a host's."""
    from domain.money import money_text

    def act(adjustments: "Adjustments") -> list[str]:
        asked = adjustments.propose(account, amount, reason, project, on, dispute)
        return [
            f"Proposed adjustment {asked.number}: {money_text(amount)} for account {account} with {asked.project}, "
            f"dated {asked.effective_on}.",
            f"A second person must run `hostbank adjust approve {asked.number}`.",
        ]

    return act


@app.command()
@sharing(_record)
def approve(number: Number) -> Action:
    """Approve one that someone else proposed."""
    from domain.money import money_text

    def act(adjustments: "Adjustments") -> list[str]:
        approved = adjustments.approve(number)
        return [
            f"Approved adjustment {number}: {money_text(approved.cents)} for account {approved.account}.",
            "Run `hostbank settle` to post it.",
        ]

    return act


@app.command()
@sharing(_record)
def decline(number: Number, reason: Reason) -> Action:
    """Decline one, or withdraw your own."""

    def act(adjustments: "Adjustments") -> list[str]:
        adjustments.decline(number, reason)
        return [f"Declined adjustment {number}."]

    return act
