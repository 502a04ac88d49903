"""Valuing hourly site-years exactly, against PySAM's floats. Both start from their own values in memory.

We value energy, capacity, the environmental component and DRV. PySAM values energy, and the two must agree on it.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from random import Random
from typing import Any

from api.sample import rows
from domain.bills import Bill
from domain.calendar import add_months, hours_of_month, month_end
from domain.docket import Docket
from domain.facts import AllocationForm, ProjectProfile
from domain.filings import Rate
from domain.series import Interval, MeterRead, Price, PricesPublished
from domain.terms import Tariff
from domain.valuation.market import Market
from domain.valuation.meter import Meter
from domain.valuation.period import Allocation, value_period
from domain.valuation.worksheet import Worksheet
from scripts.benchmarks.bench import Bench, Result, in_turns, timed
from scripts.benchmarks.load import FIRST

MONTHS = [add_months(FIRST, month) for month in range(12)]
LOSSES = 1.0468
_SITE = ProjectProfile(
    project="p", name="p", host_account="h", program="on_site", compensation="value_stack", technology="solar",
    ac_kw=Decimal(2000), zone="GENESE", voltage="primary", eligible_on=date(2019, 6, 3), interconnected_on=FIRST,
)  # fmt: skip
_NO_CHARGES: dict[str, Any] = {"account": "h", "delivery_charges": Decimal(0), "supply_charges": Decimal(0)}
_BILLS = [Bill(period_start=m, period_end=month_end(m), billed_on=month_end(m), **_NO_CHARGES) for m in MONTHS]
Year = dict[date, list[MeterRead]]


def _by_hour(month: date, table: Iterator[Any]) -> Iterator[tuple[int, Any]]:
    return zip((60 * hour for hour in hours_of_month(month)), table, strict=True)


def _reads(rng: Random, month: date) -> list[MeterRead]:
    found = _by_hour(month, rows.solar_reads(rng, "h", 2000, month, month_end(month)))
    return [MeterRead.of("h", [Interval(at, 60, row[3], row[4], False, 0) for at, row in found])]


def _prices(rng: Random, month: date) -> list[PricesPublished]:
    found = _by_hour(month, rows.day_ahead_prices(rng, "GENESE", month, month_end(month)))
    return [PricesPublished(zone="GENESE", prices=tuple(Price(at, row[3], 0) for at, row in found))]


def _unused(*_: object) -> Any:
    raise LookupError(f"an on-site project has no {AllocationForm.noun}, and no satellite")


def _ours(market: Market, tariff: Tariff, year: Year) -> list[int]:
    docket, meter, alone = Docket(_SITE, tariff, (), (), _unused), Meter(year.__getitem__), Allocation({}, None, False)
    return [value_period(Worksheet(docket, market, bill), meter, alone, _unused).components[0].cents for bill in _BILLS]


def _theirs(module: Any, generation: list[float], load: list[float], sell_rates: list[float]) -> list[float]:
    model, one_period = module.new(), [[1] * 24] * 12
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": generation, "degradation": [0]})
    model.Load.load = load
    rates = {"en_electricity_rates": 1, "rate_escalation": [0], "ur_metering_option": 2, "ur_en_ts_sell_rate": 1}
    periods = dict.fromkeys(("ur_ec_sched_weekday", "ur_ec_sched_weekend"), one_period)
    model.ElectricityRates.assign(
        {**rates, **periods, "ur_ts_sell_rate": sell_rates, "ur_ec_tou_mat": [[1, 1, 1e38, 0, 0.1, 0]]}
    )
    model.execute()
    return list(model.Outputs.year1_net_billing_credits)


def valuation(bench: Bench) -> Iterator[Result]:
    try:
        from PySAM import Utilityrate5
    except ImportError:
        print("PySAM is not installed, so valuation is left out: pip install -e '.[oracle]'")
        return
    rng, tariff = Random(8), Tariff("RGE")  # noqa: S311
    prices = {month: _prices(rng, month) for month in MONTHS}
    filed: list[Any] = list(rows.rates(rng, "RGE", FIRST, 12))
    rates = [
        Rate(utility="RGE", rate=name, key=key, effective_on=day, value=Decimal(value))
        for _, name, key, day, value in filed
    ]
    sites = [{month: _reads(rng, month) for month in MONTHS} for _ in range(bench.scaled(200))]
    sell_rates = [float(price.lbmp) / 1000 * LOSSES for (batch,) in prices.values() for price in batch.prices]
    years = ([read for (batch,) in site.values() for read in batch.intervals] for site in sites)
    floats = [([float(r.received_kwh) for r in year], [float(r.delivered_kwh) for r in year]) for year in years]

    def ours() -> list[list[int]]:
        market = Market(rates, (), lambda _, month: prices[month])
        return [_ours(market, tariff, site) for site in sites]

    def theirs() -> list[list[float]]:
        return [_theirs(Utilityrate5, *site, sell_rates) for site in floats]

    pairs = (pair for year in zip(ours(), theirs(), strict=True) for pair in zip(*year, strict=True))
    if (worst := max(abs(cents - 100 * dollars) for cents, dollars in pairs)) > 0.501:
        raise SystemExit(f"a month's energy differs from PySAM's by {worst:.2f} cents")
    exact, inexact = (
        1000 * seconds / len(sites) for seconds in in_turns(5, lambda: timed(ours), lambda: timed(theirs))
    )
    yield Result(
        "valuing an hourly site-year", inexact / exact, "× faster", f"{exact:.1f} ms against {inexact:.1f} ms", least=2
    )
