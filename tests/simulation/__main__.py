"""Drive seeded stories through the application while its processes are killed, its server restarts and its disk fills.

    .venv/bin/python -m tests.simulation [--database NAME] [--seed N] [--faults N]

A seed fixes the story, the faults and the statements at which they strike, but not how processes race. It needs Linux.
"""

import argparse
import gc
import tempfile
import traceback
from collections import Counter
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from scripts import postgres
from tests.simulation.plants import PLANTS
from tests.simulation.run import Place, simulate

FAULTS = ("kill", "restart", "full_disk", "rivals")


def one_story(seed, options, tally):
    with ExitStack() as held:
        folder, disk = (
            Path(held.enter_context(tempfile.TemporaryDirectory(dir=at))) for at in (None, options.small_disk)
        )
        server = None
        if options.database == "postgresql":
            server = held.enter_context(postgres.running(options.small_disk, min_wal_size="32MB", max_wal_size="64MB"))
        place = Place(server.new_database() if server else str(disk / "ledger.db"), server, options.small_disk)
        simulate(seed, options.months, folder, place, PLANTS.get(options.plant), tally)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--database", choices=["sqlite", "postgresql"], default="sqlite")
    parser.add_argument("--seed", type=int, default=1, help="of the first story")
    parser.add_argument("--faults", type=int, default=1, help="go on with the next seeds until there have been so many")
    parser.add_argument("--months", type=int, default=26)
    parser.add_argument("--small-disk", type=Path, help="a file system of its own, of about 300 MB, that may be filled")
    parser.add_argument("--plant", choices=PLANTS, help="a bug, to see it found")
    options, tally = parser.parse_args(), Counter()
    if options.small_disk and not options.small_disk.is_mount():
        parser.error("--small-disk must be a mount point, since it is filled to the last byte")
    gc.set_threshold(100_000)
    for seed in count(options.seed):
        try:
            one_story(seed, options, tally)
        except Exception as error:  # noqa: BLE001
            cause = error if isinstance(error, AssertionError) else traceback.format_exc()
            again = f"--database {options.database} --seed {seed} --months {options.months}"
            raise SystemExit(f"FAILED with {again}: {cause}") from None
        total = sum(tally[name] for name in FAULTS)
        print(
            f"seed {seed} passed. So far {total:,} faults: {', '.join(f'{n:,} {k}' for k, n in tally.items())}",
            flush=True,
        )
        if total >= options.faults:
            return


main()
