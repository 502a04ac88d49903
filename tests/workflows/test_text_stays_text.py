"""What users typed is never a formula, markup, a directive or a terminal command, in any export."""

import csv
from html.parser import HTMLParser
from io import StringIO

import pytest
from beancount import loader
from beancount.core import data
from openpyxl import load_workbook

from tests.rulings.allocating import Scenario

TEXTS = [
    '=HYPERLINK("x")',
    "@SUM(1)",
    "<script>alert(1)</script>",
    "<r><t>x</t></r></is></c><c><f>1+1</f></c><c><is><r><t>y</t></r>",
    'x"\n2021-01-01 open Assets:Mine\nplugin "evil"\\',
    "x\r=1+1",
    "\x1b[2J{{ 7*7 }}",
]
IDS = ["=a", "a-b", "a b", "a-20-b", "<b>", 'é";']


@pytest.fixture
def typed(hostbank, ledger):
    scenario = Scenario(ledger, name=TEXTS[2])
    names = dict(zip([*IDS, "z"], TEXTS, strict=True))
    for account, name in names.items():
        scenario.account(account, name=name)
        scenario.bill(account, "2021-02-10", 5)
    scenario.form(**dict.fromkeys(names, 10), P=30)
    scenario.month("2021-01", 200)
    scenario.settle()
    for text in TEXTS:
        assert (
            hostbank(
                "dispute", "open", "z", "--bill", "2021-02-10", "--amount", "1", "--complaint", text, "--actor", text
            ).status
            == 0
        )
    return hostbank


EXPORTS = [
    ("statement", "host", "p"),
    ("statement", "customer", "a-20-b"),
    ("report", "disputes"),
    ("history", "z"),
    ("feed",),
    ("diff", "@0"),
]


def test_no_formula_in_a_spreadsheet(typed, tmp_path):
    seen = set()
    for command in EXPORTS:
        typed(*command, "--output", "out.csv")
        with (tmp_path / "out.csv").open(newline="") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert cells
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "@", "+"))]
        typed(*command, "--output", "out.xlsx")
        sheet = [cell for row in load_workbook(tmp_path / "out.xlsx").active.iter_rows() for cell in row]
        assert not [cell for cell in sheet if cell.data_type == "f"]
        seen |= {cell.value for cell in sheet}
    assert set(TEXTS[:5]) <= seen


def test_no_markup_in_a_page(typed):
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(typed("statement", "host", "p", "--format", "html").out)
    assert not tags & {"script", "b", "r", "f"}
    assert {TEXTS[2], TEXTS[3], "<b>", "\\x1b[2J{{ 7*7 }}"} <= set(texts)


def test_no_directive_in_a_journal_and_no_two_ids_share_an_account(typed):
    directives, errors, options = loader.load_string(typed("export", "journal", "-").out)
    assert (errors, options["plugin"]) == ([], [])
    opened = [d for d in directives if isinstance(d, data.Open)]
    assert "Assets:Mine" not in {d.account for d in opened}
    assert sorted(d.meta["account"] for d in opened if d.account.startswith("Assets:Bank")) == sorted([*IDS, "z"])


def test_no_command_to_a_terminal(typed):
    for command in (*EXPORTS, ("dispute", "show", "7"), ("dispute", "list"), ("explain", "balance", "z")):
        run = typed(*command)
        assert (run.status, "\x1b" in run.out, "\r" in run.out) == (0, False, False)


def test_csv_keeps_a_carriage_return_inside_its_cell(typed):
    rows = list(csv.DictReader(StringIO(typed("report", "disputes", "--format", "csv").out, newline="")))
    assert [row["complaint"].removeprefix("'") for row in rows] == TEXTS
