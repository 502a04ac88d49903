"""`hostbank derive`: a rate from the tariff's inputs, checked against the filed one."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeVar

import typer

from api.cli.options import NEEDS_A_PERSON, Db, day_option, ledger_location, open_store, sharing
from api.cli.output import FormatOption, Output, emit
from domain.words import counted

if TYPE_CHECKING:
    from domain.filings import Rate, RateName
    from domain.terms import Tariff, Utility
    from domain.valuation.derivation import Derivation
    from projections.reports.base import Row

T = TypeVar("T")

COLUMNS = ("step", "working", "value", "unit", "rule")
MONTHS = 12
MOST_HOURS_IN_A_MONTH = 744

app = typer.Typer(
    no_args_is_help=True,
    help="Derive a rate as the tariff does, and check the filed one.\n\n"
    "The filed rate is --filed, or else the ledger's. No ledger is needed, and nothing is recorded. "
    "Exit status: 0 if the two agree or there is nothing to compare, 1 if they differ.",
)


def _number(text: str, example: str, sign: str = "$") -> Decimal:
    """`sign` is the $ or % that may come with it."""
    digits = text.strip().removeprefix(sign) if sign == "$" else text.strip().removesuffix(sign)
    if re.match(r"-[0-9.]", digits):
        raise ValueError(f"{text[:60]!r} is below zero")
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]{1,20})?|\.[0-9]{1,20}", digits):  # the size of a rate on file
        raise ValueError(f"{text[:60]!r} is not a number of up to 12 digits and 20 decimals; write it as {example}")
    return Decimal(digits)


def _dollars(text: str) -> Decimal:
    return _number(text, "4.25")


def _per_kwh(text: str) -> Decimal:
    return _number(text, "0.03103")


def _ucap(text: str) -> Decimal:
    percent = _number(text, "108.5", "%")
    if not 50 <= percent <= 200:  # catches 1.085 and 8.5, typed for 108.5
        raise ValueError(f"{percent:f}% is not between 50% and 200%; give the whole requirement, such as 108.5")
    return percent


def _percent(text: str) -> Decimal:
    percent = _number(text, "6.5", "%")
    if percent > 100:
        raise ValueError(f"{percent:f}% is above 100%")
    return percent


def _capacity_factor(text: str) -> Decimal:
    percent = _percent(text)
    if 0 < percent <= 1 and "%" not in text:
        raise ValueError(f"it is in percent: write {percent.scaleb(2):f}, or {percent:f}% if you mean so little")
    return percent


def _kwh_per_kw(text: str) -> Decimal:
    kwh = _number(text, "140", "")
    if not 0 < kwh <= MOST_HOURS_IN_A_MONTH:
        raise ValueError(f"one kW makes more than 0 and at most {MOST_HOURS_IN_A_MONTH} kWh in a month")
    return kwh


def _prices(text: str) -> list[Decimal]:
    prices = [_dollars(part) for part in text.split(",")]
    if len(prices) != MONTHS:
        raise ValueError(f"{counted(len(prices), 'price')} given; it takes {MONTHS}, May to April, with commas between")
    return prices


def _by_month(parser: Callable[[str], Decimal]) -> Callable[[str], list[Decimal]]:
    def parse(text: str) -> list[Decimal]:
        values = [parser(part) for part in text.split(",")]
        if len(values) not in (1, 2, MONTHS):
            raise ValueError(f"{len(values)} values given; it takes 1, 2 (summer, winter) or {MONTHS} (May to April)")
        return [value for value in values for _ in range(MONTHS // len(values))]

    return parse


def _utility(text: str) -> str:
    from domain.terms import Utility
    from readers.cells import Choice

    return Choice(Utility)(text)


def _zone(text: str) -> str:
    from readers.nyiso import zone

    return zone(text)


def _option(name: str, parser: Callable[[str], T], metavar: str, help_text: str) -> Any:
    def parse(text: str) -> T:
        try:
            return parser(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(name, parser=parse, metavar=metavar, help=help_text)


def _bad(option: str, cause: object) -> typer.BadParameter:
    return typer.BadParameter(str(cause), param_hint=f"'{option}'")


class Filings(NamedTuple):
    """One utility's terms and rates, as of one day."""

    tariff: "Tariff"
    day: date
    rates: "list[Rate] | None"  # None without a ledger

    def rate(self, name: "RateName", zone: str | None = None) -> "Rate | None":
        from domain.valuation.market import Market

        rates = self.rates or []
        if zone is None and (zones := sorted({rate.key for rate in rates if rate.rate == name and rate.key})):
            raise _bad("--zone", f"it is needed, as the ledger holds {name} by zone: {', '.join(zones)}")
        return Market(rates, (), lambda zone, month: ()).rate(name, zone or "", self.day)

    def lacking(self, name: "RateName", zone: str | None = None) -> str:
        if self.rates is None:
            return "there is no ledger"
        return f"the ledger has no {name} rate for {self.tariff.utility}{f' in {zone}' if zone else ''} on {self.day}"


class Recipe(NamedTuple):
    derive: Callable[[Filings], "Derivation"]
    zone: str | None = None


def _filings(context: typer.Context, db: str | None, utility: "Utility", day: date) -> Filings:
    from domain.filings import Rate
    from domain.terms import Tariff
    from projections.fact_view import FactView

    with open_store(ledger_location(context, db)) as store:
        if not store.database.exists():
            if db is not None or context.find_root().params.get("db") is not None:  # a typo must not pass as a check
                raise _bad("--db", f"there is no ledger at {store.database.name}")
            return Filings(Tariff(utility), day, None)
        with store.database.reading() as connection:
            view = FactView(connection)
            return Filings(view.tariff(utility), day, view.of(Rate, [utility]))


def _check(
    derived: "Derivation", filed: Decimal | None, filings: Filings, zone: str | None
) -> "tuple[list[Row], bool]":
    """The rows of the comparison, and whether the two rates differ."""
    from domain.money import EXACT
    from domain.valuation.derivation import PER_KWH, decimals_of

    source = "given with --filed"
    if filed is None:
        rate = filings.rate(derived.rate, zone)
        if rate is None:
            why = f"no --filed, and {filings.lacking(derived.rate, zone)}"
            return [("result", why, "not compared", None, None)], False
        filed, source = rate.value, f"in the ledger{f' for {rate.key}' if rate.key else ''}, from {rate.effective_on}"
    rounded = derived.rounded_like(filed)
    difference = EXACT.subtract(filed, rounded)
    rows: list[Row] = [
        ("rounded rate", f"to {counted(decimals_of(filed), 'decimal')}", rounded, PER_KWH, None),
        ("filed rate", source, filed, PER_KWH, None),
        ("difference", f"{filed:f} – {rounded:f}", difference, PER_KWH, None),
        ("result", None, "differs" if difference else "agrees", None, None),
    ]
    return rows, bool(difference)


def _derive(
    recipe: Recipe,
    context: typer.Context,
    utility: Annotated[Any, _option("--utility", _utility, "RGE|NYSEG", "Whose tariff.")],
    on: Annotated[date, day_option("The day on which the rate takes effect.", "--on")],
    filed: Annotated[
        Decimal | None, _option("--filed", _per_kwh, "VALUE", "The filed rate in $/kWh. Default: the ledger's.")
    ] = None,
    format_: FormatOption = None,
    output: Output = None,
    db: Db = None,
) -> None:
    from api.formats.tables import Table
    from domain.valuation.derivation import NoRateError, shown

    filings = _filings(context, db, utility, on)
    try:
        derived = recipe.derive(filings)
    except NoRateError as error:
        raise typer.BadParameter(str(error), param_hint=["--utility", "--on"]) from None
    steps: list[Row] = [(step.name, step.working, shown(step.value), step.unit, derived.rule) for step in derived.steps]
    comparison, differs = _check(derived, filed, filings, recipe.zone)
    emit(Table("derivation", COLUMNS, steps + comparison), format_, output)
    if differs:
        raise typer.Exit(NEEDS_A_PERSON)


Zone = Annotated[str | None, _option("--zone", _zone, "ZONE", "NYISO's zone, to find the rate in the ledger.")]
UCAP_HELP = "UCAP effective percentage, such as 108.5."
ADDER_HELP = "Demand curve adder, such as 6.5."
SEASONS_HELP = " One value, two (summer,winter) or twelve."


@app.command("capacity-1")
@sharing(_derive)
def capacity_1(
    price: Annotated[Decimal, _option("--price", _dollars, "PRICE", "The month's auction price in $/kW-month.")],
    ucap: Annotated[Decimal, _option("--ucap", _ucap, "PERCENT", UCAP_HELP)],
    adder: Annotated[Decimal, _option("--adder", _percent, "PERCENT", ADDER_HELP)],
    capacity_factor: Annotated[
        Decimal, _option("--capacity-factor", _capacity_factor, "PERCENT", "The project's, or the utility's proxy.")
    ],
    kwh_per_kw: Annotated[Decimal, _option("--kwh-per-kw", _kwh_per_kw, "KWH", "What one kW makes in the month.")],
    zone: Zone = None,
) -> Recipe:
    """Capacity Alternative 1, from one month's auction price."""
    from domain.valuation import derivation

    auction = derivation.Auction(price, ucap, adder)
    return Recipe(lambda at: derivation.capacity_1(at.tariff, at.day, auction, capacity_factor, kwh_per_kw), zone)


@app.command("capacity-2")
@sharing(_derive)
def capacity_2(
    prices: Annotated[
        Any, _option("--prices", _prices, "MAY,...,APRIL", "The previous capability year's prices in $/kW-month.")
    ],
    ucap: Annotated[Any, _option("--ucap", _by_month(_ucap), "PERCENT,...", UCAP_HELP + SEASONS_HELP)],
    adder: Annotated[Any, _option("--adder", _by_month(_percent), "PERCENT,...", ADDER_HELP + SEASONS_HELP)],
    zone: Zone = None,
) -> Recipe:
    """Capacity Alternative 2, from twelve auction prices."""
    from domain.valuation import derivation

    auctions = [derivation.Auction(*month) for month in zip(prices, ucap, adder, strict=True)]
    return Recipe(lambda at: derivation.capacity_2(at.tariff, at.day, auctions), zone)


@app.command()
@sharing(_derive)
def drv(
    per_kw_year: Annotated[
        Decimal, _option("--per-kw-year", _dollars, "DOLLARS", "The marginal cost study's value in $/kW-year.")
    ],
) -> Recipe:
    """Demand Reduction Value, from a $/kW-year value."""
    from domain.valuation import derivation

    return Recipe(lambda at: derivation.drv(at.tariff, at.day, per_kw_year))


@app.command("h-value")
@sharing(_derive)
def h_value(
    environmental: Annotated[
        Decimal | None,
        _option("--environmental", _per_kwh, "VALUE", "The environmental rate in $/kWh. Default: the ledger's."),
    ] = None,
) -> Recipe:
    """H-Value, from the environmental rate."""
    from domain.valuation import derivation

    def derive(at: Filings) -> "Derivation":
        if environmental is not None:
            return derivation.h_value(at.tariff, at.day, environmental)
        derivation.require_h_value(at.tariff, at.day)  # before asking for a rate that would not help
        if (rate := at.rate("environmental")) is None:
            raise _bad("--environmental", f"it is needed, as {at.lacking('environmental')}")
        return derivation.h_value(at.tariff, at.day, rate.value)

    return Recipe(derive)
