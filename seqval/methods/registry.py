"""Finding a plan's method, and checking the plan against it."""

from importlib import import_module
from typing import Any

from seqval.errors import PlanError
from seqval.formatting import plural
from seqval.methods.base import Method
from seqval.plan import METHODS, Plan
from seqval.sequential import rules
from seqval.sequential.schedule import planned_looks

_ALWAYS_READ = frozenset(
    {
        "method",
        "alpha",
        "seed",
        "sharing.mask",
        *(f"columns.{key}" for key in ("keep", "cut", "id", "repeats")),
    }
)


def get(name: str) -> Method[Any]:
    """The method called `name`: the `METHOD` of the package with that name."""
    if name not in METHODS:
        raise PlanError(f"There is no method {name!r}. Choose one of: {', '.join(METHODS)}.")
    method: Method[Any] = import_module(f"seqval.methods.{name.replace('-', '_')}").METHOD
    return method


def check(plan: Plan) -> tuple[str, ...]:
    """Raise `PlanError` if the plan cannot run; return warnings, among them each setting that has no effect."""
    method = get(plan.method)
    ignored = [
        f"The plan sets {key}, which {plan.method} does not use."
        for key in plan.settings_changed()
        if key not in _ALWAYS_READ and not method.reads(key)
    ]
    on_rules, on_method = rules.check(plan), method.check(plan)
    if (entries := rules.listed_looks(plan)) and (looks := planned_looks(plan)) not in (None, entries):
        raise PlanError(
            f"The list under [boundary] has {plural(entries, 'entry', 'entries')}, but the plan has "
            f"{plural(looks or 0, 'look')}. Give one entry for each planned look."
        )
    return (*on_method, *on_rules, *ignored)
