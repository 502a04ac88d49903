"""Folds events into the projection tables, in the caller's transaction."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, bindparam, case, select

from domain.bills import Bill
from domain.calendar import EPOCH
from domain.casework import CaseRecord, ManualAdjustment
from domain.credits.catalog import ALL_BOOKS
from domain.credits.decisions import CreditPublished, ProgramBilled
from domain.credits.facts import Enrolment
from domain.decisions import BillDecision, BillSettled, Decision, HostDecision, PaymentIssued, RequestRejected, Verdict
from domain.events import (
    Event,
    FactVoided,
    ImportRecorded,
    ImportVoided,
    ProgramsSettled,
    ProjectSettled,
    SettlementOpened,
)
from domain.facts import AccountProfile, Fact, ProjectProfile
from domain.notices import Notice
from domain.postings import Posting, net
from domain.roster import RosterRevised
from domain.words import folded
from projections import tables as t
from projections.bulk import insert_rows

_NEW_HEAD = "ON CONFLICT (stream) DO UPDATE SET version = excluded.version, hash = excluded.hash"
_ADD_TO_BANK = "ON CONFLICT (account, project, unit, tou) DO UPDATE SET amount = banks.amount + excluded.amount"


def microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1)


class _Told(NamedTuple):
    """What a feed line says besides its credit, or the change in it."""

    billed_wh: int | None = None
    cbc_cents: int | None = None
    paid_cents: int | None = None
    charged_cents: int | None = None
    arrears_cents: int | None = None


def _told(event: Event[Decision], billed_wh: int | None) -> _Told:
    entries = event.entries
    if event.adjustment is not None:
        billed_wh = -net(entries, "customer", "kWh") or None
    cbc, paid = net(entries, "cbc"), net(entries, "paid")  # a payment that is taken back is a charge
    charged = -net(entries, "customer") - cbc
    return _Told(
        billed_wh, cbc or None, max(0, paid) or None, charged + max(0, -paid) or None, net(entries, "arrears") or None
    )


_NOTHING = _Told()


class Projector:
    """Takes events in order. Rows wait in memory until `flush`; where the flushes fall makes no difference."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._recorded_at: datetime | None = None
        self._rows: dict[Table, list[tuple[Any, ...]]] = defaultdict(list)
        self._superseded: dict[Table, list[dict[str, int]]] = defaultdict(list)
        self._voided: list[dict[str, int]] = []
        self._heads: dict[str, tuple[str, int, str]] = {}
        self._banked: Counter[tuple[str, str, str, str]] = Counter()

    def apply(self, event: Event[Any], digest: str) -> None:
        if event.recorded_at != self._recorded_at:
            self._recorded_at = event.recorded_at
            self._rows[t.commits].append((event.position, microseconds(event.recorded_at), event.actor))
        self._heads[event.originator_id] = (event.originator_id, event.originator_version, digest)
        # A fact's or decision's own class is cheapest to test, and they are nearly all of the events.
        if isinstance(event.body, Fact):
            self._fact(event)
        elif isinstance(event.body, Decision):
            self._decision(event, digest)
        elif isinstance(event.body, PaymentIssued):
            self._payment(event, digest)
        else:
            self._other(event)

    def flush(self) -> None:
        execute = self._connection.execute
        for table, rows in self._rows.items():
            insert_rows(self._connection, table, rows)
        insert_rows(self._connection, t.streams, list(self._heads.values()), _NEW_HEAD)
        insert_rows(self._connection, t.banks, [(*bank, held) for bank, held in self._banked.items()], _ADD_TO_BANK)
        for table, ends in self._superseded.items():
            standing = (table.c.position == bindparam("old")) & table.c.until.is_(None)
            execute(table.update().where(standing).values(until=bindparam("new")), ends)
        if self._voided:
            voiding = t.facts.update().where(t.facts.c.position == bindparam("old"))
            execute(voiding.values(voided=bindparam("new")), self._voided)
        for waiting in (self._rows, self._superseded, self._voided, self._heads, self._banked):
            waiting.clear()

    def _supersede(self, event: Event[Any], *tables: Table) -> None:
        if event.supersedes is not None:
            for table in tables:
                self._superseded[table].append({"old": event.supersedes, "new": event.position})

    def _other(self, event: Event[Any]) -> None:
        match body := event.body:
            case FactVoided():
                self._supersede(event, t.facts, t.directory)
                self._voided.append({"old": event.supersedes or 0, "new": event.position})
            case Verdict():
                self._verdict(event.position, body)
            case RosterRevised():
                self._roster(event.position, body)
            case CaseRecord():
                self._case_step(event, body)
            case ImportRecorded():
                row = (
                    body.import_no,
                    event.position,
                    body.day,
                    json.dumps(body.files),
                    body.facts,
                    event.reason,
                )
                insert_rows(self._connection, t.imports, [(*row, None, None)])
            case ImportVoided():
                voided = t.imports.update().where(t.imports.c.import_no == body.import_no)
                self._connection.execute(voided.values(until=event.position, void_reason=event.reason))
            case SettlementOpened():
                self._opened(event.position, body)
            case ProjectSettled():
                self._settled(event)
            case _:
                self._of_programs(event)

    def _of_programs(self, event: Event[Any]) -> None:
        if not isinstance(body := event.body, ProgramsSettled | CreditPublished):
            raise TypeError(f"no projection takes {event.name}")
        self._rows[t.program_records].append((event.position, event.name, body.model_dump_json()))
        self._supersede(event, t.notices)
        for line, (project, day, notice) in enumerate(body.held if isinstance(body, ProgramsSettled) else ()):
            self._rows[t.notices].append((event.position, line, project, day, *notice, None))

    def _fact(self, event: Event[Fact]) -> None:
        fact = event.body
        closes = fact.day if isinstance(fact, Bill) and fact.final else None
        row = (
            event.position,
            fact.noun,
            fact.owner,
            fact.identity,
            fact.day,
            event.name,
            fact.model_dump_json(),
        )
        self._rows[t.facts].append((*row, event.source.import_no, closes, None, None))
        self._supersede(event, t.facts)
        if type(fact) is Enrolment or (type(fact) is AccountProfile and fact.joins_pools):
            self._rows[t.participants].append((fact.owner, event.position))
        if type(fact) is ManualAdjustment:
            self._case_step(event, fact)
        elif type(fact) is AccountProfile or type(fact) is ProjectProfile:
            host = fact.host_account if isinstance(fact, ProjectProfile) else None
            names = (fact.noun, fact.owner, fact.name, folded(f"{fact.owner} {fact.name}"))
            self._rows[t.directory].append((event.position, *names, fact.day, host, None))
            self._supersede(event, t.directory)

    def _bank(self, project: str, postings: Iterable[Posting]) -> None:
        for _, source, target, account, _, amount, unit, tou, _ in postings:
            for book, change in ((source, -amount), (target, amount)):
                if book == "bank" or book == "host_bank":
                    self._banked[account if book == "bank" else "", project, unit, tou] += change

    def _case_step(self, event: Event[Any], step: CaseRecord | ManualAdjustment) -> None:
        stamp = (microseconds(event.recorded_at), event.actor)
        row = (event.position, step.case, step.number, step.account, *stamp, event.name, step.model_dump_json())
        self._rows[t.casework].append(row)

    def _feed(
        self,
        event: Event[Any],
        digest: str,
        kind: str,
        gross: int,
        net: int,
        adjustment: bool,
        told: _Told = _NOTHING,
    ) -> None:
        body, line_id = event.body, f"{event.position}-{digest[:8]}"
        bill = (body.project, body.account, body.period_start, body.period_end, body.dated)
        self._rows[t.feed].append((event.position, line_id, kind, *bill, gross, net, adjustment, *told))

    def _payment(self, event: Event[PaymentIssued], digest: str) -> None:
        payment = event.body
        amounts = (payment.due_cents, payment.issued_cents, payment.overpaid_cents)
        self._rows[t.payments].append((event.position, payment.project, payment.day, *amounts, payment.adjustment))
        self._feed(event, digest, "host_payment", payment.due_cents, payment.issued_cents, payment.adjustment)

    def _decision(self, event: Event[Decision], digest: str) -> None:
        decision, position = event.body, event.position
        project, day, subject = decision.project, decision.dated, decision.slot[0]
        charges, billed = (
            (decision.charges_cents, decision.billed_wh) if isinstance(decision, BillDecision) else (None, None)
        )
        usage, withheld = (decision.usage_wh, decision.withheld) if type(decision) is BillSettled else (None, None)
        row = (position, project, decision.account, subject, day, decision.period_end, charges, billed, usage, withheld)
        self._rows[t.decisions].append((*row, event.name, decision.model_dump_json(), None))
        common = (project, day, decision.period_end, event.adjustment is not None)
        self._rows[t.entries] += [(position, line, *common, *entry) for line, entry in enumerate(event.entries)]
        self._bank(project, event.entries)
        self._supersede(event, t.decisions)
        if project in ALL_BOOKS and decision.account:
            self._rows[t.participants].append((decision.account, position))
            credit, own = net(event.entries, "bill"), _told(event, None)
            if credit or any(own):
                self._feed(event, digest, "program", credit, credit, event.adjustment is not None, own)
        elif decision.on_a_bill:
            credit = net(event.entries, "bill")
            fee = sum(entry.amount for entry in event.entries if entry.target == "fees")
            own = _told(event, billed) if subject != BillSettled.subject else _NOTHING
            if credit or fee or any(own) or event.adjustment is None:
                self._feed(event, digest, "bill_credit", credit + fee, credit, event.adjustment is not None, own)
        if subject in (BillSettled.subject, ProgramBilled.subject):
            return
        self._supersede(event, t.grace, t.notices)
        if isinstance(decision, HostDecision):
            self._notices(event, project, decision.notices)
            for line, period in enumerate(decision.grace):
                dates = (day, decision.period_start, period.opened_on, period.low_mark_on)
                amounts = (period.opening_amount, period.low_mark, period.forfeited, period.unit, period.tou)
                self._rows[t.grace].append((position, line, project, *dates, *amounts, period.ended_on, None))

    def _notices(self, event: Event[Any], project: str, notices: tuple[Notice, ...]) -> None:
        self._rows[t.notices] += [
            (event.position, line, project, event.effective_on, *notice, None) for line, notice in enumerate(notices)
        ]

    def _verdict(self, position: int, verdict: Verdict) -> None:
        breaches = verdict.breaches if isinstance(verdict, RequestRejected) else ()
        rule = ", ".join(dict.fromkeys(rule for rule, _ in breaches)) or None
        reason = "; ".join(cause for _, cause in breaches) or None
        row = (verdict.ref, position, verdict.project, verdict.request, verdict.program, verdict.day)
        self._rows[t.verdicts].append((*row, verdict.account, rule, reason))

    def _roster(self, position: int, roster: RosterRevised) -> None:
        c = t.tenures.c
        if roster.removed:
            same = (c.project == roster.project) & (c.account == bindparam("a")) & (c.joined_on == bindparam("j"))
            keys = [{"a": tenure.account, "j": tenure.joined_on} for tenure in roster.removed]
            self._connection.execute(t.tenures.update().where(same, c.until.is_(None)).values(until=position), keys)
        rows = [
            (roster.project, account, joined_on, position, *rest, None) for account, joined_on, *rest in roster.added
        ]
        insert_rows(self._connection, t.tenures, rows)

    def _opened(self, position: int, opened: SettlementOpened) -> None:
        self._rows[t.settlements].append((position,))
        insert_rows(self._connection, t.backlog, [(project, position, day, None) for project, day in opened.touched])
        c = t.progress.c
        known = set(self._connection.scalars(select(c.project)))
        new = [(project, day, None, None) for project, day in opened.touched if project not in known]
        insert_rows(self._connection, t.progress, new)
        if old := [{"p": project, "d": day} for project, day in opened.touched if project in known]:
            earlier = case((c.pending_from < bindparam("d"), c.pending_from), else_=bindparam("d"))
            self._connection.execute(
                t.progress.update().where(c.project == bindparam("p")).values(pending_from=earlier), old
            )

    def _settled(self, event: Event[ProjectSettled]) -> None:
        run = event.body
        values = {"pending_from": run.resume_on, "position": event.position, "body": run.model_dump_json()}
        self._connection.execute(t.progress.update().where(t.progress.c.project == run.project).values(values))
        waiting = (t.backlog.c.project == run.project, t.backlog.c.until.is_(None))
        self._connection.execute(t.backlog.update().where(*waiting).values(until=event.position))
        if run.resume_on:
            insert_rows(self._connection, t.backlog, [(run.project, event.position, run.resume_on, None)])
        self._supersede(event, t.notices)
        self._notices(event, run.project, run.held)
