"""A signed statement of the ledger's head, and the check of a ledger against one."""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from eventsourcing.persistence import Notification
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from sqlalchemy import Connection

from domain.submission import RefusedError
from ledger.audit.keys import public_hex
from ledger.event_log import EventLog
from ledger.mapper import content_of
from ledger.replay import BrokenChainError, checked, stored_events
from ledger.store import EVENTS, Store, head_of, scan
from ledger.tracking import Track, untracked

MARKS = 32
MAX_BYTES = 1_000_000
_PRIME = 2**61 - 1
_LINK = re.compile(rb'"previous_hash": ?"[0-9a-f]*"')

Hex = Annotated[str, Field(pattern=r"^([0-9a-f]{2})+$")]


class Mark(NamedTuple):
    """The log up to one position. The two sums are over the events since the mark before."""

    position: int
    digest: str
    plain_sum: str
    weighted_sum: str


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class SignedHead(_Model):
    format: Literal["hostbank-checkpoint-1"] = "hostbank-checkpoint-1"
    events: int = Field(ge=1)
    digest: Hex  # the SHA-256 of each event's hash in hex, one to a line
    last_recorded_at: str
    signed_at: str
    signed_by: str
    marks: tuple[str, ...]  # each a Mark, with spaces between its parts

    @property
    def signed_bytes(self) -> bytes:
        return json.dumps(self.model_dump(), sort_keys=True, separators=(",", ":")).encode()


class Checkpoint(_Model):
    statement: SignedHead
    public_key: Hex
    signature: Hex


def _marks(log: Iterable[Notification], positions: Iterable[int]) -> Iterator[Mark]:
    """Stops early at a gap or at the log's end. It reads bytes, so an event need not decode."""
    digest, plain, weighted, wanted = sha256(), 0, 0, set(positions)
    for position, stored in enumerate(log, start=1):
        if stored.id != position or not wanted:
            return
        content = content_of(stored.state)
        digest.update(sha256(content).hexdigest().encode() + b"\n")
        # Without its link, so that hashing the later events again does not count as changing them.
        number = int.from_bytes(sha256(_LINK.sub(b"", content, count=1)).digest())
        plain, weighted = (plain + number) % _PRIME, (weighted + position * number) % _PRIME
        if position in wanted:
            wanted.remove(position)
            yield Mark(position, digest.hexdigest(), f"{plain:x}", f"{weighted:x}")
            plain = weighted = 0


def sign(store: Store, key: Ed25519PrivateKey, actor: str, track: Track = untracked) -> Checkpoint:
    """Refuses a ledger whose chains are broken, since the signature would vouch for it."""
    with store.database.reading() as connection:
        head = head_of(connection)
        if not head:
            raise RefusedError("the ledger has no events yet")
        positions = {-(-head * part // MARKS) for part in range(1, MARKS + 1)}
        try:
            links = checked(stored_events(connection, track, "Reading"))
            marks = list(_marks((link.stored for link in links), positions))
        except BrokenChainError as error:
            raise RefusedError(f"{error}; no checkpoint was signed") from error
        last = EventLog(store, connection).event(head)
    statement = SignedHead(
        events=head,
        digest=marks[-1].digest,
        last_recorded_at=last.recorded_at.isoformat(timespec="microseconds"),
        signed_at=datetime.now(UTC).isoformat(timespec="seconds"),
        signed_by=actor,
        marks=tuple(" ".join(map(str, mark)) for mark in marks),
    )
    return Checkpoint(statement=statement, public_key=public_hex(key), signature=key.sign(statement.signed_bytes).hex())


def read_checkpoint(path: Path) -> Checkpoint:
    try:
        with path.open("rb") as file:
            return Checkpoint.model_validate(json.loads(file.read(MAX_BYTES)))  # in any Unicode encoding
    except OSError as error:
        raise RefusedError(f"cannot read the checkpoint {path}: {error.strerror}") from error
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "its top level"
        raise RefusedError(f"{path} is not a checkpoint that this version reads: {place}: {first['msg']}") from error
    except (ValueError, RecursionError) as error:
        raise RefusedError(f"{path} is not a checkpoint: it is not JSON ({error})") from error


def checkpoint_faults(
    connection: Connection, checkpoint: Checkpoint, trusted: str | None, track: Track = untracked
) -> Iterator[str]:
    """`trusted` is the public key that should have signed it."""
    statement = checkpoint.statement
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(checkpoint.public_key))
        key.verify(bytes.fromhex(checkpoint.signature), statement.signed_bytes)
    except (InvalidSignature, ValueError):
        yield "its signature does not match: the checkpoint has been altered"
        return
    if trusted not in (None, checkpoint.public_key):
        yield f"it was signed by the key {checkpoint.public_key}, and the key trusted is {trusted}"
        return
    signed = [Mark(int(position), *rest) for position, *rest in map(str.split, statement.marks)]
    found = _marks(stored_events(connection, track, "Comparing"), (mark.position for mark in signed))
    good = 0
    for mark in signed:
        ours = next(found, None)
        if ours is None:
            yield _shortfall(connection, good, statement.events)
            return
        if ours.digest != mark.digest:
            yield _rewritten(good + 1, mark, ours)
            return
        good = mark.position


def _shortfall(connection: Connection, good: int, signed: int) -> str:
    expected = good + 1
    for stored in scan(connection, EVENTS.c.id > good, streamed=True):
        if stored.id != expected:
            return f"event {expected} was signed, and is missing"
        expected += 1
    shown = f"events {expected} to {signed} are gone" if expected < signed else f"event {signed} is gone"
    return f"{signed:,} events were signed, and the ledger ends after {expected - 1:,}: {shown}"


def _rewritten(first: int, signed: Mark, ours: Mark) -> str:
    """If one event of the stretch was changed, the ratio of the two sums' changes is its position."""
    plain = int(ours.plain_sum, 16) - int(signed.plain_sum, 16)
    weighted = int(ours.weighted_sum, 16) - int(signed.weighted_sum, 16)
    position = weighted * pow(plain, -1, _PRIME) % _PRIME if plain else first if first == signed.position else 0
    if first <= position <= signed.position:
        return f"event {position} is not the one that was signed"
    return f"several of events {first} to {signed.position} are not those that were signed"
