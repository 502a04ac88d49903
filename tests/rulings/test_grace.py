"""Anniversaries, and the two years that a CDG host has to empty its bank."""

from decimal import Decimal

import pytest

from tests.rulings.allocating import REMOTE, Scenario, before


def banked_100(ledger, **columns):
    """From February 2021 the host holds $100 and a $150. The host has 40% of every later period too."""
    s = Scenario(ledger, **columns)
    s.form(P=40, a=60)
    s.month("2021-01", 250)
    return s


@pytest.mark.parametrize(
    ("received_on", "opened_on"),
    [
        ("2020-11-02", "2022-01-02"),  # governs from January, so December's bill
        ("2020-11-03", "2022-02-02"),  # 59 days: from February, so January's
    ],
)
def test_anniversary_counts_from_the_first_governed_period(ledger, received_on, opened_on):
    s = Scenario(ledger)
    s.form(received_on, P=40, a=60)
    s.form("2021-05-01", P=30, a=70)  # a later form does not move it
    s.month("2021-01", 100)
    s.month("2022-07")
    s.settle()
    assert list(s.grace()) == [opened_on]


@pytest.mark.parametrize(("start", "opened_on"), [("2021-12-01", "2022-01-02"), ("2021-11-30", "2022-02-02")])
def test_anniversary_bill_is_the_first_to_start_in_or_after_the_month(ledger, start, opened_on):
    s = banked_100(ledger)
    s.month("2021-10")
    s.bill("P", "2021-12-02", period=("2021-11-01", before(start, 1)))
    s.bill("P", "2022-01-02", period=(start, "2021-12-31"))
    s.bill("P", "2022-02-02", period=("2022-01-01", "2022-01-31"))
    s.settle()
    assert s.grace() == {opened_on: (100, 100, 0)}


def test_anniversary_comes_once_when_two_periods_start_in_the_month(ledger):
    s = banked_100(ledger)
    s.month("2021-11")
    s.bill("P", "2021-12-31", period=("2021-12-01", "2021-12-29"))
    s.bill("P", "2022-02-02", period=("2021-12-30", "2022-01-31"))
    s.settle()
    assert list(s.grace()) == ["2021-12-31"]


def test_anniversary_needs_a_form(ledger):
    s = Scenario(ledger)
    s.month("2021-01", 100)
    s.month("2024-01")
    s.settle()
    assert s.grace() == {}
    assert s.banks() == {"P": 100}


@pytest.mark.parametrize(("charges", "opened"), [("100.00", []), ("99.99", [("2022-01-02", "0.01")])])
def test_grace_opens_on_a_bank_above_zero(ledger, charges, opened):
    s = banked_100(ledger)
    s.month("2021-12", charges=charges)
    s.settle()
    assert ledger.rows("grace", "opened_on", "opening_balance") == opened


def test_grace_forfeits_at_the_second_anniversary_after_it_opens(ledger):
    s = banked_100(ledger)
    s.month("2023-12")
    s.settle()
    assert s.grace(on="2024-01-01")["2022-01-02"] == (100, 100, 0)
    assert s.grace()["2022-01-02"] == (100, 0, 100)
    assert s.forfeitures() == [("2024-01-02", "grace_period", 100)]
    assert s.banks() == {"a": 150}  # a satellite's bank never expires


@pytest.mark.parametrize(("disbursed", "forfeited"), [("70", "30"), ("99.99", "0.01"), ("100", "0")])
def test_grace_mark_catches_a_dip_inside_one_bill(ledger, disbursed, forfeited):
    s = banked_100(ledger)
    s.request("2022-06-10", "disburse", disbursed, "a")
    s.month("2022-06", 500)  # refills the bank by $200 a step later
    s.month("2023-12")
    s.settle()
    assert s.grace()["2022-01-02"] == (100, 0, Decimal(forfeited))
    assert s.banks()["P"] == 200


def test_grace_mark_falls_with_host_charges_and_never_rises(ledger):
    s = banked_100(ledger)
    s.month("2022-03", charges=45)
    s.bill("a", "2022-05-10", final=True)
    s.settle()
    assert s.banks() == {"P": 100 - 45 + 150}
    assert s.grace() == {"2022-01-02": (100, 100 - 45, 0)}


def test_grace_is_not_for_remote_crediting(ledger):
    s = banked_100(ledger, program=REMOTE)
    s.month("2024-01")
    s.settle()
    assert s.grace() == {}
    assert s.banks() == {"P": 100, "a": 150}


def test_no_double_forfeit_of_steady_banking(ledger):
    s = banked_100(ledger)
    for year in (2022, 2023, 2024, 2025):
        s.month(f"{year}-01", 250)
    s.month("2025-12")
    s.settle()
    assert s.forfeitures() == [(f"{year}-01-02", "grace_period", 100) for year in (2024, 2025, 2026)]
    assert s.banks()["P"] == 5 * 100 - 3 * 100


def test_no_double_forfeit_spares_credit_younger_than_two_years(ledger):
    s = banked_100(ledger)
    s.month("2022-01", 250)  # the second period opens at 200
    s.request("2023-03-10", "disburse", 150, "a")  # both marks fall to 50
    s.month("2023-06", 250)  # this $100 first meets an anniversary in January 2024
    s.month("2025-12")
    s.settle()
    assert s.grace(on="2024-01-02")["2023-01-02"] == (200, 50 - 50, 0)
    assert s.forfeitures() == [("2024-01-02", "grace_period", 50), ("2026-01-02", "grace_period", 100)]


@pytest.mark.parametrize(
    ("billed_on", "charges", "host_charges", "raised"),
    [
        pytest.param("2021-12-15", "150.01", 0, True, id="a-cent-left-to-pay"),
        pytest.param("2021-12-15", "150.00", 0, False, id="fully-offset"),
        pytest.param("2021-12-15", "150.01", 100, False, id="no-bank-kept"),
        pytest.param("2021-10-15", "150.01", 0, False, id="another-month"),
    ],
)
def test_practicable_is_an_exception_that_forfeits_nothing(ledger, billed_on, charges, host_charges, raised):
    s = banked_100(ledger)
    s.bill("a", billed_on, charges)
    s.month("2021-12", charges=host_charges)
    s.settle()
    assert s.exceptions("practicable", "date", "rule") == ([("2022-01-02", "23.8")] if raised else [])
    assert s.banks().get("P", 0) == 100 - host_charges
    assert s.forfeitures() == []


def test_anniversary_keeps_its_month_after_a_late_anniversary_bill(ledger):
    s = Scenario(ledger)
    s.form(a=50, P=50)
    s.month("2021-01", 100)
    for first, last in (("2022-02-01", "2022-02-28"), ("2022-12-01", "2022-12-31")):
        s.bill("P", last, period=(first, last))
    s.settle()
    assert list(s.grace()) == ["2022-02-28", "2022-12-31"]
