"""What needs a person, and the search."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from fastapi import Response
from fastapi.responses import RedirectResponse

from api.console.access import console_pages
from api.console.visit import ROWS, TheVisit, Visit
from domain.units import Unit
from projections.directory import named_exactly, search
from projections.lookup import caveats
from projections.reports import REPORTS
from projections.reports.base import Scope

pages = console_pages()
Record = dict[str, Any]


@dataclass
class AtRisk:
    """A project's grace periods overlap, so its highest low mark is all that they can forfeit (no-double-forfeit)."""

    project: str
    unit: Unit
    amount: Decimal
    next_: Record | None = None  # its first forfeiture within the warnings' horizon


def _at_risk(scope: Scope, warnings: list[Record]) -> list[AtRisk]:
    coming = [warning for warning in warnings if warning["kind"] == "forfeiture"]
    marks: dict[tuple[str, Unit, date], Decimal] = defaultdict(Decimal)
    for row in REPORTS["grace"].records(scope):
        marks[row["project"], row["unit"], row["opened_on"]] += row["at_risk"]
    amounts = [(project, unit, amount) for (project, unit, _), amount in marks.items() if amount]
    amounts += [(warning["project"], warning["unit"], warning["amount"]) for warning in coming]
    found = {risk[:2]: AtRisk(*risk) for risk in sorted(amounts)}
    for warning in reversed(coming):
        found[warning["project"], warning["unit"]].next_ = warning
    return sorted(found.values(), key=lambda risk: (risk.next_ is None, risk.unit, -risk.amount))


def _warnings(v: Visit, scope: Scope, head: int) -> list[Record]:
    """They read every project's entries, so the last are kept until something is recorded."""
    state, key = v.request.app.state, (min(head, scope.position), scope.on, scope.today)
    kept: tuple[object, list[Record]] = getattr(state, "warnings", (None, []))
    if kept[0] != key:
        state.warnings = kept = (key, list(REPORTS["warnings"].records(scope)))
    return kept[1]


@pages.get("/")
def overview(v: TheVisit) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log)
        if not log.head:
            return v.render("empty")
        exceptions, disputes, adjustments = (
            list(REPORTS[name].records(scope)) for name in ("exceptions", "disputes", "adjustments")
        )
        warnings = _warnings(v, scope, log.head)
        others = sorted((row for row in exceptions if row["kind"] != "held"), key=lambda row: row["date"], reverse=True)
        return v.render(
            "overview",
            held=[row for row in exceptions if row["kind"] == "held"],
            exceptions=others,
            kinds=Counter(row["kind"] for row in others).most_common(),
            at_risk=_at_risk(scope, warnings),
            late=[row for row in warnings if row["kind"] in ("credit_late", "credit_due")],
            disputes=[row for row in disputes if row["status"] == "open"],
            awaiting=[row for row in adjustments if row["status"] == "proposed"],
            notes=[note for note in caveats(scope) if not note.startswith("Settlement of")],
        )


@pages.get("/search")
def search_page(v: TheVisit) -> Response:
    words = v.query.get("q", "").strip()[:200]
    with v.call.reading() as log:
        scope = v.view.scope(log)
        projects, accounts = (search(scope, noun, words, ROWS + 1) for noun in ("project", "account"))
        exact = named_exactly(scope, words)
    if len(found := exact or [*projects, *accounts]) == 1 and words:
        return RedirectResponse((v.account if found[0].noun == "account" else v.project)(found[0].id), 303)
    projects, accounts = ([each for each in exact if each.noun == noun] + [each for each in rest if each not in exact]
                          for noun, rest in (("project", projects), ("account", accounts)))  # fmt: skip
    return v.render("search", words=words, projects=projects, accounts=accounts, most=ROWS)
