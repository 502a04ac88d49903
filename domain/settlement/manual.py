"""Posting an approved manual adjustment (ruling: manual-adjustment)."""

from domain.casework import ManualAdjustment
from domain.decisions import AdjustmentPosted
from domain.money import money_text
from domain.notices import Notice
from domain.settlement.books import Books
from domain.settlement.group import Group

RULE = "manual-adjustment"


def post_adjustment(group: Group, books: Books, adjustment: ManualAdjustment) -> AdjustmentPosted:
    """A debit takes no more than the bank holds, whatever a restatement has made of that bank."""
    day, account = adjustment.day, adjustment.account
    for_host = account == books.host
    held_cents = books.host_bank.cents if for_host else books.banks.get(account, 0)
    cents = max(adjustment.cents, -held_cents) if books.live else 0
    books.post(day, "manual_adjustment", "manual", "host_bank" if for_host else "bank", account, RULE, cents)
    books.forfeit_if_ended(day)
    flaw = None
    if not books.live:
        flaw = "it is dated before the project's opening balances"
    elif cents != adjustment.cents:
        flaw = f"the bank holds only {money_text(held_cents)} on {day}"
    elif day < books.project.interconnected_on:
        flaw = f"the project was not interconnected until {books.project.interconnected_on}"
    elif for_host and books.standing.ended:
        flaw = f"the project has ended by {day}, so its host bank is forfeited at once"
    elif not for_host and books not in group.serving(account):
        flaw = f"the account is not an open member on {day}, so no bill can use the credit"
    detail = f"adjustment {adjustment.number}, of {money_text(adjustment.cents)}: {flaw}"
    return AdjustmentPosted(
        project=adjustment.project,
        account=account,
        period_start=day,
        period_end=day,
        dated=day,
        postings=books.take_postings(),
        number=adjustment.number,
        refs=(adjustment.ref,),
        grace=tuple(books.host_bank.grace) if for_host else (),
        notices=(Notice("manual_adjustment", RULE, detail, account),) if flaw else (),
    )
