"""Folds events into the projection tables, in the caller's transaction."""

import json

from sqlalchemy import Connection, bindparam

from domain.casework import CaseRecord, ManualAdjustment
from domain.credits.decisions import CreditPublished
from domain.decisions import RequestRejected, Verdict
from domain.events import FactVoided, ImportRecorded, ImportVoided, ProgramsSettled, ProjectSettled, SettlementOpened
from domain.roster import RosterRevised
from domain.words import storable
from projections import tables as t
from projections.bulk import insert_rows
from projections.drafts import Added, Draft, notice_rows
from projections.stretch import Stamp, Stretch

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


class Projector:
    """Takes stretches in order. Where they are cut makes no difference."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._stretch, self._totals = connection, Stretch(), Stretch()
        self._voided: list[dict[str, int]] = []

    def write(self, stretch: Stretch) -> None:
        connection, tables, totals = self._connection, t.metadata.tables, self._totals
        self._stretch = stretch
        if stretch.rows["commits"] and stretch.rows["commits"][0][1] == totals.recorded_at:
            del stretch.rows["commits"][0]  # its transaction began in an earlier stretch
        for draft, stamp in stretch.others:
            self._other(draft, stamp)
        for table, rows in stretch.rows.items():
            insert_rows(connection, tables[table], rows)
        for table, ends in stretch.superseded.items():
            standing = (tables[table].c.position == bindparam("old")) & tables[table].c.until.is_(None)
            connection.execute(tables[table].update().where(standing).values(until=bindparam("new")), ends)
        if self._voided:
            voiding = t.facts.update().where(t.facts.c.position == bindparam("old"))
            connection.execute(voiding.values(voided=bindparam("new")), self._voided)
            self._voided.clear()
        totals.recorded_at = stretch.recorded_at or totals.recorded_at
        totals.heads |= stretch.heads
        for bank, change in stretch.banked.items():
            totals.banked[bank] += change

    def write_totals(self) -> None:
        """Streams' heads, and banks. A replay leaves them to its end, and so writes each once."""
        heads, banked = self._totals.heads, self._totals.banked
        insert_rows(self._connection, t.streams, sorted(heads.values()), _NEW_HEAD)
        insert_rows(self._connection, t.banks, [(*bank, held) for bank, held in banked.items()], _ADD_TO_BANK)
        heads.clear()
        banked.clear()

    def _add(self, stamp: Stamp, added: Added) -> None:
        for table, row in added:
            self._stretch.rows[table].append((stamp.position, *row))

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
                self._stretch.supersede(stamp, "facts", "directory")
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
                self._stretch.supersede(stamp, "notices")
            case _:
                raise TypeError(f"no projection takes {draft.name}")

    def _verdict(self, position: int, verdict: Verdict) -> None:
        breaches = verdict.breaches if isinstance(verdict, RequestRejected) else ()
        rule = ", ".join(dict.fromkeys(rule for rule, _ in breaches)) or None
        reason = storable("; ".join(cause for _, cause in breaches)) or None
        row = (verdict.ref, position, verdict.project, verdict.request, verdict.program, verdict.day)
        self._stretch.rows["verdicts"].append((*row, verdict.account, rule, reason))

    def _roster(self, position: int, roster: RosterRevised) -> None:
        if roster.removed:
            ended = [
                {"p": roster.project, "a": old.account, "j": old.joined_on, "until": position} for old in roster.removed
            ]
            self._connection.execute(_END_TENURE, ended)
        rows = [(roster.project, account, joined_on, position, *rest) for account, joined_on, *rest in roster.added]
        insert_rows(self._connection, t.tenures, rows)

    def _opened(self, position: int, opened: SettlementOpened) -> None:
        self._stretch.rows["settlements"].append((position,))
        insert_rows(self._connection, t.backlog, [(project, position, day) for project, day in opened.touched])
        insert_rows(self._connection, t.progress, [(project, str(day)) for project, day in opened.touched], _EARLIER)

    def _settled(self, stamp: Stamp, run: ProjectSettled, body: str) -> None:
        values = {"pending_from": run.resume_on, "position": stamp.position, "body": body}
        self._connection.execute(_NOTE_RUN, {"p": run.project, **values})
        self._connection.execute(_END_BACKLOG, {"p": run.project, "until": stamp.position})
        if run.resume_on:
            insert_rows(self._connection, t.backlog, [(run.project, stamp.position, run.resume_on)])
        self._stretch.supersede(stamp, "notices")
        self._add(stamp, notice_rows((run.project, run.day, notice) for notice in run.held))
