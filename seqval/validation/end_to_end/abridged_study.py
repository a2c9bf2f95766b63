"""A study with more confounders than its report's body shows, on the files of fixtures/many_confounders."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from seqval.content import DotPlot
from seqval.resources import FIXTURES
from seqval.validation import bridge
from seqval.validation.end_to_end import cohorts
from seqval.validation.end_to_end.cohort_looks import expected_looks
from seqval.validation.end_to_end.cohort_wording import BY_SITE, difference
from seqval.validation.end_to_end.model import ExpectedLook, RawStudy

_FOLDER = FIXTURES / "many_confounders"


def _with_balance(study: RawStudy, folder: Path) -> list[ExpectedLook]:
    """R's looks, whose population also has the balance before and after weighting in the order of the report."""
    r, looks = bridge.reference(*cohorts.COUNTING, "confounders.R"), []
    for number, look in enumerate(expected_looks(study, folder), 1):
        (plot,) = (one for section in look.sections for one in section.blocks if isinstance(one, DotPlot))
        (_, before), (_, after) = plot.series
        points = pd.DataFrame({"term": plot.labels, "before": before, "after": after})
        balance = {
            "balance": r.call(
                "crude_balance", cohorts.paths(study.extracts[number - 1]), study.settings, number
            ),
            "weighted_balance": r.call("weighted_balance", points),
        }
        looks.append(replace(look, population={**(look.population or {}), **balance}))
    return looks


ABRIDGED = RawStudy(
    plan="""
    title = "Ten confounders (synthetic)"
    method = "gs-ld"
    model.statistic = "iptw"
    report.confounders = 4
    looks = {days = [70, 140], max_n = 600}

    [columns]
    entry = "day"
    exposure = "exposed"
    outcome = "event"
    site = "site"
    confounders = ["asthma", "cancer", "diabetes", "epilepsy", "gout", "migraine", "region", "prescriber"]
    continuous = ["age", "bmi"]
    """,
    extracts=[[_FOLDER / f"north-{look}.csv", _FOLDER / "south.csv"] for look in (1, 2)],
    wording=difference(
        "GS LD: weighted risk difference",
        "8 categorical confounders, age, bmi and an indicator for each look, within each site",
        "Wald's",
        {
            "Estimator": BY_SITE,
            "Sites weighted by": "Size",
            "Boundary": "Lan-DeMets, with Pocock error spending",
            "Information": "People so far, as a share of the planned size",
            "Events needed for a test": "5",
        },
    ),
    expect=_with_balance,
)
