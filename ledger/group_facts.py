"""Loading what a group needs in order to settle from a month on: its carried state and that month's facts."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from domain.bills import Bill
from domain.calendar import BEGINNING
from domain.casework import ManualAdjustment
from domain.credits import farm_discount
from domain.credits.facts import Enrolment
from domain.docket import Docket
from domain.facts import AccountProfile, ProjectProfile, profile_on
from domain.filings import DeclaredHours, Rate
from domain.roster import Moves
from domain.schedules import BusPrice, Schedule
from domain.series import MeterRead, PricesPublished
from domain.settlement.books import ProjectFacts
from domain.settlement.group import GroupFacts, Step
from domain.terms import Utility
from domain.valuation.buy_back import Trading
from domain.valuation.market import Market
from domain.valuation.meter import Meter
from projections.decision_view import carried_into
from projections.fact_view import FactView
from projections.roster_view import load_docket


def needs_profiles(project: ProjectProfile) -> bool:
    """For MTC, the CBC, and net metering's rates."""
    plain = project.compensation == "value_stack" and project.program in ("cdg", "remote_crediting")
    return bool(project.mtc_tranche) or not plain


def market_of(view: FactView, utility: Utility) -> Market:
    return Market(
        view.of(Rate, [utility]), view.of(DeclaredHours, [utility]), partial(view.batches, PricesPublished.noun)
    )


class GroupLoader:
    """Keeps rates and prices from one group to the next, which is safe because the view's position is fixed."""

    def __init__(self, view: FactView) -> None:
        self.view = view
        self._markets: dict[Utility, Market] = {}

    def _market(self, utility: Utility) -> Market:
        if utility not in self._markets:
            self._markets[utility] = market_of(self.view, utility)
        return self._markets[utility]

    def _periods(self, host: str, bills: Sequence[Bill]) -> list[tuple[date, date]]:
        own = [bill for bill in bills if bill.account == host]
        if own:
            first = min(bill.period_start for bill in own)
            own = [*filter(None, [self.view.previous_bill(host, first)]), *self.view.of(Bill, [host], first)]
        return sorted({(bill.period_start, bill.period_end) for bill in own})

    def _farm_applications(self, docket: Docket) -> list[Enrolment]:
        """Only a remote host's excess depends on its discount (NYSEG 33.B.3.a.i)."""
        host = docket.project.host_account
        rows = self.view.of(Enrolment, [host]) if docket.project.program == "remote_net_metering" else ()
        return farm_discount.accepted(rows, self.view.profiles([host])[host], docket.tariff) if rows else []

    def load(self, group: Sequence[str], month: date, moves: Moves) -> GroupFacts:
        view, loaded = self.view, []
        accounts: set[str] = set()
        with_profiles: set[str] = set()
        for project in group:
            carried = carried_into(view.connection, project, month)
            standing = carried.standing if carried else None
            if docket := load_docket(view, project, (standing and standing.billed_on) or BEGINNING):
                satellites = docket.satellites_since(standing.form_on if standing else None)
                accounts |= satellites | {docket.project.host_account}
                if needs_profiles(docket.project):
                    with_profiles |= satellites | {docket.project.host_account}
                loaded.append((docket, carried))
        bills = view.of(Bill, accounts, month)
        profiles = view.profiles(with_profiles)

        def profile(account: str, day: date) -> AccountProfile:
            return profile_on(profiles[account], day)

        projects = [
            ProjectFacts(
                docket=docket,
                market=self._market(docket.tariff.utility),
                meter=Meter(partial(view.batches, MeterRead.noun, docket.project.host_account)),
                periods=self._periods(docket.project.host_account, bills),
                carried=carried,
                trading=Trading(
                    partial(view.of, Schedule, [docket.project.project]),
                    partial(view.of, BusPrice, [docket.project.zone]),
                ),
                enrolments=self._farm_applications(docket),
            )
            for docket, carried in loaded
        ]
        closed = frozenset(account for account, day in view.closures(accounts).items() if day < month)
        steps: list[Step] = [*bills, *view.of(ManualAdjustment, group, month)]
        steps += [docket.opening for docket, _ in loaded if docket.opening and docket.opening.day >= month]
        return GroupFacts(projects, steps, closed, profile, moves)
