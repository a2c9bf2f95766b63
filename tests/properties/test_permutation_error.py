"""GS GEE and GS IPTW under the conditional null, on tables small enough to enumerate every assignment.

Given each stratum's people, exposed people and events, the null makes every assignment of exposure equally likely.
Assignments with the same exposed events in each stratum make one table.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import stats

from seqval.data.margins import totals
from seqval.methods import registry
from seqval.sequential.permutation_test import Draws
from tests.cohorts import decided, plan_for
from tests.properties.running import FALSE_ALARM, SHAPES, SPENDING, cells_from, for_all, require_error

METHODS = ("gs-gee", "gs-iptw")

#: People, exposed people and events.
_MARGINS = st.sampled_from([(6, 3, 3), (5, 1, 2), (7, 2, 2), (4, 3, 1), (6, 2, 3), (5, 2, 1), (4, 1, 0)])
#: The look, site and level of each stratum.
_LAYOUTS = st.sampled_from(
    [
        [(0, 0, 0), (0, 0, 1), (1, 0, 0)],
        [(0, 0, 0), (0, 1, 0), (0, 1, 1)],
        [(0, 0, 0), (1, 0, 1), (2, 0, 0)],
        [(0, 0, 0), (1, 1, 0), (2, 0, 0)],
        [(0, 0, 0), (0, 1, 0), (1, 0, 1), (1, 1, 0)],
    ]
)


@dataclass
class Small:
    """A design, with every table that its margins allow."""

    method: str
    layout: list
    margins: list
    settings: dict
    run: float

    @property
    def looks(self):
        return self.layout[-1][0] + 1

    def plan(self, permutations):
        size = sum(people for people, _, _ in self.margins)
        boundary = self.settings["boundary"] | {"permutations": permutations, "strata": "exact"}
        return plan_for(
            self.method,
            **self.settings | {"boundary": boundary},
            columns={"confounders": ["age"]},
            looks={"days": list(range(1, self.looks + 1)), "max_n": size * self.run},
        )

    @cached_property
    def tables(self):
        """Each table as cells, and the number of assignments that give it."""
        ways = [
            [(k, math.comb(events, k) * math.comb(n - events, exposed - k)) for k in range(exposed + 1)]
            for n, exposed, events in self.margins
        ]
        tables = []
        for chosen in itertools.product(*([way for way in stratum if way[1]] for stratum in ways)):
            rows = [
                (*where, (k, exposed), (events - k, n - exposed))
                for where, (n, exposed, events), (k, _) in zip(self.layout, self.margins, chosen, strict=True)
            ]
            tables.append((cells_from(rows), math.prod(count for _, count in chosen)))
        assert sum(count for _, count in tables) == math.prod(math.comb(n, x) for n, x, _ in self.margins)
        return tables

    @property
    def assignments(self):
        return np.array([count for _, count in self.tables])

    def statistics(self):
        """The real statistic: tables by looks, 0 where a look has too few events. And the events by look."""
        method, plan = registry.get(self.method), self.plan(1)
        found = [method.draws(plan, cells, self.looks, np.empty(0)) for cells, _ in self.tables]
        tested = found[0].events >= method.min_events(plan)
        values = [[one.observed(k) if tested[k] else 0.0 for k in range(self.looks)] for one in found]
        return np.array(values), found[0].events

    def signals(self, plan, table, observed, null, events):
        """Whether `table`, with the statistics `observed`, signals among the draws `null`."""
        cells, history = self.tables[table][0], []
        sizes = np.bincount(cells.block, cells.n).cumsum()
        while not (history and (history[-1].signal or history[-1].final)):
            k = len(history)
            draws = Draws(lambda look: observed[look], null, sizes[k + 1 :] / sizes[k], events, 0)
            counts = totals(cells.at(plan.looks.days[: k + 1]))
            history.append(registry.get(self.method).conclude(plan, counts, draws, history))
        return history[-1].signal


@st.composite
def small(draw, method):
    layout = draw(_LAYOUTS)
    margins = draw(
        st.lists(_MARGINS, min_size=len(layout), max_size=len(layout)).filter(
            lambda drawn: math.prod(math.comb(n, exposed) for n, exposed, _ in drawn) <= 30_000
        )
    )
    settings = {
        "alpha": draw(st.sampled_from([0.2, 0.1, 0.05])),
        "seed": draw(st.integers(0, 2**32)),
        "boundary": draw(st.sampled_from(SHAPES + SPENDING)) | {"min_events": draw(st.integers(1, 4))},
    }
    if method == "gs-gee":
        settings["model"] = {"adjust_for_look": draw(st.booleans())}
    else:
        settings["iptw"] = {"estimator": draw(st.sampled_from(["by-site", "pooled", "wls", "glm"]))}
    return Small(method, layout, margins, settings, draw(st.sampled_from([1, 0.8, 1.5])))


@pytest.mark.parametrize("method", METHODS)
def test_with_every_assignment_as_the_draws_the_error_is_within_alpha(method):
    def check(design):
        (values, events), weights = design.statistics(), design.assignments
        plan, null = design.plan(10_000), np.repeat(values, weights, axis=0)
        signals = [design.signals(plan, table, row, null, events) for table, row in enumerate(values)]
        require_error(weights @ signals / weights.sum(), plan.alpha)

    for_all(small(method), check, 15)


@pytest.mark.parametrize("method", METHODS)
def test_with_the_real_draws_the_error_is_within_their_binomial_limit(method):
    """The boundaries mark off a set of tables that holds under alpha of the B draws.

    A set of probability p does so with the chance P(Binomial(B, p) < alpha (B + 1)). The limit is the p at which
    that, summed over all the sets that boundaries could mark off, is the false-alarm rate.
    """

    def check(design):
        plan, weights = design.plan(4_999), design.assignments
        signals, boundaries = [], set()
        for cells, _ in design.tables:
            history = decided(registry.get(method), plan, cells)
            signals.append(history[-1].signal)
            boundaries |= {(look.look, look.boundary) for look in history}
        sets, draws = (len(weights) + 1) ** design.looks, plan.boundary.permutations
        most = math.floor(plan.alpha * (draws + 1))
        require_error(
            weights @ signals / weights.sum(), stats.beta.isf(FALSE_ALARM / sets, most + 1, draws - most)
        )
        for look in range(1, design.looks + 1):
            values = [value for number, value in boundaries if number == look]
            assert values == pytest.approx(values[:1] * len(values)), (
                "a boundary depends on more than margins"
            )

    for_all(small(method), check, 8)


@pytest.mark.parametrize("method", METHODS)
def test_of_b_plus_one_random_assignments_about_alpha_signal_against_the_rest(method):
    """The observed assignment and the B draws are exchangeable, so this bounds the error over all seeds.

    One look is exact. Each later look keeps a place for the observed data, which can add 1 / (B + 1).
    """

    def check(design):
        (values, events), weights = design.statistics(), design.assignments
        plan = design.plan(39)
        drawn = np.random.default_rng(plan.seed).choice(len(weights), 40, p=weights / weights.sum())
        tables, first, copies = np.unique(drawn, return_index=True, return_counts=True)
        signals = [
            design.signals(plan, table, values[table], np.delete(values[drawn], place, axis=0), events)
            for table, place in zip(tables, first, strict=True)
        ]
        require_error(copies @ signals / 40, plan.alpha + (design.looks - 1) / 40)

    for_all(small(method), check, 15)
