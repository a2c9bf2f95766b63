"""What a `seqval design` command asks for, and the tables that it should print."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from seqval.validation.checks._design_cases import DesignCase
from seqval.validation.checks._outputs import Rows, digits, leading

Values = Mapping[str, Any]

_DEFAULTS = {"alpha": 0.05, "min_events": 1, "start": 0, "looks": 0, "z": 1, "inference": "conservative"}
#: By model: the report's title, and the settings that it states beside the boundary's.
MODELS = {
    "poisson": ("Poisson", ("min_events", "start")),
    "binomial": ("Binomial", ("z", "min_events", "start")),
    "conditional-poisson": ("Conditional Poisson", ("historical_events", "inference", "min_events", "start")),
    "normal": ("Normal", ("z",)),
}
_RULES = {
    "shape": "Shape",
    "spending": "Spending",
    "rho": "Rho",
    "lower_alpha": "Alpha of the lower side",
    "lower_spending": "Spending of the lower side",
    "lower_rho": "Rho of the lower side",
    "thresholds": "Thresholds",
    "lower_thresholds": "Thresholds of the lower side",
    "threshold_scale": "Scale of the thresholds",
    "p_threshold": "P-value threshold, one-sided",
    "mid_p": "Mid-p",
}
#: The label of each setting, in the order of the table.
_NAMES = {
    "historical_events": "Historical events",
    "inference": "Inference",
    "z": "Controls per exposed (z)",
    "min_events": "Minimum events",
    "start": "First test from",
} | _RULES
_WORDS = {"None": "–", "True": "Yes", "llr": "log likelihood ratio", "ratio": "person-time ratio"}
_TAILS = {"upper": "higher risk", "lower": "lower risk", "both": "higher or lower risk"}
_USUAL_RISKS = {"upper": [1.5, 2, 3], "lower": [0.25, 0.5, 0.75], "both": [0.5, 1.5, 2, 3]}


def tail_of(settings: Values) -> str:
    """Which way these settings test."""
    return "both" if settings.get("sides") == 2 else settings.get("tail", "upper")


def settings_of(case: DesignCase, own: Values) -> dict[str, Any]:
    """One design's settings, from the command's words and the documented defaults."""
    model, *options = case.command.split(" --")
    given: dict[str, list[Any]] = {}
    for name, _, text in (option.partition(" ") for option in options):
        text = text.replace("none", " null")
        value = text if text[:1].isalpha() else json.loads(f"[{text}]" if "," in text else text or "true")
        given.setdefault(name.replace("-", "_"), []).append(value)
    found = _DEFAULTS | {name: values[0] for name, values in given.items()}
    if own.keys() & {"shape", "spending"}:
        found |= {"shape": None, "spending": None}
    found |= own
    if "thresholds" in found:
        found.setdefault("threshold_scale", "z" if model == "normal" else "llr")
    if all(found.get(name) is None for name in ("shape", "spending", "thresholds", "p_threshold")):
        found["spending" if model == "normal" else "shape"] = "pocock"
    if found.get("spending") != "power":
        found["rho"] = None
    powered = model != "normal" or "events" in found or "power" in found
    risks = given.get("rr", _USUAL_RISKS[tail_of(found)] if powered else None)
    found |= {"model": model, "within": case.within, "reference": case.reference, "rr": risks}
    found["target"] = risks[0] if risks and "power" in found else None
    return {name: value for name, value in found.items() if value is not None}


def stated(settings: Values) -> dict[str, Any]:
    own = MODELS[settings["model"]][1] if "rr" in settings else ()
    return {name: settings[name] for name in (*own, *_RULES, "sides", "tail") if name in settings}


def unit_of(settings: Values) -> str:
    if settings["model"] == "poisson":
        return "expected events"
    if "person_time" in settings:
        return "times the historical person-time"
    return "events" if "rr" in settings else "planned information"


def tables_of(designs: Sequence[Values]) -> dict[str, Rows]:
    """The tables that should stand for these JSON designs, whose figures have been compared with R's."""
    several = len(designs) > 1
    rows = [
        ["Setting", *(one["label"] for one in designs)],
        [f"Size ({designs[0]['unit']})", *(f"{one['size']:.7g}" for one in designs)],
        ["Looks", *(str(len(one["looks"]) or "continuous") for one in designs)],
    ]
    tails = [tail_of(one["settings"]) for one in designs]
    if set(tails) != {"upper"}:
        rows.append(["Tests for", *(_TAILS[tail] for tail in tails)])
    for key, name in _NAMES.items():
        if any(one["settings"].get(key) is not None for one in designs):
            rows.append([name, *(_setting(one, key) for one in designs)])
    rows += [
        ["Alpha, in all" if "both" in tails else "Alpha, one-sided", *(str(one["alpha"]) for one in designs)],
        ["Critical value", *(_outwards(one["critical_value"]) for one in designs)],
        ["Attained alpha", *(leading(one["attained_alpha"], 5) for one in designs)],
    ]
    tables: dict[str, Rows] = {"Design": rows}
    rows = [["Relative risk", "Design", "Power", "Time to signal", "Length of surveillance"]]
    for at_risk in zip(*(one["performance"] for one in designs), strict=True):
        for one, at in zip(designs, at_risk, strict=True):
            times = (leading(at[key], 4) for key in ("time_to_signal", "length"))
            rows.append([f"{at['relative_risk']:g}", one["label"], digits(at["power"], 4), *times])
        tables["Performance"] = rows if several else [[row[0], *row[2:]] for row in rows]
    for one in designs:
        if "optimum" in one:
            tests = {"Randomised optimum": one["optimum"], "Plain count boundaries": one["performance"][0]}
            tables[f"Optimal spending: {one['label']}" if several else "Optimal spending"] = [
                ["Test", "Power", "Time to signal", "Length of surveillance"],
                *(
                    [name, digits(at["power"], 4), leading(at["time_to_signal"], 4), leading(at["length"], 4)]
                    for name, at in tests.items()
                ),
            ]
    for one in designs:
        if one["looks"]:
            tables[f"Looks: {one['label']}" if several else "Looks"] = _looks(one)
    return tables


def _setting(design: Values, key: str) -> str:
    value = design["settings"].get(key)
    if isinstance(value, list):
        return "optimal" if "optimum" in design else "by look"
    return _WORDS.get(str(value), str(value).removesuffix(".0"))


def _outwards(value: float) -> str:
    return digits(math.copysign(math.ceil(round(abs(value) * 1e6, 5)) / 1e6, value), 6)


def _looks(design: Values) -> Rows:
    looks, settings, tail = design["looks"], design["settings"], tail_of(design["settings"])
    columns = [
        ["Look", *map(str, range(1, len(looks) + 1))],
        ["Size", *(f"{look['size']:.7g}" for look in looks)],
    ]
    upper = "Allowed on upper side" if "lower_spending" in settings else "Alpha allowed"
    for key, heading in (("z", "z"), ("spending", upper), ("lower_spending", "Allowed on lower side")):
        if isinstance(settings.get(key), list):
            columns.append([heading, *(f"{value:.10g}" for value in settings[key][-len(looks) :])])
    for key, heading, write, places, shown in (
        ("boundary", "Boundary", digits, 4, tail != "lower"),
        ("critical_count", "Least count to signal", digits, 0, None),
        ("person_time_ratio", "Greatest person-time ratio to signal", leading, 5, None),
        ("lower_boundary", "Lower boundary", digits, 4, tail != "upper"),
        ("lower_count", "Greatest count to signal", digits, 0, None),
        ("alpha_spent", "Alpha spent", leading, 4, True),
        ("lower_alpha_spent", "Of it, lower side", leading, 4, tail == "both"),
    ):
        if shown or (shown is None and any(look[key] is not None for look in looks)):
            columns.append([heading, *(write(look[key], places) for look in looks)])
    return list(zip(*columns, strict=True))
