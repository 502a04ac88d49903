import gc
import json
import shutil
from contextlib import closing
from functools import partial
from typing import NamedTuple

import pytest

from api.cli.main import main
from ledger.storage import postgres, sqlite
from tests import databases
from tests.support import Ledger
from tests.tampering import unguard


def pytest_addoption(parser):
    parser.addoption("--postgresql", action="store_true", help="keep every ledger in PostgreSQL")


def pytest_configure(config):
    databases.chosen += ["postgresql"] * config.getoption("--postgresql")
    config.add_cleanup(databases.servers.close)


@pytest.fixture(autouse=True)
def backend(request):
    databases.chosen.append(getattr(request, "param", databases.chosen[-1]))
    yield databases.chosen[-1]
    databases.chosen.pop()


def pytest_collection_finish():
    """The collector would otherwise walk every imported module thousands of times."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _migrate_once(tmp_path_factory):
    """A new ledger in this process is a copy of one that the migrations built, and does not wait for the disk."""
    blank = tmp_path_factory.mktemp("blank") / "ledger.db"
    sqlite._build(blank)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sqlite, "_engine", partial(sqlite._engine, durable=False))
        patch.setattr(sqlite, "_build", partial(shutil.copyfile, blank))
        yield


class _Statements(dict):
    """Compiled statements. Their keys start with the engine's dialect, which is the same in all but identity."""

    def get(self, key, default=None):
        return super().get((key[0].name, *key[1:]), default)

    def __setitem__(self, key, compiled):
        super().__setitem__((key[0].name, *key[1:]), compiled)


@pytest.fixture(scope="session", autouse=True)
def _compile_once():
    """Each test has new engines, which would otherwise spend a fifth of its time compiling the same statements."""
    sharing = partial(sqlite.create_engine, execution_options={"compiled_cache": _Statements()})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sqlite, "create_engine", sharing)
        patch.setattr(postgres, "create_engine", sharing)
        yield


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def own_ledger(tmp_path):
    """The one that `hostbank` uses, for a test that verifies it itself."""
    with closing(Ledger(tmp_path)) as ledger:
        yield ledger


@pytest.fixture
def ledger(own_ledger):
    """Whatever a test does to this ledger, it must still verify afterwards."""
    yield own_ledger
    if own_ledger.exists():
        assert {check: faults for check, faults in own_ledger.verify().faults.items() if faults} == {}


@pytest.fixture
def unchecked(tmp_path):
    """A ledger for tests that damage it, or that need a second one."""
    with closing(Ledger(tmp_path / "unchecked")) as ledger:
        yield ledger


@pytest.fixture
def settled(unchecked):
    unchecked.load_case("one-month")
    unchecked.settle()
    return unchecked


@pytest.fixture
def unguarded(settled):
    unguard(settled)
    return settled


@pytest.fixture
def hostbank(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder, on the `ledger` fixture's database."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOSTBANK_DB", databases.place_of(tmp_path))
    monkeypatch.setenv("HOSTBANK_KEY", str(tmp_path / "keys" / "checkpoint.key"))
    monkeypatch.setenv("HOSTBANK_ACTOR", "tester")

    def run(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return Run(exit_.value.code, *capsys.readouterr())

    return run
