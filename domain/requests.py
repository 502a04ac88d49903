"""Requests: the elections and other instructions of a host, and the utility's findings about it."""

from datetime import date
from decimal import Decimal
from typing import Literal, cast, get_args

from pydantic import Field, ValidationInfo, field_validator

from domain.facts import Day, Id, Number, ProjectFact, identity_of, seldom

# On one day they are judged in this order, so that an enrolment comes before what depends on it.
RequestName = Literal[
    "renewal", "anniversary_date", "phase_one", "service_class", "value_stack", "volumetric", "ownership", "switch",
    "net_crediting", "anchor", "savings_rate", "leave_net_crediting", "capacity_alternative", "new_components",
    "import_netting", "wholesale", "leave_wholesale", "leave_dlm", "csrp", "dlm", "replacement", "expansion",
    "disburse", "violation", "recertify", "arrears", "current", "unenrol", "leave_buy_back",
]  # fmt: skip
SwitchTo = Literal["cdg", "remote_crediting", "reach"]
ServiceOption = Literal["standard", "time_of_use", "standby"]
_NUMBERS: dict[RequestName, str] = {
    "net_crediting": "the savings rate, in percent",
    "savings_rate": "the savings rate, in percent",
    "expansion": "the kW DC added",
    "replacement": "the new system's kW DC",
}
_DATED: tuple[RequestName, ...] = (
    "anniversary_date", "import_netting", "wholesale", "csrp", "dlm", "leave_dlm", "violation", "unenrol",
)  # fmt: skip


def _value_flaw(request: RequestName, value: object) -> str | None:
    number = value if isinstance(value, Decimal) else None
    if request == "switch":
        return None if value in get_args(SwitchTo) else "a switch is to cdg, remote_crediting or reach (ruling switch)"
    if request == "service_class":
        return None if value in get_args(ServiceOption) else "it is standard, time_of_use or standby (Rule 26.A.3.a)"
    if request == "capacity_alternative":
        return None if number in (1, 2, 3) else "the capacity alternative is 1, 2 or 3 (Rule 26.B.6.ii)"
    if request == "disburse":
        whole = number is not None and number > 0 and not 100 % number.as_integer_ratio()[1]
        return None if whole else "a disbursement is dollars and whole cents, above zero"
    if request not in _NUMBERS:
        return None if value is None else f"{request} takes no value"
    if number is None or (number <= 0 and request in ("expansion", "replacement")):
        return f"{request} needs {_NUMBERS[request]}"
    return None


class Request(ProjectFact):
    stored_as = "project.request_received.v1"
    noun = "request"

    received_on: Day
    request: RequestName
    account: Id | None = Field(default=None, validate_default=True)
    value: SwitchTo | ServiceOption | Number | None = Field(default=None, validate_default=True)
    effective_on: Day | None = seldom(validate_default=True)

    @field_validator("account")
    @classmethod
    def _account_fits(cls, account: str | None, info: ValidationInfo) -> str | None:
        request = info.data.get("request")
        if request and (request in ("anchor", "disburse")) != (account is not None):
            raise ValueError(f"{request} {'takes no' if account else 'needs an'} account")
        return account

    @field_validator("value")
    @classmethod
    def _value_fits(cls, value: object, info: ValidationInfo) -> object:
        if (request := info.data.get("request")) and (flaw := _value_flaw(request, value)):
            raise ValueError(flaw)
        return value

    @field_validator("effective_on")
    @classmethod
    def _date_fits(cls, day: date | None, info: ValidationInfo) -> date | None:
        request, received_on = info.data.get("request"), info.data.get("received_on")
        if day is None and request == "anniversary_date":
            raise ValueError("anniversary_date needs the first day on which the new annual period is to end")
        if day is None or request is None or received_on is None:
            return day
        if request not in _DATED:
            raise ValueError(f"the tariff says when {request} takes effect, so leave it blank")
        if request == "violation" and day > received_on:
            raise ValueError(f"the violation cannot be later than its finding, on {received_on}")
        if request != "violation" and day < received_on:
            raise ValueError(f"it cannot take effect before it was received, on {received_on}")
        return day

    @property
    def identity(self) -> str:
        return identity_of(self.received_on, self.request, self.account)

    @property
    def day(self) -> date:
        return self.received_on

    @property
    def asked_for(self) -> date:
        return self.effective_on or self.received_on

    @property
    def number(self) -> Decimal:
        if not isinstance(self.value, Decimal):
            raise TypeError(f"{self.request} carries no number")
        return self.value

    @property
    def program(self) -> SwitchTo:
        """Of a switch."""
        return cast(SwitchTo, self.value)
