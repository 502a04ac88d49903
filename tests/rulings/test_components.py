"""The components of the shared value, and the elections that choose among them."""

import pytest

from tests.rulings.valuing import LEGACY, Scenario, clock_kwh, usd

# What `clock_kwh` injects in a window's hours.
AFTERNOON = 14 + 15 + 16 + 17 + 18
EVENING = 17 + 18

OLD_HYDRO = {"technology": "hydro", "interconnected_on": "2014-12-31"}


@pytest.fixture
def case(ledger):
    return Scenario(ledger)


def test_energy_uses_the_hourly_price_of_the_zone_and_the_losses_of_the_voltage(case):
    kwh = {"2024-03-01 11": 400, "2024-03-01 12": 250}
    case.project("2024-03-01", kwh=kwh)
    case.project("2024-03-01", name="Q", kwh=kwh, zone="WEST", voltage="secondary")
    case.price({"2024-03-01 11": "31.25", "2024-03-01 12": "-8.40"})
    case.price({"2024-03-01 11": 20, "2024-03-01 12": 60}, "WEST")
    case.rate("loss_factor", "1.0468", key="primary")
    case.rate("loss_factor", "1.07", key="secondary")
    case.settle()
    # (12.50 - 2.10) × 1.0468 = 10.88672, and (8 + 15) × 1.07 = 24.61.
    assert case.by_project("energy") == {"P": usd("10.89"), "Q": usd("24.61")}


def test_energy_keeps_the_first_price_unless_it_is_corrected(case):
    case.project("2024-03-01", kwh={"2024-03-01 12": 1000})
    for lbmp, reason, paid in ((30, None, 30), (45, None, 30), (45, "mistyped", 45)):
        case.price({"2024-03-01 12": lbmp})
        case.settle(correct=reason)
        assert case.components() == {"energy": paid}


def test_capacity_alternative_1_pays_every_hour_without_losses(case):
    kwh = {"2024-03-02 03": 100, "2024-03-02 15": 900}  # a Saturday in winter
    case.project("2024-03-02", name="new", kwh=kwh)
    case.project("2024-03-02", name="legacy", kwh=kwh, **LEGACY)
    case.rates(capacity_1="0.011", legacy_capacity_1="0.017", loss_factor="1.05")
    case.settle()
    assert case.by_project("capacity") == {"new": 11, "legacy": 17}


@pytest.mark.parametrize("utility", ["RGE", "NYSEG"])
def test_alternative_2_window_is_weekday_afternoons_from_june_24_to_august_31(case, utility):
    kwh = {
        "2023-08-31": AFTERNOON,  # a Thursday
        "2023-09-01": 0,
        "2025-06-23": 0,  # a Monday
        "2025-06-24": AFTERNOON,
        "2025-06-27": AFTERNOON,
        "2025-06-28": 0,  # the weekend
        "2025-06-29": 0,
        "2025-06-30": AFTERNOON,
    }
    case.project(*kwh, kwh=clock_kwh, utility=utility, capacity_alternative=2)
    case.rates(utility, capacity_2="0.2", loss_factor="1.05", capacity_1=9)
    case.settle()
    assert case.by_period("capacity") == {day: paid * usd("0.2") * usd("1.05") for day, paid in kwh.items()}


def test_alternative_2_window_has_as_many_hours_as_the_tariff_counts(case):
    case.project("2023-06-20..2023-09-16", "2024-06-20..2024-09-16", kwh=1, capacity_alternative=2)
    case.project("2024-05-30..2024-09-02", name="legacy", kwh=1, capacity_alternative=2, **LEGACY)
    case.rates(capacity_2=1, legacy_capacity_2=1)
    case.settle()
    assert case.by_period("capacity") == {"2023-09-16": 240, "2024-09-16": 245}
    assert case.components("legacy") == {"capacity": 460}


def test_capacity_alternative_2_legacy_pays_every_summer_day_without_losses(case):
    kwh = {
        "2023-05-31": 0,
        "2023-06-01": AFTERNOON,
        "2023-07-02": AFTERNOON,  # a Sunday
        "2023-07-04": AFTERNOON,
        "2023-08-31": AFTERNOON,
        "2023-09-01": 0,
    }
    case.project(*kwh, kwh=clock_kwh, capacity_alternative=2, **LEGACY)
    case.rates(legacy_capacity_2="0.2", loss_factor="1.05", capacity_2=9, legacy_capacity_1=9)
    case.settle()
    assert case.by_period("capacity") == {day: paid * usd("0.2") for day, paid in kwh.items()}


def test_capacity_alternative_3_pays_once_a_period_for_the_peak_of_the_year_before_it_ends(case):
    kwh = {"2022-07-20 16": 9999, "2022-07-20 17": 100, "2023-09-06 18": 300, "2023-09-06 19": 9999}
    periods = {"P": ("2023-12-25..2023-12-30", "2023-12-31", "2024-01-01"), "Q": ("2023-12-31..2024-01-01",)}
    case.project(*periods["P"], kwh=kwh, capacity_alternative=3)
    case.project(*periods["Q"], name="Q", kwh=kwh, capacity_alternative=3, **LEGACY)
    case.declare("nyca_peak", "2022-07-20 17")
    case.declare("nyca_peak", "2023-09-06 18")
    case.rates(capacity_3="2.5", loss_factor="1.05")
    case.settle()
    assert case.by_period("capacity") == {"2023-12-30": 250, "2023-12-31": 250, "2024-01-01": 750}
    assert case.by_period("capacity", "Q") == {"2024-01-01": 750}


def test_environmental_excludes_old_plants_and_later_non_renewables(case):
    projects = {
        "hydro-2014": (OLD_HYDRO, 0),
        "hydro-2015": (OLD_HYDRO | {"interconnected_on": "2015-01-01"}, 30),
        "solar-2014": ({"interconnected_on": "2014-12-31"}, 0),
        "solar-2015": ({"interconnected_on": "2015-01-01"}, 30),
    }
    for technology, later in {"fuel_cell": 0, "farm_waste": 0, "solar": 30, "wind": 30, "hydro": 30}.items():
        projects[f"{technology}-13th"] = ({"technology": technology, "eligible_on": "2019-08-13"}, 30)
        projects[f"{technology}-14th"] = ({"technology": technology, "eligible_on": "2019-08-14"}, later)
    for name, (profile, _) in projects.items():
        case.project(
            "2024-03-01", name=name, kwh={"2024-03-01 12": 1000}, **{"interconnected_on": "2020-01-01"} | profile
        )
    case.rates(environmental="0.03", loss_factor="1.05")
    case.settle()
    assert case.by_project("environmental") == {name: amount for name, (_, amount) in projects.items()}


@pytest.mark.parametrize(("utility", "january"), [("RGE", 0), ("NYSEG", EVENING)])
def test_drv_pays_summer_afternoons_and_at_nyseg_january_evenings(case, utility, january):
    kwh = {
        "2023-01-02": 0,  # New Year's Day, observed
        "2023-01-03": january,
        "2024-01-13": 0,  # a Saturday
        "2024-01-15": 0,  # Martin Luther King Jr. Day
        "2024-01-31": january,
        "2024-02-01": 0,
        "2024-12-31": 0,
        "2025-01-02": january,
        "2025-06-23": 0,  # a Monday
        "2025-06-24": AFTERNOON,
        "2025-06-28": 0,  # the weekend
        "2025-06-29": 0,
        "2025-09-01": 0,  # Labor Day
        "2025-09-15": AFTERNOON,
        "2025-09-16": 0,
    }
    case.project(*kwh, kwh=clock_kwh, utility=utility)
    case.rates(utility, drv="0.1", loss_factor="1.05")
    case.settle()
    assert case.by_period("drv") == {day: paid * usd("0.1") for day, paid in kwh.items()}


def test_lsrv_pays_the_lowest_hour_of_each_call_in_the_area(case):
    kwh = {f"2024-07-01 {hour}": amount for hour, amount in {13: 1, 14: 90, 15: 70, 16: 80, 17: 1}.items()}
    kwh |= {"2024-07-02 14": 30, "2024-07-02 16": 500}
    for name, area in {"P": "Hill", "elsewhere": "Dale", "nowhere": ""}.items():
        case.project("2024-07-01..2024-07-02", name=name, kwh=kwh, lsrv_area=area)
    case.declare("lsrv_call", "2024-07-01 14", 3, "Hill")
    case.declare("lsrv_call", "2024-07-02 14", 1, "Hill")
    case.declare("lsrv_call", "2024-07-02 16", 2, "Hill")  # nothing in its second hour
    case.declare("lsrv_call", "2024-07-02 16", 1, "Dale")
    case.rate("lsrv", 5, key="Hill")
    case.rate("lsrv", 2, key="Dale")
    case.settle()
    assert case.by_project("lsrv") == {"P": (70 + 30 + 0) * 5 * 12 // 10, "elsewhere": 500 * 2 * 12 // 10, "nowhere": 0}


def test_lsrv_a_call_belongs_to_the_period_it_starts_in(case):
    kwh = {"2024-07-01 23": 50, "2024-07-02 00": 20, "2024-07-03 00": 100}
    case.project("2024-07-01", "2024-07-02", "2024-07-03", kwh=kwh, lsrv_area="Hill")
    case.declare("lsrv_call", "2024-07-01 23", 2, "Hill")
    case.declare("lsrv_call", "2024-07-03 00", 1, "Hill")
    case.rates(lsrv=1)
    case.settle()
    assert case.by_period("lsrv") == {"2024-07-01": 24, "2024-07-02": 0, "2024-07-03": 120}  # 20 and 100, × 12 ÷ 10


def test_lsrv_a_late_read_restates_a_call_that_ran_past_the_period(case):
    case.project("2024-07-31", kwh={"2024-07-31 23": 50, "2024-08-01 00": None}, lsrv_area="Hill")
    case.declare("lsrv_call", "2024-07-31 23", 2, "Hill")
    case.rates(lsrv=1)
    case.settle()
    assert (case.components(), case.exceptions()) == ({}, ["missing_reads"])
    case.inject({"2024-08-01 00": 20})
    case.settle()
    assert (case.components(), case.exceptions()) == ({"lsrv": 24}, [])


def test_lsrv_sums_the_calls_before_rounding_and_a_missing_hour_voids_its_call(case):
    case.project("2024-07-01", kwh=1, lsrv_area="Hill")
    case.inject({"2024-07-01 19": None})
    for hour in (10, 14, 18):
        case.declare("lsrv_call", f"2024-07-01 {hour}", 2, "Hill")
    case.rates(lsrv="1.02")
    case.settle()
    assert case.components() == {"lsrv": usd("2.45")}  # 2 × 1.224; call by call it would be 2.44


def test_legacy_drv_and_lsrv_pay_the_mean_of_the_peak_hours_once_a_period(case):
    kwh = {"2022-07-20 16": 10, "2022-07-20 17": 90, "2023-07-27 17": 60, "2023-09-06 17": 9999}
    for name, area in {"P": "Hill", "nowhere": ""}.items():
        case.project("2023-12-28..2023-12-30", "2023-12-31..2024-01-01", name=name, kwh=kwh, lsrv_area=area, **LEGACY)
    case.declare("utility_peak", "2022-07-20 16", 2)
    case.declare("utility_peak", "2022-08-08 17")  # nothing injected, and still one of three
    case.declare("utility_peak", "2023-07-27 17")
    case.declare("nyca_peak", "2023-09-06 17")
    case.rates(legacy_drv=2, legacy_lsrv=30, loss_factor="1.05")
    case.settle()
    assert case.by_period("drv") == {"2023-12-30": usd("66.67"), "2024-01-01": 120}  # 100 ÷ 3 × 2, and 60 × 2
    assert case.by_period("lsrv") == {"2023-12-30": 1000, "2024-01-01": 1800}  # the mean is not rounded
    assert case.components("nowhere") == {"drv": usd("66.67") + 120}


def test_peak_hours_are_not_needed_by_a_project_interconnected_after_their_year(case):
    for name, day in {"december": "2023-12-31", "january": "2024-01-01"}.items():
        profile = LEGACY | {"interconnected_on": day, "capacity_alternative": 3, "lsrv_area": "Hill"}
        case.project("2024-03-01", name=name, kwh=1, **profile)
    case.without = {"nyca_peak", "utility_peak", "capacity_3", "legacy_drv", "legacy_lsrv"}
    case.rates(environmental=1)
    case.settle(held={"december"})
    assert (case.components("january"), case.exceptions(project="january")) == ({"environmental": 24}, [])


def test_peak_hours_before_interconnection_earn_nothing(case):
    for name, day in {"in-time": "2023-07-27", "late": "2023-07-28"}.items():
        profile = LEGACY | {"interconnected_on": day, "capacity_alternative": 3}
        case.project("2024-03-01", name=name, kwh={"2023-07-27 17": 100}, **profile)
    for kind in ("nyca_peak", "utility_peak"):
        case.declare(kind, "2023-07-27 17")
    case.rates(capacity_3=2, legacy_drv=3)
    case.settle()
    assert (case.components("in-time"), case.components("late")) == ({"capacity": 200, "drv": 300}, {})


def test_peak_hours_without_an_actual_read_are_an_exception_of_their_own(case):
    kwh = {"2023-07-27 16": 100, "2023-09-06 17": None}
    case.project("2024-03-01", "2024-03-02", kwh=kwh, capacity_alternative=3, **LEGACY)
    case.read("2023-07-27 17", 60, 999, quality="estimated")
    case.declare("utility_peak", "2023-07-27 16", 2)
    case.declare("nyca_peak", "2023-09-06 17")
    case.rates(capacity_3=2, legacy_drv=3)
    case.settle()
    assert case.components() == {"drv": 2 * (100 + 0) // 2 * 3}  # two periods
    assert case.exceptions() == ["missing_peak_read", "missing_peak_read"]  # one for each hour, not each bill

    case.read("2023-07-27 17", 60, 60)
    case.read("2023-09-06 17", 60, 40)
    case.settle()
    assert case.components() == {"drv": 2 * (100 + 60) // 2 * 3, "capacity": 2 * 40 * 2}
    assert case.exceptions() == []


def test_h_value_starts_with_the_first_hour_of_2026(case):
    kwh = {"2025-12-30 12": 1, "2025-12-31 23": 20, "2026-01-01 00": 300}
    case.project("2025-12-30", "2025-12-31..2026-01-01", kwh=kwh, **OLD_HYDRO)
    case.form({"A": 60, "B": 40})
    case.rates(h_value="0.5", loss_factor="1.05")
    case.settle()
    assert case.by_period("h_value") == {"2025-12-30": 0, "2026-01-01": 150}
    assert case.banks() == {"A": 90, "B": 60}


def test_h_value_is_for_old_rge_hydro_that_gives_cdg_satellites_everything(case):
    projects = {
        "hydro": ({}, 100, 20),
        "micro": ({"technology": "micro_hydro"}, 100, 20),
        "built-2015": ({"interconnected_on": "2015-01-01"}, 100, 0),
        "wind": ({"technology": "wind"}, 100, 0),
        "nyseg": ({"utility": "NYSEG"}, 100, 0),
        "remote": ({"program": "remote_crediting"}, 100, 0),
        "host-keeps-some": ({}, usd("99.999"), 0),
        "no-form": ({}, None, 0),
    }
    for name, (profile, percent, _) in projects.items():
        case.project("2026-03-02", name=name, kwh={"2026-03-02 12": 1000}, **OLD_HYDRO | profile)
        if percent:
            case.form({f"{name}-home": percent} | ({f"{name}-host": 100 - percent} if percent < 100 else {}), name)
    for utility in ("RGE", "NYSEG"):
        case.rates(utility, h_value="0.02")
    case.settle()
    assert case.by_project("h_value") == {name: amount for name, (*_, amount) in projects.items()}


def test_h_value_is_locked_at_the_later_of_eligibility_and_2026(case):
    amounts = {"2025-12-31": 20, "2026-01-01": 20, "2026-01-02": 30}
    for day in amounts:
        case.project("2027-03-01", name=day, kwh={"2027-03-01 12": 10}, eligible_on=day, **OLD_HYDRO)
        case.form({f"{day}-home": 100}, day)
    for value, day in enumerate(("2025-01-01", "2026-01-01", "2026-01-02", "2026-01-03"), 1):
        case.rate("h_value", value, on=day)
    case.settle()
    assert case.by_project("h_value") == amounts


def test_h_value_follows_the_form_and_banks_the_share_of_a_closed_satellite(case):
    days = ("2026-03-02", "2026-04-01")
    case.project(*days, kwh={f"{day} 12": 100 for day in days}, **OLD_HYDRO)
    case.form({"A": 60, "B": 40})
    case.form({"A": 60, "P-host": 40}, received_on="2026-03-02")  # 30 days before April
    case.bill("B", "2026-02-01", final="yes")
    case.rates(h_value=1)
    case.settle()
    assert case.by_period("h_value") == {"2026-03-02": 100, "2026-04-01": 0}
    assert case.banks() == {"A": 60, "P-host": 40}


def electing(case, *periods, name="P", **profile):
    """A day earns $1 under Alternative 1, $20 under 2 (in its window), and a period $300 under 3."""
    days = {day for period in periods for day in period.split("..")}
    kwh = {f"{day} 15": 1 for day in days} | {"2023-09-06 17": 1, "2024-09-06 17": 1}
    case.project(*periods, name=name, kwh=kwh, **profile)
    if not case.tables["rates"]:
        case.rates(capacity_1=1, capacity_2=20, capacity_3=300, legacy_capacity_1=1, legacy_capacity_2=20)
        case.declare("nyca_peak", "2023-09-06 17")
        case.declare("nyca_peak", "2024-09-06 17")


def test_capacity_election_is_only_for_solar_and_wind(case):
    amounts = {"solar": 1, "wind": 1, "farm_wind": 1, "hydro": 300, "fuel_cell": 300, "farm_waste": 300}
    for technology in amounts:
        electing(case, "2024-07-01", name=technology, technology=technology)
    case.elect(2, "2024-01-15", "hydro")
    case.settle(rejected={"hydro"})
    assert case.by_project("capacity") == amounts


def test_capacity_election_only_moves_upward(case):
    earns = {1: 1, 2: 20, 3: 300}
    moves = {f"{old}-to-{new}": (old, new) for old in earns for new in earns}
    for name, (old, new) in moves.items():
        electing(case, "2024-07-01", name=name, capacity_alternative=old)
        case.elect(new, "2024-01-15", name)
    case.settle(rejected={name for name, (old, new) in moves.items() if new <= old})
    assert case.by_project("capacity") == {name: earns[max(move)] for name, move in moves.items()}


@pytest.mark.parametrize(("profile", "june_1"), [({}, 0), (LEGACY, 20)], ids=["new", "legacy"])
def test_capacity_election_of_alternative_2_by_may_1_starts_in_june_and_a_later_one_next_may(case, profile, june_1):
    periods = ("2024-05-31..2024-06-01", "2024-07-01", "2025-04-30..2025-05-01", "2025-07-01")
    for day in ("2024-05-01", "2024-05-02"):
        electing(case, *periods, name=day, **profile)
        case.elect(2, day, day)
    case.settle()
    assert list(case.by_period("capacity", "2024-05-01").values()) == [1 + june_1, 20, 0 + 0, 20]
    assert list(case.by_period("capacity", "2024-05-02").values()) == [1 + 1, 1, 1 + 0, 20]


def test_capacity_election_of_alternative_3_waits_for_a_period_to_start(case):
    for day in ("2024-03-03", "2024-03-04"):
        electing(case, "2024-03-01..2024-03-02", "2024-03-03..2024-03-04", "2024-03-05", name=day)
        case.elect(3, day, day)
    case.settle()
    assert list(case.by_period("capacity", "2024-03-03").values()) == [2, 300, 300]
    assert list(case.by_period("capacity", "2024-03-04").values()) == [2, 2, 300]


def test_capacity_election_of_alternative_3_overtakes_a_waiting_alternative_2(case):
    electing(case, "2024-07-01", "2024-08-01", "2025-07-01")
    case.elect(2, "2024-05-02")
    case.elect(3, "2024-07-15")
    case.settle()
    assert list(case.by_period("capacity").values()) == [1, 300, 300]


def test_shared_value_is_split_as_one_sum(case):
    kwh = {"2025-07-21 17": 1, "2026-07-01 15": 1}
    profile = OLD_HYDRO | {"lsrv_area": "Hill"}
    for name, built in {"old": "2014-12-31", "new": "2019-07-10"}.items():
        case.project("2026-07-01", name=name, kwh=kwh, **profile | {"interconnected_on": built})
        case.form({f"{name}-A": 50, f"{name}-B": 50}, name)
    case.declare("nyca_peak", "2025-07-21 17")
    case.declare("lsrv_call", "2026-07-01 15", area="Hill")
    case.lbmp = 10
    case.rates(capacity_3="0.03", environmental="0.05", drv="0.07", lsrv="0.075", h_value="0.13")
    case.settle()
    # Every component is an odd number of cents, so five splits would put A five cents ahead.
    assert case.banks("new") == {"new-A": usd("0.13"), "new-B": usd("0.12")}  # 1 + 3 + 5 + 7 + 9 cents
    assert case.banks("old") == {"old-A": usd("0.17"), "old-B": usd("0.16")}  # 1 + 3 + 7 + 9 + 13 cents


@pytest.mark.parametrize("peak", ["2023-01-01 17", "2023-12-31 17"])
def test_peak_hours_may_fall_on_any_day_of_their_year(case, peak):
    case.project("2024-03-01", kwh={peak: 50}, capacity_alternative=3)
    case.declare("nyca_peak", peak)
    case.rates(capacity_3=4)
    case.settle()
    assert case.components() == {"capacity": 50 * 4}


def test_peak_hours_hold_alternative_3_if_a_year_has_two(case):
    case.project("2024-03-01", capacity_alternative=3)
    for day in ("2023-07-27", "2023-09-06"):
        case.declare("nyca_peak", f"{day} 17")
    case.settle(held=["P"])
    assert "more than one RGE nyca_peak hour of 2023" in case.exceptions("held")[0]


def test_lsrv_calls_pay_neither_a_project_outside_an_area_nor_a_legacy_one(case):
    case.project("2024-03-01", kwh=10)
    case.project("2024-03-01", name="Q", kwh={"2024-03-01 15": 10}, lsrv_area="north", **LEGACY)
    case.declare("lsrv_call", "2024-03-01 15")  # for every area
    case.rates(lsrv=5)
    case.settle()
    assert case.by_project("lsrv") == {"P": 0, "Q": 0}


def test_energy_counts_every_month_of_a_period_and_the_smallest_injection(case):
    case.project("2024-01-31..2024-03-01", kwh={"2024-01-31 12": 1, "2024-02-10 12": 20, "2024-03-01 12": 300})
    case.lbmp = 1000
    case.settle()
    assert case.components() == {"energy": 321}


def test_environmental_excludes_storage_even_before_the_limit_to_renewables(case):
    case.project("2024-03-01", kwh=1, technology="storage", capacity_alternative=3)
    case.rates(environmental=1)
    case.settle()
    assert case.components() == {}
