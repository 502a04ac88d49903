"""Aggregates: a stream of events, folded into every version of every fact that it holds."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from domain.events import Event, FactVoided
from domain.facts import Fact


@dataclass(frozen=True)
class Aggregate:
    kind: ClassVar[str]

    id: str
    version: int
    facts: tuple[Event[Fact], ...]  # not voided, in recorded order

    @classmethod
    def fold(cls, aggregate: Self | None, events: Iterable[Event[Any]]) -> Self | None:
        facts = {event.position: event for event in aggregate.facts} if aggregate else {}
        last = None
        for last in events:
            if isinstance(last.body, Fact):
                facts[last.position] = last
            elif isinstance(last.body, FactVoided) and last.supersedes is not None:
                del facts[last.supersedes]
        return cls(last.originator_id, last.originator_version, tuple(facts.values())) if last else aggregate

    def versions(self, noun: str, identity: str) -> list[Event[Fact]]:
        """Oldest first. The last one stands."""
        return [event for event in self.facts if (event.body.noun, event.body.identity) == (noun, identity)]


class Account(Aggregate):
    """Profiles, meter reads, bills and the closure, with the decisions on a satellite's bills."""

    kind = "account"


class Project(Aggregate):
    """The profile, forms, elections and the switch, with verdicts and the decisions on the host's bills."""

    kind = "project"


class UtilityFilings(Aggregate):
    """Rates, peak hours, calls and amended terms."""

    kind = "utility"


class ZonePrices(Aggregate):
    kind = "zone"


AGGREGATES: dict[str, type[Aggregate]] = {
    aggregate.kind: aggregate for aggregate in (Account, Project, UtilityFilings, ZonePrices)
}
