"""Disputes and manual adjustments, folded from their steps."""

from collections.abc import Iterator
from itertools import groupby
from typing import cast

from sqlalchemy import ColumnElement, Connection, func, select

from domain.casework import AdjustmentProposed, CaseKind, CaseRecord, CaseStep, Dispute, DisputeOpened, Proposal
from domain.events import RECORDS
from domain.submission import NotFoundError
from projections.tables import LATEST, casework
from projections.times import time_of

c = casework.c


def next_number(connection: Connection, case: CaseKind) -> int:
    return (connection.scalar(select(func.max(c.number)).where(c.kind == case)) or 0) + 1


def _cases(connection: Connection, case: CaseKind, *conditions: ColumnElement[bool]) -> Iterator[list[CaseStep]]:
    query = casework.select().where(c.kind == case, *conditions).order_by(c.number, c.position)
    for _, rows in groupby(connection.execute(query), key=lambda row: row.number):
        yield [
            CaseStep(
                row.position,
                time_of(row.recorded_at),
                row.actor,
                cast(CaseRecord, RECORDS[row.name].model_validate_json(row.body)),
            )
            for row in rows
        ]


def disputes(connection: Connection, *conditions: ColumnElement[bool]) -> list[Dispute]:
    return [
        Dispute(cast(DisputeOpened, steps[0].record), steps) for steps in _cases(connection, "dispute", *conditions)
    ]


def proposals(connection: Connection, *conditions: ColumnElement[bool]) -> list[Proposal]:
    cases = _cases(connection, "adjustment", *conditions)
    return [Proposal(cast(AdjustmentProposed, steps[0].record), steps) for steps in cases]


def dispute(connection: Connection, number: int, position: int = LATEST) -> Dispute:
    for found in disputes(connection, c.number == number, c.position <= position):
        return found
    raise NotFoundError(f"the ledger has no dispute {number}: the disputes report lists them")


def proposal(connection: Connection, number: int, position: int = LATEST) -> Proposal:
    for found in proposals(connection, c.number == number, c.position <= position):
        return found
    raise NotFoundError(f"the ledger has no adjustment {number}: the adjustments report lists them")
