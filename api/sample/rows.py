"""Plausible rows for each kind of input file. Whole-number arithmetic keeps a seed's output the same everywhere."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from io import StringIO
from random import Random

from domain.calendar import DAY, add_months, days, hours_of, time_text
from domain.money import dollars, split

Row = tuple[object, ...]

HEADERS = {
    "accounts": "account,name,utility,service_class,demand_kw",
    "projects": "project,name,host_account,program,compensation,technology,ac_kw,zone,voltage,eligible_on,"
    "interconnected_on,community_credit_tranche",
    "rates": "utility,rate,key,effective_on,value",
    "allocations": "project,received_on,account,percent",
    "requests": "project,received_on,request,account,value",
    "bills": "account,period_start,period_end,billed_on,delivery_charges,supply_charges,final",
    "reads": "account,start,minutes,delivered_kwh,received_kwh",
    "prices": "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)",
}
_PTID = {"GENESE": 61753, "CENTRL": 61754}

# By month, in percent unless named.
_HALF_DAY_MINUTES = (280, 315, 355, 400, 440, 458, 450, 415, 375, 330, 290, 270)
_NOON_SUN = (45, 62, 78, 88, 94, 97, 98, 94, 86, 68, 48, 38)
_PRICE_LEVEL = (150, 135, 90, 75, 75, 90, 125, 120, 95, 85, 95, 125)
_USAGE = (120, 112, 100, 85, 80, 95, 125, 120, 92, 82, 92, 112)
_PRICE_SHAPE = (  # by hour
    72, 68, 65, 65, 68, 78, 95, 105, 103, 100, 100, 100, 102, 105, 108, 114, 128, 142, 140, 128, 116, 102, 88, 78,
)  # fmt: skip


def csv_text(kind: str, rows: Iterable[Row]) -> str:
    text = StringIO()
    text.write(HEADERS[kind] + "\n")
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _thousandths(count: int) -> Decimal:
    return Decimal(count).scaleb(-3)


def solar_reads(rng: Random, account: str, ac_kw: int, first: date, last: date) -> Iterator[Row]:
    for day in days(first, last):
        half, clear = _HALF_DAY_MINUTES[day.month - 1], rng.choice((20, 35, 50, 65, 80, 90, 100, 100))
        for hour, _ in hours_of(day):
            from_noon = 60 * ((hour - 17 + 12) % 24 - 12) + 30  # the sun is highest near 17:00 UTC
            height = max(0, 1000 - 1000 * from_noon**2 // half**2)
            wh = ac_kw * height * _NOON_SUN[day.month - 1] * clear * rng.randint(85, 100) // 1_000_000
            yield account, time_text(60 * hour), 60, _thousandths(0 if wh else ac_kw // 2), _thousandths(wh)


def day_ahead_prices(rng: Random, zone: str, first: date, last: date) -> Iterator[Row]:
    for day in days(first, last):
        level = 30 * _PRICE_LEVEL[day.month - 1] * rng.randint(70, 135) // 100
        for _, clock in hours_of(day):
            lbmp = dollars(level * _PRICE_SHAPE[clock] * rng.randint(92, 108) // 10_000)
            yield f"{day:%m/%d/%Y} {clock:02}:00", zone, _PTID[zone], lbmp, "0.00", "0.00"


def monthly_bills(rng: Random, account: str, usual_cents: int, first: date, months: int, final: bool) -> Iterator[Row]:
    for month in range(months):
        start, end = add_months(first, month), add_months(first, month + 1) - DAY
        cents = usual_cents * _USAGE[start.month - 1] * rng.randint(88, 112) // 10_000
        delivery = cents * 55 // 100
        last = "yes" if final and month == months - 1 else ""
        yield account, start, end, end + 2 * DAY, dollars(delivery), dollars(cents - delivery), last


def form(project: str, received_on: date, weights: Mapping[str, int], total: int = 100_000) -> list[Row]:
    """`total` is in thousandths of a percent."""
    return [(project, received_on, account, _thousandths(part)) for account, part in split(total, weights).items()]


def rates(rng: Random, utility: str, first: date, months: int) -> Iterator[Row]:
    """Illustrative: the utilities file their real rates on statements."""
    filed = date(2018, 1, 1)
    yield utility, "loss_factor", "primary", filed, "1.0468"
    yield utility, "loss_factor", "secondary", filed, "1.0648"
    yield utility, "environmental", "", filed, "0.02741"
    yield utility, "environmental", "", date(2021, 4, 21), "0.03103"
    yield utility, "drv", "", filed, "0.10900" if utility == "RGE" else "0.08870"
    yield utility, "community_credit", "1", filed, "0.0225"
    yield utility, "capacity_2", "", filed, "0.14500"
    for month in range(months):
        yield utility, "capacity_1", "", add_months(first, month), Decimal(rng.randint(300, 1100)).scaleb(-5)
