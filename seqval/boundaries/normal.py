"""Boundaries for a normal statistic with independent increments (Lan and DeMets, 1983, Biometrika 70: 659-663).

The recursion carries q(z), the chance of an earlier signal given that the statistic is now z. Given Z now,
the earlier Z is normal with mean r Z and variance 1 - r^2, where r^2 is the ratio of their information. So q
does not depend on the effect, and stays between 0 and 1 however far out the boundary is. It is held at
Gauss-Legendre nodes, on panels as narrow as that conditional spread, which keeps looks that are very close
accurate.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from seqval.arrays import Floats
from seqval.boundaries.shapes import spent

#: The least growth in information between two tests, as a share of the later one.
LEAST_GROWTH = 1e-6

_NODES, _WEIGHTS = leggauss(12)
_FLOOR = -6.5  # below this z, neither an earlier signal nor a later one is of any account
_CEILING = 38.0  # the normal tail is under 1e-315 here
_SPREADS = 7.5  # how far a conditional distribution is followed
_CHUNK = 1_000_000  # values computed at a time


@dataclass(frozen=True, eq=False)
class Path:
    """What the tests so far leave for the next: `Path()` before the first, then `after` each."""

    information: float = 0.0
    boundary: float = math.inf
    _crossed: Floats = field(
        default_factory=lambda: np.zeros((1, len(_NODES))), repr=False
    )  # q: panels by nodes

    def after(self, information: float, boundary: float) -> Path:
        """The path once a test at `information` has not reached `boundary`."""
        if not self.information:
            return Path(information, boundary, np.zeros((_panels(boundary, 1.0), len(_NODES))))
        r, spread = self._bridge(information)
        source, weights, crossed = self._mesh(spread)
        target = _nodes(boundary, _panels(boundary, 2 * spread))
        mean, weighted = r * target, weights * crossed / (spread * math.sqrt(2 * math.pi))
        first = np.searchsorted(source, mean - _SPREADS * spread)
        width = max(int((np.searchsorted(source, mean + _SPREADS * spread) - first).max()), 1)
        first = np.minimum(first, len(source) - width)
        sources = np.lib.stride_tricks.sliding_window_view(source / spread, width)
        masses = np.lib.stride_tricks.sliding_window_view(weighted, width)
        result = ndtr((mean - self.boundary) / spread)
        rows = max(_CHUNK // width, 1)
        for part in (slice(row, row + rows) for row in range(0, len(target), rows)):
            distance = sources[first[part]] - mean[part, None] / spread
            result[part] += np.einsum("ij,ij->i", np.exp(-0.5 * distance * distance), masses[first[part]])
        return Path(information, boundary, result.reshape(-1, len(_NODES)))

    def crossing(self, information: float, z: float) -> float:
        """The null probability of no signal so far, and a statistic of at least `z` at `information`."""
        if not self.information:
            return float(ndtr(-z))
        r, spread = self._bridge(information)
        nodes, mass = self._quiet(spread)
        return float(np.exp(mass) @ ndtr((r * nodes - z) / spread))

    def solve(self, information: float, log_alpha: float) -> float:
        """The boundary at `information` that spends exp(`log_alpha`) more."""
        alone = float(-ndtri_exp(log_alpha))  # with no earlier test; earlier ones can only lower it
        if not self.information or alone > _CEILING:
            return alone
        r, spread = self._bridge(information)
        nodes, mass = self._quiet(spread)

        def excess(z: float) -> float:
            terms = mass + log_ndtr((r * nodes - z) / spread)
            return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()) - log_alpha)

        if excess(alone) >= 0:
            return alone
        # The chance of reaching z falls short of the plain tail by no more than the alpha already spent.
        low = float(-ndtri(min(math.exp(log_alpha) + self.signalled(), 0.999))) - 1e-3
        return float(brentq(excess, min(low, alone - 1e-3, _CEILING - 1), alone, xtol=1e-11))

    def signalled(self, drift: float = 0.0) -> float:
        """The probability of a signal so far, when the statistic's mean is `drift` at information 1."""
        mean = drift * math.sqrt(self.information)
        nodes, weights, crossed = self._mesh(1.0)
        earlier = (weights * crossed) @ np.exp(-0.5 * (nodes - mean) ** 2) / math.sqrt(2 * math.pi)
        return min(float(ndtr(mean - self.boundary) + earlier), 1.0)

    def _bridge(self, information: float) -> tuple[float, float]:
        return math.sqrt(self.information / information), math.sqrt(1 - self.information / information)

    def _quiet(self, spread: float) -> tuple[Floats, Floats]:
        """Nodes, and the log null probability that each stands for among paths with no signal."""
        nodes, weights, crossed = self._mesh(spread)
        log_no_signal = np.log(weights * np.maximum(1 - crossed, 1e-300))
        return nodes, log_no_signal - 0.5 * (nodes * nodes + math.log(2 * math.pi))

    def _mesh(self, spread: float) -> tuple[Floats, Floats, Floats]:
        """Nodes, weights and q, with the panels split until they can integrate a normal of this `spread`."""
        parts = math.ceil(_panels(self.boundary, 2.5 * spread) / len(self._crossed))
        crossed = self._crossed if parts == 1 else self._crossed @ _splitter(parts)
        panels = len(self._crossed) * parts
        weights = np.tile(_WEIGHTS * _range(self.boundary) / (2 * panels), panels)
        return _nodes(self.boundary, panels), weights, crossed.ravel()


def log_spent(fraction: float, alpha: float, spending: str, rho: float | None) -> float:
    """The logarithm of `shapes.spent`, which stays finite at looks so early that the alpha itself underflows."""
    allowed = float(spent(fraction, alpha, spending, rho))
    if allowed > 1e-300:
        return math.log(allowed)
    if fraction <= 0:
        return -math.inf
    if spending == "obrien-fleming":
        return math.log(2) + float(log_ndtr(ndtri(alpha / 2) / math.sqrt(fraction)))
    return math.log(alpha) + (rho or 1.0) * math.log(fraction)


def spending_boundary(path: Path, information: float, log_before: float, log_now: float) -> float:
    """The boundary that raises the alpha spent from exp(`log_before`) to exp(`log_now`); infinite if no more."""
    if log_now <= log_before:
        return math.inf
    return path.solve(information, log_now + math.log(-math.expm1(log_before - log_now)))


_recent: dict[tuple[tuple[float, float], ...], Path] = {}


def path_through(tests: Sequence[tuple[float, float]]) -> Path:
    """The path after tests at these (information, boundary) pairs.

    A study asks again at each look with one more test, so the latest answers are remembered.
    """
    key = tuple(tests)
    if (path := _recent.get(key)) is not None:
        return path
    path = _recent.get(key[:-1])
    for information, boundary in key if path is None else key[-1:]:
        path = (path or Path()).after(information, boundary)
    if len(_recent) >= 16:
        _recent.clear()
    return _recent.setdefault(key, path or Path())


def _range(boundary: float) -> float:
    return min(boundary, _CEILING) - _FLOOR


def _panels(boundary: float, width: float) -> int:
    return math.ceil(_range(boundary) / min(width, 1.0))


def _nodes(boundary: float, panels: int) -> Floats:
    return _FLOOR + (np.arange(panels)[:, None] + (_NODES + 1) / 2).ravel() * (_range(boundary) / panels)


@lru_cache(maxsize=32)
def _splitter(parts: int) -> Floats:
    """The matrix that takes values at a panel's nodes to its polynomial's values at the nodes of its parts."""
    points = (2 * np.arange(parts)[:, None] + _NODES + 1).ravel() / parts - 1
    degree = len(_NODES) - 1
    return np.linalg.solve(legvander(_NODES, degree).T, legvander(points, degree).T).astype(float)
