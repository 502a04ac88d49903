"""The rulings on clocks, holidays, cents and the order of bills."""

import pytest

from tests.rulings.valuing import Scenario, usd


@pytest.fixture
def case(ledger):
    return Scenario(ledger)


def test_local_time_a_period_runs_from_midnight_to_midnight_in_new_york(case):
    edges = {"2024-03-01 23": 1, "2024-03-02 00": 20, "2024-03-04 23": 300, "2024-03-05 00": 4000}
    case.project("2024-03-02..2024-03-04", kwh=edges)
    case.rates(environmental=1)
    case.settle()
    assert case.components() == {"environmental": 20 + 300}


def test_local_time_days_have_23_24_or_25_hours(case):
    hours = {"2024-03-09": 24, "2024-03-10": 23, "2024-03-11": 24, "2024-11-02": 24, "2024-11-03": 25, "2024-11-04": 24}
    case.project(*hours, kwh=1)
    case.rates(environmental=1)
    case.settle()
    assert case.by_period("environmental") == hours
    assert case.exceptions("missing_reads") == []


def test_local_time_each_hour_around_a_clock_change_has_its_own_price(case):
    hours = ("2024-03-10 01", "2024-03-10 03", "2024-11-03 01:00-04:00", "2024-11-03 01:00-05:00", "2024-11-03 02")
    case.project("2024-03-10", "2024-11-03", kwh=dict(zip(hours, (1000, 2000, 1000, 2000, 3000), strict=True)))
    case.price(dict(zip(hours, (10, 200, 10, 200, 4000), strict=True)))
    case.settle()
    assert case.by_period("energy") == {"2024-03-10": 1 * 10 + 2 * 200, "2024-11-03": 1 * 10 + 2 * 200 + 3 * 4000}


def test_local_time_tariff_hours_ignore_the_offset_that_a_meter_writes(case):
    case.project("2024-07-01")
    case.rates(drv=1)
    reads = """
        account,start,minutes,delivered_kwh,received_kwh
        P-host,2024-07-01T12:00-05:00,60,0,1
        P-host,2024-07-01T13:00-05:00,60,0,20
        P-host,2024-07-02T00:00+02:00,60,0,300
        P-host,2024-07-01T23:00Z,60,0,4000
    """  # 13:00, 14:00, 18:00 and 19:00 in New York
    case.inject({f"2024-07-01 {hour}": None for hour in (13, 14, 18, 19)})
    case.settle()
    case.ledger.load(reads=reads)
    case.ledger.settle()
    assert case.components() == {"drv": 20 + 300}


def test_holidays_count_on_the_day_they_are_observed(case):
    paid_hours = {
        "2020-07-02": 5,
        "2020-07-03": 0,  # a Friday, for Saturday the 4th
        "2020-07-06": 5,
        "2021-07-02": 5,
        "2021-07-05": 0,  # a Monday, for Sunday the 4th
        "2021-07-06": 5,
        "2024-07-03": 5,
        "2024-07-04": 0,
        "2024-07-05": 5,
    }
    case.project(*paid_hours, kwh=1, capacity_alternative=2)
    case.rates(drv=1, capacity_2=1)
    case.settle()
    assert case.by_period("drv") == case.by_period("capacity") == paid_hours


def test_holidays_are_the_federal_ones_and_no_others(case):
    federal = ("01-01", "01-15", "02-19", "05-27", "06-19", "07-04", "09-02", "10-14", "11-11", "11-28", "12-25")
    others = ("02-12", "03-29", "11-05", "11-29")  # Lincoln's Birthday, Good Friday, Election Day, Black Friday
    paid_hours = {f"2024-{day}": 0 for day in federal} | {f"2024-{day}": 5 for day in others}
    paid_hours |= {"2021-12-31": 0, "2022-01-03": 5}  # New Year's Day 2022 was observed in the year before
    paid_hours |= {"2020-06-19": 5, "2021-06-18": 0}  # Juneteenth became federal in 2021
    case.project(*paid_hours, kwh=1)
    case.amend("drv_window", "01-01..12-31 14-18 weekdays")
    case.rates(drv=1)
    case.settle()
    assert case.by_period("drv") == paid_hours


def test_rounding_is_exact_and_half_away_from_zero(case):
    # One kWh earns a thousandth of the price.
    prices = {
        "2024-03-01": ("25", "0.03"),  # half to even gives 0.02
        "2024-03-02": ("-25", "-0.03"),
        "2024-03-03": ("1005", "1.01"),  # a float gives 1.00
        "2024-03-04": ("24.99999999999999999999", "0.02"),
        "2024-03-05": ("-24.99999999999999999999", "-0.02"),
    }
    case.project(*prices, kwh={f"{day} 12": 1 for day in prices})
    case.price({f"{day} 12": lbmp for day, (lbmp, _) in prices.items()})
    case.rates(environmental=1)  # keeps every period above zero
    case.settle()
    assert case.by_period("energy") == {day: usd(amount) for day, (_, amount) in prices.items()}


def test_rounding_happens_once_for_each_component(case):
    case.project("2024-03-01..2024-03-03", kwh={"2024-03-01 12": 1, "2024-03-02 12": 1, "2024-03-03 12": 1})
    case.lbmp = "4"
    case.rates(loss_factor="1.2", capacity_1="0.0048", environmental="0.0048")
    case.settle()
    # Each is 3 × 0.0048 = 0.0144. By the hour or the day they would round to nothing, and as one sum to 0.04.
    assert case.components() == dict.fromkeys(("energy", "capacity", "environmental"), usd("0.01"))
    assert case.banks() == {"P-host": usd("0.03")}


@pytest.mark.parametrize(
    ("cents", "shares", "parts"),
    [
        pytest.param(10, {"A": 84, "B": 16}, {"A": 8, "B": 2}, id="8.4 and 1.6: the fraction decides, not the size"),
        pytest.param(10, {"A": 25, "B": 37, "C": 38}, {"A": 2, "B": 4, "C": 4}, id="2.5, 3.7, 3.8: two cents left"),
        pytest.param(101, {"9": 50, "10": 50}, {"10": 51, "9": 50}, id="a tie goes by text order"),
        pytest.param(2, {"Z": 25, "P-host": 25, "Q": 25, "A": 25}, {"A": 1, "P-host": 1}, id="the host ties by its id"),
    ],
)
def test_splitting_gives_the_odd_cents_to_the_largest_remainders(case, cents, shares, parts):
    case.project("2024-03-01", kwh={"2024-03-01 12": cents})
    case.rates(environmental="0.01")
    case.form(shares)
    case.settle()
    assert {account: 100 * balance for account, balance in case.banks().items()} == parts


def test_splitting_among_projects_breaks_a_tie_by_project_id(case):
    for name in ("9", "10"):
        case.project("2024-03-01", name=name, kwh={"2024-03-01 12": 5}, program="remote_crediting")
        case.form({"S": 100}, name)
    case.rates(environmental=1)
    case.bill("S", "2024-03-05", charges="1.01")
    case.settle()
    assert (case.banks("10"), case.banks("9")) == ({"S": 5 - usd("0.51")}, {"S": 5 - usd("0.50")})


def test_order_goes_by_bill_date_with_the_host_first_on_its_day(case):
    case.project("2024-03-01..2024-03-09", kwh={"2024-03-01 12": 100})  # billed on the 10th
    case.rates(environmental=1)
    case.form({"A": 50, "B": 25, "C": 25})
    for account, billed_on in {"A": "2024-03-09", "B": "2024-03-10", "C": "2024-03-11"}.items():
        case.bill(account, "2024-02-01..2024-02-29", billed_on, charges=10)
    case.settle()
    assert case.banks() == {"A": 50, "B": 25 - 10, "C": 25 - 10}


@pytest.mark.parametrize(("sender", "receiver", "applied"), [("10", "9", 30), ("9", "10", 0)])
def test_order_of_host_bills_on_one_day_is_by_project_id(case, sender, receiver, applied):
    # One project's host is the other's satellite, so it has credit only if the sender settled first.
    case.project("2024-03-01", name=sender, kwh={"2024-03-01 12": 100}, program="remote_crediting")
    case.project(name=receiver, program="remote_crediting")
    case.host_bill("2024-03-01", receiver, charges=30)
    case.form({f"{receiver}-host": 100}, sender)
    case.rates(environmental=1)
    case.settle()
    assert case.applied(f"{receiver}-host") == {"2024-03-01": applied}


def test_order_of_other_bills_on_one_day_is_by_account_id_and_then_period(case):
    case.project("2024-03-01", kwh={"2024-03-01 12": 100})
    case.rates(environmental=1)
    case.form({"9": 50, "10": 50})
    for account, period in (("9", "2024-02-29"), ("9", "2024-01-31"), ("10", "2024-03-04")):
        case.bill(account, period, "2024-03-05", charges=40)
    case.settle()
    entries = case.ledger.rows("entries", "account", "period_end", "amount", "date")
    assert [entry[:3] for entry in entries if entry[3] == "2024-03-05"] == [
        ("10", "2024-03-04", "40.00"),
        ("9", "2024-01-31", "40.00"),
        ("9", "2024-02-29", "10.00"),  # what January left of 50
    ]


def test_order_of_two_host_bills_on_one_day_is_by_period(case):
    case.project(kwh={"2024-03-01 12": 100, "2024-03-02 12": 7})
    case.host_bill("2024-03-02", billed_on="2024-03-05", charges=200)
    case.host_bill("2024-03-01", billed_on="2024-03-05", charges=60)
    case.rates(environmental=1)
    case.settle()
    assert case.applied("P-host") == {"2024-03-01": 60, "2024-03-02": 100 - 60 + 7}
