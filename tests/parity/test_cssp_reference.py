"""CSSP against reference/cssp.R, on data that hypothesis makes, and through the --study hook."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqval import Plan, Study
from seqval.study import centre, partner
from seqval.validation.checks._cssp_reference import against_reference, recompute
from seqval.validation.gaps import judge
from seqval.validation.listing_cases import cohort, strata

pytestmark = pytest.mark.r

boundaries = st.builds(
    lambda spending, minimum: spending | {"min_events": minimum},
    st.sampled_from([{}, {"spending": "obrien-fleming"}, {"spending": "power", "rho": 0.5}]),
    st.integers(1, 4),
)
arms = st.just((0, 0)) | st.tuples(st.floats(0.5, 900), st.integers(0, 9))
PEOPLE = {"entry": "day", "exposure": "exposed", "outcome": "event", "site": "site"}
CHRONIC = (
    '[columns]\nentry = "day"\nexposure = "exposed"\noutcome = "event"\nsite = "site"\n'
    'confounders = ["sex"]\nfollow_up = "follow_up"\n[looks]\ndays = [0, 180, 360, 720]\nmax_n = 2400\n'
)


def assert_agree(comparisons):
    gaps = [judge(comparison) for comparison in comparisons]
    assert gaps
    assert [str(gap) for gap in gaps if not gap.passed] == []


@given(st.lists(st.lists(st.tuples(arms, arms), min_size=1, max_size=3), min_size=1, max_size=4), boundaries)
def test_tables_with_empty_arms_strata_and_looks(looks, boundary):
    rows = [
        (look, k, *doi, *cmp) for look, found in enumerate(looks, 1) for k, (doi, cmp) in enumerate(found)
    ]
    frame = pd.DataFrame(rows, columns=["look", "strata", "exp_doi", "evt_doi", "exp_cmp", "evt_cmp"])
    plan = Plan.from_dict({"method": "cssp", "looks": {"max_n": 130}, "boundary": boundary})
    assert_agree(against_reference([(plan, frame.assign(subj_doi=10, subj_cmp=10))]))


@given(st.integers(0, 2**32), st.integers(5, 150), st.booleans(), st.sampled_from([0, 45]), boundaries)
def test_small_cohorts(seed, size, chronic, window, boundary):
    rng = np.random.default_rng(seed)
    people = cohort().sample(size, random_state=rng)
    people = people.assign(event=(rng.random(size) < 0.3) * 1, follow_up=rng.integers(1, 1200, size) / 2)
    settings = {
        "method": "cssp",
        "columns": PEOPLE | ({"follow_up": "follow_up"} if chronic else {}),
        "looks": {"days": [200, 300, 720], "max_n": 140, "outcome_window": window},
        "boundary": boundary,
    }
    assert_agree(against_reference([(Plan.from_dict(settings), people)]))


def revised_tables():
    table = strata().query("strata > 5")
    return [
        table.query("strata < 11"),
        table,
        table.assign(exp_doi=table["exp_doi"] * 1.4),
        table.query("strata > 6"),
    ]


def revised_cohorts():
    people = cohort()
    return [people, people.query("site != 'C'"), people, people.iloc[::2]]


@pytest.mark.parametrize(
    ("plan", "deliveries"),
    [
        ("[looks]\nmax_n = 1400\n", revised_tables),
        (CHRONIC, revised_cohorts),
    ],
    ids=["table", "people"],
)
def test_stored_looks_with_revisions_are_recomputed(tmp_path, plan, deliveries):
    (tmp_path / "plan.toml").write_text(f'method = "cssp"\nalpha = 0.01\n{plan}')
    study = Study(tmp_path)
    for look, data in enumerate(deliveries(), 1):
        study.look(data, through=look)
    assert study.records()[-1].result.looks[-1].revisions
    for record in study.records():
        assert_agree(recompute(record).comparisons)


def test_looks_from_sites_chronic_packets_are_recomputed(tmp_path):
    (tmp_path / "plan.toml").write_text(f'method = "cssp"\n{CHRONIC}')
    study = Study(tmp_path)
    for _ in range(3):
        request = centre.issue(study, sites=["A", "B", "C"])
        for site, people in cohort().groupby("site"):
            (tmp_path / site).write_bytes(partner.answer(request, people).to_bytes())
        centre.look(study, [tmp_path / site for site in "ABC"])
    for record in study.records():
        assert "cells" not in record.inputs.tables
        assert_agree(recompute(record).comparisons)
