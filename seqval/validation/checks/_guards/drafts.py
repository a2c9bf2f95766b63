"""Trials of `seqval init --from`. The right plan and the right counts follow from how each file is built."""

import datetime
import shutil
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import seqval
from seqval.validation.checks._guards.cases import dotted, table
from seqval.validation.checks._guards.commands import command, error_of, refusal, save
from seqval.validation.checks._guards.trials import ESTIMATES, Trial

_DRAFTED = ("columns", "looks", "counts", "scri", "data")
_COUNTS = ("n_exposed", "events_exposed", "n_comparator", "events_comparator")
_NOT_FLAGS = "… is not 0/1, TRUE/FALSE or Y/N …"


def _columns(**parts: Any) -> dict[str, Any]:
    return {f"columns.{key}": value for key, value in parts.items()}


def _trial(name: str, method: str, files: Sequence[str], plan: Mapping[str, Any], look: str) -> Trial:
    """The draft's settings, each under a comment that marks it, and what a first look counts or why it stops."""
    shutil.rmtree("draft", ignore_errors=True)
    paths = [save(f"data{k}.csv", table(text)) for k, text in enumerate(files, 1)]
    code = command("init", method, "draft", "--from", *paths).code
    text = Path("draft/plan.toml").read_text(encoding="utf-8")
    settings = dotted(whole := tomllib.loads(text))
    found = {key: value for key, value in settings.items() if key.partition(".")[0] in _DRAFTED}
    lines = [line for line in text.partition("# The rest")[0].splitlines() if not line.startswith("#   ")]
    start = next(k for k, line in enumerate(lines) if line.startswith("["))
    unmarked = [
        line
        for before, line in zip(lines[start:], lines[start + 1 :], strict=False)
        if line[:1].isalpha() and not before.startswith(("# REVIEW: ", "# OPEN: "))
    ]
    counted: list[str] = []

    def first_look() -> None:
        (result,) = seqval.monitor(seqval.Plan.load("draft/plan.toml"), paths, through=1).looks
        counted.append(" ".join(str(getattr(result, key)) for key in _COUNTS))

    stopped = error_of(first_look)
    made = [path.name for path in Path("draft").glob("[!.]*")]
    return (
        name,
        ["0 2 ['plan.toml'] []", str(sorted(plan.items())), look],
        [f"{code} {whole['format']} {made} {unmarked}", str(sorted(found.items())), *(counted or [stopped])],
    )


def cohorts() -> Iterator[Trial]:
    """Cohorts as ADaM, Sentinel and R's survival package write them, and codings that must be left open."""
    # 12 of 30 on the drug have an event, and 5 of 25 on placebo. Two more were never treated.
    adam = (
        "STUDYID USUBJID TRTP TRTA SAFFL SEX PARAMCD STARTDT AVAL AVALU CNSR;"
        "S a{1..12} Drug Drug Y F DEATH 2021-03-04 3 MONTHS 0; S b{1..18} Drug Drug Y M DEATH 2021-03-04 9 MONTHS 1;"
        "S c{1..5} Placebo Placebo Y M DEATH 2021-03-09 4 MONTHS 0; S d{1..20} Drug Placebo Y F DEATH 2021-03-09 9 "
        "MONTHS 2; S e{1..2} Drug Drug N F DEATH 2021-03-09 9 MONTHS 1"
    )
    plan = _columns(id="USUBJID", exposure="TRTA", exposed_value="Drug", outcome="CNSR", event_value=0)
    plan |= _columns(follow_up="AVAL", follow_up_unit="month", entry="STARTDT", confounders=["SEX"])
    plan |= {"columns.keep.SAFFL": ["Y"], "looks.start": datetime.date(2021, 1, 1)}
    yield _trial("ADaM", "gs-ld", [adam], plan | {"columns.keep.PARAMCD": ["DEATH"]}, "30 12 25 5")
    text = Path("draft/plan.toml").read_text(encoding="utf-8")
    yield "no person's values", ["[]"], [str([value for value in ("a12", "03-04", "03-09") if value in text])]
    reply = command("look", "draft", "data1.csv")
    yield (
        "to the report",
        ["0 Look 1… Surveillance is over.", *ESTIMATES, "  draft/looks/01/report.pdf"],
        f"{reply.code} {reply.out}".split("\n"),
    )
    two = f"{adam}; S a{{1..12}} Drug Drug Y F RASH 2021-03-04 3 MONTHS 1"
    choose = "… columns.keep leaves no row. The column 'PARAMCD' holds 'DEATH', 'RASH', …"
    yield _trial("two parameters", "gs-ld", [two], plan | {"columns.keep.PARAMCD": ["CHOOSE ONE"]}, choose)

    sentinel = (
        "PatID DPID IndexDt Age Group Event prior_mi Cost; 1{20..49} A 2020-02-01 40 Exposed N 0 7;"
        "2{20..29} A 2020-02-01 70 Exposed Y 1 7; 3{20..59} A 2020-02-01 40 Other N 0 7;"
        "4{20..23} A 2020-02-01 70 Other Y 1 7"
    )
    plan = _columns(
        id="PatID", exposure="Group", exposed_value="Exposed", outcome="Event", entry="IndexDt", site="DPID"
    )
    plan |= {"columns.confounders": ["Age", "prior_mi"], "looks.start": datetime.date(2020, 1, 1)}
    yield _trial("Sentinel", "cssp", [sentinel], plan, "40 10 44 4")

    survival = "time status trt; {{1..6}} {event} {one}; {{1..9}} {none} {one};"
    survival += "{{1..3}} {event} {other}; {{1..8}} {none} {other}"
    plan = _columns(exposure="trt", outcome="status", follow_up="time")
    exposed = plan | {"columns.exposed_value": "1"}
    codings = {
        "2 for an event": ((2, 1, 1, 0), exposed | {"columns.event_value": 2}, "15 6 11 3"),
        "arms 1 and 2": ((1, 0, 1, 2), plan, _NOT_FLAGS),
        "two drugs": ((1, 0, "A", "B"), plan, _NOT_FLAGS),
        "a control that sorts last": (
            (1, 0, "A", "Control"),
            plan | {"columns.exposed_value": "A"},
            "15 6 11 3",
        ),
        "a control that sorts first": (
            (1, 0, "Control", "X"),
            plan | {"columns.exposed_value": "X"},
            "11 3 15 6",
        ),
        "an unknown status": ((2, 0, 1, 0), exposed, _NOT_FLAGS),
    }
    for name, (values, settings, look) in codings.items():
        rows = survival.format(**dict(zip(("event", "none", "one", "other"), values, strict=True)))
        yield _trial(name, "gs-ld", [rows], settings, look)
    rows = survival.format(event=1, none=0, one=1, other=0)
    unclear = _columns(exposure="trt", exposed_value="1", follow_up="time")
    yield _trial("cens", "gs-ld", [rows.replace("status", "cens")], unclear, "gs-ld needs columns.outcome. …")
    censored = unclear | _columns(outcome="censored", event_value=False)
    yield _trial("censored", "gs-ld", [rows.replace("status", "censored")], censored, "15 9 11 8")


def counts_and_cases() -> Iterator[Trial]:
    """Counts by period with their history, self-controlled cases with their baseline, and files that are refused."""
    plan = _columns(look="week", events="observed", expected="expected") | {"looks.max_n": 8}
    yield _trial("expected", "poisson", ["week observed expected; 1 3 2.5; 2 4 5"], plan, "None 3 None None")
    files = [
        "band doses events; a 9000 9; b 9000 18",
        "date band doses events; 2021-05-0{1..2} a 100 1; 2021-05-01 b 50 2",
    ]
    plan = _columns(entry="date", events="events", count="doses", confounders=["band"])
    plan |= {"looks.start": datetime.date(2021, 1, 1), "looks.max_n": 250, "counts.size_unit": "people"}
    yield _trial("history first", "poisson", files, plan, "150 3 None None")
    plan = _columns(look="period", cases="risk", controls="control") | {
        "counts.ratio": 1.0,
        "looks.max_n": 24,
    }
    yield _trial("windows", "binomial", ["period control risk; {1..3} 5 3"], plan, "None 3 None 5")
    files = ["period person_years events; {1..2} 100.5 2", "person_years events; 1000 10"]
    plan = _columns(look="period", events="events", person_time="person_years") | {"looks.max_n": 201}
    yield _trial("person-time", "conditional-poisson", files, plan, "None 2 None 10")

    # Three events fall on days 1 to 3, and two on days 22 and 23. The baseline spans these ages only in weeks.
    files = ["vax_age onset_age; 70 7{1..3}; 70 9{2..3}", "age rate; {6..20} 1"]
    plan = _columns(exposure="vax_age", outcome="onset_age") | {"scri.risk": [1, 7], "scri.control": [22, 42]}
    baseline = {"rate": "rate", "age": "age", "by": ["age"], "unit": "week"}
    plan |= {"scri.analysis": "f"} | {f"scri.baseline.{key}": value for key, value in baseline.items()}
    yield _trial("baseline", "scri", files, plan, "None 3 None 2")

    save("bare.csv", table("1 0 2021-03-04 F; 0 1 2021-03-05 M"))
    refused = {
        "init cssp new --from bare.csv": "bare.csv starts with values, and not with the names of its columns. …",
        "init cssp new --from absent.csv": "absent.csv cannot be read: …",
        "init cssp new data1.csv": "Data files and --reading go with --from, …",
        "init cssp draft --from data1.csv": "draft already exists and is not an empty folder. Choose another name.",
    }
    yield from ((line, [message], [refusal(*line.split())]) for line, message in refused.items())
