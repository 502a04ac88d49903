"""Loading many accounts' facts at once, with what their projects did to their bills."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cache
from typing import NamedTuple, TypeVar

from sqlalchemy import func, select

from domain.bills import Bill
from domain.calendar import BEGINNING, END
from domain.credits.catalog import ALL_BOOKS
from domain.credits.customer import Customer, Earlier
from domain.credits.decisions import ProgramBilled
from domain.credits.facts import Charging, Enrolment, Relief
from domain.decisions import Decision
from domain.facts import Fact
from domain.units import TimePeriod
from ledger.changes import earliest
from ledger.group_facts import market_of
from projections import tables as t
from projections.decision_view import load_progress
from projections.fact_view import FactView
from projections.program_view import posted_for, publications
from projections.roster_view import listings, load_docket

F = TypeVar("F", bound=Fact)
_BY_THE_BILL = ("solar_for_all", "farm_discount")  # the others' credit builds up over many bills


class Loaded(NamedTuple):
    account: str
    since: date
    customer: Customer | None  # None if it is no longer on file
    posted: dict[int, Decision]  # from that day on
    blocked_from: date  # a project of it has not yet settled its bills from then on


def by_owner(facts: Iterable[F]) -> dict[str, list[F]]:
    found = defaultdict(list)
    for fact in facts:
        found[fact.owner].append(fact)
    return found


def _earlier(view: FactView, accounts: list[str], first: date) -> dict[str, dict[date, Earlier]]:
    e, d = t.entries.c, t.decisions.c
    credit: Counter[tuple[str, date]] = Counter()
    offset: dict[tuple[str, date], list[tuple[TimePeriod, int]]] = defaultdict(list)
    keys = (e.account, e.period_end, e.target, e.tou)
    wanted = (e.target == "bill") & (e.source != "opening") | (e.kind == "kwh_credit")
    query = select(*keys, func.sum(e.amount)).where(e.account.in_(accounts), e.day >= first, wanted)
    for account, end, target, tou, amount in view.connection.execute(
        query.where(e.project.not_in(ALL_BOOKS)).group_by(*keys)
    ):
        if target == "bill":
            credit[account, end] += amount
        elif amount:
            offset[account, end].append((tou, amount))
    hosted = [view.hosts[account] for account in accounts if account in view.hosts]
    periods = select(d.account, d.period_end, d.billed_wh).where(
        d.project.in_(hosted), d.day >= first, d.until.is_(None)
    )
    billed = {(account, end): wh for account, end, wh in view.connection.execute(periods.where(d.subject == "period"))}
    found: dict[str, dict[date, Earlier]] = defaultdict(dict)
    for key in {*credit, *offset, *billed}:
        found[key[0]][key[1]] = Earlier(credit[key], tuple(sorted(offset[key])), billed.get(key))
    return found


def _blocked(view: FactView, accounts: list[str]) -> dict[str, date]:
    pending = {name: at.pending_from for name, at in load_progress(view.connection).items() if at.pending_from}
    served = listings(view, accounts if pending else ())
    served += [(account, view.hosts[account], BEGINNING) for account in accounts if account in view.hosts]
    days = ((account, max(pending[project], from_day)) for account, project, from_day in served if project in pending)
    return earliest(days)


def load_customers(view: FactView, touched: Mapping[str, date]) -> Iterator[Loaded]:
    accounts, market = sorted(touched), cache(lambda utility: market_of(view, utility))
    enrolments = by_owner(view.of(Enrolment, accounts))
    whole = {account for account, rows in enrolments.items() if any(row.program not in _BY_THE_BILL for row in rows)}
    since = {account: BEGINNING if account in whole else day for account, day in touched.items()}
    bills: dict[str, list[Bill]] = {}
    for day in set(since.values()):
        bills |= by_owner(view.of(Bill, [account for account in accounts if since[account] == day], day))
    relief, charging = by_owner(view.of(Relief, whole)), by_owner(view.of(Charging, whole))
    profiles, closures, posted = view.profiles(accounts), view.closures(accounts), posted_for(view.connection, since)
    earlier, blocked = _earlier(view, accounts, min(since.values())), _blocked(view, accounts)
    published = publications(view.connection)
    for account in accounts:
        own, customer = posted.get(account, {}), None
        before = (each for each in own.values() if each.day < since[account] and isinstance(each, ProgramBilled))
        if account in profiles:
            utility = profiles[account][0].utility
            customer = Customer(
                profiles=profiles[account],
                bills=bills.get(account, ()),
                enrolments=enrolments.get(account, ()),
                relief=relief.get(account, ()),
                charging=charging.get(account, ()),
                generator=load_docket(view, view.hosts[account]) if account in whole & view.hosts.keys() else None,
                earlier=earlier.get(account, {}),
                carried={each.project: each for each in before},
                closed_on=closures.get(account),
                tariff=view.tariff(utility),
                market=market(utility),
                published={each.day.year: (at, each) for at, each in published if each.utility == utility},
            )
        later = {at: each for at, each in own.items() if each.day >= since[account]}
        yield Loaded(account, since[account], customer, later, blocked.get(account, END))
