"""The yearly cash-out, closure and violations of an on-site project (13.D.1.A.3.1.d, 13.D.1.B.3, 13.D.1.C).

Avoided cost is $0.03 until June 2023, and $0.05 from July.
"""

from decimal import Decimal

import pytest

from domain.units import DOLLARS
from tests.net_metering.scenario import DEMAND, HOME, HOME_TOU, HOURLY, PHASE_ONE, SHOP


@pytest.mark.parametrize(
    ("host", "technology"), [(HOME, "solar"), (HOME, "wind"), (SHOP, "farm_wind"), (DEMAND, "farm_waste")]
)
def test_the_bank_is_paid_yearly_at_the_mean_of_twelve_months(s, host, technology):
    s.project(host=host, technology=technology)
    s.bill("2023-11", 0, 1200)
    s.bill("2023-12", 200)
    s.bill("2024-01", 70)
    s.settle()
    assert s.cash_outs() == {"2024-01-02": 40}  # 1,000 × (6 × 0.03 + 6 × 0.05) / 12
    assert (s.billed(), s.kwh(), s.forfeitures()) == ([0, 0, 70], {}, [])


@pytest.mark.parametrize(
    "columns",
    [
        {"host": SHOP},
        {"host": SHOP, "technology": "wind"},
        {"technology": "fuel_cell"},
        {"technology": "micro_hydro"},
        {"technology": "micro_chp"},
        PHASE_ONE,
        PHASE_ONE | {"technology": "farm_waste"},
    ],
)
def test_other_projects_carry_over_and_forfeit_at_closure(s, columns):
    s.project(**columns)
    s.bill("2023-12", 0, 1000)
    s.bill("2024-01", 100, final=True)
    s.settle()
    assert (s.cash_outs(), s.forfeitures()) == ({}, [("2024-02-02", "host_closed", 900, "kWh")])


@pytest.mark.parametrize(("interconnected_on", "paid_on"), [("2016-06-01", "2022-06-02"), ("2016-06-02", "2022-07-02")])
def test_the_bill_that_holds_the_eve_of_the_anniversary_pays(s, interconnected_on, paid_on):
    s.project(interconnected_on=interconnected_on)
    s.bill("2022-04", 0, 1000)
    for month in ("2022-05", "2022-06", "2022-07"):
        s.bill(month)
    s.settle()
    assert s.cash_outs() == {paid_on: 30}


def test_a_year_that_ends_between_two_bills_is_paid_by_the_next(s):
    s.project()
    s.bill("2021-11", 0, 1000)
    s.bill("2022-01")
    s.settle()
    assert s.cash_outs() == {"2022-02-02": 30}


def test_a_final_bill_pays_at_a_mean_of_six_decimals(s):
    s.project()
    s.bill("2023-07", 0, 100_000, final=True)
    s.settle()
    # (11 × 0.03 + 0.05) / 12 = 0.031667, where the exact mean would give $3,166.67
    assert (s.cash_outs(), s.forfeitures()) == ({"2023-08-02": Decimal("3166.70")}, [])


def test_the_first_mean_is_over_the_months_of_service(s):
    s.project(interconnected_on="2023-06-01")
    s.request("2023-06-01", "anniversary_date", on="2023-09-30")
    s.bill("2023-09", 0, 1000)
    s.settle()
    assert s.cash_outs() == {"2023-10-02": 45}  # (0.03 + 3 × 0.05) / 4


def test_every_time_of_use_bank_is_paid(s):
    s.project(host=HOME_TOU)
    s.bill("2022-12", 0, 1000, on_peak_delivered_kwh=0, on_peak_received_kwh=700)
    s.settle()
    assert (s.cash_outs(), s.kwh()) == ({"2023-01-02": 30}, {})


def test_a_demand_billed_farm_pays_its_bill_before_the_cash_out(s):
    s.project(host=DEMAND, technology="farm_waste")
    s.bill("2022-12", 0, 1500, 40)  # $40 / 0.08 = 500 kWh
    s.settle()
    assert (s.credits(), s.cash_outs()) == ([40], {"2023-01-02": 30})


def test_a_cash_out_is_a_payment_in_the_feed_and_follows_a_correction(s):
    s.project()
    s.bill("2022-12", 0, 1000)
    s.settle()
    s.bill("2022-12", 0, 1500)
    s.settle(correct="misread")
    payments = [line[1:] for line in s.feed("2022-12", "kind", "type", "payment") if line[0] == "host_payment"]
    assert payments == [("original", 30), ("adjustment", 15)]


def test_one_month_without_avoided_cost_holds_the_cash_out(bare):
    bare.rates({("avoided_cost", "GENESE"): {"2022-02-01": "0.03"}})
    bare.project()
    bare.bill("2022-11", 0, 1000)
    bare.bill("2022-12")
    bare.settle()
    assert "avoided_cost rate for GENESE is in effect on 2022-01-31" in bare.exceptions("held")[0]
    assert (bare.cash_outs(), bare.kwh()) == ({}, {"P": 1000})
    bare.rates({("avoided_cost", "GENESE"): {"2022-01-31": "0.15"}})
    bare.settle()
    assert bare.cash_outs() == {"2023-01-02": 40}  # (0.15 + 11 × 0.03) / 12


def hourly_farm(s):
    s.project(host=DEMAND | HOURLY, technology="farm_waste")


def test_hourly_dollars_are_paid_their_avoided_cost_part_and_the_rest_is_reset(s):
    hourly_farm(s)
    s.metered("2023-11", 1000)  # $100 + $20
    s.read("2023-12-10", sent=1000, hour=13)  # $40 + $20
    s.bill("2023-12", charges=90)  # leaves $30 of November's
    s.settle()
    assert s.cash_outs() == {"2024-01-02": 25 + 40}  # 30 × 100 / 120, and December's
    assert (s.forfeitures(), s.dollars()) == ([("2024-01-02", "cash_out_reset", 5 + 20, "USD")], {})


def test_opening_dollars_are_paid_in_full(s):
    hourly_farm(s)
    s.opening("2023-12-15", "host_bank", 50, unit="USD")
    s.metered("2023-12", 1000, 20)  # the bill takes the oldest $20
    s.settle()
    assert s.cash_outs() == {"2024-01-02": 30 + 100}


def test_opening_kwh_are_paid_at_the_mean(s):
    s.project()
    s.opening("2023-12-15", "host_bank", 1000, unit="kWh")
    s.bill("2023-12")
    s.settle()
    assert s.cash_outs() == {"2024-01-02": 40}


@pytest.mark.parametrize(("charges", "earned"), [(0, 100), (60, 50)], ids=["unspent", "half spent"])
def test_manual_dollars_are_paid_in_full(s, charges, earned):
    hourly_farm(s)
    s.metered("2023-11", 1000, charges)  # $120, of which five sixths are avoided cost
    s.bill("2023-12")
    s.settle()
    s.adjust(3000, "2023-12-15", DOLLARS)
    assert s.cash_outs() == {"2024-01-02": earned + 30}


def test_a_chosen_date_replaces_every_later_end(s):
    s.project()
    s.request("2021-03-10", "anniversary_date", on="2021-06-30")
    for month in ("2020-12", "2021-05", "2021-06", "2021-12", "2022-05", "2022-06"):
        s.bill(month, 0, 1000)
    s.settle()
    assert s.cash_outs() == {"2021-01-02": 30, "2021-07-02": 2 * 30, "2022-07-02": 3 * 30}


@pytest.mark.parametrize(("received_on", "paid_on"), [("2021-12-31", "2022-04-02"), ("2022-01-01", "2022-01-02")])
def test_a_chosen_date_leaves_an_end_that_has_passed(s, received_on, paid_on):
    s.project()
    s.request(received_on, "anniversary_date", on="2022-03-31")
    s.bill("2021-12", 0, 1000)
    s.bill("2022-03")
    s.settle()
    assert s.cash_outs() == {paid_on: 30}


@pytest.mark.parametrize(("day", "cited"), [("2022-03-10", []), ("2022-03-11", ["13.D.1.A.3.1.d"])])
def test_the_chosen_date_falls_within_a_year(s, day, cited):
    s.project()
    s.request("2021-03-10", "anniversary_date", on=day)
    s.settle()
    assert s.cited() == cited


def test_the_date_is_chosen_once(s):
    s.project()
    s.request("2021-03-10", "anniversary_date", on="2021-06-30")
    s.request("2021-04-10", "anniversary_date", on="2021-05-31")
    s.bill("2021-05", 0, 1000)
    s.bill("2021-06")
    s.settle()
    assert (s.cited(), s.cash_outs()) == (["13.D.1.A.3.1.d"], {"2021-07-02": 30})


@pytest.mark.parametrize(
    ("found_on", "lost_on", "lost"), [("2023-03-02", "2023-03-02", 300), ("2023-03-03", "2023-04-02", 700)]
)
def test_the_first_bill_from_a_finding_forfeits_the_credit_of_that_year(s, found_on, lost_on, lost):
    s.project(host=SHOP)
    s.request(found_on, "violation", on="2023-01-01")
    for month, sent in (("2022-12", 1000), ("2023-01", 100), ("2023-02", 200), ("2023-03", 400), ("2023-04", 50)):
        s.bill(month, 0, sent)
    s.settle()
    assert s.forfeitures() == [(lost_on, "violation", lost, "kWh")]
    assert s.kwh() == {"P": 1750 - lost}


def test_a_violation_of_last_year_forfeits_what_use_has_left_of_its_credit(s):
    s.project(host=SHOP)
    s.request("2023-03-15", "violation", on="2022-12-31")
    s.bill("2022-12", 0, 1000)
    s.bill("2023-01", 0, 500)
    s.bill("2023-02", 300)  # the oldest first
    s.bill("2023-03")
    s.settle()
    assert (s.forfeitures(), s.kwh()) == ([("2023-04-02", "violation", 700, "kWh")], {"P": 500})
    assert s.billed() == [0] * 4


def test_a_violation_leaves_what_was_cashed_out(s):
    s.project()
    s.request("2023-01-20", "violation", on="2022-12-01")
    s.bill("2022-12", 0, 1000)
    s.bill("2023-01", 0, 500)
    s.settle()
    assert (s.cash_outs(), s.forfeitures(), s.kwh()) == ({"2023-01-02": 30}, [], {"P": 500})


def test_a_violation_comes_before_the_cash_out_on_one_bill(s):
    s.project()
    s.request("2022-12-20", "violation")
    s.bill("2022-12", 0, 1000)
    s.settle()
    assert (s.cash_outs(), s.forfeitures()) == ({}, [("2023-01-02", "violation", 1000, "kWh")])


def test_a_violation_forfeits_hourly_dollars(s):
    s.project(host=DEMAND | HOURLY)
    s.request("2023-01-20", "violation")
    s.metered("2023-01", 1000, 20)
    s.settle()
    assert s.forfeitures() == [("2023-02-02", "violation", 120 - 20, "USD")]


def test_a_violation_does_not_take_a_manual_credit_for_what_was_used(s):
    s.project(host=SHOP)
    s.request("2023-03-20", "violation")
    s.bill("2023-01", 0, 100)
    s.bill("2023-02", 40)
    s.bill("2023-03")
    s.settle()
    s.adjust(30_000, "2023-03-10")
    assert (s.forfeitures(), s.kwh()) == ([("2023-04-02", "violation", 100 - 40, "kWh")], {"P": 30})


def test_a_violation_counts_until_the_value_stack_starts(s):
    s.project()
    s.request("2022-06-10", "value_stack")  # June is still net-metered
    s.request("2022-06-20", "violation", on="2022-05-01")
    s.bill("2022-05", 0, 1000)
    s.bill("2022-06")
    s.bill("2022-07")
    s.settle()
    assert (s.cash_outs(), s.forfeitures()) == ({}, [("2022-07-02", "violation", 1000, "kWh")])


def test_phase_one_on_site_has_no_forfeiture_for_a_violation(s):
    s.project(**PHASE_ONE)
    s.request("2023-01-20", "violation")
    s.bill("2023-01", 0, 1000)
    s.settle()
    assert (s.cited(), s.kwh()) == (["13.D.1.C"], {"P": 1000})


def test_a_request_that_is_recorded_late_restates_the_cash_out(s):
    s.project()
    for month in ("2021-05", "2021-06", "2021-12"):
        s.bill(month, 0, 1000)
    s.settle()
    s.request("2021-03-10", "anniversary_date", on="2021-06-30")
    s.settle(correct="found in the post")
    assert (s.cash_outs(), s.kwh()) == ({"2021-07-02": 60}, {"P": 1000})


def test_a_year_that_ended_before_the_opening_is_not_paid_again(s):
    s.project()
    s.bill("2022-11")  # the earlier system's, as are December's and January's, which are not on file
    s.opening("2023-03-01", "host_bank", 1000, unit="kWh")
    s.opening("2023-03-01", "last_host_bill", date="2023-02-02")
    s.bill("2023-02")
    s.settle()
    assert (s.cash_outs(), s.kwh()) == ({}, {"P": 1000})
