"""A design, and how it performs."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Any, Protocol

from seqval.design import arguments
from seqval.errors import ArgumentError
from seqval.results import plain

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
    """A design under one effect. Times are in the design's `unit`, whatever the effect.

    `time_to_signal` is the mean among studies that signal (None if next to none do). `length` is the mean
    among all studies, with those that never signal running to the planned end.
    """

    relative_risk: float | None
    power: float
    time_to_signal: float | None
    length: float


@dataclass(frozen=True)
class PlannedLook:
    """A look of a grouped design. `size` and `alpha_spent` are cumulative.

    `boundary` is on the statistic's scale, and `critical_count` is the least count that signals. Each is None
    where it does not apply, or where nothing can signal.

    On a lower side, `lower_count` is the greatest count that signals. `lower_boundary` is a z value below 0, or the log
    likelihood ratio of a deficit. `lower_alpha_spent` is that side's part of `alpha_spent`.

    A conditional Poisson look at a set event signals if the person-time by then, over the historical person-time, is
    at most `person_time_ratio`.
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


@dataclass(frozen=True, kw_only=True)
class Design:
    """A sequential test of relative risk 1 against a higher one, a lower one or both, as `tail` says.

    It signals when the statistic is at least `critical_value` times the shape, which is 1 at the planned `size`.
    Without a shape, `critical_value` is the last look's boundary: the upper one, if there are two. `looks` is empty
    for a continuous design. Alpha and power add both sides. Under optimal spending, `optimum` is the performance of
    the randomised test.
    """

    model: str
    size: float
    unit: str
    alpha: float
    critical_value: float
    attained_alpha: float
    settings: Mapping[str, Any]
    looks: tuple[PlannedLook, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    optimum: Performance | None = field(default=None, repr=False)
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
        """The probability of a signal."""
        return self._rule.probability(arguments.risk(relative_risk), self.size)

    def alpha_spent(self, size: float) -> float:
        """The null probability of a signal no later than `size`."""
        return self._rule.probability(1.0, min(arguments.number("size", size, 0, float("inf")), self.size))

    def performance(self, relative_risk: float) -> Performance:
        """Power, expected time to signal and expected length of surveillance."""
        power = self.power(relative_risk)
        return summarise(float(relative_risk), power, self._rule.time_saved(relative_risk), self.size)

    def to_dict(self, relative_risks: Iterable[float] = ()) -> dict[str, Any]:
        """The design, and its performance at these relative risks, as strict JSON values."""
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
