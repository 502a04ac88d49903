"""Sharing the cost of an interconnection upgrade (10.D; rulings: limited-sharing, sharing-2)."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction

from domain.calendar import add_months
from domain.credits.catalog import books_of
from domain.credits.decisions import ProgramPosted
from domain.credits.facts import Upgrade, UpgradeUse
from domain.credits.tally import Tally
from domain.money import amount_text, money_text, split, to_cents
from domain.notices import Notice
from domain.programs.base import Breach
from domain.reckoning import plain, step
from domain.terms import Tariff

RULE = "10.D.1.d"


class _Sharing:
    def __init__(self, upgrade: Upgrade, uses: Sequence[UpgradeUse], tariff: Tariff) -> None:
        self._upgrade, self._uses, self._tariff = upgrade, uses, tariff
        self._kw = {upgrade.account: Fraction(upgrade.kw)}  # of those who share it
        self._spent = {upgrade.account: to_cents(upgrade.cost)}  # net of what came back
        self._used_kw = Fraction(upgrade.kw)  # with those too small to pay
        self._refs = [upgrade.ref]

    def _decision(self, use: UpgradeUse, account: str, tally: Tally, *notices: Notice) -> ProgramPosted:
        return ProgramPosted(
            project=books_of(use.utility, "cost_sharing"),
            account=account,
            period_start=use.day,
            period_end=use.day,
            dated=use.day,
            matter=f"upgrade {use.upgrade}, used by {use.account}",
            postings=tally.postings,
            reckonings=tally.reckonings,
            refs=(use.ref, *self._refs),
            grace=(),
            notices=notices,
        )

    def _developers_kw(self, use: UpgradeUse) -> Fraction:
        """10.D.1.c.ii."""
        months = self._tariff.on(use.day).sharing_months
        first, last = add_months(use.applied_on, -months), add_months(use.applied_on, months)
        own = (o for o in self._uses if o is use or (use.developer and o.developer == use.developer))
        return sum((Fraction(other.kw) for other in own if first <= other.applied_on <= last), Fraction(0))

    def _exemptions(self, use: UpgradeUse) -> Iterator[Breach]:
        upgrade, terms = self._upgrade, self._tariff.on(use.day)
        if use.day < upgrade.day or use.account == upgrade.account:
            yield Breach(f"{RULE}.i", f"only later projects share, once the first has paid on {upgrade.day}")
        if self._used_kw + Fraction(use.kw) > upgrade.capacity_kw:
            left = max(Fraction(0), Fraction(upgrade.capacity_kw) - self._used_kw)
            yield Breach("10.D.1.e.i", f"the upgrade has only {plain(left)} kW left")
        if upgrade.mechanism != "limited":
            return
        if upgrade.cost < terms.sharing_least_cost:
            yield Breach("10.D.1.b", f"the upgrade cost less than {amount_text(terms.sharing_least_cost)}")
        if upgrade.day <= terms.sharing_after:
            yield Breach("10.D.1.A", f"the upgrade was not paid for after {terms.sharing_after}")
        if max(self._spent.values()) <= to_cents(terms.sharing_end_cost):
            yield Breach("10.D.1.e.ii", f"no developer's net cost is above {amount_text(terms.sharing_end_cost)}")
        if self._developers_kw(use) < terms.sharing_least_kw:
            yield Breach("10.D.1.c", f"the project, with its developer's others, is below {terms.sharing_least_kw} kW")

    def join(self, use: UpgradeUse) -> Iterator[ProgramPosted]:
        upgrade, tally = self._upgrade, Tally(use.account, self._tariff)
        breach = next(self._exemptions(use), None)
        if breach is None or breach.rule == "10.D.1.c":
            self._used_kw += Fraction(use.kw)
        if breach:
            notice = Notice(
                "not_shared", breach.rule, f"{use.upgrade}: it pays no share, as {breach.cause}", use.account
            )
            yield self._decision(use, use.account, tally, notice)
            return
        limited, total_kw = upgrade.mechanism == "limited", sum(self._kw.values()) + Fraction(use.kw)
        amount = Fraction(upgrade.cost) * Fraction(use.kw) / total_kw
        arithmetic = f"{amount_text(upgrade.cost)} × {plain(use.kw)} ÷ {plain(total_kw)} kW"
        if not limited and upgrade.feet and use.feet is not None:  # 10.D.2.4.b
            amount *= Fraction(min(use.feet, upgrade.feet)) / Fraction(upgrade.feet)
            arithmetic += f" × {plain(min(use.feet, upgrade.feet))} ÷ {plain(upgrade.feet)} feet"
        rule, because = f"{RULE}.ii" if limited else "10.D.2.4", "The upgrade, and the projects that share it so far"
        share = step(f"Of upgrade {use.upgrade}", amount, arithmetic, because, (*self._refs, use.ref))
        cents = tally.post("upgrade_share", "customer", "charged", rule, [share])
        fee = min(cents, to_cents(self._tariff.on(use.day).sharing_fee)) * limited
        tally.post(
            "upgrade_fee", "charged", "admin_fee", f"{RULE}.iii", [step("The fee", Fraction(fee, 100))] * limited
        )
        yield self._decision(use, use.account, tally)
        yield from self._reimburse(
            use, cents, fee, rule, self._kw if limited else {upgrade.account: Fraction(upgrade.kw)}
        )
        self._kw[use.account], self._spent[use.account] = Fraction(use.kw), cents
        self._refs.append(use.ref)

    def _reimburse(
        self, use: UpgradeUse, cents: int, fee: int, rule: str, weights: dict[str, Fraction]
    ) -> Iterator[ProgramPosted]:
        total_kw = sum(weights.values(), Fraction(0))
        for account, part in split(cents - fee, weights).items():
            tally, passed = Tally(account, self._tariff), f"({money_text(cents)} − {money_text(fee)} fee)"
            arithmetic = f"{passed if fee else money_text(cents)} × {plain(weights[account])} ÷ {plain(total_kw)} kW"
            because = f"Account {use.account}'s share of upgrade {use.upgrade}"
            exact = Fraction(cents - fee, 100) * weights[account] / total_kw
            share = step("Its part of a later project's share", exact, arithmetic, because, (*self._refs, use.ref))
            self._spent[account] -= tally.post("upgrade_refund", "charged", "paid", rule, [share], part)
            yield from [self._decision(use, account, tally)] * bool(part)


def settle_upgrade(
    upgrade: Upgrade, uses: Sequence[UpgradeUse], through: date, tariff: Tariff
) -> Iterator[ProgramPosted]:
    sharing = _Sharing(upgrade, uses, tariff)
    for use in sorted(uses, key=lambda use: (use.day, use.applied_on, use.account)):
        yield from sharing.join(use) if use.day <= through else ()
