import json
import shutil

import pytest

from seqval import PlanError, Study, StudyError, monitor
from seqval.study import storage
from seqval.study.record import Record
from tests.cohorts import make_study


def stub_report(record):
    return {"report.pdf": record.id.encode()}


@pytest.fixture
def study(tmp_path, cohort):
    made = Study(make_study(tmp_path / "study", alpha=0.01))
    made.look(cohort, through=2, reporter=stub_report)
    return made


@pytest.mark.parametrize(
    ("method", "columns"),
    [("gs-gee", {}), ("gs-gee", {"follow_up": "follow_up"}), ("gs-iptw", {"continuous": ["follow_up"]})],
)
def test_look_by_look_through_and_monitor_agree_whatever_the_row_order(tmp_path, cohort, method, columns):
    one, other = (Study(make_study(tmp_path / name, method, columns=columns, alpha=0.01)) for name in "ab")
    for day in (180, 360, 540):
        stepwise = one.look(cohort[cohort["day"] <= day].sample(frac=1, random_state=day))
    assert stepwise == other.look(cohort, through=3) == monitor(one.plan, cohort, through=3)
    for ours, theirs in zip(one.records(), other.records(), strict=True):
        # Only the account of the rows tells that the whole cohort has people who are not yet due.
        tables = theirs.inputs.tables
        assert [name for name in tables if not tables[name].equals(ours.inputs.tables[name])] == ["rows"]
    assert one.verify().passed


def test_categorical_inputs_hold_no_row_for_a_person(study):
    tables = study.records()[-1].inputs.tables
    assert len(tables["cells"]) <= 2 * 3 * 2 * 3 * 2 * 2  # looks, sites, sexes, ages, arms, outcomes
    assert "entry" not in tables["cells"]


def test_revised_data_are_used_and_listed_and_old_boundaries_stay(study, cohort):
    before = study.records()[-1].result.looks
    row = cohort.index[
        (cohort["day"] <= 180) & (cohort["site"] == "B") & (cohort["exposed"] == 1) & (cohort["event"] == 0)
    ][0]
    had = int(cohort.query("day <= 180 and site == 'B' and exposed == 1")["event"].sum())
    revised = cohort.assign(event=cohort["event"].where(cohort.index != row, 1))
    *kept, look = study.look(revised).looks
    assert tuple(kept) == before
    assert look.revisions[0] == f"New at look 1, site B, Exposed, events: was {had}, now {had + 1}"
    assert len(look.revisions) == 3  # and the person's sex and age
    assert look.statistic == monitor(study.plan, revised, through=3).looks[-1].statistic
    assert before[-1].alpha_spent <= look.alpha_spent <= 0.01
    assert study.verify().passed


def test_statistical_settings_are_frozen_and_wording_is_not(study, cohort):
    make_study(study.path, alpha=0.02, seed=9)
    with pytest.raises(PlanError, match=r"alpha: was 0.01, now 0.02\n  seed: was 1, now 9"):
        study.look(cohort)
    assert not study.verify().passed
    make_study(study.path, alpha=0.01, title="A better title")
    assert study.look(cohort).title == "A better title"
    assert study.verify().passed


def test_a_recorded_look_is_not_run_again(study, cohort):
    with pytest.raises(StudyError, match="never overwritten"):
        study.look(cohort, through=2)


@pytest.mark.parametrize(("alpha", "words"), [(0.2, "signalled at look"), (0.004, "planned end")])
def test_no_look_after_the_end(tmp_path, cohort, alpha, words):
    study = Study(make_study(tmp_path, alpha=alpha))
    study.look(cohort, through=9)
    with pytest.raises(StudyError, match=words):
        study.look(cohort)


@pytest.mark.parametrize("look", ["01", "02"])
@pytest.mark.parametrize("name", ["plan.json", "inputs.json", "result.json", "record.json", "report.pdf"])
@pytest.mark.parametrize("harm", ["edit", "remove"])
def test_any_change_to_a_recorded_file_is_found(study, cohort, look, name, harm):
    path = study.path / "looks" / look / name
    if harm == "edit":
        path.write_bytes(path.read_bytes()[:20] + path.read_bytes()[20:].replace(b"2", b"3", 1) + b" ")
    else:
        path.unlink()
    assert any(str(path) in problem for problem in study.verify().problems)
    if name == "report.pdf":
        assert len(study.look(cohort, reporter=stub_report).looks) == 3 and study.verify().passed
    else:
        with pytest.raises(StudyError, match="damaged study"):
            study.look(cohort)


@pytest.mark.parametrize("look", ["01", "02"])
def test_a_removed_look_is_found(study, look):
    shutil.rmtree(study.path / "looks" / look)
    assert f"look {int(look)} was recorded" in study.verify().problems[0]


def test_a_look_from_another_study_is_found(study, cohort, tmp_path):
    other = Study(make_study(tmp_path / "other", alpha=0.01))
    other.look(cohort.iloc[1:])
    shutil.rmtree(study.path / "looks" / "01")
    shutil.copytree(other.path / "looks" / "01", study.path / "looks" / "01")
    assert "replaced" in study.verify().problems[0]


def test_a_false_result_with_true_hashes_does_not_recompute(study):
    first, second = study.records()
    result = json.loads(second.files["result.json"])
    result["looks"][1]["boundary"] += 0.01
    files = dict(second.files) | {"result.json": storage.encode(result)}
    forged = Record(
        files, dict(second.facts) | {"sha256": {name: storage.sha256(raw) for name, raw in files.items()}}
    )
    seal = study.chain.seals()[0]
    shutil.rmtree(study.chain.folder(2))
    study.chain.append(forged, {}, seal)
    (problem,) = study.verify().problems
    assert problem.startswith("Look 2 does not recompute: boundary") and study.records()[0].id == first.id


def test_a_newer_format_asks_for_an_upgrade(study):
    path = study.path / "looks" / "02" / "record.json"
    path.write_text(path.read_text().replace('"format": 1', '"format": 3'))
    with pytest.raises(StudyError, match="Upgrade seqval"):
        study.verify()
