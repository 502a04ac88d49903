"""What only PostgreSQL has: URLs, roles, a server that goes away, backups, and its own ways with text and numbers."""

import re
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from domain.submission import UnavailableError
from ledger.database import Database
from ledger.replay import rebuild
from ledger.storage.backend import waiting_up_to
from projections.reports import REPORTS
from projections.reports.base import Scope
from scripts import postgres
from tests.databases import both, on_postgresql, server
from tests.net_portfolios import NetPortfolio
from tests.portfolios import Portfolio
from tests.program_portfolios import ProgramPortfolio
from tests.service.site import CREDIT_BEFORE, DISPUTE, Api, Site, body, problem, serving, token_for
from tests.support import CASES, Ledger, case_rows
from tests.tampering import projections, sql
from tests.test_cases import assert_reports

OPERATIONS = (Path(__file__).parents[1] / "docs/operations.md").read_text()
ONE_MONTH = CASES / "one-month"


@on_postgresql
@pytest.mark.parametrize("kind", [Portfolio, NetPortfolio, ProgramPortfolio])
def test_an_archive_moves_between_the_databases_and_every_report_stays_the_same(hostbank, ledger, tmp_path, kind):
    portfolio, file = kind(5, 14), str(tmp_path / "copy.db")
    ledger.load(**portfolio.tables)
    ledger.settle(portfolio.day().isoformat())
    portfolio.adjust_by_hand(ledger, portfolio.rng)
    for _ in range(3):
        portfolio.meddle(ledger, portfolio.rng)
    ledger.settle()
    hostbank("export", "archive", "out")
    assert hostbank("--db", file, "restore", "out").status == 0
    account, project = next(iter(ledger.rows("entries", "account", "project")))
    asked = [("report", name, *only) for name in REPORTS for only in ((), ("--account", account))]
    asked += [("feed",), ("history", account), ("history", project), ("diff", "@1"), ("explain", "balance", account)]
    asked += [("statement", "customer", account), ("statement", "host", project)]
    for words in asked:
        there, here = (hostbank(*at, *words, "--format", "json") for at in ((), ("--db", file)))
        assert there == here, words
    assert hostbank("export", "journal", "-") == hostbank("--db", file, "export", "journal", "-")
    with closing(Ledger(tmp_path / "back")) as back:
        assert hostbank("--db", back.location, "restore", "out").status == 0
        assert projections(back) == projections(ledger)


def test_ids_sort_by_code_point_whatever_the_databases_locale(tmp_path):
    url = server().new_database("TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US'")
    ids = ["B", "_z", "a", "é"]
    with closing(Ledger(tmp_path, url)) as ledger:
        ledger.load(accounts=[{"account": each, "name": "x", "utility": "RGE", "service_class": "SC1"} for each in ids])
        assert [owner for (owner,) in sql(ledger, "SELECT owner FROM directory ORDER BY owner")] == ids
        assert ledger.verify().passed


@both
def test_text_with_a_nul_is_recorded_and_found(ledger):
    ledger.load_case("one-month")
    with closing(Site(ledger)) as site:
        api, account = site.api(), {"account": "7", "name": "A\0B", "utility": "RGE", "service_class": "SC1"}
        assert api.post("/facts", {"accounts": [account], "correct": "a\0b"}).is_success
        assert body(api.post("/disputes", DISPUTE | {"complaint": "a\0b"}, key="k"), 201)["complaint"][::2] == "ab"
        problem(api.get("/accounts/a%00b/balance"), 404)
        problem(api.get("/jobs/2147483647"), 404)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda url: url + "_absent", "`createdb` makes it"),
        (lambda url: re.sub(r":\w+@", ":wrong-secret@", url), "password authentication failed"),
        (lambda url: re.sub(r":\d+/", f":{postgres.free_port()}/", url) + "?password=secret", "Connection refused"),
        (lambda url: re.sub(r":\w+@", ":top@secret@", url), "write an @ in a password as %40"),
        (lambda url: "host=127.0.0.1 user=:nobody@ password=secret", "by a URL"),
        (lambda url: url, "there is no ledger at postgresql://hostbank:***@"),
    ],
)
def test_a_ledger_that_cannot_be_reached_is_named_without_its_password(hostbank, change, message):
    url = change(server().new_database())
    done = hostbank("--db", url, "report", "balances")
    assert (done.status, message in done.err, done.err.count("\n")) == (2, True, 1), done.err
    assert "secret" not in done.err
    assert re.search(r":([\w-]+)@", url)[1] not in done.err


def test_a_database_in_use_or_in_another_encoding_is_left_alone(hostbank):
    used, latin = server().new_database(), server().new_database("TEMPLATE template0 ENCODING LATIN1")
    server().run("CREATE TABLE theirs (x int)", used.rpartition("/")[2])
    for url, message in ((used, "not a Hostbank ledger"), (latin, "is in LATIN1")):
        done = hostbank("--db", url, "import", ONE_MONTH / "inputs")
        assert (done.status, message in done.err) == (2, True)


@both
def test_a_writer_gives_up_after_its_time_and_a_reader_does_not_wait(settled):
    with settled.store.database.engine.execution_options(writes=True).begin():
        with waiting_up_to(0.05), pytest.raises(UnavailableError, match="another process has been writing"):
            settled.settle()
        assert settled.report("balances")


@both
def test_a_reader_keeps_its_snapshot_through_a_rebuild(settled):
    with settled.store.database.reading() as connection:
        scope = Scope(connection, account="0010001")
        settled.void.whole_import(1)
        settled.settle()
        rebuild(settled.store)
        assert [str(row["balance"]) for row in REPORTS["balances"].records(scope)] == ["59.65"]
    assert settled.report("balances") == []


def test_a_jobs_lock_outlasts_the_servers_limit_on_idle_sessions():
    url = server().new_database()
    with (
        closing(Database(f"{url}?options=-cidle_session_timeout%3D300")) as first,
        closing(Database(url)) as second,
        first.backend.alone("writing") as held,
    ):
        time.sleep(0.6)
        with second.backend.alone("writing") as taken:
            assert (held, taken) == (True, False)


def test_the_server_gives_up_a_client_that_vanished_before_its_answer():
    with closing(Database(server().url())) as database, database.engine.connect() as connection:
        assert connection.exec_driver_sql("SHOW tcp_user_timeout").scalar() == "60000"


def test_a_urls_host_and_database_are_percent_decoded():
    server().run('CREATE DATABASE "two words"')
    with closing(Database(server().url("two%20words").replace("127.0.0.1", "127%2E0.0.1"))) as database:
        assert not database.exists()


def test_the_documented_roles_do_their_work_and_cannot_alter_events(hostbank, tmp_path, monkeypatch):
    monkeypatch.setattr("ledger.storage.postgres.EVENTS_WORTH_ANALYZING", 1)
    creating, granting = re.findall(r"```sql\n(.*?)```", OPERATIONS, re.DOTALL)[:2]
    for statement in filter(str.strip, creating.replace("'…'", "'secret'").split(";")):
        server().run(statement)
    owner, writer, reader = (
        server().url("hostbank", f"hostbank_{role}", "secret") for role in ("owner", "writer", "reader")
    )
    assert "Made an empty ledger" in hostbank("--db", owner, "init").out
    assert "a ledger already" in hostbank("--db", owner, "init").out
    with psycopg.connect(owner) as connection:
        connection.execute(granting)
    for words in (
        ("import", ONE_MONTH / "inputs"),
        ("settle",),
        ("rebuild",),
        ("token", "create", "x", "--role", "billing"),
    ):
        assert hostbank("--db", writer, *words).status in (0, 1)
    with closing(Ledger(tmp_path, reader)) as ledger:
        assert_reports(ledger, ONE_MONTH / "expected")
        assert ledger.verify().passed
        assert sql(ledger, "SELECT count(*) > 0 FROM pg_stats WHERE tablename = 'entries'") == [(True,)]
    assert "permission denied" in hostbank("--db", reader, "rebuild").err
    changes = ["UPDATE events SET topic = 'x'", "DELETE FROM events", "TRUNCATE events", "DROP TABLE events"]
    changes += ["ALTER TABLE events DISABLE TRIGGER events_stand", "DROP FUNCTION events_stand CASCADE"]
    for url in (writer, reader):
        for statement in changes:
            with psycopg.connect(url) as connection, pytest.raises(psycopg.errors.InsufficientPrivilege):
                connection.execute(statement)


def test_a_dump_restores_to_a_ledger_that_verifies_and_keeps_its_guard(tmp_path):
    first, second, dump = server().new_database(), server().new_database(), tmp_path / "ledger.dump"
    with closing(Ledger(tmp_path, first)) as ledger, closing(Ledger(tmp_path, second)) as restored:
        ledger.load_case("one-month")
        ledger.settle()
        subprocess.run([server().programs / "pg_dump", "--format", "custom", "--file", dump, first], check=True)
        subprocess.run([server().programs / "pg_restore", "--single-transaction", "--dbname", second, dump], check=True)
        assert (restored.verify().passed, projections(restored)) == (True, projections(ledger))
        with pytest.raises(psycopg.IntegrityError):
            sql(restored, "DELETE FROM events")


def test_two_servers_post_each_bill_once_and_outlive_a_restart_of_the_database(tmp_path):
    server()  # skips, if there is no PostgreSQL
    for name in "ab":
        (tmp_path / name).mkdir()
    with postgres.running() as own, closing(Ledger(tmp_path, own.new_database())) as ledger:
        ledger.load_case("one-month", "bills")
        host, *bills = ({name: cell for name, cell in row.items() if cell} for row in case_rows("one-month", "bills"))
        token, serve = token_for(ledger), ("serve", "--db", ledger.location)
        with serving(tmp_path / "a", *serve) as a, serving(tmp_path / "b", *serve) as b:
            apis = [Api(each.client, token) for each in (a, b)]
            assert apis[0].post("/bills", host).is_success
            with ThreadPoolExecutor(6) as pool:
                posts = [pool.submit(api.post, "/bills", bill, key=bill["account"]) for bill in bills for api in apis]
                numbers = pool.map(lambda api: body(api.post("/disputes", DISPUTE), 201)["dispute"], apis * 2)
                assert sorted(numbers) == [1, 2, 3, 4]
            replies = [post.result().json() for post in posts]
            assert replies[::2] == replies[1::2]

            own.stop(signal.SIGQUIT)
            problem(apis[0].get("/accounts/0010002/balance"), 503)
            assert a.client.get("/readyz").status_code == 503
            own.start()
            assert apis[1].done(apis[0].post("/settlements"))["settlement"]["settled"] == 0
            assert body(apis[0].get("/feed")) == body(apis[1].get("/feed"))
            assert own.url().split(":")[2].partition("@")[0] not in a.said + a.log
        assert_reports(ledger, ONE_MONTH / "expected")
        assert ledger.rows("bills", "as_issued", account="0010002") == [(CREDIT_BEFORE,)]
        assert (ledger.verify().passed, set(ledger.rows("entries", "type"))) == (True, {("original",)})
