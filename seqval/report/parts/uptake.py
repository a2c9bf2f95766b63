"""Uptake over time, from a look's "uptake": Figures 3 to 5 of the 2013 report."""

from __future__ import annotations

import pandas as pd

from seqval.content import Axis, Chart, Figure, Panels, Rule, Series
from seqval.data.table import natural_key
from seqval.report.parts.subject import MOST_LOOKS, Subject, spread

_WEEK = 7
_PANEL_LOOKS = 12
_MOST_POINTS = 400


def uptake(subject: Subject) -> list[Figure]:
    """People entered so far in each arm, with the looks marked: overall and, with several sites, at each."""
    table = subject.inputs.tables.get("uptake")
    if table is None or not table["n"].sum() or not subject.plan.columns.entry:
        return []
    first, last = int(table["day"].min()), subject.latest.day
    days = 0 if first > 0 else first - _WEEK, int(table["day"].max()) if last is None else last
    overall = _chart(subject, "Uptake over time, by arm", table, days, MOST_LOOKS)
    sites = dict(list(table.groupby("site")))
    if len(sites) == 1:
        return [overall]
    charts = [
        _chart(subject, f"Site {s}", sites[s], days, _PANEL_LOOKS) for s in sorted(sites, key=natural_key)
    ]
    return [overall, Panels("Uptake over time at each site", charts, ["Each site has its own scale."])]


def _chart(
    subject: Subject, title: str, table: pd.DataFrame, days: tuple[int, int], most_looks: int
) -> Chart:
    start = subject.date(1)
    marks = [Rule("x", look.day, f"L{look.look}") for look in subject.looks if look.day is not None]
    note = "People who have entered so far, counted weekly. Dotted lines mark the looks: L1 is look 1."
    if len(marks) > most_looks:
        note += f" {most_looks} of the looks are marked, evenly spread."
    return Chart(
        title,
        Axis(f"Study day (day 1 is {start})" if start else "Study day", minimum=days[0], integer=True),
        Axis("People", minimum=0, integer=True),
        [
            _cumulative(subject.exposed, table[table["exposed"] == 1], *days),
            _cumulative(subject.comparator, table[table["exposed"] == 0], *days),
        ],
        rules=spread(marks, most_looks),
        notes=[note],
        height=140,
    )


def _cumulative(label: str, table: pd.DataFrame, first: int, last: int) -> Series:
    """The running total: level over weeks without entrants, and not past the look."""
    points = [(first, 0)]
    for day, total in table.groupby("day")["n"].sum().cumsum().items():
        if day - _WEEK > points[-1][0]:
            points.append((day - _WEEK, points[-1][1]))
        points.append((min(day, last), total))
    points = spread([*points, (last, points[-1][1])], _MOST_POINTS)
    return Series(label, [float(x) for x, _ in points], [float(y) for _, y in points], "curve")
