"""Outside files to facts. What is wrong with a file is in the submission's `problems`, and is not raised."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from domain.submission import Problem, SourceFile, Submission
from readers import delimited, green_button, workbooks
from readers.disk_shelf import DiskShelf
from readers.files import (
    READ_ERRORS,
    InputFile,
    NotInputError,
    Unpacker,
    UnreadableError,
    cause_of,
    find_files,
    uploaded_files,
)
from readers.grid import Grid
from readers.headed import HeadedTable
from readers.header import EMPTY, find_header
from readers.hints import Hints
from readers.layouts import FILE_LAYOUTS

Track = Callable[[Iterable[InputFile], str, int], Iterable[InputFile]]
NO_HINTS = Hints()


def read_paths(paths: Sequence[Path], hints: Hints = NO_HINTS, track: Track | None = None) -> Submission:
    return _read(list(find_files(paths)), map(str, paths), hints, track)


def read_uploads(
    uploads: Sequence[tuple[str, bytes]], hints: Hints = NO_HINTS, track: Track | None = None
) -> Submission:
    """Each is a file's name and its content."""
    return _read(list(uploaded_files(uploads)), (name for name, _ in uploads), hints, track)


def _read(found: list[InputFile], asked: Iterable[str], hints: Hints, track: Track | None) -> Submission:
    submission = Submission(DiskShelf)
    submission.stand_in, submission.meters = hints.account, frozenset(hints.meter)
    outer = track(found, "Reading", len(found)) if track else found
    for file in (inner for each in outer for inner in Unpacker(submission.problems).unpack(each)):
        try:
            _read_file(file, submission, hints)
        except UnreadableError as error:
            if file.expected or not isinstance(error, NotInputError):
                submission.problems.append(error.problem(file.name))
            else:
                submission.warnings.append(Problem("passed over: it is not an input file", file.name))
        except READ_ERRORS as error:
            submission.problems.append(Problem(cause_of(error), file.name))
    if not submission.files and not submission.problems:
        submission.problems.append(Problem("no input file was found", ", ".join(asked)))
    return submission


def _read_file(file: InputFile, submission: Submission, hints: Hints) -> None:
    source, head = file.source(), file.head(1024)
    if source in submission.files:
        return
    if workbooks.is_workbook(head):
        _read_workbook(file, source, submission, hints)
    elif head.decode(delimited.marked_encoding(head) or "ascii", "ignore").lstrip().startswith("<"):
        green_button.read(file, source, submission, hints)
    else:
        encoding = delimited.encoding_of(file, hints.encoding)
        grids = [delimited.TextGrid(file, encoding, delimiter) for delimiter in delimited.DELIMITERS]
        grids[0].check_length()
        _read_table(grids, source, submission, hints)
        if encoding == delimited.ASSUMED and not hints.encoding:
            cause = "it is not UTF-8, and was read as Windows-1252; check accented names"
            submission.warnings.append(Problem(cause, file.name, option="encoding"))


def _read_table(grids: Sequence[Grid], source: SourceFile, submission: Submission, hints: Hints) -> None:
    table = HeadedTable(find_header(grids, FILE_LAYOUTS), source, submission, hints)
    submission.files[source] = None
    table.layout.read(table)


def _read_workbook(file: InputFile, source: SourceFile, submission: Submission, hints: Hints) -> None:
    """Each sheet is a file of its own. Those that hold something else, such as instructions, are passed over."""
    passed_over, tables, error = [], 0, NotInputError(EMPTY)
    for sheet in workbooks.sheets(file):
        own = source._replace(name=f"{source.name}[{sheet.name}]")
        try:
            if sheet.hidden:
                raise NotInputError("it is hidden")
            _read_table([sheet.grid], own, submission, hints)
            tables += 1
        except NotInputError as found:
            if found.cause != EMPTY:
                error = found
                why = "it is hidden" if sheet.hidden else "it is not an input table"
                passed_over.append(Problem(f"passed over: {why}", own.name))
        except UnreadableError as found:
            submission.problems.append(found.problem(own.name))
            tables += 1
    if not tables:
        raise error
    submission.warnings += passed_over
