"""A workbook's cell as the text that its author meant."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache


@lru_cache(maxsize=256)
def _shape(number_format: str) -> str:
    """The format of a positive number, without its literal text and colours."""
    return re.sub(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].', "", number_format).partition(";")[0].strip()


def number_text(digits: str, percent: bool = False, width: int = 0) -> str:
    """`width` is that to which the cell pads a whole number with zeros."""
    value = Decimal(f"{Decimal(digits):.15g}")  # all that a spreadsheet keeps
    if not value.is_finite() or abs(value.adjusted()) > 99:
        return "#NUM!"
    if abs(value) >= 10**15:
        return f"{value:E}"  # an id this long has lost digits
    text = f"{(value * 100 if percent else value).normalize():f}"
    return f"{text}%" if percent else text.zfill(width) if text.isdigit() else text


def _time_text(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def cell_text(value: object, number_format: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        shape = _shape(number_format)
        return number_text(str(value), "%" in shape, len(shape) if set(shape) == {"0"} else 0)
    if isinstance(value, datetime):  # a day's fraction is seldom a whole second
        clock = (value + timedelta(microseconds=500_000)).replace(microsecond=0) if value.year < 9999 else value
        if clock.year <= 1900:  # a time of day, or 24:00
            return _time_text((clock - datetime.combine(date(1899, 12, 31), time())).total_seconds())
        return clock.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, time):
        return _time_text(3600 * value.hour + 60 * value.minute + value.second + (value.microsecond >= 500_000))
    if isinstance(value, timedelta):
        return _time_text(value.total_seconds())
    return "" if value is None else str(value).replace("\xa0", " ")
