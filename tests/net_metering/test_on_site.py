"""Netting, kWh banks, conversion, hourly pricing and the term of an on-site project (13.D.1, 26.A)."""

from decimal import Decimal

import pytest

from domain.submission import RefusedError
from domain.units import DOLLARS, Denomination
from tests.net_metering.scenario import DEMAND, DEMAND_TOU, HOME, HOME_TOU, HOURLY, PHASE_ONE, SHOP


def peak(used, sent=""):
    return {"on_peak_delivered_kwh": used, "on_peak_received_kwh": sent}


@pytest.mark.parametrize("columns", [{}, PHASE_ONE], ids=["grandfathered", "phase_one"])
def test_excess_is_carried_forward_and_offsets_later_usage(s, columns):
    s.project(**columns)
    s.bill("2023-01", 500, 200, 50)  # 300 to bill
    s.bill("2023-02", 200, 700, 20)  # 500 banked
    s.bill("2023-03", 400, 400, 20)
    s.bill("2023-04", 450, 250, 40)  # 200 from the bank
    s.bill("2023-05", 520, 100, 62)  # 420 - 300
    s.settle()
    assert s.billed() == [300, 0, 0, 0, 120]
    assert s.credits() == [0] * 5
    assert (s.kwh(on="2023-04-02"), s.kwh(on="2023-05-02"), s.kwh()) == ({"P": 500}, {"P": 300}, {})


def test_net_energy_is_rounded_once_to_the_watt_hour(s):
    s.project()
    s.bill("2023-01", "0.0004", "1.0008")  # 1.0004, where rounding each would give 1.001
    s.bill("2023-02", 0, "2.0005")  # half goes up
    s.settle()
    assert s.kwh() == {"P": Decimal("3.001")}


def test_without_registers_the_actual_intervals_that_start_in_the_period_are_netted(s):
    s.project()
    s.read("2022-12-31", sent=1000, hour=23, minute=30)  # starts before the period
    s.read("2023-01-10", used=5, sent=80)
    s.read("2023-01-11", used=30)
    s.read("2023-01-12", sent=1000, quality="estimated")
    s.read("2023-01-31", sent=7, hour=23, minute=30)  # runs past its end
    s.bill("2023-01", "", "")
    s.settle()
    assert s.kwh() == {"P": 80 + 7 - 5 - 30}
    assert len(s.exceptions("estimated_reads")) == 1
    assert len(s.exceptions("missing_reads")) == 4  # before, between and after the reads of January 10 to 12


def test_intervals_that_cover_the_period_raise_no_exception(s):
    s.project()
    s.read("2023-01-10", 30, 12, hour=0, minutes=1440)
    s.bill(("2023-01-10", "2023-01-10"), "", "")
    s.settle()
    assert s.billed() == [30 - 12]
    assert s.rows("exceptions", "kind") == []


@pytest.mark.parametrize(
    ("first", "days", "netted"),
    [("2023-01-10", 3, 50), ("2023-01-09", 3, 0), ("2023-01-11", 3, 0), ("2023-01-11", 2, 50)],
)
def test_a_read_of_many_days_counts_only_if_it_lies_within_the_period(s, first, days, netted):
    s.project()
    s.read(first, sent=50, hour=0, minutes=1440 * days)
    s.bill(("2023-01-10", "2023-01-12"), 80, "")
    s.settle()
    assert s.billed() == [80 - netted]
    assert bool(s.exceptions("missing_reads")) == (first != "2023-01-10")


def test_a_read_of_up_to_25_hours_counts_in_the_period_that_it_starts_in(s):
    s.project()
    s.read("2023-01-10", sent=50, hour=6, minutes=25 * 60)
    s.read("2023-01-11", sent=7, hour=7)
    for day in ("2023-01-10", "2023-01-11"):
        s.bill((day, day), 80, "")
    s.settle()
    assert s.billed() == [80 - 50, 80 - 7]


@pytest.mark.parametrize(("first", "minute", "minutes"), [(1380, 0, 59), (1380, 1, 60), (1410, 45, 15)])
def test_an_hour_that_its_reads_do_not_fill_is_an_exception(s, first, minute, minutes):
    s.project()
    s.read("2023-01-10", hour=0, minutes=first)
    s.read("2023-01-10", hour=23, minute=minute, minutes=minutes)
    s.bill(("2023-01-10", "2023-01-10"), "", "")
    s.settle()
    assert len(s.exceptions("missing_reads")) == 1


def test_a_tou_factor_of_one_leaves_nothing_off_peak(bare):
    bare.rates({("tou_factor", "SC4:on_peak"): 1})
    bare.project(host=HOME_TOU)
    bare.bill("2023-01", 400, 550, **peak(100))
    bare.settle()
    assert (bare.kwh(), bare.billed()) == ({"P on_peak": 550 - 100}, [300])


def test_registers_come_before_intervals(s):
    s.project()
    s.read("2023-01-10", sent=999)
    s.bill("2023-01", 100, 130)
    s.settle()
    assert s.kwh() == {"P": 30}
    assert s.exceptions("missing_reads") == []


def test_unread_generation_earns_nothing_until_its_reads_come(s):
    s.project()
    s.bill("2023-01", 300, "")
    s.settle()
    assert s.billed() == [300]
    assert s.exceptions("missing_reads")
    s.read("2023-01-10", sent=120)
    s.settle()
    assert s.billed() == [300 - 120]


def test_each_time_of_use_period_has_its_own_bank(s):
    s.project(host=HOME_TOU)
    s.bill("2023-01", 400, 550, **peak(100, 500))  # on-peak +400, off-peak 50 - 300
    s.bill("2023-02", 250, 90, **peak(200, 10))  # on-peak -190, off-peak 80 - 50
    s.settle()
    assert s.billed() == [250, 0]
    assert s.kwh() == {"P on_peak": 400 - 190, "P off_peak": 30}


def test_a_bill_without_periods_draws_on_every_bank(s):
    s.project(host=HOME_TOU)
    s.bill("2023-01", 0, 300, **peak(0, 200))
    s.bill("2023-02", 350)
    s.settle()
    assert (s.billed(), s.kwh()) == ([0, 350 - 200 - 100], {})


def test_a_bank_without_periods_meets_usage_in_any(s):
    s.project(host=HOME_TOU)
    s.bill("2023-01", 0, 300)
    s.bill("2023-02", 350, 0, **peak(100, 0))
    s.settle()
    assert (s.billed(), s.kwh()) == ([0, 50], {})


def test_factors_divide_generation_that_is_not_metered_by_period(s):
    s.project(host=HOME_TOU)
    s.bill("2023-01", 600, 1000, **peak(100))  # on-peak 600 - 100, off-peak 400 - 500
    s.settle()
    assert (s.billed(), s.kwh()) == ([100], {"P on_peak": 500})


def test_off_peak_has_what_two_factors_leave(s):
    s.project(host=DEMAND_TOU)
    s.bill("2023-01", 60, 1000, **peak(10), mid_peak_delivered_kwh=20)
    s.settle()
    assert s.kwh() == {"P on_peak": 500 - 10, "P mid_peak": 300 - 20, "P off_peak": 200 - 30}


def test_demand_billed_excess_pays_the_bill_and_the_rest_stays_in_kwh(s):
    s.project(host=DEMAND)
    s.bill("2023-01", 100, 1100, 30, supply_charges=10)  # $40 / 0.08 = 500 kWh
    s.bill("2023-02", 0, 0, 100)  # 500 kWh × 0.08
    s.settle()
    assert s.credits() == [40, 40]
    assert (s.kwh(on="2023-02-02"), s.dollars(on="2023-02-02"), s.kwh()) == ({"P": 500}, {}, {})


def test_conversion_is_two_entries_at_one_rate(s):
    s.project(host=DEMAND)
    s.bill("2023-01", 0, 1000, 40)
    s.settle()
    rows = s.rows("entries", "from", "to", "amount", "unit", "rate")
    assert [(source.split(":")[0], target.split(":")[0], *rest) for source, target, *rest in rows] == [
        ("generation", "host_bank", "1000.000", "kWh", ""),
        ("host_bank", "converted", "500.000", "kWh", "0.08"),
        ("converted", "bill", "40.00", "USD", "0.08"),
    ]


def test_usage_that_the_bank_offset_counts_as_paid(s):
    s.project(host=DEMAND)
    s.bill("2023-01", 0, 1000)
    s.bill("2023-02", 300, 0, 44)  # 300 kWh are $24 of it, and the other $20 take 250 kWh
    s.settle()
    assert (s.billed(), s.credits()) == ([0, 0], [0, 20])
    assert s.kwh() == {"P": 1000 - 300 - 250}


@pytest.mark.parametrize(
    ("last_day", "left"),
    [("2023-02-27", "857.143"), ("2023-02-28", "888.889")],  # 1,000 less $10 / 0.07, and $10 / 0.09
)
def test_conversion_is_at_the_rate_of_the_last_day(s, last_day, left):
    s.project(host=DEMAND | {"service_class": "SC7"})
    s.bill(("2023-02-01", last_day), 0, 1000, 10)
    s.settle()
    assert (s.credits(), s.kwh()) == ([10], {"P": Decimal(left)})


def test_each_time_of_use_bank_is_converted_at_its_own_rate(s):
    s.project(host=DEMAND_TOU)
    s.bill("2023-01", 0, 300, 50, **peak(0, 100))
    s.settle()
    assert s.credits() == [16 + 10]  # 100 × 0.16, and 200 at the class's 0.05


@pytest.mark.parametrize(
    ("host", "technology"),
    [(SHOP, "solar"), (HOME | {"demand_kw": 8}, "solar"), (DEMAND, "wind"), (DEMAND, "farm_wind")],
    ids=["not demand-billed", "residential", "wind", "farm wind"],
)
def test_other_hosts_kwh_pay_no_other_charges(s, host, technology):
    s.project(host=host, technology=technology)
    s.bill("2023-01", 0, 1000, 40)
    s.settle()
    assert (s.credits(), s.kwh()) == ([0], {"P": 1000})


def test_hourly_pricing_nets_each_hour_and_banks_dollars(s):
    s.project(host=DEMAND | HOURLY, voltage="primary")
    s.read("2023-01-10", 100, 1100)  # 1,000 × (0.100 × 1.05 + 0.02) = $125
    s.read("2023-01-10", 0, 500, hour=13)  # 500 × (0.040 × 1.05 + 0.02) = $31
    s.read("2023-01-10", 90, 20, hour=20)
    s.bill("2023-01", 190, 1620, 56)
    s.bill("2023-02", 0, 0, 130)
    s.settle()
    assert s.values("2023-01-31") == {"energy": 105 + 21, "hourly_adder": 30}
    assert s.billed()[0] == 190  # the register, as most hours have no read
    assert s.credits() == [56, 156 - 56]
    assert s.kwh(on="2023-02-02") == {}


def test_hourly_usage_is_the_sum_of_each_hours_net(s):
    s.project(host=DEMAND | HOURLY)
    for hour in range(24):
        s.read("2023-01-10", *{12: (100, 1100), 20: (90, 20)}.get(hour, (1, 0)), hour=hour)
    s.bill(("2023-01-10", "2023-01-10"), 212, 1120)
    s.settle()
    assert s.billed() == [22 + (90 - 20)]


def test_an_hourly_period_worth_less_than_nothing_takes_nothing_from_the_bank(s):
    s.project(host=DEMAND | HOURLY)
    s.metered("2023-01", 100)  # × 0.12
    s.read("2023-02-10", sent=100, hour=3)  # × (0.02 - 0.05)
    s.bill("2023-02")
    s.settle()
    assert s.dollars() == {"P": 12}
    assert len(s.exceptions("negative_period")) == 1


@pytest.mark.parametrize(
    ("last_day", "forfeited", "kept"),
    [("2037-12-30", [], {"P": 600}), ("2037-12-31", [("2038-01-02", "term_ended", 600, "kWh")], {})],
)
def test_the_bill_with_the_last_day_of_20_years_forfeits_the_bank(s, last_day, forfeited, kept):
    s.project(**PHASE_ONE)
    s.request("2025-05-01", "ownership")  # 26.A.4.b: the term goes on
    s.bill("2037-11", 0, 700)
    s.bill(("2037-12-01", last_day), 100)
    s.settle()
    assert (s.billed(), s.forfeitures(), s.kwh()) == ([0, 0], forfeited, kept)


def test_nothing_is_netted_after_the_term(s):
    s.project(**PHASE_ONE)
    s.bill("2037-12")
    s.bill("2038-01", 300, 800)
    s.settle()
    assert (s.billed(), s.kwh(), s.forfeitures()) == ([0, 300], {}, [])


def test_nothing_is_netted_before_interconnection(s):
    s.project(**PHASE_ONE)
    s.bill("2017-12", 300, 800)
    s.bill("2018-01", 300, 800)
    s.settle()
    assert (s.billed(), s.kwh()) == ([300, 0], {"P": 500})


def test_grandfathered_net_metering_has_no_term(s):
    s.project(host=SHOP)
    s.bill("2035-12", 0, 100)
    s.bill("2040-12", 0, 100)
    s.bill("2060-01", 0, 100)
    s.settle()
    assert (s.kwh(), s.forfeitures()) == ({"P": 300}, [])


@pytest.mark.parametrize(("interconnected_on", "cbc"), [("2021-12-31", None), ("2022-01-01", 9)])  # 10 kW × 0.90
def test_phase_one_owes_the_cbc_from_2022_and_no_credit_pays_it(s, interconnected_on, cbc):
    s.project(**PHASE_ONE | {"interconnected_on": interconnected_on}, dc_kw=10)
    s.bill("2023-01", 0, 500)
    s.settle()
    assert (s.bills("cbc"), s.credits(), s.kwh()) == ([cbc], [0], {"P": 500})


def test_a_missing_retail_rate_holds_the_bill_that_needs_it_and_those_after(bare):
    bare.project(host=DEMAND)
    bare.bill("2023-01", 0, 1000)  # nothing to pay, so no rate is needed
    bare.bill("2023-02", 0, 0, 40)
    bare.bill("2023-03", 0, 10)
    bare.settle()
    [held] = bare.exceptions("held")
    assert "retail rate for SC3" in held
    assert (bare.credits(), bare.kwh()) == ([0], {"P": 1000})
    bare.rates({("retail", "SC3"): "0.08"})
    bare.settle()
    assert (bare.exceptions("held"), bare.credits(), bare.kwh()) == ([], [0, 40, 0], {"P": 510})


def test_missing_or_impossible_factors_hold_the_bill(bare):
    bare.project(host=DEMAND_TOU)
    bare.bill("2023-01", 60, 1000, **peak(10), mid_peak_delivered_kwh=20)
    bare.settle()
    assert "no RGE tou_factor rate for SC8:on_peak" in bare.exceptions("held")[0]
    bare.rates({("tou_factor", "SC8:on_peak"): "0.7", ("tou_factor", "SC8:mid_peak"): "0.31"})
    bare.settle()
    assert "more than 1" in bare.exceptions("held")[0]
    assert bare.kwh() == {}


def test_a_missing_hourly_price_holds_the_bill(s):
    s.project(host=DEMAND | HOURLY)
    s.read("2023-01-10", sent=100, hour=9)
    s.bill("2023-01")
    s.settle()
    assert (len(s.exceptions("held")), s.credits()) == (1, [])


def test_opening_kwh_offset_usage_in_their_own_period(s):
    s.project(host=HOME_TOU)
    s.opening("2023-03-01", "host_bank", "400.5", unit="kWh", tou="on_peak")
    s.opening("2023-03-01", "host_bank", 50, unit="kWh", tou="off_peak")
    s.bill("2023-01", 0, 9999)  # the earlier system's
    s.bill("2023-02", 180, 0, **peak(100, 0))
    s.settle()
    assert (s.billed(), s.kwh()) == ([80 - 50], {"P on_peak": Decimal("300.5")})


def test_an_opening_bank_without_a_unit_holds_the_project(s):
    s.project()
    s.opening("2023-03-01", "host_bank", 400)
    s.bill("2023-02", 100)
    s.settle()
    assert "needs a unit" in s.exceptions("held")[0]
    assert (s.kwh(), s.dollars()) == ({}, {})


def test_dollars_pay_what_the_kwh_leave(s):
    s.project()
    s.opening("2023-03-01", "host_bank", 200, unit="kWh")
    s.opening("2023-03-01", "host_bank", 100, unit="USD")
    s.bill("2023-02", 300, 0, 45)  # 200 kWh are $20 of it
    s.settle()
    assert (s.billed(), s.credits(), s.kwh(), s.dollars()) == ([100], [25], {}, {"P": 75})


def test_a_manual_adjustment_in_kwh_reaches_the_next_bill(s):
    s.project()
    s.bill("2023-01", 0, 100)
    s.bill("2023-02", 300)
    s.settle()
    s.adjust(50_500, "2023-02-15")
    assert s.billed() == [0, Decimal("149.5")]  # 300 - 100 - 50.5


def test_a_manual_debit_takes_no_more_than_its_own_bank_holds(s):
    s.project(host=HOME_TOU)
    s.bill("2023-01", 0, 300, **peak(0, 100))
    s.settle()
    on_peak = Denomination("kWh", "on_peak")
    for amount, denomination in ((-100_001, on_peak), (-1, DOLLARS)):
        with pytest.raises(RefusedError, match="holds only"):
            s.adjust(amount, "2023-02-15", denomination)
    s.adjust(-100_000, "2023-02-15", on_peak)
    assert s.kwh() == {"P off_peak": 200}


def test_a_corrected_register_reaches_the_feed_as_an_adjustment_of_billed_kwh(s):
    s.project()
    s.bill("2023-01", 100, 400)
    s.bill("2023-02", 500)
    s.settle()
    s.bill("2023-01", 100, 60)  # 40 to bill, and no bank for February
    s.settle(correct="misread")
    assert s.feed("2023-01", "type", "billed_kwh") == [("original", 0), ("adjustment", 40)]
    assert s.feed("2023-02", "type", "billed_kwh") == [("original", 200), ("adjustment", 300)]
    assert s.billed() == [40, 500]


def test_a_correction_downward_is_a_negative_line(s):
    s.project()
    s.bill("2023-01", 500, 100)
    s.settle()
    s.bill("2023-01", 500, 650)
    s.settle(correct="misread")
    assert s.feed("2023-01", "type", "billed_kwh") == [("original", 400), ("adjustment", -400)]
    assert s.kwh() == {"P": 150}


@pytest.mark.parametrize(
    ("columns", "most_kw"),
    [
        ({}, 25),
        ({"farm": "yes"}, 100),
        ({"technology": "fuel_cell"}, 10),
        ({"technology": "micro_hydro"}, 25),
        ({"technology": "wind"}, 25),
        ({"technology": "farm_wind"}, 500),
    ],
)
def test_a_home_above_its_size_limit_is_an_exception(s, columns, most_kw):
    s.project(project="q", ac_kw=most_kw, **columns)
    s.project(ac_kw=f"{most_kw}.1", **columns)
    s.settle()
    assert s.rows("exceptions", "kind", project="q") == []
    assert s.rows("exceptions", "kind") == [("ineligible",)]


@pytest.mark.parametrize(
    ("fits", "misses", "rule"),
    [
        ({"eligible_on": "2017-03-09"}, {"eligible_on": "2017-03-10"}, "13.D.1.A.2"),
        (PHASE_ONE | {"eligible_on": "2017-07-17"}, PHASE_ONE | {"eligible_on": "2017-07-18"}, "26.A.2.b.v"),
        (
            PHASE_ONE | {"eligible_on": "2017-07-18", "ac_kw": 750},
            PHASE_ONE | {"eligible_on": "2017-07-18"},
            "26.A.2.b.v",
        ),
    ],
)
def test_a_project_that_came_too_late_is_an_exception(s, fits, misses, rule):
    usual = {"host": DEMAND, "ac_kw": 751, "interconnected_on": "2018-01-01"}
    s.project(project="q", **usual | fits)
    s.project(**usual | misses)
    s.settle()
    assert s.rows("exceptions", "kind", project="q") == []
    assert s.exceptions("ineligible", "rule") == [rule]


def test_no_reads_are_missing_from_before_interconnection(s):
    s.project(**PHASE_ONE)
    s.read("2018-01-01", 0, 50, hour=0, minutes=1440)
    s.bill(("2017-12-15", "2018-01-01"), 30, "")
    s.settle()
    assert (s.kwh(), s.exceptions("missing_reads")) == ({"P": 20}, [])


@pytest.mark.parametrize(
    ("host", "technology", "rule"),
    [(HOME, "solar", "13.D.1.A.3.1.b"), (SHOP, "solar", "13.D.1.A.3.2.b"), (SHOP, "wind", "13.D.1.B.2")],
)
def test_excess_is_carried_under_the_customers_own_clause(s, host, technology, rule):
    s.project(host=host, technology=technology)
    s.bill("2023-01", 0, 100)
    s.bill("2023-02", 150, 0)
    s.settle()
    kinds = ("excess_generation", "kwh_credit", "billed_kwh")
    assert set(s.rows("entries", "kind", "rule")) == {(kind, rule) for kind in kinds}


def test_a_single_watt_hour_is_banked_and_forfeited(s):
    s.project(**PHASE_ONE)
    s.bill("2023-01", 0, "0.001", final=True)
    s.settle()
    assert (s.kwh(), [row[2:] for row in s.forfeitures()]) == ({}, [(Decimal("0.001"), "kWh")])


@pytest.mark.parametrize(
    ("host", "used", "charges", "dollars_left"),
    [(HOME, 80, 10, 50 - 2), (HOME, 80, 8, 50), (DEMAND, 0, 10, 50 - 2)],
    ids=["kWh took $8 off", "kWh took it all", "100 kWh converted to $8"],
)
def test_dollars_pay_only_what_the_kwh_credit_leaves(s, host, used, charges, dollars_left):
    s.project(host=host)
    s.bill("2023-01", 0, 100)
    s.settle()
    s.adjust(50_00, "2023-02-10", DOLLARS)
    s.bill("2023-02", used, 0, charges)
    s.settle()
    assert s.dollars() == {"P": dollars_left}
