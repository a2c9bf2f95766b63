"""The first page."""

from __future__ import annotations

import math
from collections.abc import Callable

from seqval import formatting
from seqval.content import Axis, Bullets, Chart, Highlight, Highlights, Section, Series, Text
from seqval.formatting import count, number, p_value, plural, sentence_case
from seqval.report.parts import stopping
from seqval.report.parts.decision import decision
from seqval.report.parts.subject import NOT_ADJUSTED, Subject
from seqval.report.parts.warnings import QUOTED, column_notes, quoted
from seqval.results import CAUTION, LookResult
from seqval.sequential import report as rule_words
from seqval.sequential import rules

_MOST_CAUTIONS = 3
_LOWEST_CHART = 45  # points
_HALF_A_LINE = 55  # characters


def summary(subject: Subject, fits: Callable[[Section], bool] = lambda section: True) -> Section:
    """What a reader needs in a minute. `fits` says whether the first page can hold a section."""
    figures = [
        figure
        for figure in (*_estimates(subject), _absolute(subject), _alpha(subject), _progress(subject))
        if figure
    ]
    counts = _counts(subject)
    first_line = 4 if len(figures) + len(counts) > 6 else 3
    figures[first_line:first_line] = counts  # side by side, at the start of the second line
    notes = [stopping.meaning(subject)] if subject.latest.has_interval else []
    cautions = [warning for warning in subject.latest.warnings if CAUTION in warning][:_MOST_CAUTIONS]
    verdict, brief = decision(subject), _warnings_in_brief(subject, cautions=bool(cautions))

    def page(height: float, room: int) -> Section:
        bullets = [Bullets([quoted(caution, room) for caution in cautions])] if cautions else []
        return Section(
            "Summary", [verdict, Highlights(figures), *notes, _chart(subject, height), brief, *bullets]
        )

    # The chart gives up height to long labels and warnings, so that all of this stays on one page.
    words = 3 * len(subject.plan.title) + 2 * len(verdict.title) + len(verdict.text) + len(brief.text)
    words += sum(len(quoted(caution)) + _HALF_A_LINE for caution in cautions)
    words += sum(len(note.text) for note in notes)
    usual = page(min(max(245 - words / 7, 80), 160), QUOTED)
    if not (cautions or notes):
        return usual
    tighter = [page(_LOWEST_CHART, room) for room in (QUOTED, QUOTED * 2 // 3, QUOTED // 3)]
    return next(filter(fits, [usual, *tighter]), usual)


def _estimates(subject: Subject) -> list[Highlight]:
    """The estimate that allows for the stopping rule, where there is one, and the plain one."""
    look = subject.latest
    value = "Unbounded" if look.estimate == math.inf else subject.effect(look.estimate)
    plain = Highlight(stopping.estimate_label(subject), value, _limits(look, subject.effect))
    return [stopping.key_figure(subject), plain] if look.has_interval else [plain]


def _limits(look: LookResult, write: Callable[[float | None], str]) -> str:
    limits = formatting.interval(look.ci_lower, look.ci_upper, write)
    if limits != formatting.DASH:
        return f"95% confidence interval {limits}, {NOT_ADJUSTED}"
    return "Cannot be estimated from these data" if look.estimate is None else "No interval is available"


def _absolute(subject: Subject) -> Highlight | None:
    """The effect for 10,000 people or person-years: adjusted where the method has that, else crude."""
    look = subject.latest

    def write(risk: float | None) -> str:
        return number(subject.per_ten_thousand(risk), 1)

    if subject.description.scale == "difference" and look.estimate is not None and not subject.chronic:
        return Highlight(f"Extra events {subject.per}", write(look.estimate), _limits(look, write))
    if look.risk_exposed is not None and look.risk_comparator is not None:
        difference = write(look.risk_exposed - look.risk_comparator)
        return Highlight(
            f"Adjusted events {subject.per}",
            f"{write(look.risk_exposed)} against {write(look.risk_comparator)}",
            f"Exposed against comparator. The difference, before rounding, is {difference}",
        )
    # Where follow-up differs, events per person would mislead; and its unit is known only with chronic exposure.
    if look.time_exposed is not None and not subject.chronic:
        return None
    sizes = (
        (look.time_exposed, look.time_comparator) if subject.chronic else (look.n_exposed, look.n_comparator)
    )
    crude = [
        write(events / size if events is not None and size else None)
        for events, size in zip((look.events_exposed, look.events_comparator), sizes, strict=True)
    ]
    if crude[0] == formatting.DASH:
        return None
    if not subject.two_arms:
        return Highlight(f"Crude events {subject.per}", crude[0])
    note = "Exposed against comparator, as counted: unlike the estimate, these are not adjusted"
    return Highlight(f"Crude events {subject.per}", " against ".join(crude), note)


def _alpha(subject: Subject) -> Highlight:
    look, alpha = subject.latest, formatting.compact(subject.plan.alpha)
    plan, spent = subject.plan, p_value(look.alpha_spent)
    unheld = f"The plan's fixed rule does not hold it to {alpha}" if rules.is_fixed(plan) else ""
    spent = spent if unheld else f"{spent} of {alpha}"
    if look.p_value is not None and (look.signal or look.final):
        note = f"{sentence_case(rule_words.sidedness(plan))}; allows for all looks. Alpha spent: {spent}"
        return Highlight("Sequential p-value", p_value(look.p_value), ". ".join(filter(None, [note, unheld])))
    note = f"The chance of a false signal by this look, {rule_words.under_the_null(plan)}"
    return Highlight("Alpha spent", spent, ". ".join(filter(None, [note, unheld])))


def _counts(subject: Subject) -> list[Highlight]:
    look = subject.latest
    unequal = "The two counts need not cover equal time or equal numbers; the estimate allows for that"
    return [
        Highlight(
            name, plural(events, "event"), note if n is None else f"among {plural(n, 'person', 'people')}"
        )
        for name, events, n, note in (
            (subject.exposed, look.events_exposed, look.n_exposed, ""),
            (subject.comparator, look.events_comparator, look.n_comparator, unequal),
        )
        if events is not None
    ]


def _progress(subject: Subject) -> Highlight | None:
    share, planned = subject.latest.information, subject.plan.looks.max_n
    if share is None or (planned is None and share == 1):
        return None
    size = f"{planned:,.10g} {subject.description.size_unit} planned" if planned else ""
    return Highlight("Share of the planned size", formatting.percent(share), size)


def _chart(subject: Subject, height: float) -> Chart:
    looks = [look.look for look in subject.looks]
    statistics = [look.statistic for look in subject.looks]
    boundaries = [look.boundary for look in subject.looks]
    seen, finite = (
        [v for v in values if v is not None and math.isfinite(v)] for values in (statistics, boundaries)
    )
    # An early boundary can be hundreds of times the last, and would flatten all else.
    ceiling = max([4 * min(finite, default=0), 1.15 * max(seen, default=0), 1.15 * sum(finite[-1:])])
    capped = 0 < ceiling < max(finite, default=0)
    notes = ["A look signals when its statistic reaches the boundary."]
    name = sentence_case(subject.description.statistic)
    series, from_zero = (
        [Series(name, looks, statistics), Series("Boundary", looks, boundaries)],
        min(seen, default=0) >= 0,
    )
    if subject.latest.two_sided:
        lower = [None if look.lower_boundary == -math.inf else look.lower_boundary for look in subject.looks]
        series, from_zero = [*series, Series("Lower boundary", looks, lower)], False
        notes = [
            "At or above the boundary a look signals a raised risk, and at or below the lower boundary a lower risk."
        ]
    if capped or math.inf in boundaries or math.inf in statistics:
        notes.append("A triangle marks a value above the chart.")
    if None in boundaries:
        notes.append("A look that made no test has no boundary.")
    return Chart(
        f"{name} and boundary, by look",
        Axis("Look", integer=True, minimum=0.5, maximum=max(looks[-1], 1) + max(0.5, 0.02 * len(looks))),
        Axis(minimum=0 if from_zero else None, maximum=ceiling if capped else None),
        series,
        notes=[" ".join(notes)],
        height=height,
    )


def _warnings_in_brief(subject: Subject, *, cautions: bool) -> Text:
    """How many warnings there are; and the first, unless `cautions` follow."""
    look = subject.latest
    revised = (
        f" {plural(len(look.revisions), 'earlier count')} changed in these data." if look.revisions else ""
    )
    if not look.warnings:
        return Text(f"This look has no warnings.{revised}")
    if len(look.warnings) == 1:
        return Text(f"This look has 1 warning{'.' if cautions else f': {quoted(look.warnings[0])}'}{revised}")
    total = count(len(look.warnings), grouped=True)
    moved = column_notes(subject)
    in_body = [warning for warning in look.warnings if warning not in moved] or look.warnings
    first = "Read these first:" if cautions else f"The first: {quoted(in_body[0])}"
    where = "Warnings and revisions" + (" or in the appendix" if moved else "")
    return Text(f"This look has {total} warnings, all listed under {where}.{revised} {first}")
