"""The study's parameters: Figure 2 of the 2013 report."""

from __future__ import annotations

from collections.abc import Sequence

from seqval.content import Appendix, Facts, Section, Text
from seqval.formatting import compact, listed, plural, sentence_case
from seqval.plan import Plan
from seqval.plan.reading import Reading
from seqval.report.parts.subject import Subject
from seqval.sequential import report as rule_words

_MOST_VALUES = 60
_MOST_PAIRS = 10  # in the body of an abridged report
_MISSING = {
    "drop": "Rows with a missing value are left out",
    "level": "A missing categorical confounder is a level of its own",
}


def parameters(subject: Subject) -> Section:
    """The plan's common settings that the method reads, and then the method's own, which replace namesakes."""
    plan, about = subject.plan, subject.description
    columns, looks = plan.columns, plan.looks
    rows = [
        ("Method", about.title),
        ("Description", about.summary),
        ("Hypothesis", about.hypothesis),
        ("Estimate", sentence_case(about.estimate)),
        ("Test statistic", sentence_case(about.statistic)),
        ("Exposure of interest", subject.exposed if subject.two_arms else plan.labels.exposed),
        ("Comparator", subject.comparator if subject.two_arms else plan.labels.comparator),
        ("Outcome", plan.labels.outcome or columns.outcome),
        ("Confounders", subject.reads("columns.confounders") and _confounders(subject)),
        ("Interactions", _interactions(subject)),
        ("Sites", _sites([site.site for site in subject.latest.sites])),
        ("Study day 1", subject.reads("looks.start") and looks.start and looks.start.isoformat()),
        ("Look days", subject.reads("looks.days") and _values(looks.days)),
        (f"Look sizes ({about.size_unit})", subject.reads("looks.sizes") and _values(looks.sizes)),
        ("Outcome window", subject.reads("looks.outcome_window") and _window(looks.outcome_window)),
        ("Wait for claims", _lag(looks.lag)),
        ("Maximum size", looks.max_n and f"{compact(looks.max_n)} {about.size_unit}"),
        (
            "Alpha",
            rule_words.alpha_in_words(
                plan, f"{compact(plan.alpha)}, {rule_words.sidedness(plan)}, over all looks"
            ),
        ),
    ]
    own = {label.casefold() for label, _ in about.parameters}
    common = [(label, str(value)) for label, value in rows if value and label.casefold() not in own]
    # A look recorded by an earlier release may hold one of these as a warning, and its report stays as it was.
    found = subject.method.look_parameters(plan, subject.latest)
    unsaid = [(label, text.removesuffix(".")) for label, text in found if text not in subject.latest.warnings]
    table = Facts([*common, *about.parameters, *unsaid, *_handling(plan)], "Parameters of the analysis")
    return Section("Parameters", [table])


def appendices(subject: Subject) -> list[Appendix]:
    """The interactions, if the parameters only count them."""
    return [Appendix("All interactions", [Text(listed(_pairs(subject)))])] if _many_pairs(subject) else []


def _confounders(subject: Subject) -> str:
    columns = subject.plan.columns
    if subject.abridged:
        kinds = {"categorical": columns.confounders, "continuous": columns.continuous}
        counted = listed(f"{len(names):,} {kind}" for kind, names in kinds.items() if names)
        return f"{counted}, named in the appendix"
    adjusted = [*columns.confounders, *(f"{name} (continuous)" for name in columns.continuous)]
    return listed(adjusted) or "No confounder is named"


def _pairs(subject: Subject) -> list[str]:
    pairs = subject.plan.model.interactions if subject.reads("model.interactions") else None
    return [" × ".join(pair) for pair in pairs or ()]


def _many_pairs(subject: Subject) -> bool:
    return subject.abridged and len(_pairs(subject)) > _MOST_PAIRS


def _interactions(subject: Subject) -> str:
    pairs = _pairs(subject)
    return f"{len(pairs):,} pairs, named in the appendix" if _many_pairs(subject) else listed(pairs)


def _handling(plan: Plan) -> list[tuple[str, str]]:
    """The settings that change who is analysed or what is released, where they are not the defaults."""
    rows = []
    if rule := _MISSING.get(plan.data.missing):
        rows.append(("Missing values", rule))
    if plan.data.missing_markers != Reading().missing_markers:
        rows.append(
            ("Read as missing", listed(["Empty cells", *(f'"{m}"' for m in plan.data.missing_markers)]))
        )
    if mask := plan.sharing.mask:
        rows.append(
            ("Small counts", f"Shown here; counts from 1 to {mask} are masked in the releasable report")
        )
    return rows


def _values(values: Sequence[float]) -> str:
    if len(values) <= _MOST_VALUES:
        return ", ".join(map(compact, values))
    return f"{_values(values[:10])}, …, {_values(values[-3:])} ({plural(len(values), 'look')})"


def _sites(names: Sequence[str]) -> str:
    return listed(names) if len(listed(names)) <= 200 else f"{len(names)}, named under Results by site"


def _window(days: int) -> str:
    return f"{plural(days, 'day')}: a person counts once the window has passed" if days else ""


def _lag(days: int) -> str:
    return f"{plural(days, 'day')}: a look's data end that long before its day" if days else ""
