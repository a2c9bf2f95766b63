"""The walk-throughs in the docs run as they are printed."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from pypdf import PdfReader

from seqval import Plan, monitor

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.M | re.S
    )


def run_commands(page, folder, **environment):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euc", "".join(blocks(page, "sh"))],
        cwd=folder,
        env=os.environ | {"PATH": path} | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("page", "ending"),
    [
        ("study.md", "every result recomputes"),
        ("distributed.md", "Verified 1 look"),
        ("programmes.md", "of 6 series, and 2 summaries"),
        ("drafting.md", "Surveillance is over"),
    ],
)
def test_the_commands_run(tmp_path, page, ending):
    assert ending in run_commands(page, tmp_path)


def test_a_tenth_method_needs_only_the_printed_steps(tmp_path, cohort):
    copy = tmp_path / "copy"
    for name in ("seqval", "fixtures", "reference"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "pyproject.toml", copy)
    for source in blocks("development.md", "python") + blocks("development.md", "toml"):
        file = copy / source.split()[1]
        file.parent.mkdir(exist_ok=True)
        file.write_text(source, encoding="utf-8")
    for name, old, new in re.findall(r"--- (.*)\n-(.*)\n\+(.*)", "".join(blocks("development.md", "diff"))):
        source = (copy / name).read_text(encoding="utf-8")
        assert source.count(old) == 1, name
        (copy / name).write_text(source.replace(old, new), encoding="utf-8")

    assert "every result recomputes" in run_commands("development.md", tmp_path, PYTHONPATH=str(copy))

    risks = cohort[cohort["day"] <= 360].groupby("exposed")["event"].mean()
    look = json.loads((tmp_path / "study/looks/01/result.json").read_text())["looks"][0]
    assert look["estimate"] == pytest.approx(risks[1] - risks[0])
    pages = PdfReader(tmp_path / "study/looks/01/report.pdf").pages
    assert "Crude risk difference" in pages[0].extract_text()
    assert (
        "Crude risk difference"
        in PdfReader(tmp_path / "seqval-simulation/simulation.pdf").pages[0].extract_text()
    )


def test_the_python_example_and_the_plan_run(tmp_path, monkeypatch, capsys, cohort):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks("api.md", "python")), {})
    assert capsys.readouterr().out.startswith("False 1.3689")  # R gets this too, by validate --study
    assert (
        len(monitor(Plan.from_dict(tomllib.loads(blocks("plan.md", "toml")[0])), cohort, through=1).looks)
        == 1
    )


def test_every_plan_key_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    settings = Plan(method="scri", format=2).to_dict()
    tables = [settings, *(t for t in settings.values() if isinstance(t, dict)), settings["scri"]["baseline"]]
    keys = {key for table in tables for key in table}
    assert [key for key in sorted(keys) if not re.search(rf"[`.\[\n]{key}(`|\]| =)", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
