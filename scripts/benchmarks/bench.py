"""What the benchmarks share: new ledgers, timers, and the line of a result."""

import gc
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import mkdtemp
from typing import NamedTuple

from ledger.database import Database
from ledger.intake import record
from ledger.settling import settle_all
from ledger.store import Store
from readers import read_paths
from scripts.benchmarks.load import Load
from scripts.postgres import Server

# A child starts with its parent's peak memory, so a small process stands between.
_MEASURING = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(os.waitstatus_to_exitcode(status), usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


class Result(NamedTuple):
    what: str
    figure: float
    unit: str
    detail: str
    most: float | None = None
    least: float | None = None

    def __str__(self) -> str:
        target, met = "", True
        if self.most is not None:
            target, met = f"≤ {self.most:,g}", self.figure <= self.most
        elif self.least is not None:
            target, met = f"≥ {self.least:,g}", self.figure >= self.least
        verdict = ("met" if met else "MISSED") if target else ""
        return f"{self.what:52}{self.figure:10,.2f} {self.unit:9}{target:8}{verdict:8}{self.detail}"


class Run(NamedTuple):
    seconds: float
    peak_mib: float  # of its largest process


def process(*command: str | Path, statuses: tuple[int, ...] = (0,)) -> Run:
    started = time.perf_counter()
    measured = [sys.executable, "-S", "-c", _MEASURING, *command]
    done = subprocess.run(measured, capture_output=True, text=True, check=True)  # noqa: S603
    seconds, (status, peak) = time.perf_counter() - started, map(int, done.stdout.split())
    if status not in statuses or done.stderr:
        raise SystemExit(f"{command[0]} failed with status {status}:\n{done.stderr}")
    return Run(seconds, peak / 2**20)


def hostbank(ledger: str | Path, *arguments: str | Path) -> Run:
    return process(sys.executable, "-m", "api.cli", "--db", ledger, *arguments, statuses=(0, 1))


def timed(work: Callable[[], object]) -> float:
    gc.collect()
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(rounds: int, *sides: Callable[[], float]) -> list[float]:
    """Each side's median. They alternate, so that a machine's slow spell falls on all of them."""
    return [median(times) for times in zip(*([side() for side in sides] for _ in range(rounds)), strict=True)]


@dataclass(frozen=True)
class Bench:
    folder: Path
    server: Server | None  # None for SQLite
    percent: int  # of the full size
    workers: int

    def scaled(self, count: int, least: int = 1) -> int:
        return max(least, count * self.percent // 100)

    def new_folder(self) -> Path:
        return Path(mkdtemp(dir=self.folder))

    def new_place(self) -> str:
        return self.server.new_database() if self.server else str(self.new_folder() / "ledger.db")


class Growing:
    """A ledger that this process takes from month to month, so that starting a process does not blur a ratio."""

    def __init__(self, bench: Bench, store: Store, load: Load) -> None:
        self.store, self.load, self.months, self._folder = store, load, 0, bench.new_folder() / "month"

    def import_month(self) -> float:
        self.load.write_month(self.months, 130, self._folder)
        seconds = timed(lambda: record(self.store, read_paths([self._folder]), "benchmark"))
        shutil.rmtree(self._folder)
        self.months += 1
        return seconds

    def settle(self) -> float:
        def work() -> None:
            if (settled := settle_all(self.store, "benchmark").settled) != len(self.load.accounts):
                raise SystemExit(f"month {self.months} settled {settled:,} of {len(self.load.accounts):,} bills")

        return timed(work)

    def close_month(self) -> float:
        return self.import_month() + self.settle()

    def grow_to(self, months: int) -> "Growing":
        while self.months < months:
            self.close_month()
        return self


@contextmanager
def growing(bench: Bench, projects: int, months: int, satellites: int = 300) -> Iterator[Growing]:
    with closing(Database(bench.new_place())) as database:
        yield Growing(bench, Store(database), Load(projects, satellites)).grow_to(months)
