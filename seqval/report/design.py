"""Designs side by side: their tables, and a short report with power curves."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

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
}
_CURVE_POINTS = 21


def design_table(designs: Designs) -> Grid:
    """The settings and critical value of each design, one a column."""
    many = list(designs.values())

    def row(label: str, write: Callable[[Design], str]) -> list[str]:
        return [label, *map(write, many)]

    rows = [
        row(f"Size ({many[0].unit})", lambda design: _size(design.size)),
        row("Looks", lambda design: str(len(design.looks) or "continuous")),
        *(
            [label, *(_setting(design.settings.get(key)) for design in many)]
            for key, label in _SETTINGS.items()
            if any(design.settings.get(key) is not None for design in many)
        ),
        row("Alpha, one-sided", lambda design: fmt.compact(design.alpha)),
        row("Critical value", lambda design: _critical_value(design.critical_value)),
        row("Attained alpha", lambda design: fmt.significant(design.attained_alpha, 5)),
    ]
    note = "The critical value is the boundary at the planned end. A statistic that reaches the boundary signals."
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
        counted = any(look.critical_count is not None for look in design.looks)
        rows = [
            [
                str(number),
                _size(look.size),
                fmt.number(look.boundary, 4),
                *([fmt.count(look.critical_count)] if counted else []),
                fmt.significant(look.alpha_spent, 4),
            ]
            for number, look in enumerate(design.looks, 1)
        ]
        if rows:
            columns = [
                "Look",
                "Size",
                "Boundary",
                *(["Least count to signal"] if counted else []),
                "Alpha spent",
            ]
            title = "Looks" if len(designs) == 1 else f"Looks: {label}"
            blank = any(look.boundary is None for look in design.looks)
            notes = ["A dash marks a look at which no result can signal."] if blank else []
            tables.append(Grid([Column(column) for column in columns], rows, title=title, notes=notes))
    return tables


def design_document(designs: Designs, relative_risks: Sequence[float]) -> Document:
    """The report that compares `designs`. With no `relative_risks` it leaves power out."""
    title, summary = _MODELS[next(iter(designs.values())).model]
    warnings: list[Block] = [
        Callout("Warning" if len(designs) == 1 else f"Warning: {label}", warning, "caution")
        for label, design in designs.items()
        for warning in design.warnings
    ]
    opening = Text(f"A one-sided test of no excess risk against a relative risk above 1. {summary}")
    sections = [Section("Design", [opening, *warnings, design_table(designs)])]
    if relative_risks:
        curves = _curves(designs, max(*relative_risks, 1.1))
        sections.append(Section("Performance", [*curves, performance_table(designs, relative_risks)]))
    sections.append(Section("Boundary", [_spending_chart(designs), *look_tables(designs)]))
    return Document(title, sections, kind="Design report", footer=f"seqval {__version__}")


def _curves(designs: Designs, highest: float) -> list[Chart]:
    # Power rises soonest near 1, so the points are closest there.
    risks = (highest ** (np.linspace(0, 1, _CURVE_POINTS) ** 1.5)).tolist()

    @cache
    def curve(label: str) -> list[Performance]:
        return [designs[label].performance(risk) for risk in risks]

    def series(measure: str) -> list[Series]:
        return [
            Series(label, risks, [getattr(at, measure) for at in curve(label)], "curve") for label in designs
        ]

    x, unit = Axis("Relative risk", minimum=1, maximum=highest), next(iter(designs.values())).unit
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


def _setting(value: str | float | None) -> str:
    return value if isinstance(value, str) else fmt.compact(value)


def _size(size: float) -> str:
    return f"{size:.7g}" if size < 1e7 else fmt.count(size)


def _critical_value(value: float) -> str:
    """Rounded up, so that the printed value holds alpha too."""
    return fmt.number(math.ceil(value * 1e6 - 1e-6) / 1e6 if math.isfinite(value) else value, 6)
