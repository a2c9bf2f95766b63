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

from seqval import Study, monitor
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
        rows = re.findall(rf"Look (\d){f' {CELL}' * 4} (?:Yes|No)", text)
        assert len(rows) == last
        for look, *cells in rows:
            for (arm, measure), cell in zip(itertools.product((0, 1), (0, 1)), cells, strict=True):
                if cell != "withheld":
                    limits = [int(part) for part in cell.split(" to ")]
                    found.append(
                        LinearConstraint(
                            summed(slice(int(look)), slice(None), arm, measure), limits[0], limits[-1]
                        )
                    )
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
    truth = SMALL_STEP.copy()
    truth[1, :, 1, 0] = 2  # four exposed people join at look 2
    assert solved(truth, reports(tmp_path / "ours", truth)) == []
    monkeypatch.setattr(
        releasable, "band", lambda value, mask: f"1 to {mask}" if 1 <= value <= mask else str(value)
    )
    assert (slice(1, 2), slice(None), 1) in solved(truth, reports(tmp_path / "naive", truth))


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


def test_large_counts_and_the_estimate_are_given_at_the_end(tmp_path):
    last = reports(tmp_path, SMALL_STEP)[-1]
    assert "Look 3 1196 to 1200 31 to 35 1196 to 1200 31 to 35 No" in last
    assert "Adjusted risk difference per 10,000" in last


def tables_that_fit(totals, printed, write):
    """Each (exposed events, exposed, comparator events, comparators) of one of two strata that gives the figures.

    With one confounder, the weighted risk difference is the strata's, averaged by their size.
    """
    grid = np.meshgrid(*(np.arange(total + 1.0) for total in totals), indexing="ij")
    one = np.array([axis.ravel() for axis in grid])
    other = np.array(totals)[:, None] - one
    possible = np.all(
        [(s[0] <= s[1]) & (s[2] <= s[3]) & (s[1] > 0) & (s[3] > 0) for s in (one, other)], axis=0
    )
    strata, size = np.array([one[:, possible], other[:, possible]]), totals[1] + totals[3]
    risks, people = strata[:, [0, 2]] / strata[:, [1, 3]], strata[:, [1, 3]]
    share, gap = people.sum(axis=1) / size, risks[:, 0] - risks[:, 1]
    estimate = (share * gap).sum(axis=0)
    variance = (
        share**2 * (risks * (1 - risks) / people).sum(axis=1) + share * (gap - estimate) ** 2 / size
    ).sum(axis=0)
    figures = 10_000 * (estimate + np.array([[0], [-1.959964], [1.959964]]) * np.sqrt(variance))
    near = np.flatnonzero((np.abs(figures - np.array(printed, dtype=float)[:, None]) < 110).all(axis=0))
    return np.array([strata[0, :, k] for k in near if [write(value) for value in figures[:, k]] == printed])


def test_the_estimate_cannot_be_solved_for_the_strata_behind_it(tmp_path):
    hidden, totals = (3, 13, 4, 31), (15, 50, 11, 50)
    frame = pd.concat([two_arms((3, 13), (4, 31), sex="F"), two_arms((12, 37), (7, 19), sex="M")])
    changes = {"looks": {"days": [1], "max_n": 100}, "sharing": {"mask": MASK}}
    study = Study(
        make_study(
            tmp_path, "gs-iptw", columns={"site": None, "confounders": ["sex"], "count": "n"}, **changes
        )
    )
    (look,) = study.look(frame).looks
    text = text_of(render(releasable.releasable_document(study.records()[0])))
    sequential, plain = (list(one) for one in re.findall(r"interval\) (\S+) \((\S+) to (\S+)\)", text))

    def sequential_figures(row):
        one, other = row.astype(int).reshape(2, 2), (totals - row).astype(int).reshape(2, 2)
        (own,) = monitor(study.plan, pd.concat([two_arms(*one, sex="F"), two_arms(*other, sex="M")])).looks
        figures = (own.sequential_estimate, own.sequential_lower, own.sequential_upper)
        return [releasable.coarse(10_000 * value) for value in figures]

    fitting = tables_that_fit(totals, plain, releasable.coarse)  # even if the totals were known exactly
    fitting = [row for row in fitting if sequential_figures(row) == sequential]
    assert hidden in map(tuple, fitting)
    assert len({min(row[0], totals[0] - row[0]) for row in fitting}) > 2
    assert len({min(row[2], totals[2] - row[2]) for row in fitting}) > 2

    finer = [f"{10_000 * value:.1f}" for value in (look.estimate, look.ci_lower, look.ci_upper)]
    assert len(tables_that_fit(totals, finer, "{:.1f}".format)) == 2  # the truth, and its strata swapped
