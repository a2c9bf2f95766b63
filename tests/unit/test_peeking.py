"""What the manual says that peeking costs, and how often late claims stop a look, by exact calculation.

Cases and controls are equally likely. Seqval gives each look's critical count, and the chances are added up here.
"""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import fftconvolve
from scipy.stats import poisson

from seqval import Plan
from seqval.methods.binomial import METHOD
from seqval.methods.counting.periods import Periods

PAGE = (Path(__file__).parents[2] / "docs" / "study.md").read_text(encoding="utf-8")
PLANNED = (25, 50, 75, 100)
PLAN = Plan.from_dict(
    {
        "format": 2,
        "method": "binomial",
        "columns": {"look": "look", "cases": "cases", "controls": "controls"},
        "looks": {"max_n": 100},
        "boundary": {"spending": "pocock"},
    }
)


def false_signals(tried):
    """The chance of a signal, if a look is tried at these sizes, and is kept if it signals or was planned."""
    running, signalled, kept, history = np.ones(1), 0.0, [], []
    for size in range(1, PLANNED[-1] + 1):
        running = np.convolve(running, [0.5, 0.5])
        if size in tried:
            events = np.diff([0, *kept, size])
            look = METHOD.decide(PLAN, Periods.of(cases=0 * events, controls=events), history)
            if (critical := look.details["critical_count"]) is not None:
                signalled += running[critical:].sum()
                running[critical:] = 0
            if size in PLANNED:
                kept, history = [*kept, size], [*history, look]
    return signalled


def test_the_manuals_figures():
    rows = {
        "Never": PLANNED,
        "After every fifth event": range(5, 101, 5),
        "After every event": range(1, 101),
    }
    assert [
        row for name, sizes in rows.items() if (row := f"| {name} | {false_signals(sizes):.3f} |") not in PAGE
    ] == []


@pytest.mark.parametrize(("arrived", "most"), [(0.8, "0.2%"), (0.6, "31%")])
def test_how_often_late_claims_stop_a_look(arrived, most):
    """Each of two arms has a Poisson count on time and another that is late. The rule is the manual's."""
    counts, chances = np.arange(200), []
    stops = counts[None, :] >= np.maximum(
        counts[:, None], 10
    )  # by the count held, and the count that was late
    for events in range(1, 81):
        joint = np.outer(*(poisson.pmf(counts, share * events) for share in (arrived, 1 - arrived)))
        alone = joint[stops].sum()
        both = fftconvolve(joint * ~stops, joint * ~stops)[:200, :200][stops].sum()
        chances.append(1 - (1 - alone) ** 2 + both)
    assert f"{max(chances):.{most.count('.')}%}" == most and f"at most {most}" in PAGE
