"""A project: its value, its hours, its host bank, its members and forms."""

from collections import Counter, defaultdict
from datetime import date
from functools import partial
from typing import Any

from fastapi import Response

from api.console.access import console_pages
from api.console.drawings import Hour, bank_chart, hourly_chart, value_chart
from api.console.pages.accounts import timeline
from api.console.visit import TheVisit, Visit, whole_number
from api.downloads import statement_file, statement_format
from api.parsing import parse_day, parse_month
from api.viewing import PathId
from domain.bills import Bill
from domain.calendar import DAY, day_of, days, hours_of
from domain.facts import AllocationForm, ProjectProfile
from domain.money import exact_sum
from domain.series import MeterRead, PricesPublished, standing_prices
from domain.submission import NotFoundError, bad_option
from domain.units import to_amount
from domain.valuation.meter import Meter
from ledger.audit.sentences import sentence
from projections import membership, trends
from projections.directory import names_of
from projections.lookup import billed_months, caveats, project_in, units_in
from projections.reports import REPORTS
from projections.reports.base import Scope
from projections.roster_view import load_docket
from projections.statements.host import host_statement
from projections.wording import KINDS

pages = console_pages()
SPANS = {1: "A day", 7: "A week", 31: "31 days"}


def _heading(scope: Scope) -> dict[str, Any]:
    profile = project_in(scope)
    docket = load_docket(scope.view, profile.project)
    return {
        "project": profile.project,
        "profile": profile,
        "billed_months": billed_months(scope, profile.host_account),
        "switch": docket.switch if docket and docket.switch and docket.switch.day <= scope.on else None,
        "opt_in": docket.opt_in if docket and docket.compensation_asked(scope.on) == "value_stack" else None,
        "utility": scope.view.utilities[profile.project],
        "host_name": names_of(scope, "account", [profile.host_account])[profile.host_account],
        "notes": list(caveats(scope)),
    }


@pages.get("/projects")
def projects_page(v: TheVisit) -> Response:
    with v.call.reading() as log:
        view = v.view.scope(log).view
        return v.render(
            "projects", utilities=view.utilities, **v.page_of([view.projects[p] for p in sorted(view.projects)])
        )


def _hours(scope: Scope, profile: ProjectProfile, first: date, last: date) -> list[Hour]:
    """Injection as valuation nets it."""
    meter = Meter(partial(scope.view.batches, MeterRead.noun, profile.host_account))
    published = standing_prices(scope.view.batches(PricesPublished.noun, profile.zone, first.replace(day=1), last))
    prices = {price.start // 60: price.lbmp for price, _ in published.items()}
    read = ((hour, meter.hour(hour)) for day in days(first, last) for hour, _ in hours_of(day))
    return [Hour(hour, None if own.fault else own.injection_kwh, prices.get(hour)) for hour, own in read]


def _hourly(v: Visit, scope: Scope, profile: ProjectProfile) -> dict[str, Any]:
    """By default, the last week of the host's last bill."""
    if (count := v.given("days", whole_number) or 7) not in SPANS:
        raise bad_option("days", f"it must be one of {', '.join(map(str, SPANS))}")
    billed = scope.view.of(Bill, [profile.host_account], last=scope.on)
    latest = max((bill.period_end for bill in billed), default=profile.interconnected_on + (count - 1) * DAY)
    first = v.given("from", parse_day) or latest - (count - 1) * DAY
    hours = _hours(scope, profile, first, min(first + (count - 1) * DAY, scope.on))
    by_day = defaultdict(list)
    for hour in hours:
        by_day[day_of(hour.hour)].append(hour)
    rows = [
        (
            day,
            exact_sum(hour.injection_kwh for hour in own if hour.injection_kwh),
            sum(hour.injection_kwh is None for hour in own),
            *(pick((hour.lbmp for hour in own if hour.lbmp is not None), default=None) for pick in (min, max)),
        )
        for day, own in by_day.items()
    ]
    has_any = any(hour.injection_kwh is not None or hour.lbmp is not None for hour in hours)
    steps = {"earlier": first - count * DAY, "later": first + count * DAY}
    return {
        "first": first,
        "days": count,
        "spans": SPANS,
        "chart": hourly_chart(hours) if has_any else None,
        "rows": rows,
    } | steps


@pages.get("/projects/{project}")
def project_page(v: TheVisit, project: PathId) -> Response:
    def link(figure: str, day: date) -> str:
        if figure == "forfeiture":
            return v.explain(figure, project=project, day=day, unit=unit)
        return v.explain("value", project=project, day=day, component=figure)

    with v.call.reading() as log:
        scope = v.view.scope(log, project)
        earned = list(REPORTS["values"].records(scope))
        unit = v.unit or units_in(scope)[0]
        # A monetary net meter earns kWh, and banks dollars.
        earned_in = unit if any(row["unit"] == unit for row in earned) or not earned else earned[-1]["unit"]
        heading, bank = _heading(scope), trends.host_bank_by_day(scope, unit)
        values: dict[date, Counter[str]] = defaultdict(Counter)
        for row in (row for row in earned if row["unit"] == earned_in):
            values[row["period_end"]][row["component"]] += to_amount(row["amount"], earned_in)
        components = [name for name in KINDS if any(name in parts for parts in values.values())]
        grace, forfeitures, payments = (
            [row for row in REPORTS[name].records(scope) if row.get("unit", unit) == unit]
            for name in ("grace", "forfeitures", "payments")
        )
        forfeited: Counter[date] = Counter()
        for row in forfeitures:
            forfeited[row["date"]] += to_amount(row["amount"], unit)
        ever_banked = any(amount for _, amount in bank) or forfeited
        return v.render(
            "project",
            **heading,
            values=dict(sorted(values.items(), reverse=True)),
            components=components,
            unit=unit,
            units=units_in(scope),
            earned_in=earned_in,
            value_chart=value_chart(values, components, earned_in, link) if values else None,
            hourly=_hourly(v, scope, heading["profile"]),
            host_bank=bank[-1][1] if bank else 0,
            bank_chart=bank_chart(bank, trends.low_marks(scope, unit), forfeited, unit, link) if ever_banked else None,
            grace=grace,
            forfeitures=forfeitures,
            payments=payments[::-1],
        )


@pages.get("/projects/{project}/members")
def members_page(v: TheVisit, project: PathId) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log, project)
        heading, members = _heading(scope), membership.members(scope)
        page = v.page_of(members)
        names = names_of(scope, "account", (member.account for member in page["rows"]))
        present = sum(not (member.left_on or member.closed_on) for member in members)
        return v.render(
            "project_members", **heading, **page, names=names, present=present, former=len(members) - present
        )


@pages.get("/projects/{project}/forms")
def forms_page(v: TheVisit, project: PathId) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log, project)
        heading, page = _heading(scope), v.page_of(membership.papers(scope))
        texts = {paper.fact.ref: sentence(log, log.event(paper.fact.ref)) for paper in page["rows"]}
        return v.render("project_forms", **heading, **page, texts=texts)


@pages.get("/projects/{project}/forms/{event}")
def form_page(v: TheVisit, project: PathId, event: str) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log, project)
        heading = _heading(scope)
        for paper in membership.papers(scope):
            if isinstance(form := paper.fact, AllocationForm) and str(form.ref) == event:
                page = v.page_of(form.shares)
                names = names_of(scope, "account", (account for account, _ in page["rows"]))
                total = exact_sum(percent for _, percent in form.shares)
                return v.render("project_form", **heading, **page, paper=paper, names=names, total=total)
    raise NotFoundError(f"project {project} has no such form")


@pages.get("/projects/{project}/timeline")
def timeline_page(v: TheVisit, project: PathId) -> Response:
    with v.call.reading() as log:
        scope = v.view.scope(log, project)
        return v.render("project_timeline", **_heading(scope), **v.page_of(timeline(log, scope)))


@pages.get("/projects/{project}/statement")
def statement(v: TheVisit, project: PathId) -> Response:
    with v.call.reading() as log:
        made = host_statement(v.view.scope(log, project), v.given("month", parse_month))
    return statement_file(made, v.given("format", statement_format) or "html", project)
