"""The defaults that each format of a plan fixes. A study runs for years, so a released format's never change."""

from collections.abc import Mapping
from typing import Any

NEWEST = 2

#: Each key that format 1 did not have, as (table, key), with its default under each format.
DEFAULTS: Mapping[tuple[str, str], Mapping[int, Any]] = {
    ("looks", "lag"): {1: 0, 2: 0},
    ("boundary", "corrected_count"): {1: "by-method", 2: "last-boundary"},
    ("counts", "reported"): {1: None, 2: None},
    ("iptw", "permuted_propensity"): {1: "look", 2: "site"},
}


def with_defaults(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A plan's `settings`, with the defaults of its format where it sets nothing."""
    filled, stated = dict(settings), settings.get("format", 1)
    for (table, key), by_format in DEFAULTS.items():
        given = filled.get(table, {})
        if isinstance(given, Mapping) and isinstance(stated, int) and stated in by_format:
            filled[table] = {key: by_format[stated], **given}
    return filled


def format_needed(settings: Mapping[str, Any]) -> int:
    """The oldest format that can hold a plan's `settings`, of which none is left out."""
    new = any(settings[table][key] != by_format[1] for (table, key), by_format in DEFAULTS.items())
    return NEWEST if new else int(settings["format"])


def as_stored(settings: dict[str, Any]) -> dict[str, Any]:
    """`settings` without the keys that format 1 lacks, if it needs none. Its release can then still read them."""
    if format_needed(settings) == 1:
        for table, key in DEFAULTS:
            del settings[table][key]
    return settings
