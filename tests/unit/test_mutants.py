"""The measurement of the validation, on a toy package whose faults and checks are known."""

import os
import shutil
import socket
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("mutmut")

import seqval
from benchmarks.mutants import score, search
from benchmarks.mutants.checking import Copy
from benchmarks.mutants.children import DIED, TIME_LIMIT, Job, run_tasks
from benchmarks.mutants.faults import FAMILIES, draw, planted
from benchmarks.mutants.r_answers import RAnswers, digest

PRODUCT = '''"""A docstring."""
from functools import cache
from typing import Literal

SCALE = 10


@cache
def rate(events: int, people: Literal[1, 2]) -> float:
    """Another."""
    return SCALE * events / people


def enough(events):
    return events > 5


def unused(events):
    return events - 7
'''
CHECKS = """
from seqval import toy
from seqval.validation.model import EXACT, Check, Comparison, Evidence

def check(id, compare):
    run = lambda _: [Comparison("figure", *compare(), EXACT)]
    return Check(id=id, title="", requirements=(), evidence=Evidence.EXACT, source="", run=run)

CHECKS = [
    check("TOY-C1", lambda: (True, toy.rate(3, 2) != 0)),
    check("TOY-C2", lambda: (15, toy.rate(3, 2))),
    check("TOY-C3", lambda: (True, toy.enough(9))),
]
"""
FRAMEWORK = ("model", "gaps", "running", "needs", "bridge")


@pytest.fixture
def tree(tmp_path):
    package, source = tmp_path / "tree" / "seqval", Path(seqval.__file__).parent
    (package / "validation" / "checks").mkdir(parents=True)
    for name in FRAMEWORK:
        shutil.copy(source / "validation" / f"{name}.py", package / "validation")
    files = {
        "toy.py": PRODUCT,
        "errors.py": "class SeqvalError(Exception): ...\n",
        "resources.py": "from os import curdir as REFERENCE\n",
        "validation/checks/toy.py": CHECKS,
    }
    files |= dict.fromkeys(("__init__.py", "validation/__init__.py", "validation/checks/__init__.py"), "")
    for name, text in files.items():
        (package / name).write_text(text)
    return package.parent


def answer(work, seconds=20):
    answers = []

    def task():
        answers.append((yield Job(work, seconds)))

    run_tasks([task()], 1)
    return answers[0]


def test_only_code_that_runs_is_changed(tree):
    faults, sizes = draw(tree, 1, 100)
    assert {fault.after for fault in faults} == {
        "SCALE = 11",
        "SCALE = None",
        "return SCALE / events / people",
        "return SCALE * events * people",
        "return events >= 5",
        "return events > 6",
        "return events + 7",
        "return events - 8",
    }
    assert sum(sizes.values()) == 8
    for fault in faults:
        assert planted(tree, [fault])[tree / fault.path].splitlines()[fault.line - 1].strip() == fault.after


def test_a_draw_is_fixed_by_its_seed_and_takes_alike_from_each_family(tree):
    lines = [f"x{n} = max(a + {n}, b < c or 'word')" for n in range(20)]
    (tree / "seqval" / "more.py").write_text("\n".join(lines) + "\n")
    faults = draw(tree, 1, 3)[0]
    assert sorted(fault.family for fault in faults) == sorted(FAMILIES * 3)
    assert faults == draw(tree, 1, 3)[0] != draw(tree, 2, 3)[0]


@pytest.mark.parametrize("alone", [0.0, 4.0])
def test_each_fault_is_caught_alone_or_survives(tree, tmp_path, monkeypatch, alone):
    monkeypatch.setattr(search, "_ALONE", alone)
    copy, faults, journal = Copy(tree, tmp_path), draw(tree, 1, 100)[0], tmp_path / "journal"
    reach = search.Reach(copy, tmp_path / "reach", 1, print)
    search.Search(copy, reach, faults, journal, print).run(1)
    kept = journal.read_text()
    resumed = search.Search(copy, reach, faults, journal, print)
    resumed.run(1)
    assert journal.read_text() == kept
    rows = [score.row(f, resumed.caught.get(f.id), bool(resumed.reached[f.id]), {}) for f in faults]
    assert {row["after"]: row["outcome"] for row in rows} == {
        "SCALE = 11": "wrong value",  # a line that runs only on import
        "SCALE = None": "crash",
        "return SCALE / events / people": "wrong value",  # behind a cache that the first check fills
        "return SCALE * events * people": "wrong value",
        "return events >= 5": "survived",
        "return events > 6": "survived",
        "return events + 7": "not reached",
        "return events - 8": "not reached",
    }


def test_a_check_that_fails_with_no_fault_stops_the_run(tree, tmp_path):
    (tree / "seqval" / "toy.py").write_text(PRODUCT.replace("10", "20"))
    with pytest.raises(SystemExit, match="TOY-C2"):
        search.Reach(Copy(tree, tmp_path), tmp_path / "reach", 1, print)


def test_a_child_that_hangs_or_dies_is_told_apart():
    assert answer(lambda: any(iter(bool, True)), seconds=0.5) == TIME_LIMIT
    assert answer(lambda: os._exit(1)) == DIED


def test_a_child_changes_only_its_own_folder_and_opens_no_socket(tmp_path):
    mine = tmp_path / "mine"
    mine.write_text("kept")

    def refused(act):
        try:
            act()
        except PermissionError:
            return True
        return False

    acts = [
        lambda: Path("own").write_text("x"),
        lambda: mine.write_text("x"),
        mine.unlink,
        lambda: socket.socket(socket.AF_UNIX).bind("own-socket"),
    ]
    assert answer(lambda: [refused(act) for act in acts]) == [False, True, True, True]
    assert mine.read_text() == "kept"


def test_questions_to_r_differ_by_any_bit_or_file(tmp_path):
    file = tmp_path / "data.csv"
    file.write_text("1")
    before = digest(str(file))
    file.write_text("2")
    values = [
        1,
        1.0,
        True,
        "1",
        [1],
        np.array([1.0]),
        np.nextafter([1.0], 2),
        np.ones((1, 1)),
        {"a": 1},
        str(file),
    ]
    values += [pd.DataFrame({"a": pd.Categorical(["x"], levels)}) for levels in (["x", "y"], ["y", "x"])]
    assert len({before, *map(digest, values)}) == len(values) + 1


def test_r_is_asked_once_unless_it_writes_a_file(tmp_path):
    def call(function, argument):
        return Path(argument).write_text("x") if function == "write" else argument + 1

    bridge, file = SimpleNamespace(call=call, load=None, RError=KeyError), tmp_path / "written"
    answers = RAnswers(tmp_path, bridge)
    assert [bridge.call("add", value) for value in (1, 1, 2)] == [2, 2, 3]
    assert answers.asked == 2
    for _ in range(2):
        bridge.call("write", file)
        file.unlink()


def test_only_a_harmless_label_takes_a_survivor_out_of_the_score():
    outcomes = [
        ("wrong value", ""),
        ("crash", ""),
        ("survived", "equivalent"),
        ("survived", ""),
        ("not reached", "number"),
    ]
    rows = [{"outcome": how, "label": label, "package": "a", "family": "b"} for how, label in outcomes]
    raw, counted, quiet, *_ = score.summary(rows)
    assert "2 of 5" in raw
    assert "2 of 4, 50.0% (6.8% to 93.2%)" in counted  # R's binom.test(2, 4)
    assert "1 of 3" in quiet
