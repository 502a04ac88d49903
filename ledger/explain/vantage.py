"""The ledger as it stood at one position: its decisions, the facts behind them, and each book's movements."""

from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeVar, cast

from sqlalchemy import ColumnElement, select

from domain.cutover import OpeningBalances
from domain.decisions import AdjustmentPosted, Decision, DecisionWithdrawn, OpeningPosted
from domain.docket import Docket
from domain.facts import Fact
from domain.filings import Rate
from domain.order import Turn, adjustment_turn, bill_turn, opening_turn
from domain.postings import Book, Posting
from domain.units import Unit
from ledger.event_log import EventLog
from ledger.explain.tree import Basis, Citation
from projections import tables as t
from projections.decision_view import decode_decision, last_seen
from projections.entry_view import ALIKE, moves
from projections.fact_view import FactView
from projections.roster_view import load_docket
from projections.wording import rows_text

F = TypeVar("F", bound=Fact)


class Posted(NamedTuple):
    position: int
    decision: Decision


class Movement(NamedTuple):
    """One posting of one decision, net of its adjustments."""

    turn: Turn
    subject: str
    decided_for: str  # the account of the decision
    period_end: date
    posting: Posting
    amount: int  # what it adds to the book
    entries: tuple[str, ...]

    @property
    def day(self) -> date:
        return self.turn[0]


class Vantage:
    def __init__(self, log: EventLog, position: int) -> None:
        self.log = log
        self.connection = log.connection
        self.position = position
        self.facts_for = cache(self._facts_for)
        self.movements = cache(self._movements)
        self._usage = cache(self._usage_by_bill)
        self.on_day = cache(self._on_day)

    def _facts_for(self, position: int) -> FactView:
        """What the settlement that recorded an event could see."""
        return last_seen(self.connection, position)

    @cached_property
    def hosts(self) -> Mapping[str, str]:
        return self.facts_for(self.position).hosts

    def _usage_by_bill(self, project: str) -> dict[tuple[str, date], int]:
        d = t.decisions.c
        query = select(d.account, d.day, d.usage_wh).where(d.project == project, d.usage_wh.is_not(None))
        rows = self.connection.execute(query.where(t.standing_at(t.decisions, self.position)))
        return {(account, day): wh for account, day, wh in rows}

    def docket(self, posted: Posted) -> Docket:
        return cast(Docket, load_docket(self.facts_for(posted.position), posted.decision.project))

    def fact(self, ref: int, kind: type[F]) -> F:
        return cast(F, self.log.event(ref).body)

    def cite(self, ref: int, rows: Iterable[int] = ()) -> Citation:
        event = self.log.event(ref)
        source, named = event.source, list(rows)
        text = rows_text(named or filter(None, [source.row]))
        return Citation(ref, source.name, text, source.sha256, event.reason)

    def basis(self, text: str, ref: int, rows: Iterable[int] = ()) -> Basis:
        return Basis(text, (self.cite(ref, rows),))

    def rate(self, ref: int, remark: str) -> Basis:
        rate = self.fact(ref, Rate)
        name = f"{rate.rate} for {rate.key}" if rate.key else rate.rate
        return self.basis(f"{name} is {rate.value:f} from {rate.effective_on}{remark}", ref)

    def stated(self, ref: int, name: str) -> Basis:
        """One item of a project's opening balances."""
        opening = self.fact(ref, OpeningBalances)
        rows = [row for item, row in zip(opening.items, opening.rows, strict=False) if item.name == name]
        return self.basis(f"The {name}, as the earlier system left it on {opening.opening_on}", ref, rows)

    def decisions(self, *conditions: ColumnElement[bool]) -> list[Posted]:
        """Those that stand, in the order of settlement."""
        d = t.decisions.c
        query = select(d.position, d.name, d.body).where(
            t.standing_at(t.decisions, self.position), d.name != DecisionWithdrawn.stored_as, *conditions
        )
        found = [
            Posted(position, decode_decision(name, body)) for position, name, body in self.connection.execute(query)
        ]
        return sorted(found, key=lambda posted: (self.turn_of(posted.decision), posted.decision.project))

    def _on_day(self, project: str, day: date, account: str) -> list[Posted]:
        d = t.decisions.c
        return self.decisions(d.project == project, d.day == day, d.account == account)

    def behind(self, project: str, movement: Movement) -> tuple[Posted, int]:
        """The decision that holds a movement's posting, and the posting's place in it."""
        for posted in self.on_day(project, movement.day, movement.decided_for):
            decision = posted.decision
            if (decision.slot[0], decision.period_end) == (movement.subject, movement.period_end):
                return posted, decision.postings.index(movement.posting)
        raise LookupError(f"no decision stands behind entry {movement.entries[-1]}")

    def turn_of(self, decision: Decision) -> Turn:
        return self._turn(
            decision.slot[0],
            decision.project,
            decision.account,
            decision.dated,
            decision.period_end,
            getattr(decision, "usage_wh", None),
        )

    def _turn(
        self, subject: str, project: str, account: str, day: date, period_end: date, usage_wh: int | None
    ) -> Turn:
        name, _, number = subject.partition(" ")
        if name == AdjustmentPosted.subject:
            return adjustment_turn(day, int(number))
        if name == OpeningPosted.subject:
            return opening_turn(day, project)
        return bill_turn(day, account, period_end, self.hosts, usage_wh or 0)

    def _movements(self, project: str, book: Book, account: str | None = None, unit: Unit = "USD") -> list[Movement]:
        """In the order of settlement."""
        e, d = t.entries.c, t.decisions.c
        keys = (d.subject, d.account, e.day, e.period_end, *ALIKE)
        query = select(*keys, e.amount, e.position, e.line).join_from(t.entries, t.decisions, e.position == d.position)
        query = query.where(e.project == project, e.position <= self.position, moves(book), e.unit == unit)
        grouped: dict[tuple[Any, ...], list[Any]] = {}
        rows = self.connection.execute(query if account is None else query.where(e.account == account))
        for row in sorted(rows, key=lambda row: (row.position, row.line)):
            grouped.setdefault(tuple(row[: len(keys)]), []).append(row)
        found = []
        for (subject, owner, day, period_end, *fields), same in grouped.items():
            posting = Posting._make([*fields[:5], sum(row.amount for row in same), *fields[5:]])
            entries = tuple(f"{row.position}.{row.line}" for row in same)
            if posting.amount:
                usage_wh = self._usage(project).get((owner, day))
                turn = self._turn(subject, project, owner, day, period_end, usage_wh)
                found.append(Movement(turn, subject, owner, period_end, posting, posting.into(book), entries))
        return sorted(found, key=lambda movement: movement.turn)
