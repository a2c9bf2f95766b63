"""The designs that a set of command-line options asks for: one for each combination of repeated options."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from seqval import limits
from seqval.design import arguments, size
from seqval.design.binomial import binomial_maxsprt
from seqval.design.boundary import NEEDS, check_needs, looks_listed
from seqval.design.conditional import conditional_maxsprt
from seqval.design.normal import lan_demets, normal_thresholds, normal_unifying
from seqval.design.optimal import optimal_binomial
from seqval.design.poisson import poisson_maxsprt
from seqval.design.results import Design, DesignWarning
from seqval.errors import ArgumentError
from seqval.formatting import compact, listed, plural

MAX_DESIGNS = 8
_USUAL_RISKS = {"upper": (1.5, 2.0, 3.0), "lower": (0.25, 0.5, 0.75), "both": (0.5, 1.5, 2.0, 3.0)}
# For each model of counts: its design, its sample size, and the options that can end surveillance.
_COUNTS: dict[str, tuple[Callable[..., Design], Callable[..., Design], tuple[str, ...]]] = {
    "poisson": (poisson_maxsprt, size.poisson_sample_size, ("expected",)),
    "binomial": (binomial_maxsprt, size.binomial_sample_size, ("events",)),
    "conditional-poisson": (conditional_maxsprt, size.conditional_sample_size, ("events", "person_time")),
}
# Options that say the same thing in different ways. Given together, they are compared and not combined.
_ALTERNATIVES = (("looks", "groups", "information"), ("shape", "spending", "thresholds", "p_threshold"))
# Options that arrive as text: lists, lists or one number, and lists or a name.
_LISTS = ("groups", "information")
_NUMBERS = ("z", "thresholds", "lower_thresholds")
_NAMES = ("spending", "lower_spending")
_OPTIMAL = {"events", "relative_risk", "power", "z", "alpha", "min_events", "groups"}


def compare(
    model: str, options: Mapping[str, Any], relative_risks: Sequence[float]
) -> tuple[dict[str, Design], tuple[float, ...]]:
    """The designs by label, and the relative risks at which to report them."""
    given = {
        name: values if isinstance(values, list) else [values] for name, values in options.items() if values
    }
    risks = tuple(dict.fromkeys(map(arguments.risk, relative_risks)))
    if "power" in given and not risks:
        raise ArgumentError("--power needs --rr, the relative risk at which to reach it.")
    if "rho" in given and "power" not in given.get("spending", ()):
        raise ArgumentError("--rho applies only with --spending power.")
    combinations = _combinations(given)
    common = {
        name for name, value in combinations[0].items() if all(c.get(name) == value for c in combinations)
    }
    designs = {}
    with warnings.catch_warnings(action="ignore", category=DesignWarning):  # each design lists its own
        for chosen in combinations:
            label = ", ".join(_words(name, value) for name, value in chosen.items() if name not in common)
            settings = {name: _parsed(name, value) for name, value in chosen.items()}
            _imply(settings)
            if "power" in settings:
                settings["relative_risk"] = risks[0]
            designs[label or "Value"] = _normal(settings) if model == "normal" else _count(model, settings)
    powered = model != "normal" or "events" in given or "power" in given
    usual = sorted({risk for design in designs.values() for risk in _USUAL_RISKS[design.tail]})
    return designs, risks or (tuple(usual) if powered else ())


def _combinations(given: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    axes: dict[tuple[str, ...], list[tuple[str, Any]]] = {}
    for name, values in given.items():
        axis = next((names for names in _ALTERNATIVES if name in names), (name,))
        axes.setdefault(axis, []).extend((name, value) for value in values)
    combinations: list[dict[str, Any]] = []
    for chosen in map(dict, product(*axes.values())):
        if chosen.get("spending") != "power":
            chosen.pop("rho", None)
        for name, needed in NEEDS.items():  # an option of one design need not trouble those compared with it
            one_sided = name.startswith("lower_") and 2 in given.get("sides", ()) and chosen["sides"] != 2
            if one_sided or (needed in given and needed not in chosen):
                chosen.pop(name, None)
        if chosen not in combinations:
            combinations.append(chosen)
        if len(combinations) > MAX_DESIGNS:
            raise ArgumentError(f"The repeated options make more than {MAX_DESIGNS} designs. Repeat fewer.")
    return combinations


def _imply(settings: dict[str, Any]) -> None:
    """Where they are not given, lists imply the number of looks, and lists of alpha its total."""
    if not settings.keys() & _ALTERNATIVES[0] and (looks := looks_listed(settings)):
        settings["looks"] = looks
    spending = [settings[name] for name in _NAMES if name in settings]
    if spending and all(isinstance(side, list) for side in spending):
        total = float(f"{sum(side[-1] for side in spending):.14g}")
        if 1e-8 <= total <= 0.5:
            settings.setdefault("alpha", total)


def _count(model: str, settings: dict[str, Any]) -> Design:
    design, sample_size, ends = _COUNTS[model]
    looks = arguments.whole("--looks", settings.pop("looks", 0), 0, arguments.MAX_GROUPS)
    optimal = model == "binomial" and settings.get("spending") == "optimal"
    if optimal and not {"events", "power"} <= settings.keys():
        raise ArgumentError("--spending optimal needs --events, and the --power to reach at the first --rr.")
    if "power" in settings and not optimal:
        return sample_size(looks=looks or None, **settings)
    end = next((name for name in ends if name in settings), None)
    if end is None:
        raise ArgumentError(f"Say when surveillance ends, with {listed(map(_flag, (*ends, 'power')), 'or')}.")
    total = settings[end]
    if looks and end == "events":
        if looks > total:
            raise ArgumentError(
                f"--looks is {looks}, but {plural(total, 'event')} cannot make that many looks."
            )
        settings["groups"] = np.diff([total * look // looks for look in range(looks + 1)])
    elif looks:
        settings["groups"] = [total / looks] * looks
    return _optimal(settings) if optimal else design(**settings)


def _optimal(settings: dict[str, Any]) -> Design:
    defaults = {"spending": "optimal", "sides": 1, "tail": "upper", "start": 0}
    settings = {
        name: value for name, value in settings.items() if name not in defaults or value != defaults[name]
    }
    if others := [name for name in settings if name not in _OPTIMAL]:
        raise ArgumentError(f"--spending optimal cannot be given with {_flag(others[0])}.")
    return optimal_binomial(**settings)


def _normal(settings: dict[str, Any]) -> Design:
    if "looks" in settings:
        looks = arguments.whole("--looks", settings.pop("looks"), 1, limits.MAX_LOOKS)
        settings["information"] = np.arange(1, looks + 1) / looks
    if "information" not in settings:
        raise ArgumentError("Say when the looks are, with --looks or --information.")
    stated = settings.keys() & {"thresholds", "p_threshold"}
    if "shape" in settings or stated:
        settings.pop("final", None)  # only a spending function can leave alpha for the last look
    else:
        settings.setdefault("spending", "pocock")
    check_needs(settings)
    if "power" in settings:
        return size.normal_sample_size(**settings)
    if stated:
        return normal_thresholds(**settings)
    return normal_unifying(**settings) if "shape" in settings else lan_demets(**settings)


def _parsed(name: str, value: Any) -> Any:
    """The value of an option that arrives as text. Among thresholds, "none" is a look that makes no test."""
    if name not in ("shape", *_LISTS, *_NUMBERS, *_NAMES) or not isinstance(value, str):
        return value
    try:
        if name == "shape":
            return float(value)
        blank = "none" if name.endswith("thresholds") else None
        items = [None if item.strip() == blank else float(item) for item in value.split(",")]
    except ValueError:
        if name == "shape" or (name in _NAMES and value[:1].isalpha()):
            return value
        raise ArgumentError(f"{_flag(name)} is {value!r}, but must be numbers with commas between.") from None
    return items[0] if name in _NUMBERS and len(items) == 1 and items != [None] else items


def _words(name: str, value: Any) -> str:
    if name == "looks":
        return plural(value, "look") if value else "continuous"
    if value is True and name == "mid_p":
        return "mid-p"
    if name in _NUMBERS and isinstance(number := _parsed(name, value), float):
        value = number
    return f"{name.replace('_', ' ')} {value if isinstance(value, str) else compact(value)}"


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
