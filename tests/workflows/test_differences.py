"""`diff` and `--dry-run`: what changes, and which fact causes it."""

from random import Random

import pytest

from ledger.audit.changes import difference
from tests.portfolios import Portfolio
from tests.rulings.allocating import Scenario
from tests.support import CASES, now, write_table
from tests.tampering import projections

READS = "account,start,minutes,delivered_kwh,received_kwh\n"
FIGURE = ("figure", "account", "date", "before", "after")


def figures(rows):
    return [tuple(row[key] for key in FIGURE) for row in rows if row["before"] is not None]


@pytest.fixture
def scenario(ledger):
    scenario = Scenario(ledger)
    scenario.form(a=40, b=10, P=50)
    scenario.request("2020-10-01", "net_crediting", 10)
    scenario.month("2021-01", 200)
    scenario.bill("a", "2021-02-10", 500)
    scenario.bill("b", "2021-02-10", 5)
    scenario.month("2021-02")
    scenario.month("2023-12")
    scenario.settle()
    return scenario


DOUBLED = [
    ("value", None, "2021-01-31", "200.00", "400.00"),
    ("bill_credit", "a", "2021-02-09", "8.00", "16.00"),
    ("subscription_fee", "a", "2021-02-09", "72.00", "144.00"),
    ("admin_fee", None, "2021-03-02", "0.85", "1.65"),
    ("payment", None, "2021-03-02", "75.65", "146.85"),
    ("forfeiture", None, "2024-01-02", "100.00", "200.00"),
    ("balance", "b", None, "15.00", "35.00"),
]


def test_a_dry_run_shows_every_figure_records_nothing_and_equals_the_real_thing(hostbank, ledger, scenario, tmp_path):
    file = write_table(tmp_path / "true.csv", READS + "P,2021-01-15T15:00-05:00,60,0,4000")
    before, moment = (ledger.event_count(), projections(ledger)), now()
    dry = hostbank("import", file, "--correct", "multiplier", "--dry-run", "--format", "json")
    assert figures(dry.json) == DOUBLED
    assert "nothing was recorded" in dry.err
    assert (ledger.event_count(), projections(ledger)) == before

    hostbank("import", file, "--correct", "multiplier")
    assert hostbank("settle", "--dry-run", "--format", "json").json == dry.json
    hostbank("settle")
    assert hostbank("diff", moment.isoformat(), "--format", "json").json == dry.json
    assert all(
        "Reason: multiplier" in row["cause"] and "true.csv, row 2" in row["cause"] for row in dry.json if row["before"]
    )

    undone = hostbank("void", "import", "2", "--reason", "wrong", "--dry-run", "--format", "json").json
    assert figures(undone) == [(*figure, after, before) for *figure, before, after in DOUBLED]
    assert len(ledger.rows("imports", "voided")) == 2
    assert ledger.rows("imports", "voided")[1] == ("",)


def test_a_dry_run_can_be_narrowed_and_shows_new_exceptions(hostbank, ledger, scenario):
    void = ("void", "prices", "GENESE", "2021-01-15", "--reason", "wrong", "--dry-run")
    assert "held: period 2021-01-01 to 2021-01-31: no GENESE day-ahead price" in hostbank(*void).out
    narrowed = hostbank(
        "void", "reads", "P", "2021-01-15", "--reason", "wrong", "--dry-run", "--only", "b", "--format", "json"
    )
    assert {row[1] for row in figures(narrowed.json)} == {None, "b"}
    assert {row["cause"][:21] for row in narrowed.json if row["before"]} == {"Voided the reads of P"}


def test_a_dry_run_makes_no_ledger_and_its_options_alone_record_nothing(hostbank, ledger, tmp_path):
    inputs = CASES / "one-month/inputs"
    rows = hostbank("import", inputs, "--dry-run", "--format", "json").json
    assert ("bill_credit", "0010001", "2023-08-09", "0.00", "95.50") in figures(rows)
    assert hostbank("import", inputs, "--format", "json").status == 2
    assert hostbank("import", inputs / "bills.csv", "--dry-run").status == 2
    assert not ledger.exists()


def test_a_dry_run_leaves_out_what_was_waiting_anyway(hostbank, ledger, scenario):
    scenario.bill("b", "2024-02-10", 5)
    ledger.load(**scenario._tables)
    run = hostbank("void", "bill", "a", "2021-02-09", "--reason", "wrong", "--dry-run", "--format", "json")
    assert "b" not in {row["account"] for row in run.json}
    assert "Other facts await" in run.err


def test_two_corrections_settled_together_each_get_their_own_effects(hostbank, ledger):
    scenario = Scenario(ledger)
    scenario.form(a=50, b=50)
    scenario.month("2021-01", 200)
    scenario.bill("a", "2021-02-10", 30)
    scenario.bill("b", "2021-02-10", 500)
    scenario.month("2021-02", 100)
    scenario.bill("a", "2021-03-10", 500)
    scenario.bill("b", "2021-03-10", 500)
    scenario.settle()
    start = f"@{ledger.event_count()}"
    scenario.bill("a", "2021-02-10", 60)
    scenario.settle("rebilled")
    middle = f"@{ledger.event_count()}"
    ledger.void.whole_import(2)
    ledger.settle()
    assert hostbank("diff", start).out.startswith("No figure changes.")  # it changed, and changed back

    scenario.bill("a", "2021-02-10", 40)
    ledger.load("rebilled again", **scenario._tables)
    ledger.load("misread", reads=READS + "P,2021-02-15T15:00-05:00,60,0,2000")
    before = f"@{ledger.event_count()}"
    ledger.settle()
    causes = {
        (row["account"], row["date"]): {reason for reason in ("rebilled again", "misread") if reason in row["cause"]}
        for row in hostbank("diff", before, "--format", "json").json
        if row["figure"] == "bill_credit"
    }
    assert causes == {
        ("a", "2021-02-09"): {"rebilled again"},
        ("a", "2021-03-09"): {"rebilled again", "misread"},
        ("b", "2021-03-09"): {"misread"},
    }
    assert figures(hostbank("diff", start, middle, "--account", "a", "--format", "json").json) == [
        ("bill_credit", "a", "2021-02-09", "30.00", "60.00"),
        ("bill_credit", "a", "2021-03-09", "120.00", "90.00"),
    ]
    assert "the first time is later" in hostbank("diff", middle, start).err


@pytest.mark.parametrize("seed", [6, 7])
def test_whatever_fact_is_changed_every_changed_figure_names_it_and_nothing_else(ledger, seed):
    portfolio, rng, changed = Portfolio(seed, 26), Random(seed), 0
    ledger.load(**portfolio.tables)
    ledger.settle()
    for _ in range(12):
        start, held = ledger.event_count(), "held" in str(ledger.rows("exceptions", "kind"))
        portfolio.meddle(ledger, rng)
        recorded = range(start + 1, ledger.event_count() + 1)
        ledger.settle()
        with ledger.log() as log:
            for change in difference(log, start, log.head).changes:
                if change.before is not None and not held:
                    changed += 1
                    assert change.causes, change
                    assert set(change.causes) <= set(recorded), change
    assert changed
