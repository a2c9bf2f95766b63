"""Amendments that ignore the results hold alpha: exactly on drawn designs, and by simulation for permutations."""

from dataclasses import replace

import pytest
from hypothesis import strategies as st

from benchmarks.amended_permutations import AMENDMENTS, DESIGNS, AmendedStudy, signals
from seqval import Plan
from seqval.methods import registry
from seqval.sequential.amending import check_amendment
from tests.properties.count_studies import STUDIES
from tests.properties.running import (
    DEPTH,
    ROUNDING,
    SHAPES,
    SPENDING,
    for_all,
    require_error,
    require_signals,
)
from tests.properties.test_count_error import stages


@st.composite
def amended(draw, designs):
    """A design, and the plans that came before its own: one for each of its first looks."""
    study = draw(
        designs.filter(lambda study: len(study.sizes) > 1 and study.plan.counts.size_unit != "events")
    )
    plan, earlier = study.plan, []
    for k in range(draw(st.integers(1, min(2, len(study.sizes) - 1)))):
        if study.sizes[k] >= plan.looks.max_n:
            break
        days = range(1, k + draw(st.integers(3, 5)))
        looks = {"days": list(days), "max_n": int(study.sizes[k] * draw(st.sampled_from([1.1, 2, 6]))) + 1}
        settings = plan.to_dict() | {"looks": looks}
        if plan.method != "conditional-poisson":
            kind = draw(st.sampled_from(SPENDING if plan.method == "cssp" else SPENDING + SHAPES))
            settings["boundary"] = kind | {"min_events": plan.boundary.min_events}
            settings["counts"] |= {"maxsprt": None, "critical_value": None}
        earlier.append(Plan.from_dict(settings))
    # SCRI's looks by size have no days, and so cannot follow a calendar.
    return study, earlier if plan.looks.days else []


@pytest.mark.parametrize("method", STUDIES)
def test_the_exact_error_is_the_alpha_recorded_and_within_alpha(method):
    amendments = []

    def check(drawn):
        study, earlier = drawn
        plans = [*earlier, study.plan]
        amendments.extend(earlier)

        def look(_, path, history, extra):
            old, new = (plans[min(max(k, 0), len(earlier))] for k in (len(history) - 1, len(history)))
            registry.check(new)
            check_amendment(old, new, history)
            return study.look(new, path, history, extra)

        for stage in stages(replace(study, look=look)):
            require_error(stage.error, study.plan.alpha)
            assert len({one.boundary for one in stage.looks.values()}) == 1, (
                "the boundary depends on the outcome"
            )
            spent = [one.alpha_spent for one in stage.looks.values()]
            assert spent == pytest.approx([stage.error] * len(spent), rel=ROUNDING, abs=1e-13)

    designs, examples = STUDIES[method]
    for_all(amended(designs), check, examples // 3)
    assert amendments


@pytest.mark.parametrize("design", DESIGNS)
def test_the_permutation_methods_hold_alpha(design):
    """So few studies show only a gross fault, such as alpha that is spent twice. A large alpha makes that plainer."""
    studies, alpha = 80 * DEPTH, 0.4
    for name, count in zip(AMENDMENTS, signals(AmendedStudy(design, alpha), studies), strict=True):
        require_signals(count, studies, alpha, name)
        assert count > studies * alpha / 2, "the amended study hardly tests"
