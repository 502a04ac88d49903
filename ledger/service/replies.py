"""Idempotent writes: a reply is stored in the transaction of what it reports."""

from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

from domain.submission import RefusedError
from ledger.service.tables import replies, stamp
from ledger.store import Store

KEPT_DAYS = 30
r = replies.c


class KeyReusedError(RefusedError):
    """The same key with another request."""


class Reply(NamedTuple):
    body: str
    replayed: bool


def once(store: Store, holder: str, key: str | None, fingerprint: str, write: Callable[[], str]) -> Reply:
    """Two at once meet at the write lock, so the second finds the first's reply. A refusal uses up no key."""
    with store.writing() as connection:
        if key is None:
            return Reply(write(), False)
        connection.execute(replies.delete().where(r.made_at < stamp(-timedelta(days=KEPT_DAYS))))
        if first := connection.execute(replies.select().where(r.holder == holder, r.key == key)).first():
            if first.fingerprint != fingerprint:
                raise KeyReusedError("this Idempotency-Key was used for another request: give each its own key")
            return Reply(first.body, True)
        body = write()
        row = {"holder": holder, "key": key, "fingerprint": fingerprint, "body": body, "made_at": stamp()}
        connection.execute(replies.insert().values(row))
        return Reply(body, False)
