"""Axes: their limits, their ticks, and where a value falls on them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeGuard

from seqval.content import Axis
from seqval.report.pdf import fonts, style
from seqval.report.pdf.pen import Pen

_OVERHANG = 18.0  # of a tick's label, past the end of its axis
_LARGEST = 1e150  # past this a value counts as off every axis, so that no arithmetic on limits overflows


def known(value: float | None) -> TypeGuard[float]:
    """Whether a value is neither None nor NaN."""
    return value is not None and not math.isnan(value)


@dataclass(frozen=True)
class Scale:
    """An axis with its limits settled."""

    low: float
    high: float
    log: bool
    ticks: Sequence[tuple[float, str]]

    def share(self, value: float) -> float:
        """How far along the axis a value is: 0 to 1 on it, and from -10 to 11 off it."""
        if self.log:
            along = math.log(value / self.low) / math.log(self.high / self.low) if value > 0 else -math.inf
        else:
            along = (value - self.low) / (self.high - self.low)
        return min(max(along, -10.0), 11.0)

    def side(self, value: float) -> int:
        """-1 for a value below the axis, 1 for one above it, and 0 for one on it."""
        share = self.share(value)
        return -1 if share < -1e-9 else int(share > 1 + 1e-9)

    def clamped(self, value: float) -> float:
        """The share of the nearest point of the axis."""
        return min(max(self.share(value), 0.0), 1.0)


def scale_of(axis: Axis, values: Iterable[float | None], ticks: int, *, rounded: bool = False) -> Scale:
    """A scale with about `ticks` ticks that holds the values.

    Free limits are padded, or `rounded` to ticks.
    """
    floor = 1 / _LARGEST if axis.log else -_LARGEST
    minimum, maximum = (
        v if known(v) and floor < v < _LARGEST else None for v in (axis.minimum, axis.maximum)
    )
    given = (*values, *(at for at, _ in axis.ticks), minimum, maximum)
    usable = [math.log10(v) if axis.log else float(v) for v in given if known(v) and floor < v < _LARGEST]
    low, high = min(usable, default=0.0), max(usable, default=1.0)
    if minimum is not None:
        low = math.log10(minimum) if axis.log else minimum
    if maximum is not None:
        high = math.log10(maximum) if axis.log else maximum
    if high - low <= max(1e-9 * abs(high), 1 / _LARGEST):
        spread = 0.5 if axis.log else max(abs(low) * 0.1, 1.0 if axis.integer or abs(low) < 1e-100 else 0.0)
        low, high = low - spread if minimum is None else low, low + spread
    if rounded and not (axis.log or axis.ticks):
        step = _step(high - low, ticks, axis.integer)
        low = math.floor(low / step + 1e-9) * step if minimum is None else low
        high = math.ceil(high / step - 1e-9) * step if maximum is None else high
        return Scale(low, high, False, _linear_ticks(low, high, step))
    padding = 0.04 * (high - low)
    low = low - padding if minimum is None else low
    high = high + padding if maximum is None else high
    if axis.log:
        low, high = 10**low, 10**high
        marks = _log_ticks(low, high, ticks)
    else:
        marks = _linear_ticks(low, high, _step(high - low, ticks, axis.integer))
    named = [(at, label) for at, label in sorted(axis.ticks) if low <= at <= high]
    return Scale(low, high, axis.log, named if axis.ticks else marks)


def _step(span: float, ticks: int, integer: bool) -> float:
    power = 10.0 ** math.floor(math.log10(span / ticks))
    step = next(m * power for m in (1, 2, 5, 10) if span / (m * power) <= ticks * 1.25)
    return max(step, 1.0) if integer else step


def _linear_ticks(low: float, high: float, step: float) -> list[tuple[float, str]]:
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    plain = decimals <= 6 and max(abs(low), abs(high)) < 1e10
    values = [k * step for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    return [(value, f"{value:z,.{decimals}f}" if plain else f"{value:z.10g}") for value in values]


def _log_ticks(low: float, high: float, ticks: int) -> list[tuple[float, str]]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    stride = -(-len(powers) // (ticks + 2))
    for multiples, every in (((1, 2, 5), 1), ((1, 3), 1), ((1,), stride)):
        values = [m * 10.0**p for p in powers if p % every == 0 for m in multiples]
        values = [value for value in values if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]
        if len(values) <= ticks + 2:
            break
    if len(values) < 3 and high < 10 * low:
        return _linear_ticks(low, high, _step(high - low, ticks, False))
    return [(value, f"{value:,g}") for value in values]


class LevelAxis:
    """A level axis as drawn: its line, its ticks with their labels, and its own label below them."""

    def __init__(self, axis: Axis, scale: Scale, length: float) -> None:
        self.length = length
        room = min(max(length / max(len(scale.ticks), 1) - 4, 44), 120)
        self.ticks: list[tuple[float, float, list[str]]] = []
        taken = -math.inf
        for value, label in scale.ticks:
            x, lines = scale.share(value) * length, fonts.clipped(label, style.NOTE, room, 6)
            half = max(fonts.width(line, style.NOTE) for line in lines) / 2
            middle = min(max(x, half - _OVERHANG), length + _OVERHANG - half)
            fits = middle - half >= taken + 3
            self.ticks.append((x, middle, lines if fits else []))
            taken = middle + half if fits else taken
        self.label = fonts.clipped(axis.label, style.LABEL, length, 6) if axis.label else []
        self.depth = 5 + style.NOTE.leading * max((len(lines) for *_, lines in self.ticks), default=0)
        self.height = self.depth + style.LABEL.leading * len(self.label) + 1

    def draw(self, pen: Pen) -> None:
        """Draw it rightwards from the pen's origin."""
        pen.rule(0, self.length, 0, style.MUTED, 0.6)
        for x, middle, lines in self.ticks:
            pen.line([(x, 0), (x, 3)], style.MUTED)
            pen.text(lines, middle, 4, style.NOTE, "centre")
        pen.text(self.label, self.length / 2, self.depth, style.LABEL, "centre")
