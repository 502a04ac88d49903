"""The `--dry-run` option of `import`, `void`, `settle` and `restate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from api.cli.auditing import show_difference
from api.cli.options import text_option
from api.cli.output import Format
from api.formats.cells import printable

if TYPE_CHECKING:
    from ledger.desk.dry_run import DryRun

DryRunFlag = Annotated[bool, typer.Option("--dry-run", help="Show every figure that would change. Record nothing.")]
Only = Annotated[str | None, text_option("ACCOUNT|PROJECT", "With --dry-run: show only its changes.")]
PreviewFormat = Annotated[Format | None, typer.Option("--format", help="With --dry-run. Default: table.")]
PreviewOutput = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="With --dry-run.")]


class Preview(NamedTuple):
    wanted: bool
    only: str | None
    format_: Format | None
    output: Path | None

    def check(self, workers: int = 1, scheduler: str | None = None) -> bool:
        """Whether this is a dry run. Without the flag, its options must not let a change be recorded."""
        if not self.wanted and any(option is not None for option in self[1:]):
            raise typer.BadParameter("--only, --format and --output go with --dry-run")
        if self.wanted and (workers > 1 or scheduler is not None):
            raise typer.BadParameter("a dry run is one transaction, so it takes no --workers or --scheduler")
        return self.wanted

    def show(self, run: "DryRun[Any]", summary: str) -> None:
        show_difference(run.difference, self.format_, self.output)
        if run.after_pending:
            print("Other facts await `hostbank settle`. The figures before are as they will be then.", file=sys.stderr)
        print(printable(f"{summary} This was a dry run: nothing was recorded."), file=sys.stderr)
