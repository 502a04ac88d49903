"""The usage to bill where it is netted by the hour (26.B.7.ii and iii; ruling: on-site)."""

from domain.calendar import days, hours_of
from domain.money import exact_sum
from domain.units import to_amount
from domain.valuation.meter import UNREAD, Meter
from domain.valuation.worksheet import Worksheet


def hourly_usage_wh(sheet: Worksheet, meter: Meter) -> int | None:
    """Of the whole period, estimates included. None if an hour is missing, since a part would be under-billed."""
    period = days(sheet.bill.period_start, sheet.bill.period_end)
    hours = [meter.hour(hour) for day in period for hour, _ in hours_of(day)]
    if UNREAD in hours:
        return None
    sheet.refs.update(ref for hour in hours for ref in hour.refs)
    return to_amount(exact_sum(hour.consumption_kwh for hour in hours), "kWh")
