import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seqval import Plan, monitor
from seqval.data.cells import Cells
from seqval.errors import DataError, PlanError
from seqval.methods import registry
from seqval.methods.gs_lrt.matching import match
from seqval.validation.checks._counts import taken

STRATA = {"site": "site", "confounders": ["sex", "age"]}


def plan_of(columns=None, days=(180, 360, 540, 720), max_n=2400, **settings):
    named = {"entry": "day", "exposure": "exposed", "outcome": "event"} | (columns or {})
    return Plan.from_dict(
        {"method": "gs-lrt", "columns": named, "looks": {"days": days, "max_n": max_n}, **settings}
    )


def two_arms(events_exposed, n_exposed, events_comparator, n_comparator):
    n = [events_exposed, n_exposed - events_exposed, events_comparator, n_comparator - events_comparator]
    return pd.DataFrame({"day": 1, "exposed": [1, 1, 0, 0], "event": [1, 0, 1, 0], "n": n})


def counts(look):
    return look.n_exposed, look.n_comparator, look.events_exposed, look.events_comparator


@pytest.mark.parametrize("period", [0, 1, 28, 200])
def test_everyone_is_matched_or_counted_as_unmatched(cohort, period):
    look = monitor(plan_of(STRATA, matching={"ratio": 2, "period": period}, alpha=1e-6), cohort).looks[-1]
    when = [(cohort["day"] - 1) // days for days in (180, period) if days]
    arms = cohort.groupby([*when, "site", "sex", "age"])["exposed"].agg(["sum", "size"])
    sets = np.minimum(arms["sum"], (arms["size"] - arms["sum"]) // 2).sum()
    assert (look.n_exposed, look.n_comparator) == (sets, 2 * sets)
    totals = [*cohort["exposed"].value_counts()[[1, 0]], *cohort.groupby("exposed")["event"].sum()[[1, 0]]]
    assert np.add(counts(look), list(look.details["unmatched"].values())).tolist() == totals
    assert sum(site.events_exposed for site in look.sites) == look.events_exposed


@pytest.mark.parametrize("format", [1, 2])
def test_matches_follow_the_seed_and_not_the_order_of_rows(cohort, format):
    plan = plan_of(STRATA, format=format)
    assert monitor(plan, cohort.sample(frac=1, random_state=1), through=2) == monitor(plan, cohort, through=2)
    seeded = [plan_of(STRATA, seed=seed, format=format) for seed in range(4)]
    assert len({counts(monitor(plan, cohort, through=1).looks[0]) for plan in seeded}) > 1


@pytest.mark.parametrize("format", [1, 2])
def test_earlier_matches_stand_when_new_sites_and_levels_sort_before_the_old(cohort, format):
    later = cohort["day"] > 180
    grown = cohort.assign(site=cohort["site"].mask(later, "0 new"), age=cohort["age"].mask(later, "a baby"))
    (_, first), (_, second), *_ = taken(
        (plan_of(STRATA, alpha=0.001, format=format), [cohort[~later], grown])
    )
    assert second[1].revisions == ()
    assert [counts(site) for site in second[1].sites[1:]] == [counts(site) for site in first[0].sites]


def cells_of(*arms):
    n, zeros = two_arms(*arms)["n"].to_numpy(), np.zeros(4, dtype=int)
    flags = {"exposed": np.array([1, 1, 0, 0]) > 0, "event": np.array([1, 0, 1, 0]) > 0}
    return Cells(
        block=zeros, site=zeros, factors=np.empty((4, 0), int), covariates=np.empty((4, 0)), n=n, **flags
    )


def test_under_one_seed_the_people_matched_are_a_fair_sample_across_studies():
    # The studies differ only in their exposed events, which have no bearing on the comparators chosen.
    chosen = [match(cells_of(k, 600, 4, 1500), 1, 1)[0].events_comparator[0] for k in range(600)]
    assert (
        stats.chisquare(np.bincount(chosen), 600 * stats.hypergeom.pmf(range(5), 1500, 4, 600)).pvalue > 0.001
    )


def test_a_revised_event_moves_at_most_one_matched_event():
    before, after, moves = cells_of(1, 10, 9, 50), cells_of(1, 10, 10, 50), set()
    for seed in range(100):
        old, drawn = match(before, 2, seed)
        moves.add(match(after, 2, seed, drawn)[0].events_comparator[0] - old.events_comparator[0])
    assert moves == {0, 1}


@pytest.mark.parametrize("format", [1, 2])
def test_renaming_levels_changes_no_number(cohort, format):
    plan = plan_of(STRATA, format=format)
    renamed = cohort.replace({"age": {"old": "a senior"}, "site": {"A": "Z"}})
    assert monitor(plan, renamed).to_frame().equals(monitor(plan, cohort).to_frame())


def by_period(*periods):
    """Each of `periods` is the arguments of `two_arms`."""
    return pd.concat([two_arms(*arms).assign(day=1 + 28 * k) for k, arms in enumerate(periods)])


def test_a_season_within_a_look_is_no_signal():
    """In both arms the risk is 1% in the first period and 10% in the second, when most of the exposed enter."""
    data = by_period((1, 100, 99, 9900), (100, 1000, 100, 1000))
    whole, periods = (monitor(plan_of({"count": "n"}, [56], None, format=k), data).looks[0] for k in (1, 2))
    assert (whole.signal, periods.signal) == (True, False)
    assert whole.n_exposed == periods.n_exposed == 1100


def test_like_periods_are_matched_independently():
    data = by_period(*[(0, 1, 1, 2)] * 400)
    look = monitor(plan_of({"count": "n"}, [28 * 400], None, format=2), data).looks[0]
    assert stats.binomtest(look.events_comparator, 400).pvalue > 0.001


def test_a_revised_event_moves_at_most_one_matched_event_in_all_periods():
    others, moves = [(1, 10, 9, 50)] * 5, set()
    deliveries = [by_period((1, 10, events, 50), *others) for events in (9, 10)]
    for seed in range(20):
        plan = plan_of({"count": "n"}, [180, 360], format=2, seed=seed, matching={"ratio": 2})
        *_, (_, (first, second)) = taken((plan, deliveries))
        moves.add(second.events_comparator - first.events_comparator)
    assert moves == {0, 1}


def test_renaming_changes_no_number_of_a_site_where_periods_have_the_same_counts():
    sizes = {"A": 10, "B": 20}
    data = pd.concat(
        [by_period((0, n, 0, n), *[(0, 1, 1, 2)] * 5).assign(site=site) for site, n in sizes.items()]
    )
    for seed in range(5):
        plan = plan_of({"count": "n", "site": "site"}, [180], None, format=2, seed=seed)
        one, other = (monitor(plan, rows).looks[0] for rows in (data, data.replace({"site": {"A": "Z"}})))
        assert list(map(counts, one.sites)) == list(map(counts, other.sites[::-1]))


@pytest.mark.parametrize("statistic", ["conditional", "two-sample"])
def test_twelve_events_against_none_signal(statistic):
    look = monitor(plan_of({"count": "n"}, model={"statistic": statistic}), two_arms(12, 300, 0, 300)).looks[
        0
    ]
    assert (look.signal, look.estimate) == (True, math.inf)
    assert look.p_value == pytest.approx(stats.fisher_exact([[12, 288], [0, 300]], "greater").pvalue)


@pytest.mark.parametrize(
    "data", [two_arms(0, 105, 0, 101), two_arms(3, 50, 0, 0), two_arms(0, 9, 0, 9).assign(day=700)]
)
@pytest.mark.parametrize("format", [1, 2])
def test_no_events_no_matches_and_no_people_give_no_test_and_a_reason(data, format):
    looks = monitor(plan_of({"count": "n"}, format=format), data).looks
    assert [(look.boundary, look.estimate, look.alpha_spent) for look in looks] == [(None, None, 0)] * 4
    assert "no events yet" in looks[0].warnings[0]
    assert "Under-run" in looks[-1].warnings[1]


def pairs():
    """Nine pairs with an exposed event only, two with a comparator's only, three with both, and a lone person."""
    events = [(1, 0)] * 9 + [(0, 1)] * 2 + [(1, 1)] * 3 + [(0, 0)] * 300
    rows = [(1, f"pair {k}", 1 - arm, pair[arm]) for k, pair in enumerate(events) for arm in (0, 1)]
    return pd.DataFrame([*rows, (1, "alone", 1, 1)], columns=["day", "set", "exposed", "event"])


def test_one_look_at_given_pairs_is_the_exact_mcnemar_test():
    look = monitor(plan_of({"matched_set": "set"}, [10], None), pairs()).looks[0]
    assert look.p_value == pytest.approx(stats.binomtest(9, 11, alternative="greater").pvalue)
    assert look.estimate == pytest.approx(9 / 2)
    assert look.details["unmatched"] == {
        "n_exposed": 1,
        "n_comparator": 0,
        "events_exposed": 1,
        "events_comparator": 0,
    }


def test_a_set_waits_for_its_last_member():
    data = pairs()
    data.loc[1, "day"] = 15
    looks = monitor(plan_of({"matched_set": "set"}, [10, 20], alpha=0.001), data).looks
    assert [look.events_exposed for look in looks] == [11, 12]


def test_the_two_sample_statistic_refuses_sets_of_several_sizes():
    data = pd.concat([pairs(), pairs()[1:2]])
    with pytest.raises(DataError, match="sets of one size"):
        monitor(plan_of({"matched_set": "set"}, model={"statistic": "two-sample"}), data)


@pytest.mark.parametrize(
    "settings",
    [{"model": {"statistic": "wald"}}, {"columns": {"follow_up": "f"}}, {"columns": {"continuous": ["bmi"]}}],
)
def test_what_matching_cannot_do_is_refused(settings):
    with pytest.raises(PlanError, match="gs-lrt"):
        registry.check(plan_of(**settings))


def test_a_plan_too_small_to_signal_is_warned_of():
    assert "never signal" in registry.check(plan_of(max_n=5))[0]
    assert registry.check(plan_of(max_n=6)) == ()  # 3 of 3 against 0 of 3 has p = 1/20
