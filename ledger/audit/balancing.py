"""The checks of double entry: entries add up to their decisions, clearing books clear, and no bank is overdrawn."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from sqlalchemy import Connection, Integer, func, select

from domain.calendar import BEGINNING
from domain.decisions import Decision
from domain.money import money_text
from domain.postings import Book, Posting, net
from domain.units import credit_text
from projections import tables as t
from projections.decision_view import overpaid_cents, posted_since
from projections.entry_view import ALIKE, POSTING, SUMMED


def name_of(decision: Decision) -> str:
    return f"{decision.project}, account {decision.account}, {decision.slot[0]} ending {decision.period_end}"


def unbalanced(connection: Connection, project: str, head: int) -> Iterator[str]:
    """A posting has two equal sides by its form. So check that entries add up to the decisions, and clear."""
    e, p = t.entries.c, t.payments.c
    own = (e.project == project, e.position <= head)
    posted = posted_since(connection, [project], BEGINNING, head).values()
    left: Counter[tuple[date, date, Posting]] = Counter()
    query = select(e.day, e.period_end, *SUMMED).where(*own).group_by(e.day, e.period_end, *ALIKE)
    for day, period_end, *fields in connection.execute(query):
        posting = Posting._make(fields)
        left[day, period_end, posting.blank] += posting.amount
    for decision in posted:
        if cents := net(decision.postings, "undivided"):
            yield f"{name_of(decision)}: {money_text(cents)} of its value was not allocated"
        yield from _conversion_faults(decision)
        for posting in decision.postings:
            left[decision.dated, decision.period_end, posting.blank] -= posting.amount
    for (day, _, posting), amount in left.items():
        if amount:
            entries = f"the {posting.kind} entries of {posting.account}"
            yield f"{project}, {day}: {entries} miss their decision by {credit_text(amount, posting.unit)}"
    due = sum(net(decision.postings, "host_payment") for decision in posted)
    issued = connection.scalar(select(func.sum(p.issued_cents)).where(p.project == project, p.position <= head)) or 0
    if issued - overpaid_cents(connection, project, head) != due:
        yield f"{project}: {money_text(issued)} was issued to the host, against payments of {money_text(due)}"
    clearing = select(e.account, e.day).where(*own, (e.source == "between_hosts") | (e.target == "between_hosts"))
    for account, day in connection.execute(clearing.distinct()):
        rows = connection.execute(select(*POSTING).where(e.account == account, e.day == day, e.position <= head))
        if cents := net(map(Posting._make, rows), "between_hosts"):
            yield f"{project}, {day}: {money_text(cents)} of account {account}'s banks reached no host"


def _conversion_faults(decision: Decision) -> Iterator[str]:
    """At each rate, the dollars are the kWh's worth to within a cent for each time-of-use period."""
    for rate in {posting.rate for posting in decision.postings if posting.rate}:
        own = [posting for posting in decision.postings if posting.rate == rate]
        wh, cents = net(own, "converted", "kWh"), -net(own, "converted")
        if abs(wh * Fraction(rate) / 10 - cents) > sum(posting.unit == "kWh" for posting in own):
            yield f"{name_of(decision)}: {credit_text(wh, 'kWh')} at ${rate} became {money_text(cents)}"


def overdrawn(connection: Connection) -> Iterator[str]:
    """At the end of every day, as restated."""
    e = t.entries.c
    books: tuple[Book, ...] = ("bank", "host_bank", "withheld")
    for book in books:
        holder = e.account if book == "bank" else e.project
        cents = func.sum(e.amount * ((e.target == book).cast(Integer) - (e.source == book).cast(Integer)))
        keys = (e.project, holder.label("holder"), e.unit, e.tou, e.day)
        daily = select(
            *keys, func.sum(cents).over(partition_by=(e.project, holder, e.unit, e.tou), order_by=e.day).label("amount")
        )
        running = daily.where((e.source == book) | (e.target == book)).group_by(*keys).subquery()
        for project, account, unit, tou, day, balance in connection.execute(
            running.select().where(running.c.amount < 0)
        ):
            bank = f"the bank of {account}" if book == "bank" else f"the {book.replace('_', ' ')}"
            yield f"{project}: {bank} is {credit_text(balance, unit, tou)} on {day}"
