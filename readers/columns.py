"""A list of like items as columns, which pickle several times quicker than the items do one by one."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any, cast

from pydantic import BaseModel

_NOTHING_ELSE = {"__pydantic_private__": None, "__pydantic_extra__": None}
Packed = tuple[type | None, Any]


def packed(items: Sequence[Any]) -> Packed:
    kind = type(items[0])
    if len(set(map(type, items))) > 1 or len(set(map(id, items[:8]))) == 1:  # pickle stores one object once
        return None, items
    if kind is Decimal:
        return kind, " ".join(map(str, items))
    if issubclass(kind, BaseModel):
        return kind, packed([item.__dict__ for item in items])
    if kind is dict and len(set(map(tuple, items))) == 1 and items[0]:
        return kind, (tuple(items[0]), _columns([item.values() for item in items]))
    if issubclass(kind, tuple) and len(set(map(len, items))) == 1 and 0 < len(items[0]) < len(items):
        return kind, _columns(items)
    return None, items


def _columns(rows: Sequence[Any]) -> list[Packed]:
    return [packed(column) for column in zip(*rows, strict=True)]


def unpacked(kind: type | None, content: Any) -> Sequence[Any]:
    if kind is None:
        return content  # type: ignore[no-any-return]
    if kind is Decimal:
        return list(map(Decimal, content.split()))
    if issubclass(kind, BaseModel):
        return [_revived(kind, fields) for fields in unpacked(*content)]
    if kind is dict:
        return list(map(dict, map(zip, repeat(content[0]), _rows(content[1]))))
    return list(map(tuple.__new__, repeat(cast(Any, kind)), _rows(content)))


def _rows(columns: list[Packed]) -> Any:
    return zip(*(unpacked(*column) for column in columns), strict=True)


def _revived(kind: type[BaseModel], fields: dict[str, Any]) -> BaseModel:
    model = kind.__new__(kind)
    model.__setstate__({"__dict__": fields, "__pydantic_fields_set__": set(), **_NOTHING_ELSE})
    return model
