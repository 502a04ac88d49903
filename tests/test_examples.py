"""The folders in examples/, through the command line, against figures worked out from the tariff and the rulings."""

from decimal import ROUND_HALF_UP
from decimal import Decimal as D  # noqa: N817
from pathlib import Path

import pytest

from tests.programs.worked_accounts import arrears_relief, ev_credits, load_relief
from tests.programs.worked_pools import reach, solar_for_all
from tests.programs.worked_projects import buy_back, cost_sharing, farm_discount

EXAMPLES = Path(__file__).parents[1] / "examples"

PRIMARY, SECONDARY = D("1.02"), D("1.05")
LOW, HIGH = D("0.040"), D("0.080")  # $/kWh: HIGH in hours 14 to 18, which are also the DRV window
CAPACITY_1, CAPACITY_3, ENVIRONMENTAL, DRV = D("0.01"), D("4.00"), D("0.03"), D("0.10")
SC1, SC2, SC7 = D("0.12"), D("0.10"), D("0.08")  # retail
JULY_8, JULY_9, JULY_10 = "2025-07-08", "2025-07-09", "2025-07-10"
APRIL, MAY, JUNE, JULY = "2025-04-30", "2025-05-31", "2025-06-30", "2025-07-31"


def cents(amount):
    return amount.quantize(D("0.01"), ROUND_HALF_UP)


def solar(kwh, losses, less=0):
    """Two July business days with `kwh` injected in each of hours 10 to 15. A hybrid has `less` taken off."""
    return {
        "energy": cents(2 * kwh * (4 * LOW + 2 * HIGH) * losses),
        "capacity": (2 * 6 * kwh - less) * CAPACITY_1,
        "environmental": (2 * 6 * kwh - less) * ENVIRONMENTAL,
        "drv": 2 * 2 * kwh * DRV,
    }


def worth(components):
    return sum(components.values())


class Reports:
    def __init__(self, hostbank):
        self.hostbank = hostbank

    def rows(self, name, *options):
        return self.hostbank("report", name, "--format", "json", *options).json

    def values(self, project, period_end):
        rows = self.rows("values", "--project", project)
        return {row["component"]: D(row["amount"]) for row in rows if row["period_end"] == period_end}

    def bills(self, account, *columns):
        """By the period's last day. A blank is zero."""
        rows = self.rows("bills", "--account", account)
        return {row["period_end"]: tuple(D(row[column] or 0) for column in columns) for row in rows}

    def banks(self, project, *options):
        """By account and unit, and by time-of-use period if there is one."""
        rows = self.rows("balances", "--project", project, *options)
        return {tuple(filter(None, (row["account"], row["unit"], row["tou"]))): D(row["balance"]) for row in rows}

    def payments(self, project, *columns):
        rows = self.rows("payments", "--project", project)
        return {row["date"]: tuple(D(row[column] or 0) for column in columns) for row in rows}


def cdg(reports):
    shared = solar(500, PRIMARY)
    assert worth(shared) == D("326.40") + 60 + 180 + 200
    community = 6000 * D("0.02")  # the host's 7.5% of it is never earned
    for period_end in (JULY_8, JULY_10):
        assert reports.values("meadow", period_end) == shared | {"community_credit": community * D("0.925")}

    home, anchor = ((worth(shared) + community) * share for share in (D("0.075"), D("0.25")))  # 66.48 and 221.60
    saving = cents(home * D("0.10"))
    columns = ("applied", "bill_credit", "subscription_fee")
    assert reports.bills("1001", *columns) == {JULY_9: (50, 5, 45)}  # its charges are less than its credit
    others = [str(account) for account in range(1002, 1010)]
    for account in others:
        assert reports.bills(account, *columns) == {JULY_9: (home, saving, home - saving)}
    assert reports.bills("1010", *columns) == {JULY_9: (anchor, anchor, 0)}

    fees, admin_fee = 45 + 8 * (home - saving), cents((50 + 8 * home) / 100)
    assert reports.payments("meadow", "subscription_fees", "admin_fee", "paid") == {
        "2025-07-11": (fees, admin_fee, fees - admin_fee)
    }
    # The satellites have not yet been billed since the second period.
    assert reports.banks("meadow") == {
        ("1000", "USD"): 2 * (worth(shared) * D("0.075") - 20),
        ("1001", "USD"): 2 * home - 50,
        **{(account, "USD"): home for account in others},
        ("1010", "USD"): anchor,
    }


def remote_crediting(reports):
    values = {"quarry": solar(500, PRIMARY), "depot": solar(250, PRIMARY), "library": solar(25, SECONDARY)}
    assert {project: reports.values(project, JULY_8) for project in values} == values
    quarry, depot, library = map(worth, values.values())
    assert (quarry, depot, library) == (D("766.40"), D("383.20"), D("38.80"))

    # The hall was sent half of each, so its $300 draws on them two to one (35.D.4.a).
    assert reports.bills("2002", "applied") == {JULY_9: (200 + 100,)}
    # The library's roof pays first (35.D.4.b). The $90 left draws one to two: 95.80 and 191.60 were sent.
    assert reports.bills("2003", "applied", "billed_kwh", "cbc") == {JULY_8: (library + 30 + 60, 2 * 18 * 10, 0)}
    assert reports.banks("library") == {}
    assert reports.banks("quarry") == {
        ("2000", "USD"): quarry * D("0.375") - 20,
        ("2002", "USD"): quarry / 2 - 200,
        ("2003", "USD"): quarry / 8 - 30,
    }
    # The depot keeps no share, so nothing pays its own bill.
    assert reports.bills("2001", "applied") == {JULY_8: (0,)}
    assert reports.banks("depot") == {("2002", "USD"): depot / 2 - 100, ("2003", "USD"): depot / 2 - 60}


def on_site(reports):
    sunny, cloudy = solar(6 - 1, SECONDARY), solar(2 - 1, SECONDARY)  # received less delivered, within the hour
    assert (reports.values("rooftop", JULY_8), reports.values("rooftop", JULY_10)) == (sunny, cloudy)
    carried = worth(sunny) - 5  # 7.76 less the charges. None of it pays the CBC (26.B.4.a.i).
    assert reports.banks("rooftop", "--on", JULY_9) == {("3000", "USD"): carried}
    usage, cbc = 2 * 18 * 1, 10 * D("0.50")
    assert reports.bills("3000", "applied", "billed_kwh", "cbc") == {
        JULY_8: (5, usage, cbc),
        JULY_10: (carried + worth(cloudy), usage, cbc),  # 2.76 + 1.55
    }
    assert reports.banks("rooftop") == {}


def storage(reports):
    injected = 2 * 5 * 400  # all in hours 14 to 18
    battery = {"energy": injected * HIGH * PRIMARY, "capacity": 450 * CAPACITY_3, "drv": injected * DRV}
    assert reports.values("battery", JULY_8) == battery
    assert reports.bills("4000", "applied", "billed_kwh") == {JULY_8: (900, 2 * 5 * 500)}
    assert reports.banks("battery") == {("4000", "USD"): worth(battery) - 900}

    # 26.B.7.v.d: nothing comes off; nothing; the storage meter's 150 kWh; all that the site consumed.
    options = {"exclusive": 0, "controls": 0, "import-netting": 150, "default": 2 * 4 * 25}
    for account, (option, less) in enumerate(options.items(), 4001):
        hybrid = solar(100, PRIMARY, less)
        assert reports.values(f"hybrid-{option}", JULY_8) == hybrid
        assert reports.banks(f"hybrid-{option}") == {(str(account), "USD"): worth(hybrid) - 100}


def hydro(reports):
    values = {
        "energy": 2 * 200 * (19 * LOW + 5 * HIGH) * PRIMARY,
        "capacity": 150 * CAPACITY_3,
        "h_value": 48 * 200 * D("0.0225"),
    }
    assert reports.values("weir", "2026-01-06") == values
    # A tenth is 128.928, so the eight lowest ids get the eight cents that are left over.
    assert worth(values) == 10 * D("128.92") + D("0.08")
    for account in range(5001, 5011):
        assert reports.bills(account, "applied") == {"2026-01-07": (D("128.93" if account <= 5008 else "128.92"),)}
    assert reports.banks("weir") == {}


def phase_one(reports):
    # April ends the home's annual period, and its 300 kWh stay (26.A.3.e). May uses 100, and June needs 500.
    assert reports.banks("bungalow", "--on", "2025-05-02") == {("6100", "kWh"): 800 - 500}
    assert reports.banks("bungalow", "--on", "2025-06-02") == {("6100", "kWh"): 300 - 100}
    cbc = 8 * D("1.00")
    assert reports.bills("6100", "billed_kwh", "applied", "cbc") == {
        APRIL: (0, 0, cbc),
        MAY: (0, 0, cbc),
        JUNE: (500 - 200, 0, cbc),
    }
    assert (reports.banks("bungalow"), reports.payments("bungalow")) == ({}, {})

    # The host's tenth of May is split again with June's excess (23.7.4.d).
    may = 5100 - 100
    june = 5600 - 100 + may // 10
    share = D("0.09")
    assert reports.bills("6001", "applied") == {MAY: (400 * SC1,), JUNE: (400 * SC1,)}  # no more than it used
    for account in range(6002, 6011):
        assert reports.bills(account, "applied") == {MAY: (may * share * SC1,), JUNE: (june * share * SC1,)}
    assert reports.banks("pasture") == {("6000", "kWh"): june // 10, ("6001", "kWh"): (may + june) * share - 2 * 400}
    assert reports.bills("6000", "applied", "cbc") == {MAY: (0, 0), JUNE: (0, 0)}


def grandfathered(reports):
    # On-peak kWh never meet off-peak usage, which is the totals less the on-peak registers.
    assert reports.bills("7000", "billed_kwh", "applied", "cbc") == {
        MAY: ((600 - 200) - (700 - 500), 0, 0),
        JUNE: ((900 - 400) - (450 - 300), 0, 0),
    }
    assert reports.banks("time-of-use") == {("7000", "kWh", "on_peak"): (500 - 200) - (400 - 300)}

    # May's excess pays the workshop's $300. The rest meets June's 1,000 kWh, and then some of its other charges.
    carried = 8000 - 3000 - 300 / SC7
    assert reports.banks("workshop", "--on", "2025-06-02") == {("7001", "kWh"): carried}
    assert reports.bills("7001", "billed_kwh", "applied") == {MAY: (0, 300), JUNE: (0, (carried - 1000) * SC7)}
    assert reports.banks("workshop") == {}

    # The cottage's year ends on June 30, with six months at each avoided cost. July starts from nothing.
    cash_out = ((800 - 400) + (700 - 500)) * (6 * D("0.03") + 6 * D("0.04")) / 12
    assert reports.payments("cottage", "cash_out", "paid") == {"2025-07-02": (cash_out, cash_out)}
    assert reports.bills("7002", "billed_kwh") == {MAY: (0,), JUNE: (0,), JULY: (750 - 600,)}
    assert reports.banks("cottage") == {}


def remote_net_metering(reports):
    # Each host pays its own bill first. The press is demand-billed, so it banks dollars.
    assert (reports.bills("8000", "applied"), reports.bills("8001", "applied")) == ({MAY: (20,)}, {MAY: (300,)})
    dollars, kwh = (9500 - 2000) * SC7 - 300, 3500 - 300 - 20 / SC2
    on = ("--on", "2025-06-02")
    assert reports.banks("press", *on) == {("8002", "USD"): dollars * D("0.2"), ("8003", "USD"): dollars * D("0.8")}
    assert reports.banks("barn", *on) == {("8002", "kWh"): kwh / 2, ("8003", "kWh"): kwh / 2}

    # 8003 used more, so it goes first. Dollars come before kWh (28.F.2): it takes 220 of its 240, and no kWh.
    assert reports.bills("8003", "applied") == {MAY: (220,)}
    # 8002 takes its own $60 and the $20 left over, and then kWh for the other $90 of its bill.
    assert reports.bills("8002", "applied") == {MAY: (60 + 20 + 90,)}
    assert reports.banks("press") == {}
    assert reports.banks("barn") == {("8000", "kWh"): kwh - 90 / SC2}


CHECKS = {
    check.__name__.replace("_", "-"): check
    for check in (
        *(cdg, remote_crediting, on_site, storage, hydro, phase_one, grandfathered, remote_net_metering),
        *(solar_for_all, reach, buy_back, farm_discount, load_relief, ev_credits, arrears_relief, cost_sharing),
    )
}


def settle(hostbank, *names):
    for command in (["import", *(EXAMPLES / name for name in names)], ["settle"], ["verify"]):
        run = hostbank(*command)
        assert (run.status, run.err) == (0, ""), run.out  # warnings go to standard error
    reports = Reports(hostbank)
    assert (reports.rows("exceptions"), reports.rows("forfeitures")) == ([], [])
    return reports


def test_every_folder_is_checked_and_described_and_holds_only_csv():
    assert {path.name for path in EXAMPLES.iterdir() if path.is_dir()} == set(CHECKS)
    assert {path.suffix for path in EXAMPLES.glob("*/*")} == {".csv"}
    readme = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert [name for name in CHECKS if f"| `{name}` |" not in readme] == []


@pytest.mark.parametrize("name", CHECKS)
def test_an_example_settles_to_its_worked_figures(hostbank, name):
    CHECKS[name](settle(hostbank, name))


def test_the_examples_share_a_ledger_without_changing_each_other(hostbank):
    reports = settle(hostbank, *CHECKS)
    for check in CHECKS.values():
        check(reports)
