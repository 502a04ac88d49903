"""Exceptions: what settlement found that needs a person."""

from typing import Literal, NamedTuple

NoticeKind = Literal[
    "held",
    "missing_reads",
    "estimated_reads",
    "missing_peak_read",
    "bill_gap",
    "negative_period",
    "unpaid_disbursement",
    "practicable",
    "bill_after_closure",
    "manual_adjustment",
    "cbc_unknown",
    "service_class",
    "charge_unknown",
    "enrolment_rejected",
    "not_shared",
]

# These go away when the missing fact arrives. The others are history once a person has seen them.
CURABLE: tuple[NoticeKind, ...] = (
    "held",
    "missing_reads",
    "estimated_reads",
    "missing_peak_read",
    "bill_gap",
    "cbc_unknown",
    "charge_unknown",
)


class Notice(NamedTuple):
    kind: NoticeKind
    rule: str
    detail: str = ""
    account: str | None = None  # the host's, if not given
    first_hour: int | None = None  # with `hours`, the run of hours that it concerns
    hours: int = 0
