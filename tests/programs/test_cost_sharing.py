"""RG&E's Rule 10.D. Account `first` paid for the upgrade, and the others use it in the order that they are named."""

from datetime import date, timedelta
from decimal import Decimal as D  # noqa: N817

import pytest

from domain.submission import RefusedError
from tests.programs.sites import ProgramScenario, verified_ledger

FEE = 750


class Station(ProgramScenario):
    def upgrade(self, cost=600_000, kw=2000, capacity_kw=10_000, mechanism="limited", paid_on="2024-01-01", **columns):
        self.account("first")
        row = {"mechanism": mechanism, "cost": cost, "capacity_kw": capacity_kw, "kw": kw, "paid_on": paid_on}
        self.add("upgrades", utility="RGE", upgrade=self.id_of("u"), account="first", **row, **columns)

    def use(self, account, kw, applied_on="2023-01-10", due_on=None, **columns):
        """By default `a` falls due on 2024-06-01, `b` a day later, and so on."""
        self.account(account)
        due_on = due_on or date(2024, 6, 1) + timedelta(ord(account) - ord("a"))
        row = {"account": account, "kw": kw, "applied_on": applied_on, "due_on": due_on}
        self.add("upgrade_uses", utility="RGE", upgrade=self.id_of("u"), **row, **columns)

    def shares(self, accounts):
        return [sum(self.amounts("charged", account).values()) for account in accounts]

    def refunds(self, account="first"):
        return list(self.amounts("paid", account).values())

    def fees(self, account):
        return sum(D(amount) for kind, amount in self.own("entries", account, "kind", "amount") if "fee" in kind)

    def excused(self, account):
        """The rules by which it pays nothing."""
        rows = self.own("exceptions", account, "kind", "rule", "account")
        return [rule for kind, rule, own in rows if (kind, own) == ("not_shared", self.id_of(account))]


@pytest.fixture(scope="module")
def shared():
    with verified_ledger() as ledger:
        yield ledger


@pytest.fixture
def s(shared):
    return Station(shared)


# The limited mechanism


def test_a_later_project_pays_by_its_part_of_the_kw_to_date(s):
    s.upgrade()
    for account, kw in zip("abc", (1000, 3000, 2000), strict=True):
        s.use(account, kw)
        s.settle()
    assert s.shares("abc") == [600_000 * D(1) / 3, 600_000 * D(3) / 6, 600_000 * D(2) / 8]
    assert s.own("entries", "a", "type", "rule")[0] == ("original", "10.D.1.d.ii")
    assert s.explained("2024-06-02", "charged", "b") == 300_000


def test_a_share_less_the_fee_reimburses_the_earlier_projects_by_kw(s):
    s.upgrade()
    s.use("a", 1000)
    s.use("b", 3000)
    s.settle()
    assert s.refunds() == [200_000 - FEE, (300_000 - FEE) * D(2) / 3]
    assert (s.refunds("a"), s.refunds("b")) == ([(300_000 - FEE) * D(1) / 3], [])
    assert [s.fees(account) for account in ("first", "a", "b")] == [0, FEE, FEE]
    assert s.explained("2024-06-02", "paid", "a") == 99_750


def test_a_share_is_passed_on_to_the_last_cent(s):
    s.upgrade("1000000.10", kw=1000)
    for account in "abc":
        s.use(account, 1000)
    s.settle()
    assert s.shares("abc") == [D("500000.05"), D("333333.37"), D("250000.03")]
    # A third of 249,250.03 is 83,083.343. The cent that is left goes to the lowest id.
    assert [s.refunds(account)[-1] for account in ("a", "b", "first")] == [D("83083.35"), D("83083.34"), D("83083.34")]


def test_the_fee_is_never_more_than_the_share(s):
    s.upgrade(250_000, kw=4990)
    s.use("a", 10, developer="Acme")
    s.use("b", 190, developer="Acme")
    s.settle()
    assert (s.shares("a"), s.fees("a"), list(s.amounts("paid", "first"))) == ([500], 500, ["2024-06-02"])


def test_an_amended_fee_applies_from_its_day(ledger):
    s = Station(ledger)
    s.upgrade()
    s.use("a", 1000)
    s.use("b", 3000)
    s.settle()
    s.add("terms", utility="RGE", term="sharing_fee", effective_on="2024-06-02", value=900)
    s.settle()
    assert (s.fees("a"), s.fees("b"), s.refunds("a")) == (FEE, 900, [(300_000 - 900) / D(3)])


@pytest.mark.parametrize(
    ("upgrade", "use", "rule"),
    [
        ({"cost": "249999.99"}, {}, "10.D.1.b"),
        ({"paid_on": "2017-01-25"}, {}, "10.D.1.A"),
        ({}, {"kw": "199.9"}, "10.D.1.c"),
        ({}, {"due_on": "2023-12-31"}, "10.D.1.d.i"),
    ],
)
def test_no_share_is_due_short_of_a_threshold(s, upgrade, use, rule):
    s.upgrade(**upgrade)
    s.use("a", **{"kw": 500} | use)
    s.settle()
    assert (s.shares("a"), s.refunds(), s.excused("a")) == ([0], [], [rule])


def test_a_share_is_due_at_each_threshold(s):
    s.upgrade(250_000, kw=1800, capacity_kw=2000, paid_on="2017-01-26")
    s.use("a", 200, applied_on="2016-12-01", due_on="2017-01-26")
    s.settle()
    assert (s.shares("a"), s.excused("a")) == ([25_000], [])


@pytest.mark.parametrize(
    ("developer", "applied_on", "pays"),
    [("Acme", "2023-09-10", True), ("Acme", "2023-09-11", False), ("Other", "2023-01-10", False)],
)
def test_small_projects_pay_if_one_developer_applied_for_200_kw_within_eight_months(s, developer, applied_on, pays):
    s.upgrade(kw=1800)
    s.use("a", 120, developer="Acme")
    s.use("b", 80, applied_on, developer=developer)
    s.settle()
    assert s.shares("ab") == ([D(600_000) * 120 / 1920, D(600_000) * 80 / 2000] if pays else [0, 0])


def test_small_projects_do_not_add_up_across_windows_or_without_a_developer(s):
    s.upgrade()
    for account, applied_on in zip("abc", ("2023-01-10", "2023-07-10", "2024-01-10"), strict=True):
        s.use(account, 70, applied_on, developer="Acme")
    s.use("d", 150)
    s.use("e", 150)
    s.settle()
    assert [s.excused(account) for account in "abcde"] == [["10.D.1.c"]] * 5


def test_small_projects_do_not_add_up_with_one_that_cannot_use_the_upgrade(s):
    s.upgrade(capacity_kw=2500)
    s.use("a", 100, developer="Acme")
    s.use("b", 900, developer="Acme")
    s.settle()
    assert (s.excused("a"), s.excused("b")) == (["10.D.1.c"], ["10.D.1.e.i"])


def test_sharing_ends_when_the_capacity_is_used_even_by_those_who_pay_nothing(s):
    s.upgrade(capacity_kw=3150)
    s.use("a", 150)
    s.use("b", 1001)
    s.use("c", 1000)
    s.use("d", 200)
    s.settle()
    assert s.shares("abcd") == [0, 0, D(600_000) * 1000 / 3000, 0]
    assert [s.excused(account) for account in "abcd"] == [["10.D.1.c"], ["10.D.1.e.i"], [], ["10.D.1.e.i"]]


@pytest.mark.parametrize(("cost", "ended"), [(297_000 - FEE / D(2), True), (297_000 - FEE / D(2) + 1, False)])
def test_sharing_ends_when_no_developers_net_cost_is_above_100000(s, cost, ended):
    # Of three equal projects, the first is left with a third of the cost and one and a half fees: $100,000.
    s.upgrade(cost, kw=1000)
    for account in "abc":
        s.use(account, 1000)
    s.settle()
    assert (cost - sum(s.refunds()[:2]) == 100_000) == ended
    assert (s.shares("c"), s.excused("c")) == (([0], ["10.D.1.e.ii"]) if ended else ([cost / 4], []))


def test_sharing_ends_by_each_developers_net_cost_and_not_each_projects(s):
    s.upgrade(270_000, kw=1000)
    s.use("a", 1000, developer="Acme")
    s.use("b", 1000, developer="Acme")  # each project now has about $90,000 in it, and Acme twice that
    s.use("c", 1000)
    s.settle()
    assert s.shares("c") == [D(270_000) / 4]


def test_a_corrected_or_voided_use_restates_the_later_shares(s):
    s.upgrade()
    s.use("a", 1000)
    s.use("b", 3000)
    s.settle()
    s.use("a", 3000)
    s.settle("its size was misread")
    assert s.shares("ab") == [D(600_000) * 3 / 5, D(600_000) * 3 / 8]
    s.ledger.void.fact("use", "RGE", f"{s.id_of('u')}\t{s.id_of('a')}")
    s.settle()
    assert (s.shares("ab"), s.refunds(), s.refunds("a"), s.fees("a")) == ([0, 360_000], [360_000 - FEE], [], 0)


def test_a_share_is_posted_once_it_falls_due(ledger):
    s = Station(ledger)
    s.upgrade()
    s.use("a", 1000)
    s.load()
    ledger.settle("2024-05-31")
    assert s.shares("a") == [0]
    ledger.settle("2024-06-01")
    assert s.shares("a") == [200_000]


def test_import_refuses_the_use_of_an_unknown_upgrade(s):
    s.use("a", 1000)
    with pytest.raises(RefusedError, match="has no upgrade"):
        s.settle()


# Cost Sharing 2.0


def test_a_capacity_share_is_of_all_the_projects_on_the_line_and_goes_whole_to_the_first_mover(s):
    s.upgrade(80_000, kw=900, mechanism="2.0")  # below the limited mechanism's cost, as `a` is below its size
    s.use("a", 100)
    s.settle()
    assert s.shares("a") == [D(80_000) * 100 / 1000]
    s.use("b", 3000)
    s.use("c", 4000)
    s.settle()
    shares = [D(80_000) * kw / 8000 for kw in (100, 3000, 4000)]
    assert (s.shares("abc"), s.refunds()) == (shares, shares)
    assert (s.refunds("a"), s.fees("b"), s.own("entries", "c", "rule")) == ([], 0, [("10.D.2.4",)])


@pytest.mark.parametrize(
    ("first_feet", "feet", "part"), [(8000, 2000, "0.25"), (8000, 9000, 1), (8000, 0, 0), (8000, "", 1), ("", 2000, 1)]
)
def test_a_footage_share_multiplies_the_capacity_share(s, first_feet, feet, part):
    s.upgrade(400_000, kw=3000, mechanism="2.0", feet=first_feet)
    s.use("a", 1000, feet=feet)
    s.settle()
    share = D(400_000) * 1000 / 4000 * D(part)
    assert (s.shares("a"), sum(s.refunds()), s.excused("a")) == ([share], share, [])


def test_a_project_that_the_line_cannot_take_is_no_participant(s):
    s.upgrade(400_000, kw=3000, capacity_kw=5000, mechanism="2.0")
    s.use("a", 1000)
    s.use("b", 1001)
    s.settle()
    assert (s.shares("ab"), s.excused("b")) == ([100_000, 0], ["10.D.2.3"])
