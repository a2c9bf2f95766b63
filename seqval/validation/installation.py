"""The installed files against the hashes that came in the wheel."""

import base64
import csv
import hashlib
from importlib import metadata
from pathlib import Path
from typing import Any


def compare(package: Path) -> dict[str, Any]:
    """`files` is how many the wheel lists, and `changes` says what became of each that is not as it was.

    A checkout or an editable install has no such list, and then `files` is 0.
    """
    listed = _listed(package)
    if not listed:
        return {"files": 0, "changes": {}}
    present = {
        path.relative_to(package.parent).as_posix(): path
        for path in package.rglob("*")
        if path.is_file() and path.parent.name != "__pycache__" and not path.name.startswith(".")
    }
    changes = {}
    for name in sorted(listed.keys() | present.keys()):
        if name not in listed:
            changes[name] = "is not in the wheel"
        elif not (package.parent / name).is_file():
            changes[name] = "is missing"
        elif not _matches(package.parent / name, listed[name]):
            changes[name] = "differs from the wheel's"
    return {"files": len(listed), "changes": changes}


def _listed(package: Path) -> dict[str, str]:
    """The package's hashes in the RECORD beside it. Not `Distribution.files`, which passes over missing files."""
    for found in metadata.distributions(name=package.name, path=[str(package.parent)]):
        rows = csv.reader((found.read_text("RECORD") or "").splitlines())
        return {
            row[0]: row[1] for row in rows if row[1:] and row[1] and row[0].startswith(f"{package.name}/")
        }
    return {}


def _matches(path: Path, recorded: str) -> bool:
    algorithm, _, digest = recorded.partition("=")
    if algorithm not in hashlib.algorithms_guaranteed:
        return False
    return (
        base64.urlsafe_b64encode(hashlib.new(algorithm, path.read_bytes()).digest()).decode().rstrip("=")
        == digest
    )
