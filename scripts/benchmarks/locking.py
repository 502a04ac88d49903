"""How long work holds the one write lock, which no number of workers or servers shortens."""

import csv
import time
from collections.abc import Iterator
from functools import partial
from statistics import median

from sqlalchemy import Connection, event

from ledger.billing import post_bill
from ledger.intake import record
from ledger.settling import settle_all
from readers import read_paths
from readers.listed import read_lists
from scripts.benchmarks.bench import Bench, Result, growing, timed

POSTED_BILLS = 30


def lock(bench: Bench) -> Iterator[Result]:
    moments: list[float] = []

    def note(connection: Connection) -> None:
        if connection.get_execution_options().get("writes"):
            moments.append(time.perf_counter())

    with growing(bench, bench.scaled(50), 1) as ledger:
        store, accounts = ledger.store, len(ledger.load.accounts)
        for name in ("begin", "commit"):
            event.listen(store.database.engine, name, note)
        for what, work in (("importing", ledger.import_month), ("settling", ledger.settle)):
            moments.clear()
            seconds = work()
            held = sum(moments[1::2]) - sum(moments[::2])
            yield Result(
                f"share of {what} under the lock",
                100 * held / seconds,
                "%",
                f"{1e6 * held / accounts:.0f} µs an account",
            )

        ledger.load.write_month(2, 3, folder := bench.new_folder() / "month")
        with (folder / "bills.csv").open(newline="") as file:
            bills = list(csv.DictReader(file))
        record(store, read_paths([path for path in folder.iterdir() if path.stem != "bills"]), "benchmark")
        hosts = len(ledger.load.hosts)
        record(store, read_lists({"bills": bills[:hosts] + bills[hosts::2]}, "benchmark"), "benchmark")
        settle_all(store, "benchmark")
        posts = (read_lists({"bills": [bill]}, "benchmark") for bill in bills[hosts + 1 :: 2][:POSTED_BILLS])
        seconds = median(timed(partial(post_bill, store, post, "benchmark")) for post in posts)
        yield Result(
            "bills posted one by one", 1 / seconds, "a second", "in a project with half of its month's bills in"
        )
