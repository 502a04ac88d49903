"""What every `/v1` operation has: a bearer token, a role, known parameters, and problem details."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from fastapi import Request, Response
from fastapi.dependencies.models import Dependant
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from api.failing import problem_of
from api.guarding import GuardedRoute, Routes
from api.limits import MAX_BODY_BYTES
from api.models.problems import ProblemDetails
from api.roles import ROLES, Permission, require
from domain.submission import Problem, RefusedError, bad_option
from ledger.database import Database
from ledger.service.tokens import bearer_of

PREFIX = "/v1"
PROBLEM_JSON = "application/problem+json"
_NONE_SENT = "send `Authorization: Bearer TOKEN`; `hostbank token create` makes one"


def is_api(scope: Scope) -> bool:
    return bool(scope["path"].startswith(f"{PREFIX}/") or scope["path"] == PREFIX)


def problem_response(problem: ProblemDetails, headers: dict[str, str] | None = None) -> Response:
    usual = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}.get(problem.status, {})
    return Response(problem.model_dump_json(), problem.status, usual | (headers or {}), PROBLEM_JSON)


class BearerGate:
    """Stands before the routes, so that nothing under `/v1` can be left open."""

    def __init__(self, app: ASGIApp, database: Database) -> None:
        self._app, self._database = app, database

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and is_api(scope):
            try:
                self._identify(scope)
            except (HTTPException, RefusedError) as error:
                await problem_response(problem_of(Request(scope), error))(scope, receive, send)
                return
        await self._app(scope, receive, send)

    def _identify(self, scope: Scope) -> None:
        """On the event loop: it reads one indexed row, and a reader never waits for a writer."""
        header = next((value for name, value in scope["headers"] if name == b"authorization"), b"")
        scheme, _, secret = header.decode("latin-1").partition(" ")
        if scheme.lower() != "bearer":
            raise HTTPException(401, _NONE_SENT)
        caller = scope["state"]["caller"] = bearer_of(self._database, secret.strip())
        if caller is None:
            raise HTTPException(401, "the token is unknown, has expired or was revoked")


def _query_names(dependant: Dependant) -> set[str]:
    return {field.alias for field in dependant.query_params}.union(*map(_query_names, dependant.dependencies))


class Operation(GuardedRoute):
    needs: Permission

    def __init__(
        self, path: str, endpoint: Callable[..., Any], needs: Permission, max_bytes: int, **options: Any
    ) -> None:
        name = options.pop("name", endpoint.__name__)
        extra: dict[str, Any] = {"security": [{"bearer": []}], "x-roles": list(ROLES[needs])}
        extra |= {"x-max-bytes": max_bytes} if max_bytes else {}
        super().__init__(path, endpoint, needs, max_bytes, name=name, operation_id=name, openapi_extra=extra, **options)

    @cached_property
    def _parameters(self) -> set[str]:
        return _query_names(self.dependant)

    async def admit(self, request: Request) -> None:
        require(request.scope["state"]["caller"], self.needs)
        # A misspelt `known_at` would give today's figures, and a made-up `dry_run` would record.
        if not request.scope["query_string"]:
            return
        given = request.query_params
        if twice := next((name for name in given if len(given.getlist(name)) > 1), None):
            raise bad_option(twice, "it is given more than once")
        if unknown := sorted(given.keys() - self._parameters):
            known = ", ".join(sorted(self._parameters)) or "none"
            raise RefusedError(*(Problem(f"there is no such parameter; it takes {known}", option=n) for n in unknown))


def operations(tag: str) -> Routes:
    return Routes(Operation, MAX_BODY_BYTES, PREFIX, tags=[tag])
