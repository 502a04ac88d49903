"""Any failure of a request as problem details, whichever door then shows it."""

from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from api import logs
from api.limits import MAX_FILES, MAX_PROBLEMS
from api.models.problems import KINDS, Flaw, Kind, ProblemDetails
from api.parsing import as_text
from domain.submission import RefusedError, UnavailableError

EXPECTED = (RefusedError, RequestValidationError, HTTPException)
_BY_STATUS: dict[int, Kind] = {status: kind for kind, (status, _) in reversed(KINDS.items())}
_CAUSES = {
    "missing": "it is missing",
    "extra_forbidden": "there is no such field",
    "model_attributes_type": "it must be a JSON object, sent as application/json",
}


def _flaw(error: Any) -> Flaw:
    where, *steps = error["loc"]
    cause = _CAUSES.get(error["type"]) or str(error["msg"]).removeprefix("Value error, ").replace(
        "Input should", "it must"
    )
    if error["type"] == "string_pattern_mismatch" and "[0-9]{1,1" in cause:
        cause = 'it must be a plain decimal number, such as "1234.50"'
    if where != "body":
        return Flaw(detail=as_text(cause), parameter=as_text(str(steps[0])) if steps else None)
    if steps[:1] == ["fact"] and len(steps) > 2:
        del steps[1]  # the kind of fact, which is no step in the body
    pointer = "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps)
    return Flaw(detail=as_text(cause if steps else f"the body: {cause}"), pointer=as_text(pointer))


def invalid_body(error: ValidationError) -> RequestValidationError:
    return RequestValidationError([{**each, "loc": ("body", *each["loc"])} for each in error.errors()])


def problem_of(request: Request, error: Exception | None) -> ProblemDetails:
    """None for a failure that was not expected."""
    state = request.scope["state"]
    request_id = state["request_id"]
    if isinstance(error, UnavailableError):
        logs.error("the ledger cannot be used", request_id=request_id, cause=error.cause)
    if isinstance(error, RefusedError):
        return ProblemDetails.of_refusal(error, request_id, state.get("one_row", False))
    if isinstance(error, HTTPException):
        if error.detail.startswith("Too many files"):  # the form parser's own limit
            return ProblemDetails.of("refused", f"an upload takes up to {MAX_FILES} files: zip them", request_id)
        return ProblemDetails.of(_BY_STATUS.get(error.status_code, "malformed"), as_text(error.detail), request_id)
    if not isinstance(error, RequestValidationError):
        return ProblemDetails.of("failed", "The server's log has the cause, under this request's id", request_id)
    errors = error.errors()
    if errors[0]["type"] == "json_invalid":
        place = f"at character {errors[0]['loc'][-1]}: {errors[0]['ctx']['error']}"
        return ProblemDetails.of("malformed", f"the body is not JSON, {place}", request_id)
    return ProblemDetails.of("refused", [_flaw(each) for each in errors[:MAX_PROBLEMS]], request_id, len(errors))
