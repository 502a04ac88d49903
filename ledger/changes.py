"""The facts that have been recorded, superseded or voided since a settlement last looked."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import Any, TypeVar, get_args

from sqlalchemy import Connection, Result, Select, bindparam, case, func, literal_column, select, union_all

from domain.bills import Bill
from domain.calendar import BEGINNING
from domain.cutover import OpeningBalances
from domain.events import EditionAdopted
from domain.facts import AccountProfile, AllocationForm, Fact, ProjectProfile
from domain.filings import TermAmendment
from domain.requests import Request
from domain.terms import Utility
from projections.bulk import among, ids
from projections.fact_view import FactView, in_recorded_order
from projections.tables import Position, facts, tenures

F = TypeVar("F", bound=Fact)
Marks = Iterator[tuple[str, date]]
f, m, _AFTER = facts.c, tenures.c, bindparam("after", type_=Position)
_CHANGED = union_all(
    select(f.noun, f.owner, f.day).where(f.position > _AFTER),
    select(f.noun, f.owner, f.day).where(f.until > _AFTER, f.position + 0 <= _AFTER),
).subquery()
c = _CHANGED.c
# The concatenation keeps the database on the ranges of positions, and off the index of all history.
_NOUN = c.noun.concat(literal_column("''"))
_ANY, _DAYS = select(c.day).limit(1), select(_NOUN, c.owner, func.min(c.day)).group_by(_NOUN, c.owner)
_IS_BILL = _NOUN.in_([literal_column(f"'{Bill.noun}'")])
_BILL_DAYS, _OTHER_DAYS = _DAYS.where(_IS_BILL), _DAYS.where(~_IS_BILL)
_FIRST_BILL = select(func.min(c.day)).where(_IS_BILL)
_VERSIONS = select(f.position, f.name, f.body).where(
    f.noun == bindparam("noun"),
    among(f.owner, ids("owners")),
    f.day >= bindparam("first"),
    (f.position + 0 > _AFTER) | (f.until + 0 > _AFTER),
)
_FIRST_BILLED = (
    select(m.project, func.min(case((c.day > m.from_day, c.day), else_=m.from_day), type_=m.from_day.type))
    .where(m.account == c.owner, _IS_BILL, m.until.is_(None))
    .group_by(m.project)
)


def earliest(marks: Iterable[tuple[str, date]]) -> dict[str, date]:
    return dict(sorted(marks, reverse=True))


class Changes:
    """The facts recorded, superseded or voided after a position."""

    def __init__(self, connection: Connection, after: int) -> None:
        self._connection, self._after = connection, after

    def _ask(self, query: Select[Any], **values: object) -> Result[Any]:
        return self._connection.execute(query, {"after": self._after, **values})

    def __bool__(self) -> bool:
        return self._ask(_ANY).first() is not None

    @cached_property
    def _days(self) -> dict[str, dict[str, date]]:
        found: dict[str, dict[str, date]] = defaultdict(dict)
        for noun, owner, day in self._ask(_OTHER_DAYS).all():
            found[noun][owner] = day
        return found

    def satellite_bills(self) -> Marks:
        """For each project, the first changed bill of an account that it has ever listed."""
        yield from self._ask(_FIRST_BILLED).tuples()

    def days(self, noun: str) -> Mapping[str, date]:
        """The earliest changed day of each owner."""
        if noun == Bill.noun:  # the most by far, and only the programs ask
            return {owner: day for _, owner, day in self._ask(_BILL_DAYS).all()}
        return self._days[noun]

    def of(self, kind: type[F]) -> list[F]:
        """Both the versions that came and those that went."""
        days = self.days(kind.noun)
        return self._versions(kind.noun, days, min(days.values(), default=None))

    def bills(self, accounts: Collection[str]) -> list[Bill]:
        return self._versions(Bill.noun, accounts, self._ask(_FIRST_BILL).scalar())

    def _versions(self, noun: str, owners: Collection[str], first: date | None) -> list[Any]:
        return list(in_recorded_order(self._ask(_VERSIONS, noun=noun, owners=owners, first=first))) if first else []

    @property
    def redefined(self) -> set[str]:
        """The projects whose profile or opening balances changed, which can change everything."""
        return self.days(ProjectProfile.noun).keys() | self.days(OpeningBalances.noun).keys()

    @property
    def amended(self) -> Collection[str]:
        """The utilities whose terms or calculations changed, which can change everything too."""
        return get_args(Utility) if self.days(EditionAdopted.noun) else self.days(TermAmendment.noun).keys()

    def rosters(self, view: FactView) -> dict[str, date]:
        """The day from which each project's tenures must be worked out again."""
        marks = [*self.days(AllocationForm.noun).items()]
        marks += [(r.project, r.day) for r in self.of(Request) if r.request in ("switch", "unenrol")]
        marks += [(project, BEGINNING) for project in self.redefined]
        marks += [(project, BEGINNING) for project, utility in view.utilities.items() if utility in self.amended]
        marks += [(view.hosts[host], BEGINNING) for host in self.days(AccountProfile.noun) if host in view.hosts]
        return earliest(marks)
