"""`hostbank adjust`."""

from collections.abc import Callable
from datetime import date
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import (
    Actor,
    Db,
    ForDispute,
    Measure,
    Number,
    Text,
    actor_name,
    day_option,
    ledger_location,
    open_store,
    sharing,
    text_option,
)
from api.cli.terminal import say
from api.parsing import adjustment_of

if TYPE_CHECKING:
    from ledger.desk.adjustments import Adjustments

app = typer.Typer(
    no_args_is_help=True,
    help="Adjust a bank by hand, with a second person's approval.\n\n"
    "Where a fact is wrong, correct the fact instead. `hostbank report adjustments` lists them.",
)

Action = Callable[["Adjustments"], list[str]]
Reason = Annotated[str, text_option("TEXT", "Why.")]


class Period(StrEnum):
    on_peak = "on_peak"
    mid_peak = "mid_peak"
    off_peak = "off_peak"


def _record(action: Action, context: typer.Context, actor: Actor = None, db: Db = None) -> None:
    from ledger.desk.adjustments import Adjustments

    with open_store(ledger_location(context, db)) as store:
        say(*action(Adjustments(store, actor_name(actor))))


@app.command()
@sharing(_record)
def propose(
    account: Text,
    amount: Annotated[str, text_option("AMOUNT", "Dollars, or kWh with --unit. Below zero takes credit away.")],
    reason: Reason,
    project: Annotated[str | None, text_option("ID", "Needed if the account has several.")] = None,
    on: Annotated[date | None, day_option("Bills from this day on see it. Default: today.")] = None,
    dispute: ForDispute = None,
    unit: Annotated[Measure, typer.Option(case_sensitive=False, help="kWh is for net metering.")] = Measure.usd,
    tou: Annotated[Period | None, typer.Option(help="The time-of-use bank of those kWh.")] = None,
) -> Action:
    """Propose a change to a satellite's bank, or a host's."""
    from domain.units import credit_text

    def act(adjustments: "Adjustments") -> list[str]:
        credit, each = adjustment_of(amount, unit.value, tou.value if tou else None)
        asked = adjustments.propose(account, credit, reason, project, on, dispute, each)
        return [
            f"Proposed adjustment {asked.number}: {credit_text(credit, *each)} for account {account} "
            f"with {asked.project}, dated {asked.effective_on}.",
            f"A second person must run `hostbank adjust approve {asked.number}`.",
        ]

    return act


@app.command()
@sharing(_record)
def approve(number: Number) -> Action:
    """Approve one that someone else proposed."""
    from domain.units import credit_text

    def act(adjustments: "Adjustments") -> list[str]:
        approved = adjustments.approve(number)
        return [
            f"Approved adjustment {number}: {credit_text(approved.amount, approved.unit, approved.tou)} "
            f"for account {approved.account}.",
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
