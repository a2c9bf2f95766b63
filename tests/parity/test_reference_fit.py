"""The R reference's own regression, where plain glm.fit gives no answer."""

import numpy as np
import pytest
from scipy.special import expit

from seqval.resources import REFERENCE
from seqval.validation import bridge

pytestmark = pytest.mark.r


@pytest.mark.parametrize("effect", [-25.0, -12.0, 12.0])
def test_the_fit_reaches_the_maximum_under_a_large_offset(effect, tmp_path):
    """As in a profile likelihood. The likelihood is concave, so means that solve its equations are the fit."""
    (caller := tmp_path / "caller.R").write_text("fit <- function(z, y, o) fitted_means(z, y, binomial(), o)")
    code, rng = bridge.load(REFERENCE / "fitting.R", caller), np.random.default_rng(0)
    for _ in range(20):
        z = np.column_stack([np.ones(30), rng.integers(0, 2, 30), rng.normal(27, 4, 30)])
        y, exposed = rng.binomial(1, expit(z[:, 1] - 2)), rng.integers(0, 2, 30)
        means = code.call("fit", z, y.astype(float), effect * exposed)
        assert z.T @ (y - means) == pytest.approx(0, abs=1e-6)
