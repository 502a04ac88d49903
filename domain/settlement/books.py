"""One project's running state during settlement. Money moves only by posting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from domain.calendar import month_end
from domain.decisions import MonthClosed, Standing
from domain.docket import Docket
from domain.facts import AllocationForm
from domain.money import WHOLE
from domain.postings import Book, Posting
from domain.programs import PROGRAMS
from domain.programs.base import Program
from domain.programs.grace import HostBank
from domain.valuation.market import Market
from domain.valuation.meter import Meter


class OverdraftError(Exception):
    """A defect in settlement. Nothing of the group is recorded."""


@dataclass(frozen=True)
class ProjectFacts:
    docket: Docket
    market: Market
    meter: Meter
    periods: Sequence[tuple[date, date]]  # the host's, in order, from the one before the first to settle
    carried: MonthClosed | None


class Books:
    def __init__(self, facts: ProjectFacts) -> None:
        self.facts = facts
        self.docket = facts.docket
        self.project = facts.docket.project
        self.host = self.project.host_account
        self._carried = carried = facts.carried or self._blank()
        self.standing = carried.standing
        self.host_bank = HostBank(carried.host_bank_cents, carried.grace)
        self.banks = dict(carried.banks)
        self.sent = dict(carried.sent)
        self.fees_cents = carried.fees_cents
        self.fee_base_cents = carried.fee_base_cents
        self.unoffset_cents = carried.unoffset_cents
        opening = self.docket.opening
        self.closed_before_opening = {item.account for item in opening.every("closed")} if opening else set()
        self.form: AllocationForm | None = None
        self.members: Mapping[str, int] = {}
        self._postings: list[Posting] = []
        if entry := self.standing.form_on and self.docket.latest(self.standing.form_on):
            self.adopt(self.docket.form(entry.ref))

    @property
    def program(self) -> Program:
        return PROGRAMS[self.standing.program]

    @property
    def live(self) -> bool:
        """False while its bills are still an earlier system's."""
        return self.docket.opening is None or self.standing.billed_on is not None

    def amend(self, **changes: object) -> None:
        self.standing = self.standing.model_copy(update=changes)

    def adopt(self, form: AllocationForm) -> None:
        self.form, self.members = form, form.satellite_shares(self.host)
        self.amend(form_on=form.received_on)

    def allotted_kw(self, account: str) -> Fraction:
        return Fraction(self.project.ac_kw) * self.members.get(account, 0) / WHOLE

    def post(self, day: date, kind: str, source: Book, target: Book, account: str, rule: str, cents: int) -> None:
        if cents:
            self._postings.append(Posting(kind, source, target, account, self.docket.tariff.cite(rule), cents))
            self._move(source, account, -cents, day, kind)
            self._move(target, account, cents, day, kind)

    def _move(self, book: Book, account: str, cents: int, day: date, kind: str) -> None:
        balance = 0
        if book == "bank":
            balance = self.banks[account] = self.banks.get(account, 0) + cents
            if cents > 0 and kind != "manual_adjustment":  # no host sent that
                self.sent[account] = self.sent.get(account, 0) + cents
        elif book == "host_bank":
            self.host_bank.move(cents, day, kind)
            balance = self.host_bank.cents
        elif book == "fees":
            self.fees_cents += cents
        if balance < 0:
            raise OverdraftError(f"{self.project.project}: the {book} of {account} would go below zero on {day}")

    def forfeit_if_ended(self, day: date) -> None:
        """Once a project has ended, whatever reaches its host bank is lost at once."""
        if ending := self.standing.ended:
            rule = self.program.rules.host_closed if ending == "host_closed" else self.program.rules.term_ended
            self.post(day, ending, "host_bank", "forfeited", self.host, rule, self.host_bank.cents)

    def take_postings(self) -> tuple[Posting, ...]:
        postings, self._postings = tuple(self._postings), []
        return postings

    def close_month(self, month: date) -> MonthClosed | None:
        """None if nothing has changed, so that the result does not depend on who else is in the group."""
        dates = {"period_start": month, "period_end": month_end(month), "dated": month_end(month)}
        before = self._carried.model_copy(update=dates)
        self._carried = before.model_copy(
            update={
                "standing": self.standing,
                "host_bank_cents": self.host_bank.cents,
                "banks": tuple(sorted(item for item in self.banks.items() if item[1])),
                "sent": tuple(sorted(self.sent.items())),
                "grace": tuple(self.host_bank.grace),
                "fees_cents": self.fees_cents,
                "fee_base_cents": self.fee_base_cents,
                "unoffset_cents": self.unoffset_cents,
            }
        )
        return None if self._carried == before else self._carried

    def _blank(self) -> MonthClosed:
        day = self.project.interconnected_on
        return MonthClosed(
            project=self.project.project,
            account=self.host,
            period_start=day,
            period_end=day,
            dated=day,
            standing=Standing(program=self.project.program),
            host_bank_cents=0,
            banks=(),
            sent=(),
            grace=(),
            fees_cents=0,
            fee_base_cents=0,
            unoffset_cents=0,
        )
