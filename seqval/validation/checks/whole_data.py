"""A look's data as a whole.

Every study that runs from its files to its pages also sets its account of the rows against R's.
"""

from collections.abc import Iterable
from functools import partial

from seqval.validation.checks._guards import sites
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import Check, Comparison, Context, Evidence, R, Requirement

_SOURCE = "seqval's manual, Checks of the data"
REQUIREMENTS = (
    Requirement(
        "DATA-1",
        "Labels and codings that plainly differ between files, sites or looks are refused, and doubtful ones get a "
        "warning.",
        _SOURCE,
    ),
    Requirement(
        "DATA-2",
        "Files or packets that plainly hold the same people are refused, and those that agree by chance are not. A "
        "repeated identifier follows the plan's rule, and is never stored.",
        _SOURCE,
    ),
    Requirement(
        "DATA-3",
        "The report accounts for every row that was read. The plan's choice of rows, arms, groups, event and units "
        "gives the results of data that were prepared so.",
        _SOURCE,
    ),
    Requirement(
        "DATA-4",
        "Stand-in dates and impossible units are refused. An implausible unit, running totals and a reversed outcome "
        "get a warning.",
        _SOURCE,
    ),
)

DIFFERENCES = ()


def _run(name: str, context: Context) -> Iterable[Comparison]:
    from seqval.validation.end_to_end import comparisons, extract_studies

    return comparisons(getattr(extract_studies, name))


def _to_the_page(check: str, title: str, study: str) -> Check:
    return Check(
        id=check,
        title=title,
        requirements=("DATA-3",),
        evidence=Evidence.R_REFERENCE,
        source="reference/raw_files.R, row_accounts.R and the method's reference, on the synthetic fixtures/extracts",
        run=partial(_run, study),
        needs=R,
        own_definitions=(
            "the order in which rows are left out, and the rounding of other units to whole days",
        ),
    )


CHECKS = (
    check_of("DATA-C1", "Labels and codings", "DATA-1", "data-codings", sites.labels_at_sites),
    check_of("DATA-C2", "The same people twice", "DATA-2", "data-repeats", sites.people_twice),
    check_of("DATA-C3", "Stand-ins, units, totals and outcomes", "DATA-4", "data-values"),
    check_of("DATA-C4", "The rows that a plan keeps", "DATA-3", "data-selection", sites.accounts_of_sites),
    _to_the_page("DATA-C5", "An ADaM file as it is, in two overlapping extracts", "ADAM"),
    _to_the_page(
        "DATA-C6", "A one-time analysis of adults, with follow-up in years and no calendar", "ONE_TIME"
    ),
    _to_the_page("DATA-C7", "Running totals, with a clinic that has no comparators", "TOTALS"),
    _to_the_page("DATA-C8", "Cases with ages in weeks, some of them last seen before their dose", "WEEKS"),
)
