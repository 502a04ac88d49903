"""The reports on what needs a person."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Row as Found
from sqlalchemy import and_, func, select

from domain.calendar import time_text
from domain.money import money_text
from domain.words import counted
from projections import tables as t
from projections.entry_view import moves, net_of
from projections.program_view import pooled_projects
from projections.reports.base import Report, Row, Scope
from projections.reports.eligibility import ineligible

ACTIONS = {
    "held": "Import what is missing, then settle. The group's later bills wait until then.",
    "missing_reads": "These hours earned nothing. Import their actual reads, or a net meter's registers, then settle.",
    "estimated_reads": "These hours earned nothing. Import their actual reads, then settle.",
    "missing_peak_read": "This read sets a whole year's credit. Import the actual read, then settle.",
    "bill_gap": "These days earned nothing. Import the host bill that covers them, then settle.",
    "negative_period": "Check the prices and reads. If they are right, the utility bears the difference.",
    "unpaid_disbursement": "Tell the host. The rest is not carried over, and needs a new request.",
    "practicable": "Judge whether the host distributed all that it could. Nothing was forfeited for this.",
    "bill_after_closure": "The period earned nothing. Correct the final bill, or void this one.",
    "manual_adjustment": "A restatement changed what this adjustment met. If the result is wrong, propose another.",
    "cbc_unknown": "The bill has no CBC yet. Import the rate, or correct the project's row, then settle.",
    "service_class": "The bill was netted as its registers stand. If billing used the wrong class, correct the bill.",
    "charge_unknown": "The bill lacks that charge. Import the rate, or correct the project's row, then settle.",
    "payment_withheld": "Import a current request once it is paid up, or a new owner's recertify. The next bill pays.",
    "enrolment_rejected": "Tell the customer. If it was recorded wrongly, correct or void it.",
    "not_shared": "Nothing, unless the upgrade or its use was recorded wrongly.",
    "ineligible": "Credit goes on as the project's row says. If that row or the account's is wrong, correct it.",
    "rejected": "Tell the host, who may file again. If it was recorded wrongly, correct or void it.",
    "host_overpaid": "It comes off the host's next payments. If none will follow, recover it from the host.",
}
_HOURS = {
    "missing_reads": "no complete read",
    "estimated_reads": "only an estimate",
    "missing_peak_read": "no actual read in the peak",
}


class Line(NamedTuple):
    project: str
    account: str | None
    day: date
    kind: str
    detail: str
    rule: str


def _rejected(scope: Scope) -> list[Found[Any]]:
    v, f = t.verdicts.c, t.facts.c
    query = select(t.verdicts).join(t.facts, f.position == v.ref)
    query = query.where(v.rule.is_not(None), t.standing_at(t.facts, scope.position), *scope.by_project(t.verdicts))
    return list(
        scope.connection.execute(query.order_by(v.project, v.day, v.request, v.account.nulls_first(), f.identity))
    )


def _rejections(scope: Scope) -> Iterator[Row]:
    yield from ((row.project, row.day, row.request, row.account, row.rule, row.reason) for row in _rejected(scope))
    n = t.notices.c
    query = select(n.project, n.day, n.account, n.rule, n.detail).where(n.kind == "enrolment_rejected")
    for project, day, *rest in sorted(scope.connection.execute(query.where(*scope.by_account(t.notices)))):
        yield (project, day, "enrolment", *rest)


def _notices(scope: Scope) -> Iterator[Line]:
    """A run of hours is one line, also across bills, and a peak hour is named once for its whole year."""
    n = t.notices.c
    wanted = and_(*scope.by_project(t.notices))
    if scope.account:  # a program may hold an account's first bill, before anything else ties the two
        wanted |= and_(*scope.by_account(t.notices))
    query = (
        t.notices.select()
        .where(wanted)
        .order_by(n.project, n.kind, n.first_hour.nulls_first(), n.day, n.position, n.line)
    )
    runs: list[tuple[Line, int, int]] = []
    for row in scope.connection.execute(query):
        line = Line(row.project, row.account, row.day, row.kind, row.detail, row.rule)
        if row.first_hour is None:
            yield line
        elif (
            runs
            and (runs[-1][0].project, runs[-1][0].kind) == (line.project, line.kind)
            and runs[-1][2] >= row.first_hour
        ):
            runs[-1] = (*runs[-1][:2], max(runs[-1][2], row.first_hour + row.hours))
        else:
            runs.append((line, row.first_hour, row.first_hour + row.hours))
    for line, first, end in runs:
        hours = counted(end - first, "hour")
        yield line._replace(detail=f"{_HOURS[line.kind]} for {hours}, {time_text(60 * first)} to {time_text(60 * end)}")


def _overpayments(scope: Scope) -> Iterator[Line]:
    query = t.payments.select().where(*scope.by_project(t.payments)).order_by(t.payments.c.position)
    for row in {row.project: row for row in scope.connection.execute(query)}.values():
        if row.overpaid_cents:
            detail = f"the host has been paid {money_text(row.overpaid_cents)} more than its restated payments"
            yield Line(row.project, None, row.day, "host_overpaid", detail, "23.7.5.d")


def _withheld(scope: Scope) -> Iterator[Line]:
    e = t.entries.c
    own = (e.project.in_(pooled_projects(scope.view)), moves("withheld"), *scope.by_project(t.entries))
    query = select(e.project, func.max(e.day), net_of("withheld")).where(*own).group_by(e.project)
    for project, day, cents in scope.connection.execute(query):
        if cents:
            detail = f"{money_text(cents)} of its payments is withheld, for arrears or until a new owner applies"
            yield Line(project, None, day, "payment_withheld", detail, "40.f.v")


def exceptions(scope: Scope) -> list[Line]:
    hosts = {project: host for host, project in scope.view.hosts.items()}
    lines = [*_notices(scope), *_overpayments(scope), *_withheld(scope)]
    lines += [Line(p.project, None, p.eligible_on, "ineligible", cause, rule) for p, (rule, cause) in ineligible(scope)]
    lines += [
        Line(row.project, row.account, row.day, "rejected", f"{row.request}: {row.reason}", row.rule)
        for row in _rejected(scope)
    ]
    # What concerns another satellite alone is no business of this account's.
    lines = [line for line in lines if scope.account in (None, line.account or scope.account, hosts.get(line.project))]
    lines = [line._replace(account=line.account or hosts.get(line.project, "")) for line in lines]
    return sorted(lines, key=lambda line: (line.kind != "held", line.project, line.day))


def _exceptions(scope: Scope) -> Iterator[Row]:
    return ((*line, ACTIONS[line.kind]) for line in exceptions(scope))


REPORTS = (
    Report(
        "rejections",
        ("project", "received_on", "request", "account", "rule", "reason"),
        _rejections,
    ),
    Report(
        "exceptions",
        ("project", "account", "date", "kind", "detail", "rule", "action"),
        _exceptions,
    ),
)
