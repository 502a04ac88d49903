"""A net-metered period's energy, and the credit of an hourly-priced one (13.D.1.A.3; ruling: netting)."""

from collections import defaultdict
from decimal import Decimal, localcontext

from domain.bills import Register
from domain.calendar import DAY, first_hour
from domain.decisions import Netting
from domain.facts import AccountProfile
from domain.money import EXACT, exact_sum
from domain.valuation.hourly import note_faults, note_unpriced, value_energy
from domain.valuation.injection import Faults, injections
from domain.valuation.meter import ZERO, Meter
from domain.valuation.worksheet import Worksheet
from domain.workings import Component, worth_cents

NETTING = "13.D.1.A.3"
HOURLY = "13.D.1.A.3.2.c"


def net_period(sheet: Worksheet, meter: Meter, host: AccountProfile) -> list[Netting]:
    """From the bill's registers, or else from the meter's intervals. Empty if there are neither."""
    bill = sheet.bill
    registers, received = bill.registers, bill.received_kwh
    if received is None:
        totals = meter.totals(bill.period_start, bill.period_end)
        sheet.refs |= totals.refs
        term = range(first_hour(sheet.first_day), first_hour(sheet.last_day + DAY))
        note_faults(sheet, {kind: [h for h in hours if h in term] for kind, hours in totals.faults.items()}, NETTING)
        received = totals.received_kwh
        registers = registers or [Register("", totals.delivered_kwh, received)] * bool(totals.refs)
    if len(registers) < 2:
        return [
            Netting("", r.delivered_kwh, received, "intervals" if bill.received_kwh is None else "registers")
            for r in registers
        ]
    if registers[-1].received_kwh is not None:
        return [Netting(tou, delivered, kwh or ZERO, "registers") for tou, delivered, kwh in registers]
    return _by_factor(sheet, host, registers, received)


def _by_factor(sheet: Worksheet, host: AccountProfile, registers: list[Register], received: Decimal) -> list[Netting]:
    """13.D.1.A.3.1.c. Off-peak has what the other periods' factors leave."""
    parts = [
        EXACT.multiply(received, sheet.by_class("tou_factor", host.service_class, register.tou).value)
        if received
        else ZERO
        for register in registers[:-1]
    ]
    if (rest := EXACT.subtract(received, exact_sum(parts))) < 0:
        sheet.lack("tou_factor", f"the tou_factor rates of {host.service_class} total more than 1", NETTING)
        sheet.require_complete()
    return [Netting(r.tou, r.delivered_kwh, kwh, "factor") for r, kwh in zip(registers, [*parts, rest], strict=True)]


def net_hours(sheet: Worksheet, meter: Meter, host: AccountProfile, priced: bool) -> list[Component]:
    """Each hour's excess at that hour's price, which is the avoided cost, and at the other per-kWh rates."""
    faulty: Faults = defaultdict(list)
    unpriced: list[int] = []
    with localcontext(EXACT):
        for spell in injections(sheet, meter, faulty):
            if priced:
                unpriced += value_energy(sheet, spell)
                sheet.add("hourly_adder", *spell.energy, sheet.floating("hourly_adder", spell.day, host.service_class))
    note_faults(sheet, faulty)
    note_unpriced(sheet, unpriced)
    sheet.require_complete()
    found = ((name, sheet.workings(name)) for name in ("energy", "hourly_adder"))
    return [Component(name, worth_cents(workings), HOURLY, workings) for name, workings in found if workings]
