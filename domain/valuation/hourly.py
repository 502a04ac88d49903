"""The components that pay by the kWh: energy, capacity 1 and 2, environmental, DRV and H-Value."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from itertools import compress
from operator import mul

from domain.calendar import month_of, runs, time_text
from domain.money import unscaled
from domain.notices import Notice
from domain.programs.component_elections import load_relief, wholesale
from domain.programs.elections import capacity_election
from domain.valuation.injection import Energy, Faults, Injection, injections
from domain.valuation.market import UNPRICED
from domain.valuation.meter import Meter
from domain.valuation.worksheet import Worksheet

PER_MWH = Fraction(1, 1000)
# 26.B.3.c. A fuel cell counts as burning a fossil fuel.
RENEWABLE = frozenset({"solar", "wind", "farm_wind", "hydro", "micro_hydro", "geothermal", "tidal"})


def value_hours(sheet: Worksheet, meter: Meter, all_to_members: bool) -> None:
    """`all_to_members`: the project is under CDG, and its form gives satellites 100%."""
    faulty: Faults = defaultdict(list)
    unpriced: list[int] = []
    at_wholesale, relieving = wholesale(sheet.docket), load_relief(sheet.docket)
    for spell in injections(sheet, meter, faulty):
        if not sheet.within(at_wholesale, spell.day):
            unpriced += value_energy(sheet, spell)
            _capacity(sheet, spell)
        if not sheet.within(relieving, spell.day):
            _drv(sheet, spell)
        _environmental(sheet, spell.energy)
        if all_to_members:
            _h_value(sheet, spell.day, spell.energy)
    note_faults(sheet, faulty)
    note_unpriced(sheet, unpriced)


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


def value_energy(sheet: Worksheet, spell: Injection) -> list[int]:
    """26.B.6.i. Returns the hours that have no price."""
    prices = sheet.market.prices(sheet.project.zone, month_of(spell.day))
    skipped = spell.first_hour - prices.first_hour
    total = sum(map(mul, spell.counts, compress(prices.lbmps[skipped:], spell.marks)))
    one_batch = prices.refs.count(prices.refs[0]) == len(prices.refs)
    used = {prices.refs[0]} if one_batch else set(compress(prices.refs[skipped:], spell.marks))
    sheet.refs |= used - {UNPRICED}
    losses = sheet.floating("loss_factor", spell.day, sheet.project.voltage)
    sheet.add("energy", unscaled(total, spell.places + prices.places), spell.energy.hours, losses, factor=PER_MWH)
    if UNPRICED not in used:
        return []
    return [
        hour
        for hour, ref in compress(enumerate(prices.refs[skipped:], spell.first_hour), spell.marks)
        if ref == UNPRICED
    ]


def alternative(sheet: Worksheet, day: date) -> int:
    election = capacity_election(sheet.docket, sheet.bill.period_start, day)
    if election is None:
        return sheet.project.first_alternative
    sheet.refs.add(election.ref)
    return int(election.number)


def _capacity(sheet: Worksheet, spell: Injection) -> None:
    """26.B.6.ii.vi.a and b."""
    zone, terms = sheet.project.zone, sheet.docket.tariff.on(spell.day)
    match alternative(sheet, spell.day), sheet.legacy:
        case 1, legacy:
            rate = sheet.floating("legacy_capacity_1" if legacy else "capacity_1", spell.day, zone)
            sheet.add("capacity", *spell.energy, rate)
        case 2, True if peak := spell.within(terms.legacy_capacity_2_window):
            sheet.add("capacity", *peak.energy, sheet.floating("legacy_capacity_2", peak.day, zone))
        case 2, False if peak := spell.within(terms.capacity_2_window):
            losses = sheet.floating("loss_factor", peak.day, sheet.project.voltage)
            sheet.add("capacity", *peak.energy, sheet.floating("capacity_2", peak.day, zone), losses)


def _drv(sheet: Worksheet, spell: Injection) -> None:
    """26.B.6.iv.c."""
    if not sheet.legacy and (peak := spell.within(sheet.docket.tariff.on(spell.day).drv_window)):
        sheet.add("drv", *peak.energy, sheet.locked_for_a_time("drv", peak.day))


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
