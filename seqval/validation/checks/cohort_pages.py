"""From the file to the page: GS GEE, GS IPTW, GS LD, and the propensity adjustment."""

from collections.abc import Iterable

from seqval.validation import propensity
from seqval.validation.model import Check, Comparison, Context, Evidence, R, Requirement

REQUIREMENTS = (
    Requirement(
        "PAGE-1",
        "Each look holds exactly the people who are due by its day, from dated and untidy files, and lists the counts "
        "that a later extract revises.",
        "docs/files.md and docs/study.md",
    ),
    Requirement(
        "PAGE-2",
        "Every number, label and plotted point of a look's report, its JSON and the commands' output is the one that "
        "the raw files give, and the report holds no other.",
        "Cook et al. 2013, Tables 1 to 11 and Figures 2 to 5; docs/report.md",
    ),
    Requirement(
        "PAGE-3",
        "A site's packet holds that site's figures, its PDF shows them, and the centre gets the pooled data's result.",
        "Cook et al. 2013, VI.A; docs/distributed.md",
    ),
    Requirement(
        "PAGE-4",
        "The releasable report gives counts only as ranges, and withholds what its rules withhold.",
        "docs/distributed.md",
    ),
    Requirement(
        "PAGE-5",
        "The bootstrap interval runs from the 2.5th to the 97.5th percentile of resamples within site.",
        "Cook et al. 2012, IV.B.2",
    ),
    Requirement(
        "PAGE-6",
        "The first page carries each warning of imbalance or of far values that the raw files call for, and no other.",
        "docs/propensity.md, Warnings of bias",
    ),
)

DIFFERENCES = ()

# Each study of end_to_end/cohort_studies.py, its title, and the requirements that it meets beyond the first two.
_STUDIES = {
    "GEE_ONE_TIME": ("GS GEE with a revised extract, to a signal", ("PAGE-4",)),
    "GEE_CHRONIC": ("GS GEE from packets: chronic exposure and the marginal null, to the end", ("PAGE-3",)),
    "IPTW_BY_SITE": ("GS IPTW by site from packets, with the bootstrap", ("PAGE-3", "PAGE-4", "PAGE-5")),
    "IPTW_POOLED": ("GS IPTW pooled: trimming, restriction, bins and error spending", ("PAGE-5",)),
    "IPTW_MARGINAL": ("GS IPTW on grouped rows with ambiguous dates, and a site with one arm", ()),
    "LD_WALD": ("GS LD from packets, with a look that makes no test", ("PAGE-3",)),
    "LD_IPTW": ("GS LD on the IPTW statistic, to an over-run", ("PAGE-4",)),
    "LD_ONE_LOOK": ("GS LD as a one-time analysis with an unbounded ratio", ("PAGE-4",)),
    "LD_BIASED": ("GS LD with a published model, on files that call for warnings of bias", ("PAGE-6",)),
}
# The same for end_to_end/propensity_studies.py.
_BY_PROPENSITY = {
    "GEE_SHAPE": ("GS GEE by propensity, with a continuous confounder and a shape", ()),
    "GEE_FOLLOW_UP": ("GS GEE by propensity, with follow-up", ()),
    "IPTW_SITES": ("GS IPTW by propensity, by site from packets", ("PAGE-3",)),
    "LD_SCORE": ("GS LD by propensity, with named products, products that join, and far values", ("PAGE-6",)),
    "CSSP_FOLLOW_UP": ("CSSP by propensity, with follow-up and a continuous confounder", ()),
    "GEE_SITES": ("GS GEE with a propensity model at each site, from packets", ("PAGE-3",)),
}


def _check(number: int, study: str, title: str, requirements: tuple[str, ...]) -> Check:
    def run(context: Context) -> Iterable[Comparison]:
        from seqval.validation.end_to_end import cohort_studies, comparisons, propensity_studies

        return comparisons(getattr(cohort_studies if published else propensity_studies, study))

    published = study in _STUDIES
    reference = "reference/cohort_looks.R" if published else f"{propensity.SOURCE},"

    return Check(
        id=f"PAGE-C{number}",
        title=title,
        requirements=("PAGE-1", "PAGE-2", *requirements),
        evidence=Evidence.R_REFERENCE if published else Evidence.OWN_DEFINITION,
        source=f"{reference} on the synthetic files of fixtures/raw_cohort, with seqval's random draws",
        run=run,
        needs=R,
        own_definitions=(
            "the rules for reading files",
            "the wording, rounding and masking of reports",
            "the rules that the methods' R references mark as seqval's own",
            *(() if published else propensity.OWN),
        ),
    )


CHECKS = tuple(
    _check(number, study, *about)
    for number, (study, about) in enumerate((_STUDIES | _BY_PROPENSITY).items(), 1)
)
