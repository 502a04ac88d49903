"""How a net-metered host bank is emptied: a cash-out, a violation, or the move to the Value Stack."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from domain.calendar import BEGINNING, DAY, add_months
from domain.decisions import Lot
from domain.facts import AccountProfile
from domain.money import round_half_away, split, to_cents
from domain.programs import net_metering as rules
from domain.settlement.books import Books
from domain.settlement.conversion import kwh_cents
from domain.units import DENOMINATIONS, DOLLARS, KILOWATT_HOURS, Denomination, rate_text
from domain.valuation.worksheet import Worksheet

AVERAGE_MONTHS, RATE_DECIMALS = 12, 6
Cashed = tuple[tuple[Lot, int], ...]


def _newest(books: Books, denomination: Denomination, balance: int) -> Iterator[tuple[Lot, int]]:
    """The lots that a balance consists of, each with what is left of it (ruling: oldest-first)."""
    for lot in reversed(books.lots):
        if lot.denomination == denomination and balance > 0:
            yield lot, min(lot.amount, balance)
            balance -= lot.amount


def _in_all_banks(books: Books, denomination: Denomination) -> int:
    """Satellites' banks count, since they may come back."""
    return books.held(books.host, denomination) + sum(books.banks_in[denomination].values())


def drop_spent_lots(books: Books) -> None:
    if books.lots:
        kept = {lot for each in DENOMINATIONS for lot, _ in _newest(books, each, _in_all_banks(books, each))}
        books.lots = [lot for lot in books.lots if lot in kept]


def forfeit_for_violations(books: Books, sheet: Worksheet) -> None:
    """13.D.1.C, 28.G: what is left of the credit earned in the violation's annual period."""
    docket, day = books.docket, sheet.bill.billed_on
    for finding in docket.requests("violation"):
        if (books.standing.billed_on or BEGINNING) < finding.day <= day:
            sheet.refs.add(finding.ref)
            year_end = docket.year_end(finding.asked_for)
            doomed = {lot for lot in books.lots if not lot.manual and docket.year_end(lot.period_start) == year_end}
            for each in DENOMINATIONS:
                lost = sum(left for lot, left in _newest(books, each, _in_all_banks(books, each)) if lot in doomed)
                own = min(lost, books.held(books.host, each))
                shares = split(lost - own, books.banks_in[each]) if lost > own else {}
                for account, part in ({books.host: own} | shares).items():
                    rule = books.rule_of("violation")
                    books.post(day, "violation", books.bank_of(account), "forfeited", account, rule, part, each)
            books.lots = [lot for lot in books.lots if lot not in doomed]


def cash_out_if_due(books: Books, sheet: Worksheet, host: AccountProfile) -> Cashed:
    """Yearly, and when an on-site contract ends. A remote host's closure pays nothing (28.G)."""
    bill, previous = sheet.bill, books.period_before(sheet.bill)
    if rules.yearly_cash_out(books.docket, host, bill) is None:
        return ()
    opening = books.docket.opening
    first_of_ours = opening is not None and (books.standing.billed_on or BEGINNING) < opening.day
    since = previous[1] + DAY if previous and not first_of_ours else bill.period_start
    due = books.docket.year_end(since) <= bill.period_end or (bill.final and books.project.program == "on_site")
    return cash_out(books, sheet) if due else ()


def _cash_out_kwh(books: Books, sheet: Worksheet) -> None:
    day, host, rule = sheet.bill.billed_on, books.host, books.rule_of("cash_out")
    if chosen := books.docket.first("anniversary_date"):
        sheet.refs.update([chosen.ref] * (chosen.day <= day))
    for denomination in KILOWATT_HOURS:
        by_rate: dict[Decimal, int] = {}
        balance = books.held(host, denomination)
        for lot, left in _newest(books, denomination, balance):
            if lot.avoided_cost:
                sheet.quote(lot.avoided_cost)
                by_rate[lot.avoided_cost.value] = by_rate.get(lot.avoided_cost.value, 0) + left
        if rest := balance - sum(by_rate.values()):
            average = _average_avoided_cost(books, sheet)
            by_rate[average] = by_rate.get(average, 0) + rest
        for rate, wh in by_rate.items():
            cents, shown = kwh_cents(wh, rate), rate_text(rate)
            books.post(day, "cash_out", "host_bank", "converted", host, rule, wh, denomination, shown)
            books.post(day, "cash_out", "converted", "host_payment", host, rule, cents, rate=shown)


def cash_out(books: Books, sheet: Worksheet) -> Cashed:
    """Ruling: cash-out. Returns the lots behind what was paid for dollars."""
    _cash_out_kwh(books, sheet)
    day, host, rule = sheet.bill.billed_on, books.host, books.rule_of("cash_out")
    balance = books.host_bank.amount
    lots = tuple(_newest(books, DOLLARS, balance))
    worth = sum((Fraction(left * lot.cash_cents, 100 * lot.amount) for lot, left in lots), Fraction(0))
    paid = to_cents(worth) + balance - sum(left for _, left in lots)  # what no period earned is paid in full
    books.post(day, "cash_out", "host_bank", "host_payment", host, rule, paid)
    books.post(day, "cash_out_reset", "host_bank", "forfeited", host, rule, balance - paid)
    return lots


def _average_avoided_cost(books: Books, sheet: Worksheet) -> Decimal:
    """Over the last twelve months, or the months of service if those are fewer (13.D.1.A.3.1.d)."""
    days = [add_months(sheet.bill.period_end, -months) for months in range(AVERAGE_MONTHS)]
    days = [day for day in days if day >= books.project.interconnected_on] or days[:1]
    quotes = [sheet.needed("avoided_cost", books.project.zone, day) for day in days]
    for day, quote in zip(days, quotes, strict=True):
        sheet.quote(quote._replace(basis="averaged", basis_on=day))
    mean = sum(Fraction(quote.value) for quote in quotes) / len(quotes) * 10**RATE_DECIMALS
    return Decimal(round_half_away(*mean.as_integer_ratio())).scaleb(-RATE_DECIMALS)


def leave_net_metering(books: Books, sheet: Worksheet, host: AccountProfile) -> None:
    """Dollars carry over. kWh are cashed out where the end of the contract would, and else lost (ruling: opt-in)."""
    project = books.project
    forfeit_for_violations(books, sheet)
    on_site = project.program == "on_site" and rules.yearly_cash_out(books.docket, host, sheet.bill)
    if on_site or rules.cashes_out_at_closure(project):
        _cash_out_kwh(books, sheet)
    books.amend(net_metered=False)
    books.lots = []
    books.forfeit_if_ended(sheet.bill.billed_on)
