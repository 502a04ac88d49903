"""Where a command's result goes, and in which format."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from io import TextIOWrapper
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, TextIO, TypeVar

import typer

if TYPE_CHECKING:
    from api.formats.tables import Table

F = TypeVar("F", bound=StrEnum)


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"


_DOCUMENTS = ("csv", "docx", "html", "ods", "pdf", "xls", "xlsx")  # endings that plain text must not get
FORMAT_HELP = "Default: table, or by --output's ending."
FormatOption = Annotated[Format | None, typer.Option("--format", help=FORMAT_HELP)]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to a file.")]


def chosen(format_: F | None, output: Path | None, default: F) -> F:
    ending = output.suffix.lower().removeprefix(".") if output else ""
    known = type(default).__members__
    if format_ is None and ending in _DOCUMENTS and ending not in known:
        raise typer.BadParameter(f"--output: this command writes no .{ending} file, only {', '.join(known)}")
    return format_ or known.get("html" if ending == "htm" else ending, default)


@contextmanager
def _standard_output() -> Iterator[TextIO]:
    try:
        yield sys.stdout
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit from None


@contextmanager
def bytes_to(path: Path | None) -> Iterator[IO[bytes]]:
    """Standard output, or a file that takes its name only once it is whole."""
    from domain.submission import RefusedError

    if path is None or str(path) == "-":
        with _standard_output() as out:
            yield out.buffer
        return
    draft = None
    try:
        if path.is_file() and _is_database(path):
            raise RefusedError(f"{path} is a database, perhaps the ledger itself, and is not written over")
        if path.is_file() or not path.exists():  # a pipe or a device cannot be replaced
            path = path.resolve()
            draft = path.with_name(f".{path.name}.{os.getpid()}.part")
        with (draft or path).open("wb") as file:
            yield file
            file.flush()
            if draft:
                os.fsync(file.fileno())
        if draft:
            draft.replace(path)
    except OSError as error:
        raise RefusedError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if draft and draft.exists():
            draft.unlink()


def _is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0" or path.name.endswith((".db-wal", ".db-shm"))


@contextmanager
def text_to(path: Path | None) -> Iterator[TextIO]:
    if path is None or str(path) == "-":
        with _standard_output() as out:
            yield out
        return
    with bytes_to(path) as file:
        text = TextIOWrapper(file, encoding="utf-8", newline="")
        try:
            yield text
        finally:
            text.detach()


def emit_workbook(make: Callable[[], bytes], output: Path | None) -> None:
    from domain.submission import RefusedError

    if output is None and sys.stdout.isatty():
        raise RefusedError("a workbook cannot be shown in a terminal: add --output FILE")
    content = make()
    with bytes_to(output) as file:
        file.write(content)


def emit(
    table: "Table", format_: Format | None, output: Path | None, as_text: Callable[[TextIO], None] | None = None
) -> None:
    """`as_text` takes the place of the plain table."""
    from api.formats import tables

    format_ = chosen(format_, output, Format.table)
    if format_ is Format.xlsx:
        emit_workbook(lambda: tables.workbook(table), output)
        return
    writers = {Format.table: tables.write_text, Format.csv: tables.write_csv, Format.json: tables.write_json}
    with text_to(output) as out:
        if as_text and format_ is Format.table:
            as_text(out)
        else:
            writers[format_](table, out)
