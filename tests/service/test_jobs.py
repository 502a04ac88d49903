"""Jobs through restarts and killed workers, and what goes on beside them."""

import json
import multiprocessing
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import pytest

from api.jobs.asking import queue
from api.jobs.tasks import do_job
from api.jobs.worker import MAX_STARTS, work_off
from api.models.jobs import Files, Settlement, Task
from ledger.database import Database
from ledger.service import jobs
from ledger.service.tokens import Caller
from ledger.storage import backend as storage
from ledger.tracking import untracked
from tests.databases import both, on_sqlite
from tests.service.site import DISPUTE, Api, Site, body, problem, serving, token_for
from tests.support import CASES
from tests.tampering import sql
from tests.test_cases import assert_reports

CASE = CASES / "limits"  # two groups

# Works off the jobs, and dies without any clean-up just before its Nth commit.
DYING = """
import multiprocessing, os, sys
from sqlalchemy import Engine, event
from api.jobs.worker import work_off

steps = iter(range(int(sys.argv[2]) - 1))
event.listen(Engine, "commit", lambda _: next(steps, None) is None and os._exit(137))
ours, theirs = multiprocessing.Pipe(duplex=False)
work_off(sys.argv[1], "writing", theirs)
"""


@pytest.fixture
def queued(ledger):
    """A job to import the case and settle it, with no server running."""
    ledger.store.database.create()
    files = [(file.name, file.read_bytes()) for file in (CASE / "inputs").iterdir()]
    task = Task(files=Files(names=tuple(dict(files))), settlement=Settlement())
    with ledger.store.writing() as connection:
        queue(connection, Caller(1, "billing", "billing"), "0123abcd", task, files)
    return ledger


def die(ledger, commit):
    assert subprocess.run([sys.executable, "-c", DYING, ledger.location, str(commit)], check=False).returncode == 137


@pytest.mark.parametrize("commit", [2, 3, 5, 6], ids=["importing", "after the import", "between groups", "at the end"])
@on_sqlite
def test_a_job_whose_worker_died_is_taken_up_and_records_everything_once(queued, commit):
    die(queued, commit)
    with closing(Site(queued)) as site:
        job = site.api().ended(1)
    assert (job["status"], job["restarts"], job["result"]["imported"]["number"]) == ("done", 1, 1)
    assert_reports(queued, CASE / "expected")
    assert (len(queued.report("imports")), set(queued.rows("entries", "type"))) == (1, {("original",)})


@both
def test_a_worker_whose_job_was_taken_over_records_nothing(queued):
    with queued.store.writing() as connection:
        first = jobs.update(connection, jobs.find_job(connection, 1), status="running", starts=1)
        jobs.update(connection, first, starts=2)
    with pytest.raises(jobs.TakenOverError):
        do_job(queued.store, first, untracked)
    assert queued.event_count() == 0


@both
def test_one_process_at_a_time_has_a_lane(ledger):
    ledger.store.database.create()
    with closing(Database(ledger.location)) as other:
        with ledger.store.database.backend.alone("writing") as first, other.backend.alone("writing") as second:
            assert (first, second) == (True, False)
            with other.backend.alone("verifying") as beside:
                assert beside
        assert any(_has_lane(other) or time.sleep(0.05) for _ in range(100))  # a session takes a moment to end


def _has_lane(database):
    with database.backend.alone("writing") as got:
        return got


@on_sqlite
def test_a_job_that_keeps_dying_says_so_and_frees_its_lane(queued):
    for _ in range(MAX_STARTS):
        die(queued, 2)
    with closing(Site(queued)) as site:
        api = site.api()
        job = api.ended(1)
        assert (job["status"], job["problem"]["type"], job["result"]) == ("failed", "/docs#interrupted", None)
        assert api.done(api.post("/settlements"))["settlement"]["settled"] == 0


def test_a_worker_reports_its_progress_and_drops_its_files(queued, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    ours, theirs = multiprocessing.Pipe(duplex=False)
    work_off(queued.location, "writing", theirs)
    heard = []
    while ours.poll():
        heard.append(ours.recv())
    steps = {fields["step"]: fields["total"] for what, _, fields in heard if what == "progress"}
    assert (list(steps), steps["Settling"], heard[-1][0]) == (["Reading", "Recording", "Settling"], 2, "ended")
    with queued.store.database.reading() as connection:
        assert jobs.files_of(connection, 1) == []


@contextmanager
def write_lock(ledger):
    with ledger.store.database.engine.execution_options(writes=True).begin():
        yield


def test_a_killed_server_loses_no_job_and_reads_go_on_while_the_ledger_is_locked(queued, tmp_path):
    token = token_for(queued)
    with write_lock(queued), serving(tmp_path, "serve", "--db", queued.location) as server:
        assert body(Api(server.client, token).get("/jobs/1", wait=1))["status"] == "queued"
        server.process.kill()
    with serving(tmp_path, "serve", "--db", queued.location) as server:
        assert Api(server.client, token).ended(1)["status"] == "done"
    assert_reports(queued, CASE / "expected")
    assert len(queued.report("imports")) == 1


def test_jobs_run_in_a_folder_that_has_an_api_package_of_its_own(queued, tmp_path):
    launcher, foreign = tmp_path / "bin/hostbank", tmp_path / "api/__init__.py"
    for path, code in (
        (launcher, "from api.cli.main import main\nif __name__ == '__main__': main()"),  # as pip installs it
        (foreign, "raise SystemExit"),
    ):
        path.parent.mkdir()
        path.write_text(code)
    token = token_for(queued)
    with serving(tmp_path, "serve", "--db", queued.location, program=[launcher]) as server:
        assert body(Api(server.client, token).get("/jobs/1", wait=30))["status"] != "queued"


@both
def test_a_write_that_cannot_get_the_lock_answers_503(site, monkeypatch):
    api = site.api()
    monkeypatch.setattr(storage, "BUSY_SECONDS", 0)
    with write_lock(site.ledger):
        response = api.post("/disputes", DISPUTE)
        assert body(api.get("/accounts/0010001/balance"))["balance"] == "59.65"
    assert (response.headers["retry-after"], site.ledger.location in problem(response, 503)["detail"]) == ("5", False)
    body(api.post("/disputes", DISPUTE), 201)


@both
def test_verification_checks_a_checkpoint_and_finds_damage(settled, hostbank):
    checkpoint = json.loads(hostbank("--db", settled.location, "checkpoint").out)
    with closing(Site(settled)) as site:
        api = site.api("auditor")
        problem(api.post("/verifications", {"checkpoint": checkpoint}), 422)
        for key, passes in ((checkpoint["public_key"], True), ("0" * 64, False)):
            verified = api.done(api.post("/verifications", {"checkpoint": checkpoint, "public_key": key}))[
                "verification"
            ]
            assert (verified["passed"], verified["checks"][0]["check"]) == (passes, "history matches the checkpoint")
        sql(settled, "UPDATE banks SET amount = amount + 1")
        checks = api.done(api.post("/verifications"))["verification"]["checks"]
        assert [check["check"] for check in checks if check["faults"]] == ["projections equal a rebuild"]
        assert "table banks has" in site.console("billing").page("/verification")


def test_an_old_dry_run_cannot_be_confirmed(site):
    api = site.api()
    api.done(api.post("/dry-runs/settlements"))
    sql(site.ledger, "UPDATE jobs SET ended_at = ended_at - 8 * 86400000000")
    assert "7 days" in problem(api.post("/dry-runs/1/confirmation"), 409)["detail"]
    api.done(api.post("/settlements"))
    problem(api.post("/dry-runs/2/confirmation"), 404)
