"""The R reference's permuted propensities, against cases worked by hand."""

import subprocess
from pathlib import Path

import pytest


@pytest.mark.r
def test_reference_gives_the_worked_statistics():
    script = Path(__file__).with_name("permuted_propensity.R")
    run = subprocess.run(
        ["Rscript", "--vanilla", script], cwd=script.parents[2], capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr
