"""Reads that cover the same time, in one import or in several."""

from decimal import Decimal as D  # noqa: N817

import pytest

from tests.net_metering.scenario import RATES, Scenario

OWN = "account,start,minutes,delivered_kwh,received_kwh,meter\n"
NOON = "07-03T12:00-04:00"


def hours(*figures, first=12, account="001", meter=""):
    return OWN + "".join(f"{account},2023-07-03T{h:02}:00-04:00,60,{f},{meter}\n" for h, f in enumerate(figures, first))


def quarters(*figures):
    return OWN + "".join(f"001,2023-07-03T12:{15 * n:02}-04:00,15,{f},\n" for n, f in enumerate(figures))


def lone(column, *figures, minutes=60):
    rows = (
        f"001,2023-07-03T{12 + n * minutes // 60}:{n * minutes % 60:02}-04:00,{minutes},{f}\n"
        for n, f in enumerate(figures)
    )
    return f"Account,Start,Minutes,{column} (kWh)\n{''.join(rows)}"


@pytest.fixture(params=["together", "reversed", "in turn", "in turn, reversed", "in one file"])
def bring(request, desk):
    """Imports two files in each way, and then again, which must change nothing."""

    def run(*files):
        files = files[::-1] if "reversed" in request.param else files
        if request.param == "in one file" and files[0].startswith(OWN) and files[1].startswith(OWN):
            files = [files[0] + files[1].removeprefix(OWN)]
        for batch in [[file] for file in files] if "in turn" in request.param else [files]:
            desk.take(*batch)
        for file in files:
            desk.take(file)
            assert desk.result.import_no is None

    return run


def test_overlapping_downloads_count_once(desk, bring):
    bring(hours("1,0", "2,5"), hours("2.0,5.00", "3,0", first=13))
    assert desk.totals() == (6, 5, 3)


def test_quarter_hours_take_the_place_of_the_hour_that_they_add_up_to(desk, bring):
    bring(hours("4,10", "1,1"), quarters("1,1", "1,2", "1,3", "1,4"))
    assert ([read[1] for read in desk.reads()], desk.totals()) == ([15, 15, 15, 15, 60], (5, 11, 5))


def test_a_file_of_exports_joins_a_file_of_consumption(desk, bring):
    bring(lone("Import", 1, 2), lone("Export", 7, 8, 9))
    assert [read[2:] for read in desk.reads()] == [(1, 7), (2, 8), (0, 9)]


def test_channels_of_different_lengths_join_in_the_longer(desk, bring):
    bring(lone("Import", 4), lone("Export", 1, 2, 3, 4, minutes=15))
    assert desk.reads() == [(NOON, 60, 4, 10)]


def test_a_file_of_one_channel_takes_nothing_from_a_file_of_both(desk, bring):
    bring(hours("4,10"), lone("Usage", 1, 1, 1, 1, minutes=15))
    assert desk.reads() == [(NOON, 60, 4, 10)]


def test_quarter_hours_that_disagree_with_their_hour_are_a_correction(desk):
    hour, finer = hours("4,10"), quarters("1,1", "1,2", "1,3", "1,5")
    assert "overlaps the one at" in desk.refuse(hour, finer)
    desk.take(hour)
    assert desk.refuse(finer).endswith("4 kWh delivered and 10 kWh received). To correct it, give a reason (--correct)")
    desk.take(finer, correct="the meter shop's reads")
    assert desk.totals() == (4, 11, 4)


def test_a_correction_of_one_channel_keeps_the_other(desk):
    desk.take(hours("4,10"))
    desk.take(lone("Usage", 5), correct="misread")
    assert desk.reads() == [(NOON, 60, 5, 10)]
    assert "would erase" in desk.refuse(lone("Usage", 1, minutes=15), correct="misread")


def test_a_meter_replaced_in_mid_period_may_come_in_two_files(desk):
    desk.take(hours("1,0", "0.25,0", meter="old"), hours("0.5,0", "2,0", first=13, meter="new"))
    assert [read[2] for read in desk.reads()] == [1, D("0.75"), 2]


def test_a_read_of_months_is_found_from_a_later_month(desk):
    desk.take(f"{OWN}001,2023-04-01T00:00-04:00,{122 * 1440},900,0,")
    assert "differs from the one recorded" in desk.refuse(hours("1,0"))
    desk.take(hours("1,0"), correct="hourly after all")
    assert desk.totals() == (1, 0, 1)


@pytest.mark.parametrize(("days", "bank"), [(31, {"P": 300}), (32, {})])
def test_a_read_of_many_days_is_netted_only_within_its_period(ledger, days, bank):
    s = Scenario(ledger)
    s.rates(RATES)
    s.project()
    s.read("2023-01-01", used=100, sent=400, hour=0, minutes=days * 1440)
    s.bill("2023-01", "", "")
    s.settle()
    assert (s.kwh(), s.ledger.report("exceptions") == []) == (bank, bool(bank))


def test_a_read_far_beyond_the_projects_capacity(desk):
    assert desk.take(hours("0,150", account="900")) == ""
    warning = desk.take(hours("0,150.1", "0,900", first=13, account="900"))
    assert "row 2, column received_kwh: 150.1 kWh in 60 minutes" in warning
    assert "beyond the 100 kW capacity of project ridge, as is 1 more read" in warning
    watt_hours = hours("0,85000", first=15, account="900")
    assert desk.refuse(watt_hours).endswith("check the unit and the meter. If it is right, give a reason (--correct)")
    assert "far beyond" in desk.take(watt_hours, correct="a test of the meter")


def test_a_host_is_warned_of_reads_that_earn_nothing(desk):
    warnings = desk.take("Date,Usage (kWh)\n2023-07-03,1\n2023-07-04,1", account="900")
    assert ("no export channel in 2 reads" in warnings, "too fine for 2 reads" in warnings) == (True, True)
