"""The order in which things settle (ruling: order)."""

from collections.abc import Mapping
from datetime import date

Turn = tuple[date, int, int, str, int]


def opening_turn(day: date, project: str) -> Turn:
    return day, 0, 0, project, 0


def bill_turn(billed_on: date, account: str, period_end: date, hosts: Mapping[str, str], usage_wh: int = 0) -> Turn:
    """`hosts` gives the project of each host account. Among satellites, the highest usage is first (28.F.3.b.ii.c)."""
    if account in hosts:
        return billed_on, 1, 0, hosts[account], period_end.toordinal()
    return billed_on, 3, -usage_wh, account, period_end.toordinal()


def adjustment_turn(day: date, number: int) -> Turn:
    """After the day's host bills, whose credit it may take, and before the bills that may use it."""
    return day, 2, 0, "", number
