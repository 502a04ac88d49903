"""A CDG satellite that goes from one host to another."""

import pytest

from tests.rulings.allocating import Scenario

# Projects are judged and billed in id order, so a move must work in both directions.
either_way = pytest.mark.parametrize(("old", "new"), [("p", "q"), ("q", "p")])


def two_hosts(ledger, old="p", new="q"):
    """The old host has a and b, the new one c."""
    s = Scenario(ledger)
    s.project("q")
    s.form(project=old, a=60, b=40)
    s.form(project=new, c=100)
    return s


def move(s, old, new):
    """Both forms govern from March."""
    s.form("2021-01-20", old, b=100)
    s.form("2021-01-20", new, a=50, c=50)


@either_way
@pytest.mark.parametrize(("listed_on", "cited"), [("2021-01-19", ["23.4.a"]), ("2021-01-20", [])])
def test_moves_are_allowed_from_the_day_of_the_dropping_form(ledger, old, new, listed_on, cited):
    s = two_hosts(ledger, old, new)
    s.form("2021-01-20", old, b=100)
    s.form(listed_on, new, a=50, c=50)
    s.settle()
    assert s.rejections("project", "rule") == [(new, rule) for rule in cited]


@either_way
def test_moves_need_the_dropping_form_to_be_accepted(ledger, old, new):
    s = two_hosts(ledger, old, new)
    s.form("2021-01-20", old, b=99)
    s.form("2021-01-20", new, a=50, c=50)
    s.settle()
    assert dict(s.rejections("project", "rule")) == {old: "23.3.d", new: "23.4.a"}


def test_moves_two_hosts_may_swap_members_on_one_day(ledger):
    s = two_hosts(ledger)
    s.form("2021-01-20", "p", c=60, b=40)
    s.form("2021-01-20", "q", a=100)
    for project in "pq":
        s.month("2021-02", 100, project)
        s.month("2021-03", 10, project)
    s.settle()
    assert s.cited() == []
    assert s.banks("p") == {"P": 60, "b": 40 + 4, "c": 6}
    assert s.banks("q") == {"Q": 100, "a": 10}


def test_moves_lower_project_id_wins_an_account_added_twice_on_one_day(ledger):
    s = two_hosts(ledger)
    s.form("2021-01-20", "q", c=50, wanted=50)
    s.form("2021-01-20", "p", a=50, wanted=50)
    s.settle()
    assert s.rejections("project", "rule") == [("q", "23.4.a")]


@either_way
def test_moves_bills_draw_on_the_old_bank_until_it_is_returned(ledger, old, new):
    s = two_hosts(ledger, old, new)
    move(s, old, new)
    s.month("2021-02", 100, old)
    s.month("2021-03", 0, old, billed_on="2021-04-20")
    s.month("2021-03", 400, new)
    s.bill("a", "2021-04-10", 25)
    s.bill("a", "2021-04-20", 70)
    s.settle()
    assert s.banks(old, on="2021-04-19")["a"] == 60 - 25
    assert s.banks(old) == {old.upper(): 60 - 25, "b": 40}
    assert s.applied("a") == {"2021-04-10": 25}


@either_way
@pytest.mark.parametrize(("released_on", "share"), [("2021-04-02", 200), ("2021-04-03", 0)])
def test_moves_share_stays_with_the_new_host_until_the_old_bank_is_returned(ledger, old, new, released_on, share):
    s = two_hosts(ledger, old, new)
    move(s, old, new)
    s.month("2021-02", 100, old)
    s.month("2021-03", 0, old, billed_on=released_on)
    s.month("2021-03", 400, new, billed_on="2021-04-02")
    s.month("2021-04", 100, new)
    s.settle()
    banks = s.banks(new)
    assert (banks["a"], banks.get(new.upper(), 0), banks["c"]) == (share + 50, 200 - share, 200 + 50)


@pytest.mark.parametrize(("held", "free", "member", "share"), [("p", "q", "c", 50), ("q", "p", "b", 100)])
def test_moves_do_not_spread_a_hold(ledger, held, free, member, share):
    s = two_hosts(ledger)
    move(s, "p", "q")
    s.month("2021-02", 100, held, priced=False)
    s.month("2021-04", 0, held)
    s.month("2021-02", 0, free)
    s.month("2021-04", 100, free)
    s.bill(member, "2021-05-10", 500)
    s.settle()
    assert s.exceptions("held", "project") == [(held,)]
    assert s.applied(member) == {"2021-05-10": share}


@either_way
@pytest.mark.parametrize(("listed_on", "cited"), [("2021-02-01", ["23.4.a"]), ("2021-02-03", [])])
def test_moves_closed_host_frees_its_members(ledger, old, new, listed_on, cited):
    s = two_hosts(ledger, old, new)
    s.month("2021-01", 100, old, final=True)
    s.form(listed_on, new, a=50, c=50)
    s.settle()
    assert s.cited() == cited


@either_way
def test_moves_member_of_a_closed_host_spends_both_banks(ledger, old, new):
    s = two_hosts(ledger, old, new)
    s.month("2021-01", 100, old, final=True)
    s.form("2021-02-10", new, a=50, c=50)
    s.month("2021-04", 400, new)
    s.bill("a", "2021-05-10", 500)
    s.settle()
    assert s.applied("a") == {"2021-05-10": 60 + 200}
    assert s.forfeitures() == []


def test_moves_keep_even_a_disbursement_off_the_bills_until_the_old_bank_is_returned(ledger):
    s = two_hosts(ledger)
    move(s, "p", "q")
    s.month("2021-02", 100)
    s.month("2021-03", 0, billed_on="2021-05-20")
    s.month("2021-03", 400, "q")  # a's $200 stay with the host
    s.request("2021-04-10", "disburse", 50, "a", "q")
    s.month("2021-04", 0, "q")
    s.bill("a", "2021-05-10", 500)
    s.settle()
    assert (s.applied("a"), s.banks("q")["a"]) == ({"2021-05-10": 60}, 50)


def test_moves_no_longer_wait_once_the_old_form_is_found_not_to_list_the_account(ledger):
    s = two_hosts(ledger)
    move(s, "p", "q")
    s.month("2021-02", 100)
    s.month("2021-03", 400, "q")
    s.settle()
    assert "a" not in s.banks("q")
    s.form(b=100)
    s.settle("a was never on it")
    assert s.banks("q") == {"a": 200, "c": 200}
