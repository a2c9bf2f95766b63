"""Voids, amendments and updates, for every method and on the studies that format 1 stored."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from seqval import PlanError, Study, StudyError, monitor
from seqval.errors import DoubtfulData
from seqval.methods import monitoring
from seqval.plan import METHODS
from seqval.report.look import look_document
from seqval.report.pdf import render
from seqval.report.reports import look_reports
from seqval.study import storage
from seqval.validation import printed
from seqval.validation.gaps import judge
from seqval.validation.stored_figures import RecordedFigures
from seqval.validation.stored_journal import on_the_journal
from tests.cohorts import make_study
from tests.lives import contents, edit
from tests.stored_studies import StoredStudy

STORED = Path(__file__).parents[1] / "data" / "format-1"


def stored(method, tmp_path):
    study = Study(shutil.copytree(STORED / method, tmp_path / method))
    return study, sorted(study.path.glob("*.csv"))


def numbers(look):
    """Warnings and some details name the columns."""
    return replace(look, warnings=(), details={})


@pytest.mark.parametrize("method", METHODS)
def test_a_stored_study_is_voided_and_renamed_and_keeps_its_numbers(method, tmp_path):
    study, files = stored(method, tmp_path)
    before = contents(study.path)
    expected = study.look(files, dry_run=True).looks[-1]
    assert study.status().next_look == 2 and not study.check(files).doubts
    assert contents(study.path) == before
    study.look(files)
    study.void("Wrong file")

    names = {name: f"new {name}" for name in study.plan.columns.names()}
    edit(
        study,
        {
            f"columns.{key}": [names[one] for one in value] if isinstance(value, tuple) else names[value]
            for key, value in study.plan.columns
            if value and key != "exposed_value" and (isinstance(value, tuple) or value in names)
        },
    )
    frames = [pd.read_csv(path).rename(columns=names) for path in files]
    with pytest.raises(PlanError, match="seqval amend"):
        study.look(frames)
    study.amend("The warehouse has new names")
    look = study.look(frames).looks[-1]
    assert numbers(look) == numbers(expected) and look.revisions == ()
    assert study.verify().problems == ()
    assert (study.path / ".gitattributes").is_file()


def test_the_release_of_format_1_asks_for_an_upgrade(tmp_path, monkeypatch):
    study, _ = stored("binomial", tmp_path)
    study.void("Wrong file")
    monkeypatch.setattr(storage, "NEWEST", 1)
    with pytest.raises(StudyError, match=r"head\.json has format 2.*Upgrade"):
        study.verify()


def test_interactions_are_renamed_with_their_columns(tmp_path, cohort):
    settings = {"format": 2, "model": {"interactions": [["sex", "age"]]}, "boundary": {"permutations": 199}}
    study = Study(make_study(tmp_path, **settings))
    study.look(cohort)
    expected = monitor(study.plan, cohort, 2).looks[1]
    edit(study, {"columns.confounders": ["gender", "age"], "model.interactions": [["gender", "gender"]]})
    with pytest.raises(PlanError, match=r"model\.interactions cannot be amended"):
        study.amend("Another model")
    edit(study, {"model.interactions": [["gender", "age"]]})
    study.amend("A new name")
    assert numbers(study.look(cohort.rename(columns={"sex": "gender"})).looks[1]) == numbers(expected)


@pytest.mark.parametrize(
    "name",
    [
        "binomial-obf-ratios-late-empty",
        "conditional-poisson-liberal-days-underrun",
        "cssp-table-power-overrun",
        "gs-gee-chronic-shape-marginal",
        "gs-lrt-pocock-corrected",
        "poisson-obf-historical-every",
        "scri-r-one-look",
    ],
)
def test_an_update_of_a_finished_study(name, tmp_path):
    """No fewer events than the last look had; and its own estimate, if the data hold nothing more."""
    archive = StoredStudy.unpack(name, tmp_path)
    study = archive.study
    last = study.records()[-1].result.looks[-1]
    update = study.update(archive.files(last.look, "data"), reporter=look_reports)
    made = update.result
    assert (made.statistic, made.boundary, made.p_value, made.signal) == (None, None, None, False)
    assert made.events_exposed >= last.events_exposed
    counts = ("n_exposed", "events_exposed", "events_comparator", "time_exposed")
    if all(getattr(made, count) == getattr(last, count) for count in counts):
        assert made.estimate == pytest.approx(last.estimate)
    page = printed.read((study.chain.entry_folder(update) / "report.pdf").read_bytes())
    assert [c.label for c in RecordedFigures(update.after).update(update, page) if not judge(c).passed] == []
    assert json.loads(json.dumps(study.status().to_dict(), allow_nan=False))["finished"]


def test_many_voids_with_long_reasons_stay_on_the_first_page(tmp_path):
    study, files = Study.create(tmp_path / "study", "binomial")
    for turn in range(11):
        study.look(files)
        study.void(f"<b>Turn</b> {turn}: " + "a long reason " * 60)
    study.look(files)
    (record,) = study.records()
    page = printed.read(render(look_document(record)))
    compared = (*on_the_journal(record.journal, page, False), *RecordedFigures(record).report(page))
    assert [one.label for one in compared if not judge(one).passed] == []
    assert {one.page for one in page.all(printed.PrintedHighlight)} == {1}


def test_sound_extracts_never_stop_a_look_and_a_wrong_one_does(tmp_path, cohort):
    study = Study(make_study(tmp_path, "cssp", format=2, alpha=0.001))
    for day in (180, 360, 540):
        late = (cohort["day"] > day - 45) & (cohort.index % 2 == 0)  # half of the newest claims have not come
        extract = cohort[cohort["day"] <= day].assign(event=cohort["event"] * ~late)
        study.look(monitoring.load(study.plan, extract))
    for wrong in (extract, cohort.assign(exposed=1 - cohort["exposed"]), cohort.iloc[::2]):
        with pytest.raises(DoubtfulData):
            study.look(wrong)
    assert study.look(cohort).looks[-1].revisions
