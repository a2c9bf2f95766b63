"""Asking reference/intervals.R for a study's sequential estimate and limits.

Looks are plain figures, named as in a result, whether R or a stored record gave them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seqval.arrays import Floats
from seqval.methods import registry
from seqval.methods.cohort.base import adjustment_of
from seqval.methods.cssp.cases import Cases
from seqval.methods.cssp.exact import CsspDetails, first_held
from seqval.methods.cssp.method import strata_of
from seqval.methods.gs_lrt.method import GsLrt
from seqval.methods.scri.decision import tested_by
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.validation import bridge
from seqval.validation.model import ITERATED_FIT, Comparison, Recomputed

if TYPE_CHECKING:
    from seqval.study.record import Record

Look = Mapping[str, Any]

FIELDS = ("sequential_estimate", "sequential_lower", "sequential_upper")
APPROXIMATE = ("gs-gee", "gs-iptw", "gs-ld")

_MOST_WORK = 3e7  # looks times the square of the events; beyond it R takes minutes
_MOST_NORMAL_LOOKS = 100


def code() -> bridge.RFile:
    """The reference."""
    return bridge.reference("counts.R", "gs_lrt.R", "intervals.R")


def null_of(plan: Plan) -> float:
    """The effect under the plan's null hypothesis."""
    if plan.weights_people:
        return 0.0
    return plan.counts.null_ratio if plan.method in ("poisson", "binomial") else 1.0


def in_r(plan: Plan, looks: Sequence[Look], data: Mapping[str, Any]) -> dict[str, float]:
    """The `FIELDS` of the last of `looks`, which ends the study.

    `data` holds what its figures do not: "rows", "historical", "groups", "cases", or SCRI-r's own "ratios".
    """
    last = looks[-1]
    found = _approximate(plan, looks) if plan.method in APPROXIMATE else _exact(plan, looks, data)
    found = code().call(
        "beside_the_test", found, null_of(plan), last["signal"], last.get("p_value"), plan.alpha
    )
    return dict(zip(FIELDS, found.tolist(), strict=True))


def _column(looks: Sequence[Look], name: str) -> Floats:
    return np.array([look.get(name) for look in looks], dtype=float)


def _exact(plan: Plan, looks: Sequence[Look], data: Mapping[str, Any]) -> Any:
    if "ratios" in data:
        return data["ratios"]
    upper = _column(looks[:-1], "boundary" if plan.method == "cssp" else "critical_count")
    given = {"observed": float(looks[-1]["events_exposed"]), "upper": upper, "tail": plan.alpha}
    extents, call = _column(looks, "extent"), code().call
    if plan.method == "poisson":
        return call("poisson_ratios", extents=extents, null=null_of(plan), **given)
    if plan.method == "binomial":
        return call("period_ratios", periods=data["rows"], extents=extents, **given)
    if plan.method == "gs-lrt":
        return call("matched_ratios", groups=data["groups"], extents=extents, **given)
    if plan.method != "conditional-poisson":
        return call("binomial_ratios", cases=data["cases"], **given)
    events, time = data["historical"][["events", "exposure"]].sum()
    end = plan.looks.max_n if plan.counts.size_unit == "events" else math.inf
    return call(
        "conditional_ratios",
        extents=extents / time,
        past=events,
        inference=plan.counts.inference,
        end=end,
        **given,
    )


def _approximate(plan: Plan, looks: Sequence[Look]) -> Any:
    def arms(measure: str) -> Floats:
        return np.array([_column(looks, f"{measure}_{arm}") for arm in ("exposed", "comparator")])

    last = looks[-1]
    table = pd.DataFrame(
        {"people": arms("n").sum(axis=0), "events": arms("events").sum(axis=0)}
        | {name: _column(looks, name) for name in ("boundary", "alpha_spent")}
        | {"variance": _column(looks, "score_variance")}
    )
    plain = [last["ci_lower"], last["ci_upper"]]
    given = {"estimate": last["estimate"], "plain": plain, "looks": table, "tail": plan.alpha}
    given["drawn"] = plan.method != "gs-ld"
    if not plan.weights_people:
        exact = plan.by_propensity and bool(plan.columns.follow_up or plan.model.propensity == "by-site")
        return code().call("approximate_ratios", exact_limits=exact, **given)
    newcombe = plan.by_propensity and plan.iptw.estimator in ("by-site", "pooled")
    start = "plain" if newcombe and not plan.iptw.bootstrap else "hybrid"
    if plan.method == "gs-ld" and not plan.by_propensity:
        start = "wald"
    wald = last["wald_interval"] if plan.iptw.bootstrap else plain
    error = (wald[1] - wald[0]) / (2 * bridge.call("stats::qnorm", 0.975))
    risks, people = arms("risk")[:, -1], arms("n")[:, -1]
    return code().call(
        "approximate_differences", start=start, error=error, risks=risks, people=people, **given
    )


def with_interval(recomputed: Recomputed, record: Record) -> Recomputed:
    """A stored look's recomputation, with its sequential estimate and limits if it has them."""
    plan, look = record.plan, record.result.looks[-1]
    if not look.has_interval:
        return recomputed
    if why := why_not(plan, look):
        return replace(recomputed, not_covered=f"{recomputed.not_covered} {why}".strip())
    looks = [{**one.details, **asdict(one)} for one in record.result.looks]
    looks = [{"critical_count": one.get("critical")} | one for one in looks]
    theirs = in_r(plan, looks, _stored_data(record))
    ours = [getattr(look, name) for name in FIELDS]
    return replace(
        recomputed,
        comparisons=(
            *recomputed.comparisons,
            Comparison("Sequential estimate and limits", list(theirs.values()), ours, ITERATED_FIT),
        ),
        covered=f"{recomputed.covered} The sequential estimate and limits, given the earlier looks as recorded.",
    )


def why_not(plan: Plan, look: LookResult) -> str:
    """Why R cannot recompute the sequential estimate and limits of `look`, if it cannot."""
    if plan.method == "scri" and plan.scri.analysis == "r":
        return "The sequential limits of SCRI-r were not run in R."
    events = (look.events_exposed or 0) + (look.events_comparator or 0)
    large = (
        look.look > _MOST_NORMAL_LOOKS if plan.method in APPROXIMATE else look.look * events**2 > _MOST_WORK
    )
    return "The sequential estimate and limits were not run in R, which would take too long." if large else ""


def _stored_data(record: Record) -> dict[str, Any]:
    plan, inputs, looks = record.plan, record.inputs, record.result.looks
    if isinstance(method := registry.get(plan.method), GsLrt):
        return {"groups": pd.DataFrame(vars(method.matched(plan, inputs, looks[-1]))).drop(columns="site")}
    if plan.method == "scri":
        held = [[(n, 1 / (1 + math.exp(-offset))) for offset, n in one.items()] for one in tested_by(looks)]
    elif plan.method == "cssp":
        cases = (
            Cases.of_propensity(adjustment_of(plan, inputs, len(looks)))
            if plan.by_propensity
            else Cases.of_strata(strata_of(plan, inputs, len(looks)))
        )
        held = [list(one) for one in first_held(cases, [CsspDetails.of(look) for look in looks[:-1]])[0]]
    else:
        return {"rows": inputs.tables.get("periods"), "historical": inputs.tables.get("historical")}
    rows = [(look, *row) for look, added in enumerate(held, 1) for row in added]
    return {"cases": pd.DataFrame(rows, columns=["look", "events", "chance"])}
