"""The event store: its guards, its chain, and what `verify` and `rebuild` make of damage."""

import json
import sqlite3
from datetime import datetime
from hashlib import sha256
from itertools import product

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from eventsourcing.persistence import StoredEvent
from pydantic import ValidationError

from domain.aggregates import Account
from domain.bills import Bill
from domain.submission import RefusedError
from ledger import mapper
from ledger.database import SCHEMA_REVISION
from ledger.migrations import configuration
from ledger.replay import rebuild
from ledger.service import tables as service_tables
from ledger.store import scan
from projections.projector import Projector
from projections.tables import metadata
from tests.databases import both, on_sqlite
from tests.support import CASES
from tests.tampering import failures, forge, projections, sql, stored_events


@both
def test_an_event_has_a_stable_name_its_provenance_and_a_link(settled):
    heads = {}
    for stream, state in sql(settled, "SELECT originator_id, state FROM events ORDER BY id"):
        content = state[state.index(b'"event":') + len(b'"event":') : -1]
        event = json.loads(content)
        assert event["previous_hash"] == heads.get(stream, "")
        heads[stream] = sha256(content).hexdigest()
        assert json.loads(state)["sha256"] == heads[stream]
        assert datetime.fromisoformat(event["recorded_at"]).tzinfo
    bill = next(
        e for e in stored_events(settled) if (e["name"], e["originator_id"]) == (Bill.stored_as, "account/0010002")
    )
    file = CASES / "one-month/inputs/bills.csv"
    assert bill["source"] == {
        "name": str(file),
        "sha256": sha256(file.read_bytes()).hexdigest(),
        "row": 4,
        "import_no": 1,
    }
    assert (bill["name"], bill["effective_on"], bill["actor"]) == ("account.billed.v1", "2023-08-11", "tester")


@both
def test_an_aggregate_replays_through_the_repository_and_its_events_are_frozen(settled):
    with settled.store.transaction(writes=False):
        account = settled.store.aggregate("account", "0010002")
    assert isinstance(account, Account)
    assert (account.version, [event.body.noun for event in account.facts].count("bill")) == (3, 1)
    with pytest.raises(ValidationError, match="frozen"):
        account.facts[0].body.account = "0010009"


def test_a_float_is_never_money():
    with pytest.raises(ValidationError, match="Decimal"):
        Bill.model_validate({"delivery_charges": 0.1})


def test_a_retired_name_is_upcast(settled, monkeypatch):
    event = next(event for event in stored_events(settled) if event["name"] == "account.billed.v1")
    event["name"], event["body"]["delivery"] = "account.billed.v0", event["body"].pop("delivery_charges")

    def rename(body):
        return {"delivery_charges" if name == "delivery" else name: value for name, value in body.items()}

    monkeypatch.setitem(mapper.UPCASTERS, "account.billed.v0", ("account.billed.v1", rename))
    state = mapper.seal(json.dumps(event).encode())
    stored = StoredEvent(event["originator_id"], event["originator_version"], event["name"], state)
    read = settled.store.mapper.to_domain_event(stored)
    assert (read.name, str(read.body.delivery_charges)) == ("account.billed.v1", "20.00")


@both
def test_alembic_makes_the_schema_that_the_code_expects(settled):
    assert ScriptDirectory.from_config(configuration()).get_current_head() == SCHEMA_REVISION
    with settled.store.database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": lambda name, *_: name != "events"})
        assert compare_metadata(context, [metadata, service_tables.metadata]) == []


@pytest.mark.parametrize(
    ("backend", "statement"),
    [
        *product(["sqlite", "postgresql"], ["UPDATE events SET topic = 'x' WHERE id = 1", "DELETE FROM events"]),
        ("sqlite", "INSERT OR REPLACE INTO events VALUES (1, 'x', 1, 'x', x'00')"),
        ("sqlite", "INSERT OR REPLACE INTO events VALUES (999, 'project/ridge', 1, 'x', x'00')"),
        ("postgresql", "TRUNCATE events"),
        ("postgresql", "INSERT INTO events VALUES (1, 'x', 1, 'x', '') ON CONFLICT (id) DO UPDATE SET topic = 'x'"),
        ("postgresql", "SET session_replication_role = replica; DELETE FROM events"),
    ],
    indirect=["backend"],
)
def test_the_database_refuses_to_change_an_event(settled, statement):
    count = settled.event_count()
    with pytest.raises((sqlite3.IntegrityError, psycopg.IntegrityError), match="never changed or deleted"):
        sql(settled, statement)
    assert settled.verify().events == count


def test_an_event_is_stored_as_its_model_serialises(ledger):
    ledger.load_case("corrected-read")
    ledger.settle()
    ledger.load_paths(CASES / "corrected-read/corrections", correct='a "quoted" \\ reason,\n\x7f\x1f é ☀')
    ledger.settle()
    with ledger.store.database.reading() as connection:
        for stored in scan(connection):
            assert (
                ledger.store.mapper.to_stored_event(ledger.store.mapper.to_domain_event(stored)).state == stored.state
            )


@both
def test_events_and_projections_commit_together(ledger, monkeypatch):
    ledger.load_case("one-month", "bills")
    before, count = projections(ledger), ledger.event_count()
    with monkeypatch.context() as patch:
        patch.setattr(Projector, "write_totals", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            ledger.load_case("one-month")
    assert (projections(ledger), ledger.event_count()) == (before, count)


def test_one_ledger_never_writes_in_the_transaction_of_another(ledger, settled):
    ledger.store.database.create()
    count = settled.event_count()
    with settled.store.writing(), pytest.raises(RuntimeError, match="another ledger"):
        ledger.load_case("corrected-read")
    assert (settled.event_count(), ledger.event_count()) == (count, 0)


@both
def test_recorded_time_rises_even_if_the_clock_is_set_back(settled):
    sql(settled, "UPDATE commits SET recorded_at = recorded_at + 86400000000")
    settled.void.fact("bill", "0010001", "2023-07-10")
    times = [time for (time,) in sql(settled, "SELECT recorded_at FROM commits ORDER BY position")]
    assert times == sorted(set(times))


@both
def test_rebuild_makes_the_same_projections_from_the_events_alone(ledger):
    ledger.load_case("net-crediting")
    ledger.settle("2023-06-30")
    ledger.void.fact("bill", "0010001", "2023-02-10")
    ledger.void.fact("form", "ridge", "2022-10-01\tregular")
    ledger.settle()
    before = projections(ledger)
    for name in metadata.tables:
        sql(ledger, f"DROP TABLE {name}")
    with pytest.raises(RefusedError, match="`hostbank rebuild` restores"):
        ledger.report("balances")
    assert rebuild(ledger.store) == ledger.event_count()
    assert projections(ledger) == before


@pytest.mark.parametrize(
    ("backend", "damage", "fault"),
    [
        ("sqlite", "UPDATE events SET state = CAST(replace(state, 'tester', 'jester') AS BLOB) WHERE id = 7", "hash"),
        ("sqlite", "UPDATE events SET state = x'ff00' WHERE id = 7", "event 7 "),
        ("sqlite", "UPDATE events SET state = 'text' WHERE id = 7", "event 7 "),
        ("sqlite", "UPDATE events SET topic = 'account.unheard_of.v1' WHERE id = 7", "cannot be read as"),
        ("sqlite", "UPDATE events SET originator_id = 'account/1' WHERE id = 7", "another stream"),
        ("sqlite", "DELETE FROM events WHERE id = 7", "event 7 is missing"),
        ("sqlite", "INSERT INTO events VALUES (0, 'x', 1, 'x', x'00')", "event 0 lies before the first"),
        ("postgresql", "UPDATE events SET state = set_byte(state, 120, 33) WHERE id = 7", "hash"),
        ("postgresql", "DELETE FROM events WHERE id = 7", "event 7 is missing"),
    ],
    indirect=["backend"],
)
def test_verify_names_a_damaged_event_and_rebuild_refuses_it(unguarded, damage, fault):
    before = projections(unguarded)
    sql(unguarded, damage)
    assert fault in failures(unguarded)["hash chains"][0]
    with pytest.raises(RefusedError, match="left as they were"):
        rebuild(unguarded.store)
    assert projections(unguarded) == before


@both
def test_voiding_refuses_a_stream_with_a_damaged_event(unguarded):
    count = unguarded.event_count()
    sql(unguarded, "UPDATE events SET state = ? WHERE originator_id = 'account/0010001'", b"{}")
    with pytest.raises(RefusedError, match=r"an event of account/0010001 is damaged: .* Run `hostbank verify`"):
        unguarded.void.fact("bill", "0010001", "2023-07-10")
    assert unguarded.event_count() == count


@both
def test_verify_finds_an_event_hashed_again_by_its_successor(unguarded):
    event = next(event for event in stored_events(unguarded) if event["originator_id"] == "project/ridge")
    state = mapper.seal(json.dumps(event | {"actor": "someone else"}).encode())
    sql(unguarded, "UPDATE events SET state = ? WHERE id = ?", state, event["position"])
    assert "does not link" in failures(unguarded)["hash chains"][0]


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE entries SET amount = amount + 1 WHERE line = 0",
        "UPDATE facts SET day = '0001-01-01'",
        "ALTER TABLE feed DROP COLUMN cbc_cents",
        "DELETE FROM notices",
        "DROP TABLE grace",
        "DELETE FROM events WHERE id = (SELECT max(id) FROM events)",
    ],
)
@both
def test_verify_finds_projections_that_differ_from_a_rebuild(unguarded, damage):
    sql(unguarded, damage)
    assert "projections equal a rebuild" in failures(unguarded)
    rebuild(unguarded.store)
    assert "projections equal a rebuild" not in failures(unguarded)


@on_sqlite
def test_verify_finds_a_date_that_is_none(settled):
    sql(settled, "UPDATE facts SET day = 'never'")
    assert "projections equal a rebuild" in failures(settled)


def overpay(name, body):
    if name == "account.bill_settled.v1":
        body["postings"][0][5] += 100_000


def lose_a_cent(name, body):
    if name == "project.period_settled.v1":
        next(posting for posting in body["postings"] if posting[0] == "allocation")[5] -= 1


def raise_a_rate(name, body):
    if name == "utility.rate_filed.v1":
        body["value"] = "2"


def spoil_the_form(name, body):
    if name == "project.form_received.v1":
        body["shares"][0][1] = "33"


def move_a_tenure(name, body):
    if name == "project.roster_revised.v1":
        body["added"][0][2] = "2020-01-01"


@pytest.mark.parametrize(
    ("change", "check"),
    [
        (overpay, "no bank below zero"),
        (lose_a_cent, "entries balance"),
        (raise_a_rate, "decisions follow from the facts"),
        (spoil_the_form, "verdicts follow from the facts"),
        (move_a_tenure, "verdicts follow from the facts"),
    ],
)
@both
def test_verify_finds_a_history_forged_with_fresh_hashes(unguarded, change, check):
    forge(unguarded, change)
    found = failures(unguarded)
    assert check in found
    assert "hash chains" not in found


@both
def test_a_ledger_of_another_schema_is_refused(settled):
    sql(settled, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(RefusedError, match="is in format 9999, and this version reads up to format 1"):
        settled.settle()
