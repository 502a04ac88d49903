"""The queue of long work. A job, its files and its outcome are rows in the ledger, so they outlive the server."""

from collections.abc import Collection, Iterable, Sequence
from datetime import timedelta
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, func, select
from sqlalchemy import Row as Found

from domain.submission import NotFoundError
from domain.words import storable
from ledger.service.tables import job_changes, job_files, jobs, stamp
from projections.bulk import insert_rows

Status = Literal["queued", "running", "done", "failed"]
Job = Found[Any]
Upload = tuple[str, bytes]

UNFINISHED = ("queued", "running")
DRY_RUN_DAYS = 7  # how long its files and its changes are kept
_TRIED = '{"dry_run": true}'  # all that is kept of an old dry run's task, which can hold many facts
j = jobs.c


def enqueue(
    connection: Connection, kind: str, holder: str, request_id: str, task: str, files: Sequence[Upload] = ()
) -> Job:
    old = select(j.number).where(j.ended_at < stamp(-timedelta(days=DRY_RUN_DAYS)))
    for table in (job_files, job_changes):
        connection.execute(table.delete().where(table.c.job.in_(old)))
    connection.execute(
        jobs.update().where(j.number.in_(old), j.task != _TRIED, j.kind == "dry_run").values(task=_TRIED)
    )
    row = {"kind": kind, "status": "queued", "holder": holder, "request_id": request_id, "task": task}
    job = connection.execute(jobs.insert().values(starts=0, made_at=stamp(), **row).returning(jobs)).one()
    insert_rows(
        connection, job_files, [(job.number, line, storable(name), data) for line, (name, data) in enumerate(files)]
    )
    return job


def find_job(connection: Connection, number: int) -> Job:
    for job in newest(connection, 1, j.number == number):
        return job
    raise NotFoundError(f"there is no job {number}")


def newest(connection: Connection, limit: int, *conditions: ColumnElement[bool]) -> Sequence[Job]:
    return connection.execute(jobs.select().where(*conditions).order_by(j.number.desc()).limit(limit)).all()


def next_job(connection: Connection, kinds: Collection[str]) -> Job | None:
    """The oldest that has not ended. To the only worker of its kind, one that is running has been interrupted."""
    query = jobs.select().where(j.status.in_(UNFINISHED), j.kind.in_(kinds))
    return connection.execute(query.order_by(j.number).limit(1)).first()


def counts(connection: Connection) -> dict[str, int]:
    return dict(connection.execute(select(j.status, func.count()).group_by(j.status)).tuples().all())


class TakenOverError(Exception):
    """Another worker has started the job since. A restart of PostgreSQL frees a lane while its worker lives on."""


def update(connection: Connection, job: Job, **values: object) -> Job:
    same = jobs.update().where(j.number == job.number, j.starts == job.starts, j.status == job.status)
    if (updated := connection.execute(same.values(values).returning(jobs)).first()) is None:
        raise TakenOverError
    return updated


def end(connection: Connection, job: Job, status: Status, keep_files: bool = False, **values: object) -> None:
    update(connection, job, status=status, ended_at=stamp(), **values)
    if not keep_files:
        drop_files(connection, job.number)


def is_stale(job: Job) -> bool:
    return job.ended_at is not None and bool(job.ended_at < stamp(-timedelta(days=DRY_RUN_DAYS)))


def files_of(connection: Connection, number: int) -> list[Upload]:
    f = job_files.c
    return list(connection.execute(select(f.name, f.content).where(f.job == number).order_by(f.line)).tuples())


def drop_files(connection: Connection, number: int) -> None:
    connection.execute(job_files.delete().where(job_files.c.job == number))


def save_changes(connection: Connection, number: int, changes: Iterable[tuple[str | None, str]]) -> None:
    """Each is the account that it concerns, and its JSON."""
    insert_rows(connection, job_changes, [(number, line, *change) for line, change in enumerate(changes)])


def changes_of(
    connection: Connection, number: int, first: int, limit: int, account: str | None = None
) -> list[tuple[int, str]]:
    """(line, JSON), from a line on."""
    c = job_changes.c
    query = select(c.line, c.body).where(c.job == number, c.line >= first)
    query = query if account is None else query.where(c.account == account)
    return list(connection.execute(query.order_by(c.line).limit(limit)).tuples())
