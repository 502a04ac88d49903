"""A warning, and one project as it stood on the day that warnings are asked for."""

from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple, cast

from sqlalchemy import ColumnElement, Table, func, select

from domain.calendar import month_of
from domain.decisions import MonthClosed, PeriodSettled
from domain.facts import ProjectProfile
from projections import tables as t
from projections.reports.base import Scope
from projections.reports.money import net_of

d, e = t.decisions.c, t.entries.c


class Alert(NamedTuple):
    kind: Literal["forfeiture", "growing_bank", "credit_due", "credit_late"]
    account: str
    day: date
    cents: int | None
    detail: str
    action: str
    disburse_cents: int | None = None


class Watched:
    def __init__(self, scope: Scope, profile: ProjectProfile) -> None:
        self.scope, self.profile = scope, profile
        self.project, self.host, self.today = profile.project, profile.host_account, scope.today
        self.connection = scope.connection
        self.tariff = scope.view.tariff(scope.view.utilities[self.project])

    def rows_of(self, table: Table) -> list[ColumnElement[bool]]:
        return [table.c.project == self.project, table.c.day <= self.today, *self.scope.by_project(table)]

    @cached_property
    def banks(self) -> dict[str, int]:
        query = select(e.account, net_of("bank")).where(*self.rows_of(t.entries)).group_by(e.account)
        return {account: cents for account, cents in self.connection.execute(query) if cents}

    @cached_property
    def host_bank_cents(self) -> int:
        return self.connection.scalar(select(net_of("host_bank")).where(*self.rows_of(t.entries))) or 0

    @cached_property
    def last_host_bill(self) -> date | None:
        query = select(func.max(d.day)).where(*self.rows_of(t.decisions), d.name == PeriodSettled.stored_as)
        return cast(date | None, self.connection.scalar(query))

    def months(self, count: int) -> list[MonthClosed]:
        """The last that ended before this one, oldest first."""
        closed = (*self.rows_of(t.decisions), d.name == MonthClosed.stored_as, d.day < month_of(self.today))
        bodies = self.connection.scalars(select(d.body).where(*closed).order_by(d.day.desc()).limit(count))
        return [MonthClosed.model_validate_json(body) for body in bodies][::-1]
