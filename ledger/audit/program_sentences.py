"""The programs' facts and records as plain sentences."""

from domain.calendar import minute_of, time_text
from domain.credits.decisions import CreditPublished
from domain.credits.facts import Charging, Enrolment, PoolItem, Relief, Upgrade, UpgradeUse
from domain.events import ProgramsSettled
from domain.money import amount_text, money_text
from domain.records import Record
from domain.schedules import BusPrice, Schedule
from domain.words import counted
from projections.wording import number_text


def _enrolment(row: Enrolment) -> str:
    if row.action == "leave":
        return f"Account {row.account} asked on {row.day} to leave {row.program}"
    columns = ("option", "kw", "site_kw", "value", "years", "paid_by")
    terms = ", ".join(f"{name} {cell}" for name in columns if (cell := getattr(row, name)) is not None)
    return f"Account {row.account} applied for {row.program} on {row.day}" + f": {terms}" * bool(terms)


def _of_an_account(body: Record) -> str | None:
    match body:
        case Enrolment():
            return _enrolment(body)
        case Relief():
            event = f"the {body.program} {body.event} of {time_text(minute_of(body.event_start))}"
            return f"Account {body.account} gave {number_text(body.kw)} kW of relief in hour {body.hour} of {event}"
        case Charging():
            kwh = f"{number_text(body.total_kwh)} kWh in {body.month:%B %Y}, {number_text(body.off_peak_kwh)} off-peak"
            return f"Account {body.account}'s vehicle charged {kwh}"
        case Schedule():
            return f"{body.project} scheduled {number_text(body.scheduled_kwh)} kWh for the hour at {body.identity}"
    return None


def program_words(body: Record) -> str | None:
    match body:
        case BusPrice():
            place = f"{body.zone} bus {body.bus}" if body.bus else body.zone
            return f"The {body.market} price of {place} is {body.lbmp:f} at {time_text(60 * body.hour)}"
        case PoolItem() if body.value is None:
            return f"{body.utility} ordered the pools' credit to be published on {body.day}"
        case PoolItem() if body.value is not None:
            return f"{body.utility}'s {body.pool} pool has the {body.item} {amount_text(body.value)} on {body.day}"
        case Upgrade():
            return f"Account {body.account} paid {amount_text(body.cost)} for upgrade {body.upgrade} on {body.day}"
        case UpgradeUse():
            return f"Account {body.account} uses upgrade {body.upgrade} for {number_text(body.kw)} kW from {body.day}"
        case CreditPublished():
            each = " and ".join(f"{money_text(credit.monthly_cents)} from {credit.pool}" for credit in body.credits)
            return f"{body.utility} published a monthly credit of {each}, for {counted(body.customers, 'customer')}"
        case ProgramsSettled():
            return f"The programs were settled, with {counted(len(body.waiting), 'account')} left waiting"
    return _of_an_account(body)
