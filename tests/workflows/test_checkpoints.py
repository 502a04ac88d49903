"""Checkpoints catch what a hash chain alone cannot."""

import json
import stat
from hashlib import sha256

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from ledger.replay import rebuild
from tests.databases import on_sqlite
from tests.tampering import failures, forge, sql, stored_events, unguard


@pytest.fixture
def signed(hostbank, unchecked, tmp_path, monkeypatch):
    """A ledger of some hundreds of events without its guards, and a function that verifies it against a checkpoint."""
    monkeypatch.setenv("HOSTBANK_DB", unchecked.location)
    unchecked.load(accounts="account,name,utility,service_class\n0076,First,RGE,SC1")
    unchecked.load_case("net-crediting")
    unchecked.settle()
    unchecked.load(accounts="account,name,utility,service_class\n0077,Last,RGE,SC1")
    assert hostbank("checkpoint", "head.json").status == 0
    unguard(unchecked)
    return lambda *options: hostbank("verify", "--checkpoint", "head.json", *options)


def test_a_checkpoint_is_small_can_be_checked_without_us_and_holds_as_the_ledger_grows(signed, unchecked, tmp_path):
    text = (tmp_path / "head.json").read_text()
    checkpoint = json.loads(text)
    statement = checkpoint["statement"]
    signed_bytes = json.dumps(statement, sort_keys=True, separators=(",", ":")).encode()
    Ed25519PublicKey.from_public_bytes(bytes.fromhex(checkpoint["public_key"])).verify(
        bytes.fromhex(checkpoint["signature"]), signed_bytes
    )
    hashes = [json.loads(state)["sha256"] for (state,) in sql(unchecked, "SELECT state FROM events ORDER BY id")]
    assert (statement["events"], statement["digest"]) == (
        len(hashes),
        sha256("".join(f"{h}\n" for h in hashes).encode()).hexdigest(),
    )
    assert len(text) < 5_000
    assert stat.S_IMODE((tmp_path / "keys/checkpoint.key").stat().st_mode) == 0o600

    unchecked.void.fact("bill", "0010001", "2023-02-10")
    unchecked.settle()
    assert (signed().status, signed().err) == (0, "")


def test_a_history_rewritten_with_fresh_hashes_is_caught_at_its_event(signed, unchecked):
    def rename(name, body):
        if name == "account.described.v1" and body["account"] == "0010002":
            body["name"] = "Someone Else"

    forge(unchecked, rename)
    assert failures(unchecked) == {}
    (position,) = (
        event["position"] for event in stored_events(unchecked) if event["body"].get("name") == "Someone Else"
    )
    run = signed()
    assert (run.status, f"event {position} is not the one that was signed" in run.out) == (1, True)


def test_many_rewritten_events_are_narrowed_to_a_stretch(signed, unchecked):
    forge(unchecked, lambda name, body: body.update(name="x") if name == "account.described.v1" else None)
    assert "several of events 1 to " in signed().out


def test_a_cut_tail_is_caught(signed, unchecked):
    last = unchecked.event_count()
    sql(unchecked, "DELETE FROM events WHERE id >= ?", last - 1)
    rebuild(unchecked.store)
    assert failures(unchecked) == {}
    run = signed()
    assert (run.status, f"events {last - 1} to {last} are gone" in run.out) == (1, True)
    unchecked.load(accounts="account,name,utility,service_class\n0078,Filler,RGE,SC1")
    assert signed().status == 1


def test_a_removed_stream_is_caught_with_or_without_renumbering(signed, unchecked):
    ((position,),) = sql(unchecked, "SELECT id FROM events WHERE originator_id = 'account/0076'")
    sql(unchecked, "DELETE FROM events WHERE id = ?", position)
    assert f"event {position} was signed, and is missing" in signed().out
    for event in stored_events(unchecked)[position - 1 :]:
        state = json.dumps({"event": event | {"position": event["position"] - 1}}).encode()
        sql(unchecked, "UPDATE events SET id = id - 1, state = ? WHERE id = ?", state, event["position"])
    forge(unchecked, lambda *_: None)
    run = signed()
    assert (run.status, "ok      hash chains" in run.out, "FAILED  history matches the checkpoint" in run.out) == (
        1,
        True,
        True,
    )


@pytest.mark.parametrize(
    "damage", ["state = x'ff00'", "state = 12", "state = CAST(x'ff' AS TEXT)", "topic = CAST(x'ff' AS TEXT)"]
)
@on_sqlite
def test_an_event_that_no_longer_decodes_is_named(signed, hostbank, unchecked, damage):
    sql(unchecked, f"UPDATE events SET {damage} WHERE id = 40")
    for run in (signed(), hostbank("verify")):
        assert (run.status, "event 40 " in run.out) == (1, True)
    assert "event 40 " in hostbank("checkpoint", "later.json").err
    assert "event 40 " in hostbank("export", "archive", "later.jsonl").err


def test_a_forgery_that_breaks_settlement_itself_fails_without_a_crash(hostbank, signed, unchecked):
    forge(unchecked, lambda name, body: body.update(host_account="nobody") if name == "project.described.v1" else None)
    assert hostbank("verify").status == 1


def test_an_altered_checkpoint_or_another_signer_fails(signed, hostbank, tmp_path, monkeypatch):
    genuine = (tmp_path / "head.json").read_text()
    (tmp_path / "head.json").write_text(genuine.replace('"tester"', '"someone"'))
    assert (signed().status, "has been altered" in signed().out) == (1, True)

    forged = hostbank("checkpoint", "--key", "forger.key")
    (tmp_path / "head.json").write_text(forged.out, encoding="utf-16")  # as PowerShell redirects it
    assert "it was signed by the key" in signed().out
    assert signed("--public-key", json.loads(forged.out)["public_key"]).status == 0
    monkeypatch.setenv("HOSTBANK_KEY", "none.key")
    assert (signed().status, "was not checked" in signed().err) == (0, True)
    assert signed("--public-key", json.loads(genuine)["public_key"]).status == 1


def test_what_is_not_a_checkpoint_or_a_key_is_refused_and_no_checkpoint_is_written_over(signed, hostbank, tmp_path):
    assert "is taken" in hostbank("checkpoint", "head.json").err
    assert "not an Ed25519 private key" in hostbank("checkpoint", "--key", "head.json").err
    assert "not an Ed25519 public key" in signed("--public-key", "head.json").err
    for content, message in ((b"\xff\x00\x01", "not JSON"), (b"{}", "statement: Field required")):
        (tmp_path / "head.json").write_bytes(content)
        assert (signed().status, message in signed().err) == (2, True)
