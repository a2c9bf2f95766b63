"""The two files that travel between the centre and the sites: a request, and a packet.

Both are JSON with a format version, a kind, and a checksum of the rest. The checksum shows damage; it is no
signature, and says nothing of who wrote the file.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from seqval.errors import DataError, PlanError
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.study import storage
from seqval.version import __version__

Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Request:
    """The centre's call for `look`, to `sites`.

    Where the method needs the size of the whole study, `sizes` is None in a first request, which asks each site
    for its size, and holds their answers in the second.
    """

    plan: Plan
    look: int
    sites: tuple[str, ...]
    sizes: Mapping[str, int] | None = None

    @property
    def total(self) -> int | None:
        """The size of the study, if the sites have told it."""
        return None if self.sizes is None else sum(self.sizes.values())

    def to_bytes(self) -> bytes:
        """The file."""
        content = {
            "look": self.look,
            "sites": list(self.sites),
            "sizes": self.sizes,
            "plan": self.plan.to_dict(),
        }
        return _sealed("request", self.plan, content, indent=2)

    @classmethod
    def read(cls, path: Path) -> Request:
        """The request in a file."""
        return _opened(
            path,
            "request",
            lambda c: cls(Plan.from_dict(c["plan"]), int(c["look"]), tuple(c["sites"]), c["sizes"]),
        )


@dataclass(frozen=True)
class Packet:
    """A site's answer: its `size` at the look and, unless only that was asked for, its part of the `inputs`.

    `total` repeats the request's.
    """

    plan: Plan
    look: int
    site: str
    size: int
    total: int | None = None
    inputs: Inputs | None = None

    def to_bytes(self) -> bytes:
        """The file."""
        content = {"site": self.site, "look": self.look, "size": self.size, "total": self.total}
        inputs = self.inputs and storage.inputs_to_dict(self.inputs)
        return _sealed(
            "packet", self.plan, content | {"plan": self.plan.to_dict(), "inputs": inputs}, indent=None
        )

    @classmethod
    def read(cls, path: Path) -> Packet:
        """The packet in a file."""

        def parse(content: Mapping[str, Any]) -> Packet:
            inputs = content["inputs"] and storage.inputs_from_dict(content["inputs"])
            if inputs and any((table["site"] != content["site"]).any() for table in inputs.tables.values()):
                raise ValueError("it holds another site's rows")
            look, size = int(content["look"]), int(content["size"])
            return cls(
                Plan.from_dict(content["plan"]), look, str(content["site"]), size, content["total"], inputs
            )

        return _opened(path, "packet", parse)


def is_exchange_file(path: Path) -> bool:
    """Whether a file is meant as a request or packet, and not as a table of data."""
    if path.suffix.lower() == ".json":
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(10) == b'{"format":'


def _sealed(kind: str, plan: Plan, content: Mapping[str, Any], indent: int | None) -> bytes:
    body = {"format": plan.format_needed, "kind": f"seqval {kind}", "seqval": __version__, **content}
    return storage.encode(body | {"checksum": storage.digest(body)}, indent=indent)


def _opened(path: Path, kind: str, parse: Callable[[Mapping[str, Any]], Parsed]) -> Parsed:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        content = storage.decode(raw, path)
        whole = content.pop("checksum", None) == storage.digest(content)
        found = content.get("kind")
        if whole and found == f"seqval {kind}":
            return parse(content)
    except PlanError as error:
        raise DataError(
            f"{path} holds a plan that this seqval cannot read; upgrade seqval. {error}"
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        whole = False
    if whole:
        raise DataError(f"{path} is a {found}, where a {kind} is needed.")
    raise DataError(f"{path} is damaged, or is not a seqval {kind}. Ask for it to be sent again, unedited.")
