"""A series is the same study run alone, and series that share alpha hold it together. All data are synthetic."""

import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqval import Plan, Programme, monitor
from seqval.data.export import write_csv
from seqval.methods import registry
from seqval.plan import METHODS
from seqval.programme.alpha import shares

OVERLAPPING = """format = 2
method = "poisson"
programme.alpha = "{rule}"
columns = {{ look = "week", events = "n", expected = "mu", keep.outcome = "{{outcome}}" }}
looks.max_n = 60
boundary.spending = "pocock"
[[series]]
outcomes = ["x", "y"]
subgroups.dose = [1, 2, {{ name = "both", values = "all" }}]
"""
CELLS = pd.MultiIndex.from_product(
    [[1, 2, 3], ["x", "y"], [1, 2]], names=["week", "outcome", "dose"]
).to_frame(index=False)


def looks_of(folder, plan, data, **options):
    """Each series' looks in a dry run."""
    Path(folder, "plan.toml").write_text(plan, encoding="utf-8")
    looks = {}
    summary = Programme(folder).look(
        data, dry_run=True, progress=lambda name, look: looks.setdefault(name, []).append(look), **options
    )
    assert summary.faults == {}
    return looks


@settings(max_examples=max(3, settings.default.max_examples // 10))
@given(st.integers(0, 2**32 - 1))
def test_a_series_is_the_study_of_its_own_rows(seed):
    rng = np.random.default_rng(seed)
    data = CELLS.assign(mu=rng.uniform(1, 12, len(CELLS)).round(2))
    data["n"] = rng.poisson(data["mu"] * rng.choice([1, 3], len(data)))
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(file := Path(folder, "data.csv"), index=False)
        looks = looks_of(folder, OVERLAPPING.format(rule="shared"), file, through=3)
    alone = {"format": 2, "method": "poisson", "alpha": 0.008333, "looks": {"max_n": 60}}
    alone |= {
        "columns": {"look": "week", "events": "n", "expected": "mu"},
        "boundary": {"spending": "pocock"},
    }
    for outcome in "xy":
        for name, doses in (("dose 1", [1]), ("dose 2", [2]), ("both", [1, 2])):
            rows = data[(data["outcome"] == outcome) & data["dose"].isin(doses)]
            assert tuple(looks[f"{outcome}, {name}"]) == monitor(Plan.from_dict(alone), rows).looks


def test_every_method_is_the_same_in_one_programme(tmp_path):
    text, files, alone = 'programme.alpha = "each"\n', [], {}
    for method in METHODS:
        example = registry.get(method).example()
        plan = example.plan.replace("permutations = 10000", "permutations = 200")
        own = [tmp_path / f"{method}.{name}" for name in example.data]
        for path, frame in zip(own, example.data.values(), strict=True):
            write_csv(frame, path)
        files += own
        alone[method] = monitor(Plan.from_dict(tomllib.loads(plan)), own, through=1).looks
        text += (
            f'[[series]]\nname = "{method}"\nfiles = "{method}.*"\n'
            + plan.replace("\n[", "\n[series.")
            + "\n"
        )
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    programme = Programme(tmp_path)
    programme.look(files, reports=False)
    while not all(one.looks for one in programme.status().summary.series):  # Their first days differ.
        waiting = [one.name for one in programme.status().summary.series if not one.looks]
        assert programme.look(files, series=waiting, reports=False).faults == {}
    for method in METHODS:
        study = programme.study(method)
        assert study.records()[0].result.looks == alone[method], method
        assert study.plan == programme.plan.series[method].plan  # as its own plan file gives it


@pytest.mark.parametrize(("rule", "least", "most"), [("shared", 0.02, 0.05), ("each", 0.10, 0.30)])
def test_the_chance_of_any_false_signal(tmp_path, rule, least, most):
    """Poisson boundaries depend on the expected counts alone, so one run gives them for 200,000 null programmes."""
    looks = looks_of(tmp_path, OVERLAPPING.format(rule=rule), CELLS.assign(mu=10.0, n=10), through=3)
    counts = np.random.default_rng(1).poisson(10, (200_000, 2, 2, 3)).cumsum(axis=3)
    signals = []
    for k, outcome in enumerate("xy"):
        for name, own in (
            ("dose 1", counts[:, k, 0]),
            ("dose 2", counts[:, k, 1]),
            ("both", counts[:, k].sum(axis=1)),
        ):
            series = looks[f"{outcome}, {name}"]
            signals.append((own >= [look.details["critical_count"] for look in series]).any(axis=1))
            spent = series[-1].alpha_spent
            assert signals[-1].mean() == pytest.approx(spent, abs=4 * (spent / len(own)) ** 0.5)
    assert least < np.any(signals, axis=0).mean() < most


@given(st.floats(1e-4, 0.5), st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=60), st.floats(0, 10))
def test_shares_never_pass_alpha_and_lose_under_a_thousandth(alpha, weights, reserve):
    for share, weight in zip(shares(alpha, weights, reserve), weights, strict=True):
        assert 0.999 - 1e-12 < share / (alpha * weight / (sum(weights) + reserve)) < 1 + 1e-12
