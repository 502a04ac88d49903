"""The components that pay by the kWh: energy, capacity 1 and 2, environmental, DRV and H-Value."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from domain.calendar import days, hours_of, runs, time_text
from domain.notices import Notice, NoticeKind
from domain.programs.component_elections import load_relief, wholesale
from domain.programs.elections import capacity_election
from domain.valuation.meter import UNREAD, ZERO, Meter
from domain.valuation.worksheet import Worksheet
from domain.windows import window_hours

PER_MWH = Fraction(1, 1000)
# 26.B.3.c. A fuel cell counts as burning a fossil fuel.
RENEWABLE = frozenset({"solar", "wind", "farm_wind", "hydro", "micro_hydro", "geothermal", "tidal"})

Faults = dict[NoticeKind, list[int]]  # the hours with each
Injections = list[tuple[int, int, Decimal]]  # a day's (hour, hour-beginning on the clock, kWh above zero)


class Energy(NamedTuple):
    kwh: Decimal
    hours: list[int]


def value_hours(sheet: Worksheet, meter: Meter, all_to_members: bool) -> None:
    """`all_to_members`: the project is under CDG, and its form gives satellites 100%."""
    faulty: Faults = defaultdict(list)
    unpriced: list[int] = []
    at_wholesale, relieving = wholesale(sheet.docket), load_relief(sheet.docket)
    for day in days(sheet.first_day, sheet.last_day):
        if injections := injections_of(sheet, meter, day, faulty):
            whole = _energy_of(injections)
            if not sheet.within(at_wholesale, day):
                unpriced += value_energy(sheet, day, injections)
                _capacity(sheet, day, injections, whole)
            if not sheet.within(relieving, day):
                _drv(sheet, day, injections)
            _environmental(sheet, whole)
            if all_to_members:
                _h_value(sheet, day, whole)
    note_faults(sheet, faulty)
    note_unpriced(sheet, unpriced)


def injections_of(sheet: Worksheet, meter: Meter, day: date, faulty: Faults) -> Injections:
    """Adds the day to the sheet's totals, and its unread hours to `faulty`."""
    injections: Injections = []
    reads = meter.hours(day)
    for hour, clock in hours_of(day):
        kwh, fault, refs, consumed = reads.get(hour, UNREAD)
        sheet.refs |= refs
        if fault:
            faulty[fault].append(hour)
            continue
        sheet.hours_read += 1
        if kwh:
            injections.append((hour, clock, kwh))
            sheet.injection_kwh += kwh
            sheet.injected.append(hour)
        else:
            sheet.consumption_kwh += consumed
    return injections


def note_unpriced(sheet: Worksheet, unpriced: list[int]) -> None:
    if unpriced:
        first, last = time_text(60 * unpriced[0]), time_text(60 * unpriced[-1])
        hours_text = f"the hour at {first}" if first == last else f"{len(unpriced)} hours from {first} to {last}"
        sheet.lack("price", f"no {sheet.project.zone} day-ahead price for {hours_text}")


def note_faults(sheet: Worksheet, faults: Faults, rule: str = "26.B.7.iv.1") -> None:
    """One exception for each run of missing or estimated hours (ruling: actual-reads)."""
    rule = sheet.docket.tariff.cite(rule)
    for kind, found in faults.items():
        sheet.notices += [Notice(kind, rule, first_hour=first, hours=count) for first, count in runs(found)]


def _energy_of(injections: Injections) -> Energy:
    return Energy(sum((kwh for _, _, kwh in injections), ZERO), [hour for hour, _, _ in injections])


def _within(windows: str, day: date, injections: Injections) -> Energy | None:
    hours = window_hours(windows, day)
    inside = [injection for injection in injections if injection[1] in hours]
    return _energy_of(inside) if inside else None


def value_energy(sheet: Worksheet, day: date, injections: Injections) -> list[int]:
    """26.B.6.i. Returns the hours that have no price."""
    prices = sheet.market.prices(sheet.project.zone, day)
    total, unpriced = ZERO, []
    for hour, _, kwh in injections:
        if hour in prices:
            lbmp, ref = prices[hour]
            total += kwh * lbmp
            sheet.refs.add(ref)
        else:
            unpriced.append(hour)
    losses = sheet.floating("loss_factor", day, sheet.project.voltage)
    sheet.add("energy", total, (hour for hour, _, _ in injections), losses, factor=PER_MWH)
    return unpriced


def alternative(sheet: Worksheet, day: date) -> int:
    election = capacity_election(sheet.docket, sheet.bill.period_start, day)
    if election is None:
        return sheet.project.first_alternative
    sheet.refs.add(election.ref)
    return int(election.number)


def _capacity(sheet: Worksheet, day: date, injections: Injections, whole: Energy) -> None:
    """26.B.6.ii.vi.a and b."""
    zone, terms = sheet.project.zone, sheet.docket.tariff.on(day)
    match alternative(sheet, day), sheet.legacy:
        case 1, legacy:
            sheet.add("capacity", *whole, sheet.floating("legacy_capacity_1" if legacy else "capacity_1", day, zone))
        case 2, True if peak := _within(terms.legacy_capacity_2_window, day, injections):
            sheet.add("capacity", *peak, sheet.floating("legacy_capacity_2", day, zone))
        case 2, False if peak := _within(terms.capacity_2_window, day, injections):
            losses = sheet.floating("loss_factor", day, sheet.project.voltage)
            sheet.add("capacity", *peak, sheet.floating("capacity_2", day, zone), losses)


def _drv(sheet: Worksheet, day: date, injections: Injections) -> None:
    """26.B.6.iv.c."""
    if not sheet.legacy and (peak := _within(sheet.docket.tariff.on(day).drv_window, day, injections)):
        sheet.add("drv", *peak, sheet.locked_for_a_time("drv", day))


def _environmental(sheet: Worksheet, whole: Energy) -> None:
    """26.B.6.iii."""
    project, terms = sheet.project, sheet.vintage
    renewable = project.technology in RENEWABLE or sheet.eligible_on <= terms.renewable_only_after
    has_recs = project.recs == "transferred" and project.technology != "storage"
    if renewable and has_recs and project.interconnected_on >= terms.new_build_from:
        sheet.add("environmental", *whole, sheet.locked("environmental"))


def _h_value(sheet: Worksheet, day: date, whole: Energy) -> None:
    """26.B.6.ix."""
    project, start = sheet.project, sheet.docket.tariff.on(day).h_value_from
    old_hydro = project.technology in ("hydro", "micro_hydro") and project.day < sheet.vintage.new_build_from
    if old_hydro and start is not None and day >= start:
        sheet.add("h_value", *whole, sheet.locked("h_value", day=max(sheet.eligible_on, start)))
