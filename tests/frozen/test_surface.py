"""Nothing that a release offered is removed or changes its meaning."""

import json
from functools import reduce
from operator import getitem

import pytest

from tests.frozen.surface import breaks, current, snapshot

GONE = object()
FEED = ("paths", "/v1/feed", "get")
SCHEMAS = ("components", "schemas")
SETTLE = ("commands", "hostbank settle", "options")


def test_the_surface_keeps_its_promises_and_the_snapshots_hold_all_of_it(unchecked):
    for name, now in json.loads(json.dumps(current(unchecked))).items():
        assert breaks(snapshot(name), now) == []
        assert breaks(now, snapshot(name)) == [], "`python -m tests.frozen.surface` adds what is new"


def changed(name, path, change):
    document = snapshot(name)
    parent = reduce(getitem, path[:-1], document)
    if change is GONE:
        del parent[path[-1]]
    else:
        parent[path[-1]] = change(parent[path[-1]]) if callable(change) else change
    return breaks(snapshot(name), document)


@pytest.mark.parametrize(
    ("name", "path", "change"),
    [
        ("openapi", FEED[:2], GONE),
        ("openapi", (*FEED, "parameters", 0), GONE),
        ("openapi", (*FEED, "parameters", 0, "required"), True),
        ("openapi", (*FEED, "parameters"), lambda old: [*old, {"in": "query", "name": "new", "required": True}]),
        ("openapi", (*FEED, "x-roles"), lambda old: old[1:]),
        ("openapi", (*SCHEMAS, "Verified", "properties", "passed"), GONE),
        ("openapi", (*SCHEMAS, "Verified", "properties", "passed", "type"), "string"),
        ("openapi", (*SCHEMAS, "Verified", "required"), lambda old: old[1:]),
        ("openapi", (*SCHEMAS, "ProblemDetails", "properties", "title"), GONE),
        ("openapi", (*SCHEMAS, "Verification", "required"), ["checkpoint"]),
        ("openapi", (*SCHEMAS, "Verification", "properties", "public_key", "maxLength"), 8),
        ("commands", SETTLE[:2], GONE),
        ("commands", (*SETTLE, "--through"), GONE),
        ("commands", (*SETTLE, "--workers", "default"), "2"),
        ("commands", (*SETTLE, "--workers", "max"), 8),
        ("commands", (*SETTLE, "--output", "flags"), ["--output"]),
        ("commands", (*SETTLE, "--new"), {"needed": True}),
        ("commands", (*SETTLE[:2], "arguments"), [{"needed": True}]),
        ("columns", ("reports", "bills"), lambda old: old[:-1]),
        ("columns", ("reports", "bills"), lambda old: old[::-1]),
    ],
)
def test_a_break_is_found(name, path, change):
    assert changed(name, path, change)


@pytest.mark.parametrize(
    ("name", "path", "change"),
    [
        ("openapi", ("paths", "/v1/new"), {"get": {}}),
        ("openapi", (*FEED, "description"), "Other words."),
        ("openapi", (*FEED, "parameters"), lambda old: [{"in": "query", "name": "new", "required": False}, *old]),
        ("openapi", (*SCHEMAS, "Verified", "properties", "new"), {"type": "string"}),
        ("openapi", (*SCHEMAS, "Verified", "required"), lambda old: [*old, "new"]),
        ("commands", (*SETTLE, "--new"), {"needed": False}),
        ("commands", (*SETTLE, "--workers", "max"), 800),
        ("columns", ("reports", "bills"), lambda old: [*old, "new"]),
    ],
)
def test_an_addition_is_no_break(name, path, change):
    assert changed(name, path, change) == []
