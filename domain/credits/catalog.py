"""Every credit that can reach a bill, in the order in which they apply (ruling: credit-order)."""

from typing import Literal, NamedTuple, get_args

from domain.postings import Book
from domain.terms import Utility

Offsets = Literal["usage", "charges", "delivery", "arrears", "nothing"]  # no credit offsets the CBC


class Credit(NamedTuple):
    name: str
    line: str  # on the bill
    offsets: Offsets
    rule: str
    at_closure: Book | None = None  # where a final bill sends its bank


# A project's settlement applies these, and records what they leave.
BY_PROJECTS = (
    Credit("kwh", "kWh credit", "usage", "13.D.1.A.3"),
    Credit("own", "The account's own generation", "charges", "35.D.4.b"),
    Credit("satellite", "Credit from hosts", "charges", "26.B.7.iv.2"),
)
OF_ACCOUNTS = (
    Credit("farm_discount", "Residential Agricultural Discount", "delivery", "33.B.3"),
    Credit("ev_charging", "EV managed charging", "charges", "37.B", "paid"),
    Credit("load_relief", "Load relief", "charges", "34.J.6", "paid"),
    Credit("sfa_reach", "S-SFA/REACH", "charges", "39.d.iii", "pool"),
    Credit("arrears_relief", "Arrears relief", "arrears", "36.A"),
    Credit("ev_rebate", "EV demand charge rebate", "nothing", "38.B.iii"),
)
ORDER = (*BY_PROJECTS, *OF_ACCOUNTS)
LINES = {credit.name: credit.line for credit in OF_ACCOUNTS} | {"cost_sharing": "Interconnection cost sharing"}
_PREFIXES = tuple(f"{utility}:" for utility in get_args(Utility))


def books_of(utility: Utility, name: str) -> str:
    """A utility's program keeps its books as a project does, under an id that no project may have."""
    return f"{utility}:{name}"


ALL_BOOKS = frozenset(books_of(utility, name) for utility in get_args(Utility) for name in LINES)


def is_reserved(project: str) -> bool:
    return project.startswith(_PREFIXES)


def place_of(project: str) -> int:
    """In the order of credits. Real projects come first."""
    return 1 + list(LINES).index(project.partition(":")[2]) if project in ALL_BOOKS else 0


def line_of(project: str) -> str | None:
    """None for a real project."""
    return LINES.get(project.partition(":")[2]) if project in ALL_BOOKS else None
