"""What a validation is to do, fixed before the run, and the hash that ties its report to that."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from enum import StrEnum
from functools import cached_property
from typing import Any

from seqval.errors import ArgumentError
from seqval.validation import environment
from seqval.validation.catalogue import Catalogue
from seqval.validation.model import Check, KnownDifference, Needs, Tolerance
from seqval.version import __version__

FORMAT = 1
SHORT_HASH = 16  # characters, as at the foot of each page


class Scope(StrEnum):
    """What the validator declares the validation to cover."""

    FULL = "full"
    RECORDED = "recorded"  # the listings' recorded outputs stand for the listings

    def leaves_out(self, needs: Needs) -> bool:
        """Whether evidence with these needs lies outside it."""
        return self is Scope.RECORDED and needs.published_code


@dataclass(frozen=True)
class Protocol:
    """It depends on seqval's files and on the scope, and not on the machine or the day."""

    catalogue: Catalogue
    scope: Scope = Scope.FULL

    @cached_property
    def stored(self) -> bytes:
        """protocol.json."""
        content = {
            "format": FORMAT,
            "seqval": __version__,
            "hashes": environment.tree_hashes(),
            "scope": str(self.scope),
            "requirements": [asdict(requirement) for requirement in self.catalogue.requirements],
            "checks": [self._planned(check) for check in self.catalogue.checks],
            "differences": [self._planned(difference) for difference in self.catalogue.differences],
            "tolerances": {label: asdict(tolerance) for tolerance, label in self.labels().items()},
        }
        return (json.dumps(content, indent=1) + "\n").encode()

    @property
    def sha256(self) -> str:
        """The hash of protocol.json."""
        return hashlib.sha256(self.stored).hexdigest()

    def labels(self, further: Iterable[Tolerance] = ()) -> dict[Tolerance, str]:
        """T1, T2 and so on for its tolerances, and then for any further ones."""
        tolerances = dict.fromkeys((*self.catalogue.tolerances, *further))
        return {tolerance: f"T{number}" for number, tolerance in enumerate(tolerances, 1)}

    def confirm(self, approved: str) -> None:
        """Refuse unless `approved` is this protocol's hash, or the start of it."""
        given = approved.strip().lower()
        if len(given) < SHORT_HASH or set(given) - set("0123456789abcdef"):
            raise ArgumentError(
                f"--protocol is {approved!r}, but must be the hash on the approved protocol's first page, or its "
                f"first {SHORT_HASH} characters. To write a protocol, give --write-protocol."
            )
        if self.sha256.startswith(given):
            return
        for scope in Scope:
            if Protocol(self.catalogue, scope).sha256.startswith(given):
                raise ArgumentError(f"That protocol was written for another scope. Give --scope {scope}.")
        raise ArgumentError(
            f"The approved protocol is {given[:SHORT_HASH]}, but this installation's is {self.sha256[:SHORT_HASH]}. "
            "Check the hash. If it is right, seqval's files have changed: install the approved ones, or write a new "
            "protocol with --write-protocol and have it approved."
        )

    def _planned(self, item: Check | KnownDifference) -> dict[str, Any]:
        values = {field.name: getattr(item, field.name) for field in fields(item)}
        described = {name: value for name, value in values.items() if not callable(value)}
        return described | {"needs": asdict(item.needs), "left_out": self.scope.leaves_out(item.needs)}
