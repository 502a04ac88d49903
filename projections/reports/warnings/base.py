"""A warning, and one project as it stood on the day that warnings are asked for."""

from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple, cast

from sqlalchemy import ColumnElement, Table, func, select

from domain.calendar import BEGINNING, month_of
from domain.decisions import MonthClosed, PeriodSettled
from domain.docket import Docket
from domain.facts import NET_METERING, ProjectProfile
from domain.units import Unit, credit_text
from projections import tables as t
from projections.entry_view import net_of
from projections.reports.base import Scope
from projections.roster_view import load_docket

d, e = t.decisions.c, t.entries.c


class Alert(NamedTuple):
    kind: Literal["forfeiture", "growing_bank", "credit_due", "credit_late", "recertification", "lsrv_calls"]
    account: str
    day: date
    amount: int | None
    detail: str
    action: str
    disburse_cents: int | None = None


class Watched:
    def __init__(self, scope: Scope, profile: ProjectProfile, unit: Unit) -> None:
        self.unit = unit
        self.scope, self.profile = scope, profile
        self.project, self.host, self.today = profile.project, profile.host_account, scope.today
        self.connection = scope.connection
        self.tariff = scope.view.tariff_of(self.project)

    def rows_of(self, table: Table) -> list[ColumnElement[bool]]:
        return [table.c.project == self.project, table.c.day <= self.today, *self.scope.by_project(table)]

    @cached_property
    def banks(self) -> dict[str, int]:
        query = select(e.account, net_of("bank", self.unit)).where(*self.rows_of(t.entries)).group_by(e.account)
        return {account: held for account, held in self.connection.execute(query) if held}

    @cached_property
    def host_bank(self) -> int:
        return self.connection.scalar(select(net_of("host_bank", self.unit)).where(*self.rows_of(t.entries))) or 0

    @cached_property
    def last_host_bill(self) -> date | None:
        query = select(func.max(d.day)).where(*self.rows_of(t.decisions), d.name == PeriodSettled.stored_as)
        return cast(date | None, self.connection.scalar(query))

    @cached_property
    def docket(self) -> Docket:
        return cast(Docket, load_docket(self.scope.view, self.project, self.last_host_bill or BEGINNING))

    @property
    def net_metered(self) -> bool:
        return self.docket.compensation_for(self.today) in NET_METERING

    def text(self, amount: int) -> str:
        return credit_text(amount, self.unit)

    def months(self, count: int) -> list[MonthClosed]:
        """The last that ended before this one, oldest first."""
        closed = (*self.rows_of(t.decisions), d.name == MonthClosed.stored_as, d.day < month_of(self.today))
        bodies = self.connection.scalars(select(d.body).where(*closed).order_by(d.day.desc()).limit(count))
        return [MonthClosed.model_validate_json(body) for body in bodies][::-1]
