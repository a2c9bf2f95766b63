"""Faults in voids, amendments, updates and the stop on doubtful data must fail the check that covers them."""

from dataclasses import replace

import pytest

from seqval import Study
from seqval.errors import NotRecorded
from seqval.report.parts import journal
from seqval.report.reports import look_reports
from seqval.study import chain, doubts, history, renaming, step, updates
from seqval.validation.catalogue import Catalogue, discover
from seqval.validation.model import Context
from seqval.validation.runner import validate
from seqval.validation.running import run_check
from seqval.validation.study import StudyChecks
from tests.lives import edit


def one_event_more(right, *arguments):
    made = right(*arguments)
    return replace(made, events_exposed=made.events_exposed + 1)


def called_unrecorded(right, text, name, cause):
    raise NotRecorded(name, OSError(cause))


# The fault: where it is planted, what stands in for the right function, and the check that must fail.
FAULTS = {
    "a dry run that leaves a file": (
        step.Step,
        "ready_for_look",
        lambda right, self, look: ((self._study.path / ".lock").touch(), right(self, look)),
        "LIFE-C1",
    ),
    "stale data pass": (doubts, "stale", lambda right, reach: [], "LIFE-C2"),
    "a void is left off the first page": (
        journal,
        "first_page",
        lambda right, page, *a: (page, []),
        "LIFE-C3",
    ),
    "a releasable reason keeps its numbers": (
        journal,
        "_reason",
        lambda right, one, _: one.reason,
        "LIFE-C3",
    ),
    "a new name shows as a revision": (renaming, "inputs_under", lambda right, _, old: old.inputs, "LIFE-C4"),
    "an update miscounts": (updates, "describe", one_event_more, "LIFE-C5"),
    "an entry's files are not hashed": (
        history,
        "read_files",
        lambda right, folder, manifest: {p.name: p.read_bytes() for p in folder.iterdir() if p.is_file()},
        "LIFE-C6",
    ),
    "a recorded look is called unrecorded": (
        chain._log,
        "warning",
        called_unrecorded,
        "LIFE-C7",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_check_fails(fault, monkeypatch):
    home, name, wrong, check_id = FAULTS[fault]
    (check,) = [check for check in discover().checks if check.id == check_id]
    right = getattr(home, name)
    monkeypatch.setattr(home, name, lambda *a: wrong(right, *a))
    assert run_check(check, Context()).status == "failed"


@pytest.fixture
def lived(tmp_path):
    """A study with a void, an amendment and an update, once it is called."""

    def live():
        study, files = Study.create(tmp_path / "study", "binomial")
        edit(study, {"sharing.mask": 5})
        study.look(files, through=3)
        study.void("Wrong file")
        edit(study, {"looks.max_n": study.plan.looks.max_n + 10})
        study.amend("Uptake rose")
        study.look(files, reporter=look_reports)
        assert study.look(files, through=99).signal
        study.update(files, reporter=look_reports)
        return study, files

    return live


@pytest.mark.r
def test_a_study_with_a_journal_is_validated(lived):
    study, files = lived()
    found = validate(
        study=study.path, data=files, catalogue=Catalogue(recomputations=discover().recomputations)
    )
    statuses = {item.check.id: item.outcome.status for item in found.checks}
    assert (found.failures, found.verdict) == ((), "passed")
    assert {statuses[name] for name in ("STUDY-V1", "STUDY-L3", "STUDY-U1")} == {"passed"}
    assert any("Reason: “Wrong file”" in note for note in found.study.notes)


def test_a_stored_pdf_without_its_notice_fails(lived, monkeypatch):
    monkeypatch.setattr(journal, "notice", lambda *a, **k: [])
    (check,) = [one for one in StudyChecks(lived()[0].path, ()).checks if one.id == "STUDY-C2"]
    assert "pages with the notice of voids" in " ".join(run_check(check, Context()).problems)
