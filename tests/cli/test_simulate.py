import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

from tests.pdf import text_of

PLAN = """
title = "Dvořák <b>&</b>"
method = "cssp"
[columns]
entry = "day"
exposure = "exposed"
outcome = "event"
confounders = ["sex", "age"]
site = "site"
[looks]
days = [180, 360]
max_n = 2000
"""


@pytest.fixture
def folder(tmp_path, cli):
    (tmp_path / "plan.toml").write_text(PLAN, encoding="utf-8")
    (tmp_path / "population.toml").write_text(cli("simulate", "--example").stdout)
    return tmp_path


def test_a_plan_gives_the_same_figures_in_every_form(folder, cli):
    options = (
        "--population",
        "population.toml",
        "--rr",
        2,
        "--power",
        0.8,
        "--replicates",
        40,
        "--workers",
        1,
    )
    done = cli("simulate", ".", *options, "--json", cwd=folder)
    out = folder / "seqval-simulation"
    stored = json.loads((out / "simulation.json").read_text())
    assert json.loads(done.stdout) == stored and stored["format"] == 1
    assert "RR 2: 40 of 40" in done.stderr
    assert stored["plan"]["looks"]["max_n"] == stored["search"]["max_n"]

    power = stored["results"][1]["power"]
    row = pd.read_csv(out / "simulation.csv").query("measure == 'power' and relative_risk == 2")
    assert row[["value", "error"]].to_numpy().ravel() == pytest.approx([power["value"], power["error"]])
    text = text_of(out / "simulation.pdf")
    assert f"{power['value']:.3f} ({power['error']:.3f})" in text and "Dvořák <b>&</b>" in text


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_keeps_the_work_and_the_same_command_goes_on(folder, cli):
    options = ["simulate", "plan.toml", "--population", "population.toml", "--rr", "1", "--workers", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "seqval", *options, "--replicates", "1000000"],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "0 of 1,000,000" in process.stderr.readline()
        (path,) = folder.glob("seqval-simulation/checkpoints/*.jsonl")
        while path.read_text().count("\n") < 2:
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
        process.send_signal(signal.SIGINT)
        assert "run the same command" in process.stderr.read()
    assert process.returncode == 130
    assert "50 of 50 (from the checkpoint)" in cli(*options, "--replicates", 50, cwd=folder).stderr


def test_a_published_table(tmp_path, cli):
    done = cli(
        "simulate", "--published", "--table", "2011:1A", "--replicates", 5, "--workers", 1, "--out", tmp_path
    )
    cells = pd.read_csv(tmp_path / "reproduction.csv")
    assert (len(cells), (cells["verdict"] != "not run").sum()) == (108, 18)
    assert cells["ours"][cells["verdict"] == "not run"].isna().all()
    assert "Not run" in done.stdout
    assert "Another 90 printed cells were not run" in text_of(tmp_path / "reproduction.pdf")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give a plan file"),
        (["plan.toml", "--published"], "PLAN does not go with --published"),
        (["plan.toml", "--table", "zhao"], "--table needs --published"),
        (["--published", "--workers", "2", "--scheduler", "x"], "Give one of them"),
    ],
)
def test_bad_usage(tmp_path, cli, arguments, message):
    assert message in cli("simulate", *arguments, code=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
