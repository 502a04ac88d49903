"""RG&E's Service Classification 5. Periods are one day long unless a test says otherwise."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal as D  # noqa: N817

import pytest

from domain.programs.buy_back import filed
from domain.submission import RefusedError
from tests.net_metering.scenario import rate_rows
from tests.programs.sites import ProgramScenario, verified_ledger
from tests.rulings.valuing import NEW_YORK, instant
from tests.workflows.test_explain import explain_everything

DAY = "2025-07-08"
UCAP, CAPACITY_3 = D("3.50"), D("4.25")
RATES = {
    ("ucap", "GENESE"): {"2019-01-01": UCAP, "2026-08-01": 9},
    ("capacity_3", "GENESE"): CAPACITY_3,
    ("loss_factor", ""): "1.05",
    ("capacity_1", ""): "0.01",
    ("environmental", ""): "0.03",
    ("drv", ""): "0",
}
# $/MWh on any day, by the hour and the bus: (day-ahead, real-time). A blank bus is the zone.
PRICES = {
    3: {"": (10, -40)},
    12: {"": (50, 70), "A": (54, 75), "B": (56, 72)},
    13: {"": (60, 20), "A": (66, 21), "B": (61, 25)},
}
PEAK = {"utility": "RGE", "kind": "nyca_peak", "start": "2024-07-08T12:00-04:00", "hours": 1}
CUSTOMER, MAKE_WHOLE, DEMAND = "buy_back_customer", "buy_back_make_whole", "buy_back_demand"


class Plant(ProgramScenario):
    def plant(self, service_class="SC5", **columns):
        usual = {"compensation": "buy_back", "technology": "hydro", "ac_kw": 100, "rate_class": "SC7"}
        self.project(host={"service_class": service_class}, **usual | columns)

    def hour(self, sent, scheduled=None, day=DAY, hour=12, used=0, zone="GENESE", **columns):
        """With its prices, if it is in GENESE. `sent=None` leaves the hour unread."""
        start = instant(f"{day} {hour:02}").astimezone(NEW_YORK).isoformat()
        if sent is not None:
            self.add("reads", account="P", start=start, minutes=60, delivered_kwh=used, received_kwh=sent, **columns)
        if scheduled is not None:
            self.add("schedules", project="p", start=start, scheduled_kwh=scheduled)
        for bus, (day_ahead, real_time) in PRICES[hour].items() if zone == "GENESE" else ():
            self.price("day_ahead", day_ahead, bus, day, hour)
            self.price("real_time", real_time, bus, day, hour)

    def price(self, market, lbmp, bus="", day=DAY, hour=12, zone="GENESE"):
        start = instant(f"{day} {hour:02}").astimezone(NEW_YORK)
        if market == "day_ahead" and not bus:
            self.add("prices", **{"Time Stamp": f"{start:%m/%d/%Y %H:%M}", "Name": zone, "LBMP ($/MWHr)": lbmp})
        else:
            self.add("bus_prices", zone=zone, bus=bus, market=market, start=start.isoformat(), lbmp=lbmp)

    def period(self, first=DAY, last=None, **columns):
        self.bill((first, last or first), "", "", **columns)

    def selling(self, *days):
        """1 MWh at $70 on each day, in a period of its own."""
        for day in days:
            self.hour(1000, day=day)
            self.period(day)

    def paid(self):
        return [D(paid) for (paid,) in self.rows("payments", "paid")]

    def component(self, name):
        rows = self.rows("values", "period_end", "component", "amount")
        return {end: D(amount) for end, component, amount in rows if component == name}

    def charges(self, period_end=DAY):
        found = Counter()
        for end, source, kind, amount in self.rows("entries", "period_end", "from", "kind", "amount"):
            found[kind] += D(amount) * (end == period_end and source.startswith("customer"))
        return {kind: amount for kind, amount in found.items() if amount}


@pytest.fixture(scope="module")
def shared():
    with verified_ledger(rates=rate_rows(RATES), hours=[PEAK]) as ledger:
        yield ledger


@pytest.fixture
def s(shared):
    return Plant(shared)


@pytest.fixture
def alone(ledger):
    """For a test that changes a rate or a price."""
    return Plant(ledger)


# Energy


@pytest.mark.parametrize(
    ("bus", "noon", "one"),
    [("lowest", (54, 72), (61, 21)), ("A", (54, 75), (66, 21)), ("", (50, 70), (60, 20))],
    ids=["without its PTID", "with a PTID", "not eligible for one"],
)
def test_energy_is_the_schedule_at_day_ahead_prices_and_the_difference_in_real_time(s, bus, noon, one):
    s.plant(bus=bus)
    s.hour(3000, 2000)
    s.hour(500, 1000, hour=13)
    s.period()
    s.settle()
    energy = noon[0] * 2 + noon[1] * (3 - 2) + one[0] * 1 + one[1] * (D("0.5") - 1)  # with no loss factor
    assert (s.values(DAY), s.paid()) == ({"energy": energy}, [energy])


def test_energy_without_a_schedule_is_the_net_injection_in_real_time(s):
    s.plant()
    s.hour(1500, used=500)
    s.hour(100, used=400, hour=13)  # its consumption is bought under its other class
    s.period()
    s.settle()
    assert s.values(DAY) == {"energy": 70}


def test_energy_that_was_scheduled_and_not_delivered_is_bought_back_in_real_time(s):
    s.plant()
    s.hour(0, 1000, hour=13)
    s.period()
    s.settle()
    assert s.values(DAY) == {"energy": 60 - 20}


def test_energy_is_rounded_once_for_the_period(s):
    s.plant()
    s.hour("0.06")  # 0.42 of a cent
    s.hour("0.2", hour=13)  # 0.4 of a cent
    s.period()
    s.settle()
    assert s.paid() == [D("0.01")]


def test_an_hour_without_an_actual_read_is_neither_paid_nor_charged_until_it_has_one(s):
    s.plant()
    s.hour(None, 1000)
    s.hour(1000, 1000, hour=13, quality="estimated")
    s.period()
    s.settle()
    assert (s.values(DAY), s.exceptions("estimated_reads", "rule")) == ({}, ["SC5"])
    assert set(s.exceptions("missing_reads", "rule")) == {"SC5"}
    s.hour(1000)
    s.settle()
    assert s.paid() == [50]


def test_incurred_costs_come_off_the_payment(s):
    s.plant()
    s.hour(1000)
    s.period(incurred_costs="12.34", ucap_kw=10)
    s.settle()
    assert s.values(DAY) == {"energy": 70, "incurred_costs": D("-12.34"), "capacity": 10 * UCAP}
    assert s.paid() == [70 - D("12.34") + 35]


def test_a_total_below_zero_is_charged_and_never_carried(s):
    s.plant("SC3")
    s.hour(1000, hour=3)
    s.period(incurred_costs=5, ucap_kw=2)
    s.selling("2025-07-09")
    s.settle()
    assert (s.charges(), s.paid()) == ({"buy_back_shortfall": 40 + 5 - 2 * UCAP}, [70])
    assert s.explained("2025-07-10", "charged") == 38


def test_the_payment_is_kept_apart_from_the_bill_and_the_charges(s):
    s.plant()
    s.hour(1000)
    s.period(charges=500)
    s.settle()
    assert (s.paid(), s.credits(), s.dollars()) == ([70], [0], {})
    assert s.amounts("charged") == {"2025-07-10": 162 + 100 * D("1.62")}


def test_the_usage_is_left_to_the_billing_system(s):
    s.plant()
    s.bill((DAY, DAY), 300, "")
    s.settle()
    assert s.billed() == [None]


def test_days_before_interconnection_are_not_bought(s):
    s.plant(interconnected_on=DAY)
    s.hour(1000, day="2025-07-07")
    s.hour(2000)
    s.period("2025-07-06")
    s.period("2025-07-07", DAY)
    s.settle()
    assert (s.component("energy"), s.charges("2025-07-06")) == ({DAY: 140}, {})


# What is missing


@pytest.mark.parametrize(
    ("zone", "bus", "missing", "words"),
    [
        ("WEST", "", "day_ahead", "no WEST day-ahead price"),
        ("NORTH", "", "real_time", "no NORTH real-time price"),
        ("CENTRL", "A", "day_ahead", "no CENTRL bus A day-ahead price"),
        ("CAPITL", "lowest", "real_time", "no CAPITL bus real-time price"),
    ],
)
def test_a_missing_price_holds_the_period_and_those_after_it(s, zone, bus, missing, words):
    own, other = ("A", "") if bus else ("", "A")
    s.plant(zone=zone, bus=bus)
    s.hour(2000, 1000, zone=zone)
    s.price("real_time" if missing == "day_ahead" else "day_ahead", 30, own, zone=zone)
    s.price(missing, 999, other, zone=zone)  # the zone's price never stands in for a bus's, nor the reverse
    s.period()
    s.period("2025-07-09")
    s.settle()
    [detail] = s.exceptions("held")
    assert (words in detail, s.exceptions("held", "rule"), s.rows("entries", "kind")) == (True, ["SC5"], [])
    s.price(missing, 45, own, zone=zone)
    s.settle()
    assert (s.paid(), s.exceptions("held"), len(s.amounts("charged"))) == ([30 + 45], [], 2)


def test_a_price_that_multiplies_nothing_is_not_needed(s):
    s.plant(zone="MHK VL")
    s.hour(1000, 1000, zone="MHK VL")
    s.price("day_ahead", 33, zone="MHK VL")
    s.period()
    s.settle()
    assert s.paid() == [33]


def test_a_missing_capacity_price_holds_the_period(alone):
    alone.plant()
    alone.hour(1000)
    alone.period(ucap_kw=10)
    alone.settle()
    assert (alone.paid(), alone.exceptions("held", "rule")) == ([], ["SC5"])
    assert "no ucap rate for GENESE" in alone.exceptions("held")[0]
    alone.rates({("ucap", "GENESE"): 2})
    alone.settle()
    assert alone.paid() == [70 + 10 * 2]


def test_a_corrected_price_or_schedule_restates_the_payment(alone):
    alone.plant(bus="lowest")
    alone.hour(3000, 2000)
    alone.period()
    alone.settle()
    alone.price("real_time", 10, "C")  # a bus that was not on file
    alone.settle()
    assert alone.paid() == [2 * 54 + 1 * 10]
    alone.add("schedules", project="p", start=f"{DAY}T12:00-04:00", scheduled_kwh=3000)
    alone.settle("the wrong day's schedule")
    assert alone.rows("payments", "paid", "as_issued") == [("162.00", "180.00")]  # 3 × 54, and 2 × 54 + 72
    assert explain_everything(alone.ledger)[0] >= {"energy", "buy_back_payment", CUSTOMER, DEMAND}


# Capacity


def test_capacity_is_paid_at_the_price_of_the_periods_last_day(s):
    s.plant()
    s.period("2026-07-30", ucap_kw="80.5")
    s.period("2026-07-31", "2026-08-01", ucap_kw="80.5")
    s.period("2026-08-02")  # NYISO recognised none
    s.settle()
    assert s.component("capacity") == {"2026-07-30": D("80.5") * UCAP, "2026-08-01": D("80.5") * 9}


@pytest.mark.parametrize(
    ("contract", "renewal", "bought"),
    [
        ("2019-07-01", None, 5000),
        ("2019-06-30", None, 7000),
        ("2010-01-01", "2019-06-30", 7000),
        ("2010-01-01", "2019-07-01", 5000),
        ("2010-01-01", DAY, 5000),
        ("2010-01-01", "2025-07-09", 7000),
    ],
)
def test_capacity_is_limited_to_5_mw_but_for_an_older_contract(s, contract, renewal, bought):
    s.plant(ac_kw=9000, eligible_on=contract)
    if renewal:
        s.request(renewal, "renewal")
    s.period(ucap_kw=7000)
    s.settle()
    assert s.values(DAY) == {"capacity": bought * UCAP}


def test_capacity_is_limited_from_the_first_kw_above_5_mw(s):
    s.plant(ac_kw=9000, eligible_on="2019-07-01")
    s.period(ucap_kw=5001)
    s.settle()
    assert s.values(DAY) == {"capacity": 5000 * UCAP}


def elect_alternative_3(s, renewed_on="2023-10-14", asked_on=DAY, value=3, **columns):
    s.plant(**columns)
    s.request(renewed_on, "renewal")
    s.request(asked_on, "capacity_alternative", value)


@pytest.mark.parametrize(("peak_kwh", "bought"), [(60, 60), (6000, 5000)])
def test_alternative_3_pays_on_last_years_peak_hour_from_the_next_period(s, peak_kwh, bought):
    elect_alternative_3(s, ac_kw=9000)
    s.hour(peak_kwh, day="2024-07-08")
    s.period("2025-07-07", DAY, ucap_kw=10)
    s.period("2025-07-09", ucap_kw=10)
    s.settle()
    assert s.component("capacity") == {DAY: 10 * UCAP, "2025-07-09": bought * CAPACITY_3}


@pytest.mark.parametrize(("interconnected_on", "kw"), [("2024-01-01", 60), ("2024-01-02", 0), ("2025-01-01", 0)])
def test_alternative_3_needs_the_plant_to_have_run_on_the_day_of_the_peak(alone, interconnected_on, kw):
    alone.rates(RATES)
    alone.add("hours", **PEAK | {"start": "2024-01-01T12:00-05:00"})
    elect_alternative_3(alone, interconnected_on=interconnected_on)
    alone.hour(60, day="2024-01-01")
    alone.period()
    alone.settle()
    assert (alone.cited(), alone.exceptions("held")) == ([], [])
    assert alone.component("capacity").get(DAY, 0) == kw * CAPACITY_3


@pytest.mark.parametrize("change", [{"renewed_on": "2023-10-13"}, {"technology": "biogas"}, {"value": 2}], ids=str)
def test_alternative_3_needs_a_later_renewal_and_a_generator_that_cannot_be_dispatched(s, change):
    elect_alternative_3(s, **change)
    s.period(ucap_kw=10)
    s.settle()
    assert (s.cited(), s.values(DAY)) == (["SC5"], {"capacity": 10 * UCAP})


def test_alternative_3_reports_a_missing_peak_read_and_waits_for_a_missing_peak_hour(s):
    elect_alternative_3(s)
    s.period(ucap_kw=10)
    s.period("2026-01-05", ucap_kw=10)
    s.settle()
    assert (s.component("capacity"), s.exceptions("missing_peak_read", "rule")) == ({}, ["SC5"])
    assert "no NYCA peak hour is on file for 2025" in s.exceptions("held")[0]
    s.hour(60, day="2024-07-08")
    s.settle()
    assert (s.component("capacity"), s.exceptions("missing_peak_read")) == ({DAY: 60 * CAPACITY_3}, [])


# Charges

# Leaves 182 and 182.1 as printed: from 01/01/2024, 05/01/2024 and 05/01/2025.
PRINTED = """
SC1                              23.00    23.00    23.00    0.00   0.00   0.00   0.40  0.47  0.56
SC2                              23.00    23.00    23.00    0.00   0.00   0.00   0.40  0.47  0.54
SC3                             401.00   401.00   401.00    0.00   0.00   0.00   1.44  1.64  1.86
SC7                             150.00   156.0    162.00    0.00   0.00   0.00   1.26  1.43  1.62
SC8:secondary                  1350.00  1525.00  1725.00   26.12  26.12  26.12   0.00  0.00  0.00
SC8:substation                 2975.00  3400.00  3875.00   68.12  68.12  68.12   0.00  0.00  0.00
SC8:primary                    1700.00  1925.00  2175.00   33.69  33.69  33.69   3.17  3.63  4.13
SC8:subtransmission_industrial 3250.00  3750.00  4300.00   85.53  85.53  85.53   0.00  0.00  0.00
SC8:subtransmission_commercial 3100.00  3525.00  4050.00   79.20  79.20  79.20   0.00  0.00  0.00
SC8:transmission               4925.00  5600.00  6400.00    0.00   0.00   0.00   0.00  0.00  0.00
"""


@pytest.mark.parametrize("line", PRINTED.strip().splitlines(), ids=lambda line: line.split()[0])
def test_the_shipped_charges_are_the_printed_ones(line):
    rate_class, *printed = line.split()
    starts = [date(2024, 1, 1), date(2024, 5, 1), date(2025, 5, 1), date(2026, 5, 1)]
    for days in (starts[:3], [start - timedelta(1) for start in starts[1:]]):
        shipped = [filed(charge, rate_class, day)[1] for charge in (CUSTOMER, MAKE_WHOLE, DEMAND) for day in days]
        assert shipped == [D(cell) for cell in printed]
    assert filed(MAKE_WHOLE, rate_class, starts[3])[1] == 0
    assert [filed(charge, rate_class, date(2023, 12, 31)) for charge in (CUSTOMER, MAKE_WHOLE, DEMAND)] == [None] * 3


def test_charges_go_by_the_periods_last_day_and_the_make_whole_charge_expires(s):
    s.plant(rate_class="SC8:primary")
    for period in (("2024-04-30",), ("2025-04-30", "2025-05-01"), ("2026-04-30",), ("2026-05-01",)):
        s.period(*period)
    s.settle()
    latest = {CUSTOMER: 2175, DEMAND: 100 * D("4.13")}
    assert s.charges("2024-04-30") == {CUSTOMER: 1700, MAKE_WHOLE: D("33.69"), DEMAND: 100 * D("3.17")}
    assert s.charges("2025-05-01") == s.charges("2026-04-30") == latest | {MAKE_WHOLE: D("33.69")}
    assert s.charges("2026-05-01") == latest


@pytest.mark.parametrize(
    ("service_class", "standby_kw", "charges"),
    [
        ("SC5", "", {CUSTOMER: 162, DEMAND: 80 * D("1.62")}),
        ("SC14", 30, {DEMAND: (80 - 30) * D("1.62")}),
        ("SC14", 90, {}),
        ("SC7", "", {}),
    ],
)
def test_who_pays_depends_on_the_other_service_that_it_takes(s, service_class, standby_kw, charges):
    s.plant(service_class, contract_kw=80, standby_kw=standby_kw)
    s.period()
    s.settle()
    assert (s.charges(), s.exceptions("charge_unknown")) == (charges, [])


def test_contract_demand_rises_to_the_highest_measured_and_falls_only_by_a_correction(s):
    ends = ["2025-06-10", "2025-07-10", "2025-09-10"]
    s.plant(contract_kw=80)
    for end, peak_kw in zip(ends, (70, 95, 60), strict=True):
        s.period(end, peak_kw=peak_kw)
        s.settle()
    assert [s.charges(end)[DEMAND] for end in ends] == [kw * D("1.62") for kw in (80, 95, 95)]
    s.period(ends[1], peak_kw=85)
    s.settle("misread")
    assert [s.charges(end)[DEMAND] for end in ends] == [kw * D("1.62") for kw in (80, 85, 85)]


STORAGE = {"technology": "storage", "interconnected_on": "2026-03-01"}


@pytest.mark.parametrize(
    ("columns", "end", "exempt"),
    [
        (STORAGE | {"eligible_on": "2025-12-31"}, "2041-02-28", True),
        (STORAGE | {"eligible_on": "2025-12-31"}, "2041-03-01", False),
        (STORAGE | {"eligible_on": "2026-01-01"}, "2026-06-01", False),
        ({"technology": "solar", "storage_kw": 50}, DAY, False),  # not stand-alone
        ({"non_wires_on": "2022-03-16"}, "2030-12-31", True),  # in service on 2016-01-01
        ({"non_wires_on": "2022-03-16"}, "2031-01-01", False),
        ({"non_wires_on": "2022-03-15"}, DAY, False),
        ({"non_wires_on": "2025-07-09"}, DAY, False),
    ],
)
def test_storage_and_non_wires_projects_pay_no_demand_charge_for_15_years(s, columns, end, exempt):
    s.plant(**columns)
    s.period(end)
    s.settle()
    assert s.charges(end) == {CUSTOMER: 162} | ({} if exempt else {DEMAND: 100 * D("1.62")})


@pytest.mark.parametrize(
    ("columns", "day", "words"),
    [
        ({"rate_class": ""}, DAY, "no rate_class"),
        ({"service_class": "SC14"}, DAY, "no standby_kw"),
        ({}, "2023-12-31", "rate for SC7 is in effect"),
    ],
)
def test_an_unknown_charge_is_an_exception_and_holds_no_payment(s, columns, day, words):
    s.plant(**columns)
    s.selling(day)
    s.settle()
    assert (s.paid(), s.charges(day)) == ([70], {})
    assert {words in detail for detail in s.exceptions("charge_unknown")} == {True}


def test_an_imported_charge_holds_until_a_later_shipped_one(alone):
    ends = ["2023-12-31", "2024-01-01", "2026-06-01"]
    alone.plant()
    for end in ends:
        alone.period(end)
    alone.settle()
    alone.rates({(CUSTOMER, "SC7"): {"2023-01-01": 140, "2026-05-01": 170}})
    alone.settle()
    assert [alone.charges(end)[CUSTOMER] for end in ends] == [140, 150, 170]


# Elections


@pytest.mark.parametrize(("asked_on", "bought"), [("2024-08-01", 1), ("2024-08-02", 2)])
def test_wholesale_starts_on_the_may_1_after_august_1(s, asked_on, bought):
    days = ["2025-04-30", "2025-05-01", "2026-05-01"]
    s.plant()
    s.request(asked_on, "wholesale")
    s.selling(*days)
    s.settle()
    assert (list(s.component("energy")), len(s.amounts("charged")), s.cited()) == (days[:bought], bought, [])


def test_wholesale_ends_by_the_same_notice_even_within_a_period(s):
    s.plant()
    s.request("2023-07-01", "wholesale")
    s.request("2024-08-01", "leave_wholesale")
    s.hour(5000, day="2025-04-30")
    s.hour(1000, day="2025-05-01")
    s.period("2025-04-30", "2025-05-01")
    s.settle()
    assert (s.paid(), s.cited()) == ([70], [])


@pytest.mark.parametrize(
    ("started", "last", "after"),
    [("2016-01-01", "2025-07-08", "2025-07-09"), ("2024-09-01", "2025-08-31", "2025-09-01")],
)
def test_notice_ends_service_after_30_days_and_not_within_the_first_year(s, started, last, after):
    s.plant(interconnected_on=started)
    s.selling(last, after)
    s.settle()
    s.request("2025-06-09", "leave_buy_back")
    s.settle()
    assert (s.component("energy"), s.charges(after)) == ({last: 70}, {})


def test_notice_is_given_once_and_no_renewal_undoes_it(s):
    s.plant()
    s.request("2025-06-01", "leave_buy_back")
    s.request("2025-06-02", "renewal")
    s.request("2025-06-20", "leave_buy_back")
    s.selling(DAY)
    s.settle()
    assert (s.cited(), s.paid()) == (["SC5", "SC5"], [])


def test_the_value_stack_takes_over_with_the_next_period(s):
    s.plant(technology="solar")
    s.request(DAY, "value_stack")
    s.request("2025-07-20", "leave_buy_back")
    s.hour(1000)
    s.period("2025-07-07", DAY)
    s.selling("2025-07-09")
    s.settle()
    stack = {"energy": 50 * D("1.05"), "capacity": 10, "environmental": 30}  # day-ahead, and with losses
    assert (s.paid(), s.values("2025-07-09"), s.charges("2025-07-09").keys() & {CUSTOMER, DEMAND}) == (
        [70],
        stack,
        set(),
    )
    assert (s.dollars(), s.cited()) == ({"P": sum(stack.values())}, ["SC5"])


@pytest.mark.parametrize(("kw", "cited"), [(10, []), ("10.001", ["26.B.1.a.i"])])
def test_the_value_stack_is_closed_to_micro_chp_above_10_kw(s, kw, cited):
    s.plant(technology="micro_chp", ac_kw=kw)
    s.request("2025-01-01", "value_stack")
    s.settle()
    assert s.cited() == cited


def test_the_value_stack_is_closed_above_5_mw_as_are_other_programs_requests(s):
    s.plant(ac_kw=5001)
    s.request("2025-01-01", "value_stack")
    s.request("2025-01-02", "csrp")
    s.request("2025-01-03", "phase_one")
    s.selling(DAY)
    s.settle()
    assert (s.cited(), s.paid()) == (["26.B.1.a", "26.B.6.iv.d", "26.A.2.a"], [70])


@pytest.mark.parametrize("columns", [{"program": "cdg"}, {"compensation": "value_stack"}], ids=str)
def test_import_refuses_buy_back_with_satellites_and_its_columns_without_it(s, columns):
    s.plant(**columns)
    with pytest.raises(RefusedError, match="Rule SC5"):
        s.settle()
