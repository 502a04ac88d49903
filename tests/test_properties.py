"""Seeded properties over random portfolios. HOSTBANK_EXAMPLES=500 makes it a long search."""

import os
from collections import defaultdict
from datetime import date
from decimal import Decimal
from random import Random

import pytest
from hypothesis import Phase, example, given, seed, settings
from hypothesis import strategies as st

from tests.net_portfolios import NetPortfolio
from tests.portfolios import Portfolio
from tests.program_portfolios import ProgramPortfolio
from tests.support import new_ledger, now

EXAMPLES = int(os.environ.get("HOSTBANK_EXAMPLES", "2"))
seeded = settings(max_examples=EXAMPLES, deadline=None, database=None, phases=[Phase.explicit, Phase.generate])
both_kinds = pytest.mark.parametrize("kind", [Portfolio, NetPortfolio])
all_kinds = pytest.mark.parametrize("kind", [Portfolio, NetPortfolio, ProgramPortfolio])
shapes = st.tuples(st.integers(0, 2**32), st.sampled_from([38, 14, 26]))  # a seed, and a number of months

AMOUNTS = {"reads": "received_kwh", "bills": "delivery_charges", "rates": "value", "relief": "kw"}
WAVES = 4


def total(rows, column, unit="USD", **wanted):
    own = (row for row in rows if row.get("unit", "USD") == unit and wanted.items() <= row.items())
    return sum(Decimal(row[column]) for row in own)


def assert_verifies(ledger):
    assert {check: faults for check, faults in ledger.verify().faults.items() if faults} == {}


@both_kinds
@seed(23)
@seeded
@given(shapes, st.dates(date(2021, 2, 1), date(2024, 6, 1)))
def test_credit_created_equals_credit_applied_forfeited_and_banked(kind, shape, day):
    with new_ledger() as ledger:
        ledger.load(**kind(*shape).tables)
        ledger.settle()
        assert ledger.report("values")
        assert not [row for row in ledger.report("exceptions") if row["kind"] == "held"]
        for on in (day.isoformat(), None):
            names = ("entries", "values", "bills", "forfeitures", "balances", "payments")
            entries, values, bills, forfeitures, balances, payments = (ledger.report(name, on=on) for name in names)
            converted = [entry for entry in entries if entry["rate"]]
            # The utility makes a negative period up to zero, and that too is credit created.
            created = (
                total(values, "amount") + total(entries, "amount", kind="negative_period") + total(converted, "amount")
            )
            used = total(bills, "applied") + total([row for row in payments if row["cash_out"]], "cash_out")
            assert created == used + total(forfeitures, "amount") + total(balances, "balance")
            used = total(entries, "amount", "kWh", kind="kwh_credit") + total(converted, "amount", "kWh")
            lost, banked = total(forfeitures, "amount", "kWh"), total(balances, "balance", "kWh")
            assert total(values, "amount", "kWh") == used + lost + banked
        for bill in ledger.report("bills"):
            assert 0 <= Decimal(bill["applied"]) <= Decimal(bill["charges"])
        assert_verifies(ledger)


@seed(39)
@seeded
@given(shapes, st.randoms(use_true_random=True))
def test_the_programs_and_the_pools_account_for_every_cent_and_a_published_credit_stands(shape, rng):
    portfolio = ProgramPortfolio(*shape, filed=False)
    with new_ledger() as ledger:
        ledger.load(**portfolio.tables)
        ledger.settle()
        published = [row for row in ledger.rows("pools", "pool", "date", "as_published", "monthly_credit") if row[2]]
        assert (len(published), ("held",) in ledger.rows("exceptions", "kind")) == (4, False)
        for _ in range(3):
            portfolio.meddle(ledger, rng)
        ledger.settle()
        assert set(published) <= set(ledger.rows("pools", "pool", "date", "as_published", "monthly_credit"))
        for on in (portfolio.day().isoformat(), None):
            names = ("entries", "values", "bills", "forfeitures", "balances", "payments", "credits", "pools")
            entries, values, bills, lost, balances, payments, credits_, pools = (ledger.report(n, on=on) for n in names)
            shares, withheld = (total([row for row in payments if row[n]], n) for n in ("to_pool", "withheld"))
            made_up = sum(total(entries, "amount", kind=kind) for kind in ("negative_period", "buy_back_shortfall"))
            used = total(bills, "bill_credit") + total(payments, "paid") + total(payments, "admin_fee") + shares
            used += sum(total(credits_, column) for column in ("to_arrears", "paid", "returned"))
            unpaid_fees = total(bills, "subscription_fee") - total(payments, "subscription_fees")
            held = total(balances, "balance") + withheld + unpaid_fees
            assert total(values, "amount") + made_up + total(credits_, "earned") == used + total(lost, "amount") + held

            outside = sum(total(pools, column) for column in ("nypa_revenue", "returned_fees", "carrying_charges"))
            given_out = total(credits_, "earned", line="S-SFA/REACH") - total(credits_, "returned")
            closing = {row["pool"]: Decimal(row["closing"]) for row in pools}
            assert shares + outside - given_out == sum(closing.values())
            shared = total(credits_, "paid", project="RGE:cost_sharing") + total(entries, "amount", kind="upgrade_fee")
            assert total(credits_, "charged", project="RGE:cost_sharing") == shared
        for bill in ledger.report("bills"):
            assert 0 <= Decimal(bill["bill_credit"]) <= Decimal(bill["charges"] or 0)
        assert_verifies(ledger)


def disorder(portfolio, rng):
    """Waves of tables in which reads, bills and rates come late, or come wrong and are corrected later."""
    waves = [defaultdict(list) for _ in range(WAVES)]
    for kind, rows in portfolio.tables.items():
        late = rng.choice((0.02, 0.3, 1)) if kind in AMOUNTS else 0
        for row in rows:
            wave = rng.randrange(WAVES) if rng.random() < late else 0
            waves[wave][kind].append(row)
            if wave and rng.random() < 0.5:
                wrong = row | {AMOUNTS[kind]: row[AMOUNTS[kind]] * 2 + 1}
                if kind == "reads" and rng.random() < 0.3:
                    wrong["quality"] = "estimated"
                if kind == "bills" and row.get("received_kwh"):
                    wrong["received_kwh"] = 2 * row["received_kwh"]
                if kind == "bills" and rng.random() < 0.3:
                    wrong["billed_on"] = max(row["period_end"], portfolio.day())
                waves[rng.randrange(wave)][kind].append(wrong)
    # A verdict is not restated, and it can turn on whether another host had closed. So those come first.
    closures = [row for row in portfolio.tables["bills"] if row["final"] and row["account"] in portfolio.hosts.values()]
    for wave in waves:
        wave["bills"] = [
            row for row in wave["bills"] if not (row["final"] and row["account"] in portfolio.hosts.values())
        ]
    waves[0]["bills"] += closures
    return waves


@all_kinds
@seed(26)
@seeded
@given(shapes, st.randoms(use_true_random=True))
def test_any_order_of_late_and_corrected_facts_ends_in_the_same_reports(kind, shape, rng):
    portfolio = kind(*shape)
    with new_ledger() as in_order, new_ledger() as ledger:
        in_order.load(**portfolio.tables)
        in_order.settle()
        views = []
        for wave in disorder(portfolio, rng):
            if any(wave.values()):
                ledger.load(correct="came wrong", **wave)
            ledger.settle(rng.choice((None, None, portfolio.day().isoformat())))
            views.append((now(), ledger.restated()))
        ledger.settle()

        assert ledger.restated() == in_order.restated()
        on = portfolio.day().isoformat()
        assert ledger.restated(on=on) == in_order.restated(on=on)
        moment, view = rng.choice(views)
        assert ledger.restated(known_at=moment) == view
        assert_verifies(ledger)


@all_kinds
@seed(35)
@seeded
@given(shapes, st.randoms(use_true_random=True))
@example((2038629, 26), Random(1295))  # a later form joins the two sides of an earlier move into one group
def test_restating_from_the_first_bill_touched_equals_settling_from_the_beginning(kind, shape, rng):
    portfolio = kind(*shape)
    with new_ledger() as ledger:
        ledger.load(**portfolio.tables)
        ledger.settle(rng.choice((None, portfolio.day().isoformat())))
        portfolio.adjust_by_hand(ledger, rng)
        for _ in range(4):
            for _ in range(rng.choice((1, 1, 3))):
                portfolio.meddle(ledger, rng)
            ledger.settle(rng.choice((None, None, portfolio.day().isoformat())))
            assert_verifies(ledger)
