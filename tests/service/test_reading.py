"""The API reads what the command line prints, a page at a time."""

import gzip
import json
from datetime import datetime
from urllib.parse import quote

import pytest

from api.formats.report_names import ABOUT
from api.http.routes import explaining
from projections.reports import REPORTS, paging
from tests.service.site import TRUE_READ, body, problem


def comparable(rows):
    """Times in one spelling, and rows in one order."""
    times = ("recorded_at", "start")
    return sorted(
        json.dumps({name: str(datetime.fromisoformat(cell)) if name in times else cell for name, cell in row.items()})
        for row in rows
    )


@pytest.fixture
def printed(mixed, hostbank):
    return lambda *words: hostbank("--db", mixed.ledger.location, *words, "--format", "json").json


@pytest.mark.parametrize("name", REPORTS)
def test_a_reports_pages_make_the_report(mixed, printed, monkeypatch, name):
    monkeypatch.setitem(paging._FIRST_SPAN, "account", 2)
    api, past = mixed.api("auditor"), {"on": "2022-03-15", "known_at": f"@{mixed.first_settled}"}
    assert name in ABOUT
    for filters in ({}, past, {"project": mixed.projects[0]}, {"account": mixed.accounts[0]}):
        options = [word for option, value in filters.items() for word in (f"--{option.replace('_', '-')}", value)]
        whole = printed("report", name, *options)
        paged = api.every(f"/reports/{name}", limit=min(len(whole) // 5 + 1, 1000), **filters)
        assert comparable(paged) == comparable(whole), filters


def test_pages_are_of_one_moment_whatever_is_recorded_between_them(site):
    api = site.api()
    before, first = api.every("/reports/balances"), body(api.get("/reports/balances", limit=1))
    site.ledger.load("misread", reads=TRUE_READ)
    site.ledger.settle()
    assert first["items"] + api.every("/reports/balances", limit=1, cursor=first["next_cursor"]) == before
    assert api.every("/reports/balances") != before
    for wrong in (
        {"cursor": "x"},
        {"cursor": "é"},
        {"cursor": first["next_cursor"], "project": "ridge"},
        {"limit": 1001},
        {"limit": 0},
    ):
        assert problem(api.get("/reports/balances", **wrong), 422)["errors"][0]["parameter"] == next(iter(wrong))


def test_a_reader_that_stops_early_leaves_no_old_snapshot_behind(site):
    database, query = site.app.state.service.database, "SELECT id FROM events"
    with database.reading() as connection:
        half_read = connection.exec_driver_sql(query)
        half_read.fetchone()
    site.ledger.load("misread", reads=TRUE_READ)
    with database.reading() as connection:
        assert len(connection.exec_driver_sql(query).all()) == site.ledger.event_count()


def test_histories_explanations_and_statements_are_those_of_the_command_line(mixed, printed):
    api = mixed.api("auditor")
    account, day = next(
        row[:2] for row in mixed.ledger.rows("bills", "account", "period_end", "adjusted_by") if row[2] != "0.00"
    )
    project, end = mixed.ledger.rows("values", "project", "period_end")[0]
    (entry,) = mixed.ledger.rows("entries", "entry")[-1]
    assert comparable(api.every(f"/accounts/{account}/history", limit=30)) == comparable(printed("history", account))
    assert comparable(api.every(f"/projects/{project}/history", order="date", on="2022-01-01")) == comparable(
        printed("history", project, "--order", "date", "--on", "2022-01-01")
    )
    for path, words in {
        f"/accounts/{account}/bills/{day}": ("bill", account, day),
        f"/accounts/{account}/balance": ("balance", account),
        f"/projects/{project}/balance": ("balance", project),
        f"/projects/{project}/values/{end}": ("value", project, end),
        f"/entries/{entry}": ("entry", entry),
    }.items():
        tree = body(api.get(f"{path}/explanation"))
        del tree["notes"]
        assert tree == printed("explain", *words)
    assert body(api.get(f"/projects/{project}/statement")) == printed("statement", "host", project)


def test_on_and_known_at_reach_statements_and_explanations(site):
    api, before = site.api("auditor"), f"@{site.ledger.event_count()}"
    site.ledger.load("misread", reads=TRUE_READ)
    site.ledger.settle()
    bill = "/accounts/0010002/bills/2023-08-09/explanation"
    assert [body(api.get(bill, **when))["amount"] for when in ({}, {"known_at": before})] == ["170.36", "155.15"]
    assert "is dated 2023-08-11" in problem(api.get(bill, on="2023-08-10"), 404)["detail"]

    def closing_balance(**when):
        return body(api.get("/accounts/0010001/statement", known_at=before, **when))["sections"][0]["total"][1]

    assert (closing_balance(), closing_balance(on="2023-08-10")) == ("59.65", "155.15")
    problem(api.get("/projects/ridge/statement", on="2023-08-01"), 404)
    # A + that was not encoded arrives as a space.
    assert (
        api.client.get("/v1/reports/bills?known_at=2001-01-01T00:00+00:00", headers=api.headers).json()["items"] == []
    )


def test_a_low_mark_is_explained_and_an_explanation_has_a_limit(empty, monkeypatch):
    empty.ledger.load_case("grace-periods")
    empty.ledger.settle()
    api = empty.api("auditor")
    periods = empty.ledger.rows("grace", "project", "opened_on", "at_risk", "forfeited", "ended_on")
    periods = [period for period in periods if period[2:4] != ("0.00", "0.00")]
    for project, day, at_risk, forfeited, ended_on in periods:
        tree = body(api.get(f"/projects/{project}/grace/{day}/explanation"))
        assert tree["amount"] == (forfeited if ended_on else at_risk)
        assert "Not explained" not in json.dumps(tree)
    assert len(periods) > 1
    monkeypatch.setattr(explaining, "MAX_EXPLANATION_LINES", 2)
    assert problem(api.get(f"/projects/{project}/balance/explanation"), 422)["errors"][0]["parameter"] == "detail"


def test_downloads_are_the_command_lines_files(site, hostbank, tmp_path):
    api = site.api("auditor")
    assert api.get("/reports/bills/file").text == hostbank("report", "bills", "--format", "csv").out
    assert (
        api.get("/accounts/0010001/statement/file").text
        == hostbank("statement", "customer", "0010001", "--format", "html").out
    )
    assert api.get("/exports/journal").text == hostbank("export", "journal", "-").out
    workbook = api.get("/projects/ridge/statement/file", format="xlsx")
    assert workbook.content[:2] == b"PK"
    assert workbook.headers["content-disposition"] == 'attachment; filename="host-statement-august-2023-ridge.xlsx"'
    (tmp_path / "a.gz").write_bytes(archive := api.get("/exports/archive").content)
    assert hostbank("--db", "copy.db", "restore", "a.gz").status == 0

    stored = [json.loads(line) for line in gzip.decompress(archive).splitlines()[1:-1]]
    taken, page = [], {"after": 0, "more": True}
    while page["more"]:
        page = body(api.get("/events", after=page["after"], limit=7))
        taken += page["items"]
    assert taken == [{"sha256": each["sha256"], **each["event"]} for each in stored]
    own = body(api.get("/events", stream="account/0010001"))["items"]
    assert [event["name"] for event in own] == ["account.described.v1", "account.billed.v1", "account.bill_settled.v1"]


@pytest.mark.parametrize("account", ["12/34", "a%2Fb", "50% é?#", "x/balance"])
def test_an_id_may_hold_what_a_url_reserves(empty, account):
    api, console = empty.api(), empty.console()
    body(
        api.post(
            "/facts",
            {"accounts": [{"account": account, "name": "Café Noël", "utility": "RGE", "service_class": "SC1"}]},
        )
    )
    assert body(api.get(f"/accounts/{quote(account, safe='')}/balance"))["account"] == account
    assert api.every("/accounts", q="NOEL cafe") == [{"id": account, "name": "Café Noël"}]
    assert "<h1>Café Noël" in console.page("/search?q=noel")


def test_search_pages_through_ids_and_follows_the_two_dates(site):
    api, before = site.api(), f"@{site.ledger.event_count()}"
    site.ledger.load(accounts="account,name,utility,service_class,effective_on\n0010001,Bakery,RGE,SC1,2024-01-01")
    assert [each["id"] for each in api.every("/accounts", q="001000", limit=1)] == ["0010001", "0010002", "0010003"]
    assert api.every("/accounts", q="unit 1")[0] == {"id": "0010001", "name": "Bakery"}
    assert api.every("/accounts", q="0010001", on="2023-12-31")[0]["name"] == "Unit 1"
    assert api.every("/accounts", q="bakery", known_at=before) == api.every("/accounts", q="%") == []
    assert api.every("/projects") == [{"id": "ridge", "name": "ridge Solar"}]


def test_an_unknown_path_points_to_the_reference(empty):
    assert "/docs" in problem(empty.api().get("/reports/bill"), 404)["detail"]
