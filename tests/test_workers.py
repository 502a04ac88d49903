"""Settling, verifying and rebuilding on local processes and on a real Dask cluster, and beside other writers."""

import gc
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from multiprocessing import active_children
from multiprocessing.queues import SimpleQueue
from pathlib import Path

import pytest

from domain.submission import RefusedError
from ledger import cluster, crew, replay, workers
from ledger.settling import settle_all
from ledger.verifying import verify
from projections.reports import REPORTS
from scripts.benchmarks.load import Load
from scripts.postgres import free_port
from tests.databases import both, on_postgresql
from tests.service.site import TRUE_READ
from tests.support import Ledger
from tests.tampering import forge, projections, sql, unguard
from tests.test_store import raise_a_rate

PROJECTS = 12


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    """Two months of twelve groups, between which members move."""
    folder, load = tmp_path_factory.mktemp("months"), Load(PROJECTS, 50)
    for month in range(2):
        load.write_month(month, 2, folder / str(month))
        reads = folder / str(month) / "reads.csv"
        header, *rows = reads.read_text().splitlines(keepends=True)
        reads.write_text("".join([header, *(row for row in rows if "T12:" in row)]))
    return folder


def reports(ledger):
    """With the numbers of their entries, which follow the order of the log."""
    found = {name: ledger.report(name) for name in REPORTS if name not in ("imports", "warnings", "reads")}
    return {name: [row | {"recorded_at": ""} for row in rows] for name, rows in found.items()}


@pytest.fixture(scope="module")
def serial(months, tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    with closing(Ledger(folder, str(folder / "ledger.db"))) as ledger:
        ledger.load_paths(months)
        result = ledger.settle()
        assert result.settled == 2 * PROJECTS * 51
        return reports(ledger), result, ledger.event_count()


def striking(strike, at):
    """A progress bar that strikes once, when so many parts have come back."""

    def track(items, what, total):
        for done, item in enumerate(items):
            if done == at and not struck:
                struck.append(strike())
            yield item

    struck = track.struck = []
    return track


def kill_one(processes):
    os.kill(processes[0].pid, signal.SIGKILL)


def assert_all_three_match_a_serial_run(ledger, months, serial, hired, strike, monkeypatch):
    monkeypatch.setattr(replay, "EVENTS_PER_PART", 200)
    ledger.load_paths(months)
    track = striking(strike, at=1)
    result = settle_all(ledger.store, "tester", track=track, crew=hired)
    assert track.struck
    assert (reports(ledger), result, ledger.event_count()) == serial
    before = projections(ledger)
    sql(ledger, "DELETE FROM commits")
    assert replay.rebuild(ledger.store, crew=hired) == serial[2]
    assert projections(ledger) == before
    assert verify(ledger.store, crew=hired).passed


def test_local_workers_match_a_serial_run_even_if_one_is_killed(unchecked, months, serial, monkeypatch):
    unchecked.store.database.create()
    others = active_children()
    with workers.crew_for(unchecked.store.database, workers=2) as hired:
        own = [process for process in active_children() if process not in others]
        assert_all_three_match_a_serial_run(unchecked, months, serial, hired, lambda: kill_one(own), monkeypatch)


def test_the_options_reach_the_workers_which_find_a_forgery(hostbank, ledger):
    ledger.load_case("limits")
    assert "Settled" in hostbank("settle", "--workers", 2).out
    assert "Rebuilt" in hostbank("rebuild", "--workers", 2).out
    with closing(Ledger(ledger.folder / "forged")) as forged:
        forged.load_case("one-month")
        forged.settle()
        unguard(forged)
        forge(forged, raise_a_rate)
        done = hostbank("--db", forged.location, "verify", "--workers", 2)
    assert (done.status, "FAILED  decisions follow from the facts" in done.out) == (1, True)


@contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=Path(__file__).parents[1], stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


class SlowToArrive:
    def __reduce__(self):
        return time.sleep, (1.5,)


@on_postgresql
def test_a_dask_cluster_matches_a_serial_run_even_if_a_worker_is_killed(
    unchecked, months, serial, hostbank, monkeypatch
):
    import distributed

    unchecked.store.database.create()
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with ExitStack() as held:
        scheduler = held.enter_context(dask("scheduler", "--port", str(port)))
        pair = [held.enter_context(dask("worker", address, "--nthreads", "1", "--no-nanny")) for _ in range(2)]
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        monkeypatch.setattr(cluster, "PART_SECONDS", 120)
        with closing(cluster.Cluster(address)) as pool:  # polling must not start a slow transfer over
            assert pool.result(pool.submit(SlowToArrive)) is None
        with workers.crew_for(unchecked.store.database, scheduler=address) as hired:
            assert hired.size == 2
            assert_all_three_match_a_serial_run(unchecked, months, serial, hired, lambda: kill_one(pair), monkeypatch)
        assert "Rebuilt" in hostbank("--db", unchecked.location, "rebuild", "--scheduler", address).out

        pair[1].kill()
        monkeypatch.setattr(cluster, "CLUSTER_SECONDS", 1)
        done = hostbank("--db", unchecked.location, "verify", "--scheduler", address)
        assert (done.status, "has no worker" in done.err) == (2, True)
        with workers.crew_for(unchecked.store.database, scheduler=address) as hired:
            scheduler.send_signal(signal.SIGSTOP)
            with pytest.raises(RefusedError, match="is gone"):
                verify(unchecked.store, crew=hired)


def test_a_command_ends_at_once_if_dask_has_no_tls_settings(settled):
    command = [sys.executable, "-m", "api.cli", "--db", settled.location, "verify", "--scheduler"]
    command.append(f"tls://127.0.0.1:{free_port()}")
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, timeout=50)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--workers", 2, "--scheduler", "tcp://127.0.0.1:1"), "either this or --scheduler"),
        (("--workers", 0), "--workers"),
        (("--workers", 2, "--dry-run"), "a dry run is one transaction"),
        (("--scheduler", "UNUSED"), "no Dask scheduler answers at"),
    ],
)
def test_bad_options_are_refused(hostbank, ledger, monkeypatch, options, message):
    monkeypatch.setattr(cluster, "CLUSTER_SECONDS", 0.2)
    ledger.load_case("one-month")
    count, unused = ledger.event_count(), f"tcp://127.0.0.1:{free_port()}"
    done = hostbank("settle", *(unused if each == "UNUSED" else each for each in options))
    assert (done.status, message in done.err, ledger.event_count()) == (2, True, count)


class Losing:
    """A pool in this process, which loses its first results."""

    size = 1

    def __init__(self, losses=0, **otherwise):
        self.losses, self.otherwise = losses, otherwise

    def submit(self, call, order, part):
        return lambda: call(order._replace(**self.otherwise), part)

    def result(self, future):
        if (losses := self.losses) > 0:
            self.losses = losses - 1
            raise crew.WorkLostError("a worker was killed")
        return future()


def test_a_part_that_keeps_killing_its_workers_ends_the_run(ledger):
    ledger.load_case("one-month")
    with pytest.raises(RefusedError, match="3 times over"):
        settle_all(ledger.store, "tester", crew=crew.Crew(Losing(3), ledger.store.database))
    assert settle_all(ledger.store, "tester", crew=crew.Crew(Losing(2), ledger.store.database)).settled == 4


def test_a_worker_of_another_release_or_ledger_is_refused(ledger, settled):
    ledger.load_case("one-month")
    for otherwise, message in (
        ({"release": "0.0"}, "runs Hostbank"),
        ({"location": settled.location}, "another ledger"),
    ):
        with pytest.raises(RefusedError, match=message):
            settle_all(ledger.store, "tester", crew=crew.Crew(Losing(**otherwise), ledger.store.database))
    assert ledger.report("bills") == []


@both
@pytest.mark.parametrize("rival", ["settles", "corrects", "corrects and opens"])
def test_what_was_worked_out_before_another_wrote_is_not_recorded_blindly(ledger, unchecked, rival):
    def correct(each):
        each.load(correct="meter shop", reads=TRUE_READ)

    def interfere():
        if rival != "settles":
            correct(ledger)
        if rival != "corrects":
            settle_all(ledger.store, "rival", only=None if rival == "settles" else ())

    for each in (ledger, unchecked):
        each.load_case("one-month")
    settle_all(ledger.store, "tester", track=striking(interfere, at=0))
    assert set(ledger.rows("entries", "type")) == {("original",)}
    if rival == "corrects and opens":
        correct(unchecked)
    unchecked.settle()
    assert ledger.report("bills") == unchecked.report("bills") != []


def test_workers_end_with_a_killed_parent(ledger):
    ledger.load_case("one-month")
    hiring = f"""
import multiprocessing, time
from ledger.database import Database
from ledger.workers import crew_for
with crew_for(Database({ledger.location!r}), 2):
    print(len(multiprocessing.active_children()), flush=True)
    time.sleep(100)
"""
    with subprocess.Popen([sys.executable, "-c", hiring], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline().strip() == b"2"
        parent.kill()
        assert parent.communicate(timeout=60)[0] == b""  # the pipe closes when the last worker has gone


def half_an_answer():
    """Dies as a worker does that is killed while it sends a result."""
    answers = next(each for each in gc.get_objects() if isinstance(each, SimpleQueue))
    os.write(answers._writer.fileno(), (1_000).to_bytes(4) + b"half")
    os._exit(1)


def test_a_worker_that_dies_in_mid_answer_is_replaced():
    with closing(workers._Processes(1)) as pool:
        with pytest.raises(crew.WorkLostError):
            pool.result(pool.submit(half_an_answer))
        assert pool.result(pool.submit(abs, -7)) == 7
