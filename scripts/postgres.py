"""A PostgreSQL server of our own, in a temporary folder and on loopback, for tests, benchmarks and the simulation."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import psycopg

START_SECONDS = 120


def programs() -> Path | None:
    """HOSTBANK_POSTGRES names the folder of `initdb`, if that is neither on the path nor where Debian keeps it."""
    if named := os.environ.get("HOSTBANK_POSTGRES"):
        return Path(named)
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


class Server:
    def __init__(self, folder: Path, settings: dict[str, str]) -> None:
        if (found := programs()) is None:
            raise SystemExit("PostgreSQL's programs were not found: install them, or set HOSTBANK_POSTGRES")
        self.programs, self.folder, self.port = found, folder, free_port()
        self._password, self._numbers = secrets.token_hex(16), count(1)
        self._settings = {"listen_addresses": "127.0.0.1", "unix_socket_directories": "", **settings}
        # PostgreSQL refuses to run as root.
        self._as: dict[str, Any] = {"user": "nobody"} if hasattr(os, "geteuid") and os.geteuid() == 0 else {}
        (folder / "password").write_text(self._password)
        for path in (folder, folder / "password") if self._as else ():
            shutil.chown(path, **self._as)
        options = ["-U", "hostbank", "-A", "md5", "--pwfile", "password", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([found / "initdb", *options, "data"], cwd=folder, check=True, capture_output=True, **self._as)  # noqa: S603

    def url(self, database: str = "postgres", user: str = "hostbank", password: str = "") -> str:
        return f"postgresql://{user}:{password or self._password}@127.0.0.1:{self.port}/{database}"

    def run(self, statement: str, database: str = "postgres") -> None:
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            connection.execute(statement.encode())

    def new_database(self, options: str = "") -> str:
        self.run(f"CREATE DATABASE {(name := f'ledger_{next(self._numbers)}')} {options}")
        return self.url(name)

    def start(self) -> None:
        settings = [f"--{name}={value}" for name, value in self._settings.items()]
        command = [str(self.programs / "postgres"), "-D", "data", "-p", str(self.port), *settings]
        deadline, process = time.monotonic() + START_SECONDS, None
        while time.monotonic() < deadline:
            if process is None or process.poll() is not None:  # after a kill, its children take a moment to go
                with (self.folder / "log").open("a") as log:
                    process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log, **self._as)  # noqa: S603
                self._process = process
            with suppress(psycopg.OperationalError):
                return self.run("SELECT 1")
            time.sleep(0.05)
        raise SystemExit(f"PostgreSQL did not start:\n{(self.folder / 'log').read_text()[-2000:]}")

    def stop(self, how: int = signal.SIGQUIT) -> None:
        """SIGINT is an orderly stop. After SIGQUIT or SIGKILL, the next start recovers from the log."""
        self._process.send_signal(how)
        self._process.wait(START_SECONDS)


@contextmanager
def running(inside: Path | None = None, **settings: str) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="hostbank-postgres-", dir=inside) as folder:
        server = Server(Path(folder), settings)
        server.start()
        try:
            yield server
        finally:
            server.stop()
