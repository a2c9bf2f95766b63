"""Results by look and by site: Tables 2, 7, 9 and 11 of the 2013 report, and a forest plot."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

from seqval import formatting
from seqval.content import Axis, Column, Forest, Grid, Interval, Row, Section
from seqval.formatting import DASH, INFINITY, count, number, p_value, sentence_case, significant
from seqval.report.parts.subject import NOT_ADJUSTED, Subject, person_years
from seqval.results import ArmComparison, SiteResult
from seqval.sequential import report as rule_words
from seqval.sequential.decision import RuleDetails
from seqval.tables import (
    LOOK,
    SIGNAL,
    ColumnOf,
    LookColumn,
    alpha_column,
    boundary_notes,
    day_column,
    results_by_look,
    table_of,
)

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
    return Section("Results by look", [_with_signs(table), *_rule_by_look(subject)])


def _rule_by_look(subject: Subject) -> list[Grid]:
    """What a p-value threshold or a second side adds to the results, if the plan has one."""
    boundary, looks = subject.plan.boundary, subject.looks
    columns: list[LookColumn] = []
    if boundary.p_threshold:
        kind = f"The look's one-sided {'mid-p value' if boundary.mid_p else 'p-value'}"
        note = (
            f"{kind}{', on its smaller side,' * subject.latest.two_sided} with no regard to the other looks."
        )
        columns.append(
            (Column("Own p-value", note=note), lambda look: significant(RuleDetails.of(look).own_p_value))
        )
    notes = []
    if subject.latest.two_sided:
        note = "A statistic at or below it signals a lower risk."
        columns += [
            (Column("Statistic"), lambda look: number(look.statistic, 3)),
            (Column("Lower boundary", note=note), lambda look: number(look.lower_boundary, 3)),
        ]
        if any(RuleDetails.of(look).lower_count is not None for look in looks):
            note = "The greatest count that signals a lower risk."
            columns.append(
                (Column("Lower count", note=note), lambda look: count(RuleDetails.of(look).lower_count))
            )
        columns.append((Column("Lower side's alpha"), lambda look: p_value(look.lower_alpha_spent)))
        notes.append(
            "In the table above, the boundary is the upper one and the alpha spent is that of both sides. A negative "
            "statistic points to a lower risk."
        )
    if not columns:
        return []
    title = "The lower side, by look" if subject.latest.two_sided else "Each look's own p-value"
    return [_with_signs(results_by_look(looks, [LOOK, *columns, SIGNAL], title, notes))]


def by_site(subject: Subject, at: str = "") -> Section | None:
    """Each site on its own at the latest look, or `at` an update, if the method gives that."""
    sites = subject.latest.sites
    if not sites:
        return None
    columns: list[ColumnOf[SiteResult]] = [(Column("Site", "left"), _site_name), *comparison(subject, sites)]
    notes = [f"Site {site.site}: {site.note}" for site in sites if site.note]
    notes += subject.description.site_footnotes
    table = table_of(sites, columns, f"Results by site at {at or f'look {subject.latest.look}'}", notes)
    drawn = any(site.estimate is not None for site in sites)
    return Section("Results by site", [_with_signs(table), *([_forest(subject)] if drawn else [])])


def _primary(subject: Subject) -> Grid:
    looks = subject.looks
    statistic = f"The {subject.description.statistic}; the look signals when it reaches the boundary."
    columns: list[LookColumn] = [
        LOOK,
        *day_column(looks),
        *comparison(subject, looks),
        (Column("Statistic", note=statistic), lambda look: number(look.statistic, 3)),
        (Column("Boundary"), lambda look: number(look.boundary, 3)),
        alpha_column(
            f"Cumulative: the chance of a false signal by this look, {rule_words.under_the_null(subject.plan)}."
        ),
        SIGNAL,
    ]
    return results_by_look(looks, columns, notes=boundary_notes(looks))


def _site_name(site: SiteResult) -> str:
    return site.site if site.included else f"{site.site} (left out)"


def comparison(subject: Subject, rows: Sequence[ArmComparison]) -> list[ColumnOf[ArmComparison]]:
    """Each arm's columns, of those that any row has, and the estimate with its interval."""
    unit = f"In {subject.effect_unit}" if not subject.chronic else sentence_case(subject.effect_unit)
    note = f"{unit}: exposed minus comparator." if subject.effect_unit else ""
    return [
        *_arm(subject, rows, "comparator", subject.comparator),
        *_arm(subject, rows, "exposed", subject.exposed),
        (
            Column(sentence_case(subject.description.estimate), note=note),
            lambda row: subject.effect(row.estimate),
        ),
        (
            Column("95% CI", note=f"Two-sided confidence interval, {NOT_ADJUSTED}."),
            lambda row: formatting.interval(row.ci_lower, row.ci_upper, subject.effect),
        ),
    ]


def _arm(
    subject: Subject, rows: Sequence[ArmComparison], arm: str, name: str
) -> Iterator[ColumnOf[ArmComparison]]:
    people, time, events, risk = (attrgetter(f"{field}_{arm}") for field in ("n", "time", "events", "risk"))

    def given(field: Callable[[ArmComparison], float | None]) -> bool:
        return any(field(row) is not None for row in rows)

    column = partial(Column, group=name)
    if given(people):
        yield column("People"), lambda row: count(people(row))
    if subject.chronic and given(time):
        yield column("Person-\nyears"), lambda row: person_years(time(row))
    size = time if subject.chronic else people
    unit, note = ("rate", f"Rates are {subject.per}.") if subject.chronic else ("%", "")
    if given(events) and given(size):
        yield column(f"Events ({unit})", note=note), lambda row: subject.events(events(row), size(row))
    elif given(events):
        yield column("Events"), lambda row: count(events(row))
    if given(risk):
        title = "Adj. rate" if subject.chronic else "Adj. risk (%)"
        yield column(title, note=note), lambda row: subject.risk(risk(row))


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
        label, note = _site_name(result), result.note or note
    estimate, lower, upper = map(subject.plotted, values)
    return Interval(label, estimate, lower, upper, formatting.estimate(*values, subject.effect), note=note)
