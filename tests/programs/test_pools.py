"""Solar for All and REACH (Rules 39, 40). A project's kWh at noon is worth $0.10, all of it energy."""

from decimal import Decimal as D  # noqa: N817

import pytest

from domain.submission import RefusedError
from tests.net_metering.scenario import CDG, SHOP, Scenario

RATES = {
    ("loss_factor", ""): 1,
    ("capacity_1", ""): 0,
    ("environmental", ""): 0,
    ("drv", ""): 0,
    ("wacc", ""): 0,
    ("compensation_level", "solar"): {"2024-12-01": 84, "2025-03-01": 80},
    ("compensation_level", "reduced"): 74,
    ("compensation_level", "storage"): 90,
    ("compensation_level", "reach"): {"2025-01-01": 85, "2025-06-01": 79},
}
STACK = {"compensation": "value_stack", "eligible_on": "2025-01-15", "interconnected_on": "2025-02-01", "ac_kw": 2000}
MEMBER = {"low_income": "yes", "disadvantaged": "yes"}


class Pools(Scenario):
    def pooled(self, program="solar_for_all", **columns):
        self.project(program, SHOP, **STACK | columns)

    def earn(self, month, dollars, charges=0):
        self.metered(month, D(dollars) * 10, charges)

    def item(self, item, day, value="", pool=""):
        self._add("pools", utility="RGE", item=item, date=day, pool=pool, value=value)

    def funded(self, **pools):
        """With these balances on November 1, 2025."""
        for pool, balance in pools.items():
            self.item("opening", "2025-11-01", balance, pool)
        self.item("publish", "2025-11-10")

    def member(self, *accounts, **columns):
        for account in accounts:
            self.account(account, **MEMBER | columns)

    def billed_for(self, account, *months, charges=100, **columns):
        for month in months:
            self.bill(month, "", "", charges, account, **columns)

    def split(self):
        """Paid, fee, pool and withheld, by the month of the host's bill."""
        rows = self.rows("payments", "date", "paid", "admin_fee", "to_pool", "withheld")
        return {day[:7]: tuple(D(cell or 0) for cell in cells) for day, *cells in rows}

    def credit(self, account, column="earned"):
        rows = self.ledger.rows("credits", "period_end", column, account=account)
        return {end[:7]: D(cell) for end, cell in rows if D(cell)}

    def pool(self, pool, year, *columns):
        (row,) = (r for r in self.ledger.report("pools") if (r["pool"], r["date"]) == (pool, f"{year}-11-01"))
        return tuple(D(row[column] or 0) for column in columns)


@pytest.fixture
def s(ledger):
    scenario = Pools(ledger)
    scenario.rates(RATES)
    return scenario


# Projects


@pytest.mark.parametrize(
    ("program", "columns", "level"),
    [
        ("solar_for_all", {"eligible_on": "2025-02-28", "interconnected_on": "2025-04-01"}, 84),
        ("solar_for_all", {"eligible_on": "2025-03-01", "interconnected_on": "2025-04-01"}, 80),
        ("solar_for_all", {"eligible_on": "2024-11-30"}, 74),
        ("solar_for_all", {"eligible_on": "2024-12-01"}, 84),
        ("reach", {}, 85),
        ("reach", {"eligible_on": "2024-06-01"}, 85),
    ],
)
def test_the_level_is_locked_when_the_project_becomes_eligible(s, program, columns, level):
    s.pooled(program, **columns)
    s.earn("2025-07", 100)
    s.settle()
    assert s.split() == {"2025-08": (level, 1, 99 - level, 0)}


@pytest.mark.parametrize(
    ("program", "columns", "rule"),
    [
        ("solar_for_all", {"technology": "wind"}, "39.b.iii"),
        ("solar_for_all", {"eligible_on": "2024-01-01", "interconnected_on": "2024-11-30"}, "39.b.i"),
        ("solar_for_all", {"community_credit_tranche": 1}, "39.b.i"),
        ("reach", {"eligible_on": "2020-01-01", "community_credit_tranche": 1}, "40.b.i.1"),
        ("reach", {"eligible_on": "2024-01-01", "interconnected_on": "2024-12-31"}, "40.b.i.1"),
        ("reach", {"ac_kw": "5000.001"}, "26.B.1.a"),
    ],
)
def test_import_refuses_a_project_that_no_pool_takes(s, program, columns, rule):
    s.pooled(program, **columns)
    with pytest.raises(RefusedError, match=rule):
        s.settle()


@pytest.mark.parametrize(
    ("columns", "rate"),
    [
        ({"community_credit_tranche": 1, "eligible_on": "2020-01-01"}, ("community_credit", "1")),
        ({"mtc_tranche": 2, "eligible_on": "2018-07-26"}, ("mtc", "2:SC1")),
    ],
)
def test_the_split_takes_in_an_earlier_projects_mtc_or_community_credit(s, columns, rate):
    s.rates({rate: "0.02", ("legacy_capacity_1", ""): 0})
    s.pooled(**columns)
    s.earn("2025-07", 500)  # 5,000 kWh, and so $100 more
    s.settle()
    assert s.split() == {"2025-08": (444, 6, 150, 0)}


def test_the_split_loses_no_cent_and_pays_none_of_the_hosts_bill(s):
    s.pooled()
    s.earn("2025-07", "0.55", charges=40)  # 46.2, 0.55 and 8.25 cents: the odd cent goes to the fee
    s.settle()
    assert (s.split(), s.bills("applied")) == ({"2025-08": (D("0.46"), D("0.01"), D("0.08"), 0)}, [0])


def test_a_missing_level_holds_the_period(s):
    s._tables["rates"] = [row for row in s._tables["rates"] if row["key"] != "solar"]
    s.pooled()
    s.earn("2025-07", 100)
    s.settle()
    assert (s.split(), "compensation_level" in s.exceptions("held")[0]) == ({}, True)


@pytest.mark.parametrize(("begins", "ends"), [("arrears", "current"), ("ownership", "recertify")])
def test_payments_are_withheld_until_the_cause_ends_and_the_pool_is_not(s, begins, ends):
    s.pooled("reach")
    s.request("2025-04-15", begins)
    for month in ("2025-03", "2025-04", "2025-05"):
        s.earn(month, 100)
    s.settle()
    assert s.exceptions("payment_withheld", "rule") == ["40.f.v"]
    s.request("2025-06-20", ends)
    s.earn("2025-06", 100)
    s.settle()
    withheld = (0, 1, 14, 85)
    expected = {"2025-04": (85, 1, 14, 0), "2025-05": withheld, "2025-06": withheld, "2025-07": (255, 1, 14, -170)}
    assert (s.split(), s.exceptions("payment_withheld")) == (expected, [])


def test_unenrolment_takes_twelve_months(s):
    s.pooled("reach")
    s.request("2025-05-01", "unenrol")
    s.earn("2026-04", 100)
    s.earn("2026-05", 100)
    s.settle()
    assert (s.split(), s.dollars()) == ({"2026-05": (85, 1, 14, 0)}, {"P": 100})


def test_a_cdg_project_moves_to_reach_with_its_banks_at_the_level_of_that_day(s):
    s.pooled(CDG, waiver="farm")
    s.form("2024-11-01", a=50, P=50)
    s.request("2025-04-02", "switch", "reach")  # 60 days end on June 1
    s.form("2025-04-02", P=100)
    s.earn("2025-05", 200)
    s.satellite("a", "2025-05", "", 30)
    s.earn("2025-06", 30)
    s.settle()
    # The host's $100, the satellite's $70 and June's $30.
    assert (s.split()["2025-07"], s.dollars(), s.credits("a")) == ((158, 2, 40, 0), {}, [30])


def back_from_reach(s):
    """Under Net Crediting at 10% until it joined REACH. From July 2026 it is under CDG again, and a has it all."""
    s.pooled(CDG, waiver="farm")
    s.form("2024-11-01", a=100)
    s.request("2024-11-01", "net_crediting", 10)
    s.request("2025-04-02", "switch", "reach")
    s.form("2025-04-02", P=100)
    s.earn("2025-06", 0)
    s.request("2025-07-01", "unenrol")
    s.form("2026-01-05", a=100)
    s.earn("2026-07", 100)
    s.satellite("a", "2026-07", "", 100)


def test_net_crediting_does_not_come_back_with_the_project(s):
    back_from_reach(s)
    s.settle()
    assert (s.cited(), s.credits("a")) == ([], [100])


def test_net_crediting_after_a_pool_is_a_new_enrolment(s):
    back_from_reach(s)
    s.request("2026-02-01", "net_crediting", 20)
    s.request("2026-02-02", "net_crediting", 30)
    s.request("2026-09-01", "savings_rate", 25)
    s.settle()
    assert (s.rows("rejections", "received_on", "rule"), s.credits("a")) == ([("2026-02-02", "23.7.5.a")], [20])


def test_only_a_cdg_project_that_is_current_moves_to_reach(s):
    s.pooled(CDG, waiver="farm")
    s.request("2025-03-01", "arrears")
    s.request("2025-04-02", "switch", "reach")
    s.settle()
    assert s.cited() == ["40.b.iv"]


@pytest.mark.parametrize(
    ("requests", "rules"),
    [({"2025-05-01": "arrears"}, []), ({"2025-03-01": "arrears", "2025-05-01": "current"}, ["40.b.iv"])],
)
def test_a_move_to_reach_that_is_recorded_late_is_judged_on_its_own_day(s, requests, rules):
    s.pooled(CDG, waiver="farm")
    for day, request in requests.items():
        s.request(day, request)
    s.settle()
    s.request("2025-04-02", "switch", "reach")
    s.form("2025-04-02", P=100)
    s.settle()
    assert [rule for rule in s.cited() if rule.startswith("40.")] == rules


@pytest.mark.parametrize(("asked_on", "refused"), [("2027-03-01", True), ("2027-03-02", False)])
def test_no_pool_takes_wholesale_until_its_last_day(s, asked_on, refused):
    s.pooled(CDG, waiver="farm")
    s.request("2025-03-01", "wholesale")
    s.request("2026-07-01", "leave_wholesale")  # from 2027-05-01, which is 60 days after March 2
    s.request(asked_on, "switch", "reach")
    s.form(asked_on, P=100)
    s.settle()
    assert ("26.C.2.f" in s.cited()) == refused


def test_no_pool_takes_wholesale(s):
    s.pooled("reach")
    s.request("2025-03-01", "wholesale")
    s.pooled(CDG, project="q", waiver="farm")
    s.request("2025-03-01", "wholesale", project="q")
    s.request("2025-04-02", "switch", "reach", project="q")
    s.settle()
    assert s.cited() == s.cited("q") == ["26.C.2.f"]


@pytest.mark.parametrize(("notice_on", "cited"), [("2025-05-01", []), ("2025-05-02", ["26.C.2.f"])])
def test_no_pool_takes_wholesale_while_its_notice_runs(s, notice_on, cited):
    s.pooled("reach")
    s.request(notice_on, "unenrol")
    s.request("2025-08-01", "wholesale")  # from 2026-05-01
    s.settle()
    assert s.cited() == cited


def test_a_pooled_projects_form_lists_no_satellites(s):
    s.pooled("reach")
    s.form("2025-03-01", a=100)
    s.settle()
    assert s.cited() == ["40.b.i.2.b"]


# The pools


def test_the_monthly_credit_is_each_pool_by_customers_by_twelve_rounded_down(s):
    s.member("a", "b", "c")
    s.account("d", low_income="yes")
    s.account("e", disadvantaged="yes")
    s.funded(solar_for_all=100, reach=50)  # 2.777… and 1.388…
    for account in "ade":
        s.billed_for(account, "2025-11", "2025-12")
    s.settle()
    assert [s.credit(account) for account in "ade"] == [{"2025-12": D("2.77") + D("1.38")}, {}, {}]
    assert s.ledger.rows("credits", "line", account="a") == [("S-SFA/REACH",)]


def test_the_pool_is_that_of_november_1(s):
    s.member("a")
    s.item("returned_fee", "2025-11-01", 120, "solar_for_all")
    s.item("returned_fee", "2025-11-02", 600, "solar_for_all")
    s.item("nypa_revenue", "2025-10-01", 1200, "reach")  # less 1%
    s.item("publish", "2025-11-10")
    s.settle()
    assert [s.pool(pool, 2025, "closing", "monthly_credit") for pool in ("solar_for_all", "reach")] == [
        (120, 10),
        (1188, 99),
    ]


def test_carrying_charges_compound_on_each_months_mean_balance(s):
    s.rates({("wacc", ""): {"2025-01-01": 12}})
    s.member("a")
    s.item("returned_fee", "2025-08-10", 1000, "reach")
    s.item("publish", "2025-11-10")
    s.settle()
    # 1% of 500, of 1,005.00 and of 1,015.05.
    assert s.pool("reach", 2025, "carrying_charges", "closing") == (5 + D("10.05") + D("10.15"), D("1025.20"))


def test_a_filed_credit_stands_in_place_of_our_own(s):
    s.member("a")
    s.item("filed_credit", "2025-11-05", "3.25", "reach")
    s.funded(reach=1200)
    s.billed_for("a", "2025-12")
    s.settle()
    assert s.credit("a") == {"2025-12": D("3.25")}


def test_a_published_credit_stands_and_a_correction_flows_into_the_next_year(s):
    s.pooled()
    s.member("a")
    s.earn("2025-07", 800)  # 15% is $120
    s.item("publish", "2025-11-10")
    s.billed_for("a", "2025-12")
    s.settle()
    s.earn("2025-07", 1600)
    s.settle("the meter was read at half")
    s.item("publish", "2026-11-10")
    s.billed_for("a", "2026-01", "2026-11", "2026-12")
    s.settle()
    # $240 less the two credits given by November 1 is $220.
    assert s.credit("a") == {"2025-12": 10, "2026-01": 10, "2026-11": 10, "2026-12": D("18.33")}
    assert s.pool("solar_for_all", 2025, "closing", "as_published", "monthly_credit") == (240, 120, 10)
    assert s.pool("solar_for_all", 2026, "opening", "credited", "closing") == (240, 20, 220)


# Customers


def test_a_bill_waits_for_its_years_credit_to_be_published(s):
    s.member("a")
    s.billed_for("a", "2025-12")
    s.settle()
    assert s.ledger.rows("exceptions", "kind", "rule") == [("held", "39.d.i")]
    s.funded(reach=120)
    s.settle()
    assert (s.credit("a"), s.ledger.report("exceptions")) == ({"2025-12": 10}, [])


def test_the_month_of_an_opt_out_is_the_last_until_it_is_taken_back(s):
    s.member("a")
    s.funded(reach=120)
    for day, action in (("2026-01-05", "leave"), ("2026-03-31", "enrol")):
        s._add("enrolments", account="a", program="solar_for_all", received_on=day, action=action)
    s.billed_for("a", "2025-12", "2026-01", "2026-02", "2026-03")
    s.settle()
    assert list(s.credit("a")) == ["2025-12", "2026-01", "2026-03"]


@pytest.mark.parametrize("lost", MEMBER)
def test_a_customer_who_is_no_longer_eligible_earns_no_more_and_keeps_the_bank(s, lost):
    s.member("a")
    s.member("a", effective_on="2026-01-31", **{lost: "no"})
    s.funded(reach=120)
    s.billed_for("a", "2025-12", "2026-01", charges=4)
    s.settle()
    assert (s.credit("a"), s.credit("a", "applied")) == ({"2025-12": 10}, {"2025-12": 4, "2026-01": 4})


def test_a_closed_accounts_bank_returns_to_each_pool_as_it_gave(s):
    s.member("a")
    s.funded(solar_for_all=360, reach=120)  # $30 and $10 a month
    s.billed_for("a", "2025-12", charges=15)
    s.billed_for("a", "2026-01", charges=5, final=True)
    s.settle()
    assert s.credit("a", "returned") == {"2026-01": 80 - 20}
    assert [s.pool(pool, 2026, "credited", "returned_banks", "closing") for pool in ("solar_for_all", "reach")] == [
        (60, 45, 345),
        (20, 15, 115),
    ]


def test_a_low_income_cdg_member_through_a_correction_and_a_closure(s):
    s.pooled(CDG, waiver="farm")
    s.member("a")
    s.form("2024-11-01", a=50, P=50)
    s.request("2025-01-20", "net_crediting", 10)
    s.funded(solar_for_all=96, reach=48)  # $12 a month
    for month, charges in (("2025-12", 100), ("2026-01", 55)):
        s.earn(month, 100)
        s.billed_for("a", month, charges=charges)
    s.settle()

    def lines():
        rows = s.ledger.rows("bills", "subscription_fee", "bill_credit", "as_issued", account="a")
        return [tuple(map(D, row)) for row in rows]

    # Each $50 of CDG credit costs a $45 fee, which the pools' credit may then pay (39.d.iii).
    assert lines() == [(45, 5 + 12, 17), (45, 5 + 12, 17)]

    s.earn("2025-12", 160)
    s.settle("December's read was low")
    assert lines() == [(72, 8 + 12, 17), (45, 5 + 12, 17)]

    # Of the last $50, a $10 bill takes $10 for a $9 fee. That leaves $9 for the pools' $12.
    s.earn("2026-02", 100)
    s.billed_for("a", "2026-02", charges=10, final=True)
    s.settle()
    assert lines()[2] == (9, 1 + 9, 10)
    assert s.credit("a", "returned") == {"2026-02": 3}
    assert s.dollars() == {"P": 80 + 50 + 50 + 40}  # the host's halves, and the member's CDG bank
    assert [s.pool(pool, 2026, "closing") for pool in ("solar_for_all", "reach")] == [(96 - 24 + 2,), (48 - 12 + 1,)]
