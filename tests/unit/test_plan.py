import pytest

from seqval import Plan, PlanError
from tests.cohorts import make_study, plan_for, settings_for


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"boundary": {"permutation": 5}}, "unknown key boundary.permutation. Did you mean permutations?"),
        ({"boundary": {"alpha": 0.1}}, "belongs above the first [table]"),
        ({"max_n": 5}, "belongs under [looks]"),
        ({"method": "gee"}, "method is 'gee', but should be 'gs-gee'"),
        ({"alpha": 5}, "alpha is 5"),
        ({"looks": {"days": [360, 180]}}, "looks.days must increase, but 180 follows 360"),
        ({"looks": {"start": 2005}}, "must be a date"),
        ({"columns": {"confounders": "sex"}}, "square brackets"),
        ({"columns": {"confounders": ["site"]}}, "'site' twice"),
        ({"boundary": {"shape": "flat"}}, '"pocock", "obrien-fleming", or omega'),
        ({"boundary": {"spending": "power"}}, "needs rho"),
        ({"boundary": {"permutations": 10**9}}, "1000000"),
        ({"iptw": {"restrict": [0.9, 0.1]}}, "low < high"),
        ({"format": 3}, "Upgrade seqval"),
    ],
)
def test_a_fault_is_named_with_its_remedy(changes, words):
    with pytest.raises(PlanError) as caught:
        Plan.from_dict(settings_for(**changes))
    assert words in str(caught.value)


def test_a_file_and_its_stored_form_give_the_same_plan(tmp_path):
    plan = Plan.load(
        make_study(tmp_path, looks={"start": "2005-09-06"}, boundary={"shape": 0.25}) / "plan.toml"
    )
    assert plan.boundary.omega == 0.25
    assert Plan.from_dict(plan.to_dict()) == plan


def test_only_statistical_settings_count_as_differences():
    other = plan_for(title="Other", labels={"exposed": "X"}, sharing={"rows": True, "mask": 5}, alpha=0.1)
    assert plan_for().differences(other) == {"alpha": (0.05, 0.1), "sharing.mask": (None, 5)}
