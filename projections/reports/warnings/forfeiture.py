"""Credit that a host will forfeit soon, and the disbursement that would save it (23.8, 23.9.a.iv)."""

from collections.abc import Iterator

from domain.calendar import BEGINNING, DAY, add_months, add_years
from domain.docket import Docket
from domain.money import money_text, to_cents
from domain.programs import PROGRAMS
from projections.reports.money import grace_periods
from projections.reports.warnings.base import Alert, Watched
from projections.roster_view import load_docket
from projections.tables import grace

HORIZON_DAYS = 90


def coming_forfeitures(watched: Watched) -> Iterator[Alert]:
    bank, horizon = watched.host_bank_cents, watched.today + HORIZON_DAYS * DAY
    docket = load_docket(watched.scope.view, watched.project, watched.last_host_bill or BEGINNING) if bank else None
    if docket is None:
        return
    waiting = sum(to_cents(request.number) for request in docket.requests("disburse") if request.day <= watched.today)
    action = _action(watched, waiting)
    if docket.term_last_day <= horizon:
        rule = PROGRAMS[docket.program_asked(watched.today)].rules.term_ended
        detail = f"The term's last bill forfeits the whole host bank, with that bill's own host share (Rule {rule})"
        yield Alert("forfeiture", watched.host, docket.term_last_day, bank, detail, action, bank)
        return
    years = watched.tariff.on(watched.today).grace_years
    for row in grace_periods(watched.connection, watched.rows_of(grace)).values():
        ends_on, mark = add_years(row.opened_on, years), row.low_mark_cents
        if not row.ended_on and mark and ends_on <= horizon and not _leaves_cdg_first(watched, docket):
            detail = f"The grace period of {row.opened_on} ends with the anniversary bill of about {ends_on}"
            detail += ", which has not been settled" * (ends_on < watched.today)
            free = f" The first {money_text(bank - mark)} saves nothing; each dollar after that saves one."
            advice = action + free * (bank > mark)
            yield Alert("forfeiture", watched.host, ends_on, mark, f"{detail} (Rule 23.8)", advice, bank)


def _leaves_cdg_first(watched: Watched, docket: Docket) -> bool:
    """A switch ends grace periods without a forfeiture (ruling: switch)."""
    switch = docket.switch
    if switch is None or switch.value == "cdg" or switch.day > watched.today:
        return False
    anniversary = next((month.standing.anniversary for month in watched.months(1)), None)
    return anniversary is not None and docket.switch_due(switch) <= anniversary


def _action(watched: Watched, waiting: int) -> str:
    """Only an empty bank takes a low mark to zero, and the bank grows again with every bill."""
    action = (
        f"Have the host ask to disburse its whole bank, {money_text(watched.host_bank_cents)}, before its next bill"
    )
    if last := watched.last_host_bill:
        due = add_months(last, 1)
        stale = f". These figures are of {last}: settle its later bills first"
        action += f", due about {due}" if due >= watched.today else stale
    return f"{action}." + f" It has already asked for {money_text(waiting)} of this." * bool(waiting)
