"""Explanations add up at every level, and name the rule, the rate and the source at each."""

from collections import Counter
from datetime import date
from decimal import Decimal
from random import Random

import pytest

from ledger.explain import figures
from ledger.explain.tree import UNEXPLAINED, Detail, Node, unfold
from projections.reports.base import Scope
from projections.wording import KINDS
from tests.portfolios import Portfolio
from tests.rulings.allocating import Scenario
from tests.support import CASES, now
from tests.workflows.cutting import opening_rows


def assert_adds_up(node):
    assert node.label != UNEXPLAINED
    assert not node.more
    if node.parts:
        assert sum(part.amount for part in node.parts) == node.amount, node.label
    if node.label.startswith("Rounded"):
        assert abs(node.amount) < Decimal("0.02")
    assert {part.unit for part in node.parts} <= {node.unit}, node.label
    for part in (*node.parts, *node.converted_from):
        assert_adds_up(part)


def summed(rows, column, *keys):
    sums = Counter()
    for row in rows:
        sums[tuple(row[key] for key in keys)] += Decimal(row[column])
    return sums.items()


def explain_everything(ledger, known_at=None):
    """Checks every entry, and every figure of the reports. Returns the kinds of entry."""
    wanted = {
        name: ledger.report(name, known_at=known_at)
        for name in ("entries", "bills", "balances", "values", "payments", "forfeitures")
    }
    with ledger.log() as log:

        def check(amount, figure, *arguments, unit=None, **filters):
            scope = Scope(log.connection, known_at=known_at, unit=unit, **filters)
            explanation = unfold(figure(log, scope, *arguments), Detail.hours)
            assert (explanation.amount, explanation.unit) == (Decimal(amount), unit or "USD"), explanation.label
            assert_adds_up(explanation)
            return explanation

        for row in wanted["entries"]:
            explanation = check(row["amount"], figures.entry, row["entry"], unit=row["unit"])
            assert explanation.rule
            assert explanation.parts or row["kind"] in ("opening", "billed_kwh")
        for row in (row for row in wanted["bills"] if row["billed_on"]):
            end, account = date.fromisoformat(row["period_end"]), row["account"]
            check(row["bill_credit"], figures.bill, end, account=account)
            for part, unit in (("billed_kwh", "kWh"), ("cbc", "USD")):
                if row[part]:
                    check(row[part], figures.bill_part, end, part, account=account, unit=unit)
        for (account, project, unit), balance in summed(wanted["balances"], "balance", "account", "project", "unit"):
            check(balance, figures.balance, account=account, project=project, unit=unit)
        for (project, end, name, unit), amount in summed(
            wanted["values"], "amount", "project", "period_end", "component", "unit"
        ):
            check(amount, figures.value, date.fromisoformat(end), name, project=project, unit=unit)
        for row in (row for row in wanted["payments"] if Decimal(row["paid"])):
            check(row["paid"], figures.payment, date.fromisoformat(row["date"]), project=row["project"])
        for (project, day, unit), amount in summed(wanted["forfeitures"], "amount", "project", "date", "unit"):
            check(amount, figures.forfeiture, date.fromisoformat(day), project=project, unit=unit)
    return {row["kind"] for row in wanted["entries"]}, {row["type"] for row in wanted["entries"]}


@pytest.mark.parametrize(("seed", "cut_over"), [(1, False), (2, True)])
def test_every_entry_of_a_mixed_portfolio_adds_up_at_every_level(ledger, unchecked, seed, cut_over):
    portfolio, rng = Portfolio(seed, 38 if cut_over else 26), Random(seed)
    if cut_over:
        unchecked.load(**portfolio.tables)
        unchecked.settle()
        portfolio.tables["openings"] = opening_rows(unchecked, date(2022, 5, 1))
    ledger.load(**portfolio.tables)
    ledger.settle()
    portfolio.adjust_by_hand(ledger, rng)
    for _ in range(3):
        portfolio.meddle(ledger, rng)
        ledger.settle()
    kinds, types = explain_everything(ledger)
    assert types == {"original", "adjustment"}
    assert len(kinds) > 12


# Between them these have the kinds of entry that a random portfolio seldom reaches.
@pytest.mark.parametrize(
    ("case", "kinds"),
    [
        ("capacity-and-lsrv", {"lsrv", "capacity"}),
        ("legacy-mtc", {"mtc", "non_mass_market_credit", "drv_allocation"}),
        ("emptying-the-bank", {"annual_allocation", "disbursement"}),
        ("grace-periods", {"grace_period", "host_closed"}),
        ("members-come-and-go", {"removal", "closure"}),
        ("remote-crediting", {"closure"}),
        ("clock-changes", {"energy"}),
    ],
)
def test_every_entry_of_a_case_adds_up_at_every_level(ledger, case, kinds):
    ledger.load_case(case)
    ledger.settle()
    assert kinds <= explain_everything(ledger)[0] <= KINDS.keys()


def test_the_end_of_a_term_adds_up(ledger):
    scenario = Scenario(ledger, interconnected_on="1996-03-01")
    scenario.form(a=50, P=50)
    scenario.month("2021-01", 200)
    scenario.month("2021-02", 20)
    scenario.bill("a", "2021-04-10", 5, final=True)
    scenario.settle()
    assert "term_ended" in explain_everything(ledger)[0]


def test_a_gap_is_shown_and_never_hidden():
    node = Node("whole", 100, parts=lambda: [Node("part", 97)])
    assert [(p.label, p.amount) for p in unfold(node, Detail.hours).parts][1] == (UNEXPLAINED, Decimal("0.03"))


def flatten(node):
    return [node, *(below for part in node["parts"] for below in flatten(part))]


def find(node, text):
    return next(found for found in flatten(node) if text in found["label"])


def sources(node):
    return [(basis["text"], source["file"], source["rows"]) for basis in node["basis"] for source in basis["sources"]]


def test_a_bill_goes_down_to_the_form_the_rate_the_hour_and_their_rows(hostbank, ledger):
    ledger.load_case("one-month")
    ledger.settle()
    inputs = CASES / "one-month/inputs"
    bill = hostbank("explain", "bill", "0010001", "2023-08-09", "--detail", "hours", "--format", "json").json
    assert (bill["amount"], bill["rule"]) == ("95.50", "26.B.7.iv.2")
    assert [part["amount"] for part in bill["parts"]] == ["155.15", "-59.65"]

    share = find(bill, "Share of the project's value")
    assert sources(share) == [
        ("Its share is 33.333% on the form received 2023-04-20", str(inputs / "allocations.csv"), "row 2")
    ]
    assert find(share, "shared value")["arithmetic"] == "$384.44 × 33.333%"
    assert "1 hour had only an estimate" in str(find(share, "shared value")["basis"])

    (environmental, *_) = find(share, "Environmental")["parts"]
    assert environmental["arithmetic"] == "3,600 kWh × $0.02741 × 33.333%"
    why = "environmental is 0.02741 from 2017-01-01: locked on 2019-05-01, when the project became eligible"
    assert sources(environmental)[0] == (why, str(inputs / "rates.csv"), "row 4")

    hour = find(find(share, "Energy"), "2023-07-12T18:00-04:00")
    assert hour["arithmetic"] == "100 kWh × $80.00/MWh × 1.0468 for losses × 33.333%"
    assert abs(Decimal(hour["amount"]) - Decimal("8.3744") * Decimal("0.33333")) < Decimal("0.000001")
    assert [source[1:] for source in sources(hour)] == [
        (str(inputs / "reads.csv"), "rows 8–11"),
        (str(inputs / "prices.csv"), "row 8"),
    ]
    # July 4 is a holiday, and 13:00 is outside the window.
    drv_hours = [node["label"] for node in flatten(find(share, "Demand Reduction")) if "T" in node["label"][:11]]
    assert drv_hours == ["2023-07-03T14:00-04:00", "2023-07-12T18:00-04:00"]


def test_a_forfeiture_shows_when_its_grace_period_opened_and_the_day_of_its_low_mark(hostbank, ledger):
    scenario = Scenario(ledger)
    scenario.form(a=50, P=50)
    scenario.month("2021-01", 200)
    scenario.month("2022-04", charges=30)
    scenario.month("2022-09", 1000)
    scenario.month("2023-12")
    scenario.settle()
    run = hostbank("explain", "forfeiture", "p", "2024-01-02")
    assert run.out.startswith("$70.00  Forfeited when a grace period ran out")
    for text in (
        "opened on 2022-01-02",
        "low mark dates from 2022-05-02",
        "$100.00  In the host bank",
        "-$30.00  The host bank fell",
    ):
        assert text in run.out


def test_it_explains_what_was_recorded_also_as_known_earlier(hostbank, ledger):
    ledger.load_case("one-month")
    ledger.settle()
    moment, ask = now(), ("explain", "bill", "0010002", "2023-08-09", "--detail", "hours", "--format", "json")
    before, first_entry = hostbank(*ask).json, hostbank("explain", "entry", ledger.report("entries")[0]["entry"]).out
    read = "account,start,minutes,delivered_kwh,received_kwh\n0090001,2023-07-03T13:00-04:00,60,0,1500"
    ledger.load("meter shop", reads=read)
    assert hostbank(*ask).json == before  # not settled yet
    ledger.settle()

    assert hostbank(*ask, "--known-at", moment.isoformat()).json == before
    assert hostbank("explain", "entry", ledger.report("entries")[0]["entry"]).out == first_entry
    after = hostbank(*ask).json
    assert after["basis"][0]["text"].startswith("First issued as $155.15, then adjusted by")
    hour = find(after, "2023-07-03T13:00")
    assert (hour["arithmetic"][:9], hour["basis"][0]["sources"][0]["correction"]) == ("1,500 kWh", "meter shop")

    (entry,) = (
        row["entry"] for row in ledger.report("entries") if (row["kind"], row["type"]) == ("energy", "adjustment")
    )
    change = hostbank("explain", "entry", entry, "--format", "json").json
    assert [change["amount"], *(part["amount"] for part in change["parts"])] == ["15.70", "144.46", "-128.76"]
    assert hostbank("explain", "entry", entry, "--known-at", moment.isoformat()).status == 2
    explain_everything(ledger, known_at=moment)


def test_what_a_satellite_returns_to_a_closed_host_cites_the_hosts_final_bill(hostbank, ledger):
    ledger.load_case("remote-crediting")
    ledger.settle()
    forfeitures = hostbank("explain", "forfeiture", "ridge", "--format", "json").json["parts"]
    assert {rows for node in forfeitures for _, _, rows in sources(node)} == {"row 7"}
    assert "(account 0010003)" in forfeitures[-1]["parts"][0]["parts"][0]["label"]


def test_a_bill_without_credit_says_why(hostbank, ledger):
    ledger.load_case("one-month")
    assert "not known yet" in hostbank("explain", "bill", "0010001", "2023-08-11").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("entry", "twelve"), "is not an entry"),
        (("entry", "99999.0"), "has no entry 99999.0"),
        (("bill", "0010001", "2020-01-01"), "has no bill that covers 2020-01-01"),
        (("bill", "nobody", "2023-08-09"), "has no account 'nobody'"),
        (("balance", "nobody"), "has no account or project 'nobody'"),
        (("value", "ridge", "2023-07-31", "--component", "lsrv"), "has energy, capacity"),
        (("forfeiture", "ridge"), "has no forfeiture"),
        (("payment", "ridge", "2023-08-02"), "has no payment on 2023-08-02"),
        (("balance", "ridge", "--known-at", "@99999"), "the ledger's last event is"),
        (("balance", "ridge", "--known-at", "2020-01-01"), "was not then on file"),
    ],
)
def test_what_is_not_there_is_refused_by_name(hostbank, ledger, arguments, message):
    ledger.load_case("one-month")
    ledger.settle()
    run = hostbank("explain", *arguments)
    assert (run.status, message in run.err) == (2, True), run.err
