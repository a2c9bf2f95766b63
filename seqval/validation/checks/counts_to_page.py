"""From the file to the page: counts, SCRI, CSSP and GS LRT."""

from functools import partial

from seqval.validation.model import Check, Comparison, Context, Evidence, R, Requirement

_PRINT = "and print in each look's reports the figures that follow from those rows."

REQUIREMENTS = (
    Requirement(
        "CPAGE-1",
        "For the Poisson, binomial and conditional Poisson methods, read untidy files, give each look the rows that "
        f"are due by calendar, size or period, {_PRINT}",
        "Zhao et al. (2012), 2.2 and 2.3; docs/count-methods.md",
    ),
    Requirement(
        "CPAGE-2",
        f"For SCRI, read cases and baselines, give each look the cases whose windows have both ended, {_PRINT}",
        "Li et al. (2015), II; docs/scri.md",
    ),
    Requirement(
        "CPAGE-3",
        f"For CSSP, read people, sites' packets or a table of strata, sum each look's periods and strata, {_PRINT}",
        "Cook et al. (2011), I.B.3.c; docs/cssp.md",
    ),
    Requirement(
        "CPAGE-4",
        f"For GS LRT, match the people whom each look holds, or take the sets whose last member it holds, {_PRINT}",
        "Cook et al. (2011), I.B.3.b; docs/gs-lrt.md",
    ),
)

# For each requirement, the file of reference/ that runs its studies, and each study's title and name.
_STUDIES = {
    ("CPAGE-1", "count_study.R"): {
        "Poisson by calendar, with historical rates by stratum and a shape": "POISSON_RATES",
        "Poisson by size, with given expected counts and spending": "POISSON_EXPECTED",
        "Poisson MaxSPRT by period, with person-time and a delayed start": "POISSON_FLAT",
        "Poisson with a given boundary, and looks with nothing new": "POISSON_STANDSTILL",
        "Binomial by calendar, with varying ratios and a shape": "BINOMIAL_RATIOS",
        "Binomial MaxSPRT by size": "BINOMIAL_FLAT",
        "Binomial by period, spending at the pace of MaxSPRT": "BINOMIAL_PACED",
        "Conditional Poisson up to a person-time": "CONDITIONAL_TIME",
        "Conditional Poisson up to a number of events": "CONDITIONAL_EVENTS",
        "Conditional Poisson with exact inference and a given boundary": "CONDITIONAL_GIVEN",
    },
    ("CPAGE-2", "scri_study.R"): {
        "SCRI-u by calendar, with sites and late cases": "SCRI_U",
        "SCRI-u by size, from a look with too few cases": "SCRI_SIZES",
        "SCRI-f by size, with baselines by age and site": "SCRI_F",
        "SCRI-g with a baseline by season and withdrawn cases": "SCRI_G",
        "SCRI-r with a baseline by age, season and site": "SCRI_R",
        "SCRI-f once, from ages and a table of rates": "SCRI_AGES",
    },
    ("CPAGE-3", "stratified_files.R"): {
        "CSSP with one-time exposure": "CSSP_PEOPLE",
        "CSSP with chronic exposure": "CSSP_CHRONIC",
        "CSSP with one-time exposure, from sites' packets": "CSSP_PEOPLE_PACKETS",
        "CSSP with chronic exposure, from sites' packets": "CSSP_CHRONIC_PACKETS",
        "CSSP from a table of strata": "CSSP_TABLE",
        "CSSP from a table of strata, with given days and sizes": "CSSP_SIZES",
    },
    ("CPAGE-4", "stratified_files.R"): {
        "GS LRT matching 1:1": "LRT_PAIRS",
        "GS LRT matching 1:2, with the two-sample statistic": "LRT_TWO_SAMPLE",
        "GS LRT on sets that came matched": "LRT_SETS",
    },
}


def _run(name: str, context: Context) -> list[Comparison]:
    # Imported here, since reading a PDF needs the extra that comes with R.
    from seqval.validation.end_to_end import comparisons, count_studies, scri_studies, stratified_studies

    return comparisons((vars(count_studies) | vars(scri_studies) | vars(stratified_studies))[name])


_ROWS = [(*group, *study) for group, titled in _STUDIES.items() for study in titled.items()]
# Last, so that the other checks keep their numbers.
_ROWS += [
    ("CPAGE-1", "count_study.R", "Poisson scaled to the share of events reported", "POISSON_REPORTED"),
    ("CPAGE-4", "stratified_files.R", "GS LRT matching within periods of entry", "LRT_PERIODS"),
]
CHECKS = tuple(
    Check(
        id=f"CPAGE-C{number}",
        title=title,
        requirements=(requirement,),
        evidence=Evidence.R_REFERENCE,
        source=f"reference/{source}, on the synthetic files of fixtures/untidy_counts and raw_cohort",
        run=partial(_run, study),
        needs=R,
        own_definitions=(
            "the rules for reading files",
            "the wording, rounding and masking of reports",
            "which rows a look holds, and how revised data enter",
        ),
    )
    for number, (requirement, source, title, study) in enumerate(_ROWS, 1)
)
DIFFERENCES = ()
