"""Turning banked kWh into dollars on a bill, at the account's own rate (ruling: conversion)."""

from decimal import Decimal
from fractions import Fraction

from domain.credits.farm_discount import application_for
from domain.facts import AccountProfile
from domain.money import EXACT, to_cents
from domain.settlement.books import Books
from domain.units import KILOWATT_HOURS, rate_text, to_amount
from domain.valuation.worksheet import Worksheet


def kwh_cents(wh: int, rate: Decimal) -> int:
    return to_cents(Fraction(wh, 1000) * Fraction(rate))


def retail_rate(books: Books, sheet: Worksheet, profile: AccountProfile, tou: str) -> Decimal:
    """A remote farm host's excess is valued net of its discount (NYSEG 33.B.3.a.i)."""
    rate, day = sheet.by_class("retail", profile.service_class, tou).value, sheet.bill.period_end
    rows = books.facts.enrolments if profile.account == books.host else ()
    if rows and (application := application_for(rows, profile, books.docket.tariff.on(day), day)):
        sheet.refs.add(application.ref)
        return max(Decimal(0), EXACT.subtract(rate, sheet.needed("farm_discount", "").value))
    return rate


def convert(
    books: Books, sheet: Worksheet, profile: AccountProfile, room: Fraction, owed_cents: int, rule: str
) -> tuple[Fraction, int]:
    """Uses no more kWh than `room`, in exact dollars, can take. Returns their exact worth, and the cents applied."""
    account, day, spent = profile.account, sheet.bill.billed_on, Fraction(0)
    applied = 0
    room = min(room, Fraction(owed_cents, 100))
    for denomination in KILOWATT_HOURS:
        if spent >= room or not books.within_reach(account, denomination):
            continue
        rate = retail_rate(books, sheet, profile, denomination.tou)
        wanted = to_amount((room - spent) / Fraction(rate), "kWh") if rate else 0
        wh = min(wanted, books.within_reach(account, denomination))
        worth = Fraction(wh, 1000) * Fraction(rate)
        if cents := min(to_cents(worth), owed_cents - applied):
            books.top_up(day, account, denomination, wh)
            bank, shown = books.bank_of(account), rate_text(rate)
            books.post(day, "conversion", bank, "converted", account, rule, wh, denomination, shown)
            books.post(day, "bill_credit", "converted", "bill", account, rule, cents, rate=shown)
            spent, applied = spent + worth, applied + cents
    return spent, applied


def kwh_charges(sheet: Worksheet, profile: AccountProfile, billed_wh: int | None) -> Fraction:
    """What volumetric credit may offset on a satellite's bill (23.7.4.b.ii, 28.F.4.b.iv)."""
    if billed_wh is None:
        cause = f"the bill of account {profile.account} has no delivered_kwh, which kWh credit needs"
        sheet.lack("usage", cause, "23.7.4.b.ii")
        sheet.require_complete()
    registers = sheet.bill.registers
    # A generator's own netting may have left less to bill than the registers show.
    usage = [(tou, max(Fraction(0), Fraction(used) - Fraction(sent or 0))) for tou, used, sent in registers]
    if sum(kwh for _, kwh in usage) * 1000 - (billed_wh or 0) >= 1 or not registers:
        usage = [("", Fraction(billed_wh or 0, 1000))]
    rates = ((kwh, sheet.by_class("retail", profile.service_class, tou)) for tou, kwh in usage if kwh)
    return sum((kwh * Fraction(rate.value) for kwh, rate in rates), Fraction(0))
