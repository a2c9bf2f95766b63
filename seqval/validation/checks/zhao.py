"""The Poisson method on the MMRV data of Zhao et al. (2012), against their Table 2."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from seqval.estimators.likelihood import poisson_llr
from seqval.methods.counting.periods import Periods
from seqval.methods.poisson import METHOD
from seqval.plan import Plan
from seqval.resources import FIXTURES
from seqval.results import LookResult
from seqval.validation.model import (
    EXACT,
    Check,
    Comparison,
    Context,
    Evidence,
    KnownDifference,
    Requirement,
    Tolerance,
)

_FOLDER = FIXTURES / "zhao"
_SOURCE = "Zhao et al. (2012), Table 2"
GROUP_DESIGNS = ("500", "1000", "2000", "delayed-500", "delayed-1000", "delayed-2000")

_PRINTED = Tolerance(
    "Zhao's rounding",
    "The table rounds to three decimals both the figure and the expected count that it comes from.",
    absolute=0.0005,
)
_SIMULATED = Tolerance(
    "Zhao's simulation noise",
    "The paper simulates each boundary afresh. Its own boundary moves by 0.083 from week 34 to week 35, while the "
    "rate that it depends on moves by 0.4%.",
    absolute=0.083,
)


@cache
def table() -> pd.DataFrame:
    """Table 2, by week."""
    return pd.read_csv(_FOLDER / "table-2.csv", index_col="week")


@cache
def looks_of(design: str) -> list[LookResult]:
    """Our looks under one of the table's designs."""
    data = pd.read_csv(_FOLDER / "data.csv")
    periods = Periods.of(
        period=data["week"], people=data["vaccinated"], events=data["events"], expected=data["expected"]
    )
    return METHOD.run(Plan.load(_FOLDER / f"plan-{design}.toml"), periods)


def _maxsprt(context: Context) -> Iterator[Comparison]:
    printed, looks = table(), looks_of("maxsprt")
    ours = [*(look.statistic for look in looks), looks_of("2000")[-1].statistic]  # which reaches week 39
    # The slope of the LLR in the expected count is 1 - RR.
    scale = 1 + np.maximum(printed["rr"].to_numpy() - 1, 0)
    yield Comparison("LLR, weeks 1 to 39", printed["llr"].tolist(), ours, _PRINTED, scale=scale)
    yield Comparison(
        "Boundary", printed["maxsprt"].dropna().tolist(), [look.boundary for look in looks], EXACT
    )
    yield Comparison(
        "Week of the signal", [38], [look.details["period"] for look in looks if look.signal], EXACT
    )


def _both() -> pd.DataFrame:
    """The paper's boundaries and ours, for each design and each week in which the paper looks."""
    return pd.concat(
        table()[["events", "expected"]]
        .assign(
            design=name,
            theirs=table()[name],
            ours=pd.Series({int(k.details["period"]): k.boundary for k in looks_of(name)}),
        )
        .dropna(subset="theirs")
        for name in GROUP_DESIGNS
    )


def _groups(context: Context) -> Iterator[Comparison]:
    both, looks = _both(), [look for name in GROUP_DESIGNS for look in looks_of(name)]
    yield Comparison(
        "Weeks of the looks", both.index.tolist(), [look.details["period"] for look in looks], EXACT
    )
    signals = [look.details["period"] for look in looks if look.signal]
    yield Comparison(
        "Weeks of the six signals", [38, 33, 39, 33, 36, 36], signals, EXACT
    )  # the paper's section 4
    yield Comparison("Boundaries", both["theirs"].tolist(), both["ours"].tolist(), _SIMULATED)


def _simulated(context: Context) -> str:
    both = _both()
    gap, llr = (
        both["ours"] - both["theirs"],
        poisson_llr(np.arange(100)[:, None], both["expected"].to_numpy()),
    )
    same = (
        (llr < both["ours"].to_numpy() - 1e-9).sum(axis=0) == (llr < both["theirs"].to_numpy()).sum(axis=0)
    ).sum()
    return (
        f"Over {len(both)} boundaries, ours less the paper's is {gap.mean():.3f} on average and at most "
        f"{gap.abs().max():.3f} in size. {same} of them need the same count of events to signal."
    )


REQUIREMENTS = (
    Requirement(
        "ZHAO-1",
        "Reproduce the MMRV surveillance: its statistics, its looks by sample size with delays and skips, and the "
        "week of each design's signal.",
        "Zhao et al. (2012), 2.3 and 4",
    ),
)
CHECKS = (
    Check(
        id="ZHAO-C1",
        title="MMRV with a weekly MaxSPRT",
        requirements=("ZHAO-1",),
        evidence=Evidence.PUBLISHED_TABLE,
        source=_SOURCE,
        run=_maxsprt,
    ),
    Check(
        id="ZHAO-C2",
        title="MMRV with six group sequential designs",
        requirements=("ZHAO-1",),
        evidence=Evidence.PUBLISHED_TABLE,
        source=_SOURCE,
        run=_groups,
        detects="a boundary that is off by 0.17, which is twice the tolerance",
    ),
)
DIFFERENCES = (
    KnownDifference(
        id="ZHAO-D1",
        title="Simulated boundaries",
        source=_SOURCE,
        theirs="Each look's boundary is found by a new simulation.",
        ours="It is found by exact recursion: the least value of the statistic that holds alpha.",
        measure=_simulated,
    ),
)
