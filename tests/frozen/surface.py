"""The promised commands, columns and operations. `python -m tests.frozen.surface` adds what is new to the snapshots."""

import json
import re
from enum import EnumType
from inspect import signature
from pathlib import Path
from typing import get_args

from typer.main import get_command

from api.cli.main import app
from api.server import create_app
from projections.reports import REPORTS
from readers.layouts import FILE_LAYOUTS
from tests.support import new_ledger

SNAPSHOTS = Path(__file__).parent / "surface"
_WORDING = {"description", "summary", "title", "example", "examples", "info", "tags"}
# Their keys are names, which may be added to. Any other new key, such as a limit, changes what was there.
_NAMES = {
    "paths",
    "schemas",
    "properties",
    "responses",
    "content",
    "headers",
    "commands",
    "options",
    "reports",
    "files",
}
_MAY_GROW = {"enum", "x-roles", "choices", "flags", "anyOf", "optional"}
_METHODS = {"get", "post", "put", "patch", "delete"}


def _parameter(command, parameter):
    """From our own annotation, since Typer's description of a type changes with its version."""
    declared = signature(command.callback).parameters[parameter.name]
    kind, info = get_args(declared.annotation)[:2]
    many = "list" in str(kind)
    while get_args(kind):
        kind = get_args(kind)[0]
    if isinstance(kind, EnumType):
        described = {"choices": [choice.value for choice in kind]}
    else:
        described = {"type": kind.__name__, "min": info.min, "max": info.max}
    default = None if parameter.required or declared.default is None else str(declared.default)
    return described | {"needed": parameter.required, "default": default, "many": many}


def _commands(command, name):
    for part, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {part}")
    arguments = [_parameter(command, each) for each in command.params if each.param_type_name == "argument"]
    options = {
        max(each.opts, key=len): {"flags": each.opts, **_parameter(command, each)}
        for each in command.params
        if each.param_type_name == "option"
    }
    yield name, {"arguments": arguments, "options": options}


def current(ledger):
    ledger.store.database.create()
    files = {
        f"{layout.name}: {' '.join(layout.required)}": {
            "optional": [c for c in layout.columns if c not in layout.required]
        }
        for layout in FILE_LAYOUTS
    }
    return {
        "openapi": create_app(ledger.store.database).openapi(),
        "commands": {"commands": dict(_commands(get_command(app), "hostbank"))},
        "columns": {"reports": {name: list(report.columns) for name, report in REPORTS.items()}, "files": files},
    }


def snapshot(name):
    return json.loads((SNAPSHOTS / f"{name}.json").read_text(encoding="utf-8"))


def _needed(part):
    return isinstance(part, dict) and (part.get("needed") or part.get("required") is True)


class _Comparison:
    def __init__(self, document):
        """A reply may promise more fields. A request may not demand more."""
        schemas = document.get("components", {}).get("schemas", {})
        operations = [operation for methods in document.get("paths", {}).values() for operation in methods.values()]
        reach, self._asked = [operation.get("requestBody") for operation in operations], set()
        while new := set(re.findall(r"schemas/([\w-]+)", json.dumps(reach))) - self._asked:
            self._asked |= new
            reach = [schemas[name] for name in new]

    def breaks(self, old, new, path=()):
        key, place = path[-1] if path else "", " > ".join(path)
        keyword = len(path) < 2 or path[-2] not in _NAMES
        if isinstance(old, dict) and isinstance(new, dict):
            yield from self._objects(old, new, path, keyword and key in _NAMES)
        elif isinstance(old, list) and isinstance(new, list):
            yield from self._lists(old, new, path)
        elif old != new and not (key.startswith("max") and old and new and new > old):
            yield f"{place} was {old!r}, and is {new!r}"

    def _objects(self, old, new, path, names):
        for key in {**old, **new}:
            place = " > ".join((*path, key))
            if key in _WORDING and not names:
                continue
            if key not in new:
                yield f"{place} is gone"
            elif key in old:
                yield from self.breaks(old[key], new[key], (*path, key))
            elif _needed(new[key]) or not (names or key in _METHODS):
                yield f"{place} is new, and binds callers"

    def _lists(self, old, new, path):
        key, place = path[-1], " > ".join(path)
        if key == "parameters":
            by_name = [{f"{each['in']} {each['name']}": each for each in side} for side in (old, new)]
            yield from self._objects(*by_name, path, names=True)
        elif key in _MAY_GROW or key == "required":
            yield from (f"{place} lost {each!r}" for each in old if all(any(self.breaks(each, n, path)) for n in new))
            if key == "required" and self._asked & set(path):
                yield from (f"{place} gained {each!r}" for each in new if each not in old)
        else:  # columns and arguments keep their places
            yield from (f"{place} lost {each!r}" for each in old[len(new) :])
            yield from (f"{place} needs one more" for each in new[len(old) :] if _needed(each))
            for number, pair in enumerate(zip(old, new, strict=False)):
                yield from self.breaks(*pair, (*path, str(number)))


def breaks(old, new):
    """Each way in which a program written against `old` could fail on `new`."""
    return list(_Comparison(new).breaks(old, new))


def main():
    SNAPSHOTS.mkdir(exist_ok=True)
    with new_ledger() as ledger:
        documents = current(ledger)
    for name, now in documents.items():
        path = SNAPSHOTS / f"{name}.json"
        if path.exists() and (found := breaks(snapshot(name), now)):
            raise SystemExit("\n".join(found))
        path.write_text(json.dumps(now, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
