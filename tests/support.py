"""A ledger for tests, fed with files in the user's own format."""

import csv
import inspect
import itertools
import tempfile
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from pathlib import Path

from api.formats.cells import cell_text
from domain.units import DOLLARS
from ledger.database import Database
from ledger.desk.adjustments import Adjustments
from ledger.event_log import EventLog
from ledger.intake import record
from ledger.settling import settle_all
from ledger.store import Store, head_of
from ledger.verifying import verify
from ledger.voiding import Voiding
from projections.reports import REPORTS
from projections.reports.base import Scope
from readers import read_paths
from readers.hints import Hints
from tests.databases import place_of

SHARED = Path(__file__).parents[2] / "shared"
CASES = Path(__file__).parent / "cases"

# The columns that must not depend on the order in which facts arrived.
RESTATED = {
    "values": ("project", "period_end", "component", "amount", "unit", "tou"),
    "bills": ("account", "period_end", "applied", "subscription_fee", "bill_credit", "billed_kwh", "cbc"),
    "balances": ("account", "project", "balance", "unit", "tou"),
    "grace": (
        "project",
        "opened_on",
        "opening_balance",
        "at_risk",
        "forfeited",
        "low_mark_on",
        "ended_on",
        "unit",
        "tou",
    ),
    "forfeitures": ("project", "date", "reason", "amount", "unit"),
    "payments": ("project", "date", "subscription_fees", "admin_fee", "paid"),
    "credits": ("account", "project", "date", "earned", "applied", "to_arrears", "paid", "returned", "charged"),
    "pools": ("pool", "date", "project_shares", "carrying_charges", "returned_banks", "credited", "closing"),
    "reads": ("account", "date", "delivered_kwh", "received_kwh"),
}


def write_table(path, table):
    """`table` is CSV text, or a list of dicts."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        if isinstance(table, str):
            file.write(inspect.cleandoc(table) + "\n")
        else:
            writer = csv.DictWriter(file, list(dict.fromkeys(name for row in table for name in row)))
            writer.writeheader()
            writer.writerows(table)
    return path


def case_rows(case, kind):
    with (CASES / case / "inputs" / f"{kind}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


class Ledger:
    def __init__(self, folder, location=None):
        self.folder = folder
        self.path = folder / "ledger.db"
        self.location = location or place_of(folder)
        self.store = Store(Database(self.location))
        self._numbers = itertools.count(1)

    def exists(self):
        return self.store.database.exists()

    def close(self):
        self.store.database.close()

    def load(self, correct=None, **tables):
        """Import tables, such as `bills=[...]`, in one go."""
        folder = self.folder / f"import-{next(self._numbers)}"
        paths = [write_table(folder / f"{name}.csv", table) for name, table in tables.items() if table]
        return self.load_paths(*paths, correct=correct)

    def load_paths(self, *paths, correct=None, **hints):
        return record(self.store, read_paths(paths, Hints(**hints)), "tester", correct)

    def load_case(self, case, *without):
        return self.load_paths(*(file for file in (CASES / case / "inputs").iterdir() if file.stem not in without))

    def settle(self, through=None):
        return settle_all(self.store, "tester", through and date.fromisoformat(through))

    @property
    def void(self):
        return Voiding(self.store, "tester", "recorded in error")

    def adjust(self, account, cents, on=None, project=None, denomination=DOLLARS):
        """Proposed by one person, and approved by another."""
        asked = Adjustments(self.store, "proposer").propose(
            account, cents, "goodwill", project, on and date.fromisoformat(on), None, denomination
        )
        return Adjustments(self.store, "approver").approve(asked.number)

    @contextmanager
    def log(self):
        with self.store.database.reading() as connection:
            yield EventLog(self.store, connection)

    def verify(self):
        return verify(self.store)

    def report(self, name, on=None, **filters):
        """Rows as the CSV shows them."""
        report = REPORTS[name]
        with self.store.database.reading() as connection:
            rows = report.rows(Scope(connection, on=on and date.fromisoformat(on), **filters))
            return [dict(zip(report.columns, map(cell_text, row), strict=True)) for row in rows]

    def rows(self, name, *columns, **filters):
        return [tuple(row[column] for column in columns) for row in self.report(name, **filters)]

    def restated(self, **filters):
        """Every report's restated columns, without rows that are all zero."""
        found = {name: self.rows(name, *columns, **filters) for name, columns in RESTATED.items()}
        for name in ("bills", "payments"):
            found[name] = [row for row in found[name] if set(row[2:]) - {"0.00", ""}]
        return found

    def event_count(self):
        with self.store.database.reading() as connection:
            return head_of(connection)


@contextmanager
def new_ledger():
    with tempfile.TemporaryDirectory() as folder, closing(Ledger(Path(folder))) as ledger:
        yield ledger


def now():
    return datetime.now(UTC)
