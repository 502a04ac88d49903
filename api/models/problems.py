"""Problem details (RFC 9457)."""

import re
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from api.limits import MAX_PROBLEMS
from api.models.base import Rule, Told, example
from api.parsing import as_text
from api.roles import ForbiddenError
from domain.submission import ConflictError, NotFoundError, Problem, RefusedError, UnavailableError
from ledger.service.replies import KeyReusedError

Kind = Literal[
    "malformed", "unauthorized", "forbidden", "not-found", "wrong-method", "conflict", "too-large", "refused",
    "key-reused", "failed", "interrupted", "unavailable",
]  # fmt: skip
KINDS: dict[Kind, tuple[int, str]] = {
    "malformed": (400, "The body cannot be read"),
    "unauthorized": (401, "A good token is needed"),
    "forbidden": (403, "Your role does not allow this"),
    "not-found": (404, "Not found"),
    "wrong-method": (405, "This route does not take that method"),
    "conflict": (409, "The ledger as it stands does not allow this"),
    "too-large": (413, "The request is too large"),
    "refused": (422, "The request was refused"),
    "key-reused": (422, "The idempotency key belongs to another request"),
    "failed": (500, "Hostbank failed"),
    "interrupted": (500, "The job kept being interrupted"),
    "unavailable": (503, "The ledger cannot be used just now"),
}
_BY_ERROR: dict[type[RefusedError], Kind] = {
    ForbiddenError: "forbidden",
    NotFoundError: "not-found",
    ConflictError: "conflict",
    KeyReusedError: "key-reused",
}
_LIST = re.compile(r"request [\w-]+/(\w+)")  # the source of rows that came as JSON


class Flaw(Told):
    """One thing that is wrong, with its place as far as it has one."""

    detail: str
    rule: Rule | None = None
    pointer: str | None = Field(None, examples=["/bills/0/period_end"])
    """A JSON pointer into the body."""
    parameter: str | None = None
    """The parameter or field at fault, or the one that would help."""
    file: str | None = None
    row: int | None = None
    column: str | None = None

    @classmethod
    def of(cls, problem: Problem, one_row: bool = False) -> "Flaw":
        """With `one_row`, the body is itself the row."""
        flaw = cls(detail=as_text(problem.cause), rule=problem.rule, parameter=problem.option)
        if listed := _LIST.fullmatch(problem.file or ""):
            steps = [] if one_row else [listed[1], *([problem.row - 1] if problem.row else [])]
            flaw.pointer = "".join(f"/{step}" for step in (*steps, problem.column) if step is not None)
        else:
            flaw.file, flaw.row, flaw.column = problem.file, problem.row, problem.column
        return flaw

    def __str__(self) -> str:
        if self.file is None and (place := self.pointer or self.parameter):
            return f"{place}: {self.detail}"
        return str(Problem(self.detail, self.file, self.row, self.column))


class ProblemDetails(Told):
    model_config = example(
        {
            "type": "/docs#refused", "title": KINDS["refused"][1], "status": 422, "rule": "26.B.1.a.iv",
            "detail": "/projects/0/host_account: account 02001000001 also hosts maple-ridge: a project has a meter of "
            "its own (Rule 26.B.1.a.iv)",
            "request_id": "3f9c2b7e5d1a4c08", "errors": [], "error_count": 1,
        }
    )  # fmt: skip

    type: str
    title: str
    status: int
    detail: str
    rule: Rule | None
    request_id: str
    errors: list[Flaw]
    error_count: int
    """`errors` holds the first 1,000."""

    @classmethod
    def of(cls, kind: Kind, flaws: Sequence[Flaw] | str, request_id: str, count: int = 0) -> "ProblemDetails":
        flaws = [Flaw(detail=flaws)] if isinstance(flaws, str) else flaws
        (status, title), count = KINDS[kind], count or len(flaws)
        return cls(
            type=f"/docs#{kind}",
            title=title,
            status=status,
            detail=str(flaws[0]) + f" (and {count - 1:,} more)" * (count > 1),
            rule=next((flaw.rule for flaw in flaws if flaw.rule), None),
            request_id=request_id,
            errors=list(flaws[:MAX_PROBLEMS]),
            error_count=count,
        )

    @classmethod
    def of_refusal(cls, error: RefusedError, request_id: str, one_row: bool = False) -> "ProblemDetails":
        if isinstance(error, UnavailableError):  # where the ledger lies is no business of a client's
            return cls.of("unavailable", error.cause, request_id)
        flaws = [Flaw.of(problem, one_row) for problem in error.problems[:MAX_PROBLEMS]]
        return cls.of(_BY_ERROR.get(type(error), "refused"), flaws, request_id, len(error.problems))
