"""Starting a project's books from its opening balances (ruling: opening-balances)."""

from collections.abc import Iterator
from datetime import date
from itertools import count, takewhile

from domain.calendar import DAY, add_months, add_years, month_of
from domain.cutover import BILLING_LAG_MONTHS, Item, OpeningBalances
from domain.decisions import Dip, GracePeriod, OpeningPosted
from domain.facts import NET_METERING
from domain.notices import Notice
from domain.programs import net_crediting
from domain.settlement.books import Books
from domain.units import Denomination
from domain.valuation.worksheet import HeldError
from domain.words import some

RULE = "opening-balances"


def post_opening(books: Books, opening: OpeningBalances) -> OpeningPosted:
    """Raises HeldError if the balances do not fit the forms on file."""
    day = opening.opening_on
    _take_standing(books, opening)
    if anniversary := books.standing.anniversary:
        for period in sorted(_grace_period(item, anniversary, day) for item in opening.every("grace")):
            books.host_banks[Denomination(period.unit, period.tou)].grace.append(period)
    if gaps := list(_gaps(books, opening)):
        raise HeldError(opening.project, [Notice("held", RULE, f"the opening of {day}: {gap}") for gap in gaps])
    for bank in (*opening.every("host_bank"), *opening.every("bank")):
        book, account = books.bank_of(bank.account or books.host), bank.account or books.host
        books.post(day, "opening", "opening", book, account, RULE, bank.amount, bank.denomination)
    books.post(day, "opening", "opening", "fees", books.host, RULE, opening.amount_of("fees"))
    books.fee_base_cents = opening.amount_of("applied_behind_fees")
    books.sent = {item.account or "": item.amount for item in opening.every("sent")}
    books.forfeit_if_ended(day)
    return OpeningPosted(
        project=opening.project,
        account=books.host,
        period_start=day - DAY,
        period_end=day - DAY,
        dated=day,
        postings=books.take_postings(),
        refs=(opening.ref,),
        grace=books.grace,
    )


def _take_standing(books: Books, opening: OpeningBalances) -> None:
    docket, form_on = books.docket, opening.date_of("form")
    if form_on and (entry := docket.latest(form_on)) and entry.received_on == form_on:
        books.adopt(docket.form(entry.ref))
        books.amend(program=docket.program_asked(form_on))
    ended = next((name for name in ("host_closed", "term_ended") if opening.one(name)), None)
    books.amend(billed_on=opening.billed_through, ended=ended)
    # The last period that the earlier system billed started about a month before its bill.
    net_metered = docket.compensation_for(add_months(opening.billed_through, -1)) in NET_METERING
    books.amend(net_metered=net_metered)
    if books.program.community and not ended:
        books.amend(net_crediting=None if net_metered else net_crediting.in_force(docket, opening.billed_through))
        if day := opening.date_of("anniversary"):
            last = opening.date_of("last_anniversary") or add_years(month_of(day), -1)
            books.amend(anniversary=month_of(day), last_anniversary=last)


def _gaps(books: Books, opening: OpeningBalances) -> Iterator[str]:
    form_on, recent = opening.date_of("form"), add_months(opening.day, -BILLING_LAG_MONTHS)
    requests = books.docket.requests("disburse", *net_crediting.REQUESTS)
    if not opening.one("last_host_bill") and (unsure := [r for r in requests if recent <= r.day < opening.day]):
        request = f"{unsure[-1].request} request of {unsure[-1].day}"
        yield f"it needs a last_host_bill row, to tell whether the {request} was carried out"
    yield from _unit_gaps(books, opening)
    for period in books.grace:
        if period.anniversaries >= books.docket.tariff.on(opening.day).grace_years:
            yield f"the grace period of {period.opened_on} had already ended by then (Rule 23.8)"
    if form_on is None:
        if books.docket.governing(opening.opening_on, opening.billed_through):
            yield "it needs a form row, to name the allocation form that was in effect"
    elif books.form is None:
        yield f"it names the form of {form_on}, and no such form has been accepted"
    elif strangers := sorted({bank.account or "" for bank in opening.every("bank")} - books.members.keys()):
        yield f"it has a bank for accounts that are not satellites on the form of {form_on}: {some(strangers)}"
    elif books.program.community and not books.standing.ended and not books.standing.anniversary:
        yield "a CDG project needs an anniversary row"
    elif opening.one("grace") and not books.standing.anniversary:
        yield "only a CDG project that has not ended has grace periods"


def _unit_gaps(books: Books, opening: OpeningBalances) -> Iterator[str]:
    """kWh must never pass for dollars."""
    for item in (*opening.every("host_bank"), *opening.every("bank"), *opening.every("grace")):
        if item.unit is None and books.standing.net_metered:
            yield f"the project is net-metered, so its {item.name} needs a unit: USD or kWh"
        elif item.unit == "kWh" and not books.project.net_metered:
            yield f"the project is under the Value Stack, and has no {item.name}"


def _grace_period(item: Item, next_anniversary: date, opening_on: date) -> GracePeriod:
    opened_on, mark = item.date or opening_on, item.mark
    passed = takewhile(lambda years: add_years(next_anniversary, -years) > opened_on, count(1))
    mark_on = item.low_mark_on or (opened_on if mark == item.amount else opening_on - DAY)
    dips = (Dip(mark_on, "opening", item.amount - mark),) if mark < item.amount else ()
    return GracePeriod(
        opened_on, item.amount, mark, mark_on, len(list(passed)), dips=dips, unit=item.unit or "USD", tou=item.tou or ""
    )
