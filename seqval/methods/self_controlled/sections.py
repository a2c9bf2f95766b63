"""The tables and figures of a self-controlled study's report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqval import formatting as fmt
from seqval.content import (
    Axis,
    Band,
    Block,
    Chart,
    Column,
    Forest,
    Grid,
    Interval,
    Row,
    Rule,
    Section,
    Series,
)
from seqval.data.scri_cases import CONTROL, LEFT_OUT, RISK, window_days, windows
from seqval.data.table import natural_key
from seqval.methods.base import Inputs
from seqval.methods.self_controlled import schedule
from seqval.methods.self_controlled.analyses import NAMES, Analyses, Analysis
from seqval.methods.self_controlled.curves import FittedCurve, TableCurve, middle
from seqval.methods.self_controlled.words import curve_words, window_words
from seqval.plan import Plan
from seqval.results import LookResult

_MOST_BARS = 120
_MOST_CURVES = 6
_PER = 100_000  # person-days
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def primary_table(plan: Plan, looks: Sequence[LookResult]) -> Grid:
    """The deciding analysis, look by look."""
    exact = plan.scri.analysis != "r"
    limits = f"{'Exact' if exact else 'Profile-likelihood'} two-sided 95% limits"
    limits += "." if schedule.planned(plan) == 1 else ", not adjusted for repeated looks."
    group, correction = (
        "Cases in the risk window",
        "" if exact else ", with half a case taken from the risk window",
    )
    columns: list[tuple[bool, Column, Any]] = [
        (True, Column("Look"), lambda r: str(r.look)),
        (looks[-1].day is not None, Column("Day"), lambda r: fmt.count(r.day)),
        (True, Column("Cases in the control window"), lambda r: fmt.count(r.events_comparator)),
        (
            True,
            Column("Observed", group=group) if exact else Column(group),
            lambda r: fmt.count(r.events_exposed),
        ),
        (
            exact,
            Column(
                "Expected", group=group, note="If exposure has no effect, given the cases in both windows."
            ),
            lambda r: fmt.number(r.details["expected"], 1),
        ),
        (
            exact,
            Column("To signal", group=group, note="The least count that signals; a dash where none can."),
            lambda r: fmt.count(r.details["critical"]),
        ),
        (
            True,
            Column("Relative risk (95% CI)", note=limits),
            lambda r: fmt.estimate(r.estimate, r.ci_lower, r.ci_upper, fmt.ratio),
        ),
        (
            True,
            Column(
                "LLR", note=f"Log-likelihood ratio{correction}; 0 where the data point to no raised risk."
            ),
            lambda r: fmt.number(r.statistic, 3),
        ),
        (
            True,
            Column("Boundary", note=("The LLR of the least count that signals." if exact else "")),
            lambda r: fmt.number(r.boundary, 3),
        ),
        (True, Column("Alpha spent"), lambda r: fmt.p_value(r.alpha_spent)),
        (True, Column("Signal", "left"), lambda r: fmt.yes_no(r.signal)),
    ]
    shown = [(column, write) for wanted, column, write in columns if wanted]
    rows = [Row([write(look) for _, write in shown], "alert" if look.signal else "plain") for look in looks]
    return Grid([column for column, _ in shown], rows, f"Results by look: {NAMES[plan.scri.analysis]}")


def sections(plan: Plan, inputs: Inputs, look: LookResult) -> list[Section]:
    """The analyses side by side, the events' timing, the baseline, and who was left out."""
    analyses, cases = Analyses(plan, inputs), inputs.tables["cases"]
    found = []
    if analyses.n.size:
        found.append(Section("The analyses side by side", list(_side_by_side(plan, analyses, look))))
    if len(cases):
        found.append(Section("Timing of the events", [_timing(plan, cases)]))
    if analyses.n.size and (charts := list(_baselines(plan, analyses))):
        found.append(Section("Baseline risk", charts))
    return [*found, Section("Cases included and left out", [_flow(plan, cases)])]


def _side_by_side(plan: Plan, analyses: Analyses, look: LookResult) -> Iterator[Block]:
    stored = look.details["analyses"]
    results = [(NAMES[name], name == plan.scri.analysis, stored[name]) for name in NAMES if name in stored]
    for name, values in look.details.get("well_covered", {}).items():
        results.append((f"SCRI-{name}, without ages that have little baseline data", False, values))
    rows, intervals = [], []
    for label, decides, values in results:
        a = Analysis.from_dict(values)
        pairs = (
            (a.exact_lower, a.exact_upper),
            (a.profile_lower, a.profile_upper),
            (a.wald_lower, a.wald_upper),
        )
        cells = [label, fmt.count(a.in_risk), fmt.count(a.cases - a.in_risk), fmt.ratio(a.estimate)]
        cells += [fmt.number(a.se, 3), *(fmt.interval(*pair, fmt.ratio) for pair in pairs)]
        rows.append(Row(cells, "strong" if decides else "plain"))
        known = [None if math.isnan(value) else value for value in (a.estimate, *pairs[1])]
        text = fmt.estimate(a.estimate, *pairs[1], fmt.ratio)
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
    if schedule.planned(plan) != 1:
        notes.append("No limits are adjusted for repeated looks.")
    for name, curve in analyses.curves.items():
        words = curve_words(plan, fitted=isinstance(curve, FittedCurve))
        notes.append(f"SCRI-{name}: {words}{', fitted together with the cases' if name == 'r' else ''}.")
    yield Grid(columns, rows, "Relative risk in the risk window, by analysis", [" ".join(notes)])
    if len(intervals) > 1:
        axis, title = Axis("Relative risk", log=True), "Relative risks with 95% profile-likelihood limits"
        yield Forest(
            title, axis, intervals, reference=1, label_heading="Analysis", text_heading="RR (95% CI)"
        )


def _histogram(values: pd.Series, n: pd.Series, width: int) -> tuple[list[float], list[float]]:
    sums = n.groupby(values // width).sum()
    return (sums.index * width + (width - 1) / 2).tolist(), sums.tolist()


def _timing(plan: Plan, cases: pd.DataFrame) -> Chart:
    days, _ = window_days(plan)
    low, high = min(int(days[0]), 0), int(days[-1])
    margin = max(3, (high - low) // 4)
    low, high = (
        max(low - margin, min(low, cases["day"].min())),
        min(high + margin, max(high, cases["day"].max())),
    )
    width = math.ceil((high - low + 1) / _MOST_BARS)
    shown, used = cases["day"].between(low, high), cases["status"].isin([RISK, CONTROL])
    series = [
        Series(label, *_histogram(part["day"], part["n"], width), "bars", width=width, colour=colour)
        for label, part, colour in (
            ("In the analysis", cases[used], 0),
            ("Left out", cases[shown & ~used], 2),
        )
        if len(part)
    ]
    notes = [f"Each bar is {width} days."] if width > 1 else []
    if beyond := cases["n"][~shown].sum():
        notes.append(f"Not drawn: {fmt.plural(beyond, 'event')} further from the windows.")
    return Chart(
        "Days from exposure to event",
        Axis("Days from exposure", minimum=low - width, maximum=high + width, integer=True),
        Axis("Cases", minimum=0, integer=True),
        series,
        bands=[
            Band(first - 0.5, last + 0.5, label)
            for label, (first, last) in zip(("Risk", "Control"), windows(plan), strict=True)
        ],
        rules=[Rule("x", 0, "Exposure")] if low < -margin // 2 else [],
        notes=notes,
    )


def _baselines(plan: Plan, analyses: Analyses) -> Iterator[Chart]:
    """A chart for each curve and each thing that it varies with, over bars of the cases at exposure."""
    settings, cases = plan.scri.baseline, analyses.cases
    for name in ("f", "g"):
        curve = analyses.curves.get(name)
        if curve is None:
            continue
        source = f"SCRI-{name}'s curve is {curve_words(plan, fitted=isinstance(curve, FittedCurve))}."
        if isinstance(curve, FittedCurve):
            events, time = curve.rows["events"].sum(), curve.rows["person_days"].sum()
            source += f" The sample has {fmt.plural(events, 'event')} in {fmt.plural(time, 'person-day')}."
        if "age" in settings.by:
            first, last = (
                (cases["age"] + cases["first"].clip(upper=0)).min(),
                (cases["age"] + cases["last"]).max(),
            )
            ages = np.unique(np.linspace(first, last, 150).round().astype(np.int64))
            width = math.ceil((last - first + 1) / 50)
            july = {"month": 7 if "season" in settings.by else 0, "day_of_year": 197}
            yield _curve_chart(
                curve,
                f"Baseline rate by age (SCRI-{name}), over the cases' ages at exposure",
                Axis("Age in days"),
                pd.DataFrame({"x": ages, "age": ages, **july}),
                Series(
                    "Cases", *_histogram(cases["age"], cases["n"], width), "bars", width=width, right=True
                ),
                source + (" It is drawn for mid-July." if "season" in settings.by else ""),
            )
        if "season" in settings.by:
            months = np.arange(1, 13)
            age = int(np.average(cases["age"], weights=cases["n"])) if "age" in settings.by else 0
            exposed = pd.to_datetime(cases["date"], unit="D").dt.month
            yield _curve_chart(
                curve,
                f"Baseline rate by month (SCRI-{name}), over the cases' months of exposure",
                Axis("Month", ticks=list(enumerate(_MONTHS, 1))),
                pd.DataFrame(
                    {"x": months, "age": age, "month": months, "day_of_year": (months - 0.5) * 30.44}
                ),
                Series("Cases", *_histogram(exposed, cases["n"], 1), "bars", width=1, right=True),
                source
                + (f" It is drawn for the cases' mean age, {age} days." if "age" in settings.by else ""),
            )


def _curve_chart(
    curve: FittedCurve | TableCurve, title: str, x: Axis, points: pd.DataFrame, bars: Series, note: str
) -> Chart:
    fitted = isinstance(curve, FittedCurve)
    sites, scale = sorted(set(curve.rows["site"]), key=natural_key), _PER if fitted else 1
    series = [bars]
    for site in sites[:_MOST_CURVES]:
        rate = scale * np.exp(np.minimum(curve.log_rate(points.assign(site=site)), 100))
        series.append(
            Series(
                f"Baseline{f', site {site}' if site else ''}", points["x"].tolist(), rate.tolist(), "curve"
            )
        )
    if len(sites) > _MOST_CURVES:
        note += f" The first {_MOST_CURVES} of {len(sites)} sites are drawn."
    if fitted and "season" not in curve.settings.by:
        series.append(
            _observed(curve.rows, middle(curve.settings, curve.rows["age"].to_numpy()), points["age"])
        )
    y = Axis(f"Events per {_PER:,} person-days" if fitted else "Rate, in the table's unit", minimum=0)
    return Chart(title, x, y, series, y_right=Axis("Cases", minimum=0, integer=True), notes=[note])


def _observed(sample: pd.DataFrame, ages: np.ndarray, drawn: pd.Series) -> Series:
    """The sample's crude rates in about a dozen bands of the ages drawn, to judge the fit by."""
    rows = sample.assign(
        moment=ages * sample["person_days"], band=(ages - drawn.min()) * 12 // (np.ptp(drawn) + 1)
    )
    sums = rows[rows["band"].between(0, 11)].groupby("band")[["moment", "events", "person_days"]].sum()
    age, rate = sums["moment"] / sums["person_days"], _PER * sums["events"] / sums["person_days"]
    return Series("Crude rate in the sample", age.tolist(), rate.tolist(), "points")


def _flow(plan: Plan, cases: pd.DataFrame) -> Grid:
    n, (risk, control) = cases.groupby("status")["n"].sum(), windows(plan)
    used = n.get(RISK, 0) + n.get(CONTROL, 0)
    rows = [
        Row(["All cases that this look covers", fmt.count(n.sum())], "strong"),
        Row(["In the analysis", fmt.count(used)], "strong"),
        Row([f"Event in the risk window, {window_words(risk)}", fmt.count(n.get(RISK, 0))], "indent"),
        Row(
            [f"Event in the control window, {window_words(control)}", fmt.count(n.get(CONTROL, 0))], "indent"
        ),
        Row(["Left out", fmt.count(n.sum() - used)], "strong"),
        *(Row([why, fmt.count(n[status])], "indent") for status, why in LEFT_OUT.items() if status in n),
    ]
    notes = ["The day of exposure is day 0, and a window includes its first and last day."]
    if schedule.planned(plan) != 1 and not plan.columns.look:
        notes.append("A look covers a case once both of its windows have ended.")
    return Grid(
        [Column("", "left"), Column("Cases")], rows, "Cases by what became of them", [" ".join(notes)]
    )
