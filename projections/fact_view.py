"""The facts that stood at one position of the ledger."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any, TypeVar, cast

from sqlalchemy import ColumnElement, Connection, Row, Select, bindparam, func, select

from domain.bills import Bill
from domain.calendar import BEGINNING, END, month_end, month_of
from domain.cutover import OpeningBalances
from domain.editions import newest
from domain.events import RECORDS, EditionAdopted
from domain.facts import AccountProfile, AllocationForm, Fact, ProjectProfile
from domain.filings import TermAmendment
from domain.series import DAY_MINUTES, LONG, MAX_INTERVAL_MINUTES, Batch, MeterRead, month_at
from domain.submission import RefusedError
from domain.terms import Tariff, Utility
from projections.bulk import among, ids
from projections.index import Index
from projections.tables import LATEST, directory, facts, standing, standing_at

F = TypeVar("F", bound=Fact)

c, n = facts.c, directory.c
FACTS = select(c.position, c.name, c.body).where(standing(facts))
_AT_POSITION = FACTS.where(c.position == bindparam("ref"))
_OF_A_NOUN = FACTS.where(c.noun == bindparam("noun"), c.day.between(bindparam("first"), bindparam("last")))
_OF_OWNERS = _OF_A_NOUN.where(among(c.owner, ids("owners")))
_CLOSURES = select(c.owner, c.closes).where(among(c.owner, ids("owners")), c.closes.is_not(None), standing(facts))
_HOSTS = select(n.position, n.host_account, n.owner).where(standing(directory))
_ALL_HOSTS, _ONE_HOST = _HOSTS.where(n.noun == ProjectProfile.noun), _HOSTS.where(n.host_account == bindparam("host"))
_EARLIER_BILLS = FACTS.where(c.noun == Bill.noun, c.owner == bindparam("account"), c.identity < bindparam("start"))
_LAST_DATED = _EARLIER_BILLS.with_only_columns(c.identity).order_by(c.day.desc()).limit(1)
_DATED_SINCE = _EARLIER_BILLS.where(c.day >= bindparam("since"))
_FIRST_LONG = select(func.min(c.day)).where(
    c.noun == MeterRead.noun,
    c.owner == bindparam("account"),
    c.day.between(bindparam("first"), bindparam("last")),
    c.identity.endswith(LONG),
)


def decode_fact(position: int, name: str, body: str) -> Fact:
    fact: Fact = RECORDS[name].__pydantic_validator__.validate_json(body)
    fact.__dict__["ref"] = position  # nothing else has seen it yet, and a copy would cost as much as decoding
    return fact


def ever_recorded(connection: Connection, noun: str, owner: str) -> bool:
    """Even if it has since been voided."""
    query = select(facts.c.position).where(facts.c.noun == noun, facts.c.owner == owner)
    return connection.scalar(query.limit(1)) is not None


def in_recorded_order(rows: Iterable[Row[Any]]) -> Iterator[Fact]:
    """Sorted here: an ORDER BY would tempt the database to scan the table."""
    return (decode_fact(*row) for row in sorted(map(tuple, rows)))


class FactView:
    def __init__(self, connection: Connection, position: int = LATEST) -> None:
        self.connection = connection
        self.position = position
        self._tariffs: dict[Utility, Tariff] = {}
        self._openings: dict[str, OpeningBalances | None] = {}

    def ask(self, query: Select[Any], **values: object) -> Sequence[Row[Any]]:
        """For a query that goes by `tables.AT`."""
        return self.connection.execute(query, {"at": self.position, **values}).all()

    def where(self, *conditions: ColumnElement[bool]) -> Iterator[Fact]:
        """In recorded order."""
        return in_recorded_order(self.ask(FACTS.where(*conditions)))

    def _of(self, noun: str, owners: Iterable[str] | None, first: date, last: date) -> list[Any]:
        if owners is None:
            return list(in_recorded_order(self.ask(_OF_A_NOUN, noun=noun, first=first, last=last)))
        if not (named := list(owners)):
            return []
        return list(in_recorded_order(self.ask(_OF_OWNERS, noun=noun, first=first, last=last, owners=named)))

    def of(
        self, kind: type[F], owners: Iterable[str] | None = None, first: date = BEGINNING, last: date = END
    ) -> list[F]:
        return self._of(kind.noun, owners, first, last)

    def batches(self, noun: str, owner: str, first_month: date, last_month: date | None = None) -> list[Batch]:
        return self._of(noun, [owner], first_month, month_end(last_month or first_month))

    def reads_reaching(self, account: str, start: int, end: int) -> list[Batch]:
        """The batches that may hold a read between these minutes."""
        first = month_at(start - DAY_MINUTES)
        ((earliest,),) = self.ask(
            _FIRST_LONG, account=account, first=month_at(start - MAX_INTERVAL_MINUTES), last=first
        )
        return self.batches(MeterRead.noun, account, month_of(earliest or first), month_at(end - 1))

    def owners(self, noun: str, wanted: Iterable[str] | None = None) -> set[str]:
        query = select(facts.c.owner).distinct().where(facts.c.noun == noun, standing_at(facts, self.position))
        return set(
            self.connection.scalars(query if wanted is None else query.where(among(facts.c.owner, wanted))).all()
        )

    def form(self, ref: int) -> AllocationForm:
        return cast(AllocationForm, decode_fact(*self.ask(_AT_POSITION, ref=ref)[0]))

    @cached_property
    def projects(self) -> Mapping[str, ProjectProfile]:
        return Index(lambda name: {p.project: p for p in self.of(ProjectProfile, None if name is None else [name])})

    @cached_property
    def hosts(self) -> Mapping[str, str]:
        """The project of each host account."""

        def fetch(host: str | None) -> dict[str, str]:
            rows = self.ask(_ALL_HOSTS) if host is None else self.ask(_ONE_HOST, host=host)
            return {account: project for _, account, project in sorted(rows)}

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

    @cached_property
    def edition(self) -> int:
        """Of the calculations. A ledger that was never settled has none yet, and will take the newest."""
        edition = max((adopted.edition for adopted in self.of(EditionAdopted)), default=newest())
        if edition > newest():
            raise RefusedError(
                f"the ledger follows edition {edition} of the calculations, and this version has them up to "
                f"edition {newest()}: install a newer Hostbank"
            )
        return edition

    def tariff(self, utility: Utility) -> Tariff:
        if utility not in self._tariffs:
            amendments = [(term.day, term.term, term.value) for term in self.of(TermAmendment, [utility])]
            self._tariffs[utility] = Tariff(utility, amendments, self.edition)
        return self._tariffs[utility]

    def tariff_of(self, project: str) -> Tariff:
        return self.tariff(self.utilities[project])

    def opening(self, project: str) -> OpeningBalances | None:
        if project not in self._openings:
            self._openings[project] = next(iter(self.of(OpeningBalances, [project])), None)
        return self._openings[project]

    def closures(self, accounts: Iterable[str]) -> dict[str, date]:
        """The date of each closed account's final bill."""
        named = list(accounts)
        return dict(sorted(map(tuple, self.ask(_CLOSURES, owners=named) if named else ()), reverse=True))

    def previous_bill(self, account: str, period_start: date) -> Bill | None:
        """The account's bill for the latest period that starts before that day."""
        asked = {"account": account, "start": period_start.isoformat()}
        for (last,) in self.ask(_LAST_DATED, **asked):
            # A bill for a later period is dated after this one starts, whatever the order of billing.
            candidates = in_recorded_order(self.ask(_DATED_SINCE, since=date.fromisoformat(last), **asked))
            return cast(Bill, max(candidates, key=lambda bill: bill.identity))
        return None
