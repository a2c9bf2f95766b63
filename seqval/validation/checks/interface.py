"""The Python interface."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module

import seqval
from seqval.validation.model import (
    EXACT,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    Requirement,
    Risk,
)


def _public_names(context: Context) -> Iterator[Comparison]:
    inner = (found.name for found in pkgutil.walk_packages(seqval.__path__, "seqval.") if found.ispkg)
    for package in map(import_module, ("seqval", *inner)):
        if listed := list(getattr(package, "__all__", ())):
            present = [name if hasattr(package, name) else "(missing)" for name in listed]
            yield Comparison(package.__name__, listed, present, EXACT)


REQUIREMENTS = [
    Requirement(
        "API-1",
        "Every package of seqval can be imported, with each name that it declares public.",
        "seqval's manual, Python",
        risk=Risk.MEDIUM,
    )
]
CHECKS = [
    Check(
        id="API-C1",
        title="Public names",
        requirements=("API-1",),
        evidence=Evidence.OWN_DEFINITION,
        source="Each package's own list of public names",
        run=_public_names,
    )
]
DIFFERENCES: list[KnownDifference] = []
