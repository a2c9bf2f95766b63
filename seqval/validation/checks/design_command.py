"""What `seqval design` prints and writes."""

import json
import math
from collections.abc import Callable, Iterator
from functools import partial

from scipy import stats

from seqval import design
from seqval.validation import printed
from seqval.validation.checks import _outputs as outputs
from seqval.validation.checks._design_cases import GIVEN_SIZE, REFUSED, SIZES, DesignCase
from seqval.validation.checks._design_outputs import (
    SOLVED,
    commands,
    figures,
    in_r,
    read_back,
    refusals,
    report,
)
from seqval.validation.checks._design_tables import MODELS, settings_of, tables_of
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
)


def _pdfs(context: Context) -> Iterator[Comparison]:
    for case, *_ in GIVEN_SIZE.values():
        yield from read_back(case, "A one-sided test of no excess risk against a relative risk above 1.")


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
        yield Comparison(f"{command}: error and critical value", [error, value], found, SOLVED)
        said = [ran.err.startswith("Warning: ") and words.format(error) in ran.err, ours["can_signal"]]
        yield Comparison(f"{command}: warns, and can signal", [True, error > 0], said, EXACT)
    designs, page, messages = report("binomial --events 3 --events 9 --rr 2")
    (warning,) = designs[0]["warnings"]
    boxes = [[box.title, box.text] for box in page.all(printed.PrintedCallout)]
    yield on_page("the warning of one design of two", [["Warning: events 3", warning]], boxes)
    yield Comparison("The same, printed", f"Warning (events 3): {warning}", messages.splitlines()[0], EXACT)
    yield on_page("their tables", outputs.lines(tables_of(designs)), outputs.lines(outputs.page_tables(page)))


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
        yield from figures(case.command, settings, made.to_dict(settings["rr"]))
        ours = [made.alpha_spent(share * made.size) for share in shares]
        yield Comparison(f"{case.command}: alpha spent", in_r(settings, shares)["spent"], ours, SOLVED)
    one = design.lan_demets([1])
    drift = stats.norm.ppf(0.95) + stats.norm.ppf(0.8)
    yield Comparison("One look: drift for a power", drift, one.drift_for(0.8), SOLVED)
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
        "a Poisson design with groups, error spending or a delayed start.",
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
        f"{MODELS[model][0]} designs": ("SIZE-1", partial(commands, cases))
        for model, cases in GIVEN_SIZE.items()
    },
    "Sample sizes of the four models": ("SIZE-2", partial(commands, SIZES)),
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
        run=partial(refusals, REFUSED),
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
        ours="With groups, error spending or a delayed start, power is a saw-tooth in the size. seqval gives a size "
        "at which it reaches the target, and a smaller one may reach it too.",
        measure=_saw_tooth,
    ),
)
