import os

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from seqval.resources import FIXTURES
from tests import commands

_common = {
    "deadline": None,
    "derandomize": True,
    "database": None,
    "suppress_health_check": list(HealthCheck),
}
settings.register_profile("quick", max_examples=25, **_common)
settings.register_profile("deep", max_examples=500, **_common)
settings.load_profile(os.environ.get("SEQVAL_PROFILE", "quick"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("r"):
        from seqval.validation.bridge import r_problem

        if problem := r_problem():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"Not run: {problem}")


@pytest.fixture
def cohort():
    """The synthetic cohort of 2,400 people behind fixtures/cases/expected.json."""
    return pd.read_csv(FIXTURES / "cases" / "cohort.csv")


@pytest.fixture(scope="session")
def cli():
    """Run `seqval` in a process of its own; expect the exit code `code`, and never a traceback."""

    def run(*arguments, code=0, **options):
        done = commands.seqval(*arguments, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stdout + done.stderr
        return done

    return run
