"""Talking to a person: messages and progress bars."""

import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

from api.formats.cells import printable
from domain.words import counted

T = TypeVar("T")

PROBLEMS_SHOWN = 50


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def flag_of(problem: object) -> str:
    option = getattr(problem, "option", None)
    return f" (--{option.replace('_', '-')})" if option and option != "note" else ""  # a note is an argument here


def complain(label: str, problems: Sequence[object], shown: int = PROBLEMS_SHOWN) -> None:
    for problem in problems[:shown]:
        print(printable(f"{label}: {problem}{flag_of(problem)}"), file=sys.stderr)
    if len(problems) > shown:
        print(f"... and {counted(len(problems) - shown, f'more {label}')}", file=sys.stderr)


def track(items: Iterable[T], what: str, total: int) -> Iterable[T]:
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track as bar

    return bar(items, what, total, console=Console(stderr=True), transient=True)
