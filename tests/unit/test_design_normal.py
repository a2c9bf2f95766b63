"""Normal designs. Parity with rpact and ldbounds is in the NORM checks of `seqval validate`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqval import design
from seqval.boundaries.normal import Path, path_through
from seqval.boundaries.shapes import spent
from seqval.errors import ArgumentError
from seqval.validation.checks.normal import error_of_three


def obrien_fleming(information, **more):
    return design.lan_demets(information, 0.025, "obrien-fleming", **more).boundaries


@pytest.mark.parametrize(
    ("information", "final", "expected"),
    [  # by quadrature, outside seqval
        ([0.5, 1.1], False, [2.962588, 1.970175]),
        ([0.5, 0.9], True, [2.962588, 1.966731]),
        ([0.5, 0.999, 1], False, [2.962588, 1.969858, 2.012079]),
    ],
)
def test_over_runs_under_runs_and_close_looks(information, final, expected):
    assert obrien_fleming(information, final=final) == pytest.approx(expected, abs=5e-7)


def test_a_very_early_look_has_a_finite_boundary():
    assert obrien_fleming([0.01, 1])[0] == pytest.approx(22.383, abs=5e-4)
    first, last = obrien_fleming([1e-4, 1])  # its alpha, near 1e-10900, is below every double
    assert stats.norm.logsf(first) == pytest.approx(
        np.log(2) + stats.norm.logsf(stats.norm.isf(0.0125) * 100)
    )
    assert last == pytest.approx(stats.norm.isf(0.025))


@given(
    st.lists(st.floats(-4, 1), min_size=3, max_size=3),
    st.sampled_from(
        [("pocock", None), ("obrien-fleming", None), ("power", 0.01), ("power", 3), ("power", 100)]
    ),
    st.sampled_from([1e-4, 0.025, 0.5]),
)
def test_any_three_looks_spend_alpha(log_steps, spending, alpha):
    sizes = np.cumsum(10.0 ** np.array(log_steps))
    information = list(sizes / sizes[-1])
    made = design.lan_demets(information, alpha, *spending)
    assert error_of_three(information, made.boundaries) == pytest.approx(alpha, rel=1e-6)
    assert made.boundaries[:2] == design.lan_demets(information[:2], alpha, *spending).boundaries


def test_a_thousand_looks_spend_as_planned():
    information = np.arange(1, 1001) / 1000
    made = design.lan_demets(information, 0.05, "obrien-fleming")
    assert np.isfinite(made.boundaries).all()
    walks = np.random.default_rng(1983).standard_normal((10_000, 1000), dtype=np.float32).cumsum(axis=1)
    crossed = (walks >= np.array(made.boundaries) * np.sqrt(np.arange(1, 1001))).any(axis=1)
    assert crossed.mean() == pytest.approx(0.05, abs=4 * (0.05 * 0.95 / 10_000) ** 0.5)
    planned = spent(information, 0.05, "obrien-fleming")
    assert [look.alpha_spent for look in made.looks] == pytest.approx(planned, abs=1e-9)


def test_unifying_boundaries_are_the_classical_ones():
    """Jennison and Turnbull's constants for five looks at two-sided 0.05, as rpact gives them too."""
    information = [0.2, 0.4, 0.6, 0.8, 1]
    assert design.normal_unifying(information, 0.025).boundaries == pytest.approx([2.413] * 5, abs=5e-4)
    assert design.normal_unifying(information, 0.025, "obrien-fleming").critical_value == pytest.approx(
        2.040, abs=5e-4
    )


@pytest.mark.parametrize("shape", [None, "pocock"])
def test_one_look_has_schoenfelds_sample_size(shape):
    events = (stats.norm.isf(0.05) + stats.norm.isf(0.1)) ** 2 / (np.log(1.5) ** 2 * 0.2 * 0.8)
    made = design.normal_sample_size([1], 1.5, 0.9, z=4, shape=shape)
    assert made.size == np.ceil(events)
    assert made.power(1.5) == pytest.approx(
        stats.norm.sf(stats.norm.isf(0.05) - np.log(1.5) * (0.16 * made.size) ** 0.5)
    )


def test_remembered_paths_change_no_result():
    tests = [(0.2, 2.5), (0.5, 2.3), (0.7, 2.2)]
    direct = Path().after(*tests[0]).after(*tests[1]).after(*tests[2])
    assert path_through(tests).crossing(1, 2) == direct.crossing(1, 2)
    assert path_through([*tests, (0.8, 2.1)]).crossing(1, 2) == direct.after(0.8, 2.1).crossing(1, 2)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: design.lan_demets([]), "0 looks"),
        (lambda: design.lan_demets([0.5, 0.5, 1]), "at look 2, but must grow"),
        (lambda: design.lan_demets([50, 100]), "share of the planned size"),
        (lambda: design.lan_demets([0, 1]), "must be above 0"),
        (lambda: design.lan_demets(np.arange(1, 1002) / 1001), "from 1 to 1,000"),
        (lambda: design.lan_demets([1], spending="obf"), "spending is 'obf'"),
        (lambda: design.lan_demets([1], spending="power"), "rho is None"),
        (lambda: design.lan_demets([1], rho=2), "applies only"),
        (lambda: design.lan_demets([1]).power(2), "needs events"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(ArgumentError, match=message):
        build()
