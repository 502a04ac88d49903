from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise
from random import Random

from tests.portfolios import Portfolio
from tests.rulings.allocating import Scenario
from tests.workflows.cutting import opening_rows

AMOUNTS = ("opening", "created", "applied", "forfeited", "paid_out", "closing")


def test_a_period_runs_from_one_host_bill_to_the_next_and_fees_stay_in_until_paid(ledger):
    scenario = Scenario(ledger)
    scenario.form(a=60, P=40)
    scenario.request("2020-10-01", "net_crediting", 10)
    scenario.month("2021-01", 200, charges=5)
    scenario.bill("a", "2021-02-10", 100)
    scenario.month("2021-02", 50, final=True)
    scenario.settle()
    assert ledger.rows("rollforward", "period_end", "from", "to", *AMOUNTS) == [
        ("2021-01-31", "2021-02-02", "2021-03-01", "0.00", "200.00", "15.00", "0.00", "0.00", "185.00"),
        ("2021-02-28", "2021-03-02", "", "185.00", "50.00", "0.00", "95.00", "90.00", "50.00"),
    ]


def test_every_row_of_a_mixed_portfolio_rolls_and_the_last_meets_the_banks(ledger, unchecked):
    portfolio, rng = Portfolio(2, 38), Random(2)
    unchecked.load(**portfolio.tables)
    unchecked.settle()
    ledger.load(**portfolio.tables, openings=opening_rows(unchecked, date(2021, 9, 1)))
    portfolio.adjust_by_hand(ledger, rng)
    portfolio.meddle(ledger, rng)
    ledger.settle()
    entries = ledger.report("entries")
    for project, group in groupby(ledger.report("rollforward"), key=lambda row: row["project"]):
        rows = [[Decimal(row[name]) for name in AMOUNTS] for row in group]
        for opening, created, applied, forfeited, paid_out, closing in rows:
            assert opening + created - applied - forfeited - paid_out == closing
        assert all(earlier[-1] == later[0] for earlier, later in pairwise(rows))
        own = [entry for entry in entries if entry["project"] == project]
        assert rows[0][0] == sum(Decimal(entry["amount"]) for entry in own if entry["kind"] == "opening")
        fees = sum(Decimal(e["amount"]) * (e["to"].startswith("fees") - e["from"].startswith("fees")) for e in own)
        assert rows[-1][-1] == fees + sum(Decimal(row["balance"]) for row in ledger.report("balances", project=project))
