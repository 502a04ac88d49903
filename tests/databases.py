"""Which database a test's ledgers are kept in.

SQLite by default. A test marked `both` runs on PostgreSQL too, and `pytest --postgresql` runs every test there.
"""

from contextlib import ExitStack
from functools import cache
from hashlib import sha256

import pytest

from scripts import postgres

both = pytest.mark.parametrize("backend", ["sqlite", "postgresql"], indirect=True)
on_postgresql = pytest.mark.parametrize("backend", ["postgresql"], indirect=True)
on_sqlite = pytest.mark.parametrize("backend", ["sqlite"], indirect=True)

servers = ExitStack()
chosen = ["sqlite"]  # the last one counts


@cache
def server():
    """Its data is thrown away, so it need not wait for the disk."""
    if postgres.programs() is None:
        pytest.skip("PostgreSQL is not installed; HOSTBANK_POSTGRES names the folder of its programs")
    return servers.enter_context(postgres.running(fsync="off", autovacuum="off"))


def place_of(folder):
    if chosen[-1] == "sqlite":
        return str(folder / "ledger.db")
    schema = f"s{sha256(bytes(folder)).hexdigest()[:16]}"
    server().run(f"CREATE SCHEMA IF NOT EXISTS {schema}")
    return f"{server().url()}?options=-csearch_path%3D{schema}"
