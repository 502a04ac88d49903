"""The `hostbank` command."""

import gc
import io
import sys
from typing import Annotated

import typer

from api.cli import (
    adjusting,
    auditing,
    demo,
    deriving,
    disputing,
    explaining,
    exporting,
    proving,
    recording,
    reporting,
    restating,
    serving,
    statements,
    voiding,
)
from api.cli.options import REFUSED, Db
from api.cli.terminal import complain

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(demo.demo)
app.command()(serving.init)
app.command()(serving.serve)
app.command("import")(recording.import_)
app.command()(recording.template)
app.command()(recording.settle)
app.command()(reporting.report)
app.command()(reporting.feed)
app.command()(auditing.history)
app.command()(auditing.diff)
app.command()(proving.verify)
app.command()(proving.checkpoint)
app.command()(proving.rebuild)
app.command()(restating.restate)
app.command()(exporting.restore)
app.add_typer(exporting.app, name="export")
app.add_typer(explaining.app, name="explain")
app.add_typer(deriving.app, name="derive")
app.add_typer(statements.app, name="statement")
app.add_typer(disputing.app, name="dispute")
app.add_typer(adjusting.app, name="adjust")
app.add_typer(voiding.app, name="void")
app.add_typer(serving.app, name="token")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hostbank {version('hostbank')}")
        raise typer.Exit


@app.callback()
def hostbank(
    db: Db = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """A credit ledger for New York's distributed-generation tariffs (RG&E and NYSEG).

    Start with `hostbank demo --serve`. With your own files: import, settle, report.

    \b
    Exit status:
      0  done
      1  done, and something needs a person
      2  nothing was recorded (bad file or usage)
    """


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(100_000, 100)  # a run makes millions of objects and few cycles
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    try:
        app(arguments, prog_name="hostbank")
    except Exception as error:
        from domain.submission import RefusedError

        if not isinstance(error, RefusedError):
            raise
        complain("error", error.problems)
        if len(error.problems) > 1 or error.problems[0].file:
            print("Nothing was recorded.", file=sys.stderr)
        raise SystemExit(REFUSED) from None
