"""The demo's three projects and their four years."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from random import Random

from api.sample import rows
from domain.calendar import DAY, add_months

SEED = 23
FIRST, MONTHS = date(2021, 1, 1), 48
LAST = add_months(FIRST, MONTHS) - DAY
CORRECTION = "meter multiplier was half its true value, 5-18 July 2021"
_HALVED_DAYS = ("2021-07-05", "2021-07-19")
_SLIPPED_DAYS = ("2024-02-12", "2024-02-22")
_FILED = date(2020, 10, 15)


class _Story:
    def __init__(self) -> None:
        self.rng = Random(SEED)  # noqa: S311
        self.tables: dict[str, list[rows.Row]] = defaultdict(list)

    def account(
        self,
        name: str,
        utility: str,
        usual_cents: int,
        *,
        demand_kw: int | None = None,
        cycle: int = 0,
        months: int = MONTHS,
    ) -> str:
        account = f"0{2001 if utility == 'RGE' else 1004}{len(self.tables['accounts']) + 1:06}"
        service_class = "SC7" if demand_kw else "SC1" if cycle else "SC2"
        self.tables["accounts"].append((account, name, utility, service_class, demand_kw))
        bills = rows.monthly_bills(self.rng, account, usual_cents, FIRST + cycle * DAY, months, months < MONTHS)
        self.tables["bills"] += bills
        return account

    def households(self, utility: str, count: int, closing_after: int = MONTHS) -> dict[str, int]:
        """Each one's usual bill, by account."""
        usual = {}
        for _ in range(count):
            name, cents = f"Household {len(self.tables['accounts']) + 1}", self.rng.randint(7_000, 16_000)
            usual[self.account(name, utility, cents, cycle=self.rng.randint(3, 26), months=closing_after)] = cents
        return usual

    def project(self, project: str, utility: str, program: str, ac_kw: int) -> str:
        name, zone = f"{project.replace('-', ' ').title()} Solar", "GENESE" if utility == "RGE" else "CENTRL"
        host = self.account(f"{name} LLC", utility, 3_500)
        terms = ("value_stack", "solar", ac_kw, zone, "primary", date(2019, 6, 3), FIRST, 1 if program == "cdg" else "")
        self.tables["projects"].append((project, name, host, program, *terms))
        self.tables["reads"] += rows.solar_reads(self.rng, host, ac_kw, FIRST, LAST)
        return host

    def maple_ridge(self) -> str:
        """Fully subscribed, on Net Crediting. Three members close, and the first form to replace them is wrong."""
        project = "maple-ridge"
        host = self.project(project, "RGE", "cdg", 1_100)
        staying, closing = self.households("RGE", 130), self.households("RGE", 3, closing_after=17)
        anchor = self.account("Village Cold Storage", "RGE", 320_000, demand_kw=90, cycle=12)
        staying[anchor] = 300_000
        later = staying | self.households("RGE", 3)
        self.tables["allocations"] += rows.form(project, _FILED, staying | closing)
        self.tables["allocations"] += rows.form(project, date(2022, 7, 11), later, total=99_900)
        self.tables["allocations"] += rows.form(project, date(2022, 7, 25), later)
        self.tables["requests"] += [
            (project, date(2021, 9, 14), "net_crediting", "", 10),
            (project, date(2021, 9, 14), "anchor", anchor, ""),
            (project, date(2022, 4, 12), "capacity_alternative", "", 2),
            (project, date(2023, 3, 6), "savings_rate", "", "12.5"),
        ]
        return host

    def cayuga_flats(self) -> str:
        """Never fully subscribed. Its host banks the rest, disburses too little of it, and forfeits."""
        project = "cayuga-flats"
        host = self.project(project, "NYSEG", "cdg", 800)
        members = self.households("NYSEG", 110)
        self.tables["allocations"] += rows.form(project, _FILED, members | {host: sum(members.values()) // 14})
        for account in list(members)[:8]:
            self.tables["requests"].append((project, date(2023, 10, 16), "disburse", account, "250.00"))
        return host

    def depot_roof(self) -> None:
        """Remote Crediting: one company's roof serves its stores."""
        self.project("depot-roof", "RGE", "remote_crediting", 400)
        stores = {
            self.account("Canal Hardware", "RGE", cents, demand_kw=cents // 3_000, cycle=cycle): cents
            for cents, cycle in ((210_000, 6), (150_000, 14), (120_000, 21))
        }
        self.tables["allocations"] += rows.form("depot-roof", _FILED, stores, total=99_000)


def sample_files() -> dict[str, str]:
    """The text of each file, by its path under the demo's folder."""
    story = _Story()
    slipped_meter, halved_meter = story.maple_ridge(), story.cayuga_flats()
    story.depot_roof()
    for utility, zone in (("RGE", "GENESE"), ("NYSEG", "CENTRL")):
        story.tables["rates"] += rows.rates(story.rng, utility, FIRST, MONTHS)
        story.tables["prices"] += rows.day_ahead_prices(story.rng, zone, FIRST, LAST)
    true_reads = {
        "corrections/reads.csv": _spoil(story.tables["reads"], halved_meter, _HALVED_DAYS, 2),
        "meter-shop/reads.csv": _spoil(story.tables["reads"], slipped_meter, _SLIPPED_DAYS, 10),  # left for the user
    }
    files = {f"inputs/{kind}.csv": rows.csv_text(kind, table) for kind, table in story.tables.items()}
    return files | {name: rows.csv_text("reads", reads) for name, reads in true_reads.items()}


def _spoil(reads: list[rows.Row], account: str, days: tuple[str, str], divisor: int) -> list[rows.Row]:
    """Makes a meter under-read from one day up to another. Returns the true reads."""
    true_reads = []
    for index, read in enumerate(reads):
        if read[0] == account and days[0] <= str(read[1]) < days[1] and read[4]:
            true_reads.append(read)
            reads[index] = (*read[:4], Decimal(str(read[4])) / divisor)
    return true_reads
