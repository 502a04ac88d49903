from contextlib import closing
from random import Random

import pytest

from tests.portfolios import Portfolio
from tests.service.site import Site
from tests.support import Ledger


@pytest.fixture
def empty(ledger):
    with closing(Site(ledger)) as site:
        yield site


@pytest.fixture
def site(empty):
    """On the one-month case, settled."""
    empty.ledger.load_case("one-month")
    empty.ledger.settle()
    return empty


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """Several programs, with corrections, voids and manual adjustments. Tests only read it."""
    with closing(Ledger(tmp_path_factory.mktemp("mixed"))) as ledger:
        portfolio, rng = Portfolio(9, 26), Random(9)
        ledger.load(**portfolio.tables)
        ledger.settle()
        first_settled = ledger.event_count()
        portfolio.adjust_by_hand(ledger, rng)
        for _ in range(5):
            portfolio.meddle(ledger, rng)
            ledger.settle()
        with closing(Site(ledger)) as site:
            site.accounts = sorted({row["account"] for row in portfolio.tables["accounts"]})
            site.projects = sorted(row["project"] for row in portfolio.tables["projects"])
            site.first_settled = first_settled
            yield site
