"""Opening balances: where a project stood on the day that its utility adopted Hostbank (ruling: opening-balances)."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from domain.calendar import DAY, add_months, month_of
from domain.facts import Day, Id, Number, ProjectFact
from domain.units import DECIMALS, DOLLARS, Denomination, TimePeriod, Unit, to_amount

ItemName = Literal[
    "form", "bank", "host_bank", "anniversary", "grace", "net_crediting", "fees", "applied_behind_fees",
    "last_host_bill", "last_anniversary", "sent", "closed", "host_closed", "term_ended",
]  # fmt: skip

# For each item, the columns that it needs and those that it may have.
_COLUMNS: dict[ItemName, tuple[str, str]] = {
    "form": ("date", ""),
    "bank": ("account value", "unit tou"),
    "host_bank": ("value", "unit tou"),
    "anniversary": ("date", ""),
    "grace": ("date value low_mark", "low_mark_on unit tou"),
    "net_crediting": ("value", "account date"),
    "fees": ("value", ""),
    "applied_behind_fees": ("value", ""),
    "last_host_bill": ("date", ""),
    "last_anniversary": ("date", ""),
    "sent": ("account value", ""),
    "closed": ("account", ""),
    "host_closed": ("", ""),
    "term_ended": ("", ""),
}
_NEEDS: dict[ItemName, ItemName] = {
    "bank": "form",
    "anniversary": "form",
    "grace": "anniversary",
    "fees": "applied_behind_fees",
    "applied_behind_fees": "fees",
}
ROUNDING_CENTS = 100  # what the bills' own rounding may have taken off the fees
SHORTEST_PERIOD_DAYS = 7
BILLING_LAG_MONTHS = 4  # the most that a host's bill may trail a request, or an anniversary month


class Item(NamedTuple):
    """A row of an openings file."""

    item: ItemName
    account: Id | None = None
    date: Day | None = None
    value: Number | None = None
    low_mark: Number | None = None
    low_mark_on: Day | None = None
    unit: Unit | None = None
    tou: TimePeriod | None = None

    @property
    def name(self) -> str:
        """What tells it from the project's other rows."""
        whose = f" of account {self.account}" if "account" in _COLUMNS[self.item][0] else ""
        return item_name(f"grace of {self.date}" if self.item == "grace" else self.item + whose, self.denomination)

    @property
    def denomination(self) -> Denomination:
        return Denomination(self.unit or "USD", self.tou or "")

    @property
    def amount(self) -> int:
        return to_amount(self.value or Decimal(0), self.denomination.unit)

    @property
    def mark(self) -> int:
        return to_amount(self.low_mark or Decimal(0), self.denomination.unit)


def item_name(name: str, denomination: Denomination) -> str:
    return name if denomination == DOLLARS else " ".join(filter(None, [name, "in", denomination.tou, "kWh"]))


class OpeningBalances(ProjectFact):
    """Bills dated before `opening_on` were the earlier system's."""

    stored_as = "project.opening_balances_stated.v1"
    noun = "opening"

    opening_on: Day
    items: tuple[Item, ...]
    rows: tuple[int, ...] = ()  # of each item, in the source file

    @model_validator(mode="after")
    def _sound(self) -> Self:
        for index, column, cause in flaws(self.opening_on, self.items):
            raise ValueError(f"{self.items[index].name}, {column}: {cause}")
        return self

    @property
    def identity(self) -> str:
        return ""

    @property
    def day(self) -> date:
        return self.opening_on

    def every(self, name: ItemName) -> list[Item]:
        return [item for item in self.items if item.item == name]

    def one(self, name: ItemName) -> Item | None:
        return next(iter(self.every(name)), None)

    def date_of(self, name: ItemName) -> date | None:
        return item.date if (item := self.one(name)) else None

    def amount_of(self, name: ItemName, unit: Unit = "USD") -> int:
        return sum(item.amount for item in self.every(name) if item.denomination.unit == unit)

    @property
    def billed_through(self) -> date:
        """Requests that were due by this day are taken to be in the balances."""
        return self.date_of("last_host_bill") or self.opening_on - DAY


def flaws(opening_on: date, items: Sequence[Item]) -> Iterator[tuple[int, str, str]]:
    """(index, column, cause) for whatever is wrong with one project's rows."""
    present = {item.item for item in items}
    host_banks = {item.denomination: item.amount for item in items if item.item == "host_bank"}
    seen = set()
    for index, item in enumerate(items):
        in_host_bank = host_banks.get(item.denomination, 0)
        found = [*_shape_flaws(item)] or [*_amount_flaws(item, in_host_bank), *_date_flaws(item, opening_on)]
        found = found or [*_misfits(item, items)]
        if item.name in seen:
            found.append(("item", f"the project has the {item.name} twice"))
        if (needed := _NEEDS.get(item.item)) and needed not in present:
            found.append(("item", f"with this {item.item} row, the project also needs a row for its {needed}"))
            present.add(needed)
        seen.add(item.name)
        yield from ((index, *flaw) for flaw in found)


def _misfits(item: Item, items: Sequence[Item]) -> Iterator[tuple[str, str]]:
    """Where one row contradicts another."""
    if item.item == "fees":
        for applied in (other.amount for other in items if other.item == "applied_behind_fees"):
            if not applied // 100 - ROUNDING_CENTS <= item.amount <= applied:
                yield "value", "the fees must lie between 1% of applied_behind_fees and all of it (Rule 23.7.5.a.ii.a)"
    if item.item == "grace" and item.date:
        for day in (other.date for other in items if other.item == "anniversary" and other.date):
            month = add_months(month_of(item.date), -((item.date.month - day.month) % 12))
            if not month + SHORTEST_PERIOD_DAYS * DAY <= item.date < add_months(month, BILLING_LAG_MONTHS):
                cause = f"no bill for a period that starts in {day:%B} has this date"
                yield "date", f"{cause}: the anniversary month is that of the period, not of its bill (Rule 23.1)"


def _shape_flaws(item: Item) -> Iterator[tuple[str, str]]:
    needed, allowed = map(str.split, _COLUMNS[item.item])
    for column, cell in zip(Item._fields[1:], item[1:], strict=True):
        if cell is None and column in needed:
            yield column, f"{item.item} needs it, and it is blank"
        elif cell is not None and column not in needed + allowed:
            yield column, f"{item.item} takes no {column}"


def _amount_flaws(item: Item, in_host_bank: int) -> Iterator[tuple[str, str]]:
    if item.item == "net_crediting":
        if not 0 < (item.value or 0) < 100:
            yield "value", "the savings rate is a percentage above 0 and below 100"
        return
    unit = item.denomination.unit
    if item.tou and unit != "kWh":
        yield "tou", "only kWh belong to a time-of-use period"
    for column, amount in (("value", item.value), ("low_mark", item.low_mark)):
        if amount is not None and (amount < 0 or 10 ** DECIMALS[unit] % amount.as_integer_ratio()[1]):
            yield (
                column,
                f"it must be {'dollars and whole cents' if unit == 'USD' else 'whole watt-hours'}, and not below zero",
            )
    if item.mark > max(0, min(item.amount, in_host_bank)):
        yield "low_mark", "a low mark cannot be above the balance it opened with, or above the host_bank (Rule 23.8)"


def _date_flaws(item: Item, opening_on: date) -> Iterator[tuple[str, str]]:
    if item.date is None:
        return
    if item.item == "anniversary":
        if not add_months(month_of(opening_on), -BILLING_LAG_MONTHS) <= item.date <= add_months(opening_on, 12):
            yield "date", f"give the next anniversary month: the first whose bill had not been issued by {opening_on}"
    elif item.date > opening_on or (item.date == opening_on and item.item != "form"):
        yield "date", f"it must be before the opening on {opening_on}"
    if item.low_mark_on and not item.date <= item.low_mark_on < opening_on:
        yield "low_mark_on", f"it must lie between the grace period's start and the opening on {opening_on}"
