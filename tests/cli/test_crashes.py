"""A study stays whole when `seqval look` is killed, finds the disk full, or meets another."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from seqval import Study, monitor
from seqval.resources import FIXTURES
from tests.cohorts import make_study

pytestmark = pytest.mark.skipif(
    os.name != "posix", reason="Not run: the faults are made with fork and setrlimit"
)

DATA = FIXTURES / "cases" / "cohort.csv"


@pytest.fixture
def study(tmp_path, request):
    settings = {"format": getattr(request, "param", 1), "alpha": 0.02}
    made = Study(make_study(tmp_path / "study", "gs-ld", **settings))
    made.look(DATA)
    return made


def assert_verifies_and_resumes(study, expected=None):
    assert study.verify().passed
    assert study.look(DATA, through=3) == (expected or monitor(study.plan, DATA, through=3))
    assert study.verify().passed
    assert sorted(path.name for path in (study.path / "looks").iterdir()) == ["01", "02", "03"]


@pytest.mark.parametrize(("study", "fault"), [(1, "kill"), (1, "full"), (2, "kill")], indirect=["study"])
def test_a_fault_at_each_write(study, fault):
    command = [sys.executable, Path(__file__).with_name("faulty_look.py"), fault, study.path, DATA]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    *faulty, clean = [line.rsplit(" ", 1) for line in done.stdout.splitlines()]
    assert len(faulty) >= 15 and clean[1] == "0"
    assert "Traceback" not in done.stderr
    assert fault == "kill" or "No space left" in done.stderr
    copies = [Study(folder) for folder, _ in faulty]
    assert {len(copy.records()) for copy in copies} == {1, 2}  # faults fell on both sides of the rename
    expected = monitor(study.plan, DATA, through=3)
    for copy, (_, code) in zip(copies, faulty, strict=True):
        assert code == ("-9" if fault == "kill" else "0" if len(copy.records()) == 2 else "2")
        assert_verifies_and_resumes(copy, expected)


def test_a_write_that_the_system_cuts_short(cli, study):
    import resource

    done = cli(
        "look",
        study.path,
        DATA,
        code=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
    )
    assert "File too large" in done.stderr
    assert len(study.records()) == 1
    assert_verifies_and_resumes(study)


def test_a_second_process_is_turned_away(cli, study):
    with study.next_look():
        assert "Another process" in cli("look", study.path, DATA, code=2).stderr
    assert len(study.records()) == 1


def test_two_at_once_record_the_look_once(study):
    command = [sys.executable, "-m", "seqval", "look", study.path, DATA, "--through", "2"]
    rivals = [
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for _ in range(2)
    ]
    assert sorted(rival.wait() for rival in rivals) == [0, 2]
    assert_verifies_and_resumes(study)
