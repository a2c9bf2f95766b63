"""What `seqval design` prints and writes."""

import json
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from seqval import design
from seqval.validation import bridge, printed
from seqval.validation.checks import _outputs as outputs
from seqval.validation.checks._design_cases import GIVEN_SIZE, REFUSED, SIZES, DesignCase
from seqval.validation.checks._design_tables import MODELS, Values, settings_of, stated, tables_of, unit_of
from seqval.validation.checks._outputs import on_page
from seqval.validation.model import (
    EXACT,
    ROUNDING,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    R,
    Requirement,
    Risk,
    Tolerance,
)

_SOLVED = Tolerance(
    "solved design",
    "Each side finds roots and integrals numerically, and a size to within 2e-7 of itself.",
    absolute=1e-8,
    relative=3e-7,
)
_SHARES = (np.arange(1, 41) / 40) ** 2


def _in_r(settings: Values, shares: Any = None) -> Any:
    return bridge.reference("designs.R").call("design_figures", settings, shares)


def _figures(label: str, settings: Values, ours: Values) -> Iterator[Comparison]:
    theirs, names = _in_r(settings), ("size", "critical_value", "attained_alpha")
    expected, observed = [theirs[name] for name in names], [ours[name] for name in names]
    for part in ("looks", "performance"):
        rows = [] if theirs[part] is None else theirs[part].to_dict("records")
        expected += [len(rows), *(value for row in rows for value in row.values())]
        observed += [
            len(ours[part]),
            *(one[key] for row, one in zip(rows, ours[part], strict=False) for key in row),
        ]
    yield Comparison(f"{label}: size, boundaries, alpha, power and times", expected, observed, _SOLVED)
    given = {name: value for name, value in ours["settings"].items() if value is not None}
    said = [ours["model"], ours["unit"], ours["alpha"], ours["can_signal"], len(ours["warnings"])]
    wanted = [settings["model"], unit_of(settings), settings["alpha"], True, 0, True]
    yield Comparison(f"{label}: settings", wanted, [*said, given == stated(settings)], EXACT)


def _commands(cases: Sequence[DesignCase], context: Context) -> Iterator[Comparison]:
    for case in cases:
        words = ["design", *case.command.split()]
        designs = json.loads(outputs.succeeded(*words, "--json").out)["designs"]
        yield Comparison(f"{case.command}: designs", list(case.designs), [d["label"] for d in designs], EXACT)
        for (label, own), ours in zip(case.designs.items(), designs, strict=True):
            yield from _figures(f"{case.command} ({label})", settings_of(case, own), ours)
        text = outputs.succeeded(*words).out
        shown = outputs.lines(outputs.terminal_tables(text))
        yield Comparison(f"{case.command}: tables", outputs.lines(tables_of(designs)), shown, EXACT)
        blank = any(look["boundary"] is None for one in designs for look in one["looks"])
        yield Comparison(f"{case.command}: note on dashes", blank, "A dash marks" in text, EXACT)


def _report(command: str) -> tuple[list[Values], printed.Printout, str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "new" / "folder" / "design.pdf"
        ran = outputs.succeeded("design", *command.split(), "--json", "--pdf", path)
        return json.loads(ran.out)["designs"], printed.read(path.read_bytes()), ran.err


def _pdfs(context: Context) -> Iterator[Comparison]:
    for model, (case, *_) in GIVEN_SIZE.items():
        designs, page, _ = _report(case.command)
        yield on_page(f"{model}: title", f"{MODELS[model][0]} sequential design", page.title)
        yield on_page(
            f"{model}: tables", outputs.lines(tables_of(designs)), outputs.lines(outputs.page_tables(page))
        )
        power, time, spent = {}, {}, {}
        for label, own in case.designs.items():
            settings = settings_of(case, own)
            risks = max(settings["rr"]) ** (np.linspace(0, 1, 21) ** 1.5)
            theirs = _in_r(settings | {"rr": risks}, _SHARES if settings["looks"] == 0 else None)
            power[label] = risks, theirs["performance"]["power"]
            time[label] = risks, theirs["performance"]["time_to_signal"]
            looks = theirs["looks"]
            x, y = (
                (_SHARES * theirs["size"], theirs["spent"]) if looks is None else looks.to_numpy().T[[0, 3]]
            )
            spent[label] = [0, *x], [0, *y]
        unit = unit_of(settings).capitalize()
        for title, axes, series, rules in (
            ("Power", ("Relative risk", "Probability of a signal"), power, ()),
            ("Expected time to signal", ("Relative risk", unit), time, ()),
            ("Alpha spent", (unit, "Cumulative type I error"), spent, [("y", settings["alpha"])]),
        ):
            (plot,) = page.one(printed.PrintedChart, title).plots
            yield from outputs.plotted(f"{model}: {title}", plot, axes, series, rules)


def _warnings(context: Context) -> Iterator[Comparison]:
    """Each design's type I error has a closed form."""
    few, never = (
        "So few results can signal that the type I error is only {:.3g},",
        "This design can never signal",
    )
    rare, history = stats.poisson.sf(4, 1), "conditional-poisson --historical-events 10"
    conditional = stats.nbinom.sf(4, 11, 1 / 1.1), 5 * math.log(5 / 15 * 11) + 10 * math.log(10 / 15 * 1.1)
    for command, error, value, words in (
        ("poisson --expected 1 --min-events 5", rare, 5 * math.log(5) - 4, few),
        ("poisson --expected 1 --min-events 5 --looks 2", rare, 5 * math.log(5) - 4, few),
        (f"{history} --person-time 0.1 --min-events 5", *conditional, few),
        (f"{history} --person-time 0.1 --min-events 5 --looks 2", *conditional, few),
        ("binomial --events 4 --critical-value 2.5", 1 / 16, 2.5, "error is {:.6g}, above alpha = 0.05."),
        ("binomial --events 3", 0, None, f"{never}: even the most extreme"),
        (
            "binomial --events 5 --min-events 6",
            0,
            None,
            f"{never}: it asks for 6 cases, but ends at 5 events.",
        ),
        (f"{history} --events 3 --min-events 4", 0, None, f"{never}: no look both"),
    ):
        ran = outputs.succeeded("design", *command.split(), "--json")
        (ours,) = json.loads(ran.out)["designs"]
        found = [ours["attained_alpha"], value and ours["critical_value"]]
        yield Comparison(f"{command}: error and critical value", [error, value], found, _SOLVED)
        said = [ran.err.startswith("Warning: ") and words.format(error) in ran.err, ours["can_signal"]]
        yield Comparison(f"{command}: warns, and can signal", [True, error > 0], said, EXACT)
    designs, page, messages = _report("binomial --events 3 --events 9 --rr 2")
    (warning,) = designs[0]["warnings"]
    boxes = [[box.title, box.text] for box in page.all(printed.PrintedCallout)]
    yield on_page("the warning of one design of two", [["Warning: events 3", warning]], boxes)
    yield Comparison("The same, printed", f"Warning (events 3): {warning}", messages.splitlines()[0], EXACT)
    yield on_page("their tables", outputs.lines(tables_of(designs)), outputs.lines(outputs.page_tables(page)))


def _refusals(context: Context) -> Iterator[Comparison]:
    for command, reason in REFUSED.items():
        ran = outputs.run("design", *command.split())
        yield Comparison(command, [2, reason], [ran.code, reason if reason in ran.err else ran.err], EXACT)


def _functions(context: Context) -> Iterator[Comparison]:
    """The defaults of the functions, which the commands never leave to them."""
    for made, case in (
        (design.poisson_sample_size(4), DesignCase("poisson --power 0.9 --rr 4", within=(1, 5))),
        (design.binomial_sample_size(9), DesignCase("binomial --power 0.9 --rr 9", within=(10, 30))),
        (
            design.conditional_sample_size(30, 5),
            DesignCase("conditional-poisson --historical-events 30 --power 0.9 --rr 5", within=(4, 20)),
        ),
        (design.normal_sample_size([0.5, 1], 1.2), DesignCase("normal --looks 2 --power 0.9 --rr 1.2")),
        (
            design.normal_unifying([0.5, 1], events=60),
            DesignCase("normal --looks 2 --shape pocock --events 60"),
        ),
    ):
        settings, shares = settings_of(case, {}), [0.25, 0.5, 1]
        yield from _figures(case.command, settings, made.to_dict(settings["rr"]))
        ours = [made.alpha_spent(share * made.size) for share in shares]
        yield Comparison(f"{case.command}: alpha spent", _in_r(settings, shares)["spent"], ours, _SOLVED)
    one = design.lan_demets([1])
    drift = stats.norm.ppf(0.95) + stats.norm.ppf(0.8)
    yield Comparison("One look: drift for a power", drift, one.drift_for(0.8), _SOLVED)
    yield Comparison("One look: power at that drift", 0.8, one.at_drift(drift).power, ROUNDING)


_SOURCES = "Kulldorff et al. (2011); Li and Kulldorff (2010); Lan and DeMets (1983)"
REQUIREMENTS = (
    Requirement(
        "SIZE-1",
        "For each model and each design compared, seqval design gives the boundaries, alpha spent, power, time to "
        "signal and length of surveillance that the options define, in its JSON, its tables and its PDF.",
        _SOURCES,
        risk=Risk.MEDIUM,
    ),
    Requirement(
        "SIZE-2",
        "A sample size has the power at the given z, alpha and looks. It is the least that does, unless it is that of "
        "a Poisson design with groups or a delayed start.",
        _SOURCES,
        risk=Risk.MEDIUM,
    ),
    Requirement(
        "SIZE-3",
        "A design that cannot signal, breaks alpha or cannot use it gets a warning. Impossible options are refused.",
        "seqval's own requirement",
        risk=Risk.MEDIUM,
    ),
)

_IN_R: dict[str, tuple[str, Callable[[Context], Iterator[Comparison]]]] = {
    **{
        f"{MODELS[model][0]} designs": ("SIZE-1", partial(_commands, cases))
        for model, cases in GIVEN_SIZE.items()
    },
    "Sample sizes of the four models": ("SIZE-2", partial(_commands, SIZES)),
    "The functions with their defaults": ("SIZE-2", _functions),
    "The tables and charts of the PDF": ("SIZE-1", _pdfs),
}
CHECKS = (
    *(
        Check(
            id=f"SIZE-C{number}",
            title=title,
            requirements=(requirement,),
            evidence=Evidence.R_REFERENCE,
            source="reference/designs.R",
            run=run,
            needs=R,
        )
        for number, (title, (requirement, run)) in enumerate(_IN_R.items(), 1)
    ),
    Check(
        id="SIZE-C8",
        title="Designs that get a warning",
        requirements=("SIZE-3",),
        evidence=Evidence.EXACT,
        source="SciPy's Poisson and negative binomial tails",
        run=_warnings,
        own_definitions=("when a design gets a warning",),
    ),
    Check(
        id="SIZE-C9",
        title="Options that are refused",
        requirements=("SIZE-3",),
        evidence=Evidence.OWN_DEFINITION,
        source="docs/design.md",
        run=_refusals,
    ),
)


def _saw_tooth(context: Context) -> str:
    found, least = design.poisson_sample_size(4, 0.85, looks=1).size, stats.gamma.ppf(0.85, 5) / 4
    return (
        f"For one look and a power of 0.85 at a relative risk of 4, seqval gives {found:.3f} expected events. A test "
        f"of 5 or more events has that power at {least:.3f}, with a type I error of {stats.poisson.sf(4, least):.3f}."
    )


DIFFERENCES = (
    KnownDifference(
        id="SIZE-D1",
        title="A grouped Poisson sample size need not be the least",
        source="The definition of a sample size",
        theirs="It is the least size that has the power.",
        ours="With groups or a delayed start, power is a saw-tooth in the size. seqval gives a size at which it "
        "reaches the target, and a smaller one may reach it too.",
        measure=_saw_tooth,
    ),
)
