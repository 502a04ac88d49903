"""The API's reference, from its OpenAPI document. Like that, it needs no sign-in."""

import json
from collections import defaultdict
from typing import Any

from fastapi import Request, Response

from api.console.access import console_pages, identify
from api.console.visit import Frame
from api.models.problems import KINDS

pages = console_pages()
Schema = dict[str, Any]


def _resolved(schema: Schema, schemas: dict[str, Schema]) -> Schema:
    schema = next(iter(schema.get("anyOf", ())), schema)
    return schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _sample(schema: Schema, schemas: dict[str, Schema], depth: int = 0) -> Any:
    """Its example, or one put together from its parts'."""
    for each in (schema, schema := _resolved(schema, schemas)):
        if values := each.get("examples") or each.get("enum"):
            return values[0]
    if "properties" in schema:
        return {name: _sample(part, schemas, depth + 1) for name, part in schema["properties"].items()}
    if schema.get("type") == "array":
        return [_sample(schema["items"], schemas, depth + 1)] if depth < 3 else []
    return {"integer": 0, "boolean": False, "object": {}}.get(schema.get("type", ""), "…")


def _described(method: str, path: str, operation: Schema, schemas: dict[str, Schema]) -> Schema:
    def sample(part: Schema) -> str | None:
        content = part.get("content", {}).get("application/json")
        return json.dumps(_sample(content["schema"], schemas), indent=2, ensure_ascii=False) if content else None

    body, (status, reply) = operation.get("requestBody", {}), min(operation["responses"].items())
    fields = [(each["name"], each["in"], each.get("description", "")) for each in operation.get("parameters", ())]
    for media, content in body.get("content", {}).items():
        parts = _resolved(content["schema"], schemas)["properties"].items()
        fields += [(name, "body" if "json" in media else "form", part.get("description", "")) for name, part in parts]
    return {"method": method.upper(), "path": path, "fields": fields, "status": status} | {
        "about": operation.get("description", ""),
        "roles": operation.get("x-roles", ()),
        "body": sample(body),
        "reply": sample(reply),
    }


@pages.get("/docs", None)
def reference(request: Request) -> Response:
    identify(request)
    document, groups = request.app.openapi(), defaultdict(list)
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            groups[operation["tags"][0]].append(_described(method, path, operation, document["components"]["schemas"]))
    return Frame(request).render("reference", about=document["info"]["description"], groups=groups, problems=KINDS)
