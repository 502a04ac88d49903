"""Parameters that many operations take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Header, Path, Query, Request, Response
from pydantic import BaseModel, PlainValidator, WithJsonSchema
from sqlalchemy import Connection

from api.jobs.asking import queue
from api.limits import MAX_NUMBER, MAX_PAGE_SIZE, PAGE_SIZE
from api.models.base import Day, Id
from api.models.jobs import Job, Task
from api.parsing import parse_moment, parse_month
from api.service import Call, TheCall
from api.viewing import Pager, PathId, View
from ledger.service.jobs import Upload

M = TypeVar("M", bound=BaseModel)

_MOMENT = (
    "A time, with its offset or in New York time; a date, for the end of that day; or `@N`, for the time of event N."
)
When = Annotated[Any, PlainValidator(parse_moment), WithJsonSchema({"type": "string", "examples": ["@25242"]})]
Month = Annotated[Any, PlainValidator(parse_month), WithJsonSchema({"type": "string", "pattern": r"^\d{4}-\d\d$"})]
On = Annotated[Day | None, Query(description="Only bills dated, and requests received, up to this day.")]
KnownAt = Annotated[When, Query(description=f"Only what had been recorded by then. {_MOMENT}")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE_SIZE, description="The most items on a page.")]
OfProject = Annotated[Id | None, Query(description="Only this project.")]
OfAccount = Annotated[Id | None, Query(description="Only this account, or its projects.")]
AccountId = Annotated[PathId, Path(examples=["02001000002"])]
ProjectId = Annotated[PathId, Path(examples=["maple-ridge"])]
Numbered = Annotated[int, Path(ge=1, le=MAX_NUMBER, examples=[1])]


async def _view(on: On = None, known_at: KnownAt = None) -> View:
    return View(on, known_at)


async def _pager(
    request: Request,
    limit: Limit = PAGE_SIZE,
    cursor: Annotated[str | None, Query(max_length=600, description="The `next_cursor` of the page before.")] = None,
) -> Pager:
    filters = sorted(pair for pair in request.query_params.items() if pair[0] not in ("limit", "cursor"))
    return Pager(f"{request.scope['path']} {filters}", limit, cursor)


@dataclass(frozen=True)
class Writer:
    call: Call
    response: Response
    key: str | None

    async def write(self, reply: type[M], asked: BaseModel | str, write: Callable[[Connection], M]) -> M:
        text = asked if isinstance(asked, str) else asked.model_dump_json()
        told, replayed = await self.call.write_once(reply, write, self.key, text)
        if replayed:
            self.response.headers["Idempotent-Replayed"] = "true"
        if isinstance(told, Job):
            self.response.headers["Location"] = f"/v1/jobs/{told.job}"
        return told

    async def queue(self, task: Task, files: Sequence[Upload] = (), digest: str = "") -> Job:
        caller, request_id = self.call.caller, self.call.request_id
        asked = task.model_dump_json() + digest
        return await self.write(Job, asked, lambda connection: queue(connection, caller, request_id, task, files))


_KEY = "Any text of your own. Sent again with the same request, it gets the first answer and records nothing."


async def _writer(
    call: TheCall,
    response: Response,
    key: Annotated[str | None, Header(alias="Idempotency-Key", min_length=1, max_length=255, description=_KEY)] = None,
) -> Writer:
    return Writer(call, response, key)


TheView = Annotated[View, Depends(_view)]
ThePager = Annotated[Pager, Depends(_pager)]
TheWriter = Annotated[Writer, Depends(_writer)]
