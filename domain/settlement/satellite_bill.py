"""Settling a satellite's bill (rulings: applied, net-crediting, closure, several-hosts)."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from domain.bills import Bill
from domain.calendar import month_of
from domain.decisions import BillSettled, Draw, Withheld
from domain.money import EXACT, percent_of, split
from domain.postings import merged
from domain.settlement.books import Books
from domain.settlement.group import Group
from domain.settlement.in_turn import InTurn
from domain.units import KILOWATT_HOURS


def settle_satellite_bill(group: Group, bill: Bill, owed_cents: int, billed_wh: int | None) -> Iterator[BillSettled]:
    """One decision for each project that serves the account. `owed_cents` is what credit may still offset."""
    account, moves = bill.account, group.facts.moves
    serving = {books.project.project: books for books in group.serving(account)}
    if account not in moves:
        yield from _settle(group, serving, InTurn(group, bill, owed_cents, billed_wh), None)
        return
    # The two sides of a move need not be in one group, so neither may depend on the other (ruling: moves).
    waiting = {
        project: books for project, books in serving.items() if moves.served_elsewhere(account, project, bill.day)
    }
    current = {project: books for project, books in serving.items() if project not in waiting}
    yield from _settle(group, current, InTurn(group, bill, owed_cents, billed_wh), None)
    if waiting:
        yield from _settle(group, waiting, InTurn(group, bill, owed_cents, billed_wh), "moving")


def _settle(
    group: Group, serving: Mapping[str, Books], turns: InTurn, all_withheld: Withheld | None
) -> Iterator[BillSettled]:
    bill = turns.bill
    account, day = bill.account, bill.billed_on
    withheld: dict[str, Withheld | None] = {
        project: all_withheld or ("suspended" if group.is_suspended(account, books, day) else None)
        for project, books in serving.items()
    }
    turns.credit([books for project, books in serving.items() if not withheld[project]])
    together = {project: books for project, books in serving.items() if not books.program.in_turn}
    paying = {project: books for project, books in together.items() if not withheld[project]}
    several = together if len(together) > 1 else {}
    before = {project: (books.banks.get(account, 0), books.sent.get(account, 0)) for project, books in several.items()}
    parts = _draw(paying, account, turns.owed_cents)
    for project, cents in parts.items():
        books = paying[project]
        _apply(books, bill, cents)
        if books.standing.anniversary == month_of(day) and not books.reaches_kwh(account):  # ruling: practicable
            books.unoffset_cents += turns.owed_cents - sum(parts.values())
    back = _return_banks(together, bill) if bill.final else {}
    draws = tuple(
        Draw(project, *before[project], parts.get(project, 0), _kw(books, account), back.get(project, 0))
        for project, books in several.items()
    )
    for project, books in serving.items():
        books.sent.pop(account, None)
        status, sheet, postings = books.standing.net_crediting, turns.sheets.get(project), books.take_postings()
        yield BillSettled(
            project=project,
            account=account,
            period_start=bill.period_start,
            period_end=bill.period_end,
            dated=day,
            postings=merged(postings) if sheet else postings,
            charges_cents=bill.charges_cents,
            refs=(bill.ref, *(status.refs if status else ()), *(sorted(sheet.refs) if sheet else ())),
            owed_cents=turns.owed_before.get(project, turns.owed_cents),
            billed_wh=turns.billed_wh,
            usage_wh=group.usage_wh.get((account, day)),
            quotes=tuple(sheet.quotes) if sheet else None,
            savings_percent=status.savings_percent if status and account != status.anchor else None,
            withheld=withheld[project],
            draws=draws if project in together else (),
        )


def _kw(books: Books, account: str) -> Decimal | None:
    kw = books.allotted_kw(account)
    return EXACT.divide(kw.numerator, kw.denominator) if books.program.by_capacity else None


def _draw(paying: Mapping[str, Books], account: str, owed_cents: int) -> dict[str, int]:
    """How much each project's bank gives (35.D.4.a)."""
    banks = {project: books.banks.get(account, 0) for project, books in paying.items()}
    applied = min(owed_cents, sum(banks.values()))
    parts = dict.fromkeys(banks, applied if len(banks) == 1 else 0)
    if len(banks) < 2:
        return parts
    sent = {project: books.sent.get(account, 0) for project, books in paying.items()}
    if any(sent.values()):
        parts = {project: min(part, banks[project]) for project, part in split(applied, sent).items()}
    if rest := applied - sum(parts.values()):
        for project, part in split(rest, {project: banks[project] - parts[project] for project in banks}).items():
            parts[project] += part
    return parts


def _apply(books: Books, bill: Bill, cents: int) -> None:
    account, status = bill.account, books.standing.net_crediting
    if status is None or account == status.anchor:
        rule = "23.7.5.b.v" if status else books.applied_rule
        books.post(bill.billed_on, "bill_credit", "bank", "bill", account, rule, cents)
        return
    credit = percent_of(cents, status.savings_percent)
    books.post(bill.billed_on, "bill_credit", "bank", "bill", account, "23.7.5.c.ii", credit)
    books.post(bill.billed_on, "subscription_fee", "bank", "fees", account, "23.7.5.c.iii", cents - credit)
    books.fee_base_cents += cents


def _return_banks(serving: Mapping[str, Books], bill: Bill) -> dict[str, int]:
    """23.9.c. Remote Crediting hosts share the sum by the capacity that each allotted (35.G.2.d)."""
    account, day = bill.account, bill.billed_on
    banks = {project: books.banks.get(account, 0) for project, books in serving.items()}
    kw = {project: books.allotted_kw(account) for project, books in serving.items() if books.program.by_capacity}
    back = banks | (split(sum(banks[project] for project in kw), kw) if any(kw.values()) else {})
    for project, books in serving.items():
        direct = min(banks[project], back[project])
        books.post(day, "closure", "bank", "host_bank", account, books.program.rules.closure, direct)
        books.post(day, "closure", "bank", "between_hosts", account, "35.G.2.d", banks[project] - direct)
        books.post(day, "closure", "between_hosts", "host_bank", account, "35.G.2.d", back[project] - direct)
        if books.has_kwh:
            books.move_bank(day, "closure", "host_bank", account, books.program.rules.closure, *KILOWATT_HOURS)
        books.forfeit_if_ended(day)
    return back
