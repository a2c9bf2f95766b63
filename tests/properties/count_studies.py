"""Designs of the six count methods: each one's real look, beside its null distribution written from SciPy's.

Nothing here comes from seqval.boundaries or seqval.estimators. Looks count from 0.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy import stats
from scipy.special import xlogy

from seqval import Plan
from seqval.methods import monitoring, registry
from seqval.methods.counting.periods import Periods
from tests.cohorts import COLUMNS
from tests.properties.running import ALPHAS, SHAPES, SPENDING, cells_from

MIN_EVENTS = st.sampled_from([None, None, 2, 4])
#: `max_n` over the size that the data reach: as planned, an over-run and an under-run.
RUNS = st.sampled_from([1, 1, 0.8, 1.5])
FLAT = [{"maxsprt": "flat"}, {"maxsprt": "flat", "critical_value": 1.0}]


@dataclass
class Study:
    """A plan, and the data that the null holds fixed. A path is the count that each look so far adds."""

    settings: dict
    data: object
    #: (plan, path, history, extra): the real look. `extra` adds one exposed event to the latest data.
    look: Callable = field(repr=False)
    #: (look, count so far): the probabilities that the look adds 0, 1, 2...
    adds: Callable = field(repr=False)
    #: By look, cumulative: the size that `max_n` counts, and the count that the null expects.
    sizes: np.ndarray = field(repr=False)
    expected: np.ndarray = field(repr=False)
    #: (look, count): the log likelihood ratio, where it has a closed form.
    llr: Callable | None = field(default=None, repr=False)

    def __post_init__(self):
        self.plan = Plan.from_dict(self.settings)


class Group(NamedTuple):
    """A stratum's new events, and its people or days in each arm."""

    events: int
    exposed: int
    comparators: int

    @property
    def share(self):
        return self.exposed / (self.exposed + self.comparators)


def _settings(draw, method, columns, sizes, boundaries, *, may_plan=True):
    """Calendar looks, whose sizes the plan lists in some of the designs that keep to them."""
    run, end = draw(RUNS), float(sizes[-1])
    looks = {"days": list(range(1, len(sizes) + 1)), "max_n": end if run == 1 else math.ceil(end * run)}
    if may_plan and run == 1 and np.diff(sizes, prepend=0).all() and draw(st.sampled_from([True, False])):
        looks["sizes"] = sizes.tolist()
    boundary = draw(st.sampled_from(boundaries))
    counts = boundary if boundary.keys() & {"maxsprt", "inference"} else {}
    return {
        "method": method,
        "alpha": draw(ALPHAS),
        "columns": columns,
        "looks": looks,
        "boundary": ({} if counts else boundary) | {"min_events": draw(MIN_EVENTS)},
        "counts": dict(counts),
    }


def _more(path, extra):
    return [*path[:-1], path[-1] + extra]


@st.composite
def poisson(draw):
    amounts = draw(st.lists(st.sampled_from([2.0, 0.0, 0.1, 0.7, 4.5]), min_size=1, max_size=4).filter(sum))
    columns = {"look": "look", "events": "events", "expected": "expected"}
    settings = _settings(draw, "poisson", columns, np.cumsum(amounts), SHAPES + SPENDING + FLAT)
    null_ratio = settings["counts"]["null_ratio"] = draw(st.sampled_from([1.0, 1.0, 1.5]))
    means = null_ratio * np.cumsum(amounts)
    pmfs = [stats.poisson.pmf(np.arange(70), null_ratio * amount) for amount in amounts]

    def look(plan, path, history, extra):
        periods = Periods.of(events=_more(path, extra), expected=amounts[: len(path)])
        return registry.get("poisson").decide(plan, periods, history)

    def llr(k, count):
        return np.where(count > means[k], means[k] - count + xlogy(count, count / means[k]), 0.0)

    return Study(settings, amounts, look, lambda k, _: pmfs[k], np.cumsum(amounts), means, llr)


@st.composite
def conditional_poisson(draw):
    """Time is in units of the historical person-time. Given its mean V, the count is a Poisson process."""
    past = draw(st.sampled_from([8, 1, 3, 20]))
    steps = draw(st.lists(st.sampled_from([0.1, 0.03, 0.25]), min_size=1, max_size=4))
    inference = draw(st.sampled_from(["conservative", "exact", "liberal"]))
    times, counts = np.cumsum(steps), np.arange(120)
    boundaries = [{"inference": inference} | given for given in ({}, {"critical_value": 0.5})]
    columns = {"look": "look", "events": "events", "person_time": "time"}
    settings = _settings(draw, "conditional-poisson", columns, times, boundaries, may_plan=False)
    if draw(st.sampled_from([False, False, True])):
        settings["counts"]["size_unit"], settings["looks"]["max_n"] = "events", draw(st.integers(4, 10))
    # V is Gamma(past) and a share of one more exponential gap: none, all, or a uniform share.
    nodes, weights = np.polynomial.legendre.leggauss(20)
    shares, weights = {"liberal": ([0.0], [1.0]), "conservative": ([1.0], [1.0])}.get(
        inference, ((nodes + 1) / 2, weights / 2)
    )

    @cache
    def marginal(k):
        gap = weights @ stats.nbinom.pmf(counts, 1, 1 / (1 + times[k] * np.array(shares)[:, None]))
        return np.convolve(stats.nbinom.pmf(counts, past, 1 / (1 + times[k])), gap)[: len(counts)]

    def adds(k, count):
        if not k:
            return marginal(0)
        # Bayes's rule, with the earlier count binomial given the later.
        earlier = stats.binom.pmf(count, counts[count:], times[k - 1] / times[k])
        return marginal(k)[count:] * earlier / marginal(k - 1)[count]

    def look(plan, path, history, extra):
        periods = Periods.of(
            events=_more(path, extra),
            person_time=steps[: len(path)],
            historical_events=past,
            historical_time=1,
        )
        return registry.get("conditional-poisson").decide(plan, periods, history)

    def llr(k, count):
        return _binomial_llr(count, count + past, times[k] / (1 + times[k]))

    return Study(settings, (past, steps), look, adds, times, past * times, llr)


def _binomial_llr(cases, events, share):
    rest = np.maximum(events - cases, 0)
    value = xlogy(cases, cases / (events * share)) + xlogy(rest, rest / (events * (1 - share)))
    return np.where(cases > events * share, value, 0.0)


def _groups(draw, arms, most, looks=4):
    """For each look, one or two groups. Half of the designs have the same arms throughout."""
    choice = st.sampled_from([draw(st.sampled_from(arms))] if draw(st.booleans()) else arms)
    group = st.builds(lambda events, arm: Group(events, *arm), st.sampled_from([most, *range(most)]), choice)
    by_look = st.lists(st.lists(group, min_size=1, max_size=2), min_size=1, max_size=looks)
    return draw(by_look.filter(lambda drawn: _events(drawn)[-1] >= 3))


def _events(by_look):
    return np.cumsum([sum(group.events for group in groups) for groups in by_look])


def _people(by_look):
    return np.cumsum([sum(group.exposed + group.comparators for group in groups) for groups in by_look])


def _binomial(group):
    return stats.binom.pmf(np.arange(group.events + 1), group.events, group.share)


def _hypergeometric(group):
    events, exposed, comparators = group
    ways = [math.comb(exposed, k) * math.comb(comparators, events - k) for k in range(events + 1)]
    return np.array(ways) / sum(ways)


def _grouped(settings, by_look, sizes, law, decide):
    """A study whose groups' exposed events follow `law`. `decide` gets (look, place, group, exposed, other) rows."""
    pmfs = [[law(group) for group in groups] for groups in by_look]
    sums = [reduce(np.convolve, parts) for parts in pmfs]
    expected = np.cumsum([sum(group.events * group.share for group in groups) for groups in by_look])
    shares, events = {group.share for groups in by_look for group in groups}, _events(by_look)

    def look(plan, path, history, extra):
        rows = []
        for k, added in enumerate(path):
            possible = [np.flatnonzero(pmf) for pmf in pmfs[k]]
            left = added - sum(counts[0] for counts in possible)
            for place, (group, counts) in enumerate(zip(by_look[k], possible, strict=True)):
                more = min(left, counts[-1] - counts[0])
                left -= more
                rows.append([k, place, group, counts[0] + more, group.events - counts[0] - more])
        rows[-1][3] += extra
        return decide(plan, rows, history)

    def llr(k, count):
        return _binomial_llr(count, events[k], *shares)

    closed_form = len(shares) == 1 and law is _binomial
    return Study(settings, by_look, look, lambda k, _: sums[k], sizes, expected, llr if closed_form else None)


@st.composite
def binomial(draw):
    by_look = _groups(draw, [(1, 1), (1, 3), (2, 1), (1, 10)], 7)
    columns = {"look": "look", "cases": "cases", "controls": "controls", "ratio": "z"}
    boundaries = [*SHAPES, *SPENDING, *FLAT, {"maxsprt": "spending"}]
    settings = _settings(draw, "binomial", columns, _events(by_look), boundaries)
    settings["counts"]["ratio"] = by_look[0][0].comparators / by_look[0][0].exposed

    def decide(plan, rows, history):
        looks, _, groups, cases, controls = zip(*rows, strict=True)
        ratios = [group.comparators / group.exposed for group in groups]
        periods = Periods.of(period=np.add(looks, 1), cases=cases, controls=controls, ratio=ratios)
        return registry.get("binomial").decide(plan, periods, history)

    return _grouped(settings, by_look, _events(by_look), _binomial, decide)


def _on_people(plan, rows, history):
    cells = cells_from(
        (k, 0, place, (exposed, group.exposed), (other, group.comparators))
        for k, place, group, exposed, other in rows
    )
    return registry.get(plan.method).decide(plan, cells, history)


_PEOPLE = COLUMNS | {"site": None, "confounders": ["age"]}


@st.composite
def cssp(draw):
    """Its null is binomial, as it is for events in person-time."""
    by_look = _groups(draw, [(50, 50), (20, 80), (90, 30), (10, 200)], 7)
    settings = _settings(draw, "cssp", _PEOPLE, _people(by_look), SPENDING, may_plan=False)
    return _grouped(settings, by_look, _people(by_look), _binomial, _on_people)


@st.composite
def gs_lrt(draw):
    """Everyone has a match here. Choosing whom to match is simulated in test_simulated_error.py."""
    ratio = draw(st.sampled_from([1, 2, 4]))
    by_look = _groups(draw, [(sets, sets * ratio) for sets in (40, 8, 12)], 7)
    settings = _settings(draw, "gs-lrt", _PEOPLE, _people(by_look), SHAPES + SPENDING)
    statistic = draw(st.sampled_from(["conditional", "two-sample"]))
    settings |= {"matching": {"ratio": ratio}, "model": {"statistic": statistic}}
    return _grouped(settings, by_look, _people(by_look), _hypergeometric, _on_people)


@st.composite
def scri(draw):
    """From the cases' rows. The risk window has 7 days, and the end of follow-up cuts the control window."""
    by_look = _groups(draw, [(7, 21), (7, 7), (7, 3)], 5, looks=3)
    columns = {"look": "look", "exposure": "dose", "outcome": "onset", "end": "end", "count": "n"}
    settings = _settings(draw, "scri", columns, _events(by_look), SHAPES + SPENDING)
    if "sizes" in settings["looks"]:
        del settings["looks"]["days"]
    settings["scri"] = {"risk": [1, 7], "control": [22, 42], "incomplete": "shorten"}

    def decide(plan, rows, history):
        # A case between the windows is left out; it shows that a look with no other case is due.
        cases = [
            (k + 1, 100, 100 + day, 121 + group.comparators, n)
            for k, _, group, in_risk, in_control in rows
            for day, n in ((7, in_risk), (22, in_control), (8, 1))
        ]
        method, frame = registry.get("scri"), pd.DataFrame(cases, columns=list(columns.values()))
        data = method.prepare(plan, monitoring.load(plan, frame))
        return method.analyse(plan, method.inputs(plan, data, history), history)

    return _grouped(settings, by_look, _events(by_look), _binomial, decide)


#: Each method's designs, and how many of them the quick profile draws.
STUDIES = {
    "poisson": (poisson(), 40),
    "binomial": (binomial(), 40),
    "conditional-poisson": (conditional_poisson(), 25),
    "cssp": (cssp(), 30),
    "gs-lrt": (gs_lrt(), 30),
    "scri": (scri(), 12),
}
