"""A host's monthly statement: generation, value, each satellite's part, fees and the host bank."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from sqlalchemy import func, select

from domain.calendar import month_end, month_of
from domain.decisions import PeriodSettled
from domain.money import dollars
from domain.postings import Book, Posting, net
from domain.submission import NotFoundError, bad_option
from domain.words import some
from projections import tables as t
from projections.lookup import name_of, project_in
from projections.reports import REPORTS
from projections.reports.base import Row, Scope
from projections.reports.money import grace_periods
from projections.statements.base import (
    Section,
    Statement,
    as_of,
    held_before,
    lines,
    roll,
    share_table,
    totalled,
)
from projections.wording import KINDS, WITHHELD, period_text

e, d, g = t.entries.c, t.decisions.c, t.grace.c
_SATELLITE_COLUMNS = (
    "Account", "Name", "Share, %", "Bank at start", "Credit received", "Other", "Credit applied", "Subscription fee",
    "Bill credit", "Bank at end",
)  # fmt: skip


def host_statement(scope: Scope, month: date | None = None) -> Statement:
    """Of the scope's project, for bills dated in one month: by default that of its last host bill."""
    profile = project_in(scope)
    project, host = profile.project, profile.host_account
    settled = (d.name == PeriodSettled.stored_as, *scope.by_project(t.decisions))
    if not (day := month or scope.connection.scalar(select(func.max(d.day)).where(*settled))):
        raise NotFoundError(f"no host bill of {project} has been settled yet")
    first, last = month_of(day), min(month_end(day), scope.on)
    if first > last:
        raise bad_option("month", f"the month starts after {scope.on}")
    bodies = scope.connection.scalars(select(d.body).where(*settled, d.day.between(first, last)).order_by(d.period_end))
    periods = [PeriodSettled.model_validate_json(body) for body in bodies]
    postings = [line.posting for line in lines(scope, first, last, e.project == project)]

    def held(book: Book) -> int:
        return sum(held_before(scope, first, book, e.project == project).values())

    fees_held, fees = held("fees"), _moves(postings, "fees")
    sections = [
        _generation(periods),
        totalled("Value by component", ("Component", "Rule", "Amount"), list(_components(postings)), 2),
        roll("Host bank", held("host_bank"), _moves(postings, "host_bank")),
        roll("Subscription fees held for the host", fees_held, fees) if fees or fees_held else None,
        _payments(scope, first, last),
        _grace(scope, project, last),
        _satellites(scope, project, first, periods, postings),
    ]
    return Statement(
        f"Host statement, {first:%B %Y}",
        [
            ("Project", f"{profile.name} ({project})"),
            ("Host", f"{name_of(scope.view, host)}, account {host}"),
            ("Bills dated", period_text(first, last)),
            *as_of(scope),
        ],
        list(filter(None, sections)),
    )


def _generation(periods: Sequence[PeriodSettled]) -> Section:
    rows: list[Row] = [
        (
            period_text(period.period_start, period.period_end),
            period.dated,
            period.injection_kwh,
            sum(notice.hours for notice in period.notices if notice.kind in ("missing_reads", "estimated_reads")),
        )
        for period in periods
    ]
    return Section("Generation", ("Period", "Billed", "Injected, kWh", "Hours without an actual read"), rows)


def _components(postings: Sequence[Posting]) -> Iterator[Row]:
    totals: Counter[tuple[str, str]] = Counter()
    for posting in sorted(postings, key=lambda posting: list(KINDS).index(posting.kind)):
        if posting.source in ("value_stack", "utility"):
            totals[KINDS[posting.kind], posting.rule] += posting.cents
    return ((*key, dollars(cents)) for key, cents in totals.items())


def _moves(postings: Sequence[Posting], book: Book) -> list[tuple[str, int]]:
    moves = [(KINDS[posting.kind], cents) for posting in postings if (cents := net([posting], book))]
    return sorted(moves, key=lambda move: move[1] < 0)


def _payments(scope: Scope, first: date, last: date) -> Section | None:
    report = REPORTS["payments"]
    found = report.records(scope)
    rows = [tuple(row[name] for name in report.columns[1:]) for row in found if first <= row["date"] <= last]
    columns = ("Date", "Subscription fees", "Admin fee", "Due", "First issued", "Remitted")
    note = "Where due and remitted differ, an overpayment comes off later payments." * any(
        row[3] != row[5] for row in rows
    )
    return Section("Payments to the host", columns, rows, note=note) if rows else None


def _grace(scope: Scope, project: str, last: date) -> Section | None:
    found = grace_periods(
        scope.connection, [g.project == project, g.day <= last, t.standing_at(t.grace, scope.position)]
    )
    rows: list[Row] = [
        (row.opened_on, dollars(row.opening_cents), row.low_mark_on, dollars(row.low_mark_cents))
        for row in found.values()
        if not row.ended_on
    ]
    note = "A low mark falls only when the host bank does, and is forfeited when its period ends (Rule 23.8)."
    note += " Two open periods hold the same credit, so their amounts do not add." * (len(rows) > 1)
    return (
        Section("Open grace periods", ("Opened", "Bank then", "Low mark since", "At risk"), rows, note=note)
        if rows
        else None
    )


def _satellites(
    scope: Scope, project: str, first: date, periods: Sequence[PeriodSettled], postings: Sequence[Posting]
) -> Section:
    opening = held_before(scope, first, "bank", e.project == project)
    shares = share_table(scope, periods[-1]) if periods else {}
    own: dict[str, list[Posting]] = defaultdict(list)
    for posting in postings:
        if net([posting], "bank"):
            own[posting.account].append(posting)
    accounts = sorted({*shares, *own, *(account for account, cents in opening.items() if cents)})
    profiles, rows = scope.view.profiles(accounts), list[Row]()
    for account in accounts:
        moved, start = own[account], opening.get(account, 0)
        received = sum(posting.cents for posting in moved if posting.source in ("value_stack", "undivided"))
        fee, credit, change = net(moved, "fees"), net(moved, "bill"), net(moved, "bank")
        amounts = (start, received, change - received + fee + credit, fee + credit, fee, credit, start + change)
        name = profiles[account][-1].name if account in profiles else ""
        rows.append((account, name, shares.get(account), *map(dollars, amounts)))
    note = "Other: disbursements, annual allocations, adjustments, opening balances, and returns to the host."
    for cause, why in WITHHELD.items():
        if named := sorted({account for period in periods for account, found in period.withheld if found == cause}):
            note += f" The share of {some(named)} stayed with the host: {why}."
    return totalled("Satellites", _SATELLITE_COLUMNS, rows, 2, note)
