"""Manual adjustments: a second person approves, they survive restatement, and they overdraw nothing."""

import pytest

from domain.submission import RefusedError
from tests.rulings.allocating import REMOTE, Scenario
from tests.tampering import failures, forge, sql, unguard

HALVED = "account,start,minutes,delivered_kwh,received_kwh\nP,2021-01-15T15:00-05:00,60,0,{}"


@pytest.fixture
def scenario(ledger):
    """On 2021-02-02, `a` gets $100 and the host $100. On 2021-03-10, `a` is billed $120."""
    scenario = Scenario(ledger)
    scenario.form(a=50, P=50)
    scenario.month("2021-01", 200)
    scenario.bill("a", "2021-03-10", 120)
    scenario.settle()
    return scenario


def test_nothing_moves_until_a_second_person_approves(hostbank, ledger, scenario):
    asked = hostbank(
        "adjust", "propose", "a", "--amount", "$35.50", "--reason", "goodwill", "--on", "2021-03-01", "--actor", "Ada"
    )
    assert (asked.status, "adjust approve 1" in asked.out) == (0, True)
    ledger.settle()
    assert scenario.applied("a") == {"2021-03-10": 100}
    own = hostbank("adjust", "approve", "1", "--actor", " Á.\u200bDA ")
    assert (own.status, "a second person must approve" in own.err) == (2, True)

    assert hostbank("adjust", "approve", "1", "--actor", "Bo").status == 0
    assert "Posted 1 manual adjustment" in hostbank("settle").out
    assert (scenario.applied("a"), str(scenario.banks()["a"])) == ({"2021-03-10": 120}, "15.50")
    assert ledger.rows("adjustments", "status", "amount", "proposed_by", "decided_by") == [
        ("approved", "35.50", "Ada", "Bo")
    ]
    assert (
        "p, account a, 2021-03-01 (ruling manual-adjustment"
        in hostbank(
            "explain",
            "entry",
            next(row["entry"] for row in ledger.report("entries") if row["kind"] == "manual_adjustment"),
        ).out
    )
    assert "already approved by Bo" in hostbank("adjust", "approve", "1", "--actor", "Cy").err


def test_a_declined_one_never_posts(hostbank, ledger, scenario):
    hostbank("adjust", "propose", "a", "--amount", "5", "--reason", "goodwill")
    assert hostbank("adjust", "decline", "1", "--reason", "no grounds").status == 0
    assert "already declined" in hostbank("adjust", "approve", "1", "--actor", "Bo").err
    ledger.settle()
    assert scenario.banks() == {"P": 100}


def test_it_survives_a_restatement_and_a_voided_import(ledger, scenario):
    ledger.adjust("a", 1000, "2021-02-20")
    ledger.adjust("P", -2500, "2021-02-20")
    ledger.settle()
    ledger.load("half", reads=HALVED.format(1000))
    ledger.settle()
    assert (scenario.applied("a"), scenario.banks()) == ({"2021-03-10": 60}, {"P": 25})
    ledger.void.whole_import(2)
    ledger.settle()
    assert (scenario.applied("a"), scenario.banks()) == ({"2021-03-10": 110}, {"P": 75})
    manual = [row for row in ledger.rows("entries", "kind", "amount", "type") if row[0] == "manual_adjustment"]
    assert [row[1:] for row in manual] == [("10.00", "original"), ("-25.00", "original")]


def test_a_restatement_that_shrinks_the_bank_shrinks_the_debit_and_raises_an_exception(ledger, scenario):
    ledger.adjust("P", -8000, "2021-02-20")
    ledger.settle()
    ledger.load("half", reads=HALVED.format(1000))
    assert ledger.settle().raised["manual_adjustment"] == 1
    assert "P" not in scenario.banks()
    assert scenario.exceptions("manual_adjustment", "detail") == [
        ("adjustment 1, of -$80.00: the bank holds only $50.00 on 2021-02-20",)
    ]
    assert ledger.rows("adjustments", "amount", "posted") == [("-80.00", "-50.00")]
    ledger.load("whole after all", reads=HALVED.format(2000))
    ledger.settle()
    assert (scenario.banks(), scenario.exceptions("manual_adjustment")) == ({"P": 20}, [])


@pytest.mark.parametrize(
    ("account", "cents", "on", "message"),
    [
        ("a", -10001, "2021-02-20", r"the bank holds only \$100.00 on 2021-02-20"),
        ("a", -1, "2021-03-11", r"the bank holds only \$0.00"),
        ("a", 500, "2021-01-20", "not an open member on 2021-01-20"),
        ("P", 5, "1990-01-01", "not interconnected until 2021-01-01"),
        ("a", 0, "2021-02-20", "must not be zero"),
        ("a", 5, "2150-01-01", "cannot be dated in the future"),
        ("nobody", 5, None, "has no account 'nobody'"),
    ],
)
def test_one_that_cannot_post_in_full_is_refused_and_records_nothing(ledger, scenario, account, cents, on, message):
    count = ledger.event_count()
    with pytest.raises(RefusedError, match=message):
        ledger.adjust(account, cents, on)
    assert ledger.event_count() == count


def test_two_debits_cannot_share_one_balance_in_either_order(hostbank, ledger, scenario):
    for day in ("2021-02-25", "2021-02-20"):
        assert hostbank("adjust", "propose", "P", "--amount", "-60", "--reason", "error", "--on", day).status == 0
    assert hostbank("adjust", "approve", "1", "--actor", "Bo").status == 0
    second = hostbank("adjust", "approve", "2", "--actor", "Bo")
    assert (second.status, "adjustment 1, of -$60.00: the bank holds only $40.00" in second.err) == (2, True)


def test_one_dated_today_neither_holds_back_earlier_bills_nor_overrides_through(ledger, scenario):
    ledger.adjust("P", 100)
    ledger.settle()
    scenario.month("2021-02", 200)
    scenario.bill("a", "2021-03-20", 30)
    scenario.bill("a", "2021-03-25", 20)
    scenario.month("2021-03", 10, priced=False)
    ledger.load(**scenario._tables)
    ledger.settle("2021-03-21")
    assert (scenario.applied("a"), failures(ledger)) == ({"2021-03-10": 120, "2021-03-20": 30}, {})
    ledger.settle()
    assert (scenario.applied("a")["2021-03-25"], scenario.banks()["P"]) == (20, 201)
    assert [kind for (kind,) in ledger.rows("entries", "kind")].count("manual_adjustment") == 1


@pytest.fixture
def two_hosts(ledger):
    """`a` holds $100 with each, and is billed $100 on 2021-02-10."""
    scenario = Scenario(ledger, REMOTE)
    scenario.project("q", REMOTE)
    for project in "pq":
        scenario.form(project=project, a=100)
        scenario.month("2021-01", 100, project)
    scenario.bill("a", "2021-02-10", 100)
    scenario.settle()
    return scenario


def test_a_debit_with_one_host_cannot_cut_short_a_debit_with_another(ledger, two_hosts):
    with pytest.raises(RefusedError, match="has banks with p, q: name one"):
        ledger.adjust("a", -5000, "2021-02-20")
    ledger.adjust("a", -5000, "2021-02-20", "q")
    with pytest.raises(RefusedError, match=r"adjustment 1, of -\$50.00"):
        ledger.adjust("a", -10000, "2021-02-05", "p")


def test_the_opposite_adjustment_undoes_one_and_nothing_voids_one(ledger, two_hosts):
    for cents in (10000, -10000):
        ledger.adjust("a", cents, "2021-02-05", "p")
    ledger.settle()
    assert (two_hosts.banks("p"), two_hosts.banks("q")) == ({"a": 50}, {"a": 50})
    with pytest.raises(RefusedError, match="never voided"):
        ledger.void.fact("adjustment", "p", "1")


def test_a_held_project_takes_none(ledger, scenario):
    scenario.month("2021-02", 10, priced=False)
    scenario.settle()
    with pytest.raises(RefusedError, match="project p is held"):
        ledger.adjust("P", -100)


def test_a_debit_of_the_host_bank_lowers_a_low_mark(ledger, scenario):
    scenario.month("2021-12")
    scenario.settle()
    ledger.adjust("P", -3000, "2022-01-20")
    ledger.adjust("P", 3000, "2022-01-20")
    ledger.settle()
    assert scenario.grace() == {"2022-01-02": (100, 70, 0)}


def test_verify_finds_an_approval_forged_into_the_proposers_name(unchecked):
    unchecked.load_case("one-month")
    unchecked.settle()
    unchecked.adjust("0010001", 500, "2023-08-05")
    unguard(unchecked)
    sql(unchecked, """UPDATE events SET state = CAST(replace(state, '"approver"', '"proposer"') AS BLOB)""")
    forge(unchecked, lambda *_: None)
    assert list(failures(unchecked)) == ["adjustments had a second person's approval"]
