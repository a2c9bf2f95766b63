"""Sharing alpha among series, and what their alphas come to together."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_DOWN, Context, Decimal
from typing import Any

from seqval.errors import PlanError
from seqval.plan import Plan
from seqval.sequential import rules
from seqval.study.membership import Family

_DIGITS = Context(prec=4, rounding=ROUND_DOWN)
_SCALED = Context(prec=10, rounding=ROUND_DOWN)
_OF_ALPHA = (
    "spending",
    "lower_spending",
    "lower_alpha",
)  # the keys of [boundary] that may hold amounts of alpha


def shares(alpha: float, weights: Sequence[float], reserve: float) -> list[float]:
    """Bonferroni's share of `alpha` for each weight, where the weight `reserve` is kept back.

    Each is rounded down to four significant digits, so that a protocol and a report can print it whole.

    >>> shares(0.05, [1, 1, 4], reserve=0)
    [0.008333, 0.008333, 0.03333]
    """
    whole = sum(Decimal(str(weight)) for weight in (*weights, reserve))
    return [float(_DIGITS.divide(Decimal(str(alpha)) * Decimal(str(weight)), whole)) for weight in weights]


def any_of(chances: Iterable[float]) -> float:
    """The chance that any of some independent events occurs."""
    return 1 - math.prod(1 - min(chance, 1.0) for chance in chances)


def at_share(plan: Plan, share: float, source: str) -> Plan:
    """A plan that is written for the programme's whole alpha, at a series' `share` of it.

    Its lists of cumulative alpha, and the alpha of a lower side, shrink in proportion.
    """
    if rules.is_fixed(plan):
        raise PlanError(
            f"{source}: boundary.p_threshold and boundary.thresholds fix no alpha beforehand, so they cannot keep to a "
            'share of one. Use boundary.spending, or set alpha = "each" under [programme].'
        )

    def scaled(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(scaled, value))
        if isinstance(value, float):
            return float(_SCALED.divide(Decimal(str(value)) * Decimal(str(share)), Decimal(str(plan.alpha))))
        return value

    settings = plan.to_dict()
    boundary = {
        key: scaled(value) if key in _OF_ALPHA else value for key, value in settings["boundary"].items()
    }
    return Plan.from_dict(settings | {"alpha": share, "boundary": boundary}, source=source)


def family_of(plans: Sequence[Plan], shared: float | None) -> Family:
    """What the series' `plans` allow together."""
    alphas = [plan.alpha for plan in plans if not rules.is_fixed(plan)]
    total = float(sum(Decimal(str(alpha)) for alpha in alphas))
    return Family(
        series=len(plans),
        shared=shared,
        attained=len(plans) - len(alphas),
        total=total,
        independent=any_of(alphas),
    )
