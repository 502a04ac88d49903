"""The facts that stood at one position of the ledger."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cache, cached_property
from typing import Any, TypeVar, cast

from sqlalchemy import ColumnElement, Connection, Row, Select, bindparam, func, select

from domain.bills import Bill
from domain.calendar import BEGINNING, END, month_end, month_of
from domain.cutover import OpeningBalances
from domain.events import RECORDS
from domain.facts import AccountProfile, AllocationForm, Fact, ProjectProfile
from domain.filings import TermAmendment
from domain.series import DAY_MINUTES, LONG, MAX_INTERVAL_MINUTES, Batch, MeterRead, month_at
from domain.terms import Tariff, Utility
from projections.bulk import among, ids
from projections.index import Index
from projections.tables import LATEST, Position, directory, facts, standing_at

F = TypeVar("F", bound=Fact)

_AT = bindparam("at", type_=Position)
_CLOSURES = select(facts.c.owner, facts.c.closes).where(
    among(facts.c.owner, ids("owners")), facts.c.closes.is_not(None), standing_at(facts, _AT)
)


def decode_fact(position: int, name: str, body: str) -> Fact:
    fact: Fact = RECORDS[name].__pydantic_validator__.validate_json(body)
    fact.__dict__["ref"] = position  # nothing else has seen it yet, and a copy would cost as much as decoding
    return fact


def ever_recorded(connection: Connection, noun: str, owner: str) -> bool:
    """Even if it has since been voided."""
    query = select(facts.c.position).where(facts.c.noun == noun, facts.c.owner == owner)
    return connection.scalar(query.limit(1)) is not None


def _in_recorded_order(rows: Iterable[Row[Any]]) -> Iterator[Fact]:
    """Sorted here: an ORDER BY would tempt the database to scan the table."""
    return (decode_fact(*row) for row in sorted(map(tuple, rows)))


@cache
def _of_a_noun(by_owner: bool) -> Select[Any]:
    """The commonest query. Building it costs more than running it."""
    c = facts.c
    wanted = (c.noun == bindparam("noun"), c.day.between(bindparam("first"), bindparam("last")))
    query = select(c.position, c.name, c.body).where(standing_at(facts, _AT), *wanted)
    return query.where(among(c.owner, ids("owners"))) if by_owner else query


class FactView:
    def __init__(self, connection: Connection, position: int = LATEST) -> None:
        self.connection = connection
        self.position = position
        self._tariffs: dict[Utility, Tariff] = {}
        self._openings: dict[str, OpeningBalances | None] = {}

    def where(self, *conditions: ColumnElement[bool]) -> Iterator[Fact]:
        """In recorded order."""
        c = facts.c
        query = select(c.position, c.name, c.body).where(standing_at(facts, self.position), *conditions)
        return _in_recorded_order(self.connection.execute(query))

    def _of(self, noun: str, owners: Iterable[str] | None, first: date, last: date) -> list[Any]:
        query = _of_a_noun(owners is not None)
        wanted = {"at": self.position, "noun": noun, "first": first, "last": last}
        asked = wanted if owners is None else wanted | {"owners": (named := list(owners))}
        return list(_in_recorded_order(self.connection.execute(query, asked).all())) if owners is None or named else []

    def of(
        self, kind: type[F], owners: Iterable[str] | None = None, first: date = BEGINNING, last: date = END
    ) -> list[F]:
        return self._of(kind.noun, owners, first, last)

    def batches(self, noun: str, owner: str, first_month: date, last_month: date | None = None) -> list[Batch]:
        return self._of(noun, [owner], first_month, month_end(last_month or first_month))

    def reads_reaching(self, account: str, start: int, end: int) -> list[Batch]:
        """The batches that may hold a read between these minutes."""
        c, first = facts.c, month_at(start - DAY_MINUTES)
        earlier = c.day.between(month_at(start - MAX_INTERVAL_MINUTES), first)
        long = (c.noun == MeterRead.noun, c.owner == account, earlier, c.identity.endswith(LONG))
        earliest = self.connection.scalar(select(func.min(c.day)).where(*long))
        return self.batches(MeterRead.noun, account, month_of(earliest or first), month_at(end - 1))

    def owners(self, noun: str, wanted: Iterable[str] | None = None) -> set[str]:
        query = select(facts.c.owner).distinct().where(facts.c.noun == noun, standing_at(facts, self.position))
        return set(
            self.connection.scalars(query if wanted is None else query.where(among(facts.c.owner, wanted))).all()
        )

    def form(self, ref: int) -> AllocationForm:
        return cast(AllocationForm, next(self.where(facts.c.position == ref)))

    @cached_property
    def projects(self) -> Mapping[str, ProjectProfile]:
        return Index(lambda name: {p.project: p for p in self.of(ProjectProfile, None if name is None else [name])})

    @cached_property
    def hosts(self) -> Mapping[str, str]:
        """The project of each host account."""
        c = directory.c

        def fetch(host: str | None) -> dict[str, str]:
            wanted = c.noun == ProjectProfile.noun if host is None else c.host_account == host
            query = select(c.position, c.host_account, c.owner).where(wanted, standing_at(directory, self.position))
            return {account: project for _, account, project in sorted(self.connection.execute(query).tuples())}

        return Index(fetch)

    def host_of(self, project: str | None) -> list[str]:
        """None, if it is not on file."""
        return [self.projects[project].host_account] if project and project in self.projects else []

    def profiles(self, accounts: Iterable[str]) -> dict[str, list[AccountProfile]]:
        """Each account's rows, oldest first."""
        found = defaultdict(list)
        for profile in sorted(self.of(AccountProfile, accounts), key=lambda profile: profile.day):
            found[profile.account].append(profile)
        return dict(found)

    @cached_property
    def utilities(self) -> Mapping[str, Utility]:
        """The utility of each project, which is its host account's."""

        def fetch(name: str | None) -> dict[str, Utility]:
            hosts = self.hosts if name is None else dict.fromkeys(self.host_of(name), name)
            profiles = self.profiles(hosts)
            return {project: profiles[host][0].utility for host, project in hosts.items()}

        return Index(fetch)

    def tariff(self, utility: Utility) -> Tariff:
        if utility not in self._tariffs:
            amendments = [(term.day, term.term, term.value) for term in self.of(TermAmendment, [utility])]
            self._tariffs[utility] = Tariff(utility, amendments)
        return self._tariffs[utility]

    def opening(self, project: str) -> OpeningBalances | None:
        if project not in self._openings:
            self._openings[project] = next(iter(self.of(OpeningBalances, [project])), None)
        return self._openings[project]

    def closures(self, accounts: Iterable[str]) -> dict[str, date]:
        """The date of each closed account's final bill."""
        rows = self.connection.execute(_CLOSURES, {"at": self.position, "owners": list(accounts)})
        return dict(sorted(rows.tuples(), reverse=True))

    def previous_bill(self, account: str, period_start: date) -> Bill | None:
        """The account's bill for the latest period that starts before that day."""
        c = facts.c
        earlier = (c.noun == Bill.noun, c.owner == account, c.identity < period_start.isoformat())
        query = select(c.identity).where(*earlier, standing_at(facts, self.position))
        last = self.connection.scalar(query.order_by(c.day.desc()).limit(1))
        if last is None:
            return None
        # A bill for a later period is dated after this one starts, whatever the order of billing.
        candidates = self.where(*earlier, c.day >= date.fromisoformat(last))
        return cast(Bill, max(candidates, key=lambda bill: bill.identity))
