"""A plan's format fixes its defaults, and what is stored says which format it needs."""

import json

import pytest

from seqval import Plan, Study
from seqval.errors import PlanError
from seqval.plan import formats
from tests.cohorts import make_study, plan_for

MARGINAL = {"null": "marginal", "permutations": 99}


@pytest.mark.parametrize(
    ("stated", "expected"), [({}, "look"), ({"format": 1}, "look"), ({"format": 2}, "site")]
)
def test_the_format_gives_the_default(stated, expected):
    assert plan_for("gs-iptw", **stated).iptw.permuted_propensity == expected


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("value", ["look", "site"])
def test_a_stated_key_holds_under_either_format_and_when_stored(number, value):
    plan = plan_for("gs-iptw", format=number, boundary=MARGINAL, iptw={"permuted_propensity": value})
    assert plan.iptw.permuted_propensity == value
    assert Plan.from_dict(plan.to_dict()) == plan


def test_a_newer_plan_asks_for_an_upgrade():
    with pytest.raises(PlanError, match="Upgrade"):
        plan_for(format=formats.NEWEST + 1)


@pytest.mark.parametrize(
    ("changes", "needed"),
    [({}, 1), ({"format": 2}, 2), ({"iptw": {"permuted_propensity": "site"}}, 2)],
)
def test_a_look_is_stored_in_the_oldest_format_that_holds_its_plan(tmp_path, cohort, changes, needed):
    study = Study(make_study(tmp_path / "study", "gs-iptw", boundary=MARGINAL, **changes))
    study.look(cohort)
    (folder,) = study.path.glob("looks/*")
    record, plan = (json.loads((folder / name).read_bytes()) for name in ("record.json", "plan.json"))
    assert record["format"] == needed
    assert ("permuted_propensity" in plan["iptw"]) == (needed == 2)
    assert study.verify().passed
