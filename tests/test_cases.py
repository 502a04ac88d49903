"""The small cases, whose expected reports come from a separate implementation of the rulings."""

import csv

import pytest

from projections.reports import REPORTS
from tests.support import CASES, now

NAMES = sorted(case.name for case in CASES.iterdir())


def assert_reports(ledger, folder, **filters):
    for file in folder.iterdir():
        columns, *expected = csv.reader(file.read_text().splitlines())
        found = ledger.rows(file.stem, *columns, **filters)
        if file.stem == "bills":
            found = [row for row in found if row[2] != "0.00"]
        assert sorted(found) == sorted(map(tuple, expected)), file.name


@pytest.mark.parametrize("late", [(), ("reads",)], ids=["in order", "late reads"])
@pytest.mark.parametrize("name", NAMES)
def test_case(ledger, name, late):
    case = CASES / name
    ledger.load_case(name, *late)
    ledger.settle()
    ledger.load_case(name)
    ledger.settle()
    if (case / "corrections").exists():
        moment = now()
        ledger.load_paths(case / "corrections", correct="meter shop")
        ledger.settle()
        assert_reports(ledger, case / "expected-before", known_at=moment)
    assert_reports(ledger, case / "expected")
    for folder in case.glob("expected-on-*"):
        assert_reports(ledger, folder, on=folder.name.removeprefix("expected-on-"))


@pytest.mark.parametrize("name", ["net-crediting", "remote-crediting", "grace-periods"])
def test_settling_in_steps_gives_the_same_reports_and_no_adjustment(ledger, name):
    ledger.load_case(name)
    for year in range(2020, 2026):
        for day in ("01-02", "03-05", "06-30", "10-11"):
            ledger.settle(f"{year}-{day}")
    assert_reports(ledger, CASES / name / "expected")
    assert set(ledger.rows("entries", "type")) == {("original",)}


@pytest.mark.parametrize("name", REPORTS)
def test_every_report_takes_on_and_known_at_together_with_filters(ledger, name):
    ledger.load_case("net-crediting")
    ledger.settle()
    filters = {"project": "ridge", "account": "0010001", "on": "2023-06-30"}
    before, moment = ledger.report(name, **filters), now()
    ledger.void.whole_import(1)
    ledger.load(terms="utility,term,effective_on,value\nRGE,grace_years,2020-01-01,3")
    ledger.settle()
    assert ledger.report(name, known_at=moment, **filters) == before
    assert ledger.report(name, **filters) != before or not before
