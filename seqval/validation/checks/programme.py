"""Programmes of many outcomes and subgroups.

The data are synthetic. R is told each series by hand, and runs it as a study of its own from the raw file.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from seqval.data.export import unprotected
from seqval.validation import bridge, printed, summary_pages
from seqval.validation.checks._guards import programme_lives, programme_plans
from seqval.validation.checks._guards.commands import command, scratch
from seqval.validation.checks._guards.trials import check_of
from seqval.validation.model import (
    EXACT,
    ITERATED_FIT,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    R,
    Requirement,
)
from seqval.validation.printed.comparing import same_figures

_MANUAL = "seqval's manual, Programmes"
_CODE = (
    *("counts.R", "poisson.R", "binomial.R", "count_study.R", "raw_files.R", "count_files.R", "intervals.R"),
    "programme.R",
)

# A row for each week, outcome and dose. One outcome's name would be a formula in a spreadsheet.
_LONG_PLAN = """format = 2
method = "poisson"
programme = { alpha = "shared", reserve = 1 }
columns = { look = "week", events = "n", expected = "mu", keep.outcome = "{outcome}" }
boundary.spending = "pocock"
[[series]]
outcomes = [{ name = "=rash", looks.max_n = 5 }, { name = "fits", looks.max_n = 30, weight = 2 }]
subgroups.dose = [2, { name = "any dose", values = "all" }]
[override."fits, any dose"]
weight = 4
"""
_LONG = "week,outcome,dose,n,mu\n" + "".join(
    f"{week},=rash,1,{week % 2},1.1\n{week},=rash,2,1,0.7\n{week},fits,1,{week},2.5\n{week},fits,2,{3 * week},1.2\n"
    for week in (1, 2, 3)
)
_LONG_SERIES = {
    name: {
        "method": "poisson",
        "columns": {"look": "week", "events": "n", "expected": "mu", "keep": keep},
        "looks": {"max_n": size},
        "boundary": {"spending": "pocock"},
    }
    for name, size, keep in (
        ("=rash, dose 2", 5, {"outcome": "=rash", "dose": "2"}),
        ("=rash, any dose", 5, {"outcome": "=rash"}),
        ("fits, dose 2", 30, {"outcome": "fits", "dose": "2"}),
        ("fits, any dose", 30, {"outcome": "fits"}),
    )
}
# Two columns for each outcome.
_WIDE_PLAN = """format = 2
method = "binomial"
programme.alpha = "each"
columns = { look = "week", cases = "{outcome}_risk", controls = "{outcome}_control" }
looks.max_n = 40
[[series]]
outcomes = ["cough", { name = "fever", alpha = 0.01, counts.ratio = 2 }]
"""
_WIDE = "week,cough_risk,cough_control,fever_risk,fever_control\n1,4,5,5,3\n2,6,3,12,2\n"
_WIDE_SERIES = {
    name: {
        "method": "binomial",
        "columns": {"look": "week", "cases": f"{name}_risk", "controls": f"{name}_control"},
        "looks": {"max_n": 40},
        **own,
    }
    for name, own in (("cough", {}), ("fever", {"alpha": 0.01, "counts": {"ratio": 2}}))
}


def _against_r(
    plan: str, rows: str, series: Mapping[str, Any], sharing: Mapping[str, Any], context: Context
) -> list[Comparison]:
    with scratch():
        Path("plan.toml").write_text(plan, encoding="utf-8")
        Path("data.csv").write_text(rows, encoding="utf-8")
        code = command("look", ".", "data.csv", "--through", 3).code
        theirs = bridge.reference(*_CODE).call(
            "programme_lines", str(Path("data.csv").resolve()), series, 0.05, **sharing
        )
        return [Comparison("Exit code", 0, code, EXACT), *_summary(theirs, shared=bool(sharing))]


def _summary(theirs: pd.DataFrame, *, shared: bool) -> Iterator[Comparison]:
    lines, table = theirs.to_dict("records"), pd.read_csv("summaries/01/summary.csv")
    formulas = [name for name in table["series"] if name.startswith(("=", "+", "-", "@"))]
    yield Comparison("CSV, names that a spreadsheet would run", 0, len(formulas), EXACT)
    yield from summary_pages.in_csv(
        lines, table.assign(series=table["series"].map(unprotected)), ITERATED_FIT
    )
    page = printed.read(Path("summaries/01/summary.pdf").read_bytes())
    yield from summary_pages.on_pages(lines, page)

    planned, spent = (
        bridge.reference(*_CODE).call("any_false_signal", theirs[name].tolist()).tolist()
        for name in ("alpha", "alpha_spent")
    )
    rule = [*([0.05] if shared else []), len(lines), *planned]
    box, (words, so_far) = page.all(printed.PrintedHighlight)[3], _on_false_signals(page)
    yield same_figures(
        "The summary on any false signal",
        [(planned, f"{box.value} {box.note}"), (rule, words), ([spent[0], *spent], so_far)],
    )
    for folder in table["folder"]:
        own = printed.read(max(Path("series", folder).glob("looks/*/report.pdf")).read_bytes())
        announced = own.subtitle.partition("One of")[2]
        yield same_figures(
            f"The report of {folder} on any false signal",
            [([len(lines), planned[0]], announced), (rule, _on_false_signals(own)[-1])],
        )


def _on_false_signals(page: printed.Printout) -> list[str]:
    return [
        one.text
        for one in page.all(printed.PrintedText, "The chance of any false signal")
        if one.style == "body"
    ]


def _in_r(number: int, title: str, *case: Any) -> Check:
    return Check(
        id=f"PROG-C{number}",
        title=title,
        requirements=("PROG-1", "PROG-2"),
        evidence=Evidence.R_REFERENCE,
        source="reference/programme.R, on the raw file",
        run=partial(_against_r, *case),
        needs=R,
        own_definitions=("the rounding of a share of alpha",),
    )


REQUIREMENTS = [
    Requirement(
        "PROG-1",
        "Each series of a programme has the result of the same study run alone, and the summary's PDF and CSV file "
        "show it, signals first.",
        _MANUAL,
    ),
    Requirement(
        "PROG-2",
        "A shared alpha is divided by the weights. The summary and each series' report give the bound on the chance of "
        "any false signal, and that chance for independent series.",
        _MANUAL,
    ),
    Requirement(
        "PROG-3", "A programme's plan that is unclear or unsound is refused with the remedy.", _MANUAL
    ),
    Requirement(
        "PROG-4",
        "A fault in one series costs no other its look. Catching that series up spends no look of the others, and no "
        "series looks before its day.",
        _MANUAL,
    ),
    Requirement(
        "PROG-5",
        "A series that is added, removed, edited, deleted or rolled back is found, and so is an altered summary. Voids "
        "and sound amendments go on the record, and a releasable summary holds no count or estimate.",
        _MANUAL,
    ),
    Requirement(
        "PROG-6",
        "One request and one packet a site give every series the result of the pooled data.",
        _MANUAL,
    ),
]
CHECKS = [
    _in_r(
        1,
        "A long file, overlapping subgroups and a shared alpha, to the summary",
        *(_LONG_PLAN, _LONG, _LONG_SERIES, {"weights": [1, 1, 2, 4], "reserve": 1}),
    ),
    _in_r(2, "A wide file and an alpha for each series, to the summary", _WIDE_PLAN, _WIDE, _WIDE_SERIES, {}),
    check_of("PROG-C3", "Plans of programmes", "PROG-3", programme_plans.plans),
    check_of(
        "PROG-C4",
        "Faults, catching up and calendars",
        "PROG-4",
        programme_lives.faults,
        programme_lives.calendars,
    ),
    check_of(
        "PROG-C5",
        "The frozen plan, damage, voids and amendments",
        "PROG-5",
        programme_lives.damage,
        programme_lives.corrections,
    ),
    check_of("PROG-C6", "Requests and packets of a programme", "PROG-6", programme_lives.packets),
]
DIFFERENCES: list[KnownDifference] = []
