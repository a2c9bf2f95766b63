"""The adjusted odds or rate ratio of a look, overall and by site, for the regression methods."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from seqval.data.cells import Cells, total
from seqval.data.margins import site_totals, totals
from seqval.errors import DataError
from seqval.estimators.regression import Ratio, adjusted_ratio
from seqval.formatting import listed
from seqval.methods.cohort.arms import FEW_EVENTS, events_of, has_few_events
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult, SiteResult

NOT_CONVERGED = "The model did not converge"


def model_names(plan: Plan) -> tuple[str, str, str]:
    """The names of the model, of its ratio, and of what it predicts."""
    if plan.columns.follow_up:
        return "Poisson", "rate ratio", "rate"
    return "logistic", "risk ratio" if plan.fits_by_site else "odds ratio", "risk"


def from_cases(plan: Plan) -> bool:
    """Whether the ratio is estimated from the cases' propensity scores alone, and so has exact limits."""
    return plan.by_propensity and bool(plan.columns.follow_up or plan.fits_by_site)


def fit_ratio(plan: Plan, cells: Cells, *, robust: bool) -> tuple[Ratio | None, str]:
    """The plan's outcome model on `cells`, and a note on why it has no ratio or a doubtful one."""
    design, counts = cells.design(look=plan.model.adjust_for_look), totals(cells)
    try:
        ratio = adjusted_ratio(design, cells.exposed, cells.event, cells.n, cells.follow_up, robust=robust)
    except DataError:
        return None, NOT_CONVERGED  # the test needs only the null model, and stands
    return ratio, why_no_ratio(counts) if ratio is None else remark_on(ratio, counts)


def remark_on(ratio: Ratio, counts: ArmComparison) -> str:
    """Why a ratio's Wald interval is missing or doubtful, if it is."""
    if ratio.standard_error == 0:
        return "The ratio has no interval, because its robust variance is 0"
    return FEW_EVENTS if ratio.standard_error is not None and has_few_events(counts) else ""


def with_estimates(plan: Plan, cells: Cells, look: LookResult, *, robust: bool) -> LookResult:
    """`look` with the outcome model's ratio, its sites, and warnings where the model meets its limits."""

    def fit(site: str | None) -> tuple[Ratio | None, str]:
        own = cells if site is None else cells.take(cells.site == cells.sites.index(site))
        return fit_ratio(plan, own, robust=robust)

    look, (_, name, risk) = with_ratios(plan, look, site_totals(cells), fit), model_names(plan)
    if look.estimate is None or not (empty := _levels_without_events(plan, cells)):
        return look
    warning = (
        f"No events so far in {listed(empty, limit=12)}. The model gives these people a {risk} of 0 in "
        f"both arms; they are counted, but add nothing to the test or the {name}."
    )
    return replace(look, warnings=(*look.warnings, warning))


def with_ratios(
    plan: Plan,
    look: LookResult,
    counts: Mapping[str, ArmComparison],
    fit: Callable[[str | None], tuple[Ratio | None, str]],
) -> LookResult:
    """`look` with the ratios and notes that `fit` gives for everyone, and for each site that has `counts`."""
    ratio, remark = fit(None)
    sites = []
    for label in counts if plan.columns.site else ():
        alone, note = fit(label)
        sites.append(replace(SiteResult(**asdict(counts[label]), site=label, note=note), **_fields(alone)))
    name = model_names(plan)[1]
    warnings = list(look.warnings)
    if ratio is None:
        warnings.append(f"The {name} cannot be estimated: {remark.lower()}.")
    elif remark:
        warnings.append(f"{remark}.")
    elif ratio.estimate in (0, math.inf):
        size, side = ("unbounded", "lower") if math.isinf(ratio.estimate) else ("0", "upper")
        exact = from_cases(plan)
        warnings.append(
            f"Separation: wherever the arms can be compared, the outcomes all favour one of them, so the "
            f"{name} is {size}. Its {side} limit {'is exact' if exact else 'comes from the profile likelihood'}."
        )
    return replace(look, **_fields(ratio), sites=tuple(sites), warnings=tuple(warnings))


def _fields(ratio: Ratio | None) -> dict[str, Any]:
    if ratio is None:
        return {}
    risks = {"risk_exposed": ratio.risk_exposed, "risk_comparator": ratio.risk_comparator}
    limits = {} if ratio.standard_error == 0 else {"ci_lower": ratio.lower, "ci_upper": ratio.upper}
    return {"estimate": ratio.estimate} | limits | risks


def why_no_ratio(counts: ArmComparison) -> str:
    """For a model that says nothing of the ratio."""
    if not events_of(counts):
        return "No events"
    return (
        "No events where the arms can be compared"
        if counts.n_exposed and counts.n_comparator
        else "One arm only"
    )


def _levels_without_events(plan: Plan, cells: Cells) -> list[str]:
    variables = [
        (f"{name} = ", levels, codes)
        for (name, levels), codes in zip(cells.levels.items(), cells.factors.T, strict=True)
    ]
    variables.append(("site ", cells.sites, cells.site))
    if plan.model.adjust_for_look:
        variables.append(
            ("those who entered at look ", tuple(map(str, range(1, cells.block.max() + 2))), cells.block)
        )
    return [
        f"{prefix}{levels[code]}"
        for prefix, levels, codes in variables
        for code in np.flatnonzero((total(codes, cells.n) > 0) & (total(codes, cells.n * cells.event) == 0))
    ]
