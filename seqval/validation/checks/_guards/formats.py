"""Trials of reading files that other programs write. Each is written afresh, by R or by the format's library."""

import gzip
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd

from seqval.validation import bridge
from seqval.validation.checks._guards.cases import FOLDER, load, texts
from seqval.validation.checks._guards.sources import PLAN, people, reads, refuses
from seqval.validation.checks._guards.trials import Trial, read_back, true_values
from seqval.validation.model import NotRun

_SAS_DAY_0 = 16_684  # 5 September 2005, in days from 1 January 1960


def library(name: str) -> Any:
    """A library of the formats extra, without which a check is not run."""
    try:
        return import_module(name)
    except ImportError:
        raise NotRun("Install seqval's formats extra: pip install 'seqval[formats]'.") from None


def text_from_r() -> Iterator[Trial]:
    """Files from write.csv, write.csv2 and write.table."""
    for name in bridge.reference("written_files.R").call("write_text", str(Path.cwd())):
        yield reads(name, str(name))


def files_of_r() -> Iterator[Trial]:
    """Files from saveRDS and save."""
    bridge.reference("written_files.R").call("write_objects", str(Path.cwd()))
    yield from (reads(name, name) for name in ("plain.rds", "ascii.rds", "timed.rds", "one.RData"))
    yield reads("two.RData", "two.RData", sheet="cohort")
    dropped = texts()["dropped"].format("gaps.rds", "3 of 4", "1 in 'entry'; 1 in 'exposure'; 1 in 'band'")
    yield reads("gaps.rds", "gaps.rds", dropped, kept=[4], missing="drop")
    yield refuses("gaps.rds", "gaps.rds, row 1: column 'entry' has a missing value. …")
    yield refuses("one.RData", "one.RData (sites) has no column 'entry'. …", sheet="sites")
    yield refuses(
        "two.RData", "two.RData has more than one data frame that may hold the data: 'spare', 'cohort'. …"
    )
    yield refuses(
        "vector.rds", "vector.rds holds no data frame. Save one with saveRDS(as.data.frame(x), ...)."
    )


def odd_files_of_r() -> Iterator[Trial]:
    """R files with unusual columns, and with other objects beside the data."""
    for name in bridge.reference("odd_objects.R").call("write_odd", str(Path.cwd())):
        yield reads(str(name), str(name))
    true = {name: values[::-1] for name, values in load("methods")["true"].items() if name != "follow_up"}
    yield "4:1", true_values(true), read_back("down.rds", PLAN)
    yield refuses("missing-level.rds", "missing-level.rds, row 2: column 'band' has a missing value. …")
    months = (
        "column 'entry' counts months (class yearmon), not days. Give dates or days: in R, use as.Date() or …"
    )
    yield refuses("months.rds", f"months.rds: {months}")
    yield refuses(
        "stata-months.rds", "stata-months.rds: column 'entry' counts months (format %tm), not days. …"
    )
    yield refuses(
        "matrix.rds", "matrix.rds: column 'bmi' holds lists or other objects. Give one value a cell."
    )
    mars = "has the time zone 'Mars/Olympus', which this computer does not know. In R, turn the column into dates …"
    yield refuses("mars.rds", f"mars.rds: column 'entry' {mars}")
    elsewhere = (
        "elsewhere.rds, column 'entry': the times name no known zone, and look like midnight in another zone than "
        "the one that was assumed. If so, the dates are a day out: …"
    )
    yield reads("midnight elsewhere", "elsewhere.rds", elsewhere)


def periods() -> Iterator[Trial]:
    """Columns that count months, other periods or seconds, and an old pyreadstat."""
    library("pyarrow")
    stat, frame = library("pyreadstat"), people().assign(entry=load("methods")["true"]["entry"])
    units = {"%tw": "weeks", "%-tmCCYY": "months", "%tq": "quarters", "%th": "half-years", "%ty": "years"}
    for form, unit in units.items():
        stat.write_dta(frame, "a.dta", variable_format={"entry": form})
        remedy = "Give dates or days: in Stata, `generate day = dof…(...)` and `format day %td` give each period's …"
        yield refuses("a.dta", f"a.dta: column 'entry' counts {unit} (format {form}), not days. {remedy}")
    stat.write_dta(
        frame.assign(month=732, band=244), "a.dta", variable_format={"month": "%tm", "band": "%tq"}
    )
    yield "periods unused, and as levels", true_values({"band": ["244"] * 4}), read_back("a.dta", PLAN)
    stat.write_xport(frame, "a.xpt", variable_format={"follow_up": "TIME8."})
    seconds = "counts seconds (format TIME8…), not days. Give dates or days: in SAS, divide by 86400. If it is meant …"
    yield refuses("a.xpt", f"a.xpt: column 'follow_up' {seconds}")
    stat.write_xport(
        frame.assign(entry=frame["entry"] + _SAS_DAY_0), "a.xpt", variable_format={"entry": "YYQ6."}
    )
    yield reads("SAS's quarters, which are days beneath", "a.xpt")
    frame.assign(entry=people()["entry"].dt.to_period("M")).to_parquet("a.parquet")
    yield refuses("a.parquet", "a.parquet: column 'entry' counts periods, not days. …")
    with patch.object(stat, "__version__", "1.3.5"):
        old = refuses(
            "a.xpt", "a.xpt needs pyreadstat 1.3.6 or later, and 1.3.5 is installed. Older releases return …"
        )
    with patch.object(stat, "__version__", "1.3.6"):
        new = reads("the oldest pyreadstat allowed", "a.xpt")
    yield from (old, new)


def typed_files() -> Iterator[Trial]:
    """Parquet, SAS transport and Stata files."""
    library("pyarrow")
    stat, frame = library("pyreadstat"), people()
    frame.to_parquet("a.parquet")
    yield reads("Parquet", "a.parquet")
    frame.assign(bmi=[1, None, 1, 1]).to_parquet("a.parquet")
    yield refuses("a.parquet", "a.parquet, row 2: column 'bmi' has a missing value. …")
    frame.assign(band=[[1]] * 4).to_parquet("a.parquet")
    yield refuses(
        "a.parquet", "a.parquet: column 'band' holds lists or other objects. Give one value a cell."
    )

    # SAS and Stata store days, seconds or milliseconds from 1960. The times here are the last of their day.
    days = pd.Series(load("methods")["true"]["entry"], dtype=float) + _SAS_DAY_0
    for form, entry in (("DATE9.", days), ("DATETIME20.", (days + 1) * 86_400 - 1)):
        stat.write_xport(frame.assign(entry=entry), "a.xpt", variable_format={"entry": form})
        yield reads(f"SAS transport, {form}", "a.xpt")
    raw = Path("a.xpt").read_bytes()
    Path("a.gz").write_bytes(gzip.compress(raw))
    yield reads("SAS transport, compressed", "a.gz")
    Path("a.xpt").write_bytes(raw[:-1])
    yield refuses("a.xpt", "a.xpt is cut short: it ends inside an 80-byte record. Get a new copy.")
    stat.write_dta(frame, "a.dta")
    sas = gzip.decompress((FOLDER / "people.sas7bdat.gz").read_bytes())
    for name, kind, start in (
        ("cut.xpt", "a SAS transport file", raw[:160]),
        ("cut.dta", "a Stata file", Path("a.dta").read_bytes()[:160]),
        ("cut.sas7bdat", "a SAS data set", sas[:400]),
    ):
        Path(name).write_bytes(start)
        remedy = "If it is damaged, cut short or protected by a password, get a new copy, or save it as CSV."
        yield refuses(name, f"{name} cannot be read as {kind} (…). {remedy}")
    Path("a.xpt").write_bytes(raw + raw[240:])
    yield refuses("a.xpt", "a.xpt holds 2 data sets. Export the one with the data on its own.")
    Path("a.xpt").write_bytes(raw.replace(b"None", b"N\xf6ne"))
    guess = texts()["code-page-assumed"].format("cp1252", "'Nöne'").replace("data.csv", "a.xpt")
    yield (
        "SAS transport, code page",
        [guess, *true_values({"band": ["04", "15", "Nöne", "04"]})],
        read_back("a.xpt", PLAN),
    )

    labels = {
        "band": {1: "04", 2: "15", 3: "None"},
        "exposure": {0: "Old", 1: "New"},
        "outcome": {0: "No", 1: "Yes"},
        "follow_up": {1: "First"},
    }
    counted = "a.dta, column 'exposure': the value label 'New' counts as yes."
    for form, entry in (("%td", days), ("%tc", (days + 1) * 86_400_000 - 1)):
        coded = frame.assign(entry=entry, band=[1, 2, 3, 1])
        stat.write_dta(coded, "a.dta", variable_format={"entry": form}, variable_value_labels=labels)
        yield reads(f"Stata, {form}", "a.dta", counted)
    for value, notes in (("New", []), (1, [counted])):
        found = read_back("a.dta", PLAN | {"columns.exposed_value": value})
        yield f"Stata, exposed_value {value}", [*notes, *true_values({})], found
    yield refuses("a.dta", "a.dta, row 2: column 'band' has a missing value ('15'). …", missing_markers=["2"])
    others = [
        ([0] * 4, {0: "Old"}, [0] * 4),
        ([0] * 4, {0: "No"}, [0] * 4),
        ([1, 0, 1, 0], {0: "Yes", 1: "No"}, [0, 1, 0, 1]),
    ]
    for codes, names, true in others:
        stat.write_dta(
            frame.assign(entry=days - _SAS_DAY_0, exposure=codes),
            "a.dta",
            variable_value_labels={"exposure": names},
        )
        yield f"Stata, labels {names}", true_values({"exposure": true}), read_back("a.dta", PLAN)
    stat.write_dta(frame.assign(entry=1, exposure=2), "a.dta", variable_value_labels={"exposure": {2: "Old"}})
    yield refuses(
        "a.dta", "a.dta, rows 1, 2, 3, 4: column 'exposure' is not 0/1, TRUE/FALSE or Y/N ('Old'). …"
    )

    roles = {
        "entry": "day",
        "exposure": "arm",
        "exposed_value": "B",
        "outcome": "event",
        "confounders": ["site"],
    }
    plan = (
        PLAN
        | {f"columns.{role}": name for role, name in roles.items()}
        | {"columns.follow_up": "gap", "data.missing": "drop"}
    )
    three = {
        "entry": [1, 118],
        "band": ["04", "Zürich"],
        "bmi": [20.5, 31.25],
        "exposure": [1, 1],
        "outcome": [0, 0],
        "follow_up": [1, 3],
    }
    dropped = texts()["dropped"].format("people.sas7bdat.gz", "1 of 3", "1 in 'gap'")
    yield "SAS data set", [dropped, *true_values(three)], read_back(FOLDER / "people.sas7bdat.gz", plan)
