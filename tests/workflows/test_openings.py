"""Opening balances: a ledger that starts in a project's mid-life gives the same later results."""

import csv
from datetime import date

import pytest

from domain.submission import RefusedError
from tests.portfolios import Portfolio
from tests.rulings.allocating import EARLY, Scenario
from tests.support import CASES, RESTATED, SHARED, case_rows
from tests.workflows.cutting import from_then_on, later_results, opening_rows

HEADER = "project,opening_on,item,account,date,value,low_mark,low_mark_on"
# The figures of the case's expected-on-2023-06-30.
GRACE_CASE = f"""{HEADER}
ridge,2023-07-01,form,,2019-10-01,,,
ridge,2023-07-01,bank,0010001,,520.00,,
ridge,2023-07-01,bank,0010002,,360.00,,
ridge,2023-07-01,host_bank,,,300.00,,
ridge,2023-07-01,anniversary,,2023-12-01,,,
ridge,2023-07-01,grace,,2022-01-02,200.00,100.00,2023-01-02
ridge,2023-07-01,grace,,2023-01-02,200.00,200.00,"""


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def assert_later_results(ledger, case, day):
    bills = read(case / "inputs/bills.csv")
    expected = {file.stem: read(file) for file in (case / "expected").iterdir()}
    wanted = later_results(expected, bills, day)
    found = later_results({name: ledger.report(name) for name in wanted}, bills, day)
    assert wanted["bills"] or wanted["balances"]
    for name, rows in wanted.items():
        columns = [column for column in RESTATED[name] if all(column in row for row in rows)]
        ours, theirs = (sorted([row[column] for column in columns] for row in side) for side in (found[name], rows))
        assert ours == theirs, name
    grace = {(row["project"], row["opened_on"]): row for row in ledger.report("grace")}
    for row in expected["grace"]:
        if (row["project"], row["opened_on"]) in grace or row["at_risk"] != "0.00" or row["opened_on"] >= str(day):
            assert row.items() <= grace[row["project"], row["opened_on"]].items()


@pytest.mark.parametrize("history", [False, True], ids=["only later bills", "with the old system's bills"])
def test_a_stated_opening_carries_banks_and_grace_periods_on(ledger, history):
    bills = case_rows("grace-periods", "bills")
    ledger.load_case("grace-periods", "bills")
    ledger.load(bills=bills if history else from_then_on(bills, "2023-07-01"), openings=GRACE_CASE)
    ledger.settle()
    assert_later_results(ledger, CASES / "grace-periods", date(2023, 7, 1))
    assert ledger.rows("grace", "opened_on", "at_risk", on="2023-07-01") == [
        ("2022-01-02", "100.00"),
        ("2023-01-02", "200.00"),
    ]
    assert min(ledger.rows("entries", "date")) == ("2023-07-01",)


CUTS = [
    (CASES / "net-crediting", date(2024, 1, 1)),
    (CASES / "net-crediting", date(2023, 7, 1)),
    (CASES / "emptying-the-bank", date(2021, 6, 1)),
    (CASES / "grace-periods", date(2021, 12, 1)),
    (CASES / "switch", date(2021, 3, 1)),
    (CASES / "switch", date(2021, 11, 1)),
    (CASES / "remote-crediting", date(2023, 5, 1)),
    (CASES / "members-come-and-go", date(2023, 5, 1)),
    (SHARED / "cases/portfolio", date(2022, 7, 1)),
    (SHARED / "cases/real-prices-three-years", date(2023, 4, 1)),
]


@pytest.mark.parametrize(("case", "day"), CUTS, ids=[f"{case.name} on {day}" for case, day in CUTS])
def test_cutting_a_case_over_gives_the_same_later_results(ledger, unchecked, case, day):
    if not case.exists():
        pytest.skip("../shared is absent")
    inputs = [file for file in (case / "inputs").iterdir() if file.stem != "bills"]
    corrections = [*(case / "corrections").glob("*")]
    bills = {(row["account"], row["period_start"]): row for row in read(case / "inputs/bills.csv")}
    for file in (file for file in corrections if file.stem == "bills"):
        bills |= {(row["account"], row["period_start"]): row for row in read(file)}
    for each in (unchecked, ledger):
        each.load_paths(*inputs)
        if others := [file for file in corrections if file.stem != "bills"]:
            each.load_paths(*others, correct="as the case corrects it")
    unchecked.load(bills=[*bills.values()])
    unchecked.settle(str(day))
    ledger.load(bills=from_then_on(bills.values(), day), openings=opening_rows(unchecked, day))
    ledger.settle()
    assert_later_results(ledger, case, day)


@pytest.mark.parametrize("seed", range(6))
def test_cutting_a_mixed_portfolio_over_changes_nothing_later(ledger, unchecked, seed):
    tables, day = Portfolio(seed, 38).tables, date(2022, 2 + seed, 1)
    unchecked.load(**tables)
    unchecked.settle()
    ledger.load(**tables, openings=opening_rows(unchecked, day))
    ledger.settle()
    whole, cut = ({name: each.report(name) for name in RESTATED} for each in (unchecked, ledger))
    assert later_results(cut, tables["bills"], day) == later_results(whole, tables["bills"], day)


def test_net_crediting_status_needs_none_of_the_old_requests(ledger):
    ledger.load_case("one-month")
    ledger.load(
        openings=f"""{HEADER}
        ridge,2023-08-01,form,,2023-04-20,,,
        ridge,2023-08-01,anniversary,,2024-06-01,,,
        ridge,2023-08-01,net_crediting,0010003,,10,,
        ridge,2023-08-01,fees,,,90.00,,
        ridge,2023-08-01,applied_behind_fees,,,100.00,,""",
        requests="project,received_on,request,value\nridge,2023-08-05,net_crediting,20",
    )
    ledger.settle()
    bills = {row[0]: row[1:] for row in ledger.rows("bills", "account", "subscription_fee", "bill_credit")}
    assert (bills["0010001"], bills["0010003"]) == (("85.95", "9.55"), ("0.00", "50.00"))  # 10% of $95.50; the anchor
    assert ledger.rows("payments", "subscription_fees", "admin_fee", "paid") == [("90.00", "1.00", "89.00")]
    assert ledger.rows("rejections", "reason") == [("already enrolled by its opening balances",)]


def test_a_request_that_came_just_before_a_mid_month_opening_is_neither_lost_nor_paid_twice(ledger):
    ledger.load_case("grace-periods")
    opening = GRACE_CASE.replace("2023-07-01", "2023-07-20")
    ledger.load(openings=opening)
    ledger.settle()
    asked = "ridge,2023-06-20,disburse,0010001,70\nridge,2023-07-10,disburse,0010001,30"
    ledger.load(requests=f"project,received_on,request,account,value\n{asked}")
    ledger.settle()
    assert "it needs a last_host_bill row" in ledger.rows("exceptions", "detail")[0][0]
    ledger.load("one more row", openings=f"{opening}\nridge,2023-07-20,last_host_bill,,2023-07-02,,,")
    ledger.settle()
    assert [row for row in ledger.rows("entries", "kind", "date", "amount") if row[0] == "disbursement"] == [
        ("disbursement", "2023-08-02", "30.00")
    ]


def test_a_late_request_from_before_an_opening_is_read_against_it_without_the_old_bills(ledger):
    ledger.load_case("grace-periods", "bills")
    bills = from_then_on(case_rows("grace-periods", "bills"), "2023-08-01")
    ledger.load(bills=bills, openings=GRACE_CASE.replace("2023-07-01", "2023-07-20"))
    ledger.settle()
    ledger.load(requests="project,received_on,request,account,value\nridge,2023-07-10,disburse,0010001,30")
    ledger.settle()
    assert "it needs a last_host_bill row" in ledger.rows("exceptions", "detail")[0][0]


def test_the_share_of_an_account_closed_before_the_opening_stays_with_the_host(ledger):
    s = Scenario(ledger)
    s.form(a=60, b=40)
    s.month("2021-03", 100)
    for row in ({"item": "form", "date": EARLY}, {"item": "anniversary", "date": "2021-12-01"}):
        s._add("openings", project="p", opening_on="2021-04-01", **row)
    s._add("openings", project="p", opening_on="2021-04-01", item="closed", account="b")
    s.settle()
    assert s.banks() == {"a": 60, "P": 40}


def test_an_opening_is_corrected_and_voided_like_any_fact(ledger, hostbank):
    ledger.load_case("grace-periods")
    ledger.settle()
    from_the_start = ledger.restated()
    with pytest.raises(RefusedError, match="settled bills and 0 manual adjustments before 2023-07-01"):
        ledger.load(openings=GRACE_CASE)
    before = f"@{ledger.event_count()}"
    ledger.load("the old system's figures govern", openings=GRACE_CASE.replace("520.00", "25.00"))
    ledger.settle()
    assert all("opens on" in row["cause"] for row in hostbank("diff", before, "--format", "json").json if row["change"])
    assert "the earlier system's" in hostbank("explain", "bill", "0010001", "2022-01-20").out
    with pytest.raises(RefusedError, match="the bank of account 0010001 is not the same"):
        ledger.load(openings=GRACE_CASE)
    ledger.load("typed wrongly", openings=GRACE_CASE)
    ledger.settle()
    assert_later_results(ledger, CASES / "grace-periods", date(2023, 7, 1))
    assert ledger.load(openings="\n".join([HEADER, *reversed(GRACE_CASE.splitlines()[1:])])).import_no is None
    assert hostbank("void", "opening", "ridge", "--reason", "we have the history after all").status == 0
    ledger.settle()
    assert ledger.restated() == from_the_start


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("520.00", "-1", "row 3, column value: it must be dollars and whole cents"),
        ("520.00", "1.005", "row 3, column value: it must be dollars and whole cents"),
        ("0010002,,360.00", "0010001,,360.00", "the bank of account 0010001 twice"),
        ("0010002,,360.00", ",,360.00", "row 4, column account: bank needs it"),
        ("0010002,,360.00", "10002,,360.00", "row 4, column account: there is no account 10002, but there is 0010002"),
        ("host_bank,,,300.00", "host_bank,,,150.00", "row 8, column low_mark: a low mark cannot be above"),
        ("host_bank,,,300.00", "host_bank,,2023-01-01,300.00", "row 5, column date: host_bank takes no date"),
        ("2023-12-01", "2020-12-01", "row 6, column date: give the next anniversary month"),
        ("anniversary,,2023-12-01", "last_host_bill,,2023-06-02", "also needs a row for its anniversary"),
        ("2023-07-01,host_bank", "2023-08-01,host_bank", "row 5, column opening_on: project ridge opens on 2023-07-01"),
        (",2023-01-02,200.00,200.00", ",2023-09-02,200.00,200.00", "row 8, column date: it must be before the opening"),
        (
            "bank,0010001,,520.00,,",
            "fees,,,0,,\nridge,2023-07-01,applied_behind_fees,,,1000,,",
            "row 3, column value: the fees must",
        ),
        ("2023-12-01", "2024-01-01", "row 7, column date: no bill for a period that starts in January"),
        ("ridge,", "bridge,", "there is no project bridge"),
    ],
)
def test_a_wrong_opening_is_refused_with_its_row_and_column(ledger, old, new, message):
    ledger.load_case("grace-periods", "bills")
    with pytest.raises(RefusedError, match=message):
        ledger.load(openings=GRACE_CASE.replace(old, new))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (GRACE_CASE.replace("2019-10-01", "2019-11-01"), "no such form has been accepted"),
        (GRACE_CASE.replace("bank,0010002", "bank,0010003"), "not satellites on the form of 2019-10-01: 0010003"),
        (GRACE_CASE.replace(",2022-01-02,", ",2021-01-02,"), "had already ended"),
        (f"{HEADER}\nridge,2023-07-01,host_bank,,,300.00,,", "it needs a form row"),
        (f"{HEADER}\nridge,2023-07-01,form,,2019-10-01,,,", "a CDG project needs an anniversary row"),
    ],
)
def test_an_opening_that_does_not_fit_the_forms_holds_the_project(ledger, rows, cause):
    ledger.load_case("grace-periods")
    ledger.load(openings=rows)
    ledger.settle()
    ((kind, detail),) = ledger.rows("exceptions", "kind", "detail")
    assert (kind, cause in detail, ledger.report("entries")) == ("held", True, [])
