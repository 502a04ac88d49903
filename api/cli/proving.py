"""`hostbank verify` and `hostbank rebuild`."""

import typer

from api.cli.options import NEEDS_A_PERSON, Db, ledger_location, open_store
from api.cli.terminal import complain, counted, say, track


def verify(context: typer.Context, db: Db = None) -> None:
    """Prove the ledger from its events.

    Checks the hash chains, that every entry balances, that no bank is below zero, that the projections equal a rebuild, and that settling the facts again gives the recorded decisions. Writes nothing.
    """  # noqa: E501
    from ledger.verifying import verify as prove

    with open_store(ledger_location(context, db)) as store:
        result = prove(store, track)
    for check, faults in result.faults.items():
        say(f"{'FAILED' if faults else 'ok':6}  {check}", *(f"        {fault}" for fault in faults))
    if not result.passed:
        complain("error", ["the ledger does not verify"])
        raise typer.Exit(NEEDS_A_PERSON)
    say(f"Verified {counted(result.events, 'event')}.")
    if result.unsettled:
        say("Some facts or bills are not settled yet, so the figures may still change.")


def rebuild(context: typer.Context, db: Db = None) -> None:
    """Drop the projections and rebuild them from the events alone."""
    from ledger.replay import rebuild as replay

    with open_store(ledger_location(context, db)) as store:
        say(f"Rebuilt the projections from {counted(replay(store, track), 'event')}.")
