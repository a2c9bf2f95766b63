"""The adjusted risk difference of a look, overall and by site, with its intervals and diagnostics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seqval.arrays import Floats
from seqval.data.cells import Cells
from seqval.data.margins import margin_totals
from seqval.estimators import iptw
from seqval.estimators.regression import Z_95
from seqval.formatting import plural
from seqval.methods.cohort.arms import FEW_EVENTS, has_few_events, size_of
from seqval.methods.cohort.permuted import RESAMPLING
from seqval.methods.cohort.propensity import findings
from seqval.methods.cohort.weighting.diagnostics import diagnose, diagnostic_warnings
from seqval.methods.cohort.weighting.estimator import Weighting
from seqval.methods.cohort.weighting.flexible import FlexibleWeighting, has_hybrid_limits, weighting
from seqval.methods.cohort.weighting.streams import shifts, stream_of
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult, SiteResult, plain
from seqval.sequential.details import Details


@dataclass(frozen=True)
class Summary:
    """A site's (or the pooled) estimate at one look. It holds nothing on any one person.

    `size` is the people in the analysis, `values` the columns of `estimators.iptw`, and `resamples` the bootstrap's
    estimate, variance and size. `confounded` is that of `Weighting`.
    """

    site: str
    stream: int
    size: int
    events: int
    values: Floats
    resamples: Floats
    diagnostics: Mapping[str, Any]
    confounded: bool = False

    @property
    def estimable(self) -> bool:
        """Whether the arms can be compared."""
        return self.size > 0 and not self.confounded


@dataclass(frozen=True, kw_only=True)
class DifferenceDetails(Details):
    """`diagnostics` are those of each propensity model. `wald_interval` is kept where a bootstrap replaces it."""

    diagnostics: Sequence[Mapping[str, Any]]
    standard_error: float | None = None
    wald_interval: Sequence[float] | None = None


def summarise(
    plan: Plan, cells: Cells, site: str, *, bootstrap: bool = True, fit: Weighting | None = None
) -> Summary:
    """The plan's estimator on `cells`, which are one site's people or everyone. `fit` is that, if it is at hand."""
    fit = fit or weighting(plan, cells)
    stream = fit.stream if isinstance(fit, FlexibleWeighting) else stream_of(cells)
    samples = (
        fit.resamples((plan.seed, RESAMPLING, stream), plan.iptw.bootstrap)
        if plan.iptw.bootstrap and bootstrap
        else ()
    )
    resamples = np.array([(*sample.observed[:2], sample.size) for sample in samples]).reshape(-1, 3)
    diagnostics = plain(diagnose(fit))
    return Summary(site, stream, fit.size, fit.events, fit.observed, resamples, diagnostics, fit.confounded)


def summaries(
    plan: Plan, cells: Cells, fits: Sequence[Weighting] = ()
) -> tuple[list[Summary], list[Summary]]:
    """The summaries that the overall estimate combines, and each site's on its own. `fits` are the former's, if any."""
    by_site, at_hand = plan.iptw.by_site, iter(fits)
    sites = [
        summarise(
            plan,
            cells.take(cells.site == code),
            cells.sites[code],
            bootstrap=by_site,
            fit=next(at_hand, None) if by_site else None,
        )
        for code in np.unique(cells.site)
    ]
    return sites if by_site or not sites else [summarise(plan, cells, "", fit=next(at_hand, None))], sites


def overall(plan: Plan, parts: Sequence[Summary]) -> Floats:
    """The estimate, variance and risks of all `parts` together."""
    values = np.array([part.values for part in parts]).reshape(-1, 4)
    return iptw.combine(values, np.array([part.size for part in parts]), plan.iptw.site_weights)


def with_estimates(
    plan: Plan, margins: pd.DataFrame, look: LookResult, parts: Sequence[Summary], sites: Sequence[Summary]
) -> LookResult:
    """`look` with the estimate combined from `parts`, with its `sites`, and with diagnostics and warnings."""
    results = [
        _site_result(plan, margin_totals(margins, look.look, s.site), s) for s in sites if plan.columns.site
    ]
    if plan.by_propensity:
        rows = [row for part in parts for row in findings.term_rows(part.diagnostics)]
        terms = findings.terms_in(pd.DataFrame(rows, columns=findings.TERM_COLUMNS))
        look = findings.with_findings(look, terms, sum(part.events for part in parts))
    warnings = list(look.warnings)
    warnings += [
        f"Site {site.site} ({plural(size_of(site), 'person', 'people')}) is left out of the estimate and the test: "
        f"{site.note.lower()}. Its people are still counted in the tables and towards the planned size."
        for site in results
        if not site.included
    ]
    details = DifferenceDetails(diagnostics=[{"site": part.site, **part.diagnostics} for part in parts])
    for part in parts:
        warnings += diagnostic_warnings(plan, part.site, part.diagnostics)
    values = overall(plan, parts)
    if why := _why_no_estimate(plan, parts):
        warnings.append(f"The risk difference cannot be estimated: {why}.")
        return details.added_to(replace(look, sites=tuple(results), warnings=tuple(warnings)))
    estimates = _fields(values)
    details = replace(details, standard_error=float(np.sqrt(values[iptw.VARIANCE])))
    if plan.iptw.bootstrap and "ci_lower" in estimates:
        details = replace(details, wald_interval=[estimates["ci_lower"], estimates["ci_upper"]])
        estimates["ci_lower"], estimates["ci_upper"] = _percentile_interval(plan, parts)
    elif has_hybrid_limits(plan) and "ci_lower" in estimates:
        estimates["ci_lower"], estimates["ci_upper"] = hybrid_interval(plan, parts)
    if "ci_lower" not in estimates:
        warnings.append("The risk difference has no interval, because its estimated variance is 0.")
    elif has_few_events(look) and (plan.iptw.bootstrap or not has_hybrid_limits(plan)):
        warnings.append(f"{FEW_EVENTS}.")
    return details.added_to(replace(look, **estimates, sites=tuple(results), warnings=tuple(warnings)))


def _why_no_estimate(plan: Plan, parts: Sequence[Summary]) -> str:
    if not any(part.estimable for part in parts):
        return "nowhere can the arms be compared"
    weightless = plan.iptw.site_weights != "size" and not any(part.values[iptw.VARIANCE] for part in parts)
    if weightless and any(part.events for part in parts):
        return "the plan weights sites by the inverse of their variance, and every site's variance is 0"
    return ""


def _site_result(plan: Plan, counts: ArmComparison, site: Summary) -> SiteResult:
    varies = bool(site.values[iptw.VARIANCE] > 0)
    weighed = site.size > 0 and (varies or plan.iptw.site_weights == "size")
    result = SiteResult(**asdict(counts), site=site.site, included=weighed or not plan.iptw.by_site)
    if not (counts.n_exposed and counts.n_comparator):
        return replace(result, note="One arm only")
    if not site.estimable:
        return replace(
            result,
            note="The confounders determine exposure"
            if site.size or not site.diagnostics["restricted"]
            else "One arm only after restriction",
        )
    result = replace(result, **_fields(site.values))
    if not varies:
        return replace(result, note="No variance" if site.events else "No events")
    if has_hybrid_limits(plan):
        lower, upper = hybrid_interval(plan, [site])
        return replace(result, ci_lower=lower, ci_upper=upper)
    if not (counts.events_exposed and counts.events_comparator):
        # Wald's interval would take that arm's risk as known to be 0.
        return replace(result, ci_lower=None, ci_upper=None, note="No events in one arm, so no interval")
    return replace(result, note=FEW_EVENTS if has_few_events(counts) else "")


def _fields(values: Floats) -> dict[str, Any]:
    """An estimate with its risks and, unless its variance is 0, its Wald limits."""
    estimate, variance, exposed, comparator = values.tolist()
    fields = {"estimate": estimate, "risk_exposed": exposed, "risk_comparator": comparator}
    margin = Z_95 * variance**0.5
    return fields | ({"ci_lower": estimate - margin, "ci_upper": estimate + margin} if variance > 0 else {})


def hybrid_interval(plan: Plan, parts: Sequence[Summary]) -> tuple[float, float]:
    """Newcombe's limits, for `parts` that have a variance. An arm counts as the people who would be as precise."""
    parts = [part for part in parts if part.size]
    values, sizes = np.array([part.values for part in parts]), np.array([part.size for part in parts])
    shares = iptw.site_shares(values, sizes, plan.iptw.site_weights)
    risk = shares @ ([part.events for part in parts] / sizes)
    variances = shares**2 @ [[arm["variance"] for arm in part.diagnostics["arms"]] for part in parts]
    return iptw.hybrid_limits(shares @ values[:, iptw.RISK_EXPOSED :], risk * (1 - risk) / variances, Z_95)


def _percentile_interval(plan: Plan, parts: Sequence[Summary]) -> list[float]:
    turned = zip(parts, shifts([part.stream for part in parts]), strict=True)
    samples = np.array([np.roll(part.resamples, shift, axis=0) for part, shift in turned])
    estimates = iptw.combine(samples[..., :2], samples[..., 2], plan.iptw.site_weights)[:, iptw.ESTIMATE]
    limits: list[float] = np.quantile(estimates[samples[..., 2].any(axis=0)], [0.025, 0.975]).tolist()
    return limits
