"""Time and peak memory of `hostbank import` for a usual month, and for ten times as much.

    .venv/bin/python -m scripts.benchmark_import [--projects N] [--times N]

Each import is a process of its own, into a new ledger. It needs Linux or macOS.
"""

import argparse
import csv
import tempfile
from collections.abc import Callable
from pathlib import Path

from xlsxwriter import Workbook

from scripts.benchmarks.bench import hostbank
from scripts.benchmarks.load import Load

SATELLITES = 300
FIRST_SECOND = 1_641_013_200  # 2022-01-01 in New York


def month(folder: Path, projects: int) -> list[str]:
    """The first, which also has the accounts and the forms."""
    Load(projects, SATELLITES).write_month(0, 1, folder)
    return []


def workbook(folder: Path, projects: int) -> list[str]:
    """The hosts' hourly reads, as one sheet."""
    Load(projects, 1).write_month(0, 1, folder)
    with (
        (folder / "reads.csv").open(newline="") as file,
        Workbook(folder / "reads.xlsx", {"constant_memory": True}) as book,
    ):
        sheet = book.add_worksheet()
        for number, row in enumerate(csv.reader(file)):
            sheet.write_row(number, 0, [float(c) if number and 2 <= n <= 4 else c for n, c in enumerate(row)])
    (folder / "reads.csv").unlink()
    return []


def green_button(folder: Path, projects: int) -> list[str]:
    """One meter, with as many quarter-hours as a quarter of the hosts have hours."""
    folder.mkdir()
    (folder / "accounts.csv").write_text("account,name,utility,service_class\n1,Home,RGE,SC1\n")
    with (folder / "feed.xml").open("w") as file:
        file.write("<feed><entry><ReadingType><flowDirection>1</flowDirection><uom>72</uom></ReadingType></entry>")
        for day in range(2 * projects):
            file.write("<entry><IntervalBlock>")
            for start in range(FIRST_SECOND + day * 86_400, FIRST_SECOND + (day + 1) * 86_400, 900):
                period = f"<timePeriod><duration>900</duration><start>{start}</start></timePeriod>"
                file.write(f"<IntervalReading>{period}<value>{start % 997}</value></IntervalReading>\n")
            file.write("</IntervalBlock></entry>")
        file.write("</feed>")
    return ["--account", "1"]


def measure(write: Callable[[Path, int], list[str]], projects: int) -> tuple[float, float, float]:
    """(MiB of files, seconds, peak MiB)."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "files")
        options = write(folder, projects)
        run = hostbank(f"{scratch}/ledger.db", "import", folder, *options)
        return sum(file.stat().st_size for file in folder.iterdir()) / 2**20, *run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--projects", type=int, default=100)
    parser.add_argument("--times", type=int, default=10)
    options = parser.parse_args()
    print(f"{'':14}{'files, MiB':>24}{'seconds':>24}{'peak MiB':>24}")
    for write in (month, workbook, green_button):
        usual, large = (measure(write, options.projects * times) for times in (1, options.times))
        cells = (f"{small:.1f} → {big:.1f} ({big / small:.1f}×)" for small, big in zip(usual, large, strict=True))
        print(f"{write.__name__:14}" + "".join(f"{cell:>24}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
