"""OpenDocument sheets, as a stream. The libraries for the format load a whole document."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from zipfile import ZipFile

from readers import cells, limits
from readers.files import UnreadableError
from readers.grid import Row
from readers.sheet_cells import cell_text, number_text
from readers.xml_stream import Element, elements

MAX_SHEETS = 100  # each is found by reading past those before it
_DURATION = re.compile(r"PT(\d{1,4})H(\d\d?)M(\d\d?(?:\.\d+)?)S")


def _elements(archive: ZipFile, *wanted: str) -> Iterator[Element]:
    with archive.open("content.xml") as stream:
        yield from elements(iter(partial(stream.read, 2**16), b""), wanted)


def _words(part: Element | str) -> str:
    if isinstance(part, str):
        return part
    if part.name == "s":
        return " " * min(int(part.attributes.get("c", 1)), 100)
    return {"tab": "\t", "line-break": "\n"}.get(part.name) or "".join(map(_words, part.content))


def _text(cell: Element) -> str:
    own, shown = cell.attributes, "\n".join(map(_words, cell.all("p")))
    if "value" in own and not shown.startswith(("#", "Err:")):
        return number_text(own["value"], own.get("value-type") == "percentage", len(shown) * shown.isdigit())
    if "date-value" in own:
        return cell_text(datetime.fromisoformat(own["date-value"]))
    if match := _DURATION.fullmatch(own.get("time-value", "")):
        return cell_text(timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=round(float(match[3]))))
    if "boolean-value" in own:
        return cell_text(own["boolean-value"] == "true")
    return cells.UNCALCULATED if "formula" in own and not cell.all("p") else cell_text(shown)


def _cells(row: Element) -> list[str]:
    texts: list[str] = []
    for cell in row.content:
        if isinstance(cell, Element):
            times = int(cell.attributes.get("number-columns-repeated", 1))
            texts += [_text(cell)] * min(times, limits.MAX_COLUMNS - len(texts))
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _rows(archive: ZipFile, index: int) -> Iterator[Row]:
    sheet, number = 0, 1
    for element in _elements(archive, "table", "table-row"):
        sheet += element.name == "table"
        if sheet > index:
            return
        if sheet == index and element.name == "table-row":
            times, texts = max(1, int(element.attributes.get("number-rows-repeated", 1))), _cells(element)
            if texts and number + times > limits.MAX_ROWS:
                raise UnreadableError(f"it has more than {limits.MAX_ROWS:,} rows; split it")
            yield from ((number + more, texts) for more in range(times if texts else 0))
            number += times


def sheets(archive: ZipFile) -> list[tuple[str, bool, Callable[[], Iterator[Row]]]]:
    """(name, whether it is hidden, its rows)."""
    hiding: set[str | None] = set()
    found: list[tuple[str, bool, Callable[[], Iterator[Row]]]] = []
    for element in _elements(archive, "style", "table", "table-row"):
        own = element.attributes
        if any(shown.attributes.get("display") == "false" for shown in element.all("table-properties")):
            hiding.add(own.get("name", ""))
        elif element.name == "table":
            found.append((own.get("name", ""), own.get("style-name") in hiding, partial(_rows, archive, len(found))))
        if len(found) > MAX_SHEETS:
            raise UnreadableError(f"it has more than {MAX_SHEETS} sheets; split it")
    return found
