"""What must hold for any data, through the public `monitor`, for all nine methods."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

from seqval import Plan, monitor
from seqval.methods import monitoring, registry
from seqval.plan import METHODS
from tests.properties.running import SHAPES, SPENDING, for_all

_LOOKS = 3
_SITES, _AGES = {"A": 0.3, "B": 0.7}, {"young": 0.15, "middle": 0.3, "old": 0.55}
#: New names, which sort in another order. The shares above keep any two levels from having the same counts.
_RENAMED = {"A": "north", "B": "10", "young": "a", "middle": "z", "old": "Dvořák"}
_PEOPLE = {"entry": "look", "exposure": "exposed", "outcome": "event", "count": "n"}
_STRATA = {"site": "site", "confounders": ["age"]}
_COLUMNS = {
    "poisson": {"look": "look", "events": "events", "expected": "expected", **_STRATA},
    "binomial": {"look": "look", "cases": "events", "controls": "controls", "ratio": "z", **_STRATA},
    "conditional-poisson": {"look": "look", "events": "events", "person_time": "time"},
    "scri": {"look": "look", "exposure": "dose", "outcome": "onset", "count": "n", "site": "site"},
}
#: The size that three looks bring, about, in each method's unit.
_SIZES = {"poisson": 18, "binomial": 54, "conditional-poisson": 900, "scri": 54}
#: Format 2 changes the analysis of the methods on a cohort.
_FORMATS = [(method, 1) for method in METHODS] + [(method, 2) for method in METHODS if method not in _COLUMNS]
_NUMBERS = ["statistic", "boundary", "alpha_spent", "p_value", "signal", "final", "estimate", "information"]


@dataclass
class Design:
    """A plan, and the seed and relative risk of its data."""

    settings: dict
    seed: int
    relative_risk: float

    @property
    def plan(self):
        return Plan.from_dict(self.settings)

    def data(self, version=0):
        """Rows by look, site and age. Another `version` revises every count."""
        rng, method = np.random.default_rng([self.seed, version]), self.settings["method"]
        rows = pd.MultiIndex.from_product(
            [range(1, _LOOKS + 1), _SITES, _AGES], names=["look", "site", "age"]
        )
        rows = rows.to_frame(index=False)
        people = rng.poisson(900 * rows["site"].map(_SITES) * rows["age"].map(_AGES))
        exposed = rng.binomial(people, np.where(rows["age"] == "young", 0.6, 0.3))
        events, controls = (
            rng.binomial(exposed, 0.02 * self.relative_risk),
            rng.binomial(people - exposed, 0.02),
        )
        if method == "scri":
            windows = ((107, events), (122, controls), (110, 1))  # risk, control and neither
            return pd.concat([rows.assign(dose=100, onset=age, n=n) for age, n in windows], ignore_index=True)
        if method in _COLUMNS:
            z = (people - exposed + 1) / (exposed + 1)
            return rows.assign(events=events, controls=controls, z=z, expected=0.02 * exposed, time=exposed)
        cells = (
            (1, 1, events),
            (1, 0, exposed - events),
            (0, 1, controls),
            (0, 0, people - exposed - controls),
        )
        return pd.concat([rows.assign(exposed=x, event=y, n=n) for x, y, n in cells], ignore_index=True)

    def files(self, frame):
        history = [pd.DataFrame({"events": [30], "time": [1_500]})]
        return [frame, *history * (self.settings["method"] == "conditional-poisson")]


@st.composite
def designs(draw, method, stated):
    boundaries = {"gs-ld": SPENDING, "cssp": SPENDING, "conditional-poisson": [{}]}.get(
        method, SHAPES + SPENDING
    )
    boundary = dict(draw(st.sampled_from(boundaries)))
    if method in ("gs-gee", "gs-iptw"):
        nulls = ["conditional", "marginal"] if stated == 1 else ["conditional"]
        boundary |= {"permutations": 199, "null": draw(st.sampled_from(nulls))}
    size = _SIZES.get(method, 2_700) * draw(st.sampled_from([1, 0.5, 1.5]))
    settings = {
        "format": stated,
        "method": method,
        "alpha": draw(st.sampled_from([0.05, 0.2])),
        "columns": _COLUMNS.get(method, _PEOPLE | _STRATA),
        "looks": {"days": list(range(1, _LOOKS + 1)), "max_n": size},
        "boundary": boundary,
        "scri": {"risk": [1, 7], "control": [22, 35]} if method == "scri" else {},
    }
    return Design(settings, draw(st.integers(0, 2**32)), draw(st.sampled_from([1.0, 1.4, 2.0])))


def split_and_shuffled(frame, rng):
    """Each row as two, in random order. A row's time goes to both parts, so that no event is without any."""
    first, second = frame.copy(), frame.copy()
    for name in frame.columns.intersection(["n", "events", "controls"]):
        first[name] = rng.binomial(frame[name], 0.5)
        second[name] -= first[name]
    for name in frame.columns.intersection(["expected", "time"]):
        first[name], second[name] = frame[name] / 4, 3 * frame[name] / 4
    return pd.concat([first, second]).iloc[rng.permutation(2 * len(frame))].reset_index(drop=True)


def require_same(looks, others):
    """Sums in another order may move the last digits."""
    for look, other in zip(looks, others, strict=True):
        for name in _NUMBERS:
            ours, theirs = getattr(look, name), getattr(other, name)
            assert ours == theirs or math.isclose(ours, theirs, rel_tol=1e-8), f"{name} at look {look.look}"


@pytest.mark.parametrize(("method", "stated"), _FORMATS)
def test_row_order_labels_and_split_counts_change_nothing(method, stated):
    def check(design):
        frame = design.data()
        other = split_and_shuffled(frame, np.random.default_rng(design.seed))
        other = other.assign(site=other["site"].map(_RENAMED), age=other["age"].map(_RENAMED))
        looks, others = (monitor(design.plan, design.files(data)).looks for data in (frame, other))
        require_same(looks, others)
        check_alpha_and_p(design.plan, looks)

    for_all(designs(method, stated), check, 4)


@pytest.mark.parametrize(("method", "stated"), _FORMATS)
def test_later_and_revised_data_move_no_earlier_boundary_and_return_no_alpha(method, stated):
    """Each look gets a file that ends at it. From the look `revised` on, each file revises all that came before."""

    def check(drawn):
        design, revised = drawn
        plan, analysis, looks, before = design.plan, registry.get(method), [], None
        while not (looks and (looks[-1].signal or looks[-1].final)):
            number = len(looks) + 1
            frame = design.data(number * (number >= revised))
            data = analysis.prepare(plan, monitoring.load(plan, design.files(frame[frame["look"] <= number])))
            inputs = analysis.inputs(plan, data, looks)
            looks, before = [*looks, monitoring.run_look(plan, inputs, looks, before)], inputs
        with_all_data = monitor(plan, design.files(design.data()), through=revised - 1).looks
        require_same(looks[: revised - 1], with_all_data)
        check_alpha_and_p(plan, looks)

    for_all(st.tuples(designs(method, stated), st.sampled_from([3, 2])), check, 4)


def check_alpha_and_p(plan, looks):
    spent = [0.0, *(look.alpha_spent for look in looks), plan.alpha]
    assert spent == sorted(spent)
    for look in looks:
        assert look.signal == (look.boundary is not None and look.statistic >= look.boundary)
    last = looks[-1]
    # A flat boundary leaves alpha unspent at grouped looks, so its p-value is set against what it did spend.
    level = last.alpha_spent if plan.method == "conditional-poisson" else plan.alpha
    assert last.signal == (last.p_value <= level)
