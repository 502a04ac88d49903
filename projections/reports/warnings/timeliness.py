"""Host periods whose credit has not reached a member's bill. The state's standard is 75 days."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from sqlalchemy import func, select

from domain.bills import Bill
from domain.calendar import BEGINNING, DAY, add_months
from domain.decisions import BillSettled, PeriodSettled
from domain.facts import POOLED
from domain.words import counted
from projections import tables as t
from projections.reports.warnings.base import Alert, Watched
from projections.wording import WITHHELD

DUE_DAYS, LATE_DAYS = 60, 75
d, e, n = t.decisions.c, t.entries.c, t.notices.c
_WITHHELD_ACTIONS = {
    "suspended": "Have its hosts lower their percentages.",
    "moving": "Import and settle the old host's next bill, which releases it.",
}


def late_credit(watched: Watched) -> Iterator[Alert]:
    cutoff = watched.today - DUE_DAYS * DAY
    if watched.profile.program in ("on_site", *POOLED):  # the standard is for members
        return
    unvalued = _unvalued(watched, cutoff) if watched.unit == "USD" else ()
    for account, period_end, amount, cause, action in (*unvalued, *_unbilled(watched, cutoff)):
        age = (watched.today - period_end).days
        detail = f"The host period ended {age} days ago, and {cause}"
        yield Alert("credit_late" if age >= LATE_DAYS else "credit_due", account, period_end, amount, detail, action)


def _unvalued(watched: Watched, cutoff: date) -> Iterator[tuple[str, date, None, str, str]]:
    """Credit that no member has yet, because the period is not billed, not settled or not read."""
    view, host, profile = watched.scope.view, watched.host, watched.profile
    opening = view.opening(watched.project)
    term_end = watched.docket.term_last_day
    bills = view.of(Bill, [host], opening.day if opening else BEGINNING, watched.today)
    query = select(d.period_end).where(*watched.rows_of(t.decisions), d.name == PeriodSettled.stored_as)
    settled = set(watched.connection.scalars(query))
    for bill in bills:
        earns = bill.period_end >= profile.interconnected_on and bill.period_start <= term_end
        if earns and bill.period_end <= cutoff and bill.period_end not in settled:
            action = "Settle. If the period is held, the exceptions report says what it lacks."
            yield host, bill.period_end, None, "it has not been settled", action
    for start, end in _uncovered(watched, bills, term_end):
        if (expected := min(add_months(start, 1) - DAY, end)) <= cutoff:
            cause = f"no host bill covers the days from {start} {f'to {end}' if end < term_end else 'on'}"
            yield host, expected, None, cause, "Import the host's bills and reads, then settle."
    unread = select(d.period_end, func.sum(n.hours)).join_from(t.notices, t.decisions, n.position == d.position)
    unread = unread.where(*watched.rows_of(t.notices), n.kind.in_(["missing_reads", "estimated_reads"]))
    if periods := sorted(watched.connection.execute(unread.where(d.period_end <= cutoff).group_by(d.period_end))):
        (end, hours), more = periods[0], len(periods) - 1
        cause = f"{counted(hours, 'hour')} of it earned nothing for want of actual reads"
        cause += f", as did hours of {counted(more, 'later period')}" * bool(more)
        yield host, end, None, cause, "Import the reads that the exceptions report lists, then settle."


def _uncovered(watched: Watched, bills: Sequence[Bill], term_end: date) -> Iterator[tuple[date, date]]:
    """The stretches of the term that no host bill covers."""
    opening, start = watched.scope.view.opening(watched.project), watched.profile.interconnected_on
    if opening and (opening.one("host_closed") or opening.one("term_ended")):
        return
    bills = sorted(bills, key=lambda bill: bill.period_start)
    start = max([start, *(form.received_on for form in watched.docket.regular[:1])])  # no member is owed before
    if opening:
        start = bills[0].period_start if bills else opening.billed_through
    for bill in bills:
        if start < bill.period_start and start <= term_end:
            yield start, min(bill.period_start - DAY, term_end)
        start = max(start, bill.period_end + DAY)
    if start <= term_end and not any(bill.final for bill in bills):
        yield start, term_end


def _unbilled(watched: Watched, cutoff: date) -> Iterator[tuple[str, date, int, str, str]]:
    """Credit that is in a member's bank, and has not yet met a bill of that member."""
    bills = select(d.account, d.withheld, func.max(d.day)).where(
        *watched.rows_of(t.decisions), d.name == BillSettled.stored_as
    )
    latest = sorted(watched.connection.execute(bills.group_by(d.account, d.withheld)).tuples(), key=lambda row: row[2])
    last_bills = {account: day for account, withheld, day in latest if withheld is None}
    withheld = {account: cause for account, cause, _ in latest}
    since = min((last_bills.get(account, BEGINNING) for account in watched.banks), default=watched.today)
    keys = (e.account, e.period_end, e.day)
    created = (
        e.target == "bank",
        e.source.in_(["undivided", "value_stack"]) | (e.kind == "bank_allocation"),
        e.unit == watched.unit,
        e.day > since,
        e.period_end <= cutoff,
    )
    query = select(*keys, func.sum(e.amount)).where(*watched.rows_of(t.entries), *created).group_by(*keys)
    for account, rows in groupby(watched.connection.execute(query.order_by(*keys)), key=lambda row: row[0]):
        last, bank = last_bills.get(account), watched.banks.get(account)
        waiting = [(end, cents) for _, end, day, cents in rows if cents and day > (last or BEGINNING)]
        if not waiting or not bank:
            continue
        cause = f"this member has had no bill{f' since {last}' if last else ''}"
        action = "Have billing issue the member's bill, then import and settle it."
        if reason := withheld.get(account):
            cause = f"its bills may not draw on its bank of {watched.text(bank)}: {WITHHELD[reason]}"
            action = _WITHHELD_ACTIONS[reason]
        cause += f". In all, {len(waiting)} periods wait" * (len(waiting) > 1)
        yield account, waiting[0][0], min(bank, sum(cents for _, cents in waiting)), cause, action
