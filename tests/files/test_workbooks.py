"""Workbooks, hosts' forms and templates."""

import csv
import re
from datetime import date, datetime
from decimal import Decimal as D  # noqa: N817
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest

from api.formats.templates import KINDS
from domain.facts import AllocationForm
from domain.filings import Rate
from tests.files import books

EXAMPLES = Path(__file__).parents[2] / "examples"
HEADER = ["Account Number", "Account Name", "Distribution Percentage"]
GIVEN = {"project": "ridge", "received_on": date(2023, 5, 1)}
SHARES = (("001", D("33.333")), ("002", D("57")), ("900", D("9.667")))
PERCENT = "0.000%"


@pytest.fixture(params=[books.xlsx, books.xls, books.ods])
def book(request):
    return request.param


def form(*rows, title=(["Initial Allocation Request"], [])):
    return [*title, HEADER, *rows]


def as_sent():
    return form(
        [(1, "000"), "Total Wine", (0.33332999999, PERCENT)],
        ["002", "Shop", (0.57, PERCENT)],  # × 100 is 56.99999999999999 in floats
        [900, "Host", (0.09667000000000003, PERCENT)],
        [None, None, (0, PERCENT)],
        [None, "Total", (1, PERCENT)],
        ["Signed by the host on 4/28"],
    )


def recorded(desk):
    return [(each.project, each.received_on, each.shares) for each in desk.facts(AllocationForm)]


def test_a_form_as_a_host_sends_it(desk, book):
    content = book(Notes=[["Fill in the next sheet."]], Form=as_sent(), hidden=form(["001", "Old", 100]), Empty=[])
    assert [line.rpartition(" ")[2] for line in desk.refuse(content).splitlines()] == ["(--project)", "(--received-on)"]
    assert re.findall(r"\[(\w+)\]: passed over", desk.take(content, **GIVEN)) == ["Notes", "hidden"]
    assert recorded(desk) == [(*GIVEN.values(), SHARES)]


def test_a_forms_title_may_name_its_project_and_day(desk, book):
    title = [["Project:", "ridge", None, "Date received:", date(2023, 5, 1)]]
    assert desk.take(book(Form=form(["001", "", 33.332999999], ["002", "", 57], ["900", "", 9.667], title=title))) == ""
    assert recorded(desk) == [(*GIVEN.values(), SHARES)]


def test_a_form_saved_as_csv(desk):
    text = "Allocation,,\nAccount #,Name,Allocation %\n001,A,33.332999999\n002,B,57.000%\n900,C,9.667\nTOTAL,,99%\n"
    assert "the total says 99%, and the rows add up to 100.000" in desk.take(text, **GIVEN)
    assert recorded(desk) == [(*GIVEN.values(), SHARES)]


def test_a_fourth_decimal_is_kept_for_the_tariff_to_judge(desk):
    desk.take("Account,Percentage\n001,33.3333333333\n002,0.0004", **GIVEN)
    assert recorded(desk)[0][2] == (("001", D("33.3333333333")), ("002", D("0.0004")))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[1, "Home", 100]], "row 4, column account: there is no account 1, but there is 001: leading zeros"),
        ([[1234567890123456789, "Home", 100]], "scientific notation, and lost digits"),
        ([["001", "Home", 0.4], ["002", "Shop", 0.6]], "may be fractions"),
        ([["001", "Home", "#REF!"]], "the spreadsheet has an error here"),
        ([["001", "Home", 60], [None, "Shop", 40]], "row 5, column account: it is blank"),
    ],
)
def test_what_a_spreadsheet_did_to_a_form_is_named(desk, book, rows, cause):
    assert cause in desk.refuse(book(Form=form(*rows)), **GIVEN)


def test_a_formula_that_was_never_run_is_not_a_blank(desk):
    made, content = openpyxl.Workbook(), BytesIO()
    for row in (["account", "name", "utility", "service_class", "demand_kw"], ["3", "Mill", "RGE", "SC3", "=5*8"]):
        made.active.append(row)
    made.save(content)
    assert "row 2, column demand_kw" in desk.refuse(content.getvalue())
    assert "no saved result" in desk.refuse(books.xlsx(Form=form(["001", "Home", "=50*2"])), **GIVEN)


def test_an_account_that_lost_its_zeros_is_not_opened_again(desk):
    header = "account,name,utility,service_class\n"
    assert "001 is on file: leading zeros" in desk.refuse(f"{header}1,Home,RGE,SC1")
    assert "001 is on file: leading zeros" in desk.take(f"{header}1,Another,RGE,SC1")


@pytest.mark.parametrize("cell", ["1234567.0", '"1,234,567"'])
def test_an_account_that_was_formatted_as_a_number_is_the_same_account(desk, cell):
    for account in ("1234567", cell):
        desk.take(f"account,name,utility,service_class\n{account},Mill,RGE,SC1")
    assert desk.result.import_no is None


def test_a_percent_sign_is_taken_only_where_it_belongs(desk):
    header = "utility,rate,key,effective_on,value\n"
    rows = ["wacc,,2020-01-01,9.5%", "loss_factor,primary,2020-01-01,104.68%", "drv,,2020-01-01,0.30000000000000004"]
    desk.take(header + "".join(f"RGE,{row}\n" for row in rows))
    assert [rate.value for rate in desk.facts(Rate)] == [D("9.5"), D("1.0468"), D("0.3")]
    assert "takes no % sign" in desk.refuse(f"{header}RGE,drv,,2021-01-01,3%")
    assert "write 1.0468" in desk.refuse(f"{header}RGE,loss_factor,primary,2021-01-01,4.68%")


def typed(cell):
    """As a spreadsheet takes it."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return date.fromisoformat(cell)
    if re.fullmatch(r"\d\d/\d\d/\d{4} \d\d:\d\d", cell):
        return datetime.strptime(cell, "%m/%d/%Y %H:%M")  # noqa: DTZ007
    return float(cell) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell) else cell or None


def test_every_example_reads_the_same_from_a_workbook(ledger, book, tmp_path):
    facts = ledger.load_paths(*EXAMPLES.glob("*/")).recorded.total()
    sheets = {}
    for number, path in enumerate(sorted(EXAMPLES.glob("*/*.csv"))):
        with path.open(newline="", encoding="utf-8") as file:
            sheets[f"{path.stem}{number}"] = [list(map(typed, row)) for row in csv.reader(file)]
    (saved := tmp_path / "examples").write_bytes(book(**sheets))
    again = ledger.load_paths(saved)
    assert (again.import_no, again.warnings, again.skipped >= facts) == (None, [], True)


def test_times_in_a_sheet_have_no_offset_so_they_need_a_zone(desk, book):
    header = ["account", "start", "minutes", "delivered_kwh", "received_kwh"]
    rows = [["001", datetime(2023, 11, 5, hour), 60, kwh, 0] for kwh, hour in enumerate((0, 1, 1))]  # noqa: DTZ001
    content = book(reads=[header, *rows])
    assert desk.refuse(content).endswith("(--time-zone)")
    desk.take(content, time_zone="America/New_York")
    assert [read[0][6:] for read in desk.reads()] == ["00:00-04:00", "01:00-04:00", "01:00-05:00"]


def test_a_damaged_workbook_is_refused(desk, book):
    content = book(Form=as_sent())
    assert re.search("cannot be read|damaged", desk.refuse(content[: len(content) // 2], **GIVEN))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_every_template_is_known_as_its_kind(desk, hostbank, ending):
    for kind in KINDS:
        assert hostbank("template", kind, "--output", f"{kind}.{ending}").status == 0
        run = hostbank("import", f"{kind}.{ending}", "--project", "ridge", "--received-on", "2023-05-01")
        assert (run.status, run.err) == (0, ""), kind
    assert hostbank("template", "reads").out.startswith("account,start,minutes,")
    assert "the kinds are accounts" in hostbank("template", "pears").err


def test_a_filled_template_keeps_its_leading_zeros(desk, hostbank):
    hostbank("template", "form", "-o", "form.xlsx")
    filled = openpyxl.load_workbook("form.xlsx")
    sheet = filled.active
    assert (sheet.column_dimensions["A"].number_format, sheet.column_dimensions["C"].number_format) == ("@", PERCENT)
    sheet["B2"], sheet["B3"], sheet["A6"], sheet["C6"] = "ridge", date(2023, 5, 1), "001", 1
    sheet["C6"].number_format = PERCENT
    filled.save("form.xlsx")
    assert hostbank("import", "form.xlsx").status == 0
    assert recorded(desk) == [(*GIVEN.values(), (("001", 100),))]
