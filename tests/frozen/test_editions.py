"""A later release corrects a calculation. Here, one finds that the savings rate should have been a point higher."""

from contextlib import closing
from decimal import Decimal

import pytest

from api.jobs import tasks
from api.models.jobs import Outcome, Verification
from domain import editions
from domain.programs import net_crediting
from ledger.tracking import untracked
from tests.databases import both
from tests.frozen.story import EXAMPLES
from tests.service.site import Site
from tests.tampering import forge, sql, stored_events, unguard

CORRECTS = "the savings rate was a point too low"
NEXT_BILL = """
    account,period_start,period_end,billed_on,delivery_charges,supply_charges
    1001,2025-07-10,2025-08-09,2025-08-10,30.00,20.00"""


def install_the_release(monkeypatch):
    first = net_crediting.in_force

    def corrected(docket, billed_on):
        found = first(docket, billed_on)
        if found and docket.tariff.edition >= 2:
            return found._replace(savings_percent=found.savings_percent + 1)
        return found

    monkeypatch.setitem(editions.EDITIONS, 2, CORRECTS)
    monkeypatch.setattr(net_crediting, "in_force", corrected)


@pytest.fixture
def upgraded(hostbank, unchecked, monkeypatch):
    monkeypatch.setenv("HOSTBANK_DB", unchecked.location)
    unchecked.load_paths(EXAMPLES / "cdg")
    unchecked.settle()
    install_the_release(monkeypatch)
    return unchecked


def bill_credits(ledger):
    """Each of the member's bills takes $50.00 of credit, and it keeps 10% or 11% of that."""
    assert {applied for (applied,) in ledger.rows("bills", "applied", account="1001")} == {"50.00"}
    return ledger.rows("bills", "bill_credit", "as_issued", account="1001")


def test_old_decisions_stand_and_settlement_goes_on_as_before(hostbank, upgraded):
    upgraded.load(bills=NEXT_BILL)
    settled, verified = hostbank("settle"), hostbank("verify")
    assert bill_credits(upgraded) == [("5.00", "5.00")] * 2
    assert (settled.status, verified.status, "FAILED" in verified.out) == (0, 0, False)
    assert all(f"edition 2: {CORRECTS}" in run.out and "hostbank restate" in run.out for run in (settled, verified))


def test_the_api_and_the_console_tell_of_the_correction(upgraded):
    """The job is done here, since a worker process would not have the later release."""
    verified = tasks._verify(upgraded.store, Verification(), untracked)
    assert (verified.passed, verified.corrections) == (True, [f"edition 2: {CORRECTS}"])
    with closing(Site(upgraded)) as site:
        site.api().done(site.api().post("/verifications", {}))
        sql(upgraded, "UPDATE jobs SET result = ?", Outcome(verification=verified).model_dump_json())
        assert CORRECTS in site.console().page("/verification")


def test_tampering_is_still_found_even_if_it_looks_like_the_correction(hostbank, upgraded):
    def keep_more(name, body):
        if name == "account.bill_settled.v1" and body["account"] == "1001":
            body["savings_percent"] = "11"

    unguard(upgraded)
    forge(upgraded, keep_more)
    run = hostbank("verify")
    assert (run.status, "FAILED  decisions follow from the facts" in run.out) == (1, True)


@both
def test_an_operator_restates_on_purpose(hostbank, upgraded):
    upgraded.load(bills=NEXT_BILL)
    before = stored_events(upgraded)
    tried = hostbank("restate", "--reason", "the release notes", "--dry-run", "--only", "1001", "--format", "json").json
    assert [row["change"] for row in tried if row["figure"] == "bill_credit"] == ["0.50", "0.50"]
    assert (hostbank("restate", "--reason", " ").status, stored_events(upgraded)) == (2, before)

    assert "Adopted edition 2" in hostbank("restate", "--reason", "the release notes").out
    assert bill_credits(upgraded) == [("5.50", "5.00")]  # and the new bill waits for `settle`
    assert stored_events(upgraded)[: len(before)] == before
    then = hostbank("report", "bills", "--account", "1001", "--known-at", f"@{len(before)}", "--format", "json").json
    assert [row["bill_credit"] for row in then] == ["5.00"]
    told = hostbank("feed", "--format", "json").json
    assert sum(Decimal(line["bill_credit"]) for line in told if line["account"] == "1001") == Decimal("5.50")
    causes = hostbank("diff", f"@{len(before)}", "--account", "1001").out.partition("Caused by:")[2]
    assert "edition 2 of the calculations. Reason: the release notes" in causes.partition("\n\n")[0]

    verified = hostbank("verify")
    assert (verified.status, "hostbank restate" in verified.out) == (0, False)
    count = upgraded.event_count()
    assert ("Nothing to restate" in hostbank("restate", "--reason", "again").out, upgraded.event_count()) == (
        True,
        count,
    )


def test_a_new_ledger_takes_the_newest_edition_which_an_older_version_refuses(hostbank, unchecked, monkeypatch):
    monkeypatch.setenv("HOSTBANK_DB", unchecked.location)
    with pytest.MonkeyPatch.context() as later:
        install_the_release(later)
        unchecked.load_paths(EXAMPLES / "cdg")
        unchecked.settle()
        assert bill_credits(unchecked) == [("5.50", "5.50")]
    unchecked.load(bills=NEXT_BILL)
    count = unchecked.event_count()
    for run in hostbank("settle"), hostbank("verify"):
        assert (run.status, "follows edition 2" in run.err, "install a newer Hostbank" in run.err) == (2, True, True)
    assert unchecked.event_count() == count


def test_an_edition_cannot_be_voided(hostbank, upgraded):
    (adopted,) = (event for event in stored_events(upgraded) if event["name"] == "ledger.edition_adopted.v1")
    run = hostbank("void", "event", adopted["position"], "--reason", "to go back")
    assert (run.status, "never voided" in run.err) == (2, True)
