"""Results by look and by site: Tables 2, 7, 9 and 11 of the 2013 report, and a forest plot."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from seqval import formatting
from seqval.content import Axis, Column, Forest, Grid, Interval, Row, Section
from seqval.formatting import DASH, INFINITY, count, number, p_value, sentence_case, yes_no
from seqval.report.parts.subject import NOT_ADJUSTED, Subject, person_years
from seqval.results import ArmComparison, SiteResult

Filled = tuple[Column, list[str]]
_WIDEST_RATIO = 1000.0  # the forest's axis stays within this factor of 1


def by_look(subject: Subject) -> Section:
    """The primary table: the method's own if it has one. The sequential p-value stands below it."""
    table = subject.method.primary_table(subject.plan, subject.looks) or _primary(subject)
    look = subject.latest
    notes = list(dict.fromkeys([*table.notes, *subject.description.footnotes]))
    if any(one.statistic and number(one.statistic, 3) == number(one.boundary, 3) for one in subject.looks):
        notes.append("A statistic is compared with its boundary before either is rounded.")
    if look.p_value is not None and (look.signal or look.final):
        notes.append(
            f"Sequential p-value at {'the signal' if look.signal else 'the end'}: {p_value(look.p_value)}."
        )
    table = replace(table, title=table.title or "Primary results, by look", notes=notes)
    return Section("Results by look", [_with_signs(table)])


def by_site(subject: Subject) -> Section | None:
    """Each site on its own at the latest look, if the method gives that."""
    sites = subject.latest.sites
    if not sites:
        return None
    names = [site.site if site.included else f"{site.site} (left out)" for site in sites]
    filled = [(Column("Site", "left"), names), *_comparison(subject, sites)]
    notes = [f"Site {site.site}: {site.note}" for site in sites if site.note]
    notes += subject.description.site_footnotes
    table = _grid(filled, f"Results by site at look {subject.latest.look}", notes, [False] * len(sites))
    drawn = any(site.estimate is not None for site in sites)
    return Section("Results by site", [_with_signs(table), *([_forest(subject)] if drawn else [])])


def _primary(subject: Subject) -> Grid:
    looks = subject.looks
    filled = [(Column("Look", "left"), [count(look.look) for look in looks])]
    if any(look.day is not None for look in looks):
        filled.append((Column("Day"), [count(look.day) for look in looks]))
    statistic = f"The {subject.description.statistic}; the look signals when it reaches the boundary."
    spent = "Cumulative: the chance of a false signal by this look, were there no raised risk."
    filled += [
        *_comparison(subject, looks),
        (Column("Statistic", note=statistic), [number(look.statistic, 3) for look in looks]),
        (Column("Boundary"), [number(look.boundary, 3) for look in looks]),
        (Column("Alpha spent", note=spent), [p_value(look.alpha_spent) for look in looks]),
        (Column("Signal"), [yes_no(look.signal) for look in looks]),
    ]
    notes = ["Counts are cumulative, and each row stands as it was recorded at its look."]
    if any(look.boundary is None for look in looks):
        notes.append("A look without a boundary made no test.")
    if any(look.boundary == math.inf for look in looks):
        notes.append(f"With a boundary of {INFINITY}, no result could have signalled.")
    return _grid(filled, "", notes, [look.signal for look in looks])


def _comparison(subject: Subject, rows: Sequence[ArmComparison]) -> list[Filled]:
    """Each arm's columns, of those that any row has, and the estimate with its interval."""
    filled = [
        *_arm(subject, rows, "comparator", subject.comparator),
        *_arm(subject, rows, "exposed", subject.exposed),
    ]
    unit = f"In {subject.effect_unit}" if not subject.chronic else sentence_case(subject.effect_unit)
    note = f"{unit}: exposed minus comparator." if subject.effect_unit else ""
    title = sentence_case(subject.description.estimate)
    filled.append((Column(title, note=note), [subject.effect(row.estimate) for row in rows]))
    limits = [formatting.interval(row.ci_lower, row.ci_upper, subject.effect) for row in rows]
    return [*filled, (Column("95% CI", note=f"Two-sided confidence interval, {NOT_ADJUSTED}."), limits)]


def _arm(subject: Subject, rows: Sequence[ArmComparison], arm: str, name: str) -> list[Filled]:
    people, time, events, risks = (
        [getattr(row, f"{field}_{arm}") for row in rows] for field in ("n", "time", "events", "risk")
    )
    filled: list[Filled] = []

    def add(column: Column, values: Sequence[float | None], write: Callable[[float | None], str]) -> None:
        if any(value is not None for value in values):
            filled.append((column, [write(value) for value in values]))

    column = partial(Column, group=name)
    add(column("People"), people, count)
    add(column("Person-\nyears"), time if subject.chronic else (), person_years)
    sizes = time if subject.chronic else people
    unit, note = ("rate", f"Rates are {subject.per}.") if subject.chronic else ("%", "")
    if any(size is not None for size in sizes) and any(value is not None for value in events):
        filled.append((column(f"Events ({unit})", note=note), list(map(subject.events, events, sizes))))
    else:
        add(column("Events"), events, count)
    add(column("Adj. rate" if subject.chronic else "Adj. risk (%)", note=note), risks, subject.risk)
    return filled


def _grid(filled: Sequence[Filled], title: str, notes: Sequence[str], alerts: Sequence[bool]) -> Grid:
    cells = zip(*(values for _, values in filled), strict=True)
    rows = [Row(row, "alert" if alert else "plain") for row, alert in zip(cells, alerts, strict=True)]
    return Grid([column for column, _ in filled], rows, title, notes)


def _with_signs(table: Grid) -> Grid:
    """The table with a footnote for its dashes and infinities, unless it explains them itself."""
    cells = " ".join(cell for row in table.rows for cell in (row.cells if isinstance(row, Row) else row)[1:])
    signs = []
    if DASH in cells and "dash" not in " ".join(table.notes):
        signs.append(f"A dash ({DASH}) stands for a value that the data do not give.")
    if INFINITY in cells:
        signs.append(f"{INFINITY} is unbounded.")
    return replace(table, notes=[" ".join(signs), *table.notes]) if signs else table


def _forest(subject: Subject) -> Forest:
    look, ratio = subject.latest, subject.description.scale == "ratio"
    rows = [_interval(subject, site.site, site) for site in look.sites]
    rows.append(replace(_interval(subject, "Overall", look), summary=True))
    values = [v for row in rows for v in (row.estimate, row.lower, row.upper) if v and math.isfinite(v)]
    name = sentence_case(subject.description.estimate)
    axis = Axis(f"{name}, {subject.effect_unit}")
    if ratio:
        low = max(min([0.6, *values]) / 1.2, 1 / _WIDEST_RATIO)
        high = min(max([1.7, *values]) * 1.2, _WIDEST_RATIO)
        axis = Axis(f"{name} (logarithmic scale)", minimum=low, maximum=high, log=True)
    note = (
        f"Lines are 95% confidence intervals, {NOT_ADJUSTED}. The upright line is no effect. A filled arrowhead "
        "marks a limit off the scale, and an open one an estimate."
    )
    return Forest(
        f"{name}, by site",
        axis,
        rows,
        reference=1 if ratio else 0,
        label_heading="Site",
        text_heading="Estimate (95% CI)",
        notes=[note],
    )


def _interval(subject: Subject, label: str, result: ArmComparison) -> Interval:
    values = result.estimate, result.ci_lower, result.ci_upper
    note = "No estimate"
    if isinstance(result, SiteResult):
        label, note = label if result.included else f"{label} (left out)", result.note or note
    estimate, lower, upper = map(subject.plotted, values)
    return Interval(label, estimate, lower, upper, formatting.estimate(*values, subject.effect), note=note)
