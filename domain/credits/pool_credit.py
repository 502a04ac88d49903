"""Who gets the S-SFA/REACH credit, and how much (39.c, 39.d, 40.c, 40.d; ruling: pool-members)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from fractions import Fraction

from domain.bills import Bill
from domain.calendar import DAY, month_of
from domain.credits.customer import Customer, LackingError
from domain.credits.decisions import PoolCredit
from domain.credits.facts import Enrolment, Pool
from domain.facts import AccountProfile, profile_on
from domain.money import money_text
from domain.reckoning import Step, step

MONTHS = 12
RULES: dict[Pool, str] = {"solar_for_all": "39.d.ii", "reach": "40.d.ii"}


def is_enrolled(profiles: Sequence[AccountProfile], rows: Iterable[Enrolment], day: date, left_by: date) -> bool:
    """Enrolment is automatic. An opt-out counts if it came by `left_by`, and was not taken back by `day`."""
    own = (r for r in rows if r.program == "solar_for_all" and r.day <= (day if r.action == "enrol" else left_by))
    last = max(own, key=lambda row: (row.day, row.action == "enrol"), default=None)
    return profile_on(profiles, day).joins_pools and (last is None or last.action == "enrol")


def monthly_credit(pool: Pool, balance_cents: int, customers: int) -> PoolCredit:
    """Ruling: pool-credit."""
    return PoolCredit(pool, balance_cents, max(0, balance_cents) // (customers * MONTHS) if customers else 0, None)


def credits_for(customer: Customer, bill: Bill) -> Iterator[tuple[Pool, Step]]:
    day = bill.period_end
    last_month = month_of(day) - DAY  # the month of an opt-out still has its credit (39.c.ii.b)
    if day < customer.tariff.on(day).pool_credit_from:
        return
    if not is_enrolled(customer.profiles, customer.enrolments, day, last_month):
        return
    year = day.year - (day.month < 12)
    if year not in customer.published:
        raise LackingError("39.d.i", f"no credit has been published for the program year from {year}-12-01")
    event, published = customer.published[year]
    for credit in published.credits:
        arithmetic = f"{money_text(credit.balance_cents)} ÷ {published.customers:,} customers ÷ {MONTHS}, rounded down"
        because = f"Published on {published.day}, in event {event}, from the pool as then known"
        because += f". The account is low-income and in a disadvantaged community on {day}"
        refs = (credit.filed or published.ref, customer.profile(day).ref)
        label = f"The monthly credit of the year from {year}-12-01"
        if credit.monthly_cents:
            amount = Fraction(credit.monthly_cents, 100)
            yield credit.pool, step(label, amount, "as filed" if credit.filed else arithmetic, because, refs)
