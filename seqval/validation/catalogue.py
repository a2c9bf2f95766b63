"""Finding the requirements, checks and known differences of every module in `checks`."""

import pkgutil
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module

from seqval import validation
from seqval.validation import checks
from seqval.validation.model import Check, KnownDifference, Recomputation, Requirement, Tolerance


@dataclass(frozen=True)
class Catalogue:
    """All the evidence that ships with seqval."""

    requirements: tuple[Requirement, ...] = ()
    checks: tuple[Check, ...] = ()
    differences: tuple[KnownDifference, ...] = ()
    recomputations: tuple[Recomputation, ...] = ()
    unreadable: tuple[str, ...] = ()
    tolerances: tuple[Tolerance, ...] = ()
    titles: Mapping[str, str] = field(
        default_factory=dict
    )  # by area: the first line of its module's docstring

    @property
    def faults(self) -> tuple[str, ...]:
        """Modules that do not load, ids used twice, and checks that trace to no known requirement."""
        known = {requirement.id for requirement in self.requirements}
        ids = [item.id for items in (self.requirements, self.checks, self.differences) for item in items]
        ids += [recomputation.method for recomputation in self.recomputations]
        return (
            *self.unreadable,
            *(f"{name} is defined {times} times." for name, times in Counter(ids).items() if times > 1),
            *(f"{check.id} names no requirement." for check in self.checks if not check.requirements),
            *(
                f"{check.id} names the requirement {name}, which does not exist."
                for check in self.checks
                for name in check.requirements
                if name not in known
            ),
        )


def discover() -> Catalogue:
    """Read every module of `checks` whose name does not start with an underscore."""
    found: dict[str, list] = {"REQUIREMENTS": [], "CHECKS": [], "DIFFERENCES": []}
    recomputations: list[Recomputation] = []
    unreadable: list[str] = []
    titles: dict[str, str] = {}
    for name in sorted(module.name for module in pkgutil.iter_modules(checks.__path__)):
        if name.startswith("_"):
            continue
        try:
            module = import_module(f"{checks.__name__}.{name}")
            held = {kind: tuple(getattr(module, kind)) for kind in found}
        except Exception as error:  # reported as a failure, while the other modules' checks still run
            unreadable.append(f"The checks module {name} does not load ({type(error).__name__}: {error}).")
            continue
        for kind, items in held.items():
            found[kind].extend(items)
        title = (module.__doc__ or name).splitlines()[0].rstrip(".")
        titles |= {area(check.id): title for check in held["CHECKS"]}
        recomputations.extend(getattr(module, "RECOMPUTATIONS", ()))
    return Catalogue(
        requirements=tuple(found["REQUIREMENTS"]),
        checks=tuple(found["CHECKS"]),
        differences=tuple(found["DIFFERENCES"]),
        recomputations=tuple(recomputations),
        unreadable=tuple(unreadable),
        tolerances=_tolerances(),
        titles=titles,
    )


def _tolerances() -> tuple[Tolerance, ...]:
    """Every tolerance that a module of this package holds as a constant, in order of their names."""
    found: set[Tolerance] = set()
    for module in pkgutil.walk_packages(validation.__path__, f"{validation.__name__}.", lambda name: None):
        if module.name != f"{validation.__name__}.conversion":  # which needs rpy2
            with suppress(Exception):  # `discover` reports a module that does not load
                constants = vars(import_module(module.name)).values()
                found |= {constant for constant in constants if isinstance(constant, Tolerance)}
    return tuple(sorted(found, key=lambda tolerance: (tolerance.name.casefold(), repr(tolerance))))


def area(name: str) -> str:
    """The prefix that an id shares with the others of its module: GEE for GEE-C1."""
    return name.rpartition("-")[0] or name
