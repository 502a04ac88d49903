"""The rulings on which hours of a billing period earn, at which rates, and when the period must wait."""

import pytest

from domain.submission import RefusedError
from tests.rulings.valuing import LEGACY, Scenario, clock_kwh, usd

HYDRO = {"technology": "hydro", "interconnected_on": "2010-01-01"}


@pytest.fixture
def case(ledger):
    return Scenario(ledger)


def test_term_starts_on_the_day_of_interconnection(case):
    kwh = {"2019-07-08 15": 1, "2019-07-09 15": 20, "2019-07-09 23": 300, "2019-07-10 00": 4000, "2019-07-10 15": 50000}
    case.project("2019-07-08", "2019-07-09..2019-07-10", kwh=kwh | {"2019-07-09 03": None})
    case.price({"2019-07-09 23": None})
    case.rates(environmental=1, drv=1)
    case.settle()
    assert case.by_period("environmental") == {"2019-07-08": 0, "2019-07-10": 4000 + 50000}
    assert case.by_period("drv") == {"2019-07-08": 0, "2019-07-10": 50000}
    assert case.exceptions() == []


def test_term_ends_as_the_25th_anniversary_begins(case):
    kwh = {"2044-07-09 23": 1000, "2044-07-10 00": 20000, "2044-07-10 03": None, "2044-07-11 15": 300000}
    case.project("2044-07-09..2044-07-10", "2044-07-11", kwh=kwh, community_credit_tranche=1)
    case.form({"A": 100})
    case.lbmp = 50
    case.price({"2044-07-10 00": None})
    case.rates(environmental="0.03", drv=1, community_credit="0.02")
    case.settle()
    assert case.components() == {"energy": 50, "environmental": 30, "community_credit": 20}  # of 1,000 kWh
    assert case.exceptions("missing_reads") == []


def test_term_bounds_the_monthly_and_per_call_components_too(case):
    for name, profile in {"new": {"capacity_alternative": 3}, "legacy": LEGACY}.items():
        kwh = {"2043-07-20 17": 100, "2044-07-09 15": 10, "2044-07-10 15": 10}
        case.project("2044-07-09", "2044-07-10", name=name, kwh=kwh, lsrv_area="Hill", **profile)
    for kind in ("nyca_peak", "utility_peak"):
        case.declare(kind, "2043-07-20 17")
    for day in ("2044-07-09", "2044-07-10"):
        case.declare("lsrv_call", f"{day} 15", area="Hill")
    case.rates(capacity_3=2, lsrv=5, legacy_drv=3, legacy_lsrv=4)
    case.settle()
    last_day = {("new", "capacity"): 200, ("new", "lsrv"): 60, ("legacy", "drv"): 300, ("legacy", "lsrv"): 400}
    for (name, component), amount in last_day.items():  # 100 × 2; 10 × 5 × 12 ÷ 10; 100 × 3; 100 × 4
        assert case.by_period(component, name) == {"2044-07-09": amount, "2044-07-10": 0}


def test_hourly_netting_nets_within_an_hour_and_never_across_hours(case):
    case.project("2024-03-01", "2024-03-02", "2024-03-03")
    for minute, (received, delivered) in {"00": (10, 0), "15": (0, 4), "30": (3, 1), "45": ("0.5", 0)}.items():
        case.read(f"2024-03-01 12:{minute}", 15, received, delivered)
    case.read("2024-03-02 12:00", 30, received=5)
    case.read("2024-03-02 12:30", 30, received=0, delivered=5)
    case.read("2024-03-03 12:00", 60, received=7)
    case.read("2024-03-03 13:00", 60, received=1, delivered=100)
    case.rates(environmental=1)
    case.settle()
    assert case.by_period("environmental") == {"2024-03-01": usd("13.5") - 5, "2024-03-02": 0, "2024-03-03": 7}
    assert case.exceptions() == []


@pytest.mark.parametrize(
    ("intervals", "kind"),
    [
        pytest.param([], "missing_reads", id="missing"),
        pytest.param([("12:00", 59, "actual")], "missing_reads", id="a minute short"),
        pytest.param([("12:00", 15, "actual"), ("12:30", 30, "actual")], "missing_reads", id="a hole"),
        pytest.param([("12:00", 60, "estimated")], "estimated_reads", id="estimated"),
        pytest.param([("12:00", 45, "actual"), ("12:45", 15, "estimated")], "estimated_reads", id="partly estimated"),
    ],
)
def test_actual_reads_an_hour_without_them_earns_nothing_and_the_rest_settles(case, intervals, kind):
    case.project("2024-03-01", kwh=1)
    case.inject({"2024-03-01 12": None})
    for start, minutes, quality in intervals:
        case.read(f"2024-03-01 {start}", minutes, 500, quality=quality)
    case.rates(environmental=1)
    case.settle()
    assert case.banks() == {"P-host": 23}
    assert case.exceptions() == [kind]
    assert "1 hour, 2024-03-01T12:00-05:00" in case.exceptions(kind)[0]


def test_actual_reads_an_interval_across_an_hour_boundary_counts_as_missing(case):
    case.project("2024-03-01", "2024-03-02", kwh=1)
    for start, minutes in (("12:00", 30), ("12:30", 60), ("13:30", 30)):
        case.read(f"2024-03-01 {start}", minutes, 500)
    case.read("2024-03-02 12:00", 180, 500)
    case.rates(environmental=1)
    case.settle()
    assert case.by_period("environmental") == {"2024-03-01": 24 - 2, "2024-03-02": 24 - 3}
    assert case.exceptions() == ["missing_reads", "missing_reads"]


def test_actual_reads_restate_the_period_when_they_arrive(case):
    case.project("2024-03-01", kwh={"2024-03-01 11": 1, "2024-03-01 12": None})
    case.read("2024-03-01 13", 60, 999, quality="estimated")
    case.rates(environmental=1)
    case.settle()
    assert (case.banks(), sorted(case.exceptions())) == ({"P-host": 1}, ["estimated_reads", "missing_reads"])

    case.read("2024-03-01 12", 60, 20)
    case.read("2024-03-01 13", 60, 300)
    case.settle()
    assert (case.banks(), case.exceptions()) == ({"P-host": 1 + 20 + 300}, [])


def test_actual_reads_a_run_of_missing_hours_is_one_exception_across_bills(case):
    missing = ("2024-03-01 22", "2024-03-01 23", "2024-03-02 00", "2024-03-02 02")
    case.project("2024-03-01", "2024-03-02", kwh=dict.fromkeys(missing))
    case.settle()
    assert [detail.partition(" for ")[2] for detail in case.exceptions("missing_reads")] == [
        "3 hours, 2024-03-01T22:00-05:00 to 2024-03-02T01:00-05:00",
        "1 hour, 2024-03-02T02:00-05:00 to 2024-03-02T03:00-05:00",
    ]


def test_held_for_a_price_stops_the_tied_accounts_until_it_arrives(case):
    days = ("2024-03-01", "2024-03-02", "2024-03-03")
    kwh = {f"{day} 12": 1000 for day in days}
    for name, zone in {"P": "GENESE", "tied": "WEST", "unrelated": "WEST"}.items():
        case.project(*days, name=name, kwh=kwh, zone=zone, program="remote_crediting")
    case.form({"S": 100})
    case.form({"S": 100}, "tied")
    case.bill("S", "2024-03-01", charges=5)
    case.bill("S", "2024-03-03", charges=500)
    case.lbmp = 10
    case.price({"2024-03-02 12": None})
    case.settle(held={"P", "tied"})
    assert case.by_project("energy") == {"P": 10, "tied": 10, "unrelated": 30}
    assert case.applied("S") == {"2024-03-01": 5}
    assert "GENESE" in case.exceptions("held")[0]

    case.price({"2024-03-02 12": 70})
    case.settle()
    assert case.by_project("energy") == {"P": 10 + 70 + 10, "tied": 30, "unrelated": 30}
    assert case.applied("S") == {"2024-03-01": 5, "2024-03-03": 90 + 30 - 5}


# Each is a rate or a kind of peak hour, and a project that needs it.
NEEDS = {
    "loss_factor": {},
    "capacity_1": {},
    "capacity_2": {"capacity_alternative": 2},
    "capacity_3": {"capacity_alternative": 3},
    "legacy_capacity_1": LEGACY,
    "legacy_capacity_2": LEGACY | {"capacity_alternative": 2},
    "environmental": {},
    "drv": {},
    "lsrv": {"lsrv_area": "Hill"},
    "legacy_drv": LEGACY,
    "legacy_lsrv": LEGACY | {"lsrv_area": "Hill"},
    "h_value": HYDRO,
    "mtc": LEGACY | {"mtc_tranche": 1},
    "non_mass_market_credit": LEGACY | {"mtc_tranche": 1},
    "community_credit": {"community_credit_tranche": 1},
    "nyca_peak": {"capacity_alternative": 3},
    "utility_peak": LEGACY,
}


def needing(case, need, name, kwh):
    case.project("2026-07-01", name=name, kwh={"2025-07-21 17": kwh, "2026-07-01 15": kwh}, **NEEDS[need])
    case.account(f"{name}-shop", demand_kw=10)
    case.form({f"{name}-home": 50, f"{name}-shop": 50}, name)


def declare_hours(case, *kinds):
    case.declare("lsrv_call", "2026-07-01 15", area="Hill")
    for kind in kinds:
        case.declare(kind, "2025-07-21 17")


@pytest.mark.parametrize("need", NEEDS)
def test_held_for_each_rate_and_peak_hour(case, need):
    needing(case, need, "P", 1000)
    declare_hours(case, *{"nyca_peak", "utility_peak"} - {need})
    case.lbmp = 10
    case.without = {need}
    case.settle(held={"P"})
    assert (case.components(), case.banks()) == ({}, {})
    assert need in case.exceptions("held")[0]

    if need.endswith("_peak"):
        case.declare(need, "2025-07-21 17")
    else:
        case.rate(need, 1)
    case.settle()
    assert case.components()["energy"] == 10


def test_held_never_for_a_rate_or_price_that_only_zero_kwh_would_use(case):
    for need in NEEDS:
        needing(case, need, need, 0)
    declare_hours(case, "nyca_peak", "utility_peak")
    case.lbmp = None
    case.without = set(NEEDS)
    case.settle()
    assert [row["account"] for row in case.ledger.report("bills")] == sorted(f"{need}-host" for need in NEEDS)


def test_held_never_for_the_rate_of_a_window_without_injection(case):
    case.project("2024-07-01", kwh={"2024-07-01 13": 1000}, capacity_alternative=2, lsrv_area="Hill")
    case.lbmp = None
    case.price({"2024-07-01 13": 40})
    case.without = set(NEEDS) - {"loss_factor", "environmental"}
    case.settle()
    assert case.components() == {"energy": 40}


def test_held_when_a_rate_starts_a_day_too_late(case):
    for name, day in {"floating-early": "2024-03-01", "floating": "2024-03-02"}.items():
        case.project(day, name=name, kwh={f"{day} 12": 10}, eligible_on="2019-01-02")
    case.project("2024-03-02", name="locked-early", kwh={"2024-03-02 12": 10}, eligible_on="2019-01-01")
    case.rate("capacity_1", 2, on="2024-03-02")
    case.rate("environmental", 3, on="2019-01-02")
    case.settle(held={"floating-early", "locked-early"})
    assert case.components("floating") == {"capacity": 20, "environmental": 30}


def test_held_when_only_another_key_utility_or_year_is_on_file(case):
    case.project("2024-03-01", name="key", kwh=1, zone="WEST")
    case.project("2024-03-01", name="utility", kwh=1, utility="NYSEG")
    case.project("2024-03-01", name="year", kwh=1, capacity_alternative=3)
    case.project("2024-03-01", kwh=1)
    case.without = {"capacity_1"}
    case.rate("capacity_1", 1, key="GENESE")
    case.declare("nyca_peak", "2022-07-20 17")
    case.declare("nyca_peak", "2024-01-17 18")
    case.settle(held={"key", "utility", "year"})
    assert case.components() == {"capacity": 24}


def test_negative_period_is_allocated_as_zero_and_takes_nothing_back(case):
    # 1,000 kWh earn $30 of environmental value, so the periods come to 40, -0.01 and 0.
    prices = {"2024-03-01 12": 10, "2024-03-02 12": "-30.01", "2024-03-03 12": -30}
    case.project("2024-03-01", "2024-03-02", "2024-03-03", kwh=dict.fromkeys(prices, 1000))
    case.price(prices)
    case.rates(environmental="0.03")
    case.form({"A": 75, "P-host": 25})
    case.settle()
    assert case.banks() == {"A": 30, "P-host": 10}
    assert case.ledger.rows("exceptions", "kind", "date") == [("negative_period", "2024-03-03")]  # its bill's date


def test_negative_period_leaves_personal_value_whole(case):
    case.project("2024-03-01", kwh={"2024-03-01 12": 1000}, community_credit_tranche=1)
    case.lbmp = -5
    case.rates(community_credit="0.02")
    case.form({"A": 100})
    case.settle()
    assert (case.banks(), case.exceptions()) == ({"A": 20}, ["negative_period"])


def test_bill_gaps_earn_nothing_until_a_bill_covers_them(case):
    case.project("2024-03-01", "2024-03-03", kwh={"2024-03-01 12": 1, "2024-03-02 12": 20, "2024-03-03 12": 300})
    case.rates(environmental=1)
    case.settle()
    assert (case.banks(), case.exceptions()) == ({"P-host": 301}, ["bill_gap"])
    assert "2024-03-02" in case.exceptions("bill_gap")[0]

    case.host_bill("2024-03-02", billed_on="2024-04-01")
    case.settle()
    assert (case.banks(), case.exceptions()) == ({"P-host": 321}, [])


@pytest.mark.parametrize("account", ["P-host", "A"])
def test_bill_gaps_bills_may_touch_but_not_overlap(case, account):
    case.project()
    case.form({"A": 100})
    case.bill(account, "2024-03-01..2024-03-10")
    case.bill(account, "2024-03-11..2024-03-20")
    case.settle()
    recorded = case.ledger.event_count()

    case.bill(account, "2024-03-20..2024-03-31")
    with pytest.raises(RefusedError, match="overlap"):
        case.settle()
    assert case.ledger.event_count() == recorded


def test_vintage_is_legacy_up_to_july_26_2018(case):
    kwh = {"2023-07-20 17": 7, "2024-07-01 15": 100}
    for name, eligible_on in {"legacy": "2018-07-26", "new": "2018-07-27"}.items():
        case.project("2024-07-01", name=name, kwh=kwh, eligible_on=eligible_on, lsrv_area="Hill")
    case.declare("utility_peak", "2023-07-20 17")
    case.declare("lsrv_call", "2024-07-01 15", area="Hill")
    case.rates(legacy_capacity_1=1, legacy_drv=2, legacy_lsrv=3, capacity_1=4, drv=5, lsrv=6)
    case.settle()
    assert case.components("legacy") == {"capacity": 100 * 1, "drv": 7 * 2, "lsrv": 7 * 3}
    assert case.components("new") == {"capacity": 100 * 4, "drv": 100 * 5, "lsrv": 100 * 6 * 12 // 10}


def test_locked_rates_are_those_of_the_day_of_eligibility(case):
    for name, eligible_on in {"before": "2019-02-28", "on": "2019-03-01"}.items():
        profile = {"eligible_on": eligible_on, "lsrv_area": "Hill", "community_credit_tranche": 1}
        case.project("2024-07-01", name=name, kwh={"2024-07-01 15": 10}, **profile)
        case.form({f"{name}-home": 100}, name)
    case.declare("lsrv_call", "2024-07-01 15", area="Hill")
    for rate in ("environmental", "drv", "lsrv", "community_credit"):
        for value, day in enumerate(("2018-01-01", "2019-03-01", "2019-03-02"), 1):
            case.rate(rate, value, on=day)
    case.settle()
    assert case.components("before") == {"environmental": 10, "drv": 10, "lsrv": 12, "community_credit": 10}
    assert case.components("on") == {"environmental": 20, "drv": 20, "lsrv": 24, "community_credit": 20}


def test_locked_drv_floats_from_the_tenth_anniversary_and_environmental_never(case):
    kwh = {"2029-07-09 15": 1, "2029-07-10 15": 10, "2029-07-11 15": 100}  # Monday to Wednesday
    case.project("2029-07-09..2029-07-11", kwh=kwh)
    for rate in ("drv", "environmental"):
        for value, day in enumerate(("2018-01-01", "2025-01-01", "2029-07-11"), 1):
            case.rate(rate, value, on=day)
    case.settle()
    assert case.components() == {"drv": 1 * 1 + 10 * 2 + 100 * 3, "environmental": 111}


def test_locked_monthly_and_per_call_rates_float_from_the_tenth_anniversary(case):
    kwh = {"2028-07-20 17": 100, "2029-07-09 15": 10, "2029-07-10 15": 10}
    for name, profile in {"new": {}, "legacy": LEGACY}.items():
        case.project("2029-07-09", "2029-07-10", name=name, kwh=kwh, lsrv_area="Hill", **profile)
    case.declare("utility_peak", "2028-07-20 17")
    for day in ("2029-07-09", "2029-07-10"):
        case.declare("lsrv_call", f"{day} 15", area="Hill")
    for rate in ("lsrv", "legacy_drv", "legacy_lsrv"):
        case.rate(rate, 1)
        case.rate(rate, 3, on="2025-01-01")
    case.settle()
    assert case.by_period("lsrv", "new") == {"2029-07-09": 12, "2029-07-10": 36}  # 10 kW × 12 ÷ 10
    for component in ("drv", "lsrv"):
        assert case.by_period(component, "legacy") == {"2029-07-09": 100, "2029-07-10": 300}


def test_floating_rates_follow_the_local_date_of_each_hour(case):
    case.project("2024-03-01..2024-03-02", kwh={"2024-03-01 23": 1000, "2024-03-02 00": 2000})
    case.lbmp = 100
    case.rates(loss_factor="1.01", capacity_1="0.01")
    case.rate("loss_factor", "1.05", on="2024-03-02")
    case.rate("capacity_1", "0.03", on="2024-03-02")
    case.settle()
    assert case.components() == {"energy": 101 + 2 * 105, "capacity": 10 + 2 * 30}


def test_floating_monthly_and_per_call_rates_follow_the_last_day_of_the_period(case):
    kwh = {"2029-07-20 17": 100, "2030-07-01 15": 10}
    for name, profile in {"new": {"capacity_alternative": 3}, "legacy": LEGACY}.items():
        case.project("2030-07-01..2030-07-03", name=name, kwh=kwh, lsrv_area="Hill", **profile)
    for kind in ("nyca_peak", "utility_peak"):
        case.declare(kind, "2029-07-20 17")
    case.declare("lsrv_call", "2030-07-01 15", area="Hill")
    for rate in ("capacity_3", "lsrv", "legacy_drv", "legacy_lsrv"):
        for value, day in enumerate(("2018-01-01", "2030-07-03", "2030-07-04"), 1):
            case.rate(rate, value, on=day)
    case.settle()
    assert case.components("new") == {"capacity": 100 * 2, "lsrv": 10 * 2 * 12 // 10}
    assert case.components("legacy") == {"drv": 100 * 2, "lsrv": 100 * 2}


def test_blank_key_rates_serve_only_the_keys_without_rows_of_their_own(case):
    for zone in ("GENESE", "WEST", "CENTRL"):
        case.project("2024-03-01", name=zone, kwh={"2024-03-01 12": 10}, zone=zone)
    case.rate("capacity_1", 1, on="2024-01-01")
    case.rate("capacity_1", 2, on="2020-01-01", key="WEST")  # older than the blank row, and still wins
    case.rate("capacity_1", 3, on="2024-03-02", key="CENTRL")  # a row of its own, though not yet in effect
    case.settle(held={"CENTRL"})
    assert case.by_project("capacity") == {"GENESE": 10, "WEST": 20, "CENTRL": 0}


def test_terms_an_amended_window_restates_one_utility_from_its_day(case):
    days = ("2025-09-11..2025-09-12", "2025-09-15", "2025-09-16")  # Thursday and Friday, Monday, Tuesday
    for utility in ("RGE", "NYSEG"):
        case.project(*days, name=utility, kwh=clock_kwh, utility=utility, capacity_alternative=2)
        case.rates(utility, capacity_2=1)
    case.settle()
    assert case.by_project("capacity") == {"RGE": 0, "NYSEG": 0}

    case.amend("capacity_2_window", "06-24..09-15 14-18 weekdays", on="2025-09-12")
    case.settle()
    one_day = 14 + 15 + 16 + 17 + 18
    assert case.by_period("capacity", "RGE") == {"2025-09-12": one_day, "2025-09-15": one_day, "2025-09-16": 0}
    assert case.by_project("capacity")["NYSEG"] == 0
    assert set(case.ledger.rows("entries", "type")) == {("adjustment",)}


def test_actual_reads_one_estimate_in_a_whole_month_of_hours_earns_nothing(case):
    case.project("2024-02-01..2024-02-29", kwh=1)
    case.read("2024-02-10 12", 60, 500, quality="estimated")
    case.rates(environmental=1)
    case.settle()
    assert case.components() == {"environmental": 29 * 24 - 1}


def test_floating_rates_that_change_many_times_in_a_period_each_take_their_own_days(case):
    case.project("2024-03-01..2024-03-08", kwh={f"2024-03-0{day} 12": 1 for day in range(1, 9)})
    for day in range(1, 9):
        case.rate("capacity_1", day, on=f"2024-03-0{day}")
    case.settle()
    assert case.components() == {"capacity": sum(range(1, 9))}
