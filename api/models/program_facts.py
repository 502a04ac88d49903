"""The rows of the other programs' input files (docs/other-programs.md)."""

from api.models.base import Asked, Day, Dollars, Exact, Flag, Id, Number, Start, example
from domain.credits import facts
from domain.facts import Zone
from domain.schedules import PriceMarket
from domain.terms import Utility

_ACCOUNT, _START = "02001000002", "2025-07-01T14:00:00-04:00"


class EnrolmentRow(Asked):
    model_config = example(
        {"account": _ACCOUNT, "program": "ev_charging", "received_on": "2024-05-01", "option": "baseline"}
    )

    account: Id
    program: facts.Joined
    received_on: Day
    action: facts.Action | None = None
    option: facts.Option | None = None
    kw: Exact | None = None
    site_kw: Exact | None = None
    value: Exact | None = None
    years: Number | None = None
    paid_by: facts.PaidBy | None = None


class ReliefRow(Asked):
    model_config = example(
        {"account": _ACCOUNT, "program": "dlrp", "event": "test", "event_start": _START, "hour": 1, "kw": "80"}
    )

    account: Id
    program: facts.ReliefProgram
    event: facts.ReliefEvent
    event_start: Start
    hour: Number
    kw: Exact
    paid_elsewhere: Flag | None = None


class ChargingRow(Asked):
    model_config = example({"account": _ACCOUNT, "month": "2024-06-01", "total_kwh": "300", "off_peak_kwh": "270"})

    account: Id
    month: Day
    """Any day of it."""
    total_kwh: Exact
    off_peak_kwh: Exact
    overrides: Number | None = None
    unscheduled: Flag | None = None


class PoolRow(Asked):
    model_config = example({"utility": "RGE", "item": "publish", "date": "2025-11-10"})

    utility: Utility
    item: facts.PoolItemName
    date: Day
    pool: facts.Pool | None = None
    value: Dollars | None = None


class UpgradeRow(Asked):
    model_config = example(
        {
            "utility": "RGE", "upgrade": "station-12", "mechanism": "limited", "cost": "600000.00",
            "capacity_kw": "12000", "account": _ACCOUNT, "kw": "2000", "paid_on": "2024-03-01",
        }
    )  # fmt: skip

    utility: Utility
    upgrade: Id
    mechanism: facts.Mechanism
    cost: Dollars
    capacity_kw: Exact
    account: Id
    kw: Exact
    paid_on: Day
    feet: Exact | None = None


class UpgradeUseRow(Asked):
    model_config = example(
        {
            "utility": "RGE", "upgrade": "station-12", "account": "02001000003", "kw": "2000",
            "applied_on": "2024-05-01", "due_on": "2024-09-01",
        }
    )  # fmt: skip

    utility: Utility
    upgrade: Id
    account: Id
    kw: Exact
    applied_on: Day
    due_on: Day
    developer: Id | None = None
    feet: Exact | None = None


class ScheduleRow(Asked):
    model_config = example({"project": "lock-32", "start": _START, "scheduled_kwh": "400"})

    project: Id
    start: Start
    scheduled_kwh: Exact


class BusPriceRow(Asked):
    model_config = example({"zone": "GENESE", "market": "real_time", "start": _START, "lbmp": "41.27"})

    zone: Zone
    market: PriceMarket
    start: Start
    lbmp: Exact
    bus: Id | None = None
