"""Disputes: opened, noted, linked to what they cause, and closed."""

from datetime import timedelta

import pytest

from ledger.replay import rebuild
from projections.reports.base import Scope
from tests.support import now, write_table

READ = "account,start,minutes,delivered_kwh,received_kwh\n0090001,2023-07-03T13:00-04:00,60,0,1500"


@pytest.fixture
def desk(hostbank, ledger):
    ledger.load_case("one-month")
    ledger.settle()
    run = hostbank("dispute", "open", "0010002", "--bill", "2023-08-11", "--amount", "10", "--complaint", "too little")
    assert run.out == "Opened dispute 1, on the bill of 0010002 for 2023-07-10 to 2023-08-09.\n"
    return hostbank


def test_a_dispute_keeps_its_notes_and_what_it_caused_and_closes_once_that_has_settled(desk, ledger, tmp_path):
    assert desk("dispute", "note", "1", "asked the meter shop").status == 0
    assert (
        desk("import", write_table(tmp_path / "true.csv", READ), "--correct", "misread", "--dispute", "1").status == 0
    )
    assert desk("void", "bill", "0010003", "2023-07-02", "--reason", "a duplicate", "--dispute", "1").status == 0
    assert desk("adjust", "propose", "0010002", "--amount", "5", "--reason", "goodwill", "--dispute", "1").status == 0

    early = desk("dispute", "resolve", "1", "--finding", "a bad read")
    assert (early.status, "adjustment 1 awaits" in early.err, "has not been settled" in early.err) == (2, True, True)
    desk("adjust", "approve", "1", "--actor", "supervisor")
    desk("settle", "--through", "2023-12-31")
    assert "has not been settled" in desk("dispute", "resolve", "1", "--finding", "a bad read").err
    desk("settle")
    assert desk("dispute", "resolve", "1", "--finding", "a bad read").status == 0

    rebuild(ledger.store)
    ((status, led_to, finding),) = ledger.rows("disputes", "status", "led_to", "finding")
    assert (status, finding, [link.split()[0] for link in led_to.split(", ")]) == (
        "resolved",
        "a bad read",
        ["import", "void", "adjustment"],
    )
    shown = desk("dispute", "show", "1").out
    # 500 kWh more: $15.70 of energy, $5 of capacity, $13.70 environmental and $11.25 Community Credit, a third of each.
    for text in (
        "$155.15 when opened, $170.36 when closed",
        "asked the meter shop",
        "Reason: misread",
        "Reason: a duplicate",
        "supervisor: Adjustment 1 was approved",
    ):
        assert text in shown


def test_open_disputes_are_listed_oldest_first_with_their_age(desk, ledger):
    with ledger.log() as log:
        today = Scope(log.connection).today
    for account, days in (("0010001", 3), ("0010003", 40), ("0010001", 90)):
        desk(
            "dispute",
            "open",
            account,
            "--bill",
            "2023-08-01",
            "--amount",
            "1",
            "--complaint",
            "why",
            "--opened-on",
            today - timedelta(days),
        )
    moment = now()
    desk("dispute", "deny", "4", "--finding", "the bill was right")
    listed = desk("dispute", "list", "--format", "json").json
    assert [(row["dispute"], row["age_days"]) for row in listed] == [(3, 40), (2, 3), (1, 0)]
    assert ledger.rows("disputes", "dispute", "status", account="0010001") == [("2", "open"), ("4", "denied")]
    assert ledger.rows("disputes", "dispute", "status", known_at=moment)[0] == ("4", "open")
    assert ledger.rows("disputes", "dispute", "status", "age_days", on=str(today - timedelta(60))) == [
        ("4", "open", "30")
    ]


def test_a_correction_recorded_earlier_can_be_linked(desk, ledger):
    ledger.load("misread", reads=READ)
    assert desk("dispute", "link", "1", "--import", "2").status == 0
    for arguments, message in (
        (("--import", "2"), "already linked"),
        (("--import", "9"), "has no import 9"),
        (("--void", "3"), "event 3 is not a void"),
        (("--adjustment", "1"), "has no adjustment 1"),
    ):
        assert message in desk("dispute", "link", "1", *arguments).err
    ledger.void.series("reads", "0090001", 0, 2**25)
    assert desk("dispute", "link", "1", "--void", ledger.event_count()).status == 0


def test_a_closed_or_unknown_dispute_takes_nothing_and_stops_the_correction_too(desk, ledger, tmp_path):
    desk("dispute", "deny", "1", "--finding", "the bill was right")
    count, file = ledger.event_count(), write_table(tmp_path / "true.csv", READ)
    for number, message in (("1", "was denied"), ("2", "has no dispute 2")):
        for arguments in (
            ("dispute", "note", number, "more"),
            ("dispute", "resolve", number, "--finding", "after all"),
            ("import", file, "--correct", "misread", "--dispute", number),
            ("void", "bill", "0010003", "2023-07-02", "--reason", "wrong", "--dispute", number),
            ("adjust", "propose", "0010002", "--amount", "5", "--reason", "goodwill", "--dispute", number),
        ):
            run = desk(*arguments)
            assert (run.status, message in run.err) == (2, True), arguments
    assert ledger.event_count() == count


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"--bill": "2020-01-01"}, "has no bill that covers 2020-01-01"),
        ({"--amount": "1.005"}, "is not dollars and cents"),
        ({"--amount": "-3"}, "cannot be below zero"),
        ({"--complaint": "  "}, "must not be blank (--complaint)"),
        ({"--complaint": "x" * 4001}, "longer than 4,000"),
        ({"--opened-on": "2023-08-01"}, "between the bill, 2023-08-11, and today (--opened-on)"),
    ],
)
def test_a_dispute_that_makes_no_sense_is_refused(desk, change, message):
    options = {"--bill": "2023-08-09", "--amount": "10", "--complaint": "why"} | change
    run = desk("dispute", "open", "0010001", *(word for pair in options.items() for word in pair))
    assert (run.status, message in run.err) == (2, True)
