"""A design, and how it performs."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Any, Protocol

from seqval.design import arguments
from seqval.errors import ArgumentError
from seqval.results import plain
from seqval.summarised import Summarised

FORMAT = 1
NEVER_SIGNALS = "This design can never signal"


class DesignWarning(UserWarning):
    """The design can never signal."""


class StoppingRule(Protocol):
    """A stopping rule, and its exact distribution under a relative risk."""

    def probability(self, relative_risk: float, by: float) -> float:
        """The probability of a signal no later than the size `by`."""

    def time_saved(self, relative_risk: float) -> float:
        """The expected size from the signal to the planned end, counting 0 where there is no signal."""


@dataclass(frozen=True)
class Performance:
    """How a design performs under one effect. Times are in the design's `unit`, whatever the effect.

    Attributes
    ----------
    relative_risk : float or None
        The effect, or None if it was given as a drift.
    power : float
        The chance of a signal.
    time_to_signal : float or None
        The mean time to the signal among the studies that signal, or None if next to none do.
    length : float
        The mean length of all studies. Those that never signal run to the planned end.

    Examples
    --------
    The R package Sequential gives the same power.

    >>> from seqval import design
    >>> round(design.binomial_maxsprt(50).performance(2).power, 4)
    0.5489
    """

    relative_risk: float | None
    power: float
    time_to_signal: float | None
    length: float


@dataclass(frozen=True)
class PlannedLook:
    """A look of a design. A field is None where it does not apply, or where nothing can signal.

    Attributes
    ----------
    size : float
        The cumulative size, in the design's `unit`.
    boundary : float or None
        The upper boundary, on the scale of the statistic.
    critical_count : int or None
        The least cumulative count that signals a higher risk.
    alpha_spent : float
        The chance of a false signal by this look, on either side.
    lower_boundary : float or None
        The lower side's boundary: a z value below 0, or the log likelihood ratio of a deficit.
    lower_count : int or None
        The greatest cumulative count that signals a lower risk.
    lower_alpha_spent : float or None
        The lower side's part of `alpha_spent`.
    person_time_ratio : float or None
        A conditional Poisson look at a set event signals if the person-time by then, divided by the historical
        person-time, is at most this.

    Examples
    --------
    Nine cases among the first ten events would signal. Their chance under the null hypothesis is 11 / 1024.

    >>> from seqval import design
    >>> first = design.binomial_maxsprt(50, groups=[10] * 5).looks[0]
    >>> first.critical_count, round(first.alpha_spent * 1024, 6)
    (9, 11.0)
    """

    size: float
    boundary: float | None
    critical_count: int | None
    alpha_spent: float
    _: KW_ONLY
    lower_boundary: float | None = None
    lower_count: int | None = None
    lower_alpha_spent: float | None = None
    person_time_ratio: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Design(Summarised):
    """A sequential test of a relative risk of 1, with its exact properties.

    The functions of `seqval.design` make it. It prints as a summary table.

    Attributes
    ----------
    model : {"poisson", "binomial", "conditional-poisson", "normal"}
        What is compared.
    size : float
        The size at which surveillance ends.
    unit : str
        What the sizes and times count.
    alpha : float
        The type I error that is allowed. Alpha and power add both sides of two.
    critical_value : float
        The boundary at the planned size, which is the upper one of two. At other looks it is multiplied by the shape.
        A statistic that reaches its boundary signals.
    attained_alpha : float
        The type I error that the design has. It is often below `alpha`, since counts are discrete.
    settings : dict
        The other arguments that define the design.
    looks : tuple of PlannedLook
        The boundary at each look. A continuous design has none.
    warnings : tuple of str
        What is out of the ordinary, in sentences.
    optimum : Performance or None
        Under optimal spending, the performance of the randomised test.

    Examples
    --------
    The R package Sequential gives the same critical value and attained alpha.

    >>> from seqval import design
    >>> design.binomial_maxsprt(50, groups=[10] * 5)
    Binomial sequential design
    <BLANKLINE>
    Size (events)             50
    Looks                     5
    Controls per exposed (z)  1
    Minimum events            1
    First test from           0
    Shape                     pocock
    Alpha, one-sided          0.05
    Critical value            2.468490
    Attained alpha            0.045689
    <BLANKLINE>
    Look  Size  Boundary  Least count to signal  Alpha spent
    ----  ----  --------  ---------------------  -----------
       1    10    2.4685                      9      0.01074
       2    20    2.4685                     15      0.02715
       3    30    2.4685                     22      0.02991
       4    40    2.4685                     27      0.04043
       5    50    2.4685                     33      0.04569
    """

    model: str
    size: float
    unit: str
    alpha: float
    critical_value: float
    attained_alpha: float
    settings: Mapping[str, Any]
    looks: tuple[PlannedLook, ...] = ()
    warnings: tuple[str, ...] = ()
    optimum: Performance | None = None
    _rule: StoppingRule = field(repr=False, compare=False)

    @property
    def tail(self) -> str:
        """Which way the design tests: "upper", "lower" or "both"."""
        return "both" if self.settings.get("sides") == 2 else str(self.settings.get("tail", "upper"))

    @property
    def can_signal(self) -> bool:
        """Whether any data could cross the boundary."""
        return not any(warning.startswith(NEVER_SIGNALS) for warning in self.warnings)

    def power(self, relative_risk: float) -> float:
        """Give the chance of a signal.

        Parameters
        ----------
        relative_risk : float
            The true relative risk, from 0.01 to 1,000.

        Returns
        -------
        float
            The chance of a signal at any look, on either side of two.

        Examples
        --------
        The R package Sequential gives the same power.

        >>> from seqval import design
        >>> round(design.binomial_maxsprt(20).power(3), 4)
        0.5704
        """
        return self._rule.probability(arguments.risk(relative_risk), self.size)

    def alpha_spent(self, size: float) -> float:
        """Give the chance of a false signal by a point in the study.

        Parameters
        ----------
        size : float
            The point, in the design's `unit`.

        Returns
        -------
        float
            The chance under the null hypothesis of a signal no later than that.

        Examples
        --------
        The earliest signal here is five cases in a row, which has the chance 1 / 32.

        >>> from seqval import design
        >>> round(design.binomial_maxsprt(20).alpha_spent(5), 6)
        0.03125
        """
        return self._rule.probability(1.0, min(arguments.number("size", size, 0, float("inf")), self.size))

    def performance(self, relative_risk: float) -> Performance:
        """Give the power, the expected time to signal and the expected length of surveillance.

        Parameters
        ----------
        relative_risk : float
            The true relative risk, from 0.01 to 1,000.

        Returns
        -------
        Performance
            The three figures. Times are in the design's `unit`.

        Examples
        --------
        The R package Sequential gives the same figures.

        >>> from seqval import design
        >>> found = design.poisson_maxsprt(20, min_events=4).performance(2)
        >>> round(found.power, 4), round(found.time_to_signal, 3), round(found.length, 3)
        (0.9408, 6.561, 7.357)
        """
        power = self.power(relative_risk)
        return summarise(float(relative_risk), power, self._rule.time_saved(relative_risk), self.size)

    def to_dict(self, relative_risks: Iterable[float] = ()) -> dict[str, Any]:
        """Give the design as strict JSON values.

        Parameters
        ----------
        relative_risks : iterable of float, optional
            The relative risks at which to add its performance.

        Returns
        -------
        dict
            What ``seqval design --json`` prints for one design.

        Examples
        --------
        >>> from seqval import design
        >>> stored = design.binomial_maxsprt(20).to_dict([3])
        >>> stored["critical_value"], round(stored["performance"][0]["power"], 4)
        (3.09884, 0.5704)
        """
        names = (
            "model",
            "size",
            "unit",
            "alpha",
            "critical_value",
            "attained_alpha",
            "can_signal",
            "settings",
        )
        return plain(
            {"format": FORMAT}
            | {name: getattr(self, name) for name in names}
            | {
                "looks": [asdict(look) for look in self.looks],
                "performance": [asdict(self.performance(risk)) for risk in relative_risks],
                "warnings": self.warnings,
            }
            | ({"optimum": asdict(self.optimum)} if self.optimum else {})
        )


def summarise(relative_risk: float | None, power: float, saved: float, size: float) -> Performance:
    """Performance from the probability of a signal and the expected time that it saves."""
    return Performance(relative_risk, power, size - saved / power if power > 1e-9 else None, size - saved)


def settled(error: float, alpha: float) -> float:
    """The type I error, less any excess over alpha that is only rounding."""
    return alpha if alpha < error <= alpha * (1 + 1e-11) else error


def never_signals(reason: str) -> str:
    """The warning of a design that no data could make signal."""
    return f"{NEVER_SIGNALS}: {reason}"


def remarks(alpha: float, attained: float, *, slack: bool = False, kind: str = "shape") -> tuple[str, ...]:
    """Warnings on a design that can signal. `slack` says that no critical value would have broken alpha."""
    if attained > alpha * (1 + 1e-4):
        cause = {"thresholds": "these thresholds", "p_threshold": "this p-value threshold"}.get(
            kind, "this critical value"
        )
        return (f"With {cause} the type I error is {attained:.6g}, above alpha = {alpha:g}.",)
    if slack:
        return (
            f"So few results can signal that the type I error is only {attained:.3g}, however low the critical "
            "value. Lower the minimum of events, or plan for more, to use all of alpha.",
        )
    return ()


def announce(design: Design) -> Design:
    """Pass a design on to the user, with a Python warning if it can never signal."""
    if not design.can_signal:
        warnings.warn(design.warnings[0], DesignWarning, stacklevel=3)
    return design


def check_boundary(omega: float, spending: str | None, rho: float | None, value: float | None) -> None:
    """Refuse settings of a boundary that contradict each other."""
    if spending is not None and (omega != 0.5 or value is not None):
        other = "shape" if value is None else "critical_value"
        raise ArgumentError(f"spending and {other} each set the boundary; give one of them.")
    if rho is not None:
        if spending != "power":
            raise ArgumentError(f'rho is {rho!r}, but applies only with spending="power".')
        arguments.number("rho", rho, 0.01, 100)
    if value is not None:
        arguments.number("critical_value", value, 1e-9, 1e15)
