"""The 2013 report's counts (fixtures/mmrv/published.json), read back from the text of the PDFs."""

import io
import json
import re

import pandas as pd
import pytest
from pypdf import PdfReader

from seqval.report.look import look_document
from seqval.report.pdf import render
from seqval.resources import FIXTURES
from seqval.study.ledger import Study

MMRV = FIXTURES / "mmrv"
PUBLISHED = json.loads((MMRV / "published.json").read_text())
ARMS = {"both": "both arms", "MMRV": "MMRV"}
# Table 11 prints 11 events as 0.133%, which its other tables contradict (fixtures/mmrv/README.md).
MISPRINT = (11, 3, "site", "15")


@pytest.fixture(scope="module", params=["gs-iptw", "gs-gee"])
def reports(request, tmp_path_factory):
    """The method, and the text of its reports at look 1 and at the look where the paper signalled."""
    method, folder = request.param, tmp_path_factory.mktemp("mmrv")
    # The counts do not depend on the boundary: make it quick to find, and too high to stop the study early.
    plan = (MMRV / f"plan-{method}.toml").read_text()
    plan = plan.replace("permutations = 10000", "permutations = 1000").replace(
        "alpha = 0.05", "alpha = 0.001"
    )
    (folder / "plan.toml").write_text(plan)
    frame = pd.read_csv(MMRV / "data.csv")
    if method == "gs-iptw":
        frame = frame[frame["site"] != 2]  # as the paper's GS IPTW tables do
    study, last = Study(folder), PUBLISHED[method]["signal_look"]
    study.look(frame, through=last)
    records = study.records()
    return method, {look: lines_of(render(look_document(records[look - 1]))) for look in (1, last)}


def lines_of(pdf):
    pages = PdfReader(io.BytesIO(pdf)).pages
    return [" ".join(line.split()) for page in pages for line in page.extract_text().splitlines()]


def table(lines, title):
    """The lines of every part and page of a table."""
    inside, found = False, []
    for line in lines:
        if re.match(r"(Table|Figure) \d+\. ", line):
            inside = title in line
        elif inside:
            found.append(line)
    assert found, title
    return found


def cells(lines, title, level):
    """The (count, percentage) pairs on a level's row."""
    label = "Total" if level == "all" else level
    rows = [line for line in table(lines, title) if re.fullmatch(rf"{label}( \d+ \([\d.–]+\))+", line)]
    return [(int(n), share) for row in rows for n, share in re.findall(r"(\d+) \(([\d.–]+)\)", row)]


def test_counts_by_look_arm_site_age_and_sex(reports):
    method, texts = reports
    checked = 0
    for entry in (entry for entry in PUBLISHED["counts"] if entry["method"] == method):
        look, arm = entry["look"], entry["arm"]
        for reported, lines in texts.items():
            if reported < look:
                continue
            # The paper prints zeros for site 2 before it joins; our reports give it a row once it has.
            absent = {"2"} if reported == 1 else set()
            for level, events in entry.get("events", {}).items():
                if level in absent:
                    assert events == 0
                    continue
                shown, share = cells(lines, f"Events by look and stratum: {ARMS[arm]}", level)[look - 1]
                assert shown == events, (entry, level)
                percent = entry["percent"][level]
                if percent is not None and (entry["table"], look, entry["variable"], level) != MISPRINT:
                    assert share == f"{percent:.3f}", (entry, level)
                checked += 1
            for level, people in entry.get("n", {}).items():
                if look == 1 and level == "2":
                    assert people == 0
                    continue
                if arm in ARMS:
                    row = cells(lines, f"People by look and stratum: {ARMS[arm]}", level)
                    assert row[look - 1][0] == people, (entry, level)
                row = cells(texts[look], "Demographics by arm", level)
                assert row[["both", "MMR+V", "MMRV"].index(arm)][0] == people, (entry, level)
                checked += 1
    assert checked > 250


def arms(row):
    """A pattern for the two arms' people and events, each followed by an adjusted risk."""
    return " ".join(
        rf"{row[f'n_{arm}']} {row[f'events_{arm}']} \({100 * row[f'events_{arm}'] / row[f'n_{arm}']:.3f}\) \S+"
        for arm in ("comparator", "exposed")
    )


def test_primary_table(reports):
    method, texts = reports
    lines = table(texts[max(texts)], "Primary results")
    for row in PUBLISHED[method]["looks"]:
        assert any(re.match(rf"{row['look']} {row['day']} {arms(row)}", line) for line in lines), row


def test_site_table(reports):
    method, texts = reports
    rows = [row for row in PUBLISHED[method]["sites"] if row["n_exposed"]]
    assert len(rows) >= 3
    for row in rows:
        lines = table(texts[row["look"]], "Results by site")
        assert any(re.match(rf"{row['site']} {arms(row)}", line) for line in lines), row


def test_percentages_of_table_1(reports):
    _, texts = reports
    lines = table(texts[1], "Demographics by arm")
    assert "Total 15448 (100.0) 12652 (81.9) 2796 (18.1)" in lines
    assert "11m-12m 8276 (53.6) 7156 (56.6) 1120 (40.1)" in lines
    assert "15 6402 (41.4) 3686 (29.1) 2716 (97.1)" in lines


def test_parameters_and_uptake(reports):
    _, texts = reports
    lines = texts[max(texts)]
    assert {
        "Exposure of interest MMRV",
        "Comparator MMR+V",
        "Outcome febrile seizure",
        "Confounders age and sex",
        "Look days " + ", ".join(map(str, PUBLISHED["look_days"])),
        "Maximum size 118328 people",
    } <= set(table(lines, "Parameters of the analysis"))
    marks = " ".join(f"L{look}" for look in range(1, max(texts) + 1))
    assert marks in " ".join(table(lines, "Uptake over time, by arm"))
    assert {"Site 4", "Site 15", "Site 16"} <= set(table(lines, "Uptake over time at each site"))
