"""Keeping git from changing the line ends of hashed files, and knowing where it has."""

import logging
from pathlib import Path

from seqval.errors import in_words
from seqval.study import storage

_log = logging.getLogger(__name__)

CAUSE = "has Windows line ends, which it did not have when it was recorded. Nothing else in it has changed."
REMEDY = (
    "Git does that if core.autocrlf is set. Clone the study again with `git clone -c core.autocrlf=false`, and commit "
    "a file .gitattributes in its folder with the line `* -text`."
)

_HEADING = b"# seqval hashes these files, so git must not change their line ends.\n"
_PATTERNS = (
    "/head.json",
    "/result.json",
    "/looks/**",
    "/journal/**",
    "/requests/**",
    "/signatures/**",
    "*.csv",
)


def protect(study: Path) -> None:
    """Give the study a .gitattributes file, or add seqval's lines to the one that it has."""
    path = study / ".gitattributes"
    try:
        present = path.read_bytes() if path.is_file() else b""
        if _HEADING.rstrip() not in present:
            lines = "".join(f"{pattern} -text\n" for pattern in _PATTERNS).encode()
            storage.replace_file(path, (present + b"\n" if present else b"") + _HEADING + lines)
    except OSError as error:
        _log.warning(
            "The study's .gitattributes could not be written, which matters only in git: %s.", in_words(error)
        )


def converted(raw: bytes, sha256: str) -> bool:
    """Whether a file differs from the one with this hash only by Windows line ends."""
    return b"\r\n" in raw and storage.sha256(raw.replace(b"\r\n", b"\n")) == sha256
