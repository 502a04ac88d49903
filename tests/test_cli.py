"""The command line: exit statuses, formats, filters and help."""

import csv
import io
import json
import sqlite3
from contextlib import closing
from datetime import datetime

import openpyxl
import pytest

from api.formats import tables
from domain.editions import EDITIONS
from projections.reports import REPORTS
from tests.support import CASES, case_rows, now, write_table

INPUTS = CASES / "one-month/inputs"


def table(run):
    assert run.status == 0, run.err
    return list(csv.DictReader(io.StringIO(run.out)))


@pytest.fixture
def settled(hostbank):
    assert hostbank("import", INPUTS).status == 0
    assert hostbank("settle").status == 1  # the case lists only a few hours
    return hostbank


@pytest.mark.parametrize("command", ["report balances", "verify", "settle", "rebuild", "void import 1 --reason x"])
def test_only_import_creates_a_ledger(hostbank, tmp_path, command):
    run = hostbank(*command.split())
    assert (run.status, "no ledger" in run.err, list(tmp_path.iterdir())) == (2, True, [])


def test_the_ledger_is_the_option_then_the_variable_then_the_default(hostbank, tmp_path, monkeypatch):
    accounts = INPUTS / "accounts.csv"
    hostbank("--db", "before?.db", "import", accounts)
    hostbank("import", accounts, "--db", "sqlite:///new/after.db")
    hostbank("import", accounts)
    monkeypatch.delenv("HOSTBANK_DB")
    hostbank("import", accounts)
    assert sorted(path.name for path in tmp_path.rglob("*.db")) == [
        "after.db",
        "before?.db",
        "hostbank.db",
        "ledger.db",
    ]


def test_a_file_that_is_not_a_ledger_is_left_alone(hostbank, tmp_path):
    (tmp_path / "notes.txt").write_text("not a database, but long enough to be taken for one" * 9)
    with closing(sqlite3.connect(tmp_path / "other.db")) as connection:
        connection.execute("CREATE TABLE theirs (x)")
    for name in ("notes.txt", "other.db"):
        before = (tmp_path / name).read_bytes()
        assert hostbank("import", INPUTS, "--db", name).status == 2
        assert (tmp_path / name).read_bytes() == before
    assert hostbank("import", INPUTS, "--db", tmp_path).status == 2


def test_bad_input_exits_2_with_file_row_column_and_cause(settled, tmp_path):
    bill = case_rows("one-month", "bills")[0] | {"supply_charges": "1.O0"}
    run = settled("import", write_table(tmp_path / "july.csv", [bill]).name)
    assert (run.status, run.out) == (2, "")
    assert (
        run.err == "error: july.csv, row 2, column supply_charges: '1.O0': it is not a number\nNothing was recorded.\n"
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ("report", "profits"),
        ("report", "bills", "--on", "yesterday"),
        ("report", "bills", "--known-at", "noon"),
        ("report", "bills", "--account", "10001"),
        ("report", "bills", "--project", "' OR 1=1 --"),
        ("report", "bills", "--output", "ledger.db"),
        ("report", "bills", "--output", "no/such/folder.csv"),
        ("report", "bills", "--db", "mysql://"),
        ("import", "--correct", " ", INPUTS),
        ("void", "bill", "0010001", "2023-07-10"),
        ("void", "import", "7", "--reason", "x"),
        ("void", "reads", "0090001", "2023-07-03T13:00", "--reason", "x"),
    ],
)
def test_bad_usage_exits_2(settled, arguments):
    run = settled(*arguments)
    assert (run.status, run.out, bool(run.err)) == (2, "", True)


def test_settle_exits_1_for_a_new_rejection_and_then_0(hostbank, tmp_path):
    form = write_table(tmp_path / "form.csv", "project,received_on,account,percent\nridge,2023-04-20,0010001,99")
    hostbank("import", INPUTS / "accounts.csv", INPUTS / "projects.csv", form)
    run = hostbank("settle")
    assert (run.status, "not 100.000% (Rule 23.3.d)" in run.out) == (1, True)
    assert hostbank("settle").status == 0


def test_settle_exits_1_for_as_long_as_a_period_is_held(hostbank):
    hostbank("import", *(file for file in INPUTS.iterdir() if file.stem != "prices"))
    for _ in range(2):
        run = hostbank("settle")
        assert (run.status, "no GENESE day-ahead price for 5 hours" in run.out) == (1, True)
    assert hostbank("verify").status == 0


def test_verify_exits_1_on_damage_and_rebuild_mends_projections(settled, tmp_path):
    with closing(sqlite3.connect(tmp_path / "ledger.db")) as connection, connection:
        connection.execute("UPDATE entries SET amount = 1")
    run = settled("verify")
    assert (run.status, "FAILED  projections equal a rebuild" in run.out) == (1, True)
    assert (settled("rebuild").status, settled("verify").status) == (0, 0)


def test_account_names_the_meter_of_a_file_without_one(settled, tmp_path):
    reads = write_table(tmp_path / "m.csv", "start,minutes,delivered_kwh,received_kwh\n2023-08-01T04:00Z,60,0.0001,0")
    assert settled("import", reads, "--account", "0010002", "--actor", "meter shop").status == 0
    (row,) = table(settled("report", "reads", "--account", "0010002", "--format", "csv"))
    assert (row["date"], row["delivered_kwh"]) == ("2023-08-01", "0.0001")
    assert table(settled("report", "imports", "--format", "csv"))[-1]["actor"] == "meter shop"


def test_every_format_shows_the_same_figures(settled, tmp_path):
    row = {"account": "0010001", "project": "ridge", "bank": "satellite", "balance": "59.65"}
    arguments = ("report", "balances", "--account", "0010001")
    assert table(settled(*arguments, "--format", "csv")) == [row | {"unit": "USD", "tou": ""}]
    assert json.loads(settled(*arguments, "--format", "json").out) == [row | {"unit": "USD", "tou": None}]
    assert settled(*arguments).out.splitlines()[-1].split() == list(row.values())
    settled("report", "bills", "--account", "0010001", "--output", "bills.xlsx")
    cells = [cell.value for cell in openpyxl.load_workbook(tmp_path / "bills.xlsx").active[2]]
    assert [*cells[:2], str(cells[4])] == ["0010001", datetime.fromisoformat("2023-08-09"), "95.5"]


def test_users_text_stays_text(hostbank, tmp_path):
    name = "=HYPERLINK(1)[red]"
    renamed = {"project": name}
    tables = {kind: [row | renamed for row in case_rows("one-month", kind)] for kind in ("projects", "allocations")}
    files = [
        write_table(tmp_path / file.name, tables[file.stem]) if file.stem in tables else file
        for file in INPUTS.iterdir()
    ]
    hostbank("import", *files, "--actor", "\x1b[2Jme")
    hostbank("settle")
    assert table(hostbank("report", "values", "--format", "csv"))[0]["project"] == f"'{name}"
    assert name in hostbank("report", "values", "--project", name).out
    assert "\x1b" not in hostbank("report", "imports").out
    hostbank("report", "values", "--output", "values.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "values.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == (name, "s")


@pytest.mark.parametrize("columns", [60, 130])
def test_a_terminal_gets_sentences_wrapped_and_ids_whole(settled, ledger, monkeypatch, columns):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setenv("TERM", "xterm")
    rows = [tuple(row.values()) for row in ledger.report("exceptions")]
    tables.write_text(tables.Table("exceptions", REPORTS["exceptions"].columns, rows), out := Terminal())
    assert out.getvalue().count("0090001") == len(rows) == 8
    assert "2023-07-03T13:00-04:00" in out.getvalue()


def test_filters_pick_the_rows_of_a_project_or_an_account(hostbank):
    hostbank("import", CASES / "remote-crediting/inputs")
    hostbank("settle")

    def column(report, name, *filters):
        return sorted({row[name] for row in table(hostbank("report", report, "--format", "csv", *filters))})

    assert column("values", "project", "--account", "0010003") == ["ridge"]
    assert column("values", "project", "--account", "0020001") == ["creek", "ridge"]
    assert column("bills", "account", "--project", "creek") == ["0020001", "0090002"]
    assert column("reads", "account", "--project", "creek") == ["0090002"]
    assert column("balances", "balance", "--account", "0020001", "--project", "creek", "--on", "2023-05-31") == [
        "282.47"
    ]
    assert column("balances", "account", "--account", "0090002") == ["0090002"]
    assert column("rejections", "project", "--on", "2023-01-14") == ["ridge"]
    assert column("entries", "account", "--known-at", "2020-01-01") == []


@pytest.mark.parametrize(
    ("case", "fact"),
    [
        ("one-month", "import 1"),
        ("one-month", "bill 0010001 2023-07-10"),
        ("one-month", "reads 0090001 2023-07-03"),
        ("one-month", "reads 0090001 2023-07-03T14:00-04:00 2023-07-08"),
        ("one-month", "form ridge 2023-04-20"),
        ("emptying-the-bank", "form ridge 2023-11-10 --annual"),
        ("emptying-the-bank", "request ridge 2021-02-10 disburse --account 0010001"),
        ("clock-changes", "rate NYSEG capacity_1 2023-01-17"),
        ("capacity-and-lsrv", "hours RGE lsrv_call 2021-07-20T20:00Z --area Station_46"),
    ],
)
def test_void_changes_the_figures_and_keeps_the_earlier_view(hostbank, case, fact):
    hostbank("import", CASES / case / "inputs")
    hostbank("settle")
    balances = ("report", "balances", "--format", "csv")
    before, moment = table(hostbank(*balances)), now().isoformat()
    arguments = [word.replace("Station_", "Station ") for word in fact.split()]
    assert hostbank("void", *arguments, "--reason", "wrong account").status == 0
    assert hostbank("void", *arguments, "--reason", "once more").status == 2
    hostbank("settle")
    assert table(hostbank(*balances)) != before == table(hostbank(*balances, "--known-at", moment))
    assert hostbank("verify").status == 0


def test_void_takes_prices_terms_accounts_and_projects(settled, tmp_path):
    settled("import", write_table(tmp_path / "t.csv", "utility,term,effective_on,value\nRGE,grace_years,2020-01-01,3"))
    facts = (
        "prices GENESE 2023-07-03",
        "term RGE grace_years 2020-01-01",
        "account 0020001",
        "form ridge 2023-04-20",
        "project ridge",
    )
    assert [settled("void", *fact.split(), "--reason", "x").status for fact in facts] == [0] * 5
    assert settled("settle").status == 0
    assert len(table(settled("report", "prices", "--format", "csv"))) == 5
    assert (table(settled("report", "balances", "--format", "csv")), settled("verify").status) == ([], 0)


def test_help_names_every_report(hostbank):
    listed = hostbank("report", "--help").out
    assert [name for name in REPORTS if f"\n  {name} " not in listed] == []


@pytest.mark.parametrize("name", ["accounts.csv", "accounts.xlsx"])
def test_a_template_does_not_replace_a_file(hostbank, tmp_path, name):
    (tmp_path / name).write_text("a morning's typing")
    run = hostbank("template", "accounts", "-o", name)
    assert (run.status, "exists" in run.err, (tmp_path / name).read_text()) == (2, True, "a morning's typing")


def test_importing_a_blank_template_says_that_it_is_blank(hostbank):
    hostbank("template", "accounts", "-o", "accounts.csv")
    assert "hold no facts" in hostbank("import", "accounts.csv").out


def test_a_report_says_when_its_figures_await_a_settlement(hostbank):
    hostbank("import", INPUTS)
    early = hostbank("report", "bills", "--format", "json")
    assert (early.status, early.json, "since the last settlement" in early.err) == (0, [], True)
    assert hostbank("report", "imports").err == ""
    hostbank("settle")
    assert hostbank("report", "bills").err == ""


@pytest.mark.parametrize(
    "group", ["", "adjust", "derive", "dispute", "explain", "export", "statement", "token", "void"]
)
def test_help_has_a_short_flag_and_cuts_no_summary_short(hostbank, monkeypatch, group):
    monkeypatch.setenv("COLUMNS", "80")
    run = hostbank(*group.split(), "-h")
    assert (run.status, "...\n" in run.out.partition("Commands:")[2]) == (0, False)


def test_restating_needs_a_reason_only_to_record(settled, monkeypatch):
    assert "Nothing to restate" in settled("restate").out
    monkeypatch.setitem(EDITIONS, max(EDITIONS) + 1, "a correction")
    assert "would restate 0 bills" in settled("restate", "--dry-run").err
    refused = settled("restate")
    assert (refused.status, "--reason" in refused.err) == (2, True)
