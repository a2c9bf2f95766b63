"""The releasable report: a look's decision, with no count from 1 to the plan's mask, printed or implied.

Hiding small cells one at a time is not enough: totals, percentages, estimates and the difference between two
cumulative looks all give them back. So, across all the releasable reports of a study:

- Exact figures appear once only, at the look that ends the study. No two exact counts can be subtracted.
- Until then counts are ranges as wide as the mask, and nothing computed from them is printed.
- At the end, the totals and the estimate are printed only if no total is small.
- A breakdown by site or confounder is printed whole if none of its counts is small, and otherwise not at all.
  Its people go with its events, since with known denominators the estimate could be solved for the events.
"""

from collections.abc import Iterable

import pandas as pd

from seqval.content import Block, Bullets, Callout, Column, Document, Facts, Grid, Row, Section, SignOff
from seqval.data.table import natural_key
from seqval.formatting import compact, count, estimate, listed, number, p_value, ratio, sentence_case, yes_no
from seqval.methods import registry
from seqval.methods.base import Description
from seqval.methods.cohort import arm_labels
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.study.record import Record

WITHHELD = "withheld"

_COUNTS = ("n_comparator", "events_comparator", "n_exposed", "events_exposed")


def releasable_document(record: Record) -> Document:
    """The releasable report of a look whose plan has `sharing.mask`."""
    plan, result, look = record.plan, record.result, record.result.looks[-1]
    mask, words = plan.sharing.mask, registry.get(plan.method).describe(plan)
    assert mask is not None
    exact = result.finished and not any_small(_totals(look), mask)
    blocks: list[Block] = [_decision(look, result.finished)]
    if exact:
        blocks.append(_figures(look, words))
    blocks.append(_looks(plan, result.looks, mask, exact))
    if exact and "margins" in record.inputs.tables:
        blocks += _breakdowns(plan, record.inputs.tables["margins"], look.look, mask)
    design = [
        ("Method", words.title),
        ("Hypotheses", words.hypothesis),
        ("Alpha, one-sided", compact(plan.alpha)),
    ]
    rules = [
        f"No count from 1 to {mask} can be read from this report, or worked out from it and the study's other "
        "releasable reports.",
        "Before the look that ends the study, counts are given as ranges, and no estimate or statistic is given.",
        "At that look, figures are exact unless a count behind them is small. Then they are withheld.",
        "Warnings, revisions, charts and provenance are in the full report, which is not for release.",
    ]
    sections = [
        Section("Result", blocks),
        Section("Design", [Facts(design)]),
        Section("What is masked", [Bullets(rules), SignOff(("Approved for release by",))]),
    ]
    subtitle = f"Look {look.look}"
    return Document(plan.title, sections, kind="Releasable look report", subtitle=subtitle, footer=subtitle)


def any_small(pairs: Iterable[tuple[int | None, int | None]], mask: int) -> bool:
    """Whether any of these (people, events) has from 1 to `mask` people, events, or people without the event."""
    counts = [
        c for n, events in pairs for c in (n, events, None if n is None or events is None else n - events)
    ]
    return any(c is not None and 1 <= c <= mask for c in counts)


def band(value: int, mask: int) -> str:
    """The range that holds `value`: 0, 1 to `mask`, and so on in steps of `mask`."""
    low = (value - 1) // mask * mask + 1
    return f"{low} to {low + mask - 1}" if value else "0"


def _totals(look: LookResult) -> list[tuple[int | None, int | None]]:
    return [(look.n_exposed, look.events_exposed), (look.n_comparator, look.events_comparator)]


def _decision(look: LookResult, finished: bool) -> Callout:
    if look.signal:
        return Callout(
            f"Signal at look {look.look}",
            "The test statistic crossed its boundary. Surveillance has ended.",
            "alert",
        )
    return Callout(
        f"No signal at look {look.look}", f"Surveillance {'has ended' if finished else 'continues'}."
    )


def _figures(look: LookResult, words: Description) -> Facts:
    def per_10_000(value: float | None) -> str:
        return number(None if value is None else 10_000 * value, 1)

    write, unit = (ratio, "") if words.scale == "ratio" else (per_10_000, " per 10,000")
    rows = [
        (
            f"{sentence_case(words.estimate)}{unit} (95% interval)",
            estimate(look.estimate, look.ci_lower, look.ci_upper, write),
        ),
        (sentence_case(words.statistic), number(look.statistic)),
        ("Boundary", number(look.boundary)),
        ("Sequential p-value", p_value(look.p_value)),
    ]
    return Facts(rows, notes=["The interval is not adjusted for repeated looks."])


def _columns(plan: Plan, names: Iterable[str]) -> list[Column]:
    exposed, comparator = arm_labels(plan)
    return [
        Column(
            "People" if name.startswith("n_") else "Events",
            group=exposed if name.endswith("exposed") else comparator,
        )
        for name in names
    ]


def _looks(plan: Plan, looks: tuple[LookResult, ...], mask: int, exact: bool) -> Grid:
    names = [name for name in _COUNTS if all(getattr(look, name) is not None for look in looks)]
    rows = []
    for look in looks:
        values = [getattr(look, name) for name in names]
        if not (look.signal or look.final):
            cells = [band(value, mask) for value in values]
        else:
            # Not ranges: beside a signal, "1 to 5 against 0" could only mean 5.
            cells = [count(value) if exact else WITHHELD for value in values]
        rows.append(
            Row([f"Look {look.look}", *cells, yes_no(look.signal)], "alert" if look.signal else "plain")
        )
    return Grid(
        [Column("Look", "left"), *_columns(plan, names), Column("Signal")], rows, "Cumulative counts by look"
    )


def _breakdowns(plan: Plan, margins: pd.DataFrame, look: int, mask: int) -> list[Block]:
    now = margins[margins["look"] == look]
    by_site = now[now["variable"] == ""]
    variables = {name: now[now["variable"] == name] for name in plan.columns.confounders}
    if plan.columns.site:
        variables[plan.columns.site] = by_site.assign(level=by_site["site"])
    rows, withheld = [], []
    for name, part in variables.items():
        table = part.groupby(["level", "exposed"])[["n", "events"]].sum()
        if any_small(table.itertuples(index=False), mask):
            withheld.append(name)
            continue
        for level in sorted(part["level"].unique(), key=natural_key):
            rows.append([f"{name} = {level}", *map(count, table.loc[level].to_numpy().ravel())])
    notes = [f"Withheld whole, because of small counts: the breakdown by {listed(withheld)}."] * bool(
        withheld
    )
    if not rows:
        return [Bullets(notes)] if notes else []
    return [
        Grid(
            [Column("Group", "left"), *_columns(plan, _COUNTS)],
            rows,
            "Counts by group at the last look",
            notes,
        )
    ]
