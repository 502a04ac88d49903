"""Finding the files in paths, folders and archives."""

import gzip
import lzma
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from hashlib import sha256
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, cast
from zipfile import BadZipFile, ZipFile

from domain.submission import Problem, SourceFile
from readers import limits

# In a folder, a file with one of these endings is surely meant as input. Any other is tried, and may be passed over.
_DATA_ENDINGS = frozenset({".csv", ".tsv", ".zip", ".gz", ".xml", ".xls", ".xlsx", ".xlsm", ".ods"})
READ_ERRORS = (OSError, BadZipFile, EOFError, RuntimeError, ValueError, OverflowError, zlib.error, lzma.LZMAError)
ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class UnreadableError(Exception):
    """What is wrong with a file as a whole."""

    def __init__(
        self, cause: str, row: int | None = None, column: str | None = None, option: str | None = None
    ) -> None:
        super().__init__(cause)
        self.cause, self.row, self.column, self.option = cause, row, column, option

    def problem(self, file: str) -> Problem:
        return Problem(self.cause, file, self.row, self.column, self.option)


class NotInputError(UnreadableError):
    """It is none of our kinds, so a folder or a workbook may hold it for another reason."""


def too_many_rows() -> UnreadableError:
    return UnreadableError(f"it has more than {limits.MAX_ROWS:,} rows; split it")


def _check_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise ValueError(f"it is larger than {limits.size_text(limits.MAX_FILE_BYTES)}; split it")


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(2**20):
        _check_size(size := size + len(chunk))
        yield chunk


class InputFile(NamedTuple):
    name: str
    expected: bool  # named by the user, or by its ending
    open: Opener

    def chunks(self) -> Iterator[bytes]:
        with self.open() as stream:
            yield from _chunks(stream)

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def source(self) -> SourceFile:
        digest = sha256()
        for chunk in self.chunks():
            digest.update(chunk)
        return SourceFile(self.name, digest.hexdigest())


def cause_of(error: Exception) -> str:
    if isinstance(error, BadZipFile | gzip.BadGzipFile | EOFError | zlib.error | lzma.LZMAError):
        return f"the archive or workbook is damaged or cut off ({error})"
    return f"cannot be read: {error.strerror if isinstance(error, OSError) and error.strerror else error}"


def _hidden(parts: Sequence[str]) -> bool:
    return any(part.startswith((".", "~$")) or part in ("__MACOSX", "Thumbs.db", "desktop.ini") for part in parts)


def _printable(name: object) -> str:
    return str(name).encode("utf-8", "replace").decode()  # a file name need not be valid text


def _opener(path: Path) -> Opener:
    return lambda: path.open("rb")


@contextmanager
def _gunzipped(file: InputFile) -> Iterator[IO[bytes]]:
    with file.open() as packed, gzip.GzipFile(fileobj=packed, mode="rb") as stream:
        yield cast(IO[bytes], stream)


def find_files(paths: Sequence[Path]) -> Iterator[InputFile]:
    for path in paths:
        if not path.is_dir():
            yield InputFile(_printable(path), True, _opener(path))
            continue
        for child in sorted(path.rglob("*")):
            if child.is_file() and not _hidden(child.relative_to(path).parts):
                yield InputFile(_printable(child), child.suffix.lower() in _DATA_ENDINGS, _opener(child))


def uploaded_files(uploads: Iterable[tuple[str, bytes]]) -> Iterator[InputFile]:
    return (InputFile(name, True, partial(BytesIO, content)) for name, content in uploads)


class Unpacker:
    """Of one file, which may be an archive. Each file that it gives can be read until the next is asked for."""

    def __init__(self, problems: list[Problem]) -> None:
        self._problems = problems
        self._bytes = self._files = 0

    def _is_too_much(self) -> bool:
        return self._bytes > limits.MAX_ARCHIVE_BYTES or self._files > limits.MAX_ARCHIVE_FILES

    def _count(self, size: int, files: int, depth: int) -> None:
        self._bytes, self._files = self._bytes + size, self._files + files
        if depth >= limits.MAX_ARCHIVE_DEPTH:
            raise ValueError(f"it holds archives more than {limits.MAX_ARCHIVE_DEPTH} deep")
        if self._is_too_much():
            most = f"{limits.size_text(limits.MAX_ARCHIVE_BYTES)} or {limits.MAX_ARCHIVE_FILES:,} files"
            raise ValueError(f"it unpacks to more than {most}; split it")

    def unpack(self, file: InputFile, depth: int = 0) -> Iterator[InputFile]:
        with ExitStack() as held:
            try:
                file, members = self._open(file, depth, held)
            except READ_ERRORS as error:
                self._problems.append(Problem(cause_of(error), file.name))
                return
            if members is None:
                yield file
            for member in members or ():
                yield from self.unpack(member, depth + 1)
                if self._is_too_much():
                    return

    def _open(self, file: InputFile, depth: int, held: ExitStack) -> tuple[InputFile, list[InputFile] | None]:
        """The file, and its members if it is an archive."""
        with file.open() as stream:
            # A pipe can be read only once, and seeking in packed data means unpacking it again.
            if not stream.seekable() or (depth and file.head(4).startswith((ZIP, GZIP))):
                file = self._copied(file, stream, held)
            elif not depth:
                _check_size(stream.seek(0, 2))
        head = file.head(4)
        if head.startswith(GZIP):
            with _gunzipped(file) as stream:
                inner = self._copied(file, stream, held)
            with inner.open() as stream:
                self._count(stream.seek(0, 2), 1, depth)
            return file, [inner]
        if head != ZIP:
            return file, None
        archive = held.enter_context(ZipFile(held.enter_context(file.open())))
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        workbook = bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))
        self._count(sum(member.file_size for member in members), len(members), 0 if workbook else depth)
        _check_size(max((member.file_size for member in members), default=0))
        paths = ((member, PurePosixPath(member.filename)) for member in members if not member.filename.endswith("/"))
        return file, None if workbook else [
            InputFile(f"{file.name}/{path}", path.suffix.lower() in _DATA_ENDINGS, partial(archive.open, member))
            for member, path in paths
            if not _hidden([part for part in path.parts if part != ".."])
        ]

    def _copied(self, file: InputFile, stream: IO[bytes], held: ExitStack) -> InputFile:
        path = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="hostbank-")), "copy")
        with path.open("wb") as copy:
            copy.writelines(_chunks(stream))
        return file._replace(open=_opener(path))
