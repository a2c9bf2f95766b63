"""The MMRV example of the 2013 report, as `seqval demo` runs it on a synthetic cohort."""

import json
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from seqval.methods.cohort.ratios import fit_ratio
from seqval.results import LookResult, Result
from seqval.simulation.published import mmrv
from seqval.validation.checks._guards.commands import command, scratch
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
from seqval.validation.parity import cells_at

_SOURCE = "Cook et al. 2013, Tables 9 and 20"
#: The one boundary that is not reproduced. MMRV-D1 measures it.
_MISSED = ("gs-gee", 2)

TWO_SEEDS = Tolerance(
    "two seeds",
    "Three standard deviations of the difference between two runs. One run's is that of seqval's boundary over 20 "
    "seeds (fixtures/mmrv/seeds.json), and the report's is taken to be the same.",
    absolute=3.0,
    simulated=True,
)


@cache
def _demo() -> tuple[list[str], dict[str, tuple[LookResult, ...]]]:
    """What the command prints, with single spaces, and each study's looks."""
    with scratch():
        lines = [" ".join(line.split()) for line in command("demo").out.splitlines()]
        stored = {m: Path("seqval-demo", f"mmrv-{m}", "result.json") for m in mmrv.METHODS}
        return lines, {m: Result.from_dict(json.loads(path.read_bytes())).looks for m, path in stored.items()}


def _sd(method: str) -> list[float]:
    return list(json.loads(mmrv.SEEDS_FILE.read_bytes())[method]["sd"])


def _boundaries(context: Context) -> Iterator[Comparison]:
    for method, looks in _demo()[1].items():
        printed = mmrv.published(method)["looks"]
        yield Comparison(
            f"{method}: signal by look", [k["signal"] for k in printed], [k.signal for k in looks], EXACT
        )
        theirs, ours, sd = np.transpose(
            [
                (row["boundary"], look.boundary, sd)
                for row, look, sd in zip(printed, looks, _sd(method), strict=False)
                if (method, look.look) != _MISSED
            ]
        )
        yield Comparison(f"{method}: boundaries", theirs, ours, TWO_SEEDS, scale=math.sqrt(2) * sd)


def _printout(context: Context) -> Iterator[Comparison]:
    lines, studies = _demo()
    starts = [k for k, line in enumerate(lines) if line.startswith("Beside the 2013 report")]
    words = {True: "Yes", False: "No"}
    for start, (method, looks) in zip(starts, studies.items(), strict=True):
        rows = [
            f"{look.look} {look.statistic:.2f} {row['statistic']:.2f} {look.boundary:.2f} {row['boundary']:.2f} "
            f"{sd:.2f} {words[look.signal]} {words[row['signal']]}"
            for look, row, sd in zip(looks, mmrv.published(method)["looks"], _sd(method), strict=True)
        ]
        header = "Look Statistic Report's Boundary Report's SD by seed Signal Report's"
        shown = [lines[start + 2], *lines[start + 4 : start + 4 + len(rows)]]
        yield Comparison(f"{method}: the table", [header, *rows], shown, EXACT)


def _missed(context: Context) -> str:
    method, look = _MISSED
    ours, theirs = _demo()[1][method][look - 1], mmrv.published(method)["looks"][look - 1]
    return (
        f"The boundary is {ours.boundary:.2f} for the printed {theirs['boundary']:.2f}, and the seed moves it with a "
        f"standard deviation of {_sd(method)[look - 1]:.2f}. Alpha spent is {ours.alpha_spent:.3f} for the printed "
        f"{theirs['alpha_spent']:.3f}."
    )


def _look_terms(context: Context) -> str:
    plan, printed = mmrv.plan_of("gs-gee"), mmrv.published("gs-gee")["looks"][-1]
    cells = cells_at(plan, pd.read_csv(mmrv.FOLDER / "data.csv"), printed["look"])
    with_terms = plan.model_copy(update={"model": plan.model.model_copy(update={"adjust_for_look": True})})
    without, adjusted = (fit_ratio(each, cells, robust=True)[0] for each in (plan, with_terms))
    assert without and adjusted
    return (
        f"At look {printed['look']} the report prints an odds ratio of {printed['odds_ratio']}. The synthetic cohort "
        f"gives {without.estimate:.2f} without terms for the look, and {adjusted.estimate:.2f} with them."
    )


REQUIREMENTS = (
    Requirement(
        "MMRV-1",
        "On a synthetic cohort with the report's counts, GS GEE and GS IPTW signal at the report's looks. Their "
        "boundaries are the report's within Monte Carlo error, apart from that of GS GEE at look 2.",
        _SOURCE,
    ),
)
CHECKS = (
    Check(
        id="MMRV-C1",
        title="Signal looks, and 11 of the 12 printed boundaries",
        requirements=("MMRV-1",),
        evidence=Evidence.PUBLISHED_TABLE,
        source=_SOURCE,
        run=_boundaries,
    ),
    Check(
        id="MMRV-C2",
        title="The demo prints its results beside the report's",
        requirements=("MMRV-1",),
        evidence=Evidence.OWN_DEFINITION,
        source=f"{_SOURCE}, and the demo's stored results",
        run=_printout,
    ),
)
DIFFERENCES = (
    KnownDifference(
        id="MMRV-D1",
        title="GS GEE's boundary at look 2 is above the report's",
        source="Cook et al. 2013, Table 20",
        theirs="Finds it on the real data, with a program that is not published.",
        ours="Finds a higher one on the synthetic cohort, by more than the seed explains. The cause is not known. With "
        "17 events, few permuted statistics lie between the two, so they spend nearly the same alpha.",
        measure=_missed,
    ),
    KnownDifference(
        id="MMRV-D2",
        title="The GS GEE example does not adjust for the look of entry",
        source="Cook et al. 2013, Figure 7 and Table 20",
        theirs="Its page of parameters says that the model adjusts for the look.",
        ours="The example's plan does not, because the printed odds ratios fit that model. This is an inference.",
        measure=_look_terms,
    ),
)
