"""A decision as a plain sentence."""

from collections import Counter
from collections.abc import Iterator, Sequence

from domain.credits.catalog import line_of
from domain.credits.decisions import ProgramBilled, ProgramPosted
from domain.decisions import BillDecision, BillSettled, Decision, DecisionWithdrawn, OpeningPosted, PeriodSettled
from domain.events import Event
from domain.postings import Posting
from domain.units import Denomination, credit_text
from projections.wording import KINDS, WITHHELD, number_text, period_text


def decision_sentence(event: Event[Decision], postings: Sequence[Posting], with_grace: bool) -> str | None:
    """`postings` are the entries that concern the reader. None for a restatement that changed none of them."""
    decision, restated = event.body, event.adjustment is not None
    if isinstance(decision, ProgramPosted) and decision.notices:
        return f"{line_of(decision.project)}: {decision.notices[0].detail} (Rule {decision.notices[0].rule})."
    if not postings and (restated or not isinstance(decision, BillDecision)):
        return None
    text = f"{_heading(decision, restated)}{', changing it by' * restated}: {_amounts(postings) or 'no credit'}"
    if isinstance(decision, BillSettled) and decision.withheld:
        text += f", as {WITHHELD[decision.withheld]}"
    grace = _grace(decision) if with_grace and isinstance(decision, PeriodSettled) else ()
    return " ".join([f"{text}.", *grace])


def _heading(decision: Decision, restated: bool) -> str:
    subject, period = decision.slot[0], period_text(decision.period_start, decision.period_end)
    what = {
        PeriodSettled.subject: f"the host's period {period}",
        BillSettled.subject: f"the bill of {decision.account} for {period}",
        ProgramBilled.subject: f"the bill of {decision.account} for {period}",
        OpeningPosted.subject: "its opening balances",
    }.get(subject, subject.removeprefix(f"{ProgramPosted.subject} "))
    who = line_of(decision.project) or decision.project
    if isinstance(decision, DecisionWithdrawn):
        return f"{who} withdrew its settlement of {what}"
    if isinstance(decision, PeriodSettled):
        what += f" ({'now ' * restated}{number_text(decision.injection_kwh)} kWh)"
    return f"{who} {'restated' if restated else 'settled' if decision.on_a_bill else 'posted'} {what}"


def _amounts(postings: Sequence[Posting]) -> str:
    totals: Counter[tuple[str, Denomination, str]] = Counter()
    several = len({posting.account for posting in postings}) > 1
    for posting in postings:
        name = KINDS[posting.kind] + " for satellites" * (several and posting.target == "bank")
        totals[name, posting.denomination, posting.rate * (posting.unit == "kWh")] += posting.amount
    return "; ".join(
        f"{name} {credit_text(amount, *each)}" + f" at ${rate}" * bool(rate)
        for (name, each, rate), amount in totals.items()
    )


def _grace(period: PeriodSettled) -> Iterator[str]:
    for grace in period.grace:
        lost, bank = (credit_text(amount, grace.unit, grace.tou) for amount in (grace.forfeited, grace.opening_amount))
        if grace.ended_on:
            yield f"The grace period of {grace.opened_on} ended, forfeiting {lost}."
        elif grace.opened_on == period.dated:
            yield f"A grace period opened on the host bank of {bank}."
