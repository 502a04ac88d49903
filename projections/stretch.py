"""Drafts with their places in the log, as rows that wait to be written."""

from collections import defaultdict
from typing import Any, NamedTuple

from domain.words import storable
from projections.drafts import Draft


class Stamp(NamedTuple):
    """What makes an event of a draft."""

    position: int
    version: int
    previous_hash: str
    recorded_at: int  # in microseconds
    actor: str
    reason: str | None
    supersedes: int | None


class Stretch:
    """The rows that consecutive events add. Working them out needs no database."""

    def __init__(self) -> None:
        self.rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self.superseded: dict[str, list[dict[str, int]]] = defaultdict(list)
        self.heads: dict[str, tuple[str, int, str]] = {}
        self.banked: dict[tuple[str, str, str, str], int] = defaultdict(int)
        self.others: list[tuple[Draft, Stamp]] = []  # the few that change rows in ways of their own
        self.recorded_at: int | None = None
        self.first = self.last = 0  # positions

    def add(self, draft: Draft, stamp: Stamp, digest: str) -> None:
        position, rows = stamp.position, self.rows
        self.first, self.last = self.first or position, position
        if stamp.recorded_at != self.recorded_at:
            self.recorded_at = stamp.recorded_at
            rows["commits"].append((position, stamp.recorded_at, storable(stamp.actor)))
        self.heads[draft.stream] = (draft.stream, stamp.version, digest)
        for table, row in draft.rows:
            rows[table].append((position, f"{position}-{digest[:8]}", *row) if table == "feed" else (position, *row))
            if table == "entries":
                self._bank(row)
        if stamp.supersedes is not None:
            self.supersede(stamp, *draft.ends)
        if draft.record is not None:
            self.others.append((draft, stamp))

    def _bank(self, entry: tuple[Any, ...]) -> None:
        _, project, _, _, _, _, source, target, account, _, amount, unit, tou, _ = entry
        if source == "bank" or source == "host_bank":
            self.banked[account if source == "bank" else "", project, unit, tou] -= amount
        if target == "bank" or target == "host_bank":
            self.banked[account if target == "bank" else "", project, unit, tou] += amount

    def supersede(self, stamp: Stamp, *tables: str) -> None:
        if stamp.supersedes is not None:
            for table in tables:
                self.superseded[table].append({"old": stamp.supersedes, "new": stamp.position})
