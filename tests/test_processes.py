"""Real processes: killed at any point, and running side by side."""

import subprocess
import sys

import pytest

from tests.databases import both, on_sqlite
from tests.support import CASES, Ledger

INPUTS = CASES / "limits/inputs"  # two groups, so a settlement is three transactions

# Runs the command, and dies without any clean-up just before its Nth write or commit.
DYING = """
import os, sys
from sqlalchemy import Engine, event
from api.cli.main import main

left = int(sys.argv[1])

def step(*_):
    global left
    left -= 1
    if not left:
        os._exit(137)

event.listen(Engine, "commit", step)
writes = ("INSERT OR FAIL INTO events", "DROP", "CREATE TRIGGER")
event.listen(Engine, "before_cursor_execute", lambda _, __, sql, *___: sql.lstrip().startswith(writes) and step())
main(sys.argv[2:])
"""


def start(ledger, *arguments, dies_at=0):
    command = [sys.executable, "-c", DYING, str(dies_at), "--db", ledger.location, *arguments]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    ledger = Ledger(tmp_path_factory.mktemp("clean"))
    ledger.load_paths(INPUTS)
    ledger.settle()
    yield ledger.restated(), ledger.event_count()
    ledger.close()


@pytest.mark.parametrize(
    ("command", "step"),
    [*(("import", n) for n in (2, 4, 5, 6)), *(("settle", n) for n in range(2, 9)), *(("rebuild", n) for n in (5, 13))],
)
@on_sqlite
def test_a_killed_run_leaves_a_ledger_that_verifies_and_can_be_repeated(ledger, expected, command, step):
    if command != "import":
        ledger.load_paths(INPUTS)
    if command == "rebuild":
        ledger.settle()
    assert start(ledger, command, *[INPUTS] * (command == "import"), dies_at=step).wait(60) == 137
    assert not ledger.exists() or ledger.verify().passed
    ledger.load_paths(INPUTS)
    ledger.settle()
    assert (ledger.restated(), ledger.event_count()) == expected


@both
def test_runs_side_by_side_record_and_settle_everything_once(ledger, expected):
    for arguments, status in ((("import", INPUTS), 0), (("settle",), 1)):
        processes = [start(ledger, *arguments) for _ in range(3)]
        assert [process.wait(120) for process in processes] == [status] * 3
    assert (ledger.restated(), ledger.event_count()) == expected


def test_a_reader_that_closes_the_pipe_is_no_error(ledger):
    ledger.load_case("grace-periods")
    ledger.settle()
    command = [sys.executable, "-m", "api.cli", "history", "ridge", "--db", ledger.location]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
