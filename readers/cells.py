"""Cells to values. Each parser takes trimmed text, and raises ValueError with the cause."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Context, Decimal
from functools import lru_cache
from typing import Any, Literal, get_args

from domain.calendar import BEGINNING, END

_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[ T]0?0:00(?::00(?:\.0+)?)?| 12:00(?::00)? ?AM)?", re.ASCII)
NO_DATE = "it is not a date; write it as YYYY-MM-DD"
UNCALCULATED = "#FORMULA"
_WORDED_DATES = ("%d-%b-%y", "%b %d %Y", "%A, %B %d, %Y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", re.ASCII)
_ID_AS_NUMBER = re.compile(r"(\d{4,}|[1-9]\d{0,2}(?:,\d{3})+)(?:\.0+)?", re.ASCII)
_SPREADSHEET = Context(prec=14)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+([.,]\d*)?") for mark in ",. "}


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """A header or keyword, whatever its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def as_saved(cell: str) -> str:
    if re.fullmatch(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|##+)", cell):
        raise ValueError("the spreadsheet has an error here, or shows one in a column that is too narrow")
    if cell == UNCALCULATED:
        raise ValueError("its formula has no saved result; open the workbook in a spreadsheet, and save it again")
    return cell


def text(cell: str) -> str:
    return cell


def identifier(cell: str) -> str:
    """Without the `="…"` or `'` that keeps a spreadsheet from dropping leading zeros, or a number's `,` and `.0`."""
    if cell[0] in "='" and (match := re.fullmatch(r"=\"(.+)\"|'(\d+)", cell)):
        return match[1] or match[2]
    if not cell.isdigit() and (match := _ID_AS_NUMBER.fullmatch(cell)):
        return match[1].replace(",", "")
    if "+" in cell and re.fullmatch(r"\d([.,]\d+)?[eE]\+\d+", cell):
        raise ValueError(
            "a spreadsheet has turned this id into scientific notation, and lost digits; format the column as text"
        )
    return cell


def service_class(cell: str) -> str:
    """`SC 1`, `sc-1` and `1` are all SC1."""
    match = re.fullmatch(r"(?:sc(?:no)?)?0*(\d+)", fold(cell)) if not re.search(r"\d\W+\d", cell) else None
    return f"SC{match[1]}" if match else cell.upper()


def tranche(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


class Choice:
    """One of a Literal's values."""

    def __init__(self, options: Any, aliases: Mapping[str, str] | None = None) -> None:
        self.options: tuple[str, ...] = get_args(options)
        self._known = {fold(option): option for option in self.options} | dict(aliases or {})

    def __call__(self, cell: str) -> str:
        if (option := self._known.get(fold(cell))) is None:
            raise ValueError(f"it must be one of: {', '.join(self.options)}")
        return option


def yes_or_no(cell: str) -> bool:
    if cell.casefold() not in ("yes", "y", "true", "1", "no", "n", "false", "0"):
        raise ValueError("it must be yes, no or blank")
    return cell.casefold() in ("yes", "y", "true", "1")


def yes_or_blank(cell: str) -> bool | None:
    """For a column in which no and blank are the same fact."""
    return yes_or_no(cell) or None


time_period = Choice(Literal["on_peak", "mid_peak", "off_peak"], {"day": "on_peak", "night": "off_peak"})


def check_year(year: int) -> None:
    if not BEGINNING.year < year < END.year:
        raise ValueError(f"the year must lie between {BEGINNING.year + 1} and {END.year - 1}")


@lru_cache(maxsize=4096)
def day(cell: str) -> date:
    """ISO or US order. Only a date with dots is read day first."""
    match = _DATE.fullmatch(cell)
    if match is None:
        for pattern in ("%Y%m%d",) if re.fullmatch(r"(19|20)\d{6}", cell) else _WORDED_DATES:
            try:
                found = datetime.strptime(cell, pattern).date()  # noqa: DTZ007
            except ValueError:
                continue
            check_year(found.year)
            return found
        if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", cell):
            raise ValueError("it is a spreadsheet's serial number for a date; format the column as dates")
        raise ValueError(NO_DATE)
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4:
        year, month, day_number = first, second, third
    else:
        month, day_number = (second, first) if match[2] == "." else (first, second)
        year = 2000 + third if len(match[4]) == 2 and match[2] == "/" and third < 50 else third
    check_year(year)
    try:
        return date(year, month, day_number)
    except ValueError:
        raise ValueError("there is no such date; write it as YYYY-MM-DD or MM/DD/YYYY") from None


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


def without_noise(value: Decimal) -> Decimal:
    """A binary float's last digits, as in 35.510000000000005, were never typed by anyone."""
    if len(value.as_tuple().digits) not in (16, 17):
        return value
    short = _SPREADSHEET.normalize(value)
    return Decimal(f"{short:f}") if len(short.as_tuple().digits) <= 12 else value


def as_typed(percent: Decimal) -> Decimal:
    """A percentage has three decimals (23.3), so 33.332999999 is a formula's way to say 33.333."""
    if int(percent.as_tuple().exponent) > -7 or abs(percent) >= 1000:
        return percent
    short = round(percent, 3)
    return short if abs(short - percent) < Decimal("0.000005") else without_noise(percent)


def is_plain(cell: str) -> bool:
    return len(cell) <= 60 and _PLAIN.fullmatch(cell) is not None
