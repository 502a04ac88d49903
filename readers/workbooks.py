"""The sheets of xlsx, xls and ods workbooks."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from io import StringIO
from itertools import chain, pairwise
from typing import Any, NamedTuple, TypeVar
from zipfile import ZipFile

from readers import cells, limits, ods
from readers.files import ZIP, InputFile, NotInputError, UnreadableError, too_many_rows
from readers.grid import Grid, Row
from readers.sheet_cells import cell_text
from readers.xml_stream import elements

T = TypeVar("T")
OLE = b"\xd0\xcf\x11\xe0"


@contextmanager
def _library() -> Iterator[None]:
    """The libraries raise whatever a damaged workbook leads them to."""
    try:
        yield
    except UnreadableError:
        raise
    except Exception as error:
        said = next(iter(str(error).splitlines()), type(error).__name__)
        raise UnreadableError(f"the workbook is damaged, or has a password ({said[:100]})") from error


def _guarded(items: Iterator[T]) -> Iterator[T]:
    while True:
        with _library():
            item = next(items, None)
        if item is None:
            return
        yield item


class SheetGrid(Grid):
    def __init__(self, rows: Callable[[], Iterator[Row]]) -> None:
        self._rows = rows

    def rows(self, strict_after: int | None = None) -> Iterator[Row]:
        for row in _guarded(self._rows()):
            if row[0] > limits.MAX_ROWS:
                raise too_many_rows()
            yield row


class Sheet(NamedTuple):
    name: str
    hidden: bool
    grid: Grid


def _check_whole(size: int) -> None:
    if size > limits.MAX_WHOLE_BYTES:
        most = limits.size_text(limits.MAX_WHOLE_BYTES)
        raise UnreadableError(f"the workbook would need more than {most} at once; save it as CSV")


def _has_formulas(archive: ZipFile, part: str) -> bool:
    with archive.open(part) as stream:
        chunks = pairwise(chain([b""], iter(partial(stream.read, 2**20), b"")))
        return any(re.search(rb"[<:]f[ >/]", before[-2:] + chunk) for before, chunk in chunks)


def _uncalculated(archive: ZipFile, part: str) -> dict[int, list[str]]:
    """The cells, by row, whose formulas a program wrote and no spreadsheet has run. They would read as blank."""
    found: dict[int, list[str]] = {}
    if not _has_formulas(archive, part):
        return found
    # Such a program may write 0 for every result, and ask the spreadsheet to work them out.
    unrun = ("", "0") if re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")) else ("",)
    with archive.open(part) as stream:
        for cell in elements(iter(partial(stream.read, 2**16), b""), ["c"]):
            if cell.all("f") and cell.text("v") in unrun and cell.attributes.get("t") not in ("str", "inlineStr"):
                column = (place := cell.attributes.get("r", "A1")).rstrip("0123456789")
                found.setdefault(int(place.removeprefix(column)), []).append(column)
                if len(found) > limits.MAX_PROBLEMS:
                    raise UnreadableError("its formulas have no saved results; open it in a spreadsheet, and save it")
    return found


def _xlsx_rows(sheet: Any, uncalculated: dict[int, list[str]]) -> Iterator[Row]:
    from openpyxl.utils import column_index_from_string

    for number, row in enumerate(sheet.iter_rows(), 1):
        texts = ["" if c.value is None else cell_text(c.value, c.number_format) for c in row[: limits.MAX_COLUMNS]]
        for place in (column_index_from_string(column) - 1 for column in uncalculated.get(number, ())):
            texts[place : place + 1] = [cells.UNCALCULATED]
        yield number, texts


def _xlsx(file: InputFile, archive: ZipFile) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    warnings.filterwarnings("ignore", module="openpyxl")  # of features that we do not use
    _check_whole(sum(part.file_size for part in archive.infolist() if "worksheets/sheet" not in part.filename))
    with file.open() as stream:
        with _library():
            book = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            sheet: Any
            for sheet in book.worksheets:
                with _library():
                    sheet.reset_dimensions()  # some programs state too few rows
                    rows = partial(_xlsx_rows, sheet, _uncalculated(archive, sheet._worksheet_path))
                yield Sheet(sheet.title, sheet.sheet_state != "visible", SheetGrid(rows))


def _xls_rows(book: Any, sheet: Any) -> Iterator[Row]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode if cell.value > 1 else 0))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return cell_text(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    return ((number, list(map(text, row))) for number, row in enumerate(sheet.get_rows(), 1))


def _xls(file: InputFile) -> Iterator[Sheet]:
    import xlrd

    _check_whole(len(content := file.head(limits.MAX_WHOLE_BYTES + 1)))
    if "Workbook".encode("utf-16-le") not in content and "Book".encode("utf-16-le") not in content:
        raise NotInputError("it is an Office file that is no workbook, or that has a password")
    with _library():
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=StringIO())
    for sheet in book.sheets():
        yield Sheet(sheet.name, bool(sheet.visibility), SheetGrid(partial(_xls_rows, book, sheet)))


def is_workbook(head: bytes) -> bool:
    return head.startswith((ZIP, OLE))


def sheets(file: InputFile) -> Iterator[Sheet]:
    if file.head(4) == OLE:
        yield from _xls(file)
        return
    with file.open() as stream, ZipFile(stream) as archive:
        names = set(archive.namelist())
        if "xl/workbook.xml" in names:
            yield from _xlsx(file, archive)
        elif {"mimetype", "content.xml"} <= names and b"spreadsheet" in archive.open("mimetype").read(100):
            found = _guarded(ods.sheets(archive))
            yield from (Sheet(name, hidden, SheetGrid(rows)) for name, hidden, rows in found)
        else:
            raise NotInputError("it is a document, and no xlsx or ods workbook")
