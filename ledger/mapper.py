"""Events to stored bytes and back, under stable names and sealed with SHA-256.

The stored state is `{"sha256":"<hex>","event":<JSON>}`. The hash is of the event's bytes as they stand, and
those hold the hash of the stream's previous event.
"""

import json
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from typing import Any, cast

from eventsourcing.domain import DomainEventProtocol
from eventsourcing.persistence import JSONTranscoder, Mapper, StoredEvent
from pydantic import ValidationError

from domain.events import RECORDS, Event

_OPEN, _MIDDLE = b'{"sha256":"', b'","event":'
_HASH = slice(len(_OPEN), len(_OPEN) + 64)
_EVENT = slice(_HASH.stop + len(_MIDDLE), -1)

Body = dict[str, Any]
# For each retired name, the next one and the function that rewrites a body for it.
UPCASTERS: dict[str, tuple[str, Callable[[Body], Body]]] = {}


class DamagedEventError(Exception):
    """Stored bytes that are not the event that was recorded."""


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
            event = event_class(name).model_validate_json(content)
        except (KeyError, TypeError, ValueError) as error:
            cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else repr(error)
            raise DamagedEventError(f"it cannot be read as {name} ({cause})") from error
        filed_as = (stored_event.originator_id, stored_event.originator_version, recorded_name)
        if (event.originator_id, event.originator_version, event.name) != filed_as:
            raise DamagedEventError("it is filed under another stream, version or name than it was recorded with")
        return event if name == recorded_name else event.model_copy(update={"name": name})
