"""A late fact restates every bill that it changes, however far back, and on the very day that it counts from."""

import pytest

from tests.rulings.test_on_site import HOME, Sites
from tests.rulings.valuing import usd

DAYS = ("2024-03-01", "2024-05-01", "2024-10-01")


@pytest.fixture
def s(ledger):
    return Sites(ledger)


def plant(s, **profile):
    s.site("P", *DAYS, kwh={f"{day} 12": 100 for day in DAYS}, **profile)


def test_a_locked_rate_reaches_the_periods_before_its_own_day(s):
    plant(s, eligible_on="2024-09-01")
    s.settle()
    s.rate("environmental", "0.03", on="2024-09-01")
    s.settle()
    assert s.earned("environmental", "P") == [3, 3, 3]


def test_a_floating_rate_reaches_a_period_that_ends_on_its_day(s):
    plant(s)
    s.rate("capacity_1", "0.01", key="GENESE")
    s.settle()
    s.rate("capacity_1", "0.02", on=DAYS[1], key="GENESE")
    s.settle()
    assert s.earned("capacity", "P") == [1, 2, 2]


def test_a_keys_first_rate_takes_the_blank_keys_place_in_earlier_periods_too(s):
    plant(s)
    s.settle()
    s.rate("capacity_1", "0.02", on=DAYS[2], key="GENESE")
    s.settle(held=["P"])
    assert f"no RGE capacity_1 rate for GENESE is in effect on {DAYS[0]}" in s.exceptions("held")[0]


def test_a_tranches_rate_reaches_its_satellites(s):
    plant(s, program="cdg", mtc_tranche=2)
    s.form({"A": 100})
    s.rate("mtc", "0.02", key="2:SC1")
    s.settle()
    s.rate("mtc", "0.03", on="2018-01-01", key="2:SC1")
    s.settle()
    assert s.earned("mtc", "P") == [3, 3, 3]


def test_an_accounts_first_row_also_restates_the_days_before_it(s):
    plant(s, program="cdg", mtc_tranche=2)
    s.account("A", effective_on="2024-09-01")
    s.form({"A": 100})
    s.rate("mtc", "0.02", key="2:SC1")
    s.rate("mtc", "0.05", key="2:SC2")
    s.settle()
    s.tables["accounts"][-1]["service_class"] = "SC2"
    s.settle(correct="it is a shop")
    assert s.earned("mtc", "P") == [5, 5, 5]


def test_a_cbc_rate_reaches_an_on_site_value_stack_project(s):
    plant(s, host=HOME, ac_kw=8, dc_kw=10, eligible_on="2022-06-01", interconnected_on="2023-01-01")
    s.rate("cbc", "0.40")
    s.settle()
    s.rate("cbc", "0.50", on=DAYS[1])
    s.settle()
    assert s.billed("P", "cbc") == [4, 5, 5]
    s.rate("cbc", "0.70", on=DAYS[2], key="value_stack:SC1")  # its first row, so the earlier bills have no rate
    s.settle()
    assert [cbc or 0 for cbc in s.billed("P", "cbc")] == [0, 0, 7]


def test_a_request_reaches_a_bill_of_the_day_that_it_was_received(s):
    plant(s, program="cdg")
    s.form({"A": 50, "P-host": 50})
    s.settle()
    s.request("P", "2024-10-02", "disburse", "4.00", account="A")
    s.settle()
    assert s.banks() == {"A": 15 + 4, "P-host": 15 - 4}


def test_a_read_reaches_a_call_that_began_two_hours_before_midnight(s):
    s.site("P", DAYS[0], lsrv_area="north", kwh={"2024-03-01 22": 9, "2024-03-01 23": 9, "2024-03-02 00": None})
    s.declare("lsrv_call", "2024-03-01 22", hours=3, area="north")
    s.rates(lsrv=5)
    s.settle()
    s.inject({"2024-03-02 00": 7})
    s.settle()
    assert s.earned("lsrv", "P") == [7 * 5 * usd("1.2")]


def test_a_host_bill_that_is_moved_to_a_later_day_leaves_its_old_one(s):
    plant(s)
    s.settle()
    s.tables["bills"][0] |= {"billed_on": "2024-04-15", "delivery_charges": 3}
    s.settle(correct="wrong cycle")
    assert s.billed("P", "applied") == [3, 0, 0]


def test_solar_for_all_earns_mtc_in_place_of_drv_and_a_late_level_restates_it(s):
    """26.B.6.vi.a.iii and vi.d."""
    pooled = {"program": "solar_for_all", "mtc_tranche": 1, "interconnected_on": "2025-01-01"}
    s.site("P", "2025-07-01", kwh={"2025-07-01 15": 1000}, **pooled)
    s.rates(mtc="0.03", drv="0.50", compensation_level=80)
    s.settle()
    assert {name: amount for name, amount in s.components().items() if amount} == {"energy": 100, "mtc": 30}
    s.rate("compensation_level", 70, on="2018-01-01")
    s.settle()
    assert s.ledger.rows("payments", "paid") == [("91.00",)]  # 70% of 130
    s.rate("compensation_level", 60, on="2018-02-01")
    s.rate("pev", 1)  # among other rates
    s.settle()
    assert s.ledger.rows("payments", "paid") == [("78.00",)]
