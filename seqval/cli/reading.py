"""The option `--reading`, which `init` and `site` share."""

from pathlib import Path

from seqval.plan import METHODS, Plan
from seqval.plan.file import read_toml
from seqval.plan.reading import Reading


def reading_in(path: Path | None) -> Reading | None:
    """The `[data]` table of a TOML file, which may be a whole plan."""
    return Plan.from_dict({"method": METHODS[0]} | read_toml(path), source=str(path)).data if path else None
