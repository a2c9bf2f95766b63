"""Slips that once gave a wrong result in silence. The right results are those recorded with tests/data/misread."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import overlaps
from seqval import DataError, Plan, Study, monitor
from seqval.content import Grid
from seqval.report.look import look_document
from seqval.report.packet import packet_document
from seqval.report.releasable import releasable_document
from seqval.study import centre, partner
from seqval.validation.checks._guards.commands import command
from tests.stored_studies import content_of

FOLDER = Path(__file__).parents[1] / "data" / "misread"
COHORT_METHODS = ["gs-gee", "gs-iptw", "gs-ld", "cssp", "gs-lrt"]


def plan_of(name, **changes):
    settings = Plan.load(FOLDER / name / "plan.toml").to_dict()
    for key, value in changes.items():
        settings[key] = settings[key] | value if isinstance(value, dict) else value
    if settings["method"] in ("gs-gee", "gs-iptw"):
        settings["boundary"]["permutations"] = 499
    return Plan.from_dict(settings)


def frame_of(name, file):
    return pd.read_csv(FOLDER / name / file)


@pytest.mark.parametrize(
    ("name", "files", "words"),
    [
        ("third-label-across-files", "site1.csv site2_comparators.csv site2_exposed.csv", "third label"),
        ("same-data-twice", "base.csv base.csv.gz", "base.csv and base.csv.gz hold the same data"),
        ("entry-9999", "data.csv", "stand-in for an unknown or open date ('9999-12-31')"),
        ("follow-up-in-years", "years.csv", "does not look like days"),
    ],
)
def test_the_command_refuses_and_records_nothing(name, files, words, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER / name, tmp_path / name))
    reply = command("look", ".", *files.split())
    assert (reply.code, Study(".").records()) == (2, [])
    assert words in reply.err


def test_the_mended_label_gives_the_right_estimate():
    name = "third-label-across-files"
    frames = [pd.read_csv(path).replace("Vax-A", "VaxA") for path in sorted((FOLDER / name).glob("*.csv"))]
    (look,) = monitor(plan_of(name), frames).looks
    assert (round(look.estimate, 5), look.signal) == (1.36228, False)


@pytest.mark.parametrize("method", COHORT_METHODS)
def test_overlapping_extracts_are_refused_or_merged_by_id(method):
    frame = frame_of("same-data-twice", "base.csv")
    extracts = [frame[frame["day"] <= 200], frame[frame["day"] >= 150].sample(frac=1, random_state=1)]
    with pytest.raises(DataError, match="data frame 1 and data frame 2 hold the same data"):
        monitor(plan_of("same-data-twice", method=method), extracts)
    by_id = plan_of("same-data-twice", method=method, columns={"id": "id", "repeats": "first"})
    assert monitor(by_id, extracts).looks == monitor(by_id, frame).looks


def test_an_extract_with_longer_follow_up_is_still_the_same_people():
    frame = frame_of("follow-up-in-years", "days.csv")
    seen = 400 - frame["day"] + 1
    earlier = frame.assign(fu=np.minimum(frame["fu"], seen), event=frame["event"] * (frame["fu"] <= seen))
    with pytest.raises(DataError, match="hold the same data"):
        monitor(plan_of("follow-up-in-years"), [earlier[seen > 0], frame[::-1]])


def test_follow_up_in_a_stated_unit_gives_the_results_of_days():
    name = "follow-up-in-years"
    (days,) = monitor(plan_of(name), frame_of(name, "days.csv"), 1).looks
    assert (days.events_exposed, days.events_comparator, round(days.estimate, 3)) == (15, 12, 1.404)
    (years,) = monitor(
        plan_of(name, columns={"follow_up_unit": "year"}), frame_of(name, "years.csv"), 1
    ).looks
    assert (years.estimate, years.time_exposed) == (days.estimate, days.time_exposed)


@pytest.mark.parametrize(("length", "decimals"), [(365.25, 1), (365, 6), (30.4375, 2), (30, 3), (7, 2)])
def test_follow_up_in_other_units_is_refused(length, decimals):
    frame = frame_of("follow-up-in-years", "days.csv")
    with pytest.raises(DataError, match="does not look like days"):
        monitor(
            plan_of("follow-up-in-years"),
            frame.assign(fu=(frame["fu"] / length).round(decimals).clip(0.1**decimals)),
        )


def test_fractions_of_days_pass():
    frame = frame_of("follow-up-in-years", "days.csv")
    frame["fu"] += np.random.default_rng(1).random(len(frame)).round(3)
    (look,) = monitor(plan_of("follow-up-in-years", method="gs-ld"), frame, 1).looks
    assert not any("unit" in warning for warning in look.warnings)


@pytest.mark.parametrize("method", COHORT_METHODS)
def test_an_age_of_999_is_named(method):
    grouped = {"continuous": [], "confounders": ["age"], "cut": {"age": [50]}}
    plan = plan_of("age-999", method=method, columns=grouped if method in ("cssp", "gs-lrt") else {})
    (look,) = monitor(plan, frame_of("age-999", "data.csv")).looks
    assert any("age has '999'" in warning for warning in look.warnings)


def test_without_those_ages_there_is_no_signal():
    plan = plan_of("age-999", data={"missing": "drop", "missing_markers": ["999"]})
    (look,) = monitor(plan, frame_of("age-999", "data.csv")).looks
    assert (round(look.estimate, 2), look.signal) == (1.13, False)


def test_running_totals_are_noticed_and_can_be_read():
    name = "running-totals"
    totals, new = (frame_of(name, file) for file in ("cumulative.csv", "new.csv"))
    assert "running totals" in monitor(plan_of(name), totals[:3]).looks[-1].warnings[0]
    right = monitor(plan_of(name), new).looks
    assert (right[-1].events_exposed, right[-1].estimate, right[-1].signal) == (25, 1.25, False)
    assert monitor(plan_of(name, counts={"totals": True}), totals).looks == right


def study_with(plan, folder):
    folder.mkdir()
    (folder / "plan.toml").write_text(plan)
    return Study(folder)


def test_late_entrants_are_counted_in_the_report(tmp_path):
    study = study_with((FOLDER / "entry-9999" / "plan.toml").read_text(), tmp_path / "study")
    study.look(frame_of("entry-9999", "data.csv").replace("9999-12-31", "2023-01-01"))
    (section,) = [one for one in look_document(study.records()[0]).sections if "Rows read" in one.title]
    (table,) = [block for block in section.blocks if isinstance(block, Grid)]
    assert dict(row.cells for row in table.rows) == {
        "Read": "2000",
        "Left out": "10",
        "Too late for the last planned look": "10",
        "Not yet due": "0",
        "People analysed": "1990",
    }


@pytest.mark.parametrize("method", COHORT_METHODS[:4])
@pytest.mark.parametrize("format", [1, 2])
def test_packets_of_a_one_time_analysis_equal_the_pooled_data(method, format, tmp_path):
    plan = f"""
    format = {format}
    method = "{method}"
    sharing.mask = 10
    {"boundary.permutations = 199" if method in ("gs-gee", "gs-iptw") else ""}
    [columns]
    exposure = "exposed"
    outcome = "event"
    event_value = 1
    site = "site"
    confounders = ["age"]
    cut.age = [40, 65]
    keep.sex = ["F"]
    """
    frame = frame_of("same-data-twice", "base.csv").assign(site=lambda f: np.where(f["id"] % 3, "A", "B"))
    study, paths = study_with(plan, tmp_path / "study"), []
    request = centre.issue(study, sites=["A", "B"])
    for site, own in frame.groupby("site"):
        packet = partner.answer(request, own)
        paths.append(tmp_path / f"{site}.json")
        paths[-1].write_bytes(packet.to_bytes())
        assert "The only one" in content_of(packet_document(packet, "", b""))
    (look,), (pooled,) = centre.look(study, paths).looks, monitor(study.plan, frame).looks
    assert (look.day, look.estimate) == (None, pytest.approx(pooled.estimate))
    (record,) = study.records()
    women = int((frame["sex"] == "F").sum())
    rows = record.inputs.tables["rows"].groupby("fate")["rows"].sum().to_dict()
    assert rows == {"read": 2000, "keep": 2000 - women, "held": women}
    assert str(2000 - women) in content_of(look_document(record))
    assert str(2000 - women) not in json.dumps(content_of(releasable_document(record)))
    assert study.verify().passed


def test_a_site_names_a_code_but_nobodys_own_value(tmp_path):
    plan = """
    format = 2
    method = "gs-iptw"
    boundary.permutations = 199
    columns = { exposure = "exposed", outcome = "event", site = "site", continuous = ["age"] }
    """
    frame = frame_of("age-999", "data.csv")
    frame.loc[100, "age"] = 512
    request = centre.issue(study_with(plan, tmp_path / "study"), sites=["A"])
    (note,) = partner.answer(request, frame, site="A").inputs.notes
    assert note.endswith("Here age has '999'.")


def test_different_people_are_never_refused_and_copies_of_many_always_are():
    found = dict(overlaps.verdicts(8))
    honest = [
        name for name in found if name.startswith(tuple(overlaps.WAYS)[:3]) or "another like it" in name
    ]
    assert [name for name in honest if found[name]["refused"]] == []
    assert found["a shuffled copy, 2000 people"] == found["an earlier extract, 2000 people"] == {"refused": 8}
