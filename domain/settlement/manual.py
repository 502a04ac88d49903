"""Posting an approved manual adjustment (ruling: manual-adjustment)."""

from domain.casework import ManualAdjustment
from domain.decisions import AdjustmentPosted, Lot
from domain.notices import Notice
from domain.settlement.books import Books
from domain.settlement.group import Group
from domain.units import Denomination, credit_text

RULE = "manual-adjustment"


def post_adjustment(group: Group, books: Books, adjustment: ManualAdjustment) -> AdjustmentPosted:
    """A debit takes no more than the bank holds, whatever a restatement has made of that bank."""
    day, account = adjustment.day, adjustment.account
    for_host = account == books.host
    denomination, asked = Denomination(adjustment.unit, adjustment.tou), adjustment.amount
    held = books.held(account, denomination)
    amount = max(asked, -held) if books.live else 0
    books.post(day, "manual_adjustment", "manual", books.bank_of(account), account, RULE, amount, denomination)
    if for_host and amount > 0 and books.standing.net_metered:  # or it would refill the lots already spent
        books.lots.append(Lot(day, day, denomination, amount, None, amount, manual=True))
    books.forfeit_if_ended(day)
    flaw = None
    if not books.live:
        flaw = "it is dated before the project's opening balances"
    elif amount != asked:
        flaw = f"the bank holds only {credit_text(held, *denomination)} on {day}"
    elif denomination.unit == "kWh" and not books.standing.net_metered:
        flaw = f"the project is under the Value Stack on {day}, and banks dollars"
    elif day < books.project.interconnected_on:
        flaw = f"the project was not interconnected until {books.project.interconnected_on}"
    elif for_host and books.standing.ended:
        flaw = f"the project has ended by {day}, so its host bank is forfeited at once"
    elif not for_host and books not in group.serving(account):
        flaw = f"the account is not an open member on {day}, so no bill can use the credit"
    detail = f"adjustment {adjustment.number}, of {credit_text(asked, *denomination)}: {flaw}"
    return AdjustmentPosted(
        project=adjustment.project,
        account=account,
        period_start=day,
        period_end=day,
        dated=day,
        postings=books.take_postings(),
        number=adjustment.number,
        refs=(adjustment.ref,),
        grace=books.grace if for_host else (),
        notices=(Notice("manual_adjustment", RULE, detail, account),) if flaw else (),
    )
