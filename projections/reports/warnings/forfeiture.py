"""Credit that a host will forfeit soon, and the disbursement that would save it (23.8, 23.9.a.iv)."""

from collections.abc import Iterator

from domain.calendar import DAY, add_months, add_years
from domain.docket import Docket
from domain.money import money_text, to_cents
from domain.programs import PROGRAMS
from domain.programs.net_metering_rules import rule_of
from projections.reports.money import grace_periods
from projections.reports.warnings.base import Alert, Watched
from projections.tables import grace

HORIZON_DAYS = 90
_ACTIONS = {
    True: "Tell the customer, whose own bills alone can use it.",
    False: "Have the host give its satellites more of it, by a new form.",
}


def coming_forfeitures(watched: Watched) -> Iterator[Alert]:
    bank, horizon = watched.host_bank, watched.today + HORIZON_DAYS * DAY
    if not bank:
        return
    docket, program = watched.docket, watched.docket.program_asked(watched.today)
    waiting = sum(to_cents(request.number) for request in docket.requests("disburse") if request.day <= watched.today)
    disburse = bank if program in ("cdg", "remote_crediting") and not watched.net_metered else None
    action = _action(watched, waiting) if disburse else _ACTIONS[program == "on_site"]
    if docket.term_last_day <= horizon:
        rule = rule_of(docket.project, "term_ended") if watched.net_metered else PROGRAMS[program].rules.term_ended
        detail = "The term's last bill forfeits the whole host bank, with that bill's own host share"
        detail += f" (Rule {watched.tariff.cite(rule)})"
        yield Alert("forfeiture", watched.host, docket.term_last_day, bank, detail, action, disburse)
        return
    years = watched.tariff.on(watched.today).grace_years
    for row in grace_periods(watched.connection, [*watched.rows_of(grace), grace.c.unit == watched.unit]).values():
        ends_on, mark = add_years(row.opened_on, years), row.low_mark
        if not row.ended_on and mark and ends_on <= horizon and not _leaves_cdg_first(watched, docket):
            detail = f"The grace period of {row.opened_on} ends with the anniversary bill of about {ends_on}"
            detail += ", which has not been settled" * (ends_on < watched.today)
            free = f" The first {money_text(bank - mark)} saves nothing; each dollar after that saves one."
            advice = action + free * bool(disburse and bank > mark)
            yield Alert("forfeiture", watched.host, ends_on, mark, f"{detail} (Rule 23.8)", advice, disburse)


def _leaves_cdg_first(watched: Watched, docket: Docket) -> bool:
    """A switch ends grace periods without a forfeiture (ruling: switch)."""
    switch = docket.switch
    if switch is None or switch.value == "cdg" or switch.day > watched.today:
        return False
    anniversary = next((month.standing.anniversary for month in watched.months(1)), None)
    return anniversary is not None and docket.switch_due(switch) <= anniversary


def _action(watched: Watched, waiting: int) -> str:
    """Only an empty bank takes a low mark to zero, and the bank grows again with every bill."""
    action = f"Have the host ask to disburse its whole bank, {money_text(watched.host_bank)}, before its next bill"
    if last := watched.last_host_bill:
        due = add_months(last, 1)
        stale = f". These figures are of {last}: settle its later bills first"
        action += f", due about {due}" if due >= watched.today else stale
    return f"{action}." + f" It has already asked for {money_text(waiting)} of this." * bool(waiting)
