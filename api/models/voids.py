"""What a void names. A fact is named by the columns that identify it in its input file."""

from typing import Annotated, Literal

from pydantic import Field

from api.models.base import Asked, Day, DayOrStart, Id, Number, Text, example
from api.parsing import parse_minutes
from domain import facts, filings
from domain.calendar import time_text
from domain.requests import RequestName
from domain.terms import Utility
from domain.words import counted
from ledger.voiding import Voiding


class _Fact(Asked):
    """Its fields are the noun, the owner and the parts of the identity, in that order."""

    def void(self, voiding: Voiding) -> str:
        noun, owner, *identity = (value for _, value in self)
        return f"the {voiding.fact(noun, owner, facts.identity_of(*identity)).describe()}"


class VoidBill(_Fact):
    kind: Literal["bill"]
    account: Id
    period_start: Day


class VoidForm(_Fact):
    kind: Literal["form"]
    project: Id
    received_on: Day
    form: facts.FormKind = "regular"


class VoidRequest(_Fact):
    kind: Literal["request"]
    project: Id
    received_on: Day
    request: RequestName
    account: Id | None = None


class VoidRate(_Fact):
    kind: Literal["rate"]
    utility: Utility
    rate: filings.RateName
    effective_on: Day
    key: Id | None = None


class VoidHours(_Fact):
    kind: Literal["hours"]
    utility: Utility
    hours: filings.HoursKind
    start: DayOrStart
    area: Id | None = None

    def void(self, voiding: Voiding) -> str:
        return _Fact.void(self.model_copy(update={"start": time_text(parse_minutes(self.start)[0])}), voiding)


class VoidTerm(_Fact):
    kind: Literal["term"]
    utility: Utility
    term: Id
    effective_on: Day


class VoidAccount(_Fact):
    kind: Literal["account"]
    account: Id
    effective_on: Day | None = None
    """The row dated this day, and not the undated one."""


class VoidProject(_Fact):
    """A project that has no form or request left, or its opening balances."""

    kind: Literal["project", "opening"]
    project: Id


class VoidEvent(Asked):
    """Any fact but reads and prices, by the number of its event."""

    kind: Literal["event"]
    number: Number

    def void(self, voiding: Voiding) -> str:
        return f"the {voiding.event(self.number).describe()}"


class _Series(Asked):
    first: DayOrStart
    """A day, or a start time with its offset."""
    last: DayOrStart | None = None

    @property
    def minutes(self) -> tuple[int, int]:
        return parse_minutes(self.first)[0], parse_minutes(self.last or self.first)[1]


class VoidReads(_Series):
    kind: Literal["reads"]
    account: Id

    def void(self, voiding: Voiding) -> str:
        return counted(voiding.series("reads", self.account, *self.minutes), "read")


class VoidPrices(_Series):
    kind: Literal["prices"]
    zone: facts.Zone

    def void(self, voiding: Voiding) -> str:
        return counted(voiding.series("prices", self.zone, *self.minutes), "price")


class VoidImport(Asked):
    """All that an import recorded. What it had corrected stands again."""

    kind: Literal["import"]
    number: Number

    def void(self, voiding: Voiding) -> str:
        return f"import {self.number}, with its {counted(voiding.whole_import(self.number), 'fact')}"


OneFact = (
    VoidBill | VoidReads | VoidPrices | VoidForm | VoidRequest | VoidRate | VoidHours | VoidTerm | VoidAccount
    | VoidProject | VoidEvent
)  # fmt: skip
Target = OneFact | VoidImport
_EXAMPLE = {"fact": {"kind": "bill", "account": "02001000002", "period_start": "2024-12-21"}, "reason": "wrong account"}


class Why(Asked):
    model_config = example({"reason": "the file was for another month"})

    reason: Text
    dispute: Number | None = None
    """The open dispute that led to it."""


class FactVoid(Why):
    model_config = example(_EXAMPLE)

    fact: Annotated[OneFact, Field(discriminator="kind")]


class Void(Why):
    model_config = example(_EXAMPLE)

    fact: Annotated[Target, Field(discriminator="kind")]
