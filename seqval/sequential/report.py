"""A protocol's own rules in words, for the methods' descriptions and the reports."""

from collections.abc import Sequence

from seqval.formatting import compact
from seqval.plan import Plan
from seqval.sequential import rules, settings

_MOST_VALUES = 24
_SCALES = {
    "llr": "the log likelihood ratio",
    "count": "the count",
    "ratio": "person-time over the historical",
    "z": "the z statistic",
}


def boundary_name(plan: Plan, usual: str) -> str:
    """The plan's rule in a sentence or two; the method's `usual` words if it has none of these rules."""
    if not rules.in_use(plan):
        return usual
    boundary, both = plan.boundary, rules.two_sided(plan)
    if boundary.p_threshold is not None:
        kind = "mid-p value" if boundary.mid_p else "p-value"
        where = ", on either side," if both else ""
        return f"A look signals when its own one-sided {kind}{where} is below {compact(boundary.p_threshold)}"
    if boundary.thresholds is not None:
        scale = _SCALES[rules.rule_of(plan).scale]
        text = f"Thresholds of {scale}, as the plan gives them: {_values(boundary.thresholds)}"
        if boundary.lower_thresholds is not None:
            return f"{text}. Lower side: {_values(boundary.lower_thresholds)}"
        return text + (". The lower side mirrors them" if both else "")
    text = f"Alpha spending, {_spending(boundary.spending, boundary.rho)}; unspent alpha carries forward"
    if not both:
        return text
    upper, lower = (compact(round(alpha, 12)) for alpha in rules.tails(plan))
    own = boundary.lower_spending
    return f"{text}. The upper side has {upper} of alpha, and the lower side {lower}" + (
        f", spent as {_spending(own, boundary.lower_rho)}" if own else ""
    )


def direction(plan: Plan, upper: str = "above", lower: str = "below") -> str:
    """Where the alternative hypothesis lies: above, or above or below."""
    return f"{upper} or {lower}" if rules.two_sided(plan) else upper


def sidedness(plan: Plan) -> str:
    """The word for the plan's test: one-sided or two-sided."""
    return "two-sided" if rules.two_sided(plan) else "one-sided"


def under_the_null(plan: Plan) -> str:
    """The condition under which a signal is false."""
    return "were the risk unchanged" if rules.two_sided(plan) else "were there no raised risk"


def alpha_in_words(plan: Plan, usual: str) -> str:
    """The `usual` words for the plan's alpha, which may not be taken for a promise under a fixed rule."""
    if rules.is_fixed(plan):
        return (
            f"{compact(plan.alpha)}, for comparison only: the plan's fixed rule does not hold the error to it"
        )
    return usual


def _spending(spending: str | Sequence[float] | None, rho: float | None) -> str:
    if spending is None or isinstance(spending, str):
        return settings.function_name(spending or "pocock", rho)
    return f"cumulative by look: {_values(spending)}"


def _values(values: float | Sequence[float | None]) -> str:
    if isinstance(values, int | float):
        return f"{compact(values)} at every look"
    if len(values) > _MOST_VALUES:
        return f"{_values(values[:10])}, …, {_values(values[-3:])}"
    return ", ".join("none" if value is None else compact(value) for value in values)
