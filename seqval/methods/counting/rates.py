"""Whether the events of a Poisson count keep pace with what its periods expect."""

import numpy as np
from scipy.special import chdtrc

from seqval.arrays import Floats
from seqval.formatting import number
from seqval.methods import late_claims
from seqval.plan import Plan
from seqval.results import caution

_LEAST_EXPECTED = 5  # in a group of periods, for Pearson's statistic to be about chi-squared
_LEAST_GROUPS = 3
_UNITS_APART = 25
_LEVEL = 0.02  # low, since every look makes the test


def rate_warnings(plan: Plan, period: Floats, events: Floats, exposure: Floats) -> list[str]:
    """Warnings of late claims and of overdispersion. Under the model, `events` are in proportion to `exposure`."""
    if not (events.any() and exposure.any()):
        return []
    return [*_newest(plan, period, events, exposure), *_overdispersion(period, events, exposure)]


def other_unit(events: float, expected: float) -> list[str]:
    """A warning if the events are as far from what the historical rate expects as years are from weeks or days."""
    if min(events, expected) * _UNITS_APART > max(events, expected) or max(events, expected) < _UNITS_APART:
        return []
    return [
        caution(
            f"The rate of events and the historical rate are more than {_UNITS_APART} times apart. Check that both "
            "files give person-time in the same unit."
        )
    ]


def _newest(plan: Plan, period: Floats, events: Floats, exposure: Floats) -> list[str]:
    length, where = (1, "period") if plan.columns.look else (late_claims.NEWEST_DAYS, "four weeks")
    end = period[exposure > 0].max()
    sums = (late_claims.stretches(period, amount, end, length) for amount in (events, exposure))
    return [late_claims.too_few(f"in the newest {where}")] if late_claims.falls_off(*sums) else []


def _overdispersion(period: Floats, events: Floats, exposure: Floats) -> list[str]:
    """Pearson's test of one relative risk in all periods."""
    _, index = np.unique(period, return_inverse=True)
    fitted = np.bincount(index, exposure) * events.sum() / exposure.sum()
    first = _group_starts(fitted)
    if len(first) < _LEAST_GROUPS:
        return []
    observed, expected = np.add.reduceat(np.bincount(index, events), first), np.add.reduceat(fitted, first)
    statistic, freedom = float(((observed - expected) ** 2 / expected).sum()), len(first) - 1
    if chdtrc(freedom, statistic) >= _LEVEL:
        return []
    return [
        caution(
            f"The rate of events varies between periods by more than chance (Pearson's chi-square is "
            f"{number(statistic, 1)} on {freedom} degrees of freedom), which makes a false signal likelier than alpha. "
            "Allow for season and trend in the expected counts, or use a method with concurrent controls."
        )
    ]


def _group_starts(expected: Floats) -> list[int]:
    """The first period of each run that expects enough events. Periods left over join the last run."""
    starts, total = [0], 0.0
    for place, value in enumerate(expected.tolist(), 1):
        total += value
        if total >= _LEAST_EXPECTED * (1 - 1e-9):
            starts.append(place)
            total = 0.0
    return starts[:-1]
