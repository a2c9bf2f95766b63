"""The studies of GS GEE, GS IPTW and GS LD that are run on the files of fixtures/raw_cohort."""

from seqval.validation.end_to_end.cohort_looks import expected_looks
from seqval.validation.end_to_end.cohort_wording import BY_SITE, POOLED, difference, regression
from seqval.validation.end_to_end.cohorts import BIASED, FIRST, GROUPED, LATER, SITES
from seqval.validation.end_to_end.model import RawStudy

_PLAN = """
title = "Combined against separate vaccines (synthetic)"
{}
columns.entry = "given_on"
columns.exposure = "vaccine"
columns.exposed_value = "Combined"
columns.site = "site"
columns.confounders = ["sex", "age_group"]
"""
THREE_SITES = _PLAN + 'looks.start = 2021-03-15\ndata.missing = "drop"\n'
# The year starts the study, so that a date read month-first would still be in it.
_ONE_FILE = f"""{_PLAN}
looks.start = 2021-01-01
columns.count = "people"
data.missing = "level"
data.missing_markers = ["unknown"]
data.date_order = "dmy"
"""

_STRATA = "Conditional: exposure is permuted within entry look, site and confounder stratum"
PEOPLE = "People so far, as a share of the planned size"

GEE_ONE_TIME = RawStudy(
    plan=THREE_SITES.format(
        """method = "gs-gee"
        labels = {exposed = "Combined vaccine", comparator = "Separate vaccines", outcome = "febrile seizure"}
        columns.outcome = "seizure"
        looks.days = [130, 250, 370]
        looks.max_n = 650
        looks.outcome_window = 10
        boundary.permutations = 199
        boundary.shape = "obrien-fleming"
        sharing.mask = 10"""
    ),
    extracts=(FIRST, LATER),
    wording=regression(
        "GS GEE",
        "sex, age_group and site",
        {
            "Adjusted for look": "No",
            "Boundary": "Unifying family (O'Brien-Fleming), from 199 permutations",
            "Null distribution": _STRATA,
            "Events needed for a test": "5",
        },
    ),
    expect=expected_looks,
)

GEE_CHRONIC = RawStudy(
    plan=THREE_SITES.format(
        """method = "gs-gee"
        seed = 7
        columns.outcome = "rash"
        columns.continuous = ["bmi"]
        columns.follow_up = "days_followed"
        looks.days = [175, 295, 415]
        looks.lag = 45
        looks.sizes = [250, 520, 750]
        looks.max_n = 750
        model.adjust_for_look = true
        boundary.permutations = 199
        boundary.null = "marginal"
        sharing.rows = true"""
    ),
    extracts=(FIRST, LATER, LATER),
    route="packets",
    sites=SITES,
    wording=regression(
        "GS GEE",
        "sex, age_group, bmi, site and an indicator for each look",
        {
            "Adjusted for look": "Yes",
            "Boundary": "Unifying family (Pocock), from 199 permutations",
            "Null distribution": "Marginal, as published: exposure is permuted within entry look",
            "Events needed for a test": "5",
        },
        chronic=True,
    ),
    expect=expected_looks,
)

IPTW_BY_SITE = RawStudy(
    plan=THREE_SITES.format(
        """method = "gs-iptw"
        labels = {exposed = "Combined vaccine", comparator = "Separate vaccines", outcome = "febrile seizure"}
        columns.outcome = "seizure"
        looks.days = [170, 400]
        looks.lag = 30
        looks.max_n = 650
        looks.outcome_window = 10
        boundary.permutations = 199
        boundary.shape = 0.25
        iptw.bootstrap = 100
        sharing.mask = 5"""
    ),
    extracts=(FIRST, LATER),
    route="packets",
    sites=SITES,
    wording=difference(
        "GS IPTW: stratified risk difference",
        "sex, age_group and an indicator for each look, within each site",
        "percentiles of 100 bootstrap resamples",
        {
            "Estimator": BY_SITE,
            "Sites weighted by": "Size",
            "Boundary": "Unifying family (omega = 0.25), from 199 permutations",
            "Null distribution": _STRATA,
            "Events needed for a test": "1",
        },
    ),
    expect=expected_looks,
)

IPTW_POOLED = RawStudy(
    plan=THREE_SITES.format(
        """method = "gs-iptw"
        alpha = 0.1
        columns.outcome = "rash"
        columns.continuous = ["bmi"]
        looks.days = [200, 370]
        looks.max_n = 700
        boundary = {permutations = 199, spending = "power", rho = 2, bins = 6}
        iptw = {estimator = "pooled", trim = 3.5, restrict = [0.22, 0.7], bootstrap = 100}"""
    ),
    extracts=(LATER, LATER),
    route="through",
    wording=difference(
        "GS IPTW: risk difference",
        "sex, age_group, bmi and an indicator for each look, with site",
        "percentiles of 100 bootstrap resamples",
        {
            "Estimator": POOLED,
            "Weights trimmed at": "3.5",
            "Propensity scores kept": "0.22 to 0.7",
            "Boundary": "Error spending, power (rho = 2), from 199 permutations",
            "Null distribution": "Conditional: exposure is permuted within entry look, site and up to 6 bins of the "
            "propensity score",
            "Events needed for a test": "1",
        },
    ),
    expect=expected_looks,
)

IPTW_MARGINAL = RawStudy(
    plan=_ONE_FILE.format(
        """method = "gs-iptw"
        format = 2
        columns.outcome = "rash"
        looks.days = [193, 313]
        looks.max_n = 1600
        boundary = {permutations = 199, null = "marginal", spending = "pocock"}
        iptw.site_weights = "inverse-variance"
        """
    ),
    extracts=(GROUPED, GROUPED),
    wording=difference(
        "GS IPTW: stratified risk difference",
        "sex, age_group and an indicator for each look, within each site",
        "Wald's",
        {
            "Estimator": BY_SITE,
            "Sites weighted by": "Inverse variance",
            "Boundary": "Error spending, Pocock, from 199 permutations",
            "Null distribution": "Marginal, as published: exposure is permuted within entry look and site",
            "Events needed for a test": "1",
            "Propensity in a permutation": "The exposed share of the site's people so far",
        },
    ),
    expect=expected_looks,
)

LD_WALD = RawStudy(
    plan=THREE_SITES.format(
        """method = "gs-ld"
        columns.outcome = "seizure"
        looks.days = [100, 220, 370]
        looks.max_n = 700
        boundary = {spending = "obrien-fleming", min_events = 40}"""
    ),
    extracts=(FIRST, LATER),
    route="packets",
    sites=SITES,
    wording=regression(
        "GS LD",
        "sex, age_group and site",
        {
            "Adjusted for look": "No",
            "Boundary": "Lan-DeMets, with O'Brien-Fleming error spending",
            "Information": PEOPLE,
            "Events needed for a test": "40",
        },
    ),
    expect=expected_looks,
)

LD_IPTW = RawStudy(
    plan=THREE_SITES.format(
        """method = "gs-ld"
        alpha = 0.025
        columns.outcome = "rash"
        looks.days = [160, 280, 400]
        looks.lag = 20
        looks.max_n = 700
        model.statistic = "iptw"
        sharing.mask = 20"""
    ),
    extracts=(LATER, LATER, LATER),
    route="through",
    wording=difference(
        "GS LD: weighted risk difference",
        "sex, age_group and an indicator for each look, within each site",
        "Wald's",
        {
            "Estimator": BY_SITE,
            "Sites weighted by": "Size",
            "Boundary": "Lan-DeMets, with Pocock error spending",
            "Information": PEOPLE,
            "Events needed for a test": "5",
        },
    ),
    expect=expected_looks,
)

LD_ONE_LOOK = RawStudy(
    plan=_ONE_FILE.format(
        """method = "gs-ld"
        columns.outcome = "anaphylaxis"
        looks.days = [133]
        sharing.mask = 10"""
    ),
    extracts=(GROUPED,),
    wording=regression(
        "GS LD",
        "sex, age_group and site",
        {
            "Adjusted for look": "No",
            "Boundary": "Lan-DeMets, with Pocock error spending",
            "Information": PEOPLE,
            "Events needed for a test": "5",
        },
    ),
    expect=expected_looks,
)

LD_BIASED = RawStudy(
    plan=THREE_SITES.format(
        """method = "gs-ld"
        columns.outcome = "rash"
        columns.continuous = ["bmi"]
        looks.days = [390]"""
    ),
    extracts=(BIASED,),
    wording=regression(
        "GS LD",
        "sex, age_group, bmi and site",
        {
            "Adjusted for look": "No",
            "Boundary": "Lan-DeMets, with Pocock error spending",
            "Information": PEOPLE,
            "Events needed for a test": "5",
        },
    ),
    expect=expected_looks,
    biased=("The arms differ in", "lie far outside"),
)
