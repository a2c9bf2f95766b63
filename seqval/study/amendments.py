"""Which edits of a plan a running study can adopt."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from seqval.errors import PlanError
from seqval.methods import registry
from seqval.plan import Plan
from seqval.results import LookResult
from seqval.sequential.amending import AMENDABLE, check_amendment
from seqval.study import renaming
from seqval.study.journal import Amendment

_WHY_FROZEN = {
    "method": "the earlier looks' tests rest on it",
    "sharing.mask": "reports masked at two thresholds could be set against each other",
}


def check(old: Plan, new: Plan, looks: Sequence[LookResult]) -> list[str]:
    """Raise `PlanError` unless `new` can take over from `old` after these `looks`; return warnings."""
    if old.method != new.method:
        raise _frozen("method")
    others = renaming.other_differences(old, new)
    warnings = check_amendment(old, new, looks)
    for key in others:
        if key not in AMENDABLE:
            raise _frozen(key)
    known = registry.check(old)
    return [*warnings, *(warning for warning in registry.check(new) if warning not in known)]


def changes(old: Plan, new: Plan) -> dict[str, tuple[Any, Any]]:
    """Every setting on which two plans differ, wording included, with its old and its new value."""
    before, after = (_dotted(plan.model_dump(mode="json")) for plan in (old, new))
    return {
        key: (before.get(key), after.get(key)) for key in before | after if before.get(key) != after.get(key)
    }


def in_words(amendment: Amendment) -> list[str]:
    """What an amendment changed, one thing a line."""
    return [
        *(changed(key, *values) for key, values in amendment.changes.items()),
        *(f"site {site} is taken off the list" for site in amendment.sites_removed),
        *(f"site {site} is put on the list" for site in amendment.sites_added),
    ]


def changed(key: str, old: Any, new: Any) -> str:
    """The change of one setting."""
    return f"{key}: was {_shown(old)}, now {_shown(new)}"


def _shown(value: Any) -> str:
    """A setting's value as it would be typed."""
    return "not set" if value is None else json.dumps(_whole(value), ensure_ascii=False)


def _whole(value: Any) -> Any:
    if isinstance(value, list):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _frozen(key: str) -> PlanError:
    why = _WHY_FROZEN.get(key, "it decides what the recorded looks have tested")
    return PlanError(f"{key} cannot be amended, because {why}. Restore it, or start a new study.")


def _dotted(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
