"""The twins without R: their warnings, their errors and their arguments. Parity is in validation's checks."""

import re
import subprocess
import sys
import warnings

import numpy as np
import pytest

from seqval import listing
from seqval.errors import ArgumentError
from seqval.listing import gsee_twin
from seqval.listing.stream import RStream, shuffles
from seqval.validation import listing_cases as cases

DAYS = [180, 360, 540, 720]
AWKWARD = cases.awkward_cases()


@pytest.fixture
def call(cohort):
    return cases.gsee_case(cohort.iloc[::4], DAYS, 2).arguments


def warned(name, arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = getattr(listing, name)(**arguments)
    assert {warning.filename for warning in caught} == {__file__}
    assert tuple(warning.message.fault for warning in caught) == result.faults
    return result


@pytest.mark.parametrize("title", AWKWARD)
def test_the_faults_that_touch_a_call_are_named_and_no_others(title):
    case, named = AWKWARD[title], set(re.findall(r"L\d+", title))
    if "error" in cases.recorded()["awkward"][title]:
        with pytest.raises(listing.ListingError) as stopped:
            listing.gsee(**case.arguments)
        assert {stopped.value.fault} == named
    else:
        always = {"gsee": "L2", "cssp": "L7"}[case.listing]
        assert set(warned(*case).faults) == named | {always}


def test_the_recording_confirms_expected_json():
    for name in ("gsee", "cssp"):
        for again, entry in zip(cases.recorded()["expected"][name], cases.expected()[name], strict=True):
            for field in again.keys() & entry.keys():
                assert again[field] == pytest.approx(entry[field], rel=1e-13)


def test_a_badly_scaled_covariate_is_warned_of(call):
    born = 1940 + np.arange(len(call["y"])) % 41
    assert "L11" in warned("gsee", call | {"z": born}).faults
    assert "L11" not in warned("gsee", call | {"z": born - 1960}).faults


def test_a_tie_with_a_boundary_is_warned_of(cohort):
    call = cases.gsee_case(cohort, DAYS, 2, nsim=10).arguments
    first = warned("gsee", call).statistics[0]
    assert first > 0
    assert "tie" in warned("gsee", call | {"previous_bounds": [first], "alpha": 0.9}).faults


def test_chunks_do_not_change_the_draws(call, monkeypatch):
    whole = warned("gsee", call)
    monkeypatch.setattr(gsee_twin, "_CHUNK", 7 * 600)
    assert warned("gsee", call).all_boundaries == pytest.approx(whole.all_boundaries, rel=1e-10)


@pytest.mark.parametrize("kind", ["rejection", "rounding"])
def test_shuffles_side_by_side_are_those_made_one_by_one(kind):
    stream = RStream(5, sample_kind=kind)
    expected = [[stream.sample(size) - 1 for size in (1, 70, 9)] for _ in range(40)]
    for block, rows in enumerate(shuffles(RStream(5, sample_kind=kind), [1, 70, 9], 40)):
        assert rows.tolist() == [row[block].tolist() for row in expected]


def test_frames_and_series_serve_as_arguments(cohort):
    people = cohort.iloc[::8]
    given = {"analysis_times": DAYS, "information": [0.25, 0.5, 0.75, 1], "nsim": 30, "seed": 3}
    given |= {"y": people["event"], "x": people["exposed"] == 1, "start": people["day"]}
    framed = warned("gsee", given | {"z": people[["sex"]].assign(old=people["age"] == "old")})
    plain = warned("gsee", given | {"z": np.column_stack([people["sex"], people["age"] == "old"])})
    assert framed == plain
    assert framed.to_frame()["time"].tolist() == DAYS


def test_cssp_frame_has_the_listings_na():
    frame = warned(*AWKWARD["no exposure time (L9)"]).to_frame()
    assert list(frame) == ["events", "p_value", "cumulative_alpha", "signal"]
    assert frame["p_value"].isna().tolist() == frame["signal"].isna().tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"family": "gaussian"}, "family is 'gaussian'"),
        ({"analysis_times": [360, 180, 540, 720]}, "must increase"),
        ({"information": [0.5, 1]}, "information has shape"),
        ({"current_time": 90}, "before the first look"),
        ({"x": [0, 1]}, "x has shape"),
        ({"z": [["a"]]}, "Column 1 of z must hold numbers"),
        ({"z": None}, "z has shape"),
        ({"previous_bounds": [4] * 5}, "previous_bounds has 5"),
        ({"alpha": 5}, "alpha is 5"),
        ({"nsim": 0}, "nsim is 0"),
        ({"seed": 2**31}, "seed is"),
        ({"max_n": 1e12}, "Check max_n"),
        ({"sample_kind": "old"}, "sample_kind is 'old'"),
    ],
)
def test_gsee_refuses_bad_arguments(call, change, message):
    with pytest.raises(ArgumentError, match=message):
        listing.gsee(**call | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"boundary_type": 4}, "boundary_type is 4"),
        ({"sizes": [1, 2, 3, 4, 5]}, "look 5"),
        ({"total_size": 0}, "total_size is 0"),
        ({"frame": cases.strata().drop(columns="exp_doi")}, "lacks the listing's columns exp_doi"),
        ({"frame": cases.strata().assign(evt_doi=-1)}, "evt_doi holds -1 at position 1"),
        ({"frame": cases.strata().assign(strata=10**6)}, "fault L8"),
    ],
)
def test_cssp_refuses_bad_arguments(change, message):
    with pytest.raises(ArgumentError, match=message):
        listing.cssp(**cases.cssp_case(cases.strata()).arguments | change)


def test_the_twins_need_no_r():
    code = "import sys, seqval.listing; assert not [m for m in sys.modules if m.startswith('rpy2')]"
    subprocess.run([sys.executable, "-c", code], check=True)
