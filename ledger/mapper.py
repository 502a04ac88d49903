"""Events to stored bytes and back, under stable names and sealed with SHA-256.

The stored state is `{"sha256":"<hex>","event":<JSON>}`. The hash is of the event's bytes as they stand, and
those hold the hash of the stream's previous event.
"""

import json
from collections.abc import Callable
from functools import cache, lru_cache
from hashlib import sha256
from json.encoder import encode_basestring as quoted
from typing import Any, cast

from eventsourcing.domain import DomainEventProtocol
from eventsourcing.persistence import JSONTranscoder, Mapper, StoredEvent
from pydantic import ValidationError
from pydantic_core import to_json

from domain.events import RECORDS, Event
from domain.submission import RefusedError
from projections.drafts import Draft, draft_of
from projections.stretch import Stamp
from projections.times import microseconds, time_of

_OPEN, _MIDDLE = b'{"sha256":"', b'","event":'
_HASH = slice(len(_OPEN), len(_OPEN) + 64)
_EVENT = slice(_HASH.stop + len(_MIDDLE), -1)

Body = dict[str, Any]
# For each retired name, the next one and the function that rewrites a body for it.
UPCASTERS: dict[str, tuple[str, Callable[[Body], Body]]] = {}


class DamagedEventError(Exception):
    """Stored bytes that are not the event that was recorded."""

    def refusal(self, event: str) -> RefusedError:
        return RefusedError(f"{event} is damaged: {self}. Run `hostbank verify`")


@cache
def event_class(name: str) -> type[Event[Any]]:
    return cast(type[Event[Any]], Event.__class_getitem__(RECORDS[name]))


def stored_hash(state: bytes) -> str:
    return state[_HASH].decode("ascii", "replace")


def content_of(state: object) -> bytes:
    """The bytes that the hash is of, whatever has become of the rest."""
    return state[_EVENT] if isinstance(state, bytes) else b""


def seal(event: bytes) -> bytes:
    return b"".join((_OPEN, sha256(event).hexdigest().encode(), _MIDDLE, event, b"}"))


def source_json(name: str, sha256: str | None = None, row: int | None = None, import_no: int | None = None) -> str:
    digest = "null" if sha256 is None else quoted(sha256)
    return f'{{"name":{quoted(name)},"sha256":{digest},"row":{_number(row)},"import_no":{_number(import_no)}}}'


def _number(number: int | None) -> int | str:
    return "null" if number is None else number


@lru_cache(maxsize=8)
def _recorded(recorded_at: int, actor: str) -> str:
    return f'"recorded_at":{to_json(time_of(recorded_at)).decode()},"actor":{quoted(actor)}'


def sealed(draft: Draft, stamp: Stamp, source: str) -> tuple[bytes, str]:
    """The stored state and its hash. It is what `Event` serialises to, without serialising the body again."""
    position, version, previous_hash, recorded_at, actor, reason, supersedes = stamp
    event = (
        f'{{"name":"{draft.name}","position":{position},"originator_id":{quoted(draft.stream)},'
        f'"originator_version":{version},"previous_hash":"{previous_hash}","effective_on":"{draft.day.isoformat()}",'
        f'{_recorded(recorded_at, actor)},"source":{source},"reason":{"null" if reason is None else quoted(reason)},'
        f'"supersedes":{_number(supersedes)},'
        f'"adjustment":{"null" if draft.adjustment is None else to_json(draft.adjustment).decode()},'
        f'"body":{draft.body}}}'
    ).encode()
    digest = sha256(event).hexdigest()
    return b"".join((_OPEN, digest.encode(), _MIDDLE, event, b"}")), digest


def unsealed(stored: StoredEvent, event: Event[Any]) -> tuple[Draft, Stamp]:
    """What was sealed. The body is the last field, and stays as it was written unless it was upcast."""
    body = stored.state.partition(b',"body":')[2][:-2].decode() if stored.topic == event.name else ""
    link = (event.position, event.originator_version, event.previous_hash)
    stamp = Stamp(*link, microseconds(event.recorded_at), event.actor, event.reason, event.supersedes)
    draft = draft_of(event.body, event.adjustment, event.source.import_no, body)
    return draft if draft.stream == event.originator_id else draft._replace(stream=event.originator_id), stamp


class EventMapper(Mapper[str]):
    def __init__(self) -> None:
        super().__init__(JSONTranscoder())

    def to_stored_event(self, domain_event: DomainEventProtocol[str]) -> StoredEvent:
        event = cast(Event[Any], domain_event)
        state = seal(event.__pydantic_serializer__.to_json(event))
        return StoredEvent(event.originator_id, event.originator_version, event.name, state)

    def to_domain_event(self, stored_event: StoredEvent) -> Event[Any]:
        name, state = stored_event.topic, stored_event.state
        if not isinstance(state, bytes) or seal(state[_EVENT]) != state:
            raise DamagedEventError("its content does not match its hash")
        content, recorded_name = state[_EVENT], name
        try:
            while name in UPCASTERS:
                name, upcast = UPCASTERS[name]
                fields = json.loads(content)
                content = json.dumps(fields | {"body": upcast(fields["body"])}).encode()
            event: Event[Any] = event_class(name).__pydantic_validator__.validate_json(content)
        except (KeyError, TypeError, ValueError) as error:
            cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else repr(error)
            raise DamagedEventError(f"it cannot be read as {name} ({cause})") from error
        filed_as = (stored_event.originator_id, stored_event.originator_version, recorded_name)
        if (event.originator_id, event.originator_version, event.name) != filed_as:
            raise DamagedEventError("it is filed under another stream, version or name than it was recorded with")
        return event if name == recorded_name else event.model_copy(update={"name": name})
