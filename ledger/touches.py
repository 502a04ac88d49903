"""The first bill date that new, corrected and voided facts can change in each project.

Too early a date costs time. Too late a date would leave wrong money, and `verify` would find it.
"""

from collections.abc import Sequence
from datetime import date

from domain.bills import Bill
from domain.calendar import BEGINNING, DAY, END, day_of
from domain.casework import ManualAdjustment
from domain.credits.facts import Enrolment
from domain.facts import AccountProfile, AllocationForm, ProjectProfile
from domain.filings import OF_ACCOUNTS, DeclaredHours, Rate
from domain.requests import Request
from domain.roster import RosterRevised
from domain.schedules import BusPrice, Schedule
from domain.series import MeterRead, PricesPublished
from ledger.changes import Changes, Marks, earliest
from ledger.group_facts import needs_profiles
from projections.decision_view import load_progress
from projections.fact_view import FactView
from projections.move_view import leavers, moves_of
from projections.program_view import pooled_projects
from projections.roster_view import listings

_FLOATING = frozenset(
    {"loss_factor", "capacity_1", "capacity_2", "capacity_3", "legacy_capacity_1", "legacy_capacity_2"}
)
_RETAIL = frozenset({"cbc", "retail", "hourly_adder", "buy_back", "avoided_cost", "tou_factor", "farm_discount"})
_RETAIL |= {"ucap", "buy_back_customer", "buy_back_make_whole", "buy_back_demand"}


def _service_days(view: FactView, changes: Changes) -> Marks:
    """For each project, the first day of service whose value or allocation may have changed."""
    reads, prices = changes.days(MeterRead.noun), changes.days(PricesPublished.noun)
    declared, bus_prices = changes.days(DeclaredHours.noun), changes.days(BusPrice.noun)
    yield from changes.days(Schedule.noun).items()
    rates = [(rate, starts_series(view, rate)) for rate in changes.of(Rate)]
    for name, project in view.projects.items():
        utility = view.utilities[name]
        read_on = reads.get(project.host_account)
        if read_on and project.lsrv_area:
            read_on = _with_overnight_call(view, utility, read_on)
        yield from ((name, day) for day in (read_on, prices.get(project.zone), declared.get(utility)) if day)
        if project.compensation == "buy_back" and project.zone in bus_prices:
            yield name, bus_prices[project.zone]
        h_value_from = view.tariff(utility).on(END).h_value_from or BEGINNING
        for rate, first in rates:
            if rate.utility == utility and _may_use(project, rate):
                locked_on = max(project.eligible_on, h_value_from if rate.rate == "h_value" else BEGINNING)
                everywhere = first or (rate.rate not in _FLOATING and rate.day <= locked_on)
                yield name, BEGINNING if everywhere else rate.day
    yield from changes.days(AllocationForm.noun).items()


def _with_overnight_call(view: FactView, utility: str, day: date) -> date:
    """A call that runs past midnight is paid on the day it starts, from both days' reads."""
    eve = day - DAY
    calls = view.of(DeclaredHours, [utility], eve, eve)
    return eve if any(day_of(call.span[-1]) == day for call in calls) else day


def starts_series(view: FactView, rate: Rate) -> bool:
    """A key's first row takes the place of the blank key's rows for all dates."""
    earlier = view.of(Rate, [rate.utility], last=rate.day - DAY)
    return not any((other.rate, other.key) == (rate.rate, rate.key) for other in earlier)


def _may_use(project: ProjectProfile, rate: Rate) -> bool:
    if rate.rate in (*_RETAIL, *OF_ACCOUNTS, "wacc", "compensation_level"):
        return False
    keys = ("", project.zone, project.voltage, project.lsrv_area, project.community_credit_tranche)
    return rate.key in keys or rate.key.startswith(f"{project.mtc_tranche}:")


def _net_metered(view: FactView, changes: Changes) -> Marks:
    """Their rates and elections also act on satellites' bills, and on periods after the one that they fall in."""
    projects = [p for p in view.projects.values() if p.compensation != "value_stack" or p.program == "on_site"]
    rates = [rate for rate in changes.of(Rate) if rate.rate in _RETAIL] if projects else []
    days = earliest((rate.utility, BEGINNING if starts_series(view, rate) else rate.day) for rate in rates)
    requested = changes.days(Request.noun)
    for project in (project.project for project in projects):
        yield project, min(days.get(view.utilities[project], END), requested.get(project, END))


def _other_programs(view: FactView, changes: Changes) -> Marks:
    """A compensation level is locked, and a remote farm host's excess depends on its discount."""
    if any(rate.rate == "compensation_level" for rate in changes.of(Rate)):
        yield from ((project, BEGINNING) for project in pooled_projects(view))
    for host in changes.days(Enrolment.noun).keys() & view.hosts.keys():
        yield view.hosts[host], BEGINNING


def _host_bills(view: FactView, changes: Changes) -> dict[str, list[Bill]]:
    bills: dict[str, list[Bill]] = {}
    for bill in changes.bills(view.hosts):
        bills.setdefault(view.hosts[bill.account], []).append(bill)
    return bills


def _profiles(view: FactView, changes: Changes) -> Marks:
    """MTC and kWh credit depend on a satellite's profile. A host's decides the utility."""
    changed = changes.days(AccountProfile.noun)
    histories = None
    for account, project, from_day in listings(view, changed):
        if needs_profiles(view.projects[project]):
            histories = histories or view.profiles(changed)
            first = histories[account][0].day >= changed[account]  # the earliest row also serves earlier days
            yield project, from_day if first else max(from_day, changed[account])
    yield from ((view.hosts[host], BEGINNING) for host in changed.keys() & view.hosts.keys())


def _neighbours(view: FactView, changes: Changes, rosters: Sequence[RosterRevised], rebilled: dict[str, date]) -> Marks:
    """Projects that share an account with one whose roster, host bills or profile has changed."""
    undone = [(project.host_account, BEGINNING) for project in changes.of(ProjectProfile)]
    revised = []
    for roster in rosters:
        begun = {tenure[:3] for tenure in roster.added}
        undone += [(tenure.account, tenure.from_day) for tenure in roster.removed if tenure[:3] not in begun]
        revised += [(tenure.account, roster.day) for tenure in roster.added]
    days = earliest(undone)
    yield from ((project, max(from_day, days[account])) for account, project, from_day in listings(view, days))
    rescheduled = rebilled | dict.fromkeys(changes.redefined, BEGINNING)
    moves = moves_of(view, leavers(view, rescheduled) | {account for account, _ in revised})
    yield from moves.successors(rescheduled)
    yield from moves.meetings(earliest(revised))


def touched_projects(view: FactView, changes: Changes, rosters: Sequence[RosterRevised]) -> dict[str, date]:
    host_bills = _host_bills(view, changes)
    rebilled = earliest((project, bill.day) for project, bills in host_bills.items() for bill in bills)
    marks = [
        *rebilled.items(),
        *changes.satellite_bills(),
        *_profiles(view, changes),
        *_net_metered(view, changes),
        *_other_programs(view, changes),
    ]
    marks += _neighbours(view, changes, rosters, rebilled)
    marks += [(project, BEGINNING) for project in changes.redefined]
    marks += changes.days(ManualAdjustment.noun).items()
    marks += [(project, BEGINNING) for project, utility in view.utilities.items() if utility in changes.amended]

    for noun in (AllocationForm.noun, Request.noun):  # opening balances are read against those received by then
        openings = ((view.opening(project), day) for project, day in changes.days(noun).items())
        marks += [(opening.project, opening.day) for opening, day in openings if opening and day <= opening.day]

    # These act only through a host bill. If there is none yet, its arrival will mark the project.
    served = [*_service_days(view, changes)]
    served += [(project, bill.period_start) for project, bills in host_bills.items() for bill in bills]
    forms = changes.days(AllocationForm.noun).items()  # a remote host's go by the bill's date
    remote = [(p, day) for p, day in forms if p in view.projects and view.projects[p].program == "remote_net_metering"]
    service, requested = earliest(served), earliest([*changes.days(Request.noun).items(), *remote])
    for project in (service.keys() | requested.keys()) & view.projects.keys():
        service_day, request_day = service.get(project, END), requested.get(project, END)
        bills = view.of(Bill, [view.projects[project].host_account], min(service_day, request_day))
        marks += [(project, b.day) for b in bills if b.period_end >= service_day or b.billed_on >= request_day]

    touched = earliest(mark for mark in marks if mark[1] < END)
    # A group that has come apart is settled again in all its parts.
    runs = load_progress(view.connection, touched)
    partners = [
        (partner, day)
        for project, day in touched.items()
        if project in runs and (run := runs[project].run)
        for partner in run.group
    ]
    return earliest([*touched.items(), *partners])
