"""The bytes of stored files: JSON, hashes, tables, and writes that survive a crash."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seqval.errors import StudyError
from seqval.methods.base import Inputs
from seqval.plan.formats import NEWEST

#: Of the files that are the same under every format. One that holds a plan has the format that its plan needs.
FORMAT = 1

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
    value = json.loads(raw)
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
    return sha256(json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False).encode())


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
    """Write a new file through to the disk."""
    with path.open("wb") as file:
        file.write(raw)
        file.flush()
        os.fsync(file.fileno())


def move(source: Path, target: Path) -> None:
    """Rename in one step, and make the new name last."""
    os.replace(source, target)
    if os.name == "posix":  # Windows cannot open a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def replace_file(path: Path, raw: bytes) -> None:
    """Give `path` new contents; after a crash it has the old ones or the new, whole."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        write(draft, raw)
        move(draft, path)
    finally:
        draft.unlink(missing_ok=True)
