"""GS LRT against an R reference, R's exact test of a common odds ratio, and every permutation of a small study."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seqval.data.cells import Cells
from seqval.methods.base import Inputs
from seqval.methods.gs_lrt import METHOD
from seqval.methods.gs_lrt.matching import Matched
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult
from seqval.validation import bridge, matching_draws
from seqval.validation.checks import _counts
from seqval.validation.checks._counts import BOUNDARIES, HOLDS_ALPHA
from seqval.validation.model import (
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    R,
    Recomputation,
    Recomputed,
    Requirement,
    Tolerance,
)

if TYPE_CHECKING:
    from seqval.study.record import Record

_R_ROOT = Tolerance(
    "R's conditional odds ratio",
    "mantelhaen.test finds the odds ratio, or its inverse, to uniroot's default of 1.2e-4.",
    absolute=1.3e-4,
)


def _plan(columns: dict[str, Any], looks: dict[str, Any], **settings: Any) -> Plan:
    named = {"entry": "day", "exposure": "exposed", "outcome": "event"} | columns
    looks = {"days": [180, 360, 540, 720], "max_n": 2400} | looks
    return Plan.from_dict({"method": "gs-lrt", "columns": named, "looks": looks, **settings})


def _cohort() -> pd.DataFrame:
    return pd.read_csv(FIXTURES / "cases" / "cohort.csv")


def _groups(plan: Plan, people: pd.DataFrame, look: LookResult) -> pd.DataFrame:
    """The groups that R matches among `people`. Of our matching it gets only the random numbers."""
    r, confounders = (
        bridge.reference("matching.R"),
        [f"confounder:{name}" for name in plan.columns.confounders],
    )
    if plan.columns.matched_set:
        return r.call("given_sets", people, look.look)
    people = people[people["entry_look"] <= look.look]
    people = r.call("with_periods", people, plan.matching.period, list(plan.looks.last_entries))
    by = ["site", *confounders, *(["period"] if plan.matching.period else [])]
    draws = matching_draws.shares(people, confounders, look.details["draws"])
    return r.call("own_matches", people, look.look, by, plan.matching.ratio, draws)


def _people(plan: Plan, rows: pd.DataFrame) -> pd.DataFrame:
    """Raw rows in the form of stored cells, with the look of entry that R finds for each."""
    before = bridge.call("base::findInterval", rows["day"], list(plan.looks.days), **{"left.open": True})
    site = rows["site"] if plan.columns.site else ""
    rows = rows.rename(columns={name: f"confounder:{name}" for name in plan.columns.confounders})
    return rows.assign(entry=rows["day"], entry_look=before + 1, site=site, exposed=rows["exposed"] == 1, n=1)


def _tested(plan: Plan, groups: pd.DataFrame, size: int, looks: Sequence[LookResult]) -> dict[str, Any]:
    """The last of `looks`, by reference/gs_lrt.R."""
    r = bridge.reference("counts.R", "binomial.R", "gs_lrt.R")
    arguments = _counts.r_arguments(plan, looks, "people")
    values = r.call("gs_lrt_look", groups, size, plan.model.statistic == "two-sample", **arguments)
    return values | {"n_exposed": int(groups["exposed"] @ groups["copies"])}


def reference(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> dict[str, Any]:
    """A stored look, from its given sets or from R's own matching of its cells."""
    cells = inputs.tables["cells"]
    groups = inputs.tables["sets"] if plan.columns.matched_set else _groups(plan, cells, looks[-1])
    return _tested(plan, groups, int(cells["n"].sum()), looks)


def _recomputed(record: Record) -> Recomputed:
    left = " The sites' estimates. Given sets, and the random numbers that match, are taken as recorded."
    if record.plan.matching.period and not record.plan.columns.matched_set:
        left += " So is each person's period of entry."
    return _counts.recomputed(reference, record, not_covered=left)


def _from_rows(studies: Sequence[_counts.Study]) -> list[Comparison]:
    """Every look against R, which starts from the rows that the look was given."""

    def from_rows(plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> dict[str, Any]:
        deliveries = next(rows for own, rows in studies if own is plan)
        people = _people(plan, deliveries[: len(looks)][-1])
        size = int((people["entry_look"] <= len(looks)).sum())
        return _tested(plan, _groups(plan, people, looks[-1]), size, looks)

    return _counts.against_reference(from_rows, studies)


def _against_r(context: Context) -> list[Comparison]:
    cohort, strata = _cohort(), {"site": "site", "confounders": ["sex", "age"]}
    cohort = cohort[cohort.index % 2 == 0]
    revised = cohort.assign(event=cohort["event"] | (cohort.index % 150 == 0))
    studies: list[_counts.Study] = [
        (_plan(strata, {"max_n": 1200}, boundary=boundary, model={"statistic": statistic}), [cohort])
        for boundary, statistic in zip(BOUNDARIES[:4], ("conditional", "two-sample") * 2, strict=True)
    ]
    studies.append((_plan(strata, {"max_n": 1000}, matching={"ratio": 2}, alpha=0.01), [cohort, revised]))
    studies.append((_plan({}, {"days": [720], "max_n": None}), [cohort]))
    return _from_rows(studies)


def _periods(context: Context) -> list[Comparison]:
    cohort = _cohort().iloc[::2]
    cohort = cohort.assign(day=cohort["day"].mask(cohort["day"] < 9, 0))
    revised = cohort.assign(event=cohort["event"] | (cohort.index % 150 == 0))
    looks, strata = {"days": [250, 480, 720], "max_n": 1200}, {"site": "site", "confounders": ["sex"]}
    return _from_rows(
        [
            (_plan(strata, looks, format=2, alpha=0.01), [cohort, revised]),
            (_plan({}, looks, matching={"ratio": 2, "period": 45}, boundary=BOUNDARIES[3]), [cohort]),
        ]
    )


def _given_sets(context: Context) -> list[Comparison]:
    cohort = _cohort().sort_values("day", kind="stable").iloc[::3]
    sets = cohort.assign(set=np.arange(len(cohort)) // 4)  # of any make-up, some with one arm
    return _from_rows([(_plan({"matched_set": "set"}, {"max_n": 800}), [sets])])


def _one_look(context: Context) -> Iterator[Comparison]:
    plan = _plan({"site": "site", "confounders": ["sex", "age"]}, {"days": [720]})
    ((_, (look,)),) = _counts.taken((plan, [_cohort()]))
    groups = _groups(plan, _people(plan, _cohort()), look)
    y1, y0 = groups.events_exposed, groups.events_comparator
    tables = np.array([[y1, groups.exposed - y1], [y0, groups.comparators - y0]], dtype=float)
    greater = bridge.call("stats::mantelhaen.test", tables, exact=True, alternative="greater")
    both = bridge.call("stats::mantelhaen.test", tables, exact=True)
    yield Comparison("One-sided p-value", greater["p.value"], look.p_value, ROUNDING)
    theirs = np.array([both["estimate"], *both["conf.int"]])
    ours = [look.estimate, look.ci_lower, look.ci_upper]
    yield Comparison("Odds ratio and limits", theirs, ours, _R_ROOT, scale=np.maximum(theirs, 1) ** 2)


def _permutations(plan: Plan, events: Sequence[int]) -> Iterator[tuple[float, list[LookResult]]]:
    """Each choice of the exposed person in sets of three with these `events`; half of the sets enter at each look."""
    size, ones = len(events), np.ones(len(events), dtype=np.int64)
    block, total = np.arange(size) * 2 // size, np.array(events)
    people = Cells(
        block=block,
        site=0 * ones,
        factors=np.empty((size, 0), dtype=np.int64),
        covariates=np.empty((size, 0)),
        event=ones < 0,
        exposed=ones < 0,
        n=3 * ones,
    )
    for outcome in product((0, 1), repeat=size):
        hit = np.array(outcome)
        groups = Matched(
            entry_look=block + 1,
            site=np.full(size, "", dtype=object),
            exposed=ones,
            comparators=2 * ones,
            events_exposed=hit,
            events_comparator=total - hit,
            copies=ones,
        )
        looks = [METHOD.decide(plan, people, [], groups.take(block == 0))]
        if not looks[0].signal:
            looks.append(METHOD.decide(plan, people, looks, groups))
        yield float(np.where(hit, total, 3 - total).prod()) / 3**size, looks


def _enumeration(context: Context) -> Iterator[Comparison]:
    results = []
    for statistic, boundary in (
        ("conditional", BOUNDARIES[0]),
        ("two-sample", BOUNDARIES[0]),
        ("two-sample", BOUNDARIES[3]),
    ):
        plan = _plan(
            {}, {"days": [1, 2], "max_n": 21}, alpha=0.2, boundary=boundary, model={"statistic": statistic}
        )
        results.append(_counts.error_over(_permutations(plan, [1, 2, 1, 1, 2, 1, 1])))
    errors, recorded = zip(*results, strict=True)
    yield Comparison("Alpha spent", errors, recorded, ROUNDING)
    yield Comparison("Type I error", 0.2, errors, HOLDS_ALPHA)


REQUIREMENTS = (
    Requirement(
        "LRT-1",
        "Match 1:M within look and period of entry on the categorical confounders, or take given sets, and test the "
        "exposed events by either likelihood ratio against a unifying boundary under permutation of exposure.",
        "Cook et al. (2011), I.B.3.b",
    ),
)
CHECKS = (
    Check(
        id="LRT-C1",
        title="GS LRT looks, with both statistics and revised data",
        requirements=("LRT-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/matching.R and gs_lrt.R",
        run=_against_r,
        needs=R,
    ),
    Check(
        id="LRT-C2",
        title="GS LRT on sets that came matched",
        requirements=("LRT-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/matching.R and gs_lrt.R",
        run=_given_sets,
        needs=R,
    ),
    Check(
        id="LRT-C3",
        title="A single GS LRT look is the exact test of a common odds ratio",
        requirements=("LRT-1",),
        evidence=Evidence.R_PACKAGE,
        source="stats::mantelhaen.test",
        run=_one_look,
        needs=R,
    ),
    Check(
        id="LRT-C4",
        title="GS LRT type I error over every permutation",
        requirements=("LRT-1",),
        evidence=Evidence.EXACT,
        source="Every choice of the exposed person in seven sets of three, run through the method",
        run=_enumeration,
    ),
    Check(
        id="LRT-C5",
        title="GS LRT matched within periods of entry, with revised data",
        requirements=("LRT-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/matching.R and gs_lrt.R",
        run=_periods,
        needs=R,
        own_definitions=("the periods of entry",),
    ),
)
DIFFERENCES = ()
RECOMPUTATIONS = (Recomputation(method="gs-lrt", source="reference/gs_lrt.R", run=_recomputed),)
