"""Long work: what is asked for, and how it stands."""

from typing import Annotated, Literal

from pydantic import Field

from api.models.base import Asked, Day, Time, Told, example
from api.models.facts import Facts, Recording
from api.models.hints import AboutFiles
from api.models.outcomes import Imported, Preview, Settled, Verified
from api.models.problems import ProblemDetails
from api.models.voids import Void
from ledger.audit.checkpoint import Checkpoint
from ledger.service import jobs
from projections.times import time_of

JobKind = Literal["import", "void", "settlement", "dry_run", "verification"]


class Files(Recording, AboutFiles):
    names: tuple[str, ...]


class Settlement(Asked):
    model_config = example({})

    through: Day | None = None
    """Settle only bills dated up to this day."""


class Verification(Asked):
    model_config = example({})

    checkpoint: Checkpoint | None = None
    """From `hostbank checkpoint`: also check that the history still begins as it was signed."""
    public_key: Annotated[str, Field(pattern=r"^[0-9a-fA-F]{64}$")] | None = None
    """Who should have signed it. Needed with a checkpoint."""


class Task(Asked):
    """At most one change, then perhaps a settlement; or a verification."""

    facts: Facts | None = None
    files: Files | None = None
    void: Void | None = None
    settlement: Settlement | None = None
    verification: Verification | None = None
    dry_run: bool = False
    only: str | None = None  # the account or project whose changes a dry run lists
    previewed: int | None = None  # the dry run that this confirms

    @property
    def change(self) -> Facts | Files | Void | None:
        return self.facts or self.files or self.void

    @property
    def dispute(self) -> int | None:
        return self.change.dispute if self.change else None

    @property
    def kind(self) -> JobKind:
        if self.dry_run or self.verification:
            return "dry_run" if self.dry_run else "verification"
        return "void" if self.void else "import" if self.change else "settlement"


class Progress(Told):
    step: str = Field(examples=["Settling"])
    done: int
    total: int


class Outcome(Told):
    """The parts that the job has. Those of a dry run say what would have happened."""

    imported: Imported | None = None
    voided: str | None = None
    settlement: Settled | None = None
    preview: Preview | None = None
    verification: Verified | None = None


class Job(Told):
    job: int = Field(examples=[7])
    kind: JobKind
    status: jobs.Status
    holder: str
    request_id: str
    made_at: Time
    ended_at: Time | None
    progress: Progress | None
    restarts: int
    """How often it was interrupted and taken up again. A settlement then counts only what was left."""
    result: Outcome | None
    """On a failed job, the part that was recorded before it failed."""
    problem: ProblemDetails | None
    confirmed_by: int | None
    """The job that recorded what this dry run tried."""

    @classmethod
    def of(cls, row: jobs.Job, progress: Progress | None = None) -> "Job":
        return cls(
            job=row.number,
            kind=row.kind,
            status=row.status,
            holder=row.holder,
            request_id=row.request_id,
            made_at=time_of(row.made_at),
            ended_at=row.ended_at and time_of(row.ended_at),
            progress=progress if row.status == "running" else None,
            restarts=max(row.starts - 1, 0),
            result=row.result and Outcome.model_validate_json(row.result),
            problem=row.problem and ProblemDetails.model_validate_json(row.problem),
            confirmed_by=row.confirmed_by,
        )
