"""Generate the load, run Hostbank and each baseline in the same run, and print the ratios.

    .venv/bin/python -m scripts.benchmark [BENCHMARK ...] [--database NAME] [--percent N] [--workers N]

It starts a PostgreSQL server of its own, needs Linux or macOS, and takes 10 GB in the temporary folder.
"""

import argparse
import gc
import os
import platform
import sqlite3
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import Path

from scripts import postgres
from scripts.benchmarks import closing, finding, locking, rebuilding, stock, valuing
from scripts.benchmarks.bench import Bench, Result, in_turns, process

# Commits wait for the disk, as by default. docs/operations.md recommends these two.
SETTINGS = {"shared_buffers": "2GB", "max_wal_size": "8GB"}
Benchmark = Callable[[Bench], Iterator[Result]]


def starting(_: Bench) -> Iterator[Result]:
    ours, bare = in_turns(
        9,
        lambda: process(sys.executable, "-m", "api.cli", "--help").seconds,
        lambda: process(sys.executable, "-c", "import typer").seconds,
    )
    yield Result(
        "`hostbank --help` against importing Typer", ours / bare, "× time", f"{ours:.2f} s against {bare:.2f} s"
    )


WITHOUT_A_DATABASE: dict[str, Benchmark] = {"valuation": valuing.valuation, "starting": starting}
ON_EACH_DATABASE: dict[str, Benchmark] = {
    "state": closing.state,
    "project": stock.project,
    "decade": closing.decade,
    "rebuild": rebuilding.rebuild,
    "finding": finding.finding,
    "lock": locking.lock,
}


def main() -> None:
    names = [*WITHOUT_A_DATABASE, *ON_EACH_DATABASE]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmarks", nargs="*", metavar="BENCHMARK", help=f"{', '.join(names)}; default: all")
    parser.add_argument("--database", choices=["sqlite", "postgresql"], help="default: both")
    parser.add_argument("--percent", type=int, default=100, help="of the full size")
    parser.add_argument("--workers", type=int, default=2, help="for `state` and `rebuild`")
    options = parser.parse_args()
    if unknown := set(options.benchmarks) - set(names):
        parser.error(f"there is no benchmark {min(unknown)}")
    gc.set_threshold(100_000, 100)  # as the command line has it
    versions = f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    print(f"{os.cpu_count()} cores, {platform.machine()}, {versions}")
    for database in ["", *([options.database] if options.database else ["sqlite", "postgresql"])]:
        offered = ON_EACH_DATABASE if database else WITHOUT_A_DATABASE
        wanted = [offered[name] for name in options.benchmarks or names if name in offered]
        print(f"\n{database}" if wanted else "", flush=True)
        for benchmark in wanted:
            serving = postgres.running(None, **SETTINGS) if database == "postgresql" else nullcontext()
            with tempfile.TemporaryDirectory(prefix="hostbank-") as folder, serving as server:
                for result in benchmark(Bench(Path(folder), server, options.percent, options.workers)):
                    print(result, flush=True)


if __name__ == "__main__":
    main()
