"""Meter downloads. In 2023, New York's clocks went forward on March 12 and back on November 5."""

from decimal import Decimal as D  # noqa: N817

import pytest

OWN = "account,start,minutes,delivered_kwh,received_kwh\n"
UTILITY = (
    "Name,Address,Account Number,Service,Type,Date,Start Time,End Time,Net,Units,Costs,Weather,Delivered,Received\n"
)
TITLED = (
    '\ufeff\nName,A Home\nAddress,"1 Elm St, Avon"\nAccount Number,001\n\nTYPE,DATE,START TIME,END TIME,{},COST,NOTES\n'
)
NOON, ONE = "07-03T12:00-04:00", "07-03T13:00-04:00"
SUMMER_1, WINTER_1 = "11-05T01:00-04:00", "11-05T01:00-05:00"


def titled(day, *hours, columns="USAGE (kWh)"):
    rows = (f"Electric usage,2023-{day},{hour:02}:00,{hour:02}:59,{figures},$0.11\n" for hour, figures in hours)
    return TITLED.format(columns) + "".join(rows)


def test_the_utilities_download_goes_by_its_channels_and_not_the_sign_of_net(desk):
    row = 'A Home,"1 Elm St",001,77,{},2023-07-03,2023-07-03 {}:00:00-04:00,2023-07-03 {}-04:00,{},{},,71,{}\n'
    rows = [
        row.format("electric", 12, "12:59:59", "2.5", "kWh", "0.5,3"),
        row.format("electric", 13, "14:00:00", "-1", "kWh", "1,0"),
        row.format("gas", 12, "13:00:00", "4", "therms", ","),
    ]
    assert desk.take(UTILITY + "".join(rows)).endswith("its rows for gas or water were skipped")
    assert desk.reads() == [(NOON, 60, D("0.5"), 3), (ONE, 60, 1, 0)]


def test_the_utilities_download_without_generation(desk):
    header = UTILITY.replace("Net", "Usage").replace(",Delivered,Received", "")
    assert (
        desk.take(header + "A,B,001,77,electric,2023-07-03,2023-07-03 12:00:00-04:00,2023-07-03 13:00:00-04:00,2,kWh")
        == ""
    )
    assert desk.reads() == [(NOON, 60, 2, 0)]


@pytest.mark.parametrize(
    "columns",
    [
        "IMPORT (kWh),EXPORT (kWh)",
        "Delivered kWh,Received kWh",
        "kWh Delivered,kWh Received",
        "Consumption [kWh],Generation [kWh]",
        "From Grid (kWh),To Grid (kWh)",
        "kwh_del,kwh_rec",
        "Import (K Wh),Export (kW-h)",
    ],
)
def test_a_title_block_and_the_usual_names_of_the_channels(desk, columns):
    assert "New York's clock" in desk.take(titled("07-03", (12, "1.5,4"), (13, "2,0"), columns=columns))
    assert desk.reads() == [(NOON, 60, D("1.5"), 4), (ONE, 60, 2, 0)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Date,Start,End,Usage (Wh)\n7/3/23,12:00 PM,1:00 PM,1000\n7/3/23,1:00 PM,2:00 PM,-2000", {}),
        ("Interval End (UTC),Usage (kWh)\n2023-07-03 17:00,1\n2023-07-03 18:00,-2", {}),
        ("Hour Ending (EST),Date,Usage (kW)\n12,2023-07-03,1\n13,2023-07-03,-2", {}),
        ("Start,Net (kWh)\n2023-07-03T17:00Z,2\n2023-07-03T16:00Z,-1", {"positive": "received"}),
        ("Timestamp,Usage\n07/03/2023 13:00,1\n07/03/2023 14:00,-2",
         {"time_zone": "Eastern", "stamps": "ending", "unit": "kWh"}),
        ("Start;Time Zone;Import (kWh);Export (kWh)\n2023-07-03 12:00;EDT;1,0;0\n2023-07-03 13:00;EDT;0;-2,0", {}),
        ("Start,Direction,kWh\n2023-07-03T16:00Z,Delivered,1\n2023-07-03T17:00Z,Received,2", {"minutes": 60}),
        (OWN + "001,2023-07-03 12:00,60,1,0\n001,2023-07-03 13:00,60,0,2", {"time_zone": "America/New_York"}),
    ],
    ids=range(8),
)  # fmt: skip
def test_other_ways_to_write_the_same_two_hours(desk, text, options):
    desk.take(text, account="001", **options)
    assert desk.reads() == [(NOON, 60, 1, 0), (ONE, 60, 0, 2)]


def test_what_a_file_does_not_say_is_asked_for_by_name_and_all_at_once(desk):
    text = "Timestamp,Net\n2023-07-03 12:00,1\n"
    asked = [line.rpartition(" ")[2] for line in desk.refuse(text, account="001").splitlines()]
    assert sorted(asked) == ["(--positive)", "(--stamps)", "(--time-zone)", "(--unit)"]
    options = {"positive": "delivered", "stamps": "beginning", "time_zone": "UTC", "unit": "kWh"}
    assert desk.refuse(text, account="001", **options).endswith("(--minutes)")
    assert desk.refuse(text, **options).endswith("(--account)")


def test_nyserdas_production_layout(desk):
    text = 'ProjectID,Date,"Hour (Eastern Time, Daylight-Adjusted)",Electricity Generated,Capacity Factor\n'
    text += ",YYYY-MM-DD,hr,kW,%\n7,2023-07-03,22,-0.5,0\n7,2023-07-03,23,6.0,0.65\n7,2023-07-04,0,1.25,0.1\n"
    assert desk.refuse(text, account="900").endswith("(--stamps)")
    assert desk.take(text, account="900", stamps="ending") == ""
    assert desk.reads("900") == [
        ("07-03T21:00-04:00", 60, D("0.5"), 0),
        ("07-03T22:00-04:00", 60, 0, 6),
        ("07-03T23:00-04:00", 60, 0, D("1.25")),
    ]


def test_power_is_the_mean_of_its_interval(desk):
    desk.take("Start,Generation (kW)\n2023-07-03T12:00-04:00,8\n2023-07-03T12:15-04:00,10", account="900")
    assert [read[1:] for read in desk.reads("900")] == [(15, 0, 2), (15, 0, D("2.5"))]


@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_autumn_hour_goes_by_the_order_of_rows(desk, order):
    desk.take(titled("11-05", *[(0, 5), (1, 6), (1, 7), (2, 8)][::order]))
    assert desk.reads()[1:] == [(SUMMER_1, 60, 6, 0), (WINTER_1, 60, 7, 0), ("11-05T02:00-05:00", 60, 8, 0)]


@pytest.mark.parametrize("labels", [(1, 1, 2, 3), (1, 2, 2, 3)])
def test_hours_ending_through_the_autumn_change(desk, labels):
    rows = "".join(f"2023-11-05,{label},{kwh}\n" for kwh, label in enumerate(labels, 5))
    assert desk.take(f"Date,Hour Ending (ET),Usage (kWh)\n{rows}", account="001") == ""
    assert [read[::2] for read in desk.reads()] == [
        ("11-05T00:00-04:00", 5), (SUMMER_1, 6), (WINTER_1, 7), ("11-05T02:00-05:00", 8),
    ]  # fmt: skip


@pytest.mark.parametrize("labels", [(1, 3, 4), (1, 2, 4)])
def test_hours_ending_through_the_spring_change(desk, labels):
    rows = "".join(f"2023-03-12,{label},1\n" for label in labels)
    desk.take(f"Date,Hour Ending (ET),Usage (kWh)\n{rows}", account="001")
    assert [read[0][6:] for read in desk.reads()] == ["00:00-05:00", "01:00-05:00", "03:00-04:00"]


def test_quarter_hours_through_both_changes(desk):
    quarters = ["01:00", "01:15", "01:30", "01:45"]
    days = {"11-05": ["00:45", *quarters, *quarters, "02:00", "02:15"], "03-12": ["01:30", "01:45", "03:00", "03:15"]}
    for day, times in days.items():
        rows = "".join(f"2023-{day},{start},{end},1\n" for start, end in zip(times, times[1:], strict=False))  # noqa: RUF007
        desk.take(f"Date,Start Time,End Time,Usage (kWh)\n{rows}", account="001")
    assert ({read[1] for read in desk.reads()}, desk.totals()) == ({15}, (13, 0, 13))


def test_a_24_row_autumn_day_keeps_its_energy_and_does_not_pick_an_hour(desk):
    assert "read as both hours" in desk.take(titled("11-05", *((hour, 1) for hour in range(24))))
    assert (desk.reads()[1], desk.reads()[-1][0], desk.totals()) == (
        (SUMMER_1, 120, 1, 0),
        "11-05T23:00-05:00",
        (24, 0, 24),
    )


@pytest.mark.parametrize(
    "hours", [[(1, 5), (3, 6), (4, 7)], [(1, 5), (2, 6), (4, 7)], [(1, 5), (2, 0), (3, 6), (4, 7)]]
)
def test_the_missing_spring_hour(desk, hours):
    desk.take(titled("03-12", *hours))
    assert [(read[0][6:], *read[1:3]) for read in desk.reads()] == [
        ("01:00-05:00", 60, 5), ("03:00-04:00", 60, 6), ("04:00-04:00", 60, 7),
    ]  # fmt: skip


def test_a_24_row_spring_day_is_not_on_the_clock(desk):
    text = titled("03-12", (1, 5), (2, 6), (3, 7))
    assert desk.refuse(text).endswith("(--time-zone)")
    desk.take(text, time_zone="EST")
    assert [read[0][6:] for read in desk.reads()] == ["01:00-05:00", "03:00-04:00", "04:00-04:00"]


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("Date,Usage (kWh)\n2023-11-04,1\n2023-11-05,1", [1440, 1500]),
        ("Start Date,End Date,Usage (kWh)\n2023-06-01,2023-06-30,1\n2023-07-01,2023-07-31,1", [43_200, 44_640]),
        ("Start Date,End Date,Usage (kWh)\n2023-06-01,2023-07-01,1\n2023-07-01,2023-08-01,1", [43_200, 44_640]),
    ],
)
def test_days_and_billing_periods(desk, text, minutes):
    desk.take(text, account="001")
    assert [read[1] for read in desk.reads()] == minutes


def test_an_estimate_is_marked_and_a_blank_is_not_a_zero(desk):
    text = titled("07-03", (11, 1), (12, ""), (13, 2)).replace("2,$0.11", "2,$0.11,* This data was estimated")
    assert "no figure in 1 row" in desk.take(text)
    assert [(read.delivered_kwh, read.estimated) for read in desk.intervals()] == [(1, False), (2, True)]


def test_a_blank_channel_is_named(desk):
    assert "row 7: one channel is blank" in desk.take(titled("07-03", (12, ",4"), columns="Import kWh,Export kWh"))


def test_the_account_given_stands_in_only_for_one_that_is_not_on_file(desk):
    known, stranger = titled("07-03", (12, 1)), titled("07-03", (12, 2)).replace(",001", ",7777")
    assert "there is no account 7777" in desk.refuse(stranger)
    assert "taken for 002" in desk.take(known, stranger, account="002")
    assert (desk.totals("001"), desk.totals("002")) == ((1, 0, 1), (2, 0, 1))


def test_a_column_that_may_be_the_other_channel_is_not_passed_over(desk):
    assert "column Recieved kWh" in desk.refuse(titled("07-03", (12, "1,9"), columns="Delivered kWh,Recieved kWh"))
