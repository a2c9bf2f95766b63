"""Boundaries for a normal statistic with independent increments (Lan and DeMets, 1983, Biometrika 70: 659-663).

The recursion carries q(z), the chance of an earlier signal given that the statistic is now z. Given Z now,
the earlier Z is normal with mean r Z and variance 1 - r^2, where r^2 is the ratio of their information. So q
does not depend on the effect, and stays between 0 and 1 however far out the boundary is. It is held at
Gauss-Legendre nodes, on panels as narrow as that conditional spread, which keeps looks that are very close
accurate.

A two-sided test also stops at or below a `lower` boundary, and q counts the signals of both sides. It gives `lower`
at every test, as minus infinity where that side spends nothing.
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
    lower: float | None = None

    def after(self, information: float, boundary: float, lower: float | None = None) -> Path:
        """The path once a test at `information` has reached neither `boundary` nor `lower`."""
        span = _span(boundary, lower)
        if not self.information:
            return Path(information, boundary, np.zeros((_panels(span, 1.0), len(_NODES))), lower)
        r, spread = self._bridge(information)
        source, weights, crossed = self._mesh(spread)
        target = _nodes(span, _panels(span, 2 * spread))
        mean, weighted = r * target, weights * crossed / (spread * math.sqrt(2 * math.pi))
        first = np.searchsorted(source, mean - _SPREADS * spread)
        width = max(int((np.searchsorted(source, mean + _SPREADS * spread) - first).max()), 1)
        first = np.minimum(first, len(source) - width)
        sources = np.lib.stride_tricks.sliding_window_view(source / spread, width)
        masses = np.lib.stride_tricks.sliding_window_view(weighted, width)
        result = ndtr((mean - self.boundary) / spread)
        if self.lower is not None:
            result += ndtr((self.lower - mean) / spread)
        rows = max(_CHUNK // width, 1)
        for part in (slice(row, row + rows) for row in range(0, len(target), rows)):
            distance = sources[first[part]] - mean[part, None] / spread
            result[part] += np.einsum("ij,ij->i", np.exp(-0.5 * distance * distance), masses[first[part]])
        return Path(information, boundary, result.reshape(-1, len(_NODES)), lower)

    def crossing(self, information: float, z: float, drift: float = 0.0, *, below: bool = False) -> float:
        """The probability of no signal so far, and a statistic of at least `z` at `information`; if `below`, at most.

        The statistic's mean is `drift` at information 1.
        """
        sign = -1 if below else 1
        if not self.information:
            return float(ndtr(sign * (drift * math.sqrt(information) - z)))
        r, spread = self._bridge(information)
        nodes, mass = self._quiet(spread, drift)
        gain = drift * math.sqrt(information) * spread**2
        return float(np.exp(mass) @ ndtr(sign * (r * nodes + gain - z) / spread))

    def solve(self, information: float, log_alpha: float, *, below: bool = False) -> float:
        """The boundary at `information` that spends exp(`log_alpha`) more. The one `below` is negative."""
        sign = -1 if below else 1
        alone = float(-ndtri_exp(log_alpha))  # with no earlier test; earlier ones can only lower it
        if not self.information or alone > _CEILING:
            return sign * alone
        r, spread = self._bridge(information)
        nodes, mass = self._quiet(spread)
        nodes = sign * nodes

        def excess(z: float) -> float:
            terms = mass + log_ndtr((r * nodes - z) / spread)
            return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()) - log_alpha)

        if excess(alone) >= 0:
            return sign * alone
        # The chance of reaching z falls short of the plain tail by no more than the alpha already spent.
        low = float(-ndtri(min(math.exp(log_alpha) + self.signalled(), 0.999))) - 1e-3
        return sign * float(brentq(excess, min(low, alone - 1e-3, _CEILING - 1), alone, xtol=1e-11))

    def signalled(self, drift: float = 0.0) -> float:
        """The probability of a signal so far on either side, when the statistic's mean is `drift` at information 1."""
        mean = drift * math.sqrt(self.information)
        nodes, weights, crossed = self._mesh(1.0)
        earlier = (weights * crossed) @ np.exp(-0.5 * (nodes - mean) ** 2) / math.sqrt(2 * math.pi)
        beneath = 0.0 if self.lower is None else ndtr(self.lower - mean)
        return min(float(ndtr(mean - self.boundary) + earlier + beneath), 1.0)

    def _bridge(self, information: float) -> tuple[float, float]:
        return math.sqrt(self.information / information), math.sqrt(1 - self.information / information)

    def _quiet(self, spread: float, drift: float = 0.0) -> tuple[Floats, Floats]:
        """Nodes, and the log probability that each stands for among paths with no signal."""
        nodes, weights, crossed = self._mesh(spread)
        log_no_signal = np.log(weights * np.maximum(1 - crossed, 1e-300))
        centred = nodes - drift * math.sqrt(self.information)
        return nodes, log_no_signal - 0.5 * (centred * centred + math.log(2 * math.pi))

    def _mesh(self, spread: float) -> tuple[Floats, Floats, Floats]:
        """Nodes, weights and q, with the panels split until they can integrate a normal of this `spread`."""
        span = _span(self.boundary, self.lower)
        parts = math.ceil(_panels(span, 2.5 * spread) / len(self._crossed))
        crossed = self._crossed if parts == 1 else self._crossed @ _splitter(parts)
        panels = len(self._crossed) * parts
        weights = np.tile(_WEIGHTS * (span[1] - span[0]) / (2 * panels), panels)
        return _nodes(span, panels), weights, crossed.ravel()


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


def spending_boundary(
    path: Path, information: float, log_before: float, log_now: float, *, below: bool = False
) -> float:
    """The boundary that raises its side's alpha from exp(`log_before`) to exp(`log_now`); infinite if no more."""
    if log_now <= log_before:
        return -math.inf if below else math.inf
    return path.solve(information, log_now + math.log(-math.expm1(log_before - log_now)), below=below)


_recent: dict[tuple[tuple[float, ...], ...], Path] = {}


def path_through(tests: Sequence[tuple[float, ...]]) -> Path:
    """The path after tests at these (information, boundary) pairs, or (information, boundary, lower) triples.

    A study asks again at each look with one more test, so the latest answers are remembered.
    """
    key = tuple(tests)
    if (path := _recent.get(key)) is not None:
        return path
    path = _recent.get(key[:-1])
    for test in key if path is None else key[-1:]:
        path = (path or Path()).after(*test)
    if len(_recent) >= 16:
        _recent.clear()
    return _recent.setdefault(key, path or Path())


def _span(boundary: float, lower: float | None) -> tuple[float, float]:
    """The least and greatest z at which q is held."""
    return _FLOOR if lower is None else max(lower, -_CEILING), min(boundary, _CEILING)


def _panels(span: tuple[float, float], width: float) -> int:
    return math.ceil((span[1] - span[0]) / min(width, 1.0))


def _nodes(span: tuple[float, float], panels: int) -> Floats:
    return span[0] + (np.arange(panels)[:, None] + (_NODES + 1) / 2).ravel() * ((span[1] - span[0]) / panels)


@lru_cache(maxsize=32)
def _splitter(parts: int) -> Floats:
    """The matrix that takes values at a panel's nodes to its polynomial's values at the nodes of its parts."""
    points = (2 * np.arange(parts)[:, None] + _NODES + 1).ravel() / parts - 1
    degree = len(_NODES) - 1
    return np.linalg.solve(legvander(_NODES, degree).T, legvander(points, degree).T).astype(float)
