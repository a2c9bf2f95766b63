"""The decision of a look, in words."""

from __future__ import annotations

from seqval.content import Callout
from seqval.formatting import compact, number, p_value, significant
from seqval.report.parts import stopping
from seqval.report.parts.subject import NOT_ADJUSTED, Subject
from seqval.results import LookResult
from seqval.sequential import rules
from seqval.sequential.decision import RuleDetails, passes_alpha
from seqval.sequential.stagewise import IntervalDetails


def decision(subject: Subject) -> Callout:
    """One of four states: a signal, the end without one, no test at this look, or no signal so far."""
    look = subject.latest
    evidence = _evidence(subject) + (_on_both_intervals(subject) if look.has_interval else "")
    if passes_alpha(subject.plan, look.alpha_spent):
        evidence += (
            f" Warning: under the plan's fixed rule, the chance of a false signal by this look is "
            f"{p_value(look.alpha_spent)}, which is above its alpha of {compact(subject.plan.alpha)}."
        )
    if look.signal:
        return Callout(
            f"Signal at look {look.look}: evidence of {_risk(subject)}",
            f"{evidence} Testing stops here. A signal calls for review of the cases and of possible bias; it "
            "does not by itself show cause.",
            "alert",
        )
    if look.final:
        tested = any(one.could_signal for one in subject.looks)
        ending = (
            f"No look has signalled {_risk(subject)}. This does not show that there is no risk."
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
        f"{evidence} No look so far has signalled {_risk(subject)}.",
    )


def _risk(subject: Subject) -> str:
    """The risk that the look signals; without a signal, that for which it tests."""
    labels, look = subject.plan.labels, subject.latest
    change = (
        "lower"
        if look.signals_lower
        else "raised or a lower"
        if look.two_sided and not look.signal
        else "raised"
    )
    outcome = f" of {labels.outcome}" if labels.outcome else ""
    return f"a {change} risk{outcome} with {labels.exposed or 'exposure'}"


def _evidence(subject: Subject) -> str:
    look = subject.latest
    none_seen = look.events_exposed == 0 and not look.events_comparator
    opening = "No event has been counted so far. " if none_seen else ""
    if look.boundary is None:
        return f"{opening}No test was made at this look{'; the warnings say why' if look.warnings else ''}."
    if not look.could_signal:
        return f"{opening}No result could have signalled at this look."
    if look.statistic is None:
        return f"{opening}The {subject.description.statistic} has no value at this look."
    compared = f"The {subject.description.statistic} is {_compared(look)}."
    if (own := RuleDetails.of(look).own_p_value) is not None:
        threshold = compact(subject.plan.boundary.p_threshold)
        compared += f" The look's own p-value is {significant(own)}, against a threshold of {threshold}."
    return opening + compared + ("" if look.has_interval else _on_the_interval(subject))


def _compared(look: LookResult) -> str:
    """The statistic, beside the boundary that it reaches or those that it does not."""
    statistic, boundary = _told_apart(
        look.statistic, look.lower_boundary if look.signals_lower else look.boundary
    )
    if not look.two_sided:
        return f"{statistic}, {'which reaches' if look.signal else 'against'} a boundary of {boundary}"
    if look.signal:
        return f"{statistic}, which reaches the {look.signal_side} boundary of {boundary}"
    _, lower = _told_apart(look.statistic, look.lower_boundary)
    return f"{statistic}, between the boundaries of {lower} and {boundary}"


def _on_both_intervals(subject: Subject) -> str:
    """Where the sequential interval lies, and a word if the plain one says otherwise."""
    look, text = subject.latest, f" {stopping.agreement(subject.plan, subject.latest)}"
    null = IntervalDetails.of(look).sequential_null
    found = stopping.lies(look, look.ci_lower, look.ci_upper, null)
    if look.ci_lower is None or found == stopping.signalled(look):
        return text
    where = f"lies {found}" if found else "includes"
    return f"{text} The plain 95% interval {where} {compact(null)}, but the decision rests on the test."


def _on_the_interval(subject: Subject) -> str:
    """A word for the reader who sees the interval say one thing and the test another."""
    look = subject.latest
    no_effect = 1 if subject.description.scale == "ratio" else 0
    found = stopping.lies(look, look.ci_lower, look.ci_upper, no_effect)
    if look.ci_lower is None or found == stopping.signalled(look):
        return ""
    where = f" The interval below {f'lies {found}' if found else 'includes'} {no_effect}"
    # One look has no repeats to explain it, and a fixed rule is not adjusted for them either.
    if look.signal or (look.final and look.look == 1) or rules.is_fixed(subject.plan):
        return f"{where}, but the decision rests on the test."
    return f"{where}, but it is {NOT_ADJUSTED}; the test is."


def _told_apart(statistic: float | None, boundary: float | None) -> tuple[str, str]:
    """The statistic and a boundary, with as many decimals as it takes to show that they differ."""
    whole = all(value is not None and float(value).is_integer() for value in (statistic, boundary))
    pairs = [(number(statistic, k), number(boundary, k)) for k in range(0 if whole else 3, 10)]
    return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])
