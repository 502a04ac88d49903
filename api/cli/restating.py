"""`hostbank restate`, and the notice that tells an operator of it."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import typer

from api.cli.options import (
    NEEDS_A_PERSON,
    Actor,
    Db,
    Scheduler,
    Workers,
    actor_name,
    ledger_location,
    open_store,
    text_option,
)
from api.cli.previewing import DryRunFlag, Only, Preview, PreviewFormat, PreviewOutput
from api.cli.terminal import say, track
from domain.words import counted


def tell_of(corrections: Sequence[str]) -> None:
    if corrections:
        say(
            "The ledger follows calculations that this version corrects:",
            *(f"  {correction}" for correction in corrections),
            "Its decisions stand until you run `hostbank restate`. With --dry-run, that shows what would change.",
        )


def restate(
    context: typer.Context,
    reason: Annotated[str | None, text_option("TEXT", "Why. It is recorded. A dry run needs none.")] = None,
    dry_run: DryRunFlag = False,
    only: Only = None,
    format_: PreviewFormat = None,
    output: PreviewOutput = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """Adopt this version's corrected calculations.

    Settles every settled bill again, and posts the differences. It cannot be undone. Late and corrected facts need only `hostbank settle`.
    """  # noqa: E501
    from domain.editions import newest
    from domain.submission import bad_option
    from ledger.desk.dry_run import try_recording
    from ledger.editions import awaiting, restate_all
    from ledger.workers import crew_for

    previewing = (preview := Preview(dry_run, only, format_, output)).check(workers, scheduler)
    with open_store(ledger_location(context, db)) as store:
        if not awaiting(store):
            say(f"Nothing to restate: the ledger follows edition {newest()} of the calculations, which is the newest.")
            return
        if reason is None and not previewing:
            raise bad_option("reason", "say why the ledger is restated")
        act = partial(
            restate_all, actor=actor_name(actor), reason="a dry run" if reason is None else reason, track=track
        )
        if previewing:
            run = try_recording(store, actor_name(actor), act, only, track)
            preview.show(run, f"Edition {newest()} would restate {counted(run.result.restated, 'bill')}.")
            return
        with crew_for(store.database, workers, scheduler) as crew:
            result = act(store, crew=crew)
    say(f"Adopted edition {newest()} of the calculations, and restated {counted(result.restated, 'bill')}.")
    if result.programs_restated:
        say(f"Other programs: restated {result.programs_restated:,}.")
    if result.raised.total():
        say("It raised exceptions. `hostbank report exceptions` says what to do.")
        raise typer.Exit(NEEDS_A_PERSON)
