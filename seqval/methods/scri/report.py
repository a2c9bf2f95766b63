"""SCRI's part of a look's report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from seqval.content import Axis, Block, Column, Forest, Grid, Interval, Row, Section
from seqval.data.scri_cases import CONTROL, LEFT_OUT, RISK, windows
from seqval.formatting import count, estimate, interval, listed, number, plural, ratio
from seqval.methods.base import Description, Inputs
from seqval.methods.scri import charts
from seqval.methods.scri.analyses import NAMES, Analyses, Analysis, ScriDetails
from seqval.methods.scri.charts import curve_name
from seqval.methods.scri.curves import FittedCurve
from seqval.methods.scri.decision import ScriState
from seqval.methods.scri.due import is_sequential
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential import report as rule_words
from seqval.sequential import rules
from seqval.sequential import settings as boundary_settings
from seqval.tables import SIGNAL, LookColumn, alpha_column, day_column, results_by_look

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


def window_name(window: tuple[int, int]) -> str:
    """Such as: days 1 to 7."""
    return f"day {window[0]}" if window[0] == window[1] else f"days {window[0]} to {window[1]}"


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
            f"{window_name(window).capitalize()} ({plural(window[1] - window[0] + 1, 'day')})",
        )
        for label, window in (("Risk", risk), ("Control", control))
    ]
    parameters += [("Test", test), ("Follow-up short of both windows", _INCOMPLETE[plan.scri.incomplete])]
    if is_sequential(plan) or rules.in_use(plan):
        parameters.append(
            ("Boundary", rule_words.boundary_name(plan, boundary_settings.exact_boundary_name(plan)))
        )
    if plan.boundary.min_events:
        parameters.append(
            ("Minimum for a signal", f"{plural(plan.boundary.min_events, 'case')} in the risk window")
        )
    if name != "u":
        parameters.append(("Baseline varies with", listed(plan.scri.baseline.by).capitalize()))
    level = "the same as" if rules.two_sided(plan) else "no higher than"
    limits = "profile-likelihood" if name == "r" else "exact"
    return Description(
        title=f"Self-controlled risk interval: {NAMES[name]}",
        summary="Each case is its own control: events in a risk window after exposure are compared with events "
        f"in a control window. {_OFFSETS[name]}",
        hypothesis=f"Null: the rate of {outcome} in {window_name(risk)} from {exposure} is {level} in "
        f"{window_name(control)}{'' if name == 'u' else ', given the baseline curve'}. Alternative: it is "
        f"{rule_words.direction(plan, 'higher', 'lower')}.",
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


def primary_table(plan: Plan, looks: Sequence[LookResult]) -> Grid:
    """The deciding analysis, look by look."""
    exact, group = plan.scri.analysis != "r", "Cases in the risk window"
    limits = f"{'Exact' if exact else 'Profile-likelihood'} two-sided 95% limits"
    limits += ", not adjusted for repeated looks." if is_sequential(plan) else "."
    correction = "" if exact else ", with half a case taken from the risk window"
    no_excess = (
        "negative for a deficit" if rules.two_sided(plan) else "0 where the data point to no raised risk"
    )
    in_risk: list[LookColumn] = [
        (Column("Observed", group=group) if exact else Column(group), lambda look: count(look.events_exposed))
    ]
    if exact:
        in_risk += [
            (
                Column(
                    "Expected",
                    group=group,
                    note="If exposure has no effect, given the cases in both windows.",
                ),
                lambda look: number(ScriDetails.of(look).expected, 1),
            ),
            (
                Column("To signal", group=group, note="The least count that signals; a dash where none can."),
                lambda look: count(ScriState.of(look).critical),
            ),
        ]
    columns: list[LookColumn] = [
        (Column("Look"), lambda look: count(look.look)),
        *day_column(looks[-1:]),
        (Column("Cases in the control window"), lambda look: count(look.events_comparator)),
        *in_risk,
        (
            Column("Relative risk (95% CI)", note=limits),
            lambda look: estimate(look.estimate, look.ci_lower, look.ci_upper, ratio),
        ),
        (
            Column("LLR", note=f"Log-likelihood ratio{correction}; {no_excess}."),
            lambda look: number(look.statistic, 3),
        ),
        (
            Column("Boundary", note="The LLR of the least count that signals." if exact else ""),
            lambda look: number(look.boundary, 3),
        ),
        alpha_column(),
        (Column("Signal", "left"), SIGNAL[1]),
    ]
    return results_by_look(looks, columns, f"Results by look: {NAMES[plan.scri.analysis]}")


def sections(plan: Plan, inputs: Inputs, look: LookResult) -> list[Section]:
    """The analyses side by side, the events' timing, the baseline, and who was left out."""
    analyses, cases = Analyses(plan, inputs), inputs.tables["cases"]
    found = []
    if analyses.n.size:
        found.append(Section("The analyses side by side", list(_side_by_side(plan, analyses, look))))
    if len(cases):
        found.append(Section("Timing of the events", [charts.timing(plan, cases)]))
    if analyses.n.size and (curves := list(charts.baselines(plan, analyses))):
        found.append(Section("Baseline risk", curves))
    return [*found, Section("Cases included and left out", [_flow(plan, cases)])]


def _side_by_side(plan: Plan, analyses: Analyses, look: LookResult) -> Iterator[Block]:
    details = ScriDetails.of(look)
    stored = details.analyses
    results = [(NAMES[name], name == plan.scri.analysis, stored[name]) for name in NAMES if name in stored]
    for name, values in (details.well_covered or {}).items():
        results.append((f"SCRI-{name}, without ages that have little baseline data", False, values))
    rows, intervals = [], []
    for label, decides, values in results:
        a = Analysis.from_dict(values)
        pairs = (
            (a.exact_lower, a.exact_upper),
            (a.profile_lower, a.profile_upper),
            (a.wald_lower, a.wald_upper),
        )
        cells = [label, count(a.in_risk), count(a.cases - a.in_risk), ratio(a.estimate)]
        cells += [number(a.se, 3), *(interval(*pair, ratio) for pair in pairs)]
        rows.append(Row(cells, "strong" if decides else "plain"))
        known = [None if math.isnan(value) else value for value in (a.estimate, *pairs[1])]
        text = estimate(a.estimate, *pairs[1], ratio)
        intervals.append(
            Interval(label, known[0], known[1], known[2], text, note="No estimate", summary=decides)
        )
    limits = "Two-sided 95% limits"
    columns: list[Column | str] = [
        "Analysis",
        Column("Risk", group="Cases by window"),
        Column("Control", group="Cases by window"),
        Column("Relative risk"),
        Column("SE of its log"),
        Column("Exact", group=limits, note="With the baseline taken as known. SCRI-r has no exact limits."),
        Column("Profile likelihood", group=limits),
        Column("Wald", group=limits, note="There are none where every event is in one window."),
    ]
    notes = ["The row in bold is the plan's analysis, which alone decides."]
    if is_sequential(plan):
        notes.append("No limits are adjusted for repeated looks.")
    for name, curve in analyses.curves.items():
        words = curve_name(plan, fitted=isinstance(curve, FittedCurve))
        notes.append(f"SCRI-{name}: {words}{', fitted together with the cases' if name == 'r' else ''}.")
    yield Grid(columns, rows, "Relative risk in the risk window, by analysis", [" ".join(notes)])
    if len(intervals) > 1:
        axis, title = Axis("Relative risk", log=True), "Relative risks with 95% profile-likelihood limits"
        yield Forest(
            title, axis, intervals, reference=1, label_heading="Analysis", text_heading="RR (95% CI)"
        )


def _flow(plan: Plan, cases: pd.DataFrame) -> Grid:
    n, (risk, control) = cases.groupby("status")["n"].sum(), windows(plan)
    used = n.get(RISK, 0) + n.get(CONTROL, 0)
    rows = [
        Row(["All cases that this look covers", count(n.sum())], "strong"),
        Row(["In the analysis", count(used)], "strong"),
        Row([f"Event in the risk window, {window_name(risk)}", count(n.get(RISK, 0))], "indent"),
        Row([f"Event in the control window, {window_name(control)}", count(n.get(CONTROL, 0))], "indent"),
        Row(["Left out", count(n.sum() - used)], "strong"),
        *(Row([why, count(n[status])], "indent") for status, why in LEFT_OUT.items() if status in n),
    ]
    notes = ["The day of exposure is day 0, and a window includes its first and last day."]
    if is_sequential(plan) and not plan.columns.look:
        notes.append("A look covers a case once both of its windows have ended.")
    return Grid(
        [Column("", "left"), Column("Cases")], rows, "Cases by what became of them", [" ".join(notes)]
    )
