"""A net-metered host's own meter: excess goes into its bank, and usage draws on it (13.D.1.A.3, 23.7.4, 28.F)."""

from domain.decisions import Lot, Netting
from domain.facts import AccountProfile
from domain.money import EXACT, exact_sum, money_text
from domain.notices import Notice
from domain.programs import net_metering as rules
from domain.programs.component_elections import in_force
from domain.settlement.books import Books
from domain.settlement.conversion import kwh_cents, retail_rate
from domain.units import DOLLARS, KILOWATT_HOURS, Denomination, TimePeriod, rate_text, to_amount
from domain.valuation.netting import HOURLY, net_hours, net_period
from domain.valuation.worksheet import Worksheet
from domain.workings import Component, Quote


class NetMeter:
    def __init__(self, books: Books, sheet: Worksheet, host: AccountProfile) -> None:
        self._books, self._sheet, self._host, self._bill = books, sheet, host, sheet.bill
        self._monetary = rules.is_monetary(books.docket, host, sheet.bill)
        self._residential = books.docket.tariff.on(sheet.bill.period_end).is_residential(host.service_class)
        farm_closure = rules.cashes_out_at_closure(books.project)
        cash_out = rules.yearly_cash_out(books.docket, host, sheet.bill)
        self._cashable = cash_out == "as_earned" or (self._monetary and (farm_closure or cash_out is not None))
        self.nettings: list[Netting] = []
        self.components: list[Component] = []
        self.offset_wh: dict[TimePeriod, int] = {}  # the usage that the bank took off the bill
        self.billed_wh: int | None = None

    def settle(self) -> None:
        books, sheet = self._books, self._sheet
        if election := in_force(books.docket, "phase_one", self._bill.period_start):
            sheet.refs.add(election.ref)
        if self._host.hourly_pricing:
            self._hourly()
            return
        self.nettings = net_period(sheet, books.facts.meter, self._host)
        self._check_class()
        net = {
            each.tou: to_amount(EXACT.subtract(each.received_kwh, each.delivered_kwh), "kWh") for each in self.nettings
        }
        sheet.injection_kwh = exact_sum(
            EXACT.subtract(each.received_kwh, each.delivered_kwh) for each in self.nettings if net[each.tou] > 0
        )
        for tou, wh in net.items():
            if wh > 0:
                self._bank(Denomination("kWh", tou), wh)
        if net:
            self.billed_wh = sum(self._offset(tou, -wh) for tou, wh in net.items() if wh < 0)

    def _hourly(self) -> None:
        """Usage is billed hour by hour, and the excess is banked in dollars."""
        books, sheet, day = self._books, self._sheet, self._bill.billed_on
        in_kwh = not self._monetary or (books.project.program != "on_site" and rules.earns_buy_back(books.project))
        self.components = net_hours(sheet, books.facts.meter, self._host, priced=not in_kwh)
        if sheet.hours_read:
            self.nettings = [Netting("", sheet.consumption_kwh, sheet.injection_kwh, "hourly")]
        if in_kwh and (wh := to_amount(sheet.injection_kwh, "kWh")):
            self._bank(Denomination("kWh"), wh)
        total = sum(component.cents for component in self.components)
        for component in self.components:
            books.post(day, component.name, "generation", "undivided", books.host, HOURLY, component.cents)
        if total < 0:
            books.post(day, "negative_period", "utility", "undivided", books.host, HOURLY, -total)
            detail = f"period {self._bill.period_start} to {self._bill.period_end} is worth {money_text(total)}"
            sheet.notices.append(Notice("negative_period", HOURLY, f"{detail}, and was allocated as zero"))
        elif total:
            books.post(day, "allocation", "undivided", "host_bank", books.host, HOURLY, total)
            energy = sum(component.cents for component in self.components if component.name == "energy")
            self._keep(DOLLARS, total, None, max(0, energy))

    def _bank(self, denomination: Denomination, wh: int) -> None:
        books, sheet, day, host = self._books, self._sheet, self._bill.billed_on, self._books.host
        rule = books.rule_of("monetary" if self._monetary else "excess", self._residential)
        avoided = sheet.needed("avoided_cost", books.project.zone) if self._cashable else None
        if not self._monetary:
            books.post(day, "excess_generation", "generation", "host_bank", host, rule, wh, denomination)
            self._keep(denomination, wh, avoided)
            return
        if rules.earns_buy_back(books.project):
            rate = sheet.needed("buy_back", books.project.zone).value
        else:
            rate = retail_rate(books, sheet, self._host, denomination.tou)
        cents, shown = kwh_cents(wh, rate), rate_text(rate)
        books.post(day, "excess_generation", "generation", "converted", host, rule, wh, denomination, shown)
        books.post(day, "monetary_credit", "converted", "host_bank", host, rule, cents, rate=shown)
        self._keep(DOLLARS, cents, avoided, kwh_cents(wh, avoided.value) if avoided else 0)

    def _keep(self, denomination: Denomination, amount: int, avoided: Quote | None, cash_cents: int = 0) -> None:
        """Only a cash-out or a violation asks when a credit was earned."""
        bill, docket = self._bill, self._books.docket
        forfeitable = rules.has_violation_rule(docket.project, docket.net_metering_for(bill.period_start))
        if amount and (self._cashable or forfeitable):
            lot = Lot(bill.period_start, bill.period_end, denomination, amount, avoided, min(cash_cents, amount))
            self._books.lots.append(lot)

    def _offset(self, tou: TimePeriod, usage_wh: int) -> int:
        """Returns what is left to bill. Credit keeps to its period, unless it or the bill has none."""
        books, left = self._books, usage_wh
        for denomination in KILOWATT_HOURS:
            if not tou or denomination.tou in (tou, ""):
                wh = min(left, books.held(books.host, denomination))
                rule = books.rule_of("offset", self._residential)
                books.post(self._bill.billed_on, "kwh_credit", "host_bank", "usage", books.host, rule, wh, denomination)
                left -= wh
        if left < usage_wh:
            self.offset_wh[tou] = usage_wh - left
        return left

    def offset_cents(self, sheet: Worksheet) -> int:
        """The charges that the kWh credit has already taken off the bill."""
        service_class = self._host.service_class
        return sum(
            kwh_cents(wh, sheet.by_class("retail", service_class, tou).value) for tou, wh in self.offset_wh.items()
        )

    def _check_class(self) -> None:
        choice = rules.chosen_class(self._books.docket, self._bill.period_start)
        if choice and self.nettings:
            self._sheet.refs.add(choice.ref)
            if (len(self.nettings) > 1) != (choice.value == "time_of_use"):
                has = "has" if len(self.nettings) > 1 else "has no"
                detail = f"{choice.value} was chosen on {choice.day}, and the bill to {self._bill.period_end} {has}"
                rule = self._books.docket.tariff.cite("26.A.3.a")
                self._sheet.notices.append(Notice("service_class", rule, f"{detail} time-of-use registers"))
