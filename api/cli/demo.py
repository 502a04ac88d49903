"""`hostbank demo`."""

import os
import shlex
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import named_ledger, open_store
from api.cli.terminal import say, track

if TYPE_CHECKING:
    from ledger.store import Store

ACTOR = "demo"


def demo(
    context: typer.Context,
    folder: Annotated[Path, typer.Option(metavar="PATH", help="Where the files go.")] = Path("hostbank-demo"),
    db: Annotated[
        str | None,
        typer.Option("--db", metavar="PATH|URL", help="The ledger. Default: HOSTBANK_DB, else one in the folder."),
    ] = None,
) -> None:
    """Generate a sample, import it and settle it.

    Three made-up projects, 250 satellites and four years, written as ordinary input files. It never writes into a ledger that holds anything else.
    """  # noqa: E501
    from api.cli.recording import import_summary
    from api.sample.story import CORRECTION, sample_files
    from ledger.intake import record
    from ledger.settling import settle_all
    from readers import read_paths

    location = named_ledger(context, db) or str(folder / "hostbank.db")
    files = sample_files()
    steps = {"inputs": None, "corrections": CORRECTION}
    with open_store(location) as store:
        done = _steps_done(store, [[text for name, text in files.items() if name.startswith(step)] for step in steps])
        _write(folder, files)
        say(f"The demo's input files are in {folder}{os.sep}. Its data and its rates are made up.", "")
        for number, (step, reason) in enumerate(steps.items(), start=1):
            if number > done:
                paths = [folder / name for name in files if name.startswith(step)]
                say(import_summary(record(store, read_paths(paths, track=track), ACTOR, reason, track)))
            if number >= done:
                result = settle_all(store, ACTOR, track=track)
                say(f"Settled {result.settled:,} bills and restated {result.restated:,}.")
        _tell(store, location)


def _steps_done(store: "Store", steps: list[list[str]]) -> int:
    """How many of the demo's imports the ledger already has. Refuses a ledger that has anything else."""
    from hashlib import sha256

    from domain.submission import RefusedError
    from projections.import_view import holds_more_than_imports, imported_digests

    if not store.database.exists():
        return 0
    own = [{sha256(text.encode()).hexdigest() for text in texts} for texts in steps]
    with store.database.reading() as connection:
        imported = imported_digests(connection)
        if imported != own[: len(imported)] or holds_more_than_imports(connection):
            raise RefusedError(f"{store.database.path} holds more than the demo's data: name a new ledger with --db")
    return len(imported)


def _write(folder: Path, files: Mapping[str, str]) -> None:
    from domain.submission import RefusedError

    contents = {folder / name: text.encode() for name, text in files.items()}
    try:
        if edited := [path for path, content in contents.items() if path.exists() and path.read_bytes() != content]:
            raise RefusedError(f"{edited[0]} is not the demo's own file: move it, or name another --folder")
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{path.name}")  # so that a killed run leaves no half-written file
            draft.write_bytes(content)
            draft.replace(path)
    except OSError as error:
        raise RefusedError(f"cannot write to {folder}: {error.strerror}") from error


def _command() -> str:
    """As the user can type it: a virtual environment need not be on the PATH."""
    program, found = Path(sys.argv[0]), shutil.which("hostbank")
    if program.stem != "hostbank" or (found and Path(found).resolve() == program.resolve()):
        return "hostbank"
    return shlex.quote(str(program.relative_to(Path.cwd()) if program.is_relative_to(Path.cwd()) else program))


def _tell(store: "Store", location: str) -> None:
    from api.sample.story import CORRECTION
    from domain.money import money_text
    from projections.reports import REPORTS
    from projections.reports.base import Scope
    from projections.reports.money import totals

    with store.database.reading() as connection:
        scope = Scope(connection)
        books = totals(scope)
        rejections, forfeitures, bills = (list(REPORTS[n].rows(scope)) for n in ("rejections", "forfeitures", "bills"))
        closed = scope.view.closures({str(bill[0]) for bill in bills})
    adjusted = [bill for bill in bills if bill[-1]]
    parts = {
        "credit created": -books["value_stack"],
        "applied to bills": sum(books[book] for book in ("bill", "fees", "host_payment", "admin_fee")),
        "forfeited": books["forfeited"],
        "still banked": books["bank"] + books["host_bank"],
    }
    say("", *(f"  {label:17}{money_text(cents):>15}" for label, cents in parts.items()), "", "What happened:")
    for project, day, _, _, rule, reason in rejections:
        say(f"- {project}'s form of {day} was rejected: {reason} (Rule {rule}).")
    say(f"- {len(closed)} satellites closed their accounts, and what they had banked went back to their host.")
    say(f"- A correction ({CORRECTION}) changed the credit on {len(adjusted):,} bills.")
    for project, day, _, amount, rule in forfeitures:
        say(f"- {project} forfeited ${amount:,} on {day}, when a grace period ran out (Rule {rule}).")
    say("- One bad read is still in the ledger. docs/walkthrough.md follows the dispute that finds it.")
    command = f"  {_command()} --db {shlex.quote(location)}"
    say("", "Try next:", f"{command} report bills --account {adjusted[0][0]}")
    say(f"{command} explain forfeiture {forfeitures[0][0]}", f"{command} verify")
