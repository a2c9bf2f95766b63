"""Trying to solve for masked counts from the text of all of a study's releasable reports.

The unknowns are the new people and events at each look, in each arm and site. Every count or range that a report
prints is a constraint on their sums, and integer programming finds the least and the most that a count can be.
"""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from seqval import Study
from seqval.report import releasable
from seqval.report.pdf import render
from tests.cohorts import make_study, two_arms
from tests.pdf import text_of

MASK, LOOKS, SITES = 5, 3, "AB"
SHAPE = (LOOKS, len(SITES), 2, 2)  # then the arm (comparator first), then people and events
CELL = r"(\d+ to \d+|\d+|withheld)"


def reports(folder, truth):
    frames = [
        two_arms(truth[look, s, 1, ::-1], truth[look, s, 0, ::-1], day=look + 1, site=site)
        for look in range(LOOKS)
        for s, site in enumerate(SITES)
    ]
    changes = {
        "looks": {"days": [1, 2, 3], "max_n": 10_000},
        "boundary": {"permutations": 99},
        "sharing": {"mask": MASK},
    }
    study = Study(make_study(folder, "gs-iptw", columns={"confounders": [], "count": "n"}, **changes))
    study.look(pd.concat(frames), through=LOOKS)
    return [text_of(render(releasable.releasable_document(record))) for record in study.records()]


def summed(looks, sites, arm, measure):
    chosen = np.zeros(SHAPE)
    chosen[looks, sites, arm, measure] = 1
    return chosen.ravel()


def constraints(texts):
    found = []
    for last, text in enumerate(texts, 1):
        rows = [
            (slice(int(look)), slice(None), cells)
            for look, *cells in re.findall(rf"Look (\d)(?= \S){f' {CELL}' * 4} (?:Yes|No)", text)
        ]
        assert len(rows) == last
        rows += [
            (slice(last), SITES.index(site), cells)
            for site, *cells in re.findall(rf"site = (\w){f' {CELL}' * 4}", text)
        ]
        for looks, sites, cells in rows:
            for (arm, measure), cell in zip(itertools.product((0, 1), (0, 1)), cells, strict=True):
                if cell != "withheld":
                    limits = [int(part) for part in cell.split(" to ")]
                    found.append(LinearConstraint(summed(looks, sites, arm, measure), limits[0], limits[-1]))
    for look, site, arm in itertools.product(*map(range, SHAPE[:3])):
        found.append(LinearConstraint(summed(look, site, arm, 0) - summed(look, site, arm, 1), 0, np.inf))
    return found


def lowest(target, known):
    # HiGHS's presolve calls some of these infeasible, although the true counts satisfy them.
    return milp(
        target, constraints=known, integrality=1, bounds=Bounds(0, 10_000), options={"presolve": False}
    ).fun


def solved(truth, texts):
    """The small counts, cumulative or between two looks, that have only one possible value."""
    known, found = constraints(texts), []
    periods = [slice(a, b) for a, b in itertools.combinations(range(len(texts) + 1), 2)]
    for looks, sites, arm in itertools.product(periods, [0, 1, slice(None)], (0, 1)):
        people, events = summed(looks, sites, arm, 0), summed(looks, sites, arm, 1)
        for target in (people, events, people - events):
            if 1 <= target @ truth.ravel() <= MASK:
                least, most = lowest(target, known), -lowest(-target, known)
                found += [(looks, sites, arm)] * (round(least) == round(most))
    return found


def counts(events, people=200):
    return np.stack([np.full(SHAPE[:3], people), np.reshape(events, SHAPE[:3])], axis=-1)


SMALL_STEP = counts([7, 8, 9, 7, 0, 1, 2, 0, 6, 7, 8, 9])


@settings(max_examples=12, phases=[Phase.generate])  # shrinking would take minutes
@given(st.lists(st.integers(0, 7), min_size=12, max_size=12), st.sampled_from([7, 200]))
def test_no_small_count_can_be_solved_for(tmp_path_factory, events, people):
    truth = counts(events, people)
    assert solved(truth, reports(tmp_path_factory.mktemp("study"), truth)) == []


def test_the_attack_does_succeed_where_only_the_small_cells_are_hidden(tmp_path, monkeypatch):
    assert solved(SMALL_STEP, reports(tmp_path / "ours", SMALL_STEP)) == []
    monkeypatch.setattr(
        releasable, "band", lambda value, mask: f"1 to {mask}" if 1 <= value <= mask else str(value)
    )
    assert (slice(1, 2), slice(None), 1) in solved(SMALL_STEP, reports(tmp_path / "naive", SMALL_STEP))


@pytest.mark.parametrize(
    ("one", "other", "looks"),
    [
        (
            [1, 0, 0, 1, 0, 1, 1, 0, 1, 0, 0, 0],
            [0, 1, 2, 0, 1, 0, 0, 2, 1, 0, 1, 0],
            3,
        ),  # small at the end too
        (
            [6, 6, 0, 1, 1, 1, 0, 0, 3, 0, 0, 0],
            [7, 7, 1, 0, 0, 0, 0, 2, 0, 0, 2, 0],
            2,
        ),  # small steps on large counts
    ],
)
def test_nothing_computed_from_small_counts_is_printed(tmp_path, one, other, looks):
    """Different small counts give the same text, so no estimate, percentage or hash can give them back."""
    assert reports(tmp_path / "a", counts(one))[:looks] == reports(tmp_path / "b", counts(other))[:looks]


def test_large_counts_are_given_exactly_at_the_end(tmp_path):
    last = reports(tmp_path, SMALL_STEP)[-1]
    assert "Look 3 1200 32 1200 32 No" in last
    assert "site = A 600 13 600 16" in last
    assert "Adjusted risk difference per 10,000" in last
