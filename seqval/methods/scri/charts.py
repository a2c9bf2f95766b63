"""The charts of a self-controlled study's report."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from seqval import formatting as fmt
from seqval.content import (
    Axis,
    Band,
    Chart,
    Rule,
    Series,
)
from seqval.data.scri_cases import CONTROL, RISK, window_days, windows
from seqval.data.table import natural_key
from seqval.formatting import compact, listed, plural
from seqval.methods.scri.analyses import Analyses
from seqval.methods.scri.curves import FittedCurve, TableCurve, middle
from seqval.plan import Plan

_MOST_BARS = 120
_MOST_CURVES = 6
_PER = 100_000  # person-days
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def curve_name(plan: Plan, *, fitted: bool) -> str:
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


def _histogram(values: pd.Series, n: pd.Series, width: int) -> tuple[list[float], list[float]]:
    sums = n.groupby(values // width).sum()
    return (sums.index * width + (width - 1) / 2).tolist(), sums.tolist()


def timing(plan: Plan, cases: pd.DataFrame) -> Chart:
    """The days from exposure to each event, over the two windows."""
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


def baselines(plan: Plan, analyses: Analyses) -> Iterator[Chart]:
    """A chart for each curve and each thing that it varies with, over bars of the cases at exposure."""
    settings, cases = plan.scri.baseline, analyses.cases
    for name in ("f", "g"):
        curve = analyses.curves.get(name)
        if curve is None:
            continue
        source = f"SCRI-{name}'s curve is {curve_name(plan, fitted=isinstance(curve, FittedCurve))}."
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
