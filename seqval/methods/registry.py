"""Finding a plan's method, and checking the plan against it."""

from importlib import import_module
from typing import Any

from seqval.errors import PlanError
from seqval.methods.base import Method
from seqval.plan import METHODS, Plan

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
    return (*method.check(plan), *ignored)
