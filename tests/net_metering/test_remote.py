"""Remote Net Metering (Rule 28), and the move to Remote Crediting (35.A).

A kWh is worth $0.125 to the usual host, $0.08 to a demand-billed one, and $0.10 to a satellite.
"""

from decimal import Decimal
from itertools import pairwise

import pytest

from tests.net_metering.scenario import CDG, DEMAND, HOME, HOURLY, PHASE_ONE, REMOTE, SHOP

STACK = {"compensation": "value_stack", "eligible_on": "2019-05-01", "interconnected_on": "2020-01-01"}


@pytest.mark.parametrize(
    ("columns", "percent", "cited"),
    [
        ({"zone": "GENESE"}, 50, []),
        ({}, "50.001", ["28.B.2"]),
        ({"zone": "WEST"}, 50, ["28.B.2"]),
        ({"utility": "NYSEG"}, 50, ["28.B.2"]),
        ({"name": "Bakery"}, 50, ["28.D.1"]),
    ],
)
def test_satellites_have_the_name_and_zone_of_the_host_and_at_most_everything(s, columns, percent, cited):
    s.project(REMOTE)
    s.account("b", **columns)
    s.form(a=50, b=percent)
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize(("received_on", "holder"), [("2023-02-02", "a"), ("2023-02-03", "P")])
def test_the_first_form_governs_bills_dated_from_its_receipt(s, received_on, holder):
    s.project(REMOTE)
    s.form(received_on, a=100)
    s.bill("2023-01", 0, 1000)
    s.settle()
    assert s.kwh() == {holder: 1000}


def test_a_change_is_taken_once_a_year_in_january(s):
    s.project(REMOTE)
    for day in ("2022-10-01", "2022-12-31", "2023-01-01", "2023-01-31", "2024-01-31", "2025-02-01"):
        s.form(day, a=100)
    s.settle()
    rejected = [("2022-12-31", "28.E"), ("2023-01-31", "28.E"), ("2025-02-01", "28.E")]
    assert s.rows("rejections", "received_on", "rule") == rejected


@pytest.mark.parametrize(("billed_on", "holder"), [("2023-03-01", "a"), ("2023-03-02", "b")])
def test_a_change_governs_host_bills_dated_after_march_1(s, billed_on, holder):
    s.project(REMOTE)
    s.form(a=100)
    s.form("2023-01-15", b=100)
    s.bill("2023-01", 0, 100)  # a dropped satellite returns this
    s.bill("2023-02", 0, 1000, billed_on=billed_on)
    s.settle()
    assert s.kwh() == {holder: 1100}


@pytest.mark.parametrize(("own_kw", "cited"), [(100, []), ("100.1", ["28.B.3"])])
def test_at_most_2000_kw_serve_a_satellite_with_its_own(s, own_kw, cited):
    s.project(REMOTE, ac_kw=900)
    s.project(REMOTE, project="q", ac_kw=1000)
    s.project(host=SHOP, project="r", ac_kw=own_kw)
    s.form("2022-09-01", "q", R=10)
    s.form(R=10)
    s.settle()
    assert (s.cited("q"), s.cited()) == ([], cited)


@pytest.mark.parametrize(("opted_in_on", "cited"), [("2022-10-02", []), ("2022-09-30", ["28.B.3"])])
def test_at_most_2000_kw_leaves_out_a_generator_under_buy_back(s, opted_in_on, cited):
    s.project(REMOTE)
    s.project(host=SHOP, project="q", compensation="buy_back", ac_kw=3000)
    s.request(opted_in_on, "value_stack", project="q")
    s.form("2022-10-01", Q=100)
    s.settle()
    assert s.cited() == cited


def test_a_satellite_uses_kwh_while_it_sells_under_buy_back(s):
    s.project(REMOTE)
    s.project(project="q", compensation="buy_back")
    s.form(Q=100)
    s.bill("2023-01", 0, 1000)
    s.bill("2023-01", 400, "", 60, "Q")
    s.settle()
    assert (s.exceptions("held"), s.credits("Q"), s.kwh()) == ([], [40], {"P": 1000 - 400})


@pytest.mark.parametrize(("other_kw", "cited"), [(2000, []), (2001, ["28.B.3"])])
def test_the_limit_is_5000_kw_under_the_value_stack(s, other_kw, cited):
    s.project(REMOTE, ac_kw=3000, **STACK)
    s.project(REMOTE, project="q", ac_kw=other_kw, **STACK)
    s.form("2020-09-01", "q", a=10)
    s.form("2020-10-01", a=10)
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize("program", [REMOTE, CDG])
def test_a_host_cannot_be_a_satellite(s, program):
    s.project(REMOTE)
    s.project(program, project="q")
    s.form(Q=100)
    s.settle()
    assert s.cited() == ["28.C.3"]


@pytest.mark.parametrize(("program", "rule"), [(REMOTE, "28.C.3"), ("on_site", "28.B.3")])
@pytest.mark.parametrize(("interconnected_on", "counts"), [("2022-10-01", True), ("2022-10-02", False)])
def test_a_satellites_own_project_counts_from_its_interconnection(s, program, rule, interconnected_on, counts):
    s.project(REMOTE, ac_kw=2000 if program == "on_site" else 10)
    s.project(program, SHOP, project="q", interconnected_on=interconnected_on)
    s.form("2022-10-01", Q=100)
    s.settle()
    assert s.cited() == [rule] * counts


def test_a_remote_crediting_satellite_cannot_join(s):
    s.project(REMOTE)
    s.project("remote_crediting", project="q", **STACK)
    s.form("2022-09-01", "q", a=100)
    s.form(a=100)
    s.settle()
    assert s.cited() == ["35.A.4"]


@pytest.mark.parametrize(("farm", "cited"), [("yes", []), ("no", ["28.B.1"])])
def test_a_residential_host_must_be_a_farm(s, farm, cited):
    s.project(REMOTE, HOME, farm=farm)
    s.settle()
    assert s.exceptions("ineligible", "rule") == cited


@pytest.mark.parametrize(("program", "cited"), [(REMOTE, []), ("remote_crediting", ["35.A.1"])])
def test_a_residential_host_of_storage_need_be_no_farm_under_rule_28(s, program, cited):
    s.project(program, HOME, technology="storage", **STACK)
    s.settle()
    assert s.exceptions("ineligible", "rule") == cited


@pytest.mark.parametrize(
    ("columns", "dollars"),
    [
        ({"host": DEMAND}, 80),
        ({"technology": "fuel_cell"}, 60),
        ({"host": DEMAND, "technology": "farm_waste", "farm": "no"}, 60),
        ({"eligible_on": "2015-06-01"}, 125),
        ({"monetary": "yes"}, 125),
        ({"eligible_on": "2015-06-02"}, None),
        ({"eligible_on": "2015-06-01", "monetary": "no"}, None),
        ({"technology": "farm_waste"}, None),
    ],
)
def test_who_is_credited_in_dollars(s, columns, dollars):
    s.project(REMOTE, **columns)
    s.bill("2023-01", 100, 1100)
    s.settle()
    assert (s.dollars(), s.kwh()) == (({"P": dollars}, {}) if dollars else ({}, {"P": 1000}))


@pytest.mark.parametrize(
    ("interconnected_on", "last_day", "next_day"),
    [("2014-01-01", "2040-04-16", "2040-04-17"), ("2016-01-01", "2040-12-31", "2041-01-01")],
)
def test_monetary_crediting_lasts_25_years_from_april_2015_or_later(s, interconnected_on, last_day, next_day):
    s.project(REMOTE, eligible_on="2013-06-01", interconnected_on=interconnected_on)
    s.bill((last_day, last_day), 0, 1000)
    s.bill((next_day, next_day), 0, 300)
    s.settle()
    assert (s.dollars(), s.kwh()) == ({"P": 125}, {"P": 300})


@pytest.mark.parametrize(
    ("monetary", "lost"),
    [("no", ("2038-01-02", "term_ended", 1000, "kWh")), ("yes", ("2043-01-02", "term_ended", 125, "USD"))],
)
def test_a_phase_one_host_with_monetary_crediting_completes_its_25_years(s, monetary, lost):
    s.project(REMOTE, **PHASE_ONE, monetary=monetary)
    s.bill("2037-12", 0, 1000)
    s.bill("2042-12")
    s.settle()
    assert s.forfeitures() == [lost]


@pytest.mark.parametrize(("received_on", "dollars", "kwh"), [("2023-02-01", 125, 600), ("2023-02-02", 150, 400)])
def test_volumetric_crediting_starts_with_the_next_period(s, received_on, dollars, kwh):
    s.project(REMOTE, monetary="yes")
    s.request(received_on, "volumetric")
    for month, sent in (("2023-01", 1000), ("2023-02", 200), ("2023-03", 400)):
        s.bill(month, 0, sent)
    s.settle()
    assert (s.dollars(), s.kwh()) == ({"P": dollars}, {"P": kwh})


@pytest.mark.parametrize("host", [DEMAND, DEMAND | HOURLY], ids=["demand-billed", "hourly"])
def test_any_other_monetary_host_may_ask_for_kwh(s, host):
    s.project(REMOTE, host, monetary="yes")
    s.request("2023-01-01", "volumetric")
    s.metered("2023-01", 1000)
    s.settle()
    assert (s.cited(), s.dollars(), s.kwh()) == ([], {}, {"P": 1000})


@pytest.mark.parametrize(
    ("program", "columns"),
    [(REMOTE, {"technology": "fuel_cell"}), (REMOTE, {"technology": "farm_waste", "farm": "no"}), (CDG, {})],
)
def test_who_may_not_ask_for_kwh(s, program, columns):
    s.project(program, DEMAND, **columns)
    s.request("2023-01-01", "volumetric")
    s.settle()
    assert s.cited() == ["28.F.3.b"]


def test_kwh_pay_the_host_first_and_the_whole_bank_is_split(s):
    s.project(REMOTE)
    s.form(a=50)
    s.bill("2023-01", 0, 1000, 25)  # $25 / 0.125 = 200 kWh, and it keeps 400
    s.bill("2023-02", 80, 0, 35)  # 80 kWh are $10 of it, then 200 kWh, and it keeps 60
    s.bill("2023-03", 100, 0, "37.50")
    s.settle()
    assert (s.credits(), s.billed()) == ([25, 25, 0], [0, 0, 100 - 60])
    assert s.kwh() == {"a": 400 + 60}


def test_dollars_pay_the_host_first_and_the_whole_bank_is_split(s):
    s.project(REMOTE, DEMAND)
    s.form(a=50)
    s.bill("2023-01", 0, 1500, 20)  # $120, and it keeps $50
    s.bill("2023-02", 100, 0, 30)
    s.settle()
    assert (s.credits(), s.billed(), s.dollars()) == ([20, 30], [0, 100], {"P": 10, "a": 50 + 10})


def test_a_satellite_uses_its_kwh_then_what_others_left_and_hands_back_the_rest(s):
    s.project(REMOTE)
    s.form(a=50, b=20, c=10)
    s.bill("2023-01", 0, 1000)
    s.satellite("a", "2023-01", 100, 40, billed_on="2023-02-05")  # hands back 400
    s.satellite("b", "2023-01", 450, 70, billed_on="2023-02-06")  # its 200, and 250 of those
    s.satellite("c", "2023-01", 900, 99, billed_on="2023-02-07")  # its 100 and the last 150, but not the host's 200
    s.settle()
    assert [s.credits(account) for account in "abc"] == [[10], [45], [25]]
    assert s.kwh() == {"P": 200}


def test_dollars_left_after_the_last_satellite_go_round_again(s):
    s.project(REMOTE, DEMAND)
    s.form(a=50, b=50)
    s.bill("2023-01", 0, 1250)  # $100
    s.satellite("a", "2023-01", 10, 90, billed_on="2023-02-05")
    s.satellite("b", "2023-01", 10, 6, supply_charges=4)  # hands back $40
    s.bill("2023-02", charges=10)  # $15 each
    s.satellite("a", "2023-02", 10, 90)
    s.settle()
    assert (s.credits(), s.credits("a"), s.credits("b"), s.dollars()) == ([0, 10], [50, 15], [10], {"b": 15})


def test_leftovers_last_until_the_next_host_bill(s):
    s.project(REMOTE)
    s.form(a=40, b=10)
    s.bill("2023-01", 0, 1000)
    s.satellite("a", "2023-01", 0, 20)  # the host has 500 + 400
    s.bill("2023-02")
    s.satellite("b", "2023-02", 900, 99)
    s.settle()
    assert s.credits("b") == [10 + 9]


def test_leftovers_outlast_the_month_and_the_run(s):
    s.project(REMOTE)
    s.form(a=90, b=10)
    s.bill(("2022-12-15", "2023-01-14"), 0, 1000)
    s.satellite("a", ("2022-12-15", "2023-01-14"), 0, 20)
    s.settle()
    s.satellite("b", "2023-01", 700, 99)
    s.settle()
    assert (s.credits("b"), s.kwh()) == ([70], {"P": 300})


@pytest.mark.parametrize(("used", "paid"), [(499, ([30], [20])), (501, ([20], [30]))])
def test_of_satellites_billed_on_one_day_the_highest_usage_is_first(s, used, paid):
    s.project(REMOTE)
    s.form(a=20, b=20, c=10)
    s.bill("2023-01", 0, 1000)
    s.satellite("c", "2023-01", 0, 20, billed_on="2023-02-05")  # leaves 100 kWh for the first
    s.satellite("a", "2023-01", 500, 99)
    s.satellite("b", "2023-01", used, 99)
    s.settle()
    assert (s.credits("a"), s.credits("b")) == paid


def test_a_satellite_that_has_its_own_generator_settles_among_the_hosts(s):
    s.project(REMOTE)
    s.project(project="q")
    s.form(a=20, Q=20, c=10)
    s.bill("2023-01", 0, 1000)
    s.satellite("c", "2023-01", 0, 20, billed_on="2023-02-05")
    s.satellite("a", "2023-01", 900, 99)
    s.bill("2023-01", 400, 0, 99, "Q", billed_on="2023-02-10")
    s.settle()
    assert (s.credits("a"), s.credits("Q")) == ([20], [30])  # its own 200 kWh, and the 100 that c left


@pytest.mark.parametrize(("host", "credit"), [(SHOP, 20), (DEMAND, 35)], ids=["kWh", "dollars"])
def test_a_satellite_uses_its_own_generation_first(s, host, credit):
    s.project(REMOTE, host)
    s.project(project="q")
    s.form(Q=100)
    s.bill("2023-01", 0, 100, 0, "Q")
    s.bill("2023-02", 0, 1000)
    s.bill("2023-02", 500, 200, 45, "Q")  # its own 100 kWh are $10, and leave 200 kWh
    s.settle()
    assert (s.billed("Q")[-1], s.credits("Q")[-1]) == (200, credit)


def test_the_registers_of_a_value_stack_satellite_serve_until_its_reads_come(s):
    s.project(REMOTE)
    s.project(project="q", **STACK)
    s.form(Q=100)
    s.bill("2023-01", 0, 1000)
    s.bill("2023-01", 500, 0, 60, "Q")
    s.settle()
    assert (s.exceptions("held"), s.credits("Q")) == ([], [50])


IN_ORDER = {
    "monetary farm": {"host": DEMAND, "technology": "farm_wind"},
    "monetary": {"host": DEMAND},
    "fuel cell": {"technology": "fuel_cell"},
    "volumetric farm": {"technology": "farm_wind"},
}


@pytest.mark.parametrize(("first", "second"), list(pairwise(IN_ORDER)))
def test_hosts_credit_a_satellite_in_the_order_of_their_kind(s, first, second):
    for project, kind in (("p", second), ("q", first)):
        s.project(REMOTE, project=project, **IN_ORDER[kind])
        s.form(project=project, a=100)
        s.bill("2023-01", 0, 1000, account=project.upper())
    s.satellite("a", "2023-01", 500, 50)
    s.settle()
    assert s.credits("a") == [50]
    assert "bill_credit" not in {kind for (kind,) in s.rows("entries", "kind")}


@pytest.mark.parametrize("columns", [{"host": DEMAND}, {"monetary": "yes"}], ids=["demand-billed", "grandfathered"])
def test_hosts_credit_in_the_same_order_after_asking_for_kwh(s, columns):
    s.project(REMOTE, technology="fuel_cell")  # 1,000 kWh are $60
    s.project(REMOTE, project="q", **columns)
    s.request("2022-12-01", "volumetric", project="q")
    for project in "pq":
        s.form(project=project, a=100)
        s.bill("2023-01", 0, 1000, account=project.upper())
    s.satellite("a", "2023-01", 500, 70)  # q's 500 kWh are $50, and leave $20 for the fuel cell
    s.settle()
    assert (s.kwh("q"), s.dollars()) == ({"Q": 500}, {"P": 60 - 20})


def test_hosts_credit_last_if_neither_demand_billed_nor_grandfathered(s):
    s.project(REMOTE, SHOP | HOURLY)  # 1,000 kWh at $0.10 and the $0.02 adder
    s.project(REMOTE, project="q", technology="fuel_cell")
    for project in "pq":
        s.form(project=project, a=100)
    s.metered("2023-01", 1000)
    s.bill("2023-01", 0, 1000, account="Q")
    s.satellite("a", "2023-01", 500, 70)
    s.settle()
    assert (s.dollars("q"), s.dollars()) == ({}, {"P": 120 - (70 - 60)})


def test_two_volumetric_hosts_go_by_id_and_share_the_per_kwh_charges(s):
    for project in "pq":
        s.project(REMOTE, project=project)
        s.form(project=project, a=100)
        s.bill("2023-01", 0, 300, account=project.upper())
    s.satellite("a", "2023-01", 500, 90)
    s.settle()
    assert (s.credits("a"), s.kwh(), s.kwh("q")) == ([50], {}, {"Q": 100})


@pytest.mark.parametrize(
    ("host", "charges", "reset"),
    [(SHOP, "62.50", []), (DEMAND, 40, [("2024-01-02", "cash_out_reset", 120 - 65, "USD")])],
    ids=["kWh", "dollars"],
)
def test_farm_waste_is_paid_yearly_before_the_split_at_the_avoided_cost_of_each_period(s, host, charges, reset):
    s.project(REMOTE, host, technology="farm_waste")
    s.form(a=50)
    s.bill("2023-06", 0, 1000)
    s.satellite("a", "2023-06", 0, 0)
    s.bill("2023-12", 0, 1000, charges)  # takes 500 kWh of June's
    s.settle()
    assert s.cash_outs() == {"2024-01-02": 15 + 50}  # 500 × 0.03, and 1,000 × 0.05
    assert (s.forfeitures(), s.kwh(), s.dollars()) == (reset, {}, {})


@pytest.mark.parametrize("columns", [{"technology": "farm_wind"}, PHASE_ONE | {"technology": "farm_waste"}])
def test_other_hosts_have_no_cash_out(s, columns):
    s.project(REMOTE, **columns)
    s.bill("2023-12", 0, 1000)
    s.settle()
    assert (s.cash_outs(), s.kwh()) == ({}, {"P": 1000})


def test_closure_pays_nothing_and_what_comes_back_is_forfeited(s):
    s.project(REMOTE, technology="farm_waste")
    s.form(a=60)
    s.bill("2023-01", 0, 1000, final=True)
    s.satellite("a", "2023-01", 100, 30)
    s.settle()
    assert (s.cash_outs(), s.credits("a")) == ({}, [10])
    assert s.forfeitures() == [("2023-02-02", "host_closed", 400, "kWh"), ("2023-02-10", "host_closed", 500, "kWh")]


def test_a_disbursement_is_refused_for_the_program_and_not_by_a_cdg_rule(s):
    s.project(REMOTE)
    s.form(a=50)
    s.request("2023-01-10", "disburse", 10, account="a")
    s.settle()
    assert s.cited() == ["request-checks"]


def test_the_share_of_a_closed_satellite_stays_with_the_host(s):
    s.project(REMOTE)
    s.form(a=50, b=50)
    s.satellite("a", "2023-01", 100, 30, final=True)
    s.bill("2023-02", 0, 1000)
    s.settle()
    assert s.kwh() == {"P": 500, "b": 500}


@pytest.mark.parametrize("columns", [{}, PHASE_ONE], ids=["grandfathered", "phase_one"])
def test_a_violation_forfeits_the_credit_before_the_split(s, columns):
    s.project(REMOTE, **columns)
    s.form(a=100)
    s.request("2023-02-20", "violation")
    s.bill("2023-01", 0, 1000)
    s.satellite("a", "2023-01", 300, 50)
    s.bill("2023-02", 0, 100)
    s.settle()
    assert (s.credits("a"), s.forfeitures()) == ([30], [("2023-03-02", "violation", 700 + 100, "kWh")])


def test_a_violation_reaches_the_share_of_a_satellite_not_yet_billed(s):
    s.project(REMOTE)
    s.form(a=60)
    s.request("2023-02-20", "violation")
    s.bill("2023-01", 0, 1000)
    s.bill("2023-02")
    s.satellite("a", ("2023-01-01", "2023-02-28"), 0, 20)  # uses none of its 600
    s.settle()
    assert (sum(amount for _, _, amount, _ in s.forfeitures()), s.kwh()) == (1000, {})


def switching(s, received_on, **columns):
    s.project(REMOTE, **columns)
    s.form(a=60)
    s.form(received_on, a=50)
    s.request(received_on, "switch", "remote_crediting")


@pytest.mark.parametrize(
    ("received_on", "lost_on", "lost", "each"),
    [("2023-03-02", "2023-06-02", 1000, 10 + 20), ("2023-03-03", "2023-07-02", 1200, 20)],  # 60 and 59 days to May
)
def test_the_move_to_remote_crediting_forfeits_all_kwh(s, received_on, lost_on, lost, each):
    switching(s, received_on)
    for month, sent in (("2023-04", 1000), ("2023-05", 200), ("2023-06", 400)):
        s.metered(month, sent)
    s.settle()
    assert (s.cited(), s.forfeitures()) == ([], [(lost_on, "opt_in", lost, "kWh")])
    assert (s.kwh(), s.dollars()) == ({}, {"P": each, "a": each})


def test_dollars_start_the_host_bank_and_satellites_then_keep_theirs(s):
    switching(s, "2023-03-02", host=DEMAND)
    s.metered("2023-04", 1000)  # $80
    s.satellite("a", "2023-04", 0, 10)  # the host has $70
    s.metered("2023-05", 400)  # $40, in halves
    s.satellite("a", "2023-05", 0, 5)
    s.settle()
    assert (s.dollars(), s.forfeitures()) == ({"P": 70 + 20, "a": 20 - 5}, [])


def test_the_move_locks_the_rates_of_its_day_and_keeps_the_term(s):
    switching(s, "2024-02-01", **PHASE_ONE)
    s.metered("2037-12", 1000)
    s.settle()
    assert s.values("2037-12-31") == {"energy": 100, "environmental": 30}
    assert s.forfeitures() == [("2038-01-02", "term_ended", 65, "USD")]


def test_the_move_is_the_only_switch(s):
    switching(s, "2023-03-02")
    s.form("2024-03-01", a=100)
    s.request("2024-03-01", "switch", "cdg")
    s.settle()
    assert s.cited() == ["26.B.10"]


def test_there_is_no_other_way_out(s):
    s.project(REMOTE, **PHASE_ONE)
    s.request("2023-01-10", "value_stack")
    s.request("2023-02-10", "switch", "cdg")
    s.request("2023-03-10", "switch", "remote_crediting")  # without a form
    s.request("2023-04-10", "service_class", "standby")
    s.settle()
    assert s.cited() == ["35.A.3.a", "35.A.3", "35.B.1", "35.A.6"]


@pytest.mark.parametrize(
    ("start", "banks"),
    [
        ("2021-09-01", {"P": 80 - 10}),  # the host's $20 first, and the satellite hands back
        ("2021-09-02", {"P": 50 - 20, "a": 50 - 10}),
    ],
)
def test_a_value_stack_host_moves_with_the_first_period_after_september_1_2021(s, start, banks):
    s.project(REMOTE, **STACK)
    s.form("2020-10-01", a=50)
    s.metered((start, "2021-09-30"), 1000, 20)
    s.satellite("a", "2021-09", 0, 10)
    s.settle()
    assert s.dollars() == banks


@pytest.mark.parametrize("monetary", ["no", "yes"])
def test_a_grandfathered_host_has_25_years_under_remote_crediting(s, monetary):
    s.project(REMOTE, monetary=monetary)  # interconnected on 2016-01-01
    s.form(a=50)
    s.form("2023-01-05", a=0)
    s.request("2023-01-05", "switch", "remote_crediting")
    s.metered("2040-12", 1000)
    s.settle()
    assert s.forfeitures() == [("2041-01-02", "term_ended", 100, "USD")]


@pytest.mark.parametrize(("year", "waiting"), [(2021, {"a": 100}), (2023, {"Q": 100})])
def test_a_share_waits_for_the_old_host_once_both_have_moved_to_remote_crediting(s, year, waiting):
    for project, member in (("p", "a"), ("q", "b")):
        s.project(REMOTE, project=project, **STACK)
        s.form("2020-10-01", project, **{member: 100})
    s.form(f"{year}-01-10", b=100)
    s.form(f"{year}-01-10", "q", a=100)
    s.bill(f"{year}-01")
    s.bill(f"{year}-03", billed_on=f"{year}-04-20")  # takes back the bank of a
    s.bill(f"{year}-03", 0, 1000, account="Q")
    s.read(f"{year}-03-15", sent=1000, account="Q")
    s.settle()
    assert (s.cited(), s.cited("q"), s.dollars("q")) == ([], [], waiting)  # 35.F.1.c; Rule 28 has no such wait


def test_a_late_form_restates_a_bill_dated_after_it_for_a_period_before_it(s):
    s.project(REMOTE)
    s.bill("2023-01", 0, 1000)
    s.settle()
    s.form("2023-02-02", a=100)
    s.settle()
    assert s.kwh() == {"a": 1000}
    s.form("2023-02-02", a=60)
    s.settle("misread")
    assert s.kwh() == {"P": 400, "a": 600}


def test_a_single_cent_is_left_over_for_the_next_satellite(s):
    s.project(REMOTE, DEMAND, monetary="yes")
    s.form(a=100, b=0)
    s.bill("2023-01", 0, "0.125")  # at 8 cents
    s.satellite("a", "2023-01", 0, 0)
    s.satellite("b", "2023-01", 100, 50, billed_on="2023-02-15")
    s.settle()
    assert s.credits("b") == [Decimal("0.01")]


def test_a_late_retail_rate_restates_a_satellites_conversion(bare):
    bare.rates({("retail", ""): "0.10"})
    bare.project(REMOTE)
    bare.form(a=100)
    bare.bill("2023-01", 0, 100)
    bare.satellite("a", "2023-01", 100, 50)
    bare.settle()
    bare.rates({("retail", ""): {"2023-01-15": "0.12"}})
    bare.settle()
    assert bare.credits("a") == [12]


def test_a_bill_without_usage_comes_after_one_with_any(s):
    s.project(REMOTE, DEMAND)
    s.form(a=0, b=0, c=100)
    s.bill("2023-01", 0, 100)
    s.satellite("c", "2023-01", 0, 0, billed_on="2023-02-05")  # leaves $8
    s.satellite("a", "2023-01", "", 50)
    s.satellite("b", "2023-01", "0.001", 50)
    s.settle()
    assert (s.credits("a"), s.credits("b")) == ([0], [8])


def test_kwh_from_before_the_move_to_remote_crediting_do_not_count_as_dollars_sent(s):
    switching(s, "2023-03-02")
    s.project("remote_crediting", project="q", compensation="value_stack", eligible_on="2019-01-01")
    s.form("2023-04-01", project="q", a=100)
    for month in ("2023-04", "2023-07"):
        s.metered(month, 1000)
    s.bill("2023-07", 0, 500, account="Q")
    s.read("2023-07-15", sent=500, account="Q")
    s.satellite("a", "2023-07", 0, 10)
    s.settle()
    assert (s.dollars()["a"], s.dollars("q")["a"]) == (50 - 5, 50 - 5)


def test_a_value_stack_host_pays_its_own_charges_first_under_rule_28(s):
    s.project(REMOTE, **STACK)
    s.form("2020-10-01", a=100)
    s.metered("2021-06", 1000, 20)
    s.satellite("a", "2021-06", 0, 500)
    s.settle()
    assert (s.credits(), s.credits("a")) == ([20], [100 - 20])
