"""Bearer tokens, and the console's sign-ins. Only the hash of a secret is stored."""

import secrets
from collections.abc import Iterator
from datetime import timedelta
from hashlib import sha256
from typing import Literal, NamedTuple

from sqlalchemy import Connection, bindparam, select

from domain.submission import ConflictError, NotFoundError, RefusedError
from domain.words import folded
from ledger.database import Database
from ledger.service.tables import sign_ins, stamp, tokens
from projections.reports.base import Row
from projections.times import time_of

Role = Literal["auditor", "customer_service", "billing", "administrator"]
SignIn = Literal["browser", "link"]  # a link is good for one use, and is exchanged for a browser's sign-in

PREFIX = "hb_"
MAX_HOLDER = 100
SIGN_IN_HOURS = 12
COLUMNS = ("token", "holder", "role", "status", "expires_at", "made_at", "made_by", "revoked_at", "revoked_by")

k, s = tokens.c, sign_ins.c
_GOOD = select(k.number, k.holder, k.role).where(k.revoked_at.is_(None), k.expires_at > bindparam("now"))
_BY_TOKEN = _GOOD.where(k.digest == bindparam("digest"))
_BY_SIGN_IN = _GOOD.where(
    s.token == k.number, s.digest == bindparam("digest"), s.kind == bindparam("kind"), s.expires_at > bindparam("now")
)


class Caller(NamedTuple):
    token: int  # its number, which is no secret
    holder: str
    role: Role


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def _digest(secret: str) -> str:
    return sha256(secret.encode("utf-8", "replace")).hexdigest()  # 256 random bits need no slow hash


def make_token(connection: Connection, holder: str, role: Role, lasts: timedelta, actor: str) -> tuple[Caller, str]:
    """The secret is returned this once."""
    holder, secret = holder.strip(), PREFIX + new_secret()
    if not (folded(holder) and holder.isprintable() and len(holder) <= MAX_HOLDER):
        raise RefusedError(f"the holder must be a name of up to {MAX_HOLDER} characters, on one line")
    row = {"holder": holder, "role": role, "made_by": actor, "made_at": stamp(), "expires_at": stamp(lasts)}
    number = connection.execute(tokens.insert().values(digest=_digest(secret), **row).returning(k.number)).scalar_one()
    return Caller(number, holder, role), secret


def revoke_token(connection: Connection, number: int, actor: str) -> str:
    """Returns its holder."""
    token = connection.execute(tokens.select().where(k.number == number)).first()
    if token is None:
        raise NotFoundError(f"there is no token {number}: `hostbank token list` gives their numbers")
    if token.revoked_at:
        raise ConflictError(f"token {number} was already revoked by {token.revoked_by}")
    connection.execute(tokens.update().where(k.number == number).values(revoked_at=stamp(), revoked_by=actor))
    return str(token.holder)


def token_rows(connection: Connection) -> Iterator[Row]:
    def when(stamped: int | None) -> str | None:
        return None if stamped is None else time_of(stamped).isoformat(timespec="seconds")

    for row in connection.execute(tokens.select().order_by(k.number)):
        status = "revoked" if row.revoked_at else "expired" if row.expires_at <= stamp() else "good"
        made, revoked = (when(row.made_at), row.made_by), (when(row.revoked_at), row.revoked_by)
        yield (row.number, row.holder, row.role, status, when(row.expires_at), *made, *revoked)


def any_good_token(connection: Connection) -> bool:
    return connection.execute(_GOOD.limit(1), {"now": stamp()}).first() is not None


def bearer_of(database: Database, secret: str) -> Caller | None:
    with database.reading() as connection:
        row = connection.execute(_BY_TOKEN, {"digest": _digest(secret), "now": stamp()}).first()
    return Caller(*row) if row else None


def signed_in(connection: Connection, secret: str, kind: SignIn = "browser") -> Caller | None:
    """A sign-in ends with its token."""
    row = connection.execute(_BY_SIGN_IN, {"digest": _digest(secret), "kind": kind, "now": stamp()}).first()
    return Caller(*row) if row else None


def sign_in(connection: Connection, caller: Caller, kind: SignIn = "browser") -> str:
    secret, expires_at = new_secret(), stamp(timedelta(hours=SIGN_IN_HOURS))
    connection.execute(sign_ins.delete().where(s.expires_at <= stamp()))
    row = {"digest": _digest(secret), "kind": kind, "token": caller.token, "expires_at": expires_at}
    connection.execute(sign_ins.insert().values(row))
    return secret


def sign_out(connection: Connection, secret: str) -> bool:
    """Whether there was such a sign-in."""
    return bool(connection.execute(sign_ins.delete().where(s.digest == _digest(secret))).rowcount)
