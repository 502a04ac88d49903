"""Talking to a person: messages and progress bars."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")

PROBLEMS_SHOWN = 50
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def complain(label: str, problems: Sequence[object], shown: int = PROBLEMS_SHOWN) -> None:
    for problem in problems[:shown]:
        print(printable(f"{label}: {problem}"), file=sys.stderr)
    if len(problems) > shown:
        print(f"... and {counted(len(problems) - shown, f'more {label}')}", file=sys.stderr)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def track(items: Iterable[T], what: str, total: int) -> Iterable[T]:
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track as bar

    return bar(items, what, total, console=Console(stderr=True), transient=True)
