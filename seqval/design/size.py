"""The size at which a design reaches a target power."""

import math
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from scipy.special import ndtri

from seqval.boundaries.search import first_passing
from seqval.design import arguments
from seqval.design.arguments import Groups, Shape
from seqval.design.binomial import binomial_maxsprt, ratios_of
from seqval.design.boundary import looks_listed
from seqval.design.conditional import conditional_maxsprt
from seqval.design.normal import NormalDesign, lan_demets, normal_thresholds, normal_unifying
from seqval.design.parameters import documented
from seqval.design.poisson import poisson_maxsprt
from seqval.design.results import Design, DesignWarning
from seqval.errors import ArgumentError

# Power on a count is a saw-tooth in the size, so the search goes on below the first size that it finds.
_MISSES = 20  # until this many sizes in a row fall short


@documented
def poisson_sample_size(
    relative_risk: float, power: float = 0.9, *, looks: int | None = None, **settings: Any
) -> Design:
    """Find the expected count at which a Poisson design has a given power.

    Parameters
    ----------
    {target}
    {looks}
    **settings
        The arguments of `poisson_maxsprt`, apart from `expected`, `groups`, `critical_value` and `thresholds`.

    Returns
    -------
    Design
        The design that has the power. Its `size` is in events expected under the null hypothesis.

    Notes
    -----
    The search uses the exact power of `poisson_maxsprt`. With looks, error spending or a delayed start, power rises
    with the size like the teeth of a saw. The size that is returned then has the power, but a smaller one may too.

    Examples
    --------
    A recursion that shares no code with seqval finds the same size. The R package Sequential gives 18.422, since it
    stops once the power is within 0.001 of the target.

    >>> from seqval import design
    >>> round(design.poisson_sample_size(2, 0.9).size, 3)
    18.323
    """
    relative_risk, power = _target(relative_risk, power, settings)
    looks = looks_listed(settings) if looks is None else looks
    least = max(arguments.number("start", settings.get("start", 0), 0, arguments.MAX_SIZE), 1e-6)

    @cache
    def design(size: float) -> Design:
        with warnings.catch_warnings(action="ignore", category=DesignWarning):
            return poisson_maxsprt(size, groups=_equal(size, looks), **settings)

    @cache
    def shortfall(size: float) -> float:
        return power - design(size).power(relative_risk)

    guess = _information(power, settings) / (2 * (math.sqrt(relative_risk) - 1)) ** 2
    high = _enough(shortfall, max(guess, least), arguments.MAX_SIZE, "expected events")
    low = high
    while shortfall(low) <= 0:
        if low == least:
            return design(low)
        high, low = low, max(low / 1.5, least)
    return design(first_passing(shortfall, low, high, 1e-7 * high))


@documented
def binomial_sample_size(
    relative_risk: float, power: float = 0.9, *, looks: int | None = None, **settings: Any
) -> Design:
    """Find the fewest events at which a binomial design has a given power.

    Parameters
    ----------
    {target}
    {looks}
    **settings
        The arguments of `binomial_maxsprt`, apart from `events`, `groups`, `critical_value` and `thresholds`.

    Returns
    -------
    Design
        The design that has the power. Its `size` counts cases and controls, and is a multiple of `looks`.

    Notes
    -----
    The search uses the exact power of `binomial_maxsprt`, which rises with the size like the teeth of a saw. It
    therefore goes on downwards until 20 sizes in a row fall short.

    Examples
    --------
    The R package Sequential gives the same size.

    >>> from seqval import design
    >>> design.binomial_sample_size(2, 0.8).size
    84
    """
    relative_risk, power = _target(relative_risk, power, settings)
    looks = looks_listed(settings) if looks is None else looks
    z = float(ratios_of(settings.get("z", 1.0), _looks(looks)).mean())
    angles = [2 * math.asin(math.sqrt(risk / (risk + z))) for risk in (relative_risk, 1)]
    return _fewest(
        lambda events: binomial_maxsprt(events, groups=_equal(events, looks), **settings),
        relative_risk,
        power,
        looks,
        guess=_information(power, settings) / (angles[0] - angles[1]) ** 2,
        least=arguments.whole("start", settings.get("start", 0), 0, arguments.MAX_SIZE),
        most=arguments.MAX_SIZE,
        misses=_MISSES,
    )


@documented
def conditional_sample_size(
    historical_events: int,
    relative_risk: float,
    power: float = 0.9,
    *,
    looks: int | None = None,
    **settings: Any,
) -> Design:
    """Find the fewest observed events at which a conditional Poisson design has a given power.

    Parameters
    ----------
    historical_events : int
        The events in the historical data. They cap the power, however long surveillance runs.
    {target}
    {looks}
    **settings
        The arguments of `conditional_maxsprt`, apart from `events`, `person_time`, `groups`, `critical_value` and
        `thresholds`.

    Returns
    -------
    Design
        The design that has the power. Its `size` is in observed events, and is a multiple of `looks`.

    Notes
    -----
    The search bisects on the exact power of `conditional_maxsprt`.

    Examples
    --------
    The design has the power, and one that ends an event sooner does not.

    >>> from seqval import design
    >>> found = design.conditional_sample_size(50, 3, 0.8)
    >>> smaller = design.conditional_maxsprt(50, events=found.size - 1)
    >>> smaller.power(3) < 0.8 <= found.power(3)
    True
    """
    relative_risk, power = _target(relative_risk, power, settings)
    looks = looks_listed(settings) if looks is None else looks
    historical_events = arguments.whole("historical_events", historical_events, 1, 10**8)
    variance = math.log(relative_risk) ** 2 / _information(power, settings) - 1 / historical_events
    start = arguments.number("start", settings.get("start", 0), 0, 1000)
    return _fewest(
        lambda events: conditional_maxsprt(
            historical_events, events=events, groups=_equal(events, looks), **settings
        ),
        relative_risk,
        power,
        looks,
        guess=1 / max(variance, 0.01),
        least=math.floor(start * historical_events) + 1,
        most=arguments.MAX_CONDITIONAL_EVENTS,
        misses=1,
        hint=" The historical events cap the power, however long surveillance runs.",
    )


@documented
def normal_sample_size(
    information: Groups,
    relative_risk: float,
    power: float = 0.9,
    *,
    z: float = 1.0,
    shape: Shape | None = None,
    **settings: Any,
) -> NormalDesign:
    """Find the events at which a design for a normal statistic has a given power.

    Parameters
    ----------
    {information}
    {target}
    {z}
    shape : {"pocock", "obrien-fleming"} or float, optional
        The shape of the boundary, as in `normal_unifying`. By default the design uses error spending.
    **settings
        The arguments of `lan_demets`, apart from `events`. With a `shape` they are those of `normal_unifying`, and
        with a `p_threshold` those of `normal_thresholds`.

    Returns
    -------
    NormalDesign
        The design that has the power. Its `size` is the events in both arms together.

    Notes
    -----
    The events are ``(drift * (1 + z) / ln(relative_risk))**2 / z``, rounded up, at the drift that has the power. This
    takes the variance of the log relative risk as ``(1 + z)**2 / (z * events)``, with no confounding.

    Examples
    --------
    The drift that the R package rpact finds for this design gives 88.5 events.

    >>> from seqval import design
    >>> design.normal_sample_size([1 / 3, 2 / 3, 1], 2, 0.9, alpha=0.025, spending="obrien-fleming").size
    89.0
    """
    relative_risk, power = _target(relative_risk, power, settings)

    def design(events: float | None) -> NormalDesign:
        if shape is None and settings.get("p_threshold") is not None:
            return normal_thresholds(information, events=events, z=z, **settings)
        if shape is None:
            return lan_demets(information, events=events, z=z, **settings)
        return normal_unifying(information, shape=shape, events=events, z=z, **settings)

    drift = design(None).drift_for(power, below=relative_risk < 1)
    return design(math.ceil((drift * (1 + z) / math.log(relative_risk)) ** 2 / z))


def _target(relative_risk: float, power: float, settings: dict[str, Any]) -> tuple[float, float]:
    for name in ("expected", "events", "person_time", "groups", "critical_value", "thresholds"):
        if settings.pop(name, None) is not None:
            raise ArgumentError(f"{name} cannot be given with a target power, which decides the size.")
    alpha = arguments.level(settings.get("alpha", 0.05))
    lowered = settings.get("tail") == "lower" or (
        settings.get("sides") == 2 and arguments.risk(relative_risk) < 1
    )
    return (
        arguments.number("relative_risk", relative_risk, *((0.01, 0.999) if lowered else (1.001, 1000))),
        arguments.number("power", power, alpha * 1.01, 0.9999),
    )


def _information(power: float, settings: dict[str, Any]) -> float:
    """The squared drift that a one-time test needs: a starting point for the search."""
    return float(ndtri(power) - ndtri(settings.get("alpha", 0.05))) ** 2


def _equal(size: float, looks: int | None) -> list[float] | None:
    return None if looks is None else [size / _looks(looks)] * _looks(looks)


def _looks(looks: int | None) -> int:
    return 1 if looks is None else arguments.whole("looks", looks, 1, arguments.MAX_GROUPS)


def _enough(shortfall: Callable[[Any], float], size: Any, most: int, unit: str, hint: str = "") -> Any:
    """Double `size` until it has the power."""
    while size > most or shortfall(size) > 0:
        if size >= most:
            raise ArgumentError(
                f"No design within the limit on {unit} reaches that power. "
                f"Ask for less power, or for a higher relative risk.{hint}"
            )
        size = min(2 * size, most)
    return size


def _fewest(
    build: Callable[[int], Design],
    relative_risk: float,
    power: float,
    looks: int | None,
    *,
    guess: float,
    least: int,
    most: int,
    misses: int,
    hint: str = "",
) -> Design:
    """The design with the smallest whole group size that has the power."""
    step = _looks(looks)
    first = max(math.ceil(least / step), 1)

    @cache
    def design(group: int) -> Design:
        with warnings.catch_warnings(action="ignore", category=DesignWarning):
            return build(group * step)

    def shortfall(group: int) -> float:
        return power - design(group).power(relative_risk)

    high = _enough(shortfall, max(math.ceil(guess / step), first), most // step, "events", hint)
    low = first - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if shortfall(middle) > 0 else (low, middle)
    while low >= max(first, high - misses):
        high, low = (high if shortfall(low) > 0 else low), low - 1
    return design(high)
