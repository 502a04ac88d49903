"""What only SQLite has: the files beside a ledger, and its copies."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy.exc import DBAPIError

from ledger.storage import sqlite
from tests.databases import on_sqlite
from tests.support import Ledger
from tests.tampering import sql

OPERATIONS = (Path(__file__).parents[1] / "docs/operations.md").read_text()
pytestmark = on_sqlite


def test_a_new_ledger_is_not_made_beside_the_log_of_an_old_one(hostbank, settled, tmp_path):
    shutil.copy(f"{settled.location}-wal", tmp_path / "gone.db-wal")
    done = hostbank("--db", tmp_path / "gone.db", "init")
    assert (done.status, "gone.db-wal" in done.err, (tmp_path / "gone.db").exists()) == (2, True, False)


def test_the_documented_backup_is_a_ledger_whose_readers_do_not_block_a_writer(settled, tmp_path):
    statement, copy = re.findall(r'sqlite3 hostbank.db "(.*?)"', OPERATIONS)[0], str(tmp_path / "copy.db")
    with closing(sqlite3.connect(settled.location)) as connection:
        connection.execute(statement.replace("FILE", copy))
    with closing(Ledger(tmp_path, copy)) as restored:
        assert restored.verify().passed
        restored.void.whole_import(1)
        assert sql(restored, "PRAGMA journal_mode") == [("wal",)]


def test_the_log_shrinks_again_after_a_large_write(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "CHECKPOINT_PAGES", 10)
    engine = sqlite.Sqlite(tmp_path / "large.db").engine
    for statement in ("CREATE TABLE t AS SELECT zeroblob(1000000)", "CREATE TABLE u (x)"):
        with engine.execution_options(writes=True).begin() as connection:
            connection.exec_driver_sql(statement)
    assert (tmp_path / "large.db-wal").stat().st_size < 100_000
    engine.dispose()


@pytest.mark.parametrize("said", ['near "RETURNING": syntax error', "no such table: json_each"])
def test_an_old_library_is_named_as_the_cause(tmp_path, said):
    error = DBAPIError(None, None, sqlite3.OperationalError(said))
    assert "needs SQLite 3.35" in sqlite.Sqlite(tmp_path / "old.db").cause_of(error)
