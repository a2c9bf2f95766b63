"""One-sided log likelihood ratios of counts, and exact confidence limits.

Each ratio is maximised over relative risks of at least the null's, so it is 0 where the data point the other
way and never falls as the count of interest rises. Arguments broadcast. `ratio` is z, the control time (or
controls) for each unit of exposed: under the null an event is a case with probability 1 / (1 + z). For a null
relative risk R0 other than 1, pass z / R0, or R0 times the expected count.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import betaincinv, expit, gammaincinv, gammaln, kl_div

from seqval.arrays import Floats, Ints

_TAIL = 0.025  # of two-sided 95% limits
_LOG_RANGE = 80.0  # no finite estimate or limit lies outside exp(-80) to exp(80)


class Estimate(NamedTuple):
    """A ratio with exact two-sided 95% limits. Any may be 0 or infinite; all are None without information."""

    estimate: float | None
    lower: float | None
    upper: float | None


def poisson_llr(events: ArrayLike, expected: ArrayLike) -> Floats:
    """u - c + c ln(c / u) for c events above the u expected, else 0 (Kulldorff et al., 2011).

    >>> round(float(poisson_llr(34, 18.795)), 3)
    4.949
    """
    c, u = np.asarray(events, dtype=float), np.asarray(expected, dtype=float)
    return np.where(c > u, kl_div(c, u), 0.0)


def binomial_llr(cases: ArrayLike, events: ArrayLike, ratio: ArrayLike = 1.0) -> Floats:
    """The binomial MaxSPRT statistic of `cases` among `events` (Kulldorff et al., 2011).

    >>> round(float(binomial_llr(5, 5)), 6)
    3.465736
    """
    c, n, z = (np.asarray(value, dtype=float) for value in (cases, events, ratio))
    return np.where(c * z > n - c, kl_div(c, n / (1 + z)) + kl_div(n - c, n * z / (1 + z)), 0.0)


def stratified_binomial_llr(cases: ArrayLike, events: ArrayLike, ratios: ArrayLike) -> Floats:
    """The binomial statistic of a total of `cases`, where each stratum has its `events` and its ratio.

    The total is sufficient for a common relative risk R: the log ratio is c ln R - sum n ln((R + z) / (1 +
    z)).
    """
    c = np.asarray(cases, dtype=float)
    n, z = np.asarray(events, dtype=float), np.asarray(ratios, dtype=float)
    n, z = n[n > 0], z[n > 0]
    if not n.size or (z == z[0]).all():
        return binomial_llr(c, n.sum(), z[0] if n.size else 1.0)
    log_z, inside = np.log(z), np.clip(c, 0.5, n.sum() - 0.5)
    odds = np.log(inside / (n.sum() - inside))
    low, high, log_risk = odds + log_z.min(), odds + log_z.max(), odds + n @ log_z / n.sum()
    for _ in range(
        100
    ):  # Newton's method in a bracket. A count gets the same last digit alone as among others.
        share = expit(log_risk[..., None] - log_z)
        excess = (share * n).sum(axis=-1) - inside
        step = excess / (share * (1 - share) * n).sum(axis=-1)
        if (np.abs(step) < 1e-9).all():
            break
        low, high = np.where(excess < 0, log_risk, low), np.where(excess > 0, log_risk, high)
        moved = np.where(
            (low <= log_risk - step) & (log_risk - step <= high), log_risk - step, (low + high) / 2
        )
        log_risk = np.where(np.abs(step) < 1e-9, log_risk, moved)
    value = c * log_risk - ((np.logaddexp(log_risk[..., None], log_z) - np.log1p(z)) * n).sum(axis=-1)
    value = np.where(c >= n.sum(), np.where(c > n.sum(), np.inf, n @ np.log1p(z)), value)
    return np.where(c > n @ (1 / (1 + z)), np.maximum(value, 0.0), 0.0)


def two_sample_llr(
    events_exposed: ArrayLike, n_exposed: ArrayLike, events_comparator: ArrayLike, n_comparator: ArrayLike
) -> Floats:
    """The two-sample binomial statistic: half the G statistic of the 2 x 2 table (Cook et al., 2011)."""
    y1, n1, y0, n0 = (
        np.asarray(value, dtype=float)
        for value in (events_exposed, n_exposed, events_comparator, n_comparator)
    )
    risk = (y1 + y0) / np.maximum(n1 + n0, 1)
    value = sum(kl_div(y, n * risk) + kl_div(n - y, n * (1 - risk)) for y, n in ((y1, n1), (y0, n0)))
    return np.where(y1 * n0 > y0 * n1, value, 0.0)


def conditional_poisson_llr(events: ArrayLike, historical_events: ArrayLike, time_ratio: ArrayLike) -> Floats:
    """The CMaxSPRT statistic (Li and Kulldorff, 2010). `time_ratio` is person-time over the historical."""
    k, c, t = (np.asarray(value, dtype=float) for value in (events, historical_events, time_ratio))
    return np.where(k > c * t, kl_div(k, (c + k) * t / (1 + t)) + kl_div(c, (c + k) / (1 + t)), 0.0)


def poisson_interval(events: int, expected: float) -> Estimate:
    """Observed over expected, with Garwood's exact limits."""
    if expected <= 0:
        return Estimate(None, None, None)
    lower = float(gammaincinv(events, _TAIL)) if events else 0.0
    return Estimate(events / expected, lower / expected, float(gammaincinv(events + 1, 1 - _TAIL)) / expected)


def binomial_interval(cases: int, controls: int, ratio: float = 1.0) -> Estimate:
    """The relative risk z cases / controls, with Clopper and Pearson's limits.

    >>> [round(value, 3) for value in binomial_interval(5, 0)]
    [inf, 0.916, inf]
    """
    if cases + controls == 0:
        return Estimate(None, None, None)
    lower = float(betaincinv(cases, controls + 1, _TAIL)) if cases else 0.0
    if controls == 0:
        return Estimate(math.inf, ratio * lower / (1 - lower), math.inf)
    upper = float(betaincinv(cases + 1, controls, 1 - _TAIL))
    return Estimate(ratio * cases / controls, ratio * lower / (1 - lower), ratio * upper / (1 - upper))


def stratified_binomial_interval(cases: int, events: ArrayLike, ratios: ArrayLike) -> Estimate:
    """The common relative risk of strata with their own ratios: maximum likelihood, with exact limits."""
    n, z = np.asarray(events, dtype=int), np.asarray(ratios, dtype=float)
    n, z = n[n > 0], z[n > 0]
    if not n.size or (z == z[0]).all():
        return binomial_interval(cases, int(n.sum()) - cases, float(z[0]) if n.size else 1.0)
    ends = np.cumsum(n + 1)
    size, count = np.repeat(n, n + 1), np.arange(ends[-1]) - np.repeat(ends - n - 1, n + 1)
    weights = log_choose(size, count) - count * np.repeat(np.log(z), n + 1)
    return conditional_interval(cases, np.split(weights, ends[:-1]))


def stratified_binomial_estimate(cases: int, events: Ints, ratios: Floats) -> float:
    """The estimate of `stratified_binomial_interval` alone, for strata that have events."""
    if cases in (0, events.sum()):
        return math.inf if cases else 0.0
    return math.exp(_root(lambda log_ratio: float(events @ expit(log_ratio - np.log(ratios))) - cases))


def log_choose(n: ArrayLike, k: ArrayLike) -> Floats:
    """ln of the binomial coefficient; minus infinity for whole k outside 0 to n."""
    total, chosen = np.asarray(n, dtype=float), np.asarray(k, dtype=float)
    return gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1)


def conditional_interval(count: int, log_weights: Sequence[Floats]) -> Estimate:
    """The conditional maximum likelihood estimate of R, and exact limits, from a sum of independent counts.

    Stratum i takes the value j with probability proportional to exp(log_weights[i][j]) R^j: binomial strata
    give a relative risk, and hypergeometric ones the common odds ratio (Birch, 1964).
    """
    supports = [np.flatnonzero(np.isfinite(weights)) for weights in log_weights]
    least, most = sum(int(s[0]) for s in supports), sum(int(s[-1]) for s in supports)
    if least == most:
        return Estimate(None, None, None)
    sizes = [len(support) for support in supports]
    starts, values = np.cumsum([0, *sizes[:-1]]), np.concatenate(supports)
    weights = np.concatenate([w[s] for w, s in zip(log_weights, supports, strict=True)])

    def tilted(log_ratio: float) -> Floats:
        logs = weights + log_ratio * values
        mass = np.exp(logs - np.repeat(np.maximum.reduceat(logs, starts), sizes))
        return mass / np.repeat(np.add.reduceat(mass, starts), sizes)

    # Convolve where the observed count is central, so that nothing near it underflows.
    central = min(max(count, least + 0.5), most - 0.5)
    centre = _root(lambda log_ratio: float(tilted(log_ratio) @ values) - central)
    mass, offset = np.ones(1), least - count
    for part in np.split(tilted(centre), starts[1:]):
        kept = np.flatnonzero(part > 1e-100)
        mass, offset = np.convolve(mass, part[kept[0] : kept[-1] + 1]), offset + int(kept[0])
    excess, logs = (offset + np.arange(len(mass)))[mass > 0], np.log(mass[mass > 0])

    def limit(side: NDArray[np.bool_]) -> float:
        def gap(step: float) -> float:
            tilted = logs + step * excess
            return float(np.logaddexp.reduce(tilted[side]) - np.logaddexp.reduce(tilted)) - math.log(_TAIL)

        return math.exp(centre + _root(gap))

    return Estimate(
        0.0 if count == least else math.inf if count == most else math.exp(centre),
        0.0 if count == least else limit(excess >= 0),
        math.inf if count == most else limit(excess <= 0),
    )


def _root(function: Callable[[float], float]) -> float:
    return float(brentq(function, -_LOG_RANGE, _LOG_RANGE, xtol=1e-13))
