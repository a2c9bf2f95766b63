"""GS LD against normal theory: the crossing probability of its real boundaries, by an integral written here."""

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import stats

from seqval.methods import registry
from tests.cohorts import plan_for
from tests.properties.running import ALPHAS, SPENDING, cells_from, for_all, require_error, spendable

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(300)
#: Allows for the error of two different quadratures, seqval's and this one.
_QUADRATURE = 1e-7

DESIGNS = st.fixed_dictionaries(
    {
        "alpha": ALPHAS,
        "boundary": st.sampled_from(SPENDING),
        "min_events": st.sampled_from([5, 30]),
        "arms": st.lists(st.sampled_from([1_000, 0, 100, 400, 3_000]), min_size=1, max_size=6).filter(
            lambda arms: arms[-1] >= 1_000
        ),
        "run": st.sampled_from([1, 0.8, 1.5]),
    }
)


def test_the_boundaries_spend_what_the_function_allows():
    for_all(DESIGNS, check_crossing, 40)


def check_crossing(design):
    """Both arms have a risk of 2%, so nothing signals; looks with too few events are passed over."""
    arms = design["arms"]
    plan = plan_for(
        "gs-ld",
        alpha=design["alpha"],
        columns={"site": None, "confounders": []},
        looks={"days": list(range(1, len(arms) + 1)), "max_n": 2 * sum(arms) * design["run"]},
        boundary=design["boundary"] | {"min_events": design["min_events"]},
    )
    cells = cells_from((k, 0, 0, (n // 50, n), (n // 50, n)) for k, n in enumerate(arms))
    # The score, a Brownian motion in information: its density on a grid, among the studies still open.
    scores, mass, before, error, history = np.zeros(1), np.ones(1), 0.0, 0.0, []
    for new, size in zip(arms, 2 * np.cumsum(arms), strict=True):
        look = registry.get("gs-ld").decide(plan, cells, history)
        history.append(look)
        assert (look.boundary is not None) == (new > 0 and size // 50 >= design["min_events"])
        if look.boundary is not None:
            information = size / plan.looks.max_n
            step, top = np.sqrt(information - before), look.boundary * np.sqrt(information)
            error += mass @ stats.norm.sf(top, scores, step)
            allowed = plan.alpha if look.final else spendable(plan, information)
            require_error(error, allowed + _QUADRATURE)
            assert error == pytest.approx(allowed, abs=_QUADRATURE)
            low, high = -8 * np.sqrt(information), min(top, 8 * np.sqrt(information))
            grid = low + (high - low) * (_NODES + 1) / 2
            mass = stats.norm.pdf(grid[:, None], scores, step) @ mass * _WEIGHTS * (high - low) / 2
            scores, before = grid, information
        assert look.alpha_spent == pytest.approx(error, abs=_QUADRATURE)
        if look.final:
            break
