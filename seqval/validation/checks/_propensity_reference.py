"""Looks under the propensity adjustment beside the reference written from docs/propensity.md."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from seqval.methods import registry
from seqval.methods.base import Inputs
from seqval.methods.cohort.base import cells_of, cohort_inputs
from seqval.methods.monitoring import load, run_look
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult
from seqval.validation import biases, propensity
from seqval.validation.checks.normal import QUADRATURE
from seqval.validation.model import EXACT, ITERATED_FIT, ROUNDING, Compared, Comparison
from seqval.validation.parity import Pairs, counts_of, method_of
from seqval.validation.propensity import Analysis, Settings
from seqval.validation.resamples import resamples


@dataclass(frozen=True)
class Case:
    """A plan's `settings`, and each look's data, whose columns have the names that R gives them.

    `uses` are the rules that must make a difference to it, and `warned` the terms and confounders that R must warn of.
    """

    settings: Settings
    extracts: Sequence[pd.DataFrame]
    uses: Sequence[str] = ()
    warned: Sequence[str] = ()


def compare_look(
    pairs: Pairs, plan: Plan, look: LookResult, figures: Mapping[str, Any], sites: Sequence[Mapping[str, Any]]
) -> None:
    """R's `figures` and `sites` against every figure of the look."""
    by_label = {site["site"]: site for site in sites}
    pairs.add("sites", EXACT, len(by_label), len(look.sites))
    for theirs, ours in [(figures, look), *((by_label[site.site], site) for site in look.sites)]:
        counts = counts_of(asdict(ours))
        for name in (field.name for field in fields(ArmComparison)):
            label, tolerance = ("counts", ROUNDING) if name in counts else ("estimates", ITERATED_FIT)
            pairs.add(f"{label}, overall and by site", tolerance, theirs.get(name), getattr(ours, name))
    for site in look.sites:
        theirs = by_label[site.site]
        due = f"{theirs.get('included', True)}: {theirs.get('note', '')}"
        pairs.add("whether a site is included, and its note", EXACT, due, f"{site.included}: {site.note}")
    pairs.add("statistic", ITERATED_FIT, figures.get("statistic"), look.statistic)
    solved = QUADRATURE if plan.method == "gs-ld" else ITERATED_FIT
    for name, label in (("boundary",) * 2, ("alpha_spent", "alpha spent"), ("p_value", "sequential p-value")):
        pairs.add(label, solved, figures.get(name), getattr(look, name))
    ending = [figures["signal"], figures["final"]]
    pairs.add("signal, and end of surveillance", EXACT, ending, [look.signal, look.final])
    details = {"removed": "draws_removed", "two_sided": "p_value_two_sided", "allowed": "alpha_allowed"}
    for name in ("events_compared", "score_variance", "expected", *details):
        if (key := details.get(name, name)) in look.details:
            pairs.add(key.replace("_", " "), ITERATED_FIT, figures.get(name), look.details[key])
    if plan.method == "cssp":
        due, held = (
            str(sorted(dict(new or {}).items())) for new in (figures["new_events"], first_held(look))
        )
        pairs.add("events first held, by their look and site", EXACT, due, held)


def first_held(look: LookResult) -> dict[str, int]:
    """The events that a look of CSSP was the first to hold, under R's names."""
    return {f"{when} {site or 'all'}": n for when, n, site in look.details.get("new_events", ())}


def compare_findings(
    pairs: Pairs, look: LookResult, analysis: Analysis, columns: Mapping[str, str] | None = None
) -> None:
    """What joined the models, and the weights. `columns` gives the plan's names, where R has others."""
    joined = biases.term_labels(analysis["joined"], columns)
    pairs.add("what joined the models", EXACT, str(joined), str(list(look.details["products"])))
    for ours in look.details.get("diagnostics", ()):
        theirs = analysis["diagnostics"][ours["site"] or "all"]
        for name in ("restricted", "no_overlap"):
            pairs.add("people left out", EXACT, theirs[name], ours[name])
        if "weights" in theirs:
            weights = theirs["weights"]
            pairs.add("weights", ITERATED_FIT, weights, pd.DataFrame(ours["arms"])[weights.columns])
    if "wald_interval" in look.details:
        pairs.add("Wald's limits", ITERATED_FIT, analysis["wald"], look.details["wald_interval"])


def against_reference(cases: Sequence[Case]) -> Iterator[Comparison]:
    """Whole studies. R starts from the plain data, and keeps its own figures from look to look."""
    pairs = Pairs()
    for case in cases:
        _compare_study(pairs, case)
    return pairs.comparisons()


def _compare_study(pairs: Pairs, case: Case) -> None:
    plan, code = Plan.from_dict(case.settings), propensity.code()
    registry.check(plan)
    method = registry.get(plan.method)
    history: list[LookResult] = []
    earlier: list[dict[str, Any]] = []
    before: Inputs | None = None
    used, warned = set(), set()
    for number, frame in enumerate(case.extracts, 1):
        inputs = method.inputs(plan, method.prepare(plan, load(plan, frame)), history)
        look, cells, before = run_look(plan, inputs, history, before), cells_of(inputs, plan), inputs
        analysis = code.call("propensity_analysis", frame, case.settings, number, resamples(plan, cells))
        draws = propensity.draws_of(plan, analysis, number, propensity.streams_of(plan, cells))
        figures = propensity.tested(analysis, case.settings, earlier, draws)
        compare_look(pairs, plan, look, figures, analysis["sites"] or ())
        compare_findings(pairs, look, analysis)
        warned |= _compare_warnings(pairs, case, number, look.warnings, analysis["unbalanced"])
        if "misfits" in analysis:
            pairs.add("how the resamples differ from R's rows", EXACT, "", " ".join(analysis["misfits"]))
        if draws:
            theirs = code.call("drawn_statistics", analysis["units"], draws["sums"], case.settings)
            ours = method_of(plan).draws(plan, cells, number, np.empty(0)).null
            pairs.add("drawn statistics", ITERATED_FIT, theirs, ours, kind=Compared.RANDOM_NUMBERS)
        used |= {*analysis["rules"], *_sequential_rules(figures, earlier, draws)}
        history.append(look)
        earlier.append(figures)
        if look.signal or look.final:
            break
    _require(pairs, "rules that the data call on", case.uses, used)
    _require(pairs, "what R warns of", case.warned, warned)


def _sequential_rules(
    figures: Mapping[str, Any], earlier: Sequence[Mapping[str, Any]], draws: Mapping[str, Any]
) -> list[str]:
    tests = [one for one in (*earlier, figures) if "boundary" in one and "score_variance" in one]
    variances = [one["score_variance"] / one["information"] for one in tests]
    rules = {
        "a signal": figures["signal"],
        "a faster variance": any(after > 1.1 * before for before, after in pairwise(variances)),
        "late events": figures.get("late_events"),
        "a shared stream": any(sums["shift"] for sums in draws.get("sums", ())),
        "an unbounded ratio": figures.get("estimate") == np.inf,
    }
    return [name for name, used in rules.items() if used]


def warnings_against_reference(cases: Sequence[Case]) -> Iterator[Comparison]:
    """The warnings of bias at the last look of plans with a published model."""
    pairs = Pairs()
    for case in cases:
        plan, look = Plan.from_dict(case.settings), len(case.extracts)
        cohort = registry.get(plan.method).prepare(plan, load(plan, case.extracts[-1]))
        warned = _compare_warnings(pairs, case, look, cohort_inputs(plan, cohort, look).notes, ())
        pairs.add("all that R warns of", EXACT, str(sorted(case.warned)), str(sorted(warned)))
    return pairs.comparisons()


def _compare_warnings(
    pairs: Pairs, case: Case, look: int, warnings: Sequence[str], unbalanced: Sequence[str]
) -> set[str]:
    """Gives what R warns of, which includes what its analysis left `unbalanced`."""
    found = propensity.code().call("biases_in", case.extracts[look - 1], case.settings, look)
    labels = biases.term_labels([*unbalanced, *found["unbalanced"]])
    due = biases.warnings_due(labels, found["far"])
    pairs.add("warnings of bias", EXACT, biases.warnings_among(due), biases.warnings_among(warnings))
    return {*labels, *found["far"]}


def _require(pairs: Pairs, label: str, wanted: Sequence[str], found: set[str]) -> None:
    """That the data do what they were built for."""
    for name in wanted:
        pairs.add(label, EXACT, name, name if name in found else f"only {sorted(found)}")
