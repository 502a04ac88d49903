"""Remote Crediting (Rule 35)."""

from collections.abc import Iterator

from domain.programs.base import (
    NOT_ANNUAL,
    Application,
    Breach,
    Program,
    Rules,
    check_portions,
    check_standby,
    check_territory,
    customer_of,
)


def check_form(application: Application) -> Iterator[Breach]:
    form, terms = application.form, application.terms
    if form.kind == "annual":
        yield NOT_ANNUAL
        return
    yield from check_portions(application, "35.B.4.c")
    yield from check_standby(application, "35.A.6")
    yield from check_territory(application, "35.A.7")
    # 35.C.1.a: accounts with one name are one customer.
    accounts = [application.host, *(account for account, _ in application.satellites)]
    customers = set(map(customer_of, accounts))
    if len(customers) > terms.max_customers:
        yield Breach("35.B.1", f"{len(customers)} customers with the host, where {terms.max_customers} is the most")
    last = application.last_form_on
    if last and (form.received_on - last).days < terms.form_interval_days:
        yield Breach("35.B.4.c.ii", f"less than {terms.form_interval_days} days since the form of {last}")


REMOTE_CREDITING = Program(
    name="remote_crediting",
    check_form=check_form,
    community=False,
    by_capacity=True,
    rules=Rules(
        share="35.D.1",
        disbursement="35.D.3",
        applied="35.D.2",
        removal="35.F.1.a",
        closure="35.G.2.c",
        host_closed="35.G.1.c",
        term_ended="35.G.1.c",
    ),
)
