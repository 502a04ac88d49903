"""Warnings before harm."""

from datetime import date, timedelta

import pytest

from tests.rulings.allocating import REMOTE, Scenario


def warnings(ledger, on, *kinds):
    rows = ledger.report("warnings", on=str(on))
    return [(row["kind"], row["account"], row["date"], row["amount"]) for row in rows if row["kind"] in kinds]


def after(day, days):
    return date.fromisoformat(day) + timedelta(days)


def banking_host(ledger):
    """$100 is at risk from 2022-01-02 until 2024-01-02, in a bank of $160."""
    scenario = Scenario(ledger)
    scenario.form(a=50, P=50)
    scenario.month("2021-01", 200)
    scenario.month("2023-03", 120)
    scenario.month("2023-09")
    scenario.settle()
    return scenario


def test_a_forfeiture_is_warned_of_90_days_ahead(ledger):
    banking_host(ledger)
    assert warnings(ledger, after("2024-01-02", -91), "forfeiture") == []
    assert warnings(ledger, after("2024-01-02", -90), "forfeiture") == [("forfeiture", "P", "2024-01-02", "100.00")]


@pytest.mark.parametrize(("less", "lost"), [(0, []), (1, [("2024-01-02", "grace_period", 1)])])
def test_the_disbursement_named_is_just_enough_to_save_it(ledger, less, lost):
    scenario = banking_host(ledger)
    (warning,) = (row for row in ledger.report("warnings", on="2023-10-20") if row["kind"] == "forfeiture")
    assert (warning["disburse"], "due about 2023-11-02" in warning["action"]) == ("160.00", True)
    scenario.request("2023-10-25", "disburse", 160 - less, "a")
    scenario.month("2023-10", 80)
    scenario.month("2023-12")
    scenario.settle()
    assert scenario.forfeitures() == lost
    assert len(warnings(ledger, "2023-11-03", "forfeiture")) == less


def test_a_switch_that_ends_the_grace_period_first_leaves_nothing_at_risk(ledger):
    scenario = banking_host(ledger)
    scenario.request("2023-10-02", "switch", "remote_crediting")
    scenario.form("2023-10-02", a=50)
    scenario.month("2023-12")
    scenario.settle()
    assert (warnings(ledger, "2023-10-20", "forfeiture"), scenario.forfeitures()) == ([], [])


def test_a_host_bill_missing_between_two_others_is_late(ledger):
    scenario = Scenario(ledger)
    scenario.form(a=100)
    scenario.month("2021-03")
    scenario.bill("P", "2021-02-02", period=("2021-01-01", "2021-01-31"))
    scenario.settle()
    details = [detail for (detail,) in ledger.rows("warnings", "detail", on="2021-05-20")]
    assert (
        "The host period ended 81 days ago, and no host bill covers the days from 2021-02-01 to 2021-02-28" in details
    )


def test_a_suspension_is_named_wherever_a_member_or_its_host_would_look(hostbank, ledger):
    scenario = Scenario(ledger, REMOTE, ac_kw=4000)
    scenario.project("q", REMOTE, ac_kw=4000)
    for project in "pq":
        scenario.form(project=project, a=100)
        scenario.month("2021-01", 100, project)
        scenario.month("2021-02", 100, project)
    scenario.bill("a", "2021-02-10", 50)
    scenario.settle()
    for command in (
        ("report", "warnings", "--account", "a", "--on", "2021-05-01"),
        ("history", "a"),
        ("explain", "bill", "a", "2021-02-10"),
        ("statement", "customer", "a"),
        ("statement", "host", "p"),
    ):
        assert "is suspended" in hostbank(*command).out, command


def test_the_end_of_the_term_puts_the_whole_host_bank_at_risk(ledger):
    scenario = Scenario(ledger, interconnected_on="1996-06-01")
    scenario.form(a=50, P=50)
    scenario.month("2021-01", 200)
    scenario.settle()
    assert warnings(ledger, "2021-03-01", "forfeiture") == []
    assert warnings(ledger, "2021-03-02", "forfeiture") == [("forfeiture", "P", "2021-05-31", "100.00")]


def test_a_bank_that_only_grows_is_named_but_not_a_summers_surplus(ledger):
    scenario = Scenario(ledger)
    scenario.form(idle=25, slow=25, even=25, summer=25)
    for month in range(1, 15):
        year, number = divmod(month, 12)
        scenario.month(f"{2021 + (month - 1) // 12}-{(month - 1) % 12 + 1:02}", 400)
        for account, charges in {"idle": 10, "slow": 95, "even": 100, "summer": 80 if month < 9 else 200}.items():
            scenario.bill(account, f"{2021 + year}-{number + 1:02}-10", charges)
    scenario.settle()
    assert [row[1] for row in warnings(ledger, "2021-10-05", "growing_bank")] == ["idle"]
    assert warnings(ledger, "2022-04-01", "growing_bank") == [
        ("growing_bank", "idle", "2022-03-31", "1260.00"),
        ("growing_bank", "slow", "2022-03-31", "70.00"),
    ]


LATE = ("credit_due", "credit_late")


def test_credit_that_has_met_no_bill_is_due_at_60_days_and_late_at_75(ledger):
    scenario = Scenario(ledger)
    scenario.form(billed=50, unbilled=50)
    scenario.month("2021-01", 200)
    scenario.month("2021-04")
    scenario.bill("billed", "2021-02-02", 1)
    scenario.bill("unbilled", "2021-02-01", 50)
    scenario.bill("unbilled", "2021-04-30", 50)
    scenario.settle()

    def members(days):
        return [row for row in warnings(ledger, after("2021-01-31", days), *LATE) if row[1] != "P"]

    assert members(59) == []
    assert members(60) == members(74) == [("credit_due", "unbilled", "2021-01-31", "100.00")]
    assert members(75) == [("credit_late", "unbilled", "2021-01-31", "100.00")]
    assert members(89) == []


def test_a_period_that_is_held_unbilled_or_unread_is_late_for_every_member(ledger):
    scenario = Scenario(ledger)
    scenario.form(a=100)
    scenario.month("2021-01")
    scenario.month("2021-02", 200, priced=False)
    scenario.settle()
    found = {row["date"]: (row["kind"], row["detail"]) for row in ledger.report("warnings", on="2021-06-01")}
    assert found == {
        "2021-01-31": (
            "credit_late",
            "The host period ended 121 days ago, and 744 hours of it earned nothing for want of actual reads",
        ),
        "2021-02-28": ("credit_late", "The host period ended 93 days ago, and it has not been settled"),
        "2021-03-31": (
            "credit_due",
            "The host period ended 62 days ago, and no host bill covers the days from 2021-03-01 on",
        ),
    }
