"""Accounts' balances, for billing. A current one is a single indexed query, however long the history."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, CompoundSelect, Connection, bindparam, exists, func, literal, select, union_all

from domain.units import Unit, to_amount
from projections import tables as t
from projections.lookup import caveats
from projections.reports import REPORTS
from projections.reports.base import Scope


class Bank(NamedTuple):
    project: str
    kind: str  # satellite or host
    unit: Unit
    tou: str


@dataclass
class Holding:
    provisional: bool = False  # facts or bills await a settlement, which may change it
    banks: dict[Bank, int] = field(default_factory=dict)  # cents or watt-hours

    def total(self, unit: Unit) -> int:
        return sum(amount for bank, amount in self.banks.items() if bank.unit == unit)


def _query(wanted: Callable[[Any], ColumnElement[bool]]) -> CompoundSelect[Any]:
    b, n, f, p, m = t.banks.c, t.directory.c, t.facts.c, t.progress.c, t.tenures.c
    opened = select(func.coalesce(func.max(t.settlements.c.position), 0)).scalar_subquery()
    new_facts = exists().where(f.position > opened) | exists().where(f.until > opened)
    behind = exists().where(p.pending_from.is_not(None))
    as_member = behind.where(m.account == n.owner, p.project == m.project, m.until.is_(None))
    satellites = select(n.owner, b.project, literal("satellite"), b.unit, b.tou, b.amount, new_facts | as_member)
    hosts = select(
        n.host_account, n.owner, literal("host"), b.unit, b.tou, b.amount, behind.where(p.project == n.owner)
    )
    return union_all(
        satellites.outerjoin_from(t.directory, t.banks, b.account == n.owner).where(
            n.noun == "account", wanted(n.owner)
        ),
        hosts.outerjoin_from(t.directory, t.banks, (b.account == "") & (b.project == n.owner)).where(
            wanted(n.host_account), n.until.is_(None)
        ),
    )


_OF_ONE = _query(lambda column: column == bindparam("wanted"))
_OF_MANY = _query(lambda column: column.in_(bindparam("wanted", expanding=True)))


def current_holdings(connection: Connection, accounts: Collection[str]) -> dict[str, Holding]:
    """Of those of the accounts that the ledger knows."""
    query, wanted = (_OF_ONE, next(iter(accounts))) if len(accounts) == 1 else (_OF_MANY, list(accounts))
    found: dict[str, Holding] = {}
    for account, *bank, amount, provisional in connection.execute(query, {"wanted": wanted}).all():
        holding = found.setdefault(account, Holding())
        holding.provisional |= bool(provisional)
        if amount:
            holding.banks[Bank(*bank)] = amount
    return found


def holding_in(scope: Scope) -> Holding:
    """Of the scope's account, on its day and as then known."""
    banks = {
        Bank(row["project"], row["bank"], row["unit"], row["tou"] or ""): to_amount(row["balance"], row["unit"])
        for row in REPORTS["balances"].records(scope)
    }
    return Holding(any(caveats(scope)), banks)
