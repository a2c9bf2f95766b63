"""The two files that travel between the centre and the sites: a request, and a packet.

Both are JSON with a format version, a kind, and a checksum of the rest. The checksum shows damage; it is no
signature, and says nothing of who wrote the file.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seqval.errors import DataError
from seqval.methods import registry
from seqval.methods.base import Inputs
from seqval.methods.cohort.base import CohortMethod
from seqval.plan import Plan
from seqval.study import storage
from seqval.study.contents import Fault, Heading, checked_inputs
from seqval.study.contents.values import OBJECT, TEXT, broken, is_unicode, member, members, shown, whole
from seqval.study.sealed import opened, sealed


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
        return sealed("request", self.plan, content, indent=2)

    @classmethod
    def read(cls, path: Path) -> Request:
        """The request in a file. Raises `DataError` unless it is whole, and its look, sites and sizes are possible."""

        def parse(content: Mapping[str, Any]) -> Request:
            plan, look = _plan_and_look(content)
            sites = members(content, "sites", TEXT)
            if not (sites and all(sites) and len(set(sites)) == len(sites)):
                raise Fault("'sites' must name one site or more, each of them once")
            sizes = member(content, "sizes", OBJECT, optional=True)
            for site, size in (sizes or {}).items():
                if site not in sites:
                    raise Fault(f"'sizes' counts the site {shown(site)}, which is not among 'sites'")
                if not whole().allows(size):
                    raise broken(f"the size of site {shown(site)}", size, whole())
            return cls(plan, look, tuple(sites), sizes)

        return opened(path, "request", parse)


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
        return sealed(
            "packet", self.plan, content | {"plan": self.plan.to_dict(), "inputs": inputs}, indent=None
        )

    @classmethod
    def read(cls, path: Path) -> Packet:
        """The packet in a file. Raises `DataError` unless it holds what a site can have computed under its plan."""

        def parse(content: Mapping[str, Any]) -> Packet:
            plan, look = _plan_and_look(content)
            method = _check_method(plan)
            site, size = member(content, "site", TEXT), member(content, "size", whole())
            stored = member(content, "inputs", OBJECT, optional=True)
            needed = stored is not None and method.needs_total(plan, look)
            total = member(content, "total", whole(size if needed else 0, 2**53), optional=not needed)
            inputs = (
                None if stored is None else checked_inputs(Heading(plan, look, site, size, total), stored)
            )
            return cls(plan, look, site, size, total, inputs)

        return opened(path, "packet", parse)


def is_exchange_file(path: Path) -> bool:
    """Whether a file is meant as a request or packet, and not as a table of data."""
    if path.suffix.lower() == ".json":
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(10) == b'{"format":'


def _plan_and_look(content: Mapping[str, Any]) -> tuple[Plan, int]:
    if "programme" in content:
        raise DataError("This file is for a programme of many series. Give it with the programme's folder.")
    settings = member(content, "plan", OBJECT)
    _check_settings(settings)
    plan = Plan.from_dict(settings)
    return plan, member(content, "look", whole(1, max(len(plan.looks.cutoffs), 1)))


def _check_settings(value: Any) -> None:
    """Refuse what JSON can hold, but a plan's own file cannot."""
    if isinstance(value, list | dict):
        for item in (*value, *value.values()) if isinstance(value, dict) else value:
            _check_settings(item)
    elif (isinstance(value, str) and not is_unicode(value)) or (
        isinstance(value, int) and abs(value) >= 2**63
    ):
        raise Fault(f"its plan holds {shown(value)}, which no plan's file can hold")


def _check_method(plan: Plan) -> CohortMethod:
    method = registry.get(plan.method)
    if not (isinstance(method, CohortMethod) and method.distributed and plan.columns.site):
        raise Fault("its plan is not one under which sites send packets")
    registry.check(plan)
    return method
