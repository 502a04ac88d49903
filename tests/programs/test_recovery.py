"""`report recovery` (26.B.5, 12.B.2). At noon a kWh earns $0.10 of energy, $0.01 of capacity and $0.03 for its RECs."""

from collections import Counter
from decimal import Decimal as D  # noqa: N817

import pytest

from tests.net_metering.scenario import CDG, DEMAND, HOME, SHOP, Scenario, rate_rows
from tests.programs.sites import verified_ledger

RATES = {
    ("loss_factor", ""): 1,
    ("capacity_1", ""): "0.01",
    ("legacy_capacity_1", ""): 0,
    ("environmental", ""): "0.03",
    ("drv", ""): 0,
    ("legacy_drv", ""): 2,
    ("non_mass_market_credit", ""): 0,
    ("mtc", "2:SC1"): "0.025",
    ("community_credit", "1"): "0.02",
    ("retail", ""): "0.10",
}
PER_KWH = {"energy": D("0.10"), "capacity": D("0.01"), "environmental": D("0.03")}
STACK = {"compensation": "value_stack", "eligible_on": "2020-01-01", "interconnected_on": "2021-01-01", "ac_kw": 2000}


def recovery(ledger, **filters):
    rows = ledger.rows("recovery", "utility", "month", "component", "service_class", "voltage", "amount", **filters)
    return {row[:-1]: D(row[-1]) for row in rows}


def expected(month, voltage, kwh_by_class, utility="RGE"):
    return {
        (utility, month, component, service_class, voltage): kwh * rate
        for service_class, kwh in kwh_by_class.items()
        for component, rate in PER_KWH.items()
    }


def by_component(ledger, report, **filters):
    found = Counter()
    for component, amount in ledger.rows(report, "component", "amount", **filters):
        found[component] += D(amount)
    return dict(found)


def community(s, project="p", **columns):
    """Two homes hold half, a shop 30%, and the demand-billed host keeps the rest."""
    s.project(CDG, DEMAND, project, **STACK | {"voltage": "primary"} | columns)
    s.account(f"{project}-shop", **SHOP)
    s.form(project=project, **{f"{project}-a": 20, f"{project}-b": 30, f"{project}-shop": 30, project.upper(): 20})


def generate(s, project, day, kwh, hour=12):
    s.read(day, sent=kwh, hour=hour, account=project.upper())
    s.bill((day, day), "", "", account=project.upper())


@pytest.fixture(scope="module")
def portfolio():
    """Tests only read it."""
    rates = [row | {"utility": utility} for row in rate_rows(RATES) for utility in ("RGE", "NYSEG")]
    with verified_ledger(rates=rates) as ledger:
        s = Scenario(ledger)
        community(s)
        generate(s, "p", "2023-03-15", 1000)
        generate(s, "p", "2023-03-31", 2000)  # billed in April
        for project, host, voltage in (
            ("q", HOME, "primary"),
            ("r", HOME, "secondary"),
            ("n", HOME | {"utility": "NYSEG"}, "secondary"),
        ):
            s.project("on_site", host, project, **STACK | {"voltage": voltage})
            generate(s, project, "2023-03-15", 100)
        community(s, "c", community_credit_tranche=1)
        generate(s, "c", "2023-05-15", "1234.567")
        s.project("on_site", HOME, "net", compensation="phase_one")
        s.bill("2023-03", 100, 900, account="NET")
        s.project("on_site", DEMAND, "bought", compensation="buy_back")
        s.rates({("ucap", ""): 3})
        s.bill(("2023-03-15", "2023-03-15"), account="BOUGHT", ucap_kw=10)
        s.settle()
        yield ledger


@pytest.fixture
def s(ledger):
    scenario = Scenario(ledger)
    scenario.rates(RATES)
    return scenario


def test_credit_is_reported_by_component_class_voltage_and_the_month_of_the_hosts_bill(portfolio):
    assert recovery(portfolio, on="2023-04-30") == (
        expected("2023-03", "primary", {"SC1": 500 + 100, "SC2": 300, "SC3": 200})
        | expected("2023-03", "secondary", {"SC1": 100})
        | expected("2023-03", "secondary", {"SC1": 100}, "NYSEG")
        | expected("2023-04", "primary", {"SC1": 1000, "SC2": 600, "SC3": 400})
    )


def test_it_adds_up_to_the_values_of_each_project_to_the_cent(portfolio):
    for project in "pqrnc":
        found = by_component(portfolio, "recovery", project=project)
        assert found == by_component(portfolio, "values", project=project) != {}
    assert found["energy"] == D("123.46")  # which does not divide evenly


def test_a_personal_component_counts_under_the_class_that_earned_it(portfolio):
    found = {key[3]: amount for key, amount in recovery(portfolio).items() if key[2] == "community_credit"}
    # 1,234.567 kWh × $0.02 × 20%, 30% and 30%, each rounded. The host's part is never earned.
    assert found == {"SC1": D("4.94") + D("7.41"), "SC2": D("7.41")}


@pytest.mark.parametrize("project", ["net", "bought"])
def test_net_metering_and_buy_back_are_left_out(portfolio, project):
    assert (bool(portfolio.report("values", project=project)), recovery(portfolio, project=project)) == (True, {})


def test_legacy_drv_counts_under_the_classes_that_earn_no_mtc(s):
    community(s, eligible_on="2018-01-01", mtc_tranche=2)
    s.account("p-shop", service_class="SC7", demand_kw=20, effective_on="2023-01-01")
    s.ledger.load(hours=[{"utility": "RGE", "kind": "utility_peak", "start": "2022-07-20T12:00-04:00", "hours": 1}])
    s.read("2022-07-20", sent=500)
    generate(s, "p", "2023-03-15", 1000)
    s.settle()
    found = {key[2:4]: amount for key, amount in recovery(s.ledger).items() if key[2] in ("drv", "mtc")}
    drv = 500 * 2
    assert found == {("mtc", "SC1"): 500 * D("0.025"), ("drv", "SC7"): drv * D("0.3"), ("drv", "SC3"): drv * D("0.2")}


def test_a_period_below_zero_counts_under_the_hosts_class(s):
    community(s)
    generate(s, "p", "2023-03-15", 1000, hour=3)  # at −$50/MWh
    s.settle()
    found = {key[2:4]: amount for key, amount in recovery(s.ledger).items()}
    assert found == {("energy", "SC3"): -50, ("capacity", "SC3"): 10, ("environmental", "SC3"): 30}


def test_a_correction_restates_the_month_that_it_corrects(s):
    community(s)
    generate(s, "p", "2023-03-15", 1000)
    s.settle()
    position = s.ledger.event_count()
    s.read("2023-03-15", sent=700)
    s.account("p-b", **SHOP)
    s.settle("misread, and one home is a shop")
    assert recovery(s.ledger) == expected("2023-03", "primary", {"SC1": 140, "SC2": 420, "SC3": 140})
    assert by_component(s.ledger, "recovery") == by_component(s.ledger, "values")
    assert recovery(s.ledger, position=position) == expected("2023-03", "primary", {"SC1": 500, "SC2": 300, "SC3": 200})


def test_a_class_is_that_of_the_periods_last_day(s):
    community(s)
    s.account("p-b", **SHOP, effective_on="2023-04-01")
    generate(s, "p", "2023-03-31", 1000)
    generate(s, "p", "2023-04-30", 1000)
    s.settle()
    assert recovery(s.ledger) == (
        expected("2023-04", "primary", {"SC1": 500, "SC2": 300, "SC3": 200})
        | expected("2023-05", "primary", {"SC1": 200, "SC2": 600, "SC3": 200})
    )
