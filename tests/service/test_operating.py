"""A real server: where it listens, its health, its metrics and its log."""

import json
import signal
import socket
from contextlib import closing

from prometheus_client.parser import text_string_to_metric_families

from tests.service.site import Api, Site, body, problem, serving, token_for
from tests.tampering import sql


def test_a_server_logs_each_request_without_a_token_or_a_name(settled, tmp_path):
    token, name = token_for(settled, holder="night desk"), "Corner Shop"
    with serving(tmp_path, "serve", "--db", settled.location) as server:
        api = Api(server.client, token)
        found = api.get("/accounts", q=name)
        traced = server.client.get("/v1/accounts/0010003/balance", headers=api.headers | {"X-Request-ID": "abc-12345"})
        server.client.get(f"/{name}/{token}?token={token}", headers={"X-Request-ID": token})
        api.job(api.upload("/imports", {f"{name}.csv": f"account,name,utility,service_class\n1,{name},{name},SC1"}))
        sql(settled, "UPDATE facts SET body = replace(body, '\"RGE\"', 'null') WHERE noun = 'account'")
        failed = problem(api.get("/accounts/0010003/statement"), 500)
        families = {
            family.name: family for family in text_string_to_metric_families(server.client.get("/metrics").text)
        }
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(30) == 0

    assert [secret for secret in (token, name, "Corner", "0010003", "night desk") if secret in server.log] == []
    lines = [json.loads(line) for line in server.log.splitlines()]
    requests = {line["request_id"]: line for line in lines if line["event"] == "request"}
    assert traced.headers["x-request-id"] == "abc-12345"
    assert [requests["abc-12345"][field] for field in ("route", "status", "token_number")] == [
        "/v1/accounts/{account}/balance",
        200,
        1,
    ]
    assert requests[found.headers["x-request-id"]]["route"] == "/v1/accounts"
    (failure,) = (line for line in lines if line["level"] == "error")
    assert (failure["request_id"], failure["error"]) == (failed["request_id"], "ValidationError")
    assert any("fact_view.py" in place for place in failure["where"])

    counted = {(s.labels["route"], s.labels["status"]): s.value for s in families["hostbank_requests"].samples}
    assert counted["/v1/accounts/{account}/balance", "200"] == counted["none", "404"] == 1
    assert {s.labels["status"]: s.value for s in families["hostbank_jobs"].samples}["failed"] == 1
    assert families["hostbank_events"].samples[0].value == settled.event_count()


def test_readiness_follows_the_ledger_and_health_does_not(settled):
    with closing(Site(settled)) as site:
        assert body(site.client.get("/readyz")) == {"status": "ok"}
        sql(settled, "UPDATE alembic_version SET version_num = '9999'")
        problem(site.client.get("/readyz"), 503)
        assert body(site.client.get("/healthz")) == {"status": "ok"}


def test_a_new_ledger_has_no_credential(tmp_path):
    with serving(tmp_path, "serve") as server:
        assert "Nobody can sign in yet" in server.said
        assert server.client.get("/").headers["location"] == "/sign-in"
    assert "Made an empty ledger at hostbank.db" in server.log


def test_a_port_in_use_or_a_file_that_is_no_ledger_is_refused(hostbank, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = hostbank("serve", "--port", taken.getsockname()[1])
    assert (run.status, "cannot listen on 127.0.0.1" in run.err, (tmp_path / "ledger.db").exists()) == (2, True, False)
    (tmp_path / "notes.txt").write_text("not a ledger")
    assert hostbank("serve", "--port", 0, "--db", "notes.txt").status == 2
