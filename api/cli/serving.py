"""`hostbank init`, `hostbank serve` and `hostbank token`."""

import os
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import timedelta
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import Actor, Db, Number, actor_name, ledger_location, open_store
from api.cli.output import FormatOption, Output, emit
from api.cli.parsing import as_text
from api.cli.terminal import complain, say
from api.formats.cells import printable
from domain.words import counted

if TYPE_CHECKING:
    from socket import socket

    from ledger.store import Store

LOOPBACK, PORT = "127.0.0.1", 8000
Host = Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen. Beyond loopback, put TLS in front.")]

app = typer.Typer(no_args_is_help=True, help="Make, list and revoke tokens for the API and the console.")


class Role(StrEnum):
    auditor = "auditor"
    customer_service = "customer_service"
    billing = "billing"
    administrator = "administrator"


def _create_if_missing(store: "Store") -> None:
    if store.database.create():
        print(printable(f"Made an empty ledger at {store.database.name}."), file=sys.stderr)


def init(context: typer.Context, db: Db = None) -> None:
    """Make an empty ledger, or check an existing one's version."""
    with open_store(ledger_location(context, db)) as store:
        made = store.database.create()
        store.database.check()
    say(f"Made an empty ledger at {store.database.name}." if made else f"{store.database.name} is a ledger already.")


def serve_on(store: "Store", listener: "socket", greet: Callable[[str], None], log_requests: bool = True) -> None:
    """`greet` gets the server's address."""
    from ipaddress import ip_address

    from api import server

    application = server.create_app(store.database)
    host, port = listener.getsockname()[:2]
    if not ip_address(host).is_loopback:
        complain("warning", [f"{host} is open to the network, and tokens cross it in clear unless TLS is in front"])
    host = "localhost" if ip_address(host).is_unspecified else f"[{host}]" if ":" in host else host
    greet(f"http://{host}:{port}")
    sys.stdout.flush()
    with suppress(KeyboardInterrupt):
        server.run(application, listener, log_requests)


def serve(
    context: typer.Context,
    host: Host = LOOPBACK,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = PORT,
    db: Db = None,
) -> None:
    """Serve the HTTP API and the web console.

    Both need a token from `hostbank token create`. The log goes to standard error, as JSON lines. Creates the ledger if there is none.
    """  # noqa: E501
    from api.server import listen
    from ledger.service.tokens import any_good_token

    def greet(address: str) -> None:
        say(f"Serving {store.database.name} at {address}, with the API's reference at /docs. Ctrl+C stops it.")
        with store.database.reading() as connection:
            if not any_good_token(connection):
                say("Nobody can sign in yet: run `hostbank token create NAME --role administrator`.")

    with open_store(ledger_location(context, db)) as store, closing(listen(host, port)) as listener:
        _create_if_missing(store)
        serve_on(store, listener, greet)


def open_browser(address: str) -> None:
    """Only where a person sits at a screen."""
    import threading
    import webbrowser

    has_screen = sys.platform in ("darwin", "win32") or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    if has_screen and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()


@app.command()
def create(
    context: typer.Context,
    holder: Annotated[str, typer.Argument(callback=as_text, help="The person or system, as events will name them.")],
    role: Annotated[Role, typer.Option()],
    days: Annotated[int, typer.Option(min=1, max=3_650, help="Until it expires.")] = 90,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """Make a token, and print it this once. Only its hash is stored."""
    from ledger.service.tokens import make_token

    with open_store(ledger_location(context, db)) as store:
        _create_if_missing(store)
        with store.writing() as connection:
            made, secret = make_token(connection, holder, role.value, timedelta(days), actor_name(actor))
    print(secret)
    about = f"That is token {made.token}, for {made.holder} as {role.value}, good for {counted(days, 'day')}."
    print(printable(f"{about} It is not shown again."), file=sys.stderr)


@app.command("list")
def list_(context: typer.Context, format_: FormatOption = None, output: Output = None, db: Db = None) -> None:
    """Every token's number, holder, role and expiry."""
    from api.formats.tables import Table
    from ledger.service.tokens import COLUMNS, token_rows

    with open_store(ledger_location(context, db)) as store, store.database.reading() as connection:
        emit(Table("tokens", COLUMNS, token_rows(connection)), format_, output)


@app.command()
def revoke(context: typer.Context, number: Number, actor: Actor = None, db: Db = None) -> None:
    """Revoke a token, and end its sign-ins, at once."""
    from ledger.service.tokens import revoke_token

    with open_store(ledger_location(context, db)) as store, store.writing() as connection:
        holder = revoke_token(connection, number, actor_name(actor))
    say(f"Revoked token {number}, of {holder}.")
