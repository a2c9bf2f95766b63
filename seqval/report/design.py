"""Designs side by side: their tables, and a short report with power curves."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from seqval import formatting as fmt
from seqval.content import Axis, Block, Callout, Chart, Column, Document, Grid, Rule, Section, Series, Text
from seqval.design import Design, Performance
from seqval.version import __version__

Designs = Mapping[str, Design]  # by label; all of one model

_EXACT = "Every figure comes from an exact recursion, with no simulation."
_MODELS = {
    "poisson": (
        "Poisson sequential design",
        f"Events are compared with an expected count that is taken as known, by the log likelihood ratio. {_EXACT}",
    ),
    "binomial": (
        "Binomial sequential design",
        f"Cases are compared with controls, by the log likelihood ratio. Events count both. {_EXACT}",
    ),
    "conditional-poisson": (
        "Conditional Poisson sequential design",
        "Events are compared with a historical count, by a log likelihood ratio that allows for the chance in "
        f"that count. {_EXACT}",
    ),
    "normal": (
        "Normal sequential design",
        "A standardised statistic is compared with a boundary found by numerical integration. The figures take "
        "the statistic to be normal, which is only approximate when events are few.",
    ),
}
_SETTINGS = {
    "historical_events": "Historical events",
    "inference": "Inference",
    "z": "Controls per exposed (z)",
    "min_events": "Minimum events",
    "start": "First test from",
    "shape": "Shape",
    "spending": "Spending",
    "rho": "Rho",
    "lower_alpha": "Alpha of the lower side",
    "lower_spending": "Spending of the lower side",
    "lower_rho": "Rho of the lower side",
    "thresholds": "Thresholds",
    "lower_thresholds": "Thresholds of the lower side",
    "threshold_scale": "Scale of the thresholds",
    "p_threshold": "P-value threshold, one-sided",
    "mid_p": "Mid-p",
}
_SCALES = {"llr": "log likelihood ratio", "ratio": "person-time ratio"}
_TESTS = {
    "upper": ("higher risk", "A one-sided test of no excess risk against a relative risk above 1."),
    "lower": ("lower risk", "A one-sided test of no reduction in risk against a relative risk below 1."),
    "both": (
        "higher or lower risk",
        "A two-sided test of a relative risk of 1 against a higher or a lower one.",
    ),
}
# The settings that a table of looks shows, where they are lists.
_LISTED = {"z": "z", "spending": "Alpha allowed", "lower_spending": "Allowed on lower side"}
_CURVE_POINTS = 21


def design_table(designs: Designs) -> Grid:
    """The settings and critical value of each design, one a column."""
    many = list(designs.values())
    tails = {design.tail for design in many}

    def row(label: str, write: Callable[[Design], str]) -> list[str]:
        return [label, *map(write, many)]

    rows = [
        row(f"Size ({many[0].unit})", lambda design: _size(design.size)),
        row("Looks", lambda design: str(len(design.looks) or "continuous")),
        *([row("Tests for", lambda design: _TESTS[design.tail][0])] if tails != {"upper"} else []),
        *(
            [label, *(_setting(design, key) for design in many)]
            for key, label in _SETTINGS.items()
            if any(design.settings.get(key) is not None for design in many)
        ),
        row(
            "Alpha, in all" if "both" in tails else "Alpha, one-sided",
            lambda design: fmt.compact(design.alpha),
        ),
        row("Critical value", lambda design: _critical_value(design.critical_value)),
        row("Attained alpha", lambda design: fmt.significant(design.attained_alpha, 5)),
    ]
    note = "The critical value is the boundary at the planned end. A statistic that reaches the boundary signals."
    if "both" in tails:
        note += " With two sides, it is the upper boundary, and alpha adds both sides."
    return Grid([Column("Setting", "left"), *map(Column, designs)], rows, title="Design", notes=[note])


def performance_table(designs: Designs, relative_risks: Sequence[float]) -> Grid:
    """Power and expected times of each design, at each relative risk."""
    rows = []
    for risk in relative_risks:
        for label, design in designs.items():
            found = design.performance(risk)
            times = (fmt.significant(time, 4) for time in (found.time_to_signal, found.length))
            rows.append([fmt.compact(risk), label, fmt.number(found.power, 4), *times])
    note = (
        f"Times are expected values, in {next(iter(designs.values())).unit}. Time to signal is among the studies "
        "that signal; length of surveillance is among all."
    )
    if any(design.tail == "both" for design in designs.values()):
        note += " A two-sided design's power and times count signals on either side."
    columns = [
        Column("Relative risk"),
        Column("Design", "left"),
        *map(Column, ("Power", "Time to signal", "Length of surveillance")),
    ]
    if len(designs) == 1:
        del columns[1]
        rows = [[row[0], *row[2:]] for row in rows]
    return Grid(columns, rows, title="Performance", notes=[note])


def look_tables(designs: Designs) -> list[Grid]:
    """The boundary at each look, for each design that has looks."""
    tables = []
    for label, design in designs.items():
        if design.looks:
            columns = _look_columns(design)
            rows = [list(row) for row in zip(*columns.values(), strict=True)]
            title = "Looks" if len(designs) == 1 else f"Looks: {label}"
            tables.append(Grid(list(map(Column, columns)), rows, title=title, notes=_look_notes(design)))
    return tables


def _look_columns(design: Design) -> dict[str, list[str]]:
    """The cells of each column that applies to this design, by its heading."""
    columns = {"Look": [str(number) for number in range(1, len(design.looks) + 1)]}

    def add(heading: str, name: str, write: Callable[[Any], str], *, always: bool = False) -> None:
        values = [getattr(look, name) for look in design.looks]
        if always or any(value is not None for value in values):
            columns[heading] = list(map(write, values))

    add("Size", "size", _size)
    for name, heading in _LISTED.items():
        if isinstance(values := design.settings.get(name), list):
            own = (
                "Allowed on upper side"
                if name == "spending" and "lower_spending" in design.settings
                else heading
            )
            columns[own] = list(map(fmt.compact, values[-len(design.looks) :]))
    add("Boundary", "boundary", lambda value: fmt.number(value, 4), always=design.tail != "lower")
    add("Least count to signal", "critical_count", fmt.count)
    add("Greatest person-time ratio to signal", "person_time_ratio", lambda value: fmt.significant(value, 5))
    add("Lower boundary", "lower_boundary", lambda value: fmt.number(value, 4), always=design.tail != "upper")
    add("Greatest count to signal", "lower_count", fmt.count)
    add("Alpha spent", "alpha_spent", lambda value: fmt.significant(value, 4))
    if design.tail == "both":
        add("Of it, lower side", "lower_alpha_spent", lambda value: fmt.significant(value, 4))
    return columns


def _look_notes(design: Design) -> list[str]:
    names = {"upper": ["boundary"], "lower": ["lower_boundary"], "both": ["boundary", "lower_boundary"]}
    notes = []
    if any(getattr(look, name) is None for look in design.looks for name in names[design.tail]):
        side = " on that side" if design.tail == "both" else ""
        notes.append(f"A dash marks a look at which no result can signal{side}.")
    if design.tail != "upper" and design.model != "normal":
        notes.append(
            "The lower boundary is the log likelihood ratio of a deficit, which rises as the count falls."
        )
    return notes


def optimal_parts(designs: Designs) -> list[tuple[Grid, Text, Text]]:
    """For each design with optimal spending: the optimum beside the design, and the line for a plan with its lead."""
    parts = []
    for label, design in designs.items():
        if design.optimum is None or (risk := design.optimum.relative_risk) is None:
            continue
        tests = {"Randomised optimum": design.optimum, "Plain count boundaries": design.performance(risk)}
        rows = [
            [
                name,
                fmt.number(at.power, 4),
                fmt.significant(at.time_to_signal, 4),
                fmt.significant(at.length, 4),
            ]
            for name, at in tests.items()
        ]
        note = (
            f"At a relative risk of {fmt.compact(risk)}. The optimum is a randomised test: at some counts it would "
            "signal only by the draw of a lot, which seqval never does. A study spends the same alpha with plain count "
            "boundaries, and every other figure of this design is theirs."
        )
        columns = [
            Column("Test", "left"),
            *map(Column, ("Power", "Time to signal", "Length of surveillance")),
        ]
        title = "Optimal spending" if len(designs) == 1 else f"Optimal spending: {label}"
        setting = f"spending = [{', '.join(map(fmt.compact, design.settings['spending']))}]"
        parts.append(
            (
                Grid(columns, rows, title=title, notes=[note]),
                Text("To use this spending, put it under [boundary] in a plan with the same looks:"),
                Text(textwrap.fill(setting, 80, subsequent_indent="  ", break_on_hyphens=False), "code"),
            )
        )
    return parts


def design_document(designs: Designs, relative_risks: Sequence[float]) -> Document:
    """The report that compares `designs`. With no `relative_risks` it leaves power out."""
    title, summary = _MODELS[next(iter(designs.values())).model]
    warnings: list[Block] = [
        Callout("Warning" if len(designs) == 1 else f"Warning: {label}", warning, "caution")
        for label, design in designs.items()
        for warning in design.warnings
    ]
    tails = {design.tail for design in designs.values()}
    test = (
        _TESTS[min(tails)][1]
        if len(tails) == 1
        else "Tests of a relative risk of 1, in the directions shown."
    )
    opening = Text(f"{test} {summary}")
    sections = [Section("Design", [opening, *warnings, design_table(designs)])]
    if relative_risks:
        lowest = 1.0 if tails == {"upper"} else min(*relative_risks, 0.9)
        curves = _curves(designs, lowest, 1.0 if tails == {"lower"} else max(*relative_risks, 1.1))
        sections.append(Section("Performance", [*curves, performance_table(designs, relative_risks)]))
    if optimal := [block for part in optimal_parts(designs) for block in part]:
        sections.append(Section("Optimal spending", optimal))
    sections.append(Section("Boundary", [_spending_chart(designs), *look_tables(designs)]))
    return Document(title, sections, kind="Design report", footer=f"seqval {__version__}")


def _curves(designs: Designs, lowest: float, highest: float) -> list[Chart]:
    # Power rises soonest near 1, so the points are closest there.
    steps = np.linspace(0, 1, _CURVE_POINTS) ** 1.5
    risks = np.unique([lowest**steps, highest**steps]).tolist()

    @cache
    def curve(label: str) -> list[Performance]:
        return [designs[label].performance(risk) for risk in risks]

    def series(measure: str) -> list[Series]:
        return [
            Series(label, risks, [getattr(at, measure) for at in curve(label)], "curve") for label in designs
        ]

    x, unit = Axis("Relative risk", minimum=lowest, maximum=highest), next(iter(designs.values())).unit
    return [
        Chart("Power", x, Axis("Probability of a signal", minimum=0, maximum=1), series("power"), height=150),
        Chart(
            "Expected time to signal, among studies that signal",
            x,
            Axis(fmt.sentence_case(unit), minimum=0),
            series("time_to_signal"),
            height=150,
        ),
    ]


def _spending_chart(designs: Designs) -> Chart:
    series = []
    for label, design in designs.items():
        if design.looks:
            sizes, used = [look.size for look in design.looks], [look.alpha_spent for look in design.looks]
        else:
            sizes = (design.size * np.linspace(0, 1, 41)[1:] ** 2).tolist()
            used = [design.alpha_spent(size) for size in sizes]
        series.append(Series(label, [0, *sizes], [0, *used], "step" if design.looks else "curve"))
    return Chart(
        "Alpha spent as surveillance goes on",
        Axis(fmt.sentence_case(next(iter(designs.values())).unit), minimum=0),
        Axis("Cumulative type I error", minimum=0),
        series,
        rules=[Rule("y", alpha) for alpha in sorted({design.alpha for design in designs.values()})],
        height=150,
    )


def _setting(design: Design, key: str) -> str:
    value = design.settings.get(key)
    if isinstance(value, list):
        return "optimal" if design.optimum else "by look"
    if isinstance(value, bool):
        return fmt.yes_no(value)
    return _SCALES.get(value, value) if isinstance(value, str) else fmt.compact(value)


def _size(size: float) -> str:
    return f"{size:.7g}" if size < 1e7 else fmt.count(size)


def _critical_value(value: float) -> str:
    """Rounded away from 0, so that the printed value holds alpha too."""
    if math.isfinite(value):
        value = math.copysign(math.ceil(abs(value) * 1e6 - 1e-6) / 1e6, value)
    return fmt.number(value, 6)
