"""Histories, explanations, and the difference between two times."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from fastapi import Depends, Path, Query

from api.formats import trees
from api.http.operations import operations
from api.http.parameters import AccountId, OfAccount, OfProject, ProjectId, ThePager, TheView, When
from api.limits import MAX_EXPLANATION_LINES
from api.models.base import Day, Id, Page
from api.models.figures import Explanation, HistoryLine
from api.models.outcomes import Change
from api.service import Call, TheCall
from api.viewing import Pager, View
from domain.units import Unit
from ledger.audit import changes, history
from ledger.explain import figures, sums
from ledger.explain.tree import Detail, Node, unfold
from projections.lookup import caveats
from projections.reports.base import Row
from projections.reports.paging import Place, numbered
from projections.reports.programs import CreditPart

api = operations("Explaining")
Depth = Literal["summary", "rates", "days", "hours"]
Order = Annotated[Literal["recorded", "date"], Query(description="As recorded, or by the date that each applies to.")]
InUnit = Annotated[Unit | None, Query(description="Where there are both dollars and kWh.")]
BillDay = Annotated[Day, Path(examples=["2024-03-20"], description="The period's last day, or any other of its days.")]


def _history(
    call: Call, view: View, pager: Pager, order: str, project: str | None, account: str | None
) -> Page[HistoryLine]:
    notes: list[str] = []

    def rows(position: int, start: Place) -> Iterator[tuple[Place, Row]]:
        notes.extend(caveats(scope := view.scope(log, project, account, position)))
        return numbered(history.history(log, scope, order == "date"), start)

    with call.reading() as log:
        taken = pager.take(log, rows)
    lines = [HistoryLine.model_validate(dict(zip(history.COLUMNS, row, strict=True))) for row in taken.rows]
    return Page[HistoryLine](items=lines, next_cursor=taken.next_cursor, notes=notes)


@api.get("/accounts/{account}/history")
def account_history(
    call: TheCall, view: TheView, pager: ThePager, account: AccountId, order: Order = "recorded"
) -> Page[HistoryLine]:
    """An account's events as sentences, with the running sum of its banks."""
    return _history(call, view, pager, order, None, account)


@api.get("/projects/{project}/history")
def project_history(
    call: TheCall, view: TheView, pager: ThePager, project: ProjectId, order: Order = "recorded"
) -> Page[HistoryLine]:
    """A project's events as sentences, with the running host bank."""
    return _history(call, view, pager, order, project, None)


@api.get("/changes")
def list_differences(
    call: TheCall,
    pager: ThePager,
    first: Annotated[When, Query(alias="from", description="A time, a date or `@N`, as for `known_at`.")],
    last: Annotated[When, Query(alias="to", description="Default: now.")] = None,
    project: OfProject = None,
    account: OfAccount = None,
) -> Page[Change]:
    """Every figure that differs between two recorded times, with the facts that caused it."""

    def rows(position: int, start: Place) -> Iterator[tuple[Place, Row]]:
        after, through = (min(at, position) for at in changes.between(log, first, last))
        return numbered(changes.difference(log, after, through, project, account).rows(), start)

    with call.reading() as log:
        taken = pager.take(log, rows)
    return Page[Change](items=[Change.of(row) for row in taken.rows], next_cursor=taken.next_cursor)


@dataclass(frozen=True)
class _Explainer:
    call: Call
    view: View
    detail: Depth | None

    def __call__(
        self,
        figure: Callable[..., Node],
        project: str | None = None,
        account: str | None = None,
        usual: Depth = "rates",
        unit: Unit | None = None,
    ) -> Explanation:
        with self.call.reading() as log:
            scope = self.view.scope(log, project, account)
            scope.unit = unit
            tree = unfold(figure(log, scope), Detail[self.detail or usual], MAX_EXPLANATION_LINES)
            return Explanation(**trees.as_json(tree), notes=list(caveats(scope)))


async def _explainer(
    call: TheCall,
    view: TheView,
    detail: Annotated[Depth | None, Query(description="How far down. Default: rates; for a balance, summary.")] = None,
) -> _Explainer:
    return _Explainer(call, view, detail)


Explain = Annotated[_Explainer, Depends(_explainer)]


@api.get("/accounts/{account}/credits/{day}/explanation")
def explain_credit(
    explain: Explain,
    account: AccountId,
    day: Annotated[Day, Path(examples=["2024-03-22"], description="The date in the credits report.")],
    project: OfProject = None,
    part: Annotated[CreditPart, Query(description="Which column of that report.")] = "earned",
) -> Explanation:
    """What another program credited, paid or charged on a date."""
    return explain(partial(sums.credit, day=day, part=part), project, account)


@api.get("/accounts/{account}/bills/{day}/explanation")
def explain_bill(
    explain: Explain,
    account: AccountId,
    day: BillDay,
    project: OfProject = None,
    part: Annotated[figures.BillPart | None, Query(description="Another figure of the bill.")] = None,
) -> Explanation:
    """The credit on a bill, down to its hours and prices."""
    return explain(partial(partial(figures.bill_part, part=part) if part else figures.bill, day=day), project, account)


@api.get("/accounts/{account}/balance/explanation")
def explain_balance(
    explain: Explain, account: AccountId, project: OfProject = None, unit: InUnit = None
) -> Explanation:
    """An account's banks, as the movements that made them."""
    return explain(figures.balance, project, account, "summary", unit)


@api.get("/projects/{project}/balance/explanation")
def explain_host_bank(explain: Explain, project: ProjectId, unit: InUnit = None) -> Explanation:
    """A project's host bank, as the movements that made it."""
    return explain(figures.balance, project, usual="summary", unit=unit)


@api.get("/projects/{project}/values/{day}/explanation")
def explain_value(
    explain: Explain,
    project: ProjectId,
    day: BillDay,
    component: Annotated[Id | None, Query(description="Only this one, such as `energy`.")] = None,
) -> Explanation:
    """What a project's period was worth."""
    return explain(partial(figures.value, day=day, component=component), project)


@api.get("/projects/{project}/payments/{day}/explanation")
def explain_payment(
    explain: Explain, project: ProjectId, day: Annotated[Day, Path(examples=["2024-04-02"])]
) -> Explanation:
    """A Net Crediting payment or a cash-out to a host, by its date."""
    return explain(partial(figures.payment, day=day), project)


@api.get("/projects/{project}/forfeitures/explanation")
def explain_forfeiture(
    explain: Explain, project: ProjectId, day: Day | None = None, unit: InUnit = None
) -> Explanation:
    """A project's forfeiture on one date, or all of them."""
    return explain(partial(figures.forfeiture, day=day), project, unit=unit)


@api.get("/projects/{project}/grace/{day}/explanation")
def explain_low_mark(
    explain: Explain, project: ProjectId, day: Annotated[Day, Path(examples=["2023-01-02"])], unit: InUnit = None
) -> Explanation:
    """The low mark of the grace period that opened on a day."""
    return explain(partial(figures.low_mark, opened_on=day), project, unit=unit)


@api.get("/entries/{entry}/explanation")
def explain_entry(explain: Explain, entry: Annotated[str, Path(max_length=40, examples=["23338.4"])]) -> Explanation:
    """An entry, as it was recorded."""
    return explain(partial(figures.entry, name=entry))
