"""What a host's bill changes in its project's standing: elections, forms, anniversaries and the end."""

from domain.calendar import BEGINNING, add_months, add_years, month_of
from domain.decisions import GracePeriod
from domain.money import money_text
from domain.notices import Notice
from domain.programs import net_crediting
from domain.programs.net_metering import cashes_out_at_closure
from domain.settlement.books import Books
from domain.settlement.cash_out import (
    Cashed,
    cash_out,
    leave_net_metering,
)
from domain.settlement.group import Group
from domain.settlement.host_step import HostStep
from domain.units import KILOWATT_HOURS, credit_text
from domain.valuation.worksheet import Worksheet


class Turning(HostStep):
    def __init__(self, group: Group, books: Books, sheet: Worksheet) -> None:
        super().__init__(group, books, sheet)
        self.ended_grace: list[GracePeriod] = []
        self.cashed: Cashed = ()

    def take_what_is_due(self) -> None:
        self._take_opt_in()
        self._take_switch()
        self._take_form()
        self._take_net_crediting()

    def _take_opt_in(self) -> None:
        books, opt_in = self.books, self.docket.opt_in
        if opt_in and opt_in.due <= self.bill.period_start:
            self.sheet.refs.add(opt_in.request.ref)
            if books.standing.net_metered and not books.standing.ended:
                self.ended_grace += [p for each in KILOWATT_HOURS for p in books.host_banks[each].end_grace(self.day)]
                leave_net_metering(books, self.sheet, self.host)

    def _take_switch(self) -> None:
        """26.B.10 and 35.A.2 (ruling: switch)."""
        books, switch, program = self.books, self.docket.switch, self.books.standing.program
        if self.docket.unenrolled_on <= self.bill.period_start:
            program = "cdg"
            self.sheet.refs.update(r.ref for r in self.docket.requests("unenrol") if program != books.standing.program)
        elif switch and self.docket.switch_due(switch) <= self.bill.period_start:
            program = switch.program
            self.sheet.refs.update([switch.ref] * (program != books.standing.program))
        elif books.program.in_turn:
            program = self.docket.unswitched(self.bill.period_start)
        if program != books.standing.program:
            self._end_grace()
            books.leftovers.clear()
            books.amend(program=program, anniversary=None)

    def _end_grace(self) -> None:
        self.ended_grace += [period for bank in self.books.host_banks.values() for period in bank.end_grace(self.day)]

    def _take_form(self) -> None:
        books, entry = self.books, self.docket.governing(self.bill.period_start, self.day)
        if entry and books.program.name != "on_site" and entry.received_on > (books.standing.form_on or BEGINNING):
            before = books.members
            books.adopt(self.docket.form(entry.ref))
            for account in sorted(before.keys() - books.members.keys()):
                books.move_bank(self.day, "removal", "host_bank", account, books.program.rules.removal)
                books.sent.pop(account, None)
            books.forfeit_if_ended(self.day)
        standing = books.standing
        if books.form and books.program.community and not standing.anniversary and not standing.ended:
            first_month = month_of(self.bill.period_start)  # 23.1 (ruling: anniversary)
            books.amend(anniversary=add_months(first_month, self.terms.anniversary_months))

    def _take_net_crediting(self) -> None:
        books = self.books
        eligible = books.program.community and not books.standing.ended and not books.standing.net_metered
        books.amend(net_crediting=net_crediting.in_force(self.docket, self.day) if eligible else None)
        # CDG satellites keep their kWh until Net Crediting starts (23.7.4.c, 23.7.5.a.ii.c, 35.A.3.c).
        if books.has_kwh and (books.standing.net_crediting or books.program.by_capacity):
            for account in sorted(books.members):
                books.move_bank(self.day, "opt_in", "forfeited", account, books.rule_of("opt_in"), *KILOWATT_HOURS)

    def pass_anniversary(self) -> None:
        """23.8."""
        books, start = self.books, self.bill.period_start
        for each, bank in books.host_banks.items():
            for period in bank.pass_anniversary(self.day, self.terms.grace_years):
                self.ended_grace.append(period)
                books.post(
                    self.day, "grace_period", "host_bank", "forfeited", books.host, "23.8", period.forfeited, each
                )
            bank.open_grace(self.day)
            if bank.amount and books.unoffset_cents:  # ruling: practicable
                paid = f"satellites paid {money_text(books.unoffset_cents)} of charges in the anniversary month"
                self.notice(
                    Notice("practicable", "23.8", f"the host kept {credit_text(bank.amount, *each)} while {paid}")
                )
        books.unoffset_cents = 0
        following = books.standing.anniversary or start
        while following <= start:
            following = add_years(following, 1)
        books.amend(anniversary=following, last_anniversary=start)

    def end_if_last(self) -> None:
        """23.9.a and 35.G.1.c."""
        books, bill = self.books, self.bill
        if not books.standing.ended and (bill.final or bill.period_end >= self.docket.term_last_day):
            self._end_grace()
            if bill.final and books.standing.net_metered and cashes_out_at_closure(books.project):
                self.cashed = cash_out(books, self.sheet)
            books.amend(ended="host_closed" if bill.final else "term_ended", anniversary=None, net_crediting=None)
            books.forfeit_if_ended(self.day)
