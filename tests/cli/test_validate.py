import hashlib
import json
import os
from xml.etree import ElementTree

import pytest

from tests.pdf import text_of


def test_without_r_it_is_incomplete_and_says_why(cli, tmp_path):
    environment = os.environ | {"R_HOME": str(tmp_path)}
    done = cli("validate", "--only", "GEE-C2,GEE-C3", "--out", tmp_path / "new", code=3, env=environment)
    assert "[1/2] passed" in done.stderr and "[2/2] not run" in done.stderr
    assert done.stdout.startswith("Validation incomplete.")
    stored = json.loads((tmp_path / "new" / "validation.json").read_text())
    (step,) = [step["step"] for step in stored["to_complete"] if step["ids"] == ["GEE-C3"]]
    assert step in done.stdout
    assert stored["environment"]["r"] is None
    assert ElementTree.parse(tmp_path / "new" / "validation.xml").find("testsuite").get("errors") == "1"
    assert "Validation incomplete" in text_of(tmp_path / "new" / "validation.pdf")


def test_a_folder_that_is_no_study_is_bad_input(cli, tmp_path):
    assert "is not a study" in cli("validate", "--study", tmp_path, "--out", tmp_path, code=2).stderr


def test_a_protocol_is_written_and_then_ties_the_run(cli, tmp_path):
    done = cli("validate", "--write-protocol", "--scope", "recorded", "--out", tmp_path)
    digest = hashlib.sha256((tmp_path / "protocol.json").read_bytes()).hexdigest()
    assert f"seqval validate --scope recorded --protocol {digest[:16]}" in done.stdout
    assert digest in text_of(tmp_path / "protocol.pdf")
    assert not (tmp_path / "validation.json").exists()

    run = ["validate", "--only", "GEE-C2", "--out", tmp_path, "--protocol", digest[:16]]
    assert "Give --scope recorded" in cli(*run, code=2).stderr
    stated = ["--operator", "Quality unit", "--host", "Server 2", "--deviation", "The run was a day late."]
    cli(*run, "--scope", "recorded", *stated, code=3, env=os.environ | {"R_HOME": str(tmp_path)})
    text = text_of(tmp_path / "validation.pdf")
    for part in (
        digest,
        "Quality unit (as stated)",
        "Server 2 (as stated)",
        "The run was a day late.",
        "LIST-C6",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--scope", "some"], "must be full or recorded"),
        (["--data", "people.csv"], "Give the study too"),
        (["--operator", " "], "may not be empty"),
        (["--write-protocol", "--only", "GEE"], "takes only --scope and --out"),
    ],
)
def test_bad_options(cli, tmp_path, arguments, said):
    assert said in cli("validate", *arguments, "--out", tmp_path, code=2).stderr


def test_a_studys_data_files_are_checked_against_its_inputs(cli, tmp_path):
    study = tmp_path / "study"
    cli("init", "binomial", study)
    cli("look", study, study / "data.csv")
    (tmp_path / "other.csv").write_text("period,cases,controls\n1,2,3\n")
    run = [
        "validate",
        "--study",
        study,
        "--only",
        "STUDY-C4",
        "--out",
        tmp_path,
        "--data",
        study / "data.csv",
    ]
    assert "1 passed, 0 failed" in cli(*run, code=3).stdout
    assert "other.csv" in cli(*run, "--data", tmp_path / "other.csv", code=1).stdout
