"""One project's running state during settlement. Money moves only by posting."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from domain.bills import Bill
from domain.calendar import month_end
from domain.credits.facts import Enrolment
from domain.decisions import GracePeriod, MonthClosed, Standing
from domain.docket import Docket
from domain.facts import AllocationForm
from domain.money import WHOLE
from domain.postings import Book, Posting
from domain.programs import PROGRAMS
from domain.programs.base import Program
from domain.programs.grace import HostBank
from domain.programs.net_metering_rules import Step, rule_of
from domain.terms import cite
from domain.units import DENOMINATIONS, DOLLARS, KILOWATT_HOURS, Denomination, TimePeriod
from domain.valuation.buy_back import Trading
from domain.valuation.market import Market
from domain.valuation.meter import Meter

_KEPT = frozenset[Book]({"bank", "host_bank", "fees", "withheld"})  # the books that have a balance


class OverdraftError(Exception):
    """A defect in settlement. Nothing of the group is recorded."""


@dataclass(frozen=True)
class ProjectFacts:
    docket: Docket
    market: Market
    meter: Meter
    periods: Sequence[tuple[date, date]]  # the host's, in order, from the one before the first to settle
    carried: MonthClosed | None
    trading: Trading
    enrolments: Sequence[Enrolment] = ()  # a remote host's, for the farm discount


def leftover_rule(denomination: Denomination) -> str:
    return "28.F.3.b.ii.c" if denomination == DOLLARS else "28.F.4.b.ii"


class Books:
    def __init__(self, facts: ProjectFacts) -> None:
        self.facts = facts
        self.docket = facts.docket
        self.project = facts.docket.project
        self.host = self.project.host_account
        self._carried = carried = facts.carried or self._blank()
        self.standing = carried.standing
        self.host_banks = {
            each: HostBank(each, 0, (period for period in carried.grace if (period.unit, period.tou) == each))
            for each in DENOMINATIONS
        }
        self.banks_in: dict[Denomination, dict[str, int]] = {each: {} for each in DENOMINATIONS}
        self.host_bank, self.banks = self.host_banks[DOLLARS], self.banks_in[DOLLARS]
        self.host_bank.amount = carried.host_bank_cents
        self.banks.update(carried.banks)
        self.has_kwh = bool(carried.kwh_banks)  # or has had, in this run
        for account, tou, wh in carried.kwh_banks:
            if account == self.host:
                self.host_banks[Denomination("kWh", tou)].amount = wh
            else:
                self.banks_in[Denomination("kWh", tou)][account] = wh
        self.lots = list(carried.lots)
        self.leftovers = dict(carried.leftovers)
        self.sent = dict(carried.sent)
        self.fees_cents = carried.fees_cents
        self.withheld_cents = carried.withheld_cents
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

    def period_before(self, bill: Bill) -> tuple[date, date] | None:
        earlier = bisect_left(self.facts.periods, (bill.period_start, date.min))
        return self.facts.periods[earlier - 1] if earlier else None

    def rule_of(self, step: Step, residential: bool = True) -> str:
        return rule_of(self.project, step, residential)

    @property
    def applied_rule(self) -> str:
        return self.rule_of("applied") if self.standing.net_metered else self.program.rules.applied

    @property
    def grace(self) -> tuple[GracePeriod, ...]:
        return tuple(period for bank in self.host_banks.values() for period in bank.grace)

    def bank_of(self, account: str) -> Book:
        return "host_bank" if account == self.host else "bank"

    def held(self, account: str, denomination: Denomination) -> int:
        if account == self.host:
            return self.host_banks[denomination].amount
        return self.banks_in[denomination].get(account, 0)

    def within_reach(self, account: str, denomination: Denomination) -> int:
        """With what the satellites billed before it have left (28.F.4.b.ii)."""
        left = min(self.leftovers.get(denomination, 0), self.held(self.host, denomination))
        return self.held(account, denomination) + (0 if account == self.host else left)

    def reaches_kwh(self, account: str) -> bool:
        return self.has_kwh and any(self.within_reach(account, each) for each in KILOWATT_HOURS)

    def top_up(self, day: date, account: str, denomination: Denomination, wanted: int) -> None:
        """From the leftovers, until the satellite's bank holds that much."""
        if (short := min(wanted, self.within_reach(account, denomination)) - self.held(account, denomination)) > 0:
            self.post(day, "leftover", "host_bank", "bank", account, leftover_rule(denomination), short, denomination)
            self.leftovers[denomination] -= short

    def move_bank(self, day: date, kind: str, target: Book, account: str, rule: str, *only: Denomination) -> None:
        """All that an account holds, in whatever unit."""
        for each in only or (DENOMINATIONS if self.has_kwh else [DOLLARS]):
            self.post(day, kind, self.bank_of(account), target, account, rule, self.held(account, each), each)

    def post(
        self,
        day: date,
        kind: str,
        source: Book,
        target: Book,
        account: str,
        rule: str,
        amount: int,
        denomination: Denomination = DOLLARS,
        rate: str = "",
    ) -> None:
        if amount:
            cited = cite(self.docket.tariff.utility, rule)
            self._postings.append(Posting(kind, source, target, account, cited, amount, *denomination, rate))
            if source in _KEPT:
                self._move(source, account, -amount, denomination, day, kind)
            if target in _KEPT:
                self._move(target, account, amount, denomination, day, kind)

    def _move(self, book: Book, account: str, amount: int, denomination: Denomination, day: date, kind: str) -> None:
        balance, dollars = 0, denomination == DOLLARS
        if book == "bank":
            banks = self.banks_in[denomination]
            balance = banks[account] = banks.get(account, 0) + amount
            if amount > 0 and dollars and kind != "manual_adjustment":  # no host sent that
                self.sent[account] = self.sent.get(account, 0) + amount
        elif book == "host_bank":
            self.host_banks[denomination].move(amount, day, kind)
            balance = self.host_banks[denomination].amount
        elif book == "fees":
            self.fees_cents += amount
        elif book == "withheld":
            self.withheld_cents += amount
        if balance < 0:
            raise OverdraftError(f"{self.project.project}: the {book} of {account} would go below zero on {day}")
        self.has_kwh |= balance > 0 and not dollars

    def forfeit_if_ended(self, day: date) -> None:
        """Whatever reaches an ended project's host bank is lost at once. So are kWh, under the Value Stack."""
        standing, rules = self.standing, self.program.rules
        if ending := standing.ended:
            rule = rules.host_closed if ending == "host_closed" else rules.term_ended
            self.move_bank(day, ending, "forfeited", self.host, self.rule_of(ending) if standing.net_metered else rule)
        elif self.has_kwh and not standing.net_metered:
            self.move_bank(day, "opt_in", "forfeited", self.host, self.rule_of("opt_in"), *KILOWATT_HOURS)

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
                "host_bank_cents": self.host_bank.amount,
                "banks": tuple(sorted(item for item in self.banks.items() if item[1])),
                "sent": tuple(sorted(self.sent.items())),
                "grace": self.grace,
                "kwh_banks": tuple(self._kwh_banks()),
                "lots": tuple(self.lots),
                "leftovers": tuple(sorted(item for item in self.leftovers.items() if item[1])),
                "fees_cents": self.fees_cents,
                "withheld_cents": self.withheld_cents,
                "fee_base_cents": self.fee_base_cents,
                "unoffset_cents": self.unoffset_cents,
            }
        )
        return None if self._carried == before else self._carried

    def _kwh_banks(self) -> Iterator[tuple[str, TimePeriod, int]]:
        for each in KILOWATT_HOURS:
            held = self.banks_in[each] | {self.host: self.host_banks[each].amount}
            yield from ((account, each.tou, wh) for account, wh in sorted(held.items()) if wh)

    def _blank(self) -> MonthClosed:
        day = self.project.interconnected_on
        return MonthClosed(
            project=self.project.project,
            account=self.host,
            period_start=day,
            period_end=day,
            dated=day,
            standing=Standing(program=self.project.program, net_metered=self.project.net_metered),
            host_bank_cents=0,
            banks=(),
            sent=(),
            grace=(),
            fees_cents=0,
            fee_base_cents=0,
            unoffset_cents=0,
        )
