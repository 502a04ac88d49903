"""Every released format still opens, verifies, answers as it did, and can be continued."""

import csv
import gzip
import io
import json
import shlex
from contextlib import closing

import pytest

from domain.events import RECORDS
from ledger.database import FORMAT
from ledger.service import jobs
from tests.databases import both, on_sqlite
from tests.frozen.freeze import HERE, ON
from tests.frozen.shapes import stored_shapes
from tests.service.site import Api, Site, body
from tests.support import RESTATED
from tests.tampering import sql, stored_events

each_format = pytest.mark.parametrize("frozen", sorted(HERE.glob("format-*")), ids=lambda path: path.name)
WORDING = {"action", "arithmetic", "cause", "check", "detail", "label", "meaning", "note", "text", "title", "what"}


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def as_then(now, then):
    """What is promised of an answer: without the fields added since, and whatever its wording has become."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: then[key] if key in WORDING else as_then(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [as_then(*pair) for pair in zip(now, then, strict=True)]
    return now


def check_reports(hostbank, folder, columns=None):
    files = sorted(folder.glob("*.csv"))
    assert len(files) >= len(RESTATED)
    for file in files:
        on = ("--on", ON) if file.stem in ("warnings", "disputes", "terms") else ()
        texts = file.read_text(encoding="utf-8-sig"), hostbank("report", file.stem, *on, "--format", "csv").out
        then, now = (list(csv.DictReader(io.StringIO(text))) for text in texts)
        if columns:
            then = [{name: row[name] for name in columns[file.stem] if name in row} for row in then]
        if file.stem == "terms":  # a later version may have more
            now = [row for row in now if row["term"] in {old["term"] for old in then}]
        assert as_then(now, then) == then, file.name


def check_and_continue(hostbank, frozen):
    signer = read_json(frozen / "checkpoint.json")["public_key"]
    verify = ("verify", "--checkpoint", frozen / "checkpoint.json", "--public-key", signer)
    assert hostbank(*verify).status == 0
    check_reports(hostbank, frozen / "reports")
    assert hostbank("import", frozen / "next", "--correct", "read a third time").status == 0
    assert hostbank("settle").status in (0, 1)
    check_reports(hostbank, frozen / "continued", RESTATED)
    assert hostbank(*verify).status == 0


@pytest.fixture
def thawed(hostbank, tmp_path, frozen):
    (tmp_path / "ledger.db").write_bytes(gzip.decompress((frozen / "ledger.db.gz").read_bytes()))
    assert hostbank("init").status == 0  # the step of an upgrade that migrates


@on_sqlite
@each_format
def test_a_frozen_ledger_answers_verifies_and_continues(hostbank, thawed, ledger, frozen, monkeypatch):
    monkeypatch.setattr(jobs, "DRY_RUN_DAYS", 100_000)  # its dry run would long have expired
    answers, events = read_json(frozen / "answers.json"), stored_events(ledger)
    for command, then in answers["commands"].items():
        assert as_then(hostbank(*shlex.split(command), "--format", "json").json, then) == then, command
    with closing(Site(ledger)) as site:
        headers = Api(site.client, answers["token"]).headers
        for path, then in answers["routes"].items():
            assert as_then(body(site.client.get(f"/v1{path}", headers=headers)), then) == then, path
    check_and_continue(hostbank, frozen)
    assert stored_events(ledger)[: len(events)] == events


@both
@each_format
def test_a_frozen_archive_restores_verifies_and_continues(hostbank, frozen):
    assert hostbank("restore", frozen / "archive.jsonl.gz").status == 0
    check_and_continue(hostbank, frozen)


def test_this_format_is_frozen_with_every_event_and_stores_nothing_new():
    """If this fails, raise `FORMAT`, add its migration and freeze it: docs/compatibility.md."""
    frozen = HERE / f"format-{FORMAT}"
    assert stored_shapes() == read_json(frozen / "shapes.json")
    _, *lines, _ = gzip.decompress((frozen / "archive.jsonl.gz").read_bytes()).splitlines()
    assert {json.loads(line)["event"]["name"] for line in lines} == set(RECORDS)


@both
@pytest.mark.parametrize("command", ["init", "report balances", "settle", "verify", "rebuild", "serve --port 0"])
def test_a_newer_ledger_is_refused(hostbank, ledger, command):
    hostbank("init")
    sql(ledger, f"UPDATE alembic_version SET version_num = '{FORMAT + 1:04}'")
    run = hostbank(*command.split())
    assert run.status == 2
    assert f"is in format {FORMAT + 1}, and this version reads up to format {FORMAT}: install a newer" in run.err
    sql(ledger, f"UPDATE alembic_version SET version_num = '{FORMAT:04}'")
