"""The credits that each satellite earns for itself, and the legacy DRV that gives way to them."""

import pytest

from tests.rulings.valuing import LEGACY, Scenario, usd

MTC = LEGACY | {"mtc_tranche": 2}
NOON = {"2024-03-01 12": 1000}


@pytest.fixture
def case(ledger):
    return Scenario(ledger)


def test_mtc_goes_by_tranche_and_service_class_to_the_mass_market_alone(case):
    case.project("2024-03-01", kwh=NOON, **MTC)
    case.account("shop", service_class="SC2")
    case.account("mill", service_class="SC2", demand_kw=5)  # small, but billed on demand
    case.form({"home": 40, "shop": 30, "mill": 20, "P-host": 10})
    for key, value in {"2:SC1": "0.03", "2:SC2": "0.02", "1:SC1": 9, "2:SC7": 9}.items():
        case.rate("mtc", value, key=key)
    case.rates(non_mass_market_credit="0.01", community_credit=9, loss_factor="1.05")
    case.settle()
    assert case.banks() == {"home": 12, "shop": 6, "mill": 2}  # 400 × 0.03, 300 × 0.02, 200 × 0.01
    assert case.components() == {"mtc": 12 + 6, "non_mass_market_credit": 2}


def test_mtc_is_locked_for_the_whole_term(case):
    for name, eligible_on in {"before": "2017-12-31", "on": "2018-01-01"}.items():
        case.project("2035-03-01", name=name, kwh={"2035-03-01 12": 10}, eligible_on=eligible_on, mtc_tranche=2)
        case.form({f"{name}-home": 100}, name)
    for value, day in enumerate(("2017-01-01", "2018-01-01", "2018-01-02"), 1):
        case.rate("mtc", value, on=day, key="2:SC1")
    case.settle()
    assert case.by_project("mtc") == {"before": 10, "on": 20}


def test_mtc_takes_each_satellite_as_it_stood_on_the_last_day_of_the_period(case):
    case.project("2024-03-01..2024-03-10", kwh=NOON, **MTC)
    changes = {
        "class-on": ("2024-03-10", {"service_class": "SC2"}),
        "class-after": ("2024-03-11", {"service_class": "SC2"}),
        "demand-on": ("2024-03-10", {"demand_kw": 30}),
        "demand-after": ("2024-03-11", {"demand_kw": 30}),
    }
    case.form(dict.fromkeys(changes, 25))
    for account, (day, change) in changes.items():
        case.account(account, effective_on=day, **change)
    case.rate("mtc", "0.04", key="2:SC1")
    case.rate("mtc", "0.02", key="2:SC2")
    case.rates(non_mass_market_credit="0.008")
    case.settle()
    assert case.banks() == {"class-on": 5, "class-after": 10, "demand-on": 2, "demand-after": 10}  # 250 kWh each


def test_mtc_is_restated_when_a_dated_account_row_arrives_late(case):
    case.project("2024-03-01", "2024-03-02", kwh=NOON | {"2024-03-02 12": 1000}, **MTC)
    case.form({"A": 100})
    case.rates(mtc="0.03", non_mass_market_credit="0.01")
    case.settle()
    assert case.components() == {"mtc": 30 + 30}

    case.account("A", demand_kw=30, effective_on="2024-03-02")
    case.settle()
    assert case.components() == {"mtc": 30, "non_mass_market_credit": 10}


def test_non_mass_market_credit_needs_a_period_that_starts_after_july_2020(case):
    for name, period in {"july-31": "2020-07-31..2020-08-02", "august-1": "2020-08-01..2020-08-02"}.items():
        case.project(period, name=name, kwh={"2020-08-02 12": 1000}, **MTC)
        case.account(f"{name}-mill", demand_kw=30)
        case.form({f"{name}-mill": 100}, name)
    case.rates(non_mass_market_credit="0.01")
    case.settle()
    assert case.by_project("non_mass_market_credit") == {"july-31": 0, "august-1": 10}


def test_locked_non_mass_market_credit_falls_back_to_its_earliest_rate(case):
    for utility, first_day in {"RGE": "2020-08-01", "NYSEG": "2017-01-01"}.items():
        case.project("2024-03-01", name=utility, kwh=NOON, utility=utility, **MTC)
        case.account(f"{utility}-mill", utility, demand_kw=30)
        case.form({f"{utility}-mill": 100}, utility)
        case.rate("non_mass_market_credit", "0.01", on=first_day, utility=utility)
        case.rate("non_mass_market_credit", "0.05", on="2022-01-01", utility=utility)
    case.rate("non_mass_market_credit", "0.02", on="2018-07-26", utility="NYSEG")  # in effect: no need to fall back
    case.settle()
    assert case.by_project("non_mass_market_credit") == {"RGE": 10, "NYSEG": 20}


def test_community_credit_goes_to_every_satellite_and_not_to_the_host(case):
    case.project("2024-03-01", kwh=NOON, community_credit_tranche=2)
    case.account("mill", demand_kw=300)
    case.form({"home": 50, "mill": 30, "P-host": 20})
    case.rate("community_credit", 9, key="1")
    case.rate("community_credit", "0.02", key="2")
    case.rates(mtc=9, non_mass_market_credit=9)
    case.settle()
    assert case.banks() == {"home": 10, "mill": 6}
    assert case.components() == {"community_credit": 16}


def test_personal_value_is_rounded_for_each_satellite(case):
    case.project("2024-03-01", kwh={"2024-03-01 11": "0.5", "2024-03-01 12": "0.5"}, community_credit_tranche=1)
    case.form(dict.fromkeys("ABCD", 25))
    case.rates(community_credit="0.02")
    case.settle()
    assert case.banks() == dict.fromkeys("ABCD", usd("0.01"))  # half a cent each
    assert case.components() == {"community_credit": usd("0.04")}


@pytest.mark.parametrize(
    ("tranche", "components"),
    [
        ("community_credit_tranche", {"community_credit": 200}),
        ("mtc_tranche", {"mtc": 150, "non_mass_market_credit": 50}),
    ],
)
def test_personal_value_of_a_fuel_cell_eligible_after_august_13_2019_is_scaled(case, tranche, components):
    projects = {
        "13th": ("fuel_cell", "2019-08-13", 1),
        "14th": ("fuel_cell", "2019-08-14", usd("0.16")),
        "solar": ("solar", "2019-08-14", 1),
    }
    for name, (technology, eligible_on, _) in projects.items():
        profile = {"technology": technology, "eligible_on": eligible_on, "interconnected_on": "2020-01-01", tranche: 1}
        case.project("2024-03-01", name=name, kwh=NOON, **profile)
        case.account(f"{name}-mill", demand_kw=30)
        case.form({f"{name}-home": 50, f"{name}-mill": 50}, name)
    case.rates(community_credit="0.2", mtc="0.3", non_mass_market_credit="0.1")  # each satellite has 500 kWh
    case.settle()
    for name, (*_, factor) in projects.items():
        assert case.components(name) == {component: amount * factor for component, amount in components.items()}


def test_personal_value_needs_cdg_a_tranche_and_a_form(case):
    projects = {
        "remote-mtc": MTC | {"program": "remote_crediting"},
        "remote-community": {"program": "remote_crediting", "community_credit_tranche": 1},
        "no-tranche": LEGACY,
    }
    for name, profile in projects.items():
        case.project("2024-03-01", name=name, kwh=NOON, **profile)
        case.account(f"{name}-mill", demand_kw=30)
        case.form({f"{name}-home": 50, f"{name}-mill": 50}, name)
    case.project("2024-03-01", name="no-form", kwh=NOON, **MTC)
    case.rates(mtc=1, community_credit=1, non_mass_market_credit=1, environmental="0.03")
    case.settle()
    assert [case.components(name) for name in (*projects, "no-form")] == 4 * [{"environmental": 30}]


def test_personal_value_of_a_closed_satellite_goes_to_nobody(case):
    case.project("2024-03-01", kwh=NOON, community_credit_tranche=1)
    case.form({"A": 60, "B": 40})
    case.bill("B", "2024-02-01", final="yes")
    case.rates(community_credit="0.02", environmental="0.1")
    case.settle()
    assert case.banks() == {"A": 60 + 12, "P-host": 40}


def test_personal_value_legacy_drv_is_paid_only_on_the_part_without_mtc(case):
    case.project("2024-03-01", kwh={"2023-07-27 17": 1, "2024-03-01 12": 1000}, lsrv_area="Hill", **MTC)
    case.account("mill", demand_kw=30)
    case.form({"home": 40, "mill": 35, "P-host": 25})
    case.declare("utility_peak", "2023-07-27 17")
    case.rates(legacy_drv="100.006", legacy_lsrv=200, mtc="0.03")
    case.settle()
    # 100.006 × 60% = 60.0036. Rounding first would give 100.01 × 60% = 60.01. LSRV stays with the shared value.
    assert case.components() == {"drv": 60, "lsrv": 200, "mtc": 12}
    assert case.banks() == {"home": 80 + 12, "mill": 70 + 35, "P-host": 50 + 25}


def test_personal_value_leaves_the_newer_drv_whole_under_cdg(case):
    case.project("2024-07-01", kwh={"2024-07-01 15": 100}, mtc_tranche=2)
    case.form({"home": 100})
    case.rates(drv="0.50", mtc="0.03")
    case.settle()
    assert case.components() == {"drv": 50, "mtc": 3}


def test_personal_value_legacy_drv_is_split_apart_from_the_shared_value(case):
    case.project("2024-03-01", kwh={"2023-07-27 17": 1, "2024-03-01 12": 1}, **MTC)
    for account in "AB":
        case.account(account, demand_kw=30)
    case.form({"A": 50, "B": 50})
    case.declare("utility_peak", "2023-07-27 17")
    case.rates(legacy_drv="0.01", environmental="0.01")
    case.settle()
    assert case.banks() == {"A": usd("0.02")}  # it wins two ties; one sum would give each a cent


def test_personal_value_legacy_drv_is_whole_where_nobody_earns_mtc(case):
    projects = {
        "all-mtc": (MTC, {"home-1": 100}, 0),
        "no-form": (MTC, {}, 100),
        "no-tranche": (LEGACY, {"home-2": 100}, 100),
        "remote": (MTC | {"program": "remote_crediting"}, {"home-3": 100}, 100),
    }
    for name, (profile, shares, _) in projects.items():
        case.project("2024-03-01", name=name, kwh={"2023-07-27 17": 1}, **profile)
        case.form(shares, name)
    case.declare("utility_peak", "2023-07-27 17")
    case.rates(legacy_drv=100)
    case.settle()
    assert case.by_project("drv") == {name: amount for name, (*_, amount) in projects.items()}


def test_mtc_filed_after_the_day_of_eligibility_holds_the_period(case):
    case.project("2024-03-01", kwh=1, mtc_tranche=2)
    case.form({"A": 100})
    case.rate("mtc", "0.02", on="2020-01-01")
    case.settle(held=["P"])
    assert "mtc rate for 2:SC1 is in effect on 2018-07-27" in case.exceptions("held")[0]
