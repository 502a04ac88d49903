"""Net-metered projects, billed from register reads.

A module's tests share one ledger, and each has its own prefix on every id. Project `p` has the host account `P`, and
satellites have lower-case ids. Periods are calendar months, billed on the 2nd of the next month for a host and on the
10th for a satellite. Unless a test says otherwise, annual periods are calendar years.
"""

from collections import defaultdict
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from domain.units import Denomination
from projections import feed

CDG, REMOTE = "cdg", "remote_net_metering"
KWH = Denomination("kWh")

HOME = {"service_class": "SC1"}
HOME_TOU = {"service_class": "SC4"}
SHOP = {"service_class": "SC2"}
DEMAND = {"service_class": "SC3", "demand_kw": 20}
DEMAND_TOU = {"service_class": "SC8", "demand_kw": 20}
HOURLY = {"hourly_pricing": "yes"}
PHASE_ONE = {"compensation": "phase_one", "eligible_on": "2017-06-01", "interconnected_on": "2018-01-01"}

# (rate, key): a value, or values by the day from which they hold
RATES = {
    ("retail", "SC1"): "0.10",
    ("retail", "SC2"): "0.125",
    ("retail", "SC3"): "0.08",
    ("retail", "SC4"): "0.10",
    ("retail", "SC4:on_peak"): "0.20",
    ("retail", "SC7"): {"2000-01-01": "0.07", "2023-02-28": "0.09"},
    ("retail", "SC8"): "0.05",
    ("retail", "SC8:on_peak"): "0.16",
    ("tou_factor", "SC4:on_peak"): "0.6",
    ("tou_factor", "SC8:on_peak"): "0.5",
    ("tou_factor", "SC8:mid_peak"): "0.3",
    ("buy_back", "GENESE"): "0.06",
    ("avoided_cost", "GENESE"): {"2000-01-01": "0.03", "2023-07-01": "0.05"},
    ("hourly_adder", ""): "0.02",
    ("loss_factor", "secondary"): "1",
    ("loss_factor", "primary"): "1.05",
    ("capacity_1", ""): "0",
    ("drv", ""): "0",
    ("environmental", ""): {"2000-01-01": "0", "2024-02-01": "0.03", "2024-02-02": "0.04"},
    ("mtc", "2:SC1"): "0.025",
    ("community_credit", "1"): "0.02",
    ("cbc", ""): "0.90",
}
LBMP = {3: -50, 12: 100, 13: 40}  # $/MWh, by the hour of any day


def rate_rows(rates):
    return [
        {"utility": "RGE", "rate": rate, "key": key, "effective_on": day, "value": value}
        for (rate, key), values in rates.items()
        for day, value in (values if isinstance(values, dict) else {"2000-01-01": values}).items()
    ]


def month_of(month):
    start = date.fromisoformat(f"{month}-01")
    return start, (start + timedelta(31)).replace(day=1) - timedelta(1)


class Scenario:
    def __init__(self, ledger, prefix=""):
        self.ledger = ledger
        self._prefix = prefix
        self._tables = defaultdict(list)
        self._accounts = set()

    def rates(self, rates):
        self._tables["rates"] += rate_rows(rates)

    def account(self, account, **columns):
        self._accounts.add(account)
        self._add("accounts", account=account, **{"name": "Dairy", "utility": "RGE", **HOME} | columns)

    def project(self, program="on_site", host=None, project="p", **columns):
        """Grandfathered solar: a home's if it is on-site, and else a shop's."""
        usual = {
            "name": f"Project {project}",
            "host_account": self._prefix + project.upper(),
            "compensation": "grandfathered",
            "technology": "solar",
            "ac_kw": 10,
            "zone": "GENESE",
            "voltage": "secondary",
            "eligible_on": "2015-09-01",
            "interconnected_on": "2016-01-01",
            "waiver": "farm" if program == CDG else "",  # so that a form of one or two rows passes
        }
        self.account(project.upper(), **host or (HOME if program == "on_site" else SHOP))
        self._add("projects", project=project, program=program, **usual | columns)

    def form(self, received_on="2022-10-01", project="p", kind="regular", **percents):
        for account, percent in percents.items():
            if account not in self._accounts:
                self.account(account)
            row = {"received_on": received_on, "account": account, "percent": percent, "kind": kind}
            self._add("allocations", project=project, **row)

    def request(self, received_on, request, value="", on="", project="p", **columns):
        row = {"received_on": received_on, "request": request, "value": value, "effective_on": on}
        self._add("requests", project=project, **row, **columns)

    def bill(self, period, used=0, sent=0, charges=0, account="P", *, final=False, **columns):
        """`period` is a month, or a first and a last day."""
        start, end = month_of(period) if isinstance(period, str) else map(date.fromisoformat, period)
        row = {
            "period_start": start,
            "period_end": end,
            "billed_on": end + timedelta(2 if account.isupper() else 10),
            "delivery_charges": charges,
            "supply_charges": 0,
            "delivered_kwh": used,
            "received_kwh": sent,
            "final": "yes" if final else "",
        }
        self._add("bills", account=account, **row | columns)

    def satellite(self, account, period, used, charges, **columns):
        self.bill(period, used, "", charges, account, **columns)

    def read(self, day, used=0, sent=0, hour=12, minute=0, minutes=60, **columns):
        start = datetime.combine(date.fromisoformat(day), time(hour, minute), ZoneInfo("America/New_York"))
        row = {"start": start.isoformat(), "minutes": minutes, "delivered_kwh": used, "received_kwh": sent}
        self._add("reads", **{"account": "P"} | row | columns)
        if hour in LBMP and not minute:
            price = {"Time Stamp": f"{start:%m/%d/%Y %H:%M}", "Name": "GENESE", "PTID": 61753}
            self._add("prices", **price, **{"LBMP ($/MWHr)": LBMP[hour]})

    def metered(self, period, sent, charges=0, **columns):
        """A bill, and the same kWh in one hour at $0.10, so that either compensation can value it."""
        self.bill(period, 0, sent, charges, **columns)
        self.read(f"{period}-15" if isinstance(period, str) else period[1], sent=sent)

    def opening(self, opening_on, item, value="", **columns):
        self._add("openings", project="p", opening_on=opening_on, item=item, value=value, **columns)

    def adjust(self, amount, on, denomination=KWH, account="P"):
        """In cents or watt-hours."""
        self.ledger.adjust(self._prefix + account, amount, on, self._prefix + "p", denomination)
        self.ledger.settle()

    def settle(self, correct=None):
        """Import what has been added since the last call, and settle."""
        if self._tables:
            self.ledger.load(correct, **self._tables)
        self._tables.clear()
        self.ledger.settle()

    def kwh(self, project="p", on=None):
        return self._banks("kWh", project, on)

    def dollars(self, project="p", on=None):
        return self._banks("USD", project, on)

    def billed(self, account="P"):
        """The kWh left to price, bill by bill."""
        return self.bills("billed_kwh", account)

    def credits(self, account="P"):
        return self.bills("bill_credit", account)

    def bills(self, column, account="P"):
        rows = self.ledger.rows("bills", column, account=self._prefix + account)
        return [Decimal(cell) if cell else None for (cell,) in rows]

    def values(self, period_end):
        rows = self.rows("values", "period_end", "component", "amount")
        return {component: Decimal(amount) for day, component, amount in rows if day == period_end}

    def cash_outs(self):
        return {day: Decimal(paid) for day, paid in self.rows("payments", "date", "cash_out") if paid}

    def forfeitures(self):
        rows = self.rows("forfeitures", "date", "reason", "amount", "unit")
        return [(day, reason, Decimal(amount), unit) for day, reason, amount, unit in rows]

    def grace(self, on=None):
        rows = self.rows("grace", "opened_on", "unit", "opening_balance", "at_risk", "forfeited", on=on)
        return [(day, unit, *map(Decimal, amounts)) for day, unit, *amounts in rows]

    def cited(self, project="p"):
        """The rule behind each rejection."""
        return [rule for (rule,) in self.rows("rejections", "rule", project=project)]

    def exceptions(self, kind, column="detail"):
        return [cell for found, cell in self.rows("exceptions", "kind", column) if found == kind]

    def feed(self, month, *columns):
        with self.ledger.store.database.reading() as connection:
            lines = feed.lines_of_bill(connection, self._prefix + "P", month_of(month)[0])
            return [tuple(line[feed.COLUMNS.index(column)] for column in columns) for line in lines]

    def rows(self, report, *columns, project="p", on=None):
        return self.ledger.rows(report, *columns, project=self._prefix + project, on=on)

    def _banks(self, unit, project, on):
        rows = self.rows("balances", "account", "tou", "balance", "unit", project=project, on=on)
        return {
            f"{account.removeprefix(self._prefix)} {tou}".strip(): Decimal(held)
            for account, tou, held, own in rows
            if own == unit
        }

    def _add(self, table, **row):
        self._tables[table].append(row | {key: self._prefix + row[key] for key in ("project", "account") if key in row})
