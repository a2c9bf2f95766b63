"""Under the marginal null, GS IPTW's two permuted propensities differ when uptake and risk change over time."""

import numpy as np
import pandas as pd

from seqval.methods import registry
from seqval.simulation.cohort_study import reseeded
from tests.cohorts import COUNTED, cells_for, decided, plan_for, two_arms

STUDIES, PEOPLE = 200, 2_500
#: The share exposed, and the risk in both arms, among those who enter before each look.
UPTAKE, RISK = (0.05, 0.25, 0.5, 0.7), (0.04, 0.03, 0.02, 0.01)


def null_study(rng):
    looks = []
    for day, uptake, risk in zip((1, 181, 361, 541), UPTAKE, RISK, strict=True):
        exposed = rng.binomial(PEOPLE, uptake)
        looks.append(two_arms(*((rng.binomial(n, risk), n) for n in (exposed, PEOPLE - exposed)), day))
    return pd.concat(looks)


def error(share):
    plan = plan_for(
        "gs-iptw",
        columns=COUNTED,
        looks={"max_n": 4 * PEOPLE},
        boundary={"null": "marginal", "permutations": 399, "spending": "pocock"},
        iptw={"permuted_propensity": share},
    )
    rng, method = np.random.default_rng(1), registry.get("gs-iptw")
    return np.mean(
        [
            decided(method, reseeded(plan, rng), cells_for(plan, null_study(rng)))[-1].signal
            for _ in range(STUDIES)
        ]
    )


def test_the_sites_share_exceeds_alpha_where_the_looks_share_does_not():
    """The figures are those of docs/permutation.md. The line is three standard errors above alpha."""
    by_look, by_site = error("look"), error("site")
    print(f"look {by_look}, site {by_site}")
    assert by_look < 0.096 < by_site
