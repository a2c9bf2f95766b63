"""From the file to the page: a report with many confounders."""

from collections.abc import Iterable

from seqval.validation.model import Check, Comparison, Context, Evidence, R, Requirement

REQUIREMENTS = (
    Requirement(
        "MANY-1",
        "An abridged report shows the worst-balanced confounders first, with their standardised differences, and its "
        "appendix holds every confounder and the warnings and revisions that its body leaves out.",
        "Austin 2009; docs/report.md",
    ),
)

DIFFERENCES = ()


def _run(context: Context) -> Iterable[Comparison]:
    from seqval.validation.end_to_end import comparisons
    from seqval.validation.end_to_end.abridged_study import ABRIDGED

    return comparisons(ABRIDGED)


CHECKS = (
    Check(
        id="MANY-C1",
        title="A weighted risk difference with ten confounders, of which the report's body shows four",
        requirements=("MANY-1",),
        evidence=Evidence.R_REFERENCE,
        source="reference/confounders.R and cohort_looks.R on the synthetic files of fixtures/many_confounders",
        run=_run,
        needs=R,
        own_definitions=("the order of the confounders, and what the body of an abridged report keeps",),
    ),
)
