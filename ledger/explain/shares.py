"""Credit that a period creates: its components, and each holder's percentage of them."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from domain.decisions import PeriodSettled
from domain.facts import AllocationForm
from domain.money import WHOLE, percent_text
from domain.postings import EARNED, Posting
from domain.words import some
from ledger.explain.components import PeriodValue
from ledger.explain.tree import Basis, Detail, Node, rounded, split_evenly
from ledger.explain.vantage import Vantage
from projections.wording import WITHHELD


def is_created(posting: Posting) -> bool:
    return posting.source in (*EARNED, "undivided", "utility") and posting.unit == "USD"


class Shares:
    def __init__(self, at: Vantage, position: int, period: PeriodSettled) -> None:
        self._at = at
        self._period = period
        self.value = PeriodValue(at, position, period)
        self._ref = period.annual_form or period.form
        self._form = at.fact(self._ref, AllocationForm) if self._ref else None
        self._rows = self._form.satellite_shares(period.account) if self._form else {}
        self._held = period.shares_given(self._form)
        self._components = {component.name: component for component in period.components}

    def explain(self, node: Node, posting: Posting) -> Node:
        """Gives a posting's node its parts."""
        if posting.source in EARNED and posting.target == "undivided":
            whole = self.value.component(self._components[posting.kind])
            return replace(node, basis=self.value.generation(), parts=whole.parts, opens_at=Detail.rates)
        if posting.source == "value_stack":
            return self._personal(node, posting)
        if posting.kind == "negative_period":
            basis = [Basis("A value below zero is allocated as zero (ruling negative-period)")]
            return replace(node, basis=basis, parts=lambda: [self._shared_value().negated()])
        if posting.kind == "drv_allocation":
            return self._drv_share(node, posting)
        return self.share_of(node, posting, self._shared_value())

    def share_of(self, node: Node, posting: Posting, whole: Node) -> Node:
        share, basis = self._share(posting.account)
        part = whole.times(Fraction(share, WHOLE), percent_text(share))
        return replace(node, basis=basis, parts=lambda: split_evenly(posting.amount, [part]))

    def whole_component(self, name: str) -> Node:
        """A component of personal value was rounded once for each satellite."""
        shared = any(p.kind == name and p.target == "undivided" for p in self._period.postings)
        node = self.value.component(self._components[name], 1 if shared else max(1, len(self._held)))
        return replace(node, basis=self.value.generation())

    def _shared_value(self) -> Node:
        apart = any(posting.kind == "drv_allocation" for posting in self._period.postings)
        names = [p.kind for p in self._period.postings if p.source in EARNED and p.target == "undivided"]
        components = [self._components[name] for name in names if not (apart and name == "drv")]
        return Node(
            "The project's shared value",
            sum(component.cents for component in components),
            basis=self.value.generation(),
            parts=lambda: map(self.value.component, components),
        )

    def _share(self, account: str) -> tuple[int, list[Basis]]:
        if account != self._period.account:
            return self._held[account], [self._form_basis(f"Its share is {percent_text(self._held[account])}", account)]
        if self._period.host_first:
            return WHOLE, [Basis("All of it goes into the host's own bank")]
        share = WHOLE - sum(self._held.values())
        return share, [*self._host_share(share)]

    def _form_basis(self, text: str, account: str) -> Basis:
        if self._form is None or self._ref is None:
            return Basis(f"{text}, as no allocation form was in effect yet (ruling form-start)")
        form = self._form
        name = "annual form" if form.kind == "annual" else "form"
        return self._at.basis(f"{text} on the {name} received {form.received_on}", self._ref, form.rows_of(account))

    def _host_share(self, share: int) -> Iterator[Basis]:
        own = WHOLE - sum(self._rows.values())
        yield self._form_basis(f"The host keeps {percent_text(own)}", self._period.account)
        if share > own:
            for cause, why in WITHHELD.items():
                if accounts := [account for account, found in self._period.withheld if found == cause]:
                    kept = percent_text(sum(self._rows[account] for account in accounts))
                    yield Basis(f"It also keeps the {kept} of {some(accounts)}: {why} (ruling host-share)")

    def _drv_share(self, node: Node, posting: Posting) -> Node:
        drv = self._components["drv"]
        share, basis = self._share(posting.account)
        no_mtc = drv.workings[0].share
        part = self.value.component(drv).times(
            Fraction(share, no_mtc), f"{percent_text(share)} ÷ {percent_text(no_mtc)}"
        )
        return replace(node, basis=basis, parts=lambda: split_evenly(posting.amount, [part]))

    def _personal(self, node: Node, posting: Posting) -> Node:
        component = self._components[posting.kind]
        share, basis = self._share(posting.account)
        working = next(w for w in component.workings if not w.holders or posting.account in w.holders)

        def parts() -> list[Node]:
            return rounded(posting.amount, [self.value.working(component, working, share)])

        return replace(node, basis=basis, parts=parts, opens_at=Detail.rates)
