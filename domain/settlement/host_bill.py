"""Settling a host's bill, in the seven steps of the rulings."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from domain.bills import Bill
from domain.calendar import DAY
from domain.decisions import PeriodSettled
from domain.facts import POOLED
from domain.money import WHOLE, money_text, percent_of
from domain.notices import Notice
from domain.postings import merged, net
from domain.programs.cbc import Liability, liability
from domain.programs.net_metering import converts
from domain.settlement.books import Books
from domain.settlement.buy_back import BuyBack
from domain.settlement.cash_out import (
    cash_out_if_due,
    drop_spent_lots,
    forfeit_for_violations,
)
from domain.settlement.conversion import convert
from domain.settlement.group import Group
from domain.settlement.host_step import HostStep
from domain.settlement.net_metering import NetMeter
from domain.settlement.pooling import Pooling
from domain.settlement.sharing import Sharing
from domain.settlement.turning import Turning
from domain.units import Denomination, to_amount
from domain.valuation.cbc import charge_cents
from domain.valuation.period import SHARED, Allocation, value_period
from domain.valuation.usage import hourly_usage_wh
from domain.valuation.worksheet import Worksheet
from domain.workings import Component


class HostBill(HostStep):
    def __init__(self, group: Group, books: Books, bill: Bill) -> None:
        super().__init__(group, books, Worksheet(books.docket, books.facts.market, bill))
        self.turning = Turning(group, books, self.sheet)
        self.sharing = Sharing(group, books, self.sheet)
        self.components: tuple[Component, ...] = ()
        self.billed_wh: int | None = None
        self.by_register = False
        self.meter: NetMeter | None = None

    def settle(self) -> PeriodSettled:
        """Raises HeldError, after which the books are spoilt."""
        books, bill, sheet = self.books, self.bill, self.sheet
        admin_fee_percent = self._pay_host()
        self.turning.take_what_is_due()
        anniversary = books.standing.anniversary is not None and bill.period_start >= books.standing.anniversary
        self.sharing.disburse()
        annual = self.sharing.annual_form() if anniversary else None
        allocation = self.sharing.allocation(annual or books.form)
        shares_last = books.standing.net_metered or books.program.in_turn  # 23.7.4.a, 28.B.2
        if annual and not shares_last:
            self.sharing.share_bank("annual_allocation", allocation, "23.8.a")
        running = self._is_running()
        if running:
            self._earn(replace(allocation, shares={}) if shares_last else allocation)
        pooling = Pooling(self.group, books, sheet)
        pooling.release()
        if books.program.name in POOLED:
            pooling.settle()
        owed_cents = self._pay_charges()
        if books.standing.net_metered and running:
            forfeit_for_violations(books, sheet)
            self.turning.cashed = cash_out_if_due(books, sheet, self.host)
        if shares_last:
            books.leftovers.clear()
            self.sharing.share_bank("bank_allocation", allocation, "23.8.a" if annual else books.rule_of("share"))
        cbc = self._bill_customer(running)
        if anniversary:
            self.turning.pass_anniversary()
        self.turning.end_if_last()
        drop_spent_lots(books)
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
            reckonings=tuple(sheet.reckonings.items()),
            injection_kwh=sheet.injection_kwh,
            components=self.components,
            owed_cents=owed_cents,
            billed_wh=self.billed_wh,
            billed_by_register=self.by_register,
            quotes=tuple(sheet.quotes) or None,
            nettings=tuple(self.meter.nettings) if self.meter else (),
            cashed=self.turning.cashed,
            cbc_kw=cbc.kw if cbc else None,
            host_first=shares_last or books.program.name in ("on_site", *POOLED),
            form=books.form.ref if books.form else None,
            annual_form=annual.ref if annual else None,
            withheld=tuple(self.sharing.withheld.items()),
            disbursements=tuple(self.sharing.disbursements),
            admin_fee_percent=admin_fee_percent,
            grace=(*self.turning.ended_grace, *books.grace),
            notices=tuple(sheet.notices),
        )

    def still_owed(self, period: PeriodSettled) -> int:
        """What other projects' credit may offset: a generator's own comes first (35.D.4.b)."""
        owed = period.charges_cents - net(period.postings, "bill")
        if self.meter and owed and self.group.serving(self.books.host):
            owed -= self.meter.offset_cents(Worksheet(self.docket, self.books.facts.market, self.bill))
        return max(0, owed)

    def _pay_host(self) -> Decimal | None:
        """23.7.5.d (ruling: host-payment). Returns the admin fee's rate, if there was anything to pay."""
        books, percent = self.books, self.docket.tariff.on(self.day).admin_fee_percent
        if not books.fee_base_cents and not books.fees_cents:
            return None
        self.post("admin_fee", "fees", "admin_fee", "23.7.5.d.i", percent_of(books.fee_base_cents, percent))
        self.post("host_payment", "fees", "host_payment", "23.7.5.d", books.fees_cents)
        books.fee_base_cents = 0
        return percent

    def _is_running(self) -> bool:
        books, bill = self.books, self.bill
        if books.standing.ended == "host_closed":
            detail = f"period {bill.period_start} to {bill.period_end} was billed after the host's final bill"
            self.notice(Notice("bill_after_closure", books.program.rules.host_closed, detail))
        if not books.standing.ended:
            self._note_gap()
        return not books.standing.ended and self.sheet.first_day <= self.sheet.last_day

    def _earn(self, allocation: Allocation) -> None:
        if self.books.standing.net_metered:
            self.meter = meter = NetMeter(self.books, self.sheet, self.host)
            meter.settle()
            self.components, self.billed_wh = tuple(meter.components), meter.billed_wh
        elif self.is_bought_back:
            BuyBack(self.group, self.books, self.sheet).settle()
        else:
            self._value(allocation)

    @property
    def is_bought_back(self) -> bool:
        return self.docket.compensation_for(self.bill.period_start) == "buy_back"

    def _pay_charges(self) -> int:
        """Ruling: host-charges. Returns what was left for the host's dollars to pay."""
        books, owed = self.books, self.bill.charges_cents
        converting = self.meter and books.reaches_kwh(books.host) and converts(self.docket, self.host, self.day)
        if self.meter and owed and (converting or books.host_bank.amount):
            owed = max(0, owed - self.meter.offset_cents(self.sheet))
        if converting:
            owed -= convert(books, self.sheet, self.host, Fraction(owed, 100), owed, books.rule_of("conversion"))[1]
        self.post("bill_credit", "host_bank", "bill", books.applied_rule, min(books.host_bank.amount, owed))
        return owed

    def _bill_customer(self, running: bool) -> Liability | None:
        """The two things that the ledger puts on a generator's bill: its kWh, and the CBC."""
        books, bill = self.books, self.bill
        if (books.program.name != "on_site" and not books.standing.net_metered) or self.is_bought_back:
            return None
        if self.billed_wh is None:
            self.billed_wh = hourly_usage_wh(self.sheet, books.facts.meter)
        if self.billed_wh is None and bill.delivered_kwh is not None:
            self.billed_wh, self.by_register = to_amount(bill.delivered_kwh, "kWh"), True
        residential = self.docket.tariff.on(bill.period_end).is_residential(self.host.service_class)
        rule = books.rule_of("offset", residential) if books.standing.net_metered else "26.B.7.iii"
        books.post(
            self.day, "billed_kwh", "customer", "usage", books.host, rule, self.billed_wh or 0, Denomination("kWh")
        )
        owed = liability(self.docket, self.host, bill) if running else None
        if owed:
            self.post("cbc", "customer", "cbc", "26.C.1.e", charge_cents(self.sheet, self.host, owed))
        return owed

    def _value(self, allocation: Allocation) -> None:
        books, bill, shares = self.books, self.bill, allocation.shares
        profile = self.group.facts.profile
        value = value_period(self.sheet, books.facts.meter, allocation, lambda a: profile(a, bill.period_end))
        rules = {component.name: component.rule for component in value.components}
        for component in value.components:
            if component.name in SHARED:
                self.post(component.name, "value_stack", "undivided", component.rule, component.cents)
        if value.shared_cents < 0:  # ruling: negative-period
            self.post("negative_period", "utility", "undivided", "26.B.6.i", -value.shared_cents)
            detail = f"period {bill.period_start} to {bill.period_end} is worth {money_text(value.shared_cents)}"
            self.notice(Notice("negative_period", "26.B.6.i", f"{detail}, and was allocated as zero"))
        self.sharing.divide("allocation", "undivided", max(0, value.shared_cents), shares, books.program.rules.share)
        no_mtc = {account: share for account, share in shares.items() if account not in value.mtc_holders}
        whole = WHOLE - sum(share for account, share in shares.items() if account in value.mtc_holders)
        self.sharing.divide("drv_allocation", "undivided", value.drv_apart_cents, no_mtc, "26.B.6.iv.b", whole)
        for name, account, cents in value.personal:
            self.post(name, "value_stack", books.bank_of(account), rules[name], cents, account)
        self.components = value.components

    def _note_gap(self) -> None:
        """Ruling: bill-gaps."""
        start = self.bill.period_start
        if earlier := self.books.period_before(self.bill):
            first = max(earlier[1] + DAY, self.books.project.interconnected_on)
            last = min(start - DAY, self.docket.term_last_day)
            if first <= last:
                self.notice(Notice("bill_gap", "26.B.7.i", f"no host bill covers {first} to {last}"))
