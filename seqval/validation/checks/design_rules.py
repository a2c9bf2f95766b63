"""Designs under a protocol's own rules: lists of alpha, thresholds, two sides and optimal spending."""

from collections.abc import Callable, Iterator
from functools import partial

from seqval.validation.checks import _design_outputs as outputs
from seqval.validation.checks import _design_rule_cases as cases
from seqval.validation.checks import _design_rule_peers as peers
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import Check, Comparison, Context, Evidence, Needs, R, Requirement, Risk


def _pdfs(context: Context) -> Iterator[Comparison]:
    for case, words in cases.ON_PAGE:
        yield from outputs.read_back(case, words)


_DEFINITIONS = "The definitions in docs/design.md, which follow the R packages Sequential, rpact and ldbounds"
REQUIREMENTS = tuple(
    Requirement(f"PROT-{number}", text, _DEFINITIONS, Risk.MEDIUM)
    for number, text in enumerate(
        (
            "A design takes a list of cumulative alpha, thresholds, a p-value threshold or a ratio z for each look, "
            "and reports its exact type I error, power and times.",
            "A two-sided or lower-tailed design stops at either boundary, and each side spends its own alpha.",
            "Conditional and continuous Poisson designs spend alpha as their function allows. Optimal binomial "
            "spending has the least expected time to signal, and is reported beside what plain count boundaries give.",
            "A sample size under any of these rules has the target power.",
            "Rules that contradict each other are refused, and thresholds that break alpha get a warning.",
        ),
        1,
    )
)

_IN_R: dict[str, tuple[str, Callable[[Context], Iterator[Comparison]]]] = {
    "Lists of alpha, thresholds and ratios": (
        "PROT-1",
        partial(outputs.commands, cases.LISTS_AND_THRESHOLDS),
    ),
    "Two-sided and lower-tailed designs": ("PROT-2", partial(outputs.commands, cases.SIDES)),
    "Conditional, continuous and optimal spending": (
        "PROT-1 PROT-3",
        partial(outputs.commands, cases.SPENDING),
    ),
    "Sample sizes under these rules": ("PROT-4", partial(outputs.commands, cases.SIZES)),
    "Their tables and charts in the PDF": ("PROT-1 PROT-2 PROT-3", _pdfs),
}
CHECKS = (
    *(
        Check(
            id=f"PROT-C{number}",
            title=title,
            requirements=tuple(requirements.split()),
            evidence=Evidence.R_REFERENCE,
            source="reference/design_rules.R",
            run=run,
            needs=R,
        )
        for number, (title, (requirements, run)) in enumerate(_IN_R.items(), 1)
    ),
    Check(
        id="PROT-C6",
        title="Lists, thresholds, two sides and continuous spending against Sequential",
        requirements=("PROT-1", "PROT-2", "PROT-3"),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source="Sequential 4.5.1, in fixtures/peer-values",
        run=peers.where_right,
    ),
    Check(
        id="PROT-C7",
        title="Rules that Sequential has wrong",
        requirements=("PROT-1", "PROT-2", "PROT-3"),
        evidence=Evidence.EXACT,
        source="A separate SciPy calculation: the check_ columns of fixtures/peer-values",
        run=peers.where_wrong,
    ),
    Check(
        id="PROT-C8",
        title="Two-sided normal boundaries against recorded ldbounds",
        requirements=("PROT-2",),
        evidence=Evidence.R_PACKAGE_RECORDED,
        source="ldbounds 2.0.2, in fixtures/peer-values",
        run=peers.against_ldbounds,
    ),
    Check(
        id="PROT-C9",
        title="Two-sided normal boundaries and lists of alpha against the installed rpact",
        requirements=("PROT-1", "PROT-2"),
        evidence=Evidence.R_PACKAGE,
        source="The R package rpact",
        run=peers.against_rpact,
        needs=Needs(packages=("rpact",)),
    ),
    Check(
        id="PROT-C10",
        title="Options that are refused",
        requirements=("PROT-5",),
        evidence=Evidence.OWN_DEFINITION,
        source="docs/design.md",
        run=partial(outputs.refusals, cases.REFUSED),
    ),
    check_of("PROT-C11", "Refusals and warnings of the functions", "PROT-5", "rules-designs"),
)

DIFFERENCES = peers.DIFFERENCES
