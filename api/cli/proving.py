"""`hostbank verify`, `hostbank checkpoint` and `hostbank rebuild`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from api.cli.options import NEEDS_A_PERSON, Actor, Db, Scheduler, Workers, actor_name, ledger_location, open_store
from api.cli.output import text_to
from api.cli.restating import tell_of
from api.cli.terminal import complain, say, track
from api.formats.cells import printable
from domain.words import counted


def _own_key() -> Path:
    return Path(os.environ.get("HOSTBANK_KEY") or Path(typer.get_app_dir("hostbank"), "checkpoint.key"))


def verify(
    context: typer.Context,
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also check that the history still begins as this one signed it."),
    ] = None,
    public_key: Annotated[
        str | None, typer.Option(metavar="HEX|FILE", help="Who should have signed it. Default: your own key, if any.")
    ] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    db: Db = None,
) -> None:
    """Prove the ledger from its events.

    Checks the hash chains, that every entry balances, that no bank is below zero, that the projections equal a rebuild, and that settling the facts again gives the recorded decisions. Writes nothing.
    """  # noqa: E501
    from ledger.audit import keys
    from ledger.audit.checkpoint import read_checkpoint
    from ledger.verifying import verify as prove
    from ledger.workers import crew_for

    if public_key is not None and checkpoint is None:
        raise typer.BadParameter("--public-key goes with --checkpoint")
    signed = read_checkpoint(checkpoint) if checkpoint else None
    trusted = None if public_key is None else keys.trusted_key(public_key)
    if signed and trusted is None and _own_key().exists():
        trusted = keys.public_hex(keys.private_key(_own_key()))
    with open_store(ledger_location(context, db)) as store, crew_for(store.database, workers, scheduler) as crew:
        result = prove(store, track, signed, trusted, crew)
    for check, faults in result.faults.items():
        say(f"{'FAILED' if faults else 'ok':6}  {check}", *(f"        {fault}" for fault in faults))
    if not result.passed:
        complain("error", ["the ledger does not verify"])
        raise typer.Exit(NEEDS_A_PERSON)
    say(f"Verified {counted(result.events, 'event')}.")
    if signed:
        statement = signed.statement
        say(f"The first {statement.events:,} are as {statement.signed_by} signed them at {statement.signed_at}.")
    if signed and trusted is None:
        complain("warning", [f"the signer's key, {signed.public_key}, was not checked: name it with --public-key"])
    if result.unsettled:
        say("Some facts or bills are not settled yet, so the figures may still change.")
    tell_of(result.corrections)


def checkpoint(
    context: typer.Context,
    path: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Default: standard output.")] = None,
    key: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The private key; made if missing. Default: HOSTBANK_KEY, else in your settings folder.",
        ),
    ] = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """Sign a statement of the ledger's head, to keep elsewhere.

    `hostbank verify --checkpoint FILE` then catches a rewritten history, a cut tail or a removed stream.
    """
    from domain.submission import RefusedError
    from ledger.audit import keys
    from ledger.audit.checkpoint import sign

    key = key or _own_key()
    if path and (path.resolve() == key.resolve() or (path.is_file() and path.stat().st_size)):
        raise RefusedError(f"{path} is taken: an earlier checkpoint is evidence, so name a new file")
    with open_store(ledger_location(context, db)) as store:
        store.database.check()
        if not key.exists():
            keys.make_key(key)
            print(
                printable(f"Made the signing key {key}. Keep it from whoever can write to the ledger."), file=sys.stderr
            )
        signed = sign(store, keys.private_key(key), actor_name(actor), track)
    with text_to(path) as out:
        out.write(signed.model_dump_json(indent=2) + "\n")
    summary = f"Signed {counted(signed.statement.events, 'event')} with the public key {signed.public_key}."
    print(summary, file=sys.stdout if path and str(path) != "-" else sys.stderr)


def rebuild(context: typer.Context, workers: Workers = 1, scheduler: Scheduler = None, db: Db = None) -> None:
    """Rebuild the projections from the events alone."""
    from ledger.replay import rebuild as replay
    from ledger.workers import crew_for

    with open_store(ledger_location(context, db)) as store, crew_for(store.database, workers, scheduler) as crew:
        say(f"Rebuilt the projections from {counted(replay(store, track, crew), 'event')}.")
