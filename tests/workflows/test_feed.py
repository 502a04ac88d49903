"""The billing feed: append-only, read by cursor, and equal to the reports."""

import subprocess
import sys
from collections import Counter
from contextlib import closing
from decimal import Decimal
from random import Random

import pytest

from api.formats.cells import cell_text
from ledger.replay import rebuild
from projections.feed import COLUMNS, lines_after
from tests.databases import both
from tests.portfolios import Portfolio
from tests.rulings.allocating import Scenario
from tests.support import CASES, Ledger, write_table

WRITER = """
import sys
from api.cli.main import main

for file in sys.argv[2:]:
    for words in (["import", file], ["settle"]):
        try:
            main([*words, "--db", sys.argv[1]])
        except SystemExit as end:
            assert end.code < 2
"""


def feed(ledger, after=None, limit=None):
    with ledger.store.database.reading() as connection:
        return [dict(zip(COLUMNS, map(cell_text, row), strict=True)) for row in lines_after(connection, after, limit)]


def resume(ledger, taken, limit):
    while page := feed(ledger, taken[-1]["id"] if taken else None, limit):
        taken += page


def sums(rows, keys, column):
    found = Counter()
    for row in rows:
        found[tuple(row[key] for key in keys)] += Decimal(row[column] or 0)
    return {key: amount for key, amount in found.items() if amount}


@pytest.mark.parametrize("seed", [3, 4])
def test_a_reader_sees_each_line_once_and_the_lines_add_up_to_the_reports(ledger, seed):
    portfolio, rng, taken = Portfolio(seed, 26), Random(seed), []
    ledger.load(**portfolio.tables)
    ledger.settle(portfolio.day().isoformat())
    for _ in range(8):
        resume(ledger, taken, rng.choice((7, 100)))
        portfolio.meddle(ledger, rng)
        ledger.settle()
        if rng.random() < 0.3:
            rebuild(ledger.store)
    resume(ledger, taken, 50)

    assert taken == feed(ledger)  # so no line taken earlier has changed
    bills, payments = ledger.report("bills"), ledger.report("payments")
    for column in ("applied", "subscription_fee", "bill_credit"):
        assert sums(taken, ("account", "period_end"), column) == sums(bills, ("account", "period_end"), column)
    assert sums(taken, ("project", "date"), "payment_due") == sums(payments, ("project", "date"), "paid")
    assert sums(taken, ("project", "date"), "payment") == sums(payments, ("project", "date"), "remitted")
    places = {line["id"]: (place, line) for place, line in enumerate(taken)}
    corrections = [line for line in taken if line["corrects"]]
    assert corrections
    for line in corrections:
        place, original = places[line["corrects"]]
        assert place < places[line["id"]][0]
        assert [original[key] for key in ("kind", "account", "period_start")] == [
            line[key] for key in ("kind", "account", "period_start")
        ]


def test_a_restatement_adds_only_the_differences_and_each_names_its_original(ledger):
    scenario = Scenario(ledger)
    scenario.form(a=50, b=50)
    scenario.request("2020-10-01", "net_crediting", 10)
    scenario.month("2021-01", 200)
    scenario.bill("a", "2021-02-10", 500)
    scenario.bill("b", "2021-02-10", 20)
    scenario.month("2021-02")
    scenario.settle()
    first = {(line["kind"], line["account"], line["date"]): line for line in feed(ledger)}
    assert [first["bill_credit", "a", "2021-02-10"][c] for c in ("applied", "bill_credit", "type")] == [
        "100.00",
        "10.00",
        "original",
    ]
    assert first["bill_credit", "P", "2021-02-02"]["bill_credit"] == "0.00"  # billing learns that none is due
    assert first["host_payment", "P", "2021-03-02"]["payment"] == "106.80"  # $108 of fees less 1% of $120

    cursor = feed(ledger)[-1]["id"]
    ledger.load("half", reads="account,start,minutes,delivered_kwh,received_kwh\nP,2021-01-15T15:00-05:00,60,0,1000")
    ledger.settle()
    credit, payment = feed(ledger, cursor)
    assert (credit["corrects"], credit["applied"], credit["bill_credit"]) == (
        first["bill_credit", "a", "2021-02-10"]["id"],
        "-50.00",
        "-5.00",
    )
    assert (payment["corrects"], payment["payment_due"], payment["payment"]) == (
        first["host_payment", "P", "2021-03-02"]["id"],
        "-44.50",
        "0.00",
    )


def test_a_bill_that_a_correction_moves_to_another_project_keeps_its_original(ledger):
    scenario = Scenario(ledger)
    scenario.project("q")
    for project, member, worth in (("p", "a", 100), ("q", "b", 50)):
        scenario.form(project=project, **{member: 100})
        scenario.month("2021-01", worth, project)
    scenario.bill("a", "2021-02-10", 500)
    scenario.settle()
    scenario.form(b=100)
    scenario.form(project="q", a=100)
    scenario.settle("the forms were swapped")
    original, *later = (line for line in feed(ledger) if line["account"] == "a")
    assert sorted((line["bill_credit"], line["corrects"]) for line in later) == [
        ("-100.00", original["id"]),
        ("50.00", original["id"]),
    ]
    assert ledger.rows("bills", "bill_credit", "as_issued", account="a") == [("50.00", "100.00")]


@both
def test_a_reader_misses_nothing_while_several_processes_write(ledger, tmp_path):
    tables = Portfolio(5, 26).tables
    bills = sorted(tables.pop("bills"), key=lambda bill: bill["billed_on"])
    ledger.load(**tables)
    files = [str(write_table(tmp_path / f"{n}.csv", bills[n * 30 : n * 30 + 30])) for n in range(len(bills) // 30)]
    writers = [
        subprocess.Popen(
            [sys.executable, "-c", WRITER, ledger.location, *files[n::3]],
            stdout=subprocess.DEVNULL,
            cwd=CASES.parents[1],
        )
        for n in range(3)
    ]
    taken, pages = [], 0
    while any(writer.poll() is None for writer in writers):
        page = feed(ledger, taken[-1]["id"] if taken else None, 25)
        taken, pages = taken + page, pages + bool(page)
        if page and pages == 3:
            rebuild(ledger.store)
    assert [writer.returncode for writer in writers] == [0, 0, 0]
    assert pages > 3
    resume(ledger, taken, 100)
    assert taken == feed(ledger)


def test_a_cursor_of_another_ledger_is_refused(hostbank, ledger, tmp_path):
    with closing(Ledger(tmp_path / "other")) as other:
        for each in (ledger, other):
            each.load_case("one-month")
            each.settle()
        foreign = feed(other)[0]["id"]
    own = hostbank("feed", "--limit", "1", "--format", "json").json[0]["id"]
    assert len(hostbank("feed", "--after", own, "--format", "json").json) == 3
    for cursor, message in ((foreign, "another ledger"), ("17", "is not a cursor"), ("", "is not a cursor")):
        run = hostbank("feed", "--after", cursor, "--format", "csv")
        assert (run.status, run.out, message in run.err) == (2, "", True)
