"""Checking the arguments of a design."""

import math
from collections.abc import Sequence, Sized
from numbers import Real

import numpy as np

from seqval.arrays import Floats, Ints
from seqval.errors import ArgumentError
from seqval.formatting import plural

Shape = str | float
Groups = Sequence[float] | Floats

MAX_SIZE = 100_000  # events, expected or observed
MAX_CONDITIONAL_EVENTS = 2_000  # the cost of a conditional Poisson design is the square of its events
MAX_GROUPS = 10_000
_SHAPES = {"pocock": 0.5, "obrien-fleming": 0.0}


def number(name: str, value: object, least: float, most: float) -> float:
    """`value` as a float, if it is a number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise ArgumentError(
            f"{name} is {_shown(value)}, but must be a number from {least:,g} to {most:,.10g}."
        )
    return float(value)


def whole(name: str, value: object, least: int, most: int) -> int:
    """`value` as an int, if it is a whole number from `least` to `most`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not least <= float(value) <= most
        or value % 1
    ):
        raise ArgumentError(
            f"{name} is {_shown(value)}, but must be a whole number from {least:,} to {most:,}."
        )
    return int(float(value))


def level(alpha: object) -> float:
    """A one-sided type I error."""
    return number("alpha", alpha, 1e-8, 0.5)


def risk(relative_risk: object) -> float:
    """A relative risk."""
    return number("relative_risk", relative_risk, 0.01, 1000)


def omega(shape: Shape) -> float:
    """The unifying family's parameter for a shape's name or number."""
    if not isinstance(shape, str):
        return number("shape", shape, -1, 1)
    if shape not in _SHAPES:
        raise ArgumentError(
            f'shape is {shape!r}, but must be "pocock", "obrien-fleming" or omega from -1 to 1.'
        )
    return _SHAPES[shape]


def is_list(value: object) -> bool:
    """Whether a setting is given look by look."""
    return isinstance(value, Sized) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def one_a_look(name: str, values: object, looks: int) -> Floats:
    """`values` as a new array, if it has a number or None for each of the `looks`. None becomes NaN."""
    array = _array(name, values)
    if len(array) != looks:
        raise ArgumentError(
            f"{name} has {plural(len(array), 'value')}, but the design has {plural(looks, 'look')}. "
            "Give one value for each look."
        )
    return array


def _array(name: str, values: object) -> Floats:
    try:
        array = np.array(list(values) if isinstance(values, range) else values, dtype=float)
    except (TypeError, ValueError):
        array = np.zeros(())
    if array.ndim != 1:
        raise ArgumentError(f"{name} is {_shown(values)}, but must be a list of numbers, one for each look.")
    return array


def positive_list(name: str, values: object, most: int) -> Floats:
    """`values` as an array, if it is a list of 1 to `most` positive numbers."""
    array = _array(name, values)
    if not 1 <= len(array) <= most:
        raise ArgumentError(f"{name} has {len(array):,} looks, but must have from 1 to {most:,}.")
    if len(wrong := np.flatnonzero(~(np.isfinite(array) & (array > 0)))):
        raise ArgumentError(f"{name} is {array[wrong[0]]:g} at look {wrong[0] + 1}, but must be above 0.")
    return array


def look_sizes(groups: Groups, name: str, size: float, *, integer: bool) -> Floats:
    """The cumulative size at each look, from increments that add up to `size`."""
    increments = positive_list("groups", groups, MAX_GROUPS)
    if integer and (increments % 1).any():
        raise ArgumentError(f"groups holds {increments[increments % 1 > 0][0]:g}, but counts whole events.")
    sizes = np.cumsum(increments)
    if not math.isclose(sizes[-1], size, rel_tol=1e-9):
        raise ArgumentError(
            f"groups add up to {sizes[-1]:,.10g}, but {name} is {size:,.10g}. "
            "Give what each look adds, not the cumulative sizes, so that the last look ends surveillance."
        )
    return np.append(np.minimum(sizes[:-1], size), size)


def event_sizes(events: int, groups: Groups | None) -> Ints:
    """The events in all at each look. Without `groups` there is a look at every event."""
    if groups is None:
        return np.arange(1, events + 1)
    return look_sizes(groups, "events", events, integer=True).astype(np.int64)


def _shown(value: object) -> str:
    return f"{float(value):,.10g}" if isinstance(value, Real) and not isinstance(value, bool) else repr(value)
