"""Scenarios in which a test states only what matters: every other read, price and rate is on file, and is zero."""

from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
LONG_AGO = "2000-01-01"

LEGACY = {"eligible_on": "2018-07-26"}
PROFILE = {
    "program": "cdg",
    "compensation": "value_stack",
    "technology": "solar",
    "ac_kw": 1000,
    "zone": "GENESE",
    "voltage": "primary",
    "eligible_on": "2018-07-27",
    "interconnected_on": "2019-07-10",
    "waiver": "farm",  # lets a form have few satellites, of any size
}
NEUTRAL_RATES = {"loss_factor": 1} | dict.fromkeys(
    (
        "capacity_1", "capacity_2", "capacity_3", "legacy_capacity_1", "legacy_capacity_2", "environmental", "drv",
        "legacy_drv", "lsrv", "legacy_lsrv", "h_value", "mtc", "community_credit", "non_mass_market_credit",
    ),
    0,
)  # fmt: skip


def instant(text):
    """`2024-07-01 14` is on New York's clock. Add an offset for the repeated hour of autumn."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or NEW_YORK).astimezone(UTC)


def hours_between(first_day, last_day):
    start, end = instant(first_day), instant(str(date.fromisoformat(last_day) + DAY))
    return [start + n * HOUR for n in range((end - start) // HOUR)]


def clock_kwh(hour):
    """14 kWh at 14:00, and so on: the sum tells which hours of a day were paid."""
    return hour.astimezone(NEW_YORK).hour


def usd(text):
    return Decimal(text)


class Scenario:
    """Each `settle` imports the whole scenario again, so a test adds late facts by changing it."""

    def __init__(self, ledger):
        self.ledger = ledger
        self.tables = defaultdict(list)
        self.without = set()  # rates and kinds of peak hour that get no neutral filler
        self.lbmp = 0
        self._projects = {}
        self._hours = defaultdict(set)  # by project: the hours that get a read and a price
        self._kwh = defaultdict(dict)
        self._intervals = defaultdict(dict)
        self._prices = {}

    def account(self, account, utility="RGE", service_class="SC1", **columns):
        self._add("accounts", account=account, name=account, utility=utility, service_class=service_class, **columns)

    def project(self, *periods, name="P", kwh=None, utility="RGE", **profile):
        """`kwh` is the injection of every hour, a function of the hour, or {hour: kWh} as in `inject`."""
        self._projects[name] = PROFILE | {"project": name, "name": name, "host_account": f"{name}-host"} | profile
        self.account(f"{name}-host", utility, "SC7", demand_kw=10)
        for period in periods:
            self.host_bill(period, name)
        if isinstance(kwh, dict):
            self.inject(kwh, name)
        elif kwh:
            self._kwh[name] = {hour: kwh(hour) if callable(kwh) else kwh for hour in self._hours[name]}

    def bill(self, account, period, billed_on=None, charges=0, **columns):
        """A period is `FIRST..LAST`, or one day. Unless told, it is billed the day after."""
        first, last = period[:10], period[-10:]
        dates = {"period_start": first, "period_end": last, "billed_on": billed_on or date.fromisoformat(last) + DAY}
        self._add("bills", account=account, **dates, delivery_charges=charges, supply_charges=0, **columns)

    def host_bill(self, period, project="P", **columns):
        self.bill(f"{project}-host", period, **columns)
        self._hours[project].update(hours_between(period[:10], period[-10:]))

    def inject(self, kwh, project="P"):
        """{hour: kWh}, where None leaves the hour without a read."""
        self._kwh[project] |= {instant(hour): amount for hour, amount in kwh.items()}

    def read(self, start, minutes, received, delivered=0, quality="actual", project="P"):
        """One interval. The hours that it touches get no filler."""
        first = instant(start)
        self._intervals[project][first] = (minutes, delivered, received, quality)
        for minute in range(minutes):
            self._kwh[project][(first + timedelta(minutes=minute)).replace(minute=0)] = None

    def price(self, prices, zone="GENESE"):
        """{hour: $/MWh}, where None leaves the hour without a price. Other hours cost `self.lbmp`."""
        self._prices |= {(zone, instant(hour)): lbmp for hour, lbmp in prices.items()}

    def rate(self, rate, value, on=LONG_AGO, key="", utility="RGE"):
        self._add("rates", utility=utility, rate=rate, key=key, effective_on=on, value=value)

    def rates(self, utility="RGE", **values):
        for rate, value in values.items():
            self.rate(rate, value, utility=utility)

    def declare(self, kind, start, hours=1, area="", utility="RGE"):
        self._add("hours", utility=utility, kind=kind, area=area, start=instant(start), hours=hours)

    def amend(self, term, value, on=LONG_AGO, utility="RGE"):
        self._add("terms", utility=utility, term=term, effective_on=on, value=value)

    def form(self, shares, project="P", received_on="2010-01-01"):
        """Accounts not yet described become mass-market satellites."""
        for account, percent in shares.items():
            if all(row["account"] != account for row in self.tables["accounts"]):
                self.account(account, self._utility(project))
            self._add("allocations", project=project, received_on=received_on, account=account, percent=percent)

    def elect(self, alternative, received_on, project="P"):
        self._add(
            "requests", project=project, received_on=received_on, request="capacity_alternative", value=alternative
        )

    def settle(self, held=(), rejected=(), correct=None):
        """Checks which projects are held or refused, so that no zero passes for the wrong reason."""
        hours = self.tables["hours"] + self._filler_peaks()
        tables = self.tables | {
            "projects": list(self._projects.values()),
            "rates": self.tables["rates"] + self._filler_rates(),
            "hours": hours,
            "reads": [row for project in self._projects for row in self._reads(project, hours)],
            "prices": self._price_rows(),
        }
        self.ledger.load(correct=correct, **tables)
        self.ledger.settle()
        assert {row["project"] for row in self.ledger.report("exceptions") if row["kind"] == "held"} == set(held)
        assert {row["project"] for row in self.ledger.report("rejections")} == set(rejected)

    def components(self, project="P"):
        """Totals over all periods, without the zeros."""
        return self._sums("component", [], project=project)

    def by_period(self, component, project="P"):
        ends = [row["period_end"] for row in self.tables["bills"] if row["account"] == f"{project}-host"]
        return self._sums("period_end", ends, component, project=project)

    def by_project(self, component):
        return self._sums("project", self._projects, component)

    def banks(self, project="P"):
        rows = self.ledger.rows("balances", "account", "project", "balance")
        return {account: usd(balance) for account, owner, balance in rows if owner == project and usd(balance)}

    def applied(self, account):
        rows = self.ledger.rows("bills", "account", "period_end", "applied")
        return {end: usd(applied) for owner, end, applied in rows if owner == account}

    def exceptions(self, kind=None, project="P"):
        """The details of one kind, or else the kinds."""
        rows = self.ledger.rows("exceptions", "kind", "detail", project=project)
        return [detail for found, detail in rows if found == kind] if kind else [found for found, _ in rows]

    def _add(self, table, **row):
        self.tables[table].append(row)

    def _sums(self, column, keys, component=None, **filters):
        sums = dict.fromkeys(keys, 0)
        for row in self.ledger.report("values", **filters):
            if component in (None, row["component"]):
                sums[row[column]] = sums.get(row[column], 0) + usd(row["amount"])
        return sums

    def _utility(self, project):
        return next(row["utility"] for row in self.tables["accounts"] if row["account"] == f"{project}-host")

    def _filler_rates(self):
        given = {(row["utility"], row["rate"]) for row in self.tables["rates"]}
        return [
            {"utility": utility, "rate": rate, "effective_on": LONG_AGO, "value": value}
            for utility in sorted(set(map(self._utility, self._projects)))
            for rate, value in NEUTRAL_RATES.items()
            if (utility, rate) not in given and rate not in self.without
        ]

    def _filler_peaks(self):
        given = {(row["utility"], row["kind"]) for row in self.tables["hours"]}
        years = {(self._utility(project), hour.year - 1) for project, hours in self._hours.items() for hour in hours}
        return [
            {"utility": utility, "kind": kind, "start": instant(f"{year}-10-15 03"), "hours": 1}
            for utility, year in sorted(years)
            for kind in ("nyca_peak", "utility_peak")
            if (utility, kind) not in given and kind not in self.without
        ]

    def _reads(self, project, declared):
        peaks = {row["start"] + n * HOUR for row in declared for n in range(row["hours"])}
        kwh = dict.fromkeys(self._hours[project] | peaks, 0) | self._kwh[project]
        reads = {hour: (60, 0, amount, "actual") for hour, amount in kwh.items() if amount is not None}
        columns = ("account", "start", "minutes", "delivered_kwh", "received_kwh", "quality")
        return [
            dict(zip(columns, (f"{project}-host", start.isoformat(), *read), strict=True))
            for start, read in sorted((reads | self._intervals[project]).items())
        ]

    def _price_rows(self):
        needed = {(self._projects[project]["zone"], hour) for project, hours in self._hours.items() for hour in hours}
        return [
            {"Time Stamp": f"{hour.astimezone(NEW_YORK):%m/%d/%Y %H:%M}", "Name": zone, "LBMP ($/MWHr)": lbmp}
            for (zone, hour), lbmp in sorted((dict.fromkeys(needed, self.lbmp) | self._prices).items())
            if lbmp is not None
        ]
