"""What a ledger may store, in a form that does not depend on the libraries' versions."""

from typing import Annotated, Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from domain.events import RECORDS, Event
from ledger.service import tables as service
from ledger.store import EVENTS
from projections import tables


def _shape(kind, named):
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _shape(parts[0], named)
    if origin is Literal:
        return "|".join(sorted(map(repr, parts)))
    if origin:
        inner = [_shape(part, named) for part in parts]
        return f"[{', '.join(inner)}]" if origin in (tuple, list, dict) else "|".join(sorted(inner))
    if isinstance(kind, type) and (issubclass(kind, BaseModel) or hasattr(kind, "_fields")):
        name = getattr(kind, "stored_as", kind.__name__)
        if name not in named:
            named[name] = []  # it may hold itself
            named[name] = [f"{field}: {_shape(each, named)}" for field, each in _fields(kind).items()]
        return name
    return "..." if kind is ... else kind.__name__


def _fields(kind):
    if not issubclass(kind, BaseModel):
        return get_type_hints(kind)
    kind.model_rebuild()
    return {name: field.annotation for name, field in kind.model_fields.items() if not field.exclude}


def stored_shapes():
    named = {}
    for kind in (Event, *RECORDS.values()):
        _shape(kind, named)
    for table in (EVENTS, *tables.metadata.sorted_tables, *service.metadata.sorted_tables):
        named[f"table {table.name}"] = list(table.columns.keys())
    return dict(sorted(named.items()))
