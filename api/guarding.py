"""Routes that cannot be declared without saying who may use them, and how much they may send."""

from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.types import Message

from api.roles import Permission

F = TypeVar("F", bound=Callable[..., Any])
Handler = Callable[[Request], Coroutine[Any, Any, Response]]


class GuardedRoute(APIRoute):
    """`admit` runs before any of the body is read."""

    def __init__(
        self, path: str, endpoint: Callable[..., Any], needs: Permission | None, max_bytes: int, **options: Any
    ) -> None:
        self.needs, self.max_bytes = needs, max_bytes
        super().__init__(path, endpoint, **options)

    async def admit(self, request: Request) -> None:
        raise NotImplementedError

    async def check_body(self, request: Request) -> None:
        """Runs once the body's size is capped."""

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            await self.admit(request)
            if request.method == "POST":
                request = self._capped(request)
                await self.check_body(request)
            return await handle(request)

        return guarded

    def _capped(self, request: Request) -> Request:
        """Refuses by the stated length at once, and by the bytes themselves if none was stated."""
        most = f"{self.max_bytes // 2**20} MiB" if self.max_bytes >= 2**20 else f"{self.max_bytes // 2**10} KiB"
        too_large, received = HTTPException(413, f"this takes up to {most}: send it in parts"), 0
        stated = request.headers.get("content-length", "")
        if stated.isdecimal() and (len(stated) > 18 or int(stated) > self.max_bytes):
            raise too_large

        async def receive() -> Message:
            nonlocal received
            message = await request.receive()
            if (received := received + len(message.get("body", b""))) > self.max_bytes:
                raise too_large
            return message

        return Request(request.scope, receive)


class Routes:
    """Collects one module's routes."""

    def __init__(self, kind: type[GuardedRoute], max_bytes: int, prefix: str = "", **options: Any) -> None:
        self._kind, self._max_bytes, self._prefix, self._options = kind, max_bytes, prefix, options
        self.routes: list[GuardedRoute] = []

    def get(self, path: str, needs: Permission | None = "read", **options: Any) -> Callable[[F], F]:
        return self._add("GET", path, needs, 0, options)

    def post(self, path: str, needs: Permission | None, max_bytes: int = 0, **options: Any) -> Callable[[F], F]:
        return self._add("POST", path, needs, max_bytes or self._max_bytes, options)

    def _add(
        self, method: str, path: str, needs: Permission | None, max_bytes: int, options: dict[str, Any]
    ) -> Callable[[F], F]:
        def add(endpoint: F) -> F:
            whole = self._options | options | {"methods": [method]}
            self.routes.append(self._kind(self._prefix + path, endpoint, needs, max_bytes, **whole))
            return endpoint

        return add
