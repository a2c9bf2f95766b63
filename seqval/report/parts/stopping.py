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
from seqval.sequential import report as rule_words
from seqval.sequential import rules
from seqval.sequential.stagewise import IntervalDetails

ALLOWING = "allowing for stopping"


def level(plan: Plan) -> str:
    """The confidence level that goes with the plan's alpha: 90% for a one-sided 0.05."""
    return f"{formatting.compact(100 * (1 - sum(rules.tails(plan))))}%"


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
    low, high = (formatting.compact(round(tail, 12)) for tail in rules.tails(subject.plan))
    chances = f"each limit may be wrong with a chance of {low}"
    if low != high:
        chances = f"the lower limit may be wrong with a chance of {low}, and the upper with {high}"
    return Text(
        "A study that stops at a signal tends to overstate the effect. The first estimate allows for the stopping "
        f"rule: it is about as likely to be too high as too low. Its interval is {kind}, "
        f"and has the level {level(subject.plan)} to match {matched(subject.plan)}: {chances}. "
        "The plain estimate and 95% interval beside it ignore the "
        "stopping rule.",
        "note",
    )


def matched(plan: Plan) -> str:
    """What sets the interval's level."""
    return "the plan's alpha" if rules.is_fixed(plan) else f"the {rule_words.sidedness(plan)} test"


def lies(look: LookResult, lower: float | None, upper: float | None, null: float) -> str:
    """Where an interval lies: "above" the null, "below" it in a two-sided test, or else an empty text."""
    if lower is not None and lower > null:
        return "above"
    return "below" if look.two_sided and upper is not None and upper < null else ""


def signalled(look: LookResult) -> str:
    """Where the decision puts the effect, in the words of `lies`."""
    return "below" if look.signals_lower else "above" if look.signal else ""


def outruns_the_test(look: LookResult) -> bool:
    """Whether the interval leaves out the null with no signal, as it can where alpha was left unspent."""
    return not look.signal and bool(_found(look))


def agreement(plan: Plan, look: LookResult) -> str:
    """How the interval stands to the null, before rounding."""
    null = formatting.compact(IntervalDetails.of(look).sequential_null)
    name, found = f"The {level(plan)} interval that allows for stopping", _found(look)
    if outruns_the_test(look):
        return (
            f"{name} lies {found} {null} without a signal, because the study left some of its alpha unspent."
        )
    if found:
        return f"{name} lies {found} {null}."
    if look.signal:
        return f"{name} includes {null} despite the signal: the fixed rule has spent more than that level allows."
    return f"{name} {'includes' if look.two_sided else 'does not lie above'} {null}."


def _found(look: LookResult) -> str:
    if not look.has_interval:
        return ""
    return lies(look, look.sequential_lower, look.sequential_upper, IntervalDetails.of(look).sequential_null)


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
        *([agreement(plan, look)] if _found(look) != signalled(look) else []),
    ]
