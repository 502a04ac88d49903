"""The one-time switch between CDG and Remote Crediting."""

from decimal import Decimal

import pytest

from tests.rulings.allocating import CDG, EARLY, REMOTE, Scenario, before, equal_rows

either_way = pytest.mark.parametrize(("old", "new"), [(CDG, REMOTE), (REMOTE, CDG)])


def switch(s, day, program, **rows):
    s.request(day, "switch", program)
    s.form(day, **rows)


@either_way
@pytest.mark.parametrize("days", [60, 59])
def test_switch_and_its_form_need_60_days(ledger, old, new, days):
    s = Scenario(ledger, old, community_credit_tranche=1)
    s.rate("community_credit", "0.02")
    s.form(a=100)
    switch(s, before("2021-04-01", days), new, a=50, b=50)
    s.month("2021-03", 1000)  # an ordinary later form of that day could be due by now
    s.month("2021-04", 100)
    s.month("2021-05", 10)
    s.settle()
    # The Community Credit adds a fifth to each dollar, and shows which program had the period.
    under_old, under_new = (1000, 100 + 10) if days == 60 else (1000 + 100, 10)
    fifths = {CDG: 6, REMOTE: 5}
    each = under_new * fifths[new] // 5 // 2
    assert s.banks() == {"a": under_old * fifths[old] // 5 + each, "b": each}
    assert s.cited() == []


@either_way
def test_switch_keeps_the_host_bank_locked_rates_and_elections(ledger, old, new):
    s = Scenario(ledger, old)
    s.rate("environmental", "0.03", "2019-01-01")
    s.rate("environmental", "0.05", "2020-01-01")
    s.rate("capacity_2", "0.20")
    s.request(EARLY, "capacity_alternative", 2)
    s.form(a=60, P=40)
    s.month("2021-01", 100)
    switch(s, "2021-02-10", new, a=100)
    s.month("2021-07", 100)  # the 15th is a Thursday, so the 1,000 kWh are in Alternative 2's window
    s.settle()
    january, july = 100 + 30, 100 + 30 + 200
    assert s.banks() == {"P": january * 4 // 10, "a": january * 6 // 10 + july}


@either_way
def test_switch_keeps_the_term(ledger, old, new):
    s = Scenario(ledger, old, interconnected_on="2020-07-01")
    s.form(a=60, P=40)
    s.month("2045-01", 100)
    switch(s, "2045-01-10", new, a=100)
    s.month("2045-07", 100)
    s.settle()
    assert s.forfeitures() == [("2045-07-02", "term_ended", 40)]
    assert s.banks() == {"a": 60}


def test_switch_from_cdg_ends_net_crediting(ledger):
    s = Scenario(ledger)
    s.form(a=100)
    s.request(EARLY, "net_crediting", 10)
    switch(s, "2021-01-10", REMOTE, a=100)  # April's period
    s.month("2021-01", 1000)
    s.month("2021-05")
    s.bill("a", "2021-05-01", 100)
    s.bill("a", "2021-05-02", 100)
    s.settle()
    assert s.credits("a") == {"2021-05-01": (100, 90, 10), "2021-05-02": (100, 0, 100)}
    assert s.payments() == {"2021-05-02": (90, 1, 89)}


@pytest.mark.parametrize(("days", "forfeited"), [(60, 0), (59, 100)])
def test_switch_from_cdg_ends_grace_periods_without_forfeiture(ledger, days, forfeited):
    s = Scenario(ledger)
    s.form(a=60, P=40)
    s.month("2021-01", 250)
    s.month("2022-01", 250)
    switch(s, before("2023-12-01", days), REMOTE, a=100)  # in time for the third anniversary, or not
    s.month("2025-01")
    s.settle()
    assert s.grace()["2022-01-02"] == (100, 0, forfeited)
    assert s.grace()["2023-01-02"] == (200, 0, 0)
    assert s.banks()["P"] == 200 - forfeited


def test_switch_to_cdg_starts_the_anniversary_count(ledger):
    s = Scenario(ledger, REMOTE)
    s.form(a=60, P=40)
    s.month("2021-01", 250)
    switch(s, "2021-03-10", CDG, a=100)  # June's period, so May's bill
    s.month("2022-07")
    s.settle()
    assert s.grace() == {"2022-06-02": (100, 100, 0)}


def test_switch_to_cdg_allows_net_crediting(ledger):
    s = Scenario(ledger, REMOTE)
    s.form(a=100)
    s.month("2021-01", 100)
    switch(s, "2021-01-10", CDG, a=100)
    s.request("2021-05-10", "net_crediting", 10)
    s.month("2021-07")
    s.bill("a", "2021-08-10", 100)
    s.settle()
    assert s.credits("a") == {"2021-08-10": (100, 90, 10)}


@either_way
def test_switch_happens_once(ledger, old, new):
    s = Scenario(ledger, old, community_credit_tranche=1)
    s.rate("community_credit", "0.02")
    s.form(a=100)
    switch(s, "2021-01-10", new, a=100)
    switch(s, "2021-06-10", old, a=100)
    s.month("2021-01")
    s.month("2021-10", 100)
    s.settle()
    assert s.rejections("received_on", "request") == [("2021-06-10", "switch")]
    assert s.banks() == {"a": 100 + (20 if new == CDG else 0)}


@either_way
@pytest.mark.parametrize(
    ("form_day", "percent", "rejected"),
    [
        ("2021-01-09", 100, ["switch"]),
        ("2021-01-11", 100, ["switch"]),
        ("2021-01-10", "100.001", ["allocation", "switch"]),
    ],
)
def test_switch_needs_an_accepted_form_that_day(ledger, old, new, form_day, percent, rejected):
    s = Scenario(ledger, old, community_credit_tranche=1)
    s.rate("community_credit", "0.02")
    s.form(a=100)
    s.request("2021-01-10", "switch", new)
    s.form(form_day, a=Decimal(percent) - 50, b=50)
    s.month("2021-01")
    s.month("2021-05", 100)
    s.settle()
    assert s.rejections("request") == [(request,) for request in rejected]
    assert sum(s.banks().values()) == 100 + (20 if old == CDG else 0)


@either_way
def test_switch_that_was_rejected_may_be_asked_again(ledger, old, new):
    s = Scenario(ledger, old)
    s.form(a=100)
    s.request("2021-01-10", "switch", new)
    switch(s, "2021-01-11", new, a=100)
    s.settle()
    assert s.rejections("received_on", "request") == [("2021-01-10", "switch")]


@pytest.mark.parametrize(
    ("old", "new", "rows", "cited"),
    [
        (CDG, REMOTE, equal_rows(9, 10), []),
        (CDG, REMOTE, equal_rows(10, 10), ["35.B.1"]),
        (REMOTE, CDG, equal_rows(10, 10), []),
        (REMOTE, CDG, equal_rows(9, 10) | {"P": 10}, ["23.3.b"]),
    ],
)
def test_switch_form_is_judged_by_the_new_program(ledger, old, new, rows, cited):
    s = Scenario(ledger, old, waiver="")
    switch(s, "2021-01-10", new, **rows)
    s.settle()
    assert [rule for request, rule in s.rejections("request", "rule") if request == "allocation"] == cited


@pytest.mark.parametrize(("days", "cited"), [(59, []), (60, ["23.7.5.a.ii", "23.7.5.a.iii"])])
def test_switch_away_from_cdg_leaves_no_net_crediting_to_change(ledger, days, cited):
    s = Scenario(ledger)
    s.form(a=100)
    s.request(EARLY, "net_crediting", 10)
    switch(s, before("2021-09-10", days), REMOTE, a=100)
    s.request("2021-09-10", "savings_rate", 20)
    s.request("2021-09-10", "leave_net_crediting")
    s.settle()
    assert sorted(s.cited()) == cited
