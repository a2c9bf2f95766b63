"""Recomputing in R a stored Poisson or binomial look whose plan has a protocol's own rule, or mid-p limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqval.methods.base import Inputs
from seqval.methods.poisson import METHOD as POISSON
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.validation import bridge, intervals
from seqval.validation.checks import _counts
from seqval.validation.model import EXACT, ITERATED_FIT, ROUNDING, Comparison, NotRun, Recomputed

SOURCE = "reference/stored_rules.R"
_FILES = "designs design_rules intervals protocol_rules counts binomial poisson stored_rules"


def applies(plan: Plan) -> bool:
    """Whether the plan has something that its method's ordinary recomputation lacks."""
    spends = plan.method == "conditional-poisson" and bool(plan.boundary.spending)
    return rules.in_use(plan) or spends or plan.counts.limits != "exact"


def recompute(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Recomputed:
    """The last of `looks`, which has these `inputs`, against R."""
    if plan.method not in ("poisson", "binomial"):
        raise NotRun(
            "Recompute the look by other means, such as `seqval design`: under a list of alpha, thresholds, a p-value "
            "threshold, two sides, conditional Poisson spending or mid-p limits, R recomputes only the stored looks "
            "of poisson and binomial."
        )
    look, tables = looks[-1], inputs.tables
    skipped = intervals.why_not(plan, look) if look.has_interval else ""
    arguments = _counts.r_arguments(plan, looks, POISSON.unit(plan) if plan.method == "poisson" else "events")
    theirs = bridge.reference(*(f"{name}.R" for name in _FILES.split())).call(
        "stored_look",
        tables["periods"],
        None if plan.counts.reported else tables.get("historical"),
        arguments["plan"] | _settings(plan),
        arguments["earlier"].join(_lower_sides(looks[:-1])),
        interval=look.has_interval and not skipped,
    )
    comparisons = _counts.compared([(theirs, look)])
    if rules.in_use(plan):
        lower = [theirs[name] for name in ("lower_boundary", "lower_count", "lower_alpha_spent")]
        ours = [look.lower_boundary, look.details.get("lower_count"), look.lower_alpha_spent]
        comparisons += [
            Comparison("The lower boundary, its count and its alpha", lower, ours, ROUNDING),
            Comparison("A signal of a lower risk", theirs["falls"], look.signals_lower, EXACT),
            Comparison(
                "The look's own p-value", theirs["own_p_value"], look.details.get("own_p_value"), ROUNDING
            ),
        ]
    covered = (
        "the statistic, the estimate and its limits, the boundaries, alpha, the p-values and the decision"
    )
    if "sequential" in theirs:
        ours = [getattr(look, name) for name in intervals.FIELDS]
        comparisons.append(
            Comparison("Sequential estimate and limits", theirs["sequential"].tolist(), ours, ITERATED_FIT)
        )
        covered += "; and the sequential estimate and limits"
    scaled = "The scaled expected counts are taken as recorded." if plan.counts.reported else ""
    left = " ".join(filter(None, ["Which rows the look holds.", scaled, skipped]))
    return Recomputed(tuple(comparisons), f"From the stored counts: {covered}.", left)


def _settings(plan: Plan) -> dict[str, Any]:
    """What the reference takes beside the ordinary settings."""
    keys = {"spending", "rho", *(key.partition(".")[2] for key in rules.RULE_SETTINGS)}
    given = plan.boundary.model_dump(include=keys, exclude_none=True)
    lists = {key: np.array(value, dtype=float) for key, value in given.items() if isinstance(value, tuple)}
    return {
        "rule": given | lists | {"method": plan.method, "model": "count", "alpha": plan.alpha},
        "has_rule": rules.in_use(plan),
        "entries": max(map(len, lists.values()), default=0),
        "max_n": plan.looks.max_n or max(plan.looks.sizes, default=math.inf),
        "limits": plan.counts.limits,
    }


def _lower_sides(looks: Sequence[LookResult]) -> pd.DataFrame:
    rows = [
        (one.details.get("lower_count"), one.lower_boundary, one.lower_alpha_spent or 0.0) for one in looks
    ]
    return pd.DataFrame(rows, columns=["lower", "lower_boundary", "lower_alpha_spent"], dtype=float)
