"""Running the R listings of Cook et al. (2011) from a validator's own copies, with the twins' arguments."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from seqval.formatting import listed
from seqval.resources import FIXTURES, REFERENCE
from seqval.validation import bridge
from seqval.validation.model import Needs
from seqval.validation.needs import LISTINGS

NEEDS = Needs(packages=("MASS",), published_code=True)
RECORDED_FUNCTIONS = FIXTURES / "listings" / "functions.json"

_IMPORTS = {"ginv": "MASS::ginv"}


def hashes(folder: Path) -> dict[str, str]:
    """The SHA-256 of each listing in `folder`."""
    return {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in LISTINGS}


def function_hashes(path: Path) -> dict[str, str]:
    """The SHA-256 of each function that an R file defines, as parsed: spaces and comments play no part.

    Nothing in the file is run. Any other statement is named by its first line.
    """
    code = bridge.reference("parsed_code.R").call("parsed_definitions", path)
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in (code or {}).items()}


def transcription(path: Path) -> list[str]:
    """How a copy of a listing differs from the one whose outputs were recorded; empty if it parses the same."""
    recorded = json.loads(RECORDED_FUNCTIONS.read_text(encoding="utf-8"))[path.name]
    try:
        found = function_hashes(path)
    except bridge.RError as error:
        return [f"{path.name} does not parse. {str(error).splitlines()[0].replace(str(path), path.name)}."]
    kinds = {
        "differs from the recorded listing in": [
            n for n in recorded if n in found and found[n] != recorded[n]
        ],
        "lacks the recorded listing's": [name for name in recorded if name not in found],
        "has more than the recorded listing:": [name for name in found if name not in recorded],
    }
    return [f"{path.name} {words} {listed(names)}." for words, names in kinds.items() if names]


def run(folder: Path, listing: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The result of the listing "gsee" or "cssp", by the twin's names; or R's message, under "error"."""
    loaded = _load(folder, tuple(hashes(folder).values()))
    try:
        return dict(loaded.call(f"run_{listing}", **arguments))
    except bridge.RError as error:
        return {"error": " ".join(str(error).split())}


def unrepaired(folder: Path) -> bridge.RFile:
    """The GS EE listing on R as it is, without the `replicate` that it needs."""
    return bridge.load(folder / "gsee.R", REFERENCE / "stream.R", imports=_IMPORTS)


@cache
def _load(folder: Path, _contents: tuple[str, ...]) -> bridge.RFile:
    drivers = (REFERENCE / "stream.R", REFERENCE / "published_listings.R")
    return bridge.load(*(folder / name for name in LISTINGS), *drivers, imports=_IMPORTS)
