"""The papers' simulation studies."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import numpy as np

from seqval.simulation.cohort_study import CohortStudy
from seqval.simulation.cohorts import AssumedCohort
from seqval.simulation.published import model, report_2011
from seqval.simulation.published.model import Cell, Effort, Experiment
from seqval.simulation.published.reproduction import PAPERS, PERMUTATIONS
from seqval.simulation.runner import Runner
from seqval.validation.checks._guards.commands import error_of
from seqval.validation.model import (
    EXACT,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    Requirement,
    Tolerance,
)

BOTH_SIMULATED = Tolerance(
    "both sides simulated",
    "Four standard errors of the difference between two simulations, and the printed rounding. Chance alone passes "
    "that in one of some 20 cells about once in 800 seeds.",
    absolute=4.0,
    simulated=True,
)


def _run(paper: str, replicates: int | None, chosen: Callable[[Experiment], bool]) -> list[Cell]:
    with Runner() as runner:
        effort = Effort(runner=runner, seed=1, replicates=replicates, permutations=PERMUTATIONS)
        return [
            cell for e in PAPERS[paper].experiments() if chosen(e) for cell in PAPERS[paper].run(e, effort)
        ]


def _compared(label: str, cells: list[Cell]) -> Comparison:
    """Each cell's scale is the error behind its gap, and a quarter of its rounding."""
    scales = []
    for cell in cells:
        assert cell.our_error is not None and cell.published_error is not None and cell.replicates
        error = math.hypot(cell.our_error, cell.published_error)
        if cell.measure in ("power", "coverage"):
            # From the printed share alone: a few replicates of ours may all come out the same, with no error.
            error = cell.published_error * math.sqrt(1 + PAPERS[cell.paper].replicates / cell.replicates)
        scales.append(error + 0.5 * 10 ** -(len(cell.published.partition(".")[2]) or 3) / 4)
    printed, ours = [float(cell.published) for cell in cells], [cell.ours for cell in cells]
    return Comparison(label, printed, ours, BOTH_SIMULATED, scale=scales)


def _table_1a(_: Context) -> Iterator[Comparison]:
    cells = _run("2011", 80, lambda experiment: experiment.table == "1a" and experiment.core)
    yield _compared("Type I error", [c for c in cells if c.null and c.measure == "power"])
    yield _compared("Power", [c for c in cells if not c.null and c.measure == "power"])
    yield _compared("Days to a signal", [c for c in cells if not c.null and c.measure == "time_to_signal"])


def _risk_difference(_: Context) -> Iterator[Comparison]:
    cells = _run("2012", 80, lambda e: e.table == "1a" and e.core and e.rows[0]["method"] == "by-site")
    yield _compared("Type I error and power", cells)


def _self_controlled(_: Context) -> Iterator[Comparison]:
    cells = _run(
        "scri", 2_000, lambda e: e.table == "2" and e.scenario in ("RR 3", "RR 3, 100 baseline events")
    )
    for measure in ("coverage", "bias", "robust_se"):
        yield _compared(PAPERS["scri"].measures[measure], [cell for cell in cells if cell.measure == measure])


@cache
def _zhao() -> list[Cell]:
    return _run("zhao", None, lambda _: True)


def _daily_looks(_: Context) -> Iterator[Comparison]:
    for measure, title in PAPERS["zhao"].measures.items():
        cells = [cell for cell in _zhao() if cell.scenario.endswith("daily") and cell.measure == measure]
        fits = [cell.verdict in ("agrees", "explained") for cell in cells]
        yield Comparison(f"{title}: agrees, or fits a stated reading of the table", True, fits, EXACT)


def _streams(_: Context) -> Iterator[Comparison]:
    row = next(row for row in model.read("2011.csv") if row["method"] == "cssp")
    plan = report_2011.plan(row, PERMUTATIONS)
    study = CohortStudy(plan, AssumedCohort(plan, report_2011.population(row), 1.5))
    alone = [study(np.random.default_rng(child)) for child in np.random.SeedSequence(1).spawn(12)]
    with tempfile.TemporaryDirectory() as folder, Runner(checkpoints=folder) as runner:
        runner.run(study, 5, seed=1, settings={}, batch=2)
        resumed = runner.run(study, 12, seed=1, settings={}, batch=4)
        yield Comparison("A resumed run in batches, against each replicate alone", alone, resumed, EXACT)
        (file,) = Path(folder).glob("*.jsonl")
        header, first, second, *rest = file.read_text(encoding="utf-8").splitlines()
        for damage, lines in (("cut short", [second[:-9]]), ("lost", []), ("repeated", [first])):
            file.write_text("\n".join([header, first, *lines, *rest, ""]), encoding="utf-8")
            again = runner.run(study, 12, seed=1, settings={})
            yield Comparison(f"The same with a line of the checkpoint {damage}", alone, again, EXACT)
        for line, reason in (
            ("[]", "is not a checkpoint. Delete it to start afresh."),
            (
                '{"format": 9, "key": ""}',
                "has format 9; this seqval reads format 1. Upgrade seqval, or delete",
            ),
            ('{"format": 1, "key": ""}', "belongs to a run with other settings. Delete it to start afresh."),
        ):
            file.write_text(line + "\n", encoding="utf-8")
            said = error_of(lambda: runner.run(study, 1, seed=1, settings={}))
            yield Comparison(
                f"A checkpoint that starts with {line}", reason, reason if reason in said else said, EXACT
            )


def _zhao_times(_: Context) -> str:
    cells = _zhao()
    (example,) = (
        cell
        for cell in cells
        if (cell.scenario, cell.method, cell.measure)
        == ("RR 1.5, 5 expected, 1/2-year delay, weekly", "pocock", "time_to_end")
    )
    verdicts = [cell.verdict for cell in cells]
    return (
        f"With a half-year delay, 5 expected events and weekly Pocock looks, the table prints {example.published} "
        f"and the exact time is {example.ours:.2f}. {sum(c.explanation == 'time to signal' for c in cells)} such "
        f"times fit the mean among studies that signal. Of all {len(cells)} cells, {verdicts.count('agrees')} agree, "
        f"{verdicts.count('explained')} have a stated reason and {verdicts.count('unexplained')} are unexplained."
    )


def _scri_scales(_: Context) -> str:
    rows = model.read("scri.csv")
    gold = next(row for row in rows if (row["table"], row["relative_risk"]) == ("2", "1"))
    fixed = next(row for row in rows if (row["table"], row["method"]) == ("1", "fixed"))
    ratios = [float(fixed[key]) / float(rows[0][key]) for key in ("robust_se", "width")]
    return (
        f"With 100 cases, equal windows and no effect, the log ratio has a standard error of 0.2. Table 2 prints "
        f"{gold['robust_se']}, which is {float(gold['robust_se']) * math.sqrt(5000):.3f} over the square root of "
        f"5,000. Table 1's first SCRI-f efficiency is {fixed['efficiency']}; its ratio of robust s.e. is "
        f"{ratios[0]:.2f}, and its ratio of widths {ratios[1]:.2f}."
    )


REQUIREMENTS = (
    Requirement(
        "SIM-1",
        "The Poisson method has the power and timing that its paper reports, and SCRI the coverage and bias. For the "
        "cohort methods this run makes only a rough comparison with their papers, which is not counted.",
        "Cook et al. (2011), II; Cook et al. (2012), V; Zhao et al. (2012), 3; Li et al. (2015), III",
    ),
    Requirement(
        "SIM-2",
        "A simulation's results do not depend on how its replicates are batched, or on an interruption.",
        "seqval's own requirement",
    ),
)
_TOO_FEW = (
    "80 replicates show only a gross fault, and cannot show that a type I error is right. The project's property tests "
    "and its reproduction of the papers' tables are the evidence for that."
)
CHECKS = (
    Check(
        id="SIM-C1",
        title="GS LD, CSSP and GS GEE, at 80 replicates",
        requirements=("SIM-1",),
        evidence=Evidence.PUBLISHED_TABLE,
        source="Cook et al. (2011), simulation Table 1a",
        run=_table_1a,
        not_counted=_TOO_FEW,
    ),
    Check(
        id="SIM-C2",
        title="Stratified IPTW, at 80 replicates",
        requirements=("SIM-1",),
        evidence=Evidence.PUBLISHED_TABLE,
        source="Cook et al. (2012), simulation Table 1a",
        run=_risk_difference,
        not_counted=_TOO_FEW,
    ),
    Check(
        id="SIM-C3",
        title="Exact power and time with daily Poisson looks",
        requirements=("SIM-1",),
        evidence=Evidence.PUBLISHED_TABLE,
        source="Zhao et al. (2012), Table 1",
        run=_daily_looks,
    ),
    Check(
        id="SIM-C4",
        title="SCRI with a flat baseline, at 2,000 replicates",
        requirements=("SIM-1",),
        evidence=Evidence.PUBLISHED_TABLE,
        source="Li et al. (2015), Table 2",
        run=_self_controlled,
    ),
    Check(
        id="SIM-C5",
        title="Each replicate has a random stream of its own",
        requirements=("SIM-2",),
        evidence=Evidence.EXACT,
        source="NumPy's SeedSequence.spawn",
        run=_streams,
    ),
)
DIFFERENCES = (
    KnownDifference(
        id="SIM-D1",
        title="Times to the end of surveillance after a delay",
        source="Zhao et al. (2012), Table 1",
        theirs="Most times for a relative risk of 1.5 with a delayed first test are too short for their powers.",
        ours="seqval computes them exactly, and counts a study without a signal at its full length.",
        measure=_zhao_times,
    ),
    KnownDifference(
        id="SIM-D2",
        title="The scales of SCRI's robust standard error and efficiency",
        source="Li et al. (2015), Tables 1-8",
        theirs="The robust s.e. is divided by the square root of the replicates. In Tables 1 and 2, efficiency is a "
        "ratio of those, and not of widths as the footnote says.",
        ours="The reproduction compares on the printed scales. A plan's simulation reports the undivided spread.",
        measure=_scri_scales,
    ),
)
