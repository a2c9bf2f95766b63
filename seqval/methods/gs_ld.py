"""GS LD: a normal statistic against a Lan-DeMets boundary (Cook et al., 2011, I.B.3.a; 2012, IV.C.2)."""

from collections.abc import Sequence
from dataclasses import replace

from seqval.boundaries.normal import LEAST_GROWTH, Path, log_spent, path_through, spending_boundary
from seqval.content import Section
from seqval.data.cells import Cells
from seqval.data.margins import totals
from seqval.errors import PlanError
from seqval.estimators import iptw
from seqval.estimators.wald import Standardised, wald_statistic
from seqval.formatting import listed, plural
from seqval.methods import boundary_settings, differences, gs_iptw, ratios
from seqval.methods.base import Description, Inputs
from seqval.methods.cohort import COHORT_SETTINGS, CohortMethod, cells_of, open_look
from seqval.methods.cohort_warnings import cohort_warnings
from seqval.methods.normal_warnings import normal_warnings
from seqval.methods.weighting import Weighting, combined, weightings
from seqval.plan import Plan
from seqval.plan.iptw import Iptw
from seqval.results import LookResult

_MIN_EVENTS = 5
_CHRONIC_LIMIT = (
    ". Where person-time grows faster than people do, the type I error can be somewhat above alpha"
)


class GsLd(CohortMethod):
    """The adjusted Wald statistic of a logistic or Poisson model, or the IPTW statistic."""

    name = "gs-ld"
    settings = COHORT_SETTINGS | {
        "columns.continuous",
        "columns.follow_up",
        "model.*",
        "iptw.*",
        "boundary.shape",
        "boundary.spending",
        "boundary.rho",
        "boundary.min_events",
    }
    example_settings = """
# Two more keys may go under [columns]:
#   continuous = ["bmi"]      confounders that are numbers
#   follow_up = "follow_up"   days on the drug up to the event or censoring: chronic exposure

[model]
statistic = "wald"            # the adjusted odds or rate ratio; or "iptw", the risk difference
adjust_for_look = false       # true adds an indicator for each entry look

[boundary]
spending = "pocock"           # "obrien-fleming", or "power" with rho
# min_events = 5              # a look with fewer makes no test
"""

    def check(self, plan: Plan) -> Sequence[str]:
        warnings = list(super().check(plan))
        if plan.model.statistic not in (None, "wald", "iptw"):
            raise PlanError(f'model.statistic is {plan.model.statistic!r}, but gs-ld takes "wald" or "iptw".')
        if _weighted(plan) and plan.columns.follow_up:
            raise PlanError(
                'model.statistic = "iptw" is for one-time exposure, but the plan has columns.follow_up. '
                'Remove that, or use statistic = "wald".'
            )
        boundary_settings.refuse_shape(plan)
        warnings += boundary_settings.without_effect(plan)
        if _weighted(plan):
            warnings.append(
                "Where one arm is rare among the people at most risk, the IPTW statistic is far from normal, and the "
                "type I error can be well above alpha even with hundreds of events. gs-iptw does not assume normality."
            )
        if plan.iptw != Iptw() and not _weighted(plan):
            warnings.append('The plan sets [iptw], which gs-ld uses only with model.statistic = "iptw".')
        return warnings

    def decide(self, plan: Plan, cells: Cells, history: Sequence[LookResult]) -> LookResult:
        """The test at the look after `history`, without estimates. `cells` may hold later looks' people too."""
        cells = cells.at(plan.looks.days[: len(history) + 1])
        look, fresh = open_look(plan, totals(cells), history)
        fits = weightings(cells, plan.iptw) if _weighted(plan) else []
        statistic, why_none = _statistic(plan, cells, fits)
        if statistic is not None:
            look = replace(look, statistic=statistic.z, details={"statistic": statistic.kind})
        if not fresh:
            return look
        if statistic is None:
            return _untested(look, why_none)
        if statistic.kind == "score":
            look = _warned(
                look,
                "Wald's statistic does not exist under separation, so this look tests the model's score statistic.",
            )
        look = _tested(plan, look, statistic.z, history)
        return look if look.boundary is None else _warned(look, *normal_warnings(look, history, fits))

    def analyse(self, plan: Plan, inputs: Inputs, history: Sequence[LookResult]) -> LookResult:
        cells, margins = cells_of(inputs), inputs.tables["margins"]
        look = self.decide(plan, cells, history)
        look = _warned(look, *cohort_warnings(plan, margins, look.look))
        if _weighted(plan):
            return differences.with_estimates(plan, margins, look, *differences.summaries(plan, cells))
        return ratios.with_estimates(plan, cells, look, robust=False)

    def describe(self, plan: Plan) -> Description:
        against = "is compared with a Lan-DeMets error-spending boundary, which takes it to be normal."
        boundary = (
            ("Boundary", f"Lan-DeMets, with {boundary_settings.spending_name(plan)} error spending"),
            (
                "Information",
                "People so far, as a share of the planned size"
                + (_CHRONIC_LIMIT if plan.columns.follow_up else ""),
            ),
            ("Events needed for a test", str(_min_events(plan))),
        )
        if _weighted(plan):
            return replace(
                gs_iptw.METHOD.describe(plan),
                title="GS LD: weighted risk difference",
                summary=f"An adjusted risk difference over its standard error {against}",
                parameters=(("Adjusted for look", "Yes"), *gs_iptw.estimator_parameters(plan), *boundary),
            )
        model, ratio, risk = ratios.words(plan)
        return Description(
            title=f"GS LD: {model} regression",
            summary=f"The Wald statistic of an adjusted {model} regression {against}",
            hypothesis=f"Null: the adjusted {ratio} is 1. Alternative: it is above 1.",
            estimate=f"adjusted {ratio}",
            scale="ratio",
            statistic="Wald statistic",
            parameters=(("Adjusted for look", "Yes" if plan.model.adjust_for_look else "No"), *boundary),
            footnotes=(
                f"Covariates: {listed(ratios.covariates(plan)) or 'none'}. An adjusted {risk} is the model's "
                f"prediction had everyone been in that arm. The Wald statistic is the log {ratio} over its "
                "model-based standard error, which the intervals also use.",
                "Where the ratio is 0 or unbounded, the statistic is the model's score statistic and the interval "
                "comes from the profile likelihood.",
            ),
            site_footnotes=(
                f"The same {model} regression, fitted to each site alone. No site is tested on its own.",
            ),
        )

    def sections(self, plan: Plan, inputs: Inputs, looks: Sequence[LookResult]) -> Sequence[Section]:
        return gs_iptw.METHOD.sections(plan, inputs, looks) if _weighted(plan) else ()


def _weighted(plan: Plan) -> bool:
    return plan.model.statistic == "iptw"


def _min_events(plan: Plan) -> int:
    return plan.boundary.min_events or _MIN_EVENTS


def _statistic(plan: Plan, cells: Cells, fits: Sequence[Weighting]) -> tuple[Standardised | None, str]:
    """The look's statistic, or why it has none."""
    events, statistic = int(cells.n @ cells.event), None
    if events >= _min_events(plan) and _weighted(plan):
        values, events = combined(fits, plan.iptw)
        if values[iptw.VARIANCE] > 0:
            statistic = Standardised(float(iptw.standardised(values)), "iptw")
    elif events >= _min_events(plan):
        design, pattern = cells.distinct_design(look=plan.model.adjust_for_look)
        statistic = wald_statistic(design, cells.exposed, cells.event, cells.n, cells.follow_up, pattern)
    if events < _min_events(plan):
        return (
            None,
            f"This look has {plural(events, 'event')} to compare, and a test needs {_min_events(plan)}.",
        )
    return statistic, "The data do not yet allow the arms to be compared, so there is no statistic."


def _tested(plan: Plan, look: LookResult, z: float, history: Sequence[LookResult]) -> LookResult:
    """`look` with its boundary and decision. Earlier looks enter by their recorded information and boundaries."""
    tests = [(past.information or 0.0, past.boundary) for past in history if past.boundary is not None]
    path, information = path_through(tests), look.information or 0.0
    rule = (plan.alpha, boundary_settings.spending(plan), plan.boundary.rho)
    fraction, log_before = 1.0 if look.final else information, log_spent(path.information, *rule)
    if information - path.information < LEAST_GROWTH * information:
        stalled = "The data have changed since the last test, but the number of people has not grown."
        if not look.final:
            return _untested(look, stalled)
        path = Path()  # With no earlier test in the calculation, the boundary is Bonferroni's.
        look = _warned(
            look,
            f"{stalled} This final look spends what is left of alpha with a boundary that holds whatever the "
            "correlation between the looks, and is conservative.",
        )
    boundary = spending_boundary(path, information, log_before, log_spent(fraction, *rule))
    signal, p_value = z >= boundary, None
    allowed = boundary_settings.alpha_allowed(plan, information, final=look.final)
    if signal or look.final:
        p_value = min(look.alpha_spent + path.crossing(information, z), allowed if signal else 1.0)
    return replace(look, boundary=boundary, alpha_spent=allowed, signal=signal, p_value=p_value)


def _untested(look: LookResult, why: str) -> LookResult:
    carried = "" if look.final else " The alpha that it could have spent passes to the next look."
    warning = f"{why} No test is made and no alpha is spent.{carried}"
    return replace(look, p_value=1.0 if look.final else None, warnings=(warning, *look.warnings))


def _warned(look: LookResult, *warnings: str) -> LookResult:
    return replace(look, warnings=(*look.warnings, *warnings))


METHOD = GsLd()
