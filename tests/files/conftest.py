from decimal import Decimal
from itertools import count

import pytest

from api.cli.terminal import flag_of
from domain.calendar import BEGINNING, END, time_text
from domain.series import standing_reads
from domain.submission import RefusedError
from projections.fact_view import FactView

ACCOUNTS = "account,name,utility,service_class\n001,Home,RGE,SC1\n002,Shop,RGE,SC2\n900,Host,RGE,SC2"
PROJECT = {
    "project": "ridge", "name": "Ridge", "host_account": "900", "program": "cdg", "compensation": "value_stack",
    "technology": "solar", "ac_kw": 100, "zone": "GENESE", "voltage": "primary", "eligible_on": "2020-01-01",
    "interconnected_on": "2021-01-01",
}  # fmt: skip


def said(problems):
    return "\n".join(f"{problem}{flag_of(problem)}" for problem in problems)


class Desk:
    """A ledger with two customers and a host, into which files are imported."""

    def __init__(self, ledger):
        self.ledger, self._numbers = ledger, count(1)
        ledger.load(accounts=ACCOUNTS, projects=[PROJECT])

    def file(self, content, name="file.csv"):
        if hasattr(content, "exists"):
            return content
        path = self.ledger.folder / f"given-{next(self._numbers)}" / name
        path.parent.mkdir()
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def take(self, *contents, **options):
        """Returns the warnings."""
        self.result = self.ledger.load_paths(*map(self.file, contents), **options)
        return said(self.result.warnings)

    def refuse(self, *contents, **options):
        """Returns the errors. Nothing may have been recorded."""
        before = self.ledger.event_count()
        with pytest.raises(RefusedError) as error:
            self.take(*contents, **options)
        assert self.ledger.event_count() == before
        return said(error.value.problems)

    def intervals(self, account="001"):
        with self.ledger.store.database.reading() as connection:
            batches = FactView(connection).batches("reads", account, BEGINNING, END.replace(year=2199))
        return [read for read, _ in standing_reads(batches).items()]

    def reads(self, account="001"):
        """(start without its year, minutes, delivered, received)."""
        return [(time_text(read.start)[5:], *read[1:4]) for read in self.intervals(account)]

    def totals(self, account="001"):
        """By the reads report: delivered, received, reads."""
        rows = self.ledger.report("reads", account=account)
        return tuple(sum(Decimal(list(row.values())[column]) for row in rows) for column in (2, 3, 4))

    def facts(self, kind):
        with self.ledger.store.database.reading() as connection:
            return FactView(connection).of(kind)


@pytest.fixture
def desk(ledger):
    return Desk(ledger)
