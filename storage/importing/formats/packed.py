"""Opens a user's file, unpacking it on the way if it is packed with zip, gzip, bzip2 or xz."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from calc.errors import InputError, suggest

ZIP_MAGIC = b"PK\x03\x04"
MAX_EXPANSION = 250  # real logs shrink 3 to 30 times, and an archive made to fill the disk 1000 times or more
_FREE_BYTES = 16 * 2**20  # up to here any expansion is harmless
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd")
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, UnicodeDecodeError)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".lvm", ".xlsx", ".xls", ".tdms", ".parquet")
_NO_TABLE = re.compile(r"__MACOSX/.*|(.*/)?(\.|readme|licen[cs]e)[^/]*", re.IGNORECASE)


def is_archive(head: bytes) -> bool:
    """Whether what was unpacked is packed again, or packed in a way that is not read."""
    return head.startswith((*_UNPACKERS, *_OTHER_ARCHIVES)) or head[257:263] in (b"ustar\0", b"ustar ")


def stem_of(path: Path) -> str:
    """The "run" of run.csv, and also of run.csv.gz."""
    return Path(path.stem).stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.stem


def check_expansion(name: object, packed: int, unpacked: int) -> None:
    if unpacked > _FREE_BYTES + MAX_EXPANSION * packed:
        raise InputError(
            f"{name}: expands to over {MAX_EXPANSION} times its size, which no log does; if you trust it, unpack it"
        )


@dataclass(frozen=True)
class InputFile:
    """A file on disk, or one member of a zip archive. As text it is its name in messages."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.path} ({self.member})" if self.member else str(self.path)

    @contextmanager
    def open(self) -> Iterator["UnpackedStream"]:
        with ExitStack() as stack:
            packed = stack.enter_context(_opened(self.path))
            yield stack.enter_context(UnpackedStream(self, packed, self._unpacked(packed, stack)))

    @contextmanager
    def open_seekable(self) -> Iterator[IO[bytes]]:
        """For formats that are not read from front to back. A packed one is unpacked into a temporary file."""
        with self.open() as stream:
            if not stream.is_packed:
                yield stream.on_disk
                return
            with tempfile.TemporaryFile() as copy:
                shutil.copyfileobj(stream, copy)
                copy.seek(0)
                yield copy

    def _unpacked(self, packed: IO[bytes], stack: ExitStack) -> IO[bytes]:
        if self.member:
            try:
                archive = stack.enter_context(zipfile.ZipFile(packed))
                entry = archive.getinfo(self.member)
                check_expansion(self, entry.compress_size, entry.file_size)
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise NotImplementedError("it is packed by an unusual method")
                return stack.enter_context(archive.open(self.member))
            except (*_DAMAGE, RuntimeError) as error:  # a RuntimeError asks for a password
                raise InputError(f"{self}: cannot be unpacked ({error}); unpack it with another program") from error
        head = packed.read(8)
        packed.seek(0)
        for magic, unpacker in _UNPACKERS.items():
            if head.startswith(magic):
                unpacked: IO[bytes] = stack.enter_context(unpacker(packed))
                return unpacked
        return packed


class UnpackedStream(io.BufferedIOBase):
    """The bytes of an input file. Reading raises InputError if they are damaged, or expand beyond reason."""

    def __init__(self, file: InputFile, on_disk: IO[bytes], unpacked: IO[bytes]) -> None:
        self.on_disk, self.is_packed = on_disk, unpacked is not on_disk
        self._file, self._unpacked = file, unpacked
        self._size = max(file.path.stat().st_size, 1)
        self._given = 0

    @property
    def share_read(self) -> float:
        return self.on_disk.tell() / self._size

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1, /) -> bytes:
        try:
            data = self._unpacked.read(-1 if size is None else size)
        except _DAMAGE as error:
            cause = "is cut off or damaged" if self.is_packed else "cannot be read"
            raise InputError(f"{self._file}: {cause} ({error})") from error
        self._given += len(data)
        check_expansion(self._file, self.on_disk.tell(), self._given)
        return data

    def read1(self, size: int = -1, /) -> bytes:
        return self.read(size)


def _opened(path: Path) -> IO[bytes]:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a plain file; name a file, or save it to one first")
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def files_in(path: Path, member: str | None) -> list[InputFile]:
    """The file itself. Of a zip archive, the `member` that is named, or else its tables by their names."""
    with _opened(path) as file:
        if file.read(len(ZIP_MAGIC)) != ZIP_MAGIC:
            return [InputFile(path)]
        try:
            with zipfile.ZipFile(file) as archive:
                names = [each.filename for each in archive.infolist() if not each.is_dir()]
        except (*_DAMAGE, NotImplementedError) as error:
            raise InputError(f"{path}: is not a whole xlsx workbook or zip archive ({error})") from error
    if "[Content_Types].xml" in names:
        return [InputFile(path)]
    if "content.xml" in names:
        raise InputError(f"{path}: is an OpenDocument file; save it as xlsx or CSV")
    return [InputFile(path, name) for name in _members(path, names, member)]


def _members(path: Path, names: list[str], wanted: str | None) -> list[str]:
    if wanted:
        named = [wanted] if wanted in names else [name for name in names if PurePosixPath(name).name == wanted]
        if not named:
            raise InputError(f"{path}: holds no file '{wanted}'; {suggest(wanted, names)}")
        return named
    others = [name for name in dict.fromkeys(names) if not _NO_TABLE.fullmatch(name)]
    tables = [name for name in others if name.lower().endswith(_TABLE_SUFFIXES)] or others
    if not tables:
        raise InputError(f"{path}: holds no table")
    return sorted(tables, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def only_file_in(path: Path, member: str | None) -> InputFile:
    files = files_in(path, member)
    if len(files) > 1:
        names = ", ".join(str(each.member) for each in files[:20])
        raise InputError(f"{path}: holds several tables; pick one with --member: {names}")
    return files[0]
