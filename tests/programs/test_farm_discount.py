"""NYSEG's Rule 33. The farm is account `P`, whose bills are dated on the 2nd of the next month."""

from decimal import Decimal as D  # noqa: N817

import pytest

from tests.net_metering.scenario import PHASE_ONE, REMOTE, rate_rows
from tests.programs.sites import ProgramScenario, verified_ledger

RAD, RETAIL = D("0.02"), D("0.10")
RATES = {
    ("farm_discount", ""): {"2024-01-01": RAD, "2026-10-31": "0.03125"},
    ("retail", ""): RETAIL,
    ("loss_factor", ""): 1,
    ("capacity_1", ""): 0,
    ("environmental", ""): 0,
    ("drv", ""): 0,
    ("avoided_cost", ""): "0.03",
}
FARM = {"utility": "NYSEG", "service_class": "SC1"}


class Farm(ProgramScenario):
    def apply(self, *days, account="P", **columns):
        for day in days:
            self.add("enrolments", account=account, program="farm_discount", received_on=day, **columns)

    def farm(self, *applied_on, **columns):
        self.account("P", **FARM | columns)
        self.apply(*applied_on)

    def months(self, *months):
        for month in months:
            self.bill(month, 1000, charges=100)

    def discounts(self, account="P"):
        """By the period's month."""
        rows = self.own("credits", account, "period_end", "applied")
        return {end[:7]: D(applied) for end, applied in rows}


def nyseg(rates):
    return [row | {"utility": "NYSEG"} for row in rate_rows(rates)]


@pytest.fixture(scope="module")
def shared():
    with verified_ledger(rates=nyseg(RATES)) as ledger:
        yield ledger


@pytest.fixture
def s(shared):
    return Farm(shared)


def test_the_discount_is_the_rate_of_the_periods_last_day_times_the_billed_kwh(s):
    s.farm("2026-06-01")
    s.bill("2026-09", 1234, charges=100)
    s.bill("2026-10", 1234, charges=100)
    s.settle()
    assert s.discounts() == {"2026-09": 1234 * RAD, "2026-10": D("38.56")}  # 1,234 × 0.03125 = 38.5625
    assert s.credits() == [D("24.68"), D("38.56")]
    assert s.own("entries", "P", "rule") == [("33.B.3",)] * 2


def test_the_discount_stops_at_the_delivery_charges_and_the_rest_is_lost(s):
    s.farm("2025-01-01")
    s.bill("2025-02", 5000, charges=60, supply_charges=400)
    s.bill("2025-03", 1000, charges=500)
    s.settle()
    assert (s.discounts(), s.own("balances", "P", "balance")) == ({"2025-02": 60, "2025-03": 20}, [])
    assert s.explained("2025-03-02", "applied") == 60


@pytest.mark.parametrize(
    ("again", "covered"),
    [
        ((), ["2025-06"]),
        (("2025-07-01",), ["2025-06", "2025-07", "2025-08", "2026-06"]),
        (("2025-08-31",), ["2025-06", "2025-08", "2026-06"]),  # it forgoes July, and gains no more time
    ],
)
def test_a_farm_must_reapply_by_july_1_of_each_year(s, again, covered):
    s.farm("2024-06-15", *again)
    s.months("2024-05", "2025-06", "2025-07", "2025-08", "2026-06", "2026-07")
    s.settle()
    assert s.discounts() == dict.fromkeys(covered, 1000 * RAD)


def test_an_application_that_is_recorded_late_restates_the_bills_since_its_day(s):
    s.farm()
    s.months("2025-02", "2025-03", "2025-04")
    s.settle()
    s.apply("2025-03-10")
    s.settle()
    assert s.discounts() == {"2025-03": 20, "2025-04": 20}


def test_the_discount_ends_when_the_farm_leaves_or_is_no_longer_residential(s):
    s.farm("2025-01-01", "2025-04-10")
    s.apply("2025-03-10", action="leave")
    s.account("P", **FARM | {"service_class": "SC6", "effective_on": "2025-05-10"})
    s.months("2025-02", "2025-03", "2025-04", "2025-05")
    s.settle()
    assert list(s.discounts()) == ["2025-02", "2025-04"]


@pytest.mark.parametrize(
    ("account", "rejected"),
    [
        ({"service_class": "SC8"}, False),
        ({"service_class": "SC12"}, False),
        ({"service_class": "SC6"}, True),
        ({"utility": "RGE"}, True),
    ],
    ids=str,
)
def test_only_nysegs_residential_classes_may_apply(s, account, rejected):
    s.farm("2025-01-01", **account)
    s.months("2025-02")
    s.settle()
    assert (s.own("rejections", "P", "rule"), s.discounts()) == (
        ([("33.A",)], {}) if rejected else ([], {"2025-02": 20})
    )


def test_a_missing_rate_holds_the_bill_and_a_corrected_one_restates_it(ledger):
    s = Farm(ledger)
    s.farm("2025-01-01")
    s.months("2025-02")
    s.settle()
    [(kind, detail)] = ledger.rows("exceptions", "kind", "detail")
    assert (kind, "no NYSEG farm_discount rate" in detail, s.discounts()) == ("held", True, {})
    for rate, reason in (("0.02", None), ("0.015", "refiled")):
        ledger.load(reason, rates=nyseg({("farm_discount", ""): rate}))
        ledger.settle()
    assert (s.own("bills", "P", "bill_credit", "as_issued"), ledger.report("exceptions")) == ([("15.00", "20.00")], [])


def test_a_missing_register_holds_the_bill_and_those_after_it(s):
    s.farm("2025-01-01")
    s.bill("2025-02", "", "", 100)
    s.months("2025-03")
    s.settle()
    assert (s.own("exceptions", "P", "kind", "rule"), s.discounts()) == ([("held", "33.B.3")], {})
    s.months("2025-02")
    s.settle("the register was left out")
    assert s.discounts() == {"2025-02": 20, "2025-03": 20}


# With generation


def test_a_net_metered_farm_is_discounted_on_what_its_generation_and_its_bank_leave(s):
    s.project(host=FARM, **PHASE_ONE)
    s.apply("2025-01-01")
    s.bill("2025-02", 500, 900, 20)
    s.bill("2025-03", 1000, 700, 50)  # the bank covers all 300 kWh
    s.bill("2025-04", 1500, 600, 110)
    s.settle()
    assert (s.billed(), s.discounts()) == ([0, 0, 800], {"2025-04": (1500 - 600 - 100) * RAD})
    s.bill("2025-02", 500, 1200, 20)
    s.settle("misread")
    assert s.discounts() == {"2025-04": (1500 - 600 - 400) * RAD}


def test_a_net_metered_farms_cap_is_net_of_its_kwh_credit(s):
    s.project(host=FARM, **PHASE_ONE)
    s.apply("2025-01-01")
    s.bill("2025-02", 0, 1000, 20)
    s.bill("2025-03", 2000, 0, 70, supply_charges=35)
    s.settle()
    assert s.discounts() == {"2025-03": 70 + 35 - 1000 * RETAIL}  # less than 1,000 kWh × $0.02


@pytest.mark.parametrize(("sent", "discount"), [(300, 20), (650, 5), (800, 0)])
def test_value_stack_credit_comes_first_and_counts_against_supply_first(s, sent, discount):
    s.project(host=FARM, compensation="value_stack", eligible_on="2019-01-01", interconnected_on="2019-06-01")
    s.apply("2025-01-01")
    s.read("2025-02-10", sent=sent)  # at $0.10
    s.read("2025-02-10", used=1000, hour=20)
    s.bill(("2025-02-10", "2025-02-10"), 1000, sent, 40, supply_charges=30)
    for hour in set(range(24)) - {12, 20}:
        s.read("2025-02-10", hour=hour)
    s.settle()
    assert (sum(s.discounts().values()), s.credits()) == (discount, [min(70, sent * D("0.10")) + discount])


def remote_farm(s, **host):
    """Entitled to monetary credit (28.C.6), all of which goes to satellite `a`."""
    s.project(REMOTE, FARM | host, farm="yes", monetary="yes")
    s.account("a", **FARM)
    s.form(a=100)
    s.bill("2025-03", 200, 1200)


def test_a_remote_hosts_excess_is_valued_at_the_retail_rate_less_the_discount(s):
    remote_farm(s)
    s.settle()
    assert s.dollars() == {"a": 1000 * RETAIL}
    s.apply("2025-01-01")
    s.settle()
    assert (s.dollars(), s.discounts()) == ({"a": 1000 * (RETAIL - RAD)}, {})


def test_a_rejected_application_is_not_revived_by_a_change_of_class(s):
    remote_farm(s, service_class="SC6")
    s.apply("2025-01-01")
    s.account("P", **FARM, effective_on="2025-02-01")
    s.bill("2025-02", 1000, 0, 100)
    s.settle()
    assert (s.discounts(), s.dollars()) == ({}, {"a": 1000 * RETAIL})
