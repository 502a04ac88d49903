"""Outside files to facts. Nothing here raises on bad input: what is wrong is in the submission's `problems`."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from domain.submission import Problem, Submission
from readers.delimited import DelimitedTable, NotATableError
from readers.files import InputFile, find_files, uploaded_files
from readers.layouts import LAYOUTS

Track = Callable[[Iterable[InputFile], str, int], Iterable[InputFile]]


def read_paths(paths: Sequence[Path], account: str | None = None, track: Track | None = None) -> Submission:
    submission = Submission()
    return _read(list(find_files(paths, submission.problems)), submission, map(str, paths), account, track)


def read_uploads(
    uploads: Sequence[tuple[str, bytes]], account: str | None = None, track: Track | None = None
) -> Submission:
    """Each is a file's name and its content."""
    submission, names = Submission(), (name for name, _ in uploads)
    return _read(list(uploaded_files(uploads, submission.problems)), submission, names, account, track)


def _read(
    files: list[InputFile], submission: Submission, asked: Iterable[str], account: str | None, track: Track | None
) -> Submission:
    for file in track(files, "Reading", len(files)) if track else files:
        try:
            table = DelimitedTable(file, LAYOUTS, submission, {"account": account} if account else {})
        except NotATableError as error:
            if file.expected:
                submission.problems.append(Problem(error.cause, file.name, error.row, error.column, error.option))
            else:
                submission.warnings.append(Problem("passed over: it is not an input file", file.name))
            continue
        if table.source not in submission.files:
            submission.files.append(table.source)
            table.layout.read(table)
    if not submission.files and not submission.problems:
        submission.problems.append(Problem("no input file was found", ", ".join(asked)))
    return submission
