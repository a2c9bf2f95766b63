import json
import os
from xml.etree import ElementTree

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
