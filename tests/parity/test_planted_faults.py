"""`seqval validate` must fail when the product is wrong. Each fault runs only a check that should see it."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from seqval.boundaries import draws, permutation, projection, shapes, strata
from seqval.data.cells import Profiles
from seqval.data.table import Table
from seqval.estimators import iptw, regression
from seqval.estimators.score import Score
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict

pytestmark = pytest.mark.r

# The fault: where it is planted, what stands in for the right function, and the check that must fail.
FAULTS = {
    "score variance 0.1% too small": (Score, "finish", lambda right, *a: right(*a) * 1.001, "GEE-C1"),
    "follow-up not cut at the look": (
        Profiles,
        "at",
        lambda right, cells, days: cells.take(cells.block < len(days)),
        "GEE-C1",
    ),
    "arms swapped": (
        Table,
        "flags",
        lambda right, table, column, **k: right(table, column, **k) ^ (column == "exposed"),
        "GEE-C2",
    ),
    "model-based limits for robust ones": (
        regression,
        "adjusted_ratio",
        lambda right, *a, **k: right(*a, robust=False),
        "GEE-C4",
    ),
    "wrong exponent of the shape": (
        shapes,
        "unifying",
        lambda right, f, w, scale: right(f, w, "z"),
        "GEE-C5",
    ),
    "rank off by one": (permutation, "allowance", lambda right, *a: right(*a) + 1, "GEE-C6"),
    "alpha spent in proportion": (
        shapes,
        "spent",
        lambda right, f, alpha, *a: right(f, alpha, "power", 1),
        "GEE-C6",
    ),
    "earlier looks forgotten": (
        permutation.Survivors,
        "__init__",
        lambda right, self, null, removed, *a: right(self, null, [0] * len(removed), *a),
        "GEE-C6",
    ),
    "p-value leaves out the observed data": (
        permutation,
        "at_least",
        lambda right, *a: right(*a) - 1,
        "GEE-C6",
    ),
    "ties cross the boundary": (permutation, "_above", lambda right, value: value - 1e-9, "GEE-C6"),
    "conditional null permutes across strata": (
        strata,
        "arrange",
        lambda right, cells, boundary, **k: right(
            cells, boundary.model_copy(update={"null": "marginal"}), **k
        ),
        "GEE-C9",
    ),
    "nobody is permuted": (draws, "_shuffler", lambda right, *a: lambda *batch: iter(()), "IPTW-C7"),
    "projected people have no events": (
        projection,
        "project",
        lambda right, cells, plan, look, *a: (lambda c: replace(c, event=c.event & (c.block < look)))(
            right(cells, plan, look, *a)
        ),
        "IPTW-C7",
    ),
    "propensities taken as known": (
        iptw.WeightedDifference,
        "__init__",
        lambda right, *a, **k: right(*a, **k | {"variance": "known"}),
        "IPTW-C1",
    ),
    "sites weighted equally": (
        iptw,
        "combine",
        lambda right, values, sizes, *a: right(values, np.sign(sizes), *a),
        "IPTW-C1",
    ),
}


def plant(monkeypatch, home, name, fault):
    """Replace a function where it is defined, and in each module that has imported it by name."""
    right = getattr(home, name)
    modules = [module for key, module in list(sys.modules.items()) if key.startswith("seqval.")]
    for place in [home, *(module for module in modules if vars(module).get(name) is right)]:
        monkeypatch.setattr(place, name, lambda *a, **k: fault(right, *a, **k))


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch, catalogue):
    *where, check = FAULTS[fault]
    plant(monkeypatch, *where)
    validation = validate(only=[check], catalogue=catalogue)
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == check]
    assert not all(gap.passed for gap in outcome.gaps), (
        f"It failed by a crash, not by a number: {outcome.reasons}"
    )


@pytest.fixture(scope="module")
def catalogue():
    """Found before any fault is planted, so that no module imports a faulty function and keeps it."""
    from seqval.validation.catalogue import discover

    return discover()
