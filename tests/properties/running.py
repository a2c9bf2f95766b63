"""What the property tests share: drawing designs, and the two limits on a type I error."""

import math
from dataclasses import replace

import numpy as np
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from scipy import stats

from seqval.data.cells import Cells
from seqval.methods import registry

#: 1 under the quick profile, and 20 under the deep one.
DEPTH = max(settings().max_examples // 25, 1)
#: The chance that one comparison with a binomial limit fails although alpha is held.
FALSE_ALARM = 1e-5
#: Relative; what summing probabilities in another order can change.
ROUNDING = 1e-9
PHASES = (Phase.generate, Phase.shrink)

SHAPES = [{"shape": "pocock"}, {"shape": "obrien-fleming"}, {"shape": 0.25}, {"shape": 0.75}]
SPENDING = [
    {"spending": "pocock"},
    {"spending": "obrien-fleming"},
    {"spending": "power", "rho": 0.5},
    {"spending": "power", "rho": 2},
]
ALPHAS = st.sampled_from([0.05, 0.01, 0.025, 0.1, 0.2])


class AlphaExceeded(AssertionError):
    """A computed or simulated type I error is too large. No other check raises it."""


def for_all(strategy, check, examples):
    """`check` each of `examples` draws, times the depth. A planted fault meets the same draws."""

    @seed(0)
    @settings(max_examples=examples * DEPTH, phases=PHASES, report_multiple_bugs=False)
    @given(strategy)
    def run(design):
        check(design)

    run()


def require_error(error, allowed):
    """For an error that was computed exactly."""
    if error > allowed * (1 + ROUNDING):
        raise AlphaExceeded(f"The type I error is {error:.6g}, and {allowed:.6g} is allowed.")


def binomial_limit(replicates, alpha):
    """The most signals that a test at level `alpha` gives, but for a false alarm."""
    return int(stats.binom.isf(FALSE_ALARM, replicates, alpha))


def require_signals(signals, replicates, alpha, where):
    """For an error that was simulated."""
    if signals > (limit := binomial_limit(replicates, alpha)):
        raise AlphaExceeded(f"{signals} of {replicates} studies signal, over the limit of {limit}: {where}")


def raise_alpha(monkeypatch, method, factor):
    """The method tests at `factor` times the plan's alpha. It reports the plan's, so only its decisions tell."""
    analysis = registry.get(method)
    step = next(name for name in ("conclude", "decide", "analyse") if hasattr(analysis, name))
    real = getattr(analysis, step)

    def faulty(plan, *data):
        *data, history = data
        history = [replace(look, alpha_spent=factor * look.alpha_spent) for look in history]
        look = real(plan.model_copy(update={"alpha": factor * plan.alpha}), *data, history)
        return replace(
            look, alpha_spent=look.alpha_spent / factor, p_value=look.p_value and look.p_value / factor
        )

    monkeypatch.setitem(vars(analysis), step, faulty)


def spendable(plan, information):
    """Cumulative alpha under the plan's spending function (Lan and DeMets, 1983)."""
    spending, alpha = plan.boundary.spending or "pocock", plan.alpha
    if spending == "pocock":
        return alpha * math.log(1 + (math.e - 1) * information)
    if spending == "power":
        return alpha * information**plan.boundary.rho
    return 2 * stats.norm.sf(stats.norm.isf(alpha / 2) / math.sqrt(information))


def cells_from(rows):
    """Cells from rows of (look from 0, site, level, (events, people) exposed, (events, people) not)."""
    block, site, level, exposed, event, n = np.array(
        [
            (*stratum, arm, outcome, events if outcome else people - events)
            for *stratum, exposed, comparators in rows
            for arm, (events, people) in ((1, exposed), (0, comparators))
            for outcome in (1, 0)
        ]
    ).T
    return Cells(
        block=block,
        site=site,
        factors=level[:, None],
        covariates=np.empty((len(n), 0)),
        exposed=exposed > 0,
        event=event > 0,
        n=n,
        sites=("A", "B"),
        levels={"age": ("young", "old")},
    ).collapse()
