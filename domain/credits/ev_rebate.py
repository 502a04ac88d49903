"""RG&E's EV Demand Charge Rebate (Rule 38; ruling: ev-rebate)."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import partial

from domain.bills import Bill
from domain.calendar import DAY, END, month_end
from domain.credits.customer import NOT_ENROLLED, Claims, Customer, Due, LackingError, Stay
from domain.credits.facts import Enrolment
from domain.facts import AccountProfile
from domain.money import amount_text
from domain.programs.base import Breach
from domain.reckoning import Step, plain, step

RULE = "38.B.ii"
CLASSES = ("SC3", "SC7", "SC8", "SC9")


def _ratio(row: Enrolment) -> Fraction:
    """38.B.i. Chargers on a meter of their own count as the whole (38.A.i.a)."""
    return min(Fraction(1), Fraction(row.kw or 1) / Fraction(row.site_kw or 1))


def _is_eligible(profile: AccountProfile) -> bool:
    """38.A lists RG&E's demand-billed classes, and NYSEG numbers its own otherwise."""
    return profile.service_class in CLASSES if profile.utility == "RGE" else not profile.mass_market


def _breaches(customer: Customer, row: Enrolment) -> Iterator[Breach]:
    profile, terms = customer.profile(row.day), customer.tariff.on(row.day)
    if not _is_eligible(profile):
        open_to = ", ".join(CLASSES) if profile.utility == "RGE" else "accounts that are billed for demand"
        yield Breach("38.A", f"the rebate is for {open_to}")
    elif row.day > (terms.ev_rebate_until or END):
        yield Breach("38.D", f"the rebate ended on {terms.ev_rebate_until}")
    elif row.option:
        yield Breach("38.A.ii" if row.option == "excelsior" else "38.A.iii", f"the account is in {row.option}")
    elif 100 * _ratio(row) < terms.ev_ratio_percent:
        yield Breach("38.A.i", f"a charging ratio of {plain(100 * _ratio(row))}% is below {terms.ev_ratio_percent}%")


def _rebate(customer: Customer, bill: Bill, stay: Stay) -> list[Step]:
    day, row = bill.period_end, stay.row
    if bill.demand_charges is None:
        raise LackingError(RULE, f"the bill to {day} has no demand_charges, which the rebate needs", own=True)
    percent, ratio = customer.tariff.on(day).ev_rebate_percent, _ratio(row)
    arithmetic = f"{amount_text(bill.demand_charges)} × {plain(100 * ratio)}% × {percent}%"
    chargers = f"{plain(row.kw)} kW of chargers in {plain(row.site_kw or 1)} kW" if row.kw else "its own meter"
    rebate = Fraction(bill.demand_charges) * ratio * Fraction(percent) / 100
    because = f"The bill's demand charge, and the application of {row.day}: {chargers}"
    return [step(f"The period to {day}", rebate, arithmetic, because, (bill.ref, row.ref))]


def _quarter_end(day: date) -> date:
    return month_end(date(day.year, 3 * ((day.month + 2) // 3), 1))


def claims(customer: Customer) -> Claims:
    found, stays = Claims([], []), list[Stay]()
    for row in customer.rows("ev_rebate"):
        current = stays[-1] if stays and stays[-1].covers(row.day) else None
        if current:  # a new load form takes its place, even one that fails (38.B.i.c)
            current.last = row.day - DAY
        if row.action == "leave":
            found.rejected.extend([(row, NOT_ENROLLED)] * (current is None))
        elif breach := next(_breaches(customer, row), None):
            found.rejected.append((row, breach))
        else:
            stays.append(Stay(row, row.day))
    for bill in customer.bills:
        day = bill.period_end
        offered = day <= (customer.tariff.on(day).ev_rebate_until or END)
        for stay in stays if offered and _is_eligible(customer.profile(day)) else ():
            if stay.covers(day):
                after = max(_quarter_end(day), bill.day - DAY)
                found.dues.append(Due("ev_rebate", RULE, day, after, "paid", partial(_rebate, customer, bill, stay)))
    return found
