"""What the reports of the Poisson, binomial and conditional Poisson methods must print, from R's figures."""

import math
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from seqval.content import Block, Column, Facts, Grid, Row, Section
from seqval.validation import bridge
from seqval.validation.end_to_end.cohorts import reading_notes
from seqval.validation.end_to_end.count_pages import (
    CUMULATIVE,
    FILES,
    Look,
    Parameters,
    by_look,
    count_chart,
    count_warnings,
    decision,
    deliveries,
    estimate,
    numbers,
    revisions,
    written,
)
from seqval.validation.end_to_end.formats import (
    absent,
    answer,
    as_ratio,
    capital,
    digits,
    fixed,
    probability,
    span,
    typed,
)
from seqval.validation.end_to_end.model import ExpectedLook, RawStudy, Wording

_UNITS = {"expected": "expected events", "person-time": "units of person-time"}


def count_study(
    plan: str, extracts: Sequence[Sequence[Path]], parameters: Parameters, **route: Any
) -> RawStudy:
    """A study of the Poisson, the binomial or the conditional Poisson method."""
    wording = _wording(tomllib.loads(plan), list(parameters.items()))
    return RawStudy(plan=plan, extracts=extracts, wording=wording, expect=_expect, **route)


def _wording(plan: Mapping[str, Any], parameters: Sequence[tuple[str, str]]) -> Wording:
    counts = plan.get("counts", {})
    null = typed(counts.get("null_ratio", 1))
    common: dict[str, Any] = {"statistic": "log likelihood ratio", "parameters": parameters}
    if plan["method"] == "conditional-poisson":
        unit = counts.get("size_unit", "person-time")
        return Wording(
            title="Conditional Poisson MaxSPRT, with historical controls",
            summary="The rate under surveillance is compared with a historical rate, allowing for the chance "
            "variation of both counts. Neither rate is adjusted for confounders.",
            hypothesis="Null: the rate ratio is 1. Alternative: it is above 1.",
            estimate="rate ratio",
            size_unit=_UNITS.get(unit, unit),
            confounders=False,
            footnotes=[
                "The rate ratio and its interval allow for the chance variation of the historical count."
            ],
            **common,
        )
    common |= {
        "hypothesis": f"Null: the relative risk is {null}. Alternative: it is above {null}.",
        "estimate": "relative risk",
    }
    if plan["method"] == "binomial":
        return Wording(
            title="Binomial likelihood ratio test",
            summary="Given the number of events, the cases among them are compared with the share that the null "
            "expects. The boundary comes from their exact distribution, with no simulation.",
            size_unit="events",
            footnotes=[
                "An event is a case with probability RR / (RR + z), where z is the control time, or the controls, "
                "for each unit of exposed. The relative risk RR is the maximum likelihood estimate."
            ],
            **common,
        )
    unit = counts.get("size_unit", "expected")
    source = (
        "given in the data" if "expected" in plan["columns"] else "from the historical rate of each stratum"
    )
    return Wording(
        title="Poisson likelihood ratio test, with historical controls",
        summary=f"Observed events are compared with expected counts, {source}. The boundary comes from the exact "
        "Poisson distribution of the count, with no simulation.",
        size_unit=_UNITS.get(unit, unit),
        footnotes=["The relative risk is observed over expected events. Expected counts are taken as known."],
        **common,
    )


def _expect(study: RawStudy, folder: Path) -> list[ExpectedLook]:
    r = bridge.reference(*FILES, "poisson.R", "conditional_poisson.R", "maxsprt.R")
    looks = r.call("counts_from_files", deliveries(study), study.settings)
    method = study.setting("method")
    what = "cases" if method == "binomial" else "events"
    expected = []
    for number, look in enumerate(looks, 1):
        totals, past = look["totals"], look["historical"]
        figures = decision(study, look, number) | estimate(look["ratio"])
        figures |= {
            "n_exposed": totals.get("people"),
            "events_exposed": look["count"],
            "events_comparator": past["events"].sum()
            if method == "conditional-poisson"
            else totals.get("controls"),
            "details": {name: look[name] for name in ("critical_count", "expected")},
        }
        warned = [*reading_notes(look["notes"]), *count_warnings(study, look)]
        if method == "poisson" and past is not None and past["events"].sum() < 5 * totals["expected"]:
            warned.append(
                f"The rates rest on {past['events'].sum():.0f} historical events, under 5 times the count"
            )
        if study.setting("counts.totals") and study.setting("columns.ratio"):
            rows, cases = r.call("without_comparators", deliveries(study)[-1], study.settings)
            warned.append(f"Rows with no comparators ({rows:.0f}) are left out, with their {cases:.0f} cases")
            warned.append("where the ratio is 0")
        blocks = [count_chart(looks[:number], what), *_TABLES[method](study, look, number)]
        expected.append(
            ExpectedLook(
                figures=figures,
                found=look,
                revisions=revisions(look),
                warned=warned,
                period=look["period"],
                primary=_primary(study, looks[:number], what),
                sections=[Section(f"Observed and expected {what}", blocks)],
            )
        )
    return expected


def _primary(study: RawStudy, looks: Sequence[Look], what: str) -> Grid:
    columns = {Column("Look"): numbers(looks)}
    if study.setting("columns.entry") or study.setting("looks.days"):
        columns[Column("Day")] = written(looks, "day")
    elif study.setting("looks.sizes") or study.setting("counts.every"):
        columns[Column("Period")] = written(looks, "period")
    totals = [look["totals"] for look in looks]
    if "people" in totals[0]:
        columns[Column("People")] = written(totals, "people")
    if "person_time" in totals[0]:
        columns[Column("Person-time")] = [digits(total["person_time"], 3) for total in totals]
    if what == "cases":
        columns[Column("Controls")], columns[Column("Cases")] = (
            written(totals, "controls"),
            written(totals, "cases"),
        )
        columns[Column("Expected cases")] = written(looks, "expected", 2)
    else:
        columns[Column("Events")] = written(totals, "events")
        columns[Column("Expected")] = written(totals if "expected" in totals[0] else looks, "expected", 3)
    limits = "Exact two-sided confidence interval, not adjusted for repeated looks."
    llr = "The log likelihood ratio; a look signals when it reaches the boundary."
    needed = f"The least count of {what} that would have reached the boundary."
    spent = "Cumulative: the exact chance of a false signal by this look, were there no raised risk."
    columns |= {
        Column(capital(study.wording.estimate)): [as_ratio(look["ratio"][0]) for look in looks],
        Column("95% CI", note=limits): [span(look["ratio"][1], look["ratio"][2], as_ratio) for look in looks],
        Column("LLR", note=llr): written(looks, "statistic", 3),
        Column("Boundary"): written(looks, "boundary", 3),
        Column("Critical count", note=needed): written(looks, "critical_count"),
        Column("Alpha spent", note=spent): [probability(look["alpha_spent"]) for look in looks],
        Column("Signal"): [answer(look["signal"]) for look in looks],
    }
    notes = [CUMULATIVE]
    if any(absent(look["boundary"]) for look in looks):
        notes.append("A look with – for a boundary made no test.")
    if any(look["boundary"] == math.inf for look in looks):
        notes.append("Where the boundary is unbounded, no result could have signalled.")
    return by_look(columns, looks, notes=notes)


def _poisson_strata(study: RawStudy, look: Look, number: int) -> Iterator[Block]:
    strata, past = look["strata"], look["historical"]
    if past is None and len(strata) == 1:
        return
    sizes = {
        name: title
        for name, title in (("people", "People"), ("person_time", "Person-time"))
        if name in strata
    }
    columns = [
        Column(title, group="Surveillance") for title in (*sizes.values(), "Events", "Expected", "Ratio")
    ]

    def cells(row: Look) -> list[str]:
        amounts = [fixed(row[name]) if name == "people" else digits(row[name], 3) for name in sizes]
        return [
            *amounts,
            fixed(row["events"]),
            fixed(row["expected"], 3),
            as_ratio(row["events"] / row["expected"]),
        ]

    rows = [[row["stratum"] or "All", *cells(row)] for row in strata.to_dict("records")]
    total = ["Total", *cells(look["totals"])]
    if past is not None:
        basis = "Person-time" if "person_time" in sizes else "People"
        columns += [Column(title, group="Historical") for title in (basis, "Events")]
        for row, known in zip(rows, past.itertuples(), strict=True):
            row += [digits(known.exposure, 3), fixed(known.events)]
        total += ["", ""]
    yield Grid(
        [Column("Stratum"), *columns],
        [*map(Row, rows), *([Row(total, "strong")] if len(rows) > 1 else [])],
        f"Events by stratum at look {number}",
        ["The ratio is observed over expected events. No stratum is tested on its own."],
    )


def _binomial_strata(study: RawStudy, look: Look, number: int) -> Iterator[Block]:
    strata = look["strata"]
    if len(strata) == 1 and strata["low"].equals(strata["high"]):
        return

    def ratios(low: float, high: float) -> str:
        return f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"

    rows = [
        Row(
            [
                row.stratum or "All",
                ratios(row.low, row.high),
                fixed(row.controls),
                fixed(row.cases),
                fixed(row.expected, 2),
            ]
        )
        for row in strata.itertuples()
    ]
    total = [
        "Total",
        ratios(strata["low"].min(), strata["high"].max()),
        fixed(look["totals"]["controls"]),
        fixed(look["count"]),
        fixed(look["expected"], 2),
    ]
    yield Grid(
        [Column(title) for title in ("Stratum", "Ratio z", "Controls", "Cases", "Expected cases")],
        [*rows, Row(total, "strong")],
        f"Events by stratum and ratio at look {number}",
        ["Expected cases are those under the null, given the events. No stratum is tested on its own."],
    )


def _history(study: RawStudy, look: Look, number: int) -> Iterator[Block]:
    (past,) = look["historical"].itertuples()
    rows = [
        ("Historical events", fixed(past.events)),
        ("Historical person-time", digits(past.exposure, 3)),
        ("Surveillance over historical person-time", digits(look["extent"] / past.exposure, 3)),
    ]
    yield Facts(rows, f"Historical data at look {number}")


_TABLES = {"poisson": _poisson_strata, "binomial": _binomial_strata, "conditional-poisson": _history}
