"""Finding the files in paths, folders and ZIP archives."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple
from zipfile import BadZipFile, ZipFile

from domain.submission import Problem

MAX_FILE_BYTES = 2**29  # as read, or as unpacked: five times a month of reads for 2,000 projects
MAX_ARCHIVE_BYTES = 2**32
MAX_ARCHIVE_DEPTH = 3
# In a folder, a file with one of these endings is surely meant as input. Any other is tried, and may be passed over.
_DATA_ENDINGS = frozenset({".csv", ".tsv", ".zip", ".gz", ".xml", ".xls", ".xlsx", ".ods"})
READ_ERRORS = (OSError, BadZipFile, EOFError, RuntimeError, ValueError, zlib.error)


class InputFile(NamedTuple):
    name: str
    expected: bool  # named by the user, or by its ending
    open: Callable[[], IO[bytes]]

    def read(self) -> bytes:
        with self.open() as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise ValueError(f"it is larger than {MAX_FILE_BYTES // 2**20} MiB; split it")
        return content


def cause_of(error: Exception) -> str:
    return f"cannot be read: {error.strerror if isinstance(error, OSError) and error.strerror else error}"


def _hidden(parts: Sequence[str]) -> bool:
    return any(part.startswith((".", "~$")) or part in ("__MACOSX", "Thumbs.db", "desktop.ini") for part in parts)


def _name(path: Path) -> str:
    return str(path).encode("utf-8", "replace").decode()  # a file name need not be valid text


def _opener(path: Path) -> Callable[[], IO[bytes]]:
    return lambda: path.open("rb")


def find_files(paths: Sequence[Path], problems: list[Problem]) -> Iterator[InputFile]:
    for path in paths:
        if not path.is_dir():
            yield from _unpack(InputFile(_name(path), True, _opener(path)), problems, 1)
            continue
        for child in sorted(path.rglob("*")):
            if child.is_file() and not _hidden(child.relative_to(path).parts):
                file = InputFile(_name(child), child.suffix.lower() in _DATA_ENDINGS, _opener(child))
                yield from _unpack(file, problems, 1)


def uploaded_files(uploads: Iterable[tuple[str, bytes]], problems: list[Problem]) -> Iterator[InputFile]:
    for name, content in uploads:
        yield from _unpack(InputFile(name, True, partial(BytesIO, content)), problems, 1)


def _unpack(file: InputFile, problems: list[Problem], depth: int) -> Iterator[InputFile]:
    try:
        with file.open() as stream:
            if not stream.seekable():  # a pipe can be read only once
                file = file._replace(open=partial(BytesIO, stream.read(MAX_FILE_BYTES + 1)))
        with file.open() as stream:
            zipped = stream.read(4) == b"PK\x03\x04"
        archive = ZipFile(BytesIO(file.read())) if zipped else None
        if archive is None or {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook
            yield file
            return
        if depth > MAX_ARCHIVE_DEPTH or sum(member.file_size for member in archive.infolist()) > MAX_ARCHIVE_BYTES:
            raise ValueError(
                f"it is nested over {MAX_ARCHIVE_DEPTH} deep, or unpacks to over {MAX_ARCHIVE_BYTES // 2**30} GiB"
            )
    except READ_ERRORS as error:
        problems.append(Problem(cause_of(error), file.name))
        return
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        path = PurePosixPath(member.filename)
        if not member.is_dir() and not _hidden([part for part in path.parts if part != ".."]):
            inner = InputFile(
                f"{file.name}/{path}", path.suffix.lower() in _DATA_ENDINGS, partial(archive.open, member)
            )
            yield from _unpack(inner, problems, depth + 1)
