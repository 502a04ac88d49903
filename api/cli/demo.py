"""`hostbank demo`."""

import os
import shlex
import shutil
import sys
from collections.abc import Mapping
from contextlib import closing, suppress
from datetime import timedelta
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import named_ledger, open_store
from api.cli.serving import LOOPBACK, PORT, open_browser, serve_on
from api.cli.terminal import say, track

if TYPE_CHECKING:
    from socket import socket

    from ledger.service.tokens import Role
    from ledger.store import Store

ACTOR = "demo"
_PEOPLE: tuple[tuple[str, "Role"], ...] = (
    ("Demo administrator", "administrator"),
    ("Demo desk", "customer_service"),
    ("Demo auditor", "auditor"),
    ("Demo billing", "billing"),
)


def demo(
    context: typer.Context,
    folder: Annotated[Path, typer.Option(metavar="PATH", help="Where the files go.")] = Path("hostbank-demo"),
    serve: Annotated[bool, typer.Option("--serve", help="Then open the web console on it, signed in.")] = False,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help=f"With --serve. Default: {PORT}, or any if that is taken.")
    ] = None,
    db: Annotated[
        str | None,
        typer.Option("--db", metavar="PATH|URL", help="The ledger. Default: HOSTBANK_DB, else one in the folder."),
    ] = None,
) -> None:
    """Generate a sample, import it and settle it.

    Three made-up projects, 250 satellites and four years, written as ordinary input files. It never writes into a ledger that holds anything else.
    """  # noqa: E501
    if port is not None and not serve:
        raise typer.BadParameter("--port goes with --serve")
    location = named_ledger(context, db) or str(folder / "hostbank.db")
    with open_store(location) as store:
        if not serve:
            _load(store, folder)
            _tell(store)
            return
        with closing(_listen(port)) as listener:
            _load(store, folder, may_be_used=True)
            serve_on(store, listener, partial(_invite, store, folder), log_requests=False)


def _load(store: "Store", folder: Path, may_be_used: bool = False) -> None:
    """With `may_be_used`, a demo ledger that has been worked on since is left as it is."""
    from api.cli.recording import import_summary
    from api.sample.story import CORRECTION, sample_files
    from ledger.intake import record
    from ledger.settling import settle_all
    from readers import read_paths

    files = sample_files()
    steps = {"inputs": None, "corrections": CORRECTION}
    texts = [[text for name, text in files.items() if name.startswith(step)] for step in steps]
    done, used = _steps_done(store, texts, may_be_used)
    _write(folder, files)
    say(f"The demo's input files are in {folder}{os.sep}. Its data and its rates are made up.", "")
    for number, (step, reason) in enumerate(steps.items(), start=1):
        if number > done:
            paths = [folder / name for name in files if name.startswith(step)]
            say(import_summary(record(store, read_paths(paths, track=track), ACTOR, reason, track)))
        if number >= done and not used:
            result = settle_all(store, ACTOR, track=track)
            say(f"Settled {result.settled:,} bills and restated {result.restated:,}.")


def _steps_done(store: "Store", steps: list[list[str]], may_be_used: bool) -> tuple[int, bool]:
    """How many of the demo's imports the ledger has, and whether it has more. Refuses any other ledger."""
    from hashlib import sha256

    from domain.submission import RefusedError
    from projections.import_view import holds_more_than_imports, imported_digests

    if not store.database.exists():
        return 0, False
    own = [{sha256(text.encode()).hexdigest() for text in texts} for texts in steps]
    with store.database.reading() as connection:
        imported = imported_digests(connection)
        used = imported != own[: len(imported)] or holds_more_than_imports(connection)
    if used and not (may_be_used and imported[: len(own)] == own):
        raise RefusedError(f"{store.database.name} holds more than the demo's data: name a new ledger with --db")
    return len(imported), used


def _listen(port: int | None) -> "socket":
    from api.server import listen
    from domain.submission import RefusedError

    if port is None:
        with suppress(RefusedError):
            return listen(LOOPBACK, PORT)
    return listen(LOOPBACK, port or 0)


def _invite(store: "Store", folder: Path, address: str) -> None:
    """New tokens each time, good for a day, so that the demo has no standing credential."""
    from ledger.service import tokens

    with store.writing() as connection:
        made = [tokens.make_token(connection, holder, role, timedelta(days=1), ACTOR) for holder, role in _PEOPLE]
        link = f"{address}/sign-in/{tokens.sign_in(connection, made[0][0], 'link')}"
    say("", "Open the console, signed in (the link works once):", f"  {link}", "")
    say(f"To sign in as someone else at {address}, or to call the API ({address}/docs):")
    say(*(f"  {caller.holder:18}  {secret}" for caller, secret in made), "")
    say("Try this: search for Household 2, dispute its bill to 2024-03-20, and correct that with")
    say(f"{(folder / 'meter-shop' / 'reads.csv').resolve()}", "", "Ctrl+C stops the server.")
    open_browser(link)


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


def _tell(store: "Store") -> None:
    from api.sample.story import CORRECTION
    from domain.money import money_text
    from projections.reports import REPORTS
    from projections.reports.base import Scope
    from projections.reports.money import totals

    with store.database.reading() as connection:
        scope = Scope(connection)
        books = totals(scope)
        rejections, forfeitures, bills = (
            list(REPORTS[n].records(scope)) for n in ("rejections", "forfeitures", "bills")
        )
        closed = scope.view.closures({bill["account"] for bill in bills})
    adjusted = [bill["account"] for bill in bills if bill["adjusted_by"]]
    parts = {
        "credit created": -books["value_stack"],
        "applied to bills": sum(books[book] for book in ("bill", "fees", "host_payment", "admin_fee")),
        "forfeited": books["forfeited"],
        "still banked": books["bank"] + books["host_bank"],
    }
    say("", *(f"  {label:17}{money_text(cents):>15}" for label, cents in parts.items()), "", "What happened:")
    for project, day, rule, reason in map(itemgetter("project", "received_on", "rule", "reason"), rejections):
        say(f"- {project}'s form of {day} was rejected: {reason} (Rule {rule}).")
    say(f"- {len(closed)} satellites closed their accounts, and what they had banked went back to their host.")
    say(f"- A correction ({CORRECTION}) changed the credit on {len(adjusted):,} bills.")
    for project, day, amount, rule in map(itemgetter("project", "date", "amount", "rule"), forfeitures):
        say(f"- {project} forfeited ${amount:,} on {day}, when a grace period ran out (Rule {rule}).")
    say("- One bad read is still in the ledger. docs/walkthrough.md follows the dispute that finds it.")
    command = f"  {_command()} --db {shlex.quote(store.database.name)}"
    say("", "Try next:", f"{command} report bills --account {adjusted[0]}")
    say(f"{command} explain forfeiture {forfeitures[0]['project']}", f"{command} verify")
