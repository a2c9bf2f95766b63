"""The defaults that each format of a plan fixes. A study runs for years, so a released format's never change."""

from collections.abc import Mapping
from typing import Any

NEWEST = 2

#: Each key that format 1 did not have, as (table, key), with its default under each format.
DEFAULTS: Mapping[tuple[str, str], Mapping[int, Any]] = {
    ("columns", "id"): {1: None, 2: None},
    ("columns", "repeats"): {1: "refuse", 2: "refuse"},
    ("columns", "comparator_value"): {1: None, 2: None},
    ("columns", "event_value"): {1: None, 2: None},
    ("columns", "follow_up_unit"): {1: None, 2: None},
    ("columns", "cut"): {1: None, 2: None},
    ("columns", "keep"): {1: None, 2: None},
    ("data", "own_levels"): {1: None, 2: None},
    ("counts", "totals"): {1: None, 2: None},
    ("scri", "unit"): {1: None, 2: None},
    ("looks", "lag"): {1: 0, 2: 0},
    ("model", "adjustment"): {1: "published", 2: "propensity"},
    ("model", "propensity"): {1: "pooled", 2: "pooled"},
    ("model", "interactions"): {1: None, 2: None},
    ("boundary", "corrected_count"): {1: "by-method", 2: "last-boundary"},
    ("boundary", "projection"): {1: "sample", 2: "average"},
    ("boundary", "p_threshold"): {1: None, 2: None},
    ("boundary", "mid_p"): {1: False, 2: False},
    ("boundary", "thresholds"): {1: None, 2: None},
    ("boundary", "threshold_scale"): {1: None, 2: None},
    ("boundary", "sides"): {1: 1, 2: 1},
    ("boundary", "lower_alpha"): {1: None, 2: None},
    ("boundary", "lower_spending"): {1: None, 2: None},
    ("boundary", "lower_rho"): {1: None, 2: None},
    ("boundary", "lower_thresholds"): {1: None, 2: None},
    ("counts", "limits"): {1: "exact", 2: "exact"},
    ("counts", "reported"): {1: None, 2: None},
    ("data", "doubtful"): {1: "record", 2: "stop"},
    ("iptw", "permuted_propensity"): {1: "look", 2: "site"},
    ("matching", "period"): {1: 0, 2: 28},
    ("report", "confounders"): {1: 0, 2: 10},
}

#: The default of `boundary.spending` where a boundary comes from random draws, and the plan names no other rule.
SPENDING: Mapping[int, str | None] = {1: None, 2: "pocock"}


def with_defaults(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A plan's `settings`, with the defaults of its format where it sets nothing."""
    filled, stated = dict(settings), settings.get("format", 1)
    if not (isinstance(stated, int) and 1 <= stated <= NEWEST):
        return filled
    defaults = {key: by_format[stated] for key, by_format in DEFAULTS.items()}
    boundary = settings.get("boundary", {})
    if isinstance(boundary, Mapping) and settings.get("method") in ("gs-gee", "gs-iptw"):
        if "shape" not in boundary and all(
            boundary.get(key) is None for key in ("p_threshold", "thresholds")
        ):
            defaults["boundary", "spending"] = SPENDING[stated]
        if boundary.get("null") == "marginal":  # the papers' null goes with the papers' models
            defaults["model", "adjustment"] = "published"
    for (table, key), default in defaults.items():
        if isinstance(given := filled.get(table, {}), Mapping):
            filled[table] = {key: default, **given}
    return filled


def format_needed(settings: Mapping[str, Any]) -> int:
    """The oldest format that can hold a plan's `settings`, of which none is left out."""
    new = any(settings[table][key] != by_format[1] for (table, key), by_format in DEFAULTS.items())
    listed = isinstance(settings["boundary"]["spending"], list | tuple)
    return NEWEST if new or listed else int(settings["format"])


def as_stored(settings: dict[str, Any]) -> dict[str, Any]:
    """`settings` without the keys that format 1 lacks, if it needs none. Its release can then still read them."""
    if format_needed(settings) == 1:
        for table, key in DEFAULTS:
            del settings[table][key]
            if not settings[table]:
                del settings[table]
    return settings
