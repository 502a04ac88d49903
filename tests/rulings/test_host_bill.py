"""The seven steps of a host's bill, and their order."""

from decimal import Decimal

import pytest

from tests.rulings.allocating import CDG, EARLY, REMOTE, Scenario


def net_credited(ledger):
    """From February 2, a holds $1,000 and keeps 10% of what it uses."""
    s = Scenario(ledger)
    s.form(a=100)
    s.request(EARLY, "net_crediting", 10)
    s.month("2021-01", 1000)
    return s


def banked_100(ledger, program=CDG):
    """From February 2, the host holds $100, and a and b $50 each."""
    s = Scenario(ledger, program)
    s.form(P=50, a=25, b=25)
    s.month("2021-01", 200)
    return s


def test_host_payment_covers_bills_settled_since_the_last_one(ledger):
    s = net_credited(ledger)
    s.bill("a", "2021-03-01", 100)
    s.bill("a", "2021-03-02", 200)  # settles after the host's bill of that day
    s.month("2021-04")
    s.settle()
    assert s.payments() == {"2021-03-02": (90, 1, 90 - 1), "2021-04-02": (180, 2, 180 - 2)}


@pytest.mark.parametrize("ending", ["leaving", "closing"])
def test_host_payment_comes_before_net_crediting_ends(ledger, ending):
    s = net_credited(ledger)
    if ending == "leaving":
        s.request("2021-01-15", "leave_net_crediting")
    s.bill("a", "2021-02-10", 100)
    s.month("2021-02", final=ending == "closing")
    s.bill("a", "2021-03-10", 200)
    s.settle()
    assert s.payments() == {"2021-03-02": (90, 1, 89)}
    assert s.credits("a") == {"2021-02-10": (100, 90, 10), "2021-03-10": (200, 0, 200)}


def test_host_payment_is_only_for_net_crediting(ledger):
    s = banked_100(ledger)
    s.bill("a", "2021-02-10", 30)
    s.month("2021-02")
    s.settle()
    assert s.credits("a") == {"2021-02-10": (30, 0, 30)}
    assert s.payments() == {}


@pytest.mark.parametrize("program", [CDG, REMOTE])
def test_dropped_satellite_spends_its_bank_until_the_new_form_is_billed(ledger, program):
    s = banked_100(ledger, program)
    s.form("2021-01-20", b=100)  # governs March
    s.month("2021-03")
    s.bill("a", "2021-04-01", 20)
    s.bill("a", "2021-04-02", 20)
    s.settle()
    assert s.applied("a") == {"2021-04-01": 20}
    assert s.banks() == {"P": 100 + (50 - 20), "b": 50}


def test_dropped_satellite_returns_its_bank_before_disbursements(ledger):
    s = banked_100(ledger)
    s.form("2021-01-20", b=100)
    s.request("2021-03-10", "disburse", 10, "a")  # a member when asked for, but not when paid
    s.request("2021-03-11", "disburse", 100 + 50, "b")
    s.month("2021-03")
    s.settle()
    assert s.banks() == {"b": 50 + 150}
    assert s.exceptions("unpaid_disbursement", "account", "date") == [("a", "2021-04-02")]


@pytest.mark.parametrize("program", [CDG, REMOTE])
@pytest.mark.parametrize(("received_on", "paid"), [("2021-03-02", 30), ("2021-03-03", 0)])
def test_disbursement_is_paid_if_received_by_the_bill(ledger, program, received_on, paid):
    s = banked_100(ledger, program)
    s.request(received_on, "disburse", 30, "a")
    s.month("2021-04")
    s.settle()
    assert s.banks(on="2021-04-01") == {"P": 100 - paid, "a": 50 + paid, "b": 50}
    assert s.banks() == {"P": 100 - 30, "a": 50 + 30, "b": 50}


@pytest.mark.parametrize(
    ("a_asks_on", "banks", "short"),
    [("2021-02-11", {"a": 50 + 30, "b": 50 + 70}, "a"), ("2021-02-10", {"a": 50 + 80, "b": 50 + 20}, "b")],
)
def test_disbursement_oldest_first_then_by_account(ledger, a_asks_on, banks, short):
    s = banked_100(ledger)
    s.request("2021-02-10", "disburse", 70, "b")
    s.request(a_asks_on, "disburse", 80, "a")
    s.month("2021-02")
    s.settle()
    assert s.banks() == banks
    assert s.exceptions("unpaid_disbursement", "account") == [(short,)]


@pytest.mark.parametrize(("asked", "unpaid"), [("100.00", []), ("100.01", [("a", "2021-03-02")])])
def test_disbursement_shortfall_is_an_exception_and_lapses(ledger, asked, unpaid):
    s = banked_100(ledger)
    s.request("2021-02-10", "disburse", asked, "a")
    s.month("2021-02", 40)  # the host's $20 of this arrives a step too late
    s.month("2021-03")
    s.settle()
    assert s.banks() == {"P": 20, "a": 50 + 100 + 10, "b": 50 + 10}
    assert s.exceptions("unpaid_disbursement", "account", "date") == unpaid
    assert s.cited() == []


def test_disbursement_is_for_current_members_only(ledger):
    s = banked_100(ledger)
    s.bill("a", "2021-02-05", 50, final=True)
    s.form("2021-02-06", b=50, joining=50)  # does not govern until April
    s.account("stranger")
    for account in ("a", "joining", "stranger"):
        s.request("2021-02-10", "disburse", 10, account)
    s.month("2021-02")
    s.settle()
    assert s.banks() == {"P": 100, "b": 50}
    assert sorted(s.exceptions("unpaid_disbursement", "account")) == [("a",), ("joining",), ("stranger",)]
    assert s.cited() == []


def test_disbursement_reaches_a_member_that_joins_on_the_same_bill(ledger):
    s = banked_100(ledger)
    s.form("2021-01-20", a=25, b=25, c=50)
    s.request("2021-03-10", "disburse", 10, "c")
    s.month("2021-03")
    s.settle()
    assert s.banks() == {"P": 90, "a": 50, "b": 50, "c": 10}


def test_disbursement_comes_before_the_annual_form(ledger):
    s = banked_100(ledger)
    s.form("2021-11-01", kind="annual", b=100)
    s.request("2021-12-20", "disburse", 30, "a")
    s.month("2021-12")
    s.settle()
    assert s.banks() == {"a": 50 + 30, "b": 50 + (100 - 30)}


def test_period_split_leaves_no_cent_over(ledger):
    s = Scenario(ledger)
    s.form(a="33.333", b="33.333", c="33.334")
    s.month("2021-01", "1.01")  # 33.666, 33.666 and 33.667 cents: c has the largest fraction, and a wins the tie
    s.settle()
    assert s.banks() == {"a": Decimal("0.34"), "b": Decimal("0.33"), "c": Decimal("0.34")}


@pytest.mark.parametrize("program", [CDG, REMOTE])
@pytest.mark.parametrize(("delivery", "supply", "paid"), [(70, 40, 70 + 40), (700, 400, 100 + 20)])
def test_host_charges_are_paid_from_the_bank_after_the_split(ledger, program, delivery, supply, paid):
    s = banked_100(ledger, program)
    s.month("2021-02", 40, charges=delivery, supply=supply)
    s.settle()
    assert s.applied("P") == {"2021-03-02": paid}
    banks = s.banks()
    assert banks.pop("P", 0) == 100 + 20 - paid
    assert banks == {"a": 50 + 10, "b": 50 + 10}


def test_host_charges_come_after_disbursements(ledger):
    s = banked_100(ledger)
    s.request("2021-02-10", "disburse", 70, "a")
    s.month("2021-02", charges=100)
    s.settle()
    assert s.applied("P") == {"2021-03-02": 100 - 70}


def test_host_charges_bear_no_subscription_fee(ledger):
    s = banked_100(ledger)
    s.request(EARLY, "net_crediting", 10)
    s.month("2021-02", charges=60)
    s.month("2021-03")
    s.settle()
    assert s.credits("P") == {"2021-03-02": (60, 0, 60)}
    assert s.payments() == {}


def test_anniversary_bill_turns_grace_periods_after_the_host_charges(ledger):
    s = banked_100(ledger)
    s.month("2021-12", 40, charges=30)
    s.month("2023-12", charges=50)
    s.settle()
    opened = 100 + 20 - 30
    assert s.grace()["2022-01-02"] == (opened, 0, opened - 50)


@pytest.mark.parametrize("program", [CDG, REMOTE])
def test_host_closure_forfeits_the_host_bank_and_what_comes_back(ledger, program):
    s = banked_100(ledger, program)
    s.month("2021-02", 40, charges=30, final=True)
    s.bill("a", "2021-03-10", 25)
    s.bill("b", "2021-04-10", 15, final=True)
    s.settle()
    assert s.forfeitures() == [
        ("2021-03-02", "host_closed", 100 + 20 - 30),
        ("2021-04-10", "host_closed", 50 + 10 - 15),
    ]
    assert s.banks() == {"a": 50 + 10 - 25}


def test_host_closure_leaves_nothing_new_for_satellites(ledger):
    s = banked_100(ledger)
    s.month("2021-02", final=True)
    s.month("2021-03", 40)
    s.settle()
    assert s.banks() == {"a": 50, "b": 50}
    assert s.exceptions("bill_after_closure", "date") == [("2021-04-02",)]


def test_host_closure_ends_open_grace_periods(ledger):
    s = banked_100(ledger)
    s.month("2023-03", final=True)
    s.settle()
    assert s.grace() == {"2022-01-02": (100, 0, 0), "2023-01-02": (100, 0, 0)}
    assert s.forfeitures() == [("2023-04-02", "host_closed", 100)]


def test_host_closure_on_an_anniversary_follows_the_grace_forfeiture(ledger):
    s = banked_100(ledger)
    s.month("2023-12", 40, final=True)
    s.settle()
    assert s.forfeitures() == [("2024-01-02", "grace_period", 100), ("2024-01-02", "host_closed", 20)]


@pytest.mark.parametrize("program", [CDG, REMOTE])
@pytest.mark.parametrize(
    ("interconnected_on", "ended_on", "june"),
    [
        ("2020-06-15", "2045-07-02", 0),  # June's read, on the 15th, is a day too late
        ("2020-07-01", "2045-07-02", 10),  # the last day is June 30
        ("2020-07-02", "2045-08-02", 10),  # the last day is July 1
    ],
)
def test_term_end_forfeits_on_the_bill_with_the_last_day(ledger, program, interconnected_on, ended_on, june):
    s = Scenario(ledger, program, interconnected_on=interconnected_on)
    s.form(a=60, P=40)
    s.month("2045-05", 100)
    s.month("2045-06", 10)
    s.month("2045-07", 1000)
    s.month("2045-08", 1000)
    s.settle()
    assert s.forfeitures() == [(ended_on, "term_ended", 40 + june * 4 // 10)]
    assert s.banks() == {"a": 60 + june * 6 // 10}


def old_project(ledger):
    """Its term ends with the bill of July 2, 2045. The host holds $400, and a and b $300 each."""
    s = Scenario(ledger, interconnected_on="2020-07-01")
    s.form(P=40, a=30, b=30)
    s.month("2044-01", 1000)
    return s


def test_term_end_closes_grace_periods_and_net_crediting(ledger):
    s = old_project(ledger)
    s.request(EARLY, "net_crediting", 10)
    s.bill("a", "2045-07-01", 100)
    s.month("2045-06", charges=25)
    s.bill("a", "2045-07-02", 100)
    s.month("2047-01")  # past the day when the grace period would have run out
    s.bill("a", "2047-02-10", 100)
    s.settle()
    assert s.grace() == {"2045-01-02": (400, 0, 0)}
    assert s.forfeitures() == [("2045-07-02", "term_ended", 400 - 25)]
    assert s.credits("a") == {"2045-07-01": (100, 90, 10), "2045-07-02": (100, 0, 100), "2047-02-10": (100, 0, 100)}
    assert s.payments() == {"2045-07-02": (90, 1, 89)}


def test_term_end_forfeits_a_later_return_at_once(ledger):
    s = old_project(ledger)
    s.month("2045-06")
    s.bill("b", "2045-07-20", 120, final=True)
    s.month("2045-07", charges=50)
    s.settle()
    assert s.forfeitures() == [("2045-07-02", "term_ended", 400), ("2045-07-20", "term_ended", 300 - 120)]
    assert s.applied("P") == {}
    assert s.banks() == {"a": 300}


def test_host_closure_forfeits_the_bank_of_a_satellite_dropped_later(ledger):
    s = Scenario(ledger)
    s.form(a=60, b=40)
    s.month("2021-01", 100, final=True)
    s.form("2021-01-20", b=100)
    s.month("2021-04")  # bills that should not have followed the final one
    s.settle()
    assert (s.banks(), [row[1:] for row in s.forfeitures()]) == ({"b": 40}, [("host_closed", 60)])
