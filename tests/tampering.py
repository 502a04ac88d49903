"""Reaching under a ledger, as someone with its database could."""

import json
import sqlite3
from contextlib import closing

import psycopg

from ledger import mapper
from ledger.replay import rebuild
from projections.tables import metadata


def sql(ledger, statement, *parameters):
    if "://" in ledger.location:
        with psycopg.connect(ledger.location) as connection:
            cursor = connection.execute(statement.replace("?", "%s"), parameters or None)
            return cursor.fetchall() if cursor.description else []
    with closing(sqlite3.connect(ledger.location)) as connection, connection:
        return connection.execute(statement, parameters).fetchall()


def unguard(ledger):
    triggers = ["events_no_update", "events_no_delete", "events_no_replace"]
    for trigger in ["events_stand ON events"] if "://" in ledger.location else triggers:
        sql(ledger, f"DROP TRIGGER {trigger}")


def stored_events(ledger):
    return [json.loads(state)["event"] for (state,) in sql(ledger, "SELECT state FROM events ORDER BY id")]


def projections(ledger):
    return {name: sorted(sql(ledger, f"SELECT * FROM {name}"), key=repr) for name in metadata.tables}


def failures(ledger):
    return {check: faults for check, faults in ledger.verify().faults.items() if faults}


def forge(ledger, change):
    """Rewrite history as someone with the database would: change events, hash again, and rebuild."""
    heads = {}
    for event in stored_events(ledger):
        change(event["name"], event["body"])
        event["previous_hash"] = heads.get(event["originator_id"], "")
        state = mapper.seal(json.dumps(event, separators=(",", ":"), ensure_ascii=False).encode())
        heads[event["originator_id"]] = mapper.stored_hash(state)
        sql(ledger, "UPDATE events SET state = ? WHERE id = ?", state, event["position"])
    rebuild(ledger.store)
