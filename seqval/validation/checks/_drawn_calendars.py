"""Counts and self-controlled cases that are not steady: varying rates, seasons, campaigns and late claims."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from seqval.simulation import plans
from seqval.validation.checks._simulated import (
    COHORT,
    CURVES,
    DRAWN,
    LATE,
    SEASON,
    WINDOWS,
    Settings,
    assumed,
    mean_is,
    plan_of,
    seasonal,
    shares_are,
)
from seqval.validation.model import EXACT, ROUNDING, Comparison, Context

_EFFECT = 1.8
_DATED = {"look": None, "entry": "period"}
_HISTORY = {"rate": 1, "historical_events": 50}


def _study(method: str, columns: Settings, population: Settings, **tables: Any) -> Any:
    plan = plan_of(method, columns, **tables)
    return assumed(plan, population).study(plan, _EFFECT)


def varying_rate(context: Context) -> Iterator[Comparison]:
    """A Poisson count whose mean is gamma is negative binomial, and the periods are independent."""
    for method, counts in (("poisson", {}), ("conditional-poisson", _HISTORY)):
        population = {"counts": counts | {"periods": 500, "rate_variation": 0.2}}
        study, rng = _study(method, {}, population, looks={"max_n": 500 * 20}), np.random.default_rng(1)
        events = np.array([study.draw(rng).events for _ in range(200)])
        known = stats.nbinom(25, 25 / (25 + 20 * _EFFECT))
        found = np.bincount(events.astype(int).ravel(), minlength=200)
        yield shares_are(f"{method}: each count's share of periods", known.pmf(np.arange(len(found))), found)
        apart = events - known.mean()
        yield mean_is(f"{method}: covariance of neighbours", 0, (apart[:, ::2] * apart[:, 1::2]).ravel())


def late_counts(context: Context) -> Iterator[Comparison]:
    """A row's events fall on its day or on one of the three after it. The second look's days are the busier."""
    size, day = 10**8, np.arange(1, 51)
    daily = np.where(day <= 20, 0.2 / 20, 0.8 / 30) * size
    for method, columns, counts, lag, means, amount in (
        ("poisson", _DATED, {}, 5, {"events": _EFFECT}, "expected"),
        ("conditional-poisson", _DATED, _HISTORY, 5, {"events": _EFFECT}, "person_time"),
        ("binomial", _DATED, {"ratio": 3}, 0, {"cases": _EFFECT / 4.8, "controls": 3 / 4.8}, None),
        ("poisson", {}, {}, 0, {"events": _EFFECT}, "expected"),
    ):
        window = 3 if columns else 0  # rows that are numbered by look take none
        days = [20 + window + lag, 50 + window + lag]
        looks = {"days": days, "sizes": [0.2 * size, size], "lag": lag, "outcome_window": window}
        study = _study(method, columns, {"claim_delay": LATE, "counts": counts}, looks=looks)
        first, second = study.extracts(np.random.default_rng(1))
        for today, last, rows in ((days[0], 20, first), (days[1], 50, second)):
            label, held = f"{method} by {'day' if columns else 'look'}, on day {today}", day[:last]
            yield Comparison(f"{label}: periods", held if columns else 1 + (held > 20), rows.period, EXACT)
            if amount:
                yield Comparison(f"{label}: {amount}", daily[:last], getattr(rows, amount), ROUNDING)
            known = stats.expon.cdf(today - held[:, None] - np.arange(window + 1), scale=LATE).mean(axis=1)
            for name, share in means.items():
                mean = share * daily[:last] * known
                yield Comparison(f"{label}: {name}", mean, getattr(rows, name), DRAWN, scale=np.sqrt(mean))
        kept = all((getattr(second, name)[:20] >= getattr(first, name)).all() for name in means)
        yield Comparison(f"{label}: no claim is withdrawn", True, kept, EXACT)


def cases(context: Context) -> Iterator[Comparison]:
    """Every day of exposure and day of the event is listed, with its chance of joining each look."""
    size, days, entry = 200_000, np.r_[-9:-3, 20:24], np.arange(1, 158)[:, None]
    looks = {"days": [65, 125, 185], "lag": 5, "max_n": size}
    windows, columns = {"risk": [20, 23], "control": [-9, -4]}, {"look": None, "entry": "entry"}
    campaign = SEASON | {"outcome_ratio": 30, "exposure_ratio": 50}
    for name, season, delay in (
        ("A campaign", campaign, 0),
        ("Late claims", None, LATE),
        ("Both", campaign, LATE),
    ):
        study = _study("scri", columns, {"season": season, "claim_delay": delay}, looks=looks, scri=windows)
        drawn = study.draw(np.random.default_rng(1)).tables["cases"]
        chance = np.where(days > 0, _EFFECT, 1) * np.ones(entry.shape)
        if season:
            chance *= seasonal(entry, 50, 130) * seasonal(entry + days, 30, 40)
        today = np.array([65, 125, 185])[:, None, None]
        held = (entry + 23 <= today - 5) * (
            stats.expon.cdf(today - entry - days, scale=delay) if delay else 1
        )
        shares = np.diff(held, axis=0, prepend=0) * chance / chance.sum()
        place = drawn["look"] - 1, drawn["entry"] - 1, np.searchsorted(days, drawn["day"])
        counts = np.bincount(np.ravel_multi_index(place, shares.shape), minlength=shares.size).reshape(
            shares.shape
        )
        yield shares_are(f"{name}: look and day of the event", shares.sum(1), counts.sum(1), size)
        for window, these in (("risk", days > 0), ("control", days < 0)):
            label = f"{name}, {window} window: look and day of exposure"
            yield shares_are(label, shares[..., these].sum(2), counts[..., these].sum(2), size)
    yield from _monthly_baseline()


def _monthly_baseline() -> Iterator[Comparison]:
    """The table and the sample by age and month, against four years of dates."""
    looks, scri = {"days": [99], "max_n": 9, "start": "2021-11-20"}, {"baseline": {"by": ["age", "season"]}}
    population = {"season": SEASON, "exposed_share": 1e-15, "scri": CURVES | {"baseline_events": 10**8}}
    study = _study("scri", {"look": None, "entry": "entry"}, population, looks=looks, scri=WINDOWS | scri)
    tables, dates = study.draw(np.random.default_rng(1)).tables, pd.date_range("2021-11-20", periods=1461)
    months = pd.Series(seasonal(np.arange(1, 1462), 3, 40) / np.sqrt(3)).groupby(dates.month)
    rate = np.outer(np.interp(np.arange(10, 61), *np.transpose(CURVES["rate"])), months.mean()).ravel()
    time, rates, sample = np.tile(months.size() / 1461, 51), tables["rates"], tables["sample"]
    expected = np.c_[np.arange(10, 61).repeat(12), np.tile(np.arange(1, 13), 51), rate]
    yield Comparison(
        "True rates by age and month", expected, rates[["age", "month", "rate"]].to_numpy(), ROUNDING
    )
    yield Comparison("Baseline sample by month: person-days", time, sample["person_days"], ROUNDING)
    yield shares_are("Baseline sample by month: events", rate * time / (rate @ time), sample["events"])
    dated = dates[tables["cases"]["entry"] - 1] - pd.Timestamp("1970-01-01")
    yield Comparison("The cases' dates", dated.days.to_numpy(), tables["cases"]["date"], EXACT)


def described(context: Context) -> Iterator[Comparison]:
    """The last of each report's facts, and its warnings."""
    looks = {"days": [99], "max_n": 9}
    population = COHORT | {"season": SEASON | {"exposure_ratio": 1}, "claim_delay": LATE, "scri": CURVES}
    population |= {"counts": {"rate_variation": 0.2}}
    late = (
        "Late claims: Exponential delay with a mean of 12 days. A look sees the claims that are in by its own day. {}"
    ).format
    idle = "The population has {}, which has no effect on a simulation of {}.".format
    for method, tables, facts, keys in (
        (
            "poisson",
            {},
            [
                "True rate: Gamma with a coefficient of variation of 0.2, drawn afresh for each look's new data",
                late("Only new events are late: person-time and any historical data are complete"),
            ],
            ["[season]"],
        ),
        (
            "binomial",
            {},
            [late("Cases and controls are equally late, as with concurrent controls")],
            ["[season]", "counts.rate_variation"],
        ),
        (
            "scri",
            {"scri": WINDOWS},
            [
                "Cases: Observed throughout both windows; exposed from day 1 on, whatever their age, and held by a "
                "look once both windows have ended",
                "Season: Baseline rate: 3 times as high on day 40 as half a year later. Number exposed: no season",
                'Season in the baseline data: None, since scri.baseline.by lacks "season"',
                late("A case is unknown until then, and estimates use the last look's cases"),
            ],
            ["counts.rate_variation"],
        ),
        (
            "cssp",
            {},
            [late("Until then a case, in either arm, seems to have no event")],
            ["counts.rate_variation"],
        ),
    ):
        made = assumed(plan_of(method, looks=looks, **tables), population)
        found = [*map(": ".join, made.facts[-len(facts) :]), *made.warnings]
        yield Comparison(f"{method}: in words", [*facts, *(idle(key, method) for key in keys)], found, EXACT)
        stored = made.settings.get("population", made.settings)
        found = [stored["claim_delay"], stored["counts"]["rate_variation"]]
        yield Comparison(f"{method}: the checkpoint's key holds them", [LATE, 0.2], found, EXACT)
    plan = plan_of("poisson", _DATED, looks=looks, counts={"reported": [[7, 0.5]]})
    pilot = pd.DataFrame({"period": [1], "events": [1], "expected": [1]})
    warning = (
        "The plan scales its expected counts by counts.reported, but the simulated data are complete at every look, "
        "which raises the type I error. Give claim_delay in a population file."
    )
    made_from = assumed(plan, {}), plans.assume(plan, pilot=[pilot]), assumed(plan, {"claim_delay": LATE})
    yield Comparison(
        "Scaled counts without a delay",
        [warning, warning, ""],
        ["".join(one.warnings) for one in made_from],
        EXACT,
    )
