"""A plan's `[boundary]` table as every method takes it: its defaults, what is refused, and its words."""

from seqval.boundaries import shapes
from seqval.errors import PlanError
from seqval.formatting import compact
from seqval.plan import Plan

_NAMES = {"pocock": "Pocock", "obrien-fleming": "O'Brien-Fleming"}


def spending(plan: Plan) -> str:
    """The plan's spending function; Pocock's unless it names one."""
    return plan.boundary.spending if isinstance(plan.boundary.spending, str) else "pocock"


def alpha_allowed(plan: Plan, information: float, *, final: bool) -> float:
    """The cumulative alpha that the spending function allows at `information`; all of it at the `final` look."""
    return float(shapes.spent(1.0 if final else information, plan.alpha, spending(plan), plan.boundary.rho))


def refuse_shape(plan: Plan) -> None:
    """For a method that only spends alpha: refuse a shape that stands where a spending function should."""
    boundary = plan.boundary
    if boundary.shape != "pocock" and boundary.spending is None:
        near = (
            '"obrien-fleming"' if boundary.omega == 0 else '"pocock", "obrien-fleming", or "power" with rho'
        )
        raise PlanError(
            f"{plan.method} spends alpha by a function, and has no boundary.shape. Under [boundary], replace shape "
            f"with spending = {near}."
        )


def refuse_conflicts(plan: Plan) -> None:
    """For the exact tests of a count: refuse settings of the boundary that contradict each other."""
    chosen = {
        "boundary.shape": plan.boundary.omega != 0.5,
        "boundary.spending": plan.boundary.spending,
        "counts.maxsprt": plan.counts.maxsprt,
    }
    if len(named := [key for key, value in chosen.items() if value]) > 1:
        raise PlanError(f"{named[0]} and {named[1]} each set the boundary; keep one of them.")
    if _spare_rho(plan):
        raise PlanError('boundary.rho applies only with spending = "power"; add that, or leave rho out.')


def without_effect(plan: Plan) -> list[str]:
    """Warnings of a shape or a rho that the plan's spending leaves without effect."""
    warnings = []
    if plan.boundary.spending and plan.boundary.shape != "pocock":
        warnings.append("The plan sets boundary.spending, which replaces boundary.shape.")
    if _spare_rho(plan):
        warnings.append('The plan sets boundary.rho, which only spending = "power" uses.')
    return warnings


def spending_name(plan: Plan) -> str:
    """The spending function, as it reads within a sentence: Pocock, or power (rho = 2)."""
    return function_name(spending(plan), plan.boundary.rho)


def function_name(name: str, rho: float | None) -> str:
    """The same for any spending function."""
    return _NAMES.get(name, f"power (rho = {compact(rho)})")


def shape_name(plan: Plan) -> str:
    """The unifying shape: Pocock, or omega = 0.25."""
    return _NAMES.get(str(plan.boundary.shape), f"omega = {compact(plan.boundary.omega)}")


def exact_boundary_name(plan: Plan) -> str:
    """The plan's spending function, or else its shape, on the exact distribution of a count."""
    if plan.boundary.spending:
        return f"Exact alpha spending, {spending_name(plan)}; unspent alpha carries forward"
    return f"Unifying family ({shape_name(plan)}), solved exactly at each look with earlier boundaries kept"


def _spare_rho(plan: Plan) -> bool:
    return plan.boundary.rho is not None and plan.boundary.spending != "power"


def min_events(plan: Plan, default: int = 1) -> int:
    """The plan's `boundary.min_events`, or the method's `default`."""
    return plan.boundary.min_events or default


def corrects_by_method(plan: Plan) -> bool:
    """Whether each exact test of a count keeps a rule of its own for corrected counts."""
    return plan.boundary.corrected_count == "by-method"
