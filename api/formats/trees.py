"""An explanation as an indented tree, or as JSON."""

import shutil
import textwrap
from collections.abc import Iterator
from typing import Any, TextIO

from api.formats.cells import printable
from domain.units import units_text
from ledger.explain.tree import Basis, Citation, Detail, Explanation
from projections.wording import rule_text


def as_json(node: Explanation) -> dict[str, Any]:
    return {
        "label": node.label,
        "amount": f"{node.amount:f}",
        "unit": node.unit,
        "arithmetic": node.arithmetic or None,
        "rule": node.rule or None,
        "entries": list(node.entries),
        "basis": [{"text": text, "sources": [source._asdict() for source in sources]} for text, sources in node.basis],
        "parts": [as_json(part) for part in node.parts],
        "converted_from": [as_json(kwh) for kwh in node.converted_from],
        "more": node.more or None,
    }


def _citation(source: Citation) -> str:
    place = f"{source.file}, {source.rows}" if source.rows else f"event {source.event}"
    return place + (f", a correction: {source.correction}" if source.correction else "")


def _basis(basis: Basis) -> str:
    return basis.text + (f" [{'; '.join(map(_citation, basis.sources))}]" if basis.sources else "")


def _lines(node: Explanation, lead: str, indent: str, rule_above: str) -> Iterator[tuple[str, str, str]]:
    """(what starts the line, what starts its continuation, text)."""
    tags = [rule_text(node.rule)] if node.rule and node.rule != rule_above else []
    if node.entries:
        tags.append(f"{'entry' if len(node.entries) == 1 else 'entries'} {', '.join(node.entries)}")
    text = f"{units_text(node.amount, node.unit)}  {node.label}" + (f": {node.arithmetic}" if node.arithmetic else "")
    below = indent + ("│ " if node.parts or node.converted_from else "  ")
    yield lead, f"{below}  ", text + (f" ({'; '.join(tags)})" if tags else "")
    yield from ((f"{below}· ", f"{below}  ", _basis(basis)) for basis in node.basis)
    children = [*node.parts, *node.converted_from]
    for number, part in enumerate(children, start=1):
        branch, rest = ("└─ ", "   ") if number == len(children) else ("├─ ", "│  ")
        branch += "from " * (part.unit != node.unit)
        yield from _lines(part, indent + branch, indent + rest, node.rule or rule_above)


def _next_detail(node: Explanation) -> Iterator[Detail]:
    if node.more:
        yield Detail[node.more]
    for part in (*node.parts, *node.converted_from):
        yield from _next_detail(part)


def wrapped(text: str, lead: str, rest: str, out: TextIO) -> str:
    """Folded only for a terminal, so that a file keeps one line for each thing."""
    if not out.isatty():
        return f"{lead}{printable(text)}\n"
    width = max(shutil.get_terminal_size().columns - 1, len(rest) + 40)
    wrapper = textwrap.TextWrapper(width, lead, rest, break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(printable(text)) + "\n"


def write_tree(node: Explanation, out: TextIO) -> None:
    out.writelines(wrapped(text, lead, rest, out) for lead, rest, text in _lines(node, "", "", ""))
    if (detail := min(_next_detail(node), default=None)) is not None:
        out.write(f"\nFor more, add --detail {detail.name}.\n")
