"""Settling an account's programs, bill by bill, after its projects (ruling: credit-order)."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from domain.bills import Bill
from domain.credits import arrears, ev_charging, ev_rebate, farm_discount, load_relief, pool_credit
from domain.credits.catalog import OF_ACCOUNTS, Credit, books_of
from domain.credits.customer import Claims, Customer, Due, Earlier, LackingError
from domain.credits.decisions import ProgramBilled, ProgramPosted
from domain.credits.facts import POOLS
from domain.credits.tally import Tally, negated
from domain.decisions import Decision
from domain.money import money_text, split, to_cents
from domain.notices import Notice
from domain.postings import Book, net
from domain.reckoning import Step, closed, step, worth

_CLAIMS: dict[str, Callable[[Customer], Claims]] = {
    "farm_discount": farm_discount.claims,
    "ev_charging": ev_charging.claims,
    "load_relief": load_relief.claims,
    "arrears_relief": arrears.claims,
    "ev_rebate": ev_rebate.claims,
}


class Held(NamedTuple):
    project: str
    day: date
    notice: Notice


class Settled(NamedTuple):
    decisions: list[Decision]
    waits_from: date | None
    held: Held | None


class _Program:
    """One program's bank, and what it still owes the account."""

    def __init__(self, customer: Customer, credit: Credit, dues: list[Due]) -> None:
        self.customer, self.credit, self.dues = customer, credit, dues
        self.project = books_of(customer.tariff.utility, credit.name)
        carried = customer.carried.get(self.project)
        self.bank, self.from_pools = (carried.bank_cents, carried.from_pools) if carried else (0, (0, 0))

    def settle(self, bill: Bill, before_cents: int) -> ProgramBilled | None:
        """`before_cents` is what the programs before it have taken off the bill."""
        tally = Tally(bill.account, self.customer.tariff)
        self._post_dues(tally, bill)
        earned = farm_discount.discount(self.customer, bill) if self.credit.name == "farm_discount" else []
        for pool, credit in pool_credit.credits_for(self.customer, bill) if self.credit.at_closure == "pool" else ():
            cents = tally.post(f"{pool}_credit", "pool", "bank", pool_credit.RULES[pool], [credit])
            self.from_pools = (
                self.from_pools[0] + cents * (pool == POOLS[0]),
                self.from_pools[1] + cents * (pool == POOLS[1]),
            )
        self.bank += net(tally.postings, "bank")
        room = self._room(bill, before_cents) if self.bank or earned else 0
        if earned:  # it is not banked
            tally.post(self.credit.name, "program", "bill", self.credit.rule, _capped(earned, room))
        self.bank -= tally.move("program_credit", "bank", "bill", self.credit.rule, min(self.bank, room))
        if bill.final and self.bank:
            self._close(tally)
        if not tally.postings and not earned:
            return None
        return ProgramBilled(
            project=self.project,
            account=bill.account,
            period_start=bill.period_start,
            period_end=bill.period_end,
            dated=bill.day,
            postings=tally.postings,
            reckonings=tally.reckonings,
            refs=(bill.ref, *tally.refs),
            charges_cents=bill.charges_cents,
            owed_cents=room,
            bank_cents=self.bank,
            from_pools=self.from_pools,
        )

    def _post_dues(self, tally: Tally, bill: Bill) -> None:
        now = [due for due in self.dues if due.after < bill.day or (bill.final and due.earned_on <= bill.period_end)]
        self.dues = [due for due in self.dues if due not in now]
        by_kind: dict[str, list[Due]] = defaultdict(list)
        for due in now:
            by_kind[due.kind].append(due)
        for kind, dues in by_kind.items():
            steps = [each for due in dues for each in closed(due.work())[1]]
            latest = dues[-1]  # a kind is one posting, so the later enrolment says how it is paid
            if worth(steps) < 0:
                tally.post(kind, "customer", "charged", latest.rule, negated(steps))
            else:
                tally.post(kind, "program", latest.target, latest.rule, steps)

    def _room(self, bill: Bill, before_cents: int) -> int:
        """What it may offset. Earlier credit counts against supply first, so the most delivery is left."""
        customer, day = self.customer, bill.period_end
        earlier, service_class = customer.earlier.get(day, Earlier()), customer.profile(day).service_class
        left = bill.charges_cents - earlier.credit_cents - before_cents
        for tou, wh in earlier.offset_wh:
            own = f"{service_class}:{tou}"
            rate = customer.rate("retail", own if customer.market.has("retail", own) else service_class, day, "netting")
            left -= to_cents(Fraction(wh, 1000) * Fraction(rate.value))
        most = {"charges": left, "delivery": min(left, to_cents(bill.delivery_charges))}
        return max(0, most.get(self.credit.offsets, 0))

    def _close(self, tally: Tally) -> None:
        target: Book = self.credit.at_closure or "forfeited"
        if target != "pool":
            tally.move("program_closure", "bank", target, "program-closure", self.bank)
        else:  # 39.d.iv.a, 40.d.iv.a
            parts = split(self.bank, dict[str, int](zip(POOLS, self.from_pools, strict=True)))
            for pool, rule in zip(POOLS, ("39.d.iv.a", "40.d.iv.a"), strict=True):
                tally.move(f"{pool}_returned", "bank", target, rule, parts[pool])
        self.bank = 0


def _capped(steps: list[Step], most_cents: int) -> list[Step]:
    over = worth(steps) - most_cents
    why = f"It is at most the delivery charges that other credit has left: {money_text(most_cents)}"
    return [*steps, step("Above the cap", -over / 100, because=why)] if over > 0 else steps


def _rejections(customer: Customer, project: str, claims: Claims) -> Iterator[ProgramPosted]:
    for row, (rule, cause) in claims.rejected:
        detail = f"{row.program}{', leaving' * (row.action == 'leave')}: {cause}"
        yield ProgramPosted(
            project=project,
            account=row.account,
            period_start=row.day,
            period_end=row.day,
            dated=row.day,
            matter=f"{row.program} {row.action}",
            refs=(row.ref,),
            grace=(),
            notices=(Notice("enrolment_rejected", customer.tariff.cite(rule), detail, row.account),),
        )


def settle_customer(customer: Customer, through: date) -> Settled:
    """The bills dated up to a day, or until one lacks something."""
    decisions: list[Decision] = []
    programs = []
    for credit in OF_ACCOUNTS:
        claims = _CLAIMS[credit.name](customer) if customer.enrolments and credit.name in _CLAIMS else Claims([], [])
        programs.append(_Program(customer, credit, claims.dues))
        decisions += _rejections(customer, programs[-1].project, claims)
    programs = [p for p in programs if p.dues or p.bank or p.credit.name in ("farm_discount", "sfa_reach")]
    for bill in sorted(customer.bills, key=lambda bill: (bill.day, bill.period_end)):
        if bill.day > (customer.closed_on or bill.day):
            break
        if bill.day > through:
            return Settled(decisions, bill.day, None)
        settled: list[ProgramBilled] = []
        for program in programs:
            try:
                settled += filter(None, [program.settle(bill, sum(net(each.postings, "bill") for each in settled))])
            except LackingError as lack:
                notice = Notice("held", customer.tariff.cite(lack.rule), lack.what, bill.account if lack.own else None)
                earlier = [each for each in decisions if each.day < bill.day or not each.on_a_bill]
                return Settled(earlier, bill.day, Held(program.project, bill.day, notice))
        decisions += settled
    return Settled(decisions, None, None)
