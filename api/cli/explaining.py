"""`hostbank explain`."""

import json
from collections.abc import Callable
from datetime import date
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from api.cli.options import Day, Db, KnownAt, Measure, Text, day_option, ledger_location, open_log, sharing, text_option
from api.cli.output import Output, chosen, text_to
from api.cli.parsing import as_text, parse_day
from api.cli.terminal import complain

if TYPE_CHECKING:
    from ledger.explain.tree import Node

app = typer.Typer(
    no_args_is_help=True,
    help="Explain a figure, down to its hours and prices.\n\n"
    "Each level of the tree adds up to the line above it, and names its rule and the file and row of its facts. "
    "A bill or period is named by its last day, or by its first, its date or any day within it.",
)

InUnit = Annotated[Measure | None, typer.Option(case_sensitive=False, help="Where there are both.")]
OneProject = Annotated[str | None, text_option("ID", "Only this project's part.")]


class Depth(StrEnum):
    summary = "summary"
    rates = "rates"
    days = "days"
    hours = "hours"


class Part(StrEnum):
    charges = "charges"
    applied = "applied"
    fee = "fee"
    billed_kwh = "billed_kwh"
    cbc = "cbc"


class Layout(StrEnum):
    text = "text"
    json = "json"


class _Question(NamedTuple):
    figure: Callable[..., "Node"]
    project: str | None = None
    account: str | None = None
    either: str | None = None  # an account or a project
    on: date | None = None
    depth: Depth = Depth.rates
    unit: Measure | None = None


class Column(StrEnum):
    earned = "earned"
    applied = "applied"
    to_arrears = "to_arrears"
    paid = "paid"
    returned = "returned"
    charged = "charged"


def _answer(
    question: _Question,
    context: typer.Context,
    detail: Annotated[Depth | None, typer.Option(help="How far down. Default: rates; for a balance, summary.")] = None,
    known_at: KnownAt = None,
    format_: Annotated[Layout | None, typer.Option("--format", help="Default: text, or by --output's ending.")] = None,
    output: Output = None,
    db: Db = None,
) -> None:
    from api.formats import trees
    from ledger.explain.tree import Detail, unfold
    from projections.lookup import caveats, scope_of
    from projections.reports.base import Scope

    with open_log(ledger_location(context, db)) as log:
        if question.either is None:
            scope = Scope(log.connection, question.project, question.account, known_at=known_at)
        else:
            scope = scope_of(log.connection, question.either, question.project, question.on, known_at)
        scope.unit = question.unit.value if question.unit else None
        explanation = unfold(question.figure(log, scope), Detail[detail or question.depth])
        complain("note", list(caveats(scope)))
    with text_to(output) as out:
        if chosen(format_, output, Layout.text) is Layout.json:
            out.write(json.dumps(trees.as_json(explanation)) + "\n")
        else:
            trees.write_tree(explanation, out)


@app.command()
@sharing(_answer)
def bill(
    account: Text,
    day: Day,
    project: OneProject = None,
    part: Annotated[Part | None, typer.Option(help="Another figure of the bill.")] = None,
) -> _Question:
    """The credit on an account's bill."""
    from ledger.explain import figures

    figure = partial(figures.bill_part, part=part.value) if part else figures.bill
    return _Question(partial(figure, day=day), project, account)


@app.command()
@sharing(_answer)
def credit(
    account: Text,
    day: Day,
    project: OneProject = None,
    part: Annotated[Column, typer.Option(help="Which column of the credits report.")] = Column.earned,
) -> _Question:
    """What another program credited, paid or charged on a date."""
    from ledger.explain import sums

    return _Question(partial(sums.credit, day=day, part=part.value), project, account)


@app.command()
@sharing(_answer)
def balance(
    name: Annotated[str, typer.Argument(metavar="ACCOUNT|PROJECT", callback=as_text)],
    project: OneProject = None,
    on: Annotated[date | None, day_option("At the end of this day.")] = None,
    unit: InUnit = None,
) -> _Question:
    """An account's banks, or a project's host bank."""
    from ledger.explain import figures

    return _Question(figures.balance, project, either=name, on=on, depth=Depth.summary, unit=unit)


@app.command()
@sharing(_answer)
def entry(entry: Text) -> _Question:
    """An entry, such as 1204.3, as it was recorded."""
    from ledger.explain import figures

    return _Question(partial(figures.entry, name=entry))


@app.command()
@sharing(_answer)
def value(
    project: Text,
    day: Day,
    component: Annotated[str | None, text_option("NAME", "Only this one, such as energy.")] = None,
) -> _Question:
    """What a project's period was worth."""
    from ledger.explain import figures

    return _Question(partial(figures.value, day=day, component=component and component.lower()), project)


@app.command()
@sharing(_answer)
def forfeiture(
    project: Text,
    day: Annotated[date | None, typer.Argument(parser=parse_day, metavar="[DATE]", help="Default: all.")] = None,
    unit: InUnit = None,
) -> _Question:
    """A project's forfeiture on one date, or all of them."""
    from ledger.explain import figures

    return _Question(partial(figures.forfeiture, day=day), project, unit=unit)


@app.command()
@sharing(_answer)
def payment(project: Text, day: Day) -> _Question:
    """A payment to a host."""
    from ledger.explain import figures

    return _Question(partial(figures.payment, day=day), project)
