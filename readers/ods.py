"""OpenDocument sheets, as a stream. The libraries for the format load a whole document."""

import json
import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from readers import cells, limits
from readers.files import too_many_rows
from readers.grid import Row
from readers.sheet_cells import cell_text, number_text
from readers.xml_stream import Element, elements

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
    """Without the blanks at its end, of which a row may state thousands."""
    texts: list[str] = []
    place = 0
    for cell in (part for part in row.content if isinstance(part, Element)):
        end = min(limits.MAX_COLUMNS, place + max(1, int(cell.attributes.get("number-columns-repeated", 1))))
        if text := _text(cell):
            texts += [""] * (place - len(texts)) + [text] * (end - place)
        place = end
    return texts


def _rows(spool: Path) -> Iterator[Row]:
    with spool.open(encoding="ascii") as lines:
        for first, times, texts in map(json.loads, lines):
            yield from ((first + more, texts) for more in range(times))


def sheets(archive: ZipFile) -> Iterator[tuple[str, bool, Callable[[], Iterator[Row]]]]:
    """(name, whether it is hidden, its rows). All sheets are in one document, so each waits in a file of its own."""
    hiding: set[str] = set()
    with TemporaryDirectory(prefix="hostbank-") as folder, (spool := Path(folder, "rows")).open("w") as lines:
        number = 1
        for element in _elements(archive, "style", "table", "table-row"):
            own = element.attributes
            if element.name == "table-row":
                times, texts = max(1, int(own.get("number-rows-repeated", 1))), _cells(element)
                if texts and number + times - 1 > limits.MAX_ROWS:
                    raise too_many_rows()
                lines.write(f"{json.dumps([number, times, texts])}\n" * bool(texts))
                number += times
            elif element.name == "table":
                lines.flush()
                yield own.get("name", ""), own.get("style-name") in hiding, partial(_rows, spool)
                lines.seek(0)
                lines.truncate()
                number = 1
            elif any(shown.attributes.get("display") == "false" for shown in element.all("table-properties")):
                hiding.add(own.get("name", ""))
