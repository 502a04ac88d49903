"""Community Distributed Generation (Rule 23)."""

from collections.abc import Iterator
from fractions import Fraction

from domain.facts import AccountProfile
from domain.money import exact_sum
from domain.programs.base import (
    Application,
    Breach,
    Program,
    Rules,
    check_decimals,
    check_standby,
    check_territory,
    check_zone,
)
from domain.terms import Terms
from domain.words import some


def _dwellings(account: AccountProfile) -> int:
    return account.dwelling_units or 1


def _is_small(account: AccountProfile, terms: Terms) -> bool:
    """Ruling: small."""
    return account.demand_kw is None or account.demand_kw <= terms.small_kw or _dwellings(account) > 1


def _check_members(application: Application) -> Iterator[Breach]:
    terms, waiver, satellites = application.terms, application.project.waiver, application.satellites
    count = sum(_dwellings(account) for account, share in satellites if share)
    if count < terms.min_satellites and waiver not in ("farm", "multi_unit"):
        yield Breach("23.3.b", f"{count} satellites, where {terms.min_satellites} is the least")
    least = terms.min_small_percent
    if waiver == "by_allocation":  # 23.3.e.i.e goes by the kW allotted, and sets a ceiling in place of the floor
        slight = 100 * Fraction(terms.small_kw) / Fraction(application.project.ac_kw)
        large = exact_sum(share for account, share in satellites if not _is_small(account, terms) and share > slight)
        if large > 100 - least:
            yield Breach("23.3.e", f"{large:f}% goes to large satellites, where {100 - least}% is the most")
    elif waiver != "farm":
        small = exact_sum(share for account, share in satellites if _is_small(account, terms))
        if small < least:
            yield Breach("23.3.e", f"{small:f}% goes to small satellites, where {least}% is the least")


def _check_energy(application: Application) -> Iterator[Breach]:
    expected_kwh, least_kwh = application.project.expected_annual_kwh, application.terms.min_annual_kwh
    if expected_kwh is None:
        return
    allotted = [(account, Fraction(expected_kwh) * Fraction(share) / 100) for account, share in application.satellites]
    if under := [account.account for account, kwh in allotted if kwh < least_kwh]:
        yield Breach("23.4.d", f"less than {least_kwh:,} kWh a year for {some(under)}")
    if over := [a.account for a, kwh in allotted if a.annual_kwh is not None and kwh > a.annual_kwh]:
        yield Breach("23.4.d", f"more than a year's usage for {some(over)}")


def check_form(application: Application) -> Iterator[Breach]:
    if application.total != 100:
        yield Breach("23.3.d", f"the percentages total {application.total:f}%, not 100.000%")
    yield from check_decimals(application, "23.3.c")
    yield from check_territory(application, "23.4.b")
    yield from check_zone(application, "23.4.b") if application.net_metered else ()
    yield from check_standby(application, "23.4.c")
    yield from _check_members(application)
    yield from _check_energy(application)


CDG = Program(
    name="cdg",
    check_form=check_form,
    community=True,
    rules=Rules(
        share="26.B.7.iv.c.1",
        disbursement="26.B.7.iv.c.3.a",
        applied="26.B.7.iv.2",
        removal="23.10.a",
        closure="23.9.c",
        host_closed="23.9.a.iii",
        term_ended="23.9.a.iv",
    ),
)
