"""Green Button XML. Codes and defaults are those of NAESB's ESPI schema."""

from decimal import Decimal as D  # noqa: N817

import pytest

from tests.files.feeds import NOON, channel, feed, reading

AT_12, AT_13 = "07-03T12:00-04:00", "07-03T13:00-04:00"


def take(desk, *channels, **options):
    return desk.take(feed(*channels), account="001", **options)


@pytest.mark.parametrize("order", [1, -1])
def test_the_export_channel_joins_consumption_whatever_their_order(desk, order):
    assert take(desk, *[channel([1500, 200]), channel([4000], flow=19)][::order]) == ""
    assert desk.reads() == [(AT_12, 60, D("1.5"), 4), (AT_13, 60, D("0.2"), 0)]


@pytest.mark.parametrize(
    ("fields", "seconds", "kwh"),
    [
        ({}, 3600, "1.234"),
        ({"powerOfTenMultiplier": -3}, 3600, "0.001234"),
        ({"powerOfTenMultiplier": 3}, 900, "1234"),
        ({"uom": 38}, 900, "0.3085"),  # watts, for a quarter of an hour
    ],
)
def test_the_multiplier_scales_the_value_alone(desk, fields, seconds, kwh):
    take(desk, channel([1234], seconds=seconds, **fields))
    assert desk.reads() == [(AT_12, seconds // 60, D(kwh), 0)]


def test_each_channel_has_its_own_multiplier(desk):
    take(desk, channel([2], powerOfTenMultiplier=3), channel([5_000_000], flow=19, powerOfTenMultiplier=-3))
    assert desk.reads() == [(AT_12, 60, 2, 5)]


def test_net_is_split_by_its_sign_and_is_not_added_to_the_two_channels(desk):
    take(desk, channel([1000, -3000], flow=4))
    assert desk.reads() == [(AT_12, 60, 1, 0), (AT_13, 60, 0, 3)]
    desk.take(feed(channel([-1000], flow=4), channel([2000]), channel([3000], flow=19)), account="002")
    assert desk.reads("002") == [(AT_12, 60, 2, 3)]


def test_net_counts_for_the_time_before_the_two_channels_begin(desk):
    take(
        desk,
        channel([500, -1000], flow=4),
        *(channel([wh], flow, start=NOON + 3600) for wh, flow in ((2000, 1), (3000, 19))),
    )
    assert desk.reads() == [(AT_12, 60, D("0.5"), 0), (AT_13, 60, 2, 3)]


def test_pairs_of_quadrants_are_the_two_channels(desk):
    assert take(desk, channel([1000], flow=8), channel([4000], flow=10)) == ""
    assert desk.reads() == [(AT_12, 60, 1, 4)]


def test_demand_gives_way_to_the_same_meters_energy(desk):
    assert "demand" in take(desk, channel([1000]), channel([2400], uom=38, kind=8, dataQualifier=12))
    assert desk.reads() == [(AT_12, 60, 1, 0)]


@pytest.mark.parametrize(
    "other",
    [
        channel([7000], meter="G", service=1),
        channel([7000], meter="G", commodity=7),
        channel([7000], uom=73),
        channel([7000], flow=20),
        channel([7000], seconds=1800, accumulationBehaviour=1),
        channel([7000], uom=38, dataQualifier=8),
    ],
    ids=["gas service", "gas commodity", "reactive", "total", "register", "peak"],
)
def test_what_is_not_the_electric_energy_of_an_interval_is_skipped_aloud(desk, other):
    assert "were skipped" in take(desk, channel([1000]), other)
    assert desk.reads() == [(AT_12, 60, 1, 0)]
    assert "no readings of electric energy" in desk.refuse(feed(other), account="002")


def test_quality_is_the_readings_own_or_else_its_types(desk):
    readings = [reading(NOON + 3600 * n, 1, quality=code) for n, code in enumerate([None, 0, 8, 9, 10, 17, 19])]
    take(desk, channel(readings, defaultQuality=8))
    assert [read.estimated for read in desk.intervals()] == [True, False, True, True, True, False, False]


def test_readings_without_a_period_follow_the_blocks_start(desk):
    take(desk, channel([reading(None, 1000), reading(None, 2000)], intervalLength=3600))
    assert desk.reads() == [(AT_12, 60, 1, 0), (AT_13, 60, 2, 0)]


@pytest.mark.parametrize(("seconds", "count", "minutes"), [(15, 4, 1), (3599, 1, 60), (61 * 86_400, 1, 61 * 1440)])
def test_any_length_of_interval(desk, seconds, count, minutes):
    take(desk, channel([1000] * count, seconds=seconds))
    assert desk.reads() == [(AT_12, minutes, count, 0)]


def test_one_meter_under_two_names_counts_once(desk):
    assert "counted once" in take(desk, channel([1000, 2000]), channel([1000, 2000], meter="B"))
    assert desk.totals() == (3, 0, 2)


def test_meters_side_by_side_must_be_chosen(desk):
    both = feed(channel([1000, 2000]), channel([30_000, 40_000], meter="B"))
    assert "meters A, B side by side" in (error := desk.refuse(both, account="001"))
    assert error.endswith("(--meter)")
    assert "no file has meter C; they name A, B" in desk.refuse(both, account="001", meter=("A", "C"))
    desk.take(both, account="001", meter=("B",))
    desk.take(both, account="002", meter=("A", "B"))
    assert (desk.totals("001"), desk.totals("002")) == ((70, 0, 2), (73, 0, 2))


def test_a_replaced_meter_shares_the_hour_of_the_change_with_the_new_one(desk):
    old, new = channel([1000, 400, 0, 0]), channel([700, 2000, 3000], meter="B", start=NOON + 3600)
    assert "follow each other" in take(desk, old, new)
    assert [read[2] for read in desk.reads()] == [1, D("1.1"), 2, 3]


def test_a_feed_without_a_direction_is_consumption_unless_told(desk):
    assert "(--positive)" in take(desk, channel([1000], flow=None))
    desk.take(feed(channel([1000], flow=None)), account="002", positive="received")
    assert (desk.totals("001"), desk.totals("002")) == ((1, 0, 1), (0, 1, 1))


def test_a_repeated_reading_is_named(desk):
    assert f"2023-{AT_12} is repeated" in take(desk, channel([reading(NOON, 1000)] * 2))
    assert desk.totals() == (1, 0, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (feed(channel([reading(NOON, 1), reading(NOON, 2)])), "row 4, column delivered_kwh: the read overlaps"),
        (feed(channel([10**12])), "row 3: 1,000,000,000.000 kWh in 60 minutes"),
        (feed(channel([reading(NOON * 1000, 1)])), "in seconds"),
        (feed(channel([reading(NOON, "NaN")])), "column value: 'NaN'"),
        (feed(channel([1], uom=None)), "(--unit)"),
        (feed(channel([1], powerOfTenMultiplier=99)), "between -12 and 12"),
        (feed(channel([1], seconds=45)), "no whole minute"),
        (feed(channel([1])[::2]), "no link leads"),
        (feed(channel([1]))[:-20], "damaged or cut off"),
        ('<!DOCTYPE f [<!ENTITY a "aaaa">]><feed>&a;</feed>', "DTD"),
        ("<a>" * 65, "more than 64 deep"),
        ("<html><table/></html>", "no Green Button feed"),
    ],
    ids=range(12),
)
def test_a_bad_feed_is_refused_with_its_cause(desk, text, cause):
    assert cause in desk.refuse(text, account="001")


def test_a_feed_needs_its_account(desk):
    assert desk.refuse(feed(channel([1]))).endswith("(--account)")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_feed_that_an_editor_saved(desk, encoding):
    desk.take(feed(channel([1000])).encode(encoding), account="001")
    assert desk.totals() == (1, 0, 1)
