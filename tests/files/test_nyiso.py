"""NYISO's prices, in each layout."""

import gzip
import shutil
from datetime import datetime, timedelta
from decimal import Decimal as D  # noqa: N817

import pytest

from domain.schedules import BusPrice

HEADER = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)\n"
FRAME = ",Time,Interval Start,Interval End,Market,Location,Location Type,LMP,Energy,Congestion,Loss\n"
CUSTOM = "Eastern Date Hour,Eastern Date Hour Time Zone,Zone Name,Zone PTID,{0} Zonal LBMP,{0} Zonal Losses\n"
AUTUMN = [("00:00-04:00", 5), ("01:00-04:00", 6), ("01:00-05:00", 7), ("02:00-05:00", 8)]


def daily(stamps, prices):
    rows = (f"{s},{zone},1,{p},9,9\n" for s, p in zip(stamps, prices, strict=True) for zone in ("GENESE", "H Q"))
    return HEADER + "".join(rows)


def frame(market, start, minutes, price):
    end = start + timedelta(minutes=minutes)
    return f"0,{start},{start},{end},{market},GENESE,Zone,{price},1,1,1\n"


def every_five(day, hour, count):
    first = datetime.fromisoformat(f"2023-{day}T{hour:02}:00")
    return [f"{first + timedelta(minutes=5 * n):%m/%d/%Y %H:%M:%S}" for n in range(1, count + 1)]


def day_ahead(desk):
    return [(start[11:], D(lbmp)) for start, lbmp in desk.ledger.rows("prices", "start", "lbmp")]


def real_time(desk):
    assert day_ahead(desk) == []
    return [(price.identity.split("\t")[1][11:], price.lbmp) for price in desk.facts(BusPrice)]


ZONED = [(f"2023/11/05 {at[:5]}:00", "EDT" if at.endswith("4:00") else "EST", price) for at, price in AUTUMN]
DAY_AHEAD = {
    "daily": daily([f"11/05/2023 {at[:5]}" for at, _ in AUTUMN], range(5, 9)),
    "backwards": daily([f"11/05/2023 {at[:5]}" for at, _ in AUTUMN[::-1]], range(8, 4, -1)),
    "quoted": "".join(
        '"' + line.replace(",", '","') + '"\r\n'
        for line in daily([f"11/05/2023 {at[:5]}" for at, _ in AUTUMN], range(5, 9)).splitlines()
    ),
    "saved again": daily(["11/5/23", "11/5/23 1:00", "11/5/23 1:00 AM", "11/5/23 2:00"], range(5, 9)).replace(",", ";"),
    "custom": CUSTOM.format("DAM")
    + "".join(f"{s},{z},GENESE,1,{p},0\n" for s, z, p in sorted(ZONED, key=lambda row: -row[2] % 3)),
    "gridstatus": FRAME
    + "".join(frame("DAY_AHEAD_HOURLY", datetime.fromisoformat(f"2023-11-05T{at}"), 60, p) for at, p in AUTUMN),
}


@pytest.mark.parametrize("layout", DAY_AHEAD)
def test_the_autumn_day_in_each_layout(desk, layout):
    assert desk.take(DAY_AHEAD[layout]) == ""
    assert day_ahead(desk) == AUTUMN


def test_archives_of_days(desk, tmp_path):
    month = shutil.make_archive(tmp_path / "month", "zip", desk.file(DAY_AHEAD["daily"]).parent)
    desk.take(gzip.compress((tmp_path / month).read_bytes()))
    assert day_ahead(desk) == AUTUMN


def test_a_24_row_autumn_day_leaves_an_hour_unpriced_and_says_so(desk):
    assert "the second has no price" in desk.take(daily(["11/05/2023 01:00", "11/05/2023 02:00"], [6, 8]))
    assert day_ahead(desk) == AUTUMN[1::2]


def test_real_time_prices_end_their_intervals_and_are_weighted_by_time(desk):
    stamps = every_five("07-03", 12, 12)
    stamps.insert(1, "07/03/2023 12:05:36")
    assert "never the Value Stack" in desk.take(daily(stamps, [10, 1010, *[10] * 10, 130]))
    # $1,000 more for 36 seconds is $10, and so is $120 more for the five minutes that end at 13:00.
    assert real_time(desk) == [("12:00-04:00", 30)]


def test_real_time_through_the_autumn_change(desk):
    first, second = every_five("11-05", 0, 23), every_five("11-05", 1, 12)
    second.insert(3, "11/05/2023 01:16:07")
    desk.take(daily([*first, "11/05/2023 01:00:00", *second], [5] * 12 + [6] * 12 + [7] * 13))
    assert real_time(desk) == AUTUMN[:3]


def test_real_time_through_the_spring_change(desk):
    desk.take(
        daily([*every_five("03-12", 1, 11), "03/12/2023 03:00:00", *every_five("03-12", 3, 12)], [5] * 12 + [6] * 12)
    )
    assert real_time(desk) == [("01:00-05:00", 5), ("03:00-04:00", 6)]


@pytest.mark.parametrize("flaw", ["a gap", "cut off", "no seconds"])
def test_an_hour_that_cannot_be_weighted_is_left_out(desk, flaw):
    stamps = every_five("07-03", 12, 24)
    stamps = {"a gap": stamps[:14] + stamps[17:], "cut off": stamps[:-1]}.get(flaw) or [
        stamp[:-3] for stamp in [*stamps[:14], "07/03/2023 13:12:30", *stamps[14:]]
    ]
    assert "left out for 1 hour, from 2023-07-03T13:00-04:00" in desk.take(daily(stamps, [5] * len(stamps)))
    assert real_time(desk) == [("12:00-04:00", 5)]


def test_other_real_time_layouts_never_price_the_value_stack(desk):
    def at(hour, minute=0):
        return datetime.fromisoformat(f"2023-07-03T{hour}:{minute:02}-04:00")

    five = "".join(frame("REAL_TIME_5_MIN", at(10, 5 * n), 5, n) for n in range(12))
    desk.take(FRAME + five + frame("REAL_TIME_15_MIN", at(10), 15, 99) + frame("REAL_TIME_HOURLY", at(11), 60, 1))
    desk.take(CUSTOM.format("TWI") + "2023/07/03 12:00:00,EDT,GENESE,1,2,0")
    desk.take(desk.file(daily(["07/03/2023 13:00"], [3]), "20230703rtlbmp_zone.csv"))
    desk.take(daily(["07/03/2023 14:00"], [4]), market="real_time")
    rows = "".join(f"{stamp},GENESE,5\n" for stamp in every_five("07-03", 15, 12))
    desk.take(f"RTD End Time Stamp,Zone Name,RTD Zonal LBMP\n{rows}")
    assert [price for _, price in sorted(real_time(desk))] == [D("5.5"), 1, 2, 3, 4, 5]


def test_the_start_of_five_minutes_is_not_taken_for_their_end(desk):
    rows = "".join(
        f"2023-07-03 {10 + n // 12}:{n % 12 * 5:02}:00-04:00,REAL_TIME_5_MIN,GENESE,{n}\n" for n in range(24)
    )
    assert "Interval End" in desk.refuse(f"Interval Start,Market,Location,LMP\n{rows}")


def test_hour_ahead_prices_are_not_taken_for_day_ahead(desk):
    assert "hour-ahead" in desk.refuse(desk.file(daily(["07/03/2023 13:00"], [3]), "20230703hamlbmp_zone.csv"))


def test_what_cannot_be_placed_is_refused(desk):
    assert "times show it to be real_time" in desk.refuse(
        daily(every_five("07-03", 12, 12), [1] * 12), market="day_ahead"
    )
    assert "row 6, column Time Stamp" in desk.refuse(
        daily(["07/03/2023 10:00", "07/03/2023 11:00", "07/03/2023 11:30"], [1] * 3)
    )
    assert "bus_prices" in desk.refuse(HEADER + "07/03/2023 10:00,59TH STREET_GT_1,24138,1,1,1")
    assert "serial number" in desk.refuse(daily(["45110.41667"], [1]))
    assert "no zone" in desk.refuse("Datetime,Price (USD/MWh)\n2023-07-03 10:00:00,1")
