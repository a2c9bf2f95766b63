"""Binomial variates from a stream of uniforms, by the two algorithms that R's `rbinom` documents.

Source: Kachitvichyanukul and Schmeiser (1988), "Binomial random variate generation", Communications of the
ACM 31, 216-222: BINV for a mean below 30, and BTPE from there on.
"""

import math
from collections.abc import Callable

Uniform = Callable[[], float]
Sampler = Callable[[], int]

_INVERSION_BELOW = 30
_LONGEST_SEARCH = 110  # rounding can leave a uniform above all the mass; the search then starts again


def sampler(size: int, prob: float, uniform: Uniform) -> Sampler:
    """A function that draws from Binomial(size, prob). A certain outcome takes no uniform."""
    if size == 0 or prob == 0:
        return lambda: 0
    if prob == 1:
        return lambda: size
    p = min(prob, 1 - prob)
    draw = _inversion(size, p, uniform) if size * p < _INVERSION_BELOW else _Btpe(size, p, uniform).draw
    return draw if prob <= 0.5 else lambda: size - draw()


def _inversion(n: int, p: float, uniform: Uniform) -> Sampler:
    """BINV: walk up from 0, taking each value's mass off one uniform."""
    odds = p / (1 - p)
    masses = [(1 - p) ** n]
    for x in range(1, min(n, _LONGEST_SEARCH + 1) + 1):
        masses.append(masses[-1] * (odds * (n + 1) / x - odds))

    def draw() -> int:
        while True:
            left = uniform()
            for x, mass in enumerate(masses):
                if left < mass:
                    return x
                left -= mass

    return draw


class _Btpe:
    """BTPE: rejection under a hat made of a triangle, two parallelograms and two exponential tails."""

    def __init__(self, n: int, p: float, uniform: Uniform) -> None:
        self.n, self.p, self.uniform = n, p, uniform
        q = 1 - p
        peak = n * p + p
        self.mode = int(peak)
        self.variance = n * p * q
        self.half_width = int(2.195 * math.sqrt(self.variance) - 4.6 * q) + 0.5
        self.centre = self.mode + 0.5
        self.left, self.right = self.centre - self.half_width, self.centre + self.half_width
        self.height = 0.134 + 20.5 / (15.3 + self.mode)
        slope = (peak - self.left) / (peak - self.left * p)
        self.left_rate = slope * (1 + slope / 2)
        slope = (self.right - peak) / (self.right * q)
        self.right_rate = slope * (1 + slope / 2)
        # The hat's area, cumulated over its parts. The triangle's is `half_width`.
        self.body = self.half_width * (1 + 2 * self.height)
        self.body_and_left = self.body + self.height / self.left_rate
        self.area = self.body_and_left + self.height / self.right_rate

    def draw(self) -> int:
        while True:
            u, v = self.uniform() * self.area, self.uniform()
            if u <= self.half_width:
                return int(self.centre - self.half_width * v + u)
            if u <= self.body:
                x = self.left + (u - self.half_width) / self.height
                v = v * self.height + 1 - abs(self.centre - x) / self.half_width
            elif u <= self.body_and_left:
                x = self.left + math.log(v) / self.left_rate
                v *= (u - self.body) * self.left_rate
            else:
                x = self.right - math.log(v) / self.right_rate
                v *= (u - self.body_and_left) * self.right_rate
            y = math.floor(x)
            if 0 <= y <= self.n and 0 < v <= 1 and self._accepts(y, v):
                return y

    def _accepts(self, y: int, v: float) -> bool:
        """Whether v is at most the mass at y over the mass at the mode."""
        n, p, mode, variance = self.n, self.p, self.mode, self.variance
        k = abs(y - mode)
        if k <= 20 or k >= variance / 2 - 1:
            odds = p / (1 - p)
            steps = math.prod(odds * (n + 1) / i - odds for i in range(min(y, mode) + 1, max(y, mode) + 1))
            return v <= steps if y >= mode else v * steps <= 1
        log_v, normal = math.log(v), -k * k / (2 * variance)
        margin = k / variance * ((k * (k / 3 + 0.625) + 1 / 6) / variance + 0.5)
        if abs(log_v - normal) > margin:
            return log_v < normal
        return log_v <= (
            self.centre * math.log((mode + 1) / (y + 1))
            + (n - mode + 0.5) * math.log((n - mode + 1) / (n - y + 1))
            + (y - mode) * math.log((n - y + 1) * p / ((y + 1) * (1 - p)))
            + sum(_stirling(count + 1) for count in (mode, n - mode, y, n - y))
        )


def _stirling(x: int) -> float:
    """The remainder of Stirling's series for log Gamma(x)."""
    square = float(x) * x
    return (13860 - (462 - (132 - (99 - 140 / square) / square) / square) / square) / x / 166320
