"""Settling a group's bills in order, until they run out or a period is held."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from domain.bills import Bill
from domain.calendar import BEGINNING, month_of
from domain.casework import ManualAdjustment
from domain.decisions import AdjustmentPosted, Decision
from domain.notices import Notice
from domain.order import Turn, adjustment_turn, bill_turn, opening_turn
from domain.settlement.cutover import post_opening
from domain.settlement.group import Group, GroupFacts, Step
from domain.settlement.host_bill import HostBill
from domain.settlement.manual import post_adjustment
from domain.settlement.satellite_bill import settle_satellite_bill
from domain.valuation.worksheet import HeldError


@dataclass(frozen=True)
class Hold:
    project: str
    day: date
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Outcome:
    decisions: list[Decision]
    settled: Sequence[Step]
    waiting: Sequence[Step]
    hold: Hold | None = None

    @property
    def reached(self) -> date:
        """The last day settled. An adjustment may be dated long after the bills on file, so it does not count."""
        return next((s.day for s in reversed(self.settled) if not isinstance(s, ManualAdjustment)), BEGINNING)


def settle(facts: GroupFacts, through: date, posted: Iterable[Decision] = ()) -> Outcome:
    """A manual adjustment that is among those `posted` stays posted, even if earlier bills wait."""
    hosts = {project.docket.project.host_account: project.docket.project.project for project in facts.projects}
    kept = {decision.number for decision in posted if isinstance(decision, AdjustmentPosted)}
    steps = sorted(facts.steps, key=lambda step: _turn(step, hosts, facts.usage_wh))

    def outcome(count: int, done: list[Step], hold: Hold | None = None) -> Outcome:
        staying = [step for step in steps[count:] if isinstance(step, ManualAdjustment) and step.number in kept]
        decisions = list(_decide(facts, [*steps[:count], *staying], done))
        return Outcome(decisions, steps[:count], [step for step in steps[count:] if step not in staying], hold)

    done: list[Step] = []
    try:
        return outcome(bisect_right(steps, through, key=lambda step: step.day), done)
    except HeldError as error:
        # The held bill had begun to move money, so start again and stop short of it.
        return outcome(len(done), [], Hold(error.project, steps[len(done)].day, tuple(error.notices)))


def _turn(step: Step, hosts: Mapping[str, str], usage_wh: Mapping[tuple[str, date], int]) -> Turn:
    if isinstance(step, Bill):
        return bill_turn(
            step.billed_on, step.account, step.period_end, hosts, usage_wh.get((step.account, step.day), 0)
        )
    if isinstance(step, ManualAdjustment):
        return adjustment_turn(step.day, step.number)
    return opening_turn(step.day, step.project)


def _decide(facts: GroupFacts, steps: Sequence[Step], done: list[Step]) -> Iterator[Decision]:
    group = Group(facts)
    for month, monthly in groupby(steps, key=lambda step: month_of(step.day)):
        for step in monthly:
            if isinstance(step, Bill):
                yield from _settle_bill(group, step)
            elif isinstance(step, ManualAdjustment):
                yield post_adjustment(group, group.of(step.project), step)
            else:
                yield post_opening(group.of(step.project), step)
            done.append(step)
        yield from filter(None, (books.close_month(month) for books in group.books))


def _settle_bill(group: Group, bill: Bill) -> Iterator[Decision]:
    owed_cents, billed_wh = bill.charges_cents, bill.net_usage_wh
    if (books := group.hosted.get(bill.account)) and books.live:
        own = HostBill(group, books, bill)
        period = own.settle()
        owed_cents = own.still_owed(period)
        if not own.is_bought_back:  # SC5 leaves the usage as billed
            billed_wh = period.billed_wh
        yield period
    yield from settle_satellite_bill(group, bill, owed_cents, billed_wh)
    if bill.final:
        group.closed.add(bill.account)
