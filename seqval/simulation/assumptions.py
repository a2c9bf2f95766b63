"""What a simulation needs to know of a kind of study: how to draw one, and how to describe what it assumes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from seqval.plan import Plan
from seqval.simulation.runner import Replicate


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """`study(plan, relative_risk)` is a replicate that returns `summaries.ENDING`.

    After that come the logs of an estimate and its limits for each of `analyses`. `settings` are JSON values
    that determine the data, and `facts` say the same in words. `whole` says that `max_n` is a whole number.
    """

    study: Callable[[Plan, float], Replicate]
    settings: Mapping[str, Any]
    facts: tuple[tuple[str, str], ...]
    size_unit: str
    whole: bool = True
    analyses: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
