"""What a report and a packet must say of the rows of their files, by the rules of docs/data-checks.md."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import pandas as pd

from seqval.content import Block, Column, Facts, Grid, Row, Section
from seqval.validation import bridge
from seqval.validation.end_to_end.formats import fixed, typed
from seqval.validation.end_to_end.model import RawStudy
from seqval.validation.end_to_end.standing import Standing

_FILES = ("raw_files.R", "count_files.R", "scri.R", "scri_study.R", "row_accounts.R")

#: Why a self-controlled case is left out.
CASES_LEFT_OUT = {
    "unobserved": "Follow-up ended before the exposure",
    "outside": "The event is in neither window",
    "after-end": "The event comes after the end of follow-up",
    "incomplete": "The case was not observed on every day of both windows",
    "one-window": "The case was observed in only one window",
}
_LEFT_OUT = {
    "keep": "Not among the rows that the plan keeps",
    "arm": "In another arm",
    "missing": "With a missing value",
    "repeat": "A later row of the same person",
    "empty": "With a count of 0",
    "no-comparators": "With no comparators",
    **CASES_LEFT_OUT,
    "after-last": "Too late for the last planned look",
}


def account(study: RawStudy, files: Sequence[Path], through: float) -> pd.DataFrame:
    """R's rows and people by fate, at the look that holds the look, period or day `through`."""
    found = bridge.reference(*_FILES).call(
        "row_account", list(map(str, files)), study.settings, float(through)
    )
    return found.astype({"rows": int, "people": int}).reset_index(drop=True)


def packet_tables(study: RawStudy, look: int, site: str) -> dict[str, pd.DataFrame]:
    """The tables on its file with which a site's packet must end."""
    file = study.extracts[look - 1][list(study.sites).index(site)]
    tables = {"rows": account(study, [file], look)}
    if study.setting("columns.exposed_value") and not study.setting("columns.comparator_value"):
        label = bridge.reference(*_FILES).call("comparator_label", str(file), study.settings)
        tables["comparator"] = pd.DataFrame({"label": [label]})
    return {name: table.assign(site=site)[["site", *table]] for name, table in tables.items()}


def section(at: Standing) -> Section:
    """The section of the look's report."""
    blocks: list[Block] = [_table(at)]
    if rules := list(_rules(at.study)):
        blocks.append(Facts(rules, "The plan's rules for reading the rows"))
    return Section("Rows read and analysed", blocks)


def _through(at: Standing) -> float:
    if at.study.setting("method") == "scri" and not at.study.setting("columns.look"):
        return at.now["day"] or math.inf
    return at.now["look"] if at.expected[-1].period is None else at.expected[-1].period


def _table(at: Standing) -> Grid:
    study, setting = at.study, at.study.setting
    files = study.extracts[-1 if study.route == "through" else at.now["look"] - 1]
    found = account(study, files, _through(at)).set_index("fate")
    unit = "Cases" if setting("method") == "scri" else "People" if setting("columns.exposure") else ""
    dash = ["–"] if unit and setting("columns.count") else []

    def figures(*fates: str) -> list[str]:
        sums = found.reindex(fates, fill_value=0).sum()
        return [fixed(sums["rows"]), *(fixed(sums["people"]) for _ in dash)]

    rows = [Row(["Read", *figures("read")], "strong"), Row(["Left out", *figures(*_LEFT_OUT)])]
    rows += [Row([why, *figures(fate)], "indent") for fate, why in _LEFT_OUT.items() if fate in found.index]
    if "reference" in found.index:
        rows.append(Row(["Historical or baseline data", figures("reference")[0], *dash]))
    rows.append(Row(["Not yet due", *figures("not-due")]))
    held = found["people"].get("held", 0)
    analysed = at.now["n_exposed"] + at.now["n_comparator"] if unit == "People" else held
    if analysed == held:
        rows.append(Row([f"{unit} analysed" if unit else "Analysed", *figures("held")], "strong"))
    else:
        why = "Without a match" if setting("method") == "gs-lrt" else "Set aside by the method"
        rows.append(Row(["In this look", *figures("held")]))
        rows.append(Row([why, *dash, fixed(held - analysed)], "indent"))
        rows.append(Row(["People analysed", *dash, fixed(analysed)], "strong"))
    note = "A row counts under the first reason that applies."
    note += " The figures are the sums of those in the sites' packets." if study.route == "packets" else ""
    return Grid(
        [Column(""), Column("Rows"), *(Column(unit) for _ in dash)], rows, "What became of each row", [note]
    )


def _rules(study: RawStudy) -> Iterator[tuple[str, str]]:
    named = study.settings.get("columns", {})
    for column, values in named.get("keep", {}).items():
        yield "Rows kept", f"{column} is {' or '.join(filter(None, [', '.join(values[:-1]), values[-1]]))}"
    if "comparator_value" in named:
        yield "Arms kept", f"{named['exposure']} is {named['exposed_value']} or {named['comparator_value']}"
    if "event_value" in named:
        yield "An event", f"{named['outcome']} is {named['event_value']}"
    for column, cuts in named.get("cut", {}).items():
        middle = "".join(f">={typed(low)} to <{typed(high)}; " for low, high in pairwise(cuts))
        yield f"Groups of {column}", f"<{typed(cuts[0])}; {middle}>={typed(cuts[-1])}"
    if named.get("repeats") == "first":
        yield f"People with the same {named['id']}", "Only the first entry is kept"
    for key, label in (("columns.follow_up_unit", "follow-up"), ("scri.unit", "the cases' ages")):
        if unit := study.setting(key):
            yield f"Unit of {label}", f"{unit.title()}s"
    if study.setting("counts.totals"):
        yield "Counts", "Running totals, of which each period's increase is analysed"
