"""The entries that the designs' docstrings share. `documented` writes each where a docstring has `{its_name}`."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_ENTRIES = {
    "alpha": """
        alpha : float, default 0.05
            The type I error over all looks, and over both sides of two.
        """,
    "min_events": """
        min_events : int, default 1
            The fewest events that can give a signal of a higher risk. A binomial design counts only cases.
        """,
    "groups": """
        groups : list of float, optional
            What each look adds to the size of the study. The groups must add up to that size. Without them, every
            event is tested as it comes.
        """,
    "shape": """
        shape : {"pocock", "obrien-fleming"} or float, default "pocock"
            The shape of the boundary. Pocock's is flat, and O'Brien and Fleming's is higher at the early looks. A
            number from -1 to 1 is the unifying family's omega, which is 0.5 and 0 for those two.
        """,
    "spending": """
        spending : {"pocock", "obrien-fleming", "power"} or list of float, optional
            Error spending in place of a shape: a function's name, or the cumulative alpha at each look.
        """,
    "rho": """
        rho : float, optional
            The exponent of "power" spending, which allows ``alpha * f**rho`` by the share ``f`` of the size.
        """,
    "critical_value": """
        critical_value : float, optional
            A critical value to evaluate. By default, the design has the least one that holds `alpha`.
        """,
    "sides": """
        sides : {1, 2}, default 1
            With 2, the design tests for a lower risk as well.
        tail : {"upper", "lower"}, default "upper"
            Whether a one-sided test is for a higher risk or a lower one.
        """,
    "lower_spending": """
        lower_alpha : float, optional
            The part of `alpha` that the lower side of two may spend. By default it is half.
        lower_spending : str or list of float, optional
            The lower side's own spending. `spending` is then the upper side's alone.
        lower_rho : float, optional
            The exponent of the lower side's "power" spending.
        """,
    "thresholds": """
        thresholds : float or list of float, optional
            Boundaries that a protocol states: one for all looks, or one for each, with None for a look that makes no
            test. A statistic that reaches its threshold signals. The design reports the type I error that results.
        p_threshold : float, optional
            In place of thresholds, a look signals if its own one-sided p-value is below this.
        """,
    "lower_thresholds": """
        lower_thresholds : float or list of float, optional
            The thresholds of the lower side of two. By default they mirror `thresholds`, but counts must be given.
        """,
    "threshold_scale": """
        threshold_scale : {"llr", "count"}, default "llr"
            Whether the thresholds are log likelihood ratios or cumulative counts.
        """,
    "mid_p": """
        mid_p : bool, default False
            Compare `p_threshold` with the mid-p value, which has only half the probability of the count itself.
        """,
    "information": """
        information : list of float
            Each look's cumulative share of the planned size. Only the last may reach or pass 1.
        """,
    "events_in_both_arms": """
        events : float, optional
            The events planned in both arms together. Power at a relative risk needs them.
        """,
    "z": """
        z : float, default 1
            The comparators, or the control time, for each unit of exposed.
        """,
    "target": """
        relative_risk : float
            The relative risk to detect.
        power : float, default 0.9
            The chance of a signal that is wanted at that relative risk.
        """,
    "looks": """
        looks : int, optional
            The number of equally spaced looks. By default every event is tested as it comes, unless a list among the
            settings gives the number of looks.
        """,
    "design": """
        Design
            The critical value, the attained alpha and the looks, with methods for power and time to signal.
        """,
    "normal_design": """
        NormalDesign
            The z boundary and the alpha spent at each look, with methods for power and time to signal.
        """,
}
_COUNT_OPTIONS = ("sides", "lower_spending", "thresholds", "lower_thresholds", "threshold_scale", "mid_p")
_TEXTS = {name: inspect.cleandoc(entry).strip() for name, entry in _ENTRIES.items()}
_TEXTS["count_options"] = "\n".join(_TEXTS[name] for name in _COUNT_OPTIONS)


def documented(function: Function) -> Function:
    """Fill in the shared entries of a function's docstring."""
    if function.__doc__:  # `python -OO` drops it
        lines = inspect.cleandoc(function.__doc__).splitlines()
        function.__doc__ = "\n".join(_TEXTS[line[1:-1]] if line[:1] == "{" else line for line in lines)
    return function
