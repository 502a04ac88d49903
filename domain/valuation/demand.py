"""The components that pay by the kW: capacity 3, LSRV calls, and legacy DRV and LSRV (ruling: peak-hours)."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction

from domain.calendar import day_of, runs
from domain.filings import HoursKind
from domain.notices import Notice
from domain.programs.component_elections import Stretch, load_relief, wholesale
from domain.valuation.hourly import alternative, note_faults
from domain.valuation.injection import Energy
from domain.valuation.meter import ZERO, Meter
from domain.valuation.worksheet import Worksheet


def value_demand(sheet: Worksheet, meter: Meter) -> None:
    if sheet.first_day > sheet.last_day:
        return
    day, area = sheet.bill.period_end, sheet.project.lsrv_area
    relieving = load_relief(sheet.docket)
    if not sheet.within(wholesale(sheet.docket), day) and alternative(sheet, day) == 3:  # 26.B.6.ii.vi.c
        peak, mean = _peak_injection(sheet, meter, "nyca_peak", "26.B.6.ii.vi.c")
        if peak.kwh:
            sheet.add("capacity", *peak, sheet.floating("capacity_3", day, sheet.project.zone), factor=mean)
    if sheet.legacy and not sheet.within(relieving, day):  # 26.B.6.iv.b and v.a
        peak, mean = _peak_injection(sheet, meter, "utility_peak", "26.B.6.iv.b")
        if peak.kwh:
            sheet.add("drv", *peak, sheet.locked_for_a_time("legacy_drv", day), factor=mean)
        if peak.kwh and area:
            sheet.add("lsrv", *peak, sheet.locked_for_a_time("legacy_lsrv", day, area), factor=mean)
    elif area and not sheet.legacy:
        _calls(sheet, meter, area, relieving)


def _earning(sheet: Worksheet, hours: Iterable[int]) -> list[int]:
    first, last = sheet.project.interconnected_on, sheet.docket.term_last_day
    return [hour for hour in hours if first <= day_of(hour) <= last]


def _injections(sheet: Worksheet, meter: Meter, hours: list[int]) -> list[Decimal]:
    reads = [meter.hour(hour) for hour in hours]
    sheet.refs.update(*(read.refs for read in reads))
    return [read.injection_kwh for read in reads]


def _peak_injection(sheet: Worksheet, meter: Meter, kind: HoursKind, rule: str) -> tuple[Energy, Fraction]:
    """The injection in last year's peak hours, and the factor that makes it their mean."""
    year = sheet.bill.period_end.year - 1
    if sheet.project.interconnected_on.year > year:
        return Energy(ZERO, []), Fraction(0)
    declared = sheet.market.declared(kind, sheet.project.lsrv_area, date(year, 1, 1), date(year, 12, 31))
    hours = sorted({hour for peak in declared for hour in peak.span})
    if not hours or (kind == "nyca_peak" and len(hours) > 1):
        count = "more than one" if hours else "no"
        sheet.lack(kind, f"{count} {sheet.docket.tariff.utility} {kind} hour of {year} is on file")
        return Energy(ZERO, []), Fraction(0)
    sheet.refs.update(peak.ref for peak in declared)
    earning = _earning(sheet, hours)
    sheet.notices += [
        Notice("missing_peak_read", sheet.docket.tariff.cite(rule), kind, first_hour=first, hours=count)
        for first, count in runs(hour for hour in earning if meter.hour(hour).fault)
    ]
    return Energy(sum(_injections(sheet, meter, earning), ZERO), runs(earning)), Fraction(1, len(hours))


def _calls(sheet: Worksheet, meter: Meter, area: str, relieving: list[Stretch]) -> None:
    """26.B.6.v.b: each call pays on its lowest hour."""
    day = sheet.bill.period_end
    per_call = Fraction(12, sheet.docket.tariff.on(day).lsrv_calls_a_year)
    for call in sheet.market.declared("lsrv_call", area, sheet.first_day, sheet.last_day):
        if sheet.within(relieving, call.day):
            continue
        sheet.refs.add(call.ref)
        hours = _earning(sheet, call.span)
        later = [(meter.hour(hour).fault, hour) for hour in hours if day_of(hour) > sheet.last_day]
        note_faults(sheet, {fault: [hour for own, hour in later if own == fault] for fault, _ in later if fault})
        if len(hours) == call.hours:
            kw, lowest = min(zip(_injections(sheet, meter, hours), hours, strict=True))
            if kw:
                sheet.add("lsrv", kw, [(lowest, 1)], sheet.locked_for_a_time("lsrv", day, area), factor=per_call)
