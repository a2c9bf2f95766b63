"""The walk-throughs in the docs run as they are printed."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from seqval import Plan, monitor

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.M | re.S
    )


@pytest.mark.parametrize(
    ("page", "ending"), [("study.md", "every result recomputes"), ("distributed.md", "Verified 1 look")]
)
def test_the_commands_run(tmp_path, page, ending):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks(page, "sh"))
    done = subprocess.run(
        ["bash", "-euc", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert ending in done.stdout


def test_the_python_example_and_the_plan_run(tmp_path, monkeypatch, capsys, cohort):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks("api.md", "python")), {})
    assert capsys.readouterr().out.startswith("False 2.2728")
    assert (
        len(monitor(Plan.from_dict(tomllib.loads(blocks("plan.md", "toml")[0])), cohort, through=1).looks)
        == 1
    )


def test_every_plan_key_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    settings = Plan(method="scri").to_dict()
    tables = [settings, *(t for t in settings.values() if isinstance(t, dict)), settings["scri"]["baseline"]]
    keys = {key for table in tables for key in table}
    assert [key for key in sorted(keys) if not re.search(rf"[`.\[\n]{key}(`|\]| =)", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
