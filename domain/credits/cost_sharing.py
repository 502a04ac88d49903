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
from domain.reckoning import Step, plain, step
from domain.terms import Tariff

RULE = "10.D.1.d"


def _misfits(upgrade: Upgrade, uses: Sequence[UpgradeUse]) -> Iterator[tuple[str, Breach]]:
    """By account, those that are no later project or find no room. Whoever fits takes capacity, paying or not."""
    first, full = (f"{RULE}.i", "10.D.1.e.i") if upgrade.mechanism == "limited" else ("10.D.2.3", "10.D.2.3")
    left = max(Fraction(0), Fraction(upgrade.capacity_kw) - Fraction(upgrade.kw))
    for use in uses:
        if use.account == upgrade.account:
            yield use.account, Breach(first, "its own account paid for the upgrade")
        elif use.kw > left:
            yield use.account, Breach(full, f"the upgrade has only {plain(left)} kW left")
        else:
            left -= Fraction(use.kw)
            if use.day < upgrade.day:
                yield use.account, Breach(first, f"it fell due before the first project paid, on {upgrade.day}")


class _Sharing:
    def __init__(self, upgrade: Upgrade, uses: Sequence[UpgradeUse], tariff: Tariff) -> None:
        """`uses` are in the order in which they fall due."""
        self._upgrade, self._uses, self._tariff = upgrade, uses, tariff
        self._limited = upgrade.mechanism == "limited"
        self._misfits = dict(_misfits(upgrade, uses))
        self._paid: list[UpgradeUse] = []
        self._spent = {upgrade.account: to_cents(upgrade.cost)}  # net of what came back

    def _decision(self, use: UpgradeUse, account: str, tally: Tally, *notices: Notice) -> ProgramPosted:
        before = self._uses[: self._uses.index(use)]  # they took capacity
        others: list[Upgrade | UpgradeUse] = [*before, *self._sharers(use), *self._developers(use)]
        return ProgramPosted(
            project=books_of(use.utility, "cost_sharing"),
            account=account,
            period_start=use.day,
            period_end=use.day,
            dated=use.day,
            matter=f"upgrade {use.upgrade}, used by {use.account}",
            postings=tally.postings,
            reckonings=tally.reckonings,
            refs=(use.ref, *sorted({each.ref for each in others} - {use.ref})),
            grace=(),
            notices=notices,
        )

    def _developers(self, use: UpgradeUse) -> list[UpgradeUse]:
        return [other for other in self._uses if other is use or (use.developer and other.developer == use.developer)]

    def _developers_kw(self, use: UpgradeUse) -> Fraction:
        """10.D.1.c.ii: the most, with this project, that later users of the upgrade applied for within one window."""
        months = self._tariff.on(use.day).sharing_months
        own = [other for other in self._developers(use) if other is use or other.account not in self._misfits]
        windows = ((other.applied_on, add_months(other.applied_on, months)) for other in own)
        return max(
            sum((Fraction(other.kw) for other in own if first <= other.applied_on <= last), Fraction(0))
            for first, last in windows
            if first <= use.applied_on <= last
        )

    def _highest_net_cents(self) -> int:
        """10.D.1.e.ii counts by developer, and not by project."""
        sums = (sum(self._spent.get(own.account, 0) for own in self._developers(use)) for use in self._paid)
        return max([self._spent[self._upgrade.account], *sums])

    def _exemptions(self, use: UpgradeUse) -> Iterator[Breach]:
        upgrade, terms = self._upgrade, self._tariff.on(use.day)
        if misfit := self._misfits.get(use.account):
            yield misfit
        if not self._limited:
            return
        if upgrade.cost < terms.sharing_least_cost:
            yield Breach("10.D.1.b", f"the upgrade cost less than {amount_text(terms.sharing_least_cost)}")
        if upgrade.day <= terms.sharing_after:
            yield Breach("10.D.1.A", f"the upgrade was not paid for after {terms.sharing_after}")
        if self._highest_net_cents() <= to_cents(terms.sharing_end_cost):
            yield Breach("10.D.1.e.ii", f"no developer's net cost is above {amount_text(terms.sharing_end_cost)}")
        if self._developers_kw(use) < terms.sharing_least_kw:
            yield Breach("10.D.1.c", f"the project, with its developer's others, is below {terms.sharing_least_kw} kW")

    def _sharers(self, use: UpgradeUse) -> list[Upgrade | UpgradeUse]:
        """10.D.1.d.ii counts those to date. 10.D.2.4.a counts all, or the first mover could get more than it paid."""
        if self._limited:
            return [self._upgrade, *self._paid, use]
        return [self._upgrade, *(other for other in self._uses if other.account not in self._misfits)]

    def _share(self, use: UpgradeUse) -> Step:
        upgrade, sharers = self._upgrade, self._sharers(use)
        total_kw = sum(Fraction(each.kw) for each in sharers)
        amount = Fraction(upgrade.cost) * Fraction(use.kw) / total_kw
        arithmetic = f"{amount_text(upgrade.cost)} × {plain(use.kw)} ÷ {plain(total_kw)} kW"
        if not self._limited and upgrade.feet and use.feet is not None:  # 10.D.2.4.b
            amount *= Fraction(min(use.feet, upgrade.feet)) / Fraction(upgrade.feet)
            arithmetic += f" × {plain(min(use.feet, upgrade.feet))} ÷ {plain(upgrade.feet)} feet"
        because = f"The upgrade, and the projects that share it{' so far' * self._limited}"
        return step(f"Of upgrade {use.upgrade}", amount, arithmetic, because, (each.ref for each in sharers))

    def join(self, use: UpgradeUse) -> Iterator[ProgramPosted]:
        tally = Tally(use.account, self._tariff)
        if breach := next(self._exemptions(use), None):
            detail = f"{use.upgrade}: it pays no share, as {breach.cause}"
            yield self._decision(use, use.account, tally, Notice("not_shared", breach.rule, detail, use.account))
            return
        rule, fee = f"{RULE}.ii" if self._limited else "10.D.2.4", 0
        cents = tally.post("upgrade_share", "customer", "charged", rule, [self._share(use)])
        if self._limited:
            fee = min(cents, to_cents(self._tariff.on(use.day).sharing_fee))
            tally.post("upgrade_fee", "charged", "admin_fee", f"{RULE}.iii", [step("The fee", Fraction(fee, 100))])
        yield self._decision(use, use.account, tally)
        yield from self._reimburse(use, cents, fee, rule)
        self._spent[use.account] = cents
        self._paid.append(use)

    def _reimburse(self, use: UpgradeUse, cents: int, fee: int, rule: str) -> Iterator[ProgramPosted]:
        earlier: list[Upgrade | UpgradeUse] = [self._upgrade, *(self._paid if self._limited else ())]
        weights = {each.account: Fraction(each.kw) for each in earlier}
        total_kw, refs = sum(weights.values(), Fraction(0)), [each.ref for each in self._sharers(use)]
        for account, part in split(cents - fee, weights).items():
            tally, passed = Tally(account, self._tariff), f"({money_text(cents)} − {money_text(fee)} fee)"
            arithmetic = f"{passed if fee else money_text(cents)} × {plain(weights[account])} ÷ {plain(total_kw)} kW"
            because = f"Account {use.account}'s share of upgrade {use.upgrade}"
            exact = Fraction(cents - fee, 100) * weights[account] / total_kw
            share = step("Its part of a later project's share", exact, arithmetic, because, refs)
            self._spent[account] -= tally.post("upgrade_refund", "charged", "paid", rule, [share], part)
            yield from [self._decision(use, account, tally)] * bool(part)


def settle_upgrade(
    upgrade: Upgrade, uses: Sequence[UpgradeUse], through: date, tariff: Tariff
) -> Iterator[ProgramPosted]:
    in_order = sorted(uses, key=lambda use: (use.day, use.applied_on, use.account))
    sharing = _Sharing(upgrade, in_order, tariff)
    for use in in_order:
        yield from sharing.join(use) if use.day <= through else ()
