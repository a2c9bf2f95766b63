"""A look's PDFs, as read from their pages, against the look's record.

Each printed figure is found by the heading that a reader sees, and turned back into a number. Nothing here comes from
the code that builds or formats the report's tables, so a fault there cannot cancel out.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from seqval.methods import registry
from seqval.plan import Plan
from seqval.sequential import rules
from seqval.study.journal import Update
from seqval.study.record import Record
from seqval.validation import printed
from seqval.validation.model import EXACT, Comparison
from seqval.validation.printed.comparing import Figures, plain, same_figures, same_words

_YEAR = 365.25
_ALLOWING = ", allowing for stopping"
_MOST_REVISIONS = 500  # that a report lists
_FIELDS = {  # a column's heading, and the field of the result or of its details that it shows
    "Look": "look",
    "Day": "day",
    "Period": "period",
    "People": "n_exposed",
    "Person-time": "person_time",
    "Events": "events_exposed",
    "Cases": "events_exposed",
    "Observed": "events_exposed",
    "Cases in the risk window": "events_exposed",
    "Controls": "events_comparator",
    "Cases in the control window": "events_comparator",
    "Expected": "expected",
    "Expected cases": "expected",
    "Statistic": "statistic",
    "LLR": "statistic",
    "Boundary": "boundary",
    "Critical count": "critical_count",
    "To signal": "critical",
    "P-value": "p_value",
    "Spending boundary": "alpha_allowed",
    "Alpha spent": "alpha_spent",
    "Lower boundary": "lower_boundary",
    "Lower side's alpha": "lower_alpha_spent",
}
_OPTIONAL = {
    "Own p-value": "own_p_value",
    "Lower count": "lower_count",
    "Critical time ratio": "critical_time_ratio",
}
_OWN_FIELDS = {("poisson", "Expected"): "expected_events", ("cssp", "Critical count"): "boundary"}


def _times(factor: float, *values: float | None) -> Figures:
    return [None if value is None else factor * value for value in values]


def _crude(events: float | None, size: float | None) -> float | None:
    return events / size if events is not None and size else None


def _quotes(shown: str, warning: str) -> bool:
    """Whether `shown` is the warning's first words, and then an ellipsis."""
    return shown.endswith(" …") and plain(warning).startswith(plain(shown)[:-1])


def _arm(table: printed.PrintedTable, index: int, names: Mapping[str, str]) -> str | None:
    """The arm that is named above a column. If both have one name, the comparators come first."""
    column = table.columns[index]
    arms = [arm for arm, name in names.items() if plain(name) == plain(column.group)]
    return (arms[-1] if column in table.columns[:index] else arms[0]) if arms else None


def _signal(look: Any) -> str:
    """The cell of a column headed Signal."""
    return "No" if not look.signal else f"Yes, {look.signal_side}" if look.signal_side else "Yes"


def _evidence_of(look: Any) -> str:
    return f"evidence of a {'lower' if look.signal_side == 'lower' else 'raised'} risk"


def _decisions(page: printed.Printout, section: str) -> list[printed.PrintedCallout]:
    return [box for box in page.all(printed.PrintedCallout, section) if not box.title.startswith("Voided: ")]


class RecordedFigures:
    """What the PDFs of a recorded look must show. An update after it may have a later `plan`."""

    def __init__(self, record: Record, plan: Plan | None = None) -> None:
        self._record, self._plan = record, plan or record.plan
        self._looks, self._look = record.result.looks, record.result.looks[-1]
        self._method = registry.get(self._plan.method).describe(self._plan)
        self._chronic = self._plan.columns.follow_up is not None
        self._per_10000 = 10_000 * _YEAR if self._chronic else 10_000
        self._risk_unit = self._per_10000 if self._chronic else 100
        self._effect_unit = 1 if self._method.scale == "ratio" else self._risk_unit
        labels, value = self._plan.labels, self._plan.columns.exposed_value
        named = value if isinstance(value, str) and value not in ("0", "1") else "Exposed"
        self._names = {"comparator": labels.comparator or "Comparator", "exposed": labels.exposed or named}
        windows = {"comparator": "For comparison", "exposed": "Under exposure"}
        self._headings = windows if self._look.n_comparator is None else self._names

    def report(self, page: printed.Printout) -> Iterator[Comparison]:
        """The full report's decision, first-page figures, results by look and by site, warnings and revisions."""
        look = self._look
        footers = [margins.footer.rpartition(" Record ")[2] for margins in page.margins]
        yield same_words(
            "the record named on each page", [f"{self._record.id[:16]}."] * len(footers), footers
        )
        yield from self._decision(_decisions(page, "Summary"))
        yield from self._highlights(page.all(printed.PrintedHighlight, "Summary"))
        yield from self._chart(
            page.all(printed.PrintedChart)[:1]
        )  # which a notice of voids can move to page 2
        for section, rows in (("Results by look", self._looks), ("Results by site", look.sites)):
            tables = page.all(printed.PrintedTable, section)
            second = rows is self._looks and bool(look.two_sided or self._plan.boundary.p_threshold)
            yield Comparison(f"tables of {section.lower()}", bool(rows) + second, len(tables), EXACT)
            for table in tables:
                yield from self._table(section.lower(), table, rows)
        notes = [note for table in page.all(printed.PrintedTable, "Results by look") for note in table.notes]
        stated = " ".join(note for note in notes if note.startswith("Sequential p-value"))
        yield same_figures("the p-value under the results", [([self._p_value], stated)])
        yield from self._warnings_and_revisions(page)
        brief = "\n".join(text.text for text in page.all(printed.PrintedText, "Summary"))
        counted = re.findall(r"(?:^|\. )This look has (\S+) warning", brief, re.MULTILINE)
        total = f"{len(look.warnings):,}" if look.warnings else "no"
        yield same_words("the first page's count of warnings", [total], counted)
        shown = [item for one in page.all(printed.PrintedBullets, "Summary") for item in one.items]
        biases = [warning for warning in look.warnings if "Possible bias. " in warning][:3]
        whole = [
            bias if _quotes(item, bias) else item for item, bias in zip_longest(shown, biases, fillvalue="")
        ]
        yield same_words("the first page's warnings of bias", biases, whole)

    def update(self, update: Update, page: printed.Printout) -> Iterator[Comparison]:
        """An update's report: that it made no test, and its counts, estimates and warnings."""
        titles = [box.title for box in _decisions(page, "Summary")]
        yield same_words("decision", ["Descriptive update: no test was made"], titles)
        since = [
            u
            for u in (*update.journal, update)
            if isinstance(u, Update) and u.facts["after"] == self._record.id
        ]
        table = page.one(printed.PrintedTable, "The last look and the updates since")
        names = [f"Look {self._look.look}", *(f"Update {one.number}" for one in since)]
        yield same_words("rows", names, table.column("Data"))
        yield from self._table("results", table, [self._look, *(one.result for one in since)])
        for table in page.all(printed.PrintedTable, "Results by site"):
            yield from self._table("results by site", table, update.result.sites)
        shown = [item for one in page.all(printed.PrintedBullets, "Warnings") for item in one.items]
        yield same_words("warnings", update.result.warnings, shown)

    def _warnings_and_revisions(self, page: printed.Printout) -> Iterator[Comparison]:
        """Each stands in full once: in the body, or else in the appendix."""
        look, lists = self._look, page.all(printed.PrintedBullets, "Warnings and revisions")
        warnings, revisions = (
            [item for one in lists if len(one.section) == depth for item in one.items] for depth in (1, 2)
        )
        further = [item for one in page.all(printed.PrintedBullets, "Further warnings") for item in one.items]
        moved = set(map(plain, further))
        whole = [item for item in warnings if not any(_quotes(item, other) for other in further)]
        in_order = sorted(look.warnings, key=lambda warning: plain(warning) in moved)
        yield same_words("warnings", in_order, [*whole, *further])
        listed = look.revisions[:_MOST_REVISIONS]
        if rest := " ".join(text.text for text in page.all(printed.PrintedText, "Further revisions")):
            revisions = [*revisions[:-1], re.sub(r"[\d,]+ more are in result.json.$", "", rest)]
            listed = (*listed[: len(revisions) - 1], " ".join(listed[len(revisions) - 1 :]))
        yield same_words("revisions", listed, revisions[:_MOST_REVISIONS])

    def releasable(self, page: printed.Printout) -> Iterator[Comparison]:
        """The releasable report's decision, estimate and ranges. Any figure may be withheld, but none is exact."""
        look, mask = self._look, self._plan.sharing.mask or 1
        ending = "has ended" if look.signal or look.final else "continues"
        decision = [
            f"{'Signal' if look.signal else 'No signal'} at look {look.look}"
            + (f": {_evidence_of(look)}" if look.signal_side else ""),
            f"Surveillance {ending}.",
        ]
        boxes = _decisions(page, "Result")
        yield same_words(
            "decision", decision, [t for box in boxes for t in (box.title, box.text.split(". ")[-1])]
        )
        for facts in page.all(printed.PrintedFacts, "Result"):
            for label, text in facts.rows:
                effect = self._sequential if _ALLOWING in label else self._effect(look)
                effect = _times(1 if self._method.scale == "ratio" else 10_000, *effect)
                rounded = [None if value is None else float(f"{value:.2g}") for value in effect]
                yield same_figures(label, [(rounded, text)])
        table = page.one(printed.PrintedTable, "Cumulative counts by look")
        yield same_words("looks", [f"Look {one.look}" for one in self._looks], table.column("Look"))
        yield same_words("signals", [_signal(one) for one in self._looks], table.column("Signal"))
        for index, column in enumerate(table.columns[1:-1], 1):
            measure, arm = (
                {"People": "n", "Events": "events"}.get(column.title),
                _arm(table, index, self._names),
            )
            if not (measure and arm):
                raise printed.Illegible(f"No recorded figure is headed {column.group!r}, {column.title!r}.")
            shown, expected = [row.cells[index] for row in table.rows], []
            for one, text in zip(self._looks, shown, strict=False):
                top = math.ceil(getattr(one, f"{measure}_{arm}") / mask) * mask
                expected.append(text if text == "withheld" else f"{top - mask + 1} to {top}" if top else "0")
            yield same_words(f"{column.group}, {column.title}", expected, shown)

    @property
    def _p_value(self) -> float | None:
        return self._look.p_value if self._look.signal or self._look.final else None

    @property
    def _sequential(self) -> Figures:
        return self._look.sequential_estimate, self._look.sequential_lower, self._look.sequential_upper

    @staticmethod
    def _effect(result: Any) -> Figures:
        return result.estimate, result.ci_lower, result.ci_upper

    def _decision(self, boxes: Sequence[printed.PrintedCallout]) -> Iterator[Comparison]:
        look = self._look
        if look.signal:
            title = f"Signal at look {look.look}"
        elif look.final:
            title = f"No signal: surveillance ended at look {look.look}"
        elif look.boundary is None:
            title = f"No signal: look {look.look} was not tested"
        else:
            title = f"No signal at look {look.look}: surveillance continues"
        yield same_words("decision", [title], [box.title.partition(": evidence of")[0] for box in boxes])
        text = " ".join(box.text for box in boxes)
        if look.signal:
            named = [_evidence_of(look) in " ".join(box.title.split()) for box in boxes]
            yield Comparison("the decision names the side that was crossed", [True], named, EXACT)
        if self._plan.boundary.p_threshold or self._plan.boundary.thresholds is not None:
            warned = re.search(r"false signal by this look is (\S+, which is above its alpha of \S+)\.", text)
            due = (
                (look.alpha_spent, self._plan.alpha)
                if look.alpha_spent > self._plan.alpha * (1 + 1e-9)
                else ()
            )
            yield same_figures("the warning that alpha is passed", [(due, warned[1] if warned else "")])
        if (own := look.details.get("own_p_value")) is not None and look.could_signal:
            stated = re.search(r"own p-value is (\S+, against a threshold of \S+)\.", text)
            both = own, self._plan.boundary.p_threshold
            yield same_figures("the look's own p-value", [(both, stated[1] if stated else "")])
        said = re.search(
            r" is (\S+, (?:(?:which reaches|against) (?:a|the upper|the lower) boundary of"
            r"|between the boundaries of \S+ and) \S+)",
            text,
        )
        edges = {"upper": [look.boundary], "lower": [look.lower_boundary]}.get(
            str(look.signal_side), [look.lower_boundary, look.boundary] if look.two_sided else [look.boundary]
        )
        figures = (look.statistic, *edges) if look.statistic is not None and look.could_signal else ()
        yield same_figures("the decision's statistic and boundary", [(figures, said[1] if said else "")])

    def _highlights(self, shown: Sequence[printed.PrintedHighlight]) -> Iterator[Comparison]:
        look, alpha = self._look, self._plan.alpha
        sizes = (
            (look.time_exposed, look.time_comparator)
            if self._chronic
            else (look.n_exposed, look.n_comparator)
        )
        crude = map(_crude, (look.events_exposed, look.events_comparator), sizes)
        exposed, comparator = look.risk_exposed, look.risk_comparator
        difference = None if exposed is None or comparator is None else exposed - comparator
        per = f"events per 10,000 {'person-years' if self._chronic else 'people'}"
        estimate = self._method.estimate[:1].upper() + self._method.estimate[1:]
        if self._method.scale != "ratio":
            estimate += ", per 10,000 person-years" if self._chronic else ", percentage points"
        figures: dict[str, Figures] = {
            estimate: _times(self._effect_unit, *self._effect(look)),
            f"Extra {per}": _times(self._per_10000, *self._effect(look)),
            f"Adjusted {per}": _times(self._per_10000, exposed, comparator, difference),
            f"Crude {per}": _times(self._per_10000, *crude),
            "Sequential p-value": (self._p_value, look.alpha_spent, alpha),
            "Alpha spent": (look.alpha_spent, alpha),
            "Share of the planned size": (*_times(100, look.information), self._plan.looks.max_n),
        }
        missed = sum(rules.tails(self._plan))
        level = [] if math.isclose(missed, 0.05) else [100 - 100 * missed]  # `same_figures` passes over 95%
        value, *limits = _times(self._effect_unit, *self._sequential)
        figures[estimate + _ALLOWING] = value, *level, *limits
        first = estimate + _ALLOWING if look.has_interval else estimate
        counts = [one for one in shown if one.value.endswith((" event", " events"))]
        yield same_words("the first key figure", [first], [one.label for one in shown[:1]])
        for one in shown:
            if one not in counts:
                if one.label not in figures:
                    raise printed.Illegible(f"No recorded figure is headed {one.label!r}.")
                yield same_figures(
                    f"first page, {one.label}", [(figures[one.label], f"{one.value} {one.note}")]
                )
        names = self._headings
        arms = [arm for arm in ("exposed", "comparator") if getattr(look, f"events_{arm}") is not None]
        yield same_words("first page, the arms", [names[arm] for arm in arms], [one.label for one in counts])
        for arm, one in zip(arms, counts, strict=False):
            recorded = getattr(look, f"events_{arm}"), getattr(look, f"n_{arm}")
            yield same_figures(f"first page, {one.label}", [(recorded, f"{one.value} {one.note}")])

    def _chart(self, charts: Sequence[printed.PrintedChart]) -> Iterator[Comparison]:
        series = [one for chart in charts for plot in chart.plots for one in plot.series]
        fields = {"Boundary": "boundary", "Lower boundary": "lower_boundary"}
        for name in ("statistic", "boundary", "lower_boundary")[: 2 + self._look.two_sided]:
            points = [p for one in series if fields.get(one.label, "statistic") == name for p in one.points]
            recorded = [
                (one.look, value)
                for one in self._looks
                if (value := getattr(one, name)) not in (None, -math.inf)
            ]
            wrong = abs(len(points) - len(recorded)) + sum(
                not (point.x.agrees(number) and point.y and point.y.agrees(value))
                for point, (number, value) in zip(points, recorded, strict=False)
            )
            yield Comparison(f"first page's chart, points of the {name} out of place", 0, wrong, EXACT)

    def _table(self, name: str, table: printed.PrintedTable, rows: Sequence[Any]) -> Iterator[Comparison]:
        yield Comparison(f"{name}, rows", len(rows), len(table.rows), EXACT)
        for index, column in enumerate(table.columns):
            label = ", ".join(filter(None, [name, column.group, column.title]))
            cells = [row.cells[index] for row in table.rows]
            if column.title == "Signal":
                yield same_words(label, [_signal(row) for row in rows], cells)
            elif column.title == "Site":
                yield same_words(
                    label, [r.site if r.included else f"{r.site} (left out)" for r in rows], cells
                )
            elif column.title != "Data":
                figures = [self._cell(table, index, row) for row in rows]
                yield same_figures(label, zip(figures, cells, strict=False))

    def _cell(self, table: printed.PrintedTable, index: int, row: Any) -> Figures:
        """The recorded figures that a column's headings promise, for a look or a site."""
        title, group = table.columns[index].title, table.columns[index].group
        effect = _times(self._effect_unit, *self._effect(row))
        known: dict[str, Figures] = {}
        if self._plan.method == "cssp" and group and not _arm(table, index, self._headings):
            measure = {"Events": "events", "People": "n"}.get(group, "time")
            exposed, others = (getattr(row, f"{measure}_{arm}") or 0 for arm in ("exposed", "comparator"))
            known = {"All": [exposed + others], self._names["exposed"]: [exposed]}
        elif arm := _arm(table, index, self._headings):
            n, time, events, risk = (getattr(row, f"{m}_{arm}") for m in ("n", "time", "events", "risk"))
            crude = _times(self._risk_unit, _crude(events, time if self._chronic else n))
            known = {
                "People": [n],
                "Person-years": _times(1 / _YEAR, time),
                "Events": [events],
                "Events (rate)" if self._chronic else "Events (%)": [events, *crude],
                "Adj. rate" if self._chronic else "Adj. risk (%)": _times(self._risk_unit, risk),
            }
        elif title in _OPTIONAL:
            return [row.details.get(_OPTIONAL[title])]
        elif title in _FIELDS and group in ("", "Cases in the risk window"):
            field = _OWN_FIELDS.get((self._plan.method, title), _FIELDS[title])
            return [getattr(row, field) if hasattr(row, field) else row.details[field]]
        elif not group:
            known = {
                self._method.estimate: effect[:1],
                "95% CI": effect[1:],
                "Relative risk (95% CI)": effect,
            }
        for heading, figures in known.items():
            if plain(heading).casefold() == plain(title).casefold():
                return figures
        raise printed.Illegible(f"No recorded figure is headed {', '.join(filter(None, [group, title]))!r}.")
