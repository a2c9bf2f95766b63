"""The four SCRI analyses of one look's cases, and the 2015 report's cautions on their baseline."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

from seqval.arrays import Floats
from seqval.data.scri_cases import CONTROL, RISK, windows
from seqval.errors import DataError
from seqval.estimators import scri
from seqval.estimators.likelihood import stratified_binomial_interval
from seqval.estimators.scri_joint import joint
from seqval.formatting import count, plural
from seqval.methods.base import Inputs
from seqval.methods.scri.curves import CaseDays, FittedCurve, TableCurve, period
from seqval.plan import Plan
from seqval.sequential.details import Details

NAMES = {
    "u": "SCRI-u, unadjusted",
    "f": "SCRI-f, fixed baseline",
    "g": "SCRI-g, known baseline",
    "r": "SCRI-r, random baseline",
}
#: A case's ages count as sparsely covered if the baseline sample has fewer events than this over its windows' span.
FEW_EVENTS = 5

_LARGEST_OFFSET = 30.0  # a curve that makes one window e^30 times as risky as the other is no curve to use
_FEWER_TERMS = (
    "Give a larger baseline sample, or fewer terms under [scri.baseline]: a lower degree, fewer knots or "
    "harmonics."
)


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """One analysis of some cases: the relative risk, the standard error of its log, and 95% limits.

    `llr` is the log-likelihood ratio of the estimate to a relative risk of 1, in whichever direction.
    """

    cases: int
    in_risk: int
    estimate: float = math.nan
    se: float = math.nan
    wald_lower: float = math.nan
    wald_upper: float = math.nan
    profile_lower: float = math.nan
    profile_upper: float = math.nan
    exact_lower: float = math.nan
    exact_upper: float = math.nan
    llr: float = math.nan

    def headline(self) -> dict[str, Any]:
        """The fields of a result. The limits are those that go with the test: exact ones, where there are any."""
        exact = not math.isnan(self.exact_lower)
        values = {
            "estimate": self.estimate,
            "ci_lower": self.exact_lower if exact else self.profile_lower,
            "ci_upper": self.exact_upper if exact else self.profile_upper,
        }
        counts = {"events_exposed": self.in_risk, "events_comparator": self.cases - self.in_risk}
        return counts | {name: None if math.isnan(value) else value for name, value in values.items()}

    def to_dict(self) -> dict[str, Any]:
        """For a look's details. As in a result, infinite fields are named in `"unbounded"`."""
        values = asdict(self)
        return values | {"unbounded": [name for name, value in values.items() if value == math.inf]}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Analysis:
        """The inverse of `to_dict`, after JSON."""
        values: dict[str, Any] = {**stored, **dict.fromkeys(stored["unbounded"], math.inf), "unbounded": None}
        return cls(**{name: value for name, value in values.items() if value is not None})


@dataclass(frozen=True, kw_only=True)
class ScriDetails(Details):
    """Each `Analysis` by its name, as stored. `well_covered` is one without the ages that lack baseline data.

    `expected` is the null's count in the risk window, and `left_out` counts the other cases by reason.
    """

    analyses: Mapping[str, Mapping[str, Any]]
    expected: float | None = None
    well_covered: Mapping[str, Mapping[str, Any]] | None = None
    left_out: Mapping[str, int]


class Analyses:
    """What one look's inputs allow. `cases` are those in the analysis."""

    def __init__(self, plan: Plan, inputs: Inputs) -> None:
        self.plan, tables, settings = plan, inputs.tables, plan.scri.baseline
        self.cases = tables["cases"][tables["cases"]["status"].isin([RISK, CONTROL])]
        self.n = self.cases["n"].to_numpy(np.int64)
        self.in_risk = (self.cases["status"] == RISK).to_numpy(bool)
        self.fitted = FittedCurve(settings, tables["sample"]) if "sample" in tables else None
        self.table = TableCurve(settings, tables["rates"]) if "rates" in tables else None
        #: Each adjusted analysis's curve. A table is SCRI-g's if the plan says so, or if a sample serves SCRI-f.
        self.curves: dict[str, FittedCurve | TableCurve] = {}
        if self.fitted:
            self.curves |= {"f": self.fitted, "r": self.fitted}
        if self.table:
            self.curves["g" if self.fitted or plan.scri.analysis == "g" else "f"] = self.table
        self.names = [name for name in NAMES if name == "u" or name in self.curves]
        self._offsets: dict[str, Floats] = {}

    @cached_property
    def days(self) -> CaseDays:
        """The days of the cases' windows."""
        return CaseDays.of(self.plan, self.cases)

    def offsets(self, name: str) -> Floats:
        """Each case's offset under SCRI-u, f or g; NaN where the curve gives none."""
        if name not in self._offsets:
            if name == "u":
                first, last = self.cases["first"].to_numpy(), self.cases["last"].to_numpy()
                risk, control = (
                    np.minimum(last, b) - np.maximum(first, a) + 1 for a, b in windows(self.plan)
                )
                found = np.log(risk / control)
            else:
                days = self.days
                found = scri.offsets(days.spread(self.curves[name].log_rate(days.points)), days.risk)
            self._offsets[name] = np.where(np.abs(found) <= _LARGEST_OFFSET, found, np.nan)
        return self._offsets[name]

    def expected(self, name: str) -> float:
        """The cases expected in the risk window if exposure has no effect, under SCRI-u, f or g."""
        return float(self.n @ expit(self.offsets(name))) if self.n.size else 0.0

    def strata_by_look(self, name: str, looks: int) -> list[dict[float, int]]:
        """The cases of each look by their offset, under SCRI-u, f or g."""
        look, offsets = self.cases["look"].to_numpy(), self.offsets(name) if self.n.size else np.zeros(0)
        parts = (strata(offsets[look == k], self.n[look == k]) for k in range(1, looks + 1))
        return [dict(zip(offset.tolist(), n.tolist(), strict=True)) for offset, n in parts]

    def joint(self, among: NDArray[np.bool_] | slice = slice(None)) -> scri.ScriFit:
        """The fit of SCRI-r."""
        assert self.fitted
        days, terms = self.days, self.fitted.terms(self.days.points)
        return joint(
            self.fitted.sample, terms, days.index[among], days.risk, days.event[among], count=self.n[among]
        )

    def run(self, name: str, among: NDArray[np.bool_] | None = None) -> Analysis:
        """One analysis, of all the cases or of some. Without a usable curve it has counts only."""
        chosen = np.ones(len(self.n), dtype=bool) if among is None else among
        n, in_risk = self.n[chosen], int(self.n[chosen & self.in_risk].sum())
        exact: tuple[float, float] = math.nan, math.nan
        if not n.size or (name != "r" and np.isnan(self.offsets(name)[chosen]).any()):
            fit = scri.ScriFit()
        elif name == "r":
            fit = self.joint(chosen)
        else:
            offsets, sizes = strata(self.offsets(name)[chosen], n)
            fit = scri.from_total(in_risk, offsets, sizes)
            _, lower, upper = stratified_binomial_interval(in_risk, sizes, np.exp(-offsets))
            assert lower is not None and upper is not None
            exact = lower, upper
        limits = {"wald": fit.wald(), "profile": fit.profile(), "exact": exact}
        return Analysis(
            cases=int(n.sum()),
            in_risk=in_risk,
            estimate=fit.ratio,
            se=fit.se,
            llr=float(np.maximum(fit.drop(0.0), 0.0)),
            **{f"{kind}_lower": pair[0] for kind, pair in limits.items()},
            **{f"{kind}_upper": pair[1] for kind, pair in limits.items()},
        )

    def problem(self, name: str, analysis: Analysis) -> str | None:
        """Why an analysis that has cases has no estimate, with the remedy."""
        if not analysis.cases or not math.isnan(analysis.estimate):
            return None
        if isinstance(self.curves[name], FittedCurve):
            return (
                f"SCRI-{name} has no estimate: the baseline sample does not determine a usable curve over the "
                f"cases' windows. {_FEWER_TERMS}"
            )
        cases = self.cases[np.isnan(self.offsets(name))]
        age = (
            f", the youngest exposed at age {count(cases['age'].min())} days"
            if cases["age"].notna().all()
            else ""
        )
        return (
            f"SCRI-{name} has no estimate: the table's baseline rate is 0, or next to it, throughout a window of "
            f"{plural(cases['n'].sum(), 'case')}{age}. Give positive rates, or a sample to fit a curve to."
        )

    def require(self, name: str, analysis: Analysis) -> None:
        """Refuse a look whose deciding analysis has no usable curve, rather than record it without a test."""
        if problem := self.problem(name, analysis):
            raise DataError(problem)

    def sparsely_covered(self, name: str) -> NDArray[np.bool_]:
        """The cases whose windows reach ages at which the analysis's baseline has little or no data."""
        curve, settings = self.curves[name], self.plan.scri.baseline
        if "age" not in settings.by:
            return np.zeros(len(self.n), dtype=bool)
        age = self.cases["age"].to_numpy(np.int64)
        youngest, oldest = (period(settings, age + self.cases[end].to_numpy()) for end in ("first", "last"))
        if isinstance(curve, TableCurve):
            site = self.cases["site"] if "site" in settings.by else pd.Series("", index=self.cases.index)
            covered = curve.rows.groupby("site")["age"].agg(["min", "max"]).reindex(site)
            return (youngest < covered["min"].to_numpy()) | (oldest > covered["max"].to_numpy())
        events = curve.rows.groupby("age")["events"].sum()
        ages, so_far = events.index.to_numpy(), np.append(0, events.cumsum())
        within = so_far[ages.searchsorted(oldest, "right")] - so_far[ages.searchsorted(youngest)]
        return (youngest < ages[0]) | (oldest > ages[-1]) | (within < FEW_EVENTS)

    def adjusted(self) -> str | None:
        """The adjusted analysis that matters most: the deciding one, else the first."""
        return self.plan.scri.analysis if self.plan.scri.analysis != "u" else next(iter(self.curves), None)

    def cautions(self) -> Iterator[str]:
        """The guidance of Li et al. (2015, section IV), where these data run against it."""
        cases = int(self.n.sum())
        if "f" in self.curves:
            events = (
                int(self.fitted.rows["events"].sum()) if self.fitted else self.plan.scri.baseline.table_events
            )
            if events is not None and events < cases:
                yield (
                    f"The baseline rests on {plural(events, 'event')}, fewer than the {plural(cases, 'case')}. "
                    "SCRI-f takes the curve as known, so its intervals may be too narrow and its test may exceed "
                    "alpha. SCRI-r allows for the curve's uncertainty."
                )
        if (name := self.adjusted()) and (sparse := int(self.n[self.sparsely_covered(name)].sum())):
            how = (
                "the table has no rates for some of those ages, and its nearest rate is used"
                if isinstance(self.curves[name], TableCurve)
                else f"the sample has fewer than {FEW_EVENTS} events at those ages, or does not reach them all"
            )
            yield (
                f"The baseline has little or no data at the ages of {sparse:,} of {plural(cases, 'case')}: {how}. "
                f"They stay in the analysis, and SCRI-{name} is also shown without them."
            )


def strata(offsets: Floats, n: NDArray[np.int64]) -> tuple[Floats, NDArray[np.int64]]:
    """The distinct offsets, and the cases that have each. Offsets that differ only by rounding are one."""
    _, first, group = np.unique(offsets.round(9), return_index=True, return_inverse=True)
    return offsets[first], np.bincount(group, n, len(first)).astype(np.int64)
