"""Small random portfolios that mix every program, request and vintage."""

from collections import defaultdict
from contextlib import suppress
from datetime import date
from decimal import Decimal
from random import Random

from domain.calendar import DAY, add_months, first_hour, local_time, time_text
from domain.money import dollars, split
from domain.submission import RefusedError

FIRST = date(2021, 1, 1)
HOSTS = {"a": "0901", "b": "0902", "r": "0903", "s": "0904"}
HOMES = [f"010{number}" for number in range(6)]
STORES = ["0201", "0202", "0203"]
RATES = {
    "loss_factor": "1.0468",
    "capacity_1": "0.0071",
    "capacity_2": "0.13",
    "capacity_3": "0.35",
    "legacy_capacity_1": "0.0063",
    "legacy_capacity_2": "0.08",
    "environmental": "0.02741",
    "drv": "0.109",
    "legacy_drv": "0.26",
    "lsrv": "0.4",
    "legacy_lsrv": "0.3",
    "mtc": "0.0327",
    "community_credit": "0.0225",
    "non_mass_market_credit": "0.01",
}


class Portfolio:
    """`tables` holds the rows of each input file. Two CDG projects trade members, and two others share stores."""

    hosts = HOSTS

    def __init__(self, seed, months):
        self.rng = Random(seed)
        self.months = months
        self.tables = defaultdict(list)
        self._accounts()
        for project in HOSTS:
            self._project(project)
        self._market()
        self._community_forms()
        self._remote_forms()
        self._requests()

    def day(self):
        return FIRST + self.rng.randrange(30 * self.months) * DAY

    def _accounts(self):
        rng = self.rng
        for account in [*HOSTS.values(), *HOMES, *STORES]:
            large = account in STORES or account == HOMES[0]
            row = {"account": account, "name": account, "utility": "RGE", "service_class": "SC1"}
            self.tables["accounts"].append(row | {"demand_kw": 40 if large else ""})
            start = FIRST + rng.choice((0, 0, 9, 20)) * DAY
            count = rng.randrange(3, self.months) if rng.random() < 0.2 else self.months
            for month in range(count):
                end = add_months(start, month + 1) - DAY
                self.tables["bills"].append(
                    {
                        "account": account,
                        "period_start": add_months(start, month),
                        "period_end": end,
                        "billed_on": end + rng.choice((1, 2, 2, 2, 5, 5, 5, 40)) * DAY,
                        "delivery_charges": dollars(rng.randrange(600 if account in HOSTS.values() else 7000)),
                        "supply_charges": dollars(rng.randrange(500)),
                        "final": "yes" if month == count - 1 < self.months - 1 else "",
                    }
                )

    def _project(self, project):
        rng = self.rng
        legacy, old = rng.random() < 0.3, rng.random() < 0.15
        self.tables["projects"].append(
            {
                "project": project,
                "name": project,
                "host_account": HOSTS[project],
                "program": "cdg" if project in "ab" else "remote_crediting",
                "compensation": "value_stack",
                "technology": rng.choice(("solar", "solar", "solar", "fuel_cell")),
                "ac_kw": rng.choice((900, 4000, 5000)),
                "zone": "GENESE",
                "voltage": "primary",
                "eligible_on": "2018-01-01" if legacy else "2020-01-01",
                "interconnected_on": add_months(self.day(), -300) if old else FIRST,  # its term ends on the way
                "mtc_tranche": "2" if legacy else "",
                "community_credit_tranche": "" if legacy else "1",
                "lsrv_area": rng.choice(("", "North")),
                "waiver": "farm",
            }
        )
        for hour in self._hours():
            energy = {"delivered_kwh": rng.randrange(40), "received_kwh": Decimal(rng.randrange(2_000_000)) / 1000}
            self.tables["reads"].append(
                {"account": HOSTS[project], "start": time_text(60 * hour), "minutes": 60} | energy
            )

    def _hours(self):
        return [
            first_hour(add_months(FIRST, month) + day * DAY) + 15 for month in range(self.months) for day in (4, 19)
        ]

    def _market(self):
        rng = self.rng
        for hour in self._hours():
            lbmp = dollars(rng.randrange(-9_000, 15_000))
            stamp = f"{local_time(60 * hour):%m/%d/%Y %H:%M}"
            self.tables["prices"].append({"Time Stamp": stamp, "Name": "GENESE", "LBMP ($/MWHr)": lbmp})
        for rate, value in RATES.items():
            row = {"utility": "RGE", "rate": rate, "key": ""}
            self.tables["rates"].append(row | {"effective_on": "2017-01-01", "value": Decimal(value)})
            later = rng.choice((self.day(), date(2019, 6, 1)))
            self.tables["rates"].append(row | {"effective_on": later, "value": Decimal(value) * Decimal("1.1")})
        own_key = {"utility": "RGE", "rate": "capacity_1", "key": "GENESE", "effective_on": "2020-06-01"}
        self.tables["rates"].append(own_key | {"value": Decimal("0.009")})
        for year in range(2020, 2026):
            for kind, hours in (("nyca_peak", 1), ("utility_peak", 3), ("lsrv_call", 1)):
                row = {"utility": "RGE", "kind": kind, "area": "North" if kind == "lsrv_call" else ""}
                self.tables["hours"].append(row | {"start": f"{year}-07-20T15:00-04:00", "hours": hours})

    def form(self, project, day, members, kind=""):
        weights = {account: self.rng.randint(1, 9) for account in [*members, HOSTS[project]]}
        row = {"project": project, "received_on": day, "kind": kind}
        return [row | {"account": a, "percent": Decimal(part) / 1000} for a, part in split(100_000, weights).items()]

    def _community_forms(self):
        rng = self.rng
        for day in sorted({date(2020, 10, 1), *(self.day() for _ in range(self.months // 6))}):
            homes = rng.sample(HOMES, 5)
            self.tables["allocations"] += self.form("a", day, homes[:2])
            self.tables["allocations"] += self.form("b", day, homes[2:])
        self.tables["allocations"] += self.form("a", self.day(), rng.sample(HOMES, 1), "annual")

    def _remote_forms(self):
        rng = self.rng
        for project in "rs":
            for day in {date(2020, 10, 1), self.day(), self.day()}:
                members = rng.sample(STORES, 2) + [HOSTS["s"]] * (project == "r" and rng.random() < 0.3)
                self.tables["allocations"] += self.form(project, day, members)

    def _requests(self):
        rng = self.rng

        def request(project, name, value="", account="", day=None):
            row = {"project": project, "received_on": day or self.day(), "request": name}
            self.tables["requests"].append(row | {"account": account, "value": value})

        for project in "ab":
            request(project, "net_crediting", rng.choice(("5", "12.5", "99")), day=FIRST + rng.randrange(90) * DAY)
            request(project, "savings_rate", "20", day=date(2022, 3, 9))
            request(project, "anchor", account=HOMES[0])
            request(project, "capacity_alternative", rng.choice("23"))
            for account in rng.sample(HOMES, 2):
                request(project, "disburse", dollars(rng.randrange(1, 9000)), account)
        request("a", "leave_net_crediting")
        request("r", "disburse", "30.00", STORES[0])
        if rng.random() < 0.4:
            day = rng.choice([row["received_on"] for row in self.tables["allocations"] if row["project"] == "b"])
            request("b", "switch", "remote_crediting", day=day)

    def meddle(self, ledger, rng):
        """Record, correct or void one fact of any kind."""
        tables, day = self.tables, self.day()
        project, bill = rng.choice(tables["projects"]), rng.choice(tables["bills"])
        host_bill = rng.choice([row for row in tables["bills"] if row["account"] in HOSTS.values()])
        form, request = rng.choice(tables["allocations"]), rng.choice(tables["requests"])
        members = rng.sample(HOMES if project["program"] == "cdg" else STORES, rng.choice((1, 2)))
        identity = f"{request['received_on']}\t{request['request']}\t{request['account']}"
        term, value = rng.choice(
            (("later_form_days", "75"), ("grace_years", "1"), ("drv_window", "01-01..12-31 0-23 daily"))
        )
        changes = [
            {"allocations": self.form(project["project"], day, members)},
            {"allocations": self.form(project["project"], form["received_on"], members)},
            {"accounts": [rng.choice(tables["accounts"]) | {"demand_kw": rng.choice(("", 30)), "effective_on": day}]},
            {"projects": [project | rng.choice(({"ac_kw": 4999}, {"interconnected_on": day}, {"program": "cdg"}))]},
            {"bills": [rng.choice((bill, host_bill)) | {"final": rng.choice(("yes", ""))}]},
            {"bills": [host_bill | {"billed_on": max(day, host_bill["period_end"])}]},
            {"requests": [request | {"received_on": day}]},
            {"hours": [rng.choice(tables["hours"]) | {"hours": 1}]},
            {"prices": [rng.choice(tables["prices"]) | {"LBMP ($/MWHr)": 77}]},
            {"terms": [{"utility": "RGE", "term": term, "effective_on": day, "value": value}]},
        ]
        voids = [
            lambda: ledger.void.fact("form", form["project"], f"{form['received_on']}\t{form['kind'] or 'regular'}"),
            lambda: ledger.void.fact("request", request["project"], identity),
            lambda: ledger.void.fact("bill", host_bill["account"], str(host_bill["period_start"])),
            lambda: ledger.void.fact("bill", bill["account"], str(bill["period_start"])),
            lambda: ledger.void.fact("rate", "RGE", "capacity_1\t2020-06-01\tGENESE"),
            lambda: ledger.void.fact("hours", "RGE", f"utility_peak\t{day.year}-07-20T15:00-04:00\t"),
            lambda: ledger.void.whole_import(rng.randint(2, 5)),
        ]
        if rng.random() < 0.6:
            ledger.load(correct="meddled", **rng.choice(changes))
        else:
            with suppress(RefusedError):  # voided already, or never recorded
                rng.choice(voids)()

    def adjust_by_hand(self, ledger, rng):
        """Try a few manual adjustments. Those that would overdraw a bank, or miss it, are refused."""
        for _ in range(6):
            project = rng.choice("abr")
            account = rng.choice([HOSTS[project], *(STORES if project == "r" else HOMES)])
            with suppress(RefusedError):
                cents, day = rng.choice((-1, 1)) * rng.randrange(1, 2000), self.day()
                ledger.adjust(account, cents, day.isoformat(), project)
