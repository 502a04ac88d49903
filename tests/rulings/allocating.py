"""Scenarios in which a period is worth a stated number of dollars, so that tests can follow where they go.

Project `p` has the host account `P`, `q` has `Q`, and so on. Satellites have lower-case ids. Unless a test says
otherwise, a host's periods are calendar months, billed on the 2nd of the next month, and a form received on `EARLY`
governs from January 2021, which makes December the anniversary month.
"""

from collections import defaultdict
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

EARLY = "2020-10-01"
CDG, REMOTE = "cdg", "remote_crediting"


def before(day, days):
    return str(date.fromisoformat(day) - timedelta(days))


def equal_rows(count, percent):
    return {f"s{number:02}": percent for number in range(count)}


def _next_month(day):
    return (day.replace(day=1) + timedelta(31)).replace(day=1)


class Scenario:
    def __init__(self, ledger, program=CDG, **columns):
        self.ledger = ledger
        self._tables = defaultdict(list)
        self._accounts = set()
        self._priced = set()
        self._unbilled = {}
        for rate, value in {"loss_factor": 1, "capacity_1": 0, "environmental": 0, "drv": 0}.items():
            self.rate(rate, value)
        self.project("p", program, **columns)

    def rate(self, rate, value, effective_on="2017-01-01"):
        self._add("rates", utility="RGE", rate=rate, effective_on=effective_on, value=value)

    def account(self, account, **columns):
        self._accounts.add(account)
        usual = {"name": f"Customer {account}", "utility": "RGE", "service_class": "SC2"}
        self._add("accounts", account=account, **usual | columns)

    def project(self, project, program=CDG, **columns):
        usual = {
            "name": f"Project {project}",
            "host_account": project.upper(),
            "compensation": "value_stack",
            "technology": "solar",
            "ac_kw": 1000,
            "zone": "GENESE",
            "voltage": "primary",
            "eligible_on": "2019-05-01",
            "interconnected_on": "2021-01-01",
            "waiver": "farm",  # so that a form of one or two rows passes
        }
        self.account(project.upper())
        self._add("projects", project=project, program=program, **usual | columns)

    def form(self, received_on=EARLY, project="p", kind="regular", **percents):
        for account, percent in percents.items():
            if account not in self._accounts:
                self.account(account)
            self._add(
                "allocations", project=project, received_on=received_on, account=account, percent=percent, kind=kind
            )

    def request(self, received_on, request, value="", account="", project="p"):
        self._add("requests", project=project, received_on=received_on, request=request, account=account, value=value)

    def month(self, month, worth=0, project="p", *, billed_on=None, priced=True, **bill):
        """Bill the host for a month, and for nothing in the months skipped since its last."""
        start = date.fromisoformat(f"{month}-01")
        skipped = self._unbilled.get(project, start)
        while skipped < start:
            self.month(f"{skipped:%Y-%m}", project=project)
            skipped = _next_month(skipped)
        self._unbilled[project] = following = _next_month(start)
        period = (start, following - timedelta(1))
        self.bill(project.upper(), billed_on or str(following + timedelta(1)), period=period, **bill)
        if worth:
            self._inject(project, start.replace(day=15), worth, priced)

    def bill(self, account, billed_on, charges=0, supply=0, final=False, period=None):
        start, end = period or (before(billed_on, 1),) * 2
        self._add(
            "bills",
            account=account,
            period_start=start,
            period_end=end,
            billed_on=billed_on,
            delivery_charges=charges,
            supply_charges=supply,
            final="yes" if final else "",
        )

    def settle(self, correct=None):
        """Import what has been added since the last call, and settle."""
        self.ledger.load(correct, **self._tables)
        self._tables.clear()
        self.ledger.settle()

    def banks(self, project="p", on=None):
        rows = self.ledger.rows("balances", "project", "account", "balance", on=on)
        return {account: Decimal(held) for owner, account, held in rows if owner == project and Decimal(held)}

    def applied(self, account):
        return {day: amounts[0] for day, amounts in self.credits(account).items()}

    def credits(self, account):
        """Applied credit, subscription fee and bill credit, by the day of the bill."""
        rows = [row for row in self.ledger.report("bills") if row["account"] == account]
        return _amounts(rows, "billed_on", "applied", "subscription_fee", "bill_credit")

    def payments(self):
        return _amounts(self.ledger.report("payments"), "date", "subscription_fees", "admin_fee", "paid")

    def grace(self, on=None):
        return _amounts(self.ledger.report("grace", on=on), "opened_on", "opening_balance", "at_risk", "forfeited")

    def forfeitures(self):
        rows = self.ledger.rows("forfeitures", "date", "reason", "amount")
        return sorted((day, reason, Decimal(amount)) for day, reason, amount in rows if Decimal(amount))

    def rejections(self, *columns):
        return self.ledger.rows("rejections", *columns)

    def cited(self):
        """The rule behind each rejection."""
        return [rule for (rule,) in self.rejections("rule")]

    def exceptions(self, kind, *columns):
        return [row[1:] for row in self.ledger.rows("exceptions", "kind", *columns) if row[0] == kind]

    def _add(self, table, **row):
        self._tables[table].append(row)

    def _inject(self, project, day, worth, priced):
        """Ten kWh for each dollar, at $100/MWh."""
        hour = datetime.combine(day, time(15), ZoneInfo("America/New_York"))
        read = {"start": hour.isoformat(), "minutes": 60, "delivered_kwh": 0, "received_kwh": Decimal(worth) * 10}
        self._add("reads", account=project.upper(), **read)
        if priced and hour not in self._priced:
            self._priced.add(hour)
            price = {"Time Stamp": f"{hour:%m/%d/%Y %H:%M}", "Name": "GENESE", "PTID": 61753, "LBMP ($/MWHr)": 100}
            self._add("prices", **price)


def _amounts(rows, key, *columns):
    """Reports may leave out rows of zeros, so tests never see them."""
    found = {row[key]: tuple(Decimal(row[column]) for column in columns) for row in rows}
    return {day: amounts for day, amounts in found.items() if any(amounts)}
