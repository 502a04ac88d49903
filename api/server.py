"""One FastAPI application with both doors, and running it."""

import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from api import console, logs
from api.failing import EXPECTED, problem_of
from api.http import health
from api.http.operations import BearerGate, is_api, problem_response
from api.http.routes import OPERATIONS
from api.http.schema import document
from api.observing import Metrics, Observing
from api.service import Service
from domain.submission import RefusedError
from ledger.database import Database

STOPPING_SECONDS = 10  # for requests under way


def _answer(request: Request, error: Exception | None = None) -> Response:
    if is_api(request.scope) and isinstance(error, HTTPException) and error.detail == "Not Found":
        error = HTTPException(404, "there is no operation at this path; /docs lists them")
    problem = problem_of(request, error)
    if is_api(request.scope) or request.scope["path"] == "/readyz":
        return problem_response(problem, dict(error.headers or {}) if isinstance(error, HTTPException) else None)
    return console.problem_page(request, problem)


def create_app(database: Database) -> FastAPI:
    service, metrics = Service(database), Metrics()
    metrics.registry.register(health.LedgerCollector(service))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with service.jobs.running():
            yield

    app = FastAPI(
        title="Hostbank",
        version=version("hostbank"),
        lifespan=lifespan,
        docs_url=None,  # FastAPI's pages load their scripts from the internet; the console has its own
        redoc_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},  # it would pass on URLs and bodies
    )
    app.state.service, app.state.metrics = service, metrics
    app.router.routes += [*OPERATIONS, *health.router.routes, *console.ROUTES]
    app.openapi = cache(partial(document, app))  # type: ignore[method-assign]
    for expected in EXPECTED:
        app.add_exception_handler(expected, _answer)
    app.add_middleware(BearerGate, database=database)
    app.add_middleware(Observing, metrics=metrics, failed=_answer)
    return app


def listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address[:2], family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise RefusedError(f"cannot listen on {host}, port {port}: {cause}. --host and --port name another") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run(app: FastAPI, listener: socket.socket, log_requests: bool = True) -> None:
    logs.log_to_standard_error(log_requests)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=STOPPING_SECONDS,
    )
    server = uvicorn.Server(config)
    app.state.service.is_stopping = lambda: server.should_exit
    server.run([listener])
