"""Finding accounts and projects by id or by name."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

from sqlalchemy import ColumnElement, select

from domain.words import folded
from projections.bulk import chunks
from projections.reports.base import Scope
from projections.tables import directory, standing_at

n = directory.c
Noun = Literal["account", "project"]


class Listing(NamedTuple):
    noun: Noun
    id: str
    name: str


def names_of(scope: Scope, noun: Noun, owners: Iterable[str]) -> dict[str, str]:
    """On the scope's day. An account's earliest row also serves the days before it."""
    names: dict[str, str] = {}
    for chunk in chunks(owners):
        query = select(n.owner, n.day, n.name).where(n.noun == noun, n.owner.in_(chunk))
        for owner, day, name in sorted(scope.connection.execute(query.where(standing_at(directory, scope.position)))):
            if day <= scope.on or owner not in names:
                names[owner] = name
    return names


def search(scope: Scope, noun: Noun, words: str, limit: int, first: str = "") -> list[Listing]:
    """Those whose id or name, present or former, holds every word. In id order."""
    wanted: list[ColumnElement[bool]] = [n.folded.contains(word) for word in folded(words).split()]
    if words.strip() and not wanted:  # punctuation alone
        wanted = [n.owner.contains(words.strip(), autoescape=True) | n.name.contains(words.strip(), autoescape=True)]
    query = select(n.owner).distinct().where(n.noun == noun, n.owner >= first, standing_at(directory, scope.position))
    owners = list(scope.connection.scalars(query.where(*wanted).order_by(n.owner).limit(limit)))
    names = names_of(scope, noun, owners)
    return [Listing(noun, owner, names[owner]) for owner in owners]


def named_exactly(scope: Scope, words: str, limit: int = 50) -> list[Listing]:
    """Those with that id, even typed with spaces or dashes; or else those with that whole name."""
    standing, bare = standing_at(directory, scope.position), re.sub(r"[\s-]", "", words)
    by_id = n.noun.in_(get_args(Noun)) & n.owner.in_([words, bare])
    found = scope.connection.execute(select(n.noun, n.owner, n.name).where(standing, by_id)).all()
    if not found and (name := folded(words)):
        ending = select(n.noun, n.owner, n.name).where(standing, n.folded.endswith(f" {name}")).limit(limit)
        found = [row for row in scope.connection.execute(ending) if folded(row.name) == name]
    return list({row[:2]: Listing(*row) for row in found}.values())
