"""The archive: every event exactly as stored, one to a line, between a header and a trailer."""

import gzip
import json
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from hashlib import sha256
from pathlib import Path
from typing import IO, Any

from eventsourcing.persistence import Notification

from domain.submission import Problem, RefusedError
from ledger.database import FORMAT, other_format
from ledger.journal import EVENTS_PER_WRITE
from ledger.mapper import stored_hash
from ledger.replay import BrokenChainError, checked, folded, project_all, stored_events
from ledger.store import Store, head_of
from ledger.tracking import Track, untracked
from projections.bulk import chunks
from projections.stretch import Stretch

_KIND = "hostbank-archive-"
MAX_LINE_BYTES = 2**28


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def write_archive(store: Store, out: IO[bytes], track: Track = untracked) -> int:
    """Returns the number of events. A damaged ledger is refused, since its archive could not be restored."""
    digest = sha256()
    with store.database.reading() as connection:
        count = head_of(connection)
        out.write(_line({"format": f"{_KIND}{FORMAT}", "events": count}))
        try:
            for stored, _ in checked(stored_events(connection, track, "Archiving")):
                digest.update(stored_hash(stored.state).encode() + b"\n")
                out.write(stored.state + b"\n")
        except BrokenChainError as error:
            raise RefusedError(f"{error}; no archive was written") from error
    out.write(_line({"events": count, "digest": digest.hexdigest()}))
    return count


class _Reader:
    def __init__(self, path: Path, stream: IO[bytes]) -> None:
        self._path, self._stream = path, stream
        self.number = 0  # of the line
        header = self._fields(self._next().removeprefix(b"\xef\xbb\xbf"))
        if not str(header.get("format")).startswith(_KIND):
            raise self.refusal("it is not a Hostbank archive; `hostbank export archive` writes one")
        if (found := header["format"].removeprefix(_KIND)) not in map(str, range(1, FORMAT + 1)):
            raise self.refusal(f"it {other_format(found)}")
        if not isinstance(header.get("events"), int):
            raise self.refusal("it does not say how many events follow")
        self.count: int = header["events"]

    def refusal(self, cause: str) -> RefusedError:
        return RefusedError(Problem(cause, f"{self._path}, line {self.number}"))

    def _next(self) -> bytes:
        """Empty at the end. Blank lines and line endings are not part of any event."""
        while True:
            self.number += 1
            try:
                line = self._stream.readline(MAX_LINE_BYTES)
            except (OSError, EOFError, zlib.error) as error:
                raise self.refusal(f"it cannot be read: {error}") from error
            if not line or line.strip():
                return line.strip()

    @staticmethod
    def _fields(line: bytes) -> dict[str, Any]:
        try:
            fields = json.loads(line)
        except (ValueError, RecursionError):
            return {}
        return fields if isinstance(fields, dict) else {}

    def events(self) -> Iterator[Notification]:
        digest = sha256()
        for position in range(1, self.count + 1):
            state = self._next()
            try:
                event = self._fields(state)["event"]
                yield Notification(event["originator_id"], event["originator_version"], event["name"], state, position)
            except (KeyError, TypeError):
                cause = "is not there, or cannot be read" if state else "is not there: the archive has been cut short"
                raise self.refusal(f"event {position} of {self.count} {cause}") from None
            digest.update(stored_hash(state).encode() + b"\n")
        if self._fields(self._next()) != {"events": self.count, "digest": digest.hexdigest()}:
            raise self.refusal("the closing line is missing, or does not match the events above it")
        if self._next():
            raise self.refusal("something follows the closing line")


def restore(store: Store, path: Path, track: Track = untracked) -> int:
    """All of an archive or none of it, into a ledger that is empty or not yet there."""
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(path.open("rb"))
            stream: Any = stack.enter_context(gzip.open(raw)) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        except OSError as error:
            raise RefusedError(f"cannot read the archive {path}: {error.strerror}") from error
        reader = _Reader(path, stream)
        if store.database.exists():
            _fill(store, reader, track)
        elif not store.database.create(lambda draft: _fill(Store(draft), reader, track)):
            raise RefusedError(f"another process has just made a ledger at {store.database.name}")
    return reader.count


def _fill(store: Store, reader: _Reader, track: Track) -> None:
    store.database.check()
    with store.transaction(writes=True) as session:
        if count := head_of(session.connection()):
            raise RefusedError(f"{store.database.name} already holds {count:,} events: name a new ledger with --db")

        def stored() -> Iterator[Stretch]:
            for links in chunks(checked(track(reader.events(), "Restoring", reader.count)), EVENTS_PER_WRITE):
                events = [link.stored for link in links]
                store.recorder.insert_events(events, session=session, first_position=events[0].id)
                yield folded(links, Stretch())

        try:
            project_all(stored(), session.connection())
            store.database.backend.note_growth(session.connection(), 0, reader.count)
        except BrokenChainError as error:
            raise reader.refusal(str(error)) from error
