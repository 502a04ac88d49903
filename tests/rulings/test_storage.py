"""Stand-alone storage, and the four options of a hybrid facility (26.B.7.v; rulings: storage, hybrid)."""

import pytest

from tests.rulings.test_on_site import JULY_1, JULY_2, JULY_3, Sites
from tests.rulings.valuing import LEGACY, usd

# The kWh that each option takes off the injection of `hybrid`.
TAKEN = {"exclusive": 0, "controls": 0, "import_netting": 250, "default": 100}


@pytest.fixture
def s(ledger):
    s = Sites(ledger)
    s.rates(capacity_1="0.02", capacity_2="0.20", capacity_3=4, environmental="0.03", drv="0.50", lsrv=5)
    return s


def hybrid(s, name, option, *days, storage_kwh=250, consumed=100, **profile):
    """Each day it injects 1,000 kWh, of which 400 are in the afternoon window."""
    s.site(name, **{"storage_kw": 500, "storage_option": option} | profile)
    for day in days or [JULY_1]:
        s.host_bill(day, name, storage_kwh=storage_kwh)
        s.inject({f"{day} 10": 600, f"{day} 15": 400}, name)
        s.consume(name, {f"{day} 02": consumed})


def test_stand_alone_storage_is_on_alternative_3_without_the_environmental_component(s):
    s.declare("nyca_peak", "2023-07-27 17")
    for name, eligible_on in {"early": "2019-08-13", "late": "2019-08-14"}.items():
        hybrid(s, name, "", technology="storage", eligible_on=eligible_on, capacity_alternative=1)
        s.inject({"2023-07-27 17": 300}, name)
    s.request("late", "2024-01-01", "capacity_alternative", 2)
    s.request("late", "2024-01-02", "import_netting")
    s.settle(rejected=["late"])
    for name in ("early", "late"):
        assert s.components(name) == {"energy": 1000 * usd("0.10"), "capacity": 300 * 4, "drv": 400 * usd("0.50")}
        assert s.billed(name, "billed_kwh") == [100]
    assert [rule for _, _, rule in s.rejections()] == ["26.B.6.ii.iv", "26.B.7.v.d"]


def test_options_net_alternative_1_and_environmental_and_leave_the_rest(s):
    s.declare("lsrv_call", f"{JULY_1} 15", area="north")
    numerals = dict(zip(("i", "ii", "iii", "iv"), TAKEN.values(), strict=True))
    options = TAKEN | numerals | {"": TAKEN["default"]}
    for option in options:
        hybrid(s, f"p-{option}", option, lsrv_area="north")
    hybrid(s, "option-alone", "default", storage_kw="")
    hybrid(s, "no-storage", "", storage_kw="")
    s.settle()
    for option, taken in options.items():
        assert s.components(f"p-{option}") == {
            "energy": 1000 * usd("0.10"),
            "capacity": (1000 - taken) * usd("0.02"),
            "environmental": (1000 - taken) * usd("0.03"),
            "drv": 400 * usd("0.50"),
            "lsrv": 400 * 5 * 12 // 10,
        }
    assert s.earned("environmental", "option-alone") == [(1000 - 100) * usd("0.03")]
    assert s.earned("environmental", "no-storage") == [1000 * usd("0.03")]


def test_alternative_2_loses_all_the_consumption_from_its_window_and_alternative_3_none(s):
    s.rates(legacy_capacity_1="0.01", legacy_capacity_2="0.10")
    s.declare("nyca_peak", "2023-07-27 17")
    for option in TAKEN:
        hybrid(s, f"2-{option}", option, capacity_alternative=2)
        hybrid(s, f"3-{option}", option, capacity_alternative=3)
        s.inject({"2023-07-27 17": 300}, f"3-{option}")
    for alternative in (1, 2):
        hybrid(s, f"legacy-{alternative}", "import_netting", capacity_alternative=alternative, **LEGACY)
    s.settle()
    assert s.by_project("capacity") == {
        **{f"2-{option}": (400 - taken) * usd("0.20") for option, taken in TAKEN.items()},
        **{f"3-{option}": 300 * 4 for option in TAKEN},
        "legacy-1": (1000 - 250) * usd("0.01"),
        "legacy-2": (400 - 250) * usd("0.10"),
    }


def test_netting_stops_at_zero_and_does_not_carry_over(s):
    hybrid(s, "window", "import_netting", storage_kwh=401, capacity_alternative=2)
    hybrid(s, "just-under", "import_netting", storage_kwh=999)
    hybrid(s, "over", "default", consumed=5000)
    s.host_bill(JULY_2, "over")
    s.inject({f"{JULY_2} 10": 100}, "over")
    s.settle()
    assert s.earned("capacity", "window") == [0]
    assert s.earned("environmental", "window") == [(1000 - 401) * usd("0.03")]
    assert s.earned("environmental", "just-under") == [usd("0.03")]
    assert s.earned("environmental", "over") == [0, 100 * usd("0.03")]
    assert s.earned("energy", "over") == [100, 10]


def test_netting_comes_off_each_rate_in_proportion(s):
    s.rate("capacity_1", "0.06", on=JULY_2)
    s.site("P", storage_option="import_netting", kwh={f"{JULY_1} 10": 600, f"{JULY_2} 10": 400})
    s.host_bill(f"{JULY_1}..{JULY_2}", storage_kwh=250)
    s.settle()
    assert s.earned("capacity", "P") == [(600 - 150) * usd("0.02") + (400 - 100) * usd("0.06")]


def test_mtc_and_h_value_are_netted_and_the_community_credits_are_not(s):
    s.rates(mtc="0.04", community_credit="0.02", non_mass_market_credit="0.01", h_value="0.02")
    hybrid(s, "mtc", "import_netting", program="cdg", mtc_tranche=1, **LEGACY)
    s.account("plant", service_class="SC7", demand_kw=100)
    s.form({"a": 60, "plant": 40}, "mtc")
    hybrid(s, "community", "import_netting", program="cdg", community_credit_tranche=1)
    s.form({"b": 100}, "community")
    hybrid(s, "dam", "import_netting", "2026-01-05", program="cdg", technology="hydro", interconnected_on="2010-01-01")
    s.form({"c": 100}, "dam")
    s.settle()
    assert s.earned("mtc", "mtc") == [(1000 - 250) * usd("0.04") * usd("0.60")]
    assert s.earned("non_mass_market_credit", "mtc") == [1000 * usd("0.01") * usd("0.40")]
    assert s.earned("community_credit", "community") == [1000 * usd("0.02")]
    assert s.earned("h_value", "dam") == [(1000 - 250) * usd("0.02")]


def test_import_netting_waits_for_the_storage_meter_if_there_is_injection(s):
    hybrid(s, "P", "import_netting", storage_kwh="")
    hybrid(s, "zero", "import_netting", storage_kwh=0)
    hybrid(s, "default", "default", storage_kwh="")
    s.site("idle", JULY_1, storage_option="import_netting")
    s.settle(held="P")
    assert s.cited("held") == [("P", "26.B.7.v.d.iii")]
    assert s.components() == {}
    assert s.earned("environmental", "zero") == [1000 * usd("0.03")]
    s.tables["bills"][0]["storage_kwh"] = 250
    s.settle(correct="the storage meter was read")
    assert s.earned("environmental", "P") == [(1000 - 250) * usd("0.03")]


def test_change_to_import_netting_starts_with_a_period_once_the_meter_is_in(s):
    hybrid(s, "exclusive", "exclusive", JULY_1, JULY_2, JULY_3)
    hybrid(s, "controls", "controls", JULY_1, JULY_2, JULY_3)
    s.site("mid-period", storage_option="controls", kwh={f"{JULY_2} 10": 1000})
    s.host_bill(f"{JULY_1}..{JULY_2}", "mid-period", storage_kwh=250)
    s.settle()
    s.request("exclusive", JULY_2, "import_netting")
    s.request("controls", "2024-06-01", "import_netting", effective_on=JULY_3)
    s.request("mid-period", JULY_2, "import_netting")
    s.settle()
    whole, netted = 1000 * usd("0.03"), (1000 - 250) * usd("0.03")
    assert s.earned("environmental", "exclusive") == [whole, netted, netted]
    assert s.earned("environmental", "controls") == [whole, whole, netted]
    assert s.earned("environmental", "mid-period") == [whole]


def test_change_is_made_once_and_only_from_the_first_two_options(s):
    hybrid(s, "default", "")
    hybrid(s, "netting", "import_netting")
    hybrid(s, "none", "", storage_kw="")
    hybrid(s, "nyseg", "default", utility="NYSEG")
    hybrid(s, "twice", "exclusive")
    s.request("twice", "2024-01-01", "import_netting", effective_on=JULY_2)
    names = ("default", "netting", "none", "nyseg", "twice")
    for name in names:
        s.request(name, "2024-02-01", "import_netting")
    s.settle(rejected=names)
    assert s.rejections() == [(n, "2024-02-01", "40.B.7.v.d" if n == "nyseg" else "26.B.7.v.d") for n in names]
    assert s.earned("environmental", "default") == [(1000 - 100) * usd("0.03")]
    assert s.earned("environmental", "twice") == [1000 * usd("0.03")]
