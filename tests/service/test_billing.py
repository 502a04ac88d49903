"""One bill for its credit, balances, the feed, and idempotent writes."""

import csv
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from ledger.service import replies
from tests.service.site import DISPUTE, TRUE_READ, body, problem
from tests.service.test_recording import BILL, as_json
from tests.support import CASES


@pytest.mark.parametrize("name", ["one-month", "remote-crediting"])
def test_bills_posted_one_by_one_get_the_expected_credit_in_the_reply(empty, name):
    empty.ledger.load_case(name, "bills")
    api, hosts = empty.api("billing"), {row["host_account"] for row in as_json(CASES / name / "inputs/projects.csv")}
    with (CASES / name / "expected/bills.csv").open() as file:
        expected = {(row["account"], row["period_end"]): row["bill_credit"] for row in csv.DictReader(file)}
    bills = sorted(
        as_json(CASES / name / "inputs/bills.csv"), key=lambda b: (b["billed_on"], b["account"] not in hosts)
    )
    lines = []
    for bill in bills[:40]:
        reply = body(api.post("/bills", bill))
        assert reply["bill_credit"] == expected.get((bill["account"], bill["period_end"]), "0.00"), bill
        lines += reply["lines"]
    assert lines == body(api.get("/feed", limit=1000))["items"]


def test_a_posted_bill_says_when_it_is_held_or_has_no_project(empty):
    empty.ledger.load_case("one-month", "prices")
    api = empty.api("billing")
    held = body(api.post("/bills", BILL))
    assert (held["status"], held["bill_credit"], held["lines"]) == ("held", None, [])
    assert "price" in held["notes"][0]
    assert body(api.get("/accounts/0010001/balance"))["provisional"] is True
    outsider = body(api.post("/bills", BILL | {"account": "0020001"}))
    assert (outsider["status"], outsider["bill_credit"]) == ("no_project", "0.00")
    empty.ledger.load_case("one-month")
    again = body(api.post("/bills", BILL))
    assert (again["status"], again["bill_credit"], again["imported"]["skipped"]) == ("settled", "40.00", 1)
    assert body(api.get("/accounts/0010001/balance")) == {
        "account": "0010001",
        "balance": "19.65",  # 59.65 less this bill
        "balance_kwh": "0.000",
        "banks": [{"project": "ridge", "bank": "satellite", "balance": "19.65", "unit": "USD", "tou": None}],
        "provisional": False,
    }


def test_a_posted_bill_is_corrected_only_with_a_reason(site):
    api = site.api("billing")
    body(api.post("/bills", BILL))
    flaw = problem(api.post("/bills", BILL | {"supply_charges": "50.00"}), 422)["errors"][0]
    assert (flaw["pointer"], flaw["parameter"]) == ("/supply_charges", "correct")
    reply = body(api.post("/bills", BILL | {"supply_charges": "50.00", "correct": "rebilled"}))
    assert [(line["type"], line["bill_credit"]) for line in reply["lines"]] == [
        ("original", "40.00"),
        ("adjustment", "19.65"),
    ]
    assert reply["bill_credit"] == "59.65"


def test_many_balances_in_one_call_and_an_unknown_account_gets_no_zero(site):
    api = site.api("billing")
    found = body(api.post("/balances", {"accounts": ["0090001", "10001", "0010002", "0010001", "0090001"]}))
    assert [(each["account"], each["balance"]) for each in found["items"]] == [
        ("0090001", "17.44"), ("0010002", "0.00"), ("0010001", "59.65"),
    ]  # fmt: skip
    assert (found["unknown"], found["items"][0]["banks"][0]["bank"]) == (["10001"], "host")
    problem(api.get("/accounts/10001/balance"), 404)
    problem(api.post("/balances", {"accounts": ["0010001"] * 1001}), 422)
    assert body(api.get("/accounts/0010001/balance", on="2023-08-10"))["balance"] == "155.15"


def test_current_balances_equal_the_sums_of_the_entries(mixed):
    api, summed = mixed.api("billing"), Counter()
    for account, balance in mixed.ledger.rows("balances", "account", "balance"):
        summed[account] += Decimal(balance)
    found = body(api.post("/balances", {"accounts": mixed.accounts}))["items"]
    assert len(summed) > 3
    assert {each["account"]: Decimal(each["balance"]) for each in found if each["banks"]} == summed
    for each in found:
        assert body(api.get(f"/accounts/{each['account']}/balance", on="2100-01-01"))["banks"] == each["banks"]


def test_the_feed_resumes_from_its_cursor(site):
    api, taken, page = site.api("billing"), [], {"after": None, "more": True}
    while page["more"]:
        page = body(api.get("/feed", limit=3, **({"after": page["after"]} if page["after"] else {})))
        taken += page["items"]
    assert sorted(line["bill_credit"] for line in taken) == ["155.15", "21.00", "50.00", "95.50"]
    assert body(api.get("/feed", after=page["after"])) == {"items": [], "after": page["after"], "more": False}
    assert problem(api.get("/feed", after="1-00000000"), 422)["errors"][0]["parameter"] == "after"


def test_the_same_key_and_body_get_the_first_answer_and_another_body_is_refused(site):
    api = site.api(holder="one")
    first = api.post("/disputes", DISPUTE, key="k")
    body(api.post("/disputes/1/notes", {"note": "later"}))
    count = site.ledger.event_count()
    again = site.api(holder="one").post("/disputes", dict(reversed(DISPUTE.items())), key="k")
    assert (again.status_code, again.text, again.headers["location"]) == (201, first.text, "/v1/disputes/1")
    assert (again.headers["idempotent-replayed"], "idempotent-replayed" in first.headers) == ("true", False)
    assert problem(api.post("/disputes", DISPUTE | {"amount": "11.00"}, key="k"), 422)["type"] == "/docs#key-reused"
    problem(api.post("/settlements", key="k"), 422)
    assert site.ledger.event_count() == count
    assert body(site.api(holder="another").post("/disputes", DISPUTE, key="k"), 201)["dispute"] == 2


def test_a_refusal_uses_up_no_key_and_an_upload_is_known_by_its_content(site):
    api = site.api()
    problem(api.post("/disputes", DISPUTE | {"bill": "2020-01-01"}, key="k"), 404)
    body(api.post("/disputes", DISPUTE, key="k"), 201)
    first, again = (api.upload("/imports", {"r.csv": TRUE_READ}, key="u", correct="misread") for _ in range(2))
    assert api.job(first) == api.job(again)
    problem(api.upload("/imports", {"r.csv": TRUE_READ + "\n"}, key="u", correct="misread"), 422)


def test_many_at_once_with_one_key_record_one(site):
    api = site.api()
    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda _: api.post("/disputes", DISPUTE, key="k"), range(12)))
    assert {(answer.status_code, answer.text) for answer in answers} == {(201, answers[0].text)}
    assert len(site.ledger.report("disputes")) == 1


def test_a_write_whose_key_cannot_be_stored_records_nothing(site, monkeypatch):
    api, count = site.api(), site.ledger.event_count()
    with monkeypatch.context() as patch:
        patch.setattr(replies.replies, "insert", lambda: 1 / 0)
        problem(api.post("/bills", BILL, key="k"), 500)
    assert site.ledger.event_count() == count
    assert body(api.post("/bills", BILL, key="k"))["imported"]["number"] == 2


def test_every_write_takes_a_key(empty):
    for path, methods in body(empty.client.get("/openapi.json"))["paths"].items():
        if "post" in methods and path != "/v1/balances":
            assert "Idempotency-Key" in [each["name"] for each in methods["post"]["parameters"]], path


def test_figures_stay_provisional_for_projects_that_a_posted_bill_did_not_settle(site):
    api, outsider = site.api("billing"), BILL | {"account": "0020001"}
    site.ledger.load("misread", reads=TRUE_READ)
    body(api.post("/bills", outsider))
    waiting = f"@{site.ledger.event_count()}"
    assert "Bills of ridge await" in body(api.get("/reports/bills", account="0010002"))["notes"][0]
    site.ledger.settle()
    assert body(api.get("/reports/bills"))["notes"] == []
    found = (
        body(api.get("/accounts/0010001/balance", **when)) for when in ({"known_at": waiting}, {"on": "2030-01-01"})
    )
    assert [balance["provisional"] for balance in found] == [True, False]


def test_a_former_members_bill_is_not_held_by_the_project_that_released_it(empty):
    empty.ledger.load_case("one-month", "prices")
    rows = as_json(CASES / "one-month/inputs/allocations.csv")
    form = [row | {"received_on": "2023-06-01"} for row in rows if row["account"] != "0010001"]
    left = 100 - sum(Decimal(row["percent"]) for row in form[1:])
    empty.ledger.load(allocations=[form[0] | {"percent": str(left)}, *form[1:]])
    api = empty.api("billing")
    assert [body(api.post("/bills", BILL | {"account": a}))["status"] for a in ("0010001", "0010002")] == [
        "no_project",
        "held",
    ]


def test_a_posted_bill_says_what_the_period_behind_it_lacks(site):
    notes = body(site.api("billing").post("/bills", BILL))["notes"]  # the case has reads for only a few hours
    assert any(note.startswith("ridge: ") and "may be adjusted" in note for note in notes)


def test_a_held_bills_explanation_does_not_claim_a_zero(empty):
    empty.ledger.load_case("one-month", "prices")
    api = empty.api("billing")
    body(api.post("/bills", BILL))
    assert "not known yet" in api.get("/accounts/0010001/bills/2023-09-09/explanation").text


def test_an_account_has_no_balance_before_it_was_on_file(site):
    before = site.ledger.event_count()
    site.ledger.load(accounts=[{"account": "new", "name": "New", "utility": "RGE", "service_class": "SC1"}])
    api = site.api("billing")
    problem(api.get("/accounts/new/balance", known_at=f"@{before}"), 404)
    assert body(api.get("/accounts/new/balance"))["balance"] == "0.00"
