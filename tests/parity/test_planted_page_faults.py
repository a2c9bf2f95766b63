"""A fault anywhere between the raw file and the page must fail `seqval validate`, by a figure and not by a crash."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from seqval.content import Text
from seqval.data.values import dates
from seqval.methods.cohort.weighting import differences
from seqval.methods.gs_iptw import site_tables
from seqval.report import packet, releasable
from seqval.report.parts import results, summary, uptake
from seqval.validation.catalogue import discover
from seqval.validation.runner import validate
from seqval.validation.summary import Verdict

pytestmark = pytest.mark.r


def standard_error_for_variance(right, *arguments):
    tables = right(*arguments)
    return tables | {"estimate": tables["estimate"].eval("variance = variance ** 0.5")}


def arms_swapped(right, subject, rows, arm, name):
    return right(subject, rows, "exposed" if arm == "comparator" else "comparator", name)


def ninety_percent(right, *arguments):
    quantile = np.quantile
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(np, "quantile", lambda values, _: quantile(values, [0.05, 0.95]))
        return right(*arguments)


def one_point_moved(right, *arguments):
    series = right(*arguments)
    return replace(series, y=[y + (k == 3) for k, y in enumerate(series.y)])


def one_more_number(right, *arguments):
    section = right(*arguments)
    return replace(section, blocks=[*section.blocks, Text("The power is 0.93.")])


# The fault: where it is planted, what stands in for the right function, and the check that must fail, with what.
FAULTS = {
    "a packet sends the standard error as the variance": (
        site_tables,
        "to_tables",
        standard_error_for_variance,
        "PAGE-C3",
        "variance in the table estimate",
    ),
    "the primary table has the arms swapped": (results, "_arm", arms_swapped, "PAGE-C8", "Table 3"),
    "day and month are swapped": (
        dates,
        "parse_dates",
        lambda right, texts, order, *a, **k: right(texts, "mdy", *a, **k),
        "PAGE-C8",
        "n_exposed",
    ),
    "the bootstrap interval is 90%": (
        differences,
        "_percentile_interval",
        ninety_percent,
        "PAGE-C4",
        "ci_lower",
    ),
    "a point of a chart is one person off": (uptake, "_cumulative", one_point_moved, "PAGE-C8", "points"),
    "the releasable report shows a masked count": (
        releasable,
        "band",
        lambda right, value, mask: str(value),
        "PAGE-C8",
        "releasable.pdf",
    ),
    "a page has a number that nothing accounts for": (
        summary,
        "summary",
        one_more_number,
        "PAGE-C8",
        "page 1, text",
    ),
    "a packet's PDF misses a small count": (
        packet,
        "_small_rows",
        lambda right, table, small: right(table, small - 1),
        "PAGE-C6",
        "site-H2-look-02.pdf",
    ),
}


@pytest.fixture(scope="module")
def catalogue():
    """Everything is imported before a fault is planted, so that no module imports a faulty function and keeps it."""
    import seqval.cli.looks
    import seqval.validation.end_to_end.cohort_studies  # noqa: F401

    return discover()


@pytest.mark.parametrize("fault", FAULTS)
def test_validate_fails(fault, monkeypatch, catalogue):
    home, name, stand_in, check, label = FAULTS[fault]
    right = getattr(home, name)
    for key, module in list(sys.modules.items()):
        if key.startswith("seqval.") and vars(module).get(name) is right:
            monkeypatch.setattr(module, name, lambda *a, **k: stand_in(right, *a, **k))
    validation = validate(only=[check], catalogue=catalogue)
    assert validation.verdict is Verdict.FAILED
    (outcome,) = [item.outcome for item in validation.checks if item.check.id == check]
    assert any(label in gap.label for gap in outcome.gaps if not gap.passed), outcome.problems[:5]
