"""Rows of text cells, from a text file or a sheet."""

from collections.abc import Iterator

Row = tuple[int, list[str]]  # numbered as a spreadsheet numbers them


class Grid:
    delimiter: str | None = None  # None for a sheet, whose numbers have no local spelling

    def rows(self, strict_after: int | None = None) -> Iterator[Row]:
        """May be asked for again. Text above `strict_after` is a title, and may have stray quotation marks."""
        raise NotImplementedError
