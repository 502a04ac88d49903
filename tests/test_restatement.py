"""The rulings on corrections. In `net-crediting`, each month is one read of 3,330 kWh worth $333.00."""

from datetime import datetime
from decimal import Decimal

import pytest
from sqlalchemy import event

from domain.calendar import minute_of
from domain.submission import RefusedError
from ledger.replay import rebuild
from ledger.settling import settle_all
from readers.clock import stamp
from tests.portfolios import Portfolio
from tests.support import CASES, case_rows, now
from tests.test_cases import assert_reports

BILL = "account,period_start,period_end,billed_on,delivery_charges,supply_charges\n"
READ = "account,start,minutes,delivered_kwh,received_kwh\n"
PRICE = "Time Stamp,Name,LBMP ($/MWHr)\n"


@pytest.fixture
def settled(ledger):
    ledger.load_case("one-month")
    ledger.settle()
    return ledger


def test_restatement_posts_differences_dated_to_the_bill_and_recorded_now(settled):
    originals, before = settled.report("entries"), now()
    settled.load(correct="meter shop", bills=BILL + "0010001,2023-07-10,2023-08-09,2023-08-11,50.00,35.50")
    result = settled.settle()

    entries = settled.report("entries")
    assert [entry for entry in entries if entry["type"] == "original"] == originals
    (adjustment,) = (entry for entry in entries if entry["type"] == "adjustment")
    assert [adjustment[name] for name in ("date", "from", "to", "amount")] == [
        "2023-08-11", "bank:0010001", "bill:0010001", "-10.00",
    ]  # fmt: skip
    assert datetime.fromisoformat(adjustment["recorded_at"]) > before
    assert (result.settled, result.restated) == (0, 1)


def test_restatement_waits_for_the_next_settlement_and_known_at_shows_what_was_settled(settled):
    before = settled.restated()
    settled.load(correct="meter shop", bills=BILL + "0010001,2023-07-10,2023-08-09,2023-08-11,50.00,35.50")
    moment = now()
    assert settled.verify().passed
    assert settled.verify().unsettled
    settled.settle()
    assert settled.restated(known_at=moment) == before != settled.restated()


def test_restatement_moves_the_credit_of_a_redated_bill(settled):
    # Dated before the host's bill of August 2, it now comes before the account is a member.
    settled.load(correct="wrong cycle", bills=BILL + "0010001,2023-07-10,2023-07-30,2023-08-01,60.00,35.50")
    settled.settle()
    rows = settled.rows("bills", "period_end", "applied", "as_issued", account="0010001")
    assert rows == [("2023-08-09", "0.00", "95.50")]
    assert settled.rows("balances", "balance", account="0010001") == [("155.15",)]  # 128.15 + 27.00


def test_restatement_reaches_past_an_earlier_through_date(settled):
    settled.load(correct="meter shop", bills=BILL + "0010001,2023-07-10,2023-08-09,2023-08-11,50.00,35.50")
    settled.settle("2023-01-01")
    assert settled.rows("bills", "applied", account="0010001") == [("85.50",)]


def test_restatement_leaves_a_verdict_until_the_form_itself_changes(ledger):
    ledger.load_case("members-come-and-go")
    ledger.settle()
    # The form of February 6 gave 45% to a large satellite, which now turns out to be small.
    ledger.load(correct="misread", accounts="account,name,utility,service_class,demand_kw\n0020001,Feed Mill,RGE,SC7,8")
    ledger.settle()
    assert ("2023-02-06",) in ledger.rows("rejections", "received_on")
    form = [row for row in case_rows("members-come-and-go", "allocations") if row["received_on"] == "2023-02-06"]
    form[0]["percent"], form[1]["percent"] = "54", "46"
    ledger.load(correct="retyped", allocations=form)
    ledger.settle()
    assert ledger.rows("rejections", "received_on") == [("2023-02-05",)]


def test_held_restatement_leaves_what_was_posted_until_the_price_arrives(settled):
    before = settled.rows("balances", "account", "balance")
    settled.load(reads=READ + "0090001,2023-07-15T12:00-04:00,60,0,1000")
    settled.settle()
    assert settled.rows("balances", "account", "balance") == before
    assert settled.rows("exceptions", "kind")[0] == ("held",)
    assert settled.verify().passed

    settled.load(prices=PRICE + "07/15/2023 12:00,GENESE,100")
    settled.settle()
    assert ("energy", "233.44") in settled.rows("values", "component", "amount")  # (123 + 100) × 1.0468
    assert ("held",) not in settled.rows("exceptions", "kind")


def test_as_issued_stays_beside_the_restated_amount(settled):
    for charges in ("50.00", "55.00"):
        settled.load(correct="meter shop", bills=BILL + f"0010001,2023-07-10,2023-08-09,2023-08-11,{charges},35.50")
        settled.settle()
    columns = ("bill_credit", "as_issued", "adjusted_by")
    assert settled.rows("bills", *columns, account="0010001") == [("90.50", "95.50", "-5.00")]
    lines = [entry["amount"] for entry in settled.report("entries") if entry["to"] == "bill:0010001"]
    assert lines == ["95.50", "-10.00", "5.00"]


def test_as_issued_is_zero_when_the_reads_came_after_the_bill(ledger):
    ledger.load_case("one-month", "reads")
    ledger.settle()
    ledger.load_case("one-month")
    ledger.settle()
    assert ledger.rows("bills", "bill_credit", "as_issued", account="0010001") == [("95.50", "0.00")]


def test_as_issued_takes_a_host_overpayment_off_its_next_payments(ledger):
    ledger.load_case("net-crediting")
    ledger.settle("2023-05-02")
    # With no charges on these, two payments of 158.14 become 74.92 - 0.83 = 74.09: 168.10 too much was paid.
    ledger.load(
        correct="vacant",
        bills=BILL + "0010001,2023-02-10,2023-03-09,2023-03-11,0,0\n0010001,2023-03-10,2023-04-09,2023-04-11,0,0",
    )
    ledger.settle("2023-05-02")
    assert [row["detail"] for row in ledger.report("exceptions") if row["kind"] == "host_overpaid"] == [
        "the host has been paid $168.10 more than its restated payments"
    ]
    ledger.settle("2023-08-02")
    assert ledger.rows("payments", "date", "paid", "as_issued", "remitted") == [
        ("2023-04-02", "74.09", "158.14", "158.14"),
        ("2023-05-02", "74.09", "158.14", "158.14"),
        ("2023-06-02", "158.14", "0.00", "0.00"),
        ("2023-07-02", "158.14", "148.18", "148.18"),  # 158.14 - (168.10 - 158.14)
        ("2023-08-02", "158.14", "158.14", "158.14"),
    ]
    assert ("host_overpaid",) not in ledger.rows("exceptions", "kind")


def test_as_issued_pays_a_shortfall_at_once_as_a_new_line(ledger):
    ledger.load_case("net-crediting")
    ledger.settle("2023-04-02")
    ledger.load(correct="rebilled", bills=BILL + "0010001,2023-02-10,2023-03-09,2023-03-11,71.15,33.30")
    ledger.settle("2023-04-02")
    # $10 more applied: $9.00 more in fees and $0.10 more admin fee.
    assert ledger.rows("payments", "paid", "as_issued", "remitted") == [("167.04", "158.14", "167.04")]


def test_voiding_a_bill_voids_its_corrections_too_and_frees_its_period(settled):
    settled.load(correct="meter shop", bills=BILL + "0010001,2023-07-10,2023-08-09,2023-08-11,50.00,35.50")
    settled.void.fact("bill", "0010001", "2023-07-10")
    settled.settle()
    assert settled.rows("balances", "balance", account="0010001") == [("155.15",)]
    settled.load(bills=BILL + "0010001,2023-07-11,2023-08-09,2023-08-11,5.00,0")
    settled.settle()
    assert settled.rows("bills", "applied", account="0010001") == [("5.00",)]


def test_voiding_an_import_brings_back_what_it_had_corrected(settled):
    before = settled.restated()
    settled.load(
        correct="wrong file",
        bills=BILL + "0010001,2023-07-10,2023-08-09,2023-08-11,1.00,0",
        reads=READ + "0090001,2023-07-12T18:00-04:00,60,0,9999",
        prices=PRICE + "07/03/2023 13:00,GENESE,999",
        allocations="project,received_on,account,percent\nridge,2023-04-20,0010002,100",
    )
    settled.settle()
    assert settled.restated() != before
    settled.void.whole_import(2)
    settled.settle()
    assert settled.restated() == before


def test_voiding_two_corrections_in_either_order_ends_at_the_original(settled):
    for charges in ("1.00", "2.00"):
        settled.load(correct="again", bills=BILL + f"0010001,2023-07-10,2023-08-09,2023-08-11,{charges},0")
    applied = []
    for number in (2, 3):
        settled.void.whole_import(number)
        settled.settle()
        applied += settled.rows("bills", "applied", account="0010001")
    assert applied == [("2.00",), ("95.50",)]


def test_voiding_the_only_import_reverses_every_entry_and_it_can_be_imported_again(settled):
    before = settled.restated()
    settled.void.whole_import(1)
    settled.settle()
    assert not any(settled.restated().values())
    assert sum(Decimal(entry["amount"]) for entry in settled.report("entries")) == 0
    assert settled.verify().passed
    settled.load_case("one-month")
    settled.settle()
    assert settled.restated() == before


def test_voiding_a_read_makes_its_hour_missing(settled):
    start = minute_of(stamp("2023-07-03T14:00-04:00"))
    assert settled.void.series("reads", "0090001", start, start) == 1
    settled.settle()
    assert ("energy", "76.42") in settled.rows("values", "component", "amount")  # (123 - 50) × 1.0468


@pytest.mark.parametrize(
    ("fact", "cause"),
    [
        (("account", "0010001", ""), "account 0010001 is still named by the form ridge 2023-04-20"),
        (("account", "0090001", ""), "account 0090001 still has meter reads"),
        (("project", "ridge", ""), "project ridge still has the form"),
        (("bill", "0010001", "2023-07-11"), "the ledger has no bill 0010001 2023-07-11"),
    ],
)
def test_voiding_is_refused_when_it_would_leave_a_fact_dangling(settled, fact, cause):
    count = settled.event_count()
    with pytest.raises(RefusedError, match=cause):
        settled.void.fact(*fact)
    assert settled.event_count() == count


def test_voiding_is_refused_when_the_restored_bill_would_overlap(settled):
    settled.load(correct="shorter", bills=BILL + "0010001,2023-07-10,2023-07-31,2023-08-11,1.00,0")
    settled.load(bills=BILL + "0010001,2023-08-01,2023-08-31,2023-09-02,1.00,0")
    with pytest.raises(RefusedError, match="would overlap"):
        settled.void.whole_import(2)


def rows_read_to_settle_the_last_month(ledger, months):
    """Every row that any query returns, for a portfolio with the same shape each month."""
    tables = Portfolio(seed=1, months=months).tables
    first = {row["account"]: row for row in reversed(tables["bills"])}
    hosts = [row for row in tables["projects"] if row["project"] in "ab"]
    tables["projects"] = [row | {"interconnected_on": "2021-01-01"} for row in hosts]
    forms = Portfolio(seed=1, months=12).tables["allocations"]
    tables["allocations"] = [r for r in forms if r["project"] in "ab" and r["received_on"].year == 2020]
    tables["requests"] = []

    def bills(month):
        year, month = 2021 + month // 12, month % 12 + 1
        dates = {"period_start": f"{year}-{month:02}-01", "period_end": f"{year}-{month:02}-27"}
        return [row | dates | {"billed_on": f"{year}-{month:02}-28", "final": ""} for row in first.values()]

    tables["bills"] = [row for month in range(months - 1) for row in bills(month)]
    ledger.load(**tables)
    ledger.settle()
    rebuild(ledger.store)  # the carried state must come back from the events alone
    ledger.load(bills=bills(months - 1))
    count = 0

    def counted(_cursor, row):
        nonlocal count
        count += 1
        return row

    def watch(connection, *_):
        connection.row_factory = counted

    event.listen(ledger.store.database.engine, "checkout", watch)
    assert ledger.settle().settled == 7  # two hosts and five members
    return count


def test_settling_a_new_month_reads_current_state_and_not_the_history(ledger, unchecked):
    young, old = rows_read_to_settle_the_last_month(ledger, 15), rows_read_to_settle_the_last_month(unchecked, 63)
    assert 0 < old <= young + 15  # the portfolios differ a little, and 48 more months would add hundreds


def test_a_settlement_is_not_starved_by_settlements_opened_beside_it(ledger):
    ledger.load_case("limits")
    days = iter(range(1, 5))

    def meddling(groups, what, total):
        for group in groups:
            ledger.load(terms=f"utility,term,effective_on,value\nRGE,grace_years,2040-01-0{next(days)},3")
            settle_all(ledger.store, "other", only=())
            yield group

    settle_all(ledger.store, "tester", track=meddling)
    assert_reports(ledger, CASES / "limits" / "expected")
