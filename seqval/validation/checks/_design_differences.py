"""Where the designs of the R package Sequential disagree with an exact calculation."""

import numpy as np

from seqval import design
from seqval.boundaries import walk
from seqval.boundaries.historical import History, Inference
from seqval.design.conditional_rules import ByEvents
from seqval.validation.checks._design_rows import conditional, poisson, rows
from seqval.validation.model import Context, KnownDifference


def _table(context: Context) -> str:
    wrong = [row for row in rows("poisson_maxsprt", "peer_wrong") if row.group_sizes is None]
    gaps = [row.cv - poisson(row).critical_value for row in wrong]
    errors = [poisson(row, critical_value=row.cv).attained_alpha for row in wrong]
    return (
        f"On {len(wrong)} recorded designs its critical value is {min(gaps):.3f} to {max(gaps):.3f} too high, and "
        f"attains {min(errors):.4f} to {max(errors):.4f} of alpha = 0.05."
    )


def _ignored_start(context: Context) -> str:
    (row,) = (row for row in rows("poisson_maxsprt", "peer_wrong") if row.group_sizes)
    ours, theirs = poisson(row), poisson(row, critical_value=row.cv)
    return (
        f"With ten looks of 1 expected event and a start at {row.D:g}, it gives {row.cv:.4f}, which attains "
        f"{theirs.attained_alpha:.4f}. seqval gives {ours.critical_value:.4f}, which attains {ours.attained_alpha:.4f}."
    )


def _times(context: Context) -> str:
    wrong = rows("poisson_performance", "peer_wrong")
    ours = [poisson(row, critical_value=row.cv).performance(row.RR).time_to_signal or 0.0 for row in wrong]
    gap = max(abs(row.expected_signal_time - time) for row, time in zip(wrong, ours, strict=True))
    return f"On {len(wrong)} recorded designs its expected time to signal is off by up to {gap:.3f} expected events."


def _conditional_errors(*, delayed: bool) -> list[tuple[float, float]]:
    wrong = [row for row in rows("conditional_poisson", "peer_wrong") if (row.D > 0) == delayed]
    return sorted((conditional(row, critical_value=row.cv).attained_alpha, row.alpha) for row in wrong)


def _conditional_start(context: Context) -> str:
    errors = _conditional_errors(delayed=True)
    return (
        f"On {len(errors)} recorded designs where it reports 0.05, the error is {errors[0][0]:.4f} to "
        f"{errors[-1][0]:.4f}."
    )


def _conditional_last_step(context: Context) -> str:
    excess = [error - alpha for error, alpha in _conditional_errors(delayed=False)]
    return (
        f"On {len(excess)} recorded designs its error is {min(excess):.6f} to {max(excess):.6f} above alpha."
    )


def _fixed_period_error(inference: Inference, mean: float = 10.0, events: int = 20) -> float:
    """The type I error when the historical count is Poisson, as in a period of fixed length, and is above 0."""
    _, chances = next(walk.poisson_steps(np.array([mean])))
    error = 0.0
    for count in (np.flatnonzero(chances[1:] > 1e-6) + 1).tolist():
        value = design.conditional_maxsprt(count, events=events, inference=inference).critical_value
        rule = ByEvents(History(count, inference), np.arange(1, events + 1), 0.5, 1, 0.0).rule(value)
        steps = walk.poisson_steps(mean * np.diff(rule.times, prepend=0.0))
        error += chances[count] * walk.probability_of_stopping(steps, rule.critical)
    return error / (1 - chances[0])


def _default_inference(context: Context) -> str:
    return (
        "With a fixed historical period that expects 10 events, an end at 20 events and alpha 0.05, the type I error "
        f"is {_fixed_period_error('liberal'):.4f} for liberal, {_fixed_period_error('exact'):.4f} for exact and "
        f"{_fixed_period_error('conservative'):.4f} for conservative inference."
    )


DIFFERENCES = (
    KnownDifference(
        id="DES-D1",
        title="Stored Poisson critical values with a delayed start",
        source="Sequential 4.5.1, CV.Poisson",
        theirs="At alpha 0.05 it looks values up in a table that lacks a row, so large sizes get the next size's.",
        ours="seqval computes every value.",
        measure=_table,
    ),
    KnownDifference(
        id="DES-D2",
        title="A delayed start with groups",
        source="Sequential 4.5.1, CV.Poisson",
        theirs="It ignores the start when group sizes are given.",
        ours="seqval makes no test at the looks before the start, and spends their alpha on the rest.",
        measure=_ignored_start,
    ),
    KnownDifference(
        id="DES-D3",
        title="Expected times with a delayed start",
        source="Sequential 4.5.1, Performance.Poisson",
        theirs="Its power is right, but its expected times disagree with the recursion and with simulation.",
        ours="In seqval, events before the start can signal at the start and no sooner.",
        measure=_times,
    ),
    KnownDifference(
        id="DES-D4",
        title="Conditional Poisson critical values with a delayed start",
        source="Sequential 4.5.1, CV.CondPoisson",
        theirs="It overstates the error of the first test, so its critical value is too high.",
        ours="seqval's first test is on all events up to the start, and the design uses its alpha.",
        measure=_conditional_start,
    ),
    KnownDifference(
        id="DES-D5",
        title="Exact and conservative conditional Poisson inference",
        source="Sequential 4.5.1, CV.CondPoisson",
        theirs="It takes the last step of both from the liberal formula.",
        ours="seqval keeps to one assumption throughout, and holds alpha under it.",
        measure=_conditional_last_step,
    ),
    KnownDifference(
        id="DES-D6",
        title="Conditional Poisson inference is conservative by default",
        source="Li and Kulldorff (2010); Sequential 4.5.1",
        theirs="The paper's inference is the liberal one, and Sequential's default is the exact one.",
        ours="seqval has all three. Historical periods end on a date, not at an event, and the other two can then "
        "exceed alpha.",
        measure=_default_inference,
    ),
)
