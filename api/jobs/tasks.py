"""Doing one job. Its import or void commits together with the record that it was done, so a rerun is safe."""

from collections.abc import Callable
from itertools import zip_longest

from sqlalchemy import Connection

from api.jobs.asking import changes_from
from api.limits import MAX_NUMBER
from api.models.jobs import Outcome, Task, Verification
from api.models.outcomes import Change, Check, Imported, Preview, Settled, Verified
from domain.submission import ConflictError
from ledger.desk.dry_run import try_recording, try_settling
from ledger.intake import record
from ledger.service import jobs
from ledger.settling import settle_all
from ledger.store import Store, head_of
from ledger.tracking import Track
from ledger.verifying import verify
from ledger.voiding import Voiding
from projections.reports.base import Scope
from projections.reports.exceptions import exceptions
from projections.reports.paging import Place
from readers import read_uploads


def do_job(store: Store, job: jobs.Job, track: Track) -> None:
    task = Task.model_validate_json(job.task)
    if task.dry_run:
        _try(store, job, task, track)
        return
    outcome = Outcome.model_validate_json(job.result or "{}")
    if task.change and job.result is None:
        change = _change(store, job, task, track)
        with store.writing() as connection:
            if task.previewed:
                _check_preview(store, connection, job, task, change)
            outcome = change(store)
            jobs.update(connection, job, result=outcome.model_dump_json())
    if task.settlement:
        result = settle_all(store, job.holder, task.settlement.through, track)
        with store.database.reading() as connection:
            outcome.settlement = Settled.of(result, exceptions(Scope(connection)))
    if task.verification:
        outcome.verification = _verify(store, task.verification, track)
    with store.writing() as connection:
        jobs.end(connection, job, "done", result=outcome.model_dump_json())


def _check_preview(
    store: Store, connection: Connection, job: jobs.Job, task: Task, change: Callable[[Store], Outcome]
) -> None:
    """What was recorded since must not turn a confirmation into something that nobody saw."""
    number = task.previewed or 0
    preview = Outcome.model_validate_json(jobs.find_job(connection, number).result).preview
    if preview is None or preview.tried_at == head_of(connection):
        return
    seen = (change for _, change in changes_from(connection, number, Place(), MAX_NUMBER))
    now = map(Change.of, try_recording(store, job.holder, change, task.only).difference.rows())
    if any(old != new for old, new in zip_longest(*(map(_figure, side) for side in (seen, now)))):
        raise ConflictError(f"the ledger has changed since dry run {number}, and so would its figures: run it again")


def _figure(change: Change) -> dict[str, object]:
    return change.model_dump(exclude={"caused_by", "cause"})


def _change(store: Store, job: jobs.Job, task: Task, track: Track) -> Callable[[Store], Outcome]:
    """Reads the facts now, so that the write lock is not held meanwhile."""
    if void := task.void:
        return lambda store: Outcome(voided=void.fact.void(Voiding(store, job.holder, void.reason, void.dispute)))
    if task.facts:
        submission, reason = task.facts.submission(job.request_id), task.facts.correct
    elif task.files:
        with store.database.reading() as connection:
            uploads = jobs.files_of(connection, job.number)
        submission, reason = read_uploads(uploads, task.files.hints(), track), task.files.correct
    return lambda store: Outcome(
        imported=Imported.of(record(store, submission, job.holder, reason, track, task.dispute))
    )


def _try(store: Store, job: jobs.Job, task: Task, track: Track) -> None:
    with store.database.reading() as connection:
        tried_at = head_of(connection)
    if task.change:
        run = try_recording(store, job.holder, _change(store, job, task, track), task.only, track)
        outcome, difference, after_pending = run.result, run.difference, run.after_pending
    else:
        tried = try_settling(store, job.holder, task.settlement.through if task.settlement else None, task.only, track)
        outcome, difference, after_pending = Outcome(settlement=Settled.of(tried.result)), tried.difference, False
    outcome.preview = Preview(
        tried_at=tried_at, changes=len(difference.changes), accounts=difference.accounts, after_pending=after_pending
    )
    changes = [(change.account, change.model_dump_json()) for change in map(Change.of, difference.rows())]
    with store.writing() as connection:
        jobs.end(connection, job, "done", keep_files=True, result=outcome.model_dump_json())
        jobs.save_changes(connection, job.number, changes)


def _verify(store: Store, asked: Verification, track: Track) -> Verified:
    result = verify(store, track, asked.checkpoint, asked.public_key and asked.public_key.lower())
    checks = [Check(check=check, faults=faults) for check, faults in result.faults.items()]
    return Verified(
        passed=result.passed,
        events=result.events,
        unsettled=result.unsettled,
        corrections=result.corrections,
        checks=checks,
    )
