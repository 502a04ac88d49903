"""The one way in which anything is corrected: compare what should be with what was posted."""

from collections.abc import Iterable, Iterator, Mapping, Set
from datetime import date
from typing import NamedTuple

from domain.decisions import Decision, DecisionWithdrawn, PaymentIssued, PeriodSettled
from domain.postings import Posting, difference, net


class Revision(NamedTuple):
    decision: Decision
    supersedes: int | None  # the position of the decision that it revises
    adjustment: tuple[Posting, ...] | None  # None when the bill is settled for the first time

    @property
    def entries(self) -> tuple[Posting, ...]:
        return self.decision.postings if self.adjustment is None else self.adjustment


def restate(
    decided: Iterable[Decision], posted: Mapping[int, Decision], told: Set[tuple[str, date]] = frozenset()
) -> Iterator[Revision]:
    """What to record so that the decisions `posted` (by position) become those `decided`.

    `told` is the (account, period_start) of other bills that billing has heard of, from any project.
    """
    standing = {decision.slot: (position, decision) for position, decision in posted.items()}
    told = told | {(old.account, old.period_start) for old in posted.values() if old.on_a_bill}
    for decision in decided:
        if found := standing.pop(decision.slot, None):
            position, old = found
            if old != decision:
                yield Revision(decision, position, difference(decision.postings, old.postings))
        else:
            # A bill that was redated, or that gained a project, has still been told to billing before.
            again = (decision.account, decision.period_start) in told and decision.on_a_bill
            yield Revision(decision, None, decision.postings if again else None)
    for position, old in standing.values():
        if not isinstance(old, DecisionWithdrawn):
            withdrawal = DecisionWithdrawn(
                project=old.project,
                account=old.account,
                period_start=old.period_start,
                period_end=old.period_end,
                dated=old.dated,
                withdraws=old.slot[0],
            )
            yield Revision(withdrawal, position, difference((), old.postings))


def issue_payments(revisions: Iterable[Revision], overpaid: Mapping[str, int]) -> Iterator[PaymentIssued]:
    """A host is never asked for money back: an overpayment comes off its next payments (ruling: as-issued)."""
    overpaid = dict(overpaid)
    changes = [
        (due, revision)
        for revision in revisions
        if revision.decision.slot[0] == PeriodSettled.subject and (due := net(revision.entries, "host_payment"))
    ]
    # What a restatement takes back comes first, so that this run's payments already bear it.
    changes.sort(key=lambda change: (change[0] > 0 or change[1].adjustment is None, change[1].decision.dated))
    for due, revision in changes:
        project = revision.decision.project
        owed = due - overpaid.get(project, 0)
        overpaid[project] = max(0, -owed)
        yield PaymentIssued(
            project=project,
            dated=revision.decision.dated,
            account=revision.decision.account,
            period_start=revision.decision.period_start,
            period_end=revision.decision.period_end,
            due_cents=due,
            issued_cents=max(0, owed),
            overpaid_cents=overpaid[project],
            adjustment=revision.adjustment is not None,
        )
