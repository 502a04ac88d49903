"""Cells to values. Each parser takes trimmed text, and raises ValueError with the cause."""

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, get_args

from domain.calendar import BEGINNING, END

_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[ T]0?0:00(?::00(?:\.0+)?)?| 12:00(?::00)? ?AM)?", re.ASCII)
_WORDED_DATES = ("%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+([.,]\d*)?") for mark in ",. "}


def fold(text: str) -> str:
    """A header or keyword, whatever its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def text(cell: str) -> str:
    return cell


def identifier(cell: str) -> str:
    """Without the `="…"` or `'` that keeps a spreadsheet from dropping leading zeros."""
    if cell[0] in "='" and (match := re.fullmatch(r"=\"(.+)\"|'(\d+)", cell)):
        return match[1] or match[2]
    if "+" in cell and re.fullmatch(r"\d([.,]\d+)?[eE]\+\d+", cell):
        raise ValueError("a spreadsheet has turned this id into scientific notation; format the column as text")
    return cell


def service_class(cell: str) -> str:
    """`SC 1`, `sc-1` and `1` are all SC1."""
    match = re.fullmatch(r"(?:sc(?:no)?)?0*(\d+)", fold(cell)) if not re.search(r"\d\W+\d", cell) else None
    return f"SC{match[1]}" if match else cell.upper()


def tranche(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


def choice(options: Any, aliases: Mapping[str, str] | None = None) -> Callable[[str], str]:
    """One of a Literal's values."""
    known = {fold(option): option for option in get_args(options)} | dict(aliases or {})

    @lru_cache(maxsize=64)
    def parse(cell: str) -> str:
        if fold(cell) not in known:
            raise ValueError(f"it must be one of: {', '.join(get_args(options))}")
        return str(known[fold(cell)])

    return parse


def yes_or_no(cell: str) -> bool:
    if cell.casefold() not in ("yes", "y", "true", "1", "no", "n", "false", "0"):
        raise ValueError("it must be yes, no or blank")
    return cell.casefold() in ("yes", "y", "true", "1")


def yes_or_blank(cell: str) -> bool | None:
    """For a column in which no and blank are the same fact."""
    return yes_or_no(cell) or None


time_period = choice(Literal["on_peak", "mid_peak", "off_peak"], {"day": "on_peak", "night": "off_peak"})


def _in_range(year: int) -> None:
    if not BEGINNING.year < year < END.year:
        raise ValueError(f"the year must lie between {BEGINNING.year + 1} and {END.year - 1}")


@lru_cache(maxsize=4096)
def day(cell: str) -> date:
    """ISO or US order. Only a date with dots is read day first."""
    match = _DATE.fullmatch(cell)
    if match is None:
        for pattern in _WORDED_DATES:
            try:
                return datetime.strptime(cell, pattern).date()  # noqa: DTZ007
            except ValueError:
                continue
        raise ValueError("it is not a date; write it as YYYY-MM-DD")
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4:
        year, month, day_number = first, second, third
    else:
        month, day_number = (second, first) if match[2] == "." else (first, second)
        year = 2000 + third if len(match[4]) == 2 and match[2] == "/" and third < 50 else third
    _in_range(year)
    try:
        return date(year, month, day_number)
    except ValueError:
        raise ValueError("there is no such date; write it as YYYY-MM-DD or MM/DD/YYYY") from None


@lru_cache(maxsize=16_384)
def moment(cell: str) -> datetime:
    try:
        value = datetime.fromisoformat(cell.upper())
    except ValueError:
        raise ValueError("it is not a time; write it as 2023-07-03T14:00-04:00") from None
    offset = value.utcoffset()
    if offset is None:
        raise ValueError("it needs its UTC offset, as in 2023-07-03T14:00-04:00: autumn has two 01:00s")
    if value.second or value.microsecond or offset.seconds % 60:
        raise ValueError("it must be a whole minute")
    _in_range(value.year)
    return value


def bare_number(cell: str) -> str:
    """Without currency and percent signs, and with an accountant's brackets as a minus."""
    bare = re.sub(r"[\s\u202f]+", " ", cell.replace("$", "").replace("\u2212", "-").removesuffix("%")).strip()
    bare = f"-{bare[1:-1].strip()}" if bare.startswith("(") and bare.endswith(")") else bare.replace("- ", "-")
    return bare.replace(" ", "") if _GROUPED[" "].fullmatch(bare) else bare


def decimal_mark(bare: str) -> str | None:
    """The mark that this number proves its file to use. `1,234` and `1.234` prove nothing."""
    marks = re.findall(r"[.,]", bare)
    if not marks or not re.fullmatch(r"[-+]?[\d.,]+", bare):
        return None
    if len(set(marks)) == 1 and _GROUPED[marks[0]].fullmatch(bare) and re.search(r"[.,]\d{3}$", bare):
        return None if len(marks) == 1 else ".,".replace(marks[0], "")
    return str(marks[-1])


def number(bare: str, mark: str = ".") -> Decimal:
    group = "," if mark == "." else "."
    if group in bare and _GROUPED[group].fullmatch(bare):
        bare = bare.replace(group, "")
    plain = bare.replace(mark, ".")
    if group in bare or len(plain) > 60 or not _PLAIN.fullmatch(plain):
        raise ValueError("it is not a number")
    return Decimal(plain)


def is_plain(cell: str) -> bool:
    return len(cell) <= 60 and _PLAIN.fullmatch(cell) is not None
