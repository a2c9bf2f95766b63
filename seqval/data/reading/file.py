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

from seqval.errors import DataError

_COMPRESSIONS: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % size for size in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}


class DataFile:
    """A file that can be read more than once. A pipe is held in memory for that."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.name or str(path)
        try:
            self._status = path.stat()
            if stat.S_ISDIR(self._status.st_mode):
                raise DataError(f"{path} is a folder. Name the data file inside it.")
            if not (stat.S_ISREG(self._status.st_mode) or stat.S_ISFIFO(self._status.st_mode)):
                raise DataError(f"{path} is not a file.")
            self._piped = path.read_bytes() if stat.S_ISFIFO(self._status.st_mode) else None
            with self._raw() as raw:
                start = raw.read(16)
                raw.seek(0)
                self.sha256 = hashlib.file_digest(raw, "sha256").hexdigest()
        except OSError as error:
            hint = " If it is open in Excel, close it." if isinstance(error, PermissionError) else ""
            raise DataError(f"{path} cannot be read: {error.strerror}.{hint}") from None
        self._unpack = next((way for marks, way in _COMPRESSIONS.items() if start.startswith(marks)), None)
        with self.open() as stream:
            self.head = stream.read(4096)
        if not self.head:
            raise DataError(f"{self.name} is empty.")

    @property
    def is_plain(self) -> bool:
        """Whether `path` holds the content as it is, for libraries that open files by name."""
        return self._piped is None and self._unpack is None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content, uncompressed."""
        try:
            with self._raw() as raw, self._unpack(raw) if self._unpack else raw as stream:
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

    def _raw(self) -> io.BytesIO | io.BufferedReader:
        return self.path.open("rb") if self._piped is None else io.BytesIO(self._piped)
