"""The reference written from docs/propensity.md, and the raw random numbers that are all it gets of seqval's work."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seqval.boundaries.stream import Stream
from seqval.data.cells import Cells
from seqval.methods.cohort.permuted import PERMUTING, PROJECTING
from seqval.methods.cohort.weighting.flexible import FlexibleWeighting, weightings_under
from seqval.methods.cohort.weighting.streams import shifts
from seqval.plan import Plan
from seqval.validation import bridge

SOURCE = "a reference written from docs/propensity.md (reference/propensity_*.R)"
OWN = ("the adjustment by propensity, with its tests, draws, estimates and warnings",)

_PARTS = (
    *("model", "products", "cases", "tests", "estimates", "weights", "warnings"),
    *("ratio_analysis", "difference_analysis", "analysis", "decisions"),
)
_FILES = (
    *("raw_files.R", "fitting.R", "gs_gee.R", "gs_iptw.R", "gs_ld.R", "cssp.R", "permutation.R"),
    *("cohort_figures.R", "cohort_draws.R", "cohort_looks.R", "stratified_files.R"),
    *(f"propensity_{part}.R" for part in _PARTS),
)
_AT_A_TIME = 2_000_000  # random numbers

#: What R finds at a look before it tests; reference/propensity_analysis.R describes it.
Analysis = Mapping[str, Any]
#: A plan's settings as plain values, as R takes them.
Settings = Mapping[str, Any]


def code() -> bridge.RFile:
    """The reference, with all that it builds on."""
    return bridge.reference(*_FILES)


def streams_of(plan: Plan, cells: Cells) -> dict[str, int]:
    """The number of the random stream of each unit of GS IPTW, by R's name for it: its site, or "all"."""
    fits = weightings_under(plan, cells) if plan.method == "gs-iptw" else ()
    return {
        (plan.iptw.by_site and cells.sites[fit.rows.site[0]]) or "all": fit.stream
        for fit in fits
        if isinstance(fit, FlexibleWeighting)
    }


def draws_of(plan: Plan, analysis: Analysis, look: int, streams: Mapping[str, int]) -> dict[str, Any]:
    """R's sums for each draw of each of its units, and the uniforms for the looks after `look`."""
    draws, turns = plan.boundary.permutations, dict(zip(streams, shifts([*streams.values()]), strict=True))
    found, step = [], max(_AT_A_TIME // draws, 1)
    for unit in analysis.get("units") or ():
        own = [streams[unit["site"]]] if streams else []
        stream, people = Stream(plan.seed, PERMUTING, *own), unit["singly"]
        sums = code().call("normal_sums", unit["variance"], stream.uniform(look, draws))
        for start in range(0, len(people), step):
            some = people[start : start + step]
            sums = code().call("with_people", sums, some, stream.uniform(len(some), draws))
        found.append(sums | {"shift": turns.get(unit.get("site"), 0)})
    return {"sums": found, "projecting": projecting(plan, look)} if found else {}


def projecting(plan: Plan, look: int) -> np.ndarray:
    """The uniforms of the averaged projection: a row for `look` and for each later one, and a column for each draw."""
    return Stream(plan.seed, PROJECTING).uniform(len(plan.looks.days) - look + 1, plan.boundary.permutations)


def tested(
    analysis: Analysis,
    settings: Settings,
    earlier: Sequence[Mapping[str, Any]],
    draws: Mapping[str, Any],
    standing: float | None = None,
) -> dict[str, Any]:
    """R's figures of the look after those of `earlier`. `standing` is a critical count of CSSP that still stands."""
    needed = {name: analysis.get(name) for name in ("figures", "units", "cases")}
    return dict(code().call("propensity_test", needed, settings, list(earlier), draws, standing))
