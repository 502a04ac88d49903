"""`hostbank dispute`."""

from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import (
    Actor,
    Db,
    KnownAt,
    Number,
    Text,
    actor_name,
    day_option,
    ledger_location,
    open_log,
    open_store,
    sharing,
    text_option,
)
from api.cli.output import FormatOption, Output, emit
from api.cli.parsing import parse_cents
from api.cli.terminal import say
from api.limits import MAX_NUMBER

if TYPE_CHECKING:
    from ledger.desk.disputes import Disputes

app = typer.Typer(
    no_args_is_help=True,
    help="Open, work and close a dispute over a bill.\n\n"
    "`import`, `void` and `adjust propose` take --dispute NUMBER, to link what a dispute causes to it.",
)

Action = Callable[["Disputes"], str]
Finding = Annotated[str, text_option("TEXT", "What was found, and what the member is told.")]


def _record(action: Action, context: typer.Context, actor: Actor = None, db: Db = None) -> None:
    from ledger.desk.disputes import Disputes

    with open_store(ledger_location(context, db)) as store:
        say(action(Disputes(store, actor_name(actor))))


@app.command("open")
@sharing(_record)
def open_(
    account: Text,
    bill: Annotated[date, day_option("The bill: its period's last day, or any other of its days.")],
    amount: Annotated[int, typer.Option(parser=parse_cents, metavar="DOLLARS", help="The sum in dispute.")],
    complaint: Annotated[str, text_option("TEXT", "What the member says.")],
    opened_on: Annotated[date | None, day_option("When the complaint came. Default: today.")] = None,
) -> Action:
    """Open a dispute."""

    def act(disputes: "Disputes") -> str:
        opened = disputes.open(account, bill, amount, complaint, opened_on)
        period = f"{opened.period_start} to {opened.period_end}"
        return f"Opened dispute {opened.number}, on the bill of {account} for {period}."

    return act


@app.command()
@sharing(_record)
def note(number: Number, text: Text) -> Action:
    """Add a note."""

    def act(disputes: "Disputes") -> str:
        disputes.note(number, text)
        return f"Noted on dispute {number}."

    return act


@app.command()
@sharing(_record)
def link(
    number: Number,
    import_: Annotated[int | None, typer.Option("--import", min=1, max=MAX_NUMBER, metavar="NUMBER")] = None,
    void: Annotated[int | None, typer.Option(min=1, max=2**62, metavar="EVENT")] = None,
    adjustment: Annotated[int | None, typer.Option(min=1, max=MAX_NUMBER, metavar="NUMBER")] = None,
) -> Action:
    """Link a correction or adjustment already recorded."""
    from domain.casework import LinkKind

    targets: dict[LinkKind, int | None] = {"import": import_, "void": void, "adjustment": adjustment}
    named = [(kind, target) for kind, target in targets.items() if target is not None]
    if len(named) != 1:
        raise typer.BadParameter("give one of --import, --void and --adjustment")

    def act(disputes: "Disputes") -> str:
        disputes.link(number, *named[0])
        return f"Linked dispute {number} to the {named[0][0]}."

    return act


@app.command()
@sharing(_record)
def resolve(number: Number, finding: Finding) -> Action:
    """Close it in the member's favour.

    Its corrections must have been settled.
    """

    def act(disputes: "Disputes") -> str:
        disputes.close(number, "resolved", finding)
        return f"Resolved dispute {number}."

    return act


@app.command()
@sharing(_record)
def deny(number: Number, finding: Finding) -> Action:
    """Close it because the bill was right."""

    def act(disputes: "Disputes") -> str:
        disputes.close(number, "denied", finding)
        return f"Denied dispute {number}."

    return act


@app.command()
def show(context: typer.Context, number: Number, known_at: KnownAt = None, db: Db = None) -> None:
    """Its steps, and the bill's credit before and after."""
    from ledger.desk.case_file import case_file
    from projections.reports.base import Scope

    with open_log(ledger_location(context, db)) as log:
        file = case_file(log, Scope(log.connection, known_at=known_at), number)
    opened, end = file.dispute.opened, "when closed" if file.dispute.closed else "now"
    say(
        f"Dispute {number} is {file.dispute.status}: account {opened.account}, {file.name}.",
        f"Credit on the bill for {opened.period_start} to {opened.period_end}: "
        f"${file.credit_before:,} when opened, ${file.credit_after:,} {end}.",
        "",
        *(f"{step.recorded_at:%Y-%m-%dT%H:%M:%SZ} {step.actor}: {text}" for step, text in file.steps),
    )


@app.command("list")
def list_(
    context: typer.Context,
    all_: Annotated[bool, typer.Option("--all", help="The closed ones too.")] = False,
    format_: FormatOption = None,
    output: Output = None,
    db: Db = None,
) -> None:
    """The open disputes, oldest first."""
    from api.formats.tables import Table
    from projections.reports import REPORTS
    from projections.reports.base import Scope

    report = REPORTS["disputes"]
    with open_log(ledger_location(context, db)) as log:
        rows = (row for row in report.rows(Scope(log.connection)) if all_ or row[1] == "open")
        emit(Table("disputes" if all_ else "open disputes", report.columns, rows), format_, output)
