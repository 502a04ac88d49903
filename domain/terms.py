"""Tariff terms: the windows, notice days, limits and cut-off dates, each with its rule number."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from domain.calendar import BEGINNING
from domain.editions import newest
from domain.windows import parse_windows

Utility = Literal["RGE", "NYSEG"]


def _checked_windows(text: str) -> str:
    parse_windows(text)
    return text


Windows = Annotated[str, AfterValidator(_checked_windows)]
Days = Annotated[int, Field(ge=0, le=1000)]
Count = Annotated[int, Field(ge=1, le=100)]
Limit = Annotated[Decimal, Field(ge=0, max_digits=12)]
Percent = Annotated[Decimal, Field(ge=0, le=100, max_digits=12)]


def _term(default: object, rule: str, meaning: str) -> Any:
    return Field(default=default, title=rule, description=meaning)


class Terms(BaseModel):
    """The terms in force on one day. The defaults are RG&E's."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    legacy_before: date = _term(date(2018, 7, 27), "26.B.6.ii.vi", "a project eligible earlier is legacy")
    term_years: Count = _term(25, "26.B.9", "years of compensation from interconnection")
    capacity_2_window: Windows = _term("06-24..08-31 14-18 weekdays", "26.B.6.ii.vi.b.ii", "Alternative 2")
    legacy_capacity_2_window: Windows = _term("06-01..08-31 14-18 daily", "26.B.6.ii.vi.b.i", "legacy Alternative 2")
    drv_window: Windows = _term("06-24..09-15 14-18 weekdays", "26.B.6.iv.c", "DRV hours")
    lock_years: Count = _term(10, "26.B.6.iv.b.i", "years for which DRV and LSRV rates are locked")
    lsrv_calls_a_year: Count = _term(10, "26.B.6.v.b.ii", "calls over which a year's LSRV is spread")
    new_build_from: date = _term(
        date(2015, 1, 1), "26.B.6.iii.1.a", "built earlier: no environmental component, but H-Value for hydro"
    )
    renewable_only_after: date = _term(
        date(2019, 8, 13), "26.B.6.iii.1.b", "eligible later: environmental component for renewables only"
    )
    fuel_cell_factor: Limit = _term(Decimal("0.16"), "26.B.6.vi.a.ii", "on a later fuel cell's personal value")
    non_mass_market_after: date = _term(
        date(2020, 7, 31), "26.B.6.viii", "periods that start later earn the non-mass-market credit"
    )
    h_value_from: date | None = _term(date(2026, 1, 1), "26.B.6.ix", "first day of H-Value")

    first_form_days: Days = _term(60, "23.2.b", "notice for a project's first form")
    later_form_days: Days = _term(30, "23.2.c", "notice for a later form")
    annual_form_days: Days = _term(15, "23.8.a.i", "notice for an annual form")
    switch_days: Days = _term(60, "23.12.a", "notice for the one-time switch")
    min_satellites: Count = _term(10, "23.3.b", "fewest CDG satellites")
    min_small_percent: Percent = _term(Decimal(60), "23.3.e", "least share for small satellites")
    small_kw: Limit = _term(Decimal(25), "23.3.e", "most average demand of a small satellite")
    min_annual_kwh: Limit = _term(Decimal(1000), "23.4.d", "least yearly allocation to a CDG satellite")
    anniversary_months: Count = _term(11, "23.1", "months from the first CDG period to the anniversary")
    grace_years: Count = _term(2, "23.8", "length of a grace period")

    net_crediting_days: Days = _term(60, "23.7.5.a", "notice for enrolment or an anchor")
    net_crediting_change_days: Days = _term(30, "23.7.5.a.ii.b", "notice for a new savings rate or leaving")
    min_savings_percent: Percent = _term(Decimal(5), "23.7.5.a.ii.a", "least savings rate")
    admin_fee_percent: Percent = _term(Decimal(1), "23.7.5.d.i", "admin fee on applied credit")
    savings_rate_wait_months: Count = _term(6, "23.7.5.a.ii", "wait before a new savings rate")
    anchor_kw: Limit = _term(Decimal(25), "23.7.5.b.ii", "least demand of an anchor")

    max_customers: Count = _term(10, "35.B.1", "most Remote Crediting customers, with the host")
    form_interval_days: Days = _term(30, "35.B.4.c.ii", "least days between Remote Crediting forms")
    max_satellite_kw: Limit = _term(Decimal(5000), "35.C.2", "most capacity serving one satellite")
    re_enrolment_years: Count = _term(1, "23.7.5.a.iii", "wait before enrolling in Net Crediting again")
    legacy_capacity_class: str = _term("SC7", "26.B.6.ii.vi.a.i", "whose capacity cost legacy_capacity_1 is")
    lsrv_reset_years: Count = _term(10, "26.B.6.v.a.iii", "how often a new legacy_lsrv rate may be filed")
    lsrv_call_hours: Count = _term(4, "26.B.6.v.c.ii", "longest LSRV call")
    lsrv_notice_hours: Count = _term(21, "26.B.6.v.c.i", "notice for an LSRV call")
    community_credit_kw: Limit = _term(Decimal(80_000), "26.B.6.vii.a.i", "capacity of Community Credit Tranche 1")
    wholesale_notice_months: Count = _term(9, "26.C.2.a.i", "notice before May 1 for the Wholesale Value Stack")
    cbc_from: date = _term(date(2022, 1, 1), "26.C.1.a", "interconnected or replaced from then on: owes the CBC")
    residential_classes: str = _term("SC1 SC4", "26.B.3.a", "the residential service classes")
    standby_classes: str = _term("SC14", "26.B.1.d", "the standby service classes")
    value_stack_kw: Limit = _term(Decimal(5000), "26.B.1.a", "largest Value Stack project")
    net_metering_kw: Limit = _term(Decimal(2000), "13.D.1.A.1", "largest net-metered project")
    micro_chp_kw: Limit = _term(Decimal(10), "26.B.1.a.i", "largest micro-CHP, or residential net-metered fuel cell")
    residential_kw: Limit = _term(Decimal(25), "13.D.1.A.1.a", "largest other residential net-metered project")
    farm_solar_kw: Limit = _term(Decimal(100), "13.D.1.A.1.a", "the same for solar on a farm")
    farm_wind_kw: Limit = _term(Decimal(500), "13.D.1.B.1.b", "largest net-metered farm wind")
    grandfathered_kw: Limit | None = _term(Decimal(98_160), "13.D.1.A.1", "all grandfathered capacity but wind")
    grandfathered_wind_kw: Limit | None = _term(Decimal(8_478), "13.D.1.B.1", "all grandfathered wind")
    phase_one_from: date = _term(date(2017, 3, 10), "26.A.2.b", "eligible earlier: grandfathered; if not, Phase One")
    phase_one_until: date | None = _term(None, "26.A.2.b.i", "interconnected from then on: until a successor only")
    phase_one_wind: bool = _term(True, "26.A.1.a", "whether Phase One takes wind")
    phase_one_paid_by: date = _term(date(2017, 7, 17), "26.A.2.b.ii", "last eligibility of large and remote projects")
    phase_one_small_kw: Limit = _term(Decimal(750), "26.A.2.b.v", "largest later demand-billed Phase One project")
    phase_one_cdg_kw: Limit = _term(Decimal(28_000), "26.A.2.b.iv", "all Phase One CDG capacity")
    phase_one_years: Count = _term(20, "26.A.4.a", "years of Phase One from interconnection")
    remote_satellite_kw: Limit = _term(Decimal(2000), "28.B.3", "most net-metered capacity serving one satellite")
    monetary_by: date = _term(date(2015, 6, 1), "28.C.6.a", "eligible by then: keeps monetary remote crediting")
    monetary_from: date = _term(date(2015, 4, 17), "28.C.6.c", "the earliest start of its years")
    monetary_years: Count = _term(25, "28.C.6.c", "years of monetary remote crediting")
    remote_crediting_after: date = _term(
        date(2021, 9, 1), "35.A.2", "later periods of a remote net-metered Value Stack host are Remote Crediting"
    )

    solar_for_all_from: date = _term(date(2024, 12, 1), "39.b.i", "eligible earlier: the reduced compensation level")
    reach_from: date = _term(date(2025, 1, 1), "40.b", "first day of REACH")
    pool_credit_from: date = _term(date(2025, 12, 1), "39.d.iii", "periods that end from then on get the pools' credit")
    pool_fee_percent: Percent = _term(Decimal(1), "40.h.i", "admin fee on pooled value and NYPA's revenue")
    unenrol_months: Count = _term(12, "40.g.i", "notice for leaving a pool")
    buy_back_kw: Limit = _term(Decimal(5000), "SC5", "most capacity bought from one project")
    buy_back_limit_from: date = _term(date(2019, 7, 1), "SC5", "an earlier contract has no such limit")
    buy_back_exempt_years: Count = _term(15, "SC5", "years without a contract demand charge, for those exempt")
    least_relief_kw: Limit = _term(Decimal(50), "34.B", "least load relief")
    least_performance: Limit = _term(Decimal("0.25"), "34.J.5.e", "a lower performance factor counts as 0")
    assumed_performance: Limit = _term(Decimal("0.50"), "34.J.5.d.ii", "the factor before any event or test")
    exit_fee_percent: Percent = _term(Decimal(10), "31.F", "fee for leaving Term- or Auto-DLM early")
    ev_charging_until: date = _term(date(2025, 12, 31), "37.A.3", "last day of managed charging")
    ev_charging_months: Count = _term(12, "37.A.2", "months of managed charging before any incentive")
    ev_baseline_dollars: Limit = _term(Decimal(25), "37.B.1.i", "for enrolling in the baseline tier")
    ev_advanced_dollars: Limit = _term(Decimal(150), "37.B.2.i", "for enrolling in the advanced tier")
    ev_off_peak_percent: Percent = _term(Decimal(80), "37.B.1.ii", "least off-peak charging in the baseline tier")
    ev_ratio_percent: Percent = _term(Decimal(50), "38.A.i", "least charging ratio")
    ev_rebate_percent: Percent = _term(Decimal(50), "38.B.ii", "rebate on the chargers' part of the demand charge")
    ev_rebate_until: date | None = _term(None, "38.D", "last day of the rebate")
    sharing_after: date = _term(date(2017, 1, 25), "10.D.1.A", "an upgrade paid for later may be shared")
    sharing_least_cost: Limit = _term(Decimal(250_000), "10.D.1.b", "least cost of a shared upgrade")
    sharing_least_kw: Limit = _term(Decimal(200), "10.D.1.c.i", "least size of a project that pays a share")
    sharing_months: Count = _term(8, "10.D.1.c.ii", "months within which a developer's projects count together")
    sharing_fee: Limit = _term(Decimal(750), "10.D.1.d.iii", "processing fee on each later share")
    sharing_end_cost: Limit = _term(Decimal(100_000), "10.D.1.e.ii", "sharing ends when no net cost is higher")

    def is_residential(self, service_class: str) -> bool:
        return service_class in self.residential_classes.split()

    def is_standby(self, service_class: str) -> bool:
        return service_class in self.standby_classes.split()


_DIFFERENCES: dict[Utility, dict[str, object]] = {
    "RGE": {},
    "NYSEG": {
        "drv_window": "06-24..09-15 14-18 weekdays + 01-01..01-31 17-18 weekdays",  # 40.B.6.iv.c
        "h_value_from": None,  # Rule 40 has no H-Value
        "community_credit_kw": 125_000,
        "legacy_capacity_class": "SC2",
        "lsrv_reset_years": 3,
        "phase_one_until": date(2020, 1, 1),
        "phase_one_wind": False,  # 40.A.1.a names 66-j alone
        "residential_classes": "SC1 SC8 SC12",
        "standby_classes": "SC11",
        "grandfathered_kw": None,  # its own are in its Rule 22, which we do not hold
        "grandfathered_wind_kw": None,
    },
}


# The clauses that Rule 40 numbers otherwise than Rule 26.
_RENUMBERED = {
    "A.1.c": "A.1.d", "A.2.a": "A.1.b", "A.2.b": "A.2.a",
    "A.3.d": "A.3.c", "A.3.e": "A.3.d", "A.3.f": "A.3.e", "A.3.g": "A.3.f",
    "B.6.i.a": "B.6.i.1", "B.6.ii.ii": "B.6.ii.2", "B.6.ii.iv": "B.6.ii.4", "B.6.ii.vi": "B.6.ii.6",
}  # fmt: skip


def term_value(term: str, text: str) -> object:
    """The typed value of an operator's amendment, or ValueError."""
    try:
        return getattr(Terms.model_validate({term: text}), term)
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


@cache
def cite(utility: Utility, rule: str) -> str:
    """NYSEG's Rules 40, 55 and 56 mirror RG&E's 26, 39 and 40. Its other programs follow RG&E's text and numbers."""
    if utility == "NYSEG" and (pooled := re.match(r"(39|40)(\.[a-z].*)", rule)):
        return f"{int(pooled[1]) + 16}{pooled[2]}"
    if utility != "NYSEG" or not rule.startswith("26.") or rule == "26.B.6.iv.e":  # it has no DLM clause
        return rule
    for theirs, own in _RENUMBERED.items():
        if f"{rule}.".startswith(f"26.{theirs}."):
            return f"40.{own}{rule[3 + len(theirs) :]}"
    return "40" + rule[2:]


class Tariff:
    """One utility's terms through time: the filed ones, then amendments as (day, term, value)."""

    def __init__(
        self, utility: Utility, amendments: Iterable[tuple[date, str, str]] = (), edition: int | None = None
    ) -> None:
        self.utility = utility
        self.edition = edition or newest()  # of the calculations
        self._days = [BEGINNING]
        self._terms = [Terms.model_validate(_DIFFERENCES[utility])]
        for day, term, text in sorted(amendments):
            self._days.append(day)
            self._terms.append(self._terms[-1].model_copy(update={term: term_value(term, text)}))

    def on(self, day: date) -> Terms:
        return self._terms[bisect_right(self._days, day) - 1]

    def changes(self) -> list[date]:
        return self._days[1:]

    def cite(self, rule: str) -> str:
        return cite(self.utility, rule)
