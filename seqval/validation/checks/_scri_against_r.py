"""Setting a look of a self-controlled study beside reference/scri.R."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtr

from seqval.data.scri_cases import CONTROL, RISK
from seqval.formatting import listed
from seqval.methods.scri.analyses import Analysis
from seqval.methods.scri.decision import tested_by
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.schedule import max_size
from seqval.validation import bridge
from seqval.validation.model import EXACT, ITERATED_FIT, Comparison, NotRun, Recomputed

if TYPE_CHECKING:
    from seqval.study.record import Record

Tables = Mapping[str, pd.DataFrame]

_CUT = float(chdtri(1, 0.05))  # the deviance at a 95% profile-likelihood limit
_LARGEST_GLM = 5_000_000  # person-days times terms; R's fit with a term for each case takes minutes past this


def call(function: str, *arguments: Any, **named: Any) -> Any:
    """A function of reference/scri.R."""
    return bridge.reference("scri.R").call(function, *arguments, **named)


def offsets_in_r(plan: Plan, name: str, cases: pd.DataFrame, baseline: Tables) -> np.ndarray:
    """R's offset for each row of `cases`, under SCRI-u, f or g."""
    kind = "sample" if name == "f" and "sample" in baseline else "rates"
    source = {} if name == "u" else {kind: baseline[kind]}
    return np.atleast_1d(call("case_offsets", cases, plan.to_dict()["scri"], **source))


def paired(
    plan: Plan, name: str, look: LookResult, cases: pd.DataFrame, baseline: Tables
) -> dict[str, tuple]:
    """R's values and the look's, by what they are. R checks a profile limit by its deviance there."""
    ours, settings = Analysis.from_dict(look.details["analyses"][name]), plan.to_dict()["scri"]
    limits = [limit for limit in (ours.profile_lower, ours.profile_upper) if 0 < limit < math.inf]
    at = np.array([1.0, *limits])
    if name == "r":
        theirs = call(
            "joint_analysis", cases, settings, baseline["sample"], at, test=plan.scri.analysis == "r"
        )
    else:
        theirs = call("fixed_analysis", cases, settings, offsets_in_r(plan, name, cases, baseline), at)
    two_sided = 0 < theirs["estimate"] < math.inf
    wald = theirs["estimate"] * np.exp(np.array([-1, 1]) * math.sqrt(_CUT) * theirs["se"])
    pairs = {
        "cases, and those in the risk window": (
            [theirs["cases"], theirs["in_risk"]],
            [ours.cases, ours.in_risk],
        ),
        "relative risk": ([theirs["estimate"]], [ours.estimate]),
        "standard error and Wald limits": (
            [theirs["se"], *wald],
            [ours.se, ours.wald_lower, ours.wald_upper],
        ),
        "deviance at 1 and at the profile limits": (
            theirs["deviance"],
            [2 * ours.llr, *[_CUT] * (1 + two_sided)],
        ),
    }
    if name != "r":
        pairs["exact limits"] = theirs["exact"], [ours.exact_lower, ours.exact_upper]
    if name == plan.scri.analysis == "r":
        root = theirs["root"]
        pairs["corrected statistic, p-value and signal"] = (
            [max(root, 0) ** 2 / 2, ndtr(-root), float(ndtr(-root) <= plan.alpha)],
            [look.statistic, look.p_value, float(look.signal)],
        )
    return pairs


def gathered(label: str, pairs: Sequence[Mapping[str, tuple]]) -> Iterator[Comparison]:
    """One comparison for each kind of value, over all the analyses in `pairs`."""
    for what in dict.fromkeys(key for pair in pairs for key in pair):
        theirs, ours = (np.concatenate([pair[what][i] for pair in pairs if what in pair]) for i in (0, 1))
        yield Comparison(
            f"{label}: {what}", theirs, ours, EXACT if what.startswith("cases") else ITERATED_FIT
        )


def exact_test_in_r(
    plan: Plan, looks: Sequence[LookResult], offsets: np.ndarray, joins: np.ndarray
) -> dict[str, tuple]:
    """R's exact test of the last look and the recorded one, given each case's offset and the look it joins."""
    look, settings = looks[-1], plan.boundary
    target = plan.alpha
    if settings.spending and not look.final:
        fraction = len(offsets) / (max_size(plan) or 1)
        target = call("spending_target", fraction, plan.alpha, settings.spending, settings.rho)
    criticals = np.array([past.details["critical"] for past in looks], dtype=float)
    theirs = call("sequential_test", offsets, joins, criticals, look.events_exposed, target)
    pairs = {"alpha spent": (theirs["alpha_spent"], [past.alpha_spent for past in looks])}
    if look.p_value is not None:
        pairs["p-value"] = [theirs["p_value"]], [look.p_value]
    critical = criticals[-1]
    tests = [past for past in looks if past.boundary is not None]
    if look.boundary is not None and len(tests) > 1 and not np.any(joins == look.look):  # a corrected count
        critical = criticals[tests[-2].look - 1]
        pairs["cases needed to signal"] = [critical], [criticals[-1]]
    elif look.boundary is not None and (look.final or settings.spending):
        critical = np.maximum(theirs["least"], settings.min_events or 1)
        critical = critical if critical <= len(offsets) else math.nan
        pairs["cases needed to signal"] = [critical], [criticals[-1]]
    pairs["cases reach the critical count"] = [float(look.events_exposed >= critical)], [float(look.signal)]
    return pairs


def recompute(record: Record) -> Recomputed:
    """Every analysis of a stored look, and its test, from the stored cases and baseline."""
    plan, tables, looks = record.plan, record.inputs.tables, record.result.looks
    look, main = looks[-1], plan.scri.analysis
    cases = tables["cases"][tables["cases"]["status"].isin([RISK, CONTROL])]
    if cases.empty:
        counts = [look.events_exposed, look.events_comparator, look.alpha_spent, look.signal]
        return Recomputed(
            (Comparison("Cases, alpha and signal", 0, counts, EXACT),), "There is no case to test."
        )
    names = [
        name for name, found in look.details["analyses"].items() if Analysis.from_dict(found).estimate >= 0
    ]
    skipped = ["the results by site", "any analysis of some of the cases"]
    if "r" in names and len(cases) * int((cases["last"] - cases["first"] + 1).sum()) > _LARGEST_GLM:
        if main == "r":
            raise NotRun(
                f"R's glm cannot fit SCRI-r with a term for each of {len(cases):,} cases in fair time."
            )
        names.remove("r")
        skipped.append("SCRI-r, which has too many cases for R's glm")
    pairs = {name: paired(plan, name, look, cases, tables) for name in names}
    comparisons = [found for name in names for found in gathered(f"SCRI-{name}", [pairs[name]])]

    (estimate,), _ = pairs[main]["relative risk"]
    test: dict[str, tuple] = {"estimate": ([estimate], [look.estimate])}
    if main != "r":
        deviance = pairs[main]["deviance at 1 and at the profile limits"][0][0]
        test["statistic"] = [deviance / 2 * (estimate > 1)], [look.statistic]
        rows = [
            (offset, k)
            for k, part in enumerate(tested_by(looks), 1)
            for offset, n in part.items()
            for _ in range(n)
        ]
        offsets, joins = map(np.array, zip(*rows, strict=True))
        test["limits"] = pairs[main]["exact limits"][0], [look.ci_lower, look.ci_upper]
        test["offsets"] = (
            np.sort(offsets_in_r(plan, main, cases, tables).repeat(cases["n"])),
            np.sort(offsets),
        )
        if any(past.details["tested"]["from_look"] < past.look for past in looks):
            skipped.append(
                "the alpha spent and the decision, since revised data changed what earlier looks tested"
            )
        else:
            test |= exact_test_in_r(plan, looks, offsets, joins)
        if not (look.final or plan.boundary.spending):
            skipped.append("the choice of the critical count under the boundary's shape")
    return Recomputed(
        (*comparisons, *gathered("Test", [test])),
        f"R refitted {listed(f'SCRI-{name}' for name in names)} from the stored cases and baseline, and the test.",
        f"Not recomputed: {'; '.join(skipped)}.",
    )
