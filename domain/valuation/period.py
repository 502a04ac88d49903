"""A billing period's value, component by component, and who holds a claim on each part."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import localcontext

from domain.money import EXACT, WHOLE
from domain.valuation.demand import value_demand
from domain.valuation.hourly import value_hours
from domain.valuation.meter import Meter
from domain.valuation.personal import Profile, value_personal
from domain.valuation.storage import net_storage
from domain.valuation.worksheet import Worksheet
from domain.workings import Component, worth_cents

SHARED = {
    "energy": "26.B.6.i",
    "capacity": "26.B.6.ii",
    "environmental": "26.B.6.iii",
    "drv": "26.B.6.iv",
    "lsrv": "26.B.6.v",
    "h_value": "26.B.6.ix",
}
PERSONAL = {"mtc": "26.B.6.vi", "community_credit": "26.B.6.vii", "non_mass_market_credit": "26.B.6.viii"}
_RULES = SHARED | PERSONAL


@dataclass(frozen=True)
class Allocation:
    """In thousandths of a percent. What the satellites do not hold is the host's (ruling: host-share)."""

    shares: Mapping[str, int]
    personal: Mapping[str, int] | None  # the shares that earn personal value, where there is any
    all_to_members: bool  # under CDG, and the form itself leaves the host nothing


@dataclass(frozen=True)
class PeriodValue:
    components: tuple[Component, ...]
    shared_cents: int
    personal: tuple[tuple[str, str, int], ...]  # (component, satellite, cents)
    # 26.B.6.iv.b: DRV that goes only to the shares that earn no MTC.
    drv_apart_cents: int
    mtc_holders: frozenset[str]


def value_period(sheet: Worksheet, meter: Meter, allocation: Allocation, profile: Profile) -> PeriodValue:
    """Raises HeldError, naming everything that the period lacks."""
    shares = allocation.personal or {}
    with localcontext(EXACT):
        value_hours(sheet, meter, allocation.all_to_members)
        net_storage(sheet)
        value_demand(sheet, meter)
        personal = tuple(value_personal(sheet, shares, profile)) if shares else ()
    sheet.refs.update([sheet.newer.ref] if sheet.newer else ())
    sheet.require_complete()

    # 26.B.6.vi.d. Under CDG it holds only for legacy DRV (ruling: personal value).
    exclusive = sheet.legacy or sheet.project.host_account in shares
    drv_apart = allocation.personal is not None and exclusive and sheet.project.mtc_tranche is not None
    pooled = sheet.project.host_account if sheet.project.program == "solar_for_all" else None
    mtc_holders = frozenset(a for a in shares if drv_apart and (a == pooled or profile(a).mass_market))
    no_mtc = WHOLE - sum(shares[account] for account in mtc_holders)
    components = []
    for name, rule in _RULES.items():
        if workings := sheet.workings(name):
            if name == "drv" and no_mtc != WHOLE:
                workings = tuple(working._replace(share=no_mtc) for working in workings)
            cents = worth_cents(workings) if name in SHARED else sum(own for kind, _, own in personal if kind == name)
            components.append(Component(name, cents, sheet.docket.tariff.cite(rule), workings))
    drv_apart_cents = sum(c.cents for c in components if c.name == "drv") if drv_apart else 0
    shared_cents = sum([c.cents for c in components if c.name in SHARED]) - drv_apart_cents
    return PeriodValue(tuple(components), shared_cents, personal, drv_apart_cents, mtc_holders)
