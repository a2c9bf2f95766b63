"""The synthetic MMRV cohort has the counts that the 2013 report prints."""

import json

import pandas as pd
import pytest

from fixtures.mmrv import generate
from seqval.plan import Plan
from seqval.resources import FIXTURES

FOLDER = FIXTURES / "mmrv"
PUBLISHED = json.loads((FOLDER / "published.json").read_text())


@pytest.fixture(scope="module", params=["shipped", "generated"])
def data(request):
    frame = pd.read_csv(FOLDER / "data.csv") if request.param == "shipped" else generate.cohort()
    return frame.assign(site=frame["site"].astype(str), events=frame["n"] * frame["seizure"], total="all")


def seen(data, method, look):
    rows = data[data["day"] <= PUBLISHED["look_days"][look - 1]]
    return rows[rows["site"] != "2"] if method == "gs-iptw" else rows


def test_counts_and_percentages_by_stratum(data):
    other_percentages = []
    for row in PUBLISHED["counts"]:
        rows = seen(data, row["method"], row["look"])
        rows = rows if row["arm"] == "both" else rows[rows["vaccine"] == row["arm"]]
        kind = "n" if "n" in row else "events"
        sums = rows.groupby(row["variable"])[["n", "events"]].sum().reindex(row[kind], fill_value=0)
        assert sums[kind].to_dict() == row[kind], row
        for level, printed in row.get("percent", {}).items():
            n, events = sums.loc[level]
            if (ours := round(100 * events / n, 3) if n else None) != printed:
                other_percentages.append((row["table"], row["look"], level, printed, ours))
    assert other_percentages == [(11, 3, "15", 0.133, 0.113)]  # the misprint that the README explains


@pytest.mark.parametrize("method", ["gs-iptw", "gs-gee"])
def test_counts_by_arm_and_site(data, method):
    for row in PUBLISHED[method]["looks"] + PUBLISHED[method]["first_report"] + PUBLISHED[method]["sites"]:
        rows = seen(data, method, row["look"])
        rows = rows[rows["site"] == row["site"]] if "site" in row else rows
        for vaccine, arm in (("MMRV", "exposed"), ("MMR+V", "comparator")):
            sums = rows.loc[rows["vaccine"] == vaccine, ["n", "events"]].sum()
            assert list(sums) == [row[f"n_{arm}"], row[f"events_{arm}"]], row


def test_site_2_has_both_arms_and_no_event_at_look_4(data):
    site = seen(data, "gs-gee", 4).query("site == '2'")
    assert site.groupby("vaccine")["n"].sum().to_dict() == {"MMR+V": 58, "MMRV": 55}
    assert site["events"].sum() == 0


@pytest.mark.parametrize("method", ["gs-iptw", "gs-gee"])
def test_the_cohort_fills_the_plans(data, method):
    plan = Plan.load(FOLDER / f"plan-{method}.toml")
    assert list(plan.looks.days) == PUBLISHED["look_days"]
    assert seen(data, "gs-gee", 11)["n"].sum() == data["n"].sum() == plan.looks.max_n == 118_328
