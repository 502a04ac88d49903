"""Settling a group's bills in order, until they run out or a period is held."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from domain.calendar import month_of
from domain.decisions import Decision
from domain.facts import Bill
from domain.notices import Notice
from domain.postings import net
from domain.settlement.group import Group, GroupFacts
from domain.settlement.host_bill import HostBill
from domain.settlement.satellite_bill import settle_satellite_bill
from domain.valuation.worksheet import HeldError


@dataclass(frozen=True)
class Hold:
    project: str
    bill: Bill
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Outcome:
    decisions: list[Decision]
    settled: Sequence[Bill]
    waiting: Sequence[Bill]
    hold: Hold | None = None


def settle(facts: GroupFacts, through: date) -> Outcome:
    hosts = {project.docket.project.host_account: project.docket.project.project for project in facts.projects}
    # Ruling: order.
    bills = sorted(
        facts.bills,
        key=lambda b: (b.billed_on, b.account not in hosts, hosts.get(b.account, b.account), b.period_start),
    )
    due = [bill for bill in bills if bill.billed_on <= through]
    done: list[Bill] = []
    try:
        return Outcome(list(_decide(facts, due, done)), due, bills[len(due) :])
    except HeldError as error:
        # The held bill had begun to move money, so start again and stop short of it.
        held = due[len(done)]
        hold = Hold(hosts[held.account], held, tuple(error.notices))
        return Outcome(list(_decide(facts, done, [])), done, bills[len(done) :], hold)


def _decide(facts: GroupFacts, bills: Sequence[Bill], done: list[Bill]) -> Iterator[Decision]:
    group = Group(facts)
    for month, monthly in groupby(bills, key=lambda bill: month_of(bill.billed_on)):
        for bill in monthly:
            owed_cents = bill.charges_cents
            if books := group.hosted.get(bill.account):
                period = HostBill(group, books, bill).settle()
                owed_cents -= net(period.postings, "bill")  # 35.D.4.b: a generator's own credit comes first
                yield period
            yield from settle_satellite_bill(group, bill, owed_cents)
            if bill.final:
                group.closed.add(bill.account)
            done.append(bill)
        yield from filter(None, (books.close_month(month) for books in group.books))
