"""What a CSSP report and a site's packet must hold, from R's figures."""

import math
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from seqval.content import Column, Grid, Row, Section, Text
from seqval.validation import bridge
from seqval.validation.end_to_end import cohorts, count_pages
from seqval.validation.end_to_end.count_pages import Look, Parameters, written
from seqval.validation.end_to_end.formats import (
    answer,
    as_ratio,
    capital,
    counted,
    fixed,
    probability,
    share,
    span,
    times,
)
from seqval.validation.end_to_end.model import ExpectedLook, ExpectedPacket, RawStudy, Wording

_FILES = ("raw_files.R", "count_study.R", "count_files.R", "cssp.R", "stratified_files.R")
_COUNTS = [f"{measure}_{arm}" for measure in ("n", "events", "time") for arm in ("exposed", "comparator")]


def cssp_study(
    plan: str, extracts: Sequence[Sequence[Path]], parameters: Parameters, **route: Any
) -> RawStudy:
    """A CSSP study of people, or of a table of strata if the plan names no column."""
    columns = tomllib.loads(plan).get("columns")
    words = wording(parameters, timed=columns is None or "follow_up" in columns)
    return RawStudy(plan=plan, extracts=extracts, wording=words, expect=_expect, **route)


def wording(parameters: Parameters, *, timed: bool) -> Wording:
    """What a report must call CSSP, on exposure time if `timed` and otherwise on people."""
    if timed:
        measure, exposure = "rate ratio", "exposure time"
        limit = "The test assumes that within a stratum and period the event rate does not vary with time on the drug."
    else:
        measure, exposure = "risk ratio", "people"
        limit = "The binomial distribution treats events as rare; with a common outcome the test is cautious."
    return Wording(
        title="CSSP: conditional sequential sampling procedure",
        summary="Within each stratum and period, the null distribution of the exposed events is binomial, given all "
        f"events and the exposed share of {exposure}. Their total is tested on its exact distribution, with error "
        "spending.",
        hypothesis=f"Null: the {measure} is 1 in every stratum. Alternative: it is above 1.",
        estimate=f"stratified {measure}",
        statistic="number of exposed events",
        parameters=list(parameters.items()),
        footnotes=[limit],
        site_footnotes=["The same estimate, from each site's strata alone. No site is tested on its own."],
    )


def _expect(study: RawStudy, folder: Path) -> list[ExpectedLook]:
    looks = bridge.reference(*_FILES).call("cssp_from_files", count_pages.deliveries(study), study.settings)
    expected = []
    for number, look in enumerate(looks, 1):
        common = (
            cohorts.common(study, number)
            if "columns" in study.settings
            else {"revisions": count_pages.revisions(look)}
        )
        one = expected_look(study, looks[:number], common, look["periods"][:, 3].sum())
        sections = [*one.sections, _informative(look)]
        expected.append(replace(one, sections=sections, packets=dict(_packets(study, number))))
    return expected


def expected_look(
    study: RawStudy, looks: Sequence[Look], common: dict[str, Any], compared: float
) -> ExpectedLook:
    """The last of `looks`, with so many events `compared`. `common` holds what any report on its data must say."""
    look, number = looks[-1], len(looks)
    figures = count_pages.decision(study, look, number)
    figures |= {name: look.get(name) for name in (*_COUNTS, "estimate", "ci_lower", "ci_upper", "sites")}
    return ExpectedLook(
        figures=figures,
        found=look,
        primary=_monitoring(study, looks),
        sections=[_estimates(study, looks)],
        revisions=common["revisions"],
        population=common.get("population"),
        warned=[*common.get("warned", ()), *_warnings(study, look, number, compared)],
    )


def _packets(study: RawStudy, number: int) -> Iterator[tuple[str, ExpectedPacket]]:
    for site, path in zip(study.sites, study.extracts[number - 1], strict=False):
        tables = dict(cohorts.site_tables(study, number, path))
        size = int(tables["cells"]["n"].sum())
        if study.setting("columns.follow_up"):
            del tables["cells"]
            tables["periods"] = bridge.reference(*_FILES).call(
                "cssp_periods", str(path), study.settings, number
            )
        yield site, ExpectedPacket(size=size, tables=tables)


def _warnings(study: RawStudy, look: Look, number: int, informative: float) -> Iterator[str]:
    events = look["events_exposed"] + look["events_comparator"]
    people, most = counted(look["size"], "person", "people"), study.setting("looks.max_n")
    planned = len(study.setting("looks.days") or study.setting("looks.sizes", ()))
    if look["size"] > most:
        early = f", at look {number} of {planned}" if number < planned else ""
        yield f"Over-run: the study has {people} against a planned {most:,}{early}."
    elif look["final"] and look["size"] < most:
        yield f"Under-run: the last planned look has {people}, short of the planned {most:,}"
    if "boundary" not in look:
        yield "this look makes no test and spends no alpha."
        return
    if look["boundary"] == math.inf:
        yield f"With {counted(informative, 'event')} in informative strata, no result could signal at this look."
    if informative < 0.8 * events:
        yield f"Only {informative:.0f} of {events:.0f} events ({informative / events:.1%}) are in strata with"


def _monitoring(study: RawStudy, looks: Sequence[Look]) -> Grid:
    exposed = study.setting("labels.exposed")
    columns = {Column("Look"): count_pages.numbers(looks)}
    if study.setting("looks.days"):
        columns[Column("Day")] = written(looks, "day")
    measures = {"Events": "events", "People": "n"}
    if "time_exposed" in looks[0]:
        measures = {
            "Events": "events",
            "Person-days" if "columns" in study.settings else "Exposure time": "time",
        }
    for group, measure in measures.items():
        totals = [look[f"{measure}_exposed"] + look[f"{measure}_comparator"] for look in looks]
        for title, values in (("All", totals), (exposed, [look[f"{measure}_exposed"] for look in looks])):
            columns[Column(title, group=group)] = [
                fixed(value, 2 if value % 1 and total < 1000 else 0)
                for value, total in zip(values, totals, strict=True)
            ]
    columns[Column("Critical count")] = written(looks, "boundary")
    chances = {
        "p_value": Column(
            "P-value",
            note="The null probability of a signal at an earlier look, or else of at least this many exposed events. "
            "The look signals when it is at most the spending boundary, which is when the exposed events reach the "
            "critical count.",
        ),
        "allowed": Column(
            "Spending boundary", note="The cumulative alpha that the plan allows at this look."
        ),
        "alpha_spent": Column(
            "Alpha spent",
            note="The chance of a false signal by this look. Counts are whole, so it falls short of the boundary.",
        ),
    }
    columns |= {column: [probability(look.get(name)) for look in looks] for name, column in chances.items()}
    columns[Column("Signal")] = [answer(look["signal"]) for look in looks]
    notes = [count_pages.CUMULATIVE]
    if any("boundary" not in look for look in looks):
        notes.append("A look without a critical count made no test.")
    if any(look.get("boundary") == math.inf for look in looks):
        notes.append("With a critical count of ∞, no result could have signalled.")
    return count_pages.by_look(columns, looks, notes=notes)


def _estimates(study: RawStudy, looks: Sequence[Look]) -> Section:
    name, columns = capital(study.wording.estimate), {Column("Look"): count_pages.numbers(looks)}
    for arm in ("comparator", "exposed"):
        group = study.setting(f"labels.{arm}")
        columns[Column("People", group=group)] = written(looks, f"n_{arm}")
        columns[Column("Events", group=group)] = written(looks, f"events_{arm}")
    columns |= {
        Column("Expected", group=group, note="Under the null, given each stratum's events."): written(
            looks, "expected", 1
        ),
        Column(name, note="By conditional maximum likelihood, from the informative strata."): [
            as_ratio(look["estimate"]) for look in looks
        ],
        Column("95% CI", note="Exact and two-sided, not adjusted for repeated looks."): [
            span(look["ci_lower"], look["ci_upper"], as_ratio) for look in looks
        ],
    }
    notes = ["∞ is unbounded."] if any(look["ci_upper"] == math.inf for look in looks) else []
    rows = [Row(cells) for cells in zip(*columns.values(), strict=True)]
    return Section("Estimates by look", [Grid(list(columns), rows, f"{name}, by look", notes)])


def _informative(look: Look) -> Section:
    def cells(strata: int, informative: int, events: int, useful: int) -> Iterator[str]:
        for whole, part in ((strata, informative), (events, useful)):
            yield from (fixed(whole), f"{fixed(part)} ({fixed(times(100, share(part, whole)), 1)})")

    totals = look["periods"].sum(axis=0)
    text = (
        "Each period has strata of its own. A stratum is informative when it has an event and exposure in both arms; "
        f"no other can move the test or the estimate. So far {totals[1]:.0f} of {totals[0]:.0f} strata are "
        f"informative ({totals[1] / totals[0]:.1%})."
    )
    columns = [
        Column("Period, by its look"),
        *(Column(title, group="Strata") for title in ("All", "Informative (%)")),
        *(Column(title, group="Events") for title in ("All", "In informative strata (%)")),
    ]
    rows = [Row([str(number), *cells(*period)]) for number, period in enumerate(look["periods"], 1)]
    note = "Counts are each period's own, from this look's data. Strata with no exposure are not counted."
    table = Grid(
        columns, [*rows, Row(["All", *cells(*totals)], "strong")], "Informative strata, by period", [note]
    )
    return Section("Informative strata", [Text(text), table])
