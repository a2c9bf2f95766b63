"""One study of an ordinary design: its signals, its intervals and its warnings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.ordinary_designs import SETS, Design, Draw
from seqval.data.cells import Cells, Profiles
from seqval.data.cohort import as_analysed
from seqval.estimators import iptw
from seqval.estimators.propensity import model
from seqval.methods import registry
from seqval.methods.cohort.diagnostics import cautions
from seqval.methods.cohort.propensity.adjustment import Adjustment
from seqval.methods.cohort.propensity.ratios import case_ratio, fit_ratio
from seqval.methods.cohort.weighting import differences
from seqval.methods.gs_lrt.matching import match
from seqval.methods.gs_lrt.model import MatchedModel
from seqval.plan import Plan
from seqval.sequential.loop import run_looks
from seqval.simulation.cohort_study import reseeded

MEASURES = ("signalled", "covered", "covered_where_stopped")


@dataclass(frozen=True)
class Studies:
    """One cohort of a set's design, under each of its methods."""

    set: str
    place: int

    @property
    def design(self) -> Design:
        """How the cohort is drawn."""
        return SETS[self.set][self.place]

    def __call__(self, rng: np.random.Generator) -> list[float]:
        """`MEASURES` for each method; then whether any look warns of bias, under format 2 and under format 1."""
        draw, plans, published = _prepared(self)
        cells, fits, fit = draw(rng), {}, model.fit
        covered: dict[tuple[str, int], float] = {}

        def shared_fit(
            rows: Profiles, exposed: np.ndarray, time: np.ndarray | None = None
        ) -> model.Propensity:
            key = b"".join(values.tobytes() for values in (rows.n, rows.event, exposed, rows.time))
            if key not in fits:
                fits[key] = fit(rows, exposed, time)
            return fits[key]

        with patch.object(
            model, "fit", shared_fit
        ):  # The methods fit the same models, which only saves time.
            outcome = [
                value for plan in plans for value in self._monitored(reseeded(plan, rng), cells, covered)
            ]
        if self.design.relative_risk != 1:
            return [*outcome, math.nan, math.nan]
        looks = [cells.at(published.looks.cutoffs[:look]) for look in range(1, len(self.design.days) + 1)]
        unbalanced = any(one.unbalanced for one in fits.values())
        return [
            *outcome,
            unbalanced or any(cautions(plans[0], seen) for seen in looks),
            any(cautions(published, seen) for seen in looks),
        ]

    def _monitored(self, plan: Plan, cells: Cells, covered: dict[tuple[str, int], float]) -> Iterator[float]:
        """`covered` holds what is known of this cohort's intervals. With follow-up, all methods have the same."""
        cells = cells if plan.by_propensity else as_analysed(plan, cells)
        *_, last = run_looks(partial(registry.get(plan.method).decide, plan, cells))
        yield last.signal
        for look in (len(plan.looks.days), last.look):
            if (key := ("" if plan.columns.follow_up else plan.method, look)) not in covered:
                covered[key] = (
                    _covers(self.design, plan, cells, look)
                    if self.set not in ("steady", "sites")
                    else math.nan
                )
            yield covered[key]


@cache
def _prepared(studies: Studies) -> tuple[Draw, list[Plan], Plan]:
    design = studies.design
    return (
        design.source(),
        [design.plan(method) for method in design.methods],
        design.plan("gs-gee", format=1),
    )


def _covers(design: Design, plan: Plan, cells: Cells, look: int) -> float:
    """Whether the look's 95% interval holds the true effect; NaN if it has none."""
    seen = cells.at(plan.looks.cutoffs[:look])
    if plan.method == "gs-iptw":
        parts, _ = differences.summaries(plan, seen)
        if not differences.overall(plan, parts)[iptw.VARIANCE]:
            return math.nan
        lower, upper = differences.hybrid_interval(plan, parts)
        return bool(lower <= (design.relative_risk - 1) * design.population["risk"] <= upper)
    ratio: Any
    if plan.method == "gs-lrt":
        groups, _ = match(seen, 1, plan.seed, by_period=True)
        ratio = MatchedModel(int(groups.events_exposed.sum()), groups, two_sample=False).odds_ratio()
    elif plan.method == "cssp" or plan.columns.follow_up:
        ratio = case_ratio(found := Adjustment.of(plan, seen, look), found.rows_of(None))
    else:
        ratio, _ = fit_ratio(Adjustment.of(plan, seen, look), robust=plan.method == "gs-gee")
    return (
        math.nan
        if ratio is None or ratio.lower is None
        else ratio.lower <= design.relative_risk <= ratio.upper
    )
