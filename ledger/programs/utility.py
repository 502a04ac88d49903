"""A utility's pools and upgrades, and the publication of a year's credit."""

from collections.abc import Mapping
from datetime import date

from sqlalchemy import ColumnElement

from domain.credits import pools
from domain.credits.billing import Held
from domain.credits.catalog import books_of
from domain.credits.cost_sharing import settle_upgrade
from domain.credits.customer import LackingError
from domain.credits.decisions import CreditPublished
from domain.credits.facts import Enrolment, PoolItem, Upgrade, UpgradeUse
from domain.credits.pool_credit import is_enrolled
from domain.decisions import Decision
from domain.notices import Notice
from domain.terms import Utility
from domain.words import some
from ledger.group_facts import market_of
from ledger.programs.loading import by_owner
from projections.decision_view import load_progress
from projections.fact_view import FactView
from projections.program_view import participants, pool_entries, pooled_projects, posted_apart, publications
from projections.tables import LATEST, entries


class UtilityBooks:
    def __init__(self, view: FactView, utility: Utility) -> None:
        self._view, self._utility, self._tariff = view, utility, view.tariff(utility)
        self._items = view.of(PoolItem, [utility])
        self._pooled = {name for name in pooled_projects(view) if view.utilities.get(name) == utility}
        self._project = books_of(utility, "sfa_reach")

    def _movements(self, *conditions: ColumnElement[bool]) -> list[pools.Movement]:
        found = pool_entries(self._view, self._utility, self._pooled, *conditions)
        return [(pools.pool_of(kind), day, cents) for kind, day, cents in found]

    def _held(self, day: date, rule: str, what: str) -> Held:
        return Held(self._project, day, Notice("held", self._tariff.cite(rule), what))

    def decide(self, through: date) -> tuple[list[Decision], dict[int, Decision], Held | None]:
        """What should be posted, and what is. Pools that lack a rate are left as they stand."""
        view, utility, held = self._view, self._utility, None
        posted, uses = posted_apart(view.connection, utility), view.of(UpgradeUse, [utility])
        decided: list[Decision] = [
            decision
            for upgrade in view.of(Upgrade, [utility])
            for decision in settle_upgrade(
                upgrade, [u for u in uses if u.upgrade == upgrade.upgrade], through, self._tariff
            )
        ]
        others = self._movements(entries.c.account != "")
        try:
            decided += pools.settle_pools(self._items, others, through, self._tariff, market_of(view, utility))
        except LackingError as lack:
            first = min((*(item.day for item in self._items), *(day for _, day, _ in others)))
            held = self._held(first, lack.rule, f"the pools' carrying charges wait: {lack.what}")
            posted = {at: each for at, each in posted.items() if each.project != self._project}
        return decided, posted, held

    def next_order(self, through: date) -> PoolItem | None:
        done = {each.day.year for _, each in publications(self._view.connection) if each.utility == self._utility}
        orders = (item for item in self._items if item.item == "publish" and item.day <= through)
        return min((order for order in orders if order.day.year not in done), key=lambda order: order.day, default=None)

    def obstacle(self, order: PoolItem, waiting: Mapping[str, date]) -> Held | None:
        """A credit is never restated, so it waits until the pools of November 1 are known."""
        day = date(order.day.year, 11, 1)
        progress = load_progress(self._view.connection, self._pooled).items()
        behind = [f"project {name}" for name, at in progress if at.pending_from and at.pending_from <= day]
        late = self._view.profiles(account for account, since in waiting.items() if since <= day)
        behind += [
            f"account {account}"
            for account, rows in late.items()
            if rows[0].utility == self._utility and any(row.joins_pools for row in rows)
        ]
        what = f"the credit to be published on {order.day} waits for the earlier bills of {some(sorted(behind))}"
        return self._held(order.day, "39.d.i", what) if behind else None

    def publication(self, order: PoolItem, before: int = LATEST) -> CreditPublished:
        """From the entries recorded before a position."""
        view, day = self._view, order.day
        profiles = view.profiles(participants(view.connection))
        rows, closed = by_owner(view.of(Enrolment)), view.closures(profiles)
        customers = sum(
            is_enrolled(own, rows.get(account, ()), day, day)
            for account, own in profiles.items()
            if own[0].utility == self._utility and day < closed.get(account, date.max)
        )
        return pools.publish(order, self._items, self._movements(entries.c.position < before), customers)
