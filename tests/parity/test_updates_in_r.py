"""`seqval validate --study` recomputes descriptive updates."""

from dataclasses import replace

import pytest

from seqval import Study
from seqval.study import updates
from seqval.validation.catalogue import Catalogue, discover
from seqval.validation.checks import _rule_studies as rules
from seqval.validation.runner import validate

pytestmark = pytest.mark.r


def outcome_of_an_update(study, files):
    assert study.look(files, through=60).signal
    study.update(files)
    found = validate(
        only=["STUDY-U1"], study=study.path, catalogue=Catalogue(recomputations=discover().recomputations)
    )
    return next(item.outcome.status for item in found.checks if item.check.id == "STUDY-U1")


@pytest.mark.parametrize("method", ["gs-gee", "cssp", "poisson", "scri"])
def test_an_update_after_a_signal(tmp_path, method):
    study, files = Study.create(tmp_path, method)
    study.plan_file.write_text(study.plan_file.read_text().replace("alpha = 0.05", "alpha = 0.45"))
    assert outcome_of_an_update(study, files) == "passed"


@pytest.mark.parametrize(
    ("one", "status"),
    [
        (rules.FIXED[0], "passed"),
        (rules.FIXED[2], "passed"),
        (rules.TWO_SIDED[0], "passed"),
        (rules.LISTS[2], "not run"),
    ],
)
def test_an_update_under_a_protocols_own_rule(tmp_path, monkeypatch, one, status):
    monkeypatch.chdir(tmp_path)
    files = one.written()
    assert outcome_of_an_update(Study("."), files) == status


def test_a_wrong_estimate_fails(tmp_path, monkeypatch):
    right = updates.describe
    monkeypatch.setattr(updates, "describe", lambda *given: replace(right(*given), ci_upper=9.0))
    assert outcome_of_an_update(*Study.create(tmp_path, "poisson")) == "failed"
