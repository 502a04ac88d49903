"""Small random portfolios with pooled projects, buy-back, and every program that an account can join."""

from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from random import Random

from domain.calendar import DAY, NEW_YORK, add_months
from domain.money import dollars
from domain.submission import RefusedError

FIRST = date(2025, 1, 1)
HOSTS = {"b": "0921", "c": "0922", "r": "0923", "s": "0924"}
HOMES, SHOPS, FARM = ["0121", "0122", "0123"], ["0221", "0222"], "0321"
ACCOUNTS = [*HOSTS.values(), *HOMES, *SHOPS, FARM]
RATES = {
    "loss_factor": "1.02", "capacity_1": "0.011", "capacity_3": "4.1", "environmental": "0.031", "drv": "0.09",
    "compensation_level": "83.5", "wacc": "8.7", "ucap": "3.3", "retail": "0.13", "pev": "0.07", "reservation": "3.1",
    "reservation_high": "4.2", "performance": "0.15", "bonus": "0.3", "farm_discount": "0.021",
}  # fmt: skip


def noon(day, hours=0):
    return datetime.combine(day, time(12 + hours), NEW_YORK).isoformat()


class ProgramPortfolio:
    """`c` is a CDG project of the homes, which may move to REACH. With `filed`, no credit depends on a pool."""

    hosts = HOSTS

    def __init__(self, seed, months, filed=True):
        self.rng, self.months, self.tables = Random(seed), min(months, 26), defaultdict(list)
        for account in ACCOUNTS:
            self._account(account)
        for project in HOSTS:
            self._project(project)
        for utility in ("RGE", "NYSEG"):
            for rate, value in RATES.items():
                for day, factor in ((date(2020, 1, 1), 1), (self.day(), Decimal("1.1"))):
                    self._add(
                        "rates", utility=utility, rate=rate, key="", effective_on=day, value=Decimal(value) * factor
                    )
        self._requests()
        self._pools(filed)
        self._enrolments()
        self._measurements()
        self._upgrade()

    def day(self):
        return FIRST + self.rng.randrange(30 * self.months) * DAY

    def _add(self, table, **row):
        self.tables[table].append(row)

    def _account(self, account):
        rng = self.rng
        service_class = "SC5" if account == HOSTS["b"] else "SC1" if account in (*HOMES, FARM) else "SC3"
        row = {"account": account, "name": account, "utility": "NYSEG" if account == FARM else "RGE"}
        row |= {"service_class": service_class, "demand_kw": 20 if service_class == "SC3" else ""}
        poor = "yes" if account in HOMES else ""
        self._add("accounts", **row, low_income=poor, disadvantaged=poor)
        if account == HOMES[2]:
            self._add("accounts", **row, low_income="yes", effective_on=self.day())
        count = rng.randrange(3, self.months) if rng.random() < 0.25 else self.months
        for month in range(count):
            end = add_months(FIRST, month + 1) - DAY
            bill = {"account": account, "period_start": add_months(FIRST, month), "period_end": end}
            bill |= {"billed_on": end + rng.choice((2, 2, 5, 40)) * DAY, "delivered_kwh": rng.randrange(900)}
            bill |= {"delivery_charges": dollars(rng.choice((300, rng.randrange(9000)))), "supply_charges": 1}
            bill |= {"demand_charges": dollars(rng.randrange(9000)), "ucap_kw": rng.randrange(30), "peak_kw": month}
            self._add(
                "bills",
                **bill,
                incurred_costs=rng.choice((0, 400)),
                final="yes" * (month == count - 1 < self.months - 1),
            )

    def _project(self, project):
        rng = self.rng
        row = {"project": project, "name": project, "host_account": HOSTS[project], "technology": "solar"}
        row |= {"program": {"b": "on_site", "c": "cdg", "r": "reach", "s": "solar_for_all"}[project], "waiver": "farm"}
        row |= {"compensation": "buy_back" if project == "b" else "value_stack", "rate_class": "SC7" * (project == "b")}
        self._add(
            "projects", **row, ac_kw=20, zone="GENESE", voltage="primary", eligible_on=FIRST, interconnected_on=FIRST
        )
        for day in (add_months(FIRST, month) + 9 * DAY for month in range(self.months)):
            kwh = Decimal(rng.randrange(3_000_000)) / 1000
            self._add("reads", account=HOSTS[project], start=noon(day), minutes=60, delivered_kwh=0, received_kwh=kwh)
            if project == "b":
                lbmp = dollars(rng.randrange(-2000, 9000))
                self._add("prices", **{"Time Stamp": f"{day:%m/%d/%Y} 12:00", "Name": "GENESE", "LBMP ($/MWHr)": lbmp})
                self._add("bus_prices", zone="GENESE", market="real_time", start=noon(day), lbmp=lbmp + 7)
                self._add("schedules", project="b", start=noon(day), scheduled_kwh=rng.randrange(2000))

    def _requests(self):
        rng, moved_on = self.rng, self.day()
        for account, percent in zip([*HOMES[:2], HOSTS["c"]], (45, 25, 30), strict=True):
            self._add("allocations", project="c", received_on=date(2024, 10, 1), account=account, percent=percent)
        self._add("requests", project="c", received_on=date(2024, 10, 1), request="net_crediting", value=10)
        if rng.random() < 0.5:
            self._add("allocations", project="c", received_on=moved_on, account=HOSTS["c"], percent=100)
            self._add("requests", project="c", received_on=moved_on, request="switch", value="reach")
        asked = [("r", "arrears"), ("r", "current"), ("s", "arrears"), ("s", "current"), ("s", "unenrol")]
        for project, request in rng.sample([*asked, ("b", "value_stack"), ("b", "leave_buy_back")], 5):
            self._add("requests", project=project, received_on=self.day(), request=request)

    def _pools(self, filed):
        for year in (2025, 2026):
            day, amount = date(year, 11, 10), dollars(self.rng.randrange(90_000))
            self._add("pools", utility="RGE", item="nypa_revenue", date=date(year, 10, 1), pool="reach", value=amount)
            self._add("pools", utility="RGE", item="returned_fee", date=self.day(), pool="solar_for_all", value=year)
            self._add("pools", utility="RGE", item="publish", date=day)
            for pool in ("solar_for_all", "reach") * filed:
                self._add("pools", utility="RGE", item="filed_credit", date=day, pool=pool, value=dollars(year))

    def _enrol(self, account, program, day, **columns):
        self._add("enrolments", account=account, program=program, received_on=day, **columns)

    def _enrolments(self):
        rng = self.rng
        self._enrol(HOMES[0], "ev_charging", date(2024, 6, 1), option=rng.choice(("baseline", "advanced")))
        self._enrol(HOMES[1], "arrears_relief", self.day(), option="phase_1", value="412.37")
        self._enrol(HOMES[1], "solar_for_all", self.day(), action="leave")
        self._enrol(FARM, "farm_discount", self.day())
        self._enrol(SHOPS[0], "ev_rebate", self.day(), kw=70, site_kw=rng.choice((90, 200)))
        self._enrol(SHOPS[0], "dlrp", date(2025, 3, 1), option=rng.choice(("reservation", "voluntary")), kw=60)
        self._enrol(SHOPS[1], "term_dlm", date(2025, 3, 1), kw=55, value=9, years=3, paid_by=rng.choice(("check", "")))
        self._enrol(SHOPS[1], "csrp", self.day(), kw=50)
        self._enrol(SHOPS[1], "term_dlm", self.day(), action="leave")

    def _measurements(self):
        rng = self.rng
        for month in range(12):
            row = {"total_kwh": 300, "off_peak_kwh": rng.randrange(200, 300), "overrides": rng.randrange(6)}
            self._add("charging", account=HOMES[0], month=f"{add_months(FIRST, month):%Y-%m}", **row)
        for account, program in zip(SHOPS, ("dlrp", "term_dlm"), strict=True):
            for day in rng.sample([date(year, month, 8) for year in (2025, 2026) for month in (6, 7, 8)], 3):
                event, hours = rng.choice((("test", 1), ("contingency", 5), ("immediate", 6)))
                for hour in range(1, hours + 1):
                    row = {"event": event, "event_start": noon(day), "hour": hour, "kw": rng.randrange(-5, 70)}
                    self._add("relief", account=account, program=program, **row)

    def _upgrade(self):
        rng, mechanism = self.rng, self.rng.choice(("limited", "2.0"))
        first = {"account": HOSTS["s"], "kw": 2000, "paid_on": FIRST, "feet": 900}
        self._add(
            "upgrades", utility="RGE", upgrade="u", mechanism=mechanism, cost="400000.01", capacity_kw=7000, **first
        )
        for account in (HOSTS["r"], *SHOPS):
            row = {"kw": rng.choice((150, 700, 3000)), "applied_on": FIRST, "due_on": self.day(), "feet": 700}
            self._add("upgrade_uses", utility="RGE", upgrade="u", account=account, **row)

    def meddle(self, ledger, rng):
        """Record, correct or void one fact."""
        tables, day = self.tables, self.day()
        changed = {
            "accounts": {"disadvantaged": rng.choice(("", "yes")), "low_income": "yes", "effective_on": day},
            "bills": rng.choice(({"delivery_charges": "0.37", "delivered_kwh": 5}, {"final": "yes"})),
            "rates": {"effective_on": day, "value": Decimal("0.3")},
            "reads": {"received_kwh": 4321},
            "relief": {"kw": 0},
            "charging": {"off_peak_kwh": 299, "overrides": 0},
            "schedules": {"scheduled_kwh": 9},
            "bus_prices": {"lbmp": 99},
            "upgrade_uses": {"kw": 1234},
            "enrolments": {"received_on": day},
        }
        kind = rng.choice(list(changed))
        with suppress(RefusedError):  # voided already, or never recorded
            if rng.random() < 0.8:
                ledger.load(correct="meddled", **{kind: [rng.choice(tables[kind]) | changed[kind]]})
            else:
                row = rng.choice(tables["enrolments"])
                identity = f"{row['program']}\t{row['received_on']}\t{row.get('action', 'enrol')}"
                ledger.void.fact("enrolment", row["account"], identity)

    def adjust_by_hand(self, ledger, rng):
        with suppress(RefusedError):
            ledger.adjust(HOSTS["r"], rng.randrange(1, 9000), self.day().isoformat(), "r")
