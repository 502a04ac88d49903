"""Importing and settling a month: for a whole state, for a tenth of it, and after ten years."""

from collections.abc import Iterator
from typing import NamedTuple

from scripts.benchmarks import raw
from scripts.benchmarks.bench import Bench, Result, Run, growing, hostbank, in_turns
from scripts.benchmarks.load import Load

PROJECTS, SATELLITES = 800, 313


class _Month(NamedTuple):
    importing: Run
    settling: Run
    raw: raw.Raw

    @property
    def seconds(self) -> float:
        return self.importing.seconds + self.settling.seconds


def _two_months(bench: Bench, load: Load) -> Iterator[_Month]:
    ledger, head = bench.new_place(), 0
    for month in range(2):
        load.write_month(month, 2, folder := bench.new_folder() / "month")
        runs = hostbank(ledger, "import", folder), hostbank(ledger, "settle", "--workers", str(bench.workers))
        baseline = (raw.on_postgresql if bench.server else raw.on_sqlite)(ledger, head)
        if baseline.bills != len(load.accounts):
            raise SystemExit(f"month {month + 1} settled {baseline.bills:,} of {len(load.accounts):,} bills")
        head = baseline.head
        yield _Month(*runs, baseline)


def state(bench: Bench) -> Iterator[Result]:
    projects = bench.scaled(PROJECTS, 20)
    tenth, load = list(_two_months(bench, Load(projects // 10, SATELLITES))), Load(projects, SATELLITES)
    months = list(_two_months(bench, load))
    for number, month in enumerate(months, 1):
        ours = f"import {month.importing.seconds:.1f} s and settle {month.settling.seconds:.1f} s"
        detail = f"{ours}, against {month.raw.seconds:.1f} s for {month.raw.rows:,} rows"
        what = f"month {number} of {len(load.accounts):,} accounts"
        yield Result(what, month.seconds / month.raw.seconds, "× raw", detail, most=6)
        alone = month.raw.events_seconds
        yield Result("  against its events alone", month.seconds / alone, "× raw", f"{alone:.1f} s")
    first, second = months
    peaks = [max(month[step].peak_mib for month in months) for step in (0, 1)]  # type: ignore[union-attr]
    yield Result(
        "largest process",
        max(peaks) * 2**20 / 10**6,
        "MB",
        "import {:.0f} MiB, settle {:.0f} MiB".format(*peaks),
        most=1_000,
    )
    yield Result(
        "growth for each account and month", (second.raw.size - first.raw.size) / len(load.accounts), "bytes", ""
    )
    detail = f"month 2: {second.seconds:.1f} s against {tenth[1].seconds:.1f} s"
    yield Result("ten times the accounts", second.seconds / tenth[1].seconds, "× time", detail, most=11)


def decade(bench: Bench) -> Iterator[Result]:
    months = bench.scaled(120, 4)
    with growing(bench, 4, months - 1) as old, growing(bench, 4, 1) as young:
        late, early = in_turns(5, old.close_month, young.close_month)
    detail = f"{late:.2f} s against {early:.2f} s, each the median of five months from there"
    yield Result(f"month {months} against month 2", late / early, "× time", detail, most=1.3)
