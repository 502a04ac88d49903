"""RG&E's EV Managed Charging Program (Rule 37) and EV Demand Charge Rebate (Rule 38)."""

from decimal import Decimal as D  # noqa: N817

import pytest

from domain.submission import RefusedError
from tests.programs.accounts import Account, rates_of
from tests.programs.sites import verified_ledger

# An off-peak kWh saves $0.05, but $0.08 in June 2025, and nothing in July.
RATES = {
    ("retail", "SC1"): "0.12",
    ("pev", ""): {"2000-01-01": "0.07", "2025-06-30": "0.04", "2025-07-01": "0.13", "2025-08-01": "0.07"},
}
STORE = {"service_class": "SC3", "demand_kw": 90}


@pytest.fixture(scope="module")
def shared():
    ended = {"utility": "RGE", "term": "ev_rebate_until", "effective_on": "2026-01-01", "value": "2026-02-28"}
    with verified_ledger(rates=rates_of(RATES), terms=[ended]) as ledger:
        yield ledger


@pytest.fixture
def home(shared):
    return Account(shared)


@pytest.fixture
def store(shared):
    return Account(shared, **STORE)


def join(home, on="2024-01-01", tier="baseline"):
    home.enrol("ev_charging", on, option=tier)


def earned(home, first, number=1):
    home.monthly(first, number)
    home.settle()
    return home.column("earned")


def rebates(store, first="2025-01", number=3):
    store.monthly(first, number, demand_charges=1000)
    store.settle()
    return store.column("paid")


@pytest.mark.parametrize(("tier", "incentive"), [("baseline", 25), ("advanced", 150)])
def test_nothing_is_due_until_twelve_months_are_complete(home, tier, incentive):
    join(home, tier=tier)
    for month in ("2023-12", "2024-01", "2024-12", "2025-01"):
        home.charged(month, 100)
    assert earned(home, "2024-11", 3) == {"2024-12": incentive + 2 * 5, "2025-01": 5}


@pytest.mark.parametrize(("left_on", "due"), [("2024-12-31", {}), ("2025-01-01", {"2024-12": 25 + 5})])
def test_leaving_within_twelve_months_earns_nothing(home, left_on, due):
    join(home)
    home.leave("ev_charging", left_on)
    home.charged("2024-06", 100)
    home.charged("2025-01", 100)
    assert earned(home, "2024-12", 2) == due


def test_leaving_starts_the_twelve_months_again(home):
    join(home)
    home.leave("ev_charging", "2024-03-01")
    join(home, "2024-04-01")
    home.charged("2024-02", 100)
    home.charged("2024-04", 80)
    assert earned(home, "2024-12", 4) == {"2025-03": 25 + 4}


@pytest.mark.parametrize(("last_day", "paid"), [("2024-12-30", {}), ("2024-12-31", {"2024-12": 25 + 5 - 10})])
def test_closing_within_twelve_months_earns_nothing(home, last_day, paid):
    join(home)
    home.charged("2024-06", 100)
    home.bill(("2024-12-01", last_day), charges=10, final=True, billed_on="2025-01-05")
    home.settle()
    assert (home.column("paid"), bool(home.column("earned"))) == (paid, bool(paid))


def test_the_baseline_tier_needs_80_percent_off_peak_month_by_month(home):
    join(home)
    home.charged("2025-01", "79.999")
    home.charged("2025-02", 80, overrides=9, unscheduled="yes")
    home.charged("2025-03", 0, total=0)
    assert earned(home, "2024-12", 4) == {"2024-12": 25, "2025-02": 4}


def test_the_advanced_tier_needs_a_schedule_and_at_most_three_overrides(home):
    join(home, tier="advanced")
    home.charged("2025-01", 100, overrides=4)
    home.charged("2025-02", 100, unscheduled="yes")
    home.charged("2025-03", 40, overrides=3)
    assert earned(home, "2024-12", 4) == {"2024-12": 150, "2025-03": 2}


def test_a_month_has_the_rates_of_its_last_day_and_is_never_charged(home):
    join(home)
    for month in ("2025-05", "2025-06", "2025-07"):
        home.charged(month, "90.1")
    assert earned(home, "2025-04", 4) == {"2025-04": 25, "2025-05": D("4.51"), "2025-06": D("7.21")}  # 4.505, 7.208
    assert home.column("charged") == {}


def test_a_change_of_tier_keeps_the_months_and_pays_each_incentive_once(home):
    join(home)
    join(home, "2024-06-15", "advanced")
    join(home, "2024-07-01", "advanced")
    join(home, "2025-01-15", "baseline")
    for month in ("2024-05", "2024-06", "2025-01"):
        home.charged(month, 60)  # enough for the advanced tier alone
    assert (earned(home, "2024-12", 2), home.rejected()) == ({"2024-12": 25 + 150 + 3}, ["37.B"])


@pytest.mark.parametrize(
    ("on", "due", "rules"),
    [("2025-01-01", {"2025-12": 30}, []), ("2025-01-02", {}, []), ("2026-01-01", {}, ["37.A.3"])],
)
def test_managed_charging_ends_with_2025(home, on, due, rules):
    join(home, on)
    home.charged("2025-12", 100)
    home.charged("2026-01", 100)
    assert (earned(home, "2025-12", 2), home.rejected()) == (due, rules)


@pytest.mark.parametrize(
    ("columns", "due", "rules"),
    [({"service_class": "SC4"}, {}, ["37.A.1"]), ({"utility": "NYSEG"}, {"2024-12": 25 + 5}, [])],
)
def test_managed_charging_is_for_sc1(home, columns, due, rules):
    home.describe(**columns)
    join(home)
    home.charged("2024-12", 100)
    assert (earned(home, "2024-12"), home.rejected()) == (due, rules)


@pytest.mark.parametrize(("moved_on", "due"), [("2024-12-01", {}), ("2025-02-01", {"2024-12": 25, "2025-01": 5})])
def test_managed_charging_is_for_sc1_throughout(home, moved_on, due):
    home.change(moved_on, service_class="SC4")
    join(home)
    home.charged("2025-01", 100)
    home.charged("2025-02", 100)
    assert earned(home, "2024-12", 3) == due


def test_a_missing_pev_rate_holds_the_bill(ledger):
    home = Account(ledger)
    home.rates({("retail", "SC1"): "0.12"})
    join(home)
    home.charged("2024-12", 100)
    assert (earned(home, "2024-12"), home.held()) == ({}, [("37.B.1.ii", "no RGE pev rate is in effect on 2024-12-31")])
    home.rates({("pev", ""): "0.07"})
    home.settle()
    assert (home.column("applied"), home.held()) == ({"2024-12": 30}, [])


@pytest.mark.parametrize(
    ("columns", "paid", "rules"),
    [
        ({}, "1500", []),  # a meter of their own
        ({"kw": 50, "site_kw": 100}, "750", []),
        ({"kw": 200, "site_kw": 300}, "999.99", []),  # 333.33 for each period
        ({"kw": 120, "site_kw": 100}, "1500", []),
        ({"kw": "49.9", "site_kw": 100}, "0", ["38.A.i"]),
        ({"option": "excelsior"}, "0", ["38.A.ii"]),
        ({"option": "per_plug"}, "0", ["38.A.iii"]),
    ],
)
def test_the_rebate_is_half_the_chargers_part_of_the_demand_charge(store, columns, paid, rules):
    store.enrol("ev_rebate", "2025-01-01", **columns)
    assert (sum(rebates(store).values()), store.rejected(), store.column("applied")) == (D(paid), rules, {})


@pytest.mark.parametrize("columns", [{"service_class": "SC2"}, {"utility": "NYSEG", "demand_kw": ""}])
def test_the_rebate_is_for_four_classes(store, columns):
    store.describe(**columns)
    store.enrol("ev_rebate", "2025-01-01")
    assert (rebates(store), store.rejected()) == ({}, ["38.A"])


def test_the_rebate_is_for_any_demand_billed_class_at_nyseg(store):
    store.describe(utility="NYSEG", service_class="SC2")
    store.enrol("ev_rebate", "2025-01-01")
    assert (rebates(store), store.rejected()) == ({"2025-03": 3 * 500}, [])


def test_the_rebate_is_for_four_classes_throughout(store):
    store.change("2025-03-01", service_class="SC2")
    store.enrol("ev_rebate", "2025-01-01")
    assert rebates(store) == {"2025-03": 1000}


def test_the_rebate_is_paid_after_each_quarter_and_with_a_final_bill(store):
    store.enrol("ev_rebate", "2025-02-28")
    store.monthly("2025-08", demand_charges=400, final=True)
    assert rebates(store, number=7) == {"2025-03": 2 * 500, "2025-06": 3 * 500, "2025-08": 500 + 200}


def test_a_new_load_form_replaces_the_last_even_if_it_fails(store):
    store.enrol("ev_rebate", "2025-01-01", kw=80, site_kw=100)
    store.enrol("ev_rebate", "2025-02-10", kw=80, site_kw=160)
    store.enrol("ev_rebate", "2025-03-10", kw=80, site_kw=200)
    assert (rebates(store), store.rejected()) == ({"2025-03": 400 + 250}, ["38.A.i"])


def test_the_rebate_ends_on_leaving(store):
    store.enrol("ev_rebate", "2025-01-01")
    store.leave("ev_rebate", "2025-02-10")
    store.leave("ev_rebate", "2025-02-11")
    assert (rebates(store), store.rejected()) == ({"2025-03": 500}, ["enrolment"])


def test_the_rebate_ends_with_the_program(store):
    store.enrol("ev_rebate", "2026-01-01")
    store.enrol("ev_rebate", "2026-03-01")
    assert (rebates(store, "2026-01"), store.rejected()) == ({"2026-03": 1000}, ["38.D"])


def test_a_missing_demand_charge_holds_the_bill_that_would_pay(ledger):
    store = Account(ledger, **STORE)
    store.enrol("ev_rebate", "2025-01-01")
    store.monthly("2025-01")
    assert rebates(store, "2025-02", 2) == {}
    assert store.held() == [("38.B.ii", "the bill to 2025-01-31 has no demand_charges, which the rebate needs")]
    store.monthly("2025-01", demand_charges=0)
    store.settle(correct="it was left out")
    assert (store.column("paid"), store.held()) == ({"2025-03": 1000}, [])


def test_import_refuses_half_a_ratio_and_more_off_peak_than_the_total(unchecked):
    store = Account(unchecked, **STORE)
    store.enrol("ev_rebate", "2025-01-01", kw=80)
    store.charged("2025-01", 101)
    with pytest.raises(RefusedError) as refusal:
        store.settle()
    assert "both kw and site_kw" in str(refusal.value)
    assert "part of total_kwh" in str(refusal.value)
