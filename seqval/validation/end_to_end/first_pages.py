"""What the summary, the warnings and the parameters of any look report must say."""

import math
from collections.abc import Iterator
from typing import Any

from seqval.content import (
    Axis,
    Block,
    Bullets,
    Callout,
    Chart,
    Facts,
    Highlight,
    Highlights,
    Section,
    Series,
    Text,
)
from seqval.validation.end_to_end import intervals
from seqval.validation.end_to_end.formats import (
    capital,
    counted,
    fixed,
    in_words,
    probability,
    share,
    span,
    typed,
)
from seqval.validation.end_to_end.standing import ARMS, UNADJUSTED, Standing

SPENT = "chance of a false signal by this look, were there no raised risk"

_MISSING = {
    "drop": "Rows with a missing value are left out",
    "level": "A missing categorical confounder is a level of its own",
}


def summary(at: Standing) -> Section:
    """The first page."""
    figures = [_estimate(at), *_absolute(at), _alpha(at), *_progress(at)]
    counts, notes = list(_counts(at)), []
    if intervals.given(at):
        figures.insert(0, intervals.key_figure(at))
        notes.append(intervals.meaning(at))
    place = 4 if len(figures + counts) == 7 else 3
    figures[place:place] = counts
    return Section("Summary", [_decision(at), Highlights(figures), *notes, _chart(at), *_in_brief(at)])


def _decision(at: Standing) -> Callout:
    now, outcome, evidence = at.now, at.study.setting("labels.outcome"), _evidence(at)
    if intervals.given(at):
        evidence += f" {intervals.agreement(at)}"
        above = now["ci_lower"] > intervals.null(at)
        if above != bool(now["signal"]):
            where = f"{'lies above' if above else 'includes'} {typed(intervals.null(at))}"
            evidence += f" The plain 95% interval {where}, but the decision rests on the test."
    risk = f"a raised risk{f' of {outcome}' if outcome else ''} with {at.study.setting('labels.exposed', 'exposure')}"
    if now["signal"]:
        stop = (
            "A signal calls for review of the cases and of possible bias; it does not by itself show cause."
        )
        title = f"Signal at look {now['look']}: evidence of {risk}"
        return Callout(title, f"{evidence} Testing stops here. {stop}", "alert")
    if now["final"]:
        ending = f"No look has signalled {risk}. This does not show that there is no risk."
        return Callout(f"No signal: surveillance ended at look {now['look']}", f"{evidence} {ending}")
    if now["boundary"] is None:
        title = f"No signal: look {now['look']} was not tested"
        return Callout(title, f"{evidence} It spent no alpha, and surveillance continues.", "caution")
    title = f"No signal at look {now['look']}: surveillance continues"
    return Callout(title, f"{evidence} No look so far has signalled {risk}.")


def _evidence(at: Standing) -> str:
    now = at.now
    statistic, boundary = now["statistic"], now["boundary"]
    none = now["events_exposed"] == 0 and not now["events_comparator"]
    opening = "No event has been counted so far. " if none else ""
    if boundary is None:
        return f"{opening}No test was made at this look; the warnings say why."
    if boundary == math.inf:
        return f"{opening}No result could have signalled at this look."
    if statistic is None:
        return f"{opening}The {at.words.statistic} has no value at this look."
    least = 0 if statistic % 1 == boundary % 1 == 0 else 3
    decimals = next((k for k in range(least, 10) if fixed(statistic, k) != fixed(boundary, k)), least)
    verb = "which reaches" if now["signal"] else "against"
    text = f"{opening}The {at.words.statistic} is {fixed(statistic, decimals)}, {verb} a boundary of "
    text += f"{fixed(boundary, decimals)}."
    null = int(at.words.ratio)
    if intervals.given(at) or now["ci_lower"] is None or (now["ci_lower"] > null) == bool(now["signal"]):
        return text
    if now["signal"]:
        return f"{text} The interval below includes {null}, but the decision rests on the test."
    only = now["final"] and now["look"] == 1
    why = "the decision rests on the test" if only else f"it is {UNADJUSTED}; the test is"
    return f"{text} The interval below lies above {null}, but {why}."


def _interval(at: Standing, write: Any) -> str:
    now = at.now
    if now["ci_lower"] is not None or now["ci_upper"] is not None:
        return f"95% confidence interval {span(now['ci_lower'], now['ci_upper'], write)}, {UNADJUSTED}"
    return "Cannot be estimated from these data" if now["estimate"] is None else "No interval is available"


def _estimate(at: Standing) -> Highlight:
    value = "Unbounded" if at.now["estimate"] == math.inf else at.effect(at.now["estimate"])
    return Highlight(intervals.label(at), value, _interval(at, at.effect))


def _absolute(at: Standing) -> Iterator[Highlight]:
    now, write = at.now, at.per_10000
    size = "time" if at.chronic else "n"
    comparator, exposed = (share(now[f"events_{arm}"], now[f"{size}_{arm}"]) for arm in ARMS)
    if not at.words.ratio and not at.chronic and now["estimate"] is not None:
        yield Highlight(f"Extra events {at.per}", write(now["estimate"]), _interval(at, write))
    elif now["risk_exposed"] is not None and now["risk_comparator"] is not None:
        difference = write(now["risk_exposed"] - now["risk_comparator"])
        yield Highlight(
            f"Adjusted events {at.per}",
            f"{write(now['risk_exposed'])} against {write(now['risk_comparator'])}",
            f"Exposed against comparator. The difference, before rounding, is {difference}",
        )
    elif exposed is not None and (at.chronic or now["time_exposed"] is None):
        note = "Exposed against comparator, as counted: unlike the estimate, these are not adjusted"
        both = f"{write(exposed)} against {write(comparator)}", note
        yield Highlight(f"Crude events {at.per}", *(both if at.two_arms else (write(exposed), "")))


def _alpha(at: Standing) -> Highlight:
    spent = f"{probability(at.now['alpha_spent'])} of {typed(at.study.setting('alpha', 0.05))}"
    if at.over and at.now["p_value"] is not None:
        note = f"One-sided; allows for all looks. Alpha spent: {spent}"
        return Highlight("Sequential p-value", probability(at.now["p_value"]), note)
    return Highlight("Alpha spent", spent, f"The {SPENT}")


def _progress(at: Standing) -> Iterator[Highlight]:
    reached, planned = at.now["information"], at.study.setting("looks.max_n")
    if reached is not None and (planned or reached != 1):
        note = f"{planned:,.10g} {at.words.size_unit} planned" if planned else ""
        yield Highlight("Share of the planned size", f"{fixed(100 * reached, 1)}%", note)


def _counts(at: Standing) -> Iterator[Highlight]:
    unequal = "The two counts need not cover equal time or equal numbers; the estimate allows for that"
    for arm, otherwise in (("exposed", ""), ("comparator", unequal)):
        events, people = at.now[f"events_{arm}"], at.now[f"n_{arm}"]
        if events is not None:
            note = otherwise if people is None else f"among {counted(people, 'person', 'people')}"
            yield Highlight(at.headings[arm], counted(events, "event"), note)


def _chart(at: Standing) -> Chart:
    looks, statistics, boundaries = (
        [one[key] for one in at.looks] for key in ("look", "statistic", "boundary")
    )
    seen, finite = (
        [v for v in values if v not in (None, math.inf)] or [0] for values in (statistics, boundaries)
    )
    top = max(4 * min(finite), 1.15 * max(seen), 1.15 * finite[-1])
    capped = 0 < top < max(finite)
    note = "A look signals when its statistic reaches the boundary."
    if capped or math.inf in statistics + boundaries:
        note += " A triangle marks a value above the chart."
    if None in boundaries:
        note += " A look that made no test has no boundary."
    name = capital(at.words.statistic)
    series = [Series(name, looks, statistics), Series("Boundary", looks, boundaries)]
    y = Axis(maximum=top if capped else None)
    return Chart(f"{name} and boundary, by look", Axis("Look"), y, series, notes=[note])


def _in_brief(at: Standing) -> list[Block]:
    warnings, revisions = at.recorded[-1]["warnings"], len(at.expected[-1].revisions)
    revised = f" {counted(revisions, 'earlier count')} changed in these data." if revisions else ""
    if not warnings:
        return [Text(f"This look has no warnings.{revised}")]
    quoted = [one if len(one) <= 330 else f"{one[:330].rpartition(' ')[0]} …" for one in warnings]
    listed = f"This look has {len(warnings)} warnings, all listed under Warnings and revisions.{revised}"
    if biases := [one for one in quoted if "Possible bias. " in one][:3]:
        lead = f"{listed} Read these first:" if warnings[1:] else f"This look has 1 warning.{revised}"
        return [Text(lead), Bullets(biases)]
    if len(warnings) == 1:
        return [Text(f"This look has 1 warning: {quoted[0]}{revised}")]
    return [Text(f"{listed} The first: {quoted[0]}")]


def warnings(at: Standing) -> Section:
    """The record's warnings, and R's revisions in the record's order."""
    *earlier, record = at.recorded
    own, before = record["warnings"], len(earlier)
    blocks: list[Block] = [Bullets(own, numbered=True) if own else Text("This look has no warnings.")]
    if others := [k for k, one in enumerate(earlier, 1) if not set(one["warnings"]) <= set(own)]:
        blocks.append(Text(f"Other warnings stand in the {_reports(others)}.", "note"))
    if revisions := at.expected[-1].revisions:
        text = (
            f"These data revise the periods that look {before} covered. This look uses the new data; earlier "
            "results and boundaries stay as they were recorded."
        )
        place = {revision: k for k, revision in enumerate(record["revisions"])}
        listed = Bullets(sorted(revisions, key=lambda revision: place.get(revision, -1)))
        blocks.append(Section("Revisions to earlier data", [Text(text), listed]))
    elif earlier:
        blocks.append(Text(f"No revision was found in the counts that look {before} used."))
    if revised := [k for k, one in enumerate(at.expected[:-1], 1) if one.revisions]:
        blocks.append(Text(f"Earlier revisions are listed in the {_reports(revised)}.", "note"))
    return Section("Warnings and revisions", blocks)


def _reports(looks: list[int]) -> str:
    return f"report of look {looks[0]}" if len(looks) == 1 else f"reports of looks {in_words(looks)}"


def parameters(at: Standing) -> Section:
    """The settings, from the plan's text."""
    setting, words = at.study.setting, at.words
    continuous = [f"{name} (continuous)" for name in setting("columns.continuous", [])]
    adjusted = [*setting("columns.confounders", []), *continuous] or ["No confounder is named"]
    sites = [site["site"] for site in at.now["sites"] or ()]
    window, lag, size = setting("looks.outcome_window"), setting("looks.lag"), setting("looks.max_n")
    markers, mask = setting("data.missing_markers"), setting("sharing.mask")
    common = {
        "Method": words.title,
        "Description": words.summary,
        "Hypothesis": words.hypothesis,
        "Estimate": capital(words.estimate),
        "Test statistic": capital(words.statistic),
        "Exposure of interest": at.headings["exposed"] if at.two_arms else setting("labels.exposed"),
        "Comparator": at.headings["comparator"] if at.two_arms else setting("labels.comparator"),
        "Outcome": setting("labels.outcome", setting("columns.outcome")),
        "Confounders": words.confounders and in_words(adjusted),
        "Interactions": in_words([" × ".join(pair) for pair in setting("model.interactions", [])] or [""]),
        "Sites": sites and in_words(sites),
        "Study day 1": setting("looks.start"),
        "Look days": ", ".join(map(typed, setting("looks.days", []))),
        f"Look sizes ({words.size_unit})": ", ".join(map(typed, setting("looks.sizes", []))),
        "Outcome window": window and f"{counted(window, 'day')}: a person counts once the window has passed",
        "Wait for claims": lag and f"{counted(lag, 'day')}: a look's data end that long before its day",
        "Maximum size": size and f"{typed(size)} {words.size_unit}",
        "Alpha": f"{typed(setting('alpha', 0.05))}, one-sided, over all looks",
    }
    handling = {
        "Missing values": _MISSING.get(setting("data.missing")),
        "Read as missing": markers and in_words(["Empty cells", *(f'"{marker}"' for marker in markers)]),
        "Small counts": mask and f"Shown here; counts from 1 to {mask} are masked in the releasable report",
    }
    rows = [row for row in common.items() if row[0] not in dict(words.parameters)]
    rows += [*words.parameters, *at.expected[-1].parameters, *handling.items()]
    table = Facts([(label, str(value)) for label, value in rows if value], "Parameters of the analysis")
    return Section("Parameters", [table])
