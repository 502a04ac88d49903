"""A delimited text file, however it was saved: its encoding and its rows."""

import codecs
import csv
import re
from collections.abc import Iterator
from functools import partial
from io import TextIOWrapper

from readers import limits
from readers.files import InputFile, NotInputError, UnreadableError, too_many_rows
from readers.grid import Grid, Row

DELIMITERS = ",;\t|"
ASSUMED = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UTF_8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")
_NOT_PLAIN = re.compile("[\xa0\0\x1a\ufeff]")
_PLAIN = str.maketrans({"\xa0": " ", "\0": None, "\x1a": None, "\ufeff": None})


def marked_encoding(head: bytes) -> str | None:
    """What a file's first bytes prove."""
    found = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if found is None and head[:40].count(0) > 10:
        return "utf-16-le" if head[0] else "utf-16-be"
    return found


def _first_bad_row(file: InputFile, encoding: str) -> int | None:
    decoder, row = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for chunk in file.chunks():
            row += decoder.decode(chunk).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return row + error.object.count(b"\n", 0, error.start)
    return None


def encoding_of(file: InputFile, given: str | None) -> str:
    """The one given serves files that are not Unicode."""
    encoding = marked_encoding(file.head(40)) or "utf-8"
    if (row := _first_bad_row(file, encoding)) is None:
        return encoding
    if not encoding.startswith("utf-8"):
        raise NotInputError("it is not text, or it was cut off", row)
    if not given and any(map(_UTF_8_LETTER.search, file.chunks())):  # a code page would garble the rest
        raise UnreadableError("it mixes UTF-8 with another encoding; save it again as UTF-8", row)
    if row := _first_bad_row(file, given or ASSUMED):
        raise NotInputError(f"it is not text in UTF-8, UTF-16 or {given or 'Windows-1252'}", row, option="encoding")
    return given or ASSUMED


class TextGrid(Grid):
    delimiter: str

    def __init__(self, file: InputFile, encoding: str, delimiter: str) -> None:
        self._file, self._encoding, self.delimiter = file, encoding, delimiter

    def _lines(self) -> Iterator[str]:
        with self._file.open() as stream, TextIOWrapper(stream, self._encoding, newline="") as text:
            for line in iter(partial(text.readline, limits.MAX_ROW_CHARACTERS), ""):
                if len(line) == limits.MAX_ROW_CHARACTERS:
                    raise csv.Error(f"it has over {limits.MAX_ROW_CHARACTERS:,} characters")
                yield line.translate(_PLAIN) if _NOT_PLAIN.search(line) else line

    def check_length(self) -> None:
        """Before any row is read, so that the refusal is quick."""
        ends = [(chunk.count(b"\n"), chunk.count(b"\r")) for chunk in self._file.chunks()]
        if max(map(sum, zip(*ends, strict=True)), default=0) > limits.MAX_ROWS:
            raise too_many_rows()

    def rows(self, strict_after: int | None = None) -> Iterator[Row]:
        lines, number = self._lines(), 0
        reading = partial(csv.reader, lines, delimiter=self.delimiter, skipinitialspace=self.delimiter != "\t")
        try:
            for number, row in enumerate(reading(), 1):
                yield number, row
                if number == strict_after:
                    break
            # Strict, so that a quote left open cannot swallow the rows after it.
            for number, row in enumerate(reading(strict=True), number + 1):  # noqa: B020
                yield number, row
        except csv.Error as error:
            cause = f"the row cannot be read ({error}); look for a stray quotation mark"
            raise UnreadableError(cause, number + 1) from None
