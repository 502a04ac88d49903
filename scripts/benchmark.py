"""Import and settle one month for 100 projects of 300 satellites, on SQLite, through the command line.

    .venv/bin/python scripts/benchmark.py [--projects N] [--satellites N] [--months N]

The first month also records the accounts and the first forms. In each later one, 2% of the members move to
another host. The baseline writes that month's events, already serialised, with a raw `executemany`.
"""

import argparse
import os
import platform
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import closing
from datetime import date
from pathlib import Path
from random import Random

from api.sample import rows
from domain.calendar import DAY, add_months, month_end

FIRST = date(2022, 1, 1)
MOVING_PERCENT = 2
TARGET_ACCOUNTS_A_SECOND = 1_000


class Load:
    def __init__(self, projects: int, satellites: int) -> None:
        self.rng = Random(8)  # noqa: S311
        self.hosts = {f"p{number:04}": f"09{number:09}" for number in range(projects)}
        self.members = {
            project: [f"01{number:04}{member:05}" for member in range(satellites)]
            for number, project in enumerate(self.hosts)
        }
        self.accounts = [*self.hosts.values(), *(account for members in self.members.values() for account in members)]

    def _forms(self, received_on: date) -> list[rows.Row]:
        forms = (
            rows.form(project, received_on, dict.fromkeys(members, 1)) for project, members in self.members.items()
        )
        return [row for form in forms for row in form]

    def _move_members(self) -> None:
        leaving = {project: len(members) * MOVING_PERCENT // 100 for project, members in self.members.items()}
        movers = [
            members.pop(self.rng.randrange(len(members)))
            for project, members in self.members.items()
            for _ in range(leaving[project])
        ]
        self.rng.shuffle(movers)
        for project, members in self.members.items():
            members += [movers.pop() for _ in range(leaving[project])]

    def write_month(self, month: int, months: int, folder: Path) -> None:
        rng, first = self.rng, add_months(FIRST, month)
        tables: dict[str, list[rows.Row]] = defaultdict(list)
        if month == 0:
            terms = ("cdg", "value_stack", "solar", 2000, "GENESE", "primary", date(2019, 6, 3), FIRST, 1)
            tables["accounts"] += [(account, f"Account {account}", "RGE", "SC1", "") for account in self.accounts]
            tables["projects"] += [(project, project, host, *terms) for project, host in self.hosts.items()]
            tables["rates"] += rows.rates(rng, "RGE", FIRST, months)
            tables["allocations"] += self._forms(FIRST - 90 * DAY)
            tables["requests"] += [(p, FIRST - 90 * DAY, "net_crediting", "", 10) for p in list(self.hosts)[::2]]
        else:
            self._move_members()
            tables["allocations"] += self._forms(first)
        tables["prices"] += rows.day_ahead_prices(rng, "GENESE", first, month_end(first))
        for host in self.hosts.values():
            tables["reads"] += rows.solar_reads(rng, host, 2000, first, month_end(first))
        for number, account in enumerate(self.accounts):
            cycle = 0 if number < len(self.hosts) else 1 + number % 20
            tables["bills"] += rows.monthly_bills(rng, account, 11_000, first + cycle * DAY, 1, final=False)
        folder.mkdir()
        for kind, table in tables.items():
            (folder / f"{kind}.csv").write_text(rows.csv_text(kind, table), encoding="utf-8")


def hostbank(ledger: Path, *arguments: str | Path) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-m", "api.cli", "--db", ledger, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)  # noqa: S603
    if done.returncode not in (0, 1) or done.stderr:
        raise SystemExit(f"hostbank {arguments[0]} failed:\n{done.stdout}{done.stderr}")
    return time.perf_counter() - started


def raw_insert(ledger: Path, after: int, scratch: Path) -> tuple[float, int, int]:
    """(seconds, the last position, satellite bills settled) for the events after a position."""
    with closing(sqlite3.connect(ledger)) as source:
        events = source.execute("SELECT * FROM events WHERE id > ? ORDER BY id", (after,)).fetchall()
    with closing(sqlite3.connect(scratch)) as target:
        target.execute("PRAGMA journal_mode = WAL")
        target.execute(
            "CREATE TABLE e (id INTEGER PRIMARY KEY, stream, version, name, state, UNIQUE (stream, version))"
        )
        started = time.perf_counter()
        with target:
            target.executemany("INSERT INTO e VALUES (?, ?, ?, ?, ?)", events)
        seconds = time.perf_counter() - started
    return seconds, events[-1][0], len({event[1] for event in events if event[3] == "account.bill_settled.v1"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in (("projects", 100), ("satellites", 300), ("months", 4)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    load, position, slowest = Load(options.projects, options.satellites), 0, 0.0
    satellites = options.projects * options.satellites
    print(f"{len(load.accounts):,} accounts; {os.cpu_count()} cores, {platform.machine()}, ", end="")
    print(f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}")
    print("month  import s  settle s  accounts/s  × raw insert  × month 2")
    with tempfile.TemporaryDirectory() as scratch:
        ledger, totals = Path(scratch, "ledger.db"), []
        for month in range(options.months):
            folder = Path(scratch, f"month-{month + 1}")
            load.write_month(month, options.months, folder)
            importing, settling = hostbank(ledger, "import", folder), hostbank(ledger, "settle")
            raw, position, settled = raw_insert(ledger, position, folder / "raw.db")
            if settled != satellites:
                raise SystemExit(f"month {month + 1} settled {settled:,} of {satellites:,} satellites")
            totals.append(total := importing + settling)
            slowest, growth = max(slowest, total), f"{total / totals[1]:.2f}" if month else "-"
            rate = len(load.accounts) / total
            print(f"{month + 1:5}  {importing:8.1f}  {settling:8.1f}  {rate:10,.0f}  {total / raw:12.1f}  {growth:>9}")
        print(f"{ledger.stat().st_size / len(load.accounts) / options.months:,.0f} bytes an account-month")
    print(f"slowest month: {len(load.accounts) / slowest:,.0f} accounts/s; the target is {TARGET_ACCOUNTS_A_SECOND:,}")


if __name__ == "__main__":
    main()
