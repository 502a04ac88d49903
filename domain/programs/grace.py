"""The host bank and its grace periods (23.8; rulings: grace, no-double-forfeit)."""

from collections.abc import Iterable
from datetime import date

from domain.decisions import Dip, GracePeriod
from domain.units import Denomination


class HostBank:
    def __init__(self, denomination: Denomination, amount: int = 0, grace: Iterable[GracePeriod] = ()) -> None:
        self.denomination = denomination
        self.amount = amount
        self.grace = list(grace)  # the open ones, oldest first

    def move(self, amount: int, day: date, kind: str) -> None:
        """Every movement can lower a low mark. None raises one."""
        self.amount += amount
        if amount < 0:
            self.grace = [_lowered(period, self.amount, day, kind) for period in self.grace]

    def pass_anniversary(self, day: date, grace_years: int) -> list[GracePeriod]:
        """End the grace periods that have had their years. The caller posts what they forfeit."""
        self.grace = [period._replace(anniversaries=period.anniversaries + 1) for period in self.grace]
        ended = []
        while self.grace and self.grace[0].anniversaries >= grace_years:
            oldest, *others = self.grace
            lost = oldest.low_mark
            ended.append(oldest._replace(ended_on=day, forfeited=lost))
            # The younger mark holds the same credit, which must not be lost twice.
            self.grace = [_lowered(p, max(0, p.low_mark - lost), day, "grace_period") for p in others]
        return ended

    def open_grace(self, day: date) -> None:
        unit, tou = self.denomination
        if self.amount > 0:
            self.grace.append(GracePeriod(day, self.amount, self.amount, day, unit=unit, tou=tou))

    def end_grace(self, day: date) -> list[GracePeriod]:
        """On closure, the term's end or a switch, open periods end and forfeit nothing themselves."""
        ended, self.grace = [period._replace(ended_on=day) for period in self.grace], []
        return ended


def _lowered(period: GracePeriod, amount: int, day: date, kind: str) -> GracePeriod:
    if amount >= period.low_mark:
        return period
    dips, fall = period.dips, period.low_mark - amount
    if dips and dips[-1][:2] == (day, kind):
        dips, fall = dips[:-1], fall + dips[-1].amount
    return period._replace(low_mark=amount, low_mark_on=day, dips=(*dips, Dip(day, kind, fall)))
