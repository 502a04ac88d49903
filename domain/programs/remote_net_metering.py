"""Remote Net Metering (Rule 28)."""

from collections.abc import Iterator, Sequence
from datetime import date

from domain.calendar import BEGINNING
from domain.docket import Docket, monetary_last_day
from domain.facts import AccountProfile
from domain.money import exact_sum
from domain.programs.base import (
    NOT_ANNUAL,
    Application,
    Breach,
    Program,
    Rules,
    check_portions,
    check_territory,
    check_zone,
    customer_of,
)
from domain.programs.net_metering import earns_buy_back
from domain.words import some


def check_form(application: Application) -> Iterator[Breach]:
    day, last, host = application.form.received_on, application.last_form_on, application.host
    if application.form.kind == "annual":
        yield NOT_ANNUAL
        return
    yield from check_portions(application, "28.B.2")
    yield from check_territory(application, "28.B.2")
    yield from check_zone(application, "28.B.2")
    if others := [a.account for a, _ in application.satellites if customer_of(a) != customer_of(host)]:
        yield Breach("28.D.1", f"not in the host's name: {some(others)}")
    if last and day.month != 1:
        yield Breach("28.E", "after the first form, a change is taken only in January")
    elif last and last.year == day.year and application.forms_before > 1:
        yield Breach("28.E", f"the form of {last} was this year's one change")


def check_satellite(account: str, serving: Sequence[Docket], own: Docket | None, day: date) -> Iterator[Breach]:
    """`serving` starts with the project whose form this is. `own` is the project that the account hosts."""
    if own and own.project.program != "on_site":
        yield Breach("28.C.3", f"account {account} is the host of {own.project.project}")
    terms, stack = serving[0].tariff.on(day), serving[0].project.compensation == "value_stack"
    counted = own if own and own.compensation_asked(day) != "buy_back" else None  # 28.B.3: it is not net-metered
    kw = exact_sum(docket.project.ac_kw for docket in (*serving, counted) if docket)
    if kw > (most := terms.max_satellite_kw if stack else terms.remote_satellite_kw):
        yield Breach("28.B.3", f"{kw:,f} kW would serve account {account}, where {most:,f} is the most")


def precedence(docket: Docket, host: AccountProfile, day: date) -> int:
    """28.F.2: the order in which hosts credit one satellite. It goes by the host, not by the unit of its credit."""
    project = docket.project
    if earns_buy_back(project):
        return 3
    if host.mass_market and day > (monetary_last_day(project, docket.tariff) or BEGINNING):
        return 4
    return 1 if project.technology in ("farm_waste", "farm_wind") else 2


REMOTE_NET_METERING = Program(
    name="remote_net_metering",
    check_form=check_form,
    community=False,
    in_turn=True,
    rules=Rules(
        share="28.B.2",
        disbursement="28.B.2",
        applied="28.F.3",
        removal="28.E",
        closure="28.F.3.b.ii.c",
        host_closed="28.G",
        term_ended="26.A.3.e",
    ),
)
