"""GS GEE reads the data set of the 2011 report's SAS macro (Appendix IV.A.2) through the plan."""

import pytest

from seqval import Plan, monitor
from seqval.validation.listing_cases import expected

MACRO = {
    "day": "S",
    "exposed": "X",
    "event": "Y",
    "follow_up": "obs_t",
    "sex": "Z1",
    "age": "Z2",
    "site": "Z3",
}


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_the_macros_columns_give_the_listings_statistics(cohort, tmp_path, family):
    cohort.rename(columns=MACRO).to_csv(tmp_path / "look_raw.csv", index=False)
    columns = {"entry": "S", "exposure": "X", "outcome": "Y", "confounders": ["Z1", "Z2", "Z3"]}
    plan = Plan.from_dict(
        {
            "method": "gs-gee",
            "alpha": 0.005,  # so that no signal ends the study early
            "columns": columns | ({"follow_up": "obs_t"} if family == "poisson" else {}),
            "looks": {"days": expected()["look_days"], "max_n": expected()["max_n"]},
            "boundary": {"permutations": 400},
        }
    )
    entry = next(entry for entry in expected()["gsee"] if (entry["family"], entry["look"]) == (family, 4))
    looks = monitor(plan, tmp_path / "look_raw.csv").looks
    assert [look.statistic for look in looks] == pytest.approx(entry["statistics"], abs=1e-6)
