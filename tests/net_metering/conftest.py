from itertools import count

import pytest

from tests.net_metering.scenario import RATES, Scenario, rate_rows
from tests.support import new_ledger

_numbers = count()


@pytest.fixture(scope="module")
def shared():
    """One ledger for a module. It must still verify after all of its tests."""
    with new_ledger() as ledger:
        ledger.load(rates=rate_rows(RATES))
        yield ledger
        assert {check: faults for check, faults in ledger.verify().faults.items() if faults} == {}


@pytest.fixture
def s(shared):
    return Scenario(shared, f"{next(_numbers)}-")


@pytest.fixture
def bare(ledger):
    """A ledger of its own, without rates."""
    return Scenario(ledger)
