"""Customers' and hosts' statements."""

from typing import Annotated

from fastapi import Depends, Query, Response

from api.downloads import StatementFormat, statement_file
from api.formats.statements import as_json
from api.http.operations import operations
from api.http.parameters import AccountId, Month, ProjectId, TheView
from api.http.routes.reporting import files
from api.models import figures
from api.models.base import Day
from api.service import TheCall
from projections.statements.base import Statement
from projections.statements.customer import customer_statement, days_asked
from projections.statements.host import host_statement

api = operations("Statements")
OfMonth = Annotated[Month, Query(description="The bills dated that month, as YYYY-MM.")]
Format = Annotated[StatementFormat, Query(alias="format")]


def _customers(
    call: TheCall,
    view: TheView,
    account: AccountId,
    month: OfMonth = None,
    first: Annotated[Day | None, Query(alias="from", description="Only bills dated from this day on.")] = None,
    last: Annotated[Day | None, Query(alias="to", description="Only bills dated up to this day.")] = None,
) -> Statement:
    with call.reading() as log:
        return customer_statement(view.scope(log, account=account), *days_asked(month, first, last))


def _hosts(call: TheCall, view: TheView, project: ProjectId, month: OfMonth = None) -> Statement:
    with call.reading() as log:
        return host_statement(view.scope(log, project), month)


Customers = Annotated[Statement, Depends(_customers)]
Hosts = Annotated[Statement, Depends(_hosts)]


@api.get("/accounts/{account}/statement")
def get_customer_statement(statement: Customers) -> figures.Statement:
    """A member's credit, bills and bank."""
    return figures.Statement.model_validate_json(as_json(statement))


@api.get("/accounts/{account}/statement/file", **files("html", "csv", "xlsx"))
def download_customer_statement(statement: Customers, account: AccountId, format_: Format = "html") -> Response:
    """A member's statement, to print or to open in a spreadsheet."""
    return statement_file(statement, format_, account)


@api.get("/projects/{project}/statement")
def get_host_statement(statement: Hosts) -> figures.Statement:
    """A project's month. Default: that of its last host bill."""
    return figures.Statement.model_validate_json(as_json(statement))


@api.get("/projects/{project}/statement/file", **files("html", "csv", "xlsx"))
def download_host_statement(statement: Hosts, project: ProjectId, format_: Format = "html") -> Response:
    """A host's statement, to print or to open in a spreadsheet."""
    return statement_file(statement, format_, project)
