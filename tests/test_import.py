"""What an import takes, skips and refuses."""

import codecs
import csv
import io
import shutil
import zipfile
from decimal import Decimal

import pytest

from api.cli.terminal import flag_of
from domain.submission import RefusedError
from readers import cells, limits
from tests.support import CASES, case_rows, write_table

INPUTS = CASES / "one-month/inputs"
READ = "account,start,minutes,delivered_kwh,received_kwh,quality\n"
PRICE = "Time Stamp,Name,LBMP ($/MWHr)\n"
BALANCES = [("0010001", "59.65"), ("0010003", "58.60"), ("0090001", "17.44")]


def refused(ledger, correct=None, **tables):
    """(row, column, cause) of each problem. Nothing may have been recorded."""
    count = ledger.event_count()
    with pytest.raises(RefusedError) as error:
        ledger.load(correct, **tables)
    assert ledger.event_count() == count
    assert all(problem.file.endswith(".csv") for problem in error.value.problems)
    return [(problem.row, problem.column, problem.cause + flag_of(problem)) for problem in error.value.problems]


@pytest.fixture
def loaded(ledger):
    ledger.load_case("one-month")
    return ledger


NEW = {
    "accounts": {"account": "0010009"},
    "projects": {"project": "new", "host_account": "0020001"},
    "rates": {"effective_on": "2024-01-01"},
    "allocations": {"received_on": "2024-01-01"},
    "bills": {"period_start": "2023-08-01", "period_end": "2023-08-31", "billed_on": "2023-09-02"},
    "reads": {"start": "2023-08-01T00:00-04:00"},
    "prices": {"Time Stamp": "08/01/2023 00:00"},
}


@pytest.mark.parametrize(
    ("kind", "column", "value", "cause"),
    [
        ("accounts", "utility", "ConEd", "one of: RGE, NYSEG"),
        ("accounts", "name", "", "blank"),
        ("accounts", "account", "1.23E+10", "scientific notation"),
        ("accounts", "account", "a\tb", "control character"),
        ("accounts", "demand_kw", "-1", "greater than or equal to 0"),
        ("projects", "zone", "PJM", "one of: WEST"),
        ("projects", "ac_kw", "0", "greater than 0"),
        ("projects", "host_account", "0090001", "also hosts ridge"),
        ("projects", "host_account", "777", "no account 777"),
        ("projects", "capacity_alternative", "4", "less than or equal to 3"),
        ("rates", "value", "", "blank"),
        ("rates", "value", "NaN", "not a number"),
        ("rates", "value", "1e99", "less than"),
        ("rates", "key", "medium", "primary, secondary"),
        ("rates", "rate", "windfall", "one of: loss_factor"),
        ("allocations", "percent", "-5", "greater than or equal to 0"),
        ("allocations", "account", "10001", "there is 0010001: leading zeros"),
        ("allocations", "project", "rigde", "no project rigde"),
        ("bills", "period_end", "2023-07-31", "ends before it starts"),
        ("bills", "period_end", "2025-08-31", "longer than 400 days"),
        ("bills", "period_start", "2023-07-31", "overlaps"),
        ("bills", "billed_on", "2023-08-30", "dated before its period ends"),
        ("bills", "billed_on", "2023-09-31", "no such date"),
        ("bills", "billed_on", "9999-12-31", "the year must lie"),
        ("bills", "supply_charges", "1.005", "2 decimal places"),
        ("bills", "final", "maybe", "yes, no or blank"),
        ("reads", "start", "2023-08-01T00:00", "UTC offset"),
        ("reads", "minutes", "0", "1 minute to 400 days"),
        ("reads", "minutes", "7.5", "whole number"),
        ("reads", "received_kwh", "-1", "zero or more"),
        ("reads", "account", "nobody", "no account nobody"),
        ("prices", "Time Stamp", "03/12/2023 02:00", "skip this hour"),
        ("prices", "Time Stamp", "08/01/2023 00:05:00", "real-time"),
        ("prices", "LBMP ($/MWHr)", "", "blank"),
    ],
)
def test_a_bad_cell_is_named_by_row_column_and_cause(loaded, kind, column, value, cause):
    row = case_rows("one-month", kind)[0] | NEW[kind] | {column: value}
    ((number, named, text),) = refused(loaded, **{kind: [row]})
    assert (number, named) == (2, column)
    assert cause in text


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("disburse,,5", "account"),
        ("disburse,0010001,0.001", "value"),
        ("switch,,solar", "value"),
        ("net_crediting,,", "value"),
        ("capacity_alternative,,4", "value"),
        ("anchor,0020001,5", "value"),
    ],
)
def test_a_request_needs_what_its_kind_takes(loaded, row, column):
    problems = refused(loaded, requests=f"project,received_on,request,account,value\nridge,2023-05-01,{row}")
    assert [problem[:2] for problem in problems] == [(2, column)]


def test_errors_of_several_kinds_and_files_are_listed_at_once(loaded):
    problems = refused(
        loaded,
        accounts="account,name,utility,service_class\n0010008,Unit 8,RGE,SC1\n0010009,Unit 9,Gas,SC1",
        bills="""account,period_start,period_end,billed_on,delivery_charges,supply_charges
        0010008,2023-07-01,soon,2023-08-02,x,1
        0010009,2023-07-01,2023-07-31,2023-08-02,1,1

        0010007,2023-07-01,2023-07-31,2023-08-02,1,1
        0010001,2023-07-10,2023-08-09,2023-08-11,60.00,35.51
        0010008,2023-08-01,2023-08-31,2023-09-02,1,234.00,5""",
    )
    # The bill of 0010009 is not blamed for its account's bad row.
    assert [problem[:2] for problem in problems] == [
        (3, "utility"), (2, "period_end"), (2, "delivery_charges"), (5, "account"), (6, "supply_charges"), (7, None),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("account,period_start,period_end,billed_on,delivery_charges", "lacks the column supply_charges"),
        ("start,minutes,delivered_kwh,received_kwh", "--account"),
        ("account,name,name,utility,service_class", "twice"),
        ('account,name,utility,service_class\n1,"Open,RGE,SC1\n2,Shut,RGE,SC1', "quotation mark"),
        ("apples,pears\n1,2", "not that of any input file"),
        (" ", "empty"),
    ],
)
def test_a_file_that_is_no_table_of_ours_is_refused(loaded, text, cause):
    assert cause in refused(loaded, file=text)[0][2]


def test_a_file_in_two_encodings_is_refused_at_the_stray_byte(ledger, tmp_path):
    path = tmp_path / "accounts.csv"
    path.write_bytes("account,name,utility,service_class\n1,Café,RGE,SC1\n".encode() + b"2,Caf\xe9,RGE,SC1\n")
    with pytest.raises(RefusedError, match="row 3: it mixes UTF-8"):
        ledger.load_paths(path)


def test_a_refused_first_import_leaves_no_ledger(ledger):
    with pytest.raises(RefusedError, match="no account 0090001"):
        ledger.load_paths(INPUTS / "bills.csv")
    assert not ledger.exists()


def test_a_fact_given_twice_must_agree_even_under_correct(loaded):
    bill = case_rows("one-month", "bills")[0] | NEW["bills"]
    assert refused(loaded, "fix", bills=[bill, bill | {"supply_charges": "2"}])[0][:2] == (3, "supply_charges")
    assert loaded.load(bills=[bill, bill | {"supply_charges": "1"}]).recorded == {"bill": 1}


def test_importing_and_settling_twice_changes_nothing(loaded):
    loaded.settle()
    count = loaded.event_count()
    again = loaded.load_paths(INPUTS, correct="nothing differs")
    loaded.settle()
    assert (again.import_no, again.skipped, loaded.event_count()) == (None, 34, count)


def test_an_actual_read_replaces_an_estimate_and_the_old_file_still_imports(loaded):
    halves = "0090001,2023-07-11T12:00-04:00,30,0,400,\n0090001,2023-07-11T12:30-04:00,30,0,450,"
    assert loaded.load(reads=READ + halves).corrected == 0
    assert loaded.load_paths(INPUTS).import_no is None
    assert ("2023-07-11", "850", "0") in loaded.rows("reads", "date", "received_kwh", "estimated")


@pytest.mark.parametrize(
    ("read", "column"),
    [
        ("2023-07-03T13:00-04:00,60,0,1001,", "received_kwh"),
        ("2023-07-03T13:00-04:00,60,0,1000,estimated", "quality"),
        ("2023-07-03T13:15-04:00,15,0,250,", "start"),
        ("2023-07-11T12:00-04:00,60,0,901,estimated", "received_kwh"),
    ],
)
def test_any_other_differing_read_needs_correct(loaded, read, column):
    ((_, named, cause),) = refused(loaded, reads=f"{READ}0090001,{read}")
    assert (named, "--correct" in cause) == (column, True)
    assert loaded.load("meter shop", reads=f"{READ}0090001,{read}").corrected == 1


def test_a_correction_displaces_a_read_that_began_in_the_month_before(loaded):
    loaded.load(reads=READ + "0090001,2023-08-31T23:00-04:00,120,0,10,")
    loaded.load("finer", reads=READ + "0090001,2023-09-01T00:00-04:00,60,0,4,")
    assert loaded.rows("reads", "date", "received_kwh")[-2:] == [("2023-07-12", "110"), ("2023-09-01", "4")]


def test_a_republished_price_warns_and_the_first_stands_unless_corrected(loaded):
    result = loaded.load(prices=PRICE + "07/03/2023 13:00,GENESE,31")
    assert "30.00 stands" in result.warnings[0].cause
    assert loaded.rows("prices", "start", "lbmp")[0] == ("2023-07-03T13:00-04:00", "30.00")
    loaded.load("mistyped", prices=PRICE + "07/03/2023 13:00,GENESE,31")
    assert loaded.rows("prices", "lbmp")[0] == ("31",)


def resaved(text, delimiter=",", header=str, cell=str, before=""):
    first, *rows = csv.reader(io.StringIO(text))
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows([map(header, first), *(map(cell, row) for row in rows)])
    return (before + out.getvalue()).encode()


def us_date(cell):
    return f"{int(cell[5:7])}/{int(cell[8:])}/{cell[:4]}" if len(cell) == 10 and cell[4] == cell[7] == "-" else cell


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: resaved(text, "\t").decode().encode("utf-16"),
        lambda text: text.replace("Unit", "Unité").replace("\n", "\r").encode("cp1252"),
        lambda text: resaved(text, ";", cell=lambda cell: cell.replace(".", ",")),
        lambda text: resaved(text, header=lambda name: f" {name.replace('_', ' ').title()}", cell=" {} ".format),
        lambda text: resaved(text, cell=lambda cell: cell.replace(" ", "\xa0") + "\0"),
        lambda text: resaved(text, cell=us_date, before="Monthly export\n,,\n") + b"\n,,,\n",
        lambda text: resaved(
            text, cell=lambda c: {"RGE": "RG&E", "SC1": "sc 1", "60.00": "$60.00", "10": "10%"}.get(c, c)
        ),
    ],
    ids=[
        "bom",
        "utf-16 tabs",
        "windows-1252",
        "decimal commas",
        "spacing",
        "padding",
        "title and US dates",
        "as typed",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(ledger, tmp_path, save):
    (folder := tmp_path / "saved").mkdir()
    for file in INPUTS.iterdir():
        (folder / file.name).write_bytes(save(file.read_text()))
    ledger.load_paths(folder)
    ledger.settle()
    assert ledger.rows("balances", "account", "balance") == BALANCES


@pytest.mark.parametrize(
    ("cell", "value"),
    [("$1,234.50", "1234.50"), ("(5.00)", "-5.00"), ("-$5", "-5"), ("1.234,5", "1234.5"), ("1 234", "1234")],
)
def test_numbers_as_people_write_them(cell, value):
    bare = cells.bare_number(cell)
    assert cells.number(bare, cells.decimal_mark(bare) or ".") == Decimal(value)


def test_a_comma_that_could_be_either_mark_is_not_guessed(loaded):
    reads = READ.replace(",", ";") + "0090001;2023-08-01T00:00-04:00;60;0;1,250;"
    assert "decimals or thousands" in refused(loaded, reads=reads)[0][2]
    loaded.load(reads=reads + "\n0090001;2023-08-01T01:00-04:00;60;0;0,5;")
    assert loaded.rows("reads", "received_kwh")[-1] == ("1.75",)


def test_archives_and_folders_are_opened_and_a_kind_comes_from_the_header(ledger, tmp_path):
    (folder := tmp_path / "mail").mkdir()
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for number, file in enumerate(INPUTS.iterdir()):
            archive.write(file, f"export/{number}.dat")
        archive.writestr("__MACOSX/._0.csv", b"\x00\x05")
    (folder / "README.md").write_text("Here are July's files.")
    result = ledger.load_paths(folder)
    ledger.settle()
    assert [warning.file for warning in result.warnings] == [str(folder / "README.md")]
    assert ledger.rows("balances", "account", "balance") == BALANCES


def test_missing_damaged_and_oversized_files_are_refused(ledger, tmp_path, monkeypatch):
    archive = shutil.make_archive(tmp_path / "cut", "zip", INPUTS)
    (cut := tmp_path / "cut.zip").write_bytes(cut.read_bytes()[:200])
    big = write_table(tmp_path / "big.csv", READ * 10)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 300)
    with pytest.raises(RefusedError) as error:
        ledger.load_paths(tmp_path / "absent.csv", cut, big)
    assert [problem.file for problem in error.value.problems] == [str(tmp_path / "absent.csv"), archive, str(big)]
