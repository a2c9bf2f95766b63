"""A protocol's own rules in a plan: lists of alpha, thresholds, a p-value threshold and two sides.

A plan's `[boundary]` is read as `seqval design` reads the same settings. docs/protocol-rules.md describes them.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from seqval.design.boundary import Boundary, Side, boundary_of, looks_listed
from seqval.errors import ArgumentError, PlanError
from seqval.formatting import compact, listed
from seqval.plan import Plan, core

_KEYS = (
    *("p_threshold", "mid_p", "thresholds", "threshold_scale", "sides"),
    *("lower_thresholds", "lower_spending", "lower_rho", "lower_alpha"),
)
#: The plan's keys of these rules. Every method reads them, if only to refuse them.
RULE_SETTINGS = frozenset(f"boundary.{key}" for key in _KEYS)

_DRAWN = ("gs-gee", "gs-iptw")
_ONE_SIDED = (*_DRAWN, "conditional-poisson")
_ON_COUNTS = ("poisson", "binomial", "conditional-poisson", "scri", "gs-lrt", "cssp")


def is_fixed(plan: Plan) -> bool:
    """Whether the plan states its boundaries, as thresholds or a p-value, so that they need not hold alpha."""
    return plan.boundary.p_threshold is not None or plan.boundary.thresholds is not None


def two_sided(plan: Plan) -> bool:
    """Whether the plan tests for a lower risk too."""
    return plan.boundary.sides == 2


def lists_alpha(plan: Plan) -> bool:
    """Whether `boundary.spending` is a list."""
    return isinstance(plan.boundary.spending, tuple)


def in_use(plan: Plan) -> bool:
    """Whether the plan has any of these rules."""
    return is_fixed(plan) or two_sided(plan) or lists_alpha(plan)


def has_shape(plan: Plan) -> bool:
    """Whether the plan leaves the boundary to its shape, or to the method's default."""
    return not (plan.boundary.spending or in_use(plan))


def needs_end(plan: Plan) -> bool:
    """Whether the boundary depends on the size at which surveillance ends."""
    return not (is_fixed(plan) or lists_alpha(plan)) or isinstance(plan.boundary.lower_spending, str)


def listed_looks(plan: Plan) -> int | None:
    """The number of looks that a list of alpha or of thresholds has."""
    return looks_listed(vars(plan.boundary))


def at_set_events(plan: Plan) -> bool:
    """Whether a conditional Poisson plan's looks wait for numbers of events, and so test the person-time."""
    waits = not plan.looks.days and bool(plan.looks.sizes or plan.counts.every)
    return plan.method == "conditional-poisson" and plan.counts.size_unit == "events" and waits


def rule_of(plan: Plan, looks: int | None = None) -> Boundary:
    """The plan's spending or thresholds on each side, for so many `looks`; by default, those that it lists."""
    return _rule(plan.boundary, plan.alpha, looks or listed_looks(plan) or 1, _scales(plan)[0])


def threshold(side: Side, step: int) -> float | None:
    """A side's threshold at the planned look `step`; None where it has none."""
    assert side.thresholds is not None
    value = float(side.thresholds[min(step, len(side.thresholds)) - 1])
    return None if math.isnan(value) else value


def tails(plan: Plan) -> tuple[float, float]:
    """The chances that the sequential interval's lower limit is too high, and its upper limit too low."""
    if not two_sided(plan):
        return plan.alpha, plan.alpha
    rule = rule_of(plan)
    assert rule.upper and rule.lower
    return rule.upper.alpha, rule.lower.alpha


def two_sided_p(plan: Plan, above: float, below: float) -> float:
    """From each side's sequential p-value: the least alpha, shared as the plan shares it, that either is within."""
    upper, lower = tails(plan)
    return min(above * (plan.alpha / upper), below * (plan.alpha / lower), 1.0)


def check(plan: Plan) -> list[str]:
    """Refuse rules that contradict each other, or that the method does not have; return warnings."""
    boundary = plan.boundary
    if not in_use(plan) and not any(getattr(boundary, key) for key in _KEYS if key != "sides"):
        return []
    _refuse_for_method(plan)
    if in_use(plan) and (plan.counts.maxsprt or plan.counts.critical_value):
        raise PlanError(
            "A MaxSPRT boundary cannot go with a list of alpha, thresholds, p_threshold or sides = 2. Leave out "
            "counts.maxsprt and counts.critical_value."
        )
    if two_sided(plan) and boundary.omega != 0.5 and not (boundary.spending or is_fixed(plan)):
        raise PlanError(
            "Each of two sides spends its own alpha, so replace boundary.shape with boundary.spending."
        )
    rule = rule_of(plan)
    if rule.kind == "thresholds" and rule.scale not in _scales(plan):
        allowed = listed((f'"{scale}"' for scale in _scales(plan)), "or")
        hint = ' A "ratio" needs size_unit = "events" and looks.sizes.' if rule.scale == "ratio" else ""
        raise PlanError(f'boundary.threshold_scale is "{rule.scale}", but this plan takes {allowed}.{hint}')
    sides = [side for side in (rule.upper, rule.lower) if side]
    total = sum(side.spending[-1] if isinstance(side.spending, np.ndarray) else side.alpha for side in sides)
    if total < plan.alpha * (1 - 1e-6):
        return [
            f"The plan's list of alpha ends at {compact(round(total, 12))}, so the study will never spend the rest of "
            f"alpha = {compact(plan.alpha)}."
        ]
    return []


def _refuse_for_method(plan: Plan) -> None:
    if plan.method == "scri" and plan.scri.analysis == "r":
        raise PlanError(
            'scri with analysis = "r" makes one test at the level alpha. It takes no list, thresholds, p_threshold or '
            "second side."
        )
    if two_sided(plan) and plan.method in _ONE_SIDED:
        other = "gs-ld or cssp" if plan.method in _DRAWN else "poisson or binomial"
        raise PlanError(f"{plan.method} has no two-sided test. Leave out boundary.sides, or use {other}.")
    if plan.boundary.mid_p and (plan.method not in _ON_COUNTS or at_set_events(plan)):
        raise PlanError(
            "boundary.mid_p is for the exact test of a count, which this plan does not make. Leave it out."
        )


def _scales(plan: Plan) -> tuple[str, ...]:
    """Those that the plan's thresholds may have, with the default first."""
    if plan.method not in _ON_COUNTS:
        return ("z",)
    if plan.method == "cssp":
        return ("count",)
    return ("llr", "ratio") if at_set_events(plan) else ("llr", "count")


@lru_cache(maxsize=64)
def _rule(boundary: core.Boundary, alpha: float, looks: int, scale: str) -> Boundary:
    options: dict[str, Any] = {key: getattr(boundary, key) for key in _KEYS}
    fixed = boundary.p_threshold is not None or boundary.thresholds is not None
    try:
        return boundary_of(
            alpha,
            looks,
            (scale, "llr", "count", "ratio", "z"),
            options,
            shape=boundary.shape if fixed else "pocock",
            spending=boundary.spending or (None if fixed else "pocock"),
            rho=boundary.rho if boundary.spending == "power" else None,
        )
    except ArgumentError as error:
        raise PlanError(f"Under [boundary], {error}") from None
