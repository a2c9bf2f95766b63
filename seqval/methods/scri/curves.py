"""Baseline curves, read from a table or fitted to a sample, on the days of the cases' windows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seqval.arrays import Floats
from seqval.data.scri_cases import window_days
from seqval.errors import DataError
from seqval.estimators import scri_joint
from seqval.formatting import compact
from seqval.plan import Plan
from seqval.plan.scri import Baseline

_MOST_DAYS = 50_000_000  # distinct cases times the days of their windows; about 3 GB at the peak
_YEAR = 365.25


@dataclass(frozen=True)
class CaseDays:
    """The days of the cases' windows.

    `points` holds each distinct site, age, month and day of the year. `index` (cases by days) holds each
    day's row of `points`, or -1 for a day not observed. `risk` marks the columns of the risk window, and
    `event` is the column of each case's event.
    """

    points: pd.DataFrame
    index: NDArray[np.int64]
    risk: NDArray[np.bool_]
    event: NDArray[np.int64]

    @classmethod
    def of(cls, plan: Plan, cases: pd.DataFrame) -> CaseDays:
        """From cases that are in the analysis."""
        days, risk = window_days(plan)
        if len(cases) * len(days) > _MOST_DAYS:
            raise DataError(
                f"{len(cases):,} distinct cases with {len(days):,} days in their windows make more than "
                f"{_MOST_DAYS:,} case-days, which is the limit. Shorten the windows."
            )
        by = plan.scri.baseline.by
        site, sites = pd.factorize(cases["site"], sort=True)
        shape = len(cases), len(days)
        age, calendar = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int64)
        if "age" in by and cases["age"].notna().all():
            age = np.maximum(cases["age"].to_numpy(np.int64)[:, None] + days, 0)
        if "season" in by and cases["date"].notna().all():
            date = (cases["date"].to_numpy(np.int64)[:, None] + days).astype("datetime64[D]")
            month = date.astype("datetime64[M]").astype(np.int64) % 12 + 1
            calendar = month * 367 + (date - date.astype("datetime64[Y]")).astype(np.int64) + 1
        sizes = max(len(sites), 1), int(age.max(initial=0)) + 1, 13, 367
        index, keys = pd.factorize(((site[:, None] * sizes[1] + age) * 13 * 367 + calendar).ravel())
        at_site, *others = np.unravel_index(keys, sizes)
        points = pd.DataFrame(dict(zip(["age", "month", "day_of_year"], others, strict=True)))
        seen = (days >= cases["first"].to_numpy()[:, None]) & (days <= cases["last"].to_numpy()[:, None])
        return cls(
            points.assign(site=np.asarray(sites, dtype=object)[at_site]),
            np.where(seen, index.reshape(shape), -1),
            risk,
            days.searchsorted(cases["day"].to_numpy()),
        )

    def spread(self, log_rate: Floats) -> Floats:
        """The points' log rates as cases by days, with minus infinity for a day not observed."""
        return np.where(self.index >= 0, log_rate[self.index], -np.inf)


def period(settings: Baseline, age: NDArray[np.int64]) -> NDArray[np.int64]:
    """Ages in days as completed units."""
    return (age // settings.unit_days).astype(np.int64)


def middle(settings: Baseline, periods: NDArray[np.int64]) -> Floats:
    """The age in days at the middle of each period: 3 for week 0, which is days 0 to 6."""
    return (periods + 0.5) * settings.unit_days - 0.5


class TableCurve:
    """A table of rates. Past its first and last age, the nearest rate holds."""

    def __init__(self, settings: Baseline, rows: pd.DataFrame) -> None:
        self.settings, self.rows = settings, rows

    def log_rate(self, points: pd.DataFrame) -> Floats:
        """At each point."""
        settings, rates = self.settings, np.zeros(len(points))
        tables = dict(iter(self.rows.groupby(["site", "month"])))
        sites = points["site"] if "site" in settings.by else pd.Series("", index=points.index)
        for (site, month), at in points.groupby([sites, "month"]).indices.items():
            if (site, month) not in tables:
                raise DataError(f"The table of baseline rates has no rows for site {site}, which has cases.")
            table, age = tables[site, month], points["age"].to_numpy()[at]
            if settings.between == "step":
                rates[at] = np.interp(period(settings, age), table["age"], table["rate"])
            else:
                rates[at] = np.interp(age, middle(settings, table["age"].to_numpy()), table["rate"])
        with np.errstate(divide="ignore"):
            return np.log(rates)


class FittedCurve:
    """A Poisson regression on a baseline sample. Age, season and site add up on the log scale."""

    def __init__(self, settings: Baseline, rows: pd.DataFrame) -> None:
        # A site without events has a rate of 0 in the limit, and so says nothing on the curve's shape.
        self.settings, self.rows = settings, rows[rows.groupby("site")["events"].transform("sum") > 0]
        self.sites = sorted(set(self.rows["site"]))
        ages = self.rows["age"].to_numpy()
        self._span = ages.min() * settings.unit_days - 0.5, (ages.max() + 1) * settings.unit_days - 0.5
        knots = settings.knots if "age" in settings.by else ()
        if outside := [knot for knot in knots if not ages.min() < knot < ages.max()]:
            raise DataError(
                f"scri.baseline.knots has {compact(outside[0])}, but the baseline sample's ages run from "
                f"{ages.min()} to {ages.max()}. Knots lie between those, in {settings.unit}s."
            )
        terms = self._terms(middle(settings, ages), (self.rows["month"] - 0.5) / 12, self.rows["site"])
        self.sample = scri_joint.Sample(
            terms, self.rows["events"].to_numpy(float), self.rows["person_days"].to_numpy(float)
        )

    @cached_property
    def coefficients(self) -> Floats | None:
        """Of the fit to the sample alone; None where it has no finite fit."""
        return scri_joint.fit_baseline(self.sample)

    def terms(self, points: pd.DataFrame) -> Floats:
        """At each point. A site's own term is the same on all of a case's days, so it changes no estimate."""
        return self._terms(points["age"].to_numpy(), (points["day_of_year"] - 0.5) / _YEAR, points["site"])

    def log_rate(self, points: pd.DataFrame) -> Floats:
        """At each point, per person-day; NaN without a fit."""
        if self.coefficients is None:
            return np.full(len(points), np.nan)
        return self.terms(points) @ self.coefficients

    def _terms(self, age: NDArray, part_of_year: pd.Series, site: pd.Series) -> Floats:
        settings = self.settings
        if "age" not in settings.by:
            parts: list[Floats] = [np.ones((len(age), 1))]
        elif settings.knots:
            knots = [knot * settings.unit_days for knot in settings.knots]
            parts = [scri_joint.spline_terms(age, self._span, settings.degree, knots)]
        else:
            parts = [scri_joint.polynomial_terms(age, self._span, settings.degree)]
        if "season" in settings.by:
            parts.append(scri_joint.season_terms(part_of_year, settings.harmonics))
        parts.append(np.equal.outer(pd.Index(self.sites).get_indexer(site), np.arange(1, len(self.sites))))
        return np.hstack(parts)
