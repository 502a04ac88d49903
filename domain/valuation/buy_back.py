"""A buy-back period's energy and capacity payments (SC5; rulings: buy-back-energy, buy-back-capacity)."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from domain.calendar import days, hours_of, time_text
from domain.filings import RateName
from domain.money import EXACT
from domain.notices import Notice
from domain.programs.component_elections import in_force, wholesale
from domain.reckoning import Step, plain, step
from domain.schedules import BusPrice, PriceMarket, Schedule
from domain.valuation.hourly import note_faults
from domain.valuation.injection import Faults
from domain.valuation.meter import Meter
from domain.valuation.worksheet import Worksheet

RULE = "SC5"
LOWEST = "lowest"  # in a project's bus column: it could have a PTID, and has none


class Trading(NamedTuple):
    """Each fetches the facts between two days."""

    schedules: Callable[[date, date], Sequence[Schedule]]
    prices: Callable[[date, date], Sequence[BusPrice]]


class _Prices:
    """The tariff's three cases: the zone's lowest bus, the project's own bus, or the zone."""

    def __init__(self, sheet: Worksheet, listed: Sequence[BusPrice]) -> None:
        self._sheet, self._bus = sheet, sheet.project.bus or ""
        own = (price for price in listed if price.bus == self._bus or (self._bus == LOWEST and price.bus))
        by_price = sorted(own, key=lambda price: (price.lbmp, price.bus), reverse=True)
        self._listed = {(price.market, price.hour): (price.lbmp, price.ref) for price in by_price}

    def of(self, market: PriceMarket, hour: int) -> tuple[Decimal, int]:
        sheet, zonal = self._sheet, market == "day_ahead" and not self._bus
        found = sheet.market.price(sheet.project.zone, hour) if zonal else self._listed.get((market, hour))
        if found is None:
            place = {"": "", LOWEST: " bus"}.get(self._bus, f" bus {self._bus}")
            what = f"no {sheet.project.zone}{place} {market.replace('_', '-')} price for the hour at"
            sheet.lack(market, f"{what} {time_text(60 * hour)}, and perhaps later ones", RULE)
        return found or (Decimal(0), 0)


def served_days(sheet: Worksheet) -> list[date]:
    """A customer who exports to NYISO is not under buy-back."""
    away = wholesale(sheet.docket)
    return [day for day in days(sheet.first_day, sheet.last_day) if not sheet.within(away, day)]


def _hour(prices: _Prices, day: date, hour: int, kwh: Decimal, schedule: Schedule | None, refs: list[int]) -> Step:
    planned = schedule.scheduled_kwh if schedule else Decimal(0)
    terms: list[tuple[PriceMarket, Decimal]] = [("day_ahead", planned), ("real_time", EXACT.subtract(kwh, planned))]
    priced = [(market, quantity, *prices.of(market, hour)) for market, quantity in terms if quantity]
    amount = sum((Fraction(quantity) * Fraction(lbmp) for _, quantity, lbmp, _ in priced), Fraction(0)) / 1000
    arithmetic = " + ".join(f"{plain(q)} kWh × ${lbmp:f}/MWh {m.replace('_', '-')}" for m, q, lbmp, _ in priced)
    refs += [ref for *_, ref in priced] + ([schedule.ref] if schedule else [])
    return step(time_text(60 * hour), amount, arithmetic, f"{plain(kwh)} kWh were delivered", refs, str(day))


def energy(sheet: Worksheet, meter: Meter, trading: Trading) -> Iterator[Step]:
    span = sheet.first_day, sheet.last_day
    schedules, prices = {each.hour: each for each in trading.schedules(*span)}, _Prices(sheet, trading.prices(*span))
    faults: Faults = defaultdict(list)
    for day in served_days(sheet):
        for hour, _ in hours_of(day):
            read, schedule = meter.hour(hour), schedules.get(hour)
            sheet.refs |= read.refs
            if read.fault:
                faults[read.fault].append(hour)
            elif read.injection_kwh or (schedule and schedule.scheduled_kwh):
                sheet.injection_kwh = EXACT.add(sheet.injection_kwh, read.injection_kwh)
                yield _hour(prices, day, hour, read.injection_kwh, schedule, sorted(read.refs))
    note_faults(sheet, faults, RULE)


def _peak_kw(sheet: Worksheet, meter: Meter) -> tuple[Decimal, list[int]]:
    year = sheet.bill.period_end.year - 1
    peaks = sheet.market.declared("nyca_peak", None, date(year, 1, 1), date(year, 12, 31))
    hours = [hour for peak in peaks for hour in peak.span]
    if sheet.project.day.year > year:
        return Decimal(0), []
    if len(hours) != 1:
        sheet.lack("peak", f"{'more than one' if hours else 'no'} NYCA peak hour is on file for {year}", RULE)
        return Decimal(0), []
    if peaks[0].day < sheet.project.day:
        return Decimal(0), []
    read = meter.hour(hours[0])
    sheet.refs.update([peaks[0].ref, *read.refs])  # even at zero, they decide the payment
    if read.fault:
        sheet.notices.append(Notice("missing_peak_read", RULE, "nyca_peak", first_hour=hours[0], hours=1))
        return Decimal(0), []
    return read.injection_kwh, [peaks[0].ref, *sorted(read.refs)]


def capacity(sheet: Worksheet, meter: Meter) -> Iterator[Step]:
    bill, project, terms = sheet.bill, sheet.project, sheet.docket.tariff.on(sheet.bill.period_end)
    election = in_force(sheet.docket, "capacity_alternative", bill.period_start)
    kw, refs = _peak_kw(sheet, meter) if election else (bill.ucap_kw or Decimal(0), [bill.ref])
    if not kw:
        return
    name: RateName = "capacity_3" if election else "ucap"
    if sheet.market.rate(name, project.zone, bill.period_end) is None:  # the worksheet would cite net metering
        sheet.lack(name, f"no {name} rate for {project.zone} is in effect on {bill.period_end}", RULE)
        return
    rate = sheet.needed(name, project.zone)
    because = "Its injection in last year's NYCA peak hour" if election else "The capacity that NYISO recognised"
    refs += [rate.ref, *([election.ref] if election else [])]
    yield step("For the month", EXACT.multiply(kw, rate.value), f"{plain(kw)} kW × ${rate.value:f}", because, refs)
    renewals = sheet.docket.requests("renewal")
    renewed = [r.ref for r in renewals if terms.buy_back_limit_from <= r.day <= bill.period_start][:1]
    over = EXACT.subtract(kw, terms.buy_back_kw)
    if over > 0 and (renewed or project.eligible_on >= terms.buy_back_limit_from):
        label, arithmetic = f"Above the limit of {plain(terms.buy_back_kw)} kW", f"{plain(over)} kW × ${rate.value:f}"
        because = f"Its contract was made or renewed on or after {terms.buy_back_limit_from}"
        yield step(label, -EXACT.multiply(over, rate.value), arithmetic, because, renewed)
