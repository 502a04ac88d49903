"""Scenarios of buy-back, shared upgrades and farms. As in net metering's, a module's tests may share one ledger."""

from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from itertools import count

from ledger.explain import sums
from ledger.explain.tree import Detail, unfold
from projections.reports.base import Scope
from tests.net_metering.scenario import Scenario
from tests.support import new_ledger
from tests.workflows.test_explain import assert_adds_up

_numbers = count()


@contextmanager
def verified_ledger(**tables):
    """It must still verify after all of its tests."""
    with new_ledger() as ledger:
        if tables:
            ledger.load(**tables)
        yield ledger
        assert {check: faults for check, faults in ledger.verify().faults.items() if faults} == {}


class ProgramScenario(Scenario):
    def __init__(self, ledger):
        super().__init__(ledger, f"{next(_numbers)}-")

    def id_of(self, name):
        return self._prefix + name

    def add(self, table, **row):
        self._add(table, **row)

    def load(self):
        """Import, and do not settle."""
        self.ledger.load(**self._tables)
        self._tables.clear()

    def own(self, report, account, *columns):
        return self.ledger.rows(report, *columns, account=self.id_of(account))

    def amounts(self, column, account="P"):
        """A column of `report credits`, by date and without zeros."""
        found = {}
        for day, cell in self.own("credits", account, "date", column):
            found[day] = found.get(day, 0) + Decimal(cell)
        return {day: amount for day, amount in found.items() if amount}

    def explained(self, day, part, account="P"):
        """The amount that `explain credit` arrives at, once each of its levels is seen to add up."""
        with self.ledger.log() as log:
            scope = Scope(log.connection, account=self.id_of(account))
            node = unfold(sums.credit(log, scope, date.fromisoformat(day), part), Detail.hours)
        assert_adds_up(node)
        return node.amount
