"""A cohort as the R reference takes it, one row a person, and the reference's functions for a plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from seqval.data.cells import Cells
from seqval.plan import Plan
from seqval.plan.core import NO_END
from seqval.validation import bridge


def cutoffs(plan: Plan) -> list[int]:
    """The last day of each look's data, worked out apart from the plan's own property."""
    return [day - plan.looks.lag for day in plan.looks.days] or [NO_END]


def names_for_r(plan: Plan) -> dict[str, str]:
    """What R calls each of the plan's confounders."""
    return {name: f"z{k}" for k, name in enumerate((*plan.columns.confounders, *plan.columns.continuous))}


@dataclass(frozen=True)
class PeopleForR:
    """`table` has block (from 1), site, exposed and event, and entry and follow_up where the analysis has them.

    `confounders` has the same rows, under names of ours: users' names never reach R.
    """

    plan: Plan
    table: pd.DataFrame
    confounders: pd.DataFrame

    @classmethod
    def of_frame(cls, plan: Plan, frame: pd.DataFrame) -> Self:
        """From plain data, without any of seqval's reading or collapsing."""
        columns = plan.columns
        due = frame[columns.entry].to_numpy() + plan.looks.outcome_window
        table = pd.DataFrame(
            {
                "block": 1 + (due[:, None] > np.array(cutoffs(plan))).sum(axis=1),
                "site": frame[columns.site].astype(str) if columns.site else "all",
                "exposed": frame[columns.exposure],
                "event": frame[columns.outcome],
            }
        )
        if columns.follow_up:
            table = table.assign(entry=frame[columns.entry], follow_up=frame[columns.follow_up])
        terms = [frame[name].astype(str) for name in columns.confounders]
        terms += [frame[name].astype(float) for name in columns.continuous]
        return cls._with(plan, table, terms)

    @classmethod
    def of_cells(cls, plan: Plan, cells: Cells) -> Self:
        """From cells, each repeated for as many people as it holds."""
        people = cells.take(np.repeat(np.arange(len(cells)), cells.n))
        table = pd.DataFrame(
            {
                "block": people.block + 1,
                "site": pd.Categorical.from_codes(people.site, [name or "all" for name in people.sites]),
                "exposed": people.exposed.astype(int),
                "event": people.event.astype(int),
            }
        )
        timing = {"entry": people.entry, "follow_up": people.follow_up}
        table = table.assign(**{name: days for name, days in timing.items() if days is not None})
        terms = [*map(pd.Categorical, people.factors.T), *people.covariates.T]
        return cls._with(plan, table, terms)

    @classmethod
    def _with(cls, plan: Plan, table: pd.DataFrame, terms: Sequence[Any]) -> Self:
        named = dict(zip(names_for_r(plan).values(), terms, strict=True))
        return cls(plan, table, pd.DataFrame(named, table.index))

    @property
    def covariates(self) -> pd.DataFrame:
        """The confounders of a published model, and R's columns for the products that the plan names."""
        names, pairs = names_for_r(self.plan), self.plan.model.interactions
        if not (pairs and len(self.table)):
            return self.confounders
        named = {
            "continuous": [names[name] for name in self.plan.columns.continuous],
            "interactions": [[names[one], names[other]] for one, other in pairs],
        }
        products = bridge.reference("propensity_model.R").call("named_products", self.confounders, named)
        return self.confounders.join(pd.DataFrame(products, self.table.index).add_prefix("product"))

    def at_site(self, site: str) -> "PeopleForR":
        """One site's people. Its own estimate does not depend on how sites are weighted."""
        alone = self.plan.iptw.model_copy(update={"site_weights": "size"})
        here = self.table["site"] == site
        return PeopleForR(
            self.plan.model_copy(update={"iptw": alone}), self.table[here], self.confounders[here]
        )

    def estimates(self, look: int) -> dict[str, Any]:
        """R's counts and estimates at a look, named as in a result."""
        if self.plan.method == "gs-gee":
            return dict(self._call("gee_estimates", look, cutoffs(self.plan)))
        return dict(self._call("iptw_estimates", look, self.plan.iptw.model_dump()))

    def statistics(self, exposures: np.ndarray, looks: range, weights: str) -> np.ndarray:
        """R's statistic for each row of `exposures` at each of `looks`; NaN where there are too few events.

        `weights` is for GS IPTW: "refitted", "held" or "known", as in reference/gs_iptw.R.
        """
        plan, by_person = self.plan, exposures.T.astype(np.int32)
        if plan.method == "gs-gee":
            minimum = plan.boundary.min_events or 5
            return np.asarray(self._call("gee_statistics", by_person, looks, cutoffs(plan), minimum))
        minimum, settings = plan.boundary.min_events or 1, plan.iptw.model_dump()
        return np.asarray(self._call("iptw_statistics", by_person, looks, minimum, weights, settings))

    def observed(self, look: int) -> float:
        """R's statistic at a look; NaN where there are too few events."""
        exposed = self.table["exposed"].to_numpy()[None, :]
        return float(self.statistics(exposed, range(look, look + 1), "held")[0, 0])

    def _call(self, function: str, *arguments: Any) -> Any:
        regression = self.plan.method == "gs-gee"
        covariates = self.covariates
        if regression:
            covariates = covariates.assign(site=self.table["site"])
        if not regression or self.plan.model.adjust_for_look:
            covariates = covariates.assign(block=pd.Categorical(self.table["block"]))
        code = bridge.reference("fitting.R", "gs_gee.R" if regression else "gs_iptw.R")
        return code.call(function, self.table, covariates, *arguments)
