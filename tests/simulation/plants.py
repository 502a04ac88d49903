"""Bugs to plant in the writers, which the simulation must find."""

from ledger import settling
from projections.projector import Projector
from tests.simulation.faults import DONE, UNAVAILABLE


def early_commit(outcome):
    """Events commit ahead of their projections."""
    write = Projector.write

    def commit_first(self, stretch):
        self._connection.exec_driver_sql("COMMIT")
        self._connection.exec_driver_sql("BEGIN")
        write(self, stretch)

    Projector.write = commit_first
    return outcome


def false_receipt(outcome):
    """A write that the storage refused is acknowledged."""
    return lambda act, store: DONE if (status := outcome(act, store)) == UNAVAILABLE else status


def no_second_look(outcome):
    """A settlement records what it worked out, whatever another has recorded meanwhile."""
    settling._outdated = lambda *_: set()
    return outcome


PLANTS = {plant.__name__: plant for plant in (early_commit, false_receipt, no_second_look)}
