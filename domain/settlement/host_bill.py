"""Settling a host's bill, in the seven steps of the rulings."""

from bisect import bisect_left
from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from domain.calendar import BEGINNING, DAY, add_months, add_years, month_of
from domain.decisions import Disbursement, GracePeriod, PeriodSettled, Withheld
from domain.facts import AllocationForm, Bill
from domain.money import WHOLE, money_text, percent_of, split, to_cents
from domain.notices import Notice
from domain.postings import Book, merged
from domain.programs import net_crediting
from domain.settlement.books import Books
from domain.settlement.group import Group
from domain.valuation.period import SHARED, Allocation, PeriodValue, value_period
from domain.valuation.worksheet import Worksheet


class HostBill:
    def __init__(self, group: Group, books: Books, bill: Bill) -> None:
        self.group = group
        self.books = books
        self.docket = books.docket
        self.bill = bill
        self.day = bill.billed_on
        self.terms = books.docket.tariff.on(bill.period_start)
        self.sheet = Worksheet(books.docket, books.facts.market, bill)
        self.ended_grace: list[GracePeriod] = []
        self.withheld: dict[str, Withheld] = {}
        self.disbursements: list[Disbursement] = []

    def settle(self) -> PeriodSettled:
        """Raises HeldError, after which the books are spoilt."""
        books, bill, sheet = self.books, self.bill, self.sheet
        admin_fee_percent = self._pay_host()
        self._take_switch()
        self._take_form()
        self._take_net_crediting()
        anniversary = books.standing.anniversary is not None and bill.period_start >= books.standing.anniversary
        self._disburse()
        annual = self._annual_form() if anniversary else None
        allocation = self._allocation(annual or books.form)
        if annual:
            self._divide("annual_allocation", "host_bank", books.host_bank.cents, allocation.shares, "23.8.a")
        value = self._value(allocation)
        applied = min(books.host_bank.cents, bill.charges_cents)
        self._post("bill_credit", "host_bank", "bill", books.program.rules.applied, applied)
        if anniversary:
            self._pass_anniversary()
        self._end_if_last()
        books.amend(billed_on=self.day)
        return PeriodSettled(
            project=books.project.project,
            account=bill.account,
            period_start=bill.period_start,
            period_end=bill.period_end,
            dated=self.day,
            postings=merged(books.take_postings()),
            charges_cents=bill.charges_cents,
            refs=(bill.ref, books.project.ref, *sorted(sheet.refs)),
            injection_kwh=sheet.injection_kwh,
            components=value.components if value else (),
            form=books.form.ref if books.form else None,
            annual_form=annual.ref if annual else None,
            withheld=tuple(self.withheld.items()),
            disbursements=tuple(self.disbursements),
            admin_fee_percent=admin_fee_percent,
            grace=(*self.ended_grace, *books.host_bank.grace),
            notices=tuple(sheet.notices),
        )

    def _post(self, kind: str, source: Book, target: Book, rule: str, cents: int, account: str = "") -> None:
        self.books.post(self.day, kind, source, target, account or self.books.host, rule, cents)

    def _notice(self, notice: Notice) -> None:
        self.sheet.notices.append(notice._replace(rule=self.docket.tariff.cite(notice.rule)))

    def _pay_host(self) -> Decimal | None:
        """23.7.5.d (ruling: host-payment). Returns the admin fee's rate, if there was anything to pay."""
        books, percent = self.books, self.docket.tariff.on(self.day).admin_fee_percent
        if not books.fee_base_cents and not books.fees_cents:
            return None
        self._post("admin_fee", "fees", "admin_fee", "23.7.5.d.i", percent_of(books.fee_base_cents, percent))
        self._post("host_payment", "fees", "host_payment", "23.7.5.d", books.fees_cents)
        books.fee_base_cents = 0
        return percent

    def _take_switch(self) -> None:
        """26.B.10 (ruling: switch)."""
        books, switch = self.books, self.docket.switch
        if switch is None or switch.value == books.standing.program:
            return
        if self.docket.switch_due(switch) <= self.bill.period_start:
            self.sheet.refs.add(switch.ref)
            self.ended_grace += books.host_bank.end_grace(self.day)
            books.amend(program=switch.value, anniversary=None)

    def _take_form(self) -> None:
        books, entry = self.books, self.docket.governing(self.bill.period_start)
        if entry and entry.received_on > (books.standing.form_on or BEGINNING):
            before = books.members
            books.adopt(self.docket.form(entry.ref))
            for account in sorted(before.keys() - books.members.keys()):
                bank = books.banks.get(account, 0)
                self._post("removal", "bank", "host_bank", books.program.rules.removal, bank, account)
                books.sent.pop(account, None)
            books.forfeit_if_ended(self.day)
        standing = books.standing
        if books.form and books.program.community and not standing.anniversary and not standing.ended:
            first_month = month_of(self.bill.period_start)  # 23.1 (ruling: anniversary)
            books.amend(anniversary=add_months(first_month, self.terms.anniversary_months))

    def _take_net_crediting(self) -> None:
        books = self.books
        eligible = books.program.community and not books.standing.ended
        books.amend(net_crediting=net_crediting.in_force(self.docket, self.day) if eligible else None)

    def _disburse(self) -> None:
        """Ruling: disbursement."""
        books, rule = self.books, self.books.program.rules.disbursement
        for request in self.docket.requests("disburse"):
            if not (books.standing.billed_on or BEGINNING) < request.received_on <= self.day:
                continue
            self.sheet.refs.add(request.ref)
            account, asked = request.account or "", to_cents(request.number)
            member = books in self.group.serving(account)
            paid = min(asked, books.host_bank.cents) if member else 0
            self._post("disbursement", "host_bank", "bank", rule, paid, account)
            self.disbursements.append(Disbursement(request.ref, account, paid))
            if paid < asked:
                cause = "the host bank ran out" if member else "the account is not a member"
                detail = f"{money_text(asked - paid)} of the {money_text(asked)} asked for on {request.day}"
                self._notice(Notice("unpaid_disbursement", rule, f"{detail} was not paid: {cause}", account))

    def _annual_form(self) -> AllocationForm | None:
        """23.8.a (ruling: annual-form)."""
        last_start = self.books.standing.last_anniversary or BEGINNING
        for entry in reversed(self.docket.annual):
            due = entry.received_on + self.docket.tariff.on(entry.received_on).annual_form_days * DAY
            if last_start < due <= self.bill.period_start:  # one that came too late waits a year
                return self.docket.form(entry.ref)
        return None

    def _allocation(self, form: AllocationForm | None) -> Allocation:
        """Ruling: host-share."""
        books, group = self.books, self.group
        rows = form.satellite_shares(books.host) if form else {}
        self.sheet.refs.update(used.ref for used in (form, books.form) if used)
        for account in rows:
            if account not in books.members:
                self.withheld[account] = "not_a_member"
            elif group.is_closed(account, books):
                self.withheld[account] = "closed"
            elif group.is_suspended(account, books, self.day):
                self.withheld[account] = "suspended"
        shares = {account: share for account, share in rows.items() if account not in self.withheld}
        return Allocation(shares, books.program.community, all_to_members=sum(rows.values()) == WHOLE)

    def _divide(
        self, kind: str, source: Book, cents: int, shares: Mapping[str, int], rule: str, whole: int = WHOLE
    ) -> None:
        """Split among the satellites and the host, who holds the rest of `whole`."""
        if not cents:
            return
        parts = split(cents, {**shares, self.books.host: whole - sum(shares.values())})
        host_part = parts.pop(self.books.host)
        for account, part in parts.items():
            self._post(kind, source, "bank", rule, part, account)
        if source != "host_bank":
            self._post(kind, source, "host_bank", rule, host_part)

    def _value(self, allocation: Allocation) -> PeriodValue | None:
        books, bill, shares = self.books, self.bill, allocation.shares
        if books.standing.ended == "host_closed":
            detail = f"period {bill.period_start} to {bill.period_end} was billed after the host's final bill"
            self._notice(Notice("bill_after_closure", books.program.rules.host_closed, detail))
        if books.standing.ended:
            return None
        self._note_gap()
        profile = self.group.facts.profile
        value = value_period(self.sheet, books.facts.meter, allocation, lambda a: profile(a, bill.period_end))
        rules = {component.name: component.rule for component in value.components}
        for component in value.components:
            if component.name in SHARED:
                self._post(component.name, "value_stack", "undivided", component.rule, component.cents)
        if value.shared_cents < 0:  # ruling: negative-period
            self._post("negative_period", "utility", "undivided", "26.B.6.i", -value.shared_cents)
            detail = f"period {bill.period_start} to {bill.period_end} is worth {money_text(value.shared_cents)}"
            self._notice(Notice("negative_period", "26.B.6.i", f"{detail}, and was allocated as zero"))
        self._divide("allocation", "undivided", max(0, value.shared_cents), shares, books.program.rules.share)
        no_mtc = {account: share for account, share in shares.items() if account not in value.mtc_holders}
        whole = WHOLE - sum(shares[account] for account in value.mtc_holders)
        self._divide("drv_allocation", "undivided", value.drv_apart_cents, no_mtc, "26.B.6.iv.b", whole)
        for name, account, cents in value.personal:
            self._post(name, "value_stack", "bank", rules[name], cents, account)
        return value

    def _note_gap(self) -> None:
        """Ruling: bill-gaps."""
        periods, start = self.books.facts.periods, self.bill.period_start
        earlier = bisect_left(periods, (start, date.min))
        if earlier:
            first = max(periods[earlier - 1][1] + DAY, self.books.project.interconnected_on)
            last = min(start - DAY, self.docket.term_last_day)
            if first <= last:
                self._notice(Notice("bill_gap", "26.B.7.i", f"no host bill covers {first} to {last}"))

    def _pass_anniversary(self) -> None:
        """23.8."""
        books, bank, start = self.books, self.books.host_bank, self.bill.period_start
        for period in bank.pass_anniversary(self.day, self.terms.grace_years):
            self.ended_grace.append(period)
            self._post("grace_period", "host_bank", "forfeited", "23.8", period.forfeited_cents)
        bank.open_grace(self.day)
        if bank.cents and books.unoffset_cents:  # ruling: practicable
            paid = f"satellites paid {money_text(books.unoffset_cents)} of charges in the anniversary month"
            self._notice(Notice("practicable", "23.8", f"the host kept {money_text(bank.cents)} while {paid}"))
        books.unoffset_cents = 0
        following = books.standing.anniversary or start
        while following <= start:
            following = add_years(following, 1)
        books.amend(anniversary=following, last_anniversary=start)

    def _end_if_last(self) -> None:
        """23.9.a and 35.G.1.c."""
        books, bill = self.books, self.bill
        if not books.standing.ended and (bill.final or bill.period_end >= self.docket.term_last_day):
            self.ended_grace += books.host_bank.end_grace(self.day)
            books.amend(ended="host_closed" if bill.final else "term_ended", anniversary=None, net_crediting=None)
            books.forfeit_if_ended(self.day)
