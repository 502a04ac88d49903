"""Seeded properties of the readers, and a short fuzzing run."""

import gzip
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from domain.calendar import NEW_YORK, minute_of
from domain.meters import one_series
from readers import read_uploads
from readers.hints import Hints
from scripts import fuzz
from tests.files import books, feeds, test_meter_tables, test_nyiso, test_workbooks

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def samples():
    tables = [path.read_bytes()[:900].rpartition(b"\n")[0] for path in Path(test_workbooks.EXAMPLES).glob("*/*.csv")]
    texts = [
        *test_nyiso.DAY_AHEAD.values(),
        test_nyiso.daily(test_nyiso.every_five("11-05", 0, 13), range(13)),
        test_meter_tables.titled("11-05", (0, "1,2"), (1, "3,4"), (2, "5,6"), columns="Import (kWh),Export (kWh)"),
        test_meter_tables.titled("03-12", (1, 1), (2, 0), (3, -2)),
        "Date,Hour,Meter,Net,Units\n2023-11-05,1,A,1,kWh\n2023-11-05,2,A,2,kWh\n2023-11-05,2,B,3,Wh\n2023-11-05,3,B,4,kW",
        "Start Date,End Date,Usage (kWh)\n2023-06-01,2023-06-30,1\n2023-07-01,2023-07-31,1",
        "Project: ridge\nAccount Number;Name;Distribution Percentage\n001;A;33,5%\n002;B;66,5\nTotal;;100",
        feeds.feed(feeds.channel([1, 2, 3]), feeds.channel([4] * 4, 19, seconds=900), feeds.channel([5], 4, "B")),
    ]
    others = [text.encode() for text in texts] + [
        make(Form=test_workbooks.as_sent()) for make in (books.xlsx, books.xls, books.ods)
    ]
    others += [gzip.compress(others[0], mtime=0), texts[0].encode("utf-16")]
    return [*{table.partition(b"\n")[0]: table for table in sorted(tables)}.values(), *others * 4]


def test_damaged_files_give_a_result_or_a_refusal():
    own = samples()
    outcomes = Counter(fuzz.outcome(*fuzz.case(own, seed)) for seed in range(1_500))
    assert min(outcomes["read"], outcomes["refused"]) > 100


@seeded
@given(st.sampled_from([b"", b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"<feed>", b"\xff\xfe"]), st.binary())
def test_any_bytes_are_refused(start, rest):
    assert fuzz.outcome(start + rest, Hints()) == "refused"


def read(*files, **hints):
    submission = read_uploads([(str(n), file) for n, file in enumerate(files)], Hints("1", **hints))
    ((_, reads),) = submission.reads.by_owner()
    result = one_series("1", reads, frozenset(), [])
    assert submission.problems + result.problems == []
    return [read.interval[:4] for read in result.reads]


@st.composite
def meters(draw):
    """(start, minutes, delivered, received) for twelve hours in which the clocks may change."""
    first = datetime(2023, *draw(st.sampled_from([(3, 12), (11, 5), (6, 30)])), 1, tzinfo=UTC)
    minutes, rng = draw(st.sampled_from([5, 15, 30, 60])), draw(st.randoms(use_true_random=True))
    starts = (first + timedelta(minutes=n) for n in range(0, 720, minutes))
    return [(start, minutes, *(Decimal(rng.randrange(10**5)).scaleb(-2) for _ in "dr")) for start in starts]


def expected(rows):
    return [(minute_of(start), *rest) for start, *rest in rows]


@seeded
@given(
    meters(),
    st.sampled_from(["%Y-%m-%d %H:%M", "%m/%d/%y %I:%M %p", "%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M %Z"]),
    st.sampled_from(["beginning", "ending"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([1, -1]),
)
def test_a_download_reads_the_same_however_it_is_written(rows, pattern, stamps, marks, encoding, order):
    lines = [["Café meter"], ["Timestamp", "Import (kWh)", "Export (kWh)"]]
    for start, minutes, *energy in rows[::order]:
        stamp = (start + timedelta(minutes=minutes * (stamps == "ending"))).astimezone(NEW_YORK)
        lines.append([stamp.strftime(pattern), *(str(kwh).replace(".", marks[1]) for kwh in energy)])
    content = "\r\n".join(map(marks[0].join, lines)).encode(encoding)
    assert read(content, time_zone="America/New_York", stamps=stamps) == expected(rows)


@seeded
@given(meters(), st.data())
def test_overlapping_pieces_of_one_meter_add_up_to_it(rows, data):
    def piece(first, last, step, flows):
        """Hours `first` to `last`, in reads of `step` rows."""
        each = len(rows) // 12
        runs = [rows[n : n + step] for n in range(first * each, last * each, step)]
        start, seconds = int(runs[0][0][0].timestamp()), 60 * rows[0][1] * step
        figures = {1: 2, 19: 3}
        values = {flow: [int(1000 * sum(row[figures[flow]] for row in run)) for run in runs] for flow in flows}
        return feeds.feed(*(feeds.channel(values[flow], flow, start=start, seconds=seconds) for flow in flows)).encode()

    steps = st.sampled_from([1, len(rows) // 12])
    pieces = [piece(0, 12, data.draw(steps), [flow]) for flow in (1, 19)]
    for first in data.draw(st.lists(st.integers(0, 11), max_size=3)):
        flows = data.draw(st.sampled_from([[1], [19], [1, 19]]))
        pieces.append(piece(first, data.draw(st.integers(first + 1, 12)), data.draw(steps), flows))
    found = read(*data.draw(st.permutations(pieces)))
    assert [sum(row[n] for row in found) for n in (1, 2, 3)] == [sum(row[n] for row in rows) for n in (1, 2, 3)]
