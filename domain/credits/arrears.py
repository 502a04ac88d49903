"""One-time arrears relief (36.A; ruling: arrears-relief)."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from domain.calendar import DAY
from domain.credits.customer import NOT_ENROLLED, Claims, Customer, Due
from domain.credits.facts import Enrolment
from domain.programs.base import Breach
from domain.reckoning import Step, step

_PHASES = {"phase_1": ("36.A.1", date(2022, 6, 16)), "phase_2": ("36.A.2", date(2023, 1, 19))}  # with their orders


def _breaches(customer: Customer, row: Enrolment, granted: Enrolment | None) -> Iterator[Breach]:
    if row.action == "leave":
        yield NOT_ENROLLED._replace(cause="a grant is not left: correct it, or void it")
        return
    (rule, ordered_on), profile = _PHASES[row.option or ""], customer.profile(row.day)
    if granted:
        yield Breach("36.A", f"the credit is one-time, and was granted on {granted.day}")
    elif customer.closed_on and customer.closed_on < row.day:
        yield Breach("arrears-relief", f"no bill can bring it: the final one is dated {customer.closed_on}")
    elif row.day < ordered_on:
        yield Breach(rule, f"the phase was not ordered until {ordered_on}")
    elif row.option == "phase_1" and not profile.low_income:
        yield Breach(rule, "the phase is for low-income customers")
    elif not (profile.mass_market or customer.tariff.on(row.day).is_residential(profile.service_class)):
        yield Breach(rule, "the phase is for residential and small commercial customers")


def _grant(row: Enrolment) -> list[Step]:
    return [step("Against the arrears of 2022-05-01", row.value or 0, because=f"Granted on {row.day}", refs=[row.ref])]


def claims(customer: Customer) -> Claims:
    found, granted = Claims([], []), None
    for row in customer.rows("arrears_relief"):
        if breach := next(_breaches(customer, row, granted), None):
            found.rejected.append((row, breach))
        else:
            granted, rule, eve = row, _PHASES[row.option or ""][0], row.day - DAY
            found.dues.append(Due("arrears_relief", rule, row.day, eve, "arrears", partial(_grant, row)))
    return found
