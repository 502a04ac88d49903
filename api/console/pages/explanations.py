"""Any figure's explanation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import get_args

from fastapi import Response

from api.console.access import console_pages
from api.console.visit import TheVisit, Visit, whole_number
from api.limits import MAX_EXPLANATION_LINES
from api.parsing import one_of, parse_day, parse_month
from domain.submission import NotFoundError
from ledger.explain import figures, sums
from ledger.explain.tree import Detail, Node, unfold
from projections.directory import names_of
from projections.lookup import caveats, find_bill, periods_behind
from projections.reports.programs import CreditPart

pages = console_pages()
DETAILS = {"summary": "Summary", "rates": "Rates", "days": "Days", "hours": "Hours"}
_PARTS: dict[str, tuple[Callable[..., Node], str, tuple[str, ...]]] = {
    "bill": (figures.bill_part, "account", get_args(figures.BillPart)),
    "payment": (figures.payment_part, "project", ("fees", "admin_fee", "remitted")),
    "credit": (sums.credit, "account", get_args(CreditPart)),
}


def _figure(v: Visit, name: str) -> tuple[Callable[..., Node], str | None]:
    """With the parameter that says whose it is, if it must be given."""
    day = partial(v.needed, "day", parse_day)
    if name in _PARTS and "part" in v.query:
        figure, whose, parts = _PARTS[name]
        return partial(figure, day=day(), part=v.needed("part", one_of(*parts))), whose
    match name:
        case "bill" | "payment":
            return partial(figures.bill if name == "bill" else figures.payment, day=day()), _PARTS[name][1]
        case "issued" | "adjusted":
            return partial(sums.issued, period_end=day(), adjustments=name == "adjusted"), "account"
        case "received" | "applied" | "other":
            return partial(sums.flow, month=v.needed("month", parse_month), kind=name), "account"
        case "value":
            return partial(figures.value, day=day(), component=v.query.get("component")), "project"
        case "forfeiture":
            return partial(figures.forfeiture, day=v.given("day", parse_day)), "project"
        case "low-mark":
            return partial(
                figures.low_mark, opened_on=day(), opening="opening" in v.query, tou=v.query.get("tou")
            ), "project"
        case "entry":
            return partial(figures.entry, name=v.needed("entry", str)), None
        case "balance" | "change":
            figure = (
                figures.balance if name == "balance" else partial(sums.change, position=v.needed("event", whole_number))
            )
            return figure, "project" if "project" in v.query else "account"
    raise NotFoundError("there is no such kind of figure")


@pages.get("/explain/{name}")
def explanation(v: TheVisit, name: str) -> Response:
    figure, whose = _figure(v, name)
    if whose:
        v.needed(whose, str)
    project, account, view = v.query.get("project"), v.query.get("account"), v.view
    if name == "balance" and (day := v.given("day", parse_day)):
        view = replace(view, on=min(day, view.on or day))
    detail = v.given("detail", one_of(*DETAILS)) or ("summary" if name == "balance" else "rates")
    with v.call.reading() as log:
        scope = view.scope(log, project, account)
        scope.unit = v.unit
        tree = unfold(figure(log, scope), Detail[detail], MAX_EXPLANATION_LINES)
        bill = find_bill(scope.view, account or "", v.needed("day", parse_day)) if name == "bill" else None
        return v.render(
            "explanation",
            tree=tree,
            detail=detail,
            details=DETAILS,
            account=account,
            project=project,
            names=names_of(scope, "account", [account]) if account else names_of(scope, "project", [project or ""]),
            bill=bill,
            periods=periods_behind(scope, bill.day) if bill else [],
            notes=list(caveats(scope)),
        )
