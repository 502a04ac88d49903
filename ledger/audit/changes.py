"""What changed between two positions of the ledger, figure by figure, and which fact caused it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import select

from domain.credits.catalog import ALL_BOOKS
from domain.decisions import Decision
from domain.events import Event
from domain.facts import ProjectProfile
from domain.postings import EARNED, Posting
from domain.submission import RefusedError
from domain.units import Unit, in_units
from domain.words import some
from ledger.audit.causes import caused
from ledger.audit.sentences import sentence, source_text
from ledger.event_log import EventLog
from ledger.tracking import Track, untracked
from projections import tables as t
from projections.reports import REPORTS
from projections.reports.base import Moment, Row, Scope, position_at
from projections.reports.exceptions import exceptions

COLUMNS = ("figure", "project", "account", "date", "detail", "before", "after", "change", "unit", "caused_by", "cause")
CAUSES_SHOWN = 3

# For each report: the columns that give a figure's account, date and detail, and the amounts that are figures.
_FIGURES: dict[str, tuple[tuple[str | None, str | None, str | None], dict[str, str]]] = {
    "values": ((None, "period_end", "component"), {"amount": "value"}),
    "bills": (
        ("account", "period_end", None),
        {
            "bill_credit": "bill_credit",
            "subscription_fee": "subscription_fee",
            "billed_kwh": "billed_kwh",
            "cbc": "cbc",
        },
    ),
    "payments": ((None, "date", None), {"paid": "payment", "admin_fee": "admin_fee", "to_pool": "to_pool"}),
    "credits": (("account", "date", "line"), {name: name for name in ("earned", "to_arrears", "paid", "charged")}),
    "forfeitures": ((None, "date", "reason"), {"amount": "forfeiture"}),
    "grace": ((None, "opened_on", None), {"at_risk": "at_risk"}),
    "balances": (("account", None, "bank"), {"balance": "balance"}),
}

Key = tuple[str, str, str | None, date | None]  # report, project, account, date


class Change(NamedTuple):
    figure: str
    project: str
    account: str | None
    day: date | None
    detail: str | None
    before: Decimal | None  # None on an exception
    after: Decimal | None
    unit: Unit | None
    causes: tuple[int, ...]


@dataclass(frozen=True)
class Difference:
    changes: list[Change]
    causes: dict[int, str]  # by event, of those that the changes name first
    recorded: list[str]  # the imports, voids and approvals in between

    @property
    def accounts(self) -> int:
        """How many have a figure that changed."""
        return len({change.account for change in self.changes if change.account and change.before is not None})

    def rows(self) -> Iterator[Row]:
        for figure, project, account, day, detail, before, after, unit, causes in self.changes:
            amounts = (before, after, None if before is None or after is None else after - before)
            texts = [self.causes[cause] for cause in causes[:CAUSES_SHOWN]]
            events = some([str(cause) for cause in causes], CAUSES_SHOWN)
            yield (figure, project, account, day, detail, *amounts, unit, events or None, " | ".join(texts) or None)


def between(log: EventLog, first: Moment, last: Moment | None) -> tuple[int, int]:
    """The positions of two recorded times. The second defaults to now."""
    after, through = (
        log.head if at is None else min(position_at(log.connection, at), log.head) for at in (first, last)
    )
    if after > through:
        raise RefusedError("the first time is later than the second")
    return after, through


def difference(
    log: EventLog,
    after: int,
    through: int,
    project: str | None = None,
    account: str | None = None,
    track: Track = untracked,
) -> Difference:
    """Between the ledger as it stood at position `after`, and at `through`."""
    connection = log.connection
    causes = _causes_by_figure(log, after, through)
    projects = {name for _, name, _, _ in causes} | _with_new_exceptions(log, after, through)
    asked = [Scope(connection, project, account, position=position).projects for position in (after, through)]
    projects = {name for name in projects if any(names is None or name in names for names in asked)}
    changes: list[Change] = []
    for name in track(sorted(projects), "Comparing", len(projects)):
        old, new = (Scope(connection, name, account, position=position) for position in (after, through))
        changes += _figures(name, old, new, causes)
        changes += _exceptions(name, old, new)
    named = {cause for change in changes for cause in change.causes[:CAUSES_SHOWN]}
    texts = {event.position: _cause_text(log, event) for event in log.events(named)}
    return Difference(changes, texts, list(_recorded(log, after, through)))


def _cause_text(log: EventLog, event: Event[Any]) -> str:
    return f"{sentence(log, event)} [{event.actor}; {source_text(event)}]"


def _causes_by_figure(log: EventLog, after: int, through: int) -> dict[Key, set[int]]:
    found: dict[Key, set[int]] = defaultdict(set)
    for event, by_entry, grace, usage in caused(log, after, through):
        if usage:
            found["bills", event.body.project, event.body.account, event.body.period_end] |= usage
        found["grace", event.body.project, None, None] |= grace
        for posting, causes in zip(event.entries, by_entry, strict=True):
            for key in _figures_of(event.body, posting):
                found[key] |= causes
    return found


def _figures_of(decision: Decision, posting: Posting) -> Iterator[Key]:
    project = decision.project
    if posting.source in EARNED:
        yield "values", project, None, decision.period_end
    if posting.target in ("bill", "fees", "cbc", "usage") or posting.kind == "conversion":
        yield "bills", project, posting.account, decision.period_end
    if posting.target in ("host_payment", "admin_fee", "forfeited"):
        yield "forfeitures" if posting.target == "forfeited" else "payments", project, None, decision.day
    if posting.target == "pool":
        yield "payments", project, None, decision.day
    if posting.source == "customer" or project in ALL_BOOKS:
        yield "credits", project, posting.account, decision.day
    if posting.into("bank"):
        yield "balances", project, posting.account, None
    if posting.into("host_bank"):
        yield "balances", project, None, None


def _with_new_exceptions(log: EventLog, after: int, through: int) -> set[str]:
    n, v, f = t.notices.c, t.verdicts.c, t.facts.c
    queries = [select(n.project).where(when > after, when <= through) for when in (n.position, n.until)]
    rejected = select(v.project).join(t.facts, f.position == v.ref).where(v.rule.is_not(None))
    queries += [rejected.where(when > after, when <= through) for when in (v.position, f.until)]
    described = select(f.owner).where(f.noun == ProjectProfile.noun)
    queries += [described.where(when > after, when <= through) for when in (f.position, f.until)]
    return {project for query in queries for project in log.connection.scalars(query.distinct())}


def _amounts(scope: Scope, report: str) -> dict[tuple[Any, ...], Decimal]:
    keys, figures = _FIGURES[report]
    return {
        (
            *(row[key] if key else None for key in keys),
            figure,
            "kWh" if column == "billed_kwh" else row.get("unit", "USD"),
            row.get("tou") or "",
        ): amount
        for row in REPORTS[report].records(scope)
        for column, figure in figures.items()
        if isinstance(amount := row[column], Decimal)
    }


def _figures(project: str, old: Scope, new: Scope, causes: dict[Key, set[int]]) -> Iterator[Change]:
    for report in _FIGURES:
        before, after = _amounts(old, report), _amounts(new, report)
        for key in sorted(before.keys() | after.keys()):
            account, day, detail, figure, unit, tou = key
            old_amount, new_amount = (amounts.get(key, in_units(0, unit)) for amounts in (before, after))
            if old_amount != new_amount:
                cause_key = (report, project, None if detail == "host" else account, None if report == "grace" else day)
                # The latest first: on a balance, that is the fact most likely to be asked about.
                found = tuple(sorted(causes.get(cause_key, ()), reverse=True))
                detail = " ".join(filter(None, [detail, tou])) or None
                yield Change(figure, project, account, day, detail, old_amount, new_amount, unit, found)


def _exceptions(project: str, old: Scope, new: Scope) -> Iterator[Change]:
    before, after = exceptions(old), exceptions(new)
    for figure, lines, others in (("exception_raised", after, set(before)), ("exception_cleared", before, set(after))):
        for line in lines:
            if line not in others:
                yield Change(
                    figure, project, line.account, line.day, f"{line.kind}: {line.detail}", None, None, None, ()
                )


def _recorded(log: EventLog, after: int, through: int) -> Iterator[str]:
    c = t.commits.c
    for event in log.events(
        log.connection.scalars(select(c.position).where(c.position > after, c.position <= through))
    ):
        if event.source.name != "settle":
            yield f"{event.recorded_at.isoformat(timespec='microseconds')} {event.actor}: {sentence(log, event)}"
