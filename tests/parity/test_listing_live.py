"""The stream against R, and the twins against the published listings, on cases that hypothesis makes."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from seqval.errors import ArgumentError
from seqval.listing import normal
from seqval.listing.faults import TIE
from seqval.listing.stream import MAX_TRIALS
from seqval.validation import bridge, listing_cases, published, stream_cases
from seqval.validation.gaps import judge
from seqval.validation.needs import gather, lacking

pytestmark = pytest.mark.r

LARGEST = 2**31 - 1
seeds = st.integers(-LARGEST, LARGEST)
kinds = st.sampled_from(stream_cases.KINDS)
near_powers = st.builds(lambda bits, step: 2**bits + step, st.integers(1, 17), st.integers(-1, 1))
pools = st.integers(1, 3000) | near_powers
uniforms = st.tuples(st.just("runif"), st.integers(0, 1500), st.integers(-9, 9), st.integers(9, 700))
shuffles = pools.flatmap(
    lambda n: st.tuples(st.just("sample"), st.just(n), st.just(n) | st.integers(0, n), st.just(False))
)
resamples = st.tuples(st.just("sample"), pools | st.integers(1, LARGEST), st.integers(0, 500), st.just(True))
binomials = st.tuples(
    st.just("rbinom"),
    st.integers(0, 3000),
    st.lists(st.integers(0, 400) | st.integers(0, MAX_TRIALS), min_size=1, max_size=4),
    st.lists(st.floats(0, 1) | st.sampled_from([0.5, 0.3, float("nan")]), min_size=1, max_size=3),
)


@pytest.fixture(scope="module")
def listings():
    context = gather([])
    if steps := lacking(published.NEEDS, context):
        pytest.skip(f"Not run: {' '.join(steps)}")
    return context.published_code


def assert_twin_agrees(folder, case):
    try:
        ours = listing_cases.twin(case)
    except ArgumentError as error:
        # The listing dropped looks, and has more earlier boundaries than looks left. It must stop too.
        assert "previous_bounds has" in str(error)
        assert "error" in published.run(folder, *case)
        return
    assume({TIE, "L11"}.isdisjoint(ours.get("faults", ())))  # where the twin says that R may differ
    for comparison in listing_cases.compare(case.listing, [published.run(folder, *case)], [ours]):
        assert judge(comparison).passed, str(judge(comparison))


@pytest.mark.parametrize(
    "step",
    [uniforms, shuffles, resamples, binomials, uniforms | shuffles | resamples | binomials],
    ids=["runif", "sample", "sample-replace", "rbinom", "mixed"],
)
@given(seed=seeds, kind=kinds, data=st.data())
def test_stream_draws_what_r_draws_and_ends_in_the_same_state(step, seed, kind, data):
    steps = [*data.draw(st.lists(step, min_size=1, max_size=3)), ("runif", 2, 0, 1)]
    theirs, ours = stream_cases.in_r(seed, kind, steps), stream_cases.in_numpy(seed, kind, steps)
    for expected, observed in zip(theirs, ours, strict=True):
        np.testing.assert_allclose(observed, expected, rtol=0, atol=1e-12)  # uniforms are 2e-10 apart


def test_r_keeps_its_sampler():
    stream_cases.in_r(1, "rounding", [("runif", 1, 0, 1)])
    assert bridge.call("base::RNGkind")[2] == "Rejection"


def test_obrien_fleming_spending_rounds_as_in_r():
    alphas = np.arange(1, 501) / 1000
    theirs = 2 * (1 - bridge.call("stats::pnorm", -bridge.call("stats::qnorm", alphas / 2)))
    assert [normal.obrien_fleming(1, alpha) for alpha in alphas] == theirs.tolist()


@pytest.mark.parametrize("name", ["gsee", "cssp"])
@given(seed=st.integers(100, 2**32))
def test_twin_agrees_on_fresh_cases(listings, name, seed):
    assert_twin_agrees(listings, listing_cases.random_case(name, seed))


@given(
    seed=st.integers(0, 2**32),
    size=st.integers(30, 200),
    risk=st.floats(0.02, 0.15),
    look=st.integers(1, 3),
    family=st.sampled_from(["binomial", "poisson"]),
    extra=st.integers(-20, 20),
)
def test_gsee_twin_agrees_on_sparse_and_off_plan_cases(listings, seed, size, risk, look, family, extra):
    rng = np.random.default_rng(seed)
    people = listing_cases.cohort().sample(size, random_state=rng)
    people["event"] = (rng.random(size) < risk).astype(int)
    case = listing_cases.gsee_case(people, [240, 480, 720], look, family=family, max_n=size + extra, nsim=20)
    assert_twin_agrees(listings, case)


@given(
    labels=st.lists(st.integers(0, 9), min_size=4, max_size=4),
    total=st.sampled_from([1000, 2400, 5000]),
    kind=st.integers(1, 3),
    alpha=st.integers(1, 200),
)
def test_cssp_twin_agrees_on_any_numbering_and_size(listings, labels, total, kind, alpha):
    table = listing_cases.strata().query("strata <= 4")
    table = table.assign(strata=np.array(labels)[table["strata"] - 1])
    case = listing_cases.cssp_case(table, total_size=total, boundary_type=kind, alpha=alpha / 1000, nsim=200)
    assert_twin_agrees(listings, case)
