"""The summaries of a study's result and of one look. Each leads with the decision."""

import math
from collections.abc import Sequence

from seqval import formatting as fmt
from seqval.content import Column, Facts, Grid
from seqval.results import CAUTION, LookResult, Result
from seqval.summaries.layout import Summary, abridged
from seqval.tables import LOOK, SIGNAL, LookColumn, alpha_column, day_column, results_by_look

Rows = list[tuple[str, str]]


def of_result(result: Result) -> Summary:
    """The decision, the latest look's estimates, a count of the warnings, and a table of the looks."""
    rows = [("Study", result.title), ("Method", result.method)]
    if not result.looks:
        return Summary("No look has been made.", [Facts(rows)])
    last = result.looks[-1]
    rows += [
        *_findings(last, result.alpha),
        ("Alpha spent", f"{fmt.p_value(last.alpha_spent)} of {fmt.compact(result.alpha)}"),
        *_warnings(result.looks, "each look's .warnings"),
    ]
    state = "is over" if last.signal else "has reached its planned end" if last.final else "continues"
    return Summary(f"{decision(last)} Surveillance {state}.", [Facts(rows), _table(result.looks)])


def of_look(look: LookResult) -> Summary:
    """The decision, and the look's counts, test and estimates."""
    rows = []
    for label, exposed, comparator in (
        ("People", look.n_exposed, look.n_comparator),
        ("Person-days", look.time_exposed, look.time_comparator),
        ("Events", look.events_exposed, look.events_comparator),
    ):
        arms = {"exposed": exposed, "comparator": comparator}
        if counts := [f"{fmt.count(n, grouped=True)} {arm}" for arm, n in arms.items() if n is not None]:
            rows.append((label, ", ".join(counts)))
    test = {"Statistic": look.statistic, "Boundary": look.boundary, "Lower boundary": look.lower_boundary}
    rows += [(label, _figure(value)) for label, value in test.items() if value is not None]
    rows += _findings(look, None)
    if look.boundary is not None or look.alpha_spent:
        rows.append(("Alpha spent", fmt.p_value(look.alpha_spent)))
    if look.sites:
        left_out = sum(not site.included for site in look.sites)
        rows.append(("Sites", f"{len(look.sites)}" + (f", with {left_out} left out" if left_out else "")))
    if look.revisions:
        rows.append(("Revisions", f"{len(look.revisions):,}; see .revisions"))
    return Summary(decision(look), [Facts([*rows, *_warnings([look], ".warnings")])])


def decision(look: LookResult) -> str:
    """What a look decided, as a sentence."""
    at = f"at look {look.look}" + ("" if look.day is None else f", day {look.day}")
    if not look.signal:
        return f"No test {at}." if look.boundary is None else f"No signal {at}."
    return f"SIGNAL of a {'LOWER' if look.signals_lower else 'raised'} risk {at}."


def sequential_estimate(look: LookResult, alpha: float | None) -> Rows:
    """The row of the estimate that allows for stopping, if there is one. A look alone does not know its `alpha`."""
    if not look.has_interval:
        return []
    if look.two_sided:  # Two lists of alpha may add up to less than `alpha`, and only the plan holds them.
        level = "level 1 - both sides' alpha:"
    else:
        level = "level 1 - 2 alpha:" if alpha is None else f"{fmt.compact(100 * (1 - 2 * alpha))}% interval"
    limits = look.sequential_estimate, look.sequential_lower, look.sequential_upper
    return [(_measure(look), f"{_estimate(look, level, *limits)}, allowing for stopping")]


def _findings(look: LookResult, alpha: float | None) -> Rows:
    rows = sequential_estimate(look, alpha)
    if look.estimate is not None:
        plain = _estimate(look, "95% interval", look.estimate, look.ci_lower, look.ci_upper)
        rows.append((_measure(look), f"{plain}, ignoring the repeated looks"))
    if look.p_value is not None:
        rows.append(("Sequential p-value", fmt.p_value(look.p_value) + ", two-sided" * look.two_sided))
    return rows


def _is_difference(look: LookResult) -> bool:
    """A result does not hold its plan, but only a weighted risk difference has this among its details."""
    return "standard_error" in look.details


def _measure(look: LookResult) -> str:
    if not _is_difference(look):
        return "Estimated ratio"
    return "Risk difference" if look.time_exposed is None else "Rate difference"


def _effect(look: LookResult, value: float | None) -> str:
    return fmt.significant(value) if _is_difference(look) else fmt.ratio(value)


def _estimate(look: LookResult, level: str, value: float | None, *limits: float | None) -> str:
    unit = (
        "" if not _is_difference(look) else " per person" if look.time_exposed is None else " per person-day"
    )
    text = "unbounded" if value == math.inf else f"{_effect(look, value)}{unit}"
    lower, upper = (_effect(look, limit) for limit in limits)
    return text if limits == (None, None) else f"{text} ({level} {lower} to {upper})"


def _warnings(looks: Sequence[LookResult], where: str) -> Rows:
    """Their number, with one that several looks repeat counted once; and the latest look's on bias, in full."""
    different = len({warning for look in looks for warning in look.warnings})
    latest = f", with {len(set(looks[-1].warnings)):,} at the latest look" if len(looks) > 1 else ""
    cautions = [text.removeprefix(CAUTION).strip() for text in looks[-1].warnings if text.startswith(CAUTION)]
    return [
        ("Warnings", f"{different:,}{latest}; see {where}" if different else "None"),
        *((CAUTION.rstrip("."), text) for text in cautions),
    ]


def _figure(value: float | None) -> str:
    return fmt.number(value, 3).removesuffix(".000")


def _table(looks: Sequence[LookResult]) -> Grid:
    both = any(look.events_comparator is not None for look in looks)

    def events(look: LookResult) -> str:
        return fmt.count(look.events_exposed) + (f" v {fmt.count(look.events_comparator)}" if both else "")

    lower: LookColumn = (Column("Lower boundary"), lambda look: _figure(look.lower_boundary))
    columns: list[LookColumn] = [
        LOOK,
        *day_column(looks),
        (Column("Events"), events),
        (Column("Estimate"), lambda look: _effect(look, look.estimate)),
        (Column("Statistic"), lambda look: _figure(look.statistic)),
        *([lower] if any(look.two_sided for look in looks) else []),
        (Column("Boundary"), lambda look: _figure(look.boundary)),
        alpha_column(),
        SIGNAL,
    ]
    note = (
        f"Events are cumulative{', exposed v comparator' * both}. These estimates ignore the repeated looks."
    )
    if any(look.boundary is None for look in looks):
        note += " A look without a boundary made no test."
    return abridged(results_by_look(looks, columns, notes=[note]), ".to_frame()")
