"""A self-controlled study in words: its description, and remarks on a look."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from seqval.data.scri_cases import windows
from seqval.formatting import compact, listed, plural
from seqval.methods import boundary_settings
from seqval.methods.base import Description
from seqval.methods.self_controlled import schedule
from seqval.methods.self_controlled.analyses import NAMES, Analysis
from seqval.plan import Plan

_OFFSETS = {
    "u": "The windows are compared by their lengths, with no adjustment for age or season.",
    "f": "Each case's windows are weighed by a baseline curve, which is estimated and then taken as fixed.",
    "g": "Each case's windows are weighed by a table of baseline rates, which is taken as true.",
    "r": "The baseline curve and the relative risk are fitted together, so the interval carries the curve's "
    "uncertainty.",
}
_INCOMPLETE = {
    "exclude": "The case is left out, whichever window its event is in",
    "shorten": "The windows are cut to the days observed; a case needs a day in each",
}


def window_words(window: tuple[int, int]) -> str:
    """Such as: days 1 to 7."""
    return f"day {window[0]}" if window[0] == window[1] else f"days {window[0]} to {window[1]}"


def curve_words(plan: Plan, *, fitted: bool) -> str:
    """How the baseline curve is made from a sample, or from a table."""
    b = plan.scri.baseline
    if not fitted:
        between = "joined by straight lines" if b.between == "linear" else f"constant within each {b.unit}"
        return f"a table of rates by {listed(b.by)}" + (f", {between}" if "age" in b.by else "")
    knots = f"a B-spline of degree {b.degree} in age (knots at {listed(map(compact, b.knots))} {b.unit}s)"
    terms = {
        "site": "site",
        "season": f"season ({plural(b.harmonics, 'harmonic')})",
        "age": knots if b.knots else f"a polynomial of degree {b.degree} in age",
    }
    return f"a Poisson regression on {listed(words for key, words in terms.items() if key in b.by)}"


def describe(plan: Plan) -> Description:
    """The method under this plan."""
    name, (risk, control) = plan.scri.analysis, windows(plan)
    outcome, exposure = plan.labels.outcome or "the event", plan.labels.exposed or "exposure"
    test = (
        "Likelihood ratio test with a continuity correction; its p-value and alpha are approximate"
        if name == "r"
        else "Exact binomial test, with a null probability for each case"
    )
    parameters = [
        (
            f"{label} window",
            f"{window_words(window).capitalize()} ({plural(window[1] - window[0] + 1, 'day')})",
        )
        for label, window in (("Risk", risk), ("Control", control))
    ]
    parameters += [("Test", test), ("Follow-up short of both windows", _INCOMPLETE[plan.scri.incomplete])]
    if schedule.planned(plan) != 1:
        parameters.append(("Boundary", boundary_settings.exact_words(plan)))
    if plan.boundary.min_events:
        parameters.append(
            ("Minimum for a signal", f"{plural(plan.boundary.min_events, 'case')} in the risk window")
        )
    if name != "u":
        parameters.append(("Baseline varies with", listed(plan.scri.baseline.by).capitalize()))
    limits = "profile-likelihood" if name == "r" else "exact"
    return Description(
        title=f"Self-controlled risk interval: {NAMES[name]}",
        summary="Each case is its own control: events in a risk window after exposure are compared with events "
        f"in a control window. {_OFFSETS[name]}",
        hypothesis=f"Null: the rate of {outcome} in {window_words(risk)} from {exposure} is no higher than in "
        f"{window_words(control)}{'' if name == 'u' else ', given the baseline curve'}. Alternative: it is higher.",
        estimate="relative risk" if name == "u" else "adjusted relative risk",
        scale="ratio",
        statistic="log-likelihood ratio",
        size_unit="cases",
        parameters=tuple(parameters),
        site_footnotes=(
            f"SCRI-{name} of each site's cases alone, with {limits} limits.",
            "The first count is of the control window, and the second of the risk window.",
        ),
    )


def remarks(plan: Plan, main: Analysis, left_out: Mapping[str, int], final: bool) -> Iterator[str]:
    """What is out of the ordinary in a look's cases."""
    if main.cases and main.in_risk in (0, main.cases):
        window, ratio, side = ("risk", "unbounded", "lower") if main.in_risk else ("control", "0", "upper")
        yield f"Every event is in the {window} window, so the relative risk is {ratio} and has only its {side} limit."
    if short := sum(n for status, n in left_out.items() if status != "outside"):
        yield f"Follow-up that does not cover the windows leaves out {plural(short, 'case')} with an event in one."
    most = schedule.max_n(plan)
    if final and most and main.cases != most and schedule.planned(plan) != 1:
        run = "over-run" if main.cases > most else "under-run"
        yield (
            f"Surveillance ends with {plural(main.cases, 'case')}, against {compact(most)} planned (an {run}). "
            "Earlier boundaries stand, and the last test may spend all the alpha that is left."
        )
