"""`hostbank derive`. Every expected figure is worked out here, from the tariff."""

import csv
import json
import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal

import pytest

# 4.00 × (108% + 7%) = 4.60; × 35% = 1.61; ÷ 140 = 0.0115
CAPACITY_1 = "capacity-1 --price 4.00 --ucap 108 --adder 7 --capacity-factor 35 --kwh-per-kw 140"
# Summer: 4 + 5 + 6 + 6 + 5 + 4 = 30, × (108% + 7%) = 34.50. Winter: 1 + 2 + 3 + 3 + 2 + 1 = 12, × (110% + 15%) = 15.
CAPACITY_2 = "capacity-2 --prices 4,5,6,6,5,4,1,2,3,3,2,1 --ucap 108,110 --adder 7,15"  # 49.50 in all
DRV = "drv --per-kw-year 30"
H_VALUE = "h-value --environmental 0.03103"  # × 75% = 0.0232725
RATES = "utility,rate,key,effective_on,value\n"
TERMS = "utility,term,effective_on,value\n"


@pytest.fixture
def derive(hostbank):
    def run(command, on="2026-06-01", utility="RGE", format_="json"):
        return hostbank("derive", *command.split(), "--on", on, "--utility", utility, "--format", format_)

    return run


def values(run):
    assert run.status in (0, 1), run.err
    return {row["step"]: row["value"] for row in json.loads(run.out)}


def weekdays(first, last):
    return sum((first + timedelta(offset)).weekday() < 5 for offset in range((last - first).days + 1))


def summer_drv_hours():
    """June 24 to September 15 is 12 whole weeks. Less Independence Day and Labor Day, at 5 hours a day."""
    return (12 * 5 - 2) * 5


def january_drv_hours(year):
    """Less Martin Luther King Day, and New Year's Day unless it is a Saturday and so observed in December."""
    holidays = 1 if date(year, 1, 1).weekday() == 5 else 2
    return (weekdays(date(year, 1, 1), date(year, 1, 31)) - holidays) * 2


@pytest.mark.parametrize(("utility", "rule"), [("RGE", "26.B.6.ii.vi.a.ii"), ("nyseg", "40.B.6.ii.6.a.ii")])
def test_capacity_1_shows_each_step_with_its_rule(derive, utility, rule):
    *steps, result = derive(CAPACITY_1, utility=utility).json
    assert [tuple(step.values()) for step in steps] == [
        ("adjusted price, 2026-06", "4.00 × (108% + 7%)", "4.6", "$/kW-month", rule),
        ("capacity value", "4.6 × 35%", "1.61", "$/kW-month", rule),
        ("derived rate", "1.61 ÷ 140 kWh/kW", "0.0115", "$/kWh", rule),
    ]
    assert result["value"] == "not compared"


@pytest.mark.parametrize("utility", ["RGE", "NYSEG"])
@pytest.mark.parametrize(
    ("year", "hours", "rate"),
    [
        (2023, 240, "0.20625"),  # June 5 + July 21 + August 23 weekdays, less July 4: 48 × 5. 49.50 ÷ 240
        (2024, 245, "0.2020408163"),  # 5 + 23 + 22 - 1 = 49 days
        (2026, 240, "0.20625"),  # 5 + 23 + 21 - 1 = 48 days; July 4 is a Saturday, observed on the 3rd
    ],
)
def test_capacity_2_spreads_last_years_prices_over_this_summer(derive, utility, year, hours, rate):
    assert hours == 5 * (weekdays(date(year, 6, 24), date(year, 8, 31)) - 1)
    found = values(derive(CAPACITY_2, f"{year}-05-01", utility))
    assert (found[f"adjusted price, {year - 1}-10"], found[f"adjusted price, {year - 1}-11"]) == ("4.6", "1.25")
    assert (found["sum of prices"], found[f"hours, {year}"], found["derived rate"]) == ("49.5", str(hours), rate)


def test_april_belongs_to_the_capability_year_that_began_the_may_before(derive):
    found = values(derive(CAPACITY_2, "2024-04-30"))
    assert (found["hours, 2023"], found["adjusted price, 2022-05"]) == ("240", "4.6")


def test_a_percentage_serves_the_year_or_one_month(derive):
    run = derive(f"{CAPACITY_2} --ucap 110% --adder 0,0,0,0,0,0,0,0,0,0,0,10")
    assert values(run)["sum of prices"] == "46.3"  # 42 × 110% + April's 1 × 10%


def test_drv_spreads_ten_years_value_over_the_ten_years_before(derive):
    found = values(derive(f"{DRV} --filed 0.10345"))  # 30 × 10 ÷ 2900 = 0.103448…
    hours = {step: int(value) for step, value in found.items() if step.startswith("hours")}
    assert hours == {f"hours, {year}": summer_drv_hours() for year in range(2016, 2026)}
    assert (found["ten years' value"], found["sum of hours"], found["result"]) == ("300", "2900", "agrees")


def test_nyseg_drv_counts_january_too(derive):
    hours = {year: summer_drv_hours() + january_drv_hours(year) for year in range(2016, 2026)}
    found = values(derive(DRV, utility="NYSEG"))
    assert {year: int(found[f"hours, {year}"]) for year in hours} == hours
    assert Decimal(found["derived rate"]) == round(Decimal(300) / sum(hours.values()), 10)


@pytest.mark.parametrize(
    ("filed", "rounded", "difference", "status"),
    [
        ("0.0232725", "0.0232725", "0.0000000", 0),
        ("0.023273", "0.023273", "0.000000", 0),  # the half goes up, not to the even digit
        ("0.023272", "0.023273", "-0.000001", 1),
        ("$0.023", "0.023", "0.000", 0),
        ("0.02300", "0.02327", "-0.00027", 1),  # trailing zeros are decimals
        ("1", "0", "1", 1),
    ],
)
def test_the_check_is_at_the_filed_decimals(derive, filed, rounded, difference, status):
    run = derive(f"{H_VALUE} --filed {filed}")
    found = values(run)
    assert (found["derived rate"], found["rounded rate"], found["difference"]) == ("0.0232725", rounded, difference)
    assert (run.status, found["result"]) == (status, ["agrees", "differs"][status])


def test_the_check_rounds_the_exact_rate_and_not_the_one_shown(derive):
    found = values(derive("h-value --environmental 0.01999999999999 --filed 0.01"))  # × 75% = 0.0149999999999925
    assert (found["derived rate"], found["result"]) == ("0.0150000000", "agrees")


def test_the_ledgers_rate_is_that_of_the_utility_zone_and_day(derive, ledger):
    ledger.load(
        rates=RATES + "RGE,capacity_1,GENESE,2026-06-01,0.01150\nRGE,capacity_1,GENESE,2026-07-01,0.01200\n"
        "RGE,capacity_1,,2026-06-01,0.02\nNYSEG,capacity_1,GENESE,2026-06-01,0.03"
    )
    events = ledger.event_count()

    def checked(options, *where):
        run = derive(f"{CAPACITY_1} {options}", *where)
        return values(run).get("filed rate"), run.status

    assert checked("--zone genese", "2026-06-30") == ("0.01150", 0)
    assert checked("--zone GENESE", "2026-07-01") == ("0.01200", 1)  # 0.0115 would round to 0.012
    assert checked("--zone GENESE", "2026-05-31") == (None, 0)
    assert checked("--zone WEST") == ("0.02", 1)
    assert checked("--zone GENESE", "2026-06-01", "NYSEG") == ("0.03", 1)
    assert checked("--filed 0.0115") == ("0.0115", 0)
    unzoned = derive(CAPACITY_1)
    assert (unzoned.status, "'--zone'" in unzoned.err, "GENESE" in unzoned.err) == (2, True, True)
    assert ledger.event_count() == events


def test_h_value_takes_the_environmental_rate_from_the_ledger(derive, ledger):
    ledger.load(rates=RATES + "RGE,environmental,,2025-01-01,0.03103\nRGE,h_value,,2026-01-01,0.02327")
    assert values(derive("h-value"))["result"] == "agrees"
    assert values(derive("h-value --environmental 0.04"))["difference"] == "-0.00673"  # 0.02327 - 0.03


def test_an_amended_window_counts_from_its_day(derive, ledger):
    ledger.load(
        terms=TERMS + "RGE,capacity_2_window,2026-05-01,06-24..09-15 14-18 weekdays\n"
        "RGE,drv_window,2026-05-01,07-01..07-10 14-15 daily\nRGE,drv_window,2027-01-01,12-25..12-25 14-18 weekdays"
    )
    assert values(derive(CAPACITY_2, "2026-04-30"))["hours, 2025"] == "240"  # 5 + 23 + 21 - 1 days
    assert values(derive(CAPACITY_2))["hours, 2026"] == str(summer_drv_hours())
    assert values(derive(CAPACITY_2, utility="NYSEG"))["hours, 2026"] == "240"
    assert values(derive(DRV))["derived rate"] == "1.5"  # 300 ÷ (10 years × 10 days × 2 hours)
    empty = derive(DRV, "2027-01-01")
    assert (empty.status, "no hours" in empty.err) == (2, True)


def test_it_needs_no_ledger_and_creates_none(derive, tmp_path, monkeypatch):
    assert derive(DRV).json[-1]["working"] == "no --filed, and there is no ledger"
    monkeypatch.delenv("HOSTBANK_DB")
    assert derive(DRV).status == 0
    assert list(tmp_path.iterdir()) == []


def test_formats(derive, hostbank):
    rows = list(csv.DictReader(derive(f"{H_VALUE} --filed 0.02", format_="csv").out.splitlines()))
    assert [row["value"] for row in rows] == ["0.0232725", "0.02", "0.02", "0.00", "agrees"]
    table = hostbank("derive", *H_VALUE.split(), "--utility", "RG&E", "--on", "2026-01-01").out.splitlines()
    assert " ".join(table[2].split()) == "derived rate environmental 0.03103 × 75% 0.0232725 $/kWh 26.B.6.ix.6"


@pytest.mark.parametrize(
    ("command", "where", "option", "cause"),
    [
        (f"{CAPACITY_1} --price -4", (), "--price", "below zero"),
        (f"{CAPACITY_1} --price NaN", (), "--price", "not a number"),
        (f"{CAPACITY_1} --ucap 1.08", (), "--ucap", "whole requirement"),
        (f"{CAPACITY_1} --adder 107", (), "--adder", "above 100%"),
        (f"{CAPACITY_1} --capacity-factor 0.35", (), "--capacity-factor", "write 35,"),
        (f"{CAPACITY_1} --kwh-per-kw 0", (), "--kwh-per-kw", "more than 0"),
        (f"{CAPACITY_1} --kwh-per-kw 1200", (), "--kwh-per-kw", "at most 744"),
        (f"{CAPACITY_1} --zone Ohio", (), "--zone", "GENESE"),
        (f"{CAPACITY_2} --prices 1,2,3", (), "--prices", "3 prices given"),
        (f"{CAPACITY_2} --adder 1,2,3", (), "--adder", "3 values given"),
        (f"{DRV} --filed 1e-3", (), "--filed", "not a number"),
        (f"{DRV} --db typo.db", (), "--db", "no ledger at typo.db"),
        (DRV, ("2026-13-01",), "--on", "not a date"),
        (DRV, ("2026-01-01", "ConEd"), "--utility", "NYSEG"),
        ("drv", (), "--per-kw-year", "Missing"),
        ("h-value", (), "--environmental", "no ledger"),
        (H_VALUE, ("2025-12-31",), "--on", "starts on 2026-01-01"),
        ("h-value", ("2026-01-01", "NYSEG"), "--utility", "no H-Value"),
    ],
)
def test_bad_usage_names_the_option_and_the_cause(derive, command, where, option, cause):
    run = derive(command, *where)
    assert (run.status, run.out) == (2, "")
    assert f"'{option}'" in run.err
    assert cause in run.err


def test_help_does_not_load_the_domain_or_the_database():
    code = "import sys, api.cli.deriving; sys.exit(bool({'pydantic', 'sqlalchemy', 'holidays'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_capability_year_starts_on_may_1(derive, ledger):
    ledger.load(terms=TERMS + "RGE,capacity_2_window,2026-05-01,05-01..05-01 14-18 weekdays")
    assert values(derive(CAPACITY_2))["hours, 2026"] == "5"  # a Friday, and a Saturday in 2027
