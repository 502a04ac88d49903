"""What came of an import, a settlement, a dry run or a verification."""

from collections import Counter
from collections.abc import Sequence

from pydantic import Field

from api.limits import MAX_PROBLEMS
from api.models.base import Account, Credit, Date, Position, Project, Rule, Told
from api.models.problems import Flaw
from domain.units import Unit
from ledger.audit import changes
from ledger.intake import ImportResult
from ledger.settling import SettleResult
from projections.reports.base import Row
from projections.reports.exceptions import Line


class Imported(Told):
    number: int | None = Field(examples=[3])
    """Of the import. Null if nothing was new."""
    recorded: dict[str, int] = Field(examples=[{"bill": 1}])
    corrected: int
    skipped: int
    """Facts that were already on file."""
    warnings: list[Flaw]

    @classmethod
    def of(cls, result: ImportResult) -> "Imported":
        return cls(
            number=result.import_no,
            recorded=+result.recorded,
            corrected=result.corrected,
            skipped=result.skipped,
            warnings=[Flaw.of(warning) for warning in result.warnings[:MAX_PROBLEMS]],
        )


class Voided(Told):
    voided: str = Field(examples=["the bill 02001000002 2024-12-21"])


class Breach(Told):
    rule: Rule
    cause: str = Field(examples=["the percentages total 99.900%, not 100.000%"])


class Rejection(Told):
    project: Project
    request: str = Field(examples=["allocation"])
    received_on: Date
    account: Account | None
    breaches: list[Breach]


class Settled(Told):
    settled: int
    """Bills settled for the first time."""
    restated: int
    openings: int
    adjustments: int
    programs_settled: int
    """Decisions of the other programs that were posted for the first time."""
    programs_restated: int
    rejected: list[Rejection]
    """Forms and requests that this run rejected."""
    raised: dict[str, int] = Field(examples=[{"missing_reads": 1}])
    """New exceptions, by kind."""
    exceptions: dict[str, int] | None = Field(examples=[{"missing_reads": 1, "practicable": 6}])
    """All that are on file after it. Null in a dry run."""

    @classmethod
    def of(cls, result: SettleResult, on_file: Sequence[Line] | None = None) -> "Settled":
        rejected = [
            Rejection(
                project=verdict.project,
                request=verdict.request,
                received_on=verdict.day,
                account=verdict.account,
                breaches=[Breach(rule=rule, cause=cause) for rule, cause in verdict.breaches],
            )
            for verdict in result.rejected
        ]
        names = ("settled", "restated", "openings", "adjustments", "programs_settled", "programs_restated")
        counts = {name: getattr(result, name) for name in names}
        kinds = None if on_file is None else Counter(line.kind for line in on_file)
        return cls(**counts, rejected=rejected, raised=+result.raised, exceptions=kinds)


class Change(Told):
    """A figure that differs, or an exception raised or cleared."""

    figure: str = Field(examples=["bill_credit"])
    project: Project
    account: Account | None
    date: Date | None
    detail: str | None
    before: Credit | None
    after: Credit | None
    change: Credit | None
    unit: Unit | None
    caused_by: str | None = Field(examples=["25246"])
    cause: str | None

    @property
    def causes(self) -> list[str]:
        return self.cause.split(" | ") if self.cause else []

    @classmethod
    def of(cls, row: Row) -> "Change":
        return cls.model_validate(dict(zip(changes.COLUMNS, row, strict=True)))


class Preview(Told):
    tried_at: Position
    changes: int
    """`/v1/dry-runs/{job}/changes` lists them."""
    accounts: int
    after_pending: bool
    """Other facts awaited a settlement. The figures before are as they will be after it."""


class Check(Told):
    check: str = Field(examples=["hash chains"])
    faults: list[str]


class Verified(Told):
    passed: bool
    events: Position
    unsettled: bool
    """Some facts or bills await a settlement."""
    corrections: list[str]
    """Corrected calculations of this version that the ledger has not adopted. They are no fault."""
    checks: list[Check]
