"""A small fault in a design, a simulation or a method fails the verdict of the check that covers it."""

import inspect
import pkgutil
import textwrap
from dataclasses import replace

import pytest

from seqval.validation import listing_cases, listing_studies
from seqval.validation.catalogue import Catalogue, discover
from seqval.validation.model import Context
from seqval.validation.runner import validate

#: The function, a piece of its source, what is put in its place, and the check that must fail.
FAULTS = {
    "a normal sample size without its z": (
        "design.size:normal_sample_size",
        " ** 2 / z)",
        " ** 2)",
        "SIZE-C5",
    ),
    "a binomial sample size without its z": (
        "design.size:binomial_sample_size",
        "looks), **settings)",
        "looks), **settings | {'z': 1.0})",
        "SIZE-C5",
    ),
    "a design's time to signal over all studies": (
        "design.results:summarise",
        "size - saved / power",
        "size - saved",
        "SIZE-C4",
    ),
    "a simulated time to signal over all studies": (
        "simulation.summaries:characteristics",
        "mean(time[signal])",
        "mean(time)",
        "SUM-C1",
    ),
    "a design's two times swapped in print": (
        "report.design:performance_table",
        "found.time_to_signal, found.length",
        "found.length, found.time_to_signal",
        "SIZE-C2",
    ),
    "a chart of the wrong time": ("report.design:_curves", '"time_to_signal"', '"length"', "SIZE-C7"),
    "a design's warning that never shows": ("design.results:remarks", "if slack:", "if False:", "SIZE-C8"),
    "a list of alpha that ignores the delayed start": (
        "design.boundary:Side.allowed",
        "[-len(fractions) :]",
        "[: len(fractions)]",
        "PROT-C1",
    ),
    "a mid-p value without its half": (
        "boundaries.counts:Null.significant",
        "self.mass / 2",
        "self.mass",
        "PROT-C11",
    ),
    "ratios z in the wrong order": (
        "design.binomial:_varying",
        "enumerate(ratios)",
        "enumerate(ratios[::-1])",
        "PROT-C6",
    ),
    "a lower boundary that stops no study": (
        "boundaries.counts:Null.stop_below",
        "self._opposite(lower)",
        "None",
        "PROT-C6",
    ),
    "normal signals below that are forgotten": (
        "boundaries.normal:Path.after",
        "if self.lower is not None",
        "if False",
        "PROT-C8",
    ),
    "conditional spending without the earlier looks": (
        "design.conditional_looks:_time",
        "tested.deadline(count, value)",
        "Tested(tested.history).deadline(count, value)",
        "PROT-C7",
    ),
    "an optimum that ignores the time": (
        "boundaries.optimal:earliest_signal",
        "sizes[look] * raised",
        "sizes[look] * null",
        "PROT-C7",
    ),
    "continuous spending that lags": (
        "boundaries.continuous:_caught_up",
        "allowed(time) /",
        "allowed(0.99 * time) /",
        "PROT-C6",
    ),
    "a sample size on the wrong side": (
        "design.size:normal_sample_size",
        "relative_risk < 1",
        "False",
        "PROT-C4",
    ),
    "the optimum printed as the plain test": (
        "report.design:optimal_parts",
        "design.performance(risk)",
        "design.optimum",
        "PROT-C5",
    ),
    "error bars of one standard error": ("report.simulation:_series", "2 * sign", "sign", "SUM-C2"),
    "one-sided coverage": ("simulation.summaries:accuracy", "[:, 0] <= 0", "[:, 0] <= 9", "SUM-C3"),
    "a size's error without its factor 2": (
        "simulation.sample_size:find_size",
        "* high\n",
        "* high / 2\n",
        "SUM-C5",
    ),
    "a screen that hides signals": ("simulation.cohort_study:looks_needed", "* _MARGIN", "/ 4", "SUM-C6"),
    "a relative risk drawn as an odds ratio": (
        "simulation.cohorts:AssumedCohort._solve",
        "or as_odds or relative_risk == 1",
        "or True",
        "DRAW-C1",
    ),
    "a pilot without the effect": (
        "simulation.pilot:PilotCohort.__init__",
        "relative_risk, 1)",
        "1, 1)",
        "DRAW-C6",
    ),
    "cases without the effect": (
        "simulation.cases:CaseSeries.__init__",
        "relative_risk, 1)",
        "1, 1)",
        "DRAW-C5",
    ),
    "a curve that is a cube": ("simulation.entrants:Entrants._products", "** 2", "** 3", "DRAW-C9"),
    "an interaction at the second level": (
        "simulation.entrants:Entrants._products",
        "len(factor.shares) - 1",
        "1",
        "DRAW-C9",
    ),
    "a season of 365 days": ("simulation.seasons:_wave", "/ YEAR", "/ 365", "DRAW-C11"),
    "exposure that peaks with the outcome": (
        "simulation.seasons:exposure_wave",
        "season.exposure_peak",
        "season.peak_day",
        "DRAW-C10",
    ),
    "pooled days that ignore the arm": (
        "simulation.tallies:Tally.pooled",
        "mean(risk, arm)",
        "mean(risk, self.share)",
        "DRAW-C10",
    ),
    "a pilot's people on their period's first day": (
        "simulation.pilot:PilotCohort._by_period",
        "self._ends[period]",
        "self._ends[period] - 7",
        "DRAW-C10",
    ),
    "early risk drawn as a constant hazard": (
        "simulation.hazards:Hazard.onset",
        "(1 / self.shape)",
        "1",
        "DRAW-C11",
    ),
    "an event that ends follow-up before its claim": (
        "simulation.cohorts:AssumedCohort.extracts",
        "stay[is_case]",
        "cases.time",
        "DRAW-C11",
    ),
    "claims that must be in by the cut-off": (
        "simulation.cohorts:AssumedCohort.extracts",
        "day, looks.days",
        "day, looks.cutoffs",
        "DRAW-C12",
    ),
    "a cohort study that ignores late claims": (
        "simulation.cohort_study:CohortStudy.__call__",
        "and self.cohort.population.claim_delay",
        "and False",
        "SUM-C11",
    ),
    "a rate's variation taken as its variance": (
        "simulation.generators.counts:PoissonStudy.events",
        "variation**2",
        "variation",
        "DRAW-C14",
    ),
    "counts whose claims ignore the window": (
        "simulation.daily_counts:daily_extracts",
        "window=looks.outcome_window",
        "window=0",
        "DRAW-C15",
    ),
    "expected counts that are not scaled": (
        "simulation.generators.counts:_as_tested",
        "if not _scales(plan)",
        "if True",
        "SUM-C12",
    ),
    "a case's season on its day of exposure": (
        "simulation.case_calendar:CaseCalendar._cases",
        "day - self._days[0]",
        "-self._days[0]",
        "DRAW-C16",
    ),
    "a case's claim counted from exposure": (
        "simulation.case_calendar:CaseCalendar.first_looks",
        "entry + day,",
        "entry,",
        "DRAW-C16",
    ),
    "a gap without the paper's error": (
        "simulation.published.model:with_value",
        "math.hypot(theirs, ours.error)",
        "ours.error",
        "REPR-C1",
    ),
    "a permutation boundary at 1.4 alpha": (
        "boundaries.permutation:allowance",
        "(alpha *",
        "(1.4 * alpha *",
        "METH-C1",
    ),
    "CSSP spending too fast": ("boundaries.shapes:spent", "f**rho", "f", "METH-C3"),
}


def plant(monkeypatch, where, old, new):
    """Change the function's own code, so that every caller meets the fault."""
    function = pkgutil.resolve_name(f"seqval.{where}")
    source, made = textwrap.dedent(inspect.getsource(function)), {}
    assert source.count(old) == 1
    exec(source.replace(old, new), function.__globals__, made)
    monkeypatch.setattr(function, "__code__", made[function.__name__].__code__)


@pytest.mark.r
@pytest.mark.parametrize("fault", FAULTS)
def test_the_verdict_fails(monkeypatch, fault):
    *change, name = FAULTS[fault]
    catalogue = discover()
    (check,) = (check for check in catalogue.checks if check.id == name)
    requirements = tuple(one for one in catalogue.requirements if one.id in check.requirements)
    plant(monkeypatch, *change)
    found = list(check.run(Context()))  # here a crash fails the test: the numbers must show the fault
    alone = Catalogue(requirements, (replace(check, run=lambda _: found),))
    assert validate(catalogue=alone).verdict == "failed"


def test_only_the_unavoidable_faults_touch_the_listings_calls():
    for family, delta in listing_studies.FIRST_LOOKS:
        assert listing_cases.twin(listing_studies.first_look_calls(family, delta)[0])["faults"] == ("L2",)
    for *_, call in listing_studies.cssp_studies(200):
        assert listing_cases.twin(call)["faults"] == ("L7",)
