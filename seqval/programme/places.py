"""Telling a programme's folder from a study's, and naming the folders of its series."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

from seqval.errors import PlanError
from seqval.plan.file import read_toml

PLAN, HEAD, SERIES = "plan.toml", "programme.json", "series"
#: The folder of each kind of entry in the programme's record.
FOLDERS = {"plan": "plans", "summary": "summaries"}

_LONGEST_FOLDER = 48  # characters before the hash. Windows allows 260 for a whole path.
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")  # which Windows refuses as names


def is_programme(path: Path) -> bool:
    """Whether a folder holds a programme's record, or else a plan with series."""
    if (path / HEAD).is_file() or (path / FOLDERS["plan"] / "01" / "record.json").is_file():
        return True
    with suppress(PlanError):
        return not (path / "head.json").exists() and bool(
            {"programme", "series"} & set(read_toml(path / PLAN))
        )
    return False


def programme_above(path: Path) -> Path | None:
    """The programme, if `path` is the folder of one of its series."""
    for folder in (path, path.resolve()):
        if folder.parent.name == SERIES and folder.name != ".." and is_programme(folder.parent.parent):
            return folder.parent.parent
    return None


def folder_name(name: str) -> str:
    """A series' folder, which depends on its name alone. A name that loses more than its punctuation gets a hash.

    >>> folder_name("Seizure, product A"), folder_name("age <18"), folder_name("NUL")
    ('seizure-product-a', 'age-18-85a6ae', 'nul-ae6de1')
    """
    plain = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")
    whole = re.fullmatch(r"[A-Za-z0-9_, -]+", name) and 0 < len(plain) <= _LONGEST_FOLDER
    if whole and not _DEVICES.fullmatch(plain):
        return plain
    return f"{plain[:_LONGEST_FOLDER].strip('-') or 'series'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
