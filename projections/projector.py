"""Folds events into the projection tables, in the caller's transaction."""

import json
from collections import defaultdict
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam

from domain.calendar import EPOCH
from domain.casework import CaseRecord, ManualAdjustment
from domain.credits.decisions import CreditPublished
from domain.decisions import RequestRejected, Verdict
from domain.events import FactVoided, ImportRecorded, ImportVoided, ProgramsSettled, ProjectSettled, SettlementOpened
from domain.roster import RosterRevised
from domain.words import storable
from projections import tables as t
from projections.bulk import insert_rows
from projections.drafts import Added, Draft, notice_rows

_NEW_HEAD = "ON CONFLICT (stream) DO UPDATE SET version = excluded.version, hash = excluded.hash"
_ADD_TO_BANK = "ON CONFLICT (account, project, unit, tou) DO UPDATE SET amount = banks.amount + excluded.amount"
_EARLIER = (
    "ON CONFLICT (project) DO UPDATE SET pending_from = excluded.pending_from"
    " WHERE progress.pending_from IS NULL OR excluded.pending_from < progress.pending_from"
)
m, b = t.tenures.c, t.backlog.c
_END_TENURE = t.tenures.update().where(
    m.project == bindparam("p"), m.account == bindparam("a"), m.joined_on == bindparam("j"), m.until.is_(None)
)
_END_BACKLOG = t.backlog.update().where(b.project == bindparam("p"), b.until.is_(None))
_NOTE_RUN = t.progress.update().where(t.progress.c.project == bindparam("p"))


@lru_cache(maxsize=16)
def microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1)


class Stamp(NamedTuple):
    """What makes an event of a draft."""

    position: int
    version: int
    previous_hash: str
    recorded_at: int  # in microseconds
    actor: str
    reason: str | None
    supersedes: int | None


class Projector:
    """Takes events in order. Rows wait in memory until `flush`; where the flushes fall makes no difference."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._recorded_at: int | None = None
        self._rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self._superseded: dict[str, list[dict[str, int]]] = defaultdict(list)
        self._voided: list[dict[str, int]] = []
        self._heads: dict[str, tuple[str, int, str]] = {}
        self._banked: dict[tuple[str, str, str, str], int] = defaultdict(int)

    def apply(self, draft: Draft, stamp: Stamp, digest: str) -> None:
        position, rows = stamp.position, self._rows
        if stamp.recorded_at != self._recorded_at:
            self._recorded_at = stamp.recorded_at
            rows["commits"].append((position, stamp.recorded_at, storable(stamp.actor)))
        self._heads[draft.stream] = (draft.stream, stamp.version, digest)
        for table, row in draft.rows:
            rows[table].append((position, f"{position}-{digest[:8]}", *row) if table == "feed" else (position, *row))
        if stamp.supersedes is not None:
            self._supersede(stamp, *draft.ends)
        if draft.record is not None:
            self._other(draft, stamp)

    def flush(self, totals: bool = True) -> None:
        """A replay leaves the `totals` of streams and banks to its last flush, and so writes each once."""
        connection, tables = self._connection, t.metadata.tables
        self._bank(self._rows["entries"])
        for table, rows in self._rows.items():
            insert_rows(connection, tables[table], rows)
        for table, ends in self._superseded.items():
            standing = (tables[table].c.position == bindparam("old")) & tables[table].c.until.is_(None)
            connection.execute(tables[table].update().where(standing).values(until=bindparam("new")), ends)
        if self._voided:
            voiding = t.facts.update().where(t.facts.c.position == bindparam("old"))
            connection.execute(voiding.values(voided=bindparam("new")), self._voided)
        for waiting in (self._rows, self._superseded, self._voided):
            waiting.clear()
        if totals:
            insert_rows(connection, t.streams, sorted(self._heads.values()), _NEW_HEAD)
            insert_rows(connection, t.banks, [(*bank, held) for bank, held in self._banked.items()], _ADD_TO_BANK)
            self._heads.clear()
            self._banked.clear()

    def _bank(self, entries: list[tuple[Any, ...]]) -> None:
        banked = self._banked
        for _, _, project, _, _, _, _, source, target, account, _, amount, unit, tou, _ in entries:
            if source == "bank" or source == "host_bank":
                banked[account if source == "bank" else "", project, unit, tou] -= amount
            if target == "bank" or target == "host_bank":
                banked[account if target == "bank" else "", project, unit, tou] += amount

    def _add(self, stamp: Stamp, added: Added) -> None:
        for table, row in added:
            self._rows[table].append((stamp.position, *row))

    def _supersede(self, stamp: Stamp, *tables: str) -> None:
        if stamp.supersedes is not None:
            for table in tables:
                self._superseded[table].append({"old": stamp.supersedes, "new": stamp.position})

    def _other(self, draft: Draft, stamp: Stamp) -> None:
        reason = stamp.reason and storable(stamp.reason)
        match body := draft.record:
            case ProjectSettled():
                self._settled(stamp, body, draft.body)
            case Verdict():
                self._verdict(stamp.position, body)
            case RosterRevised():
                self._roster(stamp.position, body)
            case FactVoided():
                self._supersede(stamp, "facts", "directory")
                self._voided.append({"old": stamp.supersedes or 0, "new": stamp.position})
            case CaseRecord() | ManualAdjustment():
                step = (body.case, body.number, body.account, stamp.recorded_at, storable(stamp.actor))
                self._add(stamp, [("casework", (*step, draft.name, draft.body))])
            case ImportRecorded():
                row = (body.import_no, stamp.position, body.day, json.dumps(body.files), body.facts, reason)
                insert_rows(self._connection, t.imports, [row])
            case ImportVoided():
                voided = t.imports.update().where(t.imports.c.import_no == body.import_no)
                self._connection.execute(voided.values(until=stamp.position, void_reason=reason))
            case SettlementOpened():
                self._opened(stamp.position, body)
            case ProgramsSettled() | CreditPublished():
                held = notice_rows(body.held if isinstance(body, ProgramsSettled) else ())
                self._add(stamp, [("program_records", (draft.name, draft.body)), *held])
                self._supersede(stamp, "notices")
            case _:
                raise TypeError(f"no projection takes {draft.name}")

    def _verdict(self, position: int, verdict: Verdict) -> None:
        breaches = verdict.breaches if isinstance(verdict, RequestRejected) else ()
        rule = ", ".join(dict.fromkeys(rule for rule, _ in breaches)) or None
        reason = storable("; ".join(cause for _, cause in breaches)) or None
        row = (verdict.ref, position, verdict.project, verdict.request, verdict.program, verdict.day)
        self._rows["verdicts"].append((*row, verdict.account, rule, reason))

    def _roster(self, position: int, roster: RosterRevised) -> None:
        if roster.removed:
            ended = [
                {"p": roster.project, "a": old.account, "j": old.joined_on, "until": position} for old in roster.removed
            ]
            self._connection.execute(_END_TENURE, ended)
        rows = [(roster.project, account, joined_on, position, *rest) for account, joined_on, *rest in roster.added]
        insert_rows(self._connection, t.tenures, rows)

    def _opened(self, position: int, opened: SettlementOpened) -> None:
        self._rows["settlements"].append((position,))
        insert_rows(self._connection, t.backlog, [(project, position, day) for project, day in opened.touched])
        insert_rows(self._connection, t.progress, [(project, str(day)) for project, day in opened.touched], _EARLIER)

    def _settled(self, stamp: Stamp, run: ProjectSettled, body: str) -> None:
        values = {"pending_from": run.resume_on, "position": stamp.position, "body": body}
        self._connection.execute(_NOTE_RUN, {"p": run.project, **values})
        self._connection.execute(_END_BACKLOG, {"p": run.project, "until": stamp.position})
        if run.resume_on:
            insert_rows(self._connection, t.backlog, [(run.project, stamp.position, run.resume_on)])
        self._supersede(stamp, "notices")
        self._add(stamp, notice_rows((run.project, run.day, notice) for notice in run.held))
