"""What a satellite's bill takes from its banks, and who gets it."""

from decimal import Decimal

import pytest

from tests.rulings.allocating import CDG, EARLY, REMOTE, Scenario, before

WHOLE, AT_10, AT_20 = (100, 0, 100), (100, 90, 10), (100, 80, 20)  # $100 applied, the fee, the bill credit


def dollars(*amounts):
    return tuple(map(Decimal, amounts))


def subscribed(ledger, demand_kw=25):
    """From February 2, a and b hold $1,000 each."""
    s = Scenario(ledger)
    s.account("b", demand_kw=demand_kw)
    s.form(a=50, b=50)
    s.month("2021-01", 2000)
    return s


@pytest.mark.parametrize(("supply", "applied"), [("399.99", "999.99"), ("400.00", "1000.00"), ("400.01", "1000.00")])
def test_applied_is_the_lesser_of_bank_and_charges(ledger, supply, applied):
    s = subscribed(ledger)
    s.bill("a", "2021-02-10", 600, supply)
    s.settle()
    assert s.credits("a") == {"2021-02-10": dollars(applied, 0, applied)}
    assert s.banks().get("a", 0) == 1000 - Decimal(applied)


def test_applied_credit_starts_with_the_host_bill_and_carries_over(ledger):
    s = subscribed(ledger)
    for day in ("2021-02-01", "2021-02-02", "2021-03-02"):
        s.bill("a", day, 700)
    s.settle()
    assert s.applied("a") == {"2021-02-02": 700, "2021-03-02": 1000 - 700}


def test_net_crediting_rounds_the_bill_credit_and_the_fee_is_the_rest(ledger):
    s = subscribed(ledger)
    s.request(EARLY, "net_crediting", 10)
    s.bill("a", "2021-02-10", "10.05")  # 1.005
    s.bill("a", "2021-02-20", "10.04")  # 1.004
    s.settle()
    assert s.credits("a") == {
        "2021-02-10": dollars("10.05", "9.04", "1.01"),
        "2021-02-20": dollars("10.04", "9.04", "1.00"),
    }


def test_net_crediting_takes_the_admin_fee_even_where_no_subscription_fee_is_left(ledger):
    s = subscribed(ledger)
    s.request(EARLY, "net_crediting", 99)
    s.bill("a", "2021-02-10", "0.50")  # the credit of 0.495 rounds to all of it
    s.bill("a", "2021-03-10", "1.49")  # 1% is 0.0149, with nothing of the month before
    s.month("2021-03")
    s.settle()
    assert s.payments() == {"2021-03-02": dollars(0, "0.01", "-0.01"), "2021-04-02": dollars("0.01", "0.01", 0)}


def test_net_crediting_rounds_the_admin_fee_once_per_payment(ledger):
    s = subscribed(ledger)
    s.request(EARLY, "net_crediting", 10)
    for account, day in (("a", "2021-02-10"), ("a", "2021-02-20"), ("b", "2021-02-10")):
        s.bill(account, day, "10.50")
    s.month("2021-02")
    s.settle()
    # Fees are 3 × 9.45. 1% of 31.50 is 0.315, where three roundings would make 0.33.
    assert s.payments() == {"2021-03-02": dollars("28.35", "0.32", "28.03")}


@pytest.mark.parametrize(("days", "march"), [(60, AT_10), (59, WHOLE)], ids=["60", "59"])
def test_net_crediting_starts_with_a_host_bill_60_days_on(ledger, days, march):
    s = subscribed(ledger)
    s.request(before("2021-03-02", days), "net_crediting", 10)
    s.month("2021-03")
    for day in ("2021-03-01", "2021-04-01", "2021-04-02"):
        s.bill("a", day, 100)
    s.settle()
    assert s.credits("a") == {"2021-03-01": WHOLE, "2021-04-01": march, "2021-04-02": AT_10}


@pytest.mark.parametrize(("days", "april"), [(30, True), (29, False)])
@pytest.mark.parametrize(
    ("change", "value", "changed"), [("savings_rate", 20, AT_20), ("leave_net_crediting", "", WHOLE)]
)
def test_net_crediting_changes_with_a_host_bill_30_days_on(ledger, days, april, change, value, changed):
    s = subscribed(ledger)
    s.request("2020-08-01", "net_crediting", 10)
    s.request(before("2021-04-02", days), change, value)
    s.month("2021-04")
    for day in ("2021-04-01", "2021-05-01", "2021-05-02"):
        s.bill("a", day, 100)
    s.settle()
    assert s.credits("a") == {"2021-04-01": AT_10, "2021-05-01": changed if april else AT_10, "2021-05-02": changed}


@pytest.mark.parametrize(
    ("days", "credit", "payment"), [(60, WHOLE, (90, 1, 89)), (59, AT_10, (180, 2, 178))], ids=["60", "59"]
)
def test_net_crediting_anchor_pays_no_fee_60_days_on(ledger, days, credit, payment):
    s = subscribed(ledger)
    s.request(EARLY, "net_crediting", 10)
    s.request(before("2021-03-02", days), "anchor", account="b")
    s.month("2021-03")
    s.bill("a", "2021-03-10", 100)
    s.bill("b", "2021-03-10", 100)
    s.bill("b", "2021-04-10", 100)
    s.settle()
    assert s.credits("b") == {"2021-03-10": credit, "2021-04-10": WHOLE}
    assert s.payments() == {"2021-04-02": payment}


@pytest.mark.parametrize(("named_again", "credit"), [(False, AT_20), (True, WHOLE)])
def test_net_crediting_anchor_ends_with_its_enrolment(ledger, named_again, credit):
    s = subscribed(ledger)
    s.request(EARLY, "net_crediting", 10)
    s.request(EARLY, "anchor", account="b")
    s.request("2021-02-10", "leave_net_crediting")
    s.request("2022-05-01", "net_crediting", 20)
    if named_again:
        s.request("2022-05-01", "anchor", account="b")
    s.month("2022-06")
    s.bill("b", "2022-07-10", 100)
    s.settle()
    assert s.credits("b") == {"2022-07-10": credit}


@pytest.mark.parametrize(("demand", "cited"), [("25", []), ("24.999", ["23.7.5.b.ii"]), ("", ["23.7.5.b.ii"])])
def test_net_crediting_anchor_needs_25_kw(ledger, demand, cited):
    s = subscribed(ledger, demand)
    s.request(EARLY, "net_crediting", 10)
    s.request(EARLY, "anchor", account="b")
    s.bill("b", "2021-02-10", 100)
    s.settle()
    assert s.cited() == cited
    assert s.credits("b") == {"2021-02-10": AT_10 if cited else WHOLE}


@pytest.mark.parametrize(("grew_on", "cited"), [("2020-10-01", []), ("2020-10-02", ["23.7.5.b.ii"])])
def test_net_crediting_anchor_is_judged_on_the_day_of_the_request(ledger, grew_on, cited):
    s = subscribed(ledger, demand_kw=10)
    s.account("b", demand_kw=80, effective_on=grew_on)
    s.request("2020-10-01", "net_crediting", 10)
    s.request("2020-10-01", "anchor", account="b")
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize(("rate", "accepted"), [("4.99", False), ("5", True), ("99", True), ("99.01", False)])
def test_net_crediting_savings_rate_is_5_to_99_percent(ledger, rate, accepted):
    s = Scenario(ledger)
    s.project("q")
    s.request("2021-03-01", "net_crediting", rate)
    s.request("2020-08-01", "net_crediting", 10, project="q")
    s.request("2021-03-01", "savings_rate", rate, project="q")
    s.settle()
    rejected = [("net_crediting", "23.7.5.a.ii.a"), ("savings_rate", "23.7.5.a.ii.a")]
    assert s.rejections("request", "rule") == ([] if accepted else rejected)


def test_net_crediting_rate_changes_only_in_march_and_september(ledger):
    inside = ["2021-03-01", "2021-03-31", "2021-09-01", "2021-09-30"]
    outside = ["2021-02-28", "2021-04-01", "2021-08-31", "2021-10-01"]
    s = Scenario(ledger)
    s.request("2020-08-01", "net_crediting", 10)
    for day in inside + outside:
        s.request(day, "savings_rate", 20)
    s.settle()
    assert s.rejections("received_on", "rule") == [(day, "23.7.5.a.ii") for day in outside]


@pytest.mark.parametrize(
    ("enrolled_on", "too_soon", "in_time"),
    [("2020-09-15", "2021-03-14", "2021-03-15"), ("2021-03-31", "2021-09-29", "2021-09-30")],
)
def test_net_crediting_rate_changes_six_months_after_the_enrolment_request(ledger, enrolled_on, too_soon, in_time):
    s = Scenario(ledger)
    s.request(enrolled_on, "net_crediting", 10)
    s.request(too_soon, "savings_rate", 20)
    s.request(in_time, "savings_rate", 20)
    s.settle()
    assert s.rejections("received_on", "rule") == [(too_soon, "23.7.5.a.ii")]


def test_request_checks_second_enrolment(ledger):
    s = subscribed(ledger)
    s.request("2020-08-01", "net_crediting", 10)
    s.request("2020-09-01", "net_crediting", 20)
    s.bill("a", "2021-02-10", 100)
    s.settle()
    assert s.rejections("received_on", "request") == [("2020-09-01", "net_crediting")]
    assert s.credits("a") == {"2021-02-10": AT_10}


@pytest.mark.parametrize("history", ["never enrolled", "rejected", "left"])
def test_request_checks_rate_change_and_leaving_need_an_enrolment(ledger, history):
    s = Scenario(ledger)
    if history != "never enrolled":
        s.request("2020-01-01", "net_crediting", 4 if history == "rejected" else 10)
    if history == "left":
        s.request("2020-06-01", "leave_net_crediting")
    s.request("2021-03-10", "savings_rate", 20)
    s.request("2021-03-11", "leave_net_crediting")
    s.settle()
    assert [row for row in s.rejections("received_on", "request") if row[0] > "2021"] == [
        ("2021-03-10", "savings_rate"),
        ("2021-03-11", "leave_net_crediting"),
    ]


def test_request_checks_no_net_crediting_under_remote_crediting(ledger):
    s = Scenario(ledger, REMOTE)
    s.account("a", demand_kw=80)
    s.form(a=100)
    s.request("2020-08-01", "net_crediting", 10)
    s.request("2020-10-02", "anchor", account="a")
    s.request("2021-03-01", "savings_rate", 20)
    s.request("2021-03-02", "leave_net_crediting")
    s.month("2021-01", 100)
    s.bill("a", "2021-02-10", 100)
    s.settle()
    assert s.rejections("request") == [("net_crediting",), ("anchor",), ("savings_rate",), ("leave_net_crediting",)]
    assert s.credits("a") == {"2021-02-10": WHOLE}


@pytest.mark.parametrize(("program", "personal"), [(CDG, 20), (REMOTE, 0)])
def test_closure_returns_the_bank_unadjusted(ledger, program, personal):
    s = Scenario(ledger, program, community_credit_tranche=1)
    s.rate("community_credit", "0.02")  # $20 on 1,000 kWh
    s.form(a=100)
    s.month("2021-01", 100)
    s.bill("a", "2021-02-10", 30, final=True)
    s.settle()
    assert s.applied("a") == {"2021-02-10": 30}
    assert s.banks() == {"P": 100 + personal - 30}
    assert s.forfeitures() == []


def shared_satellite(ledger, projects="pq"):
    """Every project gives a all its credit."""
    s = Scenario(ledger, REMOTE)
    for project in projects[1:]:
        s.project(project, REMOTE)
    for project in projects:
        s.form(project=project, a=100)
    return s


def held_by_a(s, projects="pq", on=None):
    return [s.banks(project, on).get("a", 0) for project in projects]


def test_several_hosts_pay_by_what_each_sent_since_the_last_bill(ledger):
    s = shared_satellite(ledger)
    s.month("2021-01", 300)
    s.month("2021-01", 100, "q")
    s.bill("a", "2021-02-10", 100)
    s.month("2021-02", 20)
    s.month("2021-02", 80, "q")
    s.bill("a", "2021-03-10", 50)
    s.settle()
    assert held_by_a(s, on="2021-02-10") == [300 - 75, 100 - 25]
    assert held_by_a(s) == [225 + 20 - 10, 75 + 80 - 40]


@pytest.mark.parametrize("sent", [40, 0])
def test_several_hosts_pay_the_rest_by_balance(ledger, sent):
    s = shared_satellite(ledger, "pqr")
    s.month("2021-01", 300)
    s.month("2021-01", 100, "q")
    s.bill("a", "2021-02-10")
    s.month("2021-02", sent, "r")
    s.bill("a", "2021-03-10", sent + 100)  # all r's part, were it not capped at r's bank
    s.settle()
    assert held_by_a(s, "pqr") == [300 - 75, 100 - 25, 0]


def test_several_hosts_count_a_disbursement_as_sent(ledger):
    s = Scenario(ledger, REMOTE)
    s.project("q", REMOTE)
    s.form(a=10)
    s.form(project="q", a=100)
    s.month("2021-01", 1000)
    s.bill("a", "2021-02-10")
    s.request("2021-02-15", "disburse", 60, "a")
    s.month("2021-02")
    s.month("2021-02", 40, "q")
    s.bill("a", "2021-03-10", 10)
    s.settle()
    assert held_by_a(s) == [100 + 60 - 6, 40 - 4]


def test_several_hosts_count_single_cents_as_sent(ledger):
    s = shared_satellite(ledger)
    s.month("2021-01", 100)
    s.month("2021-01", 100, "q")
    s.bill("a", "2021-02-10")
    s.month("2021-02", "0.01")
    s.month("2021-02", "0.03", "q")
    s.bill("a", "2021-03-10", 40)
    s.settle()
    assert held_by_a(s) == [Decimal("100.01") - 10, Decimal("100.03") - 30]


def test_several_hosts_do_not_count_a_manual_adjustment_as_sent(ledger):
    s = shared_satellite(ledger)
    s.month("2021-01", 100)
    s.month("2021-01", 100, "q")
    s.bill("a", "2021-02-10", 40)
    s.settle()
    ledger.adjust("a", 200_00, "2021-02-05", "p")
    ledger.settle()
    assert held_by_a(s) == [100 + 200 - 20, 100 - 20]


def test_several_hosts_forget_what_was_sent_before_a_satellite_was_dropped(ledger):
    s = shared_satellite(ledger)
    s.month("2021-01", 900)
    s.form("2021-01-15", b=100)
    s.form("2021-03-15", a=100)
    s.month("2021-06", 100)
    s.month("2021-06", 100, "q")
    s.bill("a", "2021-07-10", 40)
    s.settle()
    assert (s.banks()["P"], held_by_a(s)) == (900, [100 - 20, 100 - 20])


def test_several_hosts_that_sent_nothing_leave_no_cent_to_chance(ledger):
    s = shared_satellite(ledger)
    s.month("2021-01", 300)
    s.month("2021-01", 100, "q")
    s.bill("a", "2021-02-10")
    s.bill("a", "2021-02-20", "0.04")
    s.settle()
    assert held_by_a(s) == [300 - Decimal("0.03"), 100 - Decimal("0.01")]


def test_closure_of_an_account_that_never_had_credit_moves_nothing(ledger):
    s = shared_satellite(ledger)
    s.month("2021-01")
    s.month("2021-01", project="q")
    s.bill("a", "2021-02-10", final=True)
    s.settle()
    assert (s.banks(), s.banks("q")) == ({}, {})


def test_several_hosts_odd_cent_falls_on_the_lower_project(ledger):
    s = shared_satellite(ledger)
    s.month("2021-01", 1)
    s.month("2021-01", 1, "q")
    s.bill("a", "2021-02-10", "1.01")
    s.settle()
    assert held_by_a(s) == [1 - Decimal("0.51"), 1 - Decimal("0.50")]


def test_several_hosts_share_a_closed_account_by_capacity(ledger):
    s = Scenario(ledger, REMOTE, ac_kw=500)
    s.project("q", REMOTE, ac_kw=3000)
    s.form(a=100)  # 500 kW
    s.form(project="q", a=50, b=50)  # 1,500 kW
    s.month("2021-01", 400)
    s.month("2021-01", 200, "q")
    s.bill("a", "2021-02-10", 100, final=True)
    s.settle()
    left = 400 + 100 - 100
    assert s.banks() == {"P": left * 500 // 2000}
    assert s.banks("q") == {"Q": left * 1500 // 2000, "b": 100}


@pytest.mark.parametrize(("percent", "banks"), [("50", {"a": 100}), ("50.001", {"P": 100})])
def test_5000_kw_over_two_hosts(ledger, percent, banks):
    s = Scenario(ledger, REMOTE, ac_kw=4000)
    s.project("q", REMOTE, ac_kw=2000)
    s.form(a=100)
    s.form(project="q", a=percent)  # 1,000 or 1,000.02 kW
    s.month("2021-01", project="q")
    s.month("2021-02", 100)
    s.settle()
    assert s.banks() == banks
    assert s.cited() == []


@pytest.mark.parametrize(("own_kw", "banks"), [("1000", {"Q": 100}), ("1000.001", {"P": 100})])
def test_5000_kw_counts_a_project_that_the_satellite_hosts(ledger, own_kw, banks):
    s = Scenario(ledger, REMOTE, ac_kw=4000)
    s.project("q", REMOTE, ac_kw=own_kw)
    s.form(Q=100)
    s.month("2021-01", 100)
    s.settle()
    assert s.banks() == banks


def test_5000_kw_freezes_the_bank_until_a_smaller_form_governs(ledger):
    s = Scenario(ledger, REMOTE, ac_kw=4000)
    s.project("q", REMOTE, ac_kw=4000)
    s.form(a=100)
    s.form("2020-11-20", "q", a=50)  # 6,000 kW from q's February bill
    s.form("2021-02-15", "q", a=25)  # 5,000 kW from its April bill
    s.month("2021-01", 100)
    s.month("2021-03", 10)
    s.month("2021-05", 1)
    s.month("2021-01", project="q")
    s.month("2021-02", 200, "q")
    s.month("2021-04", 40, "q")
    for day in ("2021-02-10", "2021-03-10", "2021-04-10"):
        s.bill("a", day, 30)
    s.bill("a", "2021-05-10", 500)
    s.settle()
    assert s.applied("a") == {"2021-02-10": 30, "2021-05-10": (100 - 30) + 10}
    assert s.banks() == {"P": 10, "a": 1}
    assert s.banks("q") == {"Q": 200 + 30}


@pytest.mark.parametrize(
    ("charges", "own", "remote"), [(30, 40 - 30, 100), (70, 0, 100 - (70 - 40)), (500, 0, 0)], ids=str
)
@pytest.mark.parametrize(("project", "sender"), [("q", "p"), ("p", "q")])
def test_own_credit_first(ledger, project, sender, charges, own, remote):
    s = Scenario(ledger, REMOTE)
    s.project("q", REMOTE)
    host = project.upper()
    s.form(project=sender, **{host: 100})
    s.month("2021-01", 100, sender)
    s.month("2021-02", 40, project, charges=charges)
    s.settle()
    assert s.applied(host) == {"2021-03-02": min(charges, 40 + 100)}
    assert [s.banks(project).get(host, 0), s.banks(sender).get(host, 0)] == [own, remote]
