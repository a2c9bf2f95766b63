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
_NAMES = {"z": "Controls per exposed (z)", "min_events": "Minimum events", "start": "First test from"}
_ORDER = ("historical_events", "inference", "z", "min_events", "start", "shape", "spending", "rho")


def settings_of(case: DesignCase, own: Values) -> dict[str, Any]:
    """One design's settings, from the command's words and the documented defaults."""
    model, *options = case.command.split(" --")
    given: dict[str, list[Any]] = {}
    for name, _, text in (option.partition(" ") for option in options):
        value = text if text[:1].isalpha() else json.loads(f"[{text}]" if "," in text else text or "true")
        given.setdefault(name.replace("-", "_"), []).append(value)
    found = _DEFAULTS | {name: values[0] for name, values in given.items()}
    if own.keys() & {"shape", "spending"}:
        found |= {"shape": None, "spending": None}
    found |= own
    if found.get("shape") is None and not found.get("spending"):
        found["spending" if model == "normal" else "shape"] = "pocock"
    if found.get("spending") != "power":
        found["rho"] = None
    powered = model != "normal" or "events" in found or "power" in found
    found |= {"model": model, "within": case.within, "rr": given.get("rr", [1.5, 2, 3] if powered else None)}
    return {name: value for name, value in found.items() if value is not None}


def stated(settings: Values) -> dict[str, Any]:
    own = MODELS[settings["model"]][1] if "rr" in settings else ()
    return {name: settings[name] for name in (*own, "shape", "spending", "rho") if name in settings}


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
    for key in _ORDER:
        values = [one["settings"].get(key) for one in designs]
        if any(value is not None for value in values):
            cells = ["–" if value is None else str(value).removesuffix(".0") for value in values]
            rows.append([_NAMES.get(key, key.replace("_", " ").capitalize()), *cells])
    rows += [
        ["Alpha, one-sided", *(str(one["alpha"]) for one in designs)],
        [
            "Critical value",
            *(digits(math.ceil(round(one["critical_value"] * 1e6, 5)) / 1e6, 6) for one in designs),
        ],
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
        rows = [["Look", "Size", "Boundary", "Least count to signal", "Alpha spent"]]
        for number, look in enumerate(one["looks"], 1):
            size, boundary, count = f"{look['size']:.7g}", digits(look["boundary"], 4), look["critical_count"]
            rows.append([str(number), size, boundary, digits(count, 0), leading(look["alpha_spent"], 4)])
        if not any(look["critical_count"] for look in one["looks"]):
            rows = [row[:3] + row[4:] for row in rows]
        if one["looks"]:
            tables[f"Looks: {one['label']}" if several else "Looks"] = rows
    return tables
