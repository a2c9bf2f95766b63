"""A fault in the propensity adjustment, or in its warnings, must fail `seqval validate` by a figure."""

from dataclasses import replace

import numpy as np
import pytest

from seqval.boundaries import case_draws, projection
from seqval.data.cells import Profiles
from seqval.estimators.propensity import model, products, risk_sets, terms
from seqval.methods.cohort import diagnostics
from seqval.methods.cohort.propensity import adjustment, findings
from seqval.methods.cohort.weighting import flexible
from seqval.methods.cssp import exact
from seqval.report.parts import summary
from seqval.sequential import normal_test
from seqval.validation.catalogue import discover
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict
from tests.parity.test_planted_faults import plant

pytestmark = pytest.mark.r


def without_normal_term(right, score, *arguments):
    singly = case_draws.drawn_singly(score, score.n * score.weight**2 * score.chance * (1 - score.chance))
    return right(replace(score, weight=score.weight * singly), *arguments)


def one_caution_dropped(right, *arguments):
    section = right(*arguments)
    *blocks, bullets = section.blocks
    return replace(section, blocks=[*blocks, replace(bullets, items=bullets.items[:-1])])


def strata_twice_as_wide(right, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(adjustment, "_STRATUM", 0.5)
        return right(*arguments)


def latest_events_first(right, cases, history):
    return right(
        replace(cases, keys=cases.keys[::-1], events=cases.events[::-1], share=cases.share[::-1]), history
    )


# The fault: where it is planted, what stands in for the right function, and the check that must fail, with what.
FAULTS = {
    "no products": (products.Products, "beyond", lambda right, *a: [], "PROP-C1", "statistic"),
    "periods a week off": (
        terms,
        "periods",
        lambda right, rows, exposed: right(replace(rows, entry=rows.entry - 7), exposed),
        "PROP-C1",
        "statistic",
    ),
    "no factor k": (model.Propensity, "shrinkage", lambda right, *a: 1.0, "PROP-C1", "statistic"),
    "no Mantel-Haenszel factor": (
        risk_sets,
        "on_their_day",
        lambda right, cells, chance: chance[cells.event],
        "PROP-C2",
        "statistic",
    ),
    "the normal term is left out": (case_draws, "drawn_sums", without_normal_term, "PROP-C2", "boundary"),
    "GS LD's correlation ignores the variance": (
        normal_test,
        "correlation_times",
        lambda right, shares, variances: list(shares),
        "PROP-C2",
        "boundary",
    ),
    "Wald's limits for Newcombe's": (
        flexible,
        "has_hybrid_limits",
        lambda right, plan: False,
        "PROP-C3",
        "estimates",
    ),
    "the latest events go to the earlier look": (
        exact,
        "first_held",
        latest_events_first,
        "PROP-C5",
        "p-value",
    ),
    "a site's strata are too wide": (adjustment, "site_tables", strata_twice_as_wide, "PROP-C5", "estimates"),
    "the published models lack the named products": (
        Profiles,
        "products",
        lambda right, rows: [np.zeros(len(rows))] * rows.product_count,
        "PROP-C7",
        "statistic",
    ),
    "later looks are projected at half their growth": (
        projection,
        "continued",
        lambda right, now, growth, *a: right(now, (1 + growth) / 2, *a),
        "PROP-C7",
        "boundary",
    ),
    "a caution is dropped from the first page": (
        summary,
        "summary",
        one_caution_dropped,
        "PAGE-C9",
        "page 1",
    ),
    "far values are always warned of": (
        diagnostics,
        "far_values",
        lambda right, values, n: values[:1],
        "PAGE-C15",
        "far values",
    ),
    "an imbalance is warned of that is not there": (
        findings,
        "with_findings",
        lambda right, look, found, compared: right(look, {**found, "unbalanced": ["sex × site"]}, compared),
        "PAGE-C11",
        "imbalance",
    ),
}


@pytest.fixture(scope="module")
def catalogue():
    """Everything is imported before a fault is planted, so that no module imports a faulty function and keeps it."""
    import seqval.cli.looks
    import seqval.validation.end_to_end.propensity_studies  # noqa: F401

    return discover()


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch, catalogue):
    *where, check, label = FAULTS[fault]
    plant(monkeypatch, *where)
    validation = validate(only=[check], catalogue=catalogue)
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == check]
    assert any(label in gap.label for gap in outcome.gaps if not gap.passed), outcome.problems[:5]
