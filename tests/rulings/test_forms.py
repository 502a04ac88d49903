"""When an allocation form governs, and what gets one rejected."""

from decimal import Decimal

import pytest

from tests.rulings.allocating import CDG, EARLY, REMOTE, Scenario, before, equal_rows


@pytest.mark.parametrize("program", [CDG, REMOTE])
@pytest.mark.parametrize(("days", "banks"), [(60, {"a": 100 + 10}), (59, {"P": 100, "a": 10})])
def test_form_start_first_form_needs_60_days(ledger, program, days, banks):
    s = Scenario(ledger, program)
    s.form(before("2021-03-01", days), a=100)
    s.month("2021-03", 100)
    s.month("2021-04", 10)
    s.settle()
    assert s.banks() == banks


@pytest.mark.parametrize(("day", "banks"), [("2021-03-01", {"a": 100 + 10}), ("2021-03-02", {"P": 100, "a": 10})])
def test_form_start_waits_for_a_whole_period_after_interconnection(ledger, day, banks):
    s = Scenario(ledger, interconnected_on=day)
    s.form(a=100)
    s.month("2021-03", 100)
    s.month("2021-04", 10)
    s.settle()
    assert s.banks() == banks


@pytest.mark.parametrize("program", [CDG, REMOTE])
@pytest.mark.parametrize(
    ("days", "banks"), [(30, {"a": 60 + 6, "b": 40 + 4}), (29, {"a": 90 + 6, "b": 10 + 4})], ids=["30", "29"]
)
def test_form_start_later_form_needs_30_days(ledger, program, days, banks):
    s = Scenario(ledger, program)
    s.form(a=90, b=10)
    s.form(before("2021-03-01", days), a=60, b=40)
    s.month("2021-02")
    s.month("2021-03", 100)
    s.month("2021-04", 10)
    s.settle()
    assert s.banks() == banks


def test_form_start_later_form_does_not_overtake_the_first(ledger):
    s = Scenario(ledger)
    s.form("2020-12-20", a=100)  # 60 days reach February 18, so March
    s.form("2020-12-21", b=100)  # 30 days alone would give it February
    s.month("2021-02", 100)
    s.month("2021-03", 10)
    s.settle()
    assert s.banks() == {"P": 100, "b": 10}


def test_form_start_rejected_form_is_not_the_first(ledger):
    s = Scenario(ledger)
    s.form(a=99)
    s.form(before("2021-03-01", 59), a=100)
    s.month("2021-03", 100)
    s.month("2021-04", 10)
    s.settle()
    assert s.banks() == {"P": 100, "a": 10}


def test_form_start_later_of_two_due_together_wins(ledger):
    s = Scenario(ledger)
    s.form(a=100)
    s.form("2021-01-10", b=100)  # never governs, so it takes no bank from a
    s.form("2021-01-11", a=70, c=30)
    s.month("2021-02", 10)
    s.month("2021-03", 100)
    s.settle()
    assert s.banks() == {"a": 10 + 70, "c": 30}


@pytest.mark.parametrize("program", [CDG, REMOTE])
def test_form_start_host_has_everything_without_a_form(ledger, program):
    s = Scenario(ledger, program)
    s.month("2021-01", 100)
    s.settle()
    assert s.banks() == {"P": 100}


def test_host_share_is_its_row_the_unassigned_rest_and_closed_rows(ledger):
    s = Scenario(ledger, REMOTE)
    s.form(P=5, a=50, b=30)
    s.month("2021-01")
    s.bill("b", "2021-02-10", final=True)
    s.month("2021-02", 100)
    s.settle()
    assert s.banks() == {"P": 5 + (100 - 85) + 30, "a": 50}


@pytest.mark.parametrize(("closed_on", "host_charges_paid"), [("2021-02-01", 10 + 30), ("2021-02-02", 10)])
def test_host_share_has_a_closed_row_from_the_next_host_bill(ledger, closed_on, host_charges_paid):
    s = Scenario(ledger)
    s.form(P=10, a=60, b=30)
    s.month("2021-01", 100, charges=500)
    s.bill("b", closed_on, final=True)  # on February 2 it settles after the host's bill
    s.settle()
    assert s.applied("P") == {"2021-02-02": host_charges_paid}


def test_host_share_includes_suspended_rows(ledger):
    s = Scenario(ledger, REMOTE, ac_kw=4000)
    s.project("q", REMOTE, ac_kw=4000)
    s.form(Q=50, a=40, P=10)  # Q has 2,000 kW of p and 4,000 kW of its own
    s.month("2021-01", 100)
    s.settle()
    assert s.banks() == {"P": 10 + 50, "a": 40}


@pytest.mark.parametrize(
    ("program", "waiver", "rows", "cited"),
    [
        pytest.param(CDG, "farm", {"a": 60, "b": "39.999"}, ["23.3.d"], id="cdg-99.999"),
        pytest.param(CDG, "farm", {"a": 60, "P": 40}, [], id="cdg-100"),
        pytest.param(CDG, "farm", {"a": 60, "b": "40.001"}, ["23.3.d"], id="cdg-100.001"),
        pytest.param(CDG, "farm", {"a": "66.667", "b": "33.333"}, [], id="cdg-3-decimals"),
        pytest.param(CDG, "farm", {"a": "66.6667", "b": "33.3333"}, ["23.3.c"], id="cdg-4-decimals"),
        pytest.param(CDG, "farm", {"a": "66.6670", "b": "33.3330"}, [], id="cdg-trailing-zeros"),
        pytest.param(CDG, "", equal_rows(10, 10), [], id="10-satellites"),
        pytest.param(CDG, "", equal_rows(9, 10) | {"P": 10}, ["23.3.b"], id="9-satellites-and-the-host"),
        pytest.param(CDG, "farm", {"a": 100}, [], id="1-satellite-farm"),
        pytest.param(CDG, "multi_unit", {"a": 100}, [], id="1-satellite-multi-unit"),
        pytest.param(REMOTE, "", {"a": 1}, [], id="remote-1"),
        pytest.param(REMOTE, "", {"a": 60, "P": 40}, [], id="remote-100"),
        pytest.param(REMOTE, "", {"a": 60, "P": "40.001"}, ["35.B.4.c"], id="remote-100.001"),
        pytest.param(REMOTE, "", {"a": "33.333"}, [], id="remote-3-decimals"),
        pytest.param(REMOTE, "", {"a": "33.3333"}, ["35.B.4.c"], id="remote-4-decimals"),
        pytest.param(REMOTE, "", equal_rows(9, 10) | {"P": 10}, [], id="10-customers"),
        pytest.param(REMOTE, "", equal_rows(10, 10), ["35.B.1"], id="11-customers-with-the-unlisted-host"),
    ],
)
def test_form_checks_totals_and_counts(ledger, program, waiver, rows, cited):
    s = Scenario(ledger, program, waiver=waiver)
    s.form(**rows)
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize(
    ("waiver", "rows", "cited"),
    [
        ("", equal_rows(10, 6) | {"large": 40}, []),
        ("", equal_rows(9, 6) | {"a": "5.999", "large": "40.001"}, ["23.3.e"]),
        ("multi_unit", {"a": "59.999", "large": "40.001"}, ["23.3.e"]),
        ("multi_unit", {"a": "59.999", "P": "40.001"}, ["23.3.e"]),  # the host is small, but no satellite
        ("farm", {"large": 100}, []),
    ],
)
def test_form_checks_60_percent_to_small_satellites(ledger, waiver, rows, cited):
    s = Scenario(ledger, waiver=waiver)
    s.account("large", service_class="SC7", demand_kw=80)
    s.form(**rows)
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize(
    ("output", "usage", "percent", "cited"),
    [
        (100_000, "", "1", []),  # 1,000 kWh
        (100_000, "", "0.999", ["23.4.d"]),  # 999 kWh
        (100_000, 5000, "5", []),  # 5,000 kWh
        (100_000, 5000, "5.001", ["23.4.d"]),  # 5,001 kWh
        ("", 5000, "0.001", []),
        ("", 5000, "90", []),
    ],
)
def test_form_checks_annual_kwh_limits(ledger, output, usage, percent, cited):
    s = Scenario(ledger, expected_annual_kwh=output)
    s.account("a", annual_kwh=usage)
    s.form(a=percent, b=100 - Decimal(percent))
    s.settle()
    assert s.cited() == cited


def test_form_checks_annual_kwh_limits_spare_the_host(ledger):
    s = Scenario(ledger, expected_annual_kwh=100_000)
    s.form(a="99.9", P="0.1")  # 100 kWh
    s.settle()
    assert s.cited() == []


def test_form_checks_one_host_per_satellite(ledger):
    s = Scenario(ledger)
    s.project("q")
    s.form(project="q", a=100)
    s.form("2020-10-02", a=50, b=50)
    s.settle()
    assert s.rejections("project", "rule") == [("p", "23.4.a")]


@pytest.mark.parametrize(
    ("name", "cited"), [("Customer s00", []), ("Customer P", []), ("Somebody else", ["35.B.1"])], ids=str
)
def test_form_checks_accounts_of_one_name_are_one_customer(ledger, name, cited):
    s = Scenario(ledger, REMOTE)
    s.account("a", name=name)
    s.form(a=10, **equal_rows(9, 10))
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize(("program", "days", "cited"), [(REMOTE, 30, []), (REMOTE, 29, ["35.B.4.c.ii"]), (CDG, 1, [])])
def test_form_checks_30_days_between_remote_crediting_forms(ledger, program, days, cited):
    s = Scenario(ledger, program)
    s.form(before(EARLY, days), a=100)
    s.form(EARLY, b=100)
    s.settle()
    assert s.cited() == cited


def test_form_checks_rejected_form_does_not_restart_the_30_days(ledger):
    s = Scenario(ledger, REMOTE)
    for day in ("2020-10-01", "2020-10-30", "2020-10-31"):
        s.form(day, a=100)
    s.settle()
    assert s.rejections("received_on") == [("2020-10-30",)]


def test_form_checks_reject_the_whole_form_and_record_it(ledger):
    s = Scenario(ledger, expected_annual_kwh=100_000)
    s.form(a=100)
    s.form("2020-11-01", b="99.5", c="0.5")  # only c's row is at fault
    s.month("2021-01", 100)
    s.settle()
    assert s.rejections("project", "received_on", "request") == [("p", "2020-11-01", "allocation")]
    assert s.banks() == {"a": 100}


@pytest.mark.parametrize(("grew_on", "cited"), [("2020-10-01", ["23.3.e"]), ("2020-10-02", [])])
def test_form_checks_see_accounts_as_on_the_day_of_receipt(ledger, grew_on, cited):
    s = Scenario(ledger, waiver="multi_unit")
    s.account("a", demand_kw=20)
    s.account("a", demand_kw=80, effective_on=grew_on)
    s.form("2020-10-01", a=100)
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize(("believed", "actual", "banks"), [(20, 80, {"a": 100 + 10}), (80, 20, {"P": 100 + 10})])
def test_form_checks_verdict_outlasts_a_corrected_account(ledger, believed, actual, banks):
    s = Scenario(ledger, waiver="multi_unit")
    s.account("a", demand_kw=believed)
    s.form(a=100)
    s.month("2021-01", 100)
    s.settle()
    s.account("a", demand_kw=actual)
    s.month("2021-02", 10)
    s.settle(correct="wrong demand")
    assert s.banks() == banks


@pytest.mark.parametrize(
    ("demand", "dwellings", "cited"),
    [("", "", []), ("25", "", []), ("25.001", "", ["23.3.e"]), ("80", 2, []), ("80", 1, ["23.3.e"])],
)
def test_small_satellite(ledger, demand, dwellings, cited):
    s = Scenario(ledger, waiver="multi_unit")
    s.account("a", service_class="SC7" if demand else "SC1", demand_kw=demand, dwelling_units=dwellings)
    s.form(a=100)
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize(("dwellings", "cited"), [(10 - 2, []), (9 - 2, ["23.3.b"])])
def test_small_building_counts_once_per_dwelling(ledger, dwellings, cited):
    s = Scenario(ledger, waiver="")
    s.account("flats", service_class="SC7", demand_kw=80, dwelling_units=dwellings)
    s.form(flats=80, a=10, b=10)
    s.settle()
    assert s.cited() == cited


def banked_400(ledger):
    """By November a has $500, b $100 and the host $400."""
    s = Scenario(ledger)
    s.form(a=50, b=10, P=40)
    s.month("2021-01", 1000)
    return s


@pytest.mark.parametrize(
    ("days", "banks"),
    [
        (15, {"a": 500 + 5, "b": 100 + 400 + 100 + 1, "P": 4}),
        (14, {"a": 500 + 50 + 5, "b": 100 + 10 + 1, "P": 400 + 40 + 4}),
    ],
    ids=["15", "14"],
)
def test_annual_form_needs_15_days_and_lasts_one_period(ledger, days, banks):
    s = banked_400(ledger)
    s.form(before("2021-12-01", days), kind="annual", b=100)  # a is left off, yet keeps its bank
    s.month("2021-12", 100)
    s.month("2022-01", 10)
    s.settle()
    assert s.banks() == banks
    assert s.cited() == []


def test_annual_form_splits_the_bank_before_the_period(ledger):
    s = banked_400(ledger)
    s.form("2021-06-01", kind="annual", b=75, P=25)
    s.month("2021-11", 10)
    s.month("2021-12", 100)
    s.settle()
    # The other way round, the host's $25 of December would be split a second time.
    assert s.banks() == {"a": 500 + 5, "b": 101 + 404 * 3 // 4 + 75, "P": 404 // 4 + 25}


def test_annual_form_is_the_last_of_those_in_time(ledger):
    s = banked_400(ledger)
    s.form("2021-06-01", kind="annual", a=100)
    s.form("2021-10-01", kind="annual", b=100)
    s.month("2021-12")
    s.settle()
    assert s.banks() == {"a": 500, "b": 100 + 400}


def test_annual_form_row_of_a_non_member_stays_with_the_host(ledger):
    s = banked_400(ledger)
    s.form("2021-11-01", kind="annual", b=75, stranger=25)
    s.month("2021-12", 100)
    s.settle()
    assert s.banks() == {"a": 500, "b": 100 + 300 + 75, "P": 100 + 25}


@pytest.mark.parametrize(
    ("days", "banks"),
    [
        (14, {"a": 500, "b": 100 + 400 + 100}),
        (15, {"a": 500 + 50, "b": 100 + 400 + 10, "P": 40}),  # used in 2021, and not again
    ],
    ids=["14", "15"],
)
def test_late_annual_form_is_used_a_year_later(ledger, days, banks):
    s = banked_400(ledger)
    s.form(before("2021-12-01", days), kind="annual", b=100)
    s.month("2022-12", 100)
    s.settle()
    assert s.banks() == banks


@pytest.mark.parametrize(("program", "rule"), [(CDG, "23.4.b"), (REMOTE, "35.A.7")])
def test_more_form_checks_satellite_of_another_utility(ledger, program, rule):
    s = Scenario(ledger, program)
    s.account("b", utility="NYSEG")
    s.form(a=50, b=50)
    s.settle()
    assert s.cited() == [rule]


@pytest.mark.parametrize("program", [CDG, REMOTE])
def test_more_form_checks_another_host_on_a_cdg_form(ledger, program):
    s = Scenario(ledger)
    s.project("q", program)
    s.form(a=50, Q=50)
    s.settle()
    assert s.cited() == ["23.4.c"]


@pytest.mark.parametrize(
    ("interconnected_on", "cited"),
    [("2021-06-11", []), ("2021-06-10", ["23.4.c"]), ("1996-06-11", ["23.4.c"]), ("1996-06-10", [])],
    ids=["not yet built", "first day", "last day of the term", "after the term"],
)
def test_more_form_checks_see_a_generator_only_during_its_term(ledger, interconnected_on, cited):
    s = Scenario(ledger)
    s.project("q", "on_site", interconnected_on=interconnected_on, waiver="")
    s.form("2021-06-10", a=50, Q=50)
    s.settle()
    assert s.cited() == cited


def test_more_form_checks_member_who_later_builds_keeps_its_earlier_credit(ledger):
    s = Scenario(ledger)
    s.project("q", "on_site", interconnected_on="2021-03-01", waiver="")
    s.form(a=60, Q=40)
    s.month("2021-01", 100)
    s.month("2021-01", 0, "q", charges=25)
    s.settle()
    assert (s.cited(), s.applied("Q"), s.banks()) == ([], {"2021-02-02": 25}, {"a": 60, "Q": 40 - 25})
    assert not any(ledger.verify().faults.values())


@pytest.mark.parametrize(("program", "cited"), [(CDG, ["35.A.4"]), (REMOTE, [])])
def test_more_form_checks_cdg_satellite_on_a_remote_crediting_form(ledger, program, cited):
    s = Scenario(ledger, program)
    s.project("q", REMOTE)
    s.form(a=100)
    s.form("2020-10-02", "q", a=100)
    s.settle()
    assert s.cited() == cited


def test_more_form_checks_remote_crediting_satellite_on_a_cdg_form(ledger):
    s = Scenario(ledger, REMOTE)
    s.project("q")
    s.form(a=100)
    s.form("2020-10-02", "q", a=100)
    s.settle()
    assert s.rejections("project", "request") == [("q", "allocation")]


def test_more_form_checks_annual_form_under_remote_crediting(ledger):
    s = Scenario(ledger, REMOTE)
    s.form(a=60)
    s.form("2021-06-01", kind="annual", a=100)
    s.month("2021-01", 100)
    s.month("2021-12")
    s.settle()
    assert s.rejections("received_on", "rule") == [("2021-06-01", "23.8.a")]
    assert s.banks() == {"a": 60, "P": 40}


@pytest.mark.parametrize(("percent", "cited"), [("0.001", []), ("0", ["23.3.b"])])
def test_more_form_checks_zero_row_is_not_a_tenth_satellite(ledger, percent, cited):
    s = Scenario(ledger, waiver="")
    s.form(a=percent, P=10 - Decimal(percent), **equal_rows(9, 10))
    s.settle()
    assert s.cited() == cited
