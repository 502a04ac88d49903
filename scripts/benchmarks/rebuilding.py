"""`hostbank rebuild`, against plain-text accounting programs that read the same entries as bare transactions."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from domain.units import in_units
from ledger.store import Store
from projections.beancount import account_name
from projections.tables import entries
from scripts.benchmarks.bench import Bench, Result, growing, hostbank, process


def _write_journals(store: Store, beancount: Path, ledger: Path) -> int:
    with store.database.reading() as connection:
        rows = connection.execute(entries.select().order_by(entries.c.day)).all()
    names: set[str] = set()
    with beancount.open("w") as first, ledger.open("w") as second:
        for row in rows:
            source, target = (account_name(book, row.project, row.account) for book in (row.source, row.target))
            names |= {source, target}
            amount = in_units(row.amount, row.unit)
            postings = f"  {source}  {-amount} {row.unit}\n  {target}  {amount} {row.unit}\n\n"
            first.write(f'{row.day} * "{row.kind}"\n{postings}')
            second.write(f"{row.day} * {row.kind}\n{postings}")
        first.writelines(f"2000-01-01 open {name}\n" for name in sorted(names))
    return len(rows)


def rebuild(bench: Bench) -> Iterator[Result]:
    folder = bench.new_folder()
    beancount, ledger = folder / "entries.beancount", folder / "entries.journal"
    with growing(bench, bench.scaled(24), 12) as grown:
        count, place = _write_journals(grown.store, beancount, ledger), grown.store.database.location
    alone, ours = (hostbank(place, "rebuild", "--workers", str(workers)).seconds for workers in (1, bench.workers))
    yield Result(
        f"rebuild of {count:,} entries", count / ours, "a second", f"{ours:.1f} s; {alone:.1f} s in one process"
    )
    for program, arguments, least in (
        ("bean-check", ("--no-cache", beancount), 3),
        ("hledger", ("-f", ledger, "bal"), 1),
        ("ledger", ("-f", ledger, "bal"), None),
    ):
        if found := shutil.which(program, path=Path(sys.executable).parent) or shutil.which(program):
            theirs = process(found, *arguments).seconds
            yield Result(f"  against {program}", theirs / ours, "× faster", f"{theirs:.1f} s", least=least)
        else:
            print(f"{program} is not installed, so that comparison is left out.")
