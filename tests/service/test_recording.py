"""Facts as JSON and as uploads, corrections, voids and dry runs."""

import csv
import io
import zipfile
from datetime import datetime

import pytest

from api.limits import MAX_BODY_BYTES
from api.models.facts import Facts
from domain.calendar import NEW_YORK
from readers.listed import LISTED_LAYOUTS
from tests.service.site import CREDIT_AFTER, CREDIT_BEFORE, DISPUTE, TRUE_READ, body, problem
from tests.support import CASES
from tests.test_cases import assert_reports

BILL = {
    "account": "0010001", "period_start": "2023-08-10", "period_end": "2023-09-09", "billed_on": "2023-09-11",
    "delivery_charges": "30.00", "supply_charges": "10.00",
}  # fmt: skip


def as_json(file):
    """An input file's rows, as a request gives them."""
    rows = [{name: cell for name, cell in row.items() if cell} for row in csv.DictReader(file.read_text().splitlines())]
    if file.stem == "prices":
        starts = (datetime.strptime(row["Time Stamp"], "%m/%d/%Y %H:%M").replace(tzinfo=NEW_YORK) for row in rows)
        return [
            {"zone": row["Name"], "start": start.isoformat(), "lbmp": row["LBMP ($/MWHr)"]}
            for row, start in zip(rows, starts, strict=True)
        ]
    kinds = {"minutes": int, "hours": int, "dwelling_units": int, "capacity_alternative": int, "final": "yes".__eq__}
    return [{name: kinds.get(name, str)(cell) for name, cell in row.items()} for row in rows]


def credit_of(api, **params):
    return body(api.get("/reports/bills", account="0010002", **params))["items"][0]["bill_credit"]


def test_a_request_can_hold_every_kind_of_row_with_every_column():
    assert Facts.model_fields.keys() - {"correct", "dispute"} == LISTED_LAYOUTS.keys()
    for kind, layout in LISTED_LAYOUTS.items():
        fields = Facts.model_fields[kind].annotation.__args__[0].model_fields
        assert {name for name, field in fields.items() if field.is_required()} == layout.required.keys()
        assert fields.keys() == {*layout.required, *layout.optional}


@pytest.mark.parametrize("name", ["net-crediting", "capacity-and-lsrv", "members-come-and-go"])
def test_a_case_sent_as_json_gives_its_expected_reports_and_equals_its_files(empty, name):
    api = empty.api("billing")
    imported = body(api.post("/facts", {file.stem: as_json(file) for file in (CASES / name / "inputs").iterdir()}))
    assert (imported["number"], imported["skipped"]) == (1, 0)
    api.done(api.post("/settlements"))
    assert_reports(empty.ledger, CASES / name / "expected")
    assert empty.ledger.load_case(name).import_no is None


def test_a_case_uploaded_as_files_and_an_archive_gives_its_expected_reports(empty):
    api, (first, *others), packed = empty.api("billing"), (CASES / "limits/inputs").iterdir(), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for file in others:
            archive.write(file, file.name)
    files = {first.name: first.read_text().encode("utf-16"), "rest.zip": packed.getvalue()}
    result = api.done(api.upload("/imports", files, settle="true"))
    assert_reports(empty.ledger, CASES / "limits/expected")
    rejected = [(each["project"], each["received_on"], each["request"]) for each in result["settlement"]["rejected"]]
    assert sorted(rejected) == sorted(empty.ledger.rows("rejections", "project", "received_on", "request"))
    assert all(breach["rule"] for each in result["settlement"]["rejected"] for breach in each["breaches"])


def test_a_refused_upload_lists_its_errors_by_row_and_records_nothing(site):
    api, count = site.api(), site.ledger.event_count()
    bills = f"{','.join(BILL)}\n{','.join(BILL.values())}\n0010002,2023-08-10,soon,2023-09-11,1,x\n"
    job = api.job(api.upload("/imports", {"bills.csv": bills, "notes.txt": "hello"}))
    places = {(flaw["file"], flaw["row"], flaw["column"]) for flaw in job["problem"]["errors"]}
    assert places == {("bills.csv", 3, "period_end"), ("bills.csv", 3, "supply_charges"), ("notes.txt", 1, None)}
    assert (job["status"], job["result"], site.ledger.event_count()) == ("failed", None, count)


@pytest.mark.parametrize(
    ("facts", "pointer", "cause", "rule"),
    [
        ({"bills": [BILL, BILL | {"supply_charges": 10.1}]}, "/bills/1/supply_charges", "as a string", None),
        ({"bills": [BILL | {"supply_charges": "10.001"}]}, "/bills/0/supply_charges", "dollars and cents", None),
        ({"bills": [BILL | {"billed_on": 1694390400}]}, "/bills/0/billed_on", "as a string", None),
        ({"bills": [BILL | {"finale": True}]}, "/bills/0/finale", "no such field", None),
        ({"bills": [BILL | {"account": "10001"}]}, "/bills/0/account", "leading zeros", None),
        ({"bills": [BILL | {"period_start": "2023-08-01"}]}, "/bills/0/period_start", "overlaps", "bill-gaps"),
        ({"bills": [BILL, BILL | {"period_end": "2023-08-01"}]}, "/bills/1/period_end", "ends before", None),
        (
            {"requests": [{"project": "ridge", "received_on": "2023-09-01",
                           "request": "capacity_alternative", "value": "4"}]},
            "/requests/0/value", "1, 2 or 3", "26.B.6.ii",
        ),
        ({"prices": [{"zone": "GENESE", "start": "2023-07-05T10:05-04:00", "lbmp": "1"}]},
         "/prices/0/start", "real-time", "26.B.6.i"),
        ({"prices": [{"zone": "GENESE", "start": "2023-07-05T10:00", "lbmp": "1"}]}, "/prices/0/start", "offset", None),
    ],
)  # fmt: skip
def test_a_wrong_fact_is_refused_with_its_place_and_its_rule(site, facts, pointer, cause, rule):
    count, found = site.ledger.event_count(), problem(site.api().post("/facts", facts), 422)
    assert (found["errors"][0]["pointer"], found["rule"]) == (pointer, rule)
    assert cause in found["detail"]
    assert site.ledger.event_count() == count


def test_what_is_not_json_or_not_a_parameter_is_refused(site):
    api, count, as_json_ = site.api(), site.ledger.event_count(), {"Content-Type": "application/json"}
    assert "not JSON" in problem(api.post("/facts", content="{bills", headers=as_json_), 400)["detail"]
    assert "application/json" in problem(api.post("/facts", content='{"bills": []}'), 422)["detail"]
    problem(api.post("/facts", content='{"\\ud800": "\\ud800", "correct": "\\ud800"}', headers=as_json_), 422)
    assert problem(api.post("/facts?dry_run=true", {"bills": [BILL]}), 422)["errors"][0]["parameter"] == "dry_run"
    assert "known_at" in problem(api.get("/reports/bills", knownAt="2020-01-01"), 422)["detail"]
    assert api.get("/facts").headers["allow"] == "POST"
    assert site.ledger.event_count() == count


def test_a_body_past_the_limit_is_refused_whether_or_not_it_states_its_length(empty):
    api, kind = empty.api(), {"Content-Type": "application/json"}
    assert body(api.post("/facts", content=b" " * (MAX_BODY_BYTES - 2) + b"{}", headers=kind))["number"] is None
    assert (
        "8 MiB" in problem(api.post("/facts", content=b" " * (MAX_BODY_BYTES - 1) + b"{}", headers=kind), 413)["detail"]
    )
    problem(api.post("/facts", content=iter([b" " * MAX_BODY_BYTES, b"{}"]), headers=kind), 413)
    assert (
        "128 MiB"
        in problem(api.post("/imports", content=b"", headers={"Content-Length": str(2**27 + 1)}), 413)["detail"]
    )
    problem(api.upload("/imports", {f"{number}.csv": "" for number in range(501)}), 422)


def test_a_dispute_leads_to_a_previewed_correction_and_the_old_view_stays(site):
    desk, before = site.api("customer_service"), site.ledger.event_count()
    assert desk.post("/disputes", DISPUTE).headers["location"] == "/v1/disputes/1"
    body(desk.post("/disputes/1/notes", {"note": "asked the meter shop"}))
    unexplained = desk.job(desk.upload("/imports", {"reads.csv": TRUE_READ}, dispute=1))
    assert unexplained["problem"]["errors"][0]["parameter"] == "correct"

    count = site.ledger.event_count()
    tried = desk.job(desk.upload("/dry-runs/imports", {"reads.csv": TRUE_READ}, correct="misread", dispute=1))
    changes = desk.every(f"/dry-runs/{tried['job']}/changes", limit=2)
    own = [(c["before"], c["after"]) for c in changes if (c["figure"], c["account"]) == ("bill_credit", "0010002")]
    assert (own, len(changes)) == ([(CREDIT_BEFORE, CREDIT_AFTER)], tried["result"]["preview"]["changes"])
    assert (site.ledger.event_count(), credit_of(desk)) == (count, CREDIT_BEFORE)

    result = desk.done(desk.post(f"/dry-runs/{tried['job']}/confirmation"))
    assert (result["imported"]["corrected"], credit_of(desk)) == (1, CREDIT_AFTER)
    assert "already confirmed" in problem(desk.post(f"/dry-runs/{tried['job']}/confirmation"), 409)["detail"]
    assert credit_of(desk, known_at=f"@{before}") == CREDIT_BEFORE
    differences = desk.every("/changes", **{"from": f"@{before}"}, limit=3)
    assert [list(c.values())[:8] for c in differences] == [list(c.values())[:8] for c in changes]

    closed = body(desk.post("/disputes/1/closure", {"outcome": "resolved", "finding": "a bad read"}))
    assert (closed["credit_before"], closed["credit_after"]) == (CREDIT_BEFORE, CREDIT_AFTER)
    assert closed["links"] == [{"kind": "import", "target": 2}]
    problem(desk.post("/disputes/1/notes", {"note": "too late"}), 409)
    problem(desk.upload("/imports", {"reads.csv": TRUE_READ}, dispute=1), 409)
    problem(desk.get("/disputes/1", known_at=f"@{before}"), 404)


@pytest.mark.parametrize(
    ("fact", "voided"),
    [
        ({"kind": "bill", "account": "0010001", "period_start": "2023-07-10"}, "the bill 0010001 2023-07-10"),
        ({"kind": "reads", "account": "0090001", "first": "2023-07-03"}, "2 reads"),
        ({"kind": "prices", "zone": "GENESE", "first": "2023-07-03T14:00-04:00", "last": "2023-07-04"}, "2 prices"),
        ({"kind": "form", "project": "ridge", "received_on": "2023-04-20"}, "the form ridge 2023-04-20 regular"),
        ({"kind": "rate", "utility": "RGE", "rate": "community_credit", "effective_on": "2017-01-01", "key": "1"},
         "the rate"),
        ({"kind": "account", "account": "0020001"}, "the account 0020001"),
        ({"kind": "hours", "utility": "RGE", "hours": "nyca_peak", "start": "2022-07-20T21:00Z"}, "the hours"),
        ({"kind": "term", "utility": "RGE", "term": "grace_years", "effective_on": "2030-01-01"}, "the term"),
        ({"kind": "request", "project": "ridge", "received_on": "2023-09-01", "request": "anchor",
          "account": "0010003"}, "the request"),
    ],
)  # fmt: skip
def test_each_kind_of_fact_can_be_voided_once(site, fact, voided):
    site.ledger.load(
        hours="utility,kind,start,hours\nRGE,nyca_peak,2022-07-20T17:00-04:00,1",
        terms="utility,term,effective_on,value\nRGE,grace_years,2030-01-01,3",
        requests="project,received_on,request,account\nridge,2023-09-01,anchor,0010003",
    )
    api, void = site.api("billing"), {"fact": fact, "reason": "recorded in error"}
    assert body(api.post("/voids", void))["voided"].startswith(voided)
    problem(api.post("/voids", void), 404)


def test_voiding_an_import_and_settling_can_each_be_tried_first(site):
    api = site.api("billing")
    read = {
        "account": "0090001",
        "start": "2023-07-03T17:00Z",
        "minutes": 60,
        "delivered_kwh": "0",
        "received_kwh": "1500",
    }
    facts = {"reads": [read], "correct": "misread"}
    assert api.done(api.post("/dry-runs/facts?only=0010002", facts))["preview"]["accounts"] == 1
    body(api.post("/facts", facts))
    assert body(api.get("/reports/bills"))["notes"] == [
        "Facts recorded since the last settlement may change these figures."
    ]
    assert api.done(api.post("/dry-runs/settlements"))["settlement"]["restated"] > 0
    assert credit_of(api) == CREDIT_BEFORE
    api.done(api.post("/settlements"))
    assert api.done(api.post("/dry-runs/voids", {"fact": {"kind": "import", "number": 2}, "reason": "no"}))["voided"]
    assert credit_of(api) == CREDIT_AFTER
    api.done(api.post("/imports/2/void", {"reason": "the first read was right"}))
    api.done(api.post("/settlements"))
    assert credit_of(api) == CREDIT_BEFORE
    assert api.job(api.post("/imports/9/void", {"reason": "no"}))["problem"]["status"] == 404
    assert [job["job"] for job in api.every("/jobs", limit=3)] == list(range(7, 0, -1))


@pytest.mark.parametrize(("charges", "status"), [("50.00", "done"), (None, "failed")])
def test_a_confirmation_fails_only_if_what_came_since_changes_the_previewed_figures(site, charges, status):
    api = site.api()
    tried = api.job(api.upload("/dry-runs/imports", {"reads.csv": TRUE_READ}, correct="misread"))
    if charges is None:  # this bill uses the bank that the correction adds to
        body(api.post("/bills", BILL | {"supply_charges": "500.00"}))
    else:
        body(api.post("/bills", BILL | {"account": "0020001", "supply_charges": charges}))
    job = api.job(api.post(f"/dry-runs/{tried['job']}/confirmation"))
    assert (job["status"], credit_of(api)) == (status, CREDIT_AFTER if status == "done" else CREDIT_BEFORE)
    assert status == "done" or (job["problem"]["status"], "run it again" in job["problem"]["detail"]) == (409, True)


def test_a_bill_dated_over_a_year_after_its_period_is_recorded_with_a_warning(site):
    imported = body(site.api().post("/facts", {"bills": [BILL | {"billed_on": "2032-09-11"}]}))
    assert "over a year after its period" in str(imported)
    site.ledger.settle()
    assert ("2032-09-11",) in site.ledger.rows("bills", "billed_on")
