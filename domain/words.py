"""Small helpers for messages."""

from collections.abc import Sequence
from unicodedata import normalize

_PUNCTUATION = {code: None for code in range(128) if not (chr(code).isalnum() or chr(code).isspace())}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def facts_text(noun: str, count: int) -> str:
    names = {"reads": "read", "prices": "price", "hours": "peak or call row", "relief": "relief hour"}
    names |= {"charging": "charging month", "pool": "pool item", "use": "upgrade use", "schedule": "scheduled hour"}
    return counted(count, names.get(noun, noun))


def some(names: Sequence[str], shown: int = 5) -> str:
    """A few of them."""
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more


def folded(text: str) -> str:
    """Its words, whatever their case, accents and punctuation."""
    if text.isascii():
        return " ".join(text.lower().translate(_PUNCTUATION).split())
    letters = (c for c in normalize("NFKD", text.casefold()) if c.isalnum() or c.isspace())
    return " ".join("".join(letters).split())


def storable(text: str) -> str:
    """PostgreSQL keeps no NUL in text."""
    return text.replace("\0", "\ufffd")
