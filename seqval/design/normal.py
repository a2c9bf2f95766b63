"""Designs for a normal statistic."""

import math
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np

from seqval import limits
from seqval.arrays import Floats
from seqval.boundaries.normal import LEAST_GROWTH, Path, log_spent, spending_boundary
from seqval.boundaries.search import first_passing
from seqval.boundaries.shapes import unifying
from seqval.design import arguments
from seqval.design.arguments import Groups, Shape
from seqval.design.results import Design, Performance, PlannedLook, check_boundary, summarise
from seqval.errors import ArgumentError


@dataclass(frozen=True)
class _NormalRule:
    """`scale` is the drift for a log relative risk of 1, and `unit` the size at information 1."""

    paths: tuple[Path, ...]
    scale: float | None
    unit: float

    def drift(self, relative_risk: float) -> float:
        if self.scale is None and relative_risk != 1:
            raise ArgumentError(
                "Power at a relative risk needs events, the number planned in both arms together."
            )
        return math.log(relative_risk) * (self.scale or 0.0)

    def probability(self, relative_risk: float, by: float) -> float:
        reached = [path for path in self.paths if path.information * self.unit <= by * (1 + 1e-12)]
        return reached[-1].signalled(self.drift(relative_risk)) if reached else 0.0

    def time_saved(self, relative_risk: float) -> float:
        return self.saved(self.drift(relative_risk))

    def saved(self, drift: float) -> float:
        steps = np.diff([path.information for path in self.paths]) * self.unit
        return float(steps @ [path.signalled(drift) for path in self.paths[:-1]])


@dataclass(frozen=True, kw_only=True)
class NormalDesign(Design):
    """A design on the z scale. Its drift is the statistic's mean at information 1."""

    information: tuple[float, ...]
    boundaries: tuple[float, ...]
    _rule: _NormalRule = field(repr=False, compare=False)

    def at_drift(self, drift: float) -> Performance:
        """Power and expected times at a `drift`: the effect over its standard error at information 1."""
        drift = arguments.number("drift", drift, -100, 100)
        return summarise(None, self._rule.paths[-1].signalled(drift), self._rule.saved(drift), self.size)

    def drift_for(self, power: float) -> float:
        """The drift at which the design has this `power`."""
        power, last = arguments.number("power", power, self.alpha * 1.001, 0.9999), self._rule.paths[-1]
        highest = min((path.boundary + 4) / math.sqrt(path.information) for path in self._rule.paths)
        return first_passing(lambda drift: power - last.signalled(drift), 0.0, highest, 1e-10)


def lan_demets(
    information: Groups,
    alpha: float = 0.05,
    spending: str = "pocock",
    rho: float | None = None,
    *,
    final: bool = False,
    events: float | None = None,
    z: float = 1.0,
) -> NormalDesign:
    """One-sided error-spending boundaries for a normal statistic (Lan and DeMets, 1983).

    `information` is each look's share of the planned size. `spending` is "pocock", "obrien-fleming" or
    "power", which spends alpha x information^`rho`. The last look may pass 1, and then spends what is left;
    so does a last look short of 1, if it is `final`. Earlier boundaries never depend on later looks.

    For power at a relative risk, give the `events` planned in both arms and `z` comparators for each exposed:
    the log ratio's variance is taken as (1 + z)^2 / (z events).

    >>> [round(value, 6) for value in lan_demets([0.5, 1.1], 0.025, "obrien-fleming").boundaries]
    [2.962588, 1.970175]
    """
    fractions, alpha = _fractions(information), arguments.level(alpha)
    check_boundary(0.5, spending, rho, None)
    paths, log_before = [Path()], -math.inf
    for look, fraction in enumerate(fractions.tolist(), 1):
        log_now = log_spent(1.0 if final and look == len(fractions) else fraction, alpha, spending, rho)
        paths.append(paths[-1].after(fraction, spending_boundary(paths[-1], fraction, log_before, log_now)))
        log_before = log_now
    return _design(tuple(paths[1:]), alpha, events, z, {"spending": spending, "rho": rho})


def normal_unifying(
    information: Groups,
    alpha: float = 0.05,
    shape: Shape = "pocock",
    *,
    events: float | None = None,
    z: float = 1.0,
) -> NormalDesign:
    """Boundaries a x information^(omega - 1/2) that spend alpha exactly (Kittelson and Emerson, 1999).

    These are Pocock's and O'Brien and Fleming's own boundaries; the spending functions named after them only
    come close. The other arguments are those of `lan_demets`.

    >>> round(normal_unifying([0.2, 0.4, 0.6, 0.8, 1], 0.025).critical_value, 3)
    2.413
    """
    fractions, alpha = _fractions(information), arguments.level(alpha)
    relative = unifying(fractions / fractions[-1], arguments.omega(shape), "z")

    def paths(value: float) -> tuple[Path, ...]:
        tests = zip(fractions.tolist(), (value * relative).tolist(), strict=True)
        return tuple(accumulate(tests, lambda path, test: path.after(*test), initial=Path()))[1:]

    def excess(value: float) -> float:
        return math.log(max(paths(value)[-1].signalled(), 1e-300) / alpha)

    # The lowest boundary alone must hold alpha; and if each holds its share, all do.
    low, high = (
        Path().solve(1.0, math.log(share)) / relative.min() for share in (alpha, alpha / len(fractions))
    )
    value = first_passing(excess, low - 1e-6, high + 1e-6, 1e-9)
    return _design(paths(value), alpha, events, z, {"shape": shape})


def _fractions(information: Groups) -> Floats:
    fractions = arguments.positive_list("information", information, limits.MAX_LOOKS)
    if len(close := np.flatnonzero(np.diff(fractions) < LEAST_GROWTH * (1 - 1e-6) * fractions[1:])):
        raise ArgumentError(
            f"information goes from {fractions[close[0]]:.10g} to {fractions[close[0] + 1]:.10g} at look "
            f"{close[0] + 2}, but must grow by at least one part in a million."
        )
    if (fractions[:-1] >= 1).any():
        raise ArgumentError(
            f"information reaches 1 at look {(fractions >= 1).argmax() + 1} of {len(fractions)}, which leaves no "
            "alpha for the rest. Give each look's share of the planned size."
        )
    return fractions


def _design(
    paths: tuple[Path, ...], alpha: float, events: float | None, z: float, settings: dict[str, Any]
) -> NormalDesign:
    z = arguments.number("z", z, 1e-4, 1e6)
    unit = 1.0 if events is None else arguments.number("events", events, 1, 1e12)
    looks = tuple(
        PlannedLook(path.information * unit, path.boundary, None, min(path.signalled(), alpha))
        for path in paths
    )
    return NormalDesign(
        model="normal",
        size=looks[-1].size,
        unit="planned information" if events is None else "events",
        alpha=alpha,
        critical_value=paths[-1].boundary,
        attained_alpha=looks[-1].alpha_spent,
        settings=settings if events is None else {"z": z, **settings},
        looks=looks,
        information=tuple(path.information for path in paths),
        boundaries=tuple(path.boundary for path in paths),
        _rule=_NormalRule(paths, None if events is None else math.sqrt(unit * z) / (1 + z), unit),
    )
