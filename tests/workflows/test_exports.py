"""The archive and its restoration, and the Beancount journal."""

import subprocess
import sys
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest
from beancount import loader
from beancount.core import data

from projections.beancount import account_name
from tests.databases import on_sqlite
from tests.portfolios import Portfolio
from tests.support import Ledger, now
from tests.tampering import failures, projections, sql

EVENTS = "SELECT * FROM events ORDER BY id"


@pytest.fixture
def worked(hostbank, ledger):
    """A ledger with corrections, voids, manual adjustments and a dispute."""
    portfolio, rng = Portfolio(8, 26), Random(8)
    ledger.load(**portfolio.tables)
    ledger.settle()
    portfolio.adjust_by_hand(ledger, rng)
    for _ in range(4):
        portfolio.meddle(ledger, rng)
        ledger.settle()
    hostbank(
        "dispute", "open", "0101", "--bill", "2021-02-15", "--amount", "1", "--complaint", "line one\nline\u2028two é"
    )
    return ledger


@pytest.mark.parametrize("name", ["all.jsonl", "all.jsonl.gz"])
@on_sqlite
def test_a_restored_ledger_has_the_same_events_hashes_and_times_and_goes_on(hostbank, worked, tmp_path, name):
    hostbank("checkpoint", "head.json")
    assert hostbank("export", "archive", name).status == 0
    with closing(Ledger(tmp_path / "copy")) as copy:
        assert hostbank("restore", name, "--db", copy.location).status == 0
        assert (sql(copy, EVENTS), projections(copy)) == (sql(worked, EVENTS), projections(worked))
        assert hostbank("verify", "--checkpoint", "head.json", "--db", copy.location).status == 0
        copy.void.fact("rate", "RGE", "loss_factor\t2017-01-01\t")
        copy.settle()
        assert failures(copy) == {}
        assert sql(copy, "PRAGMA journal_mode") == [("wal",)]


@pytest.fixture
def archive(hostbank, ledger, tmp_path):
    ledger.load_case("one-month")
    ledger.settle()
    hostbank("export", "archive", "all.jsonl")
    return tmp_path / "all.jsonl"


def test_an_archive_that_was_saved_again_with_other_line_endings_restores(hostbank, ledger, archive, tmp_path):
    archive.write_bytes(b"\xef\xbb\xbf" + archive.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    (tmp_path / "empty.db").touch()
    assert hostbank("restore", archive, "--db", "empty.db").out.startswith(f"Restored {ledger.event_count()} events")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: lines[:10], "line 11: event 10 of"),
        (lambda lines: lines[:-1], "the closing line is missing"),
        (lambda lines: lines + lines, "something follows"),
        (
            lambda lines: lines[:5] + lines[6:],
            "line 6: event 5 (account/0020001, version 1): it was recorded as event 6",
        ),
        (
            lambda lines: [line.replace(b"Unit 1", b"Unit 7") for line in lines],
            "line 4: event 3 (account/0010001, version 1): its content",
        ),
        (lambda lines: [*lines[:3], b"\xff{\n", *lines[4:]], "line 4: event 3 of"),
        (
            lambda lines: [lines[0].replace(b"archive-1", b"archive-2"), *lines[1:]],
            "is in format 2, and this version reads",
        ),
        (lambda lines: [b"account,name\n"], "not a Hostbank archive"),
        (lambda lines: [b"\x1f\x8b\x08 not really"], "cannot be read"),
        (lambda lines: [], "not a Hostbank archive"),
    ],
)
def test_a_damaged_archive_is_refused_by_line_and_leaves_no_ledger(hostbank, archive, tmp_path, damage, message):
    archive.write_bytes(b"".join(damage(archive.read_bytes().splitlines(keepends=True))))
    run = hostbank("restore", archive, "--db", "copy/new.db")
    assert (run.status, message in run.err, list(tmp_path.glob("copy/*"))) == (2, True, []), run.err


@on_sqlite
def test_nothing_is_restored_over_a_ledger_or_exported_over_one(hostbank, ledger, archive):
    before = sql(ledger, EVENTS)
    assert "already holds" in hostbank("restore", archive).err
    for kind in ("archive", "journal"):
        assert "is not written over" in hostbank("export", kind, ledger.path).err
        assert "cannot write" in hostbank("export", kind, "no/such/folder/file").err
    assert sql(ledger, EVENTS) == before


def bean_check(path):
    command = [Path(sys.executable).with_name("bean-check"), "--no-cache", path]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_bean_check_passes_the_journal_and_fails_it_for_one_cent(hostbank, worked, tmp_path):
    assert hostbank("export", "journal", "all.beancount").status == 0
    journal = tmp_path / "all.beancount"
    run = bean_check(journal)
    assert (run.returncode, run.stdout + run.stderr) == (0, "")

    directives, _, _ = loader.load_string(journal.read_text())
    assert sum(isinstance(d, data.Transaction) for d in directives) == len(worked.report("entries"))
    asserted = {d.account: d.amount.number for d in directives if isinstance(d, data.Balance)}  # the last of each
    banks = {d.account for d in directives if isinstance(d, data.Open) and "Bank" in d.account}
    reported = {
        account_name("host_bank" if row["bank"] == "host" else "bank", row["project"], row["account"]): Decimal(
            row["balance"]
        )
        for row in worked.report("balances")
    }
    assert {bank: asserted[bank] for bank in banks} == dict.fromkeys(banks, 0) | reported

    bank = next(bank for bank in reported if ":Bank:" in bank)
    extra = f'\n2022-06-15 * "one cent"\n  Income:ValueStack:{bank.split(":")[2]}  -0.01 USD\n  {bank}  0.01 USD\n'
    journal.write_text(journal.read_text() + extra)
    run = bean_check(journal)
    assert (run.returncode, "Balance failed" in run.stdout + run.stderr) == (1, True)


def test_the_journal_can_be_had_for_one_project_as_known_earlier(hostbank, ledger):
    ledger.load_case("remote-crediting")
    ledger.settle("2023-05-05")
    moment, project = now(), ledger.report("values")[0]["project"]
    export = ("export", "journal", "-", "--project", project)
    before = hostbank(*export).out
    ledger.void.whole_import(1)
    ledger.settle()
    assert hostbank(*export, "--known-at", moment.isoformat()).out == before
    for text in (before, hostbank(*export).out):
        assert loader.load_string(text)[1] == []
