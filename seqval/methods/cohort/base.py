"""What the methods on a cohort of people share: their plan and their inputs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import pandas as pd

from seqval.data import margins
from seqval.data.accounts import ROWS
from seqval.data.cells import Cells
from seqval.data.codings import COMPARATOR
from seqval.data.cohort import COVARIATE, Cohort, as_analysed, from_frame, gather, to_frame
from seqval.data.table import Table
from seqval.errors import PlanError
from seqval.formatting import listed
from seqval.methods.base import Inputs, Method, require_columns
from seqval.methods.cohort import keeping
from seqval.methods.cohort.arms import arm_labels, events_of
from seqval.methods.cohort.diagnostics import cautions
from seqval.methods.cohort.propensity.adjustment import Adjustment, site_tables
from seqval.methods.cohort.propensity.report import found_parameters
from seqval.methods.cohort.warnings import newest_events, outcome_warnings, stale_entries
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult
from seqval.sequential import rules

#: The plan keys that every cohort method reads.
COHORT_SETTINGS = frozenset(
    {f"columns.{key}" for key in ("entry", "exposure", "outcome", "site", "confounders", "count")}
    | {f"columns.{key}" for key in ("exposed_value", "comparator_value", "event_value", "follow_up_unit")}
    | {f"looks.{key}" for key in ("days", "max_n", "start", "outcome_window", "lag")}
    | rules.RULE_SETTINGS
)
#: Those that say how a method adjusts, where it has a choice.
MODEL_SETTINGS = frozenset(
    {"model.adjustment", "model.propensity", "model.interactions", "columns.continuous"}
)

_PUBLISHED_ONLY = ("model.adjust_for_look", "boundary.strata", "boundary.bins", "boundary.projection")


class CohortMethod(Method[Cohort]):
    """A method on people who enter over time, each exposed or a comparator."""

    example_files: ClassVar = {"data.csv": FIXTURES / "cases" / "cohort.csv"}
    #: Whether sites can each send their part of a look, and keep their people.
    distributed: ClassVar[bool] = True

    def check(self, plan: Plan) -> Sequence[str]:
        looks = plan.looks
        # A one-time analysis needs no calendar, unless a look's day would cut follow-up or an outcome window.
        dated = len(looks.days) > 1 or looks.outcome_window or (looks.days and plan.columns.follow_up)
        require_columns(plan, (*(["entry"] if dated else []), "exposure", "outcome"))
        if not looks.days and (looks.outcome_window or looks.sizes or (looks.max_n and plan.columns.entry)):
            raise PlanError(
                f"{plan.method} needs looks.days: the study day of each look, such as [180, 360]. For a one-time "
                "analysis of everyone, leave out max_n, sizes and outcome_window too."
            )
        if looks.max_n is None and len(looks.days) > 1 and rules.needs_end(plan):
            raise PlanError(
                f"{plan.method} needs looks.max_n: the number of people at which surveillance ends."
            )
        if looks.max_n is not None and looks.max_n % 1:
            raise PlanError(f"looks.max_n is {looks.max_n:g}, but counts people here. Give a whole number.")
        if looks.sizes and (len(looks.sizes) != len(looks.days) or looks.sizes[-1] != looks.max_n):
            raise PlanError(
                "looks.sizes must give the people expected at each of looks.days, and end at max_n."
            )
        _check_interactions(plan)
        return [
            f"The plan sets {key}, which {plan.method} does not use {when}."
            for key in plan.settings_changed()
            if self.reads(key) and (when := _unused(plan, key))
        ]

    def prepare(self, plan: Plan, tables: Sequence[Table]) -> Cohort:
        return gather(plan, tables)

    def inputs(self, plan: Plan, data: Cohort, history: Sequence[LookResult]) -> Inputs:
        return cohort_inputs(plan, data, len(history) + 1)

    def kept(self, plan: Plan, inputs: Inputs, look: int) -> Inputs:
        return keeping.kept(plan, inputs, look)

    def restored(self, plan: Plan, kept: Inputs, look: int) -> Inputs:
        return keeping.restored(plan, kept, look)

    def tally(self, plan: Plan, inputs: Inputs, through: LookResult) -> Mapping[str, float]:
        table = inputs.tables["margins"]
        arms = dict(zip((True, False), arm_labels(plan), strict=True))
        measures = {"n": "people", "events": "events"} | (
            {"time": "person-days"} if plan.columns.follow_up else {}
        )
        tally: dict[str, float] = {}

        def add(name: str, row: Mapping[str, float], sign: int = 1) -> None:
            for column, words in measures.items():
                key = f"{name}, {arms[bool(row['exposed'])]}, {words}"
                tally[key] = tally.get(key, 0) + sign * row[column]

        for row in table[(table["look"] <= through.look) & (table["variable"] == "")].to_dict("records"):
            site = f", site {row['site']}" if plan.columns.site else ""
            add(f"New at look {row['look']}{site}", row)
            if row["look"] < through.look:
                add(f"New at look {row['look'] + 1}{site}", row, -1)
        for row in table[(table["look"] == through.look) & (table["variable"] != "")].to_dict("records"):
            add(f"Through look {through.look}, {row['variable']} {row['level']}", row)
        if plan.columns.continuous and "cells" in inputs.tables:
            cells = inputs.tables["cells"]
            held = cells["entry_look"].to_numpy() <= through.look
            for name in plan.columns.continuous:
                values = cells["n"].to_numpy()[held] * cells[COVARIATE + name].to_numpy()[held]
                tally[f"Through look {through.look}, sum of {name}"] = math.fsum(values)
        return tally

    def events_through(self, plan: Plan, inputs: Inputs, through: LookResult) -> float:
        return events_of(margins.margin_totals(inputs.tables["margins"], through.look))

    def levels(self, plan: Plan, inputs: Inputs, through: LookResult | None = None) -> pd.DataFrame:
        table = inputs.tables["margins"]
        return table[table["look"] == (through.look if through else table["look"].max())]

    def data_warnings(self, plan: Plan, inputs: Inputs, look: int) -> Sequence[str]:
        if "margins" not in inputs.tables:
            return ()
        stale = stale_entries(plan, inputs.tables["uptake"], look) if "uptake" in inputs.tables else []
        return [*outcome_warnings(plan, inputs.tables["margins"], look), *stale]

    def look_parameters(self, plan: Plan, look: LookResult) -> Sequence[tuple[str, str]]:
        return found_parameters(look) if plan.by_propensity else ()

    def single_look_p_values(self, plan: Plan, cells: Cells, looks: int) -> list[float] | None:
        """Each look's p-value with no regard to the others, if a signal needs that to be within alpha.

        Simulation skips the looks that this rules out. `cells` are never revised.
        """
        return None

    def needs_total(self, plan: Plan, look: int) -> bool:
        """Whether a site must know the size of the whole study before it can do its part of `look`."""
        return False

    def person_level(self, plan: Plan) -> str | None:
        """What makes a site's part a row for each person, if anything does."""
        columns = plan.columns
        named = [*columns.continuous, *([columns.follow_up] if columns.follow_up else [])]
        return f"each person's {listed(named)}" if named and not plan.fits_by_site else None

    def site_inputs(self, plan: Plan, cohort: Cohort, look: int, total: int | None) -> Inputs:
        """What one site sends for `look`. Every table has a column "site"; stacked, they are the look's inputs."""
        whole = cohort_inputs(plan, cohort, look, at_site=True)
        return (
            without_people(plan, whole, site_tables(plan, cells_of(whole, plan), look))
            if plan.fits_by_site
            else whole
        )


def _unused(plan: Plan, key: str) -> str:
    """The setting that leaves a key of the plan without effect, if one does."""
    if key == "model.propensity" and plan.weights_people:
        return "for a risk difference, where iptw.estimator decides"
    unused = _PUBLISHED_ONLY if plan.by_propensity else ("model.propensity",)
    return f'with model.adjustment = "{plan.model.adjustment}"' if key in unused else ""


def _check_interactions(plan: Plan) -> None:
    columns = plan.columns
    for pair in plan.model.interactions or ():
        for name in pair:
            if name not in (*columns.confounders, *columns.continuous):
                raise PlanError(
                    f"model.interactions names {name!r}, which is not a confounder. List it in columns.confounders "
                    "or columns.continuous."
                )
        if pair[0] == pair[1] and pair[0] in columns.confounders:
            raise PlanError(
                f"model.interactions pairs {pair[0]!r} with itself, but only a continuous confounder has a square. "
                "Remove that pair."
            )


def cohort_inputs(plan: Plan, cohort: Cohort, look: int, *, at_site: bool = False) -> Inputs:
    """The cells that `look` sees, and the tables that its report prints."""
    days = plan.looks.cutoffs[:look]
    seen = cohort.cells.at(days)
    cells = as_analysed(plan, seen)
    tables = {
        "cells": to_frame(cells),
        "margins": margins.margins(cells, days, look_by_look=plan.format_needed == 1),
        "uptake": margins.uptake(seen, days, plan.looks.outcome_window),
    }
    if cells.continuous:
        tables["moments"] = margins.moments(cells)
    if cohort.account:
        tables[ROWS] = cohort.account.table(look, len(plan.looks.cutoffs))
    if cohort.comparator:
        tables[COMPARATOR] = pd.DataFrame({"site": [""], "label": [cohort.comparator]})
    doubts = cautions(plan, replace(seen, interactions=cells.interactions), at_site=at_site)
    return Inputs(tables, (*cohort.notes, *newest_events(plan, seen, look), *doubts), derived=("margins",))


def without_people(plan: Plan, whole: Inputs, summaries: Mapping[str, pd.DataFrame]) -> Inputs:
    """A site's inputs with its `summaries` in place of its cells."""
    # The mean of a small arm, or the change in a mean between two looks, can be one person's value.
    private = ("cells",) if plan.sharing.rows else ("cells", "moments")
    kept = {name: table for name, table in whole.tables.items() if name not in private}
    return Inputs({**kept, **summaries}, whole.notes)


def adjustment_of(plan: Plan, inputs: Inputs, look: int) -> Adjustment:
    """The adjustment by propensity, from the people in a look's inputs or from the sites' tables."""
    if "cells" in inputs.tables:
        return Adjustment.of(plan, cells_of(inputs, plan), look)
    return Adjustment.from_tables(plan, inputs.tables, look)


def cells_of(inputs: Inputs, plan: Plan | None = None) -> Cells:
    """The cells in a look's inputs. Given the `plan`, they carry its interactions."""
    cells = from_frame(inputs.tables["cells"]).collapse(entry=True)
    return replace(cells, interactions=plan.model.interactions or ()) if plan else cells
