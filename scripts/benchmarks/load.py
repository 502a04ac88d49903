"""CDG projects with hourly reads, half of them on Net Crediting, a month at a time.

The first month also has the accounts. In each later one, every host files a form and 2% of the members move.
"""

from collections import defaultdict
from datetime import date
from pathlib import Path
from random import Random

from api.sample import rows
from domain.calendar import DAY, add_months, month_end

FIRST = date(2022, 1, 1)
MOVING_PERCENT = 2


class Load:
    def __init__(self, projects: int, satellites: int) -> None:
        self.rng = Random(8)  # noqa: S311
        self.hosts = {f"p{number:04}": f"09{number:09}" for number in range(projects)}
        self.members = {
            project: [f"01{number:04}{member:05}" for member in range(satellites)]
            for number, project in enumerate(self.hosts)
        }
        self.accounts = [*self.hosts.values(), *(account for members in self.members.values() for account in members)]

    def _forms(self, received_on: date) -> list[rows.Row]:
        forms = (
            rows.form(project, received_on, dict.fromkeys(members, 1)) for project, members in self.members.items()
        )
        return [row for form in forms for row in form]

    def _move_members(self) -> None:
        leaving = {project: len(members) * MOVING_PERCENT // 100 for project, members in self.members.items()}
        movers = [
            members.pop(self.rng.randrange(len(members)))
            for project, members in self.members.items()
            for _ in range(leaving[project])
        ]
        self.rng.shuffle(movers)
        for project, members in self.members.items():
            members += [movers.pop() for _ in range(leaving[project])]

    def write_month(self, month: int, months: int, folder: Path) -> None:
        rng, first = self.rng, add_months(FIRST, month)
        tables: dict[str, list[rows.Row]] = defaultdict(list)
        if month == 0:
            terms = ("cdg", "value_stack", "solar", 2000, "GENESE", "primary", date(2019, 6, 3), FIRST, 1)
            tables["accounts"] += [(account, f"Account {account}", "RGE", "SC1", "") for account in self.accounts]
            tables["projects"] += [(project, project, host, *terms) for project, host in self.hosts.items()]
            tables["rates"] += rows.rates(rng, "RGE", FIRST, months)
            tables["allocations"] += self._forms(FIRST - 90 * DAY)
            tables["requests"] += [(p, FIRST - 90 * DAY, "net_crediting", "", 10) for p in list(self.hosts)[::2]]
        else:
            self._move_members()
            tables["allocations"] += self._forms(first)
        tables["prices"] += rows.day_ahead_prices(rng, "GENESE", first, month_end(first))
        for host in self.hosts.values():
            tables["reads"] += rows.solar_reads(rng, host, 2000, first, month_end(first))
        for number, account in enumerate(self.accounts):
            cycle = 0 if number < len(self.hosts) else 1 + number % 20
            tables["bills"] += rows.monthly_bills(rng, account, 11_000, first + cycle * DAY, 1, final=False)
        folder.mkdir()
        for kind, table in tables.items():
            (folder / f"{kind}.csv").write_text(rows.csv_text(kind, table), encoding="utf-8")
