"""A seed's story: years of facts that come late, twice or wrong, with corrections, voids and settlements between."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from functools import partial
from random import Random
from typing import NamedTuple

from domain.calendar import add_months
from domain.submission import NotFoundError
from domain.units import DOLLARS
from ledger.desk.adjustments import Adjustments
from ledger.intake import record
from ledger.replay import rebuild
from ledger.settling import settle_all
from ledger.voiding import Voiding
from projections import case_view
from projections.tables import imports
from readers import read_paths
from tests.net_portfolios import NetPortfolio
from tests.portfolios import Portfolio
from tests.program_portfolios import ProgramPortfolio
from tests.support import write_table

KINDS = (Portfolio, NetPortfolio, ProgramPortfolio)
MONTHLY = {"reads": "received_kwh", "bills": "delivery_charges", "relief": "kw"}  # each with the figure that is wrong
WAVES = 6


class Act(NamedTuple):
    name: str
    do: Callable
    repeatable: bool = True  # or else an operator first looks whether it went through


Step = list[Act]  # in any order, or all at once, they come to the same, provided that the last is done again


def _import(paths, reason, store):
    record(store, read_paths(paths), "simulation", reason)


def _void_import(name, store):
    with store.database.reading() as connection:
        found = connection.execute(imports.select().where(imports.c.files.contains(f"/{name}/"))).all()
    if not found:
        raise NotFoundError(f"{name} recorded nothing")
    Voiding(store, "simulation", "in error").whole_import(min(row.import_no for row in found))


def _approve(store):
    with store.database.reading() as connection:
        last = case_view.next_number(connection, "adjustment") - 1
    Adjustments(store, "approver").approve(last)


class Story:
    """It stands in for a ledger before a portfolio's `meddle`, and notes what is done to it."""

    def __init__(self, seed, folder, months):
        self.rng, self.steps, self._folder, self._imports = Random(seed), [], folder, []
        self.portfolio = KINDS[seed % len(KINDS)](seed, months)
        self.void = self
        standing, waves = self._waves()
        self.steps.append([self._importing(standing)])
        self.steps.append([self._settling()])
        for wave in waves:
            parts = [self._importing(part, "came wrong") for part in wave if part]
            self.steps.append([*parts, self._settling(self.rng.choice((None, None, self.portfolio.day())))])
            self._interlude()
        self.steps.append([self._settling()])

    def _waves(self):
        """Each wave has two parts, of different accounts."""
        rng, tables = self.rng, self.portfolio.tables
        first = min(row["period_start"] for row in tables["bills"])
        ends = [str(add_months(first, self.portfolio.months * wave // WAVES)) for wave in range(1, WAVES)]
        waves = [(defaultdict(list), defaultdict(list)) for _ in range(WAVES)]
        for kind, column in MONTHLY.items():
            for row in tables.get(kind, ()):
                day = str(row.get("billed_on") or row.get("start") or row["event_start"])
                due, part = sum(day >= end for end in ends), int(row["account"]) % 2
                comes = rng.randrange(due, WAVES) if rng.random() < 0.1 else due
                waves[comes][part][kind].append(row)
                if comes > due and rng.random() < 0.5:
                    waves[due][part][kind].append(row | {column: 2 * row[column] + 1})
        return {kind: rows for kind, rows in tables.items() if kind not in MONTHLY}, waves

    def _interlude(self):
        rng, before = self.rng, len(self.steps)
        self.portfolio.meddle(self, rng)
        if rng.random() < 0.3:
            self.portfolio.adjust_by_hand(self, rng)
            del self.steps[before + 3 :]
        if rng.random() < 0.4:
            self.steps.append([rng.choice(self._imports)])  # a duplicate
        if rng.random() < 0.3:
            self.steps.append([Act("rebuild", rebuild)])
        self.steps.append([self._settling()])

    def _importing(self, tables, reason=None):
        name = f"import-{len(self._imports) + 1}"
        paths = [write_table(self._folder / name / f"{kind}.csv", rows) for kind, rows in tables.items() if rows]
        self._imports.append(Act(name, partial(_import, paths, reason)))
        return self._imports[-1]

    @staticmethod
    def _settling(through=None):
        return Act("settle", lambda store: settle_all(store, "simulation", through))

    def _once(self, name, do):
        self.steps.append([Act(name, do, repeatable=False)])

    def load(self, correct, **tables):
        self.steps.append([self._importing(tables, correct)])

    def fact(self, *named):
        self._once("void", lambda store: Voiding(store, "simulation", "in error").fact(*named))

    def whole_import(self, number):
        self._once("void an import", partial(_void_import, f"import-{number}"))

    def adjust(self, account, amount, on, project, denomination=DOLLARS):
        asked = (account, amount, "goodwill", project, date.fromisoformat(on), None, denomination)
        self._once("propose", lambda store: Adjustments(store, "proposer").propose(*asked))
        self._once("approve", _approve)
