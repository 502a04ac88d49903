"""A delimited text file, however it was saved: its encoding, delimiter, header and rows."""

import codecs
import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from io import StringIO
from itertools import islice

from domain.submission import SourceFile, Submission
from readers import cells
from readers.files import READ_ERRORS, InputFile, cause_of
from readers.table import Layout, Parser, Table, numeric, small

TITLE_ROWS = 20  # how far down a header may be
_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
_UTF_8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")


class NotATableError(Exception):
    def __init__(
        self, cause: str, row: int | None = None, column: str | None = None, option: str | None = None
    ) -> None:
        super().__init__(cause)
        self.cause, self.row, self.column, self.option = cause, row, column, option


def _decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be assumed."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise NotATableError("it is a workbook; save it as CSV")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and content[:40].count(0) > 10:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(encoding), False
    except UnicodeDecodeError as error:
        if encoding == "utf-8-sig" and _UTF_8_LETTER.search(content):  # Windows-1252 would garble the rest
            row = content.count(b"\n", 0, error.start) + 1
            raise NotATableError("it mixes UTF-8 with another encoding; save it again as UTF-8", row) from None
        try:
            return content.decode("cp1252"), True
        except UnicodeDecodeError:
            raise NotATableError("it is not text in UTF-8, UTF-16 or Windows-1252") from None


class DelimitedTable(Table):
    def __init__(
        self, file: InputFile, layouts: Sequence[Layout], submission: Submission, defaults: Mapping[str, str]
    ) -> None:
        try:
            content = file.read()
        except READ_ERRORS as error:
            raise NotATableError(cause_of(error)) from error
        text, assumed = _decode(content)
        self._text = text.rstrip("\x1a").replace("\xa0", " ").replace("\0", "")
        layout, self._delimiter, self._header_row, self._header = self._find_header(layouts)
        super().__init__(layout, SourceFile(file.name, sha256(content).hexdigest()), submission)
        self._defaults = defaults if self.layout.name == "reads" else {}
        self._columns = self._place_columns()
        if assumed:
            self.warn("it is not UTF-8, and was read as Windows-1252; check accented names")

    def _find_header(self, layouts: Sequence[Layout]) -> tuple[Layout, str, int, list[str]]:
        best: tuple[tuple[float, int], Layout, str, int, list[str]] | None = None
        for delimiter in ",;\t|":
            try:
                rows = list(
                    islice(csv.reader(StringIO(self._text[:50_000], newline=""), delimiter=delimiter), TITLE_ROWS)
                )
            except csv.Error:
                continue
            for number, row in enumerate(rows, start=1):
                names = set(map(cells.fold, row))
                for layout in layouts:
                    found = sum(cells.fold(column) in names for column in layout.required)
                    score = (found / len(layout.required), found)
                    if found > 1 and score[0] >= 0.5 and (best is None or score > best[0]):
                        best = (score, layout, delimiter, number, row)
        if best is None:
            kinds = ", ".join(layout.name for layout in layouts)
            cause = f"its header is not that of any input file ({kinds})" if self._text.strip() else "it is empty"
            raise NotATableError(cause, 1)
        return best[1:]

    def _place_columns(self) -> list[tuple[str, int | None, Parser, bool]]:
        """(name, index in a row, parser, required)."""
        layout, names = self.layout, [cells.fold(name) for name in self._header]
        columns = {**layout.required, **layout.optional}
        missing = [c for c in layout.required if cells.fold(c) not in names and c not in self._defaults]
        if missing:
            unnamed = (layout.name, missing) == ("reads", ["account"])
            cause = f"it looks like a file of {layout.name}, but lacks the column {', '.join(missing)}"
            cause += "; name the account" * unnamed
            raise NotATableError(cause, self._header_row, missing[0], "account" if unnamed else None)
        if twice := [column for column in columns if names.count(cells.fold(column)) > 1]:
            raise NotATableError("the column is there twice", self._header_row, twice[0])
        known = ("", *map(cells.fold, [*columns, *layout.unused]))
        if extra := [name for name in self._header if cells.fold(name) not in known]:
            self.warn(
                f"a file of {layout.name} has no column {', '.join(extra)}, so it was not read",
                self._header_row,
            )
        return [
            (
                name,
                names.index(cells.fold(name)) if cells.fold(name) in names else None,
                parser,
                name in layout.required,
            )
            for name, parser in columns.items()
        ]

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Rows below the header, numbered as a spreadsheet numbers them."""
        stream, number = StringIO(self._text, newline=""), self._header_row
        for _ in islice(csv.reader(stream, delimiter=self._delimiter), number):
            pass
        try:
            # Strict, so that a quote left open cannot swallow the rows after it.
            reader = csv.reader(
                stream, delimiter=self._delimiter, strict=True, skipinitialspace=self._delimiter != "\t"
            )
            for number, row in enumerate(reader, start=self._header_row + 1):
                yield number, row
        except csv.Error as error:
            self.complain(number + 1, None, f"the row cannot be read ({error}); look for a stray quotation mark")

    @cached_property
    def _decimal_mark(self) -> str | None:
        """What the file's numbers prove it to be."""
        indexes = [index for _, index, parser, _ in self._columns if parser in (numeric, small) and index is not None]
        rows = islice(csv.reader(StringIO(self._text, newline=""), delimiter=self._delimiter), self._header_row, None)
        try:
            marks = {cells.decimal_mark(cells.bare_number(r[i].strip())) for r in rows for i in indexes if i < len(r)}
        except csv.Error:
            return None
        marks.discard(None)
        return marks.pop() if len(marks) == 1 else None

    def number(self, cell: str, below_a_thousand: bool = False) -> Decimal:
        if self._delimiter == "," and cells.is_plain(cell):
            return Decimal(cell)
        bare = cells.bare_number(cell)
        mark = cells.decimal_mark(bare)
        if mark is None and below_a_thousand:
            mark = "," if "," in bare else "."
        elif mark is None and re.search(r"[.,]", bare):
            mark = self._decimal_mark
            if mark is None and "," in bare and self._delimiter == ";":
                raise ValueError("the comma could mark decimals or thousands; write it without a separator")
        return cells.number(bare, mark or ".")

    def _cells(self) -> Iterator[tuple[int, list[str], str | None]]:
        width = max(index for index, name in enumerate(self._header) if name.strip() or not index) + 1
        width = len(self._header) if self._delimiter != "," else width
        too_wide = f"it has more cells than the header's {width}; quote text that holds a comma"
        for number, row in self._records():
            if row != self._header and "".join(row).strip():
                yield number, row, too_wide if len(row) > width and "".join(row[width:]).strip() else None
