"""The input files of the programs besides the Value Stack and net metering."""

import re
from datetime import date
from functools import partial

from domain import schedules
from domain.credits import facts
from readers import cells, nyiso
from readers.cells import Choice, day, identifier, text
from readers.rows import read_facts, utility
from readers.table import Layout, moment, numeric, whole


def _month(cell: str) -> date:
    return day(f"{cell}-01" if re.fullmatch(r"\d{4}-\d\d", cell) else cell)


PROGRAM_LAYOUTS = (
    Layout(
        "enrolments",
        {"account": identifier, "program": Choice(facts.Joined, {"reach": "solar_for_all"}), "received_on": day},
        {
            "action": Choice(facts.Action, {"enroll": "enrol", "optout": "leave"}), "option": Choice(facts.Option),
            "kw": numeric, "site_kw": numeric, "value": numeric, "years": whole, "paid_by": Choice(facts.PaidBy),
        },
        partial(read_facts, facts.Enrolment),
    ),
    Layout(
        "relief",
        {
            "account": identifier, "program": Choice(facts.ReliefProgram), "event": Choice(facts.ReliefEvent),
            "event_start": moment, "hour": whole, "kw": numeric,
        },
        {"paid_elsewhere": cells.yes_or_no},
        partial(read_facts, facts.Relief),
    ),
    Layout(
        "charging",
        {"account": identifier, "month": _month, "total_kwh": numeric, "off_peak_kwh": numeric},
        {"overrides": whole, "unscheduled": cells.yes_or_no},
        partial(read_facts, facts.Charging),
    ),
    Layout(
        "pools",
        {"utility": utility, "item": Choice(facts.PoolItemName), "date": day},
        {"pool": Choice(facts.Pool), "value": numeric},
        partial(read_facts, facts.PoolItem),
    ),
    Layout(
        "upgrades",
        {
            "utility": utility, "upgrade": identifier, "mechanism": Choice(facts.Mechanism, {"2": "2.0"}),
            "cost": numeric, "capacity_kw": numeric, "account": identifier, "kw": numeric, "paid_on": day,
        },
        {"feet": numeric},
        partial(read_facts, facts.Upgrade),
    ),
    Layout(
        "upgrade_uses",
        {
            "utility": utility, "upgrade": identifier, "account": identifier, "kw": numeric, "applied_on": day,
            "due_on": day,
        },
        {"developer": text, "feet": numeric},
        partial(read_facts, facts.UpgradeUse),
    ),
    Layout(
        "schedules",
        {"project": identifier, "start": moment, "scheduled_kwh": numeric},
        {},
        partial(read_facts, schedules.Schedule),
    ),
    Layout(
        "bus_prices",
        {"zone": nyiso.zone, "market": Choice(schedules.PriceMarket), "start": moment, "lbmp": numeric},
        {"bus": identifier},
        partial(read_facts, schedules.BusPrice),
    ),
)  # fmt: skip
