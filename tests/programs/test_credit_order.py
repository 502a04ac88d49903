"""Several credits on one bill: their order, and what each may offset (ruling: credit-order)."""

from decimal import Decimal as D  # noqa: N817

import pytest

from tests.net_metering.scenario import PHASE_ONE
from tests.net_metering.scenario import RATES as PROJECT_RATES
from tests.programs.accounts import Account, rates_of
from tests.programs.sites import verified_ledger

RATES = {("farm_discount", ""): "0.02", ("pev", ""): "0.05", ("reservation", ""): "2", ("wacc", ""): "0"}
POOLS = [
    row | {"utility": utility, "date": "2025-11-10"}
    for utility in ("RGE", "NYSEG")
    for row in (
        {"item": "publish"},
        {"item": "filed_credit", "pool": "solar_for_all", "value": 6},
        {"item": "filed_credit", "pool": "reach", "value": 4},
    )
]
MEMBER = {"low_income": "yes", "disadvantaged": "yes"}  # $10 a month
VALUE_STACK = {"compensation": "value_stack", "eligible_on": "2020-01-01", "interconnected_on": "2020-06-01"}
APRIL, MAY, JUNE = "2026-04", "2026-05", "2026-06"


@pytest.fixture(scope="module")
def shared():
    rates = PROJECT_RATES | RATES | {("environmental", ""): "0"}  # so that a metered kWh is worth $0.10
    with verified_ledger(rates=rates_of(rates), pools=POOLS) as ledger:
        yield ledger


def reserve(a):
    """$50 for May: $2 × 50 kW × 0.50."""
    a.enrol("dlrp", "2026-03-02", option="reservation", kw=50)


def charge_a_car(a):
    """$25 with the first bill."""
    a.enrol("ev_charging", "2024-01-01", option="baseline")


def parts(a, *programs, column="applied", month=MAY):
    return tuple(a.column(column, program).get(month, 0) for program in programs)


@pytest.mark.parametrize(
    ("supply", "applied"),
    [(0, (0, 0, 0)), (15, (15, 0, 0)), (45, (25, 20, 0)), (79, (25, 50, 4)), (200, (25, 50, 10))],
)
def test_each_credit_takes_what_those_before_it_left(shared, supply, applied):
    a, programs = Account(shared, **MEMBER), ("ev_charging", "load_relief", "sfa_reach")
    a.generator(**VALUE_STACK)
    charge_a_car(a)
    reserve(a)
    a.metered(MAY, sent=300, charges=30, supply_charges=supply)
    a.settle()
    assert parts(a, *programs) == applied
    assert parts(a, *programs, column="balance") == (25 - applied[0], 50 - applied[1], 10 - applied[2])
    assert (a.credits(), a.dollars()) == ([30 + sum(applied)], {})  # its own generation went first


@pytest.mark.parametrize(
    ("generated", "discount", "relief"),
    [(0, 15, 40), (40, 15, 0), (48, 7, 0), (60, 0, 0)],
)
def test_the_farm_discount_offsets_delivery_alone_and_earlier_credit_counts_against_supply(
    shared, generated, discount, relief
):
    a = Account(shared, utility="NYSEG")
    a.generator(**VALUE_STACK)
    a.enrol("farm_discount", "2026-01-05")
    reserve(a)
    a.bill(MAY, used=1000, charges=15, supply_charges=40)  # the discount would be $20
    a.read(f"{MAY}-15", sent=10 * generated)
    a.settle()
    assert parts(a, "farm_discount", "load_relief") == (discount, relief)
    assert parts(a, "farm_discount", "load_relief", column="balance") == (0, 50 - relief)


def test_usage_that_a_kwh_bank_offset_counts_as_paid(shared):
    a = Account(shared)
    a.generator(**PHASE_ONE)
    a.bill(APRIL, sent=300)
    a.bill(MAY, used=400, charges=20 + 40)
    reserve(a)
    a.settle()
    assert (a.billed(), a.column("applied")) == ([0, 100], {MAY: 60 - 300 * D("0.10")})


def test_no_credit_offsets_the_cbc(shared):
    a = Account(shared, **MEMBER)
    a.generator(**VALUE_STACK | {"interconnected_on": "2023-01-01"}, dc_kw=10)
    reserve(a)
    a.metered(MAY, sent=100, charges=30)
    a.settle()
    assert (a.credits(), a.bills("cbc"), parts(a, "load_relief", "sfa_reach")) == ([30], [9], (20, 0))


@pytest.mark.parametrize(("net_crediting", "relief"), [(False, 60 - 40), (True, 50)])
def test_a_hosts_credit_goes_first_and_leaves_the_subscription_fee_to_pay(shared, net_crediting, relief):
    a = Account(shared)
    a.project("cdg", project="h", **VALUE_STACK)
    a.form("2025-10-01", "h", P=100)
    if net_crediting:
        a.request("2025-10-01", "net_crediting", 10, project="h")
    a.bill(APRIL, sent=400, account="H")
    a.host_read("H", f"{APRIL}-15", sent=400)
    reserve(a)
    a.bill(MAY, charges=60)
    a.settle()
    assert a.column("applied") == {MAY: relief}
    assert (a.credits(), a.bills("subscription_fee")) == ([(4 if net_crediting else 40) + relief], [36 * net_crediting])


def test_arrears_relief_and_the_rebate_take_no_room_on_the_bill(shared):
    a = Account(shared, service_class="SC3")
    a.enrol("arrears_relief", "2026-06-10", option="phase_2", value=500)
    a.enrol("ev_rebate", "2026-06-01")
    reserve(a)
    a.bill(JUNE, charges=80, demand_charges=60)
    a.settle()
    found = [a.column(name) for name in ("applied", "balance", "to_arrears", "paid")]
    assert found == [{JUNE: 80}, {JUNE: 2 * 50 - 80}, {JUNE: 500}, {JUNE: 30}]


def test_banks_pay_later_bills_in_the_same_order_and_close_each_in_its_own_way(shared):
    a, programs = Account(shared, **MEMBER), ("ev_charging", "load_relief", "sfa_reach")
    charge_a_car(a)
    reserve(a)
    a.bill(MAY, charges=10)
    a.bill(JUNE, charges=5, final=True)
    a.settle()
    assert parts(a, *programs, month=JUNE) == (5, 0, 0)
    assert parts(a, *programs, column="paid", month=JUNE) == (25 - 10 - 5, 2 * 50, 0)
    assert parts(a, *programs, column="returned", month=JUNE) == (0, 0, 2 * 10)
    assert a.ledger.report("balances", account=a.id) == []


def test_a_corrected_earlier_credit_restates_the_later_ones(shared):
    a = Account(shared, **MEMBER)
    a.generator(**VALUE_STACK)
    reserve(a)
    a.bill(MAY, charges=70)
    a.read(f"{MAY}-15", sent=100)
    a.settle()
    assert parts(a, "load_relief", "sfa_reach") == (50, 10)
    a.read(f"{MAY}-15", sent=450)
    a.settle(correct="misread")
    assert (parts(a, "load_relief", "sfa_reach"), a.credits()) == ((70 - 45, 0), [70])
