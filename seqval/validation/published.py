"""Running the R listings of Cook et al. (2011) from a validator's own copies, with the twins' arguments."""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from seqval.resources import REFERENCE
from seqval.validation import bridge
from seqval.validation.model import Needs
from seqval.validation.needs import LISTINGS

NEEDS = Needs(packages=("MASS",), published_code=True)

_IMPORTS = {"ginv": "MASS::ginv"}


def hashes(folder: Path) -> dict[str, str]:
    """The SHA-256 of each listing in `folder`."""
    return {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in LISTINGS}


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
