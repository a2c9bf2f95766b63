"""Tables 1-8 of the 2015 report on the self-controlled risk interval design."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from seqval.estimators import scri, scri_joint
from seqval.simulation import summaries
from seqval.simulation.cases import CaseSeries
from seqval.simulation.population import Ages
from seqval.simulation.published import model
from seqval.simulation.published.model import Cell, Effort, Experiment, Finding, Paper, Printed
from seqval.simulation.summaries import MonteCarloEstimate

REPLICATES = 5_000

_DOSES = tuple((age + step, float(step == 0)) for age in (63, 124, 185) for step in (-14, 0, 28))
_CURVED = ((49, 5.0), (189, 62.0), (364, 26.0))
#: Each scenario's curves, risk window, control window and share exposed. The curves are our stand-ins.
SCENARIOS = {
    "flat": (Ages(exposure=_DOSES, rate=((49, 1.0), (364, 1.0))), (1, 21), (22, 42), 0.8),
    "curved": (Ages(exposure=_DOSES, rate=_CURVED), (1, 21), (22, 42), 0.8),
    "two-sites": (Ages(exposure=_DOSES, rate=_CURVED, site_excess=(0, 30)), (1, 21), (22, 42), 0.8),
    "influenza": (
        Ages(exposure=((183, 3.0), (1825, 1.0)), rate=((183, 3.0), (574, 10.0), (2190, 1.0)), followed=365),
        (1, 2),
        (15, 21),
        0.5,
    ),
}
_ANALYSES = ("unadjusted", "true-curve", "fixed", "random")
_MEASURES = {
    "converged": "Finite fits",
    "coverage": "Coverage, %",
    "bias": "Median bias",
    "robust_se": "Robust s.e.",
    "width": "Median width",
    "efficiency": "Efficiency",
}


class _Replicate:
    """The log relative risk and its standard error, under each of `_ANALYSES`."""

    def __init__(self, row: Printed) -> None:
        curves, risk, control, share = SCENARIOS[row["scenario"]]
        relative_risk = float(row["relative_risk"])
        self.series = series = CaseSeries(
            curves, risk, control, relative_risk=relative_risk, exposed_share=share
        )
        self.cases, self.events = int(row["cases"]), int(row["baseline_events"] or 0)
        self.age_terms = scri_joint.polynomial_terms(series.ages, (series.ages[0], series.ages[-1]), 2)
        self.log_rate = np.log(series.rate)

    def __call__(self, rng: np.random.Generator) -> NDArray[np.float64]:
        series = self.series
        site, start, event = series.cases(rng, self.cases)
        days, in_risk = start[:, None] + series.days, series.risk[event]
        fits = [
            scri.fixed(in_risk, math.log(series.risk.sum() / (~series.risk).sum())),
            scri.fixed(in_risk, scri.offsets(self.log_rate[site[:, None], days], series.risk)),
            scri.ScriFit(),
            scri.ScriFit(),
        ]
        if self.events:
            sample = self._sample(series.baseline(rng, self.events))
            # A site's term is the same on all of a case's days, so it drops out of the cases' likelihood.
            used, index = np.unique(days, return_inverse=True)
            terms, index = (
                np.pad(self.age_terms[used], [(0, 0), (0, sample.terms.shape[1] - 3)]),
                index.reshape(days.shape),
            )
            if (curve := scri_joint.fit_baseline(sample)) is not None:
                fits[2] = scri.fixed(in_risk, scri.offsets((terms @ curve)[index], series.risk))
            fits[3] = scri_joint.joint(sample, terms, index, series.risk, event)
        return np.array([(fit.log_rr, fit.se) for fit in fits])

    def _sample(self, events: NDArray[np.int64]) -> scri_joint.Sample:
        """As in the method, a site without events is left out."""
        sites = np.flatnonzero(events.any(axis=1))
        site, age = np.nonzero(self.series.person_days[sites])
        terms = np.column_stack([self.age_terms[age], site[:, None] == np.arange(1, len(sites))])
        return scri_joint.Sample(
            terms, events[sites[site], age].astype(float), self.series.person_days[sites[site], age]
        )


def _experiments() -> Iterator[Experiment]:
    def setting(row: Printed) -> tuple[str, ...]:
        return row["table"], row["relative_risk"], row["baseline_events"], row["cases"]

    for (table, ratio, events, cases), rows in groupby(model.read("scri.csv"), setting):
        yield Experiment(
            paper="scri",
            table=table,
            scenario=f"RR {ratio}" + (f", {events} baseline events" if events else ""),
            rows=tuple(rows),
            core=events in ("", cases) or (table, ratio) == ("1", "1"),
        )


def _run(experiment: Experiment, effort: Effort) -> list[Cell]:
    first = experiment.rows[0]
    settings = {key: first[key] for key in ("cases", "baseline_events", "relative_risk")}
    curves, *windows = SCENARIOS[first["scenario"]]
    outcomes = effort.runner.run(
        _Replicate(first),
        effort.replicates or REPLICATES,
        seed=effort.seed_of("scri", experiment.table, experiment.scenario),
        settings=settings | {"curves": curves.model_dump(mode="json"), "windows": windows},
        label=experiment.label,
    )
    found = {}
    for name, (log_rr, se) in zip(_ANALYSES, outcomes.T.reshape(4, 2, -1), strict=True):
        fits = np.column_stack([log_rr, log_rr - ndtri(0.975) * se, log_rr + ndtri(0.975) * se])
        found[name] = summaries.accuracy(fits, float(first["relative_risk"]))
    return [cell for row in experiment.rows for cell in _cells(experiment, row, found, len(outcomes))]


def _cells(experiment: Experiment, row: Printed, found: dict[str, summaries.Accuracy], n: int) -> list[Cell]:
    ours, gold = found[row["method"]], found["true-curve"]
    finite, theirs = round(n * (ours.finite.value or 0)), int(row["converged"])
    printed = {measure: experiment.cell(row, measure) for measure in _MEASURES}
    root = math.sqrt(REPLICATES)
    spread = MonteCarloEstimate(
        *(None if value is None else value / root for value in (ours.spread.value, ours.spread.error))
    )
    part, whole = (ours.spread, gold.spread) if row["scenario"] == "flat" else (ours.width, gold.width)
    efficiency = part.value / whole.value if part.value and whole.value else None
    cells = [
        model.with_share(printed["converged"], ours.finite, n, REPLICATES, scale=REPLICATES, rounding=0),
        model.with_share(printed["coverage"], ours.coverage, finite, theirs, scale=100, rounding=0.05),
        model.with_value(printed["bias"], ours.bias, finite, theirs, rounding=5e-4),
        model.with_value(printed["robust_se"], spread, finite, theirs, rounding=5e-5),
        model.with_value(printed["width"], ours.width, finite, theirs, rounding=5e-4),
        replace(printed["efficiency"], ours=efficiency, replicates=finite, run=True),
    ]
    return [
        replace(cell, explanation=_explain(row, cell, finite / n)) if cell.beyond else cell for cell in cells
    ]


def _explain(row: Printed, cell: Cell, finite: float) -> str:
    assert cell.ours is not None and cell.our_error is not None and cell.published_error is not None
    if row["scenario"] == "two-sites":
        return "window"
    if row["method"] == "random" and int(row["converged"]) == REPLICATES and finite < 1:
        error = math.hypot(cell.our_error, cell.published_error)
        fits = abs(model.gap(float(cell.published), cell.ours * finite, error, 0.05)) <= model.LIMIT
        if cell.measure == "converged" or (cell.measure == "coverage" and fits):
            return "diverged"
    return "curve" if row["scenario"] != "flat" else ""


def _coverage(text: str, method: str, tables: str, scenario: str = "") -> Finding:
    return Finding(
        text, "coverage", lambda c: c.method == method and c.table in tables and c.scenario.endswith(scenario)
    )


PAPER = Paper(
    key="scri",
    title="The 2015 report on the self-controlled risk interval design",
    citation="Li, Kulldorff, Russek-Cohen, Kawai and Hua (2015), Tables 1-8",
    replicates=REPLICATES,
    measures=_MEASURES,
    core="every SCRI-u and SCRI-g row, all null rows of Table 1, and the SCRI-f and SCRI-r rows with as many "
    "baseline events as cases",
    choices=(
        "The ages at vaccination and the baseline curves are shown only in figures, so ours are stand-ins. Tables "
        "1 and 2 have a flat baseline and can be compared by number, though their SCRI-f and SCRI-r rows still "
        "depend somewhat on the ages. Tables 3-8 can be compared by conclusion only.",
        "Tables 1-6: equal numbers are vaccinated near each of 63, 124 and 185 days of age, in a triangle from 14 "
        "days before to 28 days after. The baseline sample covers ages 49 to 364 days.",
        "Tables 3-6: the rate runs in straight lines through 5 at 49 days, 62 at 189 days and 26 at 364 days. The "
        "second site adds 30. The windows are days 1-21 and 22-42, as the text says.",
        "Tables 7 and 8: vaccination falls in a straight line to a third between 6 and 60 months of age. The rate "
        "runs through 3 at 6 months, 10 at 82 weeks and 1 at 72 months.",
        "The baseline sample is independent of the cases. Intervals are Wald's. A fit counts if its estimate and "
        "standard error are finite.",
        "The printed robust s.e. is the interquartile range over 1.35, divided again by the square root of 5,000. "
        "The printed efficiency is a ratio of median widths, but in Tables 1 and 2 it is a ratio of robust s.e. "
        "Ours are on the printed scales. That ratio jumps from run to run, since SCRI-u's quartiles take few values.",
    ),
    explanations={
        "diverged": "When every case falls in the risk window the estimate is infinite. The report counts all "
        "5,000 SCRI-r fits as converged all the same. Its coverage is ours with such fits counted as misses.",
        "curve": "The cell depends on the baseline curve and the ages, for which we have stand-ins, so it is not "
        "expected to agree by number.",
        "window": "Tables 5 and 6 cannot come from the equal windows that the text states. Their intervals are "
        "narrowest at a relative risk of 3, not 1, as they would be with the report's other risk window, days 1-7. "
        "We ran the stated windows, on a stand-in curve.",
    },
    findings=(
        _coverage("SCRI-g holds its coverage", "true-curve", "345678"),
        _coverage("SCRI-u falls short where the baseline is steep, with 100 cases", "unadjusted", "46"),
        _coverage("SCRI-u does well where the windows are short and close", "unadjusted", "78"),
        _coverage(
            "SCRI-f falls short with 4 baseline events for 20 cases", "fixed", "1357", " 4 baseline events"
        ),
        _coverage(
            "SCRI-f does well with 100 baseline events for 100 cases", "fixed", "2468", " 100 baseline events"
        ),
        _coverage("SCRI-r holds its coverage", "random", "12345678"),
    ),
    experiments=lambda: list(_experiments()),
    run=_run,
)
