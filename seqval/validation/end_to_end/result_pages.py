"""What the results by look and by site of any look report must say."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from seqval.content import Axis, Column, Forest, Grid, Interval, Row, Section
from seqval.validation.end_to_end.first_pages import SPENT
from seqval.validation.end_to_end.formats import (
    answer,
    capital,
    fixed,
    probability,
    share,
    span,
    times,
    with_span,
)
from seqval.validation.end_to_end.standing import ARMS, UNADJUSTED, YEAR, Standing, valued

Cells = tuple[Column, list[str]]
_EFFECT = ("estimate", "ci_lower", "ci_upper")


def by_look(at: Standing) -> Section:
    """The method's own primary table or the two-arm one, with the notes that every one has."""
    table = at.expected[-1].primary or _primary(at)
    notes = list(dict.fromkeys([*table.notes, *at.words.footnotes]))
    if any(one["statistic"] and fixed(one["statistic"], 3) == fixed(one["boundary"], 3) for one in at.looks):
        notes.append("A statistic is compared with its boundary before either is rounded.")
    if at.over and at.now["p_value"] is not None:
        when = "the signal" if at.now["signal"] else "the end"
        notes.append(f"Sequential p-value at {when}: {probability(at.now['p_value'])}.")
    table = replace(table, title=table.title or "Primary results, by look", notes=notes)
    return Section("Results by look", [_with_signs(table)])


def _primary(at: Standing) -> Grid:
    looks = at.looks
    statistic = f"The {at.words.statistic}; the look signals when it reaches the boundary."
    columns = [(Column("Look"), [fixed(look["look"]) for look in looks])]
    if at.now["day"] is not None:
        columns.append((Column("Day"), [fixed(look["day"]) for look in looks]))
    columns += [
        *_arms_and_effect(at, looks),
        (Column("Statistic", note=statistic), [fixed(look["statistic"], 3) for look in looks]),
        (Column("Boundary"), [fixed(look["boundary"], 3) for look in looks]),
        (
            Column("Alpha spent", note=f"Cumulative: the {SPENT}."),
            [probability(k["alpha_spent"]) for k in looks],
        ),
        (Column("Signal"), [answer(look["signal"]) for look in looks]),
    ]
    notes = ["Counts are cumulative, and each row stands as it was recorded at its look."]
    if any(look["boundary"] is None for look in looks):
        notes.append("A look without a boundary made no test.")
    if any(look["boundary"] == math.inf for look in looks):
        notes.append("With a boundary of ∞, no result could have signalled.")
    return _grid(columns, looks, "", notes)


def _grid(columns: Sequence[Cells], rows: Sequence[dict[str, Any]], title: str, notes: Sequence[str]) -> Grid:
    lines = [
        Row([cells[k] for _, cells in columns], "alert" if row["signal"] else "plain")
        for k, row in enumerate(rows)
    ]
    return Grid([column for column, _ in columns], lines, title, notes)


def _arms_and_effect(at: Standing, rows: Sequence[dict[str, Any]]) -> Iterator[Cells]:
    note = f"Rates are {at.per}." if at.chronic else ""
    for arm in ARMS:
        group = at.headings[arm]
        people, days, events, risks = (
            [row[f"{k}_{arm}"] for row in rows] for k in ("n", "time", "events", "risk")
        )
        sizes = days if at.chronic else people
        if _any(people):
            yield Column("People", group=group), list(map(fixed, people))
        if at.chronic and _any(days):
            yield Column("Person- years", group=group), [fixed(share(time, YEAR), 1) for time in days]
        if _any(events) and _any(sizes):
            title = "Events (rate)" if at.chronic else "Events (%)"
            yield Column(title, group=group, note=note), list(map(at.events, events, sizes))
        elif _any(events):
            yield Column("Events", group=group), list(map(fixed, events))
        if _any(risks):
            title = "Adj. rate" if at.chronic else "Adj. risk (%)"
            yield Column(title, group=group, note=note), list(map(at.risk, risks))
    unit = at.unit and f"{capital(at.unit) if at.chronic else f'In {at.unit}'}: exposed minus comparator."
    yield Column(capital(at.words.estimate), note=unit), [at.effect(row["estimate"]) for row in rows]
    limits = [span(row["ci_lower"], row["ci_upper"], at.effect) for row in rows]
    yield Column("95% CI", note=f"Two-sided confidence interval, {UNADJUSTED}."), limits


def _any(values: Sequence[Any]) -> bool:
    return any(value is not None for value in values)


def _with_signs(table: Grid) -> Grid:
    cells = "".join(cell for row in table.rows for cell in (row.cells if isinstance(row, Row) else row)[1:])
    signs = []
    if "–" in cells and not any("dash" in note for note in table.notes):
        signs.append("A dash (–) stands for a value that the data do not give.")
    if "∞" in cells:
        signs.append("∞ is unbounded.")
    return replace(table, notes=[" ".join(signs), *table.notes]) if signs else table


def by_site(at: Standing) -> Iterator[Section]:
    """The table of sites and, if one has an estimate, their forest plot."""
    sites = [valued(site) for site in at.now["sites"] or ()]
    if not sites:
        return
    names = [site["site"] if site.get("included", True) else f"{site['site']} (left out)" for site in sites]
    notes = [f"Site {site['site']}: {site['note']}" for site in sites if site["note"]]
    columns = [(Column("Site"), names), *_arms_and_effect(at, sites)]
    table = _grid(
        columns, sites, f"Results by site at look {at.now['look']}", [*notes, *at.words.site_footnotes]
    )
    drawn = [_forest(at, names, sites)] if _any([site["estimate"] for site in sites]) else []
    yield Section("Results by site", [_with_signs(table), *drawn])


def _forest(at: Standing, names: Sequence[str], sites: Sequence[dict[str, Any]]) -> Forest:
    def interval(label: str, row: dict[str, Any]) -> Interval:
        factor = 1 if at.words.ratio else 10_000 * YEAR if at.chronic else 100
        estimate, lower, upper = (times(factor, row[name]) for name in _EFFECT)
        text = with_span(row["estimate"], row["ci_lower"], row["ci_upper"], at.effect)
        return Interval(label, estimate, lower, upper, text, note=row["note"] or "No estimate")

    name = capital(at.words.estimate)
    ratios = Axis(f"{name} (logarithmic scale)", minimum=0.001, maximum=1000, log=True)
    return Forest(
        f"{name}, by site",
        ratios if at.words.ratio else Axis(f"{name}, {at.unit}"),
        [*map(interval, names, sites), replace(interval("Overall", at.now), summary=True)],
        reference=int(at.words.ratio),
        label_heading="Site",
        text_heading="Estimate (95% CI)",
        notes=[
            f"Lines are 95% confidence intervals, {UNADJUSTED}. The upright line is no effect. A filled arrowhead "
            "marks a limit off the scale, and an open one an estimate."
        ],
    )
