"""What is too large to read, and imports too large for memory."""

import gzip
import zipfile
from io import BytesIO

import pytest

from readers import disk_shelf, limits
from tests.files import books
from tests.files.test_workbooks import EXAMPLES

ROWS = "account,start,minutes,delivered_kwh,received_kwh\n" + "001,2023-07-03T12:00-04:00,60,1,0\n" * 300
TABLE = [line.split(",") for line in ROWS.splitlines()]


def zipped(*contents):
    with zipfile.ZipFile(out := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return out.getvalue()


@pytest.mark.parametrize(
    ("limit", "most", "make", "cause"),
    [
        ("MAX_FILE_BYTES", 5_000, lambda: ROWS, "larger than"),
        ("MAX_FILE_BYTES", 5_000, lambda: zipped(ROWS), "larger than"),
        ("MAX_FILE_BYTES", 5_000, lambda: gzip.compress(ROWS.encode()), "larger than"),
        ("MAX_ARCHIVE_BYTES", 15_000, lambda: zipped(zipped(ROWS), zipped(ROWS)), "unpacks to more than"),
        ("MAX_ARCHIVE_BYTES", 15_000, lambda: books.xlsx(reads=TABLE), "unpacks to more than"),
        ("MAX_ARCHIVE_FILES", 2, lambda: zipped(ROWS, ROWS, ROWS), "or 2 files"),
        ("MAX_ARCHIVE_DEPTH", 2, lambda: zipped(zipped(zipped(ROWS))), "more than 2 deep"),
        ("MAX_WHOLE_BYTES", 1_000, lambda: books.xls(reads=TABLE), "save it as CSV"),
        ("MAX_WHOLE_BYTES", 1_000, lambda: books.xlsx(reads=TABLE), "save it as CSV"),
        ("MAX_ROWS", 300, lambda: ROWS, "more than 300 rows"),
        ("MAX_ROWS", 300, lambda: books.xlsx(reads=TABLE), "more than 300 rows"),
        ("MAX_ROWS", 300, lambda: books.ods(reads=TABLE), "more than 300 rows"),
        ("MAX_ROW_CHARACTERS", 500, lambda: ROWS + " " * 500, "row 302: the row cannot be read"),
    ],
)
def test_a_file_is_read_within_a_limit_and_refused_past_it(desk, monkeypatch, limit, most, make, cause):
    desk.take(content := make())
    assert desk.totals() == (1, 0, 1)
    monkeypatch.setattr(limits, limit, most)
    assert cause in desk.refuse(content)


def test_one_accounts_rows_have_a_limit_across_files(desk, monkeypatch):
    monkeypatch.setattr(disk_shelf, "IN_MEMORY", 7)
    monkeypatch.setattr(limits, "MAX_OWNER_ROWS", 500)
    desk.take(ROWS)
    assert "more than 500 rows" in desk.refuse(ROWS, ROWS)


def test_errors_stop_at_a_thousand(desk):
    errors = desk.refuse(ROWS + "001,soon,60,1,0\n" * 5_000).splitlines()
    assert (len(errors), "reading stopped here" in errors[-1]) == (1_001, True)


def test_an_import_that_moves_to_disk_gives_the_same_ledger(ledger, unchecked, monkeypatch):
    ledger.load_paths(*EXAMPLES.glob("*/"))
    monkeypatch.setattr(disk_shelf, "IN_MEMORY", 7)
    unchecked.load_paths(*EXAMPLES.glob("*/"))
    ledger.settle()
    unchecked.settle()
    assert (unchecked.restated(), unchecked.event_count()) == (ledger.restated(), ledger.event_count())
    assert unchecked.load_paths(*EXAMPLES.glob("*/")).import_no is None


def test_rows_far_apart_are_still_checked_against_each_other(desk, monkeypatch):
    monkeypatch.setattr(disk_shelf, "IN_MEMORY", 7)
    accounts = "account,name,utility,service_class\n" + "".join(f"a{n},Home,RGE,SC1\n" for n in range(50))
    bills = "account,period_start,period_end,billed_on,delivery_charges,supply_charges\n"
    bills += "".join(f"a{n},2023-07-01,2023-07-31,2023-08-02,1,1\n" for n in range(51))
    errors = desk.refuse(bills + "a0,2023-07-31,2023-08-30,2023-09-02,1,1", accounts).splitlines()
    assert ["no account a50" in errors[0], "overlaps" in errors[1], len(errors)] == [True, True, 2]
