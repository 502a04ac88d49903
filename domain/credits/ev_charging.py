"""RG&E's EV Managed Charging Program (Rule 37; ruling: ev-charging)."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import partial

from domain.calendar import DAY, END, add_months, month_end
from domain.credits.customer import NOT_ENROLLED, Claims, Customer, Due, Stay
from domain.credits.facts import Charging, Enrolment
from domain.programs.base import Breach
from domain.reckoning import Step, plain, step
from domain.terms import Terms

CLASS = "SC1"  # 37.A.1
MOST_OVERRIDES = 3  # 37.B.2.ii
_RULES = {"baseline": "37.B.1", "advanced": "37.B.2"}


def _eligible_until(customer: Customer, day: date) -> date:
    """37.A.1. On the PEV rate itself, an account would get the difference twice."""
    changes = (profile.day for profile in customer.profiles if profile.day > day and profile.service_class != CLASS)
    return min((change - DAY for change in changes), default=END)


def _breaches(customer: Customer, row: Enrolment, current: Stay | None) -> Iterator[Breach]:
    profile, until = customer.profile(row.day), customer.tariff.on(row.day).ev_charging_until
    if row.action == "leave":
        yield from [NOT_ENROLLED] * (current is None)
    elif profile.service_class != CLASS:
        yield Breach("37.A.1", f"the program is for {CLASS}")
    elif row.day > until:
        yield Breach("37.A.3", f"the program ended on {until}")
    elif current and current.row.option == row.option:
        yield Breach("37.B", f"it enrolled in that tier on {current.first}")


def _runs(customer: Customer, found: Claims) -> list[list[Stay]]:
    """Each unbroken participation, tier by tier."""
    runs: list[list[Stay]] = []
    for row in customer.rows("ev_charging"):
        current = runs[-1][-1] if runs and runs[-1][-1].covers(row.day) else None
        if breach := next(_breaches(customer, row, current), None):
            found.rejected.append((row, breach))
            continue
        if current:
            current.last = row.day - DAY
        if row.action == "enrol":
            runs += [[]] * (current is None)
            runs[-1].append(Stay(row, row.day, _eligible_until(customer, row.day)))
    return runs


def _enrolment_incentive(stay: Stay, terms: Terms, completed_on: date) -> list[Step]:
    dollars = terms.ev_baseline_dollars if stay.row.option == "baseline" else terms.ev_advanced_dollars
    because = f"It enrolled on {stay.first}, and had taken part for long enough on {completed_on}"
    return [step(f"For the {stay.row.option} tier", dollars, because=because, refs=[stay.row.ref])]


def _earns(month: Charging, stay: Stay, terms: Terms) -> bool:
    if stay.row.option == "baseline":
        return 100 * Fraction(month.off_peak_kwh) >= Fraction(terms.ev_off_peak_percent) * Fraction(month.total_kwh)
    return not month.unscheduled and month.overrides <= MOST_OVERRIDES


def _participation_incentive(customer: Customer, month: Charging, stay: Stay) -> list[Step]:
    day, rule = month_end(month.month), f"{_RULES[stay.row.option or '']}.ii"
    usual, pev = customer.rate("retail", CLASS, day, rule), customer.rate("pev", "", day, rule)
    saved = max(Fraction(0), Fraction(usual.value) - Fraction(pev.value))
    arithmetic = f"{plain(month.off_peak_kwh)} kWh × (${usual.value:f} − ${pev.value:f})"
    because = (
        f"{plain(month.off_peak_kwh)} of {plain(month.total_kwh)} kWh were off-peak, in the {stay.row.option} tier"
    )
    refs = (month.ref, stay.row.ref, usual.ref, pev.ref)
    return [step(f"{month.month:%B %Y}", saved * Fraction(month.off_peak_kwh), arithmetic, because, refs)]


def claims(customer: Customer) -> Claims:
    found, rewarded, served_until = Claims([], []), set[str | None](), customer.served_until
    for run in _runs(customer, found):
        terms = customer.tariff.on(run[0].first)
        completed_on = add_months(run[0].first, terms.ev_charging_months) - DAY  # 37.A.2
        if min(run[-1].last, customer.tariff.on(completed_on).ev_charging_until) < completed_on:
            continue
        for stay in run:
            if stay.row.option not in rewarded:
                rewarded.add(stay.row.option)
                day, work = max(completed_on, stay.first), partial(_enrolment_incentive, stay, terms, completed_on)
                found.dues.append(Due("ev_enrolment", "37.B", day, day, "bank", work))
            for month in sorted(customer.charging, key=lambda month: month.month):
                end = month_end(month.month)
                then = customer.tariff.on(end)
                if (
                    stay.covers(end)
                    and end <= then.ev_charging_until
                    and month.off_peak_kwh
                    and _earns(month, stay, then)
                ):
                    day, work = max(completed_on, end), partial(_participation_incentive, customer, month, stay)
                    found.dues.append(
                        Due("ev_participation", "37.B", max(completed_on, month.month), day, "bank", work)
                    )
    return found._replace(dues=[due for due in found.dues if due.earned_on <= served_until])
