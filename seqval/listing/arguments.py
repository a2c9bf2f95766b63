"""Checks on the arguments of the stream and the twins."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seqval.errors import ArgumentError


def one_of(name: str, value: object, allowed: Sequence[object]) -> None:
    """Refuse a value that is not among `allowed`."""
    if value not in allowed:
        raise ArgumentError(f"{name} is {value!r}, but must be one of {', '.join(map(repr, allowed))}.")


def whole(name: str, value: object, minimum: int, maximum: int) -> int:
    """`value` as a whole number within limits."""
    if not (isinstance(value, Real) and minimum <= float(value) <= maximum and float(value).is_integer()):
        raise ArgumentError(
            f"{name} is {value!r}, but must be a whole number from {minimum:,} to {maximum:,}."
        )
    return int(float(value))


def between(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite number strictly between two limits."""
    if not (isinstance(value, Real) and low < float(value) < high):
        limits = [f" {word} {at:g}" for word, at in (("above", low), ("below", high)) if math.isfinite(at)]
        raise ArgumentError(f"{name} is {value!r}, but must be a finite number{' and'.join(limits)}.")
    return float(value)


def numbers(
    name: str,
    values: ArrayLike,
    *,
    length: int | None = None,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    positive: bool = False,
    integer: bool = False,
    allow_nan: bool = False,
) -> NDArray[np.float64]:
    """`values` as a vector of one or more finite numbers within limits."""
    try:
        vector = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"{name} must hold numbers only ({error}).") from None
    if vector.ndim != 1 or not len(vector) or length not in (None, len(vector)):
        count = "one or more" if length is None else f"{length:,}"
        raise ArgumentError(f"{name} has shape {vector.shape}, but must be a vector of {count} numbers.")
    rules = {
        "a finite number": ~(np.isfinite(vector) | (allow_nan & np.isnan(vector))),
        f"at least {minimum:,.10g}": vector < minimum,
        f"at most {maximum:,.10g}": vector > maximum,
        "above 0": positive & (vector <= 0),
        "a whole number": integer & (vector != np.floor(vector)),
    }
    for rule, broken in rules.items():
        if broken.any():
            at = int(broken.argmax())
            raise ArgumentError(f"{name} holds {vector[at]:g} at position {at + 1:,}, but must be {rule}.")
    return vector
