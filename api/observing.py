"""Around every request: its id, the headers that every reply has, a log line and the metrics."""

import re
import secrets
import time
from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api import logs

POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    b"content-security-policy": POLICY.encode(),
    b"cache-control": b"no-store",
    b"x-content-type-options": b"nosniff",
    b"referrer-policy": b"same-origin",
}
_GIVEN_ID = re.compile(rb"[0-9a-fA-F-]{8,64}")  # too narrow for a token or a name
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter("hostbank_requests", "Requests.", ["method", "route", "status"], registry=registry)
        self.seconds = Histogram("hostbank_request_seconds", "Time to answer.", ["method", "route"], registry=registry)


class Observing:
    def __init__(self, app: ASGIApp, metrics: Metrics, failed: Callable[[Request], Response]) -> None:
        self._app, self._metrics, self._failed = app, metrics, failed

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), 0
        given = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
        request_id = given.decode() if _GIVEN_ID.fullmatch(given) else secrets.token_hex(8)
        state = scope["state"] = {"request_id": request_id, "caller": None}
        # Routes match the path as it was sent, so that an id may hold a slash.
        scope["path"] = scope["raw_path"].partition(b"?")[0].decode("ascii", "replace")

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, own = message["status"], message.get("headers", [])
                named = {name for name, _ in own}
                usual = [header for header in _HEADERS.items() if header[0] not in named]
                message["headers"] = [*own, *usual, (b"x-request-id", request_id.encode())]
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except Exception as error:  # noqa: BLE001
            logs.error("request failed", request_id=request_id, **logs.failure_fields(error))
            if not status:
                await self._failed(Request(scope))(scope, receive, send_with_headers)
        finally:
            self._note(scope, status, time.perf_counter() - started, **state)

    def _note(
        self, scope: Scope, status: int, seconds: float, request_id: str, caller: tuple[int] | None, **_: object
    ) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route = getattr(scope.get("route"), "path", "none")  # its pattern, which names no account
        self._metrics.requests.labels(method, route, status).inc()
        self._metrics.seconds.labels(method, route).observe(seconds)
        token, ms = caller and caller[0], round(1000 * seconds, 1)
        logs.info(
            "request", request_id=request_id, method=method, route=route, status=status, ms=ms, token_number=token
        )
