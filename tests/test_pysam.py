"""NREL's PySAM bills the same random sites, and agrees to within our rounding.

It is no oracle for a time-of-use true-up, or for one outside December, so the sites have neither. Its year has 365
days of 24 hours, and `CLOCK` maps those to New York's. Floats go no further than `utility_rate`.
"""

from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import accumulate
from random import Random
from zoneinfo import ZoneInfo

import pytest

from domain.series import Interval
from domain.submission import Read, SourceFile, Submission
from ledger.intake import record

Utilityrate5 = pytest.importorskip("PySAM.Utilityrate5", reason="PySAM is not installed: pip install -e '.[oracle]'")

SITES, YEAR, NEW_YORK = 50, 2023, ZoneInfo("America/New_York")
FIRSTS = [date(YEAR + month // 12, month % 12 + 1, 1) for month in range(13)]
ENDS = [str(first - timedelta(days=1)) for first in FIRSTS[1:]]
BILLED_ON = [str(first) for first in FIRSTS[1:]]
SLOTS = [range(24 * (FIRSTS[m] - FIRSTS[0]).days, 24 * (FIRSTS[m + 1] - FIRSTS[0]).days) for m in range(12)]

RETAIL, AVOIDED_COST, LOSSES = Decimal("0.1137"), Decimal("0.032917"), Decimal("1.0437")
HALF_CENT, HALF_WH = Decimal("0.005"), Decimal("0.0005")  # the most that one rounding moves dollars, and kWh
NOISE = Decimal("1e-8")  # in PySAM's sums of floats

NET_METERING, NET_BILLING, NET_BILLING_WITH_CARRYOVER = 0, 2, 3


def hours_of(month):
    first, end = (int(datetime(d.year, d.month, 1, tzinfo=NEW_YORK).timestamp()) for d in FIRSTS[month : month + 2])
    return [datetime.fromtimestamp(second, NEW_YORK) for second in range(first, end, 3600)]


def slotted(month):
    """(hour, PySAM's slot for it). March leaves its last slot empty.

    November has an hour too many. One in mid-month gets no slot, and no energy flows in it, so that both of the
    repeated hours and both ends of the month are compared.
    """
    hours, slots = hours_of(month), list(SLOTS[month])
    if len(hours) > len(slots):
        slots.insert(len(slots) // 2, None)
    return list(zip(hours, slots[: len(hours)], strict=True))


CLOCK = [slotted(month) for month in range(12)]


def utility_rate(option, generation, load, outputs, **rates):
    """Each of `outputs` by month, for a year of hourly kWh at a flat retail rate."""

    def floats(value):
        return [float(each) for each in value] if isinstance(value, list) else float(value)

    model, one_period = Utilityrate5.new(), [[1] * 24] * 12
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": floats(generation), "degradation": [0]})
    model.Load.load = floats(load)
    model.ElectricityRates.assign(
        {
            "en_electricity_rates": 1,
            "rate_escalation": [0],
            "ur_metering_option": option,
            "ur_nm_credit_month": 11,
            "ur_ec_sched_weekday": one_period,
            "ur_ec_sched_weekend": one_period,
            "ur_ec_tou_mat": [[1, 1, 1e38, 0, float(RETAIL), 0]],
        }
        | {name: floats(value) for name, value in rates.items()}
    )
    model.execute()
    return [[Decimal(figure) for figure in getattr(model.Outputs, f"year1_{name}")] for name in outputs]


def kwh(rng, most):
    """To five decimals, so that our rounding to the watt-hour has something to do."""
    return Decimal(rng.randrange(100 * most + 1)).scaleb(-5)


def site_rows(site, compensation, technology):
    account = {"account": site, "name": f"Household {site}", "utility": "RGE", "service_class": "SC1"}
    project = {"project": site, "name": site, "host_account": site, "program": "on_site", "compensation": compensation}
    project |= {"technology": technology, "ac_kw": 10, "zone": "GENESE", "voltage": "secondary"}
    since = "2015-01-01" if compensation == "grandfathered" else "2021-01-01"  # neither owes the CBC
    return account, project | {"eligible_on": since, "interconnected_on": since}


def bill_row(site, month, charges=0):
    period = {"period_start": FIRSTS[month], "period_end": ENDS[month], "billed_on": BILLED_ON[month]}
    return {"account": site, **period, "delivery_charges": charges, "supply_charges": 0}


def rate_rows(**rates):
    return [{"utility": "RGE", "rate": r, "effective_on": "2015-01-01", "value": value} for r, value in rates.items()]


def figures(ledger, report, *columns, **filters):
    """The last column by the others. One that is left out is zero."""
    rows = ledger.rows(report, *columns, **filters)
    found = Counter({row[:-1]: Decimal(row[-1] or 0) for row in rows})
    assert len(found) == len(rows)
    return found


class Comparison:
    """Collects disagreements, and prints the largest differences (pytest -s)."""

    def __init__(self):
        self.counts, self.largest, self.faults = Counter(), Counter(), []

    def add(self, what, where, ours, theirs, tolerance):
        self.counts[what] += 1
        self.largest[what] = max(self.largest[what], abs(ours - theirs))
        if abs(ours - theirs) > tolerance + NOISE:
            self.faults.append(f"{what} at {where}: ours is {ours}, and PySAM's {theirs:.6f}")

    def check(self):
        for what, count in self.counts.items():
            print(f"{what}: {count} compared, at most {self.largest[what]:.6f} apart")
        assert self.faults == []


def solar_year(rng):
    """Hourly generation and load. Most homes lack a little in winter; some have far too much, or too little."""
    peak_wh, load_wh = rng.randrange(2000, 9000), rng.randrange(1200, 2800)
    generation, load = [], []
    for month, slots in enumerate(SLOTS):
        sun = peak_wh * (12 - abs(2 * month - 11) + 4) * rng.randrange(70, 131) // 1500
        day = [kwh(rng, sun) * (7 <= hour <= 17) for hour in range(24)], [kwh(rng, load_wh) for _ in range(24)]
        generation += day[0] * (len(slots) // 24)
        load += day[1] * (len(slots) // 24)
    return generation, load


def test_kwh_roll_over_and_the_december_true_up(unchecked):
    rows, bills, theirs = [], [], {}
    for seed in range(SITES):
        site, (generation, load) = f"{seed:02}", solar_year(Random(seed))
        rows.append(site_rows(site, "grandfathered", "solar"))
        for month, slots in enumerate(SLOTS):
            flows = [load[slot] - generation[slot] for slot in slots]
            delivered, received = sum(f for f in flows if f > 0), -sum(f for f in flows if f < 0)
            bills.append(bill_row(site, month, 20) | {"delivered_kwh": delivered, "received_kwh": received})
        outputs = ("monthly_ec_charge_with_system", "monthly_cumulative_excess_generation", "true_up_credits")
        theirs[site] = utility_rate(NET_METERING, generation, load, outputs, ur_nm_yearend_sell_rate=AVOIDED_COST)
    accounts, projects = zip(*rows, strict=True)
    unchecked.load(accounts=accounts, projects=projects, bills=bills, rates=rate_rows(avoided_cost=AVOIDED_COST))
    unchecked.settle()
    assert unchecked.report("exceptions") == []

    billed = figures(unchecked, "bills", "account", "period_end", "billed_kwh")
    banks = [figures(unchecked, "balances", "account", "unit", "balance", on=day) for day in BILLED_ON]
    paid = figures(unchecked, "payments", "project", "date", "cash_out")
    comparison, seen = Comparison(), Counter()
    for site, (charges, excess, true_up) in theirs.items():
        for month, end in enumerate(ENDS):
            drift = (month + 1) * HALF_WH  # each month's net is rounded once, and the bank carries that on
            comparison.add("billed kWh", (site, end), billed[site, end], charges[month] / RETAIL, drift)
            if month < 11:  # PySAM shows December's bank as it was before the true-up
                comparison.add("banked kWh", (site, end), banks[month][site, "kWh"], excess[month], drift)
            tolerance = HALF_CENT + drift * AVOIDED_COST if true_up[month] else 0
            comparison.add("cash-out", (site, end), paid[site, BILLED_ON[month]], true_up[month], tolerance)
        seen["drawn on"] += any(excess[m - 1] > excess[m] > 0 for m in range(1, 12))
        seen["exhausted"] += any(excess[m - 1] > 0 and charges[m] > 0 for m in range(1, 12))
        seen["cashed out" if true_up[11] else "nothing to cash out"] += 1
    comparison.check()
    assert banks[11] == {}
    print(dict(seen))
    assert min(seen[case] for case in ("drawn on", "exhausted", "cashed out", "nothing to cash out")) >= 10


def day_ahead_prices():
    """NYISO's file, with some prices below zero, and what a kWh earns in each of PySAM's slots."""
    rng, rows, sell_rates = Random(YEAR), [], [0] * 8760
    for hour, slot in (pair for month in CLOCK for pair in month):
        lbmp = Decimal(rng.randrange(-1500, 15000)).scaleb(-2)
        rows.append({"Time Stamp": f"{hour:%m/%d/%Y %H:%M}", "Name": "GENESE", "LBMP ($/MWHr)": lbmp})
        if slot is not None:
            sell_rates[slot] = lbmp / 1000 * LOSSES
    return rows, sell_rates


def wind_months(rng, months):
    """Hourly generation and load, and the meter's reads. Wind also injects at midnight, and as the clocks change."""
    generation, load, reads = [0] * 8760, [0] * 8760, []
    for month in months:
        peak_wh = rng.randrange(1000, 6000)
        for hour, slot in CLOCK[month]:
            made, used = (Decimal(0), Decimal(0)) if slot is None else (kwh(rng, peak_wh), kwh(rng, 3000))
            if slot is not None:
                generation[slot], load[slot] = made, used
            # Both channels run in every hour, so the netting is left to the ledger.
            reads.append(Interval(int(hour.timestamp()) // 60, 60, used, made, False, len(reads) + 2))
    return generation, load, reads


def test_hourly_net_billing_and_the_dollars_carried_forward(unchecked):
    prices, sell_rates = day_ahead_prices()
    selling = {"ur_en_ts_sell_rate": 1, "ur_ts_sell_rate": sell_rates}
    rows, bills, theirs, meters = [], [], {}, Submission()
    source = SourceFile("reads", "0" * 64)
    for seed in range(SITES):
        site, months = f"{seed:02}", range(seed % 10, seed % 10 + 3)  # January to March, up to October to December
        generation, load, reads = wind_months(Random(seed), months)
        rows.append(site_rows(site, "value_stack", "wind"))
        for read in reads:
            meters.offer_read(site, Read(read, source))
        outputs = ("monthly_ec_charge_gross_with_system", "net_billing_credits")
        charges, earned = utility_rate(NET_BILLING, generation, load, outputs, **selling)
        # Option 2 pays each month's credit out. Option 3 carries it, as we do, and pays what is left in December.
        outputs, carrying = ("net_billing_credits", "true_up_credits"), {"ur_nb_apply_credit_current_month": 1}
        applied, left = utility_rate(NET_BILLING_WITH_CARRYOVER, generation, load, outputs, **selling, **carrying)
        bills += [bill_row(site, month, round(charges[month], 2)) for month in months]  # charges are our input
        theirs[site] = months, charges, earned, applied, left[11]
    accounts, projects = zip(*rows, strict=True)
    rates = rate_rows(loss_factor=LOSSES, capacity_1=0, environmental=0, drv=0)  # PySAM has only energy
    unchecked.load(accounts=accounts, projects=projects, bills=bills, rates=rates, prices=prices)
    record(unchecked.store, meters, "tester")
    unchecked.settle()
    assert unchecked.report("exceptions") == []

    values = figures(unchecked, "values", "project", "period_end", "component", "amount")
    billed, credits_ = (figures(unchecked, "bills", "account", "period_end", c) for c in ("billed_kwh", "applied"))
    banks = figures(unchecked, "balances", "account", "unit", "balance")
    comparison, seen = Comparison(), Counter()
    for site, (months, charges, earned, applied, left) in theirs.items():
        for count, month in enumerate(months, 1):
            end, drift = ENDS[month], 2 * count * HALF_CENT  # a month rounds its credit, and its charges
            comparison.add("energy", (site, end), values[site, end, "energy"], earned[month], HALF_CENT)
            comparison.add("billed kWh", (site, end), billed[site, end], charges[month] / RETAIL, HALF_WH)
            comparison.add("applied", (site, end), credits_[site, end], applied[month], drift)
        comparison.add("carried", site, banks[site, "USD"], left, 2 * len(months) * HALF_CENT)
        carried = list(accumulate(earned[month] - applied[month] for month in months))
        seen["exhausted"] += any(carried[m - 1] > HALF_CENT > carried[m] for m in (1, 2))
        seen["carries" if left > HALF_CENT else "carries nothing"] += 1
    comparison.check()
    print(dict(seen))
    assert min(seen[case] for case in ("exhausted", "carries", "carries nothing")) >= 10
    assert {end for _, end, _ in values} == set(ENDS)
