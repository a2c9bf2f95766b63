"""The tutorials run as they are printed, and print what they show.

A `text` block straight after an `sh` block is its output, in which `...` stands for anything. There are two departures.
The blocks that install are not run, as .ci/check-install installs seqval afresh. And the validation is narrowed to one
check with --only, as CI runs a whole one elsewhere; its verdict here is therefore "incomplete".
"""

import io
import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
from pypdf import PdfReader

from seqval import tutorial
from seqval.cli import main

ROOT = Path(__file__).parents[2]
STEP = re.compile(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
FIGURE = re.compile(r"\d+(?:[.,]\d+)+|\d{2,}")


def page(name):
    return (ROOT / "docs" / f"tutorial-{name}.md").read_text(encoding="utf-8")


def steps(name):
    return [
        (commands, shown) for commands, shown in STEP.findall(page(name)) if "pip install" not in commands
    ]


def fits(shown, printed):
    return (
        re.fullmatch(".*".join(map(re.escape, re.split(r"\n?\.\.\.\n?", shown))), printed, re.S) is not None
    )


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a block in an empty folder. `seqval` runs in this process, since starting it 20 times costs half a minute."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def one(line):
        if not line.startswith("seqval "):
            done = subprocess.run(
                ["bash", "-c", f"exec 2>&1; {line}"], capture_output=True, text=True, check=False
            )
            return done.returncode, done.stdout
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        with redirect_stdout(io.StringIO()) as both, redirect_stderr(both), pytest.raises(SystemExit) as end:
            main.run()
        return end.value.code, both.getvalue()

    def block(commands, shown, code=0):
        codes, outputs = zip(*map(one, commands.replace("\\\n", "").splitlines()), strict=True)
        printed = "".join(outputs)
        assert not any(codes[:-1]) and codes[-1] == code, f"{commands}\n{printed}"
        assert not shown or fits(shown, printed), f"{commands}\n{printed}"
        return printed

    return block


def texts(pdf):
    return [one.extract_text() for one in PdfReader(pdf).pages]


def figures(text):
    """The numbers in `text`, apart from those in the names of files."""
    return set(FIGURE.findall(re.sub(r"`[^`]*/[^`]*`", "", text)))


def test_shown_output_fits_only_what_was_printed():
    assert fits("...\nratio 1.75 ...\n", "Warning\nratio 1.75 (wide)\n")
    assert not fits("...\nratio 1.75 ...\n", "Warning\nratio 1.76 (wide)\n")
    assert not fits("ratio 1.75\n", "ratio 1.75\nWarning\n")


def test_the_analyst_reaches_the_signal(tmp_path, run):
    for commands, shown in steps("analyst"):
        run(commands, shown, code=1 if "would stop here" in shown else 0)

    text = page("analyst")
    assert f"```toml\n{(tmp_path / 'study/plan.toml').read_text(encoding='utf-8')}```" in text
    report = " ".join(texts(tmp_path / "study/looks/03/report.pdf"))
    unexplained = figures(text.partition("What the signal means")[2]) - figures(report)
    assert unexplained <= {"80"}  # the design's power
    assert "doubles the risk" in text and tutorial.TRUE_RISK_RATIO == 2


@pytest.mark.extras
def test_the_regulator_reads_and_checks_the_report(tmp_path, run):
    pytest.importorskip("pyhanko")
    printed = "".join(
        run(commands, shown, code=1 if "Verification failed" in shown else 0)
        for commands, shown in steps("regulator")
    )

    report = texts(tmp_path / "tutorial/looks/03/report.pdf")
    sections = re.findall(r"^### Pages? (\d+)(?: to (\d+))?:(.*?)(?=^##)", page("regulator"), re.M | re.S)
    read = []
    for first, last, words in sections:
        read += (numbers := range(int(first) - 1, int(last or first)))
        assert figures(words) - figures(" ".join(report[number] for number in numbers)) == set(), first
    assert read == list(range(len(report)))
    record = re.search(r"Record \(SHA-256\): (\w{64})", printed)[1]
    assert record in report[-1] and all(record[:16] in text for text in report)


def test_the_readme_runs_the_regulators_study():
    assert steps("regulator")[0][0] in (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.mark.r
@pytest.mark.extras
def test_the_validator_signs_a_report(tmp_path, run):
    pytest.importorskip("pyhanko")
    for commands, shown in steps("validator"):
        if "HASH" not in commands:
            run(commands, shown)
            continue
        cover = PdfReader(tmp_path / "validation/protocol.pdf").pages[0].extract_text()
        approved = re.search(r"Protocol ([0-9a-f]{16})\b", cover)[1]
        narrowed = f"{commands.replace('HASH', approved).rstrip()} --only GEE-C2"
        printed = run(narrowed, shown, code=3)
        assert "Validation incomplete, within a declared scope" in printed and "To complete it" in printed

    stored = json.loads((tmp_path / "validation/validation.json").read_text(encoding="utf-8"))
    assert stored["failures"] == [] and re.search(r"passed +GEE-C2", printed)
    front = " ".join(
        one.extract_text() for one in PdfReader(tmp_path / "validation/validation-signed.pdf").pages[:2]
    )
    sections = re.findall(r"^\| (\w[^|]*) \|", page("validator").partition("| Section | Why |")[2], re.M)
    assert approved in front and sections and [name for name in sections if name not in front] == []


def test_the_examples_folder_is_never_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tutorial").mkdir()
    with pytest.raises(SystemExit, match="2"):
        tutorial.main()
    assert "Run this in an empty folder" in capsys.readouterr().err
    assert list((tmp_path / "tutorial").iterdir()) == []
