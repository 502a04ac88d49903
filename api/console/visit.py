"""One request for a page: its two dates, its links, and the forms that it posts."""

import secrets
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, TypeVar
from urllib.parse import urlencode

from anyio import to_thread
from fastapi import Depends, Path, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import BaseModel, ValidationError
from sqlalchemy import Connection

from api.console.access import csrf_of, identify, secret_of
from api.console.rendering import segment, templates
from api.failing import invalid_body, problem_of
from api.limits import MAX_NUMBER
from api.models.problems import ProblemDetails
from api.parsing import one_of, parse_day, parse_moment
from api.roles import Permission, may
from api.service import Call, TheCall
from api.viewing import Pager, View
from domain.submission import RefusedError, bad_option
from domain.units import UNITS, Unit

T = TypeVar("T")
Numbered = Annotated[int, Path(ge=1, le=MAX_NUMBER)]

ROWS = 50  # on a page of a list
_DATES = ("on", "known_at")
_DONE = {
    "opened": "The dispute is open.",
    "noted": "Your note was added.",
    "closed": "The dispute is closed.",
    "proposed": "The adjustment was proposed. A second person must approve it.",
    "approved": "The adjustment was approved and posted.",
    "declined": "The adjustment was declined.",
}


class Next(BaseModel):
    """Where the browser goes after a write."""

    address: str


def address(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given, safe='@:')}" if given else path


def parsed(parser: Callable[[str], T], name: str, text: str) -> T:
    try:
        return parser(text.strip())
    except ValueError as error:
        raise bad_option(name, str(error)) from None


@dataclass
class Frame:
    """What surrounds every page."""

    request: Request
    problem: ProblemDetails | None = None
    form: dict[str, str] = field(default_factory=dict)  # as posted, so that a refusal loses no typing

    def __post_init__(self) -> None:
        self.path: str = self.request.scope["path"]
        self.query = {name: value for name, value in self.request.query_params.items() if value}
        self.done = _DONE.get(self.query.pop("done", ""))
        self.caller = self.request.scope["state"]["caller"]
        self.csrf = csrf_of(secret_of(self.request))

    @property
    def is_past(self) -> bool:
        return any(name in self.query for name in _DATES)

    def may(self, permission: Permission) -> bool:
        return may(self.caller, permission)

    def can_act(self, permission: Permission) -> bool:
        """A view of the past offers no forms, since they would act on the present."""
        return self.may(permission) and not self.is_past

    def once(self) -> str:
        """A form's idempotency key, so that a double click records once."""
        return secrets.token_hex(12)

    def link(self, path: str, **query: object) -> str:
        """It keeps the two dates."""
        return address(path, **({name: self.query.get(name) for name in _DATES} | query))

    def here(self, **changes: object) -> str:
        return address(self.path, **{**self.query, "cursor": None, "page": None, **changes})

    def account(self, account: str, part: str = "", **query: object) -> str:
        return self.link(f"/accounts/{segment(account)}{part}", **query)

    def project(self, project: str, part: str = "", **query: object) -> str:
        return self.link(f"/projects/{segment(project)}{part}", **query)

    def explain(self, figure: str, **query: object) -> str:
        return self.link(f"/explain/{figure}", **query)

    def render(self, template: str, **values: Any) -> Response:
        status = self.problem.status if self.problem else 200
        return HTMLResponse(templates.get_template(f"{template}.html").render(v=self, **values), status)


class Visit(Frame):
    def __init__(self, call: Call) -> None:
        super().__init__(call.request)
        self.call = call
        self.view = View(self.given("on", parse_day), self.given("known_at", parse_moment))

    def given(self, name: str, parser: Callable[[str], T]) -> T | None:
        return parsed(parser, name, self.query[name]) if name in self.query else None

    @property
    def unit(self) -> Unit | None:
        return self.given("unit", one_of(*UNITS))

    def needed(self, name: str, parser: Callable[[str], T]) -> T:
        if (value := self.given(name, parser)) is None:
            raise bad_option(name, "it is missing")
        return value

    @property
    def pager(self) -> Pager:
        filters = sorted(pair for pair in self.query.items() if pair[0] != "cursor")
        return Pager(f"{self.path} {filters}", ROWS, self.query.get("cursor"))

    def page_of(self, rows: Sequence[T]) -> dict[str, Any]:
        """The template's values for one page of a list that is already worked out."""
        last = max(1, -(-len(rows) // ROWS))
        number = min(max(self.given("page", whole_number) or 1, 1), last)
        return {"rows": rows[(number - 1) * ROWS : number * ROWS], "page": number, "pages": last}

    def posted(self, name: str, parser: Callable[[str], T]) -> T | None:
        """None if it was left blank."""
        text = self.form.get(name, "")
        return parsed(parser, name, text) if text.strip() else None

    def posted_day(self, name: str) -> date | None:
        return self.posted(name, parse_day)

    async def act(
        self, write: Callable[[Connection], str], again: Callable[[], Response], at: str, digest: str = ""
    ) -> Response:
        """`write` returns where to go next. If it is refused, `again` shows the page at `at` with the cause."""
        asked = f"{self.path} {sorted(self.form.items())} {digest}"
        try:
            # The key covers what was typed, so that going back and changing it is a new request.
            key = f"console {csrf_of(asked)}" if self.form.get("once") else None
            then, _ = await self.call.write_once(Next, lambda c: Next(address=write(c)), key, asked)
        except (RefusedError, ValidationError) as error:
            self.problem = problem_of(
                self.request, invalid_body(error) if isinstance(error, ValidationError) else error
            )
            self.path = at
            return await to_thread.run_sync(again)
        self.call.service.jobs.wake()
        return RedirectResponse(then.address, 303)


def whole_number(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise ValueError(f"{text[:60]!r} is not a whole number")
    return int(text)


async def _visit(call: TheCall) -> AsyncIterator[Visit]:
    try:
        visit = Visit(call)
        if call.request.method == "POST":
            fields = (await call.request.form()).items()
            visit.form = {name: value.replace("\r\n", "\n") for name, value in fields if isinstance(value, str)}
        yield visit
    finally:
        await call.request.close()


TheVisit = Annotated[Visit, Depends(_visit)]


def problem_page(request: Request, problem: ProblemDetails) -> Response:
    if problem.status == 401:
        query = request.scope["query_string"].decode("ascii", "replace")
        wanted = request.scope["path"] + f"?{query}" * bool(query) if request.method == "GET" else "/"
        return RedirectResponse(address("/sign-in", next=wanted if wanted != "/" else None), 303)
    with suppress(RefusedError):
        identify(request)
    frame = Frame(request, problem)
    frame.path = frame.path if request.method == "GET" and frame.path[:2] not in ("//", "/\\") else "/"
    return frame.render("problem")
