"""What must be done each year: the host's certification, and the utility's LSRV calls."""

from collections.abc import Iterator
from datetime import date

from domain.calendar import DAY, add_years
from domain.filings import DeclaredHours
from domain.programs.component_elections import in_force, load_relief
from domain.words import counted
from projections.reports.warnings.base import Alert, Watched

NOTICE_DAYS = 30


def yearly_duties(watched: Watched) -> Iterator[Alert]:
    closed_on = watched.scope.view.closures([watched.host]).get(watched.host, date.max)
    if watched.unit == "USD" and watched.today < min(closed_on, watched.docket.term_last_day):
        yield from _recertification(watched)
        yield from _lsrv_calls(watched)


def _recertification(watched: Watched) -> Iterator[Alert]:
    """23.2, 35.B.2. The first form is the first certification (ruling: recertification)."""
    docket, today = watched.docket, watched.today
    rule = {"cdg": "23.2", "remote_crediting": "35.B.2"}.get(docket.program_asked(today))
    certified = [entry.received_on for entry in docket.regular[:1]] + [r.day for r in docket.requests("recertify")]
    last = max((day for day in certified if day <= today), default=None)
    if rule and last and (due := add_years(last, 1)) <= today + NOTICE_DAYS * DAY:
        detail = f"The host last certified on {last}, and must do so every year (Rule {rule})"
        action = "Ask the host for its certification, and import it as a recertify request."
        yield Alert("recertification", watched.host, due, None, detail, action)


def _lsrv_calls(watched: Watched) -> Iterator[Alert]:
    """26.B.6.v.c.v. A call pays a tenth of the year, so each one short is credit lost."""
    docket, area, year = watched.docket, watched.profile.lsrv_area, watched.today.year - 1
    first, last = date(year, 1, 1), date(year, 12, 31)
    if not area or watched.profile.day > first or docket.compensation_for(first) != "value_stack":
        return
    terms = watched.tariff.on(last)
    if docket.eligible_on < terms.legacy_before and not in_force(docket, "new_components", first):
        return
    if any(stretch.first <= first and last <= stretch.last for stretch in load_relief(docket)):
        return
    declared = watched.scope.view.of(DeclaredHours, [watched.tariff.utility], first, last)
    calls = sum(hours.kind == "lsrv_call" and hours.area in ("", area) for hours in declared)
    if calls < terms.lsrv_calls_a_year:
        detail = f"{area} has {counted(calls, 'LSRV call')} on file for {year}, where {terms.lsrv_calls_a_year} is the"
        detail += f" least (Rule {watched.tariff.cite('26.B.6.v.c.v')})"
        action = "Import the missing calls. If they were never made, the host may be owed an adjustment."
        yield Alert("lsrv_calls", watched.host, last, None, detail, action)
