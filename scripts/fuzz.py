"""Damage input files at random, and check that each gives a result or a clear refusal.

    .venv/bin/python scripts/fuzz.py SAMPLE... [--runs N] [--seed N]

A sample that makes the readers raise is saved, with its seed, in the current folder.
"""

import argparse
import re
import traceback
from collections import Counter
from collections.abc import Sequence
from datetime import date
from io import BytesIO
from pathlib import Path
from random import Random
from zipfile import ZipFile, is_zipfile

from domain.meters import one_series
from readers import read_uploads
from readers.hints import Hints

ODD = [
    *("", " ", "0", "-0", "-1", "24", "25", "60", "1e99", "1e-99", "9" * 40, "NaN", "inf", "1,2,3", "½", "²", "٣"),
    *("%", "$", "(", '"', "'", "=", "#N/A", ",", ";", "\t", "\r", "\n", "\0", "\ufeff", "<", "&", "Total", "kW", "gas"),
    *(
        "24:00",
        "00:59:59",
        "2023-03-12 02:30",
        "2023-11-05 01:00",
        "0001-01-01",
        "1901-01-01T00:00+14:00",
        "12/31/2199",
    ),
    *("45110", "EST", "UTC", "Net", "Date", "Time", "End", "Meter", "Direction", "Minutes", "Units", "End Date"),
]
HINTS = (
    Hints(),
    Hints("001", "ridge", date(2023, 5, 1)),
    Hints("001", "ridge", date(2023, 5, 1), "Eastern", "ending", None, "kW", "received"),
    Hints("001", None, None, "Asia/Kolkata", "beginning", 15, "MWh", "delivered", ("A",), "real_time", "cp1250"),
)
_WORD = re.compile(rb"[\w.:+/-]+(?: \d[\w.:+-]+)?")


def damaged(content: bytes, rng: Random) -> bytes:
    """An archive or workbook is mostly damaged inside, so that its parts are reached."""
    if rng.random() < 0.9 and content.startswith(b"PK") and is_zipfile(BytesIO(content)):
        with ZipFile(BytesIO(content)) as source, ZipFile(out := BytesIO(), "w") as target:
            (chosen,) = rng.choices(parts := source.infolist(), [part.file_size**0.5 + 1 for part in parts])
            for part in parts:
                inner = source.read(part)
                target.writestr(part.filename, damaged(inner, rng) if part is chosen else inner)
        return out.getvalue()
    for _ in range(rng.choice((1, 1, 2, 5))):
        words, lines, kind = list(_WORD.finditer(content)), content.splitlines(keepends=True), rng.random()
        if words and kind < 0.65:
            word, new = rng.choice(words), rng.choice(ODD).encode() if kind < 0.45 else rng.choice(words)[0]
            content = content[: word.start()] + new + content[word.end() :]
        elif lines and kind < 0.85:
            lines[(at := rng.randrange(len(lines))) : at + rng.randrange(2)] = rng.choices(lines, k=rng.randrange(3))
            content = b"".join(lines)
        else:
            at = rng.randrange(len(content) + 1)
            content = content[:at] + (rng.randbytes(1) + content[at + 1 :]) * (kind < 0.97)
    return content


def outcome(content: bytes, hints: Hints) -> str:
    submission = read_uploads([("sample", content)], hints)
    problems = list(submission.problems)
    for account, reads in submission.reads.by_owner():
        problems += one_series(account, reads, submission.meters, []).problems
    if not all(problem.cause and problem.file for problem in problems):
        raise AssertionError(f"a refusal names no file or no cause: {problems}")
    return "refused" if problems else "read"


def case(samples: Sequence[bytes], seed: int) -> tuple[bytes, Hints]:
    rng = Random(seed)  # noqa: S311
    return damaged(rng.choice(samples), rng), rng.choice(HINTS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("samples", nargs="+", type=Path)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    samples, outcomes = [path.read_bytes() for path in options.samples], Counter[str]()
    for seed in range(options.seed, options.seed + options.runs):
        content, hints = case(samples, seed)
        try:
            outcomes[outcome(content, hints)] += 1
        except Exception:  # noqa: BLE001
            outcomes["crashed"] += 1
            Path(f"crash-{seed}").write_bytes(content)
            print(f"seed {seed}: {traceback.format_exc(limit=-2)}")
    print(", ".join(f"{count:,} {name}" for name, count in outcomes.most_common()))
    raise SystemExit(bool(outcomes["crashed"]))


if __name__ == "__main__":
    main()
