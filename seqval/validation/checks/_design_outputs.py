"""Comparing the JSON, the tables and the PDF of a `seqval design` command with R's figures."""

import json
import tempfile
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from seqval.validation import bridge, printed
from seqval.validation.checks import _outputs as outputs
from seqval.validation.checks._design_cases import DesignCase
from seqval.validation.checks._design_tables import (
    MODELS,
    Values,
    settings_of,
    stated,
    tables_of,
    tail_of,
    unit_of,
)
from seqval.validation.checks._outputs import on_page
from seqval.validation.model import EXACT, Comparison, Context, Tolerance

SOLVED = Tolerance(
    "solved design",
    "Each side finds roots and integrals numerically, and a size to within 2e-7 of itself.",
    absolute=1e-8,
    relative=3e-7,
)
_SIX_DIGITS = Tolerance(
    "optimal spending", "The list is rounded up to six digits.", absolute=1e-12, relative=1.1e-5
)
_SHARES = (np.arange(1, 41) / 40) ** 2
_EDGES = {"upper": ["boundary"], "lower": ["lower_boundary"], "both": ["boundary", "lower_boundary"]}


def in_r(settings: Values, shares: Any = None) -> Any:
    """R's figures for a design, with its alpha spent by these `shares` of its size."""
    plain = {name: np.array(v, dtype=float) if isinstance(v, list) else v for name, v in settings.items()}
    return bridge.reference("designs.R", "design_rules.R").call(settings["reference"], plain, shares)


def figures(label: str, settings: Values, ours: Values) -> Iterator[Comparison]:
    """One design's JSON."""
    theirs, names = in_r(settings), ("size", "critical_value", "attained_alpha")
    expected, observed = [theirs[name] for name in names], [ours[name] for name in names]
    for part in ("looks", "performance"):
        rows = [] if theirs.get(part) is None else theirs[part].to_dict("records")
        expected += [
            len(rows),
            *(row.get(key) for row, one in zip(rows, ours[part], strict=False) for key in row | one),
        ]
        observed += [
            len(ours[part]),
            *(one[key] for row, one in zip(rows, ours[part], strict=False) for key in row | one),
        ]
    given = {name: value for name, value in ours["settings"].items() if value is not None}
    if settings.get("spending") == "optimal":
        expected, observed = [*expected, *theirs["optimum"]], [*observed, *ours["optimum"].values()]
        yield Comparison(f"{label}: spending", theirs["spending"], given["spending"], _SIX_DIGITS)
        given["spending"] = "optimal"
    yield Comparison(f"{label}: size, boundaries, alpha, power and times", expected, observed, SOLVED)
    breaks_alpha = int(theirs["attained_alpha"] > settings["alpha"] + 1e-6)  # which earns one warning
    said = [ours["model"], ours["unit"], ours["alpha"], ours["can_signal"], len(ours["warnings"])]
    wanted = [
        settings["model"],
        unit_of(settings),
        settings["alpha"],
        True,
        breaks_alpha,
        True,
    ]
    yield Comparison(f"{label}: settings", wanted, [*said, given == stated(settings)], EXACT)


def commands(cases: Sequence[DesignCase], context: Context) -> Iterator[Comparison]:
    """Each command's JSON against R, and its tables against its JSON."""
    for case in cases:
        words = ["design", *case.command.split()]
        designs = json.loads(outputs.succeeded(*words, "--json").out)["designs"]
        yield Comparison(f"{case.command}: designs", list(case.designs), [d["label"] for d in designs], EXACT)
        for (label, own), ours in zip(case.designs.items(), designs, strict=True):
            yield from figures(f"{case.command} ({label})", settings_of(case, own), ours)
        text = outputs.succeeded(*words).out
        shown = outputs.lines(outputs.terminal_tables(text))
        yield Comparison(f"{case.command}: tables", outputs.lines(tables_of(designs)), shown, EXACT)
        blank = any(
            look[edge] is None
            for one in designs
            for look in one["looks"]
            for edge in _EDGES[tail_of(one["settings"])]
        )
        yield Comparison(f"{case.command}: note on dashes", blank, "A dash marks" in text, EXACT)
        if "optimum" in designs[0]:
            listed = designs[0]["settings"]["spending"]
            yield Comparison(f"{case.command}: the line for a plan", listed, _line_for_a_plan(text), EXACT)


def _line_for_a_plan(text: str) -> list[float]:
    line = text[text.index("spending = [") :]
    return list(tomllib.loads(line[: line.index("]") + 1])["spending"])


def report(command: str) -> tuple[list[Values], printed.Printout, str]:
    """A command's JSON designs, its PDF and its messages."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "new" / "folder" / "design.pdf"
        ran = outputs.succeeded("design", *command.split(), "--json", "--pdf", path)
        return json.loads(ran.out)["designs"], printed.read(path.read_bytes()), ran.err


def read_back(case: DesignCase, words: str) -> Iterator[Comparison]:
    """A command's PDF: some of its `words`, its tables, and each point of its charts."""
    model = case.command.split()[0]
    designs, page, _ = report(case.command)
    yield on_page(f"{model}: title", f"{MODELS[model][0]} sequential design", page.title)
    text = " ".join(
        [
            *(block.text for block in page.all(printed.PrintedText)),
            *(note for table in page.all(printed.PrintedTable) for note in table.notes),
        ]
    )
    yield on_page(f"{model}: words", words, words if words in text else text)
    yield on_page(
        f"{model}: tables", outputs.lines(tables_of(designs)), outputs.lines(outputs.page_tables(page))
    )
    if "optimum" in designs[0]:
        yield on_page(
            f"{model}: the line for a plan", designs[0]["settings"]["spending"], _line_for_a_plan(text)
        )
    power, time, spent = {}, {}, {}
    for label, own in case.designs.items():
        settings = settings_of(case, own)
        risks = _curve(settings)
        theirs = in_r(settings | {"rr": risks}, _SHARES if settings["looks"] == 0 else None)
        power[label] = risks, theirs["performance"]["power"]
        time[label] = risks, theirs["performance"]["time_to_signal"]
        looks = theirs["looks"]
        x, y = (_SHARES * theirs["size"], theirs["spent"]) if looks is None else looks.to_numpy().T[[0, 3]]
        spent[label] = [0, *x], [0, *y]
    unit = unit_of(settings).capitalize()
    for title, axes, series, rules in (
        ("Power", ("Relative risk", "Probability of a signal"), power, ()),
        ("Expected time to signal", ("Relative risk", unit), time, ()),
        ("Alpha spent", (unit, "Cumulative type I error"), spent, [("y", settings["alpha"])]),
    ):
        (plot,) = page.one(printed.PrintedChart, title).plots
        yield from outputs.plotted(f"{model}: {title}", plot, axes, series, rules)


def _curve(settings: Values) -> Any:
    """The relative risks of a chart: 21 from 1 outwards, on each side that is tested."""
    steps, tail = np.linspace(0, 1, 21) ** 1.5, tail_of(settings)
    below = min(settings["rr"]) ** steps[:0:-1] if tail != "upper" else []
    return np.append(below, max(settings["rr"]) ** steps if tail != "lower" else 1.0)


def refusals(refused: Mapping[str, str], context: Context) -> Iterator[Comparison]:
    """Each command ends with the exit code 2 and these words."""
    for command, reason in refused.items():
        ran = outputs.run("design", *command.split())
        yield Comparison(command, [2, reason], [ran.code, reason if reason in ran.err else ran.err], EXACT)
