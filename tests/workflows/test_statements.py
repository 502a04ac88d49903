"""Customer and host statements, in every format."""

import csv
from decimal import Decimal
from io import StringIO

import pytest
from openpyxl import load_workbook

from tests.rulings.allocating import Scenario
from tests.support import CASES


def sections(statement):
    return {section["title"]: section for section in statement["sections"]}


@pytest.fixture
def month(hostbank, ledger):
    ledger.load_case("one-month")
    ledger.settle()
    return hostbank


def test_a_customer_statement_rolls_the_bank_and_lists_the_bills(month):
    statement = month("statement", "customer", "0010001", "--format", "json").json
    assert statement["heading"]["Customer"] == "Unit 1"
    bank, bills, received = statement["sections"]
    assert [*bank["rows"], bank["total"]] == [
        ["Balance at the start", "0.00"],
        ["Credit received", "155.15"],
        ["Credit on your bills", "-95.50"],
        ["Balance at the end", "59.65"],
    ]
    assert bills["rows"] == [["2023-08-09", "2023-08-11", "95.50", "95.50", "0.00", "95.50", "0.00"]]
    assert {row[4] for row in received["rows"]} == {"33.333"}
    later = month("statement", "customer", "0010001", "--from", "2023-08-03", "--format", "json").json
    assert later["sections"][0]["rows"][0] == ["Balance at the start", "155.15"]


def test_a_customer_statement_shows_a_correction_beside_what_was_first_issued(month, ledger):
    ledger.void.series("reads", "0090001", 0, 2**25)
    ledger.settle()
    bills = sections(month("statement", "customer", "0010001", "--format", "json").json)["Your bills"]
    assert dict(zip(bills["columns"], bills["rows"][0], strict=True)).items() >= {
        "Bill credit": "0.00", "First issued": "95.50", "Corrected by": "-95.50"
    }.items()  # fmt: skip


def test_a_host_statement_has_generation_value_each_share_and_the_host_bank(month):
    found = sections(month("statement", "host", "ridge", "--format", "json").json)
    assert [Decimal(row[2]) for row in found["Generation"]["rows"]] == [3600]
    assert {row[0]: row[2] for row in found["Value by component"]["rows"]} == {
        "Energy": "128.76", "Capacity": "36.00", "Environmental": "98.68", "Demand Reduction Value": "121.00",
        "Community Credit": "72.90",
    }  # fmt: skip
    assert found["Host bank"]["total"] == ["Balance at the end", "17.44"]
    assert found["Satellites"]["rows"][2] == [
        "0010003",
        "Corner Shop",
        "23.334",
        "0.00",
        "108.60",
        "0.00",
        "50.00",
        "0.00",
        "50.00",
        "58.60",
    ]


def test_host_statements_add_up_to_the_cases_fees_and_end_at_its_balances(hostbank, ledger):
    ledger.load_case("net-crediting")
    ledger.settle()
    months = sorted({row["billed_on"][:7] for row in ledger.report("bills")})
    found = [sections(hostbank("statement", "host", "ridge", "--month", m, "--format", "json").json) for m in months]
    expected = {
        name: list(csv.DictReader((CASES / f"net-crediting/expected/{name}.csv").open()))
        for name in ("payments", "balances")
    }
    fees = [
        dict(s["Subscription fees held for the host"]["rows"])
        for s in found
        if "Subscription fees held for the host" in s
    ]
    for label, column in (("Payment to the host", "paid"), ("Admin fee", "admin_fee")):
        assert -sum(Decimal(month.get(label, 0)) for month in fees) == sum(
            Decimal(row[column]) for row in expected["payments"]
        )
    last = {row[0]: row[-1] for row in found[-1]["Satellites"]["rows"]} | {
        "0090001": found[-1]["Host bank"]["total"][1]
    }
    assert {a: cents for a, cents in last.items() if cents != "0.00"} == {
        r["account"]: r["balance"] for r in expected["balances"]
    }


@pytest.mark.parametrize("whose", [("customer", "0010003"), ("host", "ridge")])
def test_html_csv_and_xlsx_hold_the_same_figures(month, tmp_path, whose):
    for ending in ("html", "csv", "xlsx"):
        assert month("statement", *whose, "--output", f"s.{ending}").status == 0
    page = (tmp_path / "s.html").read_text()
    assert page.startswith("<!doctype html>")
    assert all(text in page for text in ("@media print", ">58.60<", "Corner Shop"))
    rows = list(csv.reader(StringIO((tmp_path / "s.csv").read_text())))
    cells = [cell for row in load_workbook(tmp_path / "s.xlsx").active.iter_rows(values_only=True) for cell in row]
    assert any("58.60" in row for row in rows)
    assert 58.6 in cells
    assert "0010003" in cells  # text, with its zeros


def test_a_host_sees_what_was_kept_back_for_an_overpayment(hostbank, ledger):
    scenario = Scenario(ledger)
    scenario.form(a=100)
    scenario.request("2020-10-01", "net_crediting", 10)
    for month, billed_on in (("2021-01", "2021-02-10"), ("2021-02", "2021-03-10")):
        scenario.month(month, 100)
        scenario.bill("a", billed_on, 500)
    scenario.settle()
    ledger.load("half", reads="account,start,minutes,delivered_kwh,received_kwh\nP,2021-01-15T15:00-05:00,60,0,500")
    scenario.month("2021-03")
    scenario.settle()
    payments = sections(hostbank("statement", "host", "p", "--format", "json").json)["Payments to the host"]
    assert payments["rows"] == [["2021-04-02", "90.00", "1.00", "89.00", "44.50", "44.50"]]
    assert "told to pay $44.50, keeping back $44.50" in hostbank("explain", "payment", "p", "2021-04-02").out


def test_figures_that_may_still_change_say_so(month, ledger):
    customer, value = ("statement", "customer", "0010001"), ("explain", "value", "ridge", "2023-07-31")
    assert "may change" not in month(*customer).out + month(*value).err
    ledger.void.series("prices", "GENESE", 0, 2**25)
    assert all("since the last settlement" in text for text in (month(*customer).out, month(*value).err))
    ledger.settle()
    assert all("Settlement of ridge is held" in text for text in (month(*customer).out, month(*value).err))


def test_a_statement_that_cannot_be_made_says_why(month):
    assert "ask for the host statement" in month("statement", "customer", "0090001").err
    assert "writes no .pdf file" in month("statement", "host", "ridge", "-o", "s.pdf").err
    assert "is not a month" in month("statement", "host", "ridge", "--month", "2023-13").err
    assert (
        "after the last" in month("statement", "customer", "0010001", "--from", "2024-01-01", "--to", "2023-01-01").err
    )
