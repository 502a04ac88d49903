"""A buy-back host's bill: what it is paid, and what it is charged (SC5)."""

from decimal import Decimal
from fractions import Fraction

from domain.money import EXACT
from domain.notices import Notice
from domain.programs import buy_back as rules
from domain.programs.buy_back import Charge
from domain.reckoning import plain, step
from domain.settlement.host_step import HostStep
from domain.valuation import buy_back as value
from domain.valuation.buy_back import RULE

_NAMES: dict[Charge, str] = {
    "buy_back_customer": "customer charge",
    "buy_back_make_whole": "make-whole charge",
    "buy_back_demand": "contract demand charge",
}


class BuyBack(HostStep):
    def settle(self) -> None:
        sheet, facts, bill = self.sheet, self.books.facts, self.bill
        sheet.last_day = min(sheet.last_day, rules.last_day(self.docket))
        if not value.served_days(sheet):
            return
        incurred = step("As NYISO assessed them", -(bill.incurred_costs or 0), because="The bill", refs=[bill.ref])
        parts = {
            "energy": list(value.energy(sheet, facts.meter, facts.trading)),
            "incurred_costs": [incurred],
            "capacity": list(value.capacity(sheet, facts.meter)),
        }
        sheet.require_complete()
        cents = {kind: self.reckon(kind, "generation", "undivided", RULE, steps) for kind, steps in parts.items()}
        sums = [step(kind.replace("_", " ").capitalize(), Fraction(part, 100)) for kind, part in cents.items() if part]
        if (total := sum(cents.values())) > 0:
            self.reckon("buy_back_payment", "undivided", "host_payment", RULE, sums)
        elif total:  # the formula has no floor
            owed = step("The period's energy and capacity came to less than nothing", Fraction(-total, 100))
            self.reckon("buy_back_shortfall", "customer", "undivided", RULE, [owed])
        self._charge()

    def _charge(self) -> None:
        """Ruling: buy-back-charges."""
        project, day, service_class = self.docket.project, self.bill.period_end, self.host.service_class
        terms = self.docket.tariff.on(day)
        kw = max(project.contract_kw or project.ac_kw, self.books.standing.contract_kw or 0, self.bill.peak_kw or 0)
        self.books.amend(contract_kw=Decimal(kw))
        if service_class == RULE:
            self._post_charge("buy_back_customer")
            self._post_charge("buy_back_make_whole")
        if (service_class == RULE or terms.is_standby(service_class)) and not rules.is_exempt(project, terms, day):
            standby_kw = project.standby_kw if terms.is_standby(service_class) else 0
            if standby_kw is None:  # taken as zero, it would charge each kW twice (2.a)
                self._note_unknown("buy_back_demand", "the project has no standby_kw")
            elif kw > standby_kw:
                self._post_charge("buy_back_demand", EXACT.subtract(kw, standby_kw))

    def _note_unknown(self, charge: Charge, lacks: str) -> None:
        """No payment depends on a charge, so what it lacks is an exception, and holds nothing."""
        detail = f"the bill to {self.bill.period_end} owes the {_NAMES[charge]}, and {lacks}"
        self.notice(Notice("charge_unknown", RULE, detail))

    def _post_charge(self, charge: Charge, kw: Decimal | None = None) -> None:
        project, day = self.docket.project, self.bill.period_end
        rate_class = project.rate_class or ""
        shipped = rules.filed(charge, rate_class, day) if rate_class else None
        own = self.sheet.market.rate(charge, rate_class, day) if rate_class else None
        if own and (shipped is None or own.day >= shipped[0]):
            (first, rate), refs = (own.day, own.value), [own.ref]
        elif shipped:
            (first, rate), refs = shipped, []
        else:
            lacks = f"no {charge} rate for {rate_class} is in effect" if rate_class else "the project has no rate_class"
            self._note_unknown(charge, lacks)
            return
        arithmetic, because = f"{plain(kw)} kW × ${rate:f}" if kw else "", f"The rate for {rate_class} from {first}"
        because += ", on the highest of the contract demand and any since, less standby's" * bool(kw)
        month = step("One month", EXACT.multiply(kw or 1, rate), arithmetic, because, [*refs, project.ref])
        self.reckon(charge, "customer", "charged", RULE, [month])
