"""GS GEE and GS IPTW against the R reference, on cohorts and plans that hypothesis makes up."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from seqval.plan import Plan
from seqval.validation.gaps import judge
from seqval.validation.parity import Pairs, compare_study

pytestmark = pytest.mark.r

DAYS = [30, 60, 90]

QUIRKS = {
    "a site with one arm": ("site == 'B'", "exposed", 1),
    "a site with one arm at first": ("site == 'B' and day <= 30", "exposed", 0),
    "a site that joins late": ("site == 'B' and day <= 60", "site", "A"),
    "a level in one arm only": ("age == 'old'", "exposed", 1),
    "a late level": ("age == 'old' and day <= 30", "age", "young"),
    "a level with no events": ("age == 'young'", "event", 0),
    "a level with nothing but events": ("age == 'old' and site == 'A'", "event", 1),
    "no comparator events": ("exposed == 0", "event", 0),
    "no exposed events": ("exposed == 1", "event", 0),
    "no events at first": ("day <= 30", "event", 0),
    "a look with nobody new": ("day > 30 and day <= 60", "day", 75),
    "nobody at the first look": ("day <= 30", "day", 45),
    "a confounder that repeats another": ("age == 'old'", "sex", "F"),
}


@st.composite
def cohorts(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.sampled_from([150, 60, 25]))
    people = pd.DataFrame(
        {
            "day": rng.integers(1, DAYS[-1] + 1, n),
            "site": rng.choice(["A", "B"], n),
            "sex": rng.choice(["F", "M"], n),
            "age": rng.choice(["young", "middle", "old"], n),
            "bmi": rng.normal(27, 4, n).round(1),
            "days": rng.integers(1, 70, n),
        }
    )
    frailty = (people["age"] == "old") + (people["bmi"] - 27) / 8
    people["exposed"] = rng.binomial(1, expit(draw(st.sampled_from([0, -1.5])) + frailty))
    risk = draw(st.sampled_from([0.15, 0.4, 0.03, 0]))
    people["event"] = rng.binomial(
        1, 2 * risk * expit(frailty + draw(st.sampled_from([0, 2])) * people["exposed"])
    )
    for quirk in draw(st.lists(st.sampled_from(sorted(QUIRKS)), max_size=3, unique=True)):
        who, column, value = QUIRKS[quirk]
        people.loc[people.eval(who), column] = value
    return people


BOUNDARIES = st.sampled_from(
    [
        {"shape": "pocock"},
        {"shape": "obrien-fleming"},
        {"shape": 0.8},
        {"spending": "pocock"},
        {"spending": "obrien-fleming"},
        {"spending": "power", "rho": 2},
    ]
)

ESTIMATORS = st.sampled_from(
    [
        {},
        {"site_weights": "inverse-variance"},
        {"trim": 4},
        {"restrict": [0.1, 0.9]},
        {"estimator": "pooled"},
        {"estimator": "pooled", "site_interactions": True},
        {"estimator": "wls", "trim": 4},
        {"estimator": "glm"},
    ]
)


@st.composite
def studies(draw, method):
    people = draw(cohorts())
    columns = {
        "entry": "day",
        "exposure": "exposed",
        "outcome": "event",
        "site": draw(st.sampled_from(["site", None])),
    }
    columns["confounders"] = draw(st.sampled_from([["age"], ["age", "sex"], []]))
    columns["continuous"] = draw(st.sampled_from([[], [], ["bmi"]]))
    boundary = draw(BOUNDARIES) | {
        "permutations": 14,
        "null": draw(st.sampled_from(["conditional", "marginal"])),
    }
    plan = {
        "method": method,
        "alpha": 0.25,
        "seed": draw(st.integers(0, 99)),
        "columns": columns,
        "boundary": boundary,
    }
    plan["looks"] = {"days": DAYS, "max_n": round(len(people) * draw(st.sampled_from([1, 0.6, 1.3])))}
    if method == "gs-gee":
        columns["follow_up"] = draw(st.sampled_from([None, "days"]))
        boundary["min_events"] = draw(st.sampled_from([None, 1]))
        plan["model"] = {"adjust_for_look": draw(st.booleans())}
    else:
        plan["iptw"] = draw(ESTIMATORS)
    return Plan.from_dict(plan), people


@pytest.mark.parametrize("method", ["gs-gee", "gs-iptw"])
@settings(max_examples=settings().max_examples * 2 // 5)
@given(data=st.data())
def test_every_look_agrees_with_the_reference(method, data):
    pairs = Pairs()
    compare_study(pairs, *data.draw(studies(method)))
    gaps = [judge(comparison) for comparison in pairs.comparisons()]
    assert gaps
    assert [str(gap) for gap in gaps if not gap.passed] == []
