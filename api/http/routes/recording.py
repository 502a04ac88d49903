"""Recording, correcting, voiding and settling, for real or as a dry run."""

from typing import Annotated

from fastapi import Form, Query, UploadFile
from pydantic import Field
from sqlalchemy import Connection

from api.http.operations import operations
from api.http.parameters import Numbered, TheWriter, Writer
from api.limits import MAX_FILES, MAX_NUMBER, MAX_UPLOAD_BYTES
from api.models.base import Text
from api.models.facts import Facts
from api.models.hints import AboutFiles
from api.models.jobs import Files, Job, Settlement, Task
from api.models.outcomes import Imported, Voided
from api.models.voids import FactVoid, Void, VoidImport, Why
from api.roles import require_to_record
from api.service import uploads_of
from ledger.intake import record
from ledger.voiding import Voiding

api = operations("Recording")
Only = Annotated[str | None, Query(max_length=80, description="List only the changes of this account or project.")]


class Upload(AboutFiles):
    files: Annotated[list[UploadFile], Field(min_length=1, max_length=MAX_FILES)]
    """Input files, workbooks or archives of them, in any order."""
    correct: Text | None = None
    """A reason. With one, a fact that differs from the recorded one corrects it."""
    dispute: Annotated[int, Field(ge=1, le=MAX_NUMBER)] | None = None


class UploadToRecord(Upload):
    settle: bool = False
    """Settle afterwards, in the same job."""


_MULTIPART = Form(media_type="multipart/form-data")


async def _queue_files(writer: Writer, upload: Upload, task: Task) -> Job:
    files, digest = await uploads_of(upload.files)
    names = tuple(name for name, _ in files)
    asked = Files(names=names, correct=upload.correct, dispute=upload.dispute, **upload.about_files())
    asked.hints()  # refuses an unknown time zone now, and not in the job
    return await writer.queue(task.model_copy(update={"files": asked}), files, digest)


@api.post("/facts", "correct")
async def record_facts(writer: TheWriter, facts: Facts) -> Imported:
    """Record facts of any kind, or correct them. Those already on file are skipped. Settle afterwards.

    A form or request that breaks the tariff is still a fact: the settlement rejects it, and names the rule.
    """
    call = writer.call
    require_to_record(call.caller, facts.dispute)

    def write(_: Connection) -> Imported:
        submission = facts.submission(call.request_id)
        return Imported.of(record(call.store, submission, call.actor, facts.correct, dispute=facts.dispute))

    return await writer.write(Imported, facts, write)


@api.post("/imports", "correct", MAX_UPLOAD_BYTES, status_code=202)
async def import_files(writer: TheWriter, upload: Annotated[UploadToRecord, _MULTIPART]) -> Job:
    """Record the facts in files: all of them, or none. A refused job's `problem` lists the errors by row."""
    return await _queue_files(writer, upload, Task(settlement=Settlement() if upload.settle else None))


@api.post("/voids", "correct")
async def void_fact(writer: TheWriter, void: FactVoid) -> Voided:
    """Void a fact recorded in error. Nothing is deleted, and the next settlement restates what it had touched."""
    call = writer.call
    require_to_record(call.caller, void.dispute)
    voiding = Voiding(call.store, call.actor, void.reason, void.dispute)
    return await writer.write(Voided, void, lambda _: Voided(voided=void.fact.void(voiding)))


@api.post("/imports/{number}/void", "correct", status_code=202)
async def void_import(writer: TheWriter, number: Numbered, why: Why) -> Job:
    """Void all that an import recorded. What it had corrected stands again."""
    return await writer.queue(Task(void=Void(fact=VoidImport(kind="import", number=number), **dict(why))))


@api.post("/settlements", "correct", status_code=202)
async def settle(writer: TheWriter, settlement: Settlement | None = None) -> Job:
    """Settle new bills, and restate what has changed."""
    return await writer.queue(Task(settlement=settlement or Settlement()))


@api.post("/dry-runs/facts", "correct", status_code=202)
async def try_facts(writer: TheWriter, facts: Facts, only: Only = None) -> Job:
    """Work out every figure that these facts would change. Nothing is recorded."""
    return await writer.queue(Task(facts=facts, dry_run=True, only=only))


@api.post("/dry-runs/imports", "correct", MAX_UPLOAD_BYTES, status_code=202)
async def try_files(writer: TheWriter, upload: Annotated[Upload, _MULTIPART], only: Only = None) -> Job:
    """Work out every figure that these files would change. Nothing is recorded."""
    return await _queue_files(writer, upload, Task(dry_run=True, only=only))


@api.post("/dry-runs/voids", "correct", status_code=202)
async def try_void(writer: TheWriter, void: Void, only: Only = None) -> Job:
    """Work out every figure that voiding a fact or an import would change. Nothing is recorded."""
    return await writer.queue(Task(void=void, dry_run=True, only=only))


@api.post("/dry-runs/settlements", "correct", status_code=202)
async def try_settlement(writer: TheWriter, settlement: Settlement | None = None, only: Only = None) -> Job:
    """Work out every figure that settling would change. Nothing is recorded."""
    return await writer.queue(Task(settlement=settlement or Settlement(), dry_run=True, only=only))
