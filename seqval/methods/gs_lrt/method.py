"""GS LRT: a likelihood ratio test on an exposure-matched cohort (Cook et al., 2011, I.B.3.b)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from seqval.content import Section
from seqval.data.cells import Cells
from seqval.data.cohort import Cohort
from seqval.data.table import Table
from seqval.errors import DataError, PlanError
from seqval.formatting import percent, plural
from seqval.methods.base import Description, Inputs
from seqval.methods.cohort.arms import arm_labels
from seqval.methods.cohort.base import COHORT_SETTINGS, CohortMethod, cells_of
from seqval.methods.cohort.warnings import cohort_warnings
from seqval.methods.counting.decision import count_look
from seqval.methods.counting.due import last_period
from seqval.methods.gs_lrt import report
from seqval.methods.gs_lrt.intervals import with_interval
from seqval.methods.gs_lrt.matching import Matched, MatchingDetails, given_sets, match, sets_without_periods
from seqval.methods.gs_lrt.model import MatchedModel
from seqval.plan import Plan
from seqval.results import LookResult, SiteResult
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings
from seqval.sequential.settings import min_events

_MATCHING = ("matching.ratio", "matching.period")
_MANY_UNMATCHED = 20  # percent of the exposed
_COST_OF_PERIODS = 10  # per cent of the exposed; where periods leave more unmatched, the warning says so


@dataclass(frozen=True)
class MatchedCohort(Cohort):
    """A cohort that came with its matched sets."""

    sets: pd.DataFrame = field(kw_only=True)


class GsLrt(CohortMethod):
    """Exposed events among matched people, with an exact unifying boundary or exact alpha spending."""

    distributed = False
    settings = COHORT_SETTINGS | {
        *("columns.matched_set", "looks.sizes", *_MATCHING, "model.statistic", "counts.start"),
        *(f"boundary.{key}" for key in ("shape", "spending", "rho", "min_events", "corrected_count")),
    }

    def check(self, plan: Plan) -> Sequence[str]:
        warnings = list(super().check(plan))
        boundary_settings.refuse_conflicts(plan)
        if _statistic(plan) not in ("conditional", "two-sample"):
            raise PlanError(
                f'model.statistic is "{_statistic(plan)}", but gs-lrt takes "conditional" or "two-sample".'
            )
        if plan.columns.follow_up:
            raise PlanError(
                "gs-lrt is for one-time exposure. With columns.follow_up, use gs-gee, gs-ld or cssp."
            )
        if plan.columns.continuous:
            raise PlanError(
                "gs-lrt matches on categories: group columns.continuous and name them as confounders."
            )
        if plan.columns.matched_set:
            unused = [key for key in _MATCHING if key in plan.settings_changed()]
            return [*warnings, *(f"The plan sets {key}, but the data are already matched." for key in unused)]
        ratio = plan.matching.ratio
        sets = int(plan.looks.max_n // (ratio + 1)) if plan.looks.max_n else None
        if (
            sets is not None
            and not rules.is_fixed(plan)
            and (sets < min_events(plan) or (sets < 30 and _least_p(sets, ratio) > plan.alpha))
        ):
            warnings.append(
                f"This plan can never signal: its {plural(plan.looks.max_n or 0, 'person', 'people')} make at most "
                f"{plural(sets, 'matched set')}. Raise looks.max_n."
            )
        return warnings

    def prepare(self, plan: Plan, tables: Sequence[Table]) -> Cohort:
        cohort = super().prepare(plan, tables)
        if not plan.columns.matched_set:
            return cohort
        return MatchedCohort(**vars(cohort), sets=given_sets(plan, tables))

    def inputs(self, plan: Plan, data: Cohort, history: Sequence[LookResult]) -> Inputs:
        inputs = super().inputs(plan, data, history)
        if not isinstance(data, MatchedCohort):
            return inputs
        sets = data.sets[data.sets["entry_look"] <= len(history) + 1].reset_index(drop=True)
        if _statistic(plan) == "two-sample" and (sets["comparators"] / sets["exposed"]).nunique() > 1:
            raise DataError(
                f"The sets of {plan.columns.matched_set!r} differ in their comparators for each exposed person, "
                'which confounds the two-sample statistic. Use model.statistic = "conditional", or sets of one size.'
            )
        return replace(inputs, tables={**inputs.tables, "sets": sets})

    def matched(self, plan: Plan, inputs: Inputs, look: LookResult) -> Matched:
        """The matched groups of `inputs`, with the random choices that `look` recorded."""
        return _given(inputs) or _match(plan, cells_of(inputs), MatchingDetails.of(look).draws)[0]

    def decide(
        self, plan: Plan, cells: Cells, history: Sequence[LookResult], groups: Matched | None = None
    ) -> LookResult:
        """The decision of the look after `history`, with no estimate. Without `groups`, it matches `cells`."""
        cells = cells.at(plan.looks.cutoffs[: len(history) + 1])
        draws = MatchingDetails.of(history[-1]).draws if history else {}
        if groups is None:
            groups, draws = _match(plan, cells, draws)
        size = int(cells.n.sum())
        if plan.looks.max_n is None and len(plan.looks.days) <= 1:  # a one-time analysis
            plan = plan.model_copy(update={"looks": plan.looks.model_copy(update={"max_n": max(size, 1)})})
        days = plan.looks.days
        if not days:  # The test of a count has one look only if it has one day.
            plan = plan.model_copy(
                update={"looks": plan.looks.model_copy(update={"days": plan.looks.cutoffs})}
            )
        period = last_period(plan, np.empty(0), len(history) + 1)
        look = count_look(plan, _model(plan, groups), history, size=size, unit="people", period=period)
        look = look if days else replace(look, day=None)
        matched: dict[str, Any] = groups.counts()
        unmatched = {name: everyone - matched[name] for name, everyone in _everyone(cells).items()}
        return MatchingDetails(unmatched=unmatched, draws=draws).added_to(replace(look, **matched))

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        cells = cells_of(inputs)
        look = self.decide(plan, cells, history, _given(inputs))
        groups = self.matched(plan, inputs, look)
        sites = [
            _site(plan, site, groups.take(groups.site == site)) for site in cells.sites if plan.columns.site
        ]
        warnings = [
            *look.warnings,
            *_many_unmatched(plan, cells, look),
            *cohort_warnings(plan, inputs.tables["margins"], look.look),
        ]
        look = replace(look, **_estimate(plan, groups), sites=tuple(sites), warnings=tuple(warnings))
        return with_interval(plan, look, history, _model(plan, groups))

    def tally(self, plan: Plan, inputs: Inputs, through: LookResult) -> Mapping[str, float]:
        groups = self.matched(plan, inputs, through)
        counts = groups.take(groups.entry_look <= through.look).counts()
        names = [f"{arm}, {what}" for what in ("people", "events") for arm in arm_labels(plan)]
        matched = {
            f"Matched through look {through.look}, {name}": n
            for name, n in zip(names, counts.values(), strict=True)
        }
        return {**super().tally(plan, inputs, through), **matched}

    def describe(self, plan: Plan) -> Description:
        return report.describe(plan, _statistic(plan))

    def look_parameters(self, plan: Plan, look: LookResult) -> Sequence[tuple[str, str]]:
        if not MatchingDetails.of(look).unmatched["n_exposed"]:
            return ()
        text = _unmatched(look)
        return () if any(warning.startswith(text) for warning in look.warnings) else [("Unmatched", text)]

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return report.sections(plan, inputs, looks)


def _given(inputs: Inputs) -> Matched | None:
    return Matched.from_frame(inputs.tables["sets"]) if "sets" in inputs.tables else None


def _match(plan: Plan, cells: Cells, drawn: Mapping[str, int]) -> tuple[Matched, dict[str, int]]:
    return match(cells, plan.matching.ratio, plan.seed, drawn, by_period=bool(plan.matching.period))


def _statistic(plan: Plan) -> str:
    return plan.model.statistic or "conditional"


def _least_p(sets: int, ratio: int) -> float:
    """The null chance that every exposed person has an event, given that only so many people have one."""
    return 1 / math.comb(sets * (ratio + 1), sets)


def _model(plan: Plan, groups: Matched) -> MatchedModel:
    return MatchedModel(int(groups.copies @ groups.events_exposed), groups, _statistic(plan) == "two-sample")


def _everyone(cells: Cells) -> dict[str, int]:
    arms = {"exposed": cells.exposed, "comparator": ~cells.exposed}
    people = {f"n_{name}": int(cells.n @ arm) for name, arm in arms.items()}
    return people | {f"events_{name}": int(cells.n @ (arm & cells.event)) for name, arm in arms.items()}


def _estimate(plan: Plan, groups: Matched) -> dict[str, Any]:
    return dict(zip(("estimate", "ci_lower", "ci_upper"), _model(plan, groups).odds_ratio(), strict=True))


def _site(plan: Plan, site: str, groups: Matched) -> SiteResult:
    values = groups.counts() | _estimate(plan, groups)
    note = "" if values["estimate"] is not None else "No matched event tells the arms apart."
    matched = bool(len(groups.copies))
    return SiteResult(site=site, **values, included=matched, note=note if matched else "Nobody was matched.")


def _unmatched(look: LookResult) -> str:
    left = MatchingDetails.of(look).unmatched
    share = percent(left["n_exposed"] / (left["n_exposed"] + (look.n_exposed or 0)))
    return (
        f"No match was found for {plural(left['n_exposed'], 'exposed person', 'exposed people')} ({share}), with "
        f"{plural(left['events_exposed'], 'event')}. The test leaves them out."
    )


def _many_unmatched(plan: Plan, cells: Cells, look: LookResult) -> list[str]:
    """A warning if the periods cost many matches, or else if many are lacking. Some nearly always are."""
    matched, alone = look.n_exposed or 0, MatchingDetails.of(look).unmatched["n_exposed"]
    cost = 0 if plan.columns.matched_set else sets_without_periods(cells, plan.matching.ratio) - matched
    if 100 * cost > _COST_OF_PERIODS * (matched + alone):
        return [
            f"{_unmatched(look)} A plan with a longer matching.period could match up to {cost:,} of them, but would "
            "adjust less for season and trend."
        ]
    return [_unmatched(look)] if 100 * alone > _MANY_UNMATCHED * (matched + alone) else []


METHOD = GsLrt()
