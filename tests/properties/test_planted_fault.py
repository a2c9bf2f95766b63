"""The type I error tests can fail: each of them does, for each of its methods, when alpha is raised.

The exact ones must catch 0.07 for 0.05. test_error_of_seven_percent.py asks that of the other methods.
"""

import pytest
from hypothesis import Phase

from seqval.plan import METHODS
from tests.properties import running
from tests.properties import test_count_error as counts
from tests.properties import test_normal_error as normal
from tests.properties import test_permutation_error as enumerated
from tests.properties import test_simulated_error as simulated


def count_error(method):
    """The count methods' test without its other checks, some of which would notice the fault first."""
    designs, examples = counts.STUDIES[method]
    running.for_all(designs, counts.check_error, examples)


_GUARDS = {
    "counts": (count_error, counts.STUDIES),
    "all-draws": (
        enumerated.test_with_every_assignment_as_the_draws_the_error_is_within_alpha,
        enumerated.METHODS,
    ),
    "real-draws": (
        enumerated.test_with_the_real_draws_the_error_is_within_their_binomial_limit,
        enumerated.METHODS,
    ),
    "exchanged": (
        enumerated.test_of_b_plus_one_random_assignments_about_alpha_signal_against_the_rest,
        enumerated.METHODS,
    ),
    "normal": (lambda _: normal.test_the_boundaries_spend_what_the_function_allows(), ["gs-ld"]),
    "simulated": (
        simulated.test_false_signals_stay_within_the_binomial_limit,
        ["gs-gee", "gs-iptw", "gs-ld"],
    ),
}


def test_every_method_has_a_guard():
    assert {method for _, methods in _GUARDS.values() for method in methods} == set(METHODS)


@pytest.mark.parametrize(
    ("guard", "method"), [(guard, method) for guard, (_, methods) in _GUARDS.items() for method in methods]
)
def test_a_raised_alpha_is_caught(monkeypatch, guard, method):
    running.raise_alpha(monkeypatch, method, 0.07 / 0.05 if guard in ("counts", "normal") else 2)
    monkeypatch.setattr(running, "PHASES", [Phase.generate])  # Shrinking would only cost time.
    with pytest.raises(running.AlphaExceeded):
        _GUARDS[guard][0](method)
