"""The type I error tests can fail: each of them does, for each of its methods, when alpha is doubled."""

from dataclasses import replace
from functools import partial

import pytest
from hypothesis import Phase

from seqval.methods import registry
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


def doubled(real, plan, *data):
    """The look `real` at twice the plan's alpha. It reports half of what it spends, so only its decisions tell."""
    *data, history = data
    history = [replace(look, alpha_spent=2 * look.alpha_spent) for look in history]
    look = real(plan.model_copy(update={"alpha": 2 * plan.alpha}), *data, history)
    return replace(look, alpha_spent=look.alpha_spent / 2, p_value=look.p_value and look.p_value / 2)


def test_every_method_has_a_guard():
    assert {method for _, methods in _GUARDS.values() for method in methods} == set(METHODS)


@pytest.mark.parametrize(
    ("guard", "method"), [(guard, method) for guard, (_, methods) in _GUARDS.items() for method in methods]
)
def test_doubling_alpha_is_caught(monkeypatch, guard, method):
    analysis = registry.get(method)
    step = next(name for name in ("conclude", "decide", "analyse") if hasattr(analysis, name))
    monkeypatch.setitem(vars(analysis), step, partial(doubled, getattr(analysis, step)))
    monkeypatch.setattr(running, "PHASES", [Phase.generate])  # Shrinking would only cost time.
    with pytest.raises(running.AlphaExceeded):
        _GUARDS[guard][0](method)
