"""The studies under the propensity adjustment that are run on the files of fixtures/raw_cohort."""

from seqval.validation.end_to_end import cohort_wording
from seqval.validation.end_to_end import propensity_wording as words
from seqval.validation.end_to_end.cohort_studies import PEOPLE, THREE_SITES
from seqval.validation.end_to_end.cohorts import BIASED, FIRST, LATER, SITES
from seqval.validation.end_to_end.model import RawStudy
from seqval.validation.end_to_end.propensity_looks import expected_looks

_PLAN = THREE_SITES.format("format = 2\n{}")
_GROUPS = words.model("sex, age_group and a spline in the week of entry")
_WITH_BMI = words.model("sex, age_group and splines in bmi and the week of entry")
_POCOCK = "Error spending, Pocock"

GEE_SHAPE = RawStudy(
    plan=_PLAN.format(
        """method = "gs-gee"
        columns.outcome = "seizure"
        columns.continuous = ["bmi"]
        looks.days = [130, 250, 370]
        looks.max_n = 650
        looks.outcome_window = 10
        boundary = {permutations = 199, shape = "obrien-fleming"}"""
    ),
    extracts=(FIRST, LATER),
    wording=words.ratio(
        "GS GEE",
        "odds ratio",
        _WITH_BMI | words.drawn("Unifying family (O'Brien-Fleming), averaged over projected futures", 5),
    ),
    expect=expected_looks,
)

GEE_FOLLOW_UP = RawStudy(
    plan=_PLAN.format(
        """method = "gs-gee"
        seed = 7
        columns.outcome = "rash"
        columns.follow_up = "days_followed"
        looks.days = [295, 415]
        looks.lag = 45
        looks.max_n = 750
        boundary.permutations = 199"""
    ),
    extracts=(LATER,),
    wording=words.ratio("GS GEE", "rate ratio", _GROUPS | words.CHRONIC | words.drawn(_POCOCK, 5)),
    expect=expected_looks,
)

IPTW_SITES = RawStudy(
    plan=_PLAN.format(
        """method = "gs-iptw"
        columns.outcome = "rash"
        columns.continuous = ["bmi"]
        looks.days = [150, 390]
        looks.max_n = 520
        boundary.permutations = 199"""
    ),
    extracts=(FIRST[:2], LATER[:2]),
    route="packets",
    sites=SITES[:2],
    wording=words.difference(
        _WITH_BMI
        | {"Estimator": cohort_wording.BY_SITE, "Sites weighted by": "Size"}
        | words.drawn(_POCOCK, 1)
    ),
    expect=expected_looks,
)

LD_SCORE = RawStudy(
    plan=_PLAN.format(
        """method = "gs-ld"
        columns.outcome = "rash"
        columns.continuous = ["bmi"]
        looks.days = [200, 390]
        looks.max_n = 600
        model.interactions = [["sex", "bmi"]]"""
    ),
    extracts=(BIASED, BIASED),
    route="through",
    wording=words.ratio(
        "GS LD",
        "odds ratio",
        _WITH_BMI
        | {
            "Boundary": "Lan-DeMets, with Pocock error spending",
            "Information": f"{PEOPLE}. The correlation between looks follows the score's variance where that "
            "grows faster",
            "Events needed for a test": "5",
        },
    ),
    expect=expected_looks,
    biased=("lie far outside",),
)

CSSP_FOLLOW_UP = RawStudy(
    plan=_PLAN.format(
        """method = "cssp"
        labels = {exposed = "Combined vaccine", comparator = "Separate vaccines"}
        columns.outcome = "rash"
        columns.continuous = ["bmi"]
        columns.follow_up = "days_followed"
        looks.days = [150, 300]
        looks.max_n = 600"""
    ),
    extracts=(FIRST, LATER),
    wording=words.chronic_cssp(
        _WITH_BMI
        | words.CHRONIC
        | {
            "Boundary": "Pocock error spending, exact; alpha that a look cannot use is carried forward",
            "Exposed events needed for a signal": "1",
        }
    ),
    expect=expected_looks,
)

GEE_SITES = RawStudy(
    plan=_PLAN.format(
        """method = "gs-gee"
        columns.outcome = "seizure"
        columns.continuous = ["bmi"]
        looks.days = [390]
        model.propensity = "by-site"
        boundary.permutations = 199"""
    ),
    extracts=(LATER[:2],),
    route="packets",
    sites=SITES[:2],
    wording=words.ratio("GS GEE", "risk ratio", _WITH_BMI | words.BY_SITE | words.drawn(_POCOCK, 5)),
    expect=expected_looks,
)
