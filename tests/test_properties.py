"""Seeded properties over random portfolios. HOSTBANK_EXAMPLES=500 makes it a long search."""

import os
from collections import defaultdict
from datetime import date
from decimal import Decimal
from random import Random

from hypothesis import Phase, example, given, seed, settings
from hypothesis import strategies as st

from tests.portfolios import HOSTS, Portfolio, adjust_by_hand, meddle
from tests.support import new_ledger, now

EXAMPLES = int(os.environ.get("HOSTBANK_EXAMPLES", "10"))
seeded = settings(max_examples=EXAMPLES, deadline=None, database=None, phases=[Phase.explicit, Phase.generate])
portfolios = st.builds(Portfolio, seed=st.integers(0, 2**32), months=st.sampled_from([38, 14, 26]))

AMOUNTS = {"reads": "received_kwh", "bills": "delivery_charges", "rates": "value"}
WAVES = 4


def total(ledger, report, column, **filters):
    return sum(Decimal(row[column]) for row in ledger.report(report, **filters))


def assert_verifies(ledger):
    assert {check: faults for check, faults in ledger.verify().faults.items() if faults} == {}


@seed(23)
@seeded
@given(portfolios, st.dates(date(2021, 2, 1), date(2024, 6, 1)))
def test_credit_created_equals_credit_applied_forfeited_and_banked(portfolio, day):
    with new_ledger() as ledger:
        ledger.load(**portfolio.tables)
        ledger.settle()
        assert ledger.report("values")
        for on in (day.isoformat(), None):
            # The utility makes a negative period up to zero, and that too is credit created.
            borne = sum(Decimal(e["amount"]) for e in ledger.report("entries", on=on) if e["kind"] == "negative_period")
            applied = total(ledger, "bills", "applied", on=on)
            forfeited = total(ledger, "forfeitures", "amount", on=on)
            banked = total(ledger, "balances", "balance", on=on)
            assert total(ledger, "values", "amount", on=on) + borne == applied + forfeited + banked
        for bill in ledger.report("bills"):
            assert 0 <= Decimal(bill["applied"]) <= Decimal(bill["charges"])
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
                if kind == "bills" and rng.random() < 0.3:
                    wrong["billed_on"] = max(row["period_end"], portfolio.day())
                waves[rng.randrange(wave)][kind].append(wrong)
    # A verdict is not restated, and it can turn on whether another host had closed. So those come first.
    closures = [row for row in portfolio.tables["bills"] if row["final"] and row["account"] in HOSTS.values()]
    for wave in waves:
        wave["bills"] = [row for row in wave["bills"] if not (row["final"] and row["account"] in HOSTS.values())]
    waves[0]["bills"] += closures
    return waves


@seed(26)
@seeded
@given(portfolios, st.randoms(use_true_random=True))
def test_any_order_of_late_and_corrected_facts_ends_in_the_same_reports(portfolio, rng):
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


@seed(35)
@seeded
@given(portfolios, st.randoms(use_true_random=True))
@example(Portfolio(2038629, 26), Random(1295))  # a later form joins the two sides of an earlier move into one group
def test_restating_from_the_first_bill_touched_equals_settling_from_the_beginning(portfolio, rng):
    with new_ledger() as ledger:
        ledger.load(**portfolio.tables)
        ledger.settle(rng.choice((None, portfolio.day().isoformat())))
        adjust_by_hand(ledger, portfolio, rng)
        for _ in range(4):
            for _ in range(rng.choice((1, 1, 3))):
                meddle(ledger, portfolio, rng)
            ledger.settle(rng.choice((None, None, portfolio.day().isoformat())))
            assert_verifies(ledger)
