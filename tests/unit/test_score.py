"""GS GEE's score statistic where rounding could decide it. Its parity with R is in `seqval validate`."""

import itertools

import numpy as np
import pytest

from seqval.estimators.score import Score


@pytest.mark.parametrize("days", [(3, 7, 19), (5, 11, 25), (2, 13, 38)])
def test_a_null_model_that_fits_everyone_leaves_a_statistic_of_zero(days):
    """Each level's people all have the event after the same time, so every residual is 0."""
    score = Score(np.eye(3), np.ones(3), np.array([3, 4, 5]), "poisson", np.array(days, dtype=float))
    assert not score(np.array(list(itertools.product([0, 2], repeat=3)))).any()
