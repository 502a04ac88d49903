"""The yearly choice of service, and the move to the Value Stack (26.A.3.a, 26.B.1.b)."""

import pytest

from domain.submission import RefusedError
from tests.net_metering.scenario import DEMAND, HOME, HOURLY, PHASE_ONE, SHOP

BY_PERIOD = {"on_peak_delivered_kwh": 0, "on_peak_received_kwh": 60}


@pytest.mark.parametrize(("received_on", "flagged"), [("2023-01-01", ["2023-02-02"]), ("2023-01-02", [])])
def test_a_choice_starts_on_the_first_anniversary_from_its_day(s, received_on, flagged):
    s.project(**PHASE_ONE)
    s.request(received_on, "service_class", "time_of_use")
    s.bill("2022-12", 0, 100)
    s.bill("2023-01", 0, 100)
    s.bill("2023-02", 0, 100, **BY_PERIOD)
    s.settle()
    assert s.exceptions("service_class", "date") == flagged
    assert s.kwh() == {"P": 200, "P on_peak": 60, "P off_peak": 40}  # as the registers stand


def test_a_later_choice_replaces_an_earlier_one(s):
    s.project(**PHASE_ONE)
    s.request("2021-06-01", "service_class", "time_of_use")
    s.request("2022-06-01", "service_class", "standard")
    s.bill("2022-12", 0, 100, **BY_PERIOD)
    s.bill("2023-01", 0, 100, **BY_PERIOD)
    s.settle()
    assert s.exceptions("service_class", "date") == ["2023-02-02"]


def test_a_choice_starts_after_the_anniversary_date_that_the_customer_selected(s):
    s.project(**PHASE_ONE)
    s.request("2023-01-10", "anniversary_date", on="2023-03-31")
    s.request("2023-02-10", "service_class", "time_of_use")
    s.bill("2023-03")
    s.bill("2023-04")
    s.settle()
    assert s.exceptions("service_class", "date") == ["2023-05-02"]


@pytest.mark.parametrize(("second_on", "cited"), [("2023-01-01", ["26.A.3.a"]), ("2023-01-02", [])])
def test_there_is_one_choice_a_year(s, second_on, cited):
    s.project(**PHASE_ONE)
    s.request("2022-01-02", "service_class", "time_of_use")
    s.request(second_on, "service_class", "standard")
    s.settle()
    assert s.cited() == cited


def test_a_grandfathered_project_has_no_choice(s):
    s.project()
    s.request("2022-06-01", "service_class", "time_of_use")
    s.settle()
    assert s.cited() == ["26.A.3.a"]


def test_standby_moves_the_project_to_the_value_stack_without_the_cbc(s):
    s.project(**PHASE_ONE | {"interconnected_on": "2022-01-01"}, dc_kw=10)
    s.request("2022-06-01", "service_class", "standby")
    s.metered("2022-12", 300)
    s.metered("2023-01", 500)
    s.settle()
    assert s.bills("cbc") == [9, None]  # 10 kW × 0.90
    assert (s.forfeitures(), s.dollars()) == ([("2023-02-02", "opt_in", 300, "kWh")], {"P": 50})


@pytest.mark.parametrize(
    ("received_on", "lost", "dollars"),
    [
        ("2023-02-01", ("2023-03-02", "opt_in", 100, "kWh"), 20 + 40),
        ("2023-02-02", ("2023-04-02", "opt_in", 300, "kWh"), 40),
    ],
)
def test_the_value_stack_starts_with_the_first_period_from_the_request(s, received_on, lost, dollars):
    s.project(**PHASE_ONE)
    s.request(received_on, "value_stack")
    for month, sent in (("2023-01", 100), ("2023-02", 200), ("2023-03", 400)):
        s.metered(month, sent)
    s.settle()
    assert (s.forfeitures(), s.dollars(), s.kwh()) == ([lost], {"P": dollars}, {})


@pytest.mark.parametrize(("received_on", "environmental"), [("2024-02-01", 30), ("2024-02-02", 40)])
def test_the_day_of_the_request_locks_the_rates(s, received_on, environmental):
    s.project(**PHASE_ONE)
    s.request(received_on, "value_stack")
    s.metered("2024-03", 1000)
    s.settle()
    assert s.values("2024-03-31") == {"energy": 100, "environmental": environmental}


@pytest.mark.parametrize(("columns", "last_year"), [(PHASE_ONE, 2042), ({"host": SHOP}, 2040)])
def test_the_term_becomes_25_years_from_interconnection(s, columns, last_year):
    s.project(**columns)
    s.request("2023-01-01", "value_stack")
    s.metered(f"{last_year}-11", 100)
    s.metered(f"{last_year}-12", 100)
    s.settle()
    assert s.forfeitures() == [(f"{last_year + 1}-01-02", "term_ended", 20, "USD")]


@pytest.mark.parametrize(
    ("columns", "received_on", "cited"),
    [
        (PHASE_ONE, "2037-12-31", []),
        (PHASE_ONE, "2038-01-01", ["26.B.9"]),
        ({}, "2040-12-31", []),
        ({}, "2041-01-01", ["26.B.9"]),
    ],
)
def test_an_opt_in_needs_some_term_left(s, columns, received_on, cited):
    s.project(**columns)
    s.request(received_on, "value_stack")
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize("technology", ["solar", "farm_wind"])
def test_dollars_carry_over(s, technology):
    s.project(host=DEMAND | HOURLY, technology=technology)
    s.request("2023-02-01", "value_stack")
    s.metered("2023-01", 1000)  # × (0.10 + 0.02)
    s.metered("2023-02", 1000)  # × 0.10
    s.settle()
    assert (s.dollars(), s.forfeitures()) == ({"P": 220}, [])


def test_kwh_that_a_final_bill_would_pay_are_cashed_out_and_no_later_dollars_are(s):
    s.project()
    s.request("2022-06-01", "value_stack")
    s.metered("2022-05", 1000)
    s.metered("2022-06", 200)
    s.bill("2022-12")
    s.settle()
    assert (s.cash_outs(), s.forfeitures(), s.dollars()) == ({"2022-07-02": 30}, [], {"P": 20})


@pytest.mark.parametrize(
    ("host", "tranche", "personal"),
    [
        (HOME, {"mtc_tranche": "2"}, {"mtc": 25}),
        (HOME, {"community_credit_tranche": "1"}, {"community_credit": 20}),
        (DEMAND, {"mtc_tranche": "2"}, {}),
        (DEMAND, {"community_credit_tranche": "1"}, {}),
    ],
)
def test_a_mass_market_customer_earns_its_tranche_on_the_whole_project(s, host, tranche, personal):
    s.project(host=host, **PHASE_ONE, **tranche)
    s.request("2023-01-01", "value_stack")
    s.metered("2023-01", 1000)
    s.settle()
    assert s.values("2023-01-31") == {"energy": 100, **personal}
    assert s.dollars() == {"P": 100 + sum(personal.values())}


def test_the_opt_in_is_irrevocable_and_ends_the_other_elections(s):
    s.project(**PHASE_ONE)
    s.request("2023-01-01", "value_stack")
    s.request("2023-02-01", "value_stack")
    s.request("2023-03-01", "service_class", "standard")
    s.request("2023-04-01", "anniversary_date", on="2023-06-30")
    s.settle()
    assert s.cited() == ["26.B.1.b", "26.A.3.a", "13.D.1.A.3.1.d"]


def test_the_wholesale_market_needs_the_opt_in_first(s):
    s.project(**PHASE_ONE)
    s.request("2023-01-31", "wholesale")
    s.request("2023-02-01", "value_stack")
    s.request("2023-02-01", "wholesale")
    s.settle()
    assert s.rows("rejections", "received_on", "rule") == [("2023-01-31", "26.A.1.c")]


@pytest.mark.parametrize(("interconnected_on", "cited"), [("2018-05-01", []), ("2018-05-02", ["26.A.1.c"])])
def test_the_wholesale_market_waits_for_a_choice_of_standby_to_start(s, interconnected_on, cited):
    s.project(**PHASE_ONE | {"interconnected_on": interconnected_on})
    s.request("2023-07-01", "service_class", "standby")  # from the next anniversary
    s.request("2023-08-01", "wholesale")  # from 2024-05-01
    s.settle()
    assert s.cited() == cited


def test_kwh_cannot_be_adjusted_under_the_value_stack(s):
    s.project(**PHASE_ONE)
    s.request("2023-01-01", "value_stack")
    s.bill("2023-01")
    s.settle()
    with pytest.raises(RefusedError, match="banks dollars"):
        s.adjust(1000, "2023-02-15")


def test_phase_one_ends_the_cash_out_and_keeps_the_bank_for_twenty_years(s):
    s.project()  # interconnected on 2016-01-01
    s.request("2023-01-01", "phase_one")
    for month in ("2022-12", "2023-11", "2023-12", "2035-12"):
        s.bill(month, 0, 100)
    s.settle()
    assert s.cash_outs() == {"2023-01-02": 3}  # 100 kWh × $0.03, while it was grandfathered
    assert s.forfeitures() == [("2036-01-02", "term_ended", 300, "kWh")]


@pytest.mark.parametrize(
    ("profile", "earlier", "day", "rule"),
    [
        (PHASE_ONE, None, "2023-01-01", "26.A.2.a"),
        ({}, "phase_one", "2023-01-01", "26.A.2.a"),
        ({}, "value_stack", "2023-01-01", "26.A.2.a"),
        ({}, None, "2036-01-01", "26.A.4.a"),
    ],
)
def test_phase_one_is_elected_once_by_a_grandfathered_project_with_a_term_left(s, profile, earlier, day, rule):
    s.project(**profile)
    if earlier:
        s.request("2022-01-01", earlier)
    s.request(day, "phase_one")
    s.settle()
    assert s.cited() == [rule]


@pytest.mark.parametrize(
    ("added", "opted_in", "cited"),
    [(500, False, []), (501, False, ["26.B.1.b.i"]), (3500, True, []), (3501, True, ["26.B.1.b.i"])],
)
def test_an_expansion_past_2000_kw_needs_the_value_stack(s, added, opted_in, cited):
    s.project(host=DEMAND, ac_kw=1500)
    if opted_in:
        s.request("2023-01-01", "value_stack")
    s.request("2023-01-01", "expansion", added)
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize(("added", "cited"), [(1400, []), (1401, ["26.B.1.b.i"])])
def test_an_expansion_adds_to_the_system_that_replaced_the_old_one(s, added, cited):
    s.project(host=DEMAND, ac_kw=1500)
    s.request("2020-01-01", "expansion", 400)
    s.request("2021-01-01", "replacement", 600)
    s.request("2023-01-01", "expansion", added)
    s.settle()
    assert s.cited() == cited
