"""Queueing a job and following up a dry run, as the API and the console both do."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Connection

from api.models.jobs import Job, Settlement, Task
from api.models.outcomes import Change
from api.roles import require_to_record
from domain.submission import ConflictError, NotFoundError, bad_option
from ledger.desk.disputes import still_open
from ledger.service import jobs
from ledger.service.tokens import Caller
from projections.lookup import scope_of
from projections.reports.paging import Place


def queue(
    connection: Connection, caller: Caller, request_id: str, task: Task, files: Sequence[jobs.Upload] = ()
) -> Job:
    """What can be refused at once is, and makes no job."""
    if task.change and not task.dry_run:
        require_to_record(caller, task.dispute)
    if task.dispute is not None:
        still_open(connection, task.dispute)
    if task.only is not None and task.facts is None and task.files is None:  # an import may be what brings it
        scope_of(connection, task.only)
    if task.verification and (task.verification.checkpoint is None) != (task.verification.public_key is None):
        raise bad_option("public_key", "a checkpoint and its signer's public key go together")
    return Job.of(jobs.enqueue(connection, task.kind, caller.holder, request_id, task.model_dump_json(), files))


def finished_dry_run(connection: Connection, number: int) -> jobs.Job:
    job = jobs.find_job(connection, number)
    if job.kind != "dry_run":
        raise NotFoundError(f"job {number} is not a dry run")
    if job.status != "done":
        raise ConflictError(f"dry run {number} {'failed' if job.status == 'failed' else 'has not ended'}")
    if jobs.is_stale(job):
        raise ConflictError(f"dry run {number} is over {jobs.DRY_RUN_DAYS} days old: run it again")
    return job


def changes_from(
    connection: Connection, number: int, start: Place, limit: int, account: str | None = None
) -> Iterator[tuple[Place, Change]]:
    found = jobs.changes_of(connection, number, start.row, limit, account)
    return ((Place("", line), Change.model_validate_json(body)) for line, body in found)


def confirm(connection: Connection, caller: Caller, request_id: str, number: int) -> Job:
    """Record what a dry run tried, and settle."""
    tried = finished_dry_run(connection, number)
    if tried.confirmed_by and jobs.find_job(connection, tried.confirmed_by).status != "failed":
        raise ConflictError(f"dry run {number} was already confirmed, as job {tried.confirmed_by}")
    task = Task.model_validate_json(tried.task)
    task = task.model_copy(
        update={"dry_run": False, "previewed": number, "settlement": task.settlement or Settlement()}
    )
    job = queue(connection, caller, request_id, task, jobs.files_of(connection, number))
    jobs.update(connection, tried, confirmed_by=job.job)
    return job
