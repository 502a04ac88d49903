"""A bill's Customer Benefit Contribution (26.C.1.e)."""

from domain.facts import AccountProfile
from domain.money import EXACT, to_cents
from domain.notices import Notice
from domain.programs.cbc import Liability
from domain.valuation.worksheet import Worksheet
from domain.workings import Quote


def charge_cents(sheet: Worksheet, host: AccountProfile, owed: Liability) -> int:
    """No credit depends on it, so what it lacks is an exception, and holds nothing (ruling: cbc)."""
    docket, day = sheet.docket, sheet.bill.period_end
    key = f"{docket.compensation_for(sheet.bill.period_start)}:{host.service_class}"
    rate = sheet.market.rate("cbc", key, day)
    sheet.refs.update(owed.refs)
    if rate is None or owed.kw is None:
        no_rate = f"no {docket.tariff.utility} cbc rate for {key} is in effect"
        lacks = "the project has no dc_kw" if owed.kw is None else no_rate
        detail = f"the bill to {day} owes the CBC, and {lacks}"
        sheet.notices.append(Notice("cbc_unknown", docket.tariff.cite("26.C.1.e"), detail))
        return 0
    return to_cents(EXACT.multiply(owed.kw, sheet.quote(Quote("cbc", key, rate.value, "floating", rate.ref)).value))
