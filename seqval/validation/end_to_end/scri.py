"""What the report of a self-controlled study must print, from R's figures."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seqval.content import (
    Axis,
    Band,
    Block,
    Chart,
    Column,
    Forest,
    Grid,
    Interval,
    Row,
    Rule,
    Section,
    Series,
)
from seqval.validation import bridge
from seqval.validation.end_to_end import cohorts, count_pages
from seqval.validation.end_to_end.account_pages import CASES_LEFT_OUT
from seqval.validation.end_to_end.count_pages import Look, Parameters, written
from seqval.validation.end_to_end.formats import (
    answer,
    as_ratio,
    counted,
    fixed,
    probability,
    span,
    with_span,
)
from seqval.validation.end_to_end.model import ExpectedLook, RawStudy, Wording

_NAMES = {
    "u": "SCRI-u, unadjusted",
    "f": "SCRI-f, fixed baseline",
    "g": "SCRI-g, known baseline",
    "r": "SCRI-r, random baseline",
}
_WEIGHING = {
    "u": "The windows are compared by their lengths, with no adjustment for age or season.",
    "f": "Each case's windows are weighed by a baseline curve, which is estimated and then taken as fixed.",
    "g": "Each case's windows are weighed by a table of baseline rates, which is taken as true.",
    "r": "The baseline curve and the relative risk are fitted together, so the interval carries the curve's "
    "uncertainty.",
}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def scri_study(
    plan: str, extracts: Sequence[Sequence[Path]], parameters: Parameters, curves: Mapping[str, str]
) -> RawStudy:
    """A self-controlled study. `curves` holds the words for the baseline of each adjusted analysis."""
    settings = tomllib.loads(plan)
    scri, labels = settings["scri"], settings["labels"]
    name, given = scri.get("analysis", "u"), ", given the baseline curve"
    wording = Wording(
        title=f"Self-controlled risk interval: {_NAMES[name]}",
        summary="Each case is its own control: events in a risk window after exposure are compared with events in a "
        f"control window. {_WEIGHING[name]}",
        hypothesis=f"Null: the rate of {labels['outcome']} in {_days(scri['risk'])} from {labels['exposed']} is no "
        f"higher than in {_days(scri['control'])}{'' if name == 'u' else given}. Alternative: it is higher.",
        estimate="relative risk" if name == "u" else "adjusted relative risk",
        statistic="log-likelihood ratio",
        size_unit="cases",
        confounders=False,
        parameters=list(parameters.items()),
        site_footnotes=[
            f"SCRI-{name} of each site's cases alone, with {'profile-likelihood' if name == 'r' else 'exact'} limits.",
            "The first count is of the control window, and the second of the risk window.",
        ],
    )
    return RawStudy(
        plan=plan, extracts=extracts, wording=wording, expect=lambda study, _: _expect(study, curves)
    )


def _days(window: Sequence[int]) -> str:
    return f"days {window[0]} to {window[1]}"


def _sequential(study: RawStudy) -> bool:
    return study.setting("looks.max_n") is not None


def _headline(analysis: Look) -> dict[str, Any]:
    events = {
        "events_exposed": analysis["in_risk"],
        "events_comparator": analysis["cases"] - analysis["in_risk"],
    }
    return events | count_pages.estimate([analysis["estimate"], *analysis.get("exact", analysis["profile"])])


def _expect(study: RawStudy, curves: Mapping[str, str]) -> list[ExpectedLook]:
    r = bridge.reference(*count_pages.FILES, "scri.R", "intervals.R", "scri_study.R")
    name = study.setting("scri.analysis", "u")
    looks = r.call("scri_from_files", count_pages.deliveries(study), study.settings)
    looks = [look | _headline(look["analyses"][name]) | {"size": look["extent"]} for look in looks]
    expected = []
    for number, look in enumerate(looks, 1):
        figures = count_pages.decision(study, look, number) | _headline(look["analyses"][name])
        figures["sites"] = [{"site": site} | _headline(own) for site, own in dict(look["sites"]).items()]
        figures["details"] = {"expected": look.get("expected")}
        if not (look["signal"] or look["final"]):
            del figures["p_value"]
        charts = list(_baseline_charts(look, curves))
        sections = [
            Section("The analyses side by side", list(_side_by_side(study, look, curves))),
            Section("Timing of the events", [_timing(study, look["timing"])]),
            *([Section("Baseline risk", charts)] if charts else []),
            Section("Cases included and left out", [_flow(study, look)]),
        ]
        expected.append(
            ExpectedLook(
                figures=figures,
                found=look | look["analyses"][name].get("sequential", {}),
                revisions=count_pages.revisions(look),
                warned=[*cohorts.reading_notes(look["notes"]), *_warnings(study, look)],
                primary=_primary(study, looks[:number], name),
                sections=sections,
            )
        )
    return expected


def _warnings(study: RawStudy, look: Look) -> Iterator[str]:
    cases, most = counted(look["size"], "case"), study.setting("looks.max_n")
    if look["final"] and look["later"]:
        yield f"The data also hold {counted(look['later'], 'case')} "
    if unobserved := look["statuses"].get("unobserved"):
        yield f"Follow-up ended before the exposure for {counted(unobserved, 'case')}"
    if short := sum(
        look["statuses"].get(why, 0) for why in CASES_LEFT_OUT if why not in ("outside", "unobserved")
    ):
        yield f"leaves out {counted(short, 'case')} with an event in one."
    if look["final"] and most not in (None, look["size"]):
        yield f"ends with {cases}, against {most} planned (an {'over' if look['size'] > most else 'under'}-run)."
    if look["estimate"] == 0:
        yield "Every event is in the control window, so the relative risk is 0 and has only its upper limit."
    if look["rebuilt"]:
        yield "The null distribution is rebuilt from these data"
    for name, analysis in (look["well_covered"] or {}).items():
        yield f"little or no data at the ages of {look['size'] - analysis['cases']:.0f} of {cases}: "
        if look["baselines"]["f" if name == "r" else name]["fitted"]:
            yield "fewer than 5 events at those ages"
    sampled = look["baselines"]["f"]["events"] if "f" in look["baselines"] else 0
    if 0 < (events := study.setting("scri.baseline", {}).get("table_events", sampled)) < look["size"]:
        yield f"The baseline rests on {counted(events, 'event')}, fewer than the {cases}."


def _primary(study: RawStudy, looks: Sequence[Look], name: str) -> Grid:
    group = "Cases in the risk window"
    columns = {Column("Look"): count_pages.numbers(looks)}
    if looks[-1]["day"] is not None:
        columns[Column("Day")] = written(looks, "day")
    columns[Column("Cases in the control window")] = written(looks, "events_comparator")
    if name == "r":
        columns[Column(group)] = written(looks, "events_exposed")
        limits, correction, boundary = (
            "Profile-likelihood",
            ", with half a case taken from the risk window",
            "",
        )
    else:
        expected = "If exposure has no effect, given the cases in both windows."
        needed = "The least count that signals; a dash where none can."
        columns |= {
            Column("Observed", group=group): written(looks, "events_exposed"),
            Column("Expected", group=group, note=expected): written(looks, "expected", 1),
            Column("To signal", group=group, note=needed): written(looks, "critical_count"),
        }
        limits, correction, boundary = "Exact", "", "The LLR of the least count that signals."
    limits += f" two-sided 95% limits{', not adjusted for repeated looks' if _sequential(study) else ''}."
    llr = f"Log-likelihood ratio{correction}; 0 where the data point to no raised risk."
    columns |= {
        Column("Relative risk (95% CI)", note=limits): [
            with_span(look["estimate"], look["ci_lower"], look["ci_upper"], as_ratio) for look in looks
        ],
        Column("LLR", note=llr): written(looks, "statistic", 3),
        Column("Boundary", note=boundary): written(looks, "boundary", 3),
        Column("Alpha spent"): [probability(look["alpha_spent"]) for look in looks],
        Column("Signal"): [answer(look["signal"]) for look in looks],
    }
    return count_pages.by_look(columns, looks, title=f"Results by look: {_NAMES[name]}")


def _side_by_side(study: RawStudy, look: Look, curves: Mapping[str, str]) -> Iterator[Block]:
    shown = {_NAMES[name]: analysis for name, analysis in look["analyses"].items()}
    for name, analysis in (look["well_covered"] or {}).items():
        shown[f"SCRI-{name}, without ages that have little baseline data"] = analysis
    rows, intervals = [], []
    for label, one in shown.items():
        decides, (lower, upper) = label == _NAMES[study.setting("scri.analysis", "u")], one["profile"]
        cells = [
            label,
            fixed(one["in_risk"]),
            fixed(one["cases"] - one["in_risk"]),
            as_ratio(one["estimate"]),
        ]
        pairs = [one.get(kind, (None, None)) for kind in ("exact", "profile", "wald")]
        cells += [fixed(one["se"], 3), *(span(low, high, as_ratio) for low, high in pairs)]
        rows.append(Row(cells, "strong" if decides else "plain"))
        text = with_span(one["estimate"], lower, upper, as_ratio)
        intervals.append(Interval(label, one["estimate"], lower, upper, text, summary=decides))
    limits = "Two-sided 95% limits"
    columns = [
        Column("Analysis"),
        *(Column(title, group="Cases by window") for title in ("Risk", "Control")),
        *map(Column, ("Relative risk", "SE of its log")),
        Column("Exact", group=limits, note="With the baseline taken as known. SCRI-r has no exact limits."),
        Column("Profile likelihood", group=limits),
        Column("Wald", group=limits, note="There are none where every event is in one window."),
    ]
    notes = ["The row in bold is the plan's analysis, which alone decides."]
    if _sequential(study):
        notes.append("No limits are adjusted for repeated looks.")
    for name, words in curves.items():
        notes.append(f"SCRI-{name}: {words}.")
        if look["baselines"][name]["fitted"]:
            notes.append(f"SCRI-r: {words}, fitted together with the cases.")
    yield Grid(columns, rows, "Relative risk in the risk window, by analysis", [" ".join(notes)])
    if len(intervals) > 1:
        title, axis = "Relative risks with 95% profile-likelihood limits", Axis("Relative risk", log=True)
        yield Forest(
            title, axis, intervals, reference=1, label_heading="Analysis", text_heading="RR (95% CI)"
        )


def _series(label: str, points: pd.DataFrame, kind: Any, **named: Any) -> Series:
    return Series(label, points["x"].tolist(), points["y"].tolist(), kind, **named)


def _timing(study: RawStudy, timing: Look) -> Chart:
    windows = {"Risk": study.setting("scri.risk"), "Control": study.setting("scri.control")}
    beyond = f"Not drawn: {counted(timing['beyond'], 'event')} further from the windows."
    return Chart(
        "Days from exposure to event",
        Axis("Days from exposure"),
        Axis("Cases"),
        [
            _series(label, timing[name], "bars", width=1)
            for label, name in (("In the analysis", "used"), ("Left out", "left_out"))
        ],
        bands=[Band(first - 0.5, last + 0.5, label) for label, (first, last) in windows.items()],
        rules=[Rule("x", 0, "Exposure")] if timing["before_exposure"] else [],
        notes=[beyond] if timing["beyond"] else [],
    )


def _baseline_charts(look: Look, curves: Mapping[str, str]) -> Iterator[Chart]:
    for name, words in curves.items():
        baseline = look["baselines"][name]
        source, unit = f"SCRI-{name}'s curve is {words}.", "Rate, in the table's unit"
        if baseline["fitted"]:
            sample = counted(baseline["events"], "event"), counted(baseline["person_days"], "person-day")
            source, unit = (
                f"{source} The sample has {sample[0]} in {sample[1]}.",
                "Events per 100,000 person-days",
            )
        for by, axis in (
            ("age", Axis("Age in days")),
            ("month", Axis("Month", ticks=list(enumerate(_MONTHS)))),
        ):
            if not (chart := baseline.get(by)):
                continue
            series = [_series("Cases", chart["bars"], "bars", width=chart["width"], right=True)]
            series += [
                _series(f"Baseline, site {site}" if site else "Baseline", points, "curve")
                for site, points in chart["curves"].items()
            ]
            if "crude" in chart:
                series.append(_series("Crude rate in the sample", chart["crude"], "points"))
            note = source
            if "age" in baseline and "month" in baseline:
                at = "mid-July" if by == "age" else f"the cases' mean age, {chart['age']:.0f} days"
                note += f" It is drawn for {at}."
            cases = "ages at exposure" if by == "age" else "months of exposure"
            title = f"Baseline rate by {by} (SCRI-{name}), over the cases' {cases}"
            yield Chart(title, axis, Axis(unit), series, y_right=Axis("Cases"), notes=[note])


def _flow(study: RawStudy, look: Look) -> Grid:
    n = look["statuses"]
    rows = [
        Row(["All cases that this look covers", fixed(sum(n.values()))], "strong"),
        Row(["In the analysis", fixed(look["size"])], "strong"),
        *(
            Row(
                [
                    f"Event in the {name} window, {_days(study.setting(f'scri.{name}'))}",
                    fixed(n.get(name, 0)),
                ],
                "indent",
            )
            for name in ("risk", "control")
        ),
        Row(["Left out", fixed(sum(n.values()) - look["size"])], "strong"),
        *(Row([why, fixed(n[status])], "indent") for status, why in CASES_LEFT_OUT.items() if status in n),
    ]
    note = "The day of exposure is day 0, and a window includes its first and last day."
    if _sequential(study) and not study.setting("columns.look"):
        note += " A look covers a case once both of its windows have ended."
    return Grid([Column(""), Column("Cases")], rows, "Cases by what became of them", [note])
