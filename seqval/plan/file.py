"""Reading a plan file as editors save it."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from seqval.errors import PlanError


def read_toml(path: Path) -> dict[str, Any]:
    """The settings in a TOML file: UTF-8 with or without a mark, or UTF-16."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise PlanError(f"{path} cannot be read: {error.strerror}. `seqval init` makes a plan.") from None
    marked = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(raw.decode("utf-16" if marked else "utf-8-sig"))
    except UnicodeDecodeError:
        raise PlanError(f"{path} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise PlanError(f"{path} is not valid TOML: {error}.") from None
