"""The estimate and interval that allow for the stopping rule, in words."""

from __future__ import annotations

import math

from seqval import formatting
from seqval.content import Highlight, Text
from seqval.methods import registry
from seqval.methods.base import Inputs
from seqval.plan import Plan
from seqval.report.parts.subject import Subject
from seqval.results import LookResult
from seqval.sequential.stagewise import IntervalDetails

ALLOWING = "allowing for stopping"


def level(plan: Plan) -> str:
    """The confidence level that goes with the plan's one-sided alpha: 90%."""
    return f"{formatting.compact(100 * (1 - 2 * plan.alpha))}%"


def estimate_label(subject: Subject) -> str:
    """What the method estimates, with its unit."""
    unit = subject.effect_unit
    return formatting.sentence_case(subject.description.estimate) + (f", {unit}" if unit else "")


def key_figure(subject: Subject) -> Highlight:
    """The sequential estimate with its limits."""
    look, label, write = subject.latest, estimate_label(subject), subject.effect
    value = "Unbounded" if look.sequential_estimate == math.inf else write(look.sequential_estimate)
    limits = formatting.interval(look.sequential_lower, look.sequential_upper, write)
    return Highlight(f"{label}, {ALLOWING}", value, f"{level(subject.plan)} confidence interval {limits}")


def meaning(subject: Subject) -> Text:
    """How to read the first page's two estimates."""
    kind = "exact" if IntervalDetails.of(subject.latest).sequential_exact else "approximate"
    return Text(
        "A study that stops at a signal tends to overstate the effect. The first estimate allows for the stopping "
        f"rule: it is about as likely to be too high as too low. Its interval is {kind}, "
        f"and has the level {level(subject.plan)} to match the one-sided test: each limit may be wrong with a chance "
        f"of {formatting.compact(subject.plan.alpha)}. The plain estimate and 95% interval beside it ignore the "
        "stopping rule.",
        "note",
    )


def outruns_the_test(look: LookResult) -> bool:
    """Whether the interval lies above the null with no signal, as it can where alpha was left unspent."""
    lower = look.sequential_lower
    return lower is not None and not look.signal and lower > IntervalDetails.of(look).sequential_null


def agreement(plan: Plan, look: LookResult) -> str:
    """How the interval stands to the null, before rounding."""
    null = formatting.compact(IntervalDetails.of(look).sequential_null)
    name = f"The {level(plan)} interval that allows for stopping"
    if outruns_the_test(look):
        return f"{name} lies above {null} without a signal, because the study left some of its alpha unspent."
    return f"{name} {'lies' if look.signal else 'does not lie'} above {null}."


def lines(plan: Plan, look: LookResult) -> list[str]:
    """For a terminal: the sequential estimate, and the plain one."""
    method = registry.get(plan.method)
    subject = Subject(plan, method, method.describe(plan), Inputs({}), [look])

    def line(what: str, confidence: str, estimate: float | None, *limits: float | None) -> str:
        estimated, lower, upper = (
            "unbounded" if value == math.inf else subject.effect(value) for value in (estimate, *limits)
        )
        return f"{what}: {estimated} ({confidence} confidence interval {lower} to {upper})"

    sequential = look.sequential_estimate, look.sequential_lower, look.sequential_upper
    return [
        line(f"{estimate_label(subject)}, {ALLOWING}", level(plan), *sequential),
        line("Ignoring the stopping rule", "95%", look.estimate, look.ci_lower, look.ci_upper),
        *([agreement(plan, look)] if outruns_the_test(look) else []),
    ]
