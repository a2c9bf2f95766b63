"""Stored PDFs that a viewer saved again, or that were deleted. The data are intact, so they do not stop a study."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path

from seqval.errors import in_words
from seqval.study import storage
from seqval.study.record import Damaged, read_manifest

_log = logging.getLogger(__name__)

FOLDER = "altered"

_LATER = "`seqval verify` reports it until `seqval look` has rebuilt it, or you restore it from a copy."


def mend(study: Path, path: Path, fault: Damaged, rebuild: Callable[[], Mapping[str, bytes]] | None) -> None:
    """Say that the report at `path` has a `fault`, and put the recorded one back if `rebuild` gives its very bytes."""
    try:
        outcome = _mended(study, path, rebuild) if rebuild else _LATER
    except OSError as error:
        outcome = f"It could not be put back: {in_words(error)}."
    _log.warning("%s The data and results are intact, so the study goes on. %s", fault, outcome)


def _mended(study: Path, path: Path, rebuild: Callable[[], Mapping[str, bytes]]) -> str:
    stem = "-".join(path.relative_to(study).with_suffix("").parts)
    reprint = study / FOLDER / f"{stem}-reprint{path.suffix}"
    if (fresh := rebuild().get(path.name)) is None:
        return _LATER
    if storage.sha256(fresh) != read_manifest(path.parent)["reports"][path.name]:
        reprint.parent.mkdir(exist_ok=True)
        storage.replace_file(reprint, fresh)
        return (
            f"This installation does not give the very PDF that was recorded, so `seqval verify` reports it until you "
            f"restore it from a copy. A reprint is at {reprint}."
        )
    kept = ""
    if path.is_file():
        raw = path.read_bytes()
        copy = study / FOLDER / f"{stem}-{storage.sha256(raw)[:8]}{path.suffix}"
        copy.parent.mkdir(exist_ok=True)
        storage.replace_file(copy, raw)
        kept = f" The altered copy is kept at {copy}."
    storage.replace_file(path, fresh)
    return f"The PDF was rebuilt, and has its recorded hash again.{kept}"
