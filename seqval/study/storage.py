"""The bytes of stored files: JSON, hashes, tables, and writes that survive a crash."""

import errno
import hashlib
import json
import os
import stat
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seqval.errors import StudyError
from seqval.methods.base import Inputs
from seqval.plan.formats import NEWEST

#: Of the files that are the same under every format. One that holds a plan has the format that its plan needs.
FORMAT = 1

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # seconds, between attempts at a write
_BUSY = (errno.EBUSY, errno.EAGAIN)
_UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
_TOO_DEEP = "it is nested too deeply"

_TYPES = {"b": "boolean", "i": "integer", "u": "integer", "f": "number"}
DTYPES = {"boolean": bool, "integer": np.int64, "number": float, "text": object}


def encode(value: Mapping[str, Any], *, indent: int | None = 2) -> bytes:
    """Strict JSON in UTF-8. Floats keep every bit."""
    separators = None if indent else (",", ":")
    return (
        json.dumps(value, indent=indent, separators=separators, ensure_ascii=False, allow_nan=False) + "\n"
    ).encode()


def decode(raw: bytes, name: str | Path) -> dict[str, Any]:
    """The object in a stored file. Raises ValueError if it is damaged, and `StudyError` if it is too new."""
    try:
        value = json.loads(raw)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    if not isinstance(value, dict) or not isinstance(value.get("format"), int):
        raise ValueError("it has no format version")
    if value["format"] > NEWEST:
        raise StudyError(
            f"{name} has format {value['format']}; this seqval reads format {NEWEST}. Upgrade seqval."
        )
    return value


def sha256(raw: bytes) -> str:
    """The hash of a file's bytes."""
    return hashlib.sha256(raw).hexdigest()


def digest(value: Any) -> str:
    """The hash of JSON values, whatever the order of their keys."""
    try:
        return sha256(json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False).encode())
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None


def inputs_to_dict(inputs: Inputs) -> dict[str, Any]:
    """Tables as typed columns. NaN becomes null."""
    tables = {name: {str(key): _column(frame[key]) for key in frame} for name, frame in inputs.tables.items()}
    return {"notes": list(inputs.notes), "tables": tables}


def inputs_from_dict(stored: Mapping[str, Any]) -> Inputs:
    """The inverse of `inputs_to_dict`."""
    tables = {
        name: pd.DataFrame(
            {key: np.array(c["values"], dtype=DTYPES[c["type"]]) for key, c in columns.items()}
        )
        for name, columns in stored["tables"].items()
    }
    return Inputs(tables, tuple(stored["notes"]))


def type_of(values: pd.Series) -> str:
    """What a stored file calls the type of a column."""
    return _TYPES.get(values.dtype.kind, "text")


def _column(values: pd.Series) -> dict[str, Any]:
    listed = values.astype(object).where(values.notna(), None) if values.hasnans else values
    return {"type": type_of(values), "values": listed.tolist()}


def write(path: Path, raw: bytes) -> None:
    """Write a new file through to the disk, as far as its file system can."""

    def attempt() -> None:
        with path.open("wb") as file:
            file.write(raw)
            file.flush()
            try:
                os.fsync(file.fileno())
            except OSError as error:
                if error.errno not in _UNSUPPORTED:
                    raise

    _patiently(attempt, path)


def move(source: Path, target: Path) -> None:
    """Rename in one step, and make the new name last. If this raises, the rename has not happened."""

    def attempt() -> None:
        try:
            os.replace(source, target)
        except OSError:
            if os.path.lexists(source) or not target.exists():  # A share may lose its answer to a rename.
                raise

    _patiently(attempt, target)
    # Windows cannot open a folder, and some shares cannot flush one. The system then writes it in its own time.
    with suppress(OSError):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove(path: Path) -> None:
    """Remove a file, or a folder of files, if it is there."""
    if path.is_dir() and not path.is_symlink():
        for inner in path.iterdir():
            remove(inner)
        _patiently(path.rmdir, path)
    elif os.path.lexists(path):
        _patiently(lambda: path.unlink(missing_ok=True), path)


def replace_file(path: Path, raw: bytes) -> None:
    """Give `path` new contents; after a crash it has the old ones or the new, whole."""
    draft = path.with_name(f".{path.name}.draft")
    with _discarding(draft):
        write(draft, raw)
        move(draft, path)


def write_folder(folder: Path, files: Mapping[str, bytes], last_step: Callable[[], None]) -> None:
    """Make a folder that is there whole or not at all. `last_step` is taken just before it appears."""
    draft = folder.with_name(".draft")
    remove(draft)  # what a crash left
    with _discarding(draft):
        _patiently(lambda: draft.mkdir(parents=True), draft)
        for name, raw in files.items():
            write(draft / name, raw)
        last_step()
        move(draft, folder)


@contextmanager
def _discarding(draft: Path) -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(OSError):
            remove(draft)


def _patiently(step: Callable[[], None], path: Path) -> None:
    """Take a step that changes `path`, and try again for a while if the system refuses.

    Windows refuses while a virus scanner or an indexer has a file open, and if a file is marked read-only.
    """
    for pause in _PAUSES:
        try:
            return step()
        except OSError as error:
            if not (isinstance(error, PermissionError) or error.errno in _BUSY):
                raise
        with suppress(OSError):
            if path.is_file():
                path.chmod(path.stat().st_mode | stat.S_IWRITE)
        time.sleep(pause)
    return step()
