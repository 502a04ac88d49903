"""A host's monthly statement: generation, value, each satellite's part, fees and the host bank."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from sqlalchemy import func, select

from domain.calendar import month_end, month_of
from domain.decisions import PeriodSettled
from domain.facts import POOLED
from domain.money import EXACT, dollars
from domain.postings import EARNED, Book, Posting, net
from domain.submission import NotFoundError, bad_option
from domain.units import Unit, in_units
from domain.words import some
from projections import tables as t
from projections.lookup import name_of, project_in, units_in
from projections.reports.base import Row, Scope
from projections.reports.money import grace_periods
from projections.statements.base import (
    Section,
    Statement,
    as_of,
    held_before,
    is_share,
    lines,
    named,
    roll,
    share_table,
    titled,
    totalled,
)
from projections.statements.bills import bill_section, bills_between, payment_section, program_section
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

    def held(book: Book, unit: Unit) -> int:
        return sum(held_before(scope, first, book, unit, e.project == project).values())

    units = sorted({*units_in(scope), *(posting.unit for posting in postings if posting.into("bank"))})
    fees_held, fees, value = held("fees", "USD"), _moves(postings, "fees", "USD"), list(_components(postings))
    of_host = Scope(scope.connection, project, host, scope.on, position=scope.position)
    sections = [
        _generation(periods),
        _netting(periods),
        totalled("Value by component", ("Component", "Rule", "Amount"), value, 2)
        if value or units == ["USD"]
        else None,
        *(roll("Host bank", unit, held("host_bank", unit), _moves(postings, "host_bank", unit)) for unit in units),
        bill_section("The host's bills", bills_between(of_host, first, last))
        if any(period.billed_wh is not None for period in periods)
        else None,
        roll("Subscription fees held for the host", "USD", fees_held, fees) if fees or fees_held else None,
        payment_section("Payments to the host", scope, first, last),
        program_section(of_host, first, last),
        *(_grace(scope, project, last, unit) for unit in units),
        *(
            _satellites(scope, project, first, periods, postings, unit)
            for unit in units
            if profile.program not in ("on_site", *POOLED) or any(posting.into("bank") for posting in postings)
        ),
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
        if posting.source in (*EARNED, "utility") and posting.unit == "USD":
            totals[KINDS[posting.kind], posting.rule] += posting.amount
    return ((*key, dollars(cents)) for key, cents in totals.items())


def _netting(periods: Sequence[PeriodSettled]) -> Section | None:
    rows: list[Row] = [
        (period.period_end, tou.replace("_", "-") or None, delivered, received, EXACT.subtract(received, delivered))
        for period in periods
        for tou, delivered, received, _ in period.nettings
    ]
    columns = ("Period to", "Time of use", "Delivered, kWh", "Received, kWh", "Net")
    return Section("Netting", columns, rows) if rows else None


def _moves(postings: Sequence[Posting], book: Book, unit: Unit) -> list[tuple[str, int]]:
    moves = [(named(posting), amount) for posting in postings if (amount := net([posting], book, unit))]
    return sorted(moves, key=lambda move: move[1] < 0)


def _grace(scope: Scope, project: str, last: date, unit: Unit) -> Section | None:
    found = grace_periods(
        scope.connection, [g.project == project, g.day <= last, g.unit == unit, t.standing_at(t.grace, scope.position)]
    )
    rows: list[Row] = [
        (row.opened_on, in_units(row.opening_amount, unit), row.low_mark_on, in_units(row.low_mark, unit))
        for row in found.values()
        if not row.ended_on
    ]
    note = "A low mark falls only when the host bank does, and is forfeited when its period ends (Rule 23.8)."
    note += " Two open periods hold the same credit, so their amounts do not add." * (len(rows) > 1)
    columns = ("Opened", "Bank then", "Low mark since", "At risk")
    return Section(titled("Open grace periods", unit), columns, rows, note=note) if rows else None


def _satellites(
    scope: Scope, project: str, first: date, periods: Sequence[PeriodSettled], postings: Sequence[Posting], unit: Unit
) -> Section:
    opening = held_before(scope, first, "bank", unit, e.project == project)
    shares = share_table(scope, periods[-1]) if periods else {}
    own: dict[str, list[Posting]] = defaultdict(list)
    for posting in postings:
        if net([posting], "bank", unit):
            own[posting.account].append(posting)
    accounts = sorted({*shares, *own, *(account for account, cents in opening.items() if cents)})
    profiles, rows = scope.view.profiles(accounts), list[Row]()
    for account in accounts:
        moved, start = own[account], opening.get(account, 0)
        received = sum(posting.amount for posting in moved if is_share(posting))
        fee, change = net(moved, "fees"), net(moved, "bank", unit)
        credit = net(moved, "bill") + net(moved, "converted", "kWh")
        amounts = (start, received, change - received + fee + credit, fee + credit, fee, credit, start + change)
        name = profiles[account][-1].name if account in profiles else ""
        rows.append((account, name, shares.get(account), *(in_units(amount, unit) for amount in amounts)))
    note = "Other: disbursements, annual allocations, adjustments, opening balances, and returns to the host."
    for cause, why in WITHHELD.items():
        if kept := sorted({account for period in periods for account, found in period.withheld if found == cause}):
            note += f" The share of {some(kept)} stayed with the host: {why}."
    if unit == "USD":
        return totalled("Satellites", _SATELLITE_COLUMNS, rows, 2, note)
    kept_columns = [n for n, name in enumerate(_SATELLITE_COLUMNS) if name not in ("Subscription fee", "Bill credit")]
    columns = tuple(_SATELLITE_COLUMNS[n] for n in kept_columns)
    return totalled(titled("Satellites", unit), columns, [tuple(row[n] for n in kept_columns) for row in rows], 2, note)
