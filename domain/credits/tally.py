"""The postings of one decision, each with its arithmetic."""

from collections.abc import Iterable
from fractions import Fraction

from domain.postings import Book, Posting, merged
from domain.reckoning import Reckonings, Step, closed
from domain.terms import Tariff


class Tally:
    def __init__(self, account: str, tariff: Tariff) -> None:
        self._account, self._tariff = account, tariff
        self._postings: list[Posting] = []
        self._steps: dict[str, list[Step]] = {}

    def move(self, kind: str, source: Book, target: Book, rule: str, cents: int) -> int:
        """Of a bank, which explains it."""
        self._postings.append(Posting(kind, source, target, self._account, self._tariff.cite(rule), cents))
        return cents

    def post(
        self, kind: str, source: Book, target: Book, rule: str, steps: Iterable[Step], cents: int | None = None
    ) -> int:
        """A kind has one source, target and rule in a decision, and so one explanation."""
        cents, shown = closed(steps, cents)
        self._steps.setdefault(kind, []).extend(shown)
        return self.move(kind, source, target, rule, cents)

    @property
    def postings(self) -> tuple[Posting, ...]:
        return merged(self._postings)

    @property
    def reckonings(self) -> Reckonings:
        return tuple((kind, tuple(steps)) for kind, steps in self._steps.items() if steps)

    @property
    def refs(self) -> list[int]:
        return sorted({ref for steps in self._steps.values() for each in steps for ref in each.refs})


def negated(steps: Iterable[Step]) -> list[Step]:
    return [each._replace(cents=str(-Fraction(each.cents))) for each in steps]
