"""The test of a normal statistic against a Lan-DeMets error-spending boundary (Cook et al., 2011, I.B.3.a)."""

from collections.abc import Sequence
from dataclasses import replace

from seqval.boundaries.normal import LEAST_GROWTH, Path, log_spent, path_through, spending_boundary
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import settings
from seqval.sequential.decision import Decision
from seqval.sequential.schedule import Position

_NO_GROWTH = "The data have changed since the last test, but the number of people has not grown."


def normal_test(plan: Plan, position: Position, z: float, history: Sequence[LookResult]) -> Decision:
    """Test `z`. Earlier looks enter by their recorded information and boundaries."""
    tests = [(past.information or 0.0, past.boundary) for past in history if past.boundary is not None]
    path, information = path_through(tests), position.information
    rule = (plan.alpha, settings.spending(plan), plan.boundary.rho)
    log_before = log_spent(path.information, *rule)
    warnings = []
    if information - path.information < LEAST_GROWTH * information:
        if not position.final:
            return replace(postponed(position, _NO_GROWTH), statistic=z)
        path = Path()  # With no earlier test in the calculation, the boundary is Bonferroni's.
        warnings.append(
            f"{_NO_GROWTH} This final look spends what is left of alpha with a boundary that holds whatever the "
            "correlation between the looks, and is conservative."
        )
    log_now = log_spent(1.0 if position.final else information, *rule)
    boundary = spending_boundary(path, information, log_before, log_now)
    signal, p_value = z >= boundary, None
    allowed = settings.alpha_allowed(plan, information, final=position.final)
    if signal or position.final:
        p_value = min(position.alpha_spent + path.crossing(information, z), allowed if signal else 1.0)
    return Decision(
        statistic=z,
        boundary=boundary,
        alpha_spent=allowed,
        p_value=p_value,
        signal=signal,
        warnings=tuple(warnings),
    )


def postponed(position: Position, why: str) -> Decision:
    """The decision of a look that has new data, but cannot test them."""
    carried = "" if position.final else " The alpha that it could have spent passes to the next look."
    return Decision(
        alpha_spent=position.alpha_spent,
        p_value=1.0 if position.final else None,
        reason=f"{why} No test is made and no alpha is spent.{carried}",
    )
