"""The two credit pools: what reaches them from outside, and their carrying charges (39.a, 40.a)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from domain.calendar import add_months, month_end, month_of
from domain.credits.catalog import books_of
from domain.credits.customer import rate_of
from domain.credits.decisions import CreditPublished, ProgramPosted
from domain.credits.facts import POOLS, Pool, PoolItem
from domain.credits.pool_credit import monthly_credit
from domain.credits.tally import Tally
from domain.money import amount_text, money_text, to_cents
from domain.postings import net
from domain.reckoning import step
from domain.terms import Tariff
from domain.valuation.market import Market

Movement = tuple[Pool, date, int]
_DEFINED: dict[Pool, str] = {"solar_for_all": "39.a", "reach": "40.a"}


def pool_of(kind: str) -> Pool:
    """The kind of every posting that moves a pool starts with that pool's name."""
    return "reach" if kind.startswith("reach") else "solar_for_all"


def _decision(tariff: Tariff, tally: Tally, first: date, day: date, matter: str) -> ProgramPosted:
    return ProgramPosted(
        project=books_of(tariff.utility, "sfa_reach"),
        account="",
        period_start=first,
        period_end=day,
        dated=day,
        matter=matter,
        postings=tally.postings,
        reckonings=tally.reckonings,
        refs=tuple(tally.refs),
        grace=(),
    )


def _item(item: PoolItem, tariff: Tariff) -> ProgramPosted:
    tally, kind, value = Tally("", tariff), f"{item.pool}_{item.item}", item.value or Decimal(0)
    steps = [step("As recorded", value, because=f"The {item.item} of {item.day}", refs=[item.ref])]
    if item.item == "nypa_revenue":
        percent = tariff.on(item.day).pool_fee_percent
        arithmetic = f"{amount_text(value)} × {percent}%"
        fee = step("The fee", Fraction(value) * Fraction(percent) / 100, arithmetic, refs=[item.ref])
        cents = tally.post("pool_fee", "program", "admin_fee", "40.h.i", [fee])
        tally.post(kind, "program", "pool", "40.d.v", [*steps, step("Less the admin fee", Fraction(-cents, 100))])
    elif item.item == "returned_fee":
        tally.post(kind, "admin_fee", "pool", "40.d.ii.b" if item.pool == "reach" else "39.d.ii.b", steps)
    else:
        tally.post(kind, "opening", "pool", "opening-balances", steps)
    return _decision(tariff, tally, item.day, item.day, kind)


def _carrying(pool: Pool, moved: Counter[date], last: date, tariff: Tariff, market: Market) -> Iterator[ProgramPosted]:
    """Ruling: carrying-charges. `moved` is by month."""
    month, balance = min(moved), 0
    while (end := month_end(month)) <= last:
        opening, balance = balance, balance + moved[month]
        if opening + balance:
            rate, tally = rate_of(market, tariff, "wacc", "", end, _DEFINED[pool]), Tally("", tariff)
            amount = Fraction(opening + balance, 200) * Fraction(rate.value) / 1200
            arithmetic = f"({money_text(opening)} + {money_text(balance)}) ÷ 2 × {rate.value:f}% ÷ 12"
            because = "The pool at the month's start and end, and the pre-tax cost of capital"
            charge = step(f"{month:%B %Y}", amount, arithmetic, because, [rate.ref])
            if cents := tally.post(f"{pool}_carrying", "program", "pool", _DEFINED[pool], [charge]):
                balance += cents
                yield _decision(tariff, tally, month, end, f"{pool}_carrying")
        month = add_months(month, 1)


def settle_pools(
    items: Sequence[PoolItem], others: Iterable[Movement], through: date, tariff: Tariff, market: Market
) -> list[ProgramPosted]:
    """`others` are projects' shares, and customers' credits and returns. Raises LackingError."""
    due = [item for item in items if item.day <= through]
    decisions = [_item(item, tariff) for item in due if item.value and item.item != "filed_credit"]
    movements = [*others, *((pool_of(d.matter), d.day, net(d.postings, "pool")) for d in decisions)]
    last = min(through, max((*(item.day for item in due), *(day for _, day, _ in movements)), default=through))
    for pool in POOLS:
        moved: Counter[date] = Counter()
        for _, day, cents in (movement for movement in movements if movement[0] == pool):
            moved[month_of(day)] += cents
        decisions += _carrying(pool, moved, last, tariff, market) if moved else ()
    return decisions


def publish(
    order: PoolItem, items: Iterable[PoolItem], movements: Sequence[Movement], customers: int
) -> CreditPublished:
    year = order.day.year
    filed = {item.pool: item for item in items if item.item == "filed_credit" and item.day.year == year}
    credits_ = []
    for pool in POOLS:
        balance = sum(cents for own, day, cents in movements if own == pool and day <= date(year, 11, 1))
        credit = monthly_credit(pool, balance, customers)
        if item := filed.get(pool):
            credit = credit._replace(monthly_cents=to_cents(item.value or Fraction(0)), filed=item.ref)
        credits_.append(credit)
    return CreditPublished(
        utility=order.utility, dated=order.day, ref=order.ref, customers=customers, credits=tuple(credits_)
    )
