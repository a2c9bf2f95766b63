"""Printing.

How a number becomes text, on both sides of each threshold, and pages that the studies of other checks do not reach.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

import seqval
from seqval import formatting
from seqval.content import Document, Grid, Section, Text
from seqval.methods import registry
from seqval.report.parts.subject import Subject
from seqval.report.parts.summary import summary
from seqval.report.pdf import render
from seqval.report.reports import look_reports
from seqval.validation import printed
from seqval.validation.checks._guards.commands import scratch
from seqval.validation.checks._guards.ledger import study_of
from seqval.validation.checks._outputs import on_page, page_tables, succeeded, terminal_tables
from seqval.validation.model import EXACT, Check, Comparison, Context, Evidence, KnownDifference, Requirement

#: For each function of `seqval.formatting`, its text for some arguments.
_WRITTEN: dict[str, dict[Any, str]] = {
    "number": {2.346: "2.35", -0.004: "0.00", 999_999_999_999: "999999999999.00", 1e12: "1.00e+12", -math.inf: "-∞"},
    "significant": {
        0: "0", 1.2: "1.20", 1234.4: "1234", 0.09996: "0.100", 1e-5: "0.0000100", 9.99e-6: "9.99e-06",
        999_000_000: "999000000", 1e9: "1.00e+09",
    },
    "compact": {0.05: "0.05", 2400.0: "2400", 1 / 3: "0.3333333333", -0.0: "0"},
    "count": {12345: "12345", -0.2: "0", None: "–", math.nan: "–"},
    "percent": {0.1234: "12.3%", 1: "100.0%"},
    "count_percent": {(12, 350): "12 (3.4)", (0, 0): "0 (–)", (None, 5): "–"},
    "ratio": {0.0944: "0.094", 0.095: "0.10", 0.5: "0.50", 99.99: "99.99", 100: "100", 100.4: "100", math.inf: "∞"},
    "interval": {(1.2, math.inf): "1.20 to ∞", (None, 3): "– to 3.00", (None, None): "–"},
    "estimate": {(2, 1.2, 3.4): "2.00 (1.20 to 3.40)", (2, None, None): "2.00"},
    "p_value": {0: "0.0000", 1e-300: "<0.0001", 0.000099: "<0.0001", 0.0001: "0.0001", 1: "1.0000"},
    "yes_no": {True: "Yes", False: "No", None: "–"},
    "plural": {(0, "event"): "0 events", (1, "event"): "1 event", (1200, "person", "people"): "1,200 people"},
}  # fmt: skip

_PLAN = {
    "method": "poisson",
    "columns.look": "look",
    "columns.events": "events",
    "columns.expected": "expected",
    "boundary.spending": "pocock",
}
_LOOKS = 61


def _subject(**changes: Any) -> Subject:
    """A report's subject of one made-up look, with a statistic of 2 and a boundary of 3 unless it is changed."""
    columns = {"entry": "a", "exposure": "b", "outcome": "c"}
    if chronic := changes.pop("chronic", False):
        columns["follow_up"] = "d"
    plan = seqval.Plan(method="gs-gee" if chronic else "gs-iptw", columns=columns, looks={"days": [9]})
    method, look = registry.get(plan.method), seqval.LookResult(look=1, statistic=2.0, boundary=3.0)
    inputs: Any = None  # the first page reads none
    return Subject(plan, method, method.describe(plan), inputs, [replace(look, **changes)])


def _numbers(context: Context) -> Iterator[Comparison]:
    for name, texts in _WRITTEN.items():
        found = [getattr(formatting, name)(*(key if isinstance(key, tuple) else [key])) for key in texts]
        yield Comparison(name.replace("_", " "), list(texts.values()), found, EXACT)
    percents = {
        0: "0.000",
        1e-11: "0.000",
        2e-10: "2e-08",
        4.9e-6: "0.0005",
        -4e-6: "-0.0004",
        5.1e-6: "0.001",
    }
    yield Comparison("small risks", list(percents.values()), list(map(_subject().risk, percents)), EXACT)
    rates = {0.049: "0.05", 0.051: "0.1", 12.34: "12.3"}
    found = [_subject(chronic=True).risk(rate / 3_652_500) for rate in rates]
    yield Comparison("small rates", list(rates.values()), found, EXACT)


def _first_page(context: Context) -> Iterator[Comparison]:
    above = {"estimate": 0.02, "ci_lower": 0.01, "ci_upper": 0.03}
    for changes, words in (
        ({"statistic": None}, "has no value at this look."),
        ({"statistic": 2.99996}, "is 2.99996, against a boundary of 3.00000."),
        ({"boundary": math.inf, "final": True}, "No look of this study could have signalled"),
        ({"events_exposed": 0, "events_comparator": 0}, "No event has been counted so far."),
        (above, "lies above 0, but it is not adjusted for repeated looks; the test is."),
        (above | {"final": True}, "lies above 0, but the decision rests on the test."),
        (above | {"ci_lower": 0.0, "signal": True}, "includes 0, but the decision rests on the test."),
        ({}, "Cannot be estimated from these data"),
        ({"estimate": 0.02}, "No interval is available"),
    ):
        page = printed.read(render(Document("A look", [summary(_subject(**changes))])))
        (box,) = page.all(printed.PrintedCallout)
        text = " ".join([box.text, *(figure.note for figure in page.all(printed.PrintedHighlight))])
        yield on_page(f"first page with {changes or 'no estimate'}", words, words if words in text else text)


def _wide_table(context: Context) -> Iterator[Comparison]:
    titles = ["Stratum", *(f"Look {look}" for look in range(1, 31))]
    rows = [[f"Row {row}", *(f"{1000 * row + look} (12.5)" for look in range(1, 31))] for row in range(1, 4)]
    page = printed.read(render(Document("A table", [Section("Wide", [Grid(titles, rows, "Counts")])])))
    read = [
        f"{row.cells[0]}, {column.title}: {cell}"
        for table in page.all(printed.PrintedTable)
        for row in table.rows
        for column, cell in zip(table.columns[1:], row.cells[1:], strict=True)
    ]
    cells = [
        f"{row[0]}, {title}: {cell}" for row in rows for title, cell in zip(titles[1:], row[1:], strict=True)
    ]
    yield on_page("each cell once, under its heading and beside its row's name", sorted(cells), sorted(read))


def _foreign_letters(context: Context) -> Iterator[Comparison]:
    page = printed.read(render(Document("Site 北", [Section("Counts", [Text("None.")])], kind="Report")))
    notice = (
        "The report's font, Roboto, lacks 1 character: U+5317 (cjk unified ideograph-5317). The PDF shows the code "
        "point instead, as in [U+5317]. No number is affected. Labels in Latin, Greek or Cyrillic letters are printed "
        "as they are."
    )
    read = [page.kind, page.title, *(getattr(block, "text", "") for block in page.blocks)]
    yield on_page("the title and its notice", ["Report", "Site [U+5317]", notice, "Counts", "None."], read)


def _large_design(context: Context) -> Iterator[Comparison]:
    ran = succeeded("design", "normal", "--information", "0.49990012,1", "--events", 10_000_000)
    sizes = [row[1] for rows in terminal_tables(ran.out).values() if rows[0][0] == "Look" for row in rows[1:]]
    yield Comparison("Sizes below and at ten million", ["4999001", "10000000"], sizes, EXACT)


def _empty_arm(context: Context) -> Iterator[Comparison]:
    plan: dict[str, Any] = {f"columns.{name}": name for name in ("entry", "exposure", "outcome")}
    plan |= {"columns.continuous": ["bmi"], "method": "gs-ld", "looks.days": [9]}
    with scratch():
        study = study_of(".", plan)
        study.look(pd.DataFrame({"entry": 1, "exposure": 1, "outcome": [0, 0, 1], "bmi": [20, 22, 24]}))
        page = printed.read(look_reports(study.records()[-1])["report.pdf"])
    means = page_tables(page)["Demographics by arm at look 1"][-1]
    yield on_page("means where one arm has nobody", ["bmi", "22.00 (2.00)", "–", "22.00 (2.00)"], means)


def _long_study(context: Context) -> Iterator[Comparison]:
    looks = list(range(1, _LOOKS + 1))
    with scratch():
        study = study_of(".", _PLAN | {"looks.sizes": looks})
        frame = study.look(
            pd.DataFrame({"look": looks, "events": 1, "expected": 1.0}), through=_LOOKS
        ).to_frame()
        page = printed.read(look_reports(study.records()[-1])["report.pdf"])
    yield Comparison(
        "The result as a data frame", [looks, looks], [frame["look"], frame["events_exposed"]], EXACT
    )
    names = (
        "look day n_exposed n_comparator events_exposed events_comparator time_exposed time_comparator risk_exposed "
        "risk_comparator estimate ci_lower ci_upper information statistic boundary alpha_spent p_value signal final "
        "sequential_estimate sequential_lower sequential_upper"
    )
    yield Comparison("Its columns", names, " ".join(frame.columns), EXACT)
    facts = dict(row for table in page.all(printed.PrintedFacts) for row in table.rows)
    sizes = "1, 2, 3, 4, 5, 6, 7, 8, 9, 10, …, 59, 60, 61 (61 looks)"
    yield on_page("a long list of sizes", True, any(sizes in text for text in facts.values()))
    by_look = [rows for rows in page_tables(page).values() if rows[0][0] == "Look"]
    yield on_page("a row for each look", list(map(str, looks)), [row[0] for row in by_look[0][1:]])


REQUIREMENTS = [
    Requirement(
        "PRINT-1",
        "A number is printed to its stated digits, the first page's words fit its figures, and a wide or long table "
        "loses no cell.",
        "seqval's manual, Reading a look report",
    )
]
CHECKS = [
    Check(
        id=f"PRINT-C{number}",
        title=title,
        requirements=("PRINT-1",),
        evidence=Evidence.OWN_DEFINITION,
        source="Made-up figures, with their text written out from the rules in seqval's manual",
        run=run,
    )
    for number, (title, run) in enumerate(
        (
            ("Numbers as text", _numbers),
            ("The first page's words in unusual states", _first_page),
            ("A table wider than the page", _wide_table),
            ("A study of 61 looks", _long_study),
            ("Letters that the font lacks", _foreign_letters),
            ("Large sizes in a design", _large_design),
            ("A study with one arm", _empty_arm),
        ),
        1,
    )
]
DIFFERENCES: list[KnownDifference] = []
