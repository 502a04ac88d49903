"""The Customer Benefit Contribution (26.C.1; ruling: cbc)."""

import csv

import pytest

from tests.rulings.test_on_site import HOME, JULY_1, JULY_2, JULY_3, SHOP, Sites
from tests.rulings.valuing import usd

OLD = {"interconnected_on": "2021-12-31"}


@pytest.fixture
def s(ledger):
    return Sites(ledger)


def roof(s, name, *periods, **profile):
    """8 kW DC on a home, interconnected on the first day that owes."""
    usual = {"host": HOME, "ac_kw": 6, "dc_kw": 8, "eligible_on": "2021-10-01", "interconnected_on": "2022-01-01"}
    s.site(name, *periods, **usual | profile)


def feed(hostbank, *columns):
    run = hostbank("feed", "--format", "csv")
    assert run.status == 0, run.err
    return [tuple(line[column] for column in columns) for line in csv.DictReader(run.out.splitlines())]


def test_owed_by_mass_market_on_site_solar_wind_and_micro_hydro_from_2022(unchecked):
    s = Sites(unchecked)
    s.rates(cbc="1.25")
    s.rate("cbc", "1.25", utility="NYSEG")
    owing = {
        "solar": {},
        "shop": {"host": SHOP},
        "nyseg": {"utility": "NYSEG"},
        "phase-one": {"compensation": "phase_one"},
        **{technology: {"technology": technology} for technology in ("wind", "farm_wind", "micro_hydro", "hydro")},
    }
    exempt = {
        "2021": OLD,
        "demand-billed": {"host": {}},
        "standby": {"host": HOME | {"service_class": "SC14"}},
        "nyseg-standby": {"host": HOME | {"service_class": "SC11"}, "utility": "NYSEG"},
        "grandfathered": {"compensation": "grandfathered", "eligible_on": "2017-01-01"},
        **{program: {"program": program, "host": SHOP} for program in ("cdg", "remote_crediting")},
        **{kind: {"technology": kind} for kind in ("fuel_cell", "farm_waste", "micro_chp", "storage")},
    }
    for name, profile in (owing | exempt).items():
        roof(s, name, JULY_1, **profile)
    s.settle()
    charged = {account: usd(cbc) for account, cbc in s.ledger.rows("bills", "account", "cbc") if cbc}
    assert charged == {f"{name}-host": 8 * usd("1.25") for name in owing}
    assert s.cited("cbc_unknown") == []


def test_charge_is_kw_dc_times_the_rate_of_the_compensation_and_class(unchecked):
    s = Sites(unchecked)
    for key, rate in {"value_stack:SC1": "0.55", "phase_one:SC1": "1.10", "value_stack:SC2": "0.70"}.items():
        s.rate("cbc", rate, key=key)
    roof(s, "stack", JULY_1)
    roof(s, "phase-one", JULY_1, compensation="phase_one")
    roof(s, "shop", JULY_1, host=SHOP)
    roof(s, "battery", JULY_1, storage_kw=5)
    roof(s, "half-cent", JULY_1, dc_kw="7.5")
    roof(s, "opts-in", JULY_1, JULY_2, compensation="phase_one")
    s.request("opts-in", JULY_2, "value_stack")
    s.settle()
    assert s.billed("stack", "cbc") == s.billed("battery", "cbc") == [8 * usd("0.55")]
    assert s.billed("phase-one", "cbc") == [8 * usd("1.10")]
    assert s.billed("shop", "cbc") == [8 * usd("0.70")]
    assert s.billed("half-cent", "cbc") == [usd("4.13")]  # 7.5 × 0.55 = 4.125
    assert s.billed("opts-in", "cbc") == [8 * usd("1.10"), 8 * usd("0.55")]


def test_rate_and_customer_are_those_of_the_last_day_of_the_period(unchecked):
    s = Sites(unchecked)
    s.rate("cbc", 1)
    s.rate("cbc", 2, on="2024-01-01")
    roof(s, "before", "2023-12-30..2023-12-31")
    roof(s, "across", "2023-12-31..2024-01-01")
    roof(s, "grows", "2023-12-29", "2023-12-30..2023-12-31")
    s.account("grows-host", service_class="SC7", demand_kw=30, effective_on="2023-12-31")
    s.settle()
    assert [s.billed(name, "cbc") for name in ("before", "across", "grows")] == [[8 * 1], [8 * 2], [8 * 1, None]]


def test_owed_only_on_bills_of_the_term(unchecked):
    s = Sites(unchecked)
    s.rates(cbc=1)
    roof(s, "stack", "2021-12-31", "2022-01-01", "2046-12-31", "2047-01-01")
    roof(s, "phase-one", "2041-12-31", "2042-01-01", compensation="phase_one")
    s.settle()
    assert s.billed("stack", "cbc") == [None, 8, 8, None]
    assert s.billed("phase-one", "cbc") == [8, None]


def test_choosing_standby_ends_it_with_the_annual_period(unchecked):
    s = Sites(unchecked)
    s.rates(cbc=1)
    roof(s, "P", "2023-12-31", "2024-01-01", compensation="phase_one")
    s.request("P", "2023-06-01", "service_class", "standby")
    s.settle()
    assert s.billed("P", "cbc") == [8, None]


def test_expansions_add_only_to_a_system_that_owes(unchecked):
    s = Sites(unchecked)
    s.rates(cbc=1)
    for name, profile in {"new": {}, "old": OLD}.items():
        roof(s, name, JULY_1, JULY_2, JULY_3, **profile)
        s.request(name, JULY_2, "expansion", 3)
        s.request(name, JULY_3, "expansion", "0.5")
    s.settle()
    assert s.billed("new", "cbc") == [8, 8 + 3, 8 + 3 + usd("0.5")]
    assert s.billed("old", "cbc") == [None, None, None]


def test_replacement_from_2022_owes_on_the_new_system_and_its_expansions(unchecked):
    s = Sites(unchecked)
    s.rates(cbc=1)
    for name, day in {"2021": "2021-12-31", "2022": "2022-01-01", "later": JULY_2}.items():
        roof(s, name, JULY_1, JULY_2, JULY_3, eligible_on="2019-01-01", interconnected_on="2019-06-01")
        s.request(name, "2020-01-01", "expansion", 100)  # goes with the old system
        s.request(name, day, "replacement", 10)
        s.request(name, JULY_3, "expansion", 2)
    roof(s, "shrinks", JULY_1, JULY_2)
    s.request("shrinks", JULY_2, "replacement", 5)
    s.settle()
    assert s.billed("2021", "cbc") == [None, None, None]
    assert s.billed("2022", "cbc") == [10, 10, 10 + 2]
    assert s.billed("later", "cbc") == [None, 10, 10 + 2]
    assert s.billed("shrinks", "cbc") == [8, 5]


def test_system_cannot_change_before_it_is_interconnected(unchecked):
    s = Sites(unchecked)
    s.rates(cbc=1)
    roof(s, "P", JULY_1)
    s.request("P", "2021-12-31", "replacement", 20)
    s.request("P", "2022-01-01", "expansion", 4)
    s.request("P", "2022-01-02", "expansion", 1)
    s.settle(rejected="P")
    assert s.rejections() == [("P", "2021-12-31", "26.C.1.a"), ("P", "2022-01-01", "26.C.1.a")]
    assert s.billed("P", "cbc") == [8 + 1]


def test_no_credit_offsets_it_and_the_feed_bills_it_once(s, hostbank):
    s.rates(cbc=1)
    s.site("remote", JULY_1, program="remote_crediting", kwh={f"{JULY_1} 10": 1000})
    for name, kwh in {"rich": 500, "poor": 50}.items():
        roof(s, name, kwh={f"{JULY_2} 10": kwh})
        s.host_bill(JULY_2, name, charges=20)
    s.consume("poor", {f"{JULY_2} 02": 70})
    s.form({"poor-host": 100}, "remote")
    s.settle()
    assert s.banks("rich") == {"rich-host": 50 - 20}
    assert s.banks("remote") == {"poor-host": 100 - (20 - 5)}
    assert [s.billed("poor", column) for column in ("charges", "applied", "cbc")] == [[20], [20], [8]]
    lines = [line[1:] for line in feed(hostbank, "account", "applied", "cbc", "billed_kwh") if line[0] == "poor-host"]
    assert [sum(usd(cell or 0) for cell in column) for column in zip(*lines, strict=True)] == [20, 8, 70]


def test_unknown_charge_is_blank_and_an_exception_and_holds_no_credit(s, hostbank):
    s.rate("cbc", 1, key="value_stack:SC1")
    kwh = {f"{JULY_1} 10": 100}
    roof(s, "no-kw", JULY_1, dc_kw="", kwh=kwh)
    s.request("no-kw", "2023-01-01", "expansion", 3)  # 3 kW more than an unknown size is still unknown
    roof(s, "no-rate", JULY_1, host=SHOP, kwh=kwh)
    roof(s, "nyseg", JULY_1, utility="NYSEG", kwh=kwh)
    s.settle()
    assert s.cited("cbc_unknown") == [("no-kw", "26.C.1.e"), ("no-rate", "26.C.1.e"), ("nyseg", "40.C.1.e")]
    for name in ("no-kw", "no-rate", "nyseg"):
        assert s.billed(name, "cbc") == [None]
        assert s.banks(name) == {f"{name}-host": 10}
    assert feed(hostbank, "cbc") == [("",)] * 3


def test_rate_of_zero_is_no_charge_and_no_exception(s, hostbank):
    s.rates(cbc=0)
    roof(s, "P", JULY_1, kwh={f"{JULY_1} 10": 100})
    s.settle()
    assert s.cited("cbc_unknown") == []
    assert (s.billed("P", "cbc"), feed(hostbank, "cbc")) == ([None], [("",)])


def test_late_rate_and_late_expansion_reach_the_feed_as_adjustments(s, hostbank):
    roof(s, "P", JULY_1)
    s.settle()
    s.rates(cbc=1)
    s.settle()
    assert s.cited("cbc_unknown") == []
    s.request("P", "2024-06-01", "expansion", 3)
    s.settle()
    assert s.billed("P", "cbc") == [8 + 3]
    assert feed(hostbank, "type", "cbc") == [("original", ""), ("adjustment", "8.00"), ("adjustment", "3.00")]
