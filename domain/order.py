"""The order in which things settle (ruling: order)."""

from collections.abc import Mapping
from datetime import date

Turn = tuple[date, int, str, int]


def opening_turn(day: date, project: str) -> Turn:
    return day, 0, project, 0


def bill_turn(billed_on: date, account: str, period_end: date, hosts: Mapping[str, str]) -> Turn:
    """`hosts` gives the project of each host account."""
    return billed_on, 1 if account in hosts else 3, hosts.get(account, account), period_end.toordinal()


def adjustment_turn(day: date, number: int) -> Turn:
    """After the day's host bills, whose credit it may take, and before the bills that may use it."""
    return day, 2, "", number
