"""One-time arrears relief (RG&E's Rule 36.A)."""

from decimal import Decimal as D  # noqa: N817

import pytest

from domain.submission import RefusedError
from tests.programs.accounts import Account
from tests.programs.sites import verified_ledger

LOW_INCOME = {"low_income": "yes"}


@pytest.fixture(scope="module")
def shared():
    with verified_ledger() as ledger:
        yield ledger


def grant(a, on="2023-02-15", phase="phase_2", value="412.37"):
    a.enrol("arrears_relief", on, option=phase, value=value)


@pytest.mark.parametrize(("on", "month"), [("2023-02-02", "2023-01"), ("2023-02-03", "2023-02")])
def test_the_credit_comes_whole_with_the_next_bill_and_pays_only_arrears(shared, on, month):
    a = Account(shared)
    grant(a, on)
    a.monthly("2023-01", 3, charges=80)
    a.settle()
    assert a.column("to_arrears") == {month: D("412.37")}
    assert [a.column(name) for name in ("applied", "paid", "balance")] == [{}, {}, {}]


@pytest.mark.parametrize(
    ("phase", "on", "columns", "rules"),
    [
        ("phase_1", "2022-06-16", LOW_INCOME, []),
        ("phase_1", "2022-06-15", LOW_INCOME, ["36.A.1"]),
        ("phase_1", "2022-06-16", {}, ["36.A.1"]),
        ("phase_2", "2023-01-19", {}, []),
        ("phase_2", "2023-01-18", {}, ["36.A.2"]),
        ("phase_2", "2023-01-19", {"service_class": "SC2"}, []),
        ("phase_2", "2023-01-19", {"service_class": "SC4", "demand_kw": 12}, []),
        ("phase_2", "2023-01-19", {"service_class": "SC7", "demand_kw": 12}, ["36.A.2"]),
    ],
)
def test_each_phase_has_its_customers_and_its_first_day(shared, phase, on, columns, rules):
    a = Account(shared, **columns)
    grant(a, on, phase, 100)
    a.monthly("2023-01")
    a.settle()
    assert (a.rejected(), a.column("to_arrears")) == (rules, {} if rules else {"2023-01": 100})


def test_the_credit_is_granted_once(shared):
    a = Account(shared, **LOW_INCOME)
    grant(a, "2022-08-01", "phase_1", 100)
    a.leave("arrears_relief", "2022-09-01")
    grant(a)
    a.monthly("2023-02")
    a.settle()
    assert (a.rejected(), a.column("to_arrears")) == (["enrolment", "36.A"], {"2023-02": 100})


def test_a_rejected_grant_is_judged_again_when_the_account_is_corrected(shared):
    a = Account(shared)
    grant(a, "2022-08-01", "phase_1", 100)
    grant(a, value=60)
    a.monthly("2022-07")
    a.monthly("2023-02")
    a.settle()
    assert (a.rejected(), a.column("to_arrears")) == (["36.A.1"], {"2023-02": 60})
    a.describe(**LOW_INCOME)
    a.settle(correct="it was in the low-income program")
    assert (a.rejected(), a.column("to_arrears")) == (["36.A"], {"2022-07": 100})


@pytest.mark.parametrize(
    ("on", "credited", "rules"), [("2023-02-02", {"2023-01": 9}, []), ("2023-02-03", {}, ["arrears-relief"])]
)
def test_a_grant_after_the_final_bill_is_rejected(shared, on, credited, rules):
    a = Account(shared)
    grant(a, on, value=9)
    a.monthly("2023-01", final=True)
    a.settle()
    assert (a.column("to_arrears"), a.rejected()) == (credited, rules)


@pytest.mark.parametrize(("value", "cause"), [("", "needs it"), ("10.005", "whole cents"), ("-5", "value")])
def test_import_refuses_a_grant_without_a_proper_amount(unchecked, value, cause):
    a = Account(unchecked)
    grant(a, value=value)
    with pytest.raises(RefusedError, match=cause):
        a.settle()
