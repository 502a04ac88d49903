"""NYSEG's Residential Agricultural Discount (its Rule 33; ruling: farm-discount)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from fractions import Fraction

from domain.bills import Bill
from domain.credits.customer import Claims, Customer, Earlier, LackingError
from domain.credits.facts import Enrolment
from domain.facts import AccountProfile, profile_on
from domain.programs.base import Breach
from domain.reckoning import Step, plain, step
from domain.terms import Tariff, Terms

RULE = "33.B.3"


def _breaches(profile: AccountProfile, terms: Terms) -> Iterator[Breach]:
    if profile.utility != "NYSEG":
        yield Breach("33.A", "only NYSEG's discount is covered, and not RG&E's Rule 4.L.6")
    elif not terms.is_residential(profile.service_class):
        yield Breach("33.A", f"{profile.service_class} is not a residential class")


def accepted(rows: Iterable[Enrolment], profiles: Sequence[AccountProfile], tariff: Tariff) -> list[Enrolment]:
    """Each application is judged on its own day, so a later change of class revives none (33.A)."""
    own = (row for row in rows if row.program == "farm_discount")
    return [r for r in own if r.action == "leave" or not any(_breaches(profile_on(profiles, r.day), tariff.on(r.day)))]


def application_for(rows: Iterable[Enrolment], profile: AccountProfile, terms: Terms, day: date) -> Enrolment | None:
    """Of those `accepted`, the one that covers a day. It lasts through June of the next year (33.A.b)."""
    known = (row for row in rows if row.day <= day)
    last = max(known, key=lambda row: (row.day, row.action == "enrol"), default=None)
    current = last is not None and last.action == "enrol" and day <= date(last.day.year + 1, 6, 30)
    return last if current and not any(_breaches(profile, terms)) else None


def claims(customer: Customer) -> Claims:
    rows = (row for row in customer.rows("farm_discount") if row.action == "enrol")
    return Claims([], [(r, b) for r in rows for b in _breaches(customer.profile(r.day), customer.tariff.on(r.day))])


def discount(customer: Customer, bill: Bill) -> list[Step]:
    """Before its cap."""
    day, rows = bill.period_end, accepted(customer.enrolments, customer.profiles, customer.tariff)
    application = application_for(rows, customer.profile(day), customer.tariff.on(day), day)
    if application is None:
        return []
    wh = customer.earlier.get(day, Earlier()).billed_wh  # 33.B.3.a
    wh = bill.net_usage_wh if wh is None else wh
    if wh is None:
        raise LackingError(RULE, f"the bill to {day} has no delivered_kwh, which the discount needs", own=True)
    if not wh:
        return []
    rate, kwh = customer.rate("farm_discount", "", day, RULE), Fraction(wh, 1000)
    because = f"The application of {application.day}, the bill's usage and the rate from {rate.day}"
    arithmetic = f"{plain(kwh)} kWh × ${rate.value:f}"
    return [
        step("The discount", kwh * Fraction(rate.value), arithmetic, because, (application.ref, bill.ref, rate.ref))
    ]
