"""Small random portfolios of on-site and net-metered projects, with every election that they have."""

from collections import defaultdict
from contextlib import suppress
from datetime import date
from decimal import Decimal
from random import Random

from domain.calendar import DAY, add_months, time_text
from domain.money import dollars, split
from domain.submission import RefusedError
from domain.units import DENOMINATIONS
from tests.portfolios import FIRST, Portfolio

HOSTS = {"c": "0911", "m": "0912", "n": "0913", "o": "0914", "p": "0915", "v": "0916"}
PROGRAMS = {"c": "cdg", "m": "remote_net_metering", "n": "remote_net_metering"}  # the others are on-site
MEMBERS, SHOPS = ["0111", "0112", "0113"], ["0211", "0212", "0213"]
RETAIL = {
    ("retail", ""): "0.1137", ("retail", "SC8:on_peak"): "0.1612", ("buy_back", ""): "0.041",
    ("avoided_cost", ""): "0.0329", ("hourly_adder", ""): "0.021", ("tou_factor", ""): "0.37", ("cbc", ""): "0.88",
}  # fmt: skip


class NetPortfolio(Portfolio):
    """Two remote hosts share shops, and perhaps the on-site project `o`."""

    hosts = HOSTS

    def __init__(self, seed, months):
        self.rng, self.months, self.tables = Random(seed), months, defaultdict(list)
        for account in [*HOSTS.values(), *MEMBERS, *SHOPS]:
            self._account(account)
        for project in HOSTS:
            self._project(project)
        self._market()
        for (rate, key), value in RETAIL.items():
            for day, factor in ((date(2000, 1, 1), 1), (self.day(), Decimal("1.1"))):
                row = {"utility": "RGE", "rate": rate, "key": key, "effective_on": day}
                self.tables["rates"].append(row | {"value": Decimal(value) * factor})
        self._forms()
        self._requests()

    def members_of(self, project):
        return MEMBERS if project == "c" else SHOPS

    def _account(self, account):
        rng, hosts = self.rng, account in HOSTS.values()
        service_class = rng.choice(("SC1", "SC1", "SC2", "SC8"))
        row = {"account": account, "name": "Dairy", "utility": "RGE", "service_class": service_class}
        hourly = "yes" if hosts and rng.random() < 0.2 else ""
        self.tables["accounts"].append(
            row | {"demand_kw": 20 if service_class == "SC8" else "", "hourly_pricing": hourly}
        )
        start, by_period = FIRST + rng.choice((0, 0, 9)) * DAY, rng.random() < 0.4
        count = rng.randrange(3, self.months) if rng.random() < 0.25 else self.months
        for month in range(count):
            end, used, sent = add_months(start, month + 1) - DAY, rng.randrange(900), rng.randrange(2000) * hosts
            bill = {"account": account, "period_start": add_months(start, month), "period_end": end}
            bill |= {"billed_on": end + rng.choice((2, 2, 2, 5, 40)) * DAY, "storage_kwh": rng.randrange(900)}
            bill |= {"delivery_charges": dollars(rng.randrange(9000)), "supply_charges": dollars(rng.randrange(500))}
            bill["final"] = "yes" if month == count - 1 < self.months - 1 else ""
            if not hosts or rng.random() < 0.9:
                bill |= {"delivered_kwh": used, "received_kwh": Decimal(sent) * Decimal("1.00007")}
                if by_period != (rng.random() < 0.1):
                    bill |= {"on_peak_delivered_kwh": used // 3, "on_peak_received_kwh": rng.choice((sent // 2, ""))}
            self.tables["bills"].append(bill)

    def _project(self, project):
        rng = self.rng
        compensation = rng.choice(("phase_one", "grandfathered", "grandfathered", *["value_stack"] * (project == "n")))
        compensation = "value_stack" if project == "v" else compensation
        ends = add_months(self.day(), -240)  # a Phase One term ends on the way
        row = {"project": project, "name": project, "host_account": HOSTS[project], "compensation": compensation}
        row |= {"program": PROGRAMS.get(project, "on_site"), "zone": "GENESE", "voltage": "primary", "waiver": "farm"}
        row |= {"technology": rng.choice(("solar", "solar", "farm_waste", "farm_wind", "fuel_cell", "wind"))}
        row |= {"ac_kw": rng.choice((8, 600)), "dc_kw": "9.5", "farm": rng.choice(("", "", "no"))}
        earliest = "2017-06-01" if compensation == "value_stack" else "2015-01-01"  # the rates start in 2017
        row |= {"eligible_on": rng.choice((earliest, "2017-06-01", "2020-01-01")), "mtc_tranche": "2"}
        row |= {"interconnected_on": rng.choice((date(2016, 5, 9), FIRST, FIRST, ends, self.day()))}
        row |= {"storage_option": rng.choice(("", "default", "exclusive")), "lsrv_area": "North"}
        self.tables["projects"].append(row)
        for hour in self._hours():
            for step, (used, sent) in enumerate(((3, Decimal(rng.randrange(900_000)) / 1000), (rng.randrange(300), 1))):
                read = {"account": HOSTS[project], "start": time_text(60 * (hour + step)), "minutes": 60}
                self.tables["reads"].append(read | {"delivered_kwh": used + step, "received_kwh": sent})

    def form(self, project, day, members, kind=""):
        weights = {account: self.rng.randint(1, 9) for account in [*members, HOSTS[project]]}
        row = {"project": project, "received_on": day, "kind": kind}
        return [row | {"account": a, "percent": Decimal(part) / 1000} for a, part in split(100_000, weights).items()]

    def _forms(self):
        rng = self.rng
        for day in {date(2020, 10, 1), self.day()}:
            self.tables["allocations"] += self.form("c", day, rng.sample(MEMBERS, 2))
        self.tables["allocations"] += self.form("c", self.day(), MEMBERS[:1], "annual")
        for project in "mn":
            for day in (date(2020, 10, 1), date(2022, 1, 15)):
                members = rng.sample(SHOPS, 2) + [HOSTS["o"]] * (rng.random() < 0.4)
                self.tables["allocations"] += self.form(project, day, members)

    def _requests(self):
        rng, made = self.rng, {}
        values = {
            "service_class": ("standby", "time_of_use"),
            "expansion": "2",
            "replacement": "7",
            "net_crediting": "9",
        }
        for project in HOSTS:
            names = ["violation", "anniversary_date", "volumetric", "csrp", "dlm", "leave_dlm", "wholesale"]
            names += ["import_netting", "new_components", "phase_one", "value_stack", "ownership", *values]
            for name in rng.sample(names, 6):
                day = self.day()
                row = {"project": project, "received_on": day, "request": name, "account": ""}
                later = {"anniversary_date": day + 99 * DAY, "violation": day - rng.randrange(300) * DAY}
                made[project, name] = row | {
                    "value": rng.choice(values.get(name, [""])),
                    "effective_on": later.get(name, ""),
                }
        self.tables["requests"] += made.values()
        if rng.random() < 0.4:
            switch = {"project": "m", "received_on": date(2022, 1, 15), "request": "switch", "account": ""}
            self.tables["requests"].append(switch | {"value": "remote_crediting"})

    def meddle(self, ledger, rng):
        """Record, correct or void one fact."""
        tables, day = self.tables, self.day()
        project, bill, request = (rng.choice(tables[kind]) for kind in ("projects", "bills", "requests"))
        rate = rng.choice([row for row in tables["rates"] if (row["rate"], row["key"]) in RETAIL])
        january, remote = date(rng.randint(2021, 2024), 1, 20), rng.choice("mn")
        changes = [
            {"allocations": self.form(remote, january, rng.sample(SHOPS, 2))},
            {"allocations": self.form("c", day, rng.sample(MEMBERS, 2))},
            {"accounts": [rng.choice(tables["accounts"]) | {"demand_kw": rng.choice(("", 30)), "effective_on": day}]},
            {"projects": [project | rng.choice(({"interconnected_on": day}, {"compensation": "phase_one"}))]},
            {"bills": [bill | {"delivered_kwh": 950, "received_kwh": 2500}]},
            {"bills": [bill | {"final": rng.choice(("yes", "")), "billed_on": max(day, bill["period_end"])}]},
            {"rates": [rate | {"effective_on": day, "value": Decimal("0.3")}]},
            {"rates": [rate | {"rate": "retail", "key": "SC2", "effective_on": date(2001, 1, 1)}]},
            {"requests": [{"project": project["project"], "received_on": day, "request": "value_stack"}]},
        ]
        identity = f"{request['received_on']}\t{request['request']}\t"
        voids = [
            lambda: ledger.void.fact("request", request["project"], identity),
            lambda: ledger.void.fact("bill", bill["account"], str(bill["period_start"])),
            lambda: ledger.void.fact("form", remote, "2022-01-15\tregular"),
            lambda: ledger.void.whole_import(rng.randint(2, 5)),
        ]
        with suppress(RefusedError):  # voided already, or never recorded
            ledger.load(correct="meddled", **rng.choice(changes)) if rng.random() < 0.65 else rng.choice(voids)()

    def adjust_by_hand(self, ledger, rng):
        for _ in range(3):
            project = rng.choice(list(HOSTS))
            account = rng.choice([HOSTS[project], *self.members_of(project)[: project in PROGRAMS]])
            with suppress(RefusedError):
                amount = rng.choice((-1, 1, 1)) * rng.randrange(1, 9000)
                ledger.adjust(account, amount, self.day().isoformat(), project, rng.choice(DENOMINATIONS[-2:]))
