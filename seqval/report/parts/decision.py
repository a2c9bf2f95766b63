"""The decision of a look, in words."""

from __future__ import annotations

import math

from seqval.content import Callout
from seqval.formatting import compact, number
from seqval.report.parts import stopping
from seqval.report.parts.subject import NOT_ADJUSTED, Subject
from seqval.results import LookResult
from seqval.sequential.stagewise import IntervalDetails


def decision(subject: Subject) -> Callout:
    """One of four states: a signal, the end without one, no test at this look, or no signal so far."""
    look = subject.latest
    evidence = _evidence(subject) + (_on_both_intervals(subject) if look.has_interval else "")
    if look.signal:
        return Callout(
            f"Signal at look {look.look}: evidence of {_raised_risk(subject)}",
            f"{evidence} Testing stops here. A signal calls for review of the cases and of possible bias; it "
            "does not by itself show cause.",
            "alert",
        )
    if look.final:
        tested = any(one.boundary is not None and math.isfinite(one.boundary) for one in subject.looks)
        ending = (
            f"No look has signalled {_raised_risk(subject)}. This does not show that there is no risk."
            if tested
            else "No look of this study could have signalled, so it says nothing about safety."
        )
        title = f"No signal: surveillance ended at look {look.look}"
        return Callout(title, f"{evidence} {ending}", "neutral" if tested else "caution")
    if look.boundary is None:
        return Callout(
            f"No signal: look {look.look} was not tested",
            f"{evidence} It spent no alpha, and surveillance continues.",
            "caution",
        )
    return Callout(
        f"No signal at look {look.look}: surveillance continues",
        f"{evidence} No look so far has signalled {_raised_risk(subject)}.",
    )


def _raised_risk(subject: Subject) -> str:
    labels = subject.plan.labels
    outcome = f" of {labels.outcome}" if labels.outcome else ""
    return f"a raised risk{outcome} with {labels.exposed or 'exposure'}"


def _evidence(subject: Subject) -> str:
    look = subject.latest
    none_seen = look.events_exposed == 0 and not look.events_comparator
    opening = "No event has been counted so far. " if none_seen else ""
    if look.boundary is None:
        return f"{opening}No test was made at this look{'; the warnings say why' if look.warnings else ''}."
    if math.isinf(look.boundary):
        return f"{opening}No result could have signalled at this look."
    if look.statistic is None:
        return f"{opening}The {subject.description.statistic} has no value at this look."
    statistic, boundary = _told_apart(look)
    verb = "which reaches" if look.signal else "against"
    compared = f"The {subject.description.statistic} is {statistic}, {verb} a boundary of {boundary}."
    return opening + compared + ("" if look.has_interval else _on_the_interval(subject))


def _on_both_intervals(subject: Subject) -> str:
    """Where the sequential interval lies, and a word if the plain one says otherwise."""
    look, text = subject.latest, f" {stopping.agreement(subject.plan, subject.latest)}"
    null = IntervalDetails.of(look).sequential_null
    if look.ci_lower is None or (look.ci_lower > null) == look.signal:
        return text
    where = "includes" if look.signal else "lies above"
    return f"{text} The plain 95% interval {where} {compact(null)}, but the decision rests on the test."


def _on_the_interval(subject: Subject) -> str:
    """A word for the reader who sees the interval say one thing and the test another."""
    look = subject.latest
    no_effect = 1 if subject.description.scale == "ratio" else 0
    if look.ci_lower is None or (look.ci_lower > no_effect) == look.signal:
        return ""
    if look.signal:
        return f" The interval below includes {no_effect}, but the decision rests on the test."
    if look.final and look.look == 1:  # There are no repeated looks to explain it.
        return f" The interval below lies above {no_effect}, but the decision rests on the test."
    return f" The interval below lies above {no_effect}, but it is {NOT_ADJUSTED}; the test is."


def _told_apart(look: LookResult) -> tuple[str, str]:
    """The statistic and the boundary, with as many decimals as it takes to show that they differ."""
    whole = all(value is not None and float(value).is_integer() for value in (look.statistic, look.boundary))
    pairs = [(number(look.statistic, k), number(look.boundary, k)) for k in range(0 if whole else 3, 10)]
    return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])
