"""Load relief: NYSEG's Rules 34 and 35, and RG&E's Rule 31.

Unless a test says otherwise, an account pledges 100 kW. A month at a factor of 1 is then $300, or $800 under DLM.
"""

from decimal import Decimal as D  # noqa: N817
from itertools import combinations

import pytest

from tests.net_metering.scenario import RATES as PROJECT_RATES
from tests.programs.accounts import Account, months, rates_of
from tests.programs.sites import verified_ledger

RATES = {
    ("reservation", ""): "3",
    ("reservation_high", ""): "4",
    ("performance", "dlrp"): "0.10",
    ("performance", "voluntary"): "0.50",
    ("performance", "term_dlm"): "0.20",
    ("performance", "auto_dlm"): "0.25",
    ("bonus", "dlrp"): "0.30",
}
MAY, JUNE, JULY, AUGUST, SEPTEMBER = months("2025-05", 5)
DLM = {"kw": 100, "value": 40, "years": 3}
COLUMNS = {"dlrp": {"option": "reservation", "kw": 100}, "csrp": {"kw": 100}, "term_dlm": DLM, "auto_dlm": DLM}
VALUE_STACK = {"compensation": "value_stack", "eligible_on": "2020-01-01", "interconnected_on": "2020-06-01"}
FULL = (100,) * 4


class Participant(Account):
    def __init__(self, ledger):
        super().__init__(ledger, utility="NYSEG", service_class="SC3", demand_kw=200)

    def join(self, program="dlrp", on="2025-03-03", **columns):
        self.enrol(program, on, **COLUMNS[program] | columns)

    def test(self, day, kw, program="dlrp"):
        self.event(day, kw, kind="test", program=program)

    def through(self, number, first=MAY):
        self.monthly(first, number)
        self.settle()


@pytest.fixture(scope="module")
def shared():
    with verified_ledger(rates=rates_of(PROJECT_RATES | RATES)) as ledger:
        yield ledger


@pytest.fixture
def a(shared):
    return Participant(shared)


@pytest.fixture
def bare(ledger):
    """A ledger of its own, without rates."""
    return Participant(ledger)


# Enrolment


@pytest.mark.parametrize(
    ("program", "rule"), [("dlrp", "34.B"), ("csrp", "35.B"), ("term_dlm", "31.C.3"), ("auto_dlm", "31.C.3")]
)
def test_the_least_pledge_is_50_kw(a, program, rule):
    a.join(program, "2025-03-03", kw="49.9")
    a.join(program, "2025-03-04", kw=50)
    a.settle()
    assert a.ledger.rows("rejections", "received_on", "rule", account=a.id) == [("2025-03-03", rule)]


@pytest.mark.parametrize(
    ("utility", "service_class", "program", "rules"),
    [
        ("NYSEG", "SC10", "dlrp", ["34.A"]),
        ("NYSEG", "SC10", "csrp", []),
        ("NYSEG", "SC5", "csrp", ["35.A"]),
        ("RGE", "SC6", "term_dlm", ["31.C.1"]),
        ("NYSEG", "aggregator", "dlrp", []),
    ],
)
def test_each_program_is_open_to_its_classes(a, utility, service_class, program, rules):
    a.describe(utility=utility, service_class=service_class)
    a.join(program)
    a.settle()
    assert a.rejected() == rules


def test_programs_that_exclude_each_other(shared):
    excluded = {
        ("dlrp", "auto_dlm"): ["31.C.10"],
        ("csrp", "term_dlm"): ["31.C.9"],
        ("csrp", "auto_dlm"): ["31.C.10"],
        ("term_dlm", "auto_dlm"): ["31.C.10"],
    }
    for pair in combinations(COLUMNS, 2):
        for first, second in (pair, pair[::-1]):
            a = Participant(shared)
            a.join(first, "2025-03-03")
            a.join(second, "2025-03-04")
            a.settle()
            assert a.rejected() == excluded.get(pair, []), (first, second)


def test_programs_that_exclude_each_other_may_follow_each_other(a):
    a.join("term_dlm", years=1)
    a.join("csrp", "2025-09-30")
    a.join("csrp", "2025-10-01")
    a.settle()
    assert a.ledger.rows("rejections", "received_on", account=a.id) == [("2025-09-30",)]


@pytest.mark.parametrize(
    ("asked_on", "first"),
    [
        ("2025-04-01", "2025-05"),
        ("2025-04-02", "2025-06"),
        ("2025-05-01", "2025-06"),
        ("2025-05-02", "2026-05"),
        ("2023-04-03", "2023-05"),  # April 1 was a Saturday
        ("2023-04-04", "2023-06"),
    ],
)
def test_a_reservation_starts_by_its_deadline(a, asked_on, first):
    year = int(asked_on[:4])
    a.join(on=asked_on)
    a.monthly(f"{year}-05", 2)
    a.through(1, f"{year + 1}-05")
    assert min(a.posted("relief_reservation")) == first


def test_a_reservation_starts_by_its_deadline_for_a_volunteer_too(a):
    a.join(on="2025-01-06", option="voluntary")
    a.join(on="2025-04-20")
    a.through(2)
    assert a.posted("relief_reservation") == {JUNE: 150}


def test_a_change_before_the_start_holds_from_the_start(a):
    a.join()
    a.join(on="2025-04-20", kw=60)
    a.join(on="2025-04-25", kw=200)  # past the deadline, and without a factor
    a.through(2)
    assert (a.posted("relief_reservation"), a.rejected()) == ({MAY: 90, JUNE: 90}, ["34.D.3"])


@pytest.mark.parametrize(("tested_kw", "rules", "next_may"), [(100, [], 3 * 150), (99, ["34.D.3"], 3 * 99)])
def test_a_change_to_more_kw_needs_a_factor_of_1_and_waits_for_next_may(a, tested_kw, rules, next_may):
    a.join()
    a.test("2025-05-20", tested_kw)
    a.join(on="2025-06-10", kw=150)
    a.monthly(MAY, 5)
    a.through(1, "2026-05")
    assert a.rejected() == rules
    assert a.posted("relief_reservation") == dict.fromkeys(months(MAY, 5), 3 * tested_kw) | {"2026-05": next_may}


def test_leaving_serves_out_a_capability_period_that_has_begun(a):
    a.leave("dlrp", "2025-02-01")
    a.join()
    a.leave("dlrp", "2025-06-10")
    a.monthly(MAY, 6)
    a.through(1, "2026-05")
    assert (a.posted("relief_reservation"), a.rejected()) == (dict.fromkeys(months(MAY, 5), 150), ["enrolment"])


def test_csrp_is_an_enrolment_and_pays_nothing(a):
    a.join("csrp", option="reservation")
    a.event("2025-06-10", *FULL)
    a.through(6)
    assert (a.rejected(), a.column("earned"), a.column("charged")) == ([], {}, {})


# Payments


def test_reservation_is_paid_from_may_to_september(a):
    a.join()
    a.test("2025-05-20", 100)
    a.test("2025-10-01", 0)  # outside the capability period
    a.through(14, "2025-04")
    assert a.column("applied") == dict.fromkeys([*months(MAY, 5), "2026-05"], 300)


def test_reservation_is_paid_with_the_first_bill_after_its_month(a):
    a.join()
    a.bill(("2025-04-30", "2025-05-29"), charges=999)  # dated May 31
    a.bill(("2025-05-30", "2025-06-27"), charges=999)
    a.settle()
    assert a.column("applied") == {JUNE: 150}


def test_reservation_is_higher_from_the_month_of_a_seasons_fifth_event(a):
    a.join()
    a.test("2025-05-01", 100)  # no event
    for day in ("05-05", "05-06", "06-02", "06-03", "07-31"):
        a.event(f"2025-{day}", *FULL)
    a.monthly(MAY, 5)
    a.through(1, "2026-05")
    assert a.posted("relief_reservation") == {MAY: 300, JUNE: 300, "2026-05": 300} | dict.fromkeys(months(JULY, 3), 400)


def test_reservation_is_higher_by_the_events_before_a_june_start_too(a):
    a.join(on="2025-04-20")
    for day in ("05-05", "05-06", "05-07", "05-08"):
        a.event(f"2025-{day}", 0, 0, 0, 0)  # they count toward the rate, and not the factor
    a.event("2025-06-10", *FULL)
    a.through(2)
    assert a.posted("relief_reservation") == {JUNE: 4 * 100}


def test_performance_pays_four_hours_and_the_bonus_the_rest(a):
    a.join()
    a.test("2025-05-02", 100)
    a.event("2025-05-20", 120, 110, 100, 90, 50, 30)  # the kWh are not capped at the pledge
    a.through(1)
    assert (a.posted("relief_performance"), a.posted("relief_bonus")) == ({MAY: 420 * D("0.10")}, {MAY: 80 * D("0.30")})


def test_performance_is_never_charged(a):
    a.join()
    a.event("2025-05-20", -10, -10, 5, 5, -20)
    a.through(1)
    assert (a.column("earned"), a.column("charged")) == ({}, {})


def test_hours_paid_elsewhere_count_only_for_the_factor(a):
    a.join()
    a.event("2025-05-20", *FULL, 50, 40, elsewhere=(1, 2, 3, 6))
    a.through(1)
    assert a.column("earned") == {MAY: 300 + 100 * D("0.10") + 50 * D("0.30")}


def test_a_volunteer_is_paid_for_every_hour_after_september(a):
    a.join(on="2025-06-10", option="voluntary")
    a.event("2025-06-09", *FULL)  # before it joined
    a.event("2025-06-10", 10, 10, 10, 10, 20)
    a.event("2025-08-05", 30, 30, 30, 30)
    a.through(6)
    assert a.column("earned") == {SEPTEMBER: (60 + 120) * D("0.50")}


def test_payment_by_check_leaves_the_bill_alone(a):
    a.join(paid_by="check")
    a.through(1)
    assert (a.column("paid"), a.column("applied")) == ({MAY: 150}, {})


def test_payment_follows_the_later_enrolment_when_one_bill_brings_both(a):
    a.join(on="2025-01-06", option="voluntary")
    a.join(on="2025-04-20", paid_by="check")
    a.event("2025-05-20", *FULL)
    a.event("2025-09-10", *FULL)
    a.through(1, SEPTEMBER)
    assert (a.column("paid"), a.column("applied")) == ({SEPTEMBER: 4 * 300 + 400 * (D("0.50") + D("0.10"))}, {})


@pytest.mark.parametrize("billed_on", ["2025-06-22", "2025-07-02"])
def test_a_final_bill_brings_what_was_earned_by_its_periods_end(a, billed_on):
    a.join()
    a.event("2025-06-10", *FULL)
    a.monthly(MAY, charges=100)
    a.bill(("2025-06-01", "2025-06-20"), charges=60, final=True, billed_on=billed_on)
    a.settle()
    # May's $50 in the bank, its true-up and the event's kWh. June was not served out.
    assert (a.column("applied"), a.column("paid")) == ({MAY: 100, JUNE: 60}, {JUNE: 50 + 150 + 40 - 60})


@pytest.mark.parametrize(("interconnected_on", "performance"), [("2016-01-01", {}), ("2025-06-01", {MAY: 40})])
def test_a_net_metered_account_gets_no_performance_payment(a, interconnected_on, performance):
    a.generator(interconnected_on=interconnected_on)
    a.join()
    a.event("2025-05-20", *FULL)
    a.through(1)
    assert (a.posted("relief_reservation"), a.posted("relief_performance")) == ({MAY: 300}, performance)


@pytest.mark.parametrize(
    ("interconnected_on", "performance"), [("2005-05-21", {}), ("2005-05-20", {MAY: 400 * D("0.10")})]
)
def test_a_net_metered_account_is_paid_for_performance_once_its_term_is_over(a, interconnected_on, performance):
    a.generator(eligible_on="2005-01-01", interconnected_on=interconnected_on)
    a.request("2020-01-01", "phase_one")  # for 20 years from interconnection
    a.join()
    a.event("2025-05-20", *FULL)
    a.through(1)
    assert a.posted("relief_performance") == performance


# The performance factor


@pytest.mark.parametrize(
    ("kind", "kw", "factor"),
    [
        ("test", [73], "0.73"),
        ("contingency", [40, 60, 80, 100, 100, 100], "0.70"),  # the first four hours
        ("contingency", [160, 80, 60, 60], "0.90"),  # the mean is capped, and not each hour
        ("immediate", [0, 20, 60, 80, 80, 60, 100], "0.70"),  # the best four in a row, of the first six
        ("immediate", [100, 100, 0, 0, 100, 100], "0.50"),
        ("test", ["89.99"], "0.89"),  # truncated
        ("test", [250], "1"),
        ("test", [25], "0.25"),
        ("test", ["24.99"], "0"),
    ],
)
def test_the_factor_of_one_event(a, kind, kw, factor):
    a.join()
    a.event("2025-05-20", *kw, kind=kind)
    a.through(1)
    assert a.posted("relief_reservation").get(MAY, 0) == 300 * D(factor)


def test_the_factor_of_a_month_is_the_mean_and_lasts_until_the_next_event(a):
    a.join()
    for day, kw in (("05-05", 150), ("05-06", -30), ("05-07", 21), ("08-31", 90)):
        a.test(f"2025-{day}", kw)
    a.through(5)
    mean = D("0.40")  # (1 + 0 + 0.21) ÷ 3: the floor is for the month, and not for each event
    assert a.posted("relief_reservation") == dict.fromkeys(months(MAY, 3), 300 * mean) | {AUGUST: 270, SEPTEMBER: 270}


@pytest.mark.parametrize(("year", "may"), [(2025, 270), (2026, 150)])
def test_the_factor_is_assumed_again_after_a_missed_capability_period(a, year, may):
    a.join(on="2024-03-01")
    a.test("2024-05-20", 90)
    a.leave("dlrp", "2024-10-15")
    a.join(on=f"{year}-03-03")
    a.monthly("2024-09")
    a.through(1, f"{year}-05")
    assert a.posted("relief_reservation") == {"2024-09": 5 * 270, f"{year}-05": may}


def test_the_factor_is_assumed_again_though_it_volunteered_between_capability_periods(a):
    a.join(on="2023-03-01")
    a.test("2023-05-20", 90)
    a.leave("dlrp", "2023-10-15")
    a.join(on="2024-10-15", option="voluntary")
    a.join()
    a.monthly("2023-09")
    a.through(1)
    assert a.posted("relief_reservation") == {"2023-09": 5 * 270, MAY: 150}


@pytest.mark.parametrize(("kw", "earned", "charged"), [(80, 240 + 180, 0), (50, 150, 0), (30, 90, 120), (20, 0, 300)])
def test_the_assumed_factor_is_trued_up_once(a, kw, earned, charged):
    a.join()
    a.test("2025-07-10", kw)
    a.test("2025-08-10", 100)
    a.through(4)
    assert {JULY: 0} | a.column("earned") == {MAY: 150, JUNE: 150, JULY: earned, AUGUST: 300}
    assert {JULY: 0} | a.column("charged") == {JULY: charged}


def test_the_assumed_factor_is_trued_up_across_years_at_each_months_kw(a):
    a.join(on="2024-03-01")
    a.join(on="2025-02-03", kw=60)
    a.test("2025-06-10", 60)
    a.monthly("2024-09")
    a.through(2)
    assert a.posted("relief_true_up") == {JUNE: 5 * 150 + 90}


def test_a_corrected_measurement_restates_the_months_that_used_it(a):
    a.join()
    a.test("2025-06-10", 80)
    a.through(3)
    a.test("2025-06-10", 40)
    a.settle(correct="the baseline was revised")
    assert (a.column("applied"), a.column("charged")) == ({MAY: 150, JUNE: 120, JULY: 120}, {JUNE: 30})


# Term- and Auto-DLM


@pytest.mark.parametrize(("program", "rate"), [("term_dlm", "0.20"), ("auto_dlm", "0.25")])
def test_dlm_pays_a_fifth_of_its_value_a_month_for_its_years(a, program, rate):
    a.join(program, "2025-04-30", years=1)
    a.event("2025-05-20", 90, 90, 90, 90, program=program)
    a.monthly(MAY, 5)
    a.through(1, "2026-05")
    assert a.posted("dlm_reservation") == dict.fromkeys(months(MAY, 5), 720)
    assert (a.posted("dlm_performance"), a.column("charged")) == ({MAY: 360 * D(rate)}, {})


def test_dlm_and_dlrp_have_a_factor_each(a):
    a.join()
    a.join("term_dlm")
    a.test("2025-05-20", 100, "term_dlm")
    a.through(1)
    assert a.column("applied") == {MAY: 150 + 800}


@pytest.mark.parametrize(
    ("project", "asked", "rules"),
    [
        ({}, None, ["31.C.8"]),
        (VALUE_STACK, None, ["31.C.8"]),
        (VALUE_STACK, "csrp", ["31.C.8"]),
        (VALUE_STACK, "dlm", []),
        ({"interconnected_on": "2028-01-01"}, None, []),
    ],
)
def test_dlm_is_closed_to_net_metering_and_to_drv(a, project, asked, rules):
    a.generator(**project)
    if asked:
        a.request("2025-03-03", asked, on="2025-05-01")
    a.join("term_dlm")
    a.settle()
    assert a.rejected() == rules


def test_dlm_stops_paying_when_drv_returns(a):
    a.generator(**VALUE_STACK)
    a.request("2025-03-03", "dlm", on="2025-05-01")
    a.request("2025-06-03", "leave_dlm", on="2025-07-01")
    a.join("term_dlm")
    a.test("2025-05-20", 100, "term_dlm")
    a.event("2025-07-10", *FULL, program="term_dlm")
    a.through(3)
    assert a.column("earned") == {MAY: 800, JUNE: 800}


@pytest.mark.parametrize(
    ("left_on", "years", "served"),
    [("2025-04-30", 3, 0), ("2025-05-01", 2, 5), ("2026-02-01", 2, 5), ("2027-06-01", 0, 15)],
)
def test_the_exit_fee_counts_the_capability_periods_not_yet_begun(a, left_on, years, served):
    a.join("term_dlm")
    a.leave("term_dlm", left_on)
    a.through(1, "2027-12")
    assert sum(a.column("charged").values()) == D("0.10") * years * 40 * 100
    assert sum(a.column("earned").values()) == served * 400


def test_the_exit_fee_counts_each_year_once_after_a_change(a):
    a.join("term_dlm")
    a.join("term_dlm", "2025-11-03", kw=80, years=2)
    a.leave("term_dlm", "2026-01-15")
    a.through(2, "2025-12")
    assert a.column("charged") == {"2026-01": D("0.10") * 2 * 40 * 80}


# What is lacking


def test_a_missing_rate_holds_the_bill_and_those_after_it(bare):
    bare.join()
    bare.event("2025-06-10", *FULL)
    bare.ledger.load(rates=rates_of({("reservation", ""): "3"}))
    bare.through(3)
    assert bare.held() == [("34.J.3", "no NYSEG performance rate for dlrp is in effect on 2025-06-10")]
    assert bare.column("applied") == {MAY: 150}

    bare.ledger.load(rates=rates_of({("performance", ""): "0.00"}))  # as filed. No hour needs the bonus rate.
    bare.settle()
    assert (bare.held(), bare.column("applied")) == ([], {MAY: 150, JUNE: 300 + 150, JULY: 300})


def test_a_missing_hour_holds_the_bill(bare):
    bare.ledger.load(rates=rates_of(RATES))
    bare.join()
    bare.event("2025-05-20", 100, 100, None, 100)
    bare.through(1)
    assert bare.held() == [("34.J.5", "the contingency event of 2025-05-20T12:00-04:00 has no relief for hour 3")]
    assert bare.column("earned") == {}

    bare.event("2025-05-20", None, None, 0)
    bare.settle()
    assert (bare.held(), bare.column("earned")) == ([], {MAY: 300 * D("0.75") + 30})
