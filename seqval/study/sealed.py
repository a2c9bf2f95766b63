"""The JSON of a request or packet, with its checksum. It comes from another computer, so it is read with care."""

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from seqval.errors import DataError, PlanError, StudyError
from seqval.plan import Plan
from seqval.plan.formats import NEWEST
from seqval.study import storage
from seqval.study.contents import Fault
from seqval.study.contents.values import shown
from seqval.version import __version__

Parsed = TypeVar("Parsed")

#: A packet of this size holds a million permutations at each of twenty looks.
MOST_BYTES = {"packet": 1_000_000_000, "request": 10_000_000}

_REMEDIES = {
    "packet": "Ask the site to run `seqval site` again, and to send its packet unedited.",
    "request": "Ask the centre to run `seqval request` again, and to send the request unedited.",
}
_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*\{|\xff\xfe|\xfe\xff")
_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_MOST_BRACKETS = (
    1_000_000  # A packet has two for each column. Each takes 20 times more memory than it has bytes.
)
_BLOCK = 1 << 20  # bytes


def sealed(kind: str, plan: Plan, content: Mapping[str, Any], indent: int | None) -> bytes:
    """The file that holds `content`."""
    body = {"format": plan.format_needed, "kind": f"seqval {kind}", "seqval": __version__, **content}
    return storage.encode(body | {"checksum": storage.digest(body)}, indent=indent)


def opened(path: Path, kind: str, parse: Callable[[Mapping[str, Any]], Parsed]) -> Parsed:
    """What `parse` makes of the file's content, once that is found whole and of this `kind`."""
    try:
        content = _decoded(_bytes_of(path, kind), path)
        found, checksum = content.get("kind"), content.pop("checksum", None)
        try:
            whole = checksum == storage.digest(content)
        except ValueError:  # NaN or an infinity, which has no checksum. `parse` says where it is.
            whole = False
            if found == f"seqval {kind}":
                parse(content)
        if whole and found == f"seqval {kind}":
            return parse(content)
    except Fault as fault:
        raise DataError(f"{path}{fault.place}: {fault}. {_REMEDIES[kind]}") from None
    except PlanError as error:
        raise DataError(
            f"{path} holds a plan that this seqval cannot read; upgrade seqval. {error}"
        ) from None
    except MemoryError:
        raise DataError(f"{path} is too large for the memory that is free. Use a larger computer.") from None
    except (_Damaged, RecursionError):
        whole = False
    if whole and found in [f"seqval {other}" for other in _REMEDIES]:
        raise DataError(f"{path} is a {found}, where a {kind} is needed.")
    raise DataError(f"{path} is damaged, or is not a seqval {kind}. Ask for it to be sent again, unedited.")


class _Damaged(Exception):
    """The file is not a JSON object with a format version."""


def _bytes_of(path: Path, kind: str) -> bytearray:
    """The file, which may be a pipe. One that is too large, or starts wrongly, is not read to its end."""
    most, raw = MOST_BYTES[kind], bytearray()
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            while size <= most and (block := file.read(_BLOCK)):
                if not (raw or _START.match(block)):
                    raise _Damaged
                raw += block
                size = max(size, len(raw))
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}.") from None
    if size > most:
        raise DataError(
            f"{path} has more than {most:,} bytes, which is the limit for a {kind}. Check that it is the right file."
        )
    return raw


def _decoded(raw: bytearray, path: Path) -> dict[str, Any]:
    # Labels may hold brackets too, but the slower count is seldom needed.
    if _brackets(raw) > _MOST_BRACKETS and _brackets(_STRINGS.sub(b"", raw)) > _MOST_BRACKETS:
        raise _Damaged
    # Reserving the least that the text and its values will take fails at once, where parsing would fail slowly.
    np.empty(len(raw) + 8 * raw.count(b",") + 24 * raw.count(b"."), dtype=np.uint8)
    try:
        content = json.loads(raw, object_pairs_hook=_without_repeats)
    except ValueError:
        raise _Damaged from None
    if not (isinstance(content, dict) and type(stated := content.get("format")) is int and stated >= 1):
        raise _Damaged
    if stated > NEWEST:
        raise StudyError(
            f"{path} has format {shown(stated)}; this seqval reads format {NEWEST}. Upgrade seqval."
        )
    return content


def _brackets(raw: bytes | bytearray) -> int:
    return raw.count(b"[") + raw.count(b"{")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. Of a repeated key, a person would read the first value and the checksum cover the last."""
    if len(content := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise Fault(f"the key {shown(key)} occurs twice in one object")
    return content
