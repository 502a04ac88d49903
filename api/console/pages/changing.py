"""The upload and void forms, which the imports page and a dispute's page both have."""

from collections.abc import Callable, Sequence
from typing import Any

from fastapi import Response
from sqlalchemy import Connection
from starlette.datastructures import UploadFile

from api.console.visit import Visit, whole_number
from api.jobs.asking import queue
from api.models.hints import AboutFiles
from api.models.jobs import Files, Settlement, Task
from api.models.voids import Void
from api.parsing import parse_day
from api.service import uploads_of
from domain.submission import bad_option
from ledger.service.jobs import Upload
from projections.fact_view import FactView
from projections.lookup import find_bill


def queued(v: Visit, connection: Connection, task: Task, files: Sequence[Upload] = ()) -> str:
    """Returns the job's page."""
    return f"/jobs/{queue(connection, v.call.caller, v.call.request_id, task, files).job}"


def _about_files(v: Visit) -> dict[str, Any]:
    about: dict[str, Any] = {name: v.posted(name, str.strip) for name in AboutFiles.model_fields}
    meters = [meter.strip() for meter in (about["meter"] or "").split(",") if meter.strip()]
    return about | {
        "received_on": v.posted("received_on", lambda text: parse_day(text).isoformat()),
        "minutes": v.posted("minutes", whole_number),
        "meter": meters,
    }


async def upload(v: Visit, dispute: int | None, again: Callable[[], Response], at: str) -> Response:
    """A correction is always previewed first."""
    sent = (await v.request.form()).getlist("files")
    files, digest = await uploads_of([file for file in sent if isinstance(file, UploadFile) and file.filename])

    def write(connection: Connection) -> str:
        if not files:
            raise bad_option("files", "choose at least one file")
        names, correct = tuple(name for name, _ in files), v.posted("correct", str)
        asked = Files(names=names, correct=correct, dispute=dispute, **_about_files(v))
        asked.hints()  # refuses an unknown time zone now, and not in the job
        at_once = v.form.get("then") == "record" and correct is None and dispute is None
        return queued(v, connection, Task(files=asked, dry_run=not at_once, settlement=Settlement()), files)

    return await v.act(write, again, at, digest)


def _fact_named(v: Visit, connection: Connection) -> dict[str, object]:
    kind, owner, first = v.form.get("kind"), v.form.get("owner", "").strip(), v.posted_day("first")
    if kind == "import":
        return {"kind": kind, "number": v.posted("owner", whole_number)}
    if first is None:
        raise bad_option("first", "give the day")
    if kind == "reads":
        return {"kind": kind, "account": owner, "first": str(first), "last": str(v.posted_day("last") or first)}
    if kind == "form":
        return {"kind": kind, "project": owner, "received_on": str(first)}
    return {
        "kind": "bill",
        "account": owner,
        "period_start": str(find_bill(FactView(connection), owner, first).period_start),
    }


async def void(v: Visit, dispute: int | None, again: Callable[[], Response], at: str) -> Response:
    def write(connection: Connection) -> str:
        asked = Void.model_validate(
            {"fact": _fact_named(v, connection), "reason": v.form.get("why", "").strip(), "dispute": dispute}
        )
        return queued(v, connection, Task(void=asked, dry_run=True))

    return await v.act(write, again, at)
