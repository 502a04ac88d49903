"""A bill, as the billing system gives it."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, NamedTuple

from pydantic import Field, ValidationInfo, field_validator

from domain.facts import AccountFact, Day, Dollars, Quantity, seldom
from domain.money import EXACT, exact_sum
from domain.units import TimePeriod, to_amount

MAX_PERIOD_DAYS = 400
_iso = lru_cache(maxsize=4_096)(date.isoformat)


class Register(NamedTuple):
    """A bill's energy in one time-of-use period. None where it was not metered."""

    tou: TimePeriod
    delivered_kwh: Decimal
    received_kwh: Decimal | None


class Bill(AccountFact):
    """A bill before any credit. A final bill is the account's closure."""

    stored_as = "account.billed.v1"
    noun = "bill"

    period_start: Day
    period_end: Day
    billed_on: Day
    delivery_charges: Dollars
    supply_charges: Dollars
    final: bool = False
    delivered_kwh: Quantity | None = seldom()
    received_kwh: Quantity | None = seldom()
    on_peak_delivered_kwh: Quantity | None = seldom()
    mid_peak_delivered_kwh: Quantity | None = seldom()
    on_peak_received_kwh: Quantity | None = seldom()
    mid_peak_received_kwh: Quantity | None = seldom()
    storage_kwh: Quantity | None = seldom()  # on the hybrid facility's own meter (26.B.7.v.d.iii)
    demand_charges: Annotated[Dollars, Field(ge=0)] | None = seldom()  # part of delivery (38.B.ii)
    ucap_kw: Quantity | None = seldom()  # this and the rest are for buy-back
    peak_kw: Quantity | None = seldom()
    incurred_costs: Dollars | None = seldom()

    @field_validator("received_kwh")
    @classmethod
    def _with_delivered(cls, kwh: Decimal | None, info: ValidationInfo) -> Decimal | None:
        if kwh is not None and info.data.get("delivered_kwh", 0) is None:
            raise ValueError("it needs delivered_kwh beside it, even if that is 0")
        return kwh

    @field_validator("on_peak_delivered_kwh", "mid_peak_delivered_kwh", "on_peak_received_kwh", "mid_peak_received_kwh")
    @classmethod
    def _within_the_total(cls, kwh: Decimal | None, info: ValidationInfo) -> Decimal | None:
        tou, _, whole = str(info.field_name).partition("_peak_")
        needed = [whole, *[f"on_peak_{whole}"] * (tou == "mid"), f"{tou}_peak_delivered_kwh"]
        if kwh is None:
            return None
        if blank := [column for column in needed if info.data.get(column, 0) is None]:
            raise ValueError(f"it needs {blank[0]} beside it")
        if whole in info.data and kwh + info.data.get(f"on_peak_{whole}", 0) > info.data[whole]:
            raise ValueError(f"the peak periods are part of {whole}, and come to more than it")
        return kwh

    @field_validator("period_end")
    @classmethod
    def _after_start(cls, end: date, info: ValidationInfo) -> date:
        start = info.data.get("period_start", end)
        if end < start:
            raise ValueError(f"the period ends before it starts on {start}")
        if (end - start).days >= MAX_PERIOD_DAYS:
            raise ValueError(f"the period from {start} is longer than {MAX_PERIOD_DAYS} days")
        return end

    @field_validator("billed_on")
    @classmethod
    def _after_period(cls, billed_on: date, info: ValidationInfo) -> date:
        if billed_on < info.data.get("period_end", billed_on):
            raise ValueError(f"the bill is dated before its period ends on {info.data['period_end']}")
        return billed_on

    @property
    def identity(self) -> str:
        return _iso(self.period_start)

    @property
    def day(self) -> date:
        return self.billed_on

    @property
    def registers(self) -> list[Register]:
        """Off-peak is what the other periods leave of the totals."""
        if self.delivered_kwh is None:
            return []
        if self.on_peak_delivered_kwh is None:
            return [Register("", self.delivered_kwh, self.received_kwh)]
        peaks = [Register("on_peak", self.on_peak_delivered_kwh, self.on_peak_received_kwh)]
        if self.mid_peak_delivered_kwh is not None:
            peaks.append(Register("mid_peak", self.mid_peak_delivered_kwh, self.mid_peak_received_kwh))
        received = [peak.received_kwh for peak in peaks if peak.received_kwh is not None]
        whole = self.received_kwh if len(received) == len(peaks) else None
        delivered = EXACT.subtract(self.delivered_kwh, exact_sum(peak.delivered_kwh for peak in peaks))
        off_peak = None if whole is None else EXACT.subtract(whole, exact_sum(received))
        return [*peaks, Register("off_peak", delivered, off_peak)]

    @property
    def net_usage_wh(self) -> int | None:
        if self.delivered_kwh is None:
            return None
        usage = (EXACT.subtract(used, sent or 0) for _, used, sent in self.registers)
        return to_amount(exact_sum(kwh for kwh in usage if kwh > 0), "kWh")

    @property
    def charges_cents(self) -> int:
        """What credit may offset (26.B.7.iv.2)."""
        return max(0, int(EXACT.add(self.delivery_charges, self.supply_charges).scaleb(2, EXACT)))
