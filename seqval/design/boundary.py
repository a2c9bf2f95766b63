"""What sets a design's boundary on each side: a shape, error spending, thresholds or a p-value."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, TypedDict

import numpy as np

from seqval.arrays import Floats
from seqval.boundaries.shapes import spent
from seqval.design import arguments
from seqval.design.arguments import Shape
from seqval.design.results import check_boundary
from seqval.errors import ArgumentError
from seqval.formatting import listed, plural

#: A spending function's name, or the cumulative alpha at each look.
Spending = str | Sequence[float] | Floats
#: One threshold for every look, or one for each. None is no test.
Thresholds = float | Sequence[float | None] | Floats
Kind = Literal["shape", "spending", "thresholds", "p_threshold"]

_KINDS: tuple[Kind, ...] = ("spending", "thresholds", "p_threshold")
_MOST_Z = 37


class SideOptions(TypedDict, total=False):
    """Which way a design tests.

    - `sides`: 1, or 2 for a test of a lower risk as well. `alpha` is then the two sides' total.
    - `tail`: "upper", or "lower" for a one-sided test of a lower risk.
    """

    sides: int
    tail: str


class SpendingOptions(SideOptions, total=False):
    """Error spending that differs between two sides.

    - `lower_alpha`: the part of `alpha` that the lower side may spend; by default, half.
    - `lower_spending`, `lower_rho`: the lower side's own spending. `spending` is then the upper side's alone.
    """

    lower_alpha: float | None
    lower_spending: Spending | None
    lower_rho: float | None


class ThresholdOptions(SideOptions, total=False):
    """Boundaries that a protocol states. The design reports their type I error.

    - `thresholds`: a statistic that reaches its look's threshold signals.
    - `lower_thresholds`: those of the lower side of two; by default, the mirror image of `thresholds`.
    - `p_threshold`: a look signals if its own one-sided p-value is below this, on either side of two.
    """

    thresholds: Thresholds | None
    lower_thresholds: Thresholds | None
    p_threshold: float | None


class CountOptions(SpendingOptions, ThresholdOptions, total=False):
    """All of the above, for a count.

    - `threshold_scale`: "llr" for log likelihood ratios, which is the default, or "count".
    - `mid_p`: the p-value has only half the probability of the count itself.
    """

    threshold_scale: str | None
    mid_p: bool


@dataclass(frozen=True)
class Side:
    """One side's `alpha`, and its spending or its thresholds, which are NaN where there is no test."""

    alpha: float
    spending: str | Floats | None = None
    rho: float | None = None
    thresholds: Floats | None = None

    def allowed(self, fractions: Floats, total: float) -> Floats:
        """A count's cumulative alpha at the last looks: this side's share of what the function allows of `total`."""
        if isinstance(self.spending, np.ndarray):
            return self.spending[-len(fractions) :]
        return spent(fractions, total, str(self.spending), self.rho) * (self.alpha / total)

    def given(self, looks: int) -> Floats:
        """The thresholds of the last `looks`. Earlier ones come before a delayed start."""
        return np.full(looks, np.nan) if self.thresholds is None else self.thresholds[-looks:]


@dataclass(frozen=True, kw_only=True)
class Boundary:
    """A design's checked settings. A side that is not tested is None, and `settings` are those to report."""

    kind: Kind
    alpha: float
    omega: float
    value: float | None
    upper: Side | None
    lower: Side | None
    scale: str
    p_threshold: float
    mid_p: bool
    settings: dict[str, Any]

    @property
    def by_look(self) -> bool:
        """Whether any setting is a list."""
        return any(isinstance(value, list) for value in self.settings.values())


def boundary_of(
    alpha: float,
    looks: int | None,
    scales: Sequence[str],
    options: Mapping[str, Any],
    known: Any = CountOptions,
    *,
    shape: Shape = "pocock",
    spending: Spending | None = None,
    rho: float | None = None,
    critical_value: float | None = None,
    min_events: int = 1,
) -> Boundary:
    """Check the settings of a design with so many `looks`; None is continuous time.

    `scales` are those that its thresholds may have, with the default first. `options` are keys of `known`.
    """
    if unknown := sorted(options.keys() - known.__optional_keys__):
        raise TypeError(f"This design takes no argument {unknown[0]!r}.")
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    alpha, omega = arguments.level(alpha), arguments.omega(shape)
    check_boundary(omega, spending if isinstance(spending, str | None) else "list", rho, critical_value)
    kind = _kind(given, omega, spending, critical_value)
    sides, tail = _direction(given, min_events)
    if looks is None and (kind in ("thresholds", "p_threshold") or tail != "upper" or sides == 2):
        name = kind if kind in given else "a lower boundary"
        raise ArgumentError(
            f"Continuous watching cannot take {name}: give groups, to say when the looks are."
        )

    scale, p_threshold = given.get("threshold_scale", scales[0]), 0.0
    upper = lower = Side(alpha / sides)
    settings: dict[str, Any] = {"shape": shape}
    if kind == "spending":
        upper, lower, settings = _spending(alpha, looks, sides, spending, rho, given)
    elif kind == "thresholds":
        if scale not in scales:
            allowed = listed((f'"{name}"' for name in scales), "or")
            raise ArgumentError(f"threshold_scale is {scale!r}, but this design takes {allowed}.")
        above, below, settings = _thresholds(looks or 0, sides, tail, scale, given)
        upper, lower = replace(upper, thresholds=above), replace(lower, thresholds=below)
    elif kind == "p_threshold":
        p_threshold = arguments.number("p_threshold", given["p_threshold"], 1e-8, 0.25)
        settings = {"p_threshold": p_threshold} | ({"mid_p": True} if given.get("mid_p") else {})
    return Boundary(
        kind=kind,
        alpha=alpha,
        omega=omega,
        value=critical_value,
        upper=upper if tail == "upper" else None,
        lower=lower if sides == 2 or tail == "lower" else None,
        scale=scale,
        p_threshold=p_threshold,
        mid_p=bool(given.get("mid_p")),
        settings=settings | ({"sides": 2} if sides == 2 else {"tail": tail} if tail == "lower" else {}),
    )


def looks_listed(settings: Mapping[str, Any]) -> int | None:
    """The number of looks that a list among these settings implies."""
    names = ("spending", "lower_spending", "thresholds", "lower_thresholds", "z")
    return next((len(settings[name]) for name in names if arguments.is_list(settings.get(name))), None)


#: Each setting that means nothing without another.
NEEDS = {
    "threshold_scale": "thresholds",
    "lower_thresholds": "thresholds",
    "mid_p": "p_threshold",
    "lower_alpha": "spending",
    "lower_spending": "spending",
    "lower_rho": "lower_spending",
}


def check_needs(present: Container[str]) -> None:
    """Refuse a setting that lacks the one that it needs."""
    for name, needed in NEEDS.items():
        if name in present and needed not in present:
            raise ArgumentError(f"{name} applies only with {needed}.")


def _kind(given: Mapping[str, Any], omega: float, spending: Spending | None, value: float | None) -> Kind:
    present = set(given) | (set() if spending is None else {"spending"})
    kinds = [kind for kind in _KINDS if kind in present]
    rivals = [*kinds, *(["critical_value"] if value is not None else ["shape"] if omega != 0.5 else [])]
    if len(rivals) > 1:
        raise ArgumentError(f"{rivals[0]} and {rivals[1]} each set the boundary; give one of them.")
    check_needs(present)
    return kinds[0] if kinds else "shape"


def _direction(given: Mapping[str, Any], min_events: int) -> tuple[int, str]:
    sides, tail = arguments.whole("sides", given.get("sides", 1), 1, 2), given.get("tail", "upper")
    if tail not in ("upper", "lower"):
        raise ArgumentError(f'tail is {tail!r}, but must be "upper" or "lower". For both, give sides=2.')
    if sides == 2 and tail == "lower":
        raise ArgumentError('tail="lower" is a one-sided test, so it cannot be given with sides=2.')
    if sides == 1 and (own := [name for name in given if name.startswith("lower_")]):
        raise ArgumentError(f"{own[0]} applies only with sides=2.")
    if tail == "lower" and min_events > 1:
        raise ArgumentError("min_events holds back only an upper boundary. To delay a lower one, give start.")
    return sides, tail


def _spending(
    alpha: float, looks: int | None, sides: int, spending: Any, rho: float | None, given: Mapping[str, Any]
) -> tuple[Side, Side, dict[str, Any]]:
    """One `spending` is shared between two sides; beside `lower_spending` it is the upper side's own."""
    upper = _named_or_listed("spending", spending, looks)
    settings = {"spending": _reported(upper), "rho": rho}
    below = alpha / sides
    if "lower_alpha" in given:
        below = arguments.number("lower_alpha", given["lower_alpha"], alpha / 1000, alpha * 0.999)
        settings["lower_alpha"] = below
    above = alpha - below if sides == 2 else alpha
    if "lower_spending" not in given:
        _within(alpha, "spending ends", upper)
        return (
            Side(above, upper if isinstance(upper, str) else upper * (above / alpha), rho),
            Side(below, upper if isinstance(upper, str) else upper * (below / alpha), rho),
            settings,
        )

    lower, lower_rho = (
        _named_or_listed("lower_spending", given["lower_spending"], looks),
        given.get("lower_rho"),
    )
    name = lower if isinstance(lower, str) else "list"
    if name not in ("list", "pocock", "obrien-fleming", "power"):
        raise ArgumentError(
            f'lower_spending is {name!r}, but must be "pocock", "obrien-fleming", "power" or a list.'
        )
    if (name == "power") != (lower_rho is not None):
        raise ArgumentError('lower_spending="power" and lower_rho go together: give both or neither.')
    if lower_rho is not None:
        arguments.number("lower_rho", lower_rho, 0.01, 100)
    lists = [side for side in (upper, lower) if not isinstance(side, str)]
    if lists and "lower_alpha" in given:
        raise ArgumentError(
            "lower_alpha cannot be given beside a side's own list, whose end is that side's alpha."
        )
    if len(lists) == 2:
        _within(alpha, "spending and lower_spending together end", lists[0] + lists[1])
        above, below = float(lists[0][-1]), float(lists[1][-1])
    elif lists:  # the function has what the list leaves
        end = float(lists[0][-1])
        if end > alpha * 0.999:
            raise ArgumentError(
                f"One side's list ends at {end:g}, which leaves the other nothing of alpha = {alpha:g}. "
                "alpha is the total of both sides."
            )
        above, below = (alpha - end, end) if isinstance(upper, str) else (end, alpha - end)
    settings |= {"lower_spending": _reported(lower), "lower_rho": lower_rho}
    return Side(above, upper, rho), Side(below, lower, lower_rho), settings


def _named_or_listed(name: str, spending: Any, looks: int | None) -> str | Floats:
    if isinstance(spending, str):
        return spending
    if looks is None:
        raise ArgumentError("spending needs looks to spend at: give groups, or a shape in its place.")
    values = arguments.one_a_look(name, spending, looks)
    if len(wrong := np.flatnonzero(~(np.diff(values, prepend=0) >= 0))):
        raise ArgumentError(
            f"{name} is {values[wrong[0]]:g} at look {wrong[0] + 1}, but is the cumulative alpha: it starts at 0 or "
            "more and never falls."
        )
    if not values[-1] > 0:
        raise ArgumentError(f"{name} is 0 at every look, so nothing could signal.")
    return values


def _within(alpha: float, what: str, spending: str | Floats) -> None:
    if not isinstance(spending, str) and spending[-1] > alpha * (1 + 1e-12):
        raise ArgumentError(
            f"{what} at {spending[-1]:.10g}, which is above alpha = {alpha:g}. Give the same alpha."
        )


def _reported(values: str | Floats) -> Any:
    return values if isinstance(values, str) else [None if np.isnan(v) else v for v in values.tolist()]


def _thresholds(
    looks: int, sides: int, tail: str, scale: str, given: Mapping[str, Any]
) -> tuple[Floats, Floats, dict[str, Any]]:
    """The upper side's thresholds and the lower side's."""
    settings: dict[str, Any] = {"threshold_scale": scale}

    def checked(name: str, below: bool) -> Floats:
        single = isinstance(given[name], Real)
        values = arguments.one_a_look(name, [given[name]] * looks if single else given[name], looks)
        values[np.isinf(values)] = np.nan
        _check_range(name, values, scale, below)
        settings[name] = float(values[0]) if single else _reported(values)
        return values

    upper = checked("thresholds", tail == "lower")
    if "lower_thresholds" in given:
        lower = checked("lower_thresholds", True)
    elif sides == 2 and scale == "count":
        raise ArgumentError(
            "A two-sided test of counts needs lower_thresholds, the greatest counts that signal."
        )
    else:
        lower = -upper if sides == 2 and scale == "z" else upper
    if sides == 2 and scale == "count" and len(wrong := np.flatnonzero(lower >= upper)):
        raise ArgumentError(
            f"lower_thresholds is {lower[wrong[0]]:g} at look {wrong[0] + 1}, but must be below the upper "
            f"threshold, {upper[wrong[0]]:g}."
        )
    return upper, lower, settings


def _check_range(name: str, values: Floats, scale: str, below: bool) -> None:
    if scale == "count":
        least = 0 if below else 1
        fits = (values >= least) & (values <= 1e9) & (values % 1 == 0)
        words = f"a whole number from {least} to 1,000,000,000"
    elif scale == "z":
        outward = -values if below else values
        fits = (outward > 0) & (outward <= _MOST_Z)
        words = f"below 0 and at least -{_MOST_Z}" if below else f"above 0 and at most {_MOST_Z}"
    else:
        fits, words = (values >= 1e-9) & (values <= 1e9), "a number from 1e-09 to 1,000,000,000"
    if len(wrong := np.flatnonzero(~fits & ~np.isnan(values))):
        raise ArgumentError(
            f"{name} is {values[wrong[0]]:g} at look {wrong[0] + 1}, but on the {scale} scale must be {words}."
        )
    if np.isnan(values).all():
        raise ArgumentError(
            f"{name} has no number in its {plural(len(values), 'look')}, so it tests nothing."
        )
