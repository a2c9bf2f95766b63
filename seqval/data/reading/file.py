"""The bytes of a data file: its digest, its compression, and its kind as its first bytes show it."""

import bz2
import gzip
import hashlib
import io
import lzma
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from seqval import limits
from seqval.errors import DataError
from seqval.plan.encoding import file_name

_COMPRESSIONS: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % size for size in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}


def unpacks_too_far(name: str, remedy: str) -> DataError:
    """The refusal of a small file that would fill the memory or the disk."""
    return DataError(
        f"{name} unpacks to more than {limits.MAX_UNPACKED:,} bytes, over {limits.MAX_PACKING} times its size, which "
        f"tables of data seldom do. If it is one, {remedy}."
    )


class DataFile:
    """A file that can be read more than once. A pipe is held in memory for that."""

    def __init__(self, path: Path) -> None:
        self.path, self.name, shown = path, file_name(path.name or path), file_name(path)
        try:
            self._status = path.stat()
            if stat.S_ISDIR(self._status.st_mode):
                raise DataError(f"{shown} is a folder. Name the data file inside it.")
            if not (stat.S_ISREG(self._status.st_mode) or stat.S_ISFIFO(self._status.st_mode)):
                raise DataError(f"{shown} is not a file.")
            self._piped = path.read_bytes() if stat.S_ISFIFO(self._status.st_mode) else None
            with self._raw() as raw:
                start = raw.read(16)
                raw.seek(0)
                self.sha256 = hashlib.file_digest(raw, "sha256").hexdigest()
        except OSError as error:
            hint = " If it is open in Excel, close it." if isinstance(error, PermissionError) else ""
            raise DataError(f"{shown} cannot be read: {error.strerror}.{hint}") from None
        self._unpack = next((way for marks, way in _COMPRESSIONS.items() if start.startswith(marks)), None)
        with self.open() as stream:
            self.head = stream.read(4096)
        if not self.head:
            raise DataError(f"{self.name} is empty.")
        if self._unpack:
            self._check_packing()

    @property
    def is_plain(self) -> bool:
        """Whether `path` holds the content as it is, for libraries that open files by name."""
        return self._piped is None and self._unpack is None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content, uncompressed."""
        with self._raw() as raw, self._unpacked(raw) as stream:
            yield stream

    @contextmanager
    def _unpacked(self, raw: IO[bytes]) -> Iterator[IO[bytes]]:
        try:
            with self._unpack(raw) if self._unpack else raw as stream:
                yield stream
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise DataError(f"{self.name} is damaged or cut short ({error}). Get a new copy.") from None

    def check_unchanged(self) -> None:
        """Refuse a file that was written to after its digest was taken."""
        if self._piped is not None:
            return
        try:
            now = self.path.stat()
            same = (now.st_size, now.st_mtime_ns) == (self._status.st_size, self._status.st_mtime_ns)
        except OSError:
            same = False
        if not same:
            raise DataError(
                f"{self.name} changed while it was read. Wait until it is written, and run again."
            )

    def _check_packing(self) -> None:
        """Unpack the first few megabytes, which is enough to tell an ordinary file."""
        size = 0
        with self._raw() as raw, self._unpacked(raw) as stream:
            while raw.tell() * limits.MAX_PACKING <= limits.MAX_UNPACKED and (part := stream.read(1 << 20)):
                if (size := size + len(part)) > limits.MAX_UNPACKED:
                    raise unpacks_too_far(self.name, "unpack it and name the unpacked file")

    def _raw(self) -> io.BytesIO | io.BufferedReader:
        return self.path.open("rb") if self._piped is None else io.BytesIO(self._piped)
