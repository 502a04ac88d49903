"""`hostbank export` and `hostbank restore`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from api.cli.options import Db, KnownAt, ledger_location, open_log, open_store, text_option
from api.cli.output import bytes_to, text_to
from api.cli.terminal import say, track
from domain.words import counted

app = typer.Typer(no_args_is_help=True, help="Write the events as an archive, or a Beancount journal.")

Target = Annotated[Path, typer.Argument(metavar="PATH", help="The file to write, or - for standard output.")]


def _done(path: Path, message: str) -> None:
    if str(path) == "-":
        print(message, file=sys.stderr)
    else:
        say(message)


@app.command()
def archive(context: typer.Context, path: Target, db: Db = None) -> None:
    """Every event, for backup or for moving the ledger.

    A PATH that ends in .gz is compressed. `hostbank restore` reads either.
    """
    import gzip
    from contextlib import nullcontext

    from ledger.audit.archive import write_archive

    with open_store(ledger_location(context, db)) as store:
        store.database.check()
        with bytes_to(path) as file:
            packed: Any = gzip.GzipFile("", "wb", 6, file, 0) if path.suffix.lower() == ".gz" else nullcontext(file)
            with packed as out:
                count = write_archive(store, out, track)
    _done(path, f"Archived {counted(count, 'event')}.")


@app.command()
def journal(
    context: typer.Context,
    path: Target,
    project: Annotated[str | None, text_option("ID", "Only this project.")] = None,
    known_at: KnownAt = None,
    db: Db = None,
) -> None:
    """Every entry as a Beancount journal, for `bean-check`.

    It asserts the exact balance of every bank at the end of every month.
    """
    from projections import beancount
    from projections.reports.base import Scope

    with open_log(ledger_location(context, db)) as log:
        scope = Scope(log.connection, project, known_at=known_at)
        with text_to(path) as out:
            out.writelines(f"{line}\n" for line in beancount.journal(scope))
    _done(path, "Wrote the journal. Beancount's `bean-check` checks it.")


def restore(
    context: typer.Context,
    path: Annotated[Path, typer.Argument(metavar="PATH", help="From `hostbank export archive`.")],
    db: Db = None,
) -> None:
    """Restore an archive into a new or empty ledger.

    The events keep their hashes and times, so checkpoints and feed cursors still hold.
    """
    from ledger.audit.archive import restore as restore_into

    with open_store(ledger_location(context, db)) as store:
        count = restore_into(store, path, track)
    say(f"Restored {counted(count, 'event')} into {store.database.name}.")
