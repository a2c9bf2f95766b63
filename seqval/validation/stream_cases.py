"""Sequences of random draws, made by R and by `RStream`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqval.listing.stream import RStream, SampleKind
from seqval.validation import bridge

#: The function's name, then R's first three arguments: (n, min, max), (n, size, replace) or (n, size, prob).
Step = tuple[str, int, Any, Any]

SEEDS = (0, 1, -7, 20110901, 2**31 - 1)
KINDS: tuple[SampleKind, ...] = ("rejection", "rounding")

# The steps share a stream, so one uniform too many or too few shows in every later step.
STEPS: tuple[Step, ...] = (
    ("runif", 700, 0, 1),
    ("sample", 1, 1, False),
    ("sample", 600, 600, False),
    ("sample", 32_800, 100, False),  # passes from two uniforms a draw to one
    ("sample", 2400, 500, True),
    ("sample", 2**31 - 1, 20, True),
    ("rbinom", 600, [0, 4, 9, 59, 7, 2000], [0.5, 0, 0.9, 0.5, 1, 0.01]),  # inversion, and certain outcomes
    ("rbinom", 2000, [60, 174, 5000, 10**6], [0.5, 0.53, 0.3, 0.9]),  # BTPE
    ("runif", 20, 181, 360),
)


def in_r(seed: int, kind: SampleKind, steps: Sequence[Step]) -> list[NDArray[Any]]:
    """Each step's draws in R."""
    named = [{"name": name, "n": n, "second": second, "third": third} for name, n, second, third in steps]
    return list(bridge.reference("stream.R").call("draws", seed, kind, named))


def in_numpy(seed: int, kind: SampleKind, steps: Sequence[Step]) -> list[NDArray[Any]]:
    """Each step's draws in seqval."""
    stream = RStream(seed, sample_kind=kind)
    return [
        stream.sample(n, second, replace=third)
        if name == "sample"
        else getattr(stream, name)(n, second, third)
        for name, n, second, third in steps
    ]


def endings(draws: Sequence[NDArray[Any]]) -> list[float]:
    """The last three draws of each step, which is what is recorded."""
    return list(np.concatenate([step[-3:] for step in draws]).tolist())
