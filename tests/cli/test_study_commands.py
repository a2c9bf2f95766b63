import json
import shlex
import subprocess
import sys

import pytest

from seqval import Plan, Study, monitor
from seqval.cli.looks import reports
from seqval.plan import METHODS
from seqval.validation.checks._guards.commands import command
from tests.pdf import text_of


def test_a_new_users_first_study(cli, tmp_path):
    suggested = shlex.split(cli("init", "gs-gee", "my study", cwd=tmp_path).stdout.splitlines()[-1])
    study = tmp_path / "my study"
    assert "no signal" in cli(*suggested[1:], cwd=tmp_path).stdout
    printed = json.loads(cli("look", study, study / "data.csv", "--json").stdout)
    assert printed == monitor(Plan.load(study / "plan.toml"), study / "data.csv", through=2).to_dict()
    assert printed == json.loads((study / "result.json").read_text())
    assert printed["looks"][1:] == json.loads((study / "looks" / "02" / "result.json").read_text())["looks"]
    assert "Verified 2 looks" in cli("verify", study).stdout

    assert "not an empty folder" in cli("init", "gs-gee", study, code=2).stderr
    (study / "looks" / "01" / "report.pdf").write_bytes(b"%PDF")
    assert "report.pdf was altered" in cli("verify", study, code=1).stdout


def test_bad_input_is_explained_and_nothing_is_recorded(cli, tmp_path):
    study, (data,) = Study.create(tmp_path / "study", "gs-gee")
    lines = data.read_text(encoding="utf-8-sig").splitlines()
    data.write_text("\n".join([*lines[:3], "7,A,1,old,1,maybe,73", *lines[3:]]))
    message = cli("look", study.path, data, code=2).stderr
    assert all(word in message for word in ("data.csv", "4", "'event'", "maybe"))
    assert not study.records()
    assert "seqval init" in cli("look", tmp_path, data, code=2).stderr
    assert "gs-iptw" in cli("init", "iptw", tmp_path / "other", code=2).stderr


@pytest.mark.parametrize("method", METHODS)
def test_every_methods_example_runs_and_verifies(tmp_path, method):
    study, data = Study.create(tmp_path / "study", method)
    study.plan_file.write_text(study.plan_file.read_text() + "\n[sharing]\nmask = 5\n")
    study.look(data, reporter=reports)
    assert study.plan.title in text_of(study.path / "looks" / "01" / "report.pdf")
    assert "look 1" in text_of(study.path / "looks" / "01" / "releasable.pdf")
    expected = monitor(study.plan, data)
    assert (expected.finished and len(expected.looks) == 1) or study.look(data, through=1000) == expected
    assert study.verify().passed


def test_help_loads_no_heavy_library():
    code = (
        "import sys, seqval.cli.main; "
        + "print(*sorted({'numpy', 'pandas', 'pydantic', 'reportlab'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "\n"
    )


def test_the_list_of_commands_cuts_no_description(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = command("--help").out.partition("Commands:")[2].splitlines()
    assert len(lines) > 10 and [line for line in lines if line.endswith("...")] == []
