"""XML as a stream of small elements. A DTD is refused, so no entity is ever expanded or fetched."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from readers import limits
from readers.files import UnreadableError


@dataclass(slots=True)
class Element:
    """Names have no namespace."""

    name: str
    attributes: dict[str, str]
    line: int
    content: list["Element | str"] = field(default_factory=list)

    def all(self, name: str) -> list["Element"]:
        return [part for part in self.content if isinstance(part, Element) and part.name == name]

    def text(self, *path: str) -> str:
        """Of the first element at that path, or blank."""
        if not path:
            return "".join(part for part in self.content if isinstance(part, str)).strip()
        found = self.all(path[0])
        return found[0].text(*path[1:]) if found else ""


class _Builder:
    def __init__(self, wanted: Collection[str]) -> None:
        self.parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text, self._refuse_dtd
        self.done: list[Element] = []
        self._wanted, self._open, self._sizes = wanted, list[Element](), list[int]()  # a size for each open wanted

    def _refuse(self, cause: str) -> UnreadableError:
        return UnreadableError(cause, self.parser.CurrentLineNumber)

    def _refuse_dtd(self, *_: object) -> None:
        raise self._refuse("it has a DTD, which no input needs and which is not safe to read")

    def _keep(self, part: Element | str, size: int) -> None:
        self._open[-1].content.append(part)
        self._sizes[-1] += size
        if self._sizes[-1] > limits.MAX_ROW_CHARACTERS:
            raise self._refuse(f"one element has over {limits.MAX_ROW_CHARACTERS:,} characters")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) >= limits.MAX_XML_DEPTH:
            raise self._refuse(f"its elements are nested more than {limits.MAX_XML_DEPTH} deep")
        named = {key.rpartition(" ")[2]: value for key, value in attributes.items()}
        element = Element(name.rpartition(" ")[2], named, self.parser.CurrentLineNumber)
        if element.name in self._wanted:
            self._sizes.append(0)
        elif self._sizes:
            self._keep(element, 10 + sum(map(len, named.values())))
        self._open.append(element)

    def _text(self, text: str) -> None:
        if self._sizes and not (text.isspace() and "\n" in text):  # which only lays the file out
            self._keep(text, len(text))

    def _end(self, _: str) -> None:
        if (element := self._open.pop()).name in self._wanted:
            self._sizes.pop()
            self.done.append(element)


def elements(chunks: Iterable[bytes], wanted: Collection[str]) -> Iterator[Element]:
    """Each wanted element when it ends, with all that it holds but other wanted ones. The rest is dropped."""
    builder, fed, begun = _Builder(wanted), 0, False
    try:
        for chunk in chunks:
            chunk, begun = chunk if begun else chunk.lstrip(b" \t\r\n"), True
            builder.parser.Parse(chunk)
            fed += len(chunk)
            unparsed = fed - builder.parser.CurrentByteIndex
            if unparsed > 8 * limits.MAX_ROW_CHARACTERS:  # it would be parsed over and over
                raise UnreadableError("one tag or comment never ends", builder.parser.CurrentLineNumber)
            yield from builder.done
            builder.done.clear()
        builder.parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise UnreadableError(f"its XML is damaged or cut off: {expat.ErrorString(error.code)}", error.lineno) from None
    except LookupError as error:
        raise UnreadableError(f"its XML cannot be read: {error}", 1) from None
    yield from builder.done
