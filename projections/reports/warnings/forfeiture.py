"""Credit that a host will forfeit soon, and the disbursement that would save it (23.8, 23.9.a.iv)."""

from collections.abc import Iterator
from datetime import date

from domain.calendar import BEGINNING, DAY, add_months, add_years
from domain.money import money_text, to_cents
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
    action = _action(bank, watched.last_host_bill, waiting)
    if docket.term_last_day <= horizon:
        detail = (
            f"The term ends on {docket.term_last_day}, and its last bill forfeits the whole host bank (Rule 23.9.a.iv)"
        )
        detail += ", with that bill's own host share"
        yield Alert("forfeiture", watched.host, docket.term_last_day, bank, detail, action, bank)
        return
    years = watched.tariff.on(watched.today).grace_years
    for row in grace_periods(watched.connection, watched.rows_of(grace)).values():
        ends_on = add_years(row.opened_on, years)
        if not row.ended_on and row.low_mark_cents and ends_on <= horizon:
            detail = (
                f"The grace period of {row.opened_on} ends with the anniversary bill of about {ends_on} (Rule 23.8)"
            )
            free = (
                f" The first {money_text(bank - row.low_mark_cents)} saves nothing; each dollar after that saves one."
            )
            advice = action + (free if bank > row.low_mark_cents else "")
            yield Alert("forfeiture", watched.host, ends_on, row.low_mark_cents, detail, advice, bank)


def _action(bank: int, last_host_bill: date | None, waiting: int) -> str:
    """Only an empty bank takes a low mark to zero, and the bank grows again with every bill."""
    when = f", due about {add_months(last_host_bill, 1)}" if last_host_bill else ""
    asked = f" It has already asked for {money_text(waiting)} of this." if waiting else ""
    return f"Have the host ask to disburse its whole bank, {money_text(bank)}, before its next bill{when}.{asked}"
