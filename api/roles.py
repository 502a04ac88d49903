"""Who may do what. The API and the console both ask here."""

from typing import Literal

from domain.submission import Problem, RefusedError
from ledger.service.tokens import Caller, Role

Permission = Literal["read", "audit", "record", "correct", "casework"]

ROLES: dict[Permission, tuple[Role, ...]] = {
    "read": ("auditor", "customer_service", "billing", "administrator"),
    "audit": ("auditor", "administrator"),  # the event log, the archive and verification
    "record": ("billing", "administrator"),  # facts and voids, with no dispute behind them
    "correct": ("customer_service", "billing", "administrator"),  # the same for a dispute; dry runs; settling
    "casework": ("customer_service", "administrator"),  # disputes and manual adjustments
}


class ForbiddenError(RefusedError):
    """The caller's role does not allow it."""


def role_text(role: Role) -> str:
    return role.replace("_", " ")


def may(caller: Caller, permission: Permission) -> bool:
    return caller.role in ROLES[permission]


def require(caller: Caller, permission: Permission) -> None:
    if not may(caller, permission):
        allowed = " or ".join(map(role_text, ROLES[permission]))
        raise ForbiddenError(f"this needs the role {allowed}, and {caller.holder} has {role_text(caller.role)}")


def require_to_record(caller: Caller, dispute: int | None) -> None:
    require(caller, "correct")
    if dispute is None and not may(caller, "record"):
        raise ForbiddenError(Problem("customer service records and voids only for an open dispute", option="dispute"))
