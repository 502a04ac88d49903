"""One project's month, against stock `eventsourcing`: load each aggregate from the repository, credit it, and save."""

from collections.abc import Iterator
from contextlib import closing
from datetime import date
from typing import Any
from uuid import UUID

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

from domain.calendar import add_months
from scripts.benchmarks.bench import Bench, Result, growing, in_turns, timed
from scripts.benchmarks.load import FIRST

ROUNDS = 7


class Account(Aggregate):
    def __init__(self) -> None:
        self.bank_cents = self.charges_cents = 0

    @event("Billed")
    def bill(self, billed_on: str, charges_cents: int) -> None:
        self.charges_cents = charges_cents

    @event("Credited")
    def credit(self, billed_on: str, earned_cents: int, applied_cents: int) -> None:
        self.bank_cents += earned_cents - applied_cents


class _Stock:
    """It values nothing, hashes nothing, and keeps no read model."""

    def __init__(self, bench: Bench, accounts: int, months: int) -> None:
        place = bench.new_place()
        url = place.replace("postgresql:", "postgresql+psycopg:") if bench.server else f"sqlite:///{place}"
        self._application: Application[Any] = Application(
            {"PERSISTENCE_MODULE": "eventsourcing_sqlalchemy", "SQLALCHEMY_URL": url}
        )
        self._month, made = months, [Account() for _ in range(accounts)]
        self._ids: list[UUID] = [account.id for account in made]
        for month in range(months):
            for account in made:
                account.bill(str(add_months(FIRST, month)), 11_000)
                _credit(account, add_months(FIRST, month))
        self._application.save(*made)

    def close(self) -> None:
        self._application.close()

    def _load(self) -> list[Account]:
        return [self._application.repository.get(each) for each in self._ids]

    def month(self) -> float:
        day, self._month, billed = add_months(FIRST, self._month), self._month + 1, self._load()
        for account in billed:
            account.bill(str(day), 11_000)
        self._application.save(*billed)
        return timed(lambda: self._application.save(*(_credit(account, day) for account in self._load())))


def _credit(account: Account, day: date) -> Account:
    account.credit(str(day), 9_000, min(account.charges_cents, account.bank_cents + 9_000))
    return account


def project(bench: Bench) -> Iterator[Result]:
    with growing(bench, 1, 0) as ledger:

        def settling() -> float:
            ledger.import_month()
            return ledger.settle()

        for months in (bench.scaled(24), bench.scaled(60)):
            ledger.grow_to(months)
            with closing(_Stock(bench, len(ledger.load.accounts), ledger.months)) as stock:
                what = f"settling one project's month, after {ledger.months}"
                ours, theirs = in_turns(ROUNDS, settling, stock.month)
            yield Result(
                what, theirs / ours, "× faster", f"{1000 * ours:.0f} ms against {1000 * theirs:,.0f} ms", least=15
            )
