"""A look's score and counts under the propensity adjustment: from people, or from the tables that sites send."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logit

from seqval.arrays import Flags, Floats, Ints
from seqval.data.cells import Cells, distinct, total
from seqval.data.margins import margin_totals, site_totals, totals
from seqval.data.table import natural_key
from seqval.estimators.propensity.model import Propensity
from seqval.estimators.propensity.score import ExposureScore, scored
from seqval.methods.cohort.propensity import findings
from seqval.plan import Plan
from seqval.results import ArmComparison, LookResult

_STRATUM = 0.25  # the width of a site's strata of the propensity score, in log odds
_CASES = {"site": object, "look": int, "events": int, "exposed_events": int, "propensity": float}


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    """The `score`, with each row's `site` as a place in `sites`, and the last `day` of its follow-up if that is known.

    `terms` are the names of the "products" and of what is "unbalanced". Where the score has a row for everyone, and
    not for the cases alone, `model` is the one behind it.
    """

    score: ExposureScore
    site: Ints
    day: Floats
    counts: ArmComparison
    sites: Mapping[str, ArmComparison]
    terms: Mapping[str, Sequence[str]]
    model: Propensity | None = None

    @classmethod
    def of(cls, plan: Plan, cells: Cells, look: int) -> Adjustment:
        """From the `cells` that `look` sees."""
        sites = site_totals(cells)
        if plan.fits_by_site:
            return cls._sent(site_tables(plan, cells, look), totals(cells), sites)
        score, models = scored(cells, plan.looks.cutoffs[:look])
        rows = slice(None) if cells.follow_up is None else cells.event
        assert cells.entry is not None
        return cls(
            score=score,
            site=cells.site[rows],
            day=(cells.entry + cells.time)[rows],
            counts=totals(cells),
            sites=sites,
            terms=findings.terms_of(models),
            model=models[0] if cells.follow_up is None else None,
        )

    @classmethod
    def from_tables(cls, plan: Plan, tables: Mapping[str, pd.DataFrame], look: int) -> Adjustment:
        """From the sites' stacked `site_tables` and margins."""
        margins, timed = tables["margins"], plan.columns.follow_up is not None
        labels = sorted(set(margins["site"]), key=natural_key)
        sites = {label: margin_totals(margins, look, label, timed=timed) for label in labels}
        return cls._sent(tables, margin_totals(margins, look, timed=timed), sites)

    @classmethod
    def _sent(
        cls, tables: Mapping[str, pd.DataFrame], counts: ArmComparison, sites: Mapping[str, ArmComparison]
    ) -> Adjustment:
        cases, terms = tables["cases"], tables["terms"]
        score = ExposureScore(
            look=cases["look"].to_numpy(np.int64) - 1,
            n=cases["events"].to_numpy(np.int64),
            exposed=cases["exposed_events"].to_numpy(np.int64),
            case=np.full(len(cases), True),
            chance=cases["propensity"].to_numpy(float),
            weight=np.ones(len(cases)),
        )
        return cls(
            score=score,
            site=pd.Index(sites).get_indexer(cases["site"]).astype(np.int64),
            day=np.zeros(len(cases)),
            counts=counts,
            sites=sites,
            terms=findings.terms_in(terms),
        )

    @property
    def compared(self) -> int:
        """The events of those who could have been in either arm."""
        return int(self.score.n @ self.score.compared)

    def rows_of(self, site: str | None) -> Flags:
        """The rows of the score that are of one `site`, or all of them."""
        return np.full(len(self.site), True) if site is None else self.site == list(self.sites).index(site)

    def recorded_in(self, look: LookResult) -> LookResult:
        """`look` with what the models found, and the warnings that they call for."""
        return findings.with_findings(look, self.terms, self.compared)


def site_tables(plan: Plan, cells: Cells, look: int) -> dict[str, pd.DataFrame]:
    """Each site's events by look and stratum of its own propensity score, and the names of its model's terms."""
    cases: list[tuple[object, ...]] = []
    terms = []
    for code, site in enumerate(cells.sites):
        score, models = scored(cells.take(cells.site == code), plan.looks.cutoffs[:look])
        when, chance, n, exposed = (
            one[score.case] for one in (score.look, score.chance, score.n, score.exposed)
        )
        first, stratum = distinct([when, np.rint(logit(chance) / _STRATUM)])
        events, mean = total(stratum, n), np.bincount(stratum, n * chance) / total(stratum, n)
        cases += [
            (site, *row) for row in zip(when[first] + 1, events, total(stratum, exposed), mean, strict=True)
        ]
        terms += [(site, *row) for row in findings.term_rows(findings.terms_of(models))]
    return {
        "cases": pd.DataFrame(cases, columns=list(_CASES)).astype(_CASES),
        "terms": pd.DataFrame(terms, columns=["site", *findings.TERM_COLUMNS], dtype=object),
    }
