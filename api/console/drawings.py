"""The console's four charts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from api.console.charts import BOTTOM, HEIGHT, RIGHT, Bar, Chart, Dot, Label, Scale, whole_dollars, whole_kwh
from api.console.rendering import money
from domain.calendar import local_time, month_of
from domain.units import DECIMALS, Unit
from projections.trends import LowMarks, Month
from projections.wording import KINDS, number_text

HALF, MARGIN = Fraction(1, 2), Fraction(1, 8)
LEAST_MONTHS = 12  # so that one month is not drawn as a wall
COLOURS = 8  # in the style sheet
Link = Callable[[str, date], str]  # to the explanation of a figure, by its name and its date


def _blank(slots: int, amounts: Iterable[int], unit: Unit) -> Chart:
    return Chart(slots, Scale(amounts, 10 ** DECIMALS[unit]), whole_dollars if unit == "USD" else whole_kwh)


def _monthly(months: Sequence[date], amounts: Iterable[int], unit: Unit) -> tuple[Chart, Callable[[date], int]]:
    def slot_of(day: date) -> int:
        return 12 * (day.year - months[0].year) + day.month - months[0].month

    chart = _blank(max(slot_of(months[-1]) + 1, LEAST_MONTHS), amounts, unit)
    chart.months_below(months[0], months[-1], lambda month: slot_of(month) + HALF)
    return chart, slot_of


def credit_chart(months: Sequence[Month], unit: Unit, link: Link) -> Chart:
    amounts = (amount for month in months for amount in (month.received, month.applied, month.banked))
    chart, _ = _monthly([month.month for month in months], amounts, unit)
    chart.legend += [("c0", "Received"), ("c1", "Applied to bills"), ("bank", "Banked at the month's end")]
    for slot, month in enumerate(months):
        sides = (("c0", "received", slot + MARGIN, month.received), ("c1", "applied", slot + HALF, month.applied))
        for style, name, left, amount in sides:
            title = f"{month.month:%b %Y}: {money(amount, unit)} {name}"
            chart.bar(style, (left, left + HALF - MARGIN), (0, amount), title, link(name, month.month))
        title = f"{month.month:%b %Y}: {money(month.banked, unit)} banked"
        chart.dots.append(
            Dot("bank", chart.x(slot + HALF), chart.scale.y(month.banked), title, link("banked", month.month))
        )
    chart.line("bank", [(slot + HALF, month.banked) for slot, month in enumerate(months)])
    return chart


def value_chart(values: Mapping[date, Mapping[str, int]], components: Sequence[str], unit: Unit, link: Link) -> Chart:
    """Periods that end in one month share its place."""
    ends = sorted(values)
    heights = (sum(c for c in parts.values() if c * sign > 0) for parts in values.values() for sign in (1, -1))
    chart, slot_of = _monthly(ends, heights, unit)
    styles = {name: f"c{number % COLOURS}" for number, name in enumerate(components)}
    chart.legend += [(style, KINDS[name]) for name, style in styles.items()]
    for end in ends:
        together = [other for other in ends if month_of(other) == month_of(end)]
        width = (1 - 2 * MARGIN) / len(together)
        left, reached = slot_of(end) + MARGIN + width * together.index(end), {True: 0, False: 0}
        for name in components:
            amount = values[end].get(name, 0)
            start, title = reached[amount > 0], f"Period to {end}, {KINDS[name]}: {money(amount, unit)}"
            reached[amount > 0] += amount
            chart.bar(styles[name], (left, left + width), (start, start + amount), title, link(name, end))
    return chart


class Hour(NamedTuple):
    hour: int  # since the epoch
    injection_kwh: Decimal | None  # None without an actual read
    lbmp: Decimal | None


def hourly_chart(hours: Sequence[Hour]) -> Chart:
    chart = Chart(len(hours), Scale(hour.injection_kwh or 0 for hour in hours), lambda kwh: f"{kwh:,}")
    prices = Scale(hour.lbmp or 0 for hour in hours)
    chart.legend += [("c0", "Injection, kWh (left)"), ("price", "Day-ahead price, $/MWh (right)")]
    chart.labels += [Label(RIGHT + 8, prices.y(tick) + 4, f"${tick:,}", "start", "axis price") for tick in prices.ticks]
    days = len(hours) // 23
    for slot, (hour, kwh, lbmp) in enumerate(hours):
        clock = local_time(60 * hour)
        title = f"{clock:%Y-%m-%d %H:%M}: {'no actual read' if kwh is None else f'{number_text(kwh)} kWh'}, "
        title += "no price" if lbmp is None else f"{money(lbmp)}/MWh"
        if kwh is None:
            chart.bar("unread", (slot, slot + 1), (0, chart.scale.ticks[-1]), title)
        else:
            chart.bar("c0", (slot, slot + (1 if days > 7 else 1 - MARGIN)), (0, kwh), title)
        if days == 1 and clock.hour % 3 == 0:
            chart.below(slot + HALF, f"{clock:%H:%M}")
        elif days > 1 and clock.hour == 12 and (days < 10 or slot // 24 % 3 == 0):
            chart.below(slot, f"{clock:%b} {clock.day}")
    if any(hour.injection_kwh is None for hour in hours):
        chart.legend.append(("unread", "No actual read"))
    chart.line("price", [(slot + HALF, hour.lbmp) for slot, hour in enumerate(hours)], scale=prices)
    return chart


def bank_chart(
    bank: Sequence[tuple[date, int]], graces: Sequence[LowMarks], forfeited: Mapping[date, int], unit: Unit, link: Link
) -> Chart:
    first = min([bank[0][0], *(grace.opened_on for grace in graces)])
    last = max([bank[-1][0], *(grace.ends_on for grace in graces)])

    def slot_of(day: date) -> int:
        return (day - first).days

    before = {day: earlier for (day, _), (_, earlier) in zip(bank[1:], bank, strict=False)}
    tops = {day: max(before.get(day, 0), amount) for day, amount in forfeited.items()}
    amounts = [*(amount for _, amount in bank), *tops.values(), *(grace.marks[0][1] for grace in graces)]
    chart = _blank(max(slot_of(last), 30 * LEAST_MONTHS), amounts, unit)
    chart.months_below(first, last, slot_of)
    chart.legend.append(("bank", "Host bank"))
    path = chart.line("bank", [(slot_of(day), amount) for day, amount in bank], steps=True)
    chart.lines.insert(0, ("area", f"{path}V{chart.scale.y(0)}H{chart.x(slot_of(bank[0][0]))}Z"))
    _draw_grace(chart, graces, slot_of)
    chart.legend += [("lost", "Forfeiture")] * bool(forfeited)
    for day, amount in forfeited.items():
        x, y, title = chart.x(slot_of(day)), chart.scale.y(tops[day]), f"{day}: {money(amount, unit)} forfeited"
        chart.dots.append(Dot("lost", x, y, title, link("forfeiture", day)))
        early = x < RIGHT - 90
        chart.labels.append(
            Label(x + (9 if early else -9), y - 5, money(-amount, unit), "start" if early else "end", "lost")
        )
    return chart


def _draw_grace(chart: Chart, graces: Sequence[LowMarks], slot_of: Callable[[date], int]) -> None:
    """Each is a band under the chart, in the first row that is free, and a line at its low mark."""
    chart.legend += [("mark", "Low mark"), ("grace", "Grace period")] * bool(graces)
    free_from: list[date] = []
    for grace in graces:
        row = next((n for n, day in enumerate(free_from) if day <= grace.opened_on), len(free_from))
        free_from[row : row + 1] = [grace.ends_on]
        left, right, y = chart.x(slot_of(grace.opened_on)), chart.x(slot_of(grace.ends_on)), BOTTOM + 30 + 21 * row
        title = f"{grace.opened_on} to {'about ' * grace.is_open}{grace.ends_on}"
        chart.bars.append(
            Bar("grace", left + 1, Decimal(y), max(right - left - 2, Decimal(1)), Decimal(18), title, None)
        )
        if right - left > 175:
            chart.labels.append(Label(left + 8, y + 13, title, "start", "band"))
        points = [(slot_of(day), amount) for day, amount in (*grace.marks, (grace.ends_on, grace.marks[-1][1]))]
        chart.line("mark", points, steps=True)
    chart.height = HEIGHT + 21 * len(free_from) + 4 * bool(graces)
