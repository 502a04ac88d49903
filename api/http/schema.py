"""The OpenAPI document: FastAPI's, with the token and the problem details that every operation shares."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from api.http.operations import PROBLEM_JSON
from api.models.problems import KINDS, ProblemDetails

DESCRIPTION = (
    "Amounts are decimal strings. Lists come in pages. Errors are RFC 9457 problem details. Long work answers 202 with "
    "a job. Every write takes an `Idempotency-Key`. `x-roles` names the roles that may call an operation."
)
_SCHEMAS = "#/components/schemas/"


def _problems(path: str, method: str, operation: dict[str, Any]) -> list[int]:
    if "security" not in operation:
        return [503] if path == "/readyz" else []
    return [401, 403, 404, 409, 422, 503, *([400, 413] if method == "post" else [])]


def document(app: FastAPI) -> dict[str, Any]:
    whole = get_openapi(title=app.title, version=app.version, description=DESCRIPTION, routes=app.routes)
    schemas = whole["components"]["schemas"]
    for name in ("HTTPValidationError", "ValidationError"):
        del schemas[name]
    whole["components"]["securitySchemes"] = {
        "bearer": {"type": "http", "scheme": "bearer", "description": "From `hostbank token create`."}
    }
    titles = dict(reversed(KINDS.values()))
    content = {PROBLEM_JSON: {"schema": {"$ref": _SCHEMAS + ProblemDetails.__name__}}}
    for path, methods in whole["paths"].items():
        for method, operation in methods.items():
            for status in sorted(_problems(path, method, operation)):
                operation["responses"][str(status)] = {"description": titles[status], "content": content}
    return whole
