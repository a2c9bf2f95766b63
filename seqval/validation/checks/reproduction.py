"""How the papers' simulation results are compared with ours."""

import json
import tempfile
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from seqval.report.pdf import render
from seqval.report.reproduction import reproduction_document
from seqval.simulation.published import model
from seqval.simulation.published.reproduction import PAPERS, Reproduction, reproduce
from seqval.simulation.runner import Runner
from seqval.validation import bridge, printed
from seqval.validation.checks import _outputs as outputs
from seqval.validation.checks._outputs import digits, on_page
from seqval.validation.checks._published_rows import scenarios
from seqval.validation.checks._published_selection import selection_and_groups
from seqval.validation.model import (
    EXACT,
    NOTHING,
    Check,
    Comparison,
    Context,
    Evidence,
    R,
    Requirement,
    Risk,
    Tolerance,
)

_STORED = Tolerance(
    "six digits", "The results are stored to six significant digits.", absolute=1e-9, relative=6e-6
)
_FIELDS = ("ours", "our_error", "published_error", "replicates", "gap")
_THEIRS = {"2011": 500, "2012": 1_000, "scri": 5_000}
_ANALYSES = ("unadjusted", "true-curve", "fixed", "random")
_VERDICTS: tuple[model.Verdict, ...] = ("agrees", "explained", "unexplained", "not judged", "not run")
_REPLICATES = 601


class _StandIn(Runner):
    """Makes up outcomes near the printed ones, some well off them, and keeps them by the run's label."""

    def __init__(self) -> None:
        super().__init__()
        self.raw: dict[str, Any] = {}
        self.rows = {e.label: e.rows[0] for key in _THEIRS for e in PAPERS[key].experiments()}

    def run(self, replicate: Any, replicates: int, *, label: str = "", **_: Any) -> Any:
        rng, first = np.random.default_rng(zlib.crc32(label.encode())), label
        for reading in ("unconfounded", "logistic", "normal", "site share"):
            first = first.replace(f", {reading},", ",")
        row, shift = self.rows[first], rng.choice([-1, 0, 0, 1])
        if zlib.crc32(first.encode()) % 3 == 0:  # no second run changes these
            shift = 1
        if label.startswith("scri"):
            fits = rng.normal(np.log(float(row["relative_risk"])) + shift / 20, 0.22, (replicates, 4, 2))
            fits[..., 1] = rng.uniform(0.18, 0.25, (replicates, 4))
            fits[:2, 2] = np.inf, np.nan
            self.raw[label] = fits.reshape(replicates, 8)
        else:
            signal = rng.random(replicates) < float(row["power"]) * (1 + shift / 4)
            time = np.where(
                signal, rng.normal(float(row["time_to_signal"] or 0) + 30 * shift, 90, replicates), 720
            )
            self.raw[label] = np.column_stack([signal, np.ones(replicates), time, time])
        return self.raw[label]


@cache
def _stood_in(*tables: str) -> tuple[Reproduction, Mapping[str, Any]]:
    with _StandIn() as runner:
        return reproduce(runner, tables=tables, rows="null", replicates=_REPLICATES), runner.raw


def _z(ours: float, theirs: float, error: float, rounding: float) -> float:
    return (
        float((ours - np.clip(ours, theirs - rounding, theirs + rounding)) / error) if ours != theirs else 0.0
    )


def _of_share(
    found: Any, text: str, n: int, their_n: int, unit: float = 1, rounding: float = 0
) -> list[float]:
    """The gap is the two-sample z statistic of proportions."""
    theirs = float(text) / unit
    pooled = np.average([found[0], theirs], weights=[n, their_n])
    gap = _z(found[0], theirs, stats.bernoulli.std(pooled) * np.sqrt(1 / n + 1 / their_n), rounding / unit)
    return [*(found * unit), unit * stats.bernoulli.std(theirs) / np.sqrt(their_n), n, gap]


def _of_value(found: Any, text: str, n: int, their_n: int, rounding: float) -> list[float]:
    spread = found[1] * np.sqrt(n)
    gap = _z(found[0], float(text), spread * np.sqrt(1 / n + 1 / their_n), rounding)
    return [*found, spread / np.sqrt(their_n), n, gap]


def _cohort_cells(row: model.Printed, endings: Any, theirs: int) -> dict[str, list[float]]:
    found, n = bridge.reference("simulation.R").call("operating", endings, 0), len(endings)
    counts = {
        "time_to_signal": (endings[:, 0].sum(), round(theirs * float(row["power"]))),
        "time_to_end": (n, theirs),
    }
    times = {key: _of_value(found[key], row[key], *both, 0.05) for key, both in counts.items() if row[key]}
    return {"power": _of_share(found["power"], row["power"], n, theirs), **times}


def _scri_cells(row: model.Printed, outcomes: Any) -> dict[str, list[float]]:
    def accuracy(name: str) -> Any:
        estimate, error = outcomes.reshape(-1, 4, 2)[:, _ANALYSES.index(name)].T
        fits = np.column_stack([estimate, *stats.norm.interval(0.95, estimate, error)])
        return bridge.reference("simulation.R").call("accuracy", fits, float(row["relative_risk"]))

    found, gold = accuracy(row["method"]), accuracy("true-curve")
    both = round(found["finite"][0] * len(outcomes)), int(row["converged"])
    basis = "spread" if row["table"] in "12" else "width"
    return {
        "converged": _of_share(found["finite"], row["converged"], len(outcomes), 5000, 5000),
        "coverage": _of_share(found["coverage"], row["coverage"], *both, 100, 0.05),
        "bias": _of_value(found["bias"], row["bias"], *both, 5e-4),
        "robust_se": _of_value(found["spread"] / np.sqrt(5000), row["robust_se"], *both, 5e-5),
        "width": _of_value(found["width"], row["width"], *both, 5e-4),
        "efficiency": [found[basis][0] / gold[basis][0], np.nan, np.nan, both[0], np.nan],
    }


def _readings(paper: str, row: model.Printed) -> tuple[str, ...]:
    if paper != "2012":
        return ("unconfounded", "logistic") if paper == "2011" else ()
    if row["method"] == "regression":
        return ("normal",)
    return () if row["looks"] == "1" else ("site share",)


def _verdict(e: model.Experiment, measure: str, cell: list[float], raw: Mapping[str, Any]) -> list[str]:
    """A second run explains a cell if it is clearly not ours, and comes near the printed value or passes it."""
    if not abs(cell[4]) > 3:
        return ["not judged" if np.isnan(cell[4]) else "agrees", ""]
    reason = {"3": "curve", "5": "window"}.get(e.table, "") if e.paper == "scri" else ""
    (row, *_), timed_null = e.rows, e.rows[0]["relative_risk"] == "1" and measure == "time_to_signal"
    for reading in () if timed_null else _readings(e.paper, row):
        again = raw[f"{e.paper}:{e.table} {e.scenario}, {reading}, {row['method']}"]
        other = _cohort_cells(row, again, _THEIRS[e.paper])[measure]
        moved = abs(other[0] - cell[0]) > 3 * np.hypot(cell[1], other[1])
        if moved and other[4] * np.sign(cell[4]) <= 2:
            return ["explained", reading]
    return ["explained" if reason else "unexplained", reason]


def _cells(context: Context) -> Iterator[Comparison]:
    for name in ("2011:1a", "2011:1b", "2012:1a", "2012:5a", "scri:2", "scri:3", "scri:5"):
        result, raw = _stood_in(name)
        expected, words = [], []
        for e in (e for e in PAPERS[name[:4]].experiments() if e.label.startswith(f"{name} ")):
            for row in e.rows:
                if not (e.core or row["relative_risk"] == "1"):
                    cells = {key: [np.nan] * 5 for key in PAPERS[e.paper].measures if row[key]}
                elif e.paper == "scri":
                    cells = _scri_cells(row, raw[e.label])
                else:
                    cells = _cohort_cells(row, raw[e.label], _THEIRS[e.paper])
                for measure, cell in cells.items():
                    expected.append(cell)
                    verdict = _verdict(e, measure, cell, raw) if e.label in raw else ["not run", ""]
                    words.append([row["method"], measure, row[measure], *verdict])
        stored = pd.DataFrame(result.to_dict()["cells"])
        yield Comparison(f"{name}: values, errors and gaps", expected, stored[list(_FIELDS)], _STORED)
        named = stored[["method", "measure", "published", "verdict", "explanation"]]
        yield Comparison(f"{name}: verdicts", words, named, EXACT, own_definition="when a cell is explained")


def _zhao_cells(context: Context) -> Iterator[Comparison]:
    """The quarterly looks with 5 expected events."""
    for e in PAPERS["zhao"].experiments():
        (row,) = e.rows
        if (row["frequency"], row["expected"]) != ("quarterly", "5"):
            continue
        design = {"model": "poisson", "expected": 5, "looks": 8, "start": {"182": 1}.get(row["delay"], 0)}
        design |= {"alpha": 0.05, "min_events": 1, "shape": row["shape"], "rr": float(row["relative_risk"])}
        holds = bridge.reference("designs.R").call("design_figures", design)
        lower = design | {"critical_value": holds["critical_value"] - 2e-6}
        sides = holds, bridge.reference("designs.R").call("design_figures", lower)
        power, time = _run_zhao(e)
        expected = [side["performance"][key][0] for key in ("power", "length") for side in sides]
        error = np.sqrt(expected[0] * (1 - expected[0]) / 100_000)
        expected += [error, _z(expected[0], float(row["power"]), error, 5e-4)]
        ours = [power.ours, power.next_lower, time.ours, time.next_lower, power.published_error, power.gap]
        yield Comparison(f"{e.scenario}, {row['shape']}", expected, ours, _STORED)
        if design["rr"] == 2 and expected[1] - expected[0] > 0.02:
            # Had the paper printed a power between those of the two neighbouring boundaries, or far from both.
            powers = {
                np.mean(expected[:2]): "discrete",
                expected[0] - 0.3: "",
                min(expected[1] + 0.3, 0.99): "",
            }
            reasons = [_explanation(e, power) for power in powers]
            rule = "when a cell is explained"
            yield Comparison(
                f"{e.scenario}: reasons", list(powers.values()), reasons, EXACT, own_definition=rule
            )


def _explanation(experiment: model.Experiment, power: float) -> str:
    changed = replace(experiment, rows=({**experiment.rows[0], "power": f"{power:.3f}"},))
    return _run_zhao(changed)[0].explanation


def _run_zhao(experiment: model.Experiment) -> Sequence[model.Cell]:
    with Runner() as runner:
        effort = model.Effort(runner=runner, seed=1, replicates=1, permutations=19)
        return PAPERS["zhao"].run(experiment, effort)


def _report(context: Context) -> Iterator[Comparison]:
    """The cells themselves are those that the first check sets against R."""
    result, _ = _stood_in("2011:1b")
    page, counts = (
        printed.read(render(reproduction_document(result))),
        Counter(c.verdict for c in result.cells),
    )
    tables = outputs.page_tables(page)
    row = [str(len(result.cells)), *(str(counts[verdict]) for verdict in _VERDICTS)]
    yield on_page("cells by verdict", ["2011", *row], tables["Printed cells, by verdict"][1])
    (box,) = page.all(printed.PrintedCallout)
    said = [f"{counts['agrees']} of {len(result.cells) - counts['not run']} cells", *row[2:4], row[5]]
    yield on_page(
        "the summary", said, [box.title.partition(" compared")[0], *filter(str.isdigit, box.text.split())]
    )
    expected: list[Any] = []
    for cell in (cell for cell in result.cells if cell.run):
        decimals = len(cell.published.partition(".")[2])
        expected.append(f"{cell.published} ({digits(cell.published_error, decimals)})")
        expected.append(f"{digits(cell.ours, decimals)} ({digits(cell.our_error, decimals)})")
    shown = [
        text.rpartition("] ")[2] for cells in tables["Printed values and ours"][1:] for text in cells[2:]
    ]
    yield on_page("each cell", expected, shown)
    gaps = [digits(cell.gap, 1) for cell in result.cells if cell.verdict == "unexplained"]
    yield on_page("unexplained cells' gaps", gaps, [cells[-1] for cells in tables["Unexplained cells"][1:]])
    expected = []
    for method in ("gs-ld", "cssp", "gs-gee"):
        null = [
            c for c in result.cells if (c.method, c.measure, c.scenario[:5]) == (method, "power", "RR 1,")
        ]
        theirs, ours, *errors = np.array(
            [[c.published, c.ours, c.our_error, c.published_error] for c in null], float
        ).T
        spans = [
            text for x in (theirs, ours) for text in (f"{x.mean():.3f}", f"{x.min():.3f} to {x.max():.3f}")
        ]
        difference = f"{digits(np.mean(ours - theirs), 3)} ({np.linalg.norm(errors) / len(null):.3f})"
        expected.append([str(len(null)), *spans, difference])
    groups = tables["Power: groups of the cells that were run"]
    yield on_page("groups of null rows", expected, [cells[1:] for cells in groups[1:]])


def _command(context: Context) -> Iterator[Comparison]:
    options = "simulate --published --table scri:2 --rows core --replicates 3 --permutations 39 --seed 4"
    with tempfile.TemporaryDirectory() as folder, Runner() as runner:
        ran = outputs.succeeded(*options.split(), "--workers", 1, "--out", folder)
        stored = json.loads((Path(folder) / "reproduction.json").read_text(encoding="utf-8"))
        frame = pd.read_csv(Path(folder) / "reproduction.csv")
        cells = reproduce(runner, tables=["scri:2"], replicates=3, seed=4).cells
    expected = [[getattr(cell, name) for name in _FIELDS[:4]] for cell in cells]
    yield Comparison("JSON", expected, pd.DataFrame(stored["cells"])[list(_FIELDS[:4])], _STORED)
    yield Comparison("CSV", expected, frame[list(_FIELDS[:4])], _STORED)
    counts = Counter(cell.verdict for cell in cells)
    said = [f"seqval {options}", "scri", str(len(cells)), *(str(counts[verdict]) for verdict in _VERDICTS)]
    shown = outputs.terminal_tables(ran.out)["Printed cells, by verdict"][1]
    yield Comparison("The command as recorded, and its table", said, [stored["command"], *shown], EXACT)


REQUIREMENTS = (
    Requirement(
        "REPR-1",
        "The reproduction runs the scenarios that it states, and each of its values, errors, gaps and verdicts "
        "follows from its replicates and the printed table.",
        "Morris, White and Crowther (2019); docs/reproduction.md",
        risk=Risk.MEDIUM,
    ),
)

CHECKS = tuple(
    Check(
        id=f"REPR-C{number}",
        title=title,
        requirements=("REPR-1",),
        evidence=evidence,
        source=source,
        run=run,
        needs=R if evidence is Evidence.R_REFERENCE else NOTHING,
    )
    for number, (title, evidence, source, run) in enumerate(
        (
            (
                "Simulated cells",
                Evidence.R_REFERENCE,
                "reference/simulation.R, on synthetic outcomes",
                _cells,
            ),
            ("Exact cells of Zhao's table", Evidence.R_REFERENCE, "reference/designs.R", _zhao_cells),
            ("The tables of the PDF", Evidence.EXACT, "The cells, counted and averaged again", _report),
            ("The command's files and table", Evidence.OWN_DEFINITION, "The same run, from Python", _command),
            (
                "The rows' plans and populations",
                Evidence.OWN_DEFINITION,
                "The choices that the report states",
                scenarios,
            ),
            (
                "The rows that are run, and the report's headings and groups",
                Evidence.OWN_DEFINITION,
                "The files of printed rows, and the selections that the report states",
                selection_and_groups,
            ),
        ),
        1,
    )
)

DIFFERENCES = ()
