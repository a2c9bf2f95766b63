"""seqval beside R, as ratios in one run, with peak memory. It prints the tables of docs/performance.md.

    python -m benchmarks.speed [gee people cssp maxsprt scaling commands]

It needs Linux. SEQVAL_PUBLISHED_CODE names the folder of the listings; what is not at hand is shown as not run.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import cases
from benchmarks.measure import Cost, apart, command
from seqval.formatting import significant

_MAXSPRT_TARGET = 300
_LARGE_PLAN = """\
method = "gs-gee"
looks = { days = [1274], max_n = 10_000_000 }
[columns]
entry = "day"
exposure = "vaccine"
exposed_value = "MMRV"
outcome = "seizure"
site = "site"
confounders = ["age", "sex"]
"""


def _listing(function: Callable[..., Cost], *arguments: str) -> Cost | None:
    folder = os.environ.get("SEQVAL_PUBLISHED_CODE")
    return apart(function, Path(folder), *arguments) if folder else None


def _row(job: str, ours: Cost, theirs: Cost | None, target: str, *, absent: str = "not run") -> str:
    cells = [job, f"{significant(ours.seconds, 2)} s", f"{ours.megabytes:,.0f} MB"]
    if theirs is None:
        cells += [absent, "", ""]
    else:
        over = "over " if theirs.at_least else ""
        ratio = f"{over}{float(f'{theirs.seconds / ours.seconds:.2g}'):,g}"
        cells += [f"{over}{significant(theirs.seconds, 2)} s", f"{theirs.megabytes:,.0f} MB", ratio]
    return f"| {' | '.join(cells)} | {target} |"


def _alone(job: str, ours: Cost, target: str) -> str:
    return _row(job, ours, None, target, absent="")


def gee() -> Iterator[str]:
    """GS GEE on cells."""
    listing = _listing(cases.listing_gee, "categorical")
    for null, target in (("marginal", "4,000"), ("conditional", "20,000")):
        yield _row(f"GS GEE, `{null}`", apart(cases.our_gee, null, "categorical"), listing, target)


def people() -> Iterator[str]:
    """GS GEE person by person."""
    for kind, words in (("continuous", "a continuous confounder"), ("chronic", "chronic exposure")):
        listing = _listing(cases.listing_gee, kind)
        yield _row(f"GS GEE, {words}", apart(cases.our_gee, "conditional", kind), listing, "50, in 1 GB")


def cssp() -> Iterator[str]:
    """Exact CSSP."""
    listing = _listing(cases.listing_cssp)
    yield _row("CSSP, four looks' tests", apart(cases.our_cssp, False), listing, "100")
    yield _row(
        "CSSP, with checks of the table, estimates and intervals", apart(cases.our_cssp, True), listing, ""
    )


def maxsprt() -> Iterator[str]:
    """Critical values. Sequential is stopped once it is well past the target."""
    for family in ("Poisson", "Binomial"):
        ours = apart(cases.our_maxsprt, family)
        theirs = apart(cases.sequential_maxsprt, family, 1.5 * _MAXSPRT_TARGET * ours.seconds)
        yield _row(f"{family} MaxSPRT, size 1,000", ours, theirs, str(_MAXSPRT_TARGET))


def scaling() -> Iterator[str]:
    """Ten times the people."""
    one, ten = (apart(cases.our_scaling, times) for times in (1, 10))
    yield _alone(
        "GS GEE, ten times the people", ten, f"Twice the time; it takes {ten.seconds / one.seconds:.1f} times"
    )


def commands() -> Iterator[str]:
    """Whole commands, by the clock on the wall."""
    with tempfile.TemporaryDirectory() as name:
        study = Path(name)
        cases.many_people(10_000_000).to_csv(study / "data.csv", index=False)
        (study / "plan.toml").write_text(_LARGE_PLAN)
        yield _alone(
            "`look` and PDF, 10-million-row CSV",
            command(["look", study, study / "data.csv"]),
            "30 s, 2 GB",
        )
        yield _alone("`demo`", command(["demo", "--out", study / "demo"]), "30 s")
    yield _alone("`--help`", min((command(["--help"]) for _ in range(3)), key=lambda c: c.seconds), "0.3 s")


if __name__ == "__main__":
    groups = {group.__name__: group for group in (gee, people, cssp, maxsprt, scaling, commands)}
    print("| Job | seqval | Memory | R | Memory | Times as fast | Target |\n|---|--:|--:|--:|--:|--:|---|")
    for chosen in sys.argv[1:] or groups:
        for line in groups[chosen]():
            print(line, flush=True)
