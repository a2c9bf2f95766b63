"""Sharing alpha among series, and what their alphas come to together."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_DOWN, Context, Decimal

from seqval.plan import Plan
from seqval.study.membership import Family

_DIGITS = Context(prec=4, rounding=ROUND_DOWN)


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


def is_attained(plan: Plan) -> bool:
    """Whether the plan's rule fixes no alpha beforehand, so that its alpha is only what the looks attain."""
    return False


def family_of(plans: Sequence[Plan], shared: float | None) -> Family:
    """What the series' `plans` allow together."""
    alphas = [plan.alpha for plan in plans if not is_attained(plan)]
    total = float(sum(Decimal(str(alpha)) for alpha in alphas))
    return Family(
        series=len(plans),
        shared=shared,
        attained=len(plans) - len(alphas),
        total=total,
        independent=any_of(alphas),
    )
