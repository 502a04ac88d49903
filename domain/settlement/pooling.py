"""The three-way split of a pooled project's value: its payment, the pool, and the admin fee (39.a, 40.e to h)."""

from fractions import Fraction

from domain.money import money_text, split
from domain.postings import Book
from domain.programs import pooled
from domain.reckoning import plain, step
from domain.settlement.host_step import HostStep


class Pooling(HostStep):
    def settle(self) -> None:
        """The host bank holds the period's value, and any bank that came from CDG (40.b.i.2.c)."""
        books, withheld = self.books, pooled.withholding(self.docket, self.day)
        if books.host_bank.amount:
            self._split(books.host_bank.amount, "withheld" if withheld else "host_payment")
        self.sheet.refs.update([withheld.ref] if withheld else ())

    def release(self) -> None:
        """With the first bill after the cause has ended, even if the project has left the pool."""
        cents = self.books.withheld_cents
        if cents and not pooled.withholding(self.docket, self.day):
            cured = [r for r in self.docket.requests("current", "recertify") if r.day <= self.day][-1:]
            because = f"Nothing has stood in the way since {cured[0].day}" if cured else ""
            held = step("Withheld from earlier bills", Fraction(cents, 100), "", because, [r.ref for r in cured])
            self.reckon("payment_released", "withheld", "host_payment", "40.f.v", [held])

    def _split(self, cents: int, payee: Book) -> None:
        (key, locked_on), sheet, pool = pooled.level_key(self.docket), self.sheet, self.books.program.name
        level = sheet.needed("compensation_level", key, locked_on)
        fee = Fraction(self.docket.tariff.on(self.day).pool_fee_percent)
        percents = {"admin_fee": fee, "payment": Fraction(level.value), "pool": 100 - fee - Fraction(level.value)}
        if percents["pool"] < 0:
            sheet.lack("level", f"a compensation level of {level.value:f}% leaves nothing for the fee", "39.a")
            sheet.require_complete()
        parts, rule = split(cents, percents), self.books.program.rules.share
        postings: dict[str, tuple[str, Book, str]] = {
            "payment": ("project_payment", payee, f"The {key} compensation level, locked on {locked_on}"),
            "admin_fee": ("pool_fee", "admin_fee", "The utility's fee"),
            "pool": (f"{pool}_share", "pool", "What the payment and the fee leave"),
        }
        for name, (kind, target, because) in postings.items():
            arithmetic = f"{money_text(cents)} × {plain(percents[name])}%"
            share = step(
                "Its part", cents * percents[name] / 10_000, arithmetic, because, [level.ref] * (name != "admin_fee")
            )
            self.reckon(kind, "host_bank", target, rule, [share], parts[name])
