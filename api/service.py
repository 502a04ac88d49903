"""What the API and the console share: the open ledger, and one signed-in request to it."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from typing import Annotated, TypeVar, cast

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Request
from pydantic import BaseModel
from sqlalchemy import Connection
from starlette.datastructures import UploadFile

from api.jobs.runner import JobRunner
from api.models.jobs import Job
from api.parsing import as_text
from ledger.database import Database
from ledger.event_log import EventLog
from ledger.service import jobs
from ledger.service.replies import once
from ledger.service.tokens import Caller
from ledger.storage import backend
from ledger.store import Store

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)

WRITING_THREADS = 8  # of their own, so that writers waiting for the lock leave threads for readers


class Service:
    def __init__(self, database: Database) -> None:
        database.check()
        database.trusted = True
        self.database, self.store, self.jobs = database, Store(database), JobRunner(database)
        self.is_stopping: Callable[[], bool] = lambda: False
        self._writers = CapacityLimiter(WRITING_THREADS)

    async def in_turn(self, write: Callable[[], T]) -> T:
        """The wait for a thread counts towards the wait for the lock."""
        deadline = time.monotonic() + backend.BUSY_SECONDS

        def in_time() -> T:
            with backend.waiting_up_to(deadline - time.monotonic()):
                return write()

        return await to_thread.run_sync(in_time, limiter=self._writers)

    def job(self, row: jobs.Job) -> Job:
        return Job.of(row, self.jobs.progress.get(row.number))


def service_of(request: Request) -> Service:
    return cast(Service, request.app.state.service)


@dataclass(slots=True)
class Call:
    request: Request
    service: Service
    caller: Caller
    request_id: str

    @property
    def store(self) -> Store:
        return self.service.store

    @property
    def actor(self) -> str:
        return self.caller.holder

    @contextmanager
    def reading(self) -> Iterator[EventLog]:
        with self.service.database.reading() as connection:
            yield EventLog(self.store, connection)

    async def write_once(
        self, reply: type[M], write: Callable[[Connection], M], key: str | None, asked: str
    ) -> tuple[M, bool]:
        """In one transaction. `asked` tells one request from another. Returns the reply, and whether it is a replay."""
        request = self.request
        fingerprint = sha256(as_text(f"{request.method} {request.scope['path']} {asked}").encode()).hexdigest()

        def body() -> str:
            with self.store.writing() as connection:
                return write(connection).model_dump_json()

        told = await self.service.in_turn(lambda: once(self.store, self.actor, key, fingerprint, body))
        if reply is Job:
            self.service.jobs.wake()
        return reply.model_validate_json(told.body), told.replayed


async def _call(request: Request) -> Call:
    state = request.scope["state"]
    return Call(request, service_of(request), state["caller"], state["request_id"])


TheCall = Annotated[Call, Depends(_call)]


async def uploads_of(files: Sequence[UploadFile]) -> tuple[list[jobs.Upload], str]:
    """Each file's name and content, and a digest of them all."""

    def read() -> tuple[list[jobs.Upload], str]:
        uploads = [(as_text(file.filename or "")[-200:] or "upload", file.file.read()) for file in files]
        return uploads, " ".join(sha256(content).hexdigest() for _, content in uploads)

    return await to_thread.run_sync(read)
