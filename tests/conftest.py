from contextlib import closing

import pytest

from tests.support import Ledger


@pytest.fixture
def ledger(tmp_path):
    """Whatever a test does to this ledger, it must still verify afterwards."""
    with closing(Ledger(tmp_path)) as ledger:
        yield ledger
        if ledger.path.exists():
            assert {check: faults for check, faults in ledger.verify().faults.items() if faults} == {}


@pytest.fixture
def unchecked(tmp_path):
    """A ledger for tests that damage it, or that need a second one."""
    with closing(Ledger(tmp_path / "unchecked")) as ledger:
        yield ledger
