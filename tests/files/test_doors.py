"""The options for files that do not say everything, at the command line, the API and the console."""

import re
from contextlib import closing
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest

from api.cli import hints as options
from api.models.hints import AboutFiles
from domain.facts import AllocationForm
from domain.schedules import PriceMarket
from domain.series import Channel
from readers import hints
from tests.files import books
from tests.files.test_workbooks import SHARES, as_sent
from tests.service.site import Site, problem, text_of

METERS = "Zähler\nMeter,Timestamp,Net\nA,2023-07-03 17:00,1000\nB,2023-07-03 17:00,2000\nC,2023-07-03 17:00,9".encode(
    "cp850"
)
FILES = {"form.xlsx": books.xlsx(Form=as_sent()), "meters.csv": METERS}
FILES["prices.csv"] = b"Time Stamp,Name,LBMP ($/MWHr)\n07/03/2023 12:00,GENESE,5"
SAID = {
    "account": "001", "project": "ridge", "received_on": "2023-05-01", "time_zone": "UTC", "stamps": "ending",
    "minutes": "60", "unit": "Wh", "positive": "received", "market": "real_time", "encoding": "cp850",
}  # fmt: skip


def assert_recorded(desk):
    assert (desk.reads(), desk.ledger.report("prices")) == ([("07-03T12:00-04:00", 60, 0, 3)], [])
    assert [form.shares for form in desk.facts(AllocationForm)] == [SHARES]


@pytest.fixture
def site(desk):
    with closing(Site(desk.ledger)) as site:
        yield site


def test_every_door_has_every_option():
    assert {field.name for field in fields(hints.Hints)} == set(AboutFiles.model_fields) == {*SAID, "meter"}
    pairs = {
        options.Stamps: hints.Stamps,
        options.EnergyUnit: hints.EnergyUnit,
        options.Channel: Channel,
        options.Market: PriceMarket,
    }
    assert [tuple(words) for words in pairs] == list(map(get_args, pairs.values()))


def test_the_command_line(desk, hostbank):
    paths = [desk.file(content, name) for name, content in FILES.items()]
    run = hostbank("import", *paths, "--time-zone", "Mars")
    assert (run.status, "no time zone" in run.err) == (2, True)
    said = [part for name, value in SAID.items() for part in (f"--{name.replace('_', '-')}", value)]
    assert hostbank("import", *paths, *said, "--meter", "A", "--meter", "B").status == 0
    assert_recorded(desk)


def test_the_api(desk, site):
    api = site.api()
    problem(api.upload("/imports", FILES, encoding="rot13"), 422)
    errors = api.job(api.upload("/imports", FILES, account="001"))["problem"]["errors"]
    assert {error["parameter"] for error in errors} == {
        "project",
        "received_on",
        "time_zone",
        "stamps",
        "unit",
        "positive",
    }
    api.done(api.upload("/imports", FILES, **SAID, meter=["A", "B"]))
    assert_recorded(desk)


def test_the_console(desk, site):
    console, files = site.console(), [("files", each) for each in FILES.items()]
    assert "no time zone" in text_of(console.post("/imports/upload", files, time_zone="Mars").text)
    console.after_job(console.post("/imports/upload", files, then="record", **SAID, meter="A, B"))
    assert_recorded(desk)
    assert console.get("/imports/template?kind=form").content.startswith(b"PK")
    assert console.get("/imports/template?kind=pears").status_code == 404


def test_the_samples_in_the_docs_import(desk):
    page = (Path(__file__).parents[2] / "docs/layouts.md").read_text(encoding="utf-8")
    samples = re.findall(r"```(?:csv|xml)\n(.*?)```", page, re.DOTALL)
    desk.take(*samples, account="900", stamps="ending")
    assert (len(samples), +desk.result.recorded) == (8, {"prices": 3, "reads": 5, "form": 1})
