"""Real files, against the totals and causes that their README states."""

import csv
from decimal import Decimal as D  # noqa: N817

import pytest

from domain.schedules import BusPrice
from tests.support import SHARED

DATA = SHARED / "data"
pytestmark = pytest.mark.skipif(not DATA.exists(), reason="needs the public data files in ../shared")


def the(pattern):
    (path,) = DATA.glob(pattern)
    return path


def column_total(path, column):
    with path.open(newline="", encoding="utf-8-sig") as file:
        cells = [row[column] for row in csv.reader(file) if len(row) > column]
    return sum(D(cell) for cell in cells if cell.lstrip("-").replace(".", "").isdigit())


@pytest.mark.parametrize(
    ("pattern", "delivered", "received", "reads"),
    [
        ("pge_net_metered*", "114.721197", "34.243198", None),
        ("pge_hourly_fall_dst*", "60.657299", 0, 49),
        ("TestGBDataHourly*", "199.563", 0, 9 * 24),
        ("TestGBDataOneYearDaily*", None, 0, 444),
        ("opower_pge_import_export*", "775.01", "4.10", 912),
    ],
)
def test_green_button_files(desk, pattern, delivered, received, reads):
    desk.take(the(f"green-button/{pattern}"), account="001")
    for found, stated in zip(desk.totals(), (delivered, received, reads), strict=True):
        assert stated is None or found == D(stated)


def test_a_year_of_usage_through_both_clock_changes(desk):
    warnings = desk.take(path := the("green-button/opower_pge_usage*"), account="001")
    assert ("2024-03-10" in warnings, "2024-11-03" in warnings) == (True, True)
    reads = desk.intervals()
    assert (desk.totals()[0], sum(read.minutes for read in reads)) == (
        column_total(path, 4),
        reads[-1].end - reads[0].start,
    )


def test_the_impossible_values_and_repeated_starts_are_named(desk):
    errors = desk.refuse(the("green-button/seed_15min*"), account="001")
    assert (errors.count("1,000,000,000.000 kWh"), errors.count("is repeated")) == (3, 2)


def test_nyserdas_july(desk):
    path = the("solar/nyserda*")
    assert desk.refuse(path, account="001").endswith("(--stamps)")
    desk.take(path, account="001", stamps="ending")
    assert (desk.totals(), desk.reads()[0][0]) == ((0, column_total(path, 3), 744), "07-01T00:00-04:00")


@pytest.mark.parametrize("place", ["buffalo", "ithaca"])
def test_modelled_years(desk, place):
    desk.take(path := the(f"solar/pvwatts8_{place}*"), account="001")
    assert desk.totals() == (0, column_total(path, 1), 8760)


def test_a_year_of_day_ahead_prices(desk):
    assert desk.take(DATA / "nyiso-day-ahead-2017", the("nyiso-other/20171105*"), the("nyiso-other/20240413*")) == ""
    prices = desk.ledger.rows("prices", "start", "lbmp", project="ridge")
    assert (desk.result.recorded["prices"], desk.result.skipped) == (11 * (8760 + 24), 11 * 25)
    assert [lbmp for start, lbmp in prices if start.startswith("2017-11-05T01")] == ["5.80", "5.72"]


def test_the_custom_report(desk):
    path = the("nyiso-other/custom-report*")
    assert desk.take(path) == ""
    prices = [D(lbmp) for (lbmp,) in desk.ledger.rows("prices", "lbmp")]
    assert (len(prices), sum(prices)) == (8784, column_total(path, 4))


def test_a_day_of_real_time_prices(desk):
    desk.take(the("nyiso-other/*realtime*"))
    assert (len(desk.facts(BusPrice)), desk.ledger.report("prices")) == (11 * 24, [])


def test_prices_without_a_zone_or_an_offset_are_refused(desk):
    assert desk.refuse(*DATA.glob("nyiso-other/capitl*")).count("no zone") == 3
