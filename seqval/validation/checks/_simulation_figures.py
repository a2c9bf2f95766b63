"""One run of `seqval simulate`, with every figure set against R's summary of the replicates in its checkpoints."""

import json
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from seqval.validation import bridge, printed
from seqval.validation.checks import _outputs as outputs
from seqval.validation.checks._outputs import Rows, digits, on_page
from seqval.validation.checks._simulated import Settings
from seqval.validation.model import EXACT, ROUNDING, Comparison

_MEASURES = ("power", "time_to_signal", "time_to_end", "size_at_end")


@dataclass(frozen=True, kw_only=True)
class SimulationCase:
    """What the command is given; then the size, relative risks and words that its results must have."""

    plan: Settings
    population: Settings
    options: str
    replicates: int
    size: float | None  # None where it is searched for
    risks: tuple[float, ...]
    unit: str
    analyses: tuple[str, ...] = ()
    facts: tuple[str, ...] = ()  # some of the rows under Assumptions


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def write(path: Path, settings: Settings) -> Path:
    """A plan or population file."""
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in settings.items()), encoding="utf-8")
    return path


class Simulated:
    """The command's outputs. `raw` holds the replicates by seed, size and relative risk."""

    def __init__(self, case: SimulationCase) -> None:
        self.case, self.name = case, case.plan["method"]
        with tempfile.TemporaryDirectory() as name:
            folder, out = Path(name), Path(name) / "new" / "results"
            write(folder / "plan.toml", case.plan)
            self.ran = outputs.succeeded(
                *("simulate", folder, "--population", write(folder / "population.toml", case.population)),
                *("--replicates", case.replicates, "--workers", 1, "--out", out, *case.options.split()),
            )
            self.stored = json.loads((out / "simulation.json").read_text(encoding="utf-8"))
            self.frame = pd.read_csv(out / "simulation.csv", keep_default_na=False, na_values=[""])
            self.page = printed.read((out / "simulation.pdf").read_bytes())
            self.raw = dict(map(_checkpoint, (out / "checkpoints").glob("*.jsonl")))
        self.size = case.size or self.stored["search"]["max_n"]
        self.seed = int(case.options.partition("--seed ")[2].partition(" ")[0] or 1)
        self.days = case.plan["looks"].get("days", [])
        self.time_unit = "days" if self.days else case.unit
        self.in_r = {risk: self._in_r(risk) for risk in case.risks}

    def _in_r(self, risk: float) -> dict[str, Any]:
        code, rows = bridge.reference("simulation.R"), self.raw[self.seed, self.size, risk]
        fits = {name: rows[:, 4 + 3 * k : 7 + 3 * k] for k, name in enumerate(self.case.analyses)}
        accuracy = {name: code.call("accuracy", one, risk) for name, one in fits.items()}
        return {**code.call("operating", rows[:, :4], len(self.days)), "accuracy": accuracy}

    def comparisons(self) -> Iterator[Comparison]:
        """Everything that the command gave."""
        yield from self._files()
        tables = outputs.lines(self._tables())
        yield Comparison(
            f"{self.name}: tables", tables, outputs.lines(outputs.terminal_tables(self.ran.out)), EXACT
        )
        yield on_page(f"{self.name}: tables", tables, outputs.lines(outputs.page_tables(self.page)))
        yield from self._words()
        yield from self._charts()

    def _files(self) -> Iterator[Comparison]:
        case, stored = self.case, self.stored
        said = [stored[key] for key in ("replicates", "seed", "time_unit", "size_unit")]
        said += [result["relative_risk"] for result in stored["results"]]
        wanted = [case.replicates, self.seed, self.time_unit, case.unit, *case.risks]
        yield Comparison(f"{self.name}: the run's settings", wanted, said, EXACT)
        yield Comparison(
            f"{self.name}: replicates made", case.replicates, list(map(len, self.raw.values())), EXACT
        )
        keys, theirs, ours = [], [], []
        for (risk, found), result in zip(self.in_r.items(), stored["results"], strict=True):
            for (*key, values), (*_, estimate) in zip(_listed(found), _listed(result), strict=True):
                keys.append([1, self.size, risk, *key, case.replicates])
                theirs.append(values)
                ours.append([estimate["value"], estimate["error"]])
        yield Comparison(f"{self.name}: JSON values and errors", theirs, ours, ROUNDING)
        figures = ["value", "error"]
        yield Comparison(f"{self.name}: CSV values and errors", theirs, self.frame[figures], ROUNDING)
        yield Comparison(f"{self.name}: CSV rows", keys, self.frame.drop(columns=figures), EXACT)

    def _tables(self) -> dict[str, Rows]:
        time, size = self.time_unit.capitalize(), self.case.unit.capitalize()
        titles = [
            "Chance of a signal",
            f"{time} to signal",
            f"{time} to end",
            *([f"{size} at end"] if self.days else []),
        ]
        columns = [["Relative risk", *(f"{risk:g}" for risk in self.in_r)]]
        for title, measure in zip(titles, _MEASURES, strict=False):
            values = [found[measure] for found in self.in_r.values()]
            most = np.nanmax([value for value, _ in values])
            decimals = 3 if most < 1 or measure == "power" else 2 if most < 100 else 1 if most < 1000 else 0
            columns.append([title, *(_with_error(value, decimals) for value in values)])
        rows = [["Analysis", "Relative risk", "Finite", "Coverage", "Median bias", "Median width"]] + [
            [name, f"{risk:g}"]
            + [
                _with_error(found["accuracy"][name][key], 3)
                for key in ("finite", "coverage", "bias", "width")
            ]
            for name in self.case.analyses
            for risk, found in self.in_r.items()
        ]
        accuracy = {"Coverage, bias and width": rows} if self.case.analyses else {}
        return {"Operating characteristics": list(zip(*columns, strict=True)), **accuracy}

    def _words(self) -> Iterator[Comparison]:
        case, page, (null, *others) = self.case, self.page, self.in_r
        powers = {risk: found["power"] for risk, found in self.in_r.items()}
        labels = {null: "Type I error"} | {risk: f"Power at RR {risk:g}" for risk in others if risk > null}
        wanted = [
            [label, digits(powers[risk][0], 3), f"Monte Carlo s.e. {powers[risk][1]:.3f}"]
            for risk, label in list(labels.items())[:3]
        ] + [["Maximum size" if case.size else "Size found", f"{self.size:,g}", case.unit]]
        shown = [[one.label, one.value, one.note] for one in page.all(printed.PrintedHighlight)]
        yield on_page(f"{self.name}: key figures", wanted, shown)
        alpha, error = case.plan.get("alpha", 0.05), powers[null][0]
        test = stats.binomtest(round(error * case.replicates), case.replicates, alpha, "greater")
        warning = f"The type I error is {error:.3f}, above alpha = {alpha:g} by"
        places = [
            self.ran.err,
            str(self.stored["warnings"]),
            str([box.text for box in page.all(printed.PrintedCallout)]),
        ]
        yield Comparison(
            f"{self.name}: warns of its error", test.pvalue < 0.001, [warning in p for p in places], EXACT
        )
        limit = f"off by {outputs.leading(stats.beta.ppf(0.95, 1, case.replicates), 2)} (its 95% limit)"
        notes = " ".join(page.one(printed.PrintedTable, "Operating").notes)
        certain = any(power in (0, 1) for power, _ in powers.values())
        yield on_page(f"{self.name}: the limit of a chance of 0 or 1", certain, limit in notes)
        text = " ".join(block.text for block in page.all(printed.PrintedText))
        yield on_page(f"{self.name}: studies", True, f" {case.replicates} synthetic studies" in text)
        rows = {": ".join(row) for facts in page.all(printed.PrintedFacts) for row in facts.rows}
        facts = [f"Alpha, one-sided: {alpha:g}", f"Maximum size: {self.size:,g} {case.unit}", *case.facts]
        facts.append(f"Seed of the simulation: {self.seed}")
        yield on_page(f"{self.name}: assumptions", facts, [fact if fact in rows else None for fact in facts])

    def _charts(self) -> Iterator[Comparison]:
        found, alpha = dict(sorted(self.in_r.items())), [("y", self.case.plan.get("alpha", 0.05))]

        def bars(measure: str, most: float = np.inf) -> list[Any]:
            return with_bars(list(found), [one[measure] for one in found.values()], most)

        looks = max(len(one["by_look"]) for one in found.values())
        steps = {
            f"RR {risk:g}": (
                [0, *(self.days or range(1, looks + 1))],
                np.pad(
                    [0, *(value for value, _ in one["by_look"])], (0, looks - len(one["by_look"])), "edge"
                ),
            )
            for risk, one in found.items()
        }
        times = {
            "To a signal, if there is one": bars("time_to_signal"),
            "To the end of the study": bars("time_to_end"),
        }
        chance, x = "Chance of a signal", "Relative risk"
        charts: list[tuple[str, tuple[str, str], Any, Any]] = [
            ("Power", (x, chance), {"": bars("power", 1)}, alpha),
            (f"{chance} so far", ("Study day" if self.days else "Look", chance), steps, alpha),
            ("Mean time", (x, self.time_unit.capitalize()), times, ()),
        ]
        drawn = self.page.all(printed.PrintedChart, "Curves")
        yield on_page(
            f"{self.name}: charts", [c[0] for c in charts[: 3 if looks > 1 else 1]], [c.title for c in drawn]
        )
        for (title, *expected), chart in zip(charts, drawn, strict=False):
            yield from outputs.plotted(f"{self.name}: {title}", chart.plots[0], *expected)  # type: ignore[arg-type]


def with_bars(x: Any, estimates: Any, most: float) -> list[Any]:
    """A series with bars of two standard errors."""
    value, error = np.transpose(estimates)
    return [x, value, *(np.clip(value + side * np.nan_to_num(error), 0, most) for side in (-2, 2))]


def _checkpoint(path: Path) -> tuple[tuple[int, float, float], Any]:
    header, *batches = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    settings = header["settings"]
    size = settings["plan"]["looks.max_n"] or settings["plan"]["looks.sizes"][-1]
    rows = [row.split() for batch in batches for row in batch["outcomes"]]
    return (header["seed"], size, settings["relative_risk"]), np.array(rows, dtype=float)


def _listed(result: Settings) -> list[tuple[Any, ...]]:
    """A relative risk's estimates, each with its measure, look and analysis."""
    return [
        *((measure, None, None, result[measure]) for measure in _MEASURES),
        *(("signal_by_look", look, None, one) for look, one in enumerate(result["by_look"], 1)),
        *((key, None, name, one) for name, found in result["accuracy"].items() for key, one in found.items()),
    ]


def _with_error(estimate: Any, decimals: int) -> str:
    value, error = (digits(part, decimals) for part in estimate)
    return value if np.isnan(estimate[1]) else f"{value} ({error})"
