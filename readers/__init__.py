"""Outside files to facts."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from domain.submission import Problem, Submission
from readers.files import InputFile, find_files
from readers.layouts import LAYOUTS
from readers.table import NotATableError, Table


def read_paths(
    paths: Sequence[Path],
    account: str | None = None,
    track: Callable[[Iterable[InputFile], str, int], Iterable[InputFile]] = lambda files, _what, _total: files,
) -> Submission:
    """Never raises on bad input: what is wrong is in the submission's `problems`."""
    submission = Submission()
    files = list(find_files(paths, submission.problems))
    for file in track(files, "Reading", len(files)):
        try:
            table = Table(file, LAYOUTS, submission, {"account": account} if account else {})
        except NotATableError as error:
            if file.expected:
                submission.problems.append(Problem(error.cause, file.name, error.row, error.column))
            else:
                submission.warnings.append(Problem("passed over: it is not an input file", file.name))
            continue
        if table.source not in submission.files:
            submission.files.append(table.source)
            table.layout.read(table)
    if not submission.files and not submission.problems:
        submission.problems.append(Problem("no input file was found", ", ".join(map(str, paths))))
    return submission
