"""Elections that change the components: wholesale, load relief, the newer components, and keeping the RECs."""

import pytest

from tests.rulings.test_on_site import JULY_1, JULY_2, JULY_3, Sites
from tests.rulings.valuing import LEGACY, usd

TURN_OF_MAY = ("2024-04-30", "2024-05-01", "2025-04-30", "2025-05-01")


@pytest.fixture
def s(ledger):
    s = Sites(ledger)
    s.rates(capacity_1="0.02", capacity_2="0.20", capacity_3=4, environmental="0.03", drv="0.50", lsrv=5)
    s.rates(legacy_capacity_1="0.01", legacy_capacity_2="0.10", legacy_drv=2, legacy_lsrv=3)
    return s


def plant(s, name, *periods, **profile):
    """Injects 100 kWh at 15:00 on each period's first and last day."""
    kwh = {f"{day} 15": 100 for period in periods for day in (period[:10], period[-10:])}
    s.site(name, *periods, kwh=kwh, **profile)


def test_wholesale_asked_by_august_1_starts_on_may_1_of_the_next_year(s):
    asked = {"january": "2023-01-10", "august-1": "2023-08-01", "august-2": "2023-08-02", "april": "2024-04-15"}
    for name, day in asked.items():
        plant(s, name, *TURN_OF_MAY)
        s.request(name, day, "wholesale")
    s.settle()
    assert s.earned("energy", "january") == s.earned("energy", "august-1") == [10, 0, 0, 0]
    assert s.earned("energy", "august-2") == s.earned("energy", "april") == [10, 10, 10, 0]


def test_wholesale_loses_energy_and_capacity_and_needs_no_price(s):
    s.rates(community_credit="0.04")
    s.declare("nyca_peak", "2023-07-27 17")
    s.declare("lsrv_call", f"{JULY_1} 15", area="north")
    s.price({f"{JULY_1} 15": None})
    for alternative in "123":
        columns = {"capacity_alternative": alternative, "lsrv_area": "north", "community_credit_tranche": 1}
        plant(s, alternative, JULY_1, program="cdg", **columns)
        s.inject({"2023-07-27 17": 300}, alternative)
        s.form({f"member-{alternative}": 100}, alternative)
        s.request(alternative, "2023-08-01", "wholesale")
    s.settle()
    kept = {"environmental": 3, "drv": 50, "lsrv": 100 * 5 * 12 // 10, "community_credit": 4}
    assert [s.components(alternative) for alternative in "123"] == [kept] * 3


def test_wholesale_divides_a_period_at_may_1_also_when_the_request_comes_late(s):
    plant(s, "P", "2024-04-30..2024-05-01")
    s.settle()
    s.request("P", "2023-08-01", "wholesale")
    s.settle()
    assert s.components() == {"energy": 10, "capacity": 2, "environmental": 2 * 3}


def test_wholesale_starts_at_enrolment_for_a_new_project_that_asked_by_its_eligibility_date(s):
    for name, day in {"in-time": "2024-01-10", "late": "2024-01-11"}.items():
        plant(s, name, JULY_1, JULY_2, "2025-05-01", eligible_on="2024-01-10", interconnected_on="2024-06-01")
        s.request(name, day, "wholesale", effective_on=JULY_2)
    s.settle()
    assert s.earned("energy", "in-time") == [10, 0, 0]
    assert s.earned("energy", "late") == [10, 10, 0]


def test_wholesale_needs_no_notice_from_a_project_eligible_on_the_day_it_interconnects(s):
    """26.C.2.a.ii: when it asked, it was not yet interconnected."""
    plant(s, "P", JULY_1, JULY_2, eligible_on="2024-06-01", interconnected_on="2024-06-01")
    s.request("P", "2024-05-20", "wholesale", effective_on=JULY_2)
    s.settle()
    assert s.earned("energy", "P") == [10, 0]


def test_leaving_wholesale_has_the_same_deadline_and_keeps_the_alternative_and_locked_rates(s):
    s.rate("environmental", "0.09", on="2024-06-01")
    for name, day in {"august-1": "2024-08-01", "august-2": "2024-08-02"}.items():
        plant(s, name, "2025-04-30", "2025-05-01", "2026-05-01")
        s.request(name, "2023-08-01", "wholesale")
        s.request(name, day, "leave_wholesale")
    s.request("august-1", "2025-06-01", "capacity_alternative", 3)
    s.settle(rejected=["august-1"])
    assert s.rejections() == [("august-1", "2025-06-01", "26.C.2.e")]
    assert s.earned("energy", "august-1") == [0, 10, 10]
    assert s.earned("capacity", "august-1") == [0, 2, 2]
    assert s.earned("environmental", "august-1") == [3, 3, 3]
    assert s.earned("energy", "august-2") == [0, 0, 10]


def test_return_from_wholesale_is_to_the_alternative_that_was_paid_before(s):
    """26.C.2.e. Alternative 2 would have started on the day that wholesale did, so it was never paid."""
    plant(s, "P", "2024-04-30", "2025-07-01")
    s.request("P", "2023-06-01", "capacity_alternative", 2)
    s.request("P", "2023-08-01", "wholesale")
    s.request("P", "2024-08-01", "leave_wholesale")
    s.settle()
    assert s.earned("capacity", "P") == [100 * usd("0.02")] * 2


def test_wholesale_requests_must_alternate(s):
    plant(s, "P", "2022-05-01", "2023-05-01", "2024-05-01")
    s.request("P", "2021-01-01", "leave_wholesale")
    s.request("P", "2021-02-01", "wholesale")
    s.request("P", "2021-03-01", "wholesale")
    s.request("P", "2022-06-01", "leave_wholesale")
    s.request("P", "2022-07-01", "leave_wholesale")
    s.request("P", "2023-06-01", "wholesale")
    s.settle(rejected="P")
    assert s.rejections() == [("P", day, "26.C.2.a") for day in ("2021-01-01", "2021-03-01", "2022-07-01")]
    assert s.earned("energy", "P") == [0, 10, 0]


def test_days_under_csrp_or_dlm_earn_no_drv_or_lsrv(s):
    for day in (JULY_1, JULY_2, JULY_3):
        s.declare("lsrv_call", f"{day} 15", area="north")
    for name in ("csrp", "dlm"):
        plant(s, name, JULY_1, JULY_2, JULY_3, lsrv_area="north")
    plant(s, "mid-period", f"{JULY_1}..{JULY_2}", lsrv_area="north")
    s.settle()
    s.request("csrp", "2024-05-01", "csrp", effective_on=JULY_2)
    s.request("dlm", "2024-05-01", "dlm", effective_on=JULY_2)
    s.request("dlm", "2024-06-01", "leave_dlm", effective_on=JULY_3)
    s.request("mid-period", JULY_2, "csrp")
    s.settle()
    call = 100 * 5 * 12 // 10
    assert (s.earned("drv", "csrp"), s.earned("lsrv", "csrp")) == ([50, 0, 0], [call, 0, 0])
    assert (s.earned("drv", "dlm"), s.earned("lsrv", "dlm")) == ([50, 0, 50], [call, 0, call])
    assert s.components("mid-period") == {"energy": 20, "capacity": 4, "environmental": 6, "drv": 50, "lsrv": call}


def test_drv_returns_on_the_day_that_dlm_ends_within_a_period(s):
    s.site("P", f"{JULY_1}..{JULY_3}", kwh={f"{JULY_1} 15": 2, f"{JULY_2} 15": 20, f"{JULY_3} 15": 200})
    s.request("P", "2024-05-01", "dlm", effective_on="2024-06-01")
    s.request("P", "2024-06-15", "leave_dlm", effective_on=JULY_3)
    s.settle()
    assert s.earned("drv", "P") == [100]


def test_load_relief_also_stops_legacy_drv_and_nysegs_january_drv(s):
    s.declare("utility_peak", "2023-07-27 17")
    plant(s, "legacy", JULY_1, JULY_2, lsrv_area="north", **LEGACY)
    s.inject({"2023-07-27 17": 300}, "legacy")
    s.request("legacy", JULY_2, "csrp")
    s.rate("drv", "0.40", utility="NYSEG")
    s.site("nyseg", "2024-01-09", "2024-01-10", utility="NYSEG", kwh={"2024-01-09 17": 100, "2024-01-10 17": 100})
    s.request("nyseg", "2024-01-10", "dlm")
    s.settle()
    assert (s.earned("drv", "legacy"), s.earned("lsrv", "legacy")) == ([300 * 2, 0], [300 * 3, 0])
    assert s.earned("drv", "nyseg") == [40, 0]


def test_csrp_is_irrevocable_and_excludes_dlm(unchecked):
    s = Sites(unchecked)
    for name in ("csrp", "dlm", "overlap", "then-csrp"):
        s.site(name)
    s.request("csrp", "2024-01-01", "csrp")
    s.request("csrp", "2024-02-01", "csrp")
    s.request("csrp", "2024-03-01", "dlm")
    s.request("csrp", "2024-04-01", "leave_dlm")
    s.request("dlm", "2024-01-01", "dlm")
    s.request("dlm", "2024-02-01", "dlm")
    s.request("dlm", "2024-03-01", "csrp")
    for name, csrp_from in {"overlap": JULY_1, "then-csrp": JULY_2}.items():
        s.request(name, "2024-01-01", "dlm")
        s.request(name, "2024-02-01", "leave_dlm", effective_on=JULY_2)
        s.request(name, "2024-03-01", "csrp", effective_on=csrp_from)
    s.settle(rejected=["csrp", "dlm", "overlap"])
    assert s.rejections() == [
        ("csrp", "2024-02-01", "26.B.6.iv.d"),
        ("csrp", "2024-03-01", "26.B.6.iv.d"),
        ("csrp", "2024-04-01", "26.B.6.iv.e"),
        ("dlm", "2024-02-01", "26.B.6.iv.e"),
        ("dlm", "2024-03-01", "26.B.6.iv.e"),
        ("overlap", "2024-03-01", "26.B.6.iv.e"),
    ]


def test_newer_components_replace_all_three_legacy_ones_from_the_next_period(s):
    s.declare("utility_peak", "2023-07-27 17")
    s.declare("lsrv_call", f"{JULY_2} 15", area="north")
    s.declare("lsrv_call", f"{JULY_3} 15", area="north")
    for name in "12":
        plant(s, name, f"{JULY_1}..{JULY_2}", JULY_3, lsrv_area="north", capacity_alternative=name, **LEGACY)
        s.inject({"2023-07-27 17": 300}, name)
    s.settle()
    s.request("1", JULY_2, "new_components")
    s.request("2", JULY_3, "new_components")
    s.settle()
    assert s.earned("capacity", "1") == [200 * usd("0.01"), 100 * usd("0.02")]
    assert s.earned("capacity", "2") == [200 * usd("0.10"), 100 * usd("0.20")]
    assert s.earned("drv", "1") == [300 * 2, 100 * usd("0.50")]
    assert s.earned("lsrv", "1") == [300 * 3, 100 * 5 * 12 // 10]


def test_newer_drv_and_lsrv_are_locked_on_the_day_of_the_election_until_the_tenth_year(s):
    for on, drv, lsrv in (("2020-03-01", "0.60", 10), ("2020-03-02", "0.70", 20)):
        s.rate("drv", drv, on)
        s.rate("lsrv", lsrv, on)
    s.rate("environmental", "0.09", "2020-01-01")
    days = ("2029-07-09", "2029-07-10")  # interconnected on 2019-07-10
    plant(s, "P", *days, lsrv_area="north", **LEGACY)
    for day in days:
        s.declare("lsrv_call", f"{day} 15", area="north")
    s.request("P", "2020-03-01", "new_components")
    s.settle()
    assert s.earned("drv", "P") == [60, 70]
    assert s.earned("lsrv", "P") == [100 * 10 * 12 // 10, 100 * 20 * 12 // 10]
    assert s.earned("environmental", "P") == [3, 3]


def test_newer_components_are_elected_once_by_a_legacy_project_without_cdg_or_mtc(s):
    refused = {
        "cdg": LEGACY | {"program": "cdg"},
        "mtc": LEGACY | {"mtc_tranche": 1},
        "newer": {"eligible_on": "2018-07-27"},
        "twice": LEGACY,
    }
    for name, profile in (refused | {"remote": LEGACY | {"program": "remote_crediting"}}).items():
        plant(s, name, JULY_1, **profile)
        s.request(name, "2024-02-01", "new_components")
    s.request("twice", "2024-01-01", "new_components")
    s.settle(rejected=refused)
    assert s.rejections() == [(name, "2024-02-01", "26.B.4.b") for name in refused]
    assert s.by_project("capacity") == {"cdg": 1, "mtc": 1, "newer": 2, "twice": 2, "remote": 2}


def test_newer_components_open_once_a_switch_has_ended_cdg_and_its_mtc(s):
    """26.B.4.b. The switch of May 2 is due 60 days later, on July 1."""
    asked = {"early": ("2024-06-30", {}), "due": (JULY_1, {}), "mtc": (JULY_1, {"mtc_tranche": 1})}
    for name, (day, tranche) in asked.items():
        plant(s, name, "2024-06-30", JULY_1, program="cdg", **LEGACY, **tranche)
        s.form({f"member-{name}": 100}, name, "2024-05-02")
        s.request(name, "2024-05-02", "switch", "remote_crediting")
        s.request(name, day, "new_components")
    s.settle(rejected=["early"])
    assert [s.earned("capacity", name) for name in asked] == [[1, 1], [1, 2], [1, 2]]


def test_net_metered_project_elects_components_only_once_it_opts_in(unchecked):
    s = Sites(unchecked)
    s.site("P", compensation="phase_one", eligible_on="2017-06-01", storage_option="controls")
    rules = {"wholesale": "26.A.1.c", "csrp": "26.B.6.iv.d", "dlm": "26.B.6.iv.e", "import_netting": "26.B.7.v.c"}
    for request in rules:
        s.request("P", "2024-01-31", request)
    for request in ("value_stack", "wholesale", "csrp", "import_netting"):
        s.request("P", "2024-02-01", request)
    s.settle(rejected="P")
    assert sorted(s.rejections()) == sorted(("P", "2024-01-31", rule) for rule in rules.values())


def test_environmental_component_needs_the_recs_a_new_build_and_later_a_renewable(s):
    late = {"eligible_on": "2019-08-14"}
    earning = {
        "transferred": {"recs": "transferred"},
        "2015": {"interconnected_on": "2015-01-01"},
        "early-biogas": {"technology": "biogas", "eligible_on": "2019-08-13"},
        **{kind: late | {"technology": kind} for kind in ("farm_wind", "micro_hydro", "geothermal", "tidal")},
    }
    excluded = {
        "2014": {"interconnected_on": "2014-12-31"},
        **{recs: {"recs": recs} for recs in ("retained", "rps", "tier_2")},
        **{kind: late | {"technology": kind} for kind in ("biogas", "biomass", "farm_waste", "fuel_cell")},
    }
    for name, profile in (earning | excluded).items():
        plant(s, name, JULY_1, **profile)
    s.settle()
    assert s.by_project("environmental") == dict.fromkeys(earning, 3) | dict.fromkeys(excluded, 0)
    assert set(s.by_project("energy").values()) == {10}


def test_nyseg_rejections_cite_rule_40(unchecked):
    s = Sites(unchecked)
    s.site("P", utility="NYSEG")
    s.request("P", "2024-01-01", "capacity_alternative", 1)
    s.request("P", "2024-01-02", "new_components")
    s.request("P", "2024-01-03", "leave_wholesale")
    s.request("P", "2024-01-04", "csrp")
    s.request("P", "2024-01-05", "csrp")
    s.settle(rejected="P")
    assert [rule for _, _, rule in s.rejections()] == ["40.B.6.ii.4", "40.B.4.b", "40.C.2.a", "40.B.6.iv.d"]


def test_nyseg_bars_wholesale_from_phase_one_in_its_own_clause(unchecked):
    s = Sites(unchecked)
    s.site("P", utility="NYSEG", compensation="phase_one", eligible_on="2017-06-01")
    s.request("P", "2024-01-01", "wholesale")
    s.settle(rejected="P")
    assert s.rejections() == [("P", "2024-01-01", "40.A.1.d")]


def test_nyseg_has_no_dlm_clause_so_rges_is_cited(unchecked):
    """40.B.6.iv.e is about the rate statement."""
    s = Sites(unchecked)
    s.site("P", utility="NYSEG")
    s.request("P", "2024-01-01", "leave_dlm")
    s.settle(rejected="P")
    assert s.rejections() == [("P", "2024-01-01", "26.B.6.iv.e")]
