import json

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from seqval.errors import ArgumentError
from seqval.simulation import summaries
from seqval.simulation.checkpoint import Checkpoint
from seqval.simulation.runner import Runner


def draws(rng):
    return [rng.random(), rng.poisson(3), np.nan, np.inf]


def run(replicate=draws, replicates=40, seed=7, settings=None, batch=None, **options):
    with Runner(**options) as runner:
        return runner.run(replicate, replicates, seed=seed, settings=settings or {}, batch=batch)


class Counted:
    def __init__(self, fail_at=None):
        self.calls, self.fail_at = 0, fail_at

    def __call__(self, rng):
        if self.calls == self.fail_at:
            raise KeyboardInterrupt
        self.calls += 1
        return draws(rng)


def test_each_replicate_has_numpys_spawned_stream():
    expected = [np.random.default_rng(child).random() for child in np.random.SeedSequence(7).spawn(40)]
    assert run()[:, 0].tolist() == expected


def test_workers_and_batches_change_nothing():
    np.testing.assert_array_equal(run(batch=7), run(batch=1))
    np.testing.assert_array_equal(run(workers=2, batch=3), run())


def test_replicates_run_on_one_blas_thread():
    def threads(rng):
        return max(pool["num_threads"] for pool in threadpool_info())

    from threadpoolctl import threadpool_limits

    with threadpool_limits(2):
        assert run(threads, 2).tolist() == [[1], [1]]


def test_an_interrupted_run_resumes(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(Counted(fail_at=23), batch=5, checkpoints=tmp_path)
    rest, seen = Counted(), []
    outcomes = run(rest, batch=4, checkpoints=tmp_path, progress=lambda _, done, total: seen.append(done))
    assert rest.calls == 20
    assert seen == [20, 24, 28, 32, 36, 40]
    np.testing.assert_array_equal(outcomes, run())


def test_a_checkpoint_serves_shorter_and_longer_runs_of_the_same_settings_only(tmp_path):
    run(checkpoints=tmp_path)
    for options, calls in [
        ({"replicates": 10}, 0),
        ({"replicates": 50}, 10),
        ({"seed": 8}, 40),
        ({"settings": {"risk": 0.1}}, 40),
    ]:
        counted = Counted()
        np.testing.assert_array_equal(run(counted, checkpoints=tmp_path, **options), run(**options))
        assert counted.calls == calls


@pytest.mark.parametrize("cut", [1, 9, 150])
def test_a_line_cut_short_is_computed_again(tmp_path, cut):
    run(checkpoints=tmp_path, batch=5)
    (path,) = tmp_path.glob("*.jsonl")
    path.write_bytes(path.read_bytes()[:-cut])
    for calls in (5, 0):
        counted = Counted()
        np.testing.assert_array_equal(run(counted, checkpoints=tmp_path), run())
        assert counted.calls == calls


@pytest.mark.parametrize(
    ("header", "message"),
    [({"format": 2, "key": ""}, "has format 2"), ({"format": 1, "key": ""}, "other settings"), ([], "not a")],
)
def test_a_foreign_checkpoint_is_refused(tmp_path, header, message):
    run(checkpoints=tmp_path)
    (path,) = tmp_path.glob("*.jsonl")
    path.write_text(json.dumps(header) + "\n")
    with pytest.raises(ArgumentError, match=message):
        run(checkpoints=tmp_path)


def test_two_runs_do_not_share_a_checkpoint(tmp_path):
    with Checkpoint(tmp_path, {}, 7), pytest.raises(ArgumentError, match="Another run"):
        run(checkpoints=tmp_path)


@pytest.mark.parametrize("options", [{"replicates": 0}, {"workers": 0}, {"seed": -1}])
def test_bad_arguments_are_named(options):
    with pytest.raises(ArgumentError, match=next(iter(options))):
        run(**options)


def test_characteristics_of_four_studies_worked_by_hand():
    endings = np.array([[1, 1, 90, 10], [1, 3, 270, 30], [0, 4, 360, 40], [0, 4, 360, 40]], dtype=float)
    found = summaries.characteristics(endings, looks=5)
    assert found.power == summaries.MonteCarloEstimate(0.5, 0.25)
    assert (found.time_to_signal.value, found.time_to_signal.error) == pytest.approx((180, 90))
    assert (found.time_to_end.value, found.size_at_end.value) == (270, 30)
    assert [look.value for look in found.by_look] == [0.25, 0.25, 0.5, 0.5, 0.5]
    assert summaries.characteristics(endings[2:]).time_to_signal == summaries.MonteCarloEstimate(None, None)


def test_the_error_of_a_median_is_that_of_every_resample():
    sample = np.array([0.0, 1, 1, 4, 9])
    resamples = np.stack(np.meshgrid(*[sample] * 5), axis=-1).reshape(-1, 5)
    assert summaries.quantile(sample).error == pytest.approx(np.median(resamples, axis=1).std())
