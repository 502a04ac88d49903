"""Seeded properties over random portfolios. HOSTBANK_EXAMPLES=500 makes it a long search."""

import os
import tempfile
from collections import defaultdict
from contextlib import closing, contextmanager, suppress
from datetime import date
from decimal import Decimal
from pathlib import Path

from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

from domain.submission import RefusedError
from tests.portfolios import HOMES, HOSTS, STORES, Portfolio
from tests.support import Ledger, now

EXAMPLES = int(os.environ.get("HOSTBANK_EXAMPLES", "10"))
seeded = settings(max_examples=EXAMPLES, deadline=None, database=None, phases=[Phase.generate])
portfolios = st.builds(Portfolio, seed=st.integers(0, 2**32), months=st.sampled_from([38, 14, 26]))

AMOUNTS = {"reads": "received_kwh", "bills": "delivery_charges", "rates": "value"}
WAVES = 4


@contextmanager
def new_ledger():
    with tempfile.TemporaryDirectory() as folder, closing(Ledger(Path(folder))) as ledger:
        yield ledger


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


def meddle(ledger, portfolio, rng):
    """Record, correct or void one fact of any kind."""
    tables, day = portfolio.tables, portfolio.day()
    project, bill = rng.choice(tables["projects"]), rng.choice(tables["bills"])
    host_bill = rng.choice([row for row in tables["bills"] if row["account"] in HOSTS.values()])
    form, request = rng.choice(tables["allocations"]), rng.choice(tables["requests"])
    members = rng.sample(HOMES if project["program"] == "cdg" else STORES, rng.choice((1, 2)))
    identity = f"{request['received_on']}\t{request['request']}\t{request['account']}"
    term, value = rng.choice(
        (("later_form_days", "75"), ("grace_years", "1"), ("drv_window", "01-01..12-31 0-23 daily"))
    )
    changes = [
        {"allocations": portfolio.form(project["project"], day, members)},
        {"allocations": portfolio.form(project["project"], form["received_on"], members)},
        {"accounts": [rng.choice(tables["accounts"]) | {"demand_kw": rng.choice(("", 30)), "effective_on": day}]},
        {"projects": [project | rng.choice(({"ac_kw": 4999}, {"interconnected_on": day}, {"program": "cdg"}))]},
        {"bills": [rng.choice((bill, host_bill)) | {"final": rng.choice(("yes", ""))}]},
        {"bills": [host_bill | {"billed_on": max(day, host_bill["period_end"])}]},
        {"requests": [request | {"received_on": day}]},
        {"hours": [rng.choice(tables["hours"]) | {"hours": 1}]},
        {"prices": [rng.choice(tables["prices"]) | {"LBMP ($/MWHr)": 77}]},
        {"terms": [{"utility": "RGE", "term": term, "effective_on": day, "value": value}]},
    ]
    voids = [
        lambda: ledger.void.fact("form", form["project"], f"{form['received_on']}\t{form['kind'] or 'regular'}"),
        lambda: ledger.void.fact("request", request["project"], identity),
        lambda: ledger.void.fact("bill", host_bill["account"], str(host_bill["period_start"])),
        lambda: ledger.void.fact("bill", bill["account"], str(bill["period_start"])),
        lambda: ledger.void.fact("rate", "RGE", "capacity_1\t2020-06-01\tGENESE"),
        lambda: ledger.void.fact("hours", "RGE", f"utility_peak\t{day.year}-07-20T15:00-04:00\t"),
        lambda: ledger.void.whole_import(rng.randint(2, 5)),
    ]
    if rng.random() < 0.6:
        ledger.load(correct="meddled", **rng.choice(changes))
    else:
        with suppress(RefusedError):  # voided already, or never recorded
            rng.choice(voids)()


@seed(35)
@seeded
@given(portfolios, st.randoms(use_true_random=True))
def test_restating_from_the_first_bill_touched_equals_settling_from_the_beginning(portfolio, rng):
    with new_ledger() as ledger:
        ledger.load(**portfolio.tables)
        ledger.settle(rng.choice((None, portfolio.day().isoformat())))
        for _ in range(4):
            for _ in range(rng.choice((1, 1, 3))):
                meddle(ledger, portfolio, rng)
            ledger.settle(rng.choice((None, None, portfolio.day().isoformat())))
            assert_verifies(ledger)
