"""Recomputing a stored look of the propensity adjustment in R, within a time that a validator will wait."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from seqval.formatting import plural
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.validation import biases, propensity
from seqval.validation.checks._cssp_reference import standing_count
from seqval.validation.checks._propensity_reference import compare_findings, compare_look, first_held
from seqval.validation.model import EXACT, Comparison, NotRun, Recomputation, Recomputed
from seqval.validation.parity import Pairs, counts_of
from seqval.validation.people import PeopleForR, names_for_r
from seqval.validation.propensity import Analysis
from seqval.validation.stored_look import stored_cells

if TYPE_CHECKING:
    from seqval.study.record import Record

# Beyond these, a look would take R minutes.
_MOST_WORK = 3e9  # multiplications in a Newton step: people times the square of the model's columns
_MOST_EVENTS = 5_000  # whose exact distribution R convolves many times over
_MOST_NUMBERS = 5e8  # random ones

_OTHER_MEANS = "Validate a smaller study under the same plan, such as one site's data."


def recomputation(method: str, source: str, published: Callable[[Record], Recomputed]) -> Recomputation:
    """How a look of `method` is recomputed under either adjustment. `source` is that of the `published` one."""
    return Recomputation(
        method=method,
        source=f"{source}; under the propensity adjustment, {propensity.SOURCE}",
        run=lambda record: (_recompute if record.plan.by_propensity else published)(record),
    )


def _recompute(record: Record) -> Recomputed:
    plan, tables, (*history, look) = record.plan, record.inputs.tables, record.result.looks
    if not len(tables["margins"]) or not tables["margins"]["n"].any():
        nobody = Comparison("People", 0, [look.n_exposed, look.n_comparator], EXACT)
        return Recomputed((nobody,), "The look holds nobody, so there is nothing to test.")
    if not plan.weights_people and (look.events_exposed or 0) + (look.events_comparator or 0) > _MOST_EVENTS:
        raise NotRun(f"The R reference takes at most {_MOST_EVENTS:,} events. {_OTHER_MEANS}")
    pairs, names = Pairs(), names_for_r(plan)
    settings = _settings(plan, names)
    if "cases" in tables:
        analysis, streams = _sent_analysis(plan, settings, tables, look.look), {}
        covered = "From the sites' tables of cases and counts: the estimates"
        left_out = [
            "The sites' propensity models, whose people stay there. Validate each site's installation."
        ]
    else:
        cells = stored_cells(record)
        analysis = _analysis(PeopleForR.of_cells(plan, cells), settings, look.look)
        streams = propensity.streams_of(plan, cells)
        _compare_models(pairs, look, analysis, {ours: theirs for theirs, ours in names.items()})
        covered = "Person by person: the propensity models with what joined them; the counts, estimates"
        left_out = ["The warning on far values."]
    drawn = sum(len(unit["singly"]) for unit in analysis.get("units") or ())
    if drawn * plan.boundary.permutations > _MOST_NUMBERS:
        raise NotRun(f"R would need over {_MOST_NUMBERS:,.0f} random numbers for this look. {_OTHER_MEANS}")
    draws = propensity.draws_of(plan, analysis, look.look, streams)
    standing = standing_count(plan, history, look) if plan.method == "cssp" else None
    figures = propensity.tested(analysis, settings, [*map(_as_recorded, history)], draws, standing)
    if "wald_interval" in look.details:
        figures |= {"ci_lower": None, "ci_upper": None}
        look = replace(look, ci_lower=None, ci_upper=None)
        left_out.append("The bootstrap limits; R has Wald's.")
    compare_look(pairs, plan, look, figures, analysis["sites"] or ())
    among = f"all {plural(plan.boundary.permutations, 'draw')}, " if draws else ""
    covered += (
        f" and limits, overall and by site; the statistic; and, given the earlier looks as recorded, {among}"
        "the boundary, alpha spent, p-value and signal."
    )
    return Recomputed(tuple(pairs.comparisons()), covered, " ".join(left_out))


def _settings(plan: Plan, names: Mapping[str, str]) -> dict[str, Any]:
    """The plan's settings with their defaults spelt out, and with R's `names` in place of the user's."""
    columns, whole = plan.columns, plan.model_dump(mode="json")
    settings = {key: whole[key] for key in ("method", "alpha")}
    settings |= {
        table: {key: value for key, value in whole[table].items() if value not in (None, [])}
        for table in ("looks", "model", "boundary", "iptw")
    }
    settings["model"]["interactions"] = [[names[a], names[b]] for a, b in plan.model.interactions or ()]
    settings["columns"] = {
        "site": columns.site and "site",
        "confounders": [names[name] for name in columns.confounders],
        "continuous": [names[name] for name in columns.continuous],
    }
    return settings


def _analysis(people: PeopleForR, settings: Mapping[str, Any], look: int) -> Analysis:
    frame = people.table.astype({"site": str}).join(people.confounders)
    frame = frame.astype(dict.fromkeys(settings["columns"]["confounders"], int))
    if propensity.code().call("model_work", frame, settings, look) > _MOST_WORK:
        raise NotRun(
            "The R reference has a row for each person and a column for each period, and this look has too many "
            f"of both. {_OTHER_MEANS}"
        )
    return dict(propensity.code().call("propensity_analysis", frame, settings, look))


def _sent_analysis(
    plan: Plan, settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], look: int
) -> Analysis:
    totals = tables["margins"].query("look == @look and variable == ''")
    measures = ["n", "events", *(["time"] if plan.columns.follow_up else [])]
    counts = {
        site or "all": {
            f"{measure}_{arm}": rows[measure][rows["exposed"] == exposed].sum()
            for measure in measures
            for arm, exposed in (("exposed", True), ("comparator", False))
        }
        for site, rows in totals.groupby("site")
    }
    cases = tables["cases"].replace({"site": {"": "all"}})
    return dict(propensity.code().call("sent_analysis", cases, counts, settings, look))


def _compare_models(pairs: Pairs, look: LookResult, analysis: Analysis, columns: Mapping[str, str]) -> None:
    compare_findings(pairs, look, analysis, columns)
    due = biases.warnings_due(biases.term_labels(analysis["unbalanced"], columns))
    given = [warning for warning in look.warnings if "The arms differ in" in warning]
    pairs.add(
        "warnings that the arms differ", EXACT, biases.warnings_among(due), biases.warnings_among(given)
    )


def _as_recorded(look: LookResult) -> dict[str, Any]:
    """What R needs of an earlier look."""
    return counts_of(asdict(look)) | {
        "information": look.information,
        "boundary": look.boundary,
        "alpha_spent": look.alpha_spent,
        "removed": look.details.get("draws_removed", 0),
        "score_variance": look.details.get("score_variance"),
        "new_events": first_held(look),
    }
