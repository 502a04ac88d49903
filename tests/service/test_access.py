"""Tokens, roles, and that no route is left open."""

import re
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from api.console.access import PageRoute
from api.http.operations import Operation
from tests.databases import on_sqlite
from tests.service.site import DISPUTE, TRUE_READ, Api, Browser, body, problem, token_for

OPEN = {"/openapi.json", "/docs", "/healthz", "/readyz", "/metrics", "/sign-in", "/sign-in/{code}", "/static/{name}"}
READS_BY_POST = {"/v1/balances", "/v1/verifications", "/verification", "/sign-out"}


def calls(site):
    """(route, method, a path that matches it) of the whole route table."""
    return [
        (route, method, re.sub(r"\{\w+\}", "1", route.path))
        for route in site.app.routes
        for method in route.methods - {"HEAD"}
    ]


def test_every_route_but_the_listed_ones_turns_a_stranger_away(site):
    expired = token_for(site.ledger, lasts=timedelta(seconds=-1))
    good = token_for(site.ledger)
    wrong = (None, "Bearer", "Bearer hb_x", f"Bearer {expired}", f"Basic {good}", f"Bearer {good}x")
    guarded = [call for call in calls(site) if call[0].path not in OPEN]
    assert len(guarded) > 90
    for route, method, path in guarded:
        assert isinstance(route, Operation if path.startswith("/v1/") else PageRoute), path
        if isinstance(route, PageRoute):
            response = site.client.request(method, path, follow_redirects=False)
            assert (response.status_code, response.headers["location"][:8]) == (303, "/sign-in"), path
            continue
        for header in wrong:
            response = site.client.request(
                method, path, headers={"Authorization": header} if header else {}, content="{"
            )
            assert problem(response, 401)["type"] == "/docs#unauthorized"
            assert response.headers["www-authenticate"] == "Bearer"
    problem(site.client.get("/v1/no-such-route"), 401)


def test_an_auditor_may_read_everything_and_write_nothing(site):
    api, console, count = site.api("auditor"), site.console("auditor"), site.ledger.event_count()
    for route, method, path in calls(site):
        if route.path in OPEN | {"/sign-out", "/disputes/new"}:
            continue
        if path.startswith("/v1/"):
            response = site.client.request(method, path, headers=api.headers)
        else:
            response = console.post(path) if method == "POST" else console.get(path)
        assert (response.status_code == 403) == (method == "POST" and path not in READS_BY_POST), path
    assert site.ledger.event_count() == count


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("GET", "/reports/balances", "auditor customer_service billing administrator"),
        ("GET", "/events", "auditor administrator"),
        ("GET", "/exports/archive", "auditor administrator"),
        ("POST", "/bills", "billing administrator"),
        ("POST", "/dry-runs/facts", "customer_service billing administrator"),
        ("POST", "/disputes", "customer_service administrator"),
        ("POST", "/adjustments/1/approval", "customer_service administrator"),
    ],
)
def test_each_role_may_do_what_the_docs_say(empty, method, path, allowed):
    for role in ("auditor", "customer_service", "billing", "administrator"):
        response = empty.client.request(method, f"/v1{path}", headers=empty.api(role).headers)
        assert (response.status_code != 403) == (role in allowed.split()), role


def test_customer_service_changes_facts_only_for_an_open_dispute(site):
    desk, count = site.api("customer_service"), site.ledger.event_count()
    void = {"fact": {"kind": "bill", "account": "0010003", "period_start": "2023-07-02"}, "reason": "a duplicate"}
    tried = desk.job(desk.post("/dry-runs/voids", void))
    for refused in (
        desk.post("/facts", {"terms": []}),
        desk.post("/voids", void),
        desk.post("/imports/1/void", {"reason": "wrong"}),
        desk.upload("/imports", {"reads.csv": TRUE_READ}, correct="misread"),
        desk.post(f"/dry-runs/{tried['job']}/confirmation"),
    ):
        assert problem(refused, 403)["errors"][0]["parameter"] == "dispute"
    assert site.ledger.event_count() == count
    body(desk.post("/disputes", DISPUTE), 201)
    body(desk.post("/voids", void | {"dispute": 1}))
    body(desk.post("/settlements"), 202)


@on_sqlite
def test_a_token_is_made_listed_and_revoked_and_only_its_hash_is_stored(hostbank, empty):
    made = hostbank("token", "create", "night desk", "--role", "customer_service", "--days", "2")
    secret = made.out.strip()
    api, console = Api(empty.client, secret), Browser(empty.app)
    console.post("/sign-in", token=secret)
    assert (api.get("/feed").status_code, console.get("/reports").url.path) == (200, "/reports")
    with closing(sqlite3.connect(empty.ledger.path)) as database:
        stored = "".join(database.iterdump())
    assert ("night desk" in stored, secret[3:] in stored, console.client.cookies["hostbank"] in stored) == (
        True,
        False,
        False,
    )

    assert hostbank("rebuild").status == 0
    (row,) = hostbank("token", "list", "--format", "json").json
    assert (row["holder"], row["role"], row["status"], row["made_by"]) == (
        "night desk",
        "customer_service",
        "good",
        "tester",
    )
    assert hostbank("token", "revoke", row["token"]).out == "Revoked token 1, of night desk.\n"
    assert (api.get("/feed").status_code, console.get("/reports").url.path) == (401, "/sign-in")
    assert [hostbank("token", *words).status for words in (("revoke", 1), ("revoke", 2), ("create", "x"))] == [2, 2, 2]
    assert "must be a name" in hostbank("token", "create", " - ", "--role", "auditor").err


def test_the_holder_is_the_actor_and_a_second_token_is_no_second_person(site):
    first, again, second = (site.api("customer_service", name) for name in ("day desk", "Day-Desk", "night desk"))
    count = site.ledger.event_count()
    body(first.post("/adjustments", {"account": "0010001", "amount": "5.00", "reason": "goodwill"}), 201)
    assert problem(again.post("/adjustments/1/approval"), 409)["rule"] == "manual-adjustment"
    approved = body(second.post("/adjustments/1/approval"))
    assert (approved["status"], approved["proposed_by"], approved["decided_by"]) == (
        "approved",
        "day desk",
        "night desk",
    )
    billing = site.api("billing", "billing system")
    actors = [event["actor"] for event in body(site.api("auditor").get("/events", after=count))["items"]]
    assert (actors[:2], set(actors[2:])) == (["day desk", "night desk"], {"night desk"})
    assert body(billing.get("/accounts/0010001/balance"))["balance"] == "64.65"
