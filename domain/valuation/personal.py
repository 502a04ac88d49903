"""Personal value: credit that belongs to one CDG satellite, and that no host can bank (26.B.6.vi–viii)."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache

from domain.facts import AccountProfile
from domain.filings import RateName
from domain.money import WHOLE, round_half_away
from domain.valuation.worksheet import Worksheet
from domain.workings import Quote, kept

Profile = Callable[[str], AccountProfile]


def _rate_of(sheet: Worksheet, account: str, profile: Profile) -> tuple[RateName, str] | None:
    project = sheet.project
    if project.community_credit_tranche:
        return "community_credit", project.community_credit_tranche
    if not project.mtc_tranche:
        return None
    if project.program == "solar_for_all" and account == project.host_account:  # 26.B.6.vi.a.iii
        return "mtc", f"{project.mtc_tranche}:SC1"
    satellite = profile(account)
    sheet.refs.add(satellite.ref)
    if satellite.mass_market:
        return "mtc", f"{project.mtc_tranche}:{satellite.service_class}"
    if sheet.bill.period_start > sheet.vintage.non_mass_market_after:
        return "non_mass_market_credit", ""
    return None


def opted_in_for_personal_value(sheet: Worksheet, host: AccountProfile) -> bool:
    """26.B.6.vi.a and vii.b: a mass-market customer who left net metering earns it on the whole project."""
    project = sheet.project
    if project.program != "on_site" or sheet.docket.opt_in is None or not host.mass_market:
        return False
    terms = sheet.vintage
    limits = dict.fromkeys(("solar", "hydro", "micro_hydro"), terms.residential_kw)  # 26.B.6.vi.b
    limits |= dict.fromkeys(("fuel_cell", "wind"), terms.micro_chp_kw)
    most_kw = limits.get(project.technology, project.ac_kw)
    too_large = terms.is_residential(host.service_class) and project.ac_kw > most_kw
    return not (too_large and project.mtc_tranche)


def value_personal(sheet: Worksheet, shares: Mapping[str, int], profile: Profile) -> Iterator[tuple[str, str, int]]:
    """(component, satellite, cents), each rounded by itself."""
    if not sheet.injection_kwh:
        return
    project = sheet.project
    late_fuel_cell = project.technology == "fuel_cell" and sheet.eligible_on > sheet.vintage.renewable_only_after
    factor = Fraction(sheet.vintage.fuel_cell_factor if late_fuel_cell else 1)

    @cache
    def quote(name: RateName, key: str) -> Quote | None:
        day = sheet.eligible_on
        if name == "non_mass_market_credit" and (rates := sheet.market.rates(name, key)):
            day = max(day, rates[0].effective_on)  # it was created after these projects became eligible
        return sheet.locked(name, key, day)

    holders: dict[Quote, list[str]] = {}
    for account, share in shares.items():
        if share and (rate := _rate_of(sheet, account, profile)) and (found := quote(*rate)):
            holders.setdefault(found, []).append(account)
    for found, accounts in holders.items():
        share, named = sum(shares[account] for account in accounts), accounts if found.rate == "mtc" else ()
        sheet.add(found.rate, sheet.injection_kwh, sheet.injected, found, factor=factor, share=share, holders=named)
        step = (
            Fraction(sheet.injection_kwh)
            * Fraction(found.value)
            * factor
            * kept(sheet.netted(found.rate))
            * 100
            / WHOLE
        )
        for account in accounts:
            yield found.rate, account, round_half_away(step.numerator * shares[account], step.denominator)
