"""Host periods whose credit has not reached a member's bill. The state's standard is 75 days."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby

from sqlalchemy import func, select

from domain.calendar import BEGINNING, DAY, add_months, add_years
from domain.decisions import BillSettled, PeriodSettled
from domain.facts import Bill
from domain.words import counted
from projections import tables as t
from projections.reports.warnings.base import Alert, Watched

DUE_DAYS, LATE_DAYS = 60, 75
d, e, n = t.decisions.c, t.entries.c, t.notices.c


def late_credit(watched: Watched) -> Iterator[Alert]:
    cutoff = watched.today - DUE_DAYS * DAY
    for account, period_end, cents, cause, action in (*_unvalued(watched, cutoff), *_unbilled(watched, cutoff)):
        age = (watched.today - period_end).days
        detail = f"The host period ended {age} days ago, and {cause}"
        yield Alert("credit_late" if age >= LATE_DAYS else "credit_due", account, period_end, cents, detail, action)


def _unvalued(watched: Watched, cutoff: date) -> Iterator[tuple[str, date, None, str, str]]:
    """Credit that no member has yet, because the period is not billed, not settled or not read."""
    view, host, profile = watched.scope.view, watched.host, watched.profile
    opening = view.opening(watched.project)
    term_end = add_years(profile.interconnected_on, watched.tariff.on(profile.eligible_on).term_years) - DAY
    bills = view.of(Bill, [host], opening.day if opening else BEGINNING, watched.today)
    query = select(d.period_end).where(*watched.rows_of(t.decisions), d.name == PeriodSettled.stored_as)
    settled = set(watched.connection.scalars(query))
    for bill in bills:
        earns = bill.period_end >= profile.interconnected_on and bill.period_start <= term_end
        if earns and bill.period_end <= cutoff and bill.period_end not in settled:
            action = "Run `hostbank settle`. If the period is held, `hostbank report exceptions` says what it lacks."
            yield host, bill.period_end, None, "it has not been settled", action
    start = max([profile.interconnected_on, *(bill.period_end + DAY for bill in bills)])
    start = opening.billed_through if opening and not bills else start
    ended = any(bill.final for bill in bills) or (opening and (opening.one("host_closed") or opening.one("term_ended")))
    if not ended and start <= term_end and (expected := add_months(start, 1) - DAY) <= cutoff:
        cause = f"no host bill covers it, or any day from {start} on"
        yield host, expected, None, cause, "Import the host's bills and reads, then run `hostbank settle`."
    unread = select(d.period_end, func.sum(n.hours)).join_from(t.notices, t.decisions, n.position == d.position)
    unread = unread.where(*watched.rows_of(t.notices), n.kind.in_(["missing_reads", "estimated_reads"]))
    for end, hours in watched.connection.execute(unread.where(d.period_end <= cutoff).group_by(d.period_end)):
        cause = f"{counted(hours, 'hour')} of it earned nothing for want of actual reads"
        yield host, end, None, cause, "Import the actual reads, then run `hostbank settle`."


def _unbilled(watched: Watched, cutoff: date) -> Iterator[tuple[str, date, int, str, str]]:
    """Credit that is in a member's bank, and has not yet met a bill of that member."""
    served = (*watched.rows_of(t.decisions), d.name == BillSettled.stored_as, d.withheld.is_(None))
    last_bills = dict(
        watched.connection.execute(select(d.account, func.max(d.day)).where(*served).group_by(d.account)).tuples().all()
    )
    since = min((last_bills.get(account, BEGINNING) for account in watched.banks), default=watched.today)
    keys = (e.account, e.period_end, e.day)
    created = (e.target == "bank", e.source.in_(["undivided", "value_stack"]), e.day > since, e.period_end <= cutoff)
    query = select(*keys, func.sum(e.cents)).where(*watched.rows_of(t.entries), *created).group_by(*keys)
    for account, rows in groupby(watched.connection.execute(query.order_by(*keys)), key=lambda row: row[0]):
        last = last_bills.get(account)
        waiting = [(end, cents) for _, end, day, cents in rows if cents and day > (last or BEGINNING)]
        if waiting and account in watched.banks:
            cause = f"this member has had no bill that could take its credit{f' since {last}' if last else ''}"
            cause += f"; {counted(len(waiting) - 1, 'later period')} are as late" if len(waiting) > 2 else ""
            cents = min(watched.banks[account], sum(cents for _, cents in waiting))
            yield (
                account,
                waiting[0][0],
                cents,
                cause,
                "Have billing issue the member's bill, then import and settle it.",
            )
