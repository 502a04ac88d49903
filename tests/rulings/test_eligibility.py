"""Who may take part: sizes, technologies, dates, tranches, yearly duties, new owners and waiting periods."""

from datetime import timedelta

import pytest

from domain.submission import RefusedError
from tests.rulings.allocating import CDG, EARLY, REMOTE, Scenario, equal_rows
from tests.rulings.test_on_site import HOME, JULY_1, JULY_2, SHOP, Sites
from tests.rulings.valuing import LEGACY, instant

GRANDFATHERED = {"compensation": "grandfathered", "eligible_on": "2017-03-09"}
PHASE_ONE = {"compensation": "phase_one", "eligible_on": "2017-07-17"}
LATE_PHASE_ONE = {"compensation": "phase_one", "eligible_on": "2017-07-18"}


@pytest.fixture
def s(ledger):
    return Sites(ledger)


@pytest.fixture
def unbilled(unchecked):
    """For tests that move no credit, and so leave little to verify."""
    return Sites(unchecked)


def refusals(s, profiles):
    """By project, the column and the rule for which the import refuses it."""
    for name, profile in profiles.items():
        s.site(name, **profile)
    with pytest.raises(RefusedError) as error:
        s.settle()
    names = list(profiles)
    return {names[problem.row - 2]: (problem.column, problem.rule) for problem in error.value.problems}


def doubts(s, profiles):
    for name, profile in profiles.items():
        s.site(name, **profile)
    s.settle()
    return s.cited("ineligible")


def at_and_over(name, kw, **profile):
    return {f"{name}-at": profile | {"ac_kw": kw}, f"{name}-over": profile | {"ac_kw": f"{kw}.001"}}


def warned(ledger, kind, on):
    rows = ledger.rows("warnings", "kind", "project", "date", on=on)
    return {project: day for found, project, day in rows if found == kind}


def test_import_refuses_a_size_above_the_limit(s):
    profiles = (
        at_and_over("stack", 5000)
        | at_and_over("storage", 5000, technology="storage")
        | at_and_over("nyseg", 5000, utility="NYSEG")
        | at_and_over("phase-one", 2000, **PHASE_ONE)
        | at_and_over("grandfathered", 2000, **GRANDFATHERED)
        | at_and_over("chp", 10, technology="micro_chp", host=HOME)
    )
    assert refusals(s, profiles) == {
        "stack-over": ("ac_kw", "26.B.1.a"),
        "storage-over": ("ac_kw", "26.B.1.a"),
        "nyseg-over": ("ac_kw", "40.B.1.a"),
        "phase-one-over": ("ac_kw", "13.D.1.A.1"),
        "grandfathered-over": ("ac_kw", "13.D.1.A.1"),
        "chp-over": ("ac_kw", "26.B.1.a.i"),
    }


def test_import_refuses_a_technology_or_program_outside_its_compensation(s):
    stack_only = ("geothermal", "tidal", "biogas", "biomass", "storage")
    profiles = {
        **{f"stack-{kind}": {"technology": kind, "program": CDG} for kind in stack_only},
        **{kind: PHASE_ONE | {"technology": kind} for kind in stack_only},
        **{program: {"technology": "micro_chp", "ac_kw": 5, "program": program} for program in (CDG, REMOTE)},
        "net-metered-remote": PHASE_ONE | {"program": REMOTE},
        "storage-mtc": {"technology": "storage", "program": CDG, "mtc_tranche": 1},
        "storage-option": {"technology": "storage", "storage_option": "controls"},
    }
    assert refusals(s, profiles) == {
        **dict.fromkeys(stack_only, ("compensation", "26.B.1.a")),
        **dict.fromkeys((CDG, REMOTE), ("program", "26.B.1.a.i")),
        "net-metered-remote": ("compensation", "35.D.1"),
        "storage-mtc": ("mtc_tranche", "26.B.6.vi.b"),
        "storage-option": ("storage_option", "26.B.7.v.c"),
    }


def test_amended_size_limit_holds_for_projects_eligible_from_its_day(s):
    s.amend("value_stack_kw", 6000, on="2024-01-01")
    days = {"before": "2023-12-31", "from": "2024-01-01"}
    assert list(refusals(s, {name: {"ac_kw": 6000, "eligible_on": day} for name, day in days.items()})) == ["before"]


def test_net_metered_home_above_its_limit_is_an_exception(unbilled):
    s = unbilled
    home = GRANDFATHERED | {"host": HOME}
    limited = (
        at_and_over("solar", 25, **home)
        | at_and_over("phase-one", 25, **home | PHASE_ONE)
        | at_and_over("farm-solar", 100, farm="yes", **home)
        | at_and_over("hydro", 25, technology="micro_hydro", **home)
        | at_and_over("fuel-cell", 10, technology="fuel_cell", **home)
    )
    free = {
        "farm-waste": home | {"technology": "farm_waste", "ac_kw": 2000},
        "shop": home | {"host": SHOP, "ac_kw": 2000},
        "stack": {"host": HOME, "ac_kw": 5000},
    }
    assert doubts(s, limited | free) == sorted((name, "13.D.1.A.1") for name in limited if name.endswith("over"))


def test_net_metered_wind_is_limited_by_its_own_clause(unbilled):
    s = unbilled
    home = at_and_over("home", 25, technology="wind", host=HOME, **GRANDFATHERED)
    found = doubts(s, home | at_and_over("farm", 500, technology="farm_wind", **GRANDFATHERED))
    assert [name for name, _ in found] == ["farm-over", "home-over"]
    assert {rule[:10] for _, rule in found} == {"13.D.1.B.1"}


def test_customer_who_does_not_fit_the_project_is_an_exception_and_credit_goes_on(s):
    s.site("cdg-home", JULY_1, program=CDG, host=HOME, kwh={f"{JULY_1} 10": 100})
    chp = {"technology": "micro_chp", "ac_kw": 5}
    profiles = {
        "cdg-shop": {"program": CDG, "host": SHOP},
        "chp-home": chp | {"host": HOME},
        "chp-shop": chp | {"host": SHOP},
        "remote-home": {"program": REMOTE, "host": HOME},
        "remote-farm": {"program": REMOTE, "host": HOME, "farm": "yes"},
        "remote-standby": {"program": REMOTE, "host": {"service_class": "SC14"}},
        "site-standby": {"host": {"service_class": "SC14"}},
        # SC8 is residential at NYSEG alone.
        "sc8": {"program": CDG, "host": {"service_class": "SC8"}},
        "sc8-nyseg": {"program": CDG, "host": {"service_class": "SC8"}, "utility": "NYSEG"},
    }
    assert doubts(s, profiles) == [
        ("cdg-home", "23.2"),
        ("chp-shop", "26.B.1.a.i"),
        ("remote-home", "35.A.1"),
        ("remote-standby", "35.A.6"),
        ("sc8-nyseg", "23.2"),
    ]
    assert s.banks("cdg-home") == {"cdg-home-host": 10}
    assert s.exceptions(project="chp-shop") == ["ineligible"]


def test_remote_crediting_host_that_goes_on_standby_later_is_an_exception(s):
    s.site("P", JULY_1, program=REMOTE)
    s.account("P-host", service_class="SC14", demand_kw=10, effective_on="2023-01-01")
    s.settle()
    assert s.cited("ineligible") == [("P", "35.A.6")]


def test_net_metering_closes_by_date_except_for_small_on_site_projects(unbilled):
    s = unbilled
    usage = {"host": {"annual_kwh": 500_000}, "ac_kw": 400}
    profiles = {
        "grandfathered": GRANDFATHERED,
        "grandfathered-late": GRANDFATHERED | {"eligible_on": "2017-03-10"},
        "cdg": PHASE_ONE | {"program": CDG},
        "cdg-late": LATE_PHASE_ONE | {"program": CDG},
        "remote-late": LATE_PHASE_ONE | {"program": "remote_net_metering"},
        "large": PHASE_ONE | {"ac_kw": 2000},
        **at_and_over("late", 750, **LATE_PHASE_ONE),
        "shop": LATE_PHASE_ONE | {"host": SHOP, "ac_kw": 751},
        "hourly": LATE_PHASE_ONE | {"host": SHOP | {"hourly_pricing": "yes"}, "ac_kw": 751},
        "output-at": LATE_PHASE_ONE | usage | {"expected_annual_kwh": 500_000},
        "output-over": LATE_PHASE_ONE | usage | {"expected_annual_kwh": 500_001},
        "nyseg-cdg": LATE_PHASE_ONE | {"program": CDG, "utility": "NYSEG"},
        "nyseg-large": LATE_PHASE_ONE | {"ac_kw": 751, "utility": "NYSEG"},
    }
    assert dict(doubts(s, profiles)) == {
        "grandfathered-late": "13.D.1.A.2",
        "cdg-late": "26.A.2.b.iv",
        "remote-late": "26.A.2.b.iii",
        **dict.fromkeys(("late-over", "hourly", "output-over"), "26.A.2.b.v"),
        "nyseg-cdg": "40.A.2.a.iv",
        "nyseg-large": "40.A.2.a.v",
    }


def test_phase_one_allows_storage_only_to_mass_market_and_early_on_site_projects(unbilled):
    stored, late = PHASE_ONE | {"storage_kw": 100}, LATE_PHASE_ONE | {"storage_kw": 100, "ac_kw": 750}
    profiles = {
        "site": stored,
        "late-shop": late | {"host": SHOP},
        "late-site": late,  # it qualifies by 26.A.2.b.v alone
        "cdg": stored | {"program": CDG},
        "cdg-option": PHASE_ONE | {"program": CDG, "storage_option": "controls"},
        "nyseg": stored | {"program": CDG, "utility": "NYSEG"},
    }
    found = dict(doubts(unbilled, profiles))
    assert found == dict.fromkeys(("late-site", "cdg", "cdg-option"), "26.A.1.a") | {"nyseg": "40.A.2.b"}


def test_wind_has_no_closing_date_on_site_and_no_phase_one_at_nyseg(unbilled):
    """13.D.1.B.1 closes by its cap alone, but CDG by date (23.7.1). 40.A.1.a leaves out wind's statute, 66-l."""
    late = GRANDFATHERED | {"eligible_on": "2017-03-10", "technology": "wind"}
    profiles = {
        "late": late,
        "late-cdg": late | {"program": CDG},
        "rge": PHASE_ONE | {"technology": "wind"},
        "nyseg": PHASE_ONE | {"technology": "farm_wind", "ac_kw": 500, "utility": "NYSEG"},
    }
    assert dict(doubts(unbilled, profiles)) == {"late-cdg": "13.D.1.A.2", "nyseg": "40.A.1.a"}


def test_phase_one_host_on_standby_without_an_election_is_an_exception(unbilled):
    s = unbilled
    for name in ("stays", "elects"):
        s.site(name, **PHASE_ONE)
        s.account(f"{name}-host", service_class="SC14", demand_kw=10, effective_on="2023-07-10")
    s.request("elects", "2023-06-01", "service_class", "standby")
    s.settle()
    assert s.cited("ineligible") == [("stays", "26.A.3.b")]


def fill(s, prefix, sizes, first_day, **profile):
    """One project a day. Ids run against that order."""
    names = [f"{prefix}-{99 - number}" for number in range(len(sizes))]
    for number, (name, kw) in enumerate(zip(names, sizes, strict=True)):
        s.site(name, ac_kw=kw, **profile | {"eligible_on": (instant(first_day) + timedelta(number)).date()})
    return names


def test_community_credit_tranche_1_holds_80_mw_at_rge_and_125_mw_at_nyseg(unbilled):
    s = unbilled
    tranche = {"program": CDG, "community_credit_tranche": 1}
    rge = fill(s, "rge", [5000] * 16 + [1], "2019-01-01", **tranche)
    fill(s, "nyseg", [5000] * 2, "2019-01-01", utility="NYSEG", **tranche)
    s.site("second", program=CDG, community_credit_tranche=2, eligible_on="2020-01-01")
    s.settle()
    assert s.cited("ineligible") == [(rge[-1], "26.B.6.vii.a")]
    assert s.ledger.rows("tranches", "utility", "tranche", "projects", "used_kw", "cap_kw") == [
        ("RGE", "Community Credit Tranche 1", "17", str(16 * 5000 + 1), "80000"),
        ("RGE", "Community Credit Tranche 2", "1", "1000", ""),
        ("NYSEG", "Community Credit Tranche 1", "2", str(2 * 5000), "125000"),
    ]
    assert s.ledger.rows("tranches", "used_kw", on="2019-01-02", project=rge[0]) == [(str(2 * 5000),)]
    s.ledger.load(terms=[{"utility": "NYSEG", "term": "community_credit_kw", "effective_on": "2018-01-01", "value": 1}])
    assert s.cited("ineligible") == [("nyseg-98", "40.B.6.vii.a"), (rge[-1], "26.B.6.vii.a")]


def test_net_metering_caps_take_the_project_that_crosses_the_line_and_no_more(unbilled):
    s = unbilled
    cdg = fill(s, "cdg", [2000] * 13 + [1999, 2000, 1], "2017-04-01", program=CDG, **PHASE_ONE)  # 28,000 kW
    wind = fill(s, "wind", [2000] * 4 + [477, 1, 1], "2016-01-01", technology="wind", **GRANDFATHERED)  # 8,478 kW
    s.site("solar", **GRANDFATHERED)
    fill(s, "nyseg", [2000] * 6, "2016-01-01", technology="wind", utility="NYSEG", **GRANDFATHERED)
    s.settle()
    assert s.cited("ineligible") == [(cdg[-1], "26.A.2.b.iv"), (wind[-1], "13.D.1.B.1")]
    assert s.ledger.rows("tranches", "used_kw", "cap_kw", "rule", project="solar") == [("1000", "98160", "13.D.1.A.1")]


def call(utility="RGE", hours=4, **columns):
    return {"utility": utility, "kind": "lsrv_call", "start": "2024-07-02T14:00-04:00", "hours": hours} | columns


def test_lsrv_call_lasts_at_most_four_hours(ledger):
    with pytest.raises(RefusedError) as error:
        ledger.load(hours=[call(area="a"), call(hours=5), call("NYSEG", 5), call(hours=5, kind="utility_peak")])
    assert [(p.row, p.rule) for p in error.value.problems] == [(3, "26.B.6.v.c.ii"), (4, "40.B.6.v.c.ii")]


def test_lsrv_call_with_under_21_hours_of_notice_warns_and_still_pays(s):
    calls = [call(hours=1, area="a", called_at="2024-07-01T17:00-04:00")]
    calls += [call(hours=1, area="b", called_at="2024-07-01T17:01-04:00")]
    assert [(p.row, p.rule) for p in s.ledger.load(hours=calls).warnings] == [(3, "26.B.6.v.c.i")]
    s.rates(lsrv=5)
    s.site("P", JULY_2, lsrv_area="b", kwh={f"{JULY_2} 14": 100})
    s.settle()
    assert s.earned("lsrv", "P") == [100 * 5 * 12 // 10]


def test_year_with_fewer_than_ten_lsrv_calls_is_a_warning(unbilled):
    s = unbilled
    for day in range(10, 19):
        s.declare("lsrv_call", f"2023-07-{day} 15")  # nine for every area
    s.declare("lsrv_call", "2023-12-31 15", area="ten")
    s.declare("lsrv_call", "2024-01-01 15", area="nine")
    s.site("ten", lsrv_area="ten")
    s.site("nine", lsrv_area="nine")
    s.site("no-area")
    s.site("new", lsrv_area="nine", interconnected_on="2023-08-01")
    for name in ("legacy", "elected"):
        s.site(name, lsrv_area="nine", **LEGACY)
    s.request("elected", "2022-06-01", "new_components")
    s.settle()
    assert warned(s.ledger, "lsrv_calls", "2024-02-01") == dict.fromkeys(("nine", "elected"), "2023-12-31")


def test_project_that_gave_up_lsrv_is_not_warned_of_missing_calls(unbilled):
    s = unbilled
    s.site("P", lsrv_area="north")
    s.request("P", "2022-06-01", "csrp")
    s.settle()
    assert warned(s.ledger, "lsrv_calls", "2024-02-01") == {}


def test_recertification_is_due_a_year_after_the_last_and_stops_no_credit(ledger):
    s = Scenario(ledger)
    s.project("q", REMOTE)
    s.form("2021-09-15", "q", c=100)
    s.form("2020-10-01", a=100)
    s.form("2021-03-01", a=50, b=50)  # a later form certifies nothing
    s.month("2021-10", 100)
    s.request("2021-11-15", "recertify")
    s.bill("P", "2022-11-02", final=True)
    s.settle()
    assert s.banks() == {"a": 50, "b": 50}
    due = {
        "2021-08-31": None,
        "2021-09-01": "2021-10-01",  # 30 days ahead
        "2021-11-14": "2021-10-01",
        "2021-11-15": None,
        "2022-10-16": "2022-11-15",
        "2022-11-02": None,  # closed
    }
    found = {on: warned(ledger, "recertification", on) for on in due}
    assert {on: days.get("p") for on, days in found.items()} == due
    assert found["2022-10-16"]["q"] == "2022-09-15"


def net_credited(ledger):
    """From February 2, a holds $1,000 and keeps 10% of what it uses."""
    s = Scenario(ledger)
    s.form(a=100)
    s.request(EARLY, "net_crediting", 10)
    s.month("2021-01", 1000)
    return s


def kept_of_100(s, *days):
    for day in days:
        s.bill("a", day, 100)
    s.settle()
    return [credit for _, _, credit in s.credits("a").values()]


@pytest.mark.parametrize(("sold_on", "march"), [("2021-03-02", 100), ("2021-03-03", 10)])
def test_new_owner_ends_net_crediting_with_the_next_host_bill(ledger, sold_on, march):
    s = net_credited(ledger)
    s.request(sold_on, "ownership")
    s.month("2021-03")
    assert kept_of_100(s, "2021-02-10", "2021-03-10", "2021-04-10") == [10, march, 100]
    assert s.payments()["2021-03-02"] == (90, 1, 89)


@pytest.mark.parametrize(("sold_on", "may"), [("2021-03-03", 20), ("2021-03-04", 100)])
def test_new_owner_may_enrol_at_once_on_60_days_notice(ledger, sold_on, may):
    s = net_credited(ledger)
    s.request(sold_on, "ownership")
    s.request(sold_on, "net_crediting", 20)  # March 3 is 60 days before the bill of May 2
    s.month("2021-05")
    assert kept_of_100(s, "2021-04-10", "2021-05-10", "2021-06-10") == [100, may, 20]
    assert s.cited() == []


def test_new_owner_does_not_inherit_a_waiting_enrolment(ledger):
    s = Scenario(ledger)
    s.form(a=100)
    s.request("2021-01-10", "net_crediting", 10)
    s.request("2021-01-20", "ownership")
    s.request("2021-01-25", "leave_net_crediting")
    s.month("2021-01", 1000)
    s.month("2021-03")
    assert kept_of_100(s, "2021-04-10") == [100]
    assert s.cited() == ["23.7.5.a.iii"]


def test_new_owner_keeps_the_bank_the_locked_rates_and_the_end_of_the_term(s):
    s.rates(environmental="0.03")
    s.rate("environmental", "0.09", on="2020-01-01")
    days = ("2022-07-01", "2044-07-09", "2044-07-10")  # interconnected on 2019-07-10
    s.site("P", *days, kwh={f"{day} 10": 100 for day in days})
    s.request("P", "2023-01-01", "ownership")
    s.settle()
    assert s.earned("environmental", "P") == [3, 3, 0]
    assert s.forfeitures() == [("P", "2044-07-10", "term_ended", 2 * (10 + 3), "26.B.9")]


def test_net_crediting_is_open_again_a_year_after_the_request_to_leave(ledger):
    s = net_credited(ledger)
    s.request("2021-02-10", "leave_net_crediting")
    s.request("2022-02-09", "net_crediting", 30)
    s.request("2022-02-10", "net_crediting", 20)  # due on April 11
    s.month("2021-03")
    for billed_on in ("2022-04-10", "2022-04-11"):
        s.bill("P", billed_on)
    assert kept_of_100(s, "2021-03-20", "2021-04-10", "2022-04-10", "2022-04-11") == [10, 100, 100, 20]
    assert s.rejections("received_on", "rule") == [("2022-02-09", "23.7.5.a.iii")]


def test_form_with_a_satellite_on_standby_is_rejected(unbilled):
    s = unbilled
    expected = {}
    for utility, standby in {"RGE": "SC14", "NYSEG": "SC11"}.items():
        for program, rule in {CDG: "23.4.c", REMOTE: "35.A.6"}.items():
            for service_class in ("SC11", "SC14"):
                name = f"{utility}-{program}-{service_class}"
                s.site(name, program=program, utility=utility)
                s.account(name, utility, service_class)
                s.form({name: 100}, name)
                expected |= {name: rule} if service_class == standby else {}
    for name, received_on in {"before": "2023-12-31", "since": "2024-01-01"}.items():
        s.site(name, program=CDG)
        s.form({name: 100}, name, received_on)
        s.account(name, service_class="SC14", effective_on="2024-01-01")
    s.settle(rejected=[*expected, "since"])
    assert {name: rule for name, _, rule in s.rejections()} == expected | {"since": "23.4.c"}


def test_by_allocation_counts_a_large_satellite_as_small_up_to_25_kw_allotted(ledger):
    s = Scenario(ledger, waiver="by_allocation", ac_kw=250)  # 10% is 25 kW
    s.project("q", waiver="", ac_kw=250)
    tenths = equal_rows(10, 10)
    for account in tenths:
        s.account(account, demand_kw=100)
    s.form("2020-09-01", "q", **tenths)
    s.form("2020-10-01", **tenths)
    s.form("2020-10-02", **equal_rows(10, 5) | {"s00": 40, "s01": 10, "s02": 10, "s03": 10})  # 60% is small
    s.form("2020-10-03", **equal_rows(10, 6) | {"s00": "35.999", "s01": "10.001", "s02": 10, "s03": 8})
    s.form("2020-10-04", **equal_rows(9, 10), P=10)
    s.settle()
    assert s.rejections("project", "received_on", "rule") == [
        ("p", "2020-10-03", "23.3.e"),  # 100 - 35.999 - 10.001 = 54% is small
        ("p", "2020-10-04", "23.3.b"),  # it still needs ten satellites
        ("q", "2020-09-01", "23.3.e"),
    ]


@pytest.mark.parametrize(("large", "host", "cited"), [("40", "10", []), ("40.001", "9.999", ["23.3.e"])])
def test_by_allocation_limits_only_what_the_large_satellites_get(ledger, large, host, cited):
    s = Scenario(ledger, waiver="by_allocation", ac_kw=250)
    s.account("mill", demand_kw=100)
    s.form(**equal_rows(10, 5), mill=large, P=host)
    s.settle()
    assert s.cited() == cited


@pytest.mark.parametrize(
    ("old", "new", "listed_on", "returned_on", "march"),
    [
        ("p", "q", "2021-01-20", "2021-04-03", 0),
        ("q", "p", "2021-01-20", "2021-04-01", 200),
        ("p", "q", "2021-01-19", "2021-04-03", 200),  # listed before it was dropped: two hosts, and no move
    ],
)
def test_share_of_a_new_remote_host_waits_until_the_old_one_has_the_bank_back(
    ledger, old, new, listed_on, returned_on, march
):
    s = Scenario(ledger, REMOTE)
    s.project("q", REMOTE)
    s.form(project=old, a=60, b=40)
    s.form(project=new, c=100)
    s.form("2021-01-20", old, b=100)
    s.form(listed_on, new, a=50, c=50)  # both govern from March
    s.month("2021-02", 100, old)
    s.month("2021-03", 0, old, billed_on=returned_on)
    s.month("2021-03", 400, new)  # billed on April 2
    s.month("2021-04", 20, new)
    s.settle()
    assert s.banks(old) == {old.upper(): 60, "b": 40}
    assert s.banks(new) == {"a": march + 10, "c": 200 + 10} | ({} if march else {new.upper(): 200})
