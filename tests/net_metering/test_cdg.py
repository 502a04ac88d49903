"""Net-metered Community Distributed Generation (23.4, 23.7.4, 23.8, 23.9).

The usual form governs from January 2023, which makes December the anniversary month. Satellites pay $0.10 a kWh.
"""

from decimal import Decimal

import pytest

from tests.net_metering.scenario import CDG, DEMAND, DEMAND_TOU, HOME_TOU, HOURLY, PHASE_ONE, SHOP


def test_a_satellite_converts_its_kwh_at_its_own_rate_and_keeps_the_rest(s):
    s.project(CDG)
    s.account("b", **SHOP)
    s.form(P=10, a=50, b=40)
    s.bill("2023-01", 200, 1200, 25)
    s.satellite("a", "2023-01", 300, 50)  # only its 300 × 0.10 of per-kWh charges
    s.satellite("b", "2023-01", 900, 130)  # 400 × 0.125
    s.settle()
    assert (s.credits(), s.credits("a"), s.credits("b")) == ([0], [30], [50])
    assert (s.kwh(), s.dollars()) == ({"P": 100, "a": 200}, {})
    assert s.billed("a") == [300]  # it is credited in dollars, so not again in kWh


def test_kwh_credit_stops_at_the_charges(s):
    s.project(CDG)
    s.form(a=100)
    s.bill("2023-01", 0, 1000)
    s.satellite("a", "2023-01", 300, 12)
    s.settle()
    assert (s.credits("a"), s.kwh()) == ([12], {"a": 1000 - 120})


def test_a_satellite_keeps_its_kwh_over_the_years(s):
    s.project(CDG)
    s.form(a=100)
    s.bill("2023-01", 0, 1000)
    for month in ("2023-12", "2024-12", "2025-12"):
        s.bill(month)
    s.satellite("a", "2026-01", 400, 60)
    s.settle()
    assert (s.credits("a"), s.kwh(), s.forfeitures()) == ([40], {"a": 600}, [])


def test_what_the_host_kept_meets_its_usage_and_is_split_again(s):
    s.project(CDG)
    s.form(P=40, a=60)
    s.bill("2023-01", 0, 1000)  # keeps 400
    s.bill("2023-02", 0, 100)  # 500 × 40%
    s.bill("2023-03", 150)  # 50 × 40%
    s.settle()
    assert (s.billed(), s.kwh()) == ([0, 0, 0], {"P": 20, "a": 600 + 300 + 30})


def test_credit_from_before_the_first_form_goes_into_its_first_split(s):
    s.project(CDG)
    s.form("2022-11-03", a=100)  # 59 days before January
    s.bill("2023-01", 0, 1000)
    s.bill("2023-02", 0, 100)
    s.settle()
    assert (s.kwh(on="2023-02-02"), s.kwh()) == ({"P": 1000}, {"a": 1100})


def test_the_split_loses_no_watt_hour(s):
    s.project(CDG)
    s.form(a="33.333", b="33.333", c="33.334")
    s.bill("2023-01", 0, 1)
    s.settle()
    assert s.kwh() == {"a": Decimal("0.333"), "b": Decimal("0.333"), "c": Decimal("0.334")}


def test_kwh_keep_their_time_of_use_period_at_a_satellite(s):
    s.project(CDG, HOME_TOU)
    s.account("a", **HOME_TOU)
    s.form(a=100)
    s.bill("2023-01", 0, 300, on_peak_delivered_kwh=0, on_peak_received_kwh=100)
    s.satellite("a", "2023-01", 250, 99, on_peak_delivered_kwh=100)
    s.settle()
    assert (s.credits("a"), s.kwh()) == ([20 + 15], {"a off_peak": 50})  # 100 × 0.20, and 150 × 0.10


@pytest.mark.parametrize(
    ("host", "columns", "worth"),
    [
        (DEMAND, {}, 80),
        (DEMAND, {"technology": "farm_waste"}, 80),
        (DEMAND, {"technology": "fuel_cell"}, 60),
        (SHOP, {"technology": "fuel_cell"}, 60),
        (SHOP, {"technology": "farm_waste", "farm": "no"}, 60),
    ],
)
def test_monetary_credit_pays_the_host_first_and_any_charge_of_a_satellite(s, host, columns, worth):
    s.project(CDG, host, **columns)  # 1,000 kWh at retail, 0.08, or at buy-back, 0.06
    s.form(a=50, b=50)
    s.bill("2023-01", 100, 1100, 20)
    s.satellite("a", "2023-01", 10, 10, supply_charges=5)
    s.settle()
    share = (worth - 20) // 2
    assert (s.credits(), s.credits("a")) == ([20], [15])
    assert (s.dollars(), s.kwh()) == ({"a": share - 15, "b": share}, {})


def test_farm_waste_on_a_farm_without_demand_billing_stays_in_kwh(s):
    s.project(CDG, technology="farm_waste")
    s.form(a=100)
    s.bill("2023-01", 0, 1000)
    s.settle()
    assert (s.kwh(), s.dollars()) == ({"a": 1000}, {})


def test_monetary_excess_is_valued_in_each_time_of_use_period(s):
    s.project(CDG, DEMAND_TOU)
    s.form(a=100)
    s.bill("2023-01", 300, 1100, on_peak_delivered_kwh=0, on_peak_received_kwh=1000)
    s.settle()
    assert (s.billed(), s.dollars()) == ([300 - 100], {"a": 160})  # 1,000 × 0.16


@pytest.mark.parametrize(("technology", "worth"), [("solar", 120), ("fuel_cell", 60)])
def test_an_hourly_host_has_its_excess_by_the_hour(s, technology, worth):
    s.project(CDG, DEMAND | HOURLY, technology=technology)
    s.form(a=100)
    s.read("2023-01-10", sent=1000)
    s.read("2023-01-10", used=400, hour=20)
    s.bill("2023-01", 400, 1000)
    s.settle()
    assert (s.billed(), s.dollars()) == ([400], {"a": worth})


def test_a_satellite_bill_without_usage_waits_for_it(s):
    s.project(CDG)
    s.form(a=100)
    s.bill("2023-01", 0, 1000)
    s.satellite("a", "2023-01", "", 50)
    s.settle()
    assert "no delivered_kwh" in s.exceptions("held")[0]
    s.satellite("a", "2023-01", 300, 50)
    s.settle(correct="usage added")
    assert (s.exceptions("held"), s.credits("a")) == ([], [30])


def test_a_satellite_class_without_a_rate_holds_the_group(s):
    s.project(CDG)
    s.account("a", service_class="SC6")
    s.form(a=100)
    s.bill("2023-01", 0, 1000)
    s.satellite("a", "2023-01", 300, 50)
    s.bill("2023-02", 0, 500)
    s.settle()
    assert "retail rate for SC6" in s.exceptions("held")[0]
    assert s.kwh() == {"a": 1000}


def test_a_missing_buy_back_rate_holds_the_host(s):
    s.project(CDG, technology="fuel_cell", zone="WEST")
    s.bill("2023-01", 0, 1000)
    s.settle()
    assert "buy_back rate for WEST" in s.exceptions("held")[0]


@pytest.mark.parametrize(
    ("columns", "cited"),
    [({"zone": "GENESE"}, []), ({"zone": "WEST"}, ["23.4.b"]), ({"service_class": "SC14"}, ["23.4.c"])],
)
def test_a_satellite_is_in_the_zone_of_its_host_and_not_on_standby(s, columns, cited):
    s.project(CDG)
    s.account("a", **columns)
    s.form(a=100)
    s.settle()
    assert s.cited() == cited


def test_the_zone_stops_mattering_with_the_opt_in(s):
    s.project(CDG)
    s.account("a", zone="WEST")
    s.request("2022-09-30", "value_stack")
    s.form(a=100)
    s.settle()
    assert s.cited() == []


def test_a_generator_or_a_remote_satellite_cannot_join(s):
    s.project(CDG)
    s.project(project="q")
    s.project("remote_net_metering", project="r")
    s.form("2022-09-01", "r", a=100)
    s.form("2022-10-01", Q=100)
    s.form("2022-11-01", a=100)
    s.settle()
    assert s.cited() == ["23.4.c", "23.4.c"]


def test_disbursements_net_crediting_and_the_switch_are_for_the_value_stack(s):
    s.project(CDG)
    s.form(a=100)
    s.request("2023-01-10", "disburse", 10, account="a")
    s.request("2023-02-10", "net_crediting", 10)
    s.request("2023-03-10", "switch", "remote_crediting")
    s.settle()
    assert s.cited() == ["23.7.4.d", "23.7.5", "26.B.10"]


@pytest.mark.parametrize(("host", "unit", "scale"), [(SHOP, "kWh", 1), (DEMAND, "USD", Decimal("0.08"))])
def test_a_grace_period_forfeits_its_low_mark_in_the_unit_of_the_bank(s, host, unit, scale):
    s.project(CDG, host)
    s.form(P=50, a=50)
    s.bill("2023-01")
    s.bill("2023-12", 0, 1600)  # keeps 800
    s.bill("2024-06")  # 400, the low mark
    s.bill("2024-12", 0, 2000)  # 1,200
    s.bill("2025-12", 0, 1000)  # 1,100, before the forfeiture
    s.settle()
    assert s.grace(on="2025-01-02")[0] == ("2024-01-02", unit, 800 * scale, 400 * scale, 0)
    assert s.forfeitures() == [("2026-01-02", "grace_period", 400 * scale, unit)]
    assert (s.kwh() | s.dollars())["P"] == 700 * scale


@pytest.mark.parametrize(
    ("received_on", "banks"), [("2023-11-16", {"a": 500 + 600}), ("2023-11-17", {"P": 300, "a": 500 + 300})]
)
def test_an_annual_form_with_15_days_of_notice_empties_the_bank(s, received_on, banks):
    s.project(CDG)
    s.form(P=50, a=50)
    s.form(received_on, kind="annual", a=100)
    s.bill("2023-01", 0, 1000)
    s.bill("2023-12", 0, 100)
    s.settle()
    assert s.kwh() == banks
    assert len(s.grace()) == ("P" in banks)


def test_an_annual_form_splits_a_bank_of_kwh_only_once(s):
    s.project(CDG)
    s.form(P=100, a=0)
    s.form("2023-06-01", kind="annual", P=50, a=50)
    s.bill("2023-01", 0, 1000)
    s.bill("2023-12", 0, 100)
    s.settle()
    assert s.kwh() == {"P": 550, "a": 550}


def test_kwh_return_to_the_host_from_a_closed_or_dropped_satellite(s):
    s.project(CDG)
    s.form(a=50, b=30, c=20)
    s.form("2023-01-01", P=50, c=50)  # from February
    s.bill("2023-01", 0, 1000)
    s.satellite("a", "2023-01", 100, 30, final=True)
    s.bill("2023-02")
    s.settle()
    assert s.kwh(on="2023-02-10") == {"P": 400, "b": 300, "c": 200}
    assert s.kwh() == {"P": 350, "c": 200 + 350}  # (400 + 300) × 50%


def test_a_closing_host_forfeits_its_own_kwh_and_satellites_spend_theirs(s):
    s.project(CDG)
    s.form(P=40, a=60)
    s.bill("2023-01", 0, 1000, final=True)
    s.satellite("a", "2023-01", 100, 30, final=True)
    s.settle()
    assert (s.credits("a"), s.cash_outs()) == ([10], {})
    assert s.forfeitures() == [("2023-02-02", "host_closed", 400, "kWh"), ("2023-02-10", "host_closed", 500, "kWh")]


@pytest.mark.parametrize("columns", [{"technology": "farm_wind"}, PHASE_ONE | {"technology": "farm_waste"}])
def test_a_farm_is_paid_for_its_kwh_at_closure_and_not_yearly(s, columns):
    s.project(CDG, **columns)
    s.form(P=50, a=50)
    s.bill("2023-12", 0, 4000)
    s.bill("2024-03", final=True)
    s.settle()
    assert (s.cash_outs(), s.forfeitures()) == ({"2024-04-02": 45}, [])  # 1,000 × (3 × 0.03 + 9 × 0.05) / 12


def test_a_farm_is_paid_for_its_dollars_at_the_avoided_cost_of_their_periods(s):
    s.project(CDG, DEMAND, technology="farm_waste")
    s.bill("2023-06", 0, 1000)  # $80
    s.bill("2023-07", 0, 1000, 40, final=True)  # $80, and the bill takes half of June's
    s.settle()
    assert s.cash_outs() == {"2023-08-02": 15 + 50}  # 500 × 0.03, and 1,000 × 0.05
    assert s.forfeitures() == [("2023-08-02", "cash_out_reset", 120 - 65, "USD")]


def test_even_a_farm_forfeits_at_the_end_of_phase_one(s):
    s.project(CDG, **PHASE_ONE, technology="farm_wind")
    s.form(P=40, a=60)
    s.bill("2037-12", 0, 1000)
    s.settle()
    assert (s.forfeitures(), s.cash_outs(), s.kwh()) == ([("2038-01-02", "term_ended", 400, "kWh")], {}, {"a": 600})


def test_after_an_opt_in_satellites_keep_their_kwh_until_net_crediting(s):
    s.project(CDG)
    s.form(P=20, a=80)
    s.request("2023-02-01", "value_stack")
    s.request("2023-02-01", "net_crediting", 10)  # due on April 2
    s.metered("2023-01", 1000)
    s.metered("2023-02", 500)  # $50, of which $40 are the satellite's
    s.satellite("a", "2023-02", 300, 45)  # $30 from its kWh, then $15
    s.bill("2023-03")
    s.settle()
    assert (s.credits("a"), s.dollars()) == ([45], {"P": 10, "a": 25})
    assert s.forfeitures() == [("2023-03-02", "opt_in", 200, "kWh"), ("2023-04-02", "opt_in", 500, "kWh")]


def test_net_crediting_waits_for_the_opt_in_to_take_effect(s):
    s.project(CDG)
    s.form(a=100)
    s.request("2023-02-02", "value_stack")
    s.request("2023-02-02", "net_crediting", 10)  # due on April 3
    s.bill("2023-01", 0, 1000)
    s.bill(("2023-02-01", "2023-04-30"))
    s.satellite("a", "2023-04", 300, 45)
    s.settle()
    assert (s.credits("a"), s.kwh()) == ([30], {"a": 700})


def test_an_opt_in_ends_a_grace_period_in_kwh(s):
    s.project(CDG)
    s.form(P=50, a=50)
    s.request("2024-01-01", "value_stack")
    s.bill("2023-01")
    s.bill("2023-12", 0, 1000)
    s.bill("2024-01")
    s.settle()
    assert (s.grace(), s.forfeitures()) == ([("2024-01-02", "kWh", 500, 0, 0)], [("2024-02-02", "opt_in", 500, "kWh")])


def test_an_opt_in_cashes_out_a_farm_as_its_final_bill_would(s):
    s.project(CDG, technology="farm_wind")
    s.request("2023-02-01", "value_stack")
    s.bill("2023-01", 0, 1000)
    s.bill("2023-02")
    s.settle()
    assert (s.cash_outs(), s.forfeitures()) == ({"2023-03-02": 30}, [])


def test_opening_balances_carry_kwh_banks_and_their_grace_period(s):
    s.project(CDG)
    s.form("2020-10-01", P=50, a=50)
    s.opening("2023-12-15", "form", date="2020-10-01")
    s.opening("2023-12-15", "anniversary", date="2023-12-01")
    s.opening("2023-12-15", "host_bank", 1000, unit="kWh")
    s.opening("2023-12-15", "bank", 70, unit="kWh", account="a")
    s.opening("2023-12-15", "grace", 900, unit="kWh", date="2022-01-02", low_mark=200)
    s.bill("2023-12")
    s.settle()
    assert (s.forfeitures(), s.kwh()) == ([("2024-01-02", "grace_period", 200, "kWh")], {"P": 300, "a": 570})


def test_a_manual_adjustment_in_kwh_reaches_a_satellite_bill(s):
    s.project(CDG)
    s.form(a=100)
    s.bill("2023-01", 0, 100)
    s.satellite("a", "2023-01", 300, 50)
    s.settle()
    s.adjust(50_000, "2023-02-05", account="a")
    assert s.credits("a") == [15]  # 150 × 0.10


@pytest.mark.parametrize(("notice_on", "cited"), [("2022-09-02", ["23.4.c"]), ("2022-09-01", [])])
def test_a_generator_may_join_once_its_buy_back_has_ended(s, notice_on, cited):
    s.project(CDG)
    s.project(project="q", compensation="buy_back")
    s.request(notice_on, "leave_buy_back", project="q")  # 30 days
    s.form("2022-10-01", Q=100)
    s.bill("2023-01", 0, 1000)
    s.bill("2023-01", 400, 0, 60, "Q")
    s.settle()
    assert (s.cited(), s.kwh()) == (cited, {"P": 1000} if cited else {"Q": 1000 - 400})


def test_a_satellite_without_kwh_needs_no_usage(s):
    s.project(CDG)
    s.form(a=100, b=0)
    s.bill("2023-01", 0, 100)
    s.satellite("b", "2023-01", "", 50, billed_on="2023-02-05")
    s.satellite("a", "2023-01", 100, 50)
    s.settle()
    assert s.credits("a") == [10]
