"""The ledger under format 2, where a look stores only what it adds; and what `look` says while it works."""

import json
import logging
import shutil

import numpy as np
import pandas as pd
import pytest

from seqval import Result, Study, StudyError, monitor
from seqval.cli import progress
from seqval.data.margins import margins
from seqval.methods import monitoring, registry
from seqval.study import centre, partner, storage, verification
from seqval.study import record as record_module
from tests.cohorts import cells_for, make_study, plan_for

CHRONIC = {"follow_up": "follow_up"}


def new_study(folder, method="gs-gee", **changes):
    return Study(make_study(folder, method, **{"format": 2, "alpha": 0.01} | changes))


@pytest.fixture
def study(tmp_path, cohort):
    made = new_study(tmp_path / "study", columns=CHRONIC)
    made.look(cohort, through=3)
    return made


@pytest.mark.parametrize("columns", [{}, CHRONIC, {"continuous": ["follow_up"]}])
def test_the_records_hold_the_inputs_whatever_the_order_of_rows_and_steps(tmp_path, cohort, columns):
    cohort = cohort.assign(follow_up=cohort["follow_up"] + 0.1)
    one, other = (new_study(tmp_path / name, columns=columns) for name in "ab")
    for day in (180, 360, 540):
        stepwise = one.look(cohort[cohort["day"] <= day].sample(frac=1, random_state=day))
    assert stepwise == other.look(cohort, through=3) == monitor(one.plan, cohort, through=3)
    shuffled = new_study(tmp_path / "c", columns=columns)
    shuffled.look(cohort.sample(frac=1, random_state=1), through=3)
    assert [record.files for record in shuffled.records()] == [record.files for record in other.records()]
    method = registry.get("gs-gee")
    data = method.prepare(one.plan, monitoring.load(one.plan, cohort))
    for record, whole in zip(one.records(), other.records(), strict=True):
        made = storage.inputs_to_dict(method.inputs(one.plan, data, record.result.looks[:-1]))
        assert storage.inputs_to_dict(whole.inputs) == made
        # Only the account of the rows tells that the whole cohort has people who are not yet due.
        own = storage.inputs_to_dict(record.inputs)["tables"]
        assert [name for name, table in made["tables"].items() if table != own[name]] == ["rows"]
        assert not record.result.looks[-1].revisions
    assert one.verify().passed


def test_revised_data_leave_earlier_inputs_as_they_were(study, cohort):
    before = storage.inputs_to_dict(study.records()[-1].inputs)
    revised = cohort.iloc[7:].assign(sex=lambda frame: frame["sex"].where(frame["day"] > 20, "X"))
    assert study.look(revised).looks[-1].revisions
    *_, third, fourth = study.records()
    assert storage.inputs_to_dict(third.inputs) == before
    assert fourth.inputs.tables["cells"]["n"].sum() == len(revised)
    assert study.verify().passed


@pytest.mark.parametrize("settings", [{"sharing": {"rows": True}}, {"model": {"propensity": "by-site"}}])
def test_packets_give_what_pooled_data_give(tmp_path, cohort, settings):
    study = new_study(tmp_path / "study", columns=CHRONIC, **settings)
    for _ in range(3):
        request = centre.issue(study, sites=list(cohort["site"].unique()))
        for site, people in cohort.groupby("site"):
            (tmp_path / f"{site}.json").write_bytes(partner.answer(request, people).to_bytes())
        result = centre.look(study, sorted(tmp_path.glob("*.json")))
    pooled = monitor(study.plan, cohort, through=3)
    pd.testing.assert_frame_equal(result.to_frame(), pooled.to_frame())
    assert study.verify().passed


def test_a_person_is_stored_at_most_twice_and_a_result_once(tmp_path, cohort):
    study = new_study(tmp_path, "cssp", columns=CHRONIC, looks={"days": list(range(60, 721, 60))})
    result = study.look(cohort.assign(event=0), through=12)
    indices = [json.loads(record.files["inputs.json"])["tables"] for record in study.records()]
    assert sum(index["cells"]["columns"]["n"]["count"] for index in indices) <= 2 * len(cohort)
    assert not any("margins" in index for index in indices)
    own = [json.loads(record.files["result.json"]) for record in study.records()]
    assert [(one["format"], one["looks"]) for one in own] == [(2, [look.to_dict()]) for look in result.looks]
    assert (study.path / "result.json").read_bytes() == storage.encode(result.to_dict())


@pytest.mark.parametrize("name", ["inputs.bin", "inputs.json", "result.json"])
def test_damage_to_an_early_look_is_named_alone(study, cohort, name):
    path = study.path / "looks" / "01" / name
    path.write_bytes(path.read_bytes()[:-1])
    assert study.verify().problems == (f"{path} was altered or damaged after it was recorded.",)
    with pytest.raises(StudyError, match="damaged study"):
        study.look(cohort)


def test_a_lost_copy_of_the_results_is_written_again(study, cohort):
    path = study.path / "result.json"
    whole = path.read_bytes()
    path.unlink()
    assert study.verify().passed
    with pytest.raises(StudyError, match="never overwritten"):
        study.look(cohort, through=1)
    assert path.read_bytes() == whole


@pytest.mark.parametrize("fraction", [0, 0.1, 0.5])
def test_margins_are_those_of_each_look_alone(cohort, fraction):
    rng = np.random.default_rng(1)
    people = cohort.assign(
        day=cohort["day"] - fraction * rng.integers(0, 2, len(cohort)),
        follow_up=rng.integers(1, 12, len(cohort)) + fraction * rng.integers(0, 2, len(cohort)),
        event=rng.integers(0, 2, len(cohort)),
    )
    days = [*range(100, 110), 400]
    cells = cells_for(plan_for(columns=CHRONIC, looks={"days": [*days, 720]}), people).at(days)
    found = margins(cells, days).set_index(["look", "variable", "site", "level", "exposed"]).sort_index()
    for look, day in enumerate(days, 1):
        seen = people[people["day"] <= day].assign(n=1, exposed=lambda frame: frame["exposed"] == 1)
        cut = day - seen["day"] + 1
        seen = seen.assign(
            events=seen["event"] * (seen["follow_up"] <= cut), time=np.minimum(seen["follow_up"], cut)
        )
        for name in ("sex", "age"):
            due = seen.astype({name: str}).groupby(["site", name, "exposed"])[["n", "events", "time"]].sum()
            ours = found.loc[look, name]
            pd.testing.assert_frame_equal(
                ours[ours["n"] > 0], due, check_names=False, check_dtype=False, rtol=1e-12
            )


def test_an_upgrade_recomputes_the_history_once_and_warns_of_a_change(tmp_path, cohort, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(record_module, "version", lambda name: "1.0")
        same = new_study(tmp_path / "same", format=1)
        same.look(cohort, through=2)
    changed = Study(shutil.copytree(same.path, tmp_path / "changed"))
    recomputed, recompute = [], verification._recompute
    monkeypatch.setattr(
        verification,
        "_recompute",
        lambda record, before: recomputed.append(record.look) or recompute(record, before),
    )
    same.look(cohort)
    same.look(cohort)
    assert (recomputed, caplog.messages) == ([1, 2], [])

    sequence = np.random.SeedSequence  # Other draws, as another NumPy might give.
    monkeypatch.setattr(np.random, "SeedSequence", lambda seed, **rest: sequence(99, **rest))
    assert len(changed.look(cohort).looks) == 3
    (warning,) = caplog.messages
    assert "does not recompute" in warning and "NumPy 1.0" in warning and "look 3 goes on" in warning


@pytest.mark.parametrize("long", [False, True])
def test_only_a_long_look_shows_its_steps(study, cohort, monkeypatch, capsys, long):
    monkeypatch.setattr(progress, "_LONG", 0 if long else np.inf)
    with progress.steps_shown():
        study.look(cohort)
        logging.getLogger("seqval.study").warning("At once.")
    steps = [
        "Working: checking the recorded looks",
        "Working: reading the data",
        "Working: tabulating the data of look 4",
        "Working: fitting and testing look 4",
        "Working: writing look 4",
    ]
    said = [line.partition(" (")[0] for line in capsys.readouterr().err.splitlines()]
    assert said == [*steps * long, "Warning: At once."]


def test_a_looks_own_result_can_be_read_back(study, cohort):
    result = study.look(cohort)
    stored = json.loads((study.chain.folder(len(result.looks)) / "result.json").read_bytes())
    assert Result.from_dict(stored).looks == result.looks[-1:]
    with pytest.raises(StudyError, match="Upgrade"):
        Result.from_dict(stored | {"format": 3})
