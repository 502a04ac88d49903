"""Reading the ledger as of a day and as known at a time, a page at a time."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from itertools import islice
from typing import Annotated, Generic, TypeVar
from urllib.parse import unquote

from pydantic import AfterValidator, Field, TypeAdapter

from api.parsing import as_text
from domain.submission import bad_option
from ledger.event_log import EventLog
from projections.reports.base import Moment, Scope
from projections.reports.paging import Place
from projections.tables import LATEST

T = TypeVar("T")
_Count = Annotated[int, Field(ge=0, le=LATEST)]
_CURSOR: TypeAdapter[tuple[str, int, str, int]] = TypeAdapter(tuple[str, _Count, str, _Count])

PathId = Annotated[str, AfterValidator(unquote)]  # routes match the path as it was sent


@dataclass(frozen=True, slots=True)
class View:
    on: date | None = None
    known_at: Moment | None = None

    def scope(
        self, log: EventLog, project: str | None = None, account: str | None = None, position: int = LATEST
    ) -> Scope:
        return Scope(log.connection, project, account, self.on, self.known_at, position)


@dataclass(frozen=True)
class Taken(Generic[T]):
    rows: list[T]
    next_cursor: str | None


@dataclass(frozen=True)
class Pager:
    """A cursor holds the ledger's position at the first page, so that all pages are of one moment."""

    question: str  # what is being listed: a cursor is good for nothing else
    limit: int
    cursor: str | None

    @property
    def _digest(self) -> str:
        return sha256(as_text(self.question).encode()).hexdigest()[:8]

    def _start(self) -> tuple[int, Place]:
        if self.cursor is None:
            return LATEST, Place()
        try:
            digest, position, owner, row = _CURSOR.validate_json(urlsafe_b64decode(self.cursor + "=="))
        except ValueError:
            raise bad_option("cursor", "it is not a cursor: pass on the `next_cursor` of the page before") from None
        if digest != self._digest:
            raise bad_option("cursor", "it belongs to another list: keep the other parameters as they were")
        return position, Place(owner, row)

    def take(self, log: EventLog, rows: Callable[[int, Place], Iterable[tuple[Place, T]]]) -> Taken[T]:
        """`rows` gives them as of a position, from a place on."""
        position, start = self._start()
        found = list(islice(rows(position, start), self.limit + 1))
        cursor = None
        if len(found) > self.limit:
            fields = (self._digest, min(position, log.head), *found.pop()[0])
            cursor = urlsafe_b64encode(_CURSOR.dump_json(fields)).decode().rstrip("=")
        return Taken([row for _, row in found], cursor)
