"""`history`: the events in order, in sentences, with the running balance."""

from decimal import Decimal
from random import Random

from tests.portfolios import HOMES, HOSTS, STORES, Portfolio
from tests.support import CASES, now


def test_an_accounts_history_tells_who_recorded_what_from_where(hostbank, ledger):
    ledger.load_paths(CASES / "one-month/inputs")
    hostbank("settle", "--actor", "night run")
    moment = now()
    ledger.void.fact("bill", "0010001", "2023-07-10")
    ledger.settle()
    rows = hostbank("history", "0010001", "--format", "json").json
    period, bill = "2023-07-01 to 2023-07-31 (3,600 kWh)", "the bill of 0010001 for 2023-07-10 to 2023-08-09"
    assert [row["what"] for row in rows if "Voided" not in row["what"]] == [
        "Account 0010001 is Unit 1: RGE SC1, not demand-billed.",
        "An allocation form for ridge was received on 2023-04-20, with 4 accounts. It gives this account 33.333%.",
        "Account 0010001 was billed $95.50 for 2023-07-10 to 2023-08-09.",
        "The form of 2023-04-20 for ridge was accepted.",
        f"ridge settled the host's period {period}: Share of the project's value $128.15; Community Credit $27.00.",
        f"ridge settled {bill}: Bill credit $95.50.",
        f"ridge withdrew its settlement of {bill}, changing it by: Bill credit -$95.50.",
    ]
    assert [row["balance"] for row in rows[3:]] == ["0.00", "155.15", "59.65", "59.65", "155.15"]
    by_start = {row["what"][:13]: row for row in rows}
    assert by_start["An allocation"]["source"] == f"import 1: {CASES / 'one-month/inputs/allocations.csv'}, row 2"
    assert (by_start["The form of 2"]["actor"], by_start["The form of 2"]["source"]) == ("night run", "hostbank settle")
    assert rows[-2]["what"].endswith("2023-08-09). Reason: recorded in error")
    assert hostbank("history", "0010001", "--known-at", moment.isoformat(), "--format", "json").json == rows[:-2]
    assert "night run" in hostbank("history", "0010001").out


def test_every_history_of_a_mixed_portfolio_ends_at_the_reported_balance(hostbank, ledger):
    portfolio, rng = Portfolio(9, 26), Random(9)
    ledger.load(**portfolio.tables)
    ledger.settle()
    portfolio.adjust_by_hand(ledger, rng)
    for _ in range(10):
        portfolio.meddle(ledger, rng)
        ledger.settle()
    for on in ("2022-03-15", "2100-01-01"):
        balances = ledger.report("balances", on=on)
        held = {a: [r for r in balances if r["account"] == a] for a in (*HOMES, *STORES, *HOSTS.values())}
        held |= {p: [r for r in balances if (r["project"], r["bank"]) == (p, "host")] for p in HOSTS}
        for name, banks in held.items():
            order = rng.choice(("recorded", "date"))
            rows = hostbank("history", name, "--on", on, "--order", order, "--format", "json").json
            assert Decimal(rows[-1]["balance"]) == sum(Decimal(bank["balance"]) for bank in banks), name
            keys = [row["event"] if order == "recorded" else row["date"] or "" for row in rows]
            assert keys == sorted(keys)


def test_a_projects_history_tells_when_grace_periods_open_and_end(hostbank, ledger):
    ledger.load_case("grace-periods")
    ledger.settle()
    for name in ("ridge", "0090001"):
        told = {row["date"]: row["what"] for row in hostbank("history", name, "--format", "json").json}
        assert told["2021-01-02"].endswith("A grace period opened on the host bank of $100.00.")
        assert "The grace period of 2021-01-02 ended, forfeiting $100.00." in told["2023-01-02"]


def test_an_id_that_is_both_an_account_and_a_project_must_say_which(hostbank, ledger):
    ledger.load_case("one-month")
    ledger.load(accounts="account,name,utility,service_class\nridge,Ridge Deli,RGE,SC2")
    assert "write account/ridge or project/ridge" in hostbank("history", "ridge").err
    assert "Ridge Deli" in hostbank("history", "account/ridge").out
    assert "2,000 kW of solar" in hostbank("history", "project/ridge").out
