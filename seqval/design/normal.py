"""Designs for a normal statistic."""

import math
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Unpack

import numpy as np
from scipy.special import ndtri

from seqval import limits
from seqval.arrays import Floats
from seqval.boundaries.normal import LEAST_GROWTH, Path, log_spent, spending_boundary
from seqval.boundaries.search import first_passing
from seqval.boundaries.shapes import unifying
from seqval.design import arguments
from seqval.design.arguments import Groups, Shape
from seqval.design.boundary import (
    Boundary,
    Side,
    SideOptions,
    Spending,
    SpendingOptions,
    ThresholdOptions,
    boundary_of,
)
from seqval.design.parameters import documented
from seqval.design.results import Design, Performance, PlannedLook, remarks, summarise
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


@dataclass(frozen=True, kw_only=True, repr=False)
class NormalDesign(Design):
    """A design for a normal statistic, with boundaries on the z scale.

    It has all that a `Design` has. Its drift is the mean of the statistic at information 1.

    Attributes
    ----------
    information : tuple of float
        Each look's cumulative share of the planned size.
    boundaries : tuple of float
        The upper boundary at each look. It is infinite where no test is made.
    lower_boundaries : tuple of float
        The lower boundary at each look, or nothing if the design has no lower side.

    Examples
    --------
    >>> from seqval import design
    >>> design.lan_demets([1 / 3, 2 / 3, 1], 0.025, "obrien-fleming").information[-1]
    1.0
    """

    information: tuple[float, ...]
    boundaries: tuple[float, ...]
    lower_boundaries: tuple[float, ...] = ()
    _rule: _NormalRule = field(repr=False, compare=False)

    def at_drift(self, drift: float) -> Performance:
        """Give the power and the expected times under any effect.

        Parameters
        ----------
        drift : float
            The effect, divided by its standard error at information 1.

        Returns
        -------
        Performance
            Its `relative_risk` is None.

        Examples
        --------
        The R package rpact gives the same power, and the same expected share of the planned size.

        >>> from seqval import design
        >>> found = design.lan_demets([1 / 3, 2 / 3, 1], 0.025, "obrien-fleming").at_drift(3)
        >>> round(found.power, 4), round(found.length, 4)
        (0.8465, 0.8335)
        """
        drift = arguments.number("drift", drift, -100, 100)
        return summarise(None, self._rule.paths[-1].signalled(drift), self._rule.saved(drift), self.size)

    def drift_for(self, power: float, *, below: bool = False) -> float:
        """Find the drift at which the design has a given power.

        Parameters
        ----------
        power : float
            The chance of a signal.
        below : bool, default False
            Whether a two-sided design is to have this power for a lower risk.

        Returns
        -------
        float
            The effect, divided by its standard error at information 1. It is negative for a lower risk.

        Examples
        --------
        The R package rpact gives the same drift.

        >>> from seqval import design
        >>> round(design.lan_demets([1 / 3, 2 / 3, 1], 0.025, "obrien-fleming").drift_for(0.9), 4)
        3.2607
        """
        power = arguments.number("power", power, max(self.alpha, self.attained_alpha) * 1.001, 0.9999)
        sign = -1 if self.tail == "lower" or (below and self.tail == "both") else 1
        edges, last = self.boundaries if sign == 1 else self.lower_boundaries, self._rule.paths[-1]
        highest = min(
            (sign * edge + 4) / math.sqrt(at) for edge, at in zip(edges, self.information, strict=True)
        )
        return sign * first_passing(lambda drift: power - last.signalled(sign * drift), 0.0, highest, 1e-10)


@documented
def lan_demets(
    information: Groups,
    alpha: float = 0.05,
    spending: Spending = "pocock",
    rho: float | None = None,
    *,
    final: bool = False,
    events: float | None = None,
    z: float = 1.0,
    **options: Unpack[SpendingOptions],
) -> NormalDesign:
    """Find error-spending boundaries for a normal statistic.

    Earlier boundaries never depend on later looks, so the looks need not be fixed in advance.

    Parameters
    ----------
    {information}
    {alpha}
    spending : {"pocock", "obrien-fleming", "power"} or list of float, default "pocock"
        The spending function's name, or the cumulative alpha at each look.
    {rho}
    final : bool, default False
        Whether the last look spends all that is left of alpha, even if its information is short of 1.
    {events_in_both_arms}
    {z}

    Returns
    -------
    {normal_design}

    Other Parameters
    ----------------
    {sides}
    {lower_spending}

    Notes
    -----
    The method is that of Lan and DeMets (1983), as Cook et al. (2011, Section I.B.3) state it. By the information
    ``f``, "pocock" spends ``alpha ln(1 + (e - 1) f)``, and "obrien-fleming" spends ``2 - 2 Phi(q / sqrt(f))``, where
    ``Phi`` is the normal distribution function and ``Phi(q) = 1 - alpha / 2``. Each of two sides applies its function
    to its own alpha. For power, the variance of the log relative risk is taken as ``(1 + z)**2 / (z * events)``.

    Examples
    --------
    The R package rpact gives the same boundaries for three equally spaced looks.

    >>> from seqval import design
    >>> three = design.lan_demets([1 / 3, 2 / 3, 1], 0.025, "obrien-fleming")
    >>> [round(boundary, 4) for boundary in three.boundaries]
    [3.7103, 2.5114, 1.993]
    """
    fractions = _fractions(information)
    boundary = boundary_of(
        alpha, len(fractions), ("z",), options, SpendingOptions, spending=spending, rho=rho
    )
    shares = np.append(fractions[:-1], 1.0) if final else fractions
    above, below = (_log_allowed(side, shares) for side in (boundary.upper, boundary.lower))
    paths = [Path()]
    for k, fraction in enumerate(fractions.tolist()):
        upper = spending_boundary(paths[-1], fraction, above[k], above[k + 1])
        lower = spending_boundary(paths[-1], fraction, below[k], below[k + 1], below=True)
        paths.append(paths[-1].after(fraction, upper, lower if boundary.lower else None))
    return _design(tuple(paths[1:]), boundary, events, z)


@documented
def normal_unifying(
    information: Groups,
    alpha: float = 0.05,
    shape: Shape = "pocock",
    *,
    events: float | None = None,
    z: float = 1.0,
    **options: Unpack[SideOptions],
) -> NormalDesign:
    """Find boundaries of a given shape for a normal statistic.

    These are Pocock's and O'Brien and Fleming's own boundaries. The spending functions that are named after them
    only come close.

    Parameters
    ----------
    {information}
    {alpha}
    {shape}
    {events_in_both_arms}
    {z}

    Returns
    -------
    {normal_design}

    Other Parameters
    ----------------
    {sides}

    Notes
    -----
    The boundary at the information ``f`` is ``a * f**(omega - 1/2)``, with the ``a`` that spends exactly alpha. This
    is the unifying family of Kittelson and Emerson (1999), which Cook et al. (2011, Section I.B.3) use.

    Examples
    --------
    The R package rpact gives the same value for Pocock's boundary at five looks.

    >>> from seqval import design
    >>> round(design.normal_unifying([0.2, 0.4, 0.6, 0.8, 1], 0.025).critical_value, 4)
    2.4132
    """
    fractions = _fractions(information)
    boundary = boundary_of(alpha, len(fractions), ("z",), options, SideOptions, shape=shape)
    relative, alpha = unifying(fractions / fractions[-1], boundary.omega, "z"), boundary.alpha

    def paths(value: float) -> tuple[Path, ...]:
        return _paths(boundary, fractions, value * relative, -value * relative)

    def excess(value: float) -> float:
        return math.log(max(paths(value)[-1].signalled(), 1e-300) / alpha)

    # The lowest boundary alone must hold its side's alpha; and if each holds its share, all do.
    own = alpha / 2 if boundary.upper and boundary.lower else alpha
    low, high = (Path().solve(1.0, math.log(share)) / relative.min() for share in (own, own / len(fractions)))
    value = first_passing(excess, low - 1e-6, high + 1e-6, 1e-9)
    return _design(paths(value), boundary, events, z)


@documented
def normal_thresholds(
    information: Groups,
    alpha: float = 0.05,
    *,
    events: float | None = None,
    z: float = 1.0,
    **options: Unpack[ThresholdOptions],
) -> NormalDesign:
    """Evaluate stated boundaries for a normal statistic.

    Give either `thresholds`, which are z values and are negative on a lower side, or `p_threshold`.

    Parameters
    ----------
    {information}
    alpha : float, default 0.05
        The design has a warning if its type I error is above this. It does not move the boundaries.
    {events_in_both_arms}
    {z}

    Returns
    -------
    {normal_design}

    Other Parameters
    ----------------
    {thresholds}
    {lower_thresholds}
    {sides}

    Notes
    -----
    The chance of crossing is integrated numerically, look after look, for a normal statistic with independent
    increments. This is the model of Lan and DeMets (1983).

    Examples
    --------
    Five two-sided tests, each at the 5% level, signal falsely in 14% of studies. The R package rpact agrees.

    >>> from seqval import design
    >>> naive = design.normal_thresholds([0.2, 0.4, 0.6, 0.8, 1], p_threshold=0.025, sides=2)
    >>> round(naive.attained_alpha, 4)
    0.1417
    """
    fractions = _fractions(information)
    boundary = boundary_of(alpha, len(fractions), ("z",), options, ThresholdOptions)
    if boundary.kind == "shape":
        raise ArgumentError("Give thresholds or p_threshold, to say where the boundaries are.")

    def edges(side: Side | None, sign: int) -> Floats:
        if side is None or boundary.kind == "p_threshold":
            return np.full(len(fractions), -sign * ndtri(boundary.p_threshold))
        return np.nan_to_num(side.given(len(fractions)), nan=sign * np.inf)

    return _design(
        _paths(boundary, fractions, edges(boundary.upper, 1), edges(boundary.lower, -1)), boundary, events, z
    )


def _log_allowed(side: Side | None, shares: Floats) -> list[float]:
    """The logarithm of a side's cumulative alpha, before the first look and at each."""
    if side is None:
        return [-math.inf] * (len(shares) + 1)
    if isinstance(side.spending, np.ndarray):
        return [math.log(value) if value else -math.inf for value in (0, *side.spending)]
    return [
        -math.inf,
        *(log_spent(share, side.alpha, str(side.spending), side.rho) for share in shares.tolist()),
    ]


def _paths(boundary: Boundary, fractions: Floats, upper: Floats, lower: Floats) -> tuple[Path, ...]:
    """The path after each look, with the boundaries of the sides that are tested."""
    tests = (
        (fraction, above if boundary.upper else math.inf, below if boundary.lower else None)
        for fraction, above, below in zip(fractions.tolist(), upper.tolist(), lower.tolist(), strict=True)
    )
    return tuple(accumulate(tests, lambda path, test: path.after(*test), initial=Path()))[1:]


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


def _design(paths: tuple[Path, ...], boundary: Boundary, events: float | None, z: float) -> NormalDesign:
    z = arguments.number("z", z, 1e-4, 1e6)
    unit = 1.0 if events is None else arguments.number("events", events, 1, 1e12)
    most = (
        boundary.alpha if boundary.kind in ("shape", "spending") else 1.0
    )  # any more is the integration's error
    lower = tuple(path.lower for path in paths if path.lower is not None)
    steps = zip((Path(), *paths), paths, lower, strict=False)
    below = list(
        accumulate(before.crossing(path.information, edge, below=True) for before, path, edge in steps)
    )
    looks = tuple(
        PlannedLook(
            path.information * unit,
            _finite(path.boundary),
            None,
            min(path.signalled(), most),
            lower_boundary=_finite(path.lower),
            lower_alpha_spent=below[k] if below else None,
        )
        for k, path in enumerate(paths)
    )
    return NormalDesign(
        model="normal",
        size=looks[-1].size,
        unit="planned information" if events is None else "events",
        alpha=boundary.alpha,
        critical_value=paths[-1].boundary if boundary.upper else lower[-1],
        attained_alpha=looks[-1].alpha_spent,
        settings=boundary.settings if events is None else {"z": z, **boundary.settings},
        looks=looks,
        warnings=remarks(boundary.alpha, looks[-1].alpha_spent, kind=boundary.kind),
        information=tuple(path.information for path in paths),
        boundaries=tuple(path.boundary for path in paths),
        lower_boundaries=lower,
        _rule=_NormalRule(paths, None if events is None else math.sqrt(unit * z) / (1 + z), unit),
    )


def _finite(edge: float | None) -> float | None:
    return edge if edge is not None and math.isfinite(edge) else None
