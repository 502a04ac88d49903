"""One account in the programs that it can join.

A module's tests share one ledger, and each has its own prefix on every id. The account is `P`, which is also the host
of project `p`. Periods are calendar months, billed on the 2nd of the next month, and results are keyed by that month.
"""

from datetime import date
from decimal import Decimal
from itertools import count

from domain.calendar import add_months
from tests.net_metering.scenario import Scenario, rate_rows

_numbers = count()


def rates_of(rates, utilities=("RGE", "NYSEG")):
    return [row | {"utility": utility} for row in rate_rows(rates) for utility in utilities]


def months(first, number):
    return [f"{add_months(date.fromisoformat(f'{first}-01'), n):%Y-%m}" for n in range(number)]


class Account(Scenario):
    def __init__(self, ledger, **columns):
        super().__init__(ledger, f"{next(_numbers)}-")
        self.id, self._profile = f"{self._prefix}P", {}
        self.describe(**columns)

    def describe(self, **columns):
        """In place of its first row."""
        self._profile |= columns
        self._tables["accounts"].clear()
        self.account("P", **self._profile)

    def change(self, on, **columns):
        self.account("P", **self._profile | columns, effective_on=on)

    def generator(self, **columns):
        self._tables["accounts"].clear()
        self.project(host=self._profile, **columns)

    def host_read(self, account, day, sent):
        self.read(day, sent=sent)
        self._tables["reads"][-1]["account"] = self._prefix + account

    def enrol(self, program, on, **columns):
        self._add("enrolments", account="P", program=program, received_on=on, **columns)

    def leave(self, program, on):
        self.enrol(program, on, action="leave")

    def event(self, day, *kw, kind="contingency", program="dlrp", elsewhere=()):
        """A kW of None leaves that hour out. `elsewhere` has the hours that another program paid for."""
        for hour, relief in enumerate(kw, 1):
            row = {"event": kind, "event_start": f"{day}T12:00-04:00", "hour": hour, "kw": relief}
            if relief is not None:
                self._add("relief", account="P", program=program, **row, paid_elsewhere="yes" * (hour in elsewhere))

    def charged(self, month, off_peak, total=100, **columns):
        self._add("charging", account="P", month=month, total_kwh=total, off_peak_kwh=off_peak, **columns)

    def monthly(self, first, number=1, charges=10_000, **columns):
        for month in months(first, number):
            self.bill(month, charges=charges, **columns)

    def column(self, name, program=""):
        """Of `report credits`, without zeros."""
        found = {}
        for project, end, cell in self.ledger.rows("credits", "project", "period_end", name, account=self.id):
            if project.endswith(program) and Decimal(cell):
                found[end[:7]] = found.get(end[:7], 0) + Decimal(cell)
        return found

    def posted(self, kind):
        """The entries of one kind. A charge is below zero."""
        found = {}
        for row in self.ledger.report("entries", account=self.id):
            if row["kind"] == kind:
                month, sign = row["period_end"][:7], -1 if row["to"] == "charged" else 1
                found[month] = found.get(month, 0) + sign * Decimal(row["amount"])
        return {month: amount for month, amount in found.items() if amount}

    def rejected(self):
        """The rule behind each enrolment's rejection."""
        rows = self.ledger.rows("rejections", "request", "rule", account=self.id)
        return [rule for request, rule in rows if request == "enrolment"]

    def held(self):
        rows = self.ledger.rows("exceptions", "kind", "rule", "detail")
        return [(rule, detail) for kind, rule, detail in rows if kind == "held"]
