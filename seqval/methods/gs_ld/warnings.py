"""Where a look's data belie what a Lan-DeMets boundary assumes: a normal statistic, and information in people."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import erfcx

from seqval.estimators import iptw
from seqval.formatting import number, percent, plural
from seqval.methods.cohort.arms import events_of, size_of
from seqval.methods.cohort.weighting.estimator import Weighting, values_and_sizes
from seqval.results import LookResult, caution

_FEW_EXPECTED = 10  # events that the smaller arm should expect under the null
_BALANCE_GROWTH = 1.5  # of p (1 - p), for an exposed share p; docs/gs-ld.md gives the error at this point
_MOST_INFLATION = 1.1  # an error of 0.055 at alpha 0.05


def normal_warnings(look: LookResult, history: Sequence[LookResult], fits: Sequence[Weighting]) -> list[str]:
    """For a look that was tested. `fits` are those behind an IPTW statistic, and empty for any other."""
    skewed = [*_skewed(look, fits), *_skewed_below(look, fits)]
    return [*_few_events(look, weighted=bool(fits)), *skewed, *_changing_uptake(look, history)]


def null_skewness(fits: Sequence[Weighting]) -> float:
    """The skewness of the risk difference, were each person exposed at random with their propensity.

    It rests on the events of both arms, so it shows a rare, heavy event that the sample happens to lack.
    """
    values, sizes = values_and_sizes(fits)
    second = third = 0.0
    for fit, share in zip(fits, iptw.site_shares(values, sizes, fits[0].settings.site_weights), strict=True):
        if not share:
            continue
        p, n = fit.propensity, fit.rows.n * fit.included
        # What moving one person to the exposed arm adds. The linear model weighs all alike, and has one unit.
        weight = 1.0 if fit.settings.estimator == "glm" else np.add(*iptw.weights(p, fit.settings.trim))
        step = share / fit.size * weight * (fit.rows.event - fit.events / fit.size)
        second += n @ (p * (1 - p) * step**2)
        third += n @ (p * (1 - p) * (1 - 2 * p) * step**3)
    return float(third / second**1.5) if second else 0.0


def inflation(skewness: float, boundary: float) -> float:
    """The chance that a mean over its own standard error reaches `boundary`, as a multiple of the normal one.

    This is the first term of the Edgeworth expansion. A sample that lacks the heavy negative terms has both a high
    mean and a low standard error, so negative skewness lengthens the upper tail.
    """
    hazard = math.sqrt(2 / math.pi) / float(erfcx(boundary / math.sqrt(2)))
    return 1 - skewness * (2 * boundary**2 + 1) / 6 * hazard


def _skewed(look: LookResult, fits: Sequence[Weighting]) -> list[str]:
    if not fits or look.boundary is None or math.isinf(look.boundary):
        return []
    times = inflation(null_skewness(fits), look.boundary)
    if times <= _MOST_INFLATION:
        return []
    return [
        "The IPTW statistic is skewed, because comparators are scarce among the people at most risk. With no excess "
        f"risk it would reach this look's boundary roughly {number(times, 1)} times as often as a normal statistic, or "
        "more, so the real type I error is above alpha. gs-iptw tests the same statistic without this approximation."
    ]


def _skewed_below(look: LookResult, fits: Sequence[Weighting]) -> list[str]:
    """The mirror image, for a lower boundary. A small exposed arm is the usual case, so this goes on the first page."""
    if not fits or look.lower_boundary is None or math.isinf(look.lower_boundary):
        return []
    if inflation(-null_skewness(fits), -look.lower_boundary) <= _MOST_INFLATION:
        return []
    return [
        caution(
            "The IPTW statistic is skewed towards a lower risk, because the exposed are scarce. False signals of a "
            "lower risk can be many times as common as alpha, so do not rely on one. cssp has an exact two-sided test."
        )
    ]


def _few_events(look: LookResult, *, weighted: bool) -> list[str]:
    arms = (look.time_exposed or look.n_exposed or 0, look.time_comparator or look.n_comparator or 0)
    expected = events_of(look) * min(arms) / math.fsum(arms)
    if expected >= _FEW_EXPECTED:
        return []
    if weighted and not look.events_comparator:
        return [
            "Events are too few for the normal approximation, and the comparators have none. The IPTW standard error "
            "then takes their risk to be exactly 0, and false signals can be many times as common as alpha. Do not "
            "rely on a signal here: gs-iptw tests the same statistic by permutation."
        ]
    return [
        f"Events are too few for the normal approximation: of {plural(events_of(look), 'event')}, the smaller arm "
        f"would expect {math.floor(10 * expected) / 10} with no excess risk, and it takes about {_FEW_EXPECTED}. "
        "The real type I error may differ from alpha. The permutation methods gs-gee and gs-iptw do not need "
        "this approximation."
    ]


def _changing_uptake(look: LookResult, history: Sequence[LookResult]) -> list[str]:
    """The statistic's information is about n p (1 - p), and the boundary takes it to grow as n does."""
    first = next((past for past in history if past.boundary is not None), look)
    then, now = ((one.n_exposed or 0) / size_of(one) for one in (first, look))
    if now * (1 - now) <= _BALANCE_GROWTH * then * (1 - then):
        return []
    return [
        f"The exposed share of the people has moved from {percent(then)} at look {first.look} to {percent(now)}. The "
        "boundary counts people, so it takes the looks to be more alike than they are, and the real type I error is "
        "above alpha, however many the events. gs-gee, gs-iptw and cssp allow for changing uptake."
    ]
